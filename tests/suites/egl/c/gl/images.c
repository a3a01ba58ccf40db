/* Images, and EGL_MESA_unsynchronized_image. A texture's first row is the pixmap's top row. */
#include "gl.h"

#include <dlfcn.h>

static uint32_t memory[SIDE][SIDE];
static EGLNativePixmapType pixmap;

static void set_all(uint32_t colour)
{
    for (int i = 0; i < SIDE * SIDE; i++)
        memory[i / SIDE][i % SIDE] = colour;
}

static void bind_image(EGLImageKHR image)
{
    ((PFNGLEGLIMAGETARGETTEXTURE2DOESPROC)eglGetProcAddress("glEGLImageTargetTexture2DOES"))(
        GL_TEXTURE_2D, image);
    EQ(glGetError(), GL_NO_ERROR);
}

/* A blue image of `memory`, bound to a texture of a new current context. */
static EGLImageKHR pixmap_image(void)
{
    EGLImageKHR image;
    set_all(BLUE);
    pixmap = pixmap_over(*memory, SIDE, SIDE);
    OK(image = eglCreateImageKHR(dpy, EGL_NO_CONTEXT, EGL_NATIVE_PIXMAP_KHR, (void *)pixmap,
                                 LIST(EGL_IMAGE_PRESERVED_KHR, EGL_TRUE)));
    use(new_pbuffer(GL_ONLY));
    new_texture();
    bind_image(image);
    EQ(sampled(0, 0), BLUE);
    return image;
}

TEST(an_image_that_was_never_invalidated_follows_its_pixmap)
{
    EGLImageKHR image = pixmap_image();
    EGLSurface surface = eglGetCurrentSurface(EGL_DRAW), window = new_window(GL_ONLY);
    set_all(1);
    bind_image(image);
    EQ(sampled(0, 0), 1);
    set_all(2);
    OK(eglWaitNative(EGL_CORE_NATIVE_ENGINE));
    EQ(sampled(0, 0), 2);
    set_all(3);
    OK(eglSwapBuffers(dpy, surface));
    EQ(sampled(0, 0), 3);
    set_all(4);
    OK(eglMakeCurrent(dpy, window, window, eglGetCurrentContext()));
    EQ(sampled(0, 0), 4);
    set_all(5);
    OK(eglSwapBuffers(dpy, window));
    EQ(sampled(0, 0), 5);
    OK(scanout_pixmap_destroy(pixmap));
}

TEST(an_invalidated_image_is_no_longer_refreshed_by_itself)
{
    EGLImageKHR image = pixmap_image();
    OK(eglInvalidateUnsynchronizedImageMESA(dpy, image, NULL, 0));
    EQ(sampled(0, 0), BLUE);
    set_all(RED);
    OK(eglWaitNative(EGL_CORE_NATIVE_ENGINE));
    bind_image(image);
    EQ(sampled(0, 0), BLUE);
    OK(scanout_pixmap_destroy(pixmap));
}

TEST(invalidation_copies_its_rectangles_counted_from_the_bottom_left)
{
    EGLImageKHR image = pixmap_image();
    OK(eglInvalidateUnsynchronizedImageMESA(dpy, image, NULL, 0));
    for (uint32_t colour = 1; colour <= 3; colour++) {
        set_all(colour);
        /* Two rectangles overlap, one sticks out, and the last is beyond the count. */
        EGLint rects[] = {0, 0, 3, 2, 1, 1, 2, 1, 14, 14, INT32_MAX, 9, 6, 6, 4, 4};
        OK(eglInvalidateUnsynchronizedImageMESA(dpy, image, rects, 3));
        CHECK(sampled(0, SIDE - 1) == colour && gl_pixel(2, SIDE - 2) == colour);
        EQ(gl_pixel(SIDE - 1, 0), colour);
        CHECK(gl_pixel(0, 0) == BLUE && gl_pixel(8, 8) == BLUE && gl_pixel(3, SIDE - 1) == BLUE);
    }
    OK(scanout_pixmap_destroy(pixmap));
}

static void invalidate_all(void *image)
{
    OK(eglInvalidateUnsynchronizedImageMESA(dpy, image, MADE_UP, 0));
}

TEST(invalidating_no_rectangles_updates_everything_from_any_thread)
{
    EGLImageKHR image = pixmap_image();
    invalidate_all(image);
    set_all(GREEN);
    in_thread(invalidate_all, image);
    CHECK(sampled(0, 0) == GREEN && gl_pixel(SIDE - 1, SIDE - 1) == GREEN);
    OK(scanout_pixmap_destroy(pixmap));
}

TEST(invalidation_needs_a_live_image)
{
    EGLImageKHR image = pixmap_image();
    FAILS(eglInvalidateUnsynchronizedImageMESA(dpy, image, NULL, 1), EGL_BAD_PARAMETER);
    FAILS(eglInvalidateUnsynchronizedImageMESA(dpy, image, RECTS(0, 0, 1, 1), -1),
          EGL_BAD_PARAMETER);
    FAILS(eglInvalidateUnsynchronizedImageMESA(dpy, MADE_UP, NULL, 0), EGL_BAD_PARAMETER);
    OK(scanout_pixmap_destroy(pixmap));
    set_all(RED);
    OK(eglInvalidateUnsynchronizedImageMESA(dpy, image, NULL, 0));
    OK(eglDestroyImageKHR(dpy, image));
    FAILS(eglInvalidateUnsynchronizedImageMESA(dpy, image, NULL, 0), EGL_BAD_PARAMETER);
    FAILS(eglDestroyImageKHR(dpy, image), EGL_BAD_PARAMETER);
    EQ(sampled(0, 0), BLUE);
}

TEST(image_creation_refuses_bad_arguments)
{
    EGLContext context = use(new_pbuffer(GL_ONLY));
    void *native = (void *)pixmap_over(*memory, SIDE, SIDE);
    FAILS(eglCreateImageKHR(dpy, MADE_UP, EGL_NATIVE_PIXMAP_KHR, native, NULL), EGL_BAD_CONTEXT);
    FAILS(eglCreateImageKHR(dpy, context, EGL_NATIVE_PIXMAP_KHR, native, NULL), EGL_BAD_PARAMETER);
    FAILS(eglCreateImageKHR(dpy, NULL, EGL_NATIVE_PIXMAP_KHR, MADE_UP, NULL), EGL_BAD_PARAMETER);
    FAILS(eglCreateImageKHR(dpy, NULL, EGL_NATIVE_PIXMAP_KHR, native, LIST(EGL_WIDTH, 1)),
          EGL_BAD_PARAMETER);
    FAILS(eglCreateImageKHR(dpy, NULL, EGL_WIDTH, native, NULL), EGL_BAD_PARAMETER);
    FAILS(eglCreateImageKHR(dpy, NULL, EGL_GL_TEXTURE_2D_KHR, (void *)1, NULL), EGL_BAD_CONTEXT);
    FAILS(eglCreateImageKHR(dpy, context, EGL_GL_TEXTURE_2D_KHR, (void *)77, NULL),
          EGL_BAD_PARAMETER);
    OK(scanout_pixmap_destroy((EGLNativePixmapType)native));
}

TEST(images_carry_textures_and_renderbuffers_to_unshared_contexts)
{
    static const EGLenum targets[] = {EGL_GL_TEXTURE_2D_KHR, EGL_GL_TEXTURE_CUBE_MAP_POSITIVE_X_KHR,
                                      EGL_GL_RENDERBUFFER_KHR};
    const char *green = "\0\xff\0\xff";
    EGLSurface surface = new_pbuffer(GL_ONLY);
    EGLContext source = use(surface);
    glBindTexture(GL_TEXTURE_2D, 1);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA, 1, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, green);
    glBindTexture(GL_TEXTURE_CUBE_MAP, 2);
    for (int face = 0; face < 6; face++)
        glTexImage2D(GL_TEXTURE_CUBE_MAP_POSITIVE_X + face, 0, GL_RGBA, 1, 1, 0, GL_RGBA,
                     GL_UNSIGNED_BYTE, green);
    glBindRenderbuffer(GL_RENDERBUFFER, 3);
    glRenderbufferStorage(GL_RENDERBUFFER, GL_RGBA8, 1, 1);
    glBindFramebuffer(GL_FRAMEBUFFER, 1);
    glFramebufferRenderbuffer(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_RENDERBUFFER, 3);
    clear(GREEN);
    glFinish();
    EGLImageKHR images[COUNT(targets)];
    for (intptr_t i = 0; i < COUNT(targets); i++)
        OK(images[i] = eglCreateImageKHR(dpy, source, targets[i], (void *)(i + 1),
                                         LIST(EGL_IMAGE_PRESERVED_KHR, EGL_TRUE)));
    use(surface);
    new_texture();
    bind_image(images[0]);
    OK(eglInvalidateUnsynchronizedImageMESA(dpy, images[0], RECTS(0, 0, 1, 1), 1));
    EQ(sampled(0, 0), GREEN);
    PFNGLEGLIMAGETARGETRENDERBUFFERSTORAGEOESPROC store =
        (PFNGLEGLIMAGETARGETRENDERBUFFERSTORAGEOESPROC)eglGetProcAddress(
            "glEGLImageTargetRenderbufferStorageOES");
    glBindFramebuffer(GL_FRAMEBUFFER, 1);
    for (int i = 0; i < COUNT(targets); i++) {
        glBindRenderbuffer(GL_RENDERBUFFER, 1 + i);
        store(GL_RENDERBUFFER, images[i]);
        glFramebufferRenderbuffer(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_RENDERBUFFER, 1 + i);
        EQ(gl_pixel(0, 0), GREEN);
    }
}

static EGLImage texture_image(uint32_t colour)
{
    EGLImage image;
    uint8_t rgba[] = {colour >> 16, colour >> 8, colour, 255};
    intptr_t texture = new_texture();
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA, 1, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, rgba);
    OK(image = eglCreateImage(dpy, eglGetCurrentContext(), EGL_GL_TEXTURE_2D, (void *)texture,
                              WIDE(EGL_IMAGE_PRESERVED, EGL_TRUE, EGL_GL_TEXTURE_LEVEL, 0)));
    new_texture();
    return image;
}

/* Returns one of the stale handles. */
static EGLImage check_stale_handles(PFNGLEGLIMAGETARGETTEXTURE2DOESPROC bind, int count)
{
    EGLImage stale[count];
    use(new_pbuffer(GL_ONLY));
    for (int i = 0; i < count; i++) {
        EGLImage image = texture_image(1 + i);
        for (int earlier = 0; earlier < i; earlier++)
            FAILS(eglDestroyImage(dpy, stale[earlier]), EGL_BAD_PARAMETER);
        bind(GL_TEXTURE_2D, image);
        EQ(sampled(0, 0), 1 + i);
        OK(eglDestroyImage(dpy, stale[i] = image));
    }
    return stale[0];
}

TEST(a_destroyed_images_handle_is_refused_and_never_names_a_later_image)
{
    PFNGLEGLIMAGETARGETTEXTURE2DOESPROC bind =
        (void *)eglGetProcAddress("glEGLImageTargetTexture2DOES");
    bind(GL_TEXTURE_2D, check_stale_handles(bind, 100));
    EQ(glGetError(), GL_INVALID_VALUE);
}

/* libGL exports the function itself, so the program's handle goes straight to the driver. */
TEST(image_handles_work_through_libgl_and_the_last_sixteen_are_not_reused)
{
    check_stale_handles(dlsym(dlopen("libGL.so.1", RTLD_NOW), "glEGLImageTargetTexture2DOES"), 17);
}

TEST(the_images_of_egl_1_5_refuse_bad_arguments)
{
    EGLContext context = use(new_pbuffer(GL_ONLY));
    void *texture = (void *)(intptr_t)new_texture();
    FAILS(eglCreateImage(dpy, MADE_UP, EGL_GL_TEXTURE_2D, texture, NULL), EGL_BAD_CONTEXT);
    FAILS(eglCreateImage(dpy, context, EGL_WIDTH, texture, NULL), EGL_BAD_PARAMETER);
    FAILS(eglCreateImage(dpy, context, EGL_GL_TEXTURE_2D, NULL, NULL), EGL_BAD_PARAMETER);
    FAILS(eglCreateImage(dpy, context, EGL_GL_TEXTURE_2D, texture, WIDE(EGL_WIDTH, 1)),
          EGL_BAD_PARAMETER);
    FAILS(eglCreateImage(dpy, context, EGL_GL_TEXTURE_3D, texture, NULL), EGL_BAD_PARAMETER);
    FAILS(eglDestroyImage(dpy, context), EGL_BAD_PARAMETER);
}

TEST(swaps_and_make_current_refresh_only_their_own_displays_images)
{
    pixmap_image();
    EGLDisplay first = dpy;
    EGLSurface surface = eglGetCurrentSurface(EGL_DRAW);
    EGLContext context = eglGetCurrentContext();
    dpy = headless_display();
    EGLSurface window = new_window(GL_ONLY);
    set_all(RED);
    use(window);
    OK(eglSwapBuffers(dpy, window));
    OK(eglWaitNative(EGL_CORE_NATIVE_ENGINE));
    /* The image keeps its last copy, although making its display current again would normally
     * refresh it. */
    OK(scanout_pixmap_destroy(pixmap));
    OK(eglMakeCurrent(dpy = first, surface, surface, context));
    EQ(sampled(0, 0), BLUE);
}
