/* scanout.h: the calls that spare an event loop from waiting, and the ids in events. */
#include "../check.h"

#include <stddef.h>

TEST(a_lock_that_would_wait_is_not_taken_until_the_flip)
{
    EGLSurface window = lock_window(EGL_BUFFER_PRESERVED);
    EGLBoolean locked = UNTOUCHED;
    FAILS(scanout_try_lock(dpy, window, NULL, NULL), EGL_BAD_PARAMETER);
    FAILS(scanout_try_lock(dpy, window, LIST(EGL_WIDTH, 1), &locked), EGL_BAD_ATTRIBUTE);
    EQ(locked, UNTOUCHED);
    OK(scanout_set_swap_interval(dpy, window, 15));
    /* Only a thread that was held up for a quarter of a second would have to go round again. */
    for (int frame = 0; locked; frame++) {
        CHECK(frame < 100);
        paint(window, RED);
        OK(eglSwapBuffers(dpy, window));
        OK(scanout_try_lock(dpy, window, NULL, &locked));
        EQ(eglUnlockSurfaceKHR(dpy, window), locked);
    }
    while (!locked) {
        await_event(SCANOUT_EVENT_FLIPPED);
        OK(scanout_try_lock(dpy, window, NULL, &locked));
    }
    FAILS(scanout_try_lock(dpy, window, NULL, &locked), EGL_BAD_ACCESS);
    EQ(*(uint32_t *)(intptr_t)query(window, EGL_BITMAP_POINTER_KHR) & WHITE, RED);
    OK(eglUnlockSurfaceKHR(dpy, window));

    EGLSurface pbuffer = lock_pbuffer(1, 1);
    CHECK(scanout_try_lock(dpy, pbuffer, NULL, &locked) && locked);
    OK(eglUnlockSurfaceKHR(dpy, pbuffer));
}

static void *wait_to_be_woken(void *unused)
{
    await_event(SCANOUT_EVENT_WOKEN);
    return unused;
}

TEST(another_thread_can_end_a_wait_for_events)
{
    struct scanout_event event;
    pthread_t waiter;
    EQ(pthread_create(&waiter, NULL, wait_to_be_woken, NULL), 0);
    OK(scanout_wake(dpy));
    EQ(pthread_join(waiter, NULL), 0);
    do {
        OK(scanout_next_event(dpy, 0, &event, sizeof event));
        CHECK(event.type != SCANOUT_EVENT_WOKEN);
    } while (event.type != SCANOUT_EVENT_NONE);
}

TEST(events_carry_their_windows_id)
{
    uint64_t ids[2];
    for (int i = 0; i < COUNT(ids); i++) {
        EGLSurface window = lock_window(EGL_BUFFER_PRESERVED);
        OK(scanout_get_window_id(dpy, window, &ids[i]));
        FAILS(scanout_get_window_id(dpy, window, NULL), EGL_BAD_PARAMETER);
        OK(eglSwapBuffers(dpy, window));
        EQ(await_event(SCANOUT_EVENT_FLIPPED).window_id, ids[i]);
        change_mode();
        EQ(await_event(SCANOUT_EVENT_RESIZED).window_id, ids[i]);
        OK(eglDestroySurface(dpy, window));
    }
    CHECK(ids[0] && ids[1] && ids[0] != ids[1]);
    FAILS(scanout_get_window_id(dpy, lock_pbuffer(1, 1), ids), EGL_BAD_MATCH);
}

TEST(a_program_that_knows_no_ids_is_given_none)
{
    struct scanout_output output = {.id = UNTOUCHED};
    struct scanout_event event = {.output_id = UNTOUCHED, .window_id = UNTOUCHED};
    EGLint count;
    OK(scanout_get_outputs(dpy, &output, offsetof(struct scanout_output, id), 1, &count));
    OK(scanout_next_event(dpy, 0, &event, offsetof(struct scanout_event, output_id)));
    CHECK(output.id == UNTOUCHED && event.output_id == UNTOUCHED && event.window_id == UNTOUCHED);
    OK(scanout_get_outputs(dpy, &output, sizeof output, 1, &count));
    CHECK(output.id && output.id != UNTOUCHED);
}
