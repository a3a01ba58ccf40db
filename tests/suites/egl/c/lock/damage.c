/* Buffer age, damage regions and swaps with damage, under EGL_SCANOUT_lock_damage. */
#include "../check.h"

#include <limits.h>

TEST(a_lock_maps_the_contents_of_the_age_that_it_reports)
{
    EGLSurface window = lock_window(EGL_BUFFER_DESTROYED);
    EQ(query(window, EGL_BUFFER_AGE_KHR), 0);
    for (int frame = 1; frame <= 8; frame++) {
        int age = query(window, EGL_BUFFER_AGE_KHR);
        CHECK(age < frame && (age > 0 || frame <= 3));
        struct bitmap bitmap = map(window, NULL);
        EQ(query(window, EGL_BUFFER_AGE_KHR), age);
        CHECK(age == 0 || (int)pixel(&bitmap, 7, 7) == frame - age);
        fill(&bitmap, 0, 0, bitmap.width, bitmap.height, frame);
        OK(eglUnlockSurfaceKHR(dpy, window));
        EQ(query(window, EGL_BUFFER_AGE_KHR), age);
        OK(frame % 2 ? eglSwapBuffers(dpy, window)
                     : eglSwapBuffersWithDamageKHR(dpy, window, NULL, 0));
    }
}

TEST(a_preserved_window_has_age_one_and_no_damage_region)
{
    EGLSurface window = lock_window(EGL_BUFFER_PRESERVED);
    for (int frame = 0; frame < 4; frame++) {
        EQ(query(window, EGL_BUFFER_AGE_KHR), frame > 0);
        FAILS(eglSetDamageRegionKHR(dpy, window, NULL, 0), EGL_BAD_MATCH);
        CHECK(strstr(scanout_error_message(), "eglSwapBuffersWithDamageKHR"));
        paint(window, RED);
        OK(eglSwapBuffers(dpy, window));
    }
}

TEST(the_damage_region_is_set_once_a_frame_and_after_the_age)
{
    EGLSurface window = lock_window(EGL_BUFFER_DESTROYED);
    for (int frame = 0; frame < 3; frame++) {
        FAILS(eglQuerySurface(dpy, window, EGL_BUFFER_AGE_KHR, NULL), EGL_BAD_PARAMETER);
        FAILS(eglSetDamageRegionKHR(dpy, window, NULL, 0), EGL_BAD_ACCESS);
        query(window, EGL_BUFFER_AGE_KHR);
        FAILS(eglSetDamageRegionKHR(dpy, window, NULL, 1), EGL_BAD_PARAMETER);
        FAILS(eglSetDamageRegionKHR(dpy, window, RECTS(0, 0, 1, 1), -1), EGL_BAD_PARAMETER);
        OK(eglSetDamageRegionKHR(dpy, window, RECTS(0, 0, 1, 1), 1));
        FAILS(eglSetDamageRegionKHR(dpy, window, NULL, 0), EGL_BAD_ACCESS);
        OK(frame ? eglSwapBuffersWithDamageKHR(dpy, window, NULL, 0) : eglSwapBuffers(dpy, window));
    }
}

TEST(only_windows_have_an_age_and_a_damage_region_without_a_context)
{
    EGLSurface pbuffer = lock_pbuffer(1, 1);
    EGLint age = UNTOUCHED;
    FAILS(eglQuerySurface(dpy, pbuffer, EGL_BUFFER_AGE_KHR, &age), EGL_BAD_SURFACE);
    EQ(age, UNTOUCHED);
    FAILS(eglSetDamageRegionKHR(dpy, pbuffer, NULL, 0), EGL_BAD_MATCH);
}

/* A window whose buffers all hold `colour`, with its age queried. */
static EGLSurface settled_window(uint32_t colour)
{
    EGLSurface window = lock_window(EGL_BUFFER_DESTROYED);
    for (int frame = 0; frame < 4; frame++) {
        paint(window, colour);
        OK(eglSwapBuffers(dpy, window));
    }
    CHECK(query(window, EGL_BUFFER_AGE_KHR) > 0);
    return window;
}

TEST(old_pixels_stay_inside_and_outside_the_damage_region)
{
    EGLSurface window = settled_window(BLUE);
    int height = query(window, EGL_HEIGHT);
    /* Two rectangles overlap, one sticks out, and the last is beyond the count. */
    EGLint rects[] = {0, 0, 8, 8, 4, 4, 8, 8, -5, height - 2, 7, INT_MAX, 30, 30, 9, 9};
    OK(eglSetDamageRegionKHR(dpy, window, rects, 3));
    paint_box(window, 0, height - 2, 2, RED);
    paint_box(window, 0, 0, 2, GREEN);
    OK(eglSwapBuffers(dpy, window));
    CHECK(shown(window, 1, height - 1) == RED && shown(window, 1, 1) == GREEN);
    CHECK(shown(window, 5, height - 5) == BLUE && shown(window, 50, 50) == BLUE);
}

TEST(no_rectangles_mean_everything_and_empty_ones_mean_nothing)
{
    EGLSurface window = settled_window(BLUE);
    OK(eglSetDamageRegionKHR(dpy, window, RECTS(-9, -9, 5, 5, 3, 3, 0, 0), 2));
    OK(eglSwapBuffers(dpy, window));
    EQ(shown(window, 3, 3), BLUE);
    query(window, EGL_BUFFER_AGE_KHR);
    OK(eglSetDamageRegionKHR(dpy, window, MADE_UP, 0));
    paint(window, RED);
    OK(eglSwapBuffersWithDamageKHR(dpy, window, MADE_UP, 0));
    EQ(shown(window, 50, 50), RED);
    paint(window, GREEN);
    OK(eglSwapBuffers(dpy, window));
    EQ(shown(window, 50, 50), GREEN);
}

TEST(a_resize_resets_the_age_and_keeps_what_the_age_promised)
{
    EGLSurface window = settled_window(BLUE);
    OK(eglSetDamageRegionKHR(dpy, window, RECTS(0, 0, 8, 8), 1));
    change_mode();
    EQ(query(window, EGL_BUFFER_AGE_KHR), 0);
    EQ(locked_pixel(window, 50, 50), BLUE);
    OK(eglSwapBuffersWithDamageKHR(dpy, window, RECTS(0, 0, 8, 8), 1));
    EQ(shown(window, 50, 50), BLUE);
}

/* Only reported damage is copied forward, so a box reported in the wrong place would vanish. */
TEST(swap_damage_counts_from_the_bottom_left)
{
    EGLSurface window = lock_window(EGL_BUFFER_PRESERVED);
    int height = query(window, EGL_HEIGHT);
    for (int frame = 0; frame < 4; frame++) {
        paint(window, BLUE);
        OK(eglSwapBuffers(dpy, window));
    }
    for (int frame = 0; frame < 6; frame++) {
        EGLint *box = RECTS(10 * frame, height - 7, 4, 4);
        paint_box(window, 10 * frame, 3, 4, RED);
        OK(frame % 2 ? eglSwapBuffersWithDamageKHR(dpy, window, box, 1)
                     : eglSwapBuffersWithDamageEXT(dpy, window, box, 1));
        for (int x = 0; x <= 10 * frame; x += 10)
            CHECK(shown(window, x, 3) == RED && shown(window, x + 3, 6) == RED);
    }
}

TEST(swap_damage_may_be_absurd_but_not_missing)
{
    EGLSurface window = lock_window(EGL_BUFFER_PRESERVED);
    EGLint wild[] = {INT_MAX, INT_MAX, INT_MAX, INT_MAX, INT_MIN, INT_MIN, INT_MIN, INT_MIN,
                     5,       5,       -9,      -9,      -9,      -9,      INT_MAX, INT_MAX};
    paint(window, BLUE);
    OK(eglSwapBuffers(dpy, window));
    paint(window, RED);
    FAILS(eglSwapBuffersWithDamageKHR(dpy, window, NULL, 1), EGL_BAD_PARAMETER);
    FAILS(eglSwapBuffersWithDamageKHR(dpy, window, wild, -1), EGL_BAD_PARAMETER);
    EQ(shown(window, 0, 0), BLUE);
    OK(eglSwapBuffersWithDamageKHR(dpy, window, wild, 4));
    OK(eglSwapBuffersWithDamageKHR(dpy, window, wild, 3));
    EQ(shown(window, 0, 0), RED);
}

TEST(a_lock_is_spared_copying_what_it_will_repaint)
{
    EGLDisplay usual = dpy;
    set_variable("SCANOUT_SHADOW", "off");
    dpy = headless_display();
    EGLSurface window = lock_window(EGL_BUFFER_PRESERVED);
    for (int frame = 0; frame < 3; frame++) {
        paint(window, frame < 2 ? BLUE : RED);
        OK(eglSwapBuffers(dpy, window));
    }
    FAILS(scanout_will_repaint(dpy, window, NULL, 1), EGL_BAD_PARAMETER);
    FAILS(scanout_will_repaint(dpy, lock_pbuffer(1, 1), NULL, 0), EGL_BAD_MATCH);
    OK(scanout_will_repaint(dpy, window, NULL, 0));
    OK(scanout_will_repaint(dpy, window, RECTS(2, 0, 4, 4, INT_MAX, INT_MIN, INT_MAX, 9), 2));
    struct bitmap bitmap = map(window, NULL);
    FAILS(scanout_will_repaint(dpy, window, NULL, 0), EGL_BAD_ACCESS);
    CHECK(pixel(&bitmap, 2, 0) == BLUE && pixel(&bitmap, 5, 3) == BLUE);
    CHECK(pixel(&bitmap, 1, 0) == RED && pixel(&bitmap, 5, 4) == RED);
    fill(&bitmap, 2, 0, 4, 4, GREEN);
    OK(eglUnlockSurfaceKHR(dpy, window));
    OK(eglSwapBuffers(dpy, window));
    /* scanout_will_repaint applied to that one lock only. */
    EQ(locked_pixel(window, 2, 0), GREEN);
    dpy = usual;
}
