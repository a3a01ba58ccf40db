/* sRGB surfaces and floating-point pbuffers. */
#include "gl.h"

#define SRGB EGL_GL_COLORSPACE, EGL_GL_COLORSPACE_SRGB
#define SQUARE EGL_WIDTH, SIDE, EGL_HEIGHT, SIDE

/* A linear 0x80 is 0xbc in sRGB. */
static bool is_encoded_grey(uint32_t colour)
{
    return colour == 0xbbbbbb || colour == 0xbcbcbc;
}

/* Asks the system's libEGL, on a display of its own, so the answer does not depend on scanout's. */
static bool system_has_srgb(void)
{
    EGLDisplay system = eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA, NULL, NULL);
    EGLConfig configs[MAX_CONFIGS];
    EGLint count;
    OK(eglInitialize(system, NULL, NULL));
    OK(eglChooseConfig(system, LIST(ES2, EGL_RED_SIZE, 8, EGL_SURFACE_TYPE, EGL_PBUFFER_BIT), configs,
                       MAX_CONFIGS, &count));
    CHECK(count > 0);
    for (int i = 0; i < count; i++) {
        EGLSurface pbuffer = eglCreatePbufferSurface(system, configs[i], LIST(SQUARE, SRGB));
        if (pbuffer) {
            OK(eglDestroySurface(system, pbuffer));
            return true;
        }
    }
    return false;
}

static bool offers_srgb(void)
{
    return has_word(eglQueryString(dpy, EGL_EXTENSIONS), "EGL_KHR_gl_colorspace");
}

/* Fails the test if scanout withholds sRGB although the system's driver has it. */
static bool lacks_srgb(void)
{
    if (offers_srgb())
        return false;
    CHECK(driver_lacks("sRGB", !system_has_srgb()));
    FAILS(eglCreatePbufferSurface(dpy, GL_ONLY, LIST(SQUARE, SRGB)), EGL_BAD_MATCH);
    return true;
}

TEST(srgb_is_offered_exactly_where_the_systems_driver_has_it)
{
    EQ(offers_srgb(), system_has_srgb());
}

TEST(an_srgb_window_shows_what_gl_drew_encoded)
{
    if (lacks_srgb())
        return;
    EGLConfig configs[] = {GL_ONLY, choose(LIST(ES2, EGL_RED_SIZE, 8, EGL_SAMPLES, most_samples())),
                           choose(LIST(ES2, EGL_ALPHA_SIZE, 8, EGL_SAMPLES, most_samples()))};
    for (int i = 0; i < 2 * COUNT(configs); i++) {
        bool srgb = i % 2;
        EGLSurface window;
        OK(window = eglCreateWindowSurface(dpy, configs[i / 2], 0, srgb ? LIST(SRGB) : NULL));
        EQ(query(window, EGL_GL_COLORSPACE), srgb ? EGL_GL_COLORSPACE_SRGB : EGL_GL_COLORSPACE_LINEAR);
        use(window);
        OK(eglSurfaceAttrib(dpy, window, EGL_SWAP_BEHAVIOR, EGL_BUFFER_PRESERVED));
        clear(0x808080);
        OK(eglSwapBuffers(dpy, window));
        CHECK(srgb ? is_encoded_grey(shown(window, 9, 9)) : shown(window, 9, 9) == 0x808080);
        OK(eglDestroySurface(dpy, window));
    }
}

TEST(a_lock_sees_and_leaves_an_srgb_surfaces_bytes_as_they_are)
{
    if (lacks_srgb())
        return;
    EGLSurface pbuffer = eglCreatePbufferSurface(dpy, BOTH, LIST(SQUARE, SRGB));
    paint(pbuffer, 0x0340c1);
    use(pbuffer);
    clear_box(0, 0, 4, 0x808080);
    release();
    EQ(locked_pixel(pbuffer, 0, 0), 0x0340c1);
    CHECK(is_encoded_grey(locked_pixel(pbuffer, 0, SIDE - 1)));
}

TEST(an_srgb_pbuffer_is_decoded_when_it_is_sampled)
{
    if (lacks_srgb())
        return;
    EGLSurface pbuffer = eglCreatePbufferSurface(
        dpy, GL_ONLY,
        LIST(SQUARE, SRGB, EGL_TEXTURE_FORMAT, EGL_TEXTURE_RGB, EGL_TEXTURE_TARGET, EGL_TEXTURE_2D));
    use(pbuffer);
    clear(0x808080);
    use(new_pbuffer(GL_ONLY));
    new_texture();
    OK(eglBindTexImage(dpy, pbuffer, EGL_BACK_BUFFER));
    CHECK(abs((int)(sampled(0, 0) & 0xff) - 0x80) <= 1);
}

TEST(a_colourspace_that_is_unknown_or_that_the_config_lacks_is_refused)
{
    FAILS(eglCreatePbufferSurface(dpy, GL_ONLY, LIST(EGL_GL_COLORSPACE, 1)), EGL_BAD_ATTRIBUTE);
    FAILS(eglCreateWindowSurface(dpy, choose(LIST(ES2)), 0, LIST(SRGB)), EGL_BAD_MATCH);
    new_window(GL_ONLY);
}

TEST(float_configs_are_chosen_only_when_asked_for_and_hold_values_beyond_0_and_1)
{
#define DEEP ES2, EGL_SURFACE_TYPE, EGL_PBUFFER_BIT, EGL_RED_SIZE, 16, EGL_ALPHA_SIZE, 16
    GLfloat rgba[4];
    CHECK(has_word(eglQueryString(dpy, EGL_EXTENSIONS), "EGL_EXT_pixel_format_float"));
    EQ(count_matches(LIST(DEEP)), 0);
#define FLOAT EGL_COLOR_COMPONENT_TYPE_EXT, EGL_COLOR_COMPONENT_TYPE_FLOAT_EXT
    use(new_pbuffer(GL_ONLY));
    /* Mesa 22 clamps floating-point surfaces to 0..1, so those configs must not be offered. */
    if (strstr((const char *)glGetString(GL_VERSION), "Mesa 22.")) {
        EQ(count_matches(LIST(DEEP, FLOAT)), 0);
        return;
    }
    EGLConfig config = choose(LIST(DEEP, FLOAT));
    FAILS(eglCreateWindowSurface(dpy, config, 0, NULL), EGL_BAD_MATCH);
    use(new_pbuffer(config));
    glClearBufferfv(GL_COLOR, 0, (GLfloat[]){0x1p-13f, -2.5f, 0, 1});
    glReadPixels(0, 0, 1, 1, GL_RGBA, GL_FLOAT, rgba);
    CHECK(glGetError() == GL_NO_ERROR && rgba[0] == 0x1p-13f && rgba[1] == -2.5f);
}
