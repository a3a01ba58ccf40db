/* A machine that is short of memory. These run on stand_in_driver.c. */
#include "../gl/gl.h"

#include <sys/resource.h>

static void refuse(EGLint error)
{
    char number[16];
    snprintf(number, sizeof number, "%d", error);
    set_variable("EGL_TEST_REFUSE", number);
}

TEST(a_context_that_the_driver_has_no_room_for_is_bad_alloc)
{
    EGLConfig config = GL_ONLY;
    refuse(EGL_BAD_ALLOC);
    FAILS(eglCreateContext(dpy, config, EGL_NO_CONTEXT, NULL), EGL_BAD_ALLOC);
    refuse(0);
    new_context(config);
}

TEST(surfaces_that_the_driver_has_no_room_for_are_not_made_current)
{
    EGLSurface old = new_pbuffer(BOTH), next = new_pbuffer(BOTH);
    EGLContext context = use(old);
    refuse(EGL_BAD_ALLOC);
    FAILS(eglMakeCurrent(dpy, next, next, context), EGL_BAD_ALLOC);
    refuse(EGL_BAD_MATCH);
    FAILS(eglMakeCurrent(dpy, next, old, context), EGL_BAD_MATCH);
    refuse(0);
    paint(next, GREEN);
    clear(RED);
    CHECK(eglGetCurrentSurface(EGL_DRAW) == old && copied_pixel(old, 0, 0) == RED);
}

/* Leaves the process 100 MiB of address space to ask for, or lifts that limit. */
static void limit_memory(bool limited)
{
    struct rlimit limit;
    unsigned long pages;
    FILE *statm = fopen("/proc/self/statm", "r");
    CHECK(fscanf(statm, "%lu", &pages) == 1 && !fclose(statm) && !getrlimit(RLIMIT_AS, &limit));
    limit.rlim_cur = limited ? pages * getpagesize() + (100 << 20) : limit.rlim_max;
    EQ(setrlimit(RLIMIT_AS, &limit), 0);
}

TEST(running_out_of_memory_is_bad_alloc)
{
    EGLConfig config = lock_config(SCANOUT_FORMAT_XRGB8888);
    EGLint *huge = LIST(EGL_WIDTH, 8192, EGL_HEIGHT, 8192, EGL_LARGEST_PBUFFER, EGL_FALSE);
    limit_memory(true);
    FAILS(eglCreatePbufferSurface(dpy, config, huge), EGL_BAD_ALLOC);
    huge[5] = EGL_TRUE;
    EQ(query(eglCreatePbufferSurface(dpy, config, huge), EGL_WIDTH), 4096);
    limit_memory(false);
}

TEST(a_window_that_does_not_fit_in_memory_is_bad_alloc)
{
    OK(eglTerminate(dpy));
    set_variable("SCANOUT_DEVICE", "headless:8192x8192");
    /* Name the mode, or the library would fall back to a smaller mode that fits. */
    set_variable("SCANOUT_MODE", "8192x8192");
    OK(eglInitialize(dpy, NULL, NULL));
    EGLConfig config = lock_config(SCANOUT_FORMAT_XRGB8888);
    limit_memory(true);
    FAILS(eglCreateWindowSurface(dpy, config, 0, NULL), EGL_BAD_ALLOC);
    limit_memory(false);
    OK(eglCreateWindowSurface(dpy, config, 0, NULL));
}
