/* scanout.h: layers and the buffers that they present, on the simulated screen. */
#include "../check.h"

#include <fcntl.h>
#include <math.h>
#include <sys/mman.h>

static EGLSurface window;
static EGLNativeWindowType natives[520];
static int native_count;

static void open_blue_window(void)
{
    dpy = headless_display();
    window = lock_window(EGL_BUFFER_PRESERVED);
    paint(window, BLUE);
    OK(eglSwapBuffers(dpy, window));
    while (native_count)
        OK(scanout_window_destroy(natives[--native_count]));
}

static EGLSurface try_layer(EGLSurface over, int side)
{
    EGLConfig config = lock_config(SCANOUT_FORMAT_ARGB8888);
    OK(natives[native_count] = scanout_layer_create(over, side, side));
    return eglCreateWindowSurface(dpy, config, natives[native_count++], NULL);
}

static EGLSurface painted_layer(int side, uint32_t colour)
{
    EGLSurface layer;
    OK(layer = try_layer(window, side));
    paint(layer, colour);
    OK(eglSwapBuffers(dpy, layer));
    return layer;
}

static bool is_near(uint32_t got, uint32_t wanted)
{
    for (int shift = 0; shift < 32; shift += 8)
        if (abs((int)(got >> shift & 255) - (int)(wanted >> shift & 255)) > 3)
            return false;
    return true;
}

TEST(a_layer_is_a_window_that_is_placed_cropped_ordered_faded_and_hidden)
{
    open_blue_window();
    EGLSurface red = painted_layer(20, RED), green = painted_layer(10, GREEN);
    EQ(query(red, EGL_WIDTH), 20);
    CHECK(shown(window, 9, 9) == GREEN && shown(window, 19, 19) == RED);
    EQ(shown(window, 20, 20), BLUE);
    OK(scanout_set_layer_order(dpy, green, -1));
    EQ(shown(window, 9, 9), RED);
    OK(scanout_set_layer_destination(dpy, red, 50, 40, 60, 40));
    CHECK(shown(window, 9, 9) == GREEN && shown(window, 109, 79) == RED);
    EQ(shown(window, 110, 79), BLUE);

    paint_box(red, 0, 0, 8, WHITE);
    OK(eglSwapBuffersWithDamageKHR(dpy, red, RECTS(0, 12, 8, 8), 1));
    OK(scanout_set_layer_crop(dpy, red, 0, 0, 8, 8));
    EQ(shown(window, 100, 70), WHITE);
    OK(scanout_set_layer_crop(dpy, red, 0, 0, 0, 0));
    OK(scanout_set_layer_opacity(dpy, red, 0.5));
    CHECK(is_near(shown(window, 100, 70), 0x800080));
    OK(scanout_set_layer_visible(dpy, red, EGL_FALSE));
    EQ(shown(window, 100, 70), BLUE);

    OK(scanout_set_layer_size(dpy, green, 30, 5));
    CHECK(query(green, EGL_WIDTH) == 30 && query(green, EGL_BUFFER_AGE_KHR) == 0);
    OK(eglDestroySurface(dpy, green));
    EQ(shown(window, 0, 0), BLUE);
}

TEST(a_layer_is_turned_mirrored_and_moved_off_the_screen)
{
    /* Where each transform takes a mark that is 4 pixels right of the top left corner. */
    static const int marks[8][2] = {{4, 0},  {19, 4},  {15, 19}, {0, 15},
                                    {15, 0}, {19, 15}, {4, 19},  {0, 4}};
    open_blue_window();
    EGLSurface layer = painted_layer(20, RED);
    paint_box(layer, 4, 0, 1, WHITE);
    OK(eglSwapBuffers(dpy, layer));
    for (int transform = 0; transform < COUNT(marks); transform++) {
        OK(scanout_set_layer_transform(dpy, layer, transform));
        EQ(shown(window, marks[transform][0], marks[transform][1]), WHITE);
    }
    OK(scanout_set_layer_destination(dpy, layer, INT32_MAX, INT32_MIN, 20, 20));
    EQ(shown(window, 10, 10), BLUE);
}

TEST(a_present_that_would_wait_is_refused_and_a_buffer_says_whether_it_is_free)
{
    static const uint32_t pixels[2] = {RED, GREEN};
    struct scanout_buffer_layout layout = {.width = 1, .height = 1,
                                           .format = SCANOUT_FORMAT_XRGB8888};
    uint64_t buffers[2];
    EGLBoolean presented, is_free;
    open_blue_window();
    EGLSurface layer = try_layer(window, 4);
    for (int i = 0; i < 2; i++)
        OK(buffers[i] = scanout_buffer_create(&pixels[i], 4, &layout, sizeof layout));
    /* Each frame now lasts a second, so the loop soon meets one that is still on its way. */
    OK(scanout_set_swap_interval(dpy, layer, 60));
    do
        OK(scanout_try_present(dpy, layer, buffers[0], NULL, 0, &presented));
    while (presented);
    CHECK(scanout_buffer_is_free(buffers[0], &is_free) && !is_free);
    CHECK(scanout_buffer_is_free(buffers[1], &is_free) && is_free);
    OK(scanout_set_swap_interval(dpy, layer, 1));
    EQ(shown(window, 0, 0), RED);
    CHECK(scanout_try_present(dpy, layer, buffers[1], NULL, 0, &presented) && presented);
    EQ(shown(window, 0, 0), GREEN);
    CHECK(scanout_buffer_is_free(buffers[0], &is_free) && is_free);
    FAILS(scanout_buffer_is_free(buffers[0], NULL), EGL_BAD_PARAMETER);
    FAILS(scanout_try_present(dpy, layer, buffers[0], NULL, 0, NULL), EGL_BAD_PARAMETER);
    OK(eglDestroySurface(dpy, layer));
    EQ(shown(window, 0, 0), BLUE);
    CHECK(scanout_buffer_destroy(buffers[0]) && scanout_buffer_destroy(buffers[1]));
    FAILS(scanout_buffer_is_free(buffers[0], &is_free), EGL_BAD_PARAMETER);
}

TEST(a_batch_shows_nothing_until_it_is_committed)
{
    static uint32_t screen[120][160];
    open_blue_window();
    EGLNativePixmapType pixmap = pixmap_over(*screen, 160, 120);
    EGLSurface layer = painted_layer(10, RED);
    uint64_t id;
    OK(scanout_get_layer_id(dpy, layer, &id));
    while (await_event(SCANOUT_EVENT_FLIPPED).layer_id != id)
        ;
    FAILS(scanout_commit_batch(dpy, window), EGL_BAD_ACCESS);
    OK(scanout_begin_batch(dpy, window));
    FAILS(scanout_begin_batch(dpy, window), EGL_BAD_ACCESS);
    paint(layer, GREEN);
    OK(eglSwapBuffers(dpy, layer));
    OK(scanout_set_layer_destination(dpy, layer, 50, 50, 10, 10));
    /* Some refreshes go by, in which a change that was not held back would show. */
    OK(scanout_next_event(dpy, 100, &(struct scanout_event){0}, sizeof(struct scanout_event)));
    OK(scanout_read_screen(dpy, NULL, pixmap));
    CHECK((screen[0][0] & WHITE) == RED && (screen[50][50] & WHITE) == BLUE);
    OK(scanout_commit_batch(dpy, window));
    CHECK(shown(window, 0, 0) == BLUE && shown(window, 50, 50) == GREEN);
    /* A batch that is left open does not hold up eglTerminate. */
    CHECK(scanout_begin_batch(dpy, window) && eglTerminate(dpy));
    OK(scanout_pixmap_destroy(pixmap));
}

TEST(presented_buffers_show_and_are_released_by_the_next)
{
    /* Red in BT.601's full range, and green in two padded rows. */
    static const uint8_t nv12[] = {76, 76, 76, 76, 85, 255};
    static const uint32_t padded[] = {0, GREEN, GREEN, 0, GREEN, GREEN};
    struct scanout_buffer_layout yuv = {.width = 2, .height = 2, .format = SCANOUT_FORMAT_NV12,
                                        .encoding = SCANOUT_ENCODING_BT601,
                                        .range = SCANOUT_RANGE_FULL};
    struct scanout_buffer_layout rgb = {.width = 2, .height = 2, .format = SCANOUT_FORMAT_XRGB8888,
                                        .planes = 1, .offsets = {4}, .pitches = {12}};
    uint64_t memory, shared;
    open_blue_window();
    EGLSurface layer = try_layer(window, 2);
    int fd = memfd_create("pixels", MFD_CLOEXEC | MFD_ALLOW_SEALING);
    EQ(write(fd, padded, sizeof padded), sizeof padded);
    FAILS(scanout_buffer_create_dma_buf(&fd, 1, &rgb, sizeof rgb), EGL_BAD_PARAMETER);
    EQ(fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK), 0);
    OK(memory = scanout_buffer_create(nv12, sizeof nv12, &yuv, sizeof yuv));
    OK(shared = scanout_buffer_create_dma_buf(&fd, 1, &rgb, sizeof rgb));
    close(fd);
    OK(scanout_set_layer_destination(dpy, layer, 10, 10, 40, 40));

    OK(scanout_present(dpy, layer, memory, NULL, 0, -1));
    CHECK(is_near(shown(window, 30, 30), RED));
    FAILS(scanout_buffer_destroy(memory), EGL_BAD_ACCESS);
    OK(scanout_present(dpy, layer, shared, RECTS(0, 0, 2, 2), 1, -1));
    EQ(await_event(SCANOUT_EVENT_RELEASED).buffer, memory);
    OK(scanout_buffer_destroy(memory));
    FAILS(scanout_buffer_destroy(memory), EGL_BAD_PARAMETER);
    FAILS(scanout_present(dpy, layer, memory, NULL, 0, -1), EGL_BAD_PARAMETER);
    FAILS(scanout_present(dpy, layer, shared, NULL, 1, -1), EGL_BAD_PARAMETER);
    FAILS(scanout_present(dpy, layer, shared, NULL, 0, fd + 500), EGL_BAD_PARAMETER);
    FAILS(scanout_present(dpy, window, shared, NULL, 0, -1), EGL_BAD_MATCH);
    OK(scanout_buffer_destroy(shared));
    CHECK(shown(window, 10, 10) == GREEN && shown(window, 49, 49) == GREEN);
}

TEST(bad_layers_are_refused_with_the_cause_and_the_screen_keeps_its_picture)
{
    open_blue_window();
    EGLSurface layer = painted_layer(10, RED), pbuffer = lock_pbuffer(1, 1);
    FAILS(scanout_layer_create(window, 0, 10), EGL_BAD_PARAMETER);
    FAILS(scanout_set_layer_size(dpy, layer, 10, -1), EGL_BAD_PARAMETER);
    FAILS(try_layer(MADE_UP, 1), EGL_BAD_NATIVE_WINDOW);
    FAILS(try_layer(pbuffer, 1), EGL_BAD_NATIVE_WINDOW);
    FAILS(try_layer(layer, 1), EGL_BAD_NATIVE_WINDOW);
    FAILS(scanout_set_layer_destination(dpy, layer, 0, 0, 0, 5), EGL_BAD_PARAMETER);
    FAILS(scanout_set_layer_transform(dpy, layer, 8), EGL_BAD_PARAMETER);
    FAILS(scanout_set_layer_crop(dpy, layer, 5, 5, INT32_MAX, 1), EGL_BAD_PARAMETER);
    FAILS(scanout_set_layer_opacity(dpy, layer, NAN), EGL_BAD_PARAMETER);
    FAILS(scanout_set_layer_order(dpy, window, 1), EGL_BAD_MATCH);
    FAILS(scanout_set_layer_visible(dpy, pbuffer, EGL_TRUE), EGL_BAD_MATCH);
    for (int count = 1; count < 512; count++)
        OK(try_layer(window, 1));
    FAILS(try_layer(window, 1), EGL_BAD_ALLOC);
    CHECK(strstr(scanout_error_message(), "512"));
    CHECK(shown(window, 9, 9) == RED && shown(window, 10, 10) == BLUE);

    OK(eglDestroySurface(dpy, window));
    FAILS(eglSwapBuffers(dpy, layer), EGL_BAD_PARAMETER);
    OK(eglDestroySurface(dpy, layer));
}

TEST(bad_buffers_are_refused_with_the_cause)
{
    static const uint8_t memory[24];
#define NV12 .format = SCANOUT_FORMAT_NV12
    static const struct {
        struct scanout_buffer_layout layout;
        const char *cause;
    } wrong[] = {
        {{.width = 4, .height = 6, NV12}, "needs 36 bytes"},
        {{.width = 3, .height = 2, NV12}, "even"},
        {{.width = -2, .height = 2, NV12}, "-2x2"},
        {{.width = 2, .height = 2, .format = 7}, "SCANOUT_FORMAT"},
        {{.width = 2, .height = 2, NV12, .range = 2}, "range"},
        {{.width = 2, .height = 2, NV12, .planes = 5}, "planes"},
        {{.width = 2, .height = 2, NV12, .planes = 1, .pitches = {1}}, "pitch"},
        {{.width = 2, .height = 2, NV12, .modifier = 1}, "modifier"},
    };
    size_t size = sizeof wrong->layout;
    for (int i = 0; i < COUNT(wrong); i++) {
        FAILS(scanout_buffer_create(memory, sizeof memory, &wrong[i].layout, size), EGL_BAD_PARAMETER);
        CHECK(strstr(scanout_error_message(), wrong[i].cause));
    }
    FAILS(scanout_buffer_create(NULL, 99, &wrong->layout, size), EGL_BAD_PARAMETER);
    FAILS(scanout_buffer_create(memory, SIZE_MAX, &wrong->layout, size), EGL_BAD_PARAMETER);
    FAILS(scanout_buffer_create(memory, 99, NULL, size), EGL_BAD_PARAMETER);
    FAILS(scanout_buffer_create_dma_buf((int[]){-1}, 1, &wrong->layout, size), EGL_BAD_PARAMETER);
    FAILS(scanout_buffer_create_dma_buf((int[]){0}, 5, &wrong->layout, size), EGL_BAD_PARAMETER);
}
