/* Errors, displays, strings and threads, with no GL driver. */
#include "../check.h"

#include <dlfcn.h>

TEST(the_error_is_that_of_the_latest_call_and_reading_clears_it)
{
    eglDestroySurface(dpy, MADE_UP);
    EQ(eglGetError(), EGL_BAD_SURFACE);
    EQ(eglGetError(), EGL_SUCCESS);
    eglDestroySurface(dpy, MADE_UP);
    eglQueryString(dpy, EGL_VENDOR);
    EQ(eglGetError(), EGL_SUCCESS);
}

static void fail_differently(void *unused)
{
    (void)unused;
    EQ(eglGetError(), EGL_SUCCESS);
    EQ(*scanout_error_message(), 0);
    OK(eglQueryString(dpy, EGL_VENDOR));
    eglTerminate(MADE_UP);
}

TEST(threads_share_a_display_but_not_their_errors)
{
    eglDestroySurface(dpy, MADE_UP);
    in_thread(fail_differently, NULL);
    CHECK(strstr(scanout_error_message(), "not a surface"));
    EQ(eglGetError(), EGL_BAD_SURFACE);
}

TEST(every_command_refuses_a_made_up_display)
{
    EGLDisplay wrong[] = {EGL_NO_DISPLAY, MADE_UP, (EGLDisplay)-1, lock_pbuffer(1, 1)};
    for (int i = 0; i < COUNT(wrong); i++) {
        EGLint major = UNTOUCHED, minor = UNTOUCHED;
        every_command_fails(wrong[i], EGL_BAD_DISPLAY);
        FAILS(eglInitialize(wrong[i], &major, &minor), EGL_BAD_DISPLAY);
        CHECK(major == UNTOUCHED && minor == UNTOUCHED);
        FAILS(eglTerminate(wrong[i]), EGL_BAD_DISPLAY);
        FAILS(eglMakeCurrent(wrong[i], NULL, NULL, NULL), EGL_BAD_DISPLAY);
    }
}

TEST(every_command_refuses_a_display_that_is_not_initialised)
{
    OK(eglTerminate(dpy));
    every_command_fails(dpy, EGL_NOT_INITIALIZED);
    FAILS(eglQueryString(dpy, EGL_EXTENSIONS), EGL_NOT_INITIALIZED);
    OK(eglMakeCurrent(dpy, NULL, NULL, NULL));
}

TEST(the_default_display_is_always_the_same)
{
    CHECK(dpy != EGL_NO_DISPLAY);
    EQ(eglGetDisplay(EGL_DEFAULT_DISPLAY), dpy);
    OK(eglTerminate(dpy));
    EQ(eglGetDisplay(EGL_DEFAULT_DISPLAY), dpy);
    FAILS(scanout_display_destroy(dpy), EGL_BAD_PARAMETER);
}

TEST(an_unknown_native_display_gives_no_display_and_no_error)
{
    EQ(eglGetDisplay(MADE_UP), EGL_NO_DISPLAY);
    EQ(eglGetError(), EGL_SUCCESS);
}

TEST(initialising_again_only_reports_the_version)
{
    EGLSurface surface = lock_pbuffer(3, 2);
    EGLint major = 0, minor = 0;
    OK(eglInitialize(dpy, &major, NULL));
    OK(eglInitialize(dpy, NULL, &minor));
    CHECK(major == 1 && minor == 5);
    EQ(query(surface, EGL_WIDTH), 3);
}

TEST(a_display_that_cannot_be_opened_is_not_initialised_and_says_why)
{
    struct scanout_display_options options = {.device = "headless", .mode = "wide"};
    EGLNativeDisplayType native = scanout_display_create(&options, sizeof options);
    EGLDisplay display = eglGetDisplay(native);
    EGLint major = UNTOUCHED, minor = UNTOUCHED;
    FAILS(eglInitialize(display, &major, &minor), EGL_NOT_INITIALIZED);
    CHECK(strstr(scanout_error_message(), "wide"));
    CHECK(major == UNTOUCHED && minor == UNTOUCHED);
    OK(eglTerminate(display));
    OK(scanout_display_destroy(native));
    FAILS(eglInitialize(display, NULL, NULL), EGL_BAD_DISPLAY);
    EQ(eglGetDisplay(native), EGL_NO_DISPLAY);
}

TEST(terminating_twice_is_harmless_and_old_handles_stay_dead)
{
    EGLConfig config = lock_config(SCANOUT_FORMAT_XRGB8888);
    EGLSurface window = lock_window(EGL_BUFFER_PRESERVED);
    EGLint value;
    OK(eglTerminate(dpy));
    OK(eglTerminate(dpy));
    OK(eglInitialize(dpy, NULL, NULL));
    CHECK(lock_window(EGL_BUFFER_PRESERVED) != window);
    FAILS(eglQuerySurface(dpy, window, EGL_WIDTH, &value), EGL_BAD_SURFACE);
    FAILS(eglGetConfigAttrib(dpy, config, EGL_RED_SIZE, &value), EGL_BAD_CONFIG);
}

TEST(handles_do_not_cross_displays)
{
    EGLConfig config = lock_config(SCANOUT_FORMAT_XRGB8888);
    EGLSurface surface = lock_pbuffer(1, 1);
    dpy = headless_display();
    lock_pbuffer(1, 1);
    FAILS(eglCreatePbufferSurface(dpy, config, NULL), EGL_BAD_CONFIG);
    FAILS(eglLockSurfaceKHR(dpy, surface, NULL), EGL_BAD_SURFACE);
}

TEST(strings_are_static_and_well_formed)
{
    const char *vendor = eglQueryString(dpy, EGL_VENDOR);
    const char *version = eglQueryString(dpy, EGL_VERSION);
    const char *extensions = eglQueryString(dpy, EGL_EXTENSIONS);
    FAILS(eglQueryString(dpy, EGL_WIDTH), EGL_BAD_PARAMETER);
    OK(eglTerminate(dpy));
    EQ(strcmp(vendor, "scanout"), 0);
    EQ(strncmp(version, "1.5 scanout ", 12), 0);
    EQ(strcmp(extensions, "EGL_EXT_buffer_age EGL_EXT_swap_buffers_with_damage "
                          "EGL_KHR_get_all_proc_addresses EGL_KHR_lock_surface "
                          "EGL_KHR_lock_surface2 EGL_KHR_lock_surface3 EGL_KHR_partial_update "
                          "EGL_KHR_swap_buffers_with_damage EGL_SCANOUT_lock_damage"),
       0);
}

TEST(client_extensions_need_no_display)
{
    const char *client = eglQueryString(EGL_NO_DISPLAY, EGL_EXTENSIONS);
    CHECK(has_word(client, "EGL_EXT_client_extensions"));
    CHECK(has_word(client, "EGL_KHR_debug"));
    CHECK(!has_word(client, "EGL_KHR_lock_surface3"));
}

TEST(the_client_version_needs_no_display)
{
    EQ(strncmp(eglQueryString(EGL_NO_DISPLAY, EGL_VERSION), "1.5 ", 4), 0);
}

TEST(our_platform_gives_the_displays_of_eglgetdisplay)
{
    EGLDisplay other = headless_display();
    const char *client = eglQueryString(EGL_NO_DISPLAY, EGL_EXTENSIONS);
    CHECK(has_word(client, "EGL_SCANOUT_platform") && has_word(client, "EGL_EXT_platform_base"));
    EQ(eglGetPlatformDisplay(EGL_PLATFORM_SCANOUT, EGL_DEFAULT_DISPLAY, NULL), dpy);
    EQ(eglGetPlatformDisplayEXT(EGL_PLATFORM_SCANOUT, other, (EGLint[]){EGL_NONE}), other);
    FAILS(eglGetPlatformDisplay(EGL_PLATFORM_SCANOUT, MADE_UP, NULL), EGL_BAD_PARAMETER);
    FAILS(eglGetPlatformDisplay(EGL_PLATFORM_SCANOUT, NULL, WIDE(EGL_WIDTH, 1)), EGL_BAD_ATTRIBUTE);
}

TEST(with_no_driver_there_is_no_other_platform)
{
    CHECK(!has_word(eglQueryString(EGL_NO_DISPLAY, EGL_EXTENSIONS), "EGL_KHR_platform_gbm"));
    FAILS(eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA, NULL, NULL), EGL_BAD_PARAMETER);
    FAILS(eglGetPlatformDisplayEXT(0x1234, NULL, NULL), EGL_BAD_PARAMETER);
}

TEST(platform_surfaces_take_native_objects_as_they_are)
{
    uint32_t memory = 0;
    EGLConfig config = lock_config(SCANOUT_FORMAT_XRGB8888);
    EGLNativeWindowType native = scanout_window_create(NULL);
    EGLNativePixmapType pixmap = pixmap_over(&memory, 1, 1);
    EGLSurface surface;
    FAILS(eglCreatePlatformWindowSurface(dpy, config, &native, NULL), EGL_BAD_NATIVE_WINDOW);
    FAILS(eglCreatePlatformPixmapSurface(dpy, config, &pixmap, NULL), EGL_BAD_NATIVE_PIXMAP);
    FAILS(eglCreatePlatformWindowSurface(dpy, config, NULL, WIDE(EGL_WIDTH, 1)), EGL_BAD_ATTRIBUTE);
    CHECK(strstr(scanout_error_message(), "EGL_WIDTH is not an attribute of a window"));
    CHECK(strstr(scanout_error_message(), "SCANOUT_SIZE"));
    FAILS(eglCreatePlatformWindowSurface(dpy, config, NULL, WIDE(EGL_RENDER_BUFFER, EGL_RED_SIZE)),
          EGL_BAD_ATTRIBUTE);
    CHECK(strstr(scanout_error_message(), "EGL_RED_SIZE is not a value of EGL_RENDER_BUFFER"));
    if (sizeof(EGLAttrib) > sizeof(EGLint)) {
        EGLAttrib *high = WIDE(EGL_RENDER_BUFFER, (EGLAttrib)(EGL_BACK_BUFFER + (1LL << 32)));
        FAILS(eglCreatePlatformWindowSurface(dpy, config, NULL, high), EGL_BAD_ATTRIBUTE);
    }
    for (int ext = 0; ext < 2; ext++) {
        OK(surface = ext ? eglCreatePlatformWindowSurfaceEXT(
                               dpy, config, NULL, LIST(EGL_SWAP_BEHAVIOR, EGL_BUFFER_DESTROYED))
                         : eglCreatePlatformWindowSurface(
                               dpy, config, (void *)native,
                               WIDE(EGL_SWAP_BEHAVIOR, EGL_BUFFER_DESTROYED)));
        EQ(query(surface, EGL_SWAP_BEHAVIOR), EGL_BUFFER_DESTROYED);
        paint(surface, 1 + ext);
        OK(eglSwapBuffers(dpy, surface));
        EQ(shown(surface, 0, 0), 1 + ext);
        OK(eglDestroySurface(dpy, surface));
        OK(surface = ext ? eglCreatePlatformPixmapSurfaceEXT(dpy, config, (void *)pixmap, NULL)
                         : eglCreatePlatformPixmapSurface(dpy, config, (void *)pixmap, NULL));
        paint(surface, 1 + ext);
        EQ(memory & WHITE, 1 + ext);
        OK(eglDestroySurface(dpy, surface));
    }
    CHECK(scanout_window_destroy(native) && scanout_pixmap_destroy(pixmap));
}

TEST(with_no_driver_there_is_no_client_api)
{
    EGLConfig config = lock_config(SCANOUT_FORMAT_XRGB8888);
    EGLSurface surface = lock_pbuffer(1, 1);
    EQ(*eglQueryString(dpy, EGL_CLIENT_APIS), 0);
    EQ(eglQueryAPI(), EGL_NONE);
    FAILS(eglBindAPI(EGL_OPENGL_ES_API), EGL_BAD_PARAMETER);
    FAILS(eglCreateContext(dpy, config, EGL_NO_CONTEXT, NULL), EGL_BAD_MATCH);
    FAILS(eglMakeCurrent(dpy, surface, surface, MADE_UP), EGL_BAD_CONTEXT);
    FAILS(eglSwapInterval(dpy, 1), EGL_BAD_CONTEXT);
    CHECK(strstr(scanout_error_message(), "scanout_set_swap_interval"));
    FAILS(eglBindTexImage(dpy, surface, EGL_BACK_BUFFER), EGL_BAD_SURFACE);
    FAILS(eglCreateSyncKHR(dpy, EGL_SYNC_FENCE_KHR, NULL), EGL_BAD_ATTRIBUTE);
    FAILS(eglCreateImageKHR(dpy, NULL, EGL_NATIVE_PIXMAP_KHR, NULL, NULL), EGL_BAD_PARAMETER);
    FAILS(eglCreatePbufferFromClientBuffer(dpy, EGL_OPENVG_IMAGE, MADE_UP, config, NULL),
          EGL_BAD_PARAMETER);
    CHECK(!eglGetProcAddress("glClear"));
}

TEST(with_no_context_nothing_is_current_and_waits_succeed)
{
    CHECK(!eglGetCurrentContext() && eglGetError() == EGL_SUCCESS);
    CHECK(!eglGetCurrentDisplay() && eglGetError() == EGL_SUCCESS);
    CHECK(!eglGetCurrentSurface(EGL_DRAW) && eglGetError() == EGL_SUCCESS);
    CHECK(!eglGetCurrentSurface(EGL_READ) && eglGetError() == EGL_SUCCESS);
    FAILS(eglGetCurrentSurface(EGL_WIDTH), EGL_BAD_PARAMETER);
    OK(eglWaitGL());
    OK(eglWaitClient());
    OK(eglWaitNative(EGL_CORE_NATIVE_ENGINE));
    FAILS(eglWaitNative(EGL_WIDTH), EGL_BAD_PARAMETER);
}

TEST(proc_addresses_need_no_display_and_are_the_exported_functions)
{
    static const char *const names[] = {EGL_FUNCTIONS}; /* those of abi/functions.h */
    OK(eglTerminate(dpy));
    CHECK(COUNT(names) >= 34);
    for (int i = 0; i < COUNT(names); i++) {
        CHECK(eglGetProcAddress(names[i]));
        EQ(eglGetProcAddress(names[i]), dlsym(RTLD_NEXT, names[i]));
    }
    CHECK(!eglGetProcAddress("eglNoSuchFunction") && eglGetError() == EGL_SUCCESS);
    CHECK(!eglGetProcAddress("") && !eglGetProcAddress(NULL) && !eglGetProcAddress("egl\xff"));
}
