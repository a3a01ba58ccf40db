/* Pbuffers as textures. */
#include "gl.h"

#define RGBA choose(LIST(ES2, EGL_ALPHA_SIZE, 8, EGL_BIND_TO_TEXTURE_RGBA, EGL_TRUE))
#define AS_TEXTURE(format) EGL_TEXTURE_FORMAT, format, EGL_TEXTURE_TARGET, EGL_TEXTURE_2D
#define SQUARE EGL_WIDTH, SIDE, EGL_HEIGHT, SIDE

/* A pbuffer of half-transparent green with a red bottom left corner. Another surface is current
 * afterwards, with a new texture bound. */
static EGLSurface drawn_pbuffer(EGLConfig config, const EGLint *attributes)
{
    EGLSurface pbuffer = eglCreatePbufferSurface(dpy, config, attributes);
    use(pbuffer);
    glClearColor(0, 1, 0, 0.5f);
    glClear(GL_COLOR_BUFFER_BIT);
    clear_box(0, 0, 4, RED);
    use(new_pbuffer(RGBA));
    new_texture();
    return pbuffer;
}

static int sampled_alpha(void)
{
    uint8_t rgba[4];
    sampled(8, 8);
    glReadPixels(8, 8, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, rgba);
    return rgba[3];
}

TEST(a_bound_pbuffer_is_the_textures_image_in_its_texture_format)
{
    for (EGLint format = EGL_TEXTURE_RGB; format <= EGL_TEXTURE_RGBA; format++) {
        EGLSurface pbuffer = drawn_pbuffer(RGBA, LIST(SQUARE, AS_TEXTURE(format)));
        EQ(query(pbuffer, EGL_TEXTURE_FORMAT), format);
        EQ(query(pbuffer, EGL_TEXTURE_TARGET), EGL_TEXTURE_2D);
        OK(eglBindTexImage(dpy, pbuffer, EGL_BACK_BUFFER));
        CHECK(sampled(3, 3) == RED && sampled(4, 4) == GREEN);
        CHECK(abs(sampled_alpha() - (format == EGL_TEXTURE_RGB ? 255 : 128)) <= 1);
    }
}

TEST(a_texture_pbuffer_can_have_any_size_and_shrinks_in_proportion)
{
    EGLSurface odd =
        drawn_pbuffer(GL_ONLY, LIST(EGL_WIDTH, 13, EGL_HEIGHT, 7, AS_TEXTURE(EGL_TEXTURE_RGB)));
    OK(eglBindTexImage(dpy, odd, EGL_BACK_BUFFER));
    EQ(sampled(0, 0), RED);
    int most = config_attribute(GL_ONLY, EGL_MAX_PBUFFER_WIDTH);
    EGLSurface largest =
        eglCreatePbufferSurface(dpy, GL_ONLY,
                                LIST(EGL_WIDTH, 4 * most, EGL_HEIGHT, 16, EGL_LARGEST_PBUFFER,
                                     EGL_TRUE, AS_TEXTURE(EGL_TEXTURE_RGB)));
    CHECK(query(largest, EGL_WIDTH) == most && query(largest, EGL_HEIGHT) == 4);
}

TEST(texture_format_and_target_need_each_other)
{
    FAILS(eglCreatePbufferSurface(dpy, RGBA, LIST(EGL_TEXTURE_FORMAT, EGL_TEXTURE_RGB)),
          EGL_BAD_MATCH);
    FAILS(eglCreatePbufferSurface(dpy, RGBA, LIST(EGL_TEXTURE_TARGET, EGL_TEXTURE_2D)),
          EGL_BAD_MATCH);
    FAILS(eglCreatePbufferSurface(dpy, GL_ONLY, LIST(AS_TEXTURE(EGL_TEXTURE_RGBA))), EGL_BAD_MATCH);
}

TEST(binding_and_releasing_refuse_bad_arguments)
{
    EGLSurface pbuffer = drawn_pbuffer(RGBA, LIST(SQUARE, AS_TEXTURE(EGL_TEXTURE_RGB)));
    EGLSurface plain = new_pbuffer(RGBA), window = new_window(RGBA);
    EGLBoolean (*calls[])(EGLDisplay, EGLSurface, EGLint) = {eglBindTexImage, eglReleaseTexImage};
    for (int i = 0; i < COUNT(calls); i++) {
        FAILS(calls[i](dpy, plain, EGL_BACK_BUFFER), EGL_BAD_MATCH);
        FAILS(calls[i](dpy, window, EGL_BACK_BUFFER), EGL_BAD_SURFACE);
        FAILS(calls[i](dpy, pbuffer, EGL_SINGLE_BUFFER), EGL_BAD_PARAMETER);
    }
    OK(eglBindTexImage(dpy, pbuffer, EGL_BACK_BUFFER));
    FAILS(eglBindTexImage(dpy, pbuffer, EGL_BACK_BUFFER), EGL_BAD_ACCESS);
}

TEST(binding_with_no_context_is_ignored)
{
    EGLSurface pbuffer =
        eglCreatePbufferSurface(dpy, RGBA, LIST(SQUARE, AS_TEXTURE(EGL_TEXTURE_RGB)));
    OK(eglBindTexImage(dpy, pbuffer, EGL_BACK_BUFFER));
    use(pbuffer);
    new_texture();
    OK(eglBindTexImage(dpy, pbuffer, EGL_BACK_BUFFER));
}

TEST(the_current_pbuffer_can_be_bound_and_swapping_it_changes_nothing)
{
    EGLSurface pbuffer =
        eglCreatePbufferSurface(dpy, RGBA, LIST(SQUARE, AS_TEXTURE(EGL_TEXTURE_RGB)));
    EGLSurface other = new_pbuffer(RGBA);
    EGLContext context = use(pbuffer), sharing = eglCreateContext(dpy, RGBA, context, VERSION(2));
    GLuint texture = new_texture();
    clear(BLUE);
    OK(eglBindTexImage(dpy, pbuffer, EGL_BACK_BUFFER));
    OK(eglSwapBuffers(dpy, pbuffer));
    OK(eglMakeCurrent(dpy, other, other, sharing));
    glBindTexture(GL_TEXTURE_2D, texture);
    EQ(sampled(0, 0), BLUE);
}

TEST(releasing_empties_the_texture_and_keeps_the_depth_buffer)
{
    EGLConfig config = choose(LIST(ES2, EGL_DEPTH_SIZE, 16));
    EGLSurface pbuffer = drawn_pbuffer(config, LIST(SQUARE, AS_TEXTURE(EGL_TEXTURE_RGB)));
    EGLSurface target = eglGetCurrentSurface(EGL_DRAW);
    EGLContext sampler = eglGetCurrentContext(), drawer = use(pbuffer);
    glClearDepthf(0);
    glClear(GL_DEPTH_BUFFER_BIT);
    OK(eglMakeCurrent(dpy, target, target, sampler));
    OK(eglBindTexImage(dpy, pbuffer, EGL_BACK_BUFFER));
    EQ(sampled(0, 0), RED);
    OK(eglReleaseTexImage(dpy, pbuffer, EGL_BACK_BUFFER));
    EQ(sampled(0, 0), BLACK);
    OK(eglMakeCurrent(dpy, pbuffer, pbuffer, drawer));
    clear(BLUE);
    glEnable(GL_DEPTH_TEST);
    EQ(sampled(0, 0), BLUE);
}

TEST(deleting_or_redefining_the_texture_releases_the_pbuffer)
{
    EGLSurface pbuffer = drawn_pbuffer(RGBA, LIST(SQUARE, AS_TEXTURE(EGL_TEXTURE_RGBA)));
    GLuint texture = gl_integer(GL_TEXTURE_BINDING_2D);
    OK(eglBindTexImage(dpy, pbuffer, EGL_BACK_BUFFER));
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA, 1, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, "\0\0\xff\xff");
    OK(eglReleaseTexImage(dpy, pbuffer, EGL_BACK_BUFFER));
    EQ(sampled(0, 0), BLUE);
    OK(eglBindTexImage(dpy, pbuffer, EGL_BACK_BUFFER));
    new_texture();
    glDeleteTextures(1, &texture);
    OK(eglBindTexImage(dpy, pbuffer, EGL_BACK_BUFFER));
}

TEST(a_destroyed_pbuffer_lives_on_in_its_texture)
{
    EGLSurface pbuffer = drawn_pbuffer(RGBA, LIST(SQUARE, AS_TEXTURE(EGL_TEXTURE_RGBA)));
    OK(eglBindTexImage(dpy, pbuffer, EGL_BACK_BUFFER));
    OK(eglDestroySurface(dpy, pbuffer));
    EQ(sampled(0, 0), RED);
}

static int level_width(int level)
{
    void (*get)(GLenum, GLint, GLenum, GLint *) =
        (void (*)(GLenum, GLint, GLenum, GLint *))eglGetProcAddress("glGetTexLevelParameteriv");
    GLint width = UNTOUCHED;
    get(GL_TEXTURE_2D, level, 0x1000 /* GL_TEXTURE_WIDTH */, &width);
    return width;
}

TEST(binding_frees_the_textures_old_levels)
{
    EGLSurface pbuffer = drawn_pbuffer(RGBA, LIST(SQUARE, AS_TEXTURE(EGL_TEXTURE_RGBA)));
    glTexImage2D(GL_TEXTURE_2D, 1, GL_RGBA, 2, 2, 0, GL_RGBA, GL_UNSIGNED_BYTE, NULL);
    OK(eglBindTexImage(dpy, pbuffer, EGL_BACK_BUFFER));
    CHECK(level_width(0) == SIDE && level_width(1) == 0);
}

TEST(the_mipmap_level_chooses_the_level_that_is_drawn)
{
    EGLSurface window = new_window(GL_ONLY);
    OK(eglSurfaceAttrib(dpy, window, EGL_MIPMAP_LEVEL, 1));
    EQ(query(window, EGL_MIPMAP_LEVEL), UNTOUCHED);

    EGLSurface pbuffer = eglCreatePbufferSurface(
        dpy, RGBA, LIST(SQUARE, AS_TEXTURE(EGL_TEXTURE_RGBA), EGL_MIPMAP_TEXTURE, EGL_TRUE));
    EQ(query(pbuffer, EGL_MIPMAP_TEXTURE), EGL_TRUE);
    use(pbuffer);
    /* The last level is out of range, and so means level 4, the smallest. */
    const uint32_t levels[][2] = {{0, RED}, {1, GREEN}, {2, WHITE}, {3, WHITE}, {99, BLUE}};
    for (int i = 0; i < COUNT(levels); i++) {
        OK(eglSurfaceAttrib(dpy, pbuffer, EGL_MIPMAP_LEVEL, levels[i][0]));
        EQ(query(pbuffer, EGL_MIPMAP_LEVEL), levels[i][0]);
        clear(levels[i][1]);
    }
    use(new_pbuffer(RGBA));
    new_texture();
    OK(eglBindTexImage(dpy, pbuffer, EGL_BACK_BUFFER));
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_NEAREST_MIPMAP_NEAREST);
    for (int level = 0; level < COUNT(levels); level++) {
        glViewport(0, 0, SIDE >> level, SIDE >> level);
        EQ(sampled(0, 0), levels[level][1]);
    }
}

TEST(binding_generates_mipmaps_when_an_es1_texture_asks)
{
    if (lacks_es1())
        return;
    EGLSurface pbuffer = drawn_pbuffer(
        RGBA, LIST(SQUARE, AS_TEXTURE(EGL_TEXTURE_RGBA), EGL_MIPMAP_TEXTURE, EGL_TRUE));
    EGLSurface target = eglGetCurrentSurface(EGL_DRAW);
    EGLContext sampler = eglGetCurrentContext();
    GLuint texture = gl_integer(GL_TEXTURE_BINDING_2D);
    OK(eglMakeCurrent(dpy, target, target, eglCreateContext(dpy, RGBA, sampler, VERSION(1))));
    glBindTexture(GL_TEXTURE_2D, texture);
    glTexParameteri(GL_TEXTURE_2D, 0x8191 /* GL_GENERATE_MIPMAP */, GL_TRUE);
    OK(eglBindTexImage(dpy, pbuffer, EGL_BACK_BUFFER));
    OK(eglMakeCurrent(dpy, target, target, sampler));
    glBindTexture(GL_TEXTURE_2D, texture);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_NEAREST_MIPMAP_NEAREST);
    glViewport(0, 0, SIDE / 4, SIDE / 4);
    CHECK(sampled(0, 0) == RED && sampled(2, 2) == GREEN);
}
