/* scanout.h: outputs, modes, events, the cursor, power and screenshots. */
#include "../check.h"

#include <math.h>
#include <poll.h>
#include <stdatomic.h>

TEST(outputs_and_modes_are_listed_and_set)
{
    struct scanout_output output;
    struct scanout_mode modes[2];
    EGLint count, total;
    lock_window(EGL_BUFFER_PRESERVED);
    OK(scanout_get_outputs(dpy, &output, sizeof output, 1, &count));
    CHECK(count == 1 && output.connected && output.name[0] && output.refresh_millihertz > 0);
    OK(scanout_get_modes(dpy, output.name, NULL, 0, 0, &total));
    OK(scanout_get_modes(dpy, output.name, modes, sizeof *modes, 2, &count));
    CHECK(total > 2 && count == 2);
    FAILS(scanout_get_modes(dpy, "DP-99", NULL, 0, 0, &count), EGL_BAD_PARAMETER);
    FAILS(scanout_set_mode(dpy, NULL, "7x7"), EGL_BAD_PARAMETER);
    FAILS(scanout_set_mode(dpy, NULL, "\xff"), EGL_BAD_PARAMETER);
    FAILS(scanout_set_mode(dpy, NULL, NULL), EGL_BAD_PARAMETER);

    struct scanout_mode mode = change_mode();
    struct scanout_event event = await_event(SCANOUT_EVENT_RESIZED);
    CHECK(event.width == mode.width && event.height == mode.height);
    EQ(strcmp(event.output, output.name), 0);
    OK(scanout_get_outputs(dpy, &output, sizeof output, 1, &count));
    CHECK(output.width == mode.width && output.refresh_millihertz == mode.refresh_millihertz);
}

TEST(a_mode_is_set_by_its_struct_and_the_id_of_its_output)
{
    struct scanout_output output;
    struct scanout_mode modes[2];
    EGLint count;
    dpy = headless_display();
    lock_window(EGL_BUFFER_PRESERVED);
    OK(scanout_get_outputs(dpy, &output, sizeof output, 1, &count));
    OK(scanout_get_modes(dpy, output.name, modes, sizeof *modes, 2, &count));
    CHECK(output.width != modes[1].width);
    FAILS(scanout_set_output_mode(dpy, 0, &modes[1], sizeof *modes), EGL_BAD_PARAMETER);
    FAILS(scanout_set_output_mode(dpy, output.id, NULL, sizeof *modes), EGL_BAD_PARAMETER);
    OK(scanout_set_output_mode(dpy, output.id, &modes[1], sizeof *modes));
    EQ(await_event(SCANOUT_EVENT_RESIZED).width, modes[1].width);
}

TEST(a_primary_plane_lists_xrgb8888_in_plain_rows)
{
    static struct scanout_plane_format formats[1024];
    EGLint count, total, found = 0;
    lock_window(EGL_BUFFER_PRESERVED);
    OK(scanout_get_plane_formats(dpy, NULL, 0, 0, &total));
    OK(scanout_get_plane_formats(dpy, formats, sizeof *formats, COUNT(formats), &count));
    EQ(count, total);
    for (int i = 0; i < count; i++)
        found += formats[i].kind == SCANOUT_PLANE_PRIMARY && formats[i].plane_id &&
                 formats[i].format == SCANOUT_FORMAT_XRGB8888 && formats[i].modifier == 0;
    CHECK(found > 0);
}

TEST(a_flip_has_its_refresh_count_and_is_synchronised)
{
    struct scanout_event flips[3];
    dpy = headless_display();
    EGLSurface window = lock_window(EGL_BUFFER_PRESERVED);
    for (int i = 0; i < COUNT(flips); i++) {
        paint(window, RED);
        OK(eglSwapBuffers(dpy, window));
        flips[i] = await_event(SCANOUT_EVENT_FLIPPED);
    }
    /* The first frame is shown by a mode set. */
    CHECK(!flips[0].synchronised && flips[0].sequence == 0);
    CHECK(flips[1].synchronised && flips[2].sequence > flips[1].sequence);
}

TEST(structs_may_be_larger_than_the_library_knows)
{
    struct {
        struct scanout_mode known;
        int32_t newer;
    } modes[3];
    struct {
        struct scanout_display_options known;
        const char *newer;
    } options = {0};
    EGLint count = UNTOUCHED;
    memset(modes, 0x5a, sizeof modes);
    FAILS(scanout_get_modes(dpy, NULL, &modes->known, 8, 2, &count), EGL_BAD_PARAMETER);
    CHECK(count == UNTOUCHED && modes[0].known.width == UNTOUCHED);
    OK(scanout_get_modes(dpy, NULL, &modes->known, sizeof *modes, 2, &count));
    EQ(atoi(modes[1].known.name), modes[1].known.width);
    CHECK(modes[1].newer == 0 && modes[2].known.width == UNTOUCHED);

    OK(scanout_display_destroy(scanout_display_create(&options.known, sizeof options)));
    options.newer = "set";
    FAILS(scanout_display_create(&options.known, sizeof options), EGL_BAD_PARAMETER);
    FAILS(scanout_display_create(NULL, sizeof options), EGL_BAD_PARAMETER);
}

TEST(a_flip_makes_the_event_fd_readable)
{
    EGLSurface window = lock_window(EGL_BUFFER_PRESERVED);
    struct pollfd fd = {.events = POLLIN};
    struct scanout_event event;
    OK(scanout_get_event_fd(dpy, &fd.fd));
    do
        OK(scanout_next_event(dpy, 1, &event, sizeof event));
    while (event.type != SCANOUT_EVENT_NONE);
    paint(window, RED);
    OK(eglSwapBuffers(dpy, window));
    EQ(poll(&fd, 1, 60000), 1);
    FAILS(scanout_next_event(dpy, 0, NULL, sizeof event), EGL_BAD_PARAMETER);
    event = await_event(SCANOUT_EVENT_FLIPPED);
    CHECK(event.shown && event.time_ns > 0 && event.output[0]);
}

TEST(swaps_without_a_context_keep_their_own_interval)
{
    EGLSurface window = lock_window(EGL_BUFFER_PRESERVED);
    CHECK(frame_periods_between_flips(window) >= 1);
    OK(scanout_set_swap_interval(dpy, window, 4));
    CHECK(frame_periods_between_flips(window) >= 4);
    dpy = headless_display(); /* small enough for an emulated CPU to outrun */
    window = lock_window(EGL_BUFFER_DESTROYED);
    OK(scanout_set_swap_interval(dpy, window, -7));
    outrun_the_screen(window);
    FAILS(scanout_set_swap_interval(dpy, lock_pbuffer(1, 1), 1), EGL_BAD_MATCH);
}

TEST(injected_input_comes_back_unchanged)
{
    static const struct scanout_event events[] = {
        {.type = SCANOUT_EVENT_DEVICE_ADDED, .text = "Panel"},
        {.type = SCANOUT_EVENT_KEY,
         .state = SCANOUT_STATE_REPEATED,
         .code = 40,
         .keysym = 0xe4,
         .modifiers = SCANOUT_MODIFIER_SHIFT | SCANOUT_MODIFIER_NUM_LOCK,
         .text = "\xc3\xa4"},
        {.type = SCANOUT_EVENT_POINTER_MOVED, .x = 1.5, .y = 2},
        {.type = SCANOUT_EVENT_BUTTON, .state = SCANOUT_STATE_DOWN, .code = 0x110, .x = 3, .y = 4},
        {.type = SCANOUT_EVENT_SCROLL, .x = -15, .y = 30},
        {.type = SCANOUT_EVENT_TOUCH, .state = SCANOUT_STATE_DOWN, .code = 2, .x = 5, .y = 6},
        {.type = SCANOUT_EVENT_TOUCH, .state = SCANOUT_STATE_MOVED, .code = 2, .x = 7, .y = 8},
        {.type = SCANOUT_EVENT_TOUCH, .state = SCANOUT_STATE_CANCELLED, .code = 2},
        {.type = SCANOUT_EVENT_DEVICE_REMOVED, .text = "Panel"},
    };
    uint64_t last_time = 0;
    dpy = headless_display();
    lock_window(EGL_BUFFER_PRESERVED);
    for (int i = 0; i < COUNT(events); i++) {
        OK(scanout_inject_event(dpy, &events[i], sizeof *events));
        struct scanout_event event = await_event(events[i].type);
        memset(event.output, 0, sizeof event.output);
        CHECK(event.time_ns > last_time);
        last_time = event.time_ns;
        event.window_id = event.time_ns = 0;
        EQ(memcmp(&event, &events[i], sizeof event), 0);
    }
    static const struct scanout_event wrong[] = {
        {.type = SCANOUT_EVENT_FLIPPED},
        {.type = SCANOUT_EVENT_KEY, .state = SCANOUT_STATE_MOVED},
        {.type = SCANOUT_EVENT_TOUCH, .x = NAN},
    };
    for (int i = 0; i < COUNT(wrong); i++)
        FAILS(scanout_inject_event(dpy, &wrong[i], sizeof *wrong), EGL_BAD_PARAMETER);
}

static void *wait_for_ever(void *unused)
{
    struct scanout_event event;
    while (scanout_next_event(dpy, -1, &event, sizeof event))
        ;
    EQ(eglGetError(), EGL_NOT_INITIALIZED);
    return unused;
}

TEST(terminating_wakes_a_thread_that_waits_for_events)
{
    pthread_t waiter;
    EQ(pthread_create(&waiter, NULL, wait_for_ever, NULL), 0);
    EGLSurface window = lock_window(EGL_BUFFER_PRESERVED);
    OK(eglSwapBuffers(dpy, window));
    OK(scanout_finish(dpy, window));
    OK(eglTerminate(dpy));
    EQ(pthread_join(waiter, NULL), 0);
}

static atomic_int swaps;

static void *swap_slowly(void *window)
{
    while (swaps < 1000 && eglSwapBuffers(dpy, window))
        swaps++;
    return NULL;
}

/* The other thread spends nearly all its time blocked in a swap. If a swap held up our calls, the
 * thread would finish one swap for each of these 250 calls. */
TEST(a_blocked_swap_does_not_stall_other_threads)
{
    EGLSurface window = lock_window(EGL_BUFFER_PRESERVED), pbuffer = lock_pbuffer(1, 1);
    pthread_t swapper;
    OK(scanout_set_swap_interval(dpy, window, 15));
    swaps = 0;
    EQ(pthread_create(&swapper, NULL, swap_slowly, window), 0);
    while (swaps < 2)
        usleep(1000);
    for (int i = 0; i < 50; i++) {
        EGLint count;
        OK(eglLockSurfaceKHR(dpy, pbuffer, NULL));
        OK(eglUnlockSurfaceKHR(dpy, pbuffer));
        OK(scanout_get_outputs(dpy, NULL, 0, 0, &count));
        OK(eglDestroySurface(dpy, lock_pbuffer(1, 1)));
        usleep(100); /* so that an unfair lock would change hands */
    }
    CHECK(atomic_exchange(&swaps, 1000) < 45);
    EQ(pthread_join(swapper, NULL), 0);
}

TEST(the_cursor_never_enters_the_programs_buffer)
{
    static uint32_t arrow[257];
    EGLSurface window = lock_window(EGL_BUFFER_PRESERVED);
    EGLNativePixmapType good = scanout_pixmap_create(arrow, 8, 8, 32, SCANOUT_FORMAT_ARGB8888);
    EGLNativePixmapType wide = scanout_pixmap_create(arrow, 257, 1, 1028, SCANOUT_FORMAT_ARGB8888);
    memset(arrow, 0xff, sizeof arrow);
    paint(window, BLUE);
    FAILS(scanout_set_cursor(dpy, window, wide, 0, 0), EGL_BAD_PARAMETER);
    FAILS(scanout_set_cursor(dpy, window, 0x1234, 0, 0), EGL_BAD_NATIVE_PIXMAP);
    OK(scanout_set_cursor(dpy, window, good, 0, 0));
    CHECK(scanout_pixmap_destroy(good) && scanout_pixmap_destroy(wide));
    OK(scanout_move_cursor(dpy, window, 20, 20));
    OK(eglSwapBuffers(dpy, window));
    EQ(locked_pixel(window, 22, 22), BLUE);
    double scale = 0;
    OK(scanout_get_scale(dpy, window, &scale));
    CHECK(scale == 1);
    OK(scanout_set_mouse_arrow(dpy, window));
    FAILS(scanout_set_mouse_arrow(dpy, EGL_NO_SURFACE), EGL_BAD_SURFACE);
    OK(scanout_set_cursor(dpy, window, 0, 0, 0));
}

TEST(frames_are_not_shown_while_the_power_is_off)
{
    EGLSurface window = lock_window(EGL_BUFFER_PRESERVED);
    OK(scanout_set_power(dpy, NULL, EGL_FALSE));
    OK(eglSwapBuffers(dpy, window));
    CHECK(!await_event(SCANOUT_EVENT_FLIPPED).shown);
    OK(scanout_set_power(dpy, NULL, EGL_TRUE));
    do
        OK(eglSwapBuffers(dpy, window));
    while (!await_event(SCANOUT_EVENT_FLIPPED).shown);
    FAILS(scanout_set_power(dpy, "DP-99", EGL_TRUE), EGL_BAD_PARAMETER);
    FAILS(scanout_set_brightness(dpy, NULL, 1.5), EGL_BAD_PARAMETER);
    FAILS(scanout_set_brightness(dpy, NULL, NAN), EGL_BAD_PARAMETER);
    OK(scanout_heartbeat(dpy));
}

TEST(a_swap_to_a_screen_that_is_off_is_in_the_screenshot_and_not_on_the_screen)
{
    static uint32_t last_frame[120][160];
    dpy = headless_display();
    EGLNativePixmapType pixmap = pixmap_over(*last_frame, 160, 120);
    EGLSurface window = lock_window(EGL_BUFFER_PRESERVED);
    paint(window, RED);
    OK(eglSwapBuffers(dpy, window));
    EQ(shown(window, 0, 0), RED);
    OK(scanout_set_power(dpy, NULL, EGL_FALSE));
    paint(window, GREEN);
    OK(eglSwapBuffers(dpy, window));
    EQ(shown(window, 0, 0), DARK);
    OK(scanout_screenshot(dpy, window, pixmap));
    EQ(last_frame[0][0] & WHITE, GREEN);
    OK(scanout_set_power(dpy, NULL, EGL_TRUE));
    EQ(shown(window, 0, 0), GREEN);
    FAILS(scanout_read_screen(dpy, "DP-99", pixmap), EGL_BAD_PARAMETER);
    OK(scanout_pixmap_destroy(pixmap));
    FAILS(scanout_read_screen(dpy, NULL, pixmap), EGL_BAD_NATIVE_PIXMAP);
}

TEST(the_idle_timeout_turns_the_screen_off)
{
    EGLSurface window = lock_window(EGL_BUFFER_PRESERVED);
    FAILS(scanout_set_idle_timeout(dpy, -1), EGL_BAD_PARAMETER);
    OK(scanout_set_idle_timeout(dpy, 20));
    do
        OK(eglSwapBuffers(dpy, window));
    while (await_event(SCANOUT_EVENT_FLIPPED).shown);
    OK(scanout_set_idle_timeout(dpy, 0));
}

TEST(a_screenshot_is_saved_as_a_png)
{
    EGLSurface window = lock_window(EGL_BUFFER_PRESERVED);
    char path[] = "/tmp/scanout-XXXXXX", magic[4];
    uint32_t memory;
    EGLNativePixmapType tiny = pixmap_over(&memory, 1, 1);
    int fd = mkstemp(path);
    paint(window, RED);
    OK(eglSwapBuffers(dpy, window));
    OK(scanout_save_screenshot(dpy, window, path));
    FILE *file = fopen(path, "rb");
    CHECK(fread(magic, 4, 1, file) == 1 && !memcmp(magic, "\x89PNG", 4));
    CHECK(!fclose(file) && !close(fd) && !unlink(path));
    FAILS(scanout_save_screenshot(dpy, window, "/dev/null/\x1b.png"), EGL_BAD_ACCESS);
    CHECK(strstr(scanout_error_message(), "/dev/null/") && !strchr(scanout_error_message(), 0x1b));
    FAILS(scanout_save_screenshot(dpy, window, NULL), EGL_BAD_PARAMETER);
    FAILS(scanout_screenshot(dpy, window, tiny), EGL_BAD_MATCH);
    OK(scanout_pixmap_destroy(tiny));
}
