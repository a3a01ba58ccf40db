/* Children of a process that has a display. */
#include "../check.h"

#include <stdatomic.h>
#include <sys/wait.h>

/* Runs `child` in a new process, which ends through exit. It reports through a pipe, since Valgrind
 * fails any process that has lost its threads. */
static void in_child(void (*child)(EGLSurface), EGLSurface window)
{
    int report[2];
    char passed = 0;
    EQ(pipe(report), 0);
    pid_t pid = fork();
    if (pid == 0) {
        alarm(60);
        child(window);
        exit(write(report[1], "y", 1) != 1);
    }
    int status;
    close(report[1]);
    CHECK(read(report[0], &passed, 1) == 1 && waitpid(pid, &status, 0) == pid && WIFEXITED(status));
    close(report[0]);
}

static void try_everything(EGLSurface window)
{
    every_command_fails(dpy, EGL_BAD_ACCESS);
    FAILS(eglSwapBuffers(dpy, window), EGL_BAD_ACCESS);
    FAILS(scanout_move_cursor(dpy, window, 1, 1), EGL_BAD_ACCESS);
    FAILS(eglGetDisplay(EGL_DEFAULT_DISPLAY), EGL_BAD_ACCESS);
    FAILS(eglInitialize(dpy, NULL, NULL), EGL_BAD_ACCESS);
    FAILS(eglTerminate(dpy), EGL_BAD_ACCESS);
    FAILS(eglReleaseThread(), EGL_BAD_ACCESS);
    FAILS(eglGetProcAddress("eglSwapBuffers"), EGL_BAD_ACCESS);
    FAILS(scanout_window_create(NULL), EGL_BAD_ACCESS);
    CHECK(strstr(scanout_error_message(), "forked"));
}

static atomic_int swaps;

static void *keep_swapping(void *window)
{
    while (atomic_fetch_add(&swaps, 1) >= 0)
        OK(eglSwapBuffers(dpy, window));
    return NULL;
}

/* The other thread holds the surface's lock nearly all the time, so the children inherit it held. */
TEST(every_call_fails_in_a_forked_child_and_its_exit_leaves_the_screen_alone)
{
    char capture[64];
    snprintf(capture, sizeof capture, "/tmp/scanout-fork-%d.png", getpid());
    set_variable("SCANOUT_CAPTURE", capture);
    CHECK(eglTerminate(dpy) && eglInitialize(dpy, NULL, NULL));
    EGLSurface window = lock_window(EGL_BUFFER_PRESERVED);
    pthread_t swapper;
    paint(window, RED);
    swaps = 0;
    EQ(pthread_create(&swapper, NULL, keep_swapping, window), 0);
    while (swaps < 3)
        sched_yield();
    for (int i = 0; i < 3; i++)
        in_child(try_everything, window);
    swaps = INT32_MIN;
    EQ(pthread_join(swapper, NULL), 0);
    EQ(access(capture, F_OK), -1);
    EQ(shown(window, 0, 0), RED);
    paint(window, GREEN);
    OK(eglSwapBuffers(dpy, window));
    EQ(shown(window, 0, 0), GREEN);
    OK(eglTerminate(dpy));
    EQ(unlink(capture), 0);
}

static void start_afresh(EGLSurface unused)
{
    (void)unused;
    dpy = headless_display();
    EGLSurface window = lock_window(EGL_BUFFER_PRESERVED);
    paint(window, BLUE);
    OK(eglSwapBuffers(dpy, window));
    EQ(shown(window, 0, 0), BLUE);
    OK(eglTerminate(dpy));
}

TEST(a_child_that_was_forked_with_no_display_initialised_can_use_egl)
{
    lock_window(EGL_BUFFER_PRESERVED);
    OK(eglTerminate(dpy));
    in_child(start_afresh, NULL);
}
