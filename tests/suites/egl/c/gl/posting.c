/* GL windows: swaps, buffer age, damage, and locks on the same surface. */
#include "gl.h"

TEST(a_swap_shows_what_gl_drew_the_right_way_up)
{
    EGLConfig configs[] = {GL_ONLY, BOTH, choose(LIST(ES2)), choose(LIST(ES2, EGL_ALPHA_SIZE, 8)),
                           choose(LIST(ES2, EGL_RED_SIZE, 8, EGL_SAMPLES, most_samples()))};
    for (int i = 0; i < COUNT(configs); i++) {
        EGLSurface window = new_window(configs[i]);
        use(window);
        clear(BLUE);
        OK(eglSwapBuffers(dpy, window));
        clear(GREEN);
        clear_box(0, 0, 4, RED);
        glFinish();
        EQ(shown(window, 0, 0), BLUE);
        OK(eglSwapBuffers(dpy, window));
        EQ(shown(window, 0, 0), GREEN);
        uint32_t corner = shown(window, 0, query(window, EGL_HEIGHT) - 1);
        /* On QEMU's emulated CPU, a multisampled box comes out with three samples of four. */
        CHECK(corner == RED || (gl_integer(GL_SAMPLES) == 4 && corner == 0xbf4000));
        OK(eglDestroySurface(dpy, window));
    }
}

TEST(copying_a_gl_surface_flushes_it_and_leaves_it_unchanged)
{
    EGLSurface surfaces[] = {new_window(GL_ONLY), new_pbuffer(GL_ONLY), new_pbuffer(BOTH)};
    for (int i = 0; i < COUNT(surfaces); i++) {
        use(surfaces[i]);
        clear(GREEN);
        clear_box(0, 0, 4, RED);
        EQ(copied_pixel(surfaces[i], 0, query(surfaces[i], EGL_HEIGHT) - 1), RED);
        CHECK(copied_pixel(surfaces[i], 0, 0) == GREEN && gl_pixel(0, 0) == RED);
    }
    OK(eglSwapBuffers(dpy, surfaces[2]));
    EQ(gl_pixel(0, 0), RED);
}

TEST(a_surface_that_cannot_be_locked_is_posted_only_while_current)
{
    EGLint *preserved = LIST(EGL_SWAP_BEHAVIOR, EGL_BUFFER_PRESERVED);
    FAILS(eglCreateWindowSurface(dpy, GL_ONLY, 0, preserved), EGL_BAD_ATTRIBUTE);
    EGLSurface window = new_window(GL_ONLY);
    EGLint age = UNTOUCHED;
    FAILS(eglLockSurfaceKHR(dpy, window, NULL), EGL_BAD_ACCESS);
    FAILS(eglSwapBuffers(dpy, window), EGL_BAD_SURFACE);
    FAILS(eglCopyBuffers(dpy, window, 0), EGL_BAD_SURFACE);
    FAILS(eglQuerySurface(dpy, window, EGL_BUFFER_AGE_KHR, &age), EGL_BAD_SURFACE);
    EQ(age, UNTOUCHED);
}

TEST(the_swap_interval_is_clamped_and_applies_only_with_a_context)
{
    EGLSurface window = new_window(BOTH);
    EGLContext context = use(window);
    CHECK(frame_periods_between_flips(window) >= 1);
    OK(eglSwapInterval(dpy, 5));
    CHECK(frame_periods_between_flips(window) >= 5);
    /* If this interval were not clamped, the second flip would never come. */
    OK(eglSwapInterval(dpy, INT32_MAX));
    OK(eglSwapBuffers(dpy, window));
    uint64_t first = await_event(SCANOUT_EVENT_FLIPPED).time_ns;
    OK(eglSwapBuffers(dpy, window));
    CHECK(await_event(SCANOUT_EVENT_FLIPPED).time_ns - first > 750000000);
    release();
    CHECK(frame_periods_between_flips(window) < 60);
    OK(eglMakeCurrent(dpy, window, window, context));
    OK(eglSwapInterval(dpy, -1));
    outrun_the_screen(window);
}

TEST(a_gl_window_follows_a_mode_change_by_its_next_swap)
{
    EGLSurface window = new_window(GL_ONLY);
    use(window);
    OK(eglSwapBuffers(dpy, window));
    struct scanout_mode mode = change_mode();
    OK(eglSwapBuffers(dpy, window));
    CHECK(query(window, EGL_WIDTH) == mode.width && query(window, EGL_HEIGHT) == mode.height);
    clear(GREEN);
    OK(eglSwapBuffers(dpy, window));
    EQ(shown(window, mode.width - 1, mode.height - 1), GREEN);
}

TEST(a_preserved_gl_window_keeps_earlier_frames)
{
    EGLSurface window = new_window(GL_ONLY);
    int bottom = query(window, EGL_HEIGHT) - 1;
    use(window);
    OK(eglSurfaceAttrib(dpy, window, EGL_SWAP_BEHAVIOR, EGL_BUFFER_PRESERVED));
    clear(BLUE);
    OK(eglSwapBuffers(dpy, window));
    for (int x = 0; x < 40; x += 10) {
        EQ(query(window, EGL_BUFFER_AGE_KHR), 1);
        FAILS(eglSetDamageRegionKHR(dpy, window, NULL, 0), EGL_BAD_MATCH);
        clear_box(x, 0, 4, RED);
        OK(eglSwapBuffersWithDamageKHR(dpy, window, RECTS(x, 0, 4, 4), 1));
        for (int earlier = 0; earlier <= x; earlier += 10)
            CHECK(shown(window, earlier, bottom) == RED &&
                  shown(window, earlier + 4, bottom) == BLUE);
    }
}

TEST(gl_finds_the_contents_of_the_age_that_it_is_told)
{
    EGLSurface window = new_window(GL_ONLY);
    EGLContext context = use(window);
    for (int frame = 1; frame <= 8; frame++) {
        int age = query(window, EGL_BUFFER_AGE_KHR);
        CHECK(age < frame && (age > 0 || frame <= 4));
        release();
        OK(eglMakeCurrent(dpy, window, window, context));
        EQ(query(window, EGL_BUFFER_AGE_KHR), age);
        OK(eglSetDamageRegionKHR(dpy, window, RECTS(0, 0, 8, 8), age ? 1 : 0));
        if (age)
            CHECK((int)gl_pixel(1, 1) == frame - age && gl_pixel(20, 20) == BLUE);
        else
            clear(BLUE);
        clear_box(0, 0, 8, frame);
        OK(eglSwapBuffers(dpy, window));
        CHECK((int)shown(window, 1, query(window, EGL_HEIGHT) - 1) == frame &&
              shown(window, 1, 1) == BLUE);
    }
}

TEST(age_and_the_damage_region_need_the_current_draw_surface)
{
    EGLSurface window = new_window(GL_ONLY), pbuffer = new_pbuffer(GL_ONLY);
    EGLContext context = use(window);
    EGLint age;
    query(window, EGL_BUFFER_AGE_KHR);
    OK(eglMakeCurrent(dpy, pbuffer, window, context));
    FAILS(eglSetDamageRegionKHR(dpy, window, NULL, 0), EGL_BAD_MATCH);
    FAILS(eglQuerySurface(dpy, window, EGL_BUFFER_AGE_KHR, &age), EGL_BAD_SURFACE);
    OK(eglSwapBuffers(dpy, pbuffer));
    EQ(query(pbuffer, EGL_BUFFER_AGE_KHR), 0);
    FAILS(eglSetDamageRegionKHR(dpy, pbuffer, NULL, 0), EGL_BAD_MATCH);
}

TEST(a_lockable_window_is_context_free_until_made_current_and_again_once_locked)
{
    EGLSurface window =
        eglCreateWindowSurface(dpy, BOTH, 0, LIST(EGL_SWAP_BEHAVIOR, EGL_BUFFER_DESTROYED));
    EGLint age;
    query(window, EGL_BUFFER_AGE_KHR);
    use(window);
    release();
    FAILS(eglQuerySurface(dpy, window, EGL_BUFFER_AGE_KHR, &age), EGL_BAD_SURFACE);
    FAILS(eglSetDamageRegionKHR(dpy, window, NULL, 0), EGL_BAD_MATCH);
    paint(window, RED);
    query(window, EGL_BUFFER_AGE_KHR);
    OK(eglSetDamageRegionKHR(dpy, window, NULL, 0));
}

TEST(a_lock_and_a_context_exclude_each_other)
{
    EGLSurface surface = new_pbuffer(BOTH), other = new_pbuffer(BOTH);
    EGLContext context = use(surface);
    FAILS(eglLockSurfaceKHR(dpy, surface, NULL), EGL_BAD_ACCESS);
    OK(eglMakeCurrent(dpy, other, surface, context));
    FAILS(eglLockSurfaceKHR(dpy, surface, NULL), EGL_BAD_ACCESS);
    release();
    OK(eglLockSurfaceKHR(dpy, surface, NULL));
    FAILS(eglMakeCurrent(dpy, surface, other, context), EGL_BAD_ACCESS);
    FAILS(eglMakeCurrent(dpy, other, surface, context), EGL_BAD_ACCESS);
    paint(other, RED);
}

TEST(gl_and_locks_each_see_what_the_other_drew)
{
    EGLSurface surfaces[] = {new_pbuffer(BOTH), new_window(BOTH)};
    for (int i = 0; i < COUNT(surfaces); i++) {
        EGLSurface surface = surfaces[i];
        int top = query(surface, EGL_HEIGHT) - 1;
        paint(surface, BLUE);
        for (int x = 0; x < 12; x += 4) {
            paint_box(surface, x, 0, 2, RED);
            OK(eglSwapBuffers(dpy, surface));
            use(surface);
            CHECK(gl_pixel(x, top) == RED && gl_pixel(x, 0) == BLUE);
            clear_box(x, 0, 2, GREEN);
            release();
            if (x == 4)
                OK(eglSwapBuffers(dpy, surface));
            CHECK(locked_pixel(surface, x, top) == GREEN && locked_pixel(surface, 0, 0) == RED);
        }
    }
    use(surfaces[1]);
    clear_box(0, 0, 2, WHITE);
    release();
    OK(eglSwapBuffers(dpy, surfaces[1]));
    EQ(shown(surfaces[1], 0, query(surfaces[1], EGL_HEIGHT) - 1), WHITE);
    EQ(shown(surfaces[1], 8, 0), RED);
}

TEST(swaps_and_copies_leave_the_programs_gl_state_and_error_alone)
{
    EGLSurface window = new_window(BOTH);
    GLuint framebuffer, buffer;
    use(window);
    clear(GREEN);
    glGenFramebuffers(1, &framebuffer);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    glGenBuffers(1, &buffer);
    glBindBuffer(GL_PIXEL_PACK_BUFFER, buffer);
    glPixelStorei(GL_PACK_ROW_LENGTH, 7);
    glEnable(0x1234);
    EQ(copied_pixel(window, 9, 9), GREEN);
    OK(eglSwapBuffers(dpy, window));
    EQ(shown(window, 9, 9), GREEN);
    EQ(glGetError(), GL_INVALID_ENUM);
    EQ(glGetError(), GL_NO_ERROR);
    EQ(gl_integer(GL_READ_FRAMEBUFFER_BINDING), framebuffer);
    EQ(gl_integer(GL_PIXEL_PACK_BUFFER_BINDING), buffer);
    EQ(gl_integer(GL_PACK_ROW_LENGTH), 7);
}

TEST(a_gl_layer_is_blended_over_its_window_and_follows_its_size)
{
    EGLSurface window = lock_window(EGL_BUFFER_PRESERVED), layer;
    EGLConfig config = choose(LIST(ES2, EGL_ALPHA_SIZE, 8));
    paint(window, BLUE);
    OK(eglSwapBuffers(dpy, window));
    OK(layer = eglCreateWindowSurface(dpy, config, scanout_layer_create(window, 8, 8), NULL));
    use(layer);
    for (int side = 20; side <= 40; side += 20) {
        OK(scanout_set_layer_size(dpy, layer, side, side));
        EQ(query(layer, EGL_HEIGHT), side);
        glClearColor(0, 0, 0, 0);
        glClear(GL_COLOR_BUFFER_BIT);
        clear_box(0, 0, 4, RED);
        OK(eglSwapBuffers(dpy, layer));
        CHECK(shown(window, 3, side - 1) == RED && shown(window, 3, side - 5) == BLUE);
    }
}
