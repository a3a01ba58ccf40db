/* A process with our display and one of the system's libEGL. */
#include "gl.h"

static struct {
    EGLDisplay display;
    EGLConfig config;
    EGLSurface surface;
    EGLContext context;
} theirs;

static void open_theirs(EGLDisplay display)
{
    EGLDisplay ours = dpy;
    OK(eglInitialize(dpy = theirs.display = display, NULL, NULL));
    theirs.config = choose(LIST(ES2, EGL_RED_SIZE, 8, EGL_ALPHA_SIZE, 8, EGL_BUFFER_SIZE, 32,
                                EGL_SURFACE_TYPE, EGL_PBUFFER_BIT, EGL_BIND_TO_TEXTURE_RGBA, 1));
    theirs.surface = new_pbuffer(theirs.config);
    theirs.context = new_context(theirs.config);
    dpy = ours;
}

static void open_surfaceless(void)
{
    open_theirs(eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA, NULL, NULL));
}

static void use_theirs(void)
{
    OK(eglMakeCurrent(theirs.display, theirs.surface, theirs.surface, theirs.context));
}

static bool is_current(EGLDisplay display, EGLSurface surface, EGLContext context)
{
    return eglGetCurrentDisplay() == display && eglGetCurrentContext() == context &&
           eglGetCurrentSurface(EGL_DRAW) == surface && eglGetCurrentSurface(EGL_READ) == surface;
}

TEST(other_platforms_are_the_systems)
{
    const char *client = eglQueryString(EGL_NO_DISPLAY, EGL_EXTENSIONS);
    CHECK(has_word(client, "EGL_MESA_platform_surfaceless") && has_word(client, "EGL_KHR_platform_gbm"));
    open_surfaceless();
    CHECK(strstr(eglQueryString(theirs.display, EGL_VENDOR), "Mesa"));
    EQ(eglGetPlatformDisplayEXT(EGL_PLATFORM_SURFACELESS_MESA, NULL, NULL), theirs.display);
    use_theirs();
    clear(RED);
    OK(eglWaitClient());
    EQ(gl_pixel(0, 0), RED);
}

TEST(an_unknown_platform_is_a_bad_parameter)
{
    FAILS(eglGetPlatformDisplay(0x1234, NULL, NULL), EGL_BAD_PARAMETER);
    FAILS(eglGetPlatformDisplayEXT(EGL_NONE, NULL, NULL), EGL_BAD_PARAMETER);
    FAILS(eglGetPlatformDisplay(EGL_PLATFORM_GBM_KHR, dpy, NULL), EGL_BAD_PARAMETER);
    FAILS(eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA, NULL, WIDE(EGL_WIDTH, 1)),
          EGL_BAD_ATTRIBUTE);
}

TEST(the_current_context_moves_between_the_two_kinds_of_display)
{
    EGLSurface window = new_window(BOTH);
    EGLContext context = use(window);
    open_surfaceless();
    clear(GREEN);
    FAILS(eglMakeCurrent(theirs.display, MADE_UP, MADE_UP, theirs.context), EGL_BAD_SURFACE);
    CHECK(is_current(dpy, window, context));

    use_theirs();
    CHECK(is_current(theirs.display, theirs.surface, theirs.context));
    clear(RED);
    FAILS(eglSwapInterval(dpy, 1), EGL_BAD_CONTEXT);
    /* The window is no longer current, and copying it leaves the system's context current. */
    EQ(locked_pixel(window, 0, 0), GREEN);
    CHECK(is_current(theirs.display, theirs.surface, theirs.context) && gl_pixel(0, 0) == RED);

    OK(eglMakeCurrent(dpy, window, window, context));
    CHECK(is_current(dpy, window, context) && gl_pixel(0, 0) == GREEN);
    OK(eglMakeCurrent(theirs.display, NULL, NULL, NULL));
    CHECK(is_current(NULL, NULL, NULL));
    use_theirs();
    release();
    CHECK(is_current(NULL, NULL, NULL));
    use_theirs();
    OK(eglReleaseThread());
    CHECK(is_current(NULL, NULL, NULL));
}

TEST(the_bound_api_serves_both_kinds_of_display)
{
    EGLint type;
    open_surfaceless();
    for (int i = 0; i < 2; i++) {
        OK(i ? eglReleaseThread() : eglBindAPI(EGL_OPENGL_API));
        EGLContext context = eglCreateContext(theirs.display, theirs.config, NULL, VERSION(2));
        OK(eglQueryContext(theirs.display, context, EGL_CONTEXT_CLIENT_TYPE, &type));
        EQ(type, i ? EGL_OPENGL_ES_API : EGL_OPENGL_API);
    }
}

TEST(the_error_is_that_of_the_latest_call_on_either_kind_of_display)
{
    PFNEGLQUERYDEVICESEXTPROC devices = (void *)eglGetProcAddress("eglQueryDevicesEXT");
    EGLint count;
    open_surfaceless();
    eglDestroySurface(theirs.display, MADE_UP);
    EQ(eglGetError(), EGL_BAD_SURFACE);
    EQ(eglGetError(), EGL_SUCCESS);
    eglDestroySurface(theirs.display, MADE_UP);
    OK(eglQueryString(dpy, EGL_VENDOR));
    eglDestroySurface(dpy, MADE_UP);
    OK(eglQueryString(theirs.display, EGL_VENDOR));
    /* The error of a function that only the system has is reported too. */
    eglDestroySurface(dpy, MADE_UP);
    OK(devices(0, NULL, &count));
    FAILS(devices(0, NULL, NULL), EGL_BAD_PARAMETER);
    devices(0, NULL, NULL);
    OK(eglQueryString(dpy, EGL_VENDOR));
}

TEST(proc_addresses_serve_both_kinds_of_display)
{
    PFNEGLQUERYDEVICESEXTPROC devices = (void *)eglGetProcAddress("eglQueryDevicesEXT");
    PFNEGLGETDISPLAYDRIVERNAMEPROC driver = (void *)eglGetProcAddress("eglGetDisplayDriverName");
    PFNGLEGLIMAGETARGETTEXTURE2DOESPROC bind =
        (void *)eglGetProcAddress("glEGLImageTargetTexture2DOES");
    EGLDeviceEXT all[16];
    EGLAttrib ours;
    EGLint count;
    EQ(eglGetProcAddress("eglQueryDevicesEXT"), devices);
    CHECK(!eglGetProcAddress("eglNoSuchFunction") && eglGetError() == EGL_SUCCESS);
    OK(eglQueryDisplayAttribEXT(dpy, EGL_DEVICE_EXT, &ours));
    OK(devices(COUNT(all), all, &count));
    while (count && all[count - 1] != (EGLDeviceEXT)ours)
        count--;
    CHECK(count > 0);
    open_theirs(eglGetPlatformDisplayEXT(EGL_PLATFORM_DEVICE_EXT, all[count - 1], NULL));
    OK(driver(theirs.display));
    FAILS(driver(dpy), EGL_BAD_DISPLAY);

    use_theirs();
    intptr_t texture = new_texture();
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA, 1, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, "\0\xff\0\xff");
    EGLImage image;
    OK(image = eglCreateImageKHR(theirs.display, theirs.context, EGL_GL_TEXTURE_2D, (void *)texture,
                                 NULL));
    new_texture();
    bind(GL_TEXTURE_2D, image);
    EQ(sampled(0, 0), GREEN);
}

TEST(handles_do_not_cross_between_the_two_kinds_of_display)
{
    uint32_t memory;
    EGLint value;
    open_surfaceless();
    EGLDisplay other = theirs.display;
    EGLConfig config = GL_ONLY;
    EGLSurface surface = new_pbuffer(config);
    EGLContext context = use(surface);
    EGLSync sync = eglCreateSync(dpy, EGL_SYNC_FENCE, NULL);
    EGLNativePixmapType pixmap = pixmap_over(&memory, 1, 1);
    EGLImage image = eglCreateImage(dpy, NULL, EGL_NATIVE_PIXMAP_KHR, (void *)pixmap, NULL);
    FAILS(eglGetConfigAttrib(other, config, EGL_RED_SIZE, &value), EGL_BAD_CONFIG);
    FAILS(eglCreatePbufferSurface(other, config, NULL), EGL_BAD_CONFIG);
    FAILS(eglCreateContext(other, config, NULL, NULL), EGL_BAD_CONFIG);
    FAILS(eglCreateContext(other, theirs.config, context, NULL), EGL_BAD_CONTEXT);
    FAILS(eglCreateWindowSurface(other, theirs.config, scanout_window_create(NULL), NULL),
          EGL_BAD_NATIVE_WINDOW);
    FAILS(eglCopyBuffers(other, theirs.surface, pixmap), EGL_BAD_NATIVE_PIXMAP);
    FAILS(eglMakeCurrent(other, surface, surface, theirs.context), EGL_BAD_SURFACE);
    FAILS(eglMakeCurrent(other, NULL, NULL, context), EGL_BAD_CONTEXT);
    FAILS(eglSwapBuffers(other, surface), EGL_BAD_SURFACE);
    FAILS(eglDestroySync(other, sync), EGL_BAD_PARAMETER);
    FAILS(eglDupNativeFenceFDANDROID(other, sync) != -1, EGL_BAD_PARAMETER);
    FAILS(eglDestroyImage(other, image), EGL_BAD_PARAMETER);
    EQ(eglLabelObjectKHR(other, EGL_OBJECT_SURFACE_KHR, surface, NULL), EGL_BAD_PARAMETER);
    FAILS(scanout_heartbeat(other), EGL_BAD_DISPLAY);
    CHECK(strstr(scanout_error_message(), "the system's libEGL"));

    FAILS(eglGetConfigAttrib(dpy, theirs.config, EGL_RED_SIZE, &value), EGL_BAD_CONFIG);
    FAILS(eglCreateContext(dpy, config, theirs.context, NULL), EGL_BAD_CONTEXT);
    FAILS(eglMakeCurrent(dpy, theirs.surface, theirs.surface, context), EGL_BAD_SURFACE);
    FAILS(eglMakeCurrent(dpy, NULL, NULL, theirs.context), EGL_BAD_CONTEXT);
    CHECK(is_current(dpy, surface, context));
    OK(scanout_pixmap_destroy(pixmap));
}

TEST(terminating_the_systems_surfaceless_display_leaves_ours_working)
{
    EGLSurface window = new_window(GL_ONLY);
    use(window);
    EGLAttrib *lists[] = {NULL, (EGLAttrib[]){EGL_NONE}};
    for (int i = 0; i < COUNT(lists); i++) {
        open_theirs(eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA, NULL, lists[i]));
        OK(eglTerminate(theirs.display));
        FAILS(eglQueryString(theirs.display, EGL_VENDOR), EGL_NOT_INITIALIZED);
        use(window);
        clear(1 + i);
        OK(eglSwapBuffers(dpy, window));
        EQ(shown(window, 0, 0), 1 + i);
    }
}

static int messages;
static EGLLabelKHR labels[2];

static void hear(EGLenum error, const char *command, EGLint type, EGLLabelKHR thread,
                 EGLLabelKHR object, const char *message)
{
    (void)error, (void)command, (void)type, (void)message;
    messages++, labels[0] = thread, labels[1] = object;
}

TEST(the_debug_callback_hears_each_failure_of_either_kind_once)
{
    EGLint value;
    open_surfaceless();
    EGLConfig config = GL_ONLY;
    EQ(eglDebugMessageControlKHR(hear, NULL), EGL_SUCCESS);
    EQ(eglLabelObjectKHR(NULL, EGL_OBJECT_THREAD_KHR, NULL, &messages), EGL_SUCCESS);
    EQ(eglLabelObjectKHR(theirs.display, EGL_OBJECT_SURFACE_KHR, theirs.surface, &value),
       EGL_SUCCESS);
    FAILS(eglQuerySurface(theirs.display, theirs.surface, EGL_RED_SIZE, &value), EGL_BAD_ATTRIBUTE);
    CHECK(messages == 1 && labels[0] == &messages && labels[1] == &value);
    /* Here the driver refuses a call that our library made. */
    FAILS(eglCreateContext(dpy, config, NULL, VERSION(9)), EGL_BAD_MATCH);
    EQ(messages, 2);
}
