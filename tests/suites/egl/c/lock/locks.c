/* EGL_KHR_lock_surface, 2 and 3. */
#include "../check.h"

#include <sys/mman.h>

static const struct {
    uint32_t format;
    int bits, red, green, blue, alpha;
} layouts[] = {
    {SCANOUT_FORMAT_XRGB8888, 32, 16, 8, 0, 0},  {SCANOUT_FORMAT_ARGB8888, 32, 16, 8, 0, 24},
    {SCANOUT_FORMAT_RGB565, 16, 11, 5, 0, 0},    {SCANOUT_FORMAT_XBGR8888, 32, 0, 8, 16, 0},
    {SCANOUT_FORMAT_ABGR8888, 32, 0, 8, 16, 24}, {SCANOUT_FORMAT_BGRX8888, 32, 8, 16, 24, 0},
    {SCANOUT_FORMAT_RGB888, 24, 16, 8, 0, 0},    {SCANOUT_FORMAT_BGR888, 24, 0, 8, 16, 0},
};

TEST(the_pixel_layout_can_be_queried_before_during_and_after_a_lock)
{
    for (int i = 0; i < COUNT(layouts); i++) {
        EGLSurface surface = eglCreatePbufferSurface(dpy, lock_config(layouts[i].format), NULL);
        for (int stage = 0; stage < 3; stage++) {
            EQ(query(surface, EGL_BITMAP_ORIGIN_KHR), EGL_UPPER_LEFT_KHR);
            EQ(query(surface, EGL_BITMAP_PIXEL_SIZE_KHR), layouts[i].bits);
            EQ(query(surface, EGL_BITMAP_PIXEL_RED_OFFSET_KHR), layouts[i].red);
            EQ(query(surface, EGL_BITMAP_PIXEL_GREEN_OFFSET_KHR), layouts[i].green);
            EQ(query(surface, EGL_BITMAP_PIXEL_BLUE_OFFSET_KHR), layouts[i].blue);
            EQ(query(surface, EGL_BITMAP_PIXEL_ALPHA_OFFSET_KHR), layouts[i].alpha);
            EQ(query(surface, EGL_BITMAP_PIXEL_LUMINANCE_OFFSET_KHR), 0);
            OK(stage == 1 ? eglUnlockSurfaceKHR(dpy, surface)
                          : eglLockSurfaceKHR(dpy, surface, NULL));
        }
    }
}

TEST(what_is_drawn_by_the_bitmap_queries_is_shown_in_every_format)
{
    for (int i = 0; i < COUNT(layouts); i++) {
        EGLSurface window = eglCreateWindowSurface(dpy, lock_config(layouts[i].format), 0, NULL);
        struct bitmap bitmap = map(window, NULL);
        CHECK(bitmap.pitch >= bitmap.width * bitmap.bytes);
        fill(&bitmap, 0, 0, bitmap.width, bitmap.height, BLUE);
        fill(&bitmap, 0, 0, 1, 1, RED);
        fill(&bitmap, bitmap.width - 1, bitmap.height - 1, 1, 1, GREEN);
        OK(eglUnlockSurfaceKHR(dpy, window));
        OK(eglSwapBuffers(dpy, window));
        CHECK(shown(window, 0, 0) == RED && shown(window, 1, 0) == BLUE);
        EQ(shown(window, bitmap.width - 1, bitmap.height - 1), GREEN);
        OK(eglDestroySurface(dpy, window));
    }
}

TEST(a_lock_maps_the_back_buffer_so_nothing_shows_before_the_swap)
{
    EGLSurface window = lock_window(EGL_BUFFER_PRESERVED);
    paint(window, RED);
    OK(eglSwapBuffers(dpy, window));
    paint(window, GREEN);
    EQ(shown(window, 0, 0), RED);
    OK(eglSwapBuffers(dpy, window));
    EQ(shown(window, 0, 0), GREEN);
}

TEST(a_locked_surface_can_only_be_queried_and_unlocked)
{
    EGLSurface window = lock_window(EGL_BUFFER_DESTROYED);
    query(window, EGL_BUFFER_AGE_KHR);
    struct bitmap bitmap = map(window, NULL);
    uint32_t *memory = malloc(bitmap.width * bitmap.height * 4);
    EGLNativePixmapType pixmap = pixmap_over(memory, bitmap.width, bitmap.height);
    FAILS(eglLockSurfaceKHR(dpy, window, NULL), EGL_BAD_ACCESS);
    FAILS(eglSwapBuffers(dpy, window), EGL_BAD_ACCESS);
    FAILS(eglSwapBuffersWithDamageKHR(dpy, window, NULL, 0), EGL_BAD_ACCESS);
    FAILS(eglSwapBuffersWithDamageEXT(dpy, window, NULL, 0), EGL_BAD_ACCESS);
    FAILS(eglSetDamageRegionKHR(dpy, window, NULL, 0), EGL_BAD_ACCESS);
    FAILS(eglCopyBuffers(dpy, window, pixmap), EGL_BAD_ACCESS);
    FAILS(eglSurfaceAttrib(dpy, window, EGL_SWAP_BEHAVIOR, EGL_BUFFER_PRESERVED), EGL_BAD_ACCESS);
    FAILS(eglBindTexImage(dpy, window, EGL_BACK_BUFFER), EGL_BAD_ACCESS);
    FAILS(eglReleaseTexImage(dpy, window, EGL_BACK_BUFFER), EGL_BAD_ACCESS);
    FAILS(eglDestroySurface(dpy, window), EGL_BAD_ACCESS);
    EQ(query(window, EGL_SWAP_BEHAVIOR), EGL_BUFFER_DESTROYED);
    fill(&bitmap, 0, 0, bitmap.width, bitmap.height, RED);
    OK(eglUnlockSurfaceKHR(dpy, window));
    FAILS(eglUnlockSurfaceKHR(dpy, window), EGL_BAD_ACCESS);
    EQ(copied_pixel(window, 0, 0), RED);
    OK(scanout_pixmap_destroy(pixmap));
    free(memory);
}

TEST(bad_lock_attributes_leave_the_surface_unlocked)
{
    EGLSurface surface = lock_pbuffer(1, 1);
    FAILS(eglLockSurfaceKHR(dpy, surface, LIST(EGL_WIDTH, 1)), EGL_BAD_ATTRIBUTE);
    FAILS(eglLockSurfaceKHR(dpy, surface, LIST(EGL_MAP_PRESERVE_PIXELS_KHR, 2)), EGL_BAD_ATTRIBUTE);
    FAILS(eglLockSurfaceKHR(dpy, surface, LIST(EGL_LOCK_USAGE_HINT_KHR, 4)), EGL_BAD_ATTRIBUTE);
    FAILS(eglUnlockSurfaceKHR(dpy, surface), EGL_BAD_ACCESS);
}

TEST(a_buffer_can_be_read_and_written_whatever_the_hint)
{
    EGLSurface window = lock_window(EGL_BUFFER_PRESERVED);
    paint(window, 0);
    for (int hint = 0; hint <= (EGL_READ_SURFACE_BIT_KHR | EGL_WRITE_SURFACE_BIT_KHR); hint++) {
        struct bitmap bitmap = map(window, LIST(EGL_LOCK_USAGE_HINT_KHR, hint));
        EQ(pixel(&bitmap, 5, 5), hint);
        fill(&bitmap, 5, 5, 1, 1, hint + 1);
        OK(eglUnlockSurfaceKHR(dpy, window));
        OK(eglSwapBuffers(dpy, window));
        EQ(shown(window, 5, 5), hint + 1);
    }
}

TEST(map_preserve_pixels_keeps_the_earlier_locks_of_a_frame)
{
    EGLSurface window = lock_window(EGL_BUFFER_DESTROYED);
    for (uint32_t frame = 1; frame <= 4; frame++) {
        paint(window, frame);
        paint_box(window, 0, 0, 2, RED);
        EQ(locked_pixel(window, 2, 2), frame);
        OK(eglSwapBuffers(dpy, window));
        CHECK(shown(window, 1, 1) == RED && shown(window, 2, 2) == frame);
    }
}

TEST(a_lockable_window_is_preserved_by_default)
{
    EGLSurface window = eglCreateWindowSurface(dpy, lock_config(SCANOUT_FORMAT_XRGB8888), 0, NULL);
    EQ(query(window, EGL_SWAP_BEHAVIOR), EGL_BUFFER_PRESERVED);
    for (int frame = 0; frame < 5; frame++) {
        struct bitmap bitmap = map(window, LIST(EGL_MAP_PRESERVE_PIXELS_KHR, EGL_FALSE));
        for (int earlier = 0; earlier < frame; earlier++)
            EQ(pixel(&bitmap, earlier, 0), RED);
        fill(&bitmap, frame, 0, 1, 1, RED);
        OK(eglUnlockSurfaceKHR(dpy, window));
        OK(eglSwapBuffers(dpy, window));
    }
}

TEST(swap_behavior_is_set_at_creation_and_can_be_changed)
{
    EGLSurface window = lock_window(EGL_BUFFER_DESTROYED);
    CHECK(config_attribute(lock_config(SCANOUT_FORMAT_XRGB8888), EGL_SURFACE_TYPE) &
          EGL_SWAP_BEHAVIOR_PRESERVED_BIT);
    EQ(query(window, EGL_SWAP_BEHAVIOR), EGL_BUFFER_DESTROYED);
    for (uint32_t colour = 1; colour <= 4; colour++) {
        paint(window, colour);
        if (colour == 4)
            OK(eglSurfaceAttrib(dpy, window, EGL_SWAP_BEHAVIOR, EGL_BUFFER_PRESERVED));
        OK(eglSwapBuffers(dpy, window));
    }
    EQ(query(window, EGL_SWAP_BEHAVIOR), EGL_BUFFER_PRESERVED);
    /* The swap preserved the frame, whatever is set afterwards. */
    OK(eglSurfaceAttrib(dpy, window, EGL_SWAP_BEHAVIOR, EGL_BUFFER_DESTROYED));
    EQ(locked_pixel(window, 9, 9), 4);
}

TEST(pointer_and_pitch_need_a_lock_and_hold_still_during_it)
{
    EGLSurface window = lock_window(EGL_BUFFER_PRESERVED);
    for (int frame = 0; frame < 2; frame++) {
        EGLint value = UNTOUCHED;
        EGLAttribKHR wide = UNTOUCHED;
        FAILS(eglQuerySurface(dpy, window, EGL_BITMAP_POINTER_KHR, &value), EGL_BAD_ACCESS);
        FAILS(eglQuerySurface(dpy, window, EGL_BITMAP_PITCH_KHR, &value), EGL_BAD_ACCESS);
        FAILS(eglQuerySurface64KHR(dpy, window, EGL_BITMAP_POINTER_KHR, &wide), EGL_BAD_ACCESS);
        FAILS(eglQuerySurface64KHR(dpy, window, EGL_BITMAP_PITCH_KHR, &wide), EGL_BAD_ACCESS);
        CHECK(value == UNTOUCHED && wide == UNTOUCHED);
        struct bitmap bitmap = map(window, NULL);
        OK(eglQuerySurface64KHR(dpy, window, EGL_BITMAP_POINTER_KHR, &wide));
        EQ(wide, bitmap.pixels);
        EQ(query(window, EGL_BITMAP_PITCH_KHR), bitmap.pitch);
        OK(eglUnlockSurfaceKHR(dpy, window));
    }
}

TEST(the_wide_query_answers_every_attribute)
{
    EGLint names[] = {EGL_WIDTH,
                      EGL_HEIGHT,
                      EGL_CONFIG_ID,
                      EGL_HORIZONTAL_RESOLUTION,
                      EGL_SWAP_BEHAVIOR,
                      EGL_BITMAP_PITCH_KHR,
                      EGL_BITMAP_PIXEL_SIZE_KHR};
    EGLSurface surface = lock_pbuffer(5, 3);
    EGLAttribKHR wide;
    OK(eglLockSurfaceKHR(dpy, surface, NULL));
    for (int i = 0; i < COUNT(names); i++) {
        OK(eglQuerySurface64KHR(dpy, surface, names[i], &wide));
        EQ(wide, query(surface, names[i]));
    }
    FAILS(eglQuerySurface64KHR(dpy, surface, EGL_RED_SIZE, &wide), EGL_BAD_ATTRIBUTE);
}

/* Memory that is above 4 GiB wherever there is such a place. */
static uint32_t *high_page(void)
{
    void *page = mmap((void *)(uintptr_t)0x7000000000, 4096, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(page != MAP_FAILED);
    return page;
}

TEST(the_pointer_fits_an_eglint_for_every_kind_of_surface)
{
    uint32_t *memory = high_page();
    EGLNativePixmapType pixmap = pixmap_over(memory, 4, 4);
    EGLSurface surfaces[] = {
        lock_window(EGL_BUFFER_PRESERVED), lock_pbuffer(4, 4),
        eglCreatePixmapSurface(dpy, lock_config(SCANOUT_FORMAT_XRGB8888), pixmap, NULL)};
    for (int i = 0; i < COUNT(surfaces); i++) {
        paint(surfaces[i], BLUE);
        for (int frame = 0; frame < 3; frame++) {
            OK(eglLockSurfaceKHR(dpy, surfaces[i], LIST(EGL_MAP_PRESERVE_PIXELS_KHR, EGL_TRUE)));
            uint32_t *pixels = (uint32_t *)(intptr_t)query(surfaces[i], EGL_BITMAP_POINTER_KHR);
            EQ(pixels[frame] & WHITE, BLUE);
            pixels[frame] = RED;
            OK(eglUnlockSurfaceKHR(dpy, surfaces[i]));
            OK(eglSwapBuffers(dpy, surfaces[i]));
            EQ(copied_pixel(surfaces[i], frame, 0), RED);
        }
    }
    EQ(memory[2] & WHITE, RED);
    OK(scanout_pixmap_destroy(pixmap));
    munmap(memory, 4096);
}

TEST(a_pointer_that_cannot_be_mapped_low_is_refused_and_never_truncated)
{
    uint32_t *memory = high_page();
    EGLNativePixmapType pixmap = pixmap_over(memory, 4, 4);
    EGLSurface surface =
        eglCreatePixmapSurface(dpy, lock_config(SCANOUT_FORMAT_XRGB8888), pixmap, NULL);
    EGLint value = UNTOUCHED;
    EQ(map(surface, NULL).pixels, memory);
    if (sizeof(void *) > sizeof(EGLint)) {
        FAILS(eglQuerySurface(dpy, surface, EGL_BITMAP_POINTER_KHR, &value), EGL_BAD_ACCESS);
        EQ(value, UNTOUCHED);
    } else {
        EQ(query(surface, EGL_BITMAP_POINTER_KHR), memory);
    }
    OK(eglUnlockSurfaceKHR(dpy, surface));
    OK(scanout_pixmap_destroy(pixmap));
    munmap(memory, 4096);
}

TEST(unlock_fails_after_a_mode_change_and_still_unlocks)
{
    EGLSurface window = lock_window(EGL_BUFFER_PRESERVED);
    paint(window, RED);
    OK(eglSwapBuffers(dpy, window));
    struct bitmap bitmap = map(window, NULL);
    struct scanout_mode mode = change_mode();
    CHECK(query(window, EGL_WIDTH) == bitmap.width && query(window, EGL_HEIGHT) == bitmap.height);
    EQ(query(window, EGL_BITMAP_POINTER_KHR), bitmap.pixels);
    fill(&bitmap, 0, 0, bitmap.width, bitmap.height, GREEN);
    FAILS(eglUnlockSurfaceKHR(dpy, window), EGL_BAD_ACCESS);

    bitmap = map(window, NULL);
    CHECK(bitmap.width == mode.width && bitmap.height == mode.height);
    EQ(query(window, EGL_BUFFER_AGE_KHR), 0);
    fill(&bitmap, 0, 0, bitmap.width, bitmap.height, BLUE);
    OK(eglUnlockSurfaceKHR(dpy, window));
    OK(eglSwapBuffers(dpy, window));
    EQ(shown(window, mode.width - 1, mode.height - 1), BLUE);
}

TEST(an_unlocked_window_follows_its_output_and_keeps_the_overlap)
{
    EGLSurface window = lock_window(EGL_BUFFER_PRESERVED);
    paint(window, RED);
    struct scanout_mode mode = change_mode();
    CHECK(query(window, EGL_WIDTH) == mode.width && query(window, EGL_HEIGHT) == mode.height);
    OK(eglSwapBuffers(dpy, window));
    EQ(shown(window, 50, 50), RED);
}

static void terminate(void *unused)
{
    (void)unused;
    OK(eglTerminate(dpy));
}

TEST(memory_stays_mapped_when_another_thread_terminates_during_a_lock)
{
    EGLSurface surfaces[] = {lock_window(EGL_BUFFER_PRESERVED), lock_pbuffer(64, 64)};
    struct bitmap bitmaps[] = {map(surfaces[0], NULL), map(surfaces[1], NULL)};
    in_thread(terminate, NULL);
    OK(eglInitialize(dpy, NULL, NULL));
    EGLSurface window = lock_window(EGL_BUFFER_PRESERVED);
    paint(window, GREEN);
    OK(eglSwapBuffers(dpy, window));
    for (int i = 0; i < COUNT(surfaces); i++) {
        unsigned char resident;
        fill(&bitmaps[i], 0, 0, bitmaps[i].width, bitmaps[i].height, RED);
        EQ(pixel(&bitmaps[i], 63, 63), RED);
        FAILS(eglUnlockSurfaceKHR(dpy, surfaces[i]), EGL_BAD_SURFACE);
        EQ(mincore(bitmaps[i].pixels, 1, &resident), -1);
    }
    EQ(shown(window, 0, 0), GREEN);
}
