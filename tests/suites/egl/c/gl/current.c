/* eglMakeCurrent: compatibility, threads, deferred destruction and the wait calls. */
#include "gl.h"

TEST(drawing_and_reading_can_use_different_surfaces)
{
    EGLSurface read = new_pbuffer(GL_ONLY), draw = new_pbuffer(GL_ONLY);
    EGLContext context = use(read);
    clear(RED);
    OK(eglMakeCurrent(dpy, draw, read, context));
    clear(GREEN);
    CHECK(gl_pixel(0, 0) == RED && copied_pixel(draw, 0, 0) == GREEN);
    CHECK(eglGetCurrentSurface(EGL_DRAW) == draw && eglGetCurrentSurface(EGL_READ) == read);
    CHECK(eglGetCurrentContext() == context && eglGetCurrentDisplay() == dpy);
    release();
    CHECK(!eglGetCurrentContext() && !eglGetCurrentSurface(EGL_DRAW) && !glGetString(GL_VERSION));
}

TEST(contexts_take_turns_at_a_surface_and_share_its_depth_buffer)
{
    EGLSurface surface = new_pbuffer(choose(LIST(ES2, EGL_DEPTH_SIZE, 16)));
    EGLContext first = use(surface);
    glClearDepthf(0);
    glClear(GL_DEPTH_BUFFER_BIT);
    clear(RED);
    CHECK(use(surface) == eglGetCurrentContext() && eglGetCurrentContext() != first);
    glEnable(GL_DEPTH_TEST);
    EQ(sampled(0, 0), RED);
    glDisable(GL_DEPTH_TEST);
    EQ(sampled(0, 0), BLACK);
}

TEST(a_context_suits_surfaces_with_the_same_buffers_and_no_others)
{
    EGLSurface twin = new_pbuffer(BOTH);
    EGLSurface unfit[] = {new_pbuffer(choose(LIST(ES2, EGL_RED_SIZE, 8, EGL_DEPTH_SIZE, 16))),
                          new_pbuffer(choose(LIST(ES2))), lock_pbuffer(SIDE, SIDE)};
    EGLContext context = new_context(GL_ONLY);
    OK(eglMakeCurrent(dpy, twin, twin, context));
    for (int i = 0; i < COUNT(unfit); i++) {
        FAILS(eglMakeCurrent(dpy, unfit[i], twin, context), EGL_BAD_MATCH);
        FAILS(eglMakeCurrent(dpy, twin, unfit[i], context), EGL_BAD_MATCH);
    }
    clear(RED);
    EQ(copied_pixel(twin, 0, 0), RED);
    paint(unfit[2], RED);
}

TEST(a_failed_make_current_leaves_the_old_binding)
{
    EGLNativeWindowType native = scanout_window_create(NULL);
    EGLSurface orphan = eglCreateWindowSurface(dpy, GL_ONLY, native, NULL);
    EGLSurface surface = new_pbuffer(GL_ONLY);
    EGLContext context = use(surface);
    OK(scanout_window_destroy(native));
    FAILS(eglMakeCurrent(dpy, surface, surface, MADE_UP), EGL_BAD_CONTEXT);
    FAILS(eglMakeCurrent(dpy, MADE_UP, surface, context), EGL_BAD_SURFACE);
    FAILS(eglMakeCurrent(dpy, surface, MADE_UP, context), EGL_BAD_SURFACE);
    FAILS(eglMakeCurrent(dpy, surface, surface, EGL_NO_CONTEXT), EGL_BAD_MATCH);
    FAILS(eglMakeCurrent(dpy, surface, EGL_NO_SURFACE, context), EGL_BAD_MATCH);
    FAILS(eglMakeCurrent(dpy, EGL_NO_SURFACE, surface, context), EGL_BAD_MATCH);
    FAILS(eglMakeCurrent(dpy, orphan, orphan, context), EGL_BAD_NATIVE_WINDOW);
    clear(RED);
    CHECK(eglGetCurrentSurface(EGL_DRAW) == surface && gl_pixel(0, 0) == RED);
}

TEST(the_viewport_and_scissor_are_set_only_the_first_time)
{
    EGLSurface small = eglCreatePbufferSurface(dpy, GL_ONLY, LIST(EGL_WIDTH, 5, EGL_HEIGHT, 3));
    EGLSurface large = new_pbuffer(GL_ONLY);
    EGLContext context = use(small);
    for (int time = 0; time < 2; time++) {
        GLint viewport[4], scissor[4];
        glGetIntegerv(GL_VIEWPORT, viewport);
        glGetIntegerv(GL_SCISSOR_BOX, scissor);
        CHECK(!memcmp(viewport, RECTS(0, 0, 5, 3), 16) && !memcmp(scissor, viewport, 16));
        OK(eglMakeCurrent(dpy, large, large, context));
    }
}

TEST(a_context_can_be_current_with_no_surface)
{
    OK(eglMakeCurrent(dpy, EGL_NO_SURFACE, EGL_NO_SURFACE, new_context(GL_ONLY)));
    EQ(glCheckFramebufferStatus(GL_FRAMEBUFFER), GL_FRAMEBUFFER_UNDEFINED);
    CHECK(!eglGetCurrentSurface(EGL_DRAW) && eglGetError() == EGL_SUCCESS);
    FAILS(eglSwapInterval(dpy, 1), EGL_BAD_SURFACE);
    OK(eglWaitGL());
}

static EGLSurface shared_surface;
static EGLContext shared_context;

static void find_them_taken(void *unused)
{
    (void)unused;
    EGLSurface own = new_pbuffer(BOTH);
    EGLContext context = new_context(BOTH);
    EGLint age;
    CHECK(!eglGetCurrentContext());
    FAILS(eglMakeCurrent(dpy, own, own, shared_context), EGL_BAD_ACCESS);
    FAILS(eglMakeCurrent(dpy, shared_surface, own, context), EGL_BAD_ACCESS);
    FAILS(eglMakeCurrent(dpy, own, shared_surface, context), EGL_BAD_ACCESS);
    FAILS(eglLockSurfaceKHR(dpy, shared_surface, NULL), EGL_BAD_ACCESS);
    FAILS(eglSwapBuffers(dpy, shared_surface), EGL_BAD_SURFACE);
    FAILS(eglCopyBuffers(dpy, shared_surface, 0), EGL_BAD_SURFACE);
    FAILS(eglQuerySurface(dpy, shared_surface, EGL_BUFFER_AGE_KHR, &age), EGL_BAD_SURFACE);
    OK(eglMakeCurrent(dpy, own, own, context));
    clear(GREEN);
    EQ(gl_pixel(0, 0), GREEN);
}

TEST(what_one_thread_has_current_is_closed_to_the_others)
{
    shared_context = use(shared_surface = new_window(BOTH));
    clear(RED);
    in_thread(find_them_taken, NULL);
    EQ(gl_pixel(0, 0), RED);
}

static void draw_and_leave(void *politely)
{
    OK(eglMakeCurrent(dpy, shared_surface, shared_surface, shared_context));
    clear(politely ? GREEN : BLUE);
    if (politely)
        OK(eglReleaseThread());
}

TEST(a_thread_that_ends_gives_up_what_it_had_current)
{
    shared_context = use(shared_surface = new_pbuffer(GL_ONLY));
    for (intptr_t politely = 0; politely < 2; politely++) {
        release();
        in_thread(draw_and_leave, (void *)politely);
        OK(eglMakeCurrent(dpy, shared_surface, shared_surface, shared_context));
        EQ(gl_pixel(0, 0), politely ? GREEN : BLUE);
    }
}

TEST(a_destroyed_context_works_until_it_is_released)
{
    EGLSurface surface = new_pbuffer(GL_ONLY);
    EGLContext context = use(surface);
    OK(eglDestroyContext(dpy, context));
    FAILS(eglDestroyContext(dpy, context), EGL_BAD_CONTEXT);
    FAILS(eglDestroyContext(dpy, MADE_UP), EGL_BAD_CONTEXT);
    clear(RED);
    CHECK(eglGetCurrentContext() == context && gl_pixel(0, 0) == RED);
    release();
    FAILS(eglMakeCurrent(dpy, surface, surface, context), EGL_BAD_CONTEXT);
}

TEST(a_destroyed_surface_takes_drawing_until_it_is_released)
{
    EGLSurface window = new_window(GL_ONLY);
    EGLContext context = use(window);
    OK(eglDestroySurface(dpy, window));
    clear(RED);
    CHECK(eglGetCurrentSurface(EGL_DRAW) == window && gl_pixel(0, 0) == RED);
    FAILS(eglSwapBuffers(dpy, window), EGL_BAD_SURFACE);
    FAILS(eglWaitGL(), EGL_BAD_CURRENT_SURFACE);
    FAILS(eglWaitNative(EGL_CORE_NATIVE_ENGINE), EGL_BAD_CURRENT_SURFACE);
    clear(BLUE);
    EGLSurface next = new_window(GL_ONLY);
    OK(eglMakeCurrent(dpy, next, next, context));
    FAILS(eglMakeCurrent(dpy, window, window, context), EGL_BAD_SURFACE);
}

TEST(what_is_current_outlives_eglterminate_but_its_handles_do_not)
{
    EGLSurface window = new_window(GL_ONLY);
    EGLContext context = use(window);
    OK(eglSwapBuffers(dpy, window));
    OK(eglTerminate(dpy));
    clear(RED);
    CHECK(eglGetCurrentContext() == context && gl_pixel(0, 0) == RED);
    OK(eglInitialize(dpy, NULL, NULL));
    FAILS(eglDestroyContext(dpy, context), EGL_BAD_CONTEXT);
    FAILS(eglSwapBuffers(dpy, window), EGL_BAD_SURFACE);
    use(window = new_window(GL_ONLY));
    clear(GREEN);
    OK(eglSwapBuffers(dpy, window));
    EQ(shown(window, 0, 0), GREEN);
    OK(eglTerminate(dpy));
    release();
    CHECK(!eglGetCurrentContext());
}

TEST(a_terminated_display_closes_once_its_context_is_released)
{
    int fds = 0;
    for (int cycle = 0; cycle < 4; cycle++) {
        OK(eglInitialize(dpy, NULL, NULL));
        EGLSurface window = new_window(BOTH);
        use(window);
        OK(eglCreateSyncKHR(dpy, EGL_SYNC_FENCE_KHR, NULL));
        OK(eglSwapBuffers(dpy, window));
        OK(eglTerminate(dpy));
        int while_current = open_fds();
        release();
        CHECK(open_fds() < while_current && (cycle == 0 || open_fds() == fds));
        fds = open_fds();
    }
}

TEST(waiting_for_gl_finishes_its_commands)
{
    use(new_pbuffer(GL_ONLY));
    for (int i = 0; i < 2; i++) {
        GLint status;
        clear(RED);
        GLsync done = glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
        OK(i ? eglWaitGL() : eglWaitClient());
        glGetSynciv(done, GL_SYNC_STATUS, 1, NULL, &status);
        EQ(status, GL_SIGNALED);
    }
    OK(eglWaitNative(EGL_CORE_NATIVE_ENGINE));
}
