/* Windows, pbuffers and pixmaps: creation, attributes, copying and destruction. */
#include "../check.h"

#include <fcntl.h>
#include <limits.h>
#include <sys/mman.h>

#define XRGB lock_config(SCANOUT_FORMAT_XRGB8888)

TEST(window_zero_fills_the_main_output)
{
    struct scanout_output output;
    EGLint count, empty[] = {EGL_NONE};
    EGLSurface window = eglCreateWindowSurface(dpy, XRGB, 0, empty);
    paint(window, RED);
    OK(eglSwapBuffers(dpy, window));
    OK(scanout_get_outputs(dpy, &output, sizeof output, 1, &count));
    CHECK(query(window, EGL_WIDTH) == output.width && query(window, EGL_HEIGHT) == output.height);
    EQ(query(window, EGL_CONFIG_ID), config_attribute(XRGB, EGL_CONFIG_ID));
    EQ(query(window, EGL_RENDER_BUFFER), EGL_BACK_BUFFER);
    EQ(shown(window, output.width - 1, output.height - 1), RED);
    if (output.width_mm) {
        EQ(query(window, EGL_HORIZONTAL_RESOLUTION), output.width * 10000000LL / output.width_mm);
        EQ(query(window, EGL_VERTICAL_RESOLUTION), output.height * 10000000LL / output.height_mm);
        CHECK(query(window, EGL_PIXEL_ASPECT_RATIO) > 0);
    } else {
        EQ(query(window, EGL_HORIZONTAL_RESOLUTION), EGL_UNKNOWN);
    }
}

TEST(the_resolution_turns_with_the_picture_and_with_nothing_else)
{
    static const struct {
        const char *variable, *value;
        bool is_turned;
    } steps[] = {
        {"SCANOUT_MARGIN", "4", false},
        {"SCANOUT_SIZE", "100x50", false},
        {"SCANOUT_ROTATE", "90", true},
        /* After rotation, this window has the size of the mode. */
        {"SCANOUT_SIZE", "640x480", true},
    };
    struct scanout_display_options options = {"headless:300x120", "auto", "preferred"};
    for (int i = 0; i < COUNT(steps); i++) {
        struct scanout_output output;
        set_variable(steps[i].variable, steps[i].value);
        EGLNativeDisplayType native = scanout_display_create(&options, sizeof options);
        OK(eglInitialize(dpy = eglGetDisplay(native), NULL, NULL));
        EGLSurface window = lock_window(EGL_BUFFER_PRESERVED);
        OK(scanout_set_mode(dpy, NULL, "640x480"));
        OK(scanout_get_outputs(dpy, &output, sizeof output, 1, &(EGLint){0}));
        long long along_rows = output.width * 10000000LL / output.width_mm;
        long long along_columns = output.height * 10000000LL / output.height_mm;
        CHECK(along_rows != along_columns);
        EQ(query(window, EGL_HORIZONTAL_RESOLUTION), steps[i].is_turned ? along_columns : along_rows);
        EQ(query(window, EGL_VERTICAL_RESOLUTION), steps[i].is_turned ? along_rows : along_columns);
        OK(scanout_display_destroy(native));
    }
}

TEST(window_creation_refuses_bad_arguments_and_takes_nothing)
{
    EGLNativeWindowType nowhere = scanout_window_create("DP-99");
    FAILS(eglCreateWindowSurface(dpy, MADE_UP, 0, NULL), EGL_BAD_CONFIG);
    FAILS(eglCreateWindowSurface(dpy, XRGB, 0x1234, NULL), EGL_BAD_NATIVE_WINDOW);
    FAILS(eglCreateWindowSurface(dpy, XRGB, nowhere, NULL), EGL_BAD_NATIVE_WINDOW);
    FAILS(eglCreateWindowSurface(dpy, XRGB, 0, LIST(EGL_WIDTH, 1)), EGL_BAD_ATTRIBUTE);
    FAILS(eglCreateWindowSurface(dpy, XRGB, 0, LIST(EGL_RENDER_BUFFER, 1)), EGL_BAD_ATTRIBUTE);
    FAILS(eglCreateWindowSurface(dpy, XRGB, 0, LIST(EGL_SWAP_BEHAVIOR, 1)), EGL_BAD_ATTRIBUTE);
    FAILS(eglCreateWindowSurface(dpy, XRGB, 0, LIST(EGL_VG_COLORSPACE, EGL_VG_COLORSPACE_LINEAR)),
          EGL_BAD_MATCH);
    OK(eglCreateWindowSurface(dpy, XRGB, 0, NULL));
    OK(scanout_window_destroy(nowhere));
}

TEST(a_native_window_has_one_surface_at_a_time)
{
    struct scanout_output output;
    EGLint count;
    OK(scanout_get_outputs(dpy, &output, sizeof output, 1, &count));
    EGLNativeWindowType named = scanout_window_create(output.name);
    EGLSurface first = eglCreateWindowSurface(dpy, XRGB, named, NULL);
    FAILS(eglCreateWindowSurface(dpy, XRGB, named, NULL), EGL_BAD_ALLOC);
    FAILS(eglCreateWindowSurface(dpy, XRGB, 0, NULL), EGL_BAD_ALLOC);
    OK(eglDestroySurface(dpy, first));
    OK(eglCreateWindowSurface(dpy, XRGB, named, NULL));
    OK(scanout_window_destroy(named));
}

TEST(a_surface_whose_native_window_is_gone_cannot_be_swapped)
{
    EGLNativeWindowType native = scanout_window_create(NULL);
    EGLSurface window = eglCreateWindowSurface(dpy, XRGB, native, NULL);
    OK(scanout_window_destroy(native));
    FAILS(scanout_window_destroy(native), EGL_BAD_NATIVE_WINDOW);
    FAILS(eglSwapBuffers(dpy, window), EGL_BAD_NATIVE_WINDOW);
    FAILS(eglLockSurfaceKHR(dpy, window, NULL), EGL_BAD_NATIVE_WINDOW);
    OK(eglDestroySurface(dpy, window));
}

TEST(a_vendors_window_struct_is_taken_only_when_asked)
{
    struct {
        unsigned short width, height;
    } vendor = {800, 480};
    EGLNativeWindowType native = (EGLNativeWindowType)&vendor;
    FAILS(eglCreateWindowSurface(dpy, XRGB, native, NULL), EGL_BAD_NATIVE_WINDOW);
    CHECK(strstr(scanout_error_message(), "SCANOUT_NATIVE_WINDOW=any"));
    OK(eglTerminate(dpy));
    set_variable("SCANOUT_NATIVE_WINDOW", "anything");
    FAILS(eglInitialize(dpy, NULL, NULL), EGL_NOT_INITIALIZED);
    CHECK(strstr(scanout_error_message(), "SCANOUT_NATIVE_WINDOW"));
    set_variable("SCANOUT_NATIVE_WINDOW", " \"Any\"\r");
    OK(eglInitialize(dpy, NULL, NULL));
    OK(eglCreateWindowSurface(dpy, XRGB, native, NULL));
}

TEST(a_pbuffer_with_no_attributes_has_the_defaults)
{
    EGLSurface pbuffer = eglCreatePbufferSurface(dpy, XRGB, NULL);
    CHECK(query(pbuffer, EGL_WIDTH) == 0 && query(pbuffer, EGL_HEIGHT) == 0);
    EQ(query(pbuffer, EGL_LARGEST_PBUFFER), EGL_FALSE);
    EQ(query(pbuffer, EGL_TEXTURE_FORMAT), EGL_NO_TEXTURE);
    EQ(query(pbuffer, EGL_TEXTURE_TARGET), EGL_NO_TEXTURE);
    EQ(query(pbuffer, EGL_MIPMAP_TEXTURE), EGL_FALSE);
    EQ(query(pbuffer, EGL_MIPMAP_LEVEL), 0);
    EQ(query(pbuffer, EGL_RENDER_BUFFER), EGL_BACK_BUFFER);
    EQ(query(pbuffer, EGL_MULTISAMPLE_RESOLVE), EGL_MULTISAMPLE_RESOLVE_DEFAULT);
    EQ(query(pbuffer, EGL_HORIZONTAL_RESOLUTION), EGL_UNKNOWN);
    CHECK(map(pbuffer, NULL).pixels);
    OK(eglUnlockSurfaceKHR(dpy, pbuffer));
}

TEST(pbuffer_creation_refuses_bad_arguments)
{
    FAILS(eglCreatePbufferSurface(dpy, MADE_UP, NULL), EGL_BAD_CONFIG);
    FAILS(eglCreatePbufferSurface(dpy, XRGB, LIST(EGL_WIDTH, -1)), EGL_BAD_PARAMETER);
    FAILS(eglCreatePbufferSurface(dpy, XRGB, LIST(EGL_HEIGHT, INT_MIN)), EGL_BAD_PARAMETER);
    FAILS(eglCreatePbufferSurface(dpy, XRGB, LIST(EGL_RED_SIZE, 8)), EGL_BAD_ATTRIBUTE);
    FAILS(eglCreatePbufferSurface(dpy, XRGB, LIST(EGL_TEXTURE_FORMAT, 1)), EGL_BAD_ATTRIBUTE);
    FAILS(eglCreatePbufferSurface(dpy, XRGB, LIST(EGL_MIPMAP_TEXTURE, EGL_TRUE)), EGL_BAD_MATCH);
    FAILS(eglCreatePbufferSurface(
              dpy, XRGB,
              LIST(EGL_TEXTURE_FORMAT, EGL_TEXTURE_RGB, EGL_TEXTURE_TARGET, EGL_TEXTURE_2D)),
          EGL_BAD_MATCH);
}

TEST(a_pbuffer_past_the_maximum_is_refused_or_shrunk)
{
    EGLint width = config_attribute(XRGB, EGL_MAX_PBUFFER_WIDTH);
    EGLint height = config_attribute(XRGB, EGL_MAX_PBUFFER_HEIGHT);
    EQ(config_attribute(XRGB, EGL_MAX_PBUFFER_PIXELS), width * height);
    paint(lock_pbuffer(width, 1), RED);
    paint(lock_pbuffer(1, height), RED);
    FAILS(eglCreatePbufferSurface(dpy, XRGB, LIST(EGL_WIDTH, width + 1)), EGL_BAD_ALLOC);
    FAILS(eglCreatePbufferSurface(dpy, XRGB, LIST(EGL_HEIGHT, height + 1)), EGL_BAD_ALLOC);
    FAILS(eglCreatePbufferSurface(dpy, XRGB, LIST(EGL_WIDTH, INT_MAX, EGL_HEIGHT, INT_MAX)),
          EGL_BAD_ALLOC);
    EGLSurface largest = eglCreatePbufferSurface(
        dpy, XRGB, LIST(EGL_WIDTH, INT_MAX, EGL_HEIGHT, 3, EGL_LARGEST_PBUFFER, EGL_TRUE));
    CHECK(query(largest, EGL_WIDTH) == width && query(largest, EGL_HEIGHT) == 3);
    EQ(query(largest, EGL_LARGEST_PBUFFER), EGL_TRUE);
}

TEST(a_pixmap_surface_draws_in_the_programs_memory)
{
    uint32_t memory[2][4] = {{GREEN, 0, 0, 7}, {0, 0, 0, 7}};
    EGLNativePixmapType pixmap = scanout_pixmap_create(memory, 3, 2, 16, SCANOUT_FORMAT_XRGB8888);
    EGLSurface surface = eglCreatePixmapSurface(dpy, XRGB, pixmap, NULL);
    CHECK(query(surface, EGL_WIDTH) == 3 && query(surface, EGL_HEIGHT) == 2);
    EQ(query(surface, EGL_RENDER_BUFFER), EGL_SINGLE_BUFFER);
    EQ(locked_pixel(surface, 0, 0), GREEN);
    paint_box(surface, 2, 1, 1, BLUE);
    CHECK((memory[1][2] & WHITE) == BLUE && memory[0][3] == 7 && memory[1][3] == 7);
    OK(scanout_pixmap_destroy(pixmap));
}

TEST(pixmap_surface_creation_refuses_bad_arguments)
{
    uint32_t memory[4];
    EGLNativePixmapType pixmap = pixmap_over(memory, 2, 2);
    EGLConfig other = lock_config(SCANOUT_FORMAT_RGB565);
    FAILS(eglCreatePixmapSurface(dpy, MADE_UP, pixmap, NULL), EGL_BAD_CONFIG);
    FAILS(eglCreatePixmapSurface(dpy, other, pixmap, NULL), EGL_BAD_MATCH);
    FAILS(eglCreatePixmapSurface(dpy, XRGB, 0, NULL), EGL_BAD_NATIVE_PIXMAP);
    FAILS(eglCreatePixmapSurface(dpy, XRGB, 0x1234, NULL), EGL_BAD_NATIVE_PIXMAP);
    FAILS(eglCreatePixmapSurface(dpy, XRGB, pixmap, LIST(EGL_WIDTH, 1)), EGL_BAD_ATTRIBUTE);
    EGLSurface first = eglCreatePixmapSurface(dpy, XRGB, pixmap, NULL);
    FAILS(eglCreatePixmapSurface(dpy, XRGB, pixmap, NULL), EGL_BAD_ALLOC);
    OK(eglDestroySurface(dpy, first));
    OK(eglCreatePixmapSurface(dpy, XRGB, pixmap, NULL));
    OK(scanout_pixmap_destroy(pixmap));
}

TEST(native_pixmaps_refuse_absurd_shapes)
{
    uint32_t memory[4], xrgb = SCANOUT_FORMAT_XRGB8888;
    FAILS(scanout_pixmap_create(NULL, 1, 1, 4, xrgb), EGL_BAD_PARAMETER);
    FAILS(scanout_pixmap_create(memory, 0, 1, 4, xrgb), EGL_BAD_PARAMETER);
    FAILS(scanout_pixmap_create(memory, 1, -1, 4, xrgb), EGL_BAD_PARAMETER);
    FAILS(scanout_pixmap_create(memory, 2, 1, 7, xrgb), EGL_BAD_PARAMETER);
    FAILS(scanout_pixmap_create(memory, 1, 1, 4, 0), EGL_BAD_PARAMETER);
    FAILS(scanout_pixmap_create(memory, INT_MAX, 1, INT_MAX, xrgb), EGL_BAD_PARAMETER);
    FAILS(scanout_pixmap_create(memory, 1, 16384, INT_MAX, xrgb), EGL_BAD_PARAMETER);
    FAILS(scanout_pixmap_destroy(0x1234), EGL_BAD_NATIVE_PIXMAP);
}

TEST(a_destroyed_pixmap_is_never_touched_again)
{
    uint32_t *memory = calloc(4, 4), target[4];
    EGLNativePixmapType pixmap = pixmap_over(memory, 2, 2), copy = pixmap_over(target, 2, 2);
    EGLSurface surface = eglCreatePixmapSurface(dpy, XRGB, pixmap, NULL);
    map(surface, NULL);
    FAILS(scanout_pixmap_destroy(pixmap), EGL_BAD_ACCESS);
    OK(eglUnlockSurfaceKHR(dpy, surface));
    OK(scanout_pixmap_destroy(pixmap));
    free(memory);
    FAILS(eglLockSurfaceKHR(dpy, surface, NULL), EGL_BAD_NATIVE_PIXMAP);
    FAILS(eglCopyBuffers(dpy, surface, copy), EGL_BAD_NATIVE_PIXMAP);
    OK(scanout_pixmap_destroy(copy));
}

TEST(a_pixmap_can_lie_in_a_file_descriptor)
{
    uint32_t xrgb = SCANOUT_FORMAT_XRGB8888, value = 0;
    char path[64];
    int fd = memfd_create("pixels", MFD_ALLOW_SEALING);
    EQ(ftruncate(fd, 8 + 16), 0);
    EQ(fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK), 0);
    FAILS(scanout_pixmap_create_dma_buf(fd, 12, 2, 2, 8, xrgb), EGL_BAD_PARAMETER);
    FAILS(scanout_pixmap_create_dma_buf(fd, -4, 2, 2, 8, xrgb), EGL_BAD_PARAMETER);
    FAILS(scanout_pixmap_create_dma_buf(-1, 0, 2, 2, 8, xrgb), EGL_BAD_PARAMETER);
    EGLNativePixmapType pixmap = scanout_pixmap_create_dma_buf(fd, 8, 2, 2, 8, xrgb);
    paint_box(eglCreatePixmapSurface(dpy, XRGB, pixmap, NULL), 1, 1, 1, RED);
    EQ(pread(fd, &value, 4, 8 + 12), 4);
    EQ(value & WHITE, RED);
    OK(scanout_pixmap_destroy(pixmap));

    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    int read_only = open(path, O_RDONLY);
    OK(pixmap = scanout_pixmap_create_dma_buf(read_only, 8, 2, 2, 8, xrgb));
    CHECK(!close(fd) && !close(read_only));
    EGLSurface surface = eglCreatePixmapSurface(dpy, XRGB, pixmap, NULL);
    FAILS(eglLockSurfaceKHR(dpy, surface, NULL), EGL_BAD_ACCESS);
    EQ(copied_pixel(surface, 1, 1), RED);
    OK(scanout_pixmap_destroy(pixmap));
}

TEST(a_dma_buf_pixmap_can_start_pages_into_its_buffer_and_end_with_it)
{
    enum { OFFSET = 3 * 4096 + 8 };
    uint32_t value, xrgb = SCANOUT_FORMAT_XRGB8888;
    int fd = memfd_create("pixels", MFD_ALLOW_SEALING);
    CHECK(!ftruncate(fd, OFFSET + 16) && !fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK));
    FAILS(scanout_pixmap_create_dma_buf(fd, OFFSET + 4, 2, 2, 8, xrgb), EGL_BAD_PARAMETER);
    CHECK(strstr(scanout_error_message(), "the pixels need"));
    FAILS(scanout_pixmap_create_dma_buf(fd, INT32_MAX, 2, 2, 8, xrgb), EGL_BAD_PARAMETER);

    EGLNativePixmapType pixmap = scanout_pixmap_create_dma_buf(fd, OFFSET, 2, 2, 8, xrgb);
    EGLSurface surface = eglCreatePixmapSurface(dpy, XRGB, pixmap, NULL);
    paint_box(surface, 1, 1, 1, RED);
    EQ(pread(fd, &value, 4, OFFSET + 12), 4);
    EQ(value & WHITE, RED);
    EQ(copied_pixel(surface, 1, 1), RED);
    OK(scanout_pixmap_destroy(pixmap));
    close(fd);
}

TEST(a_pixmap_cannot_lie_in_a_file_that_could_shrink)
{
    FILE *plain = tmpfile();
    int fds[] = {dup(fileno(plain)), memfd_create("pixels", MFD_ALLOW_SEALING)};
    for (int i = 0; i < COUNT(fds); i++) {
        EQ(ftruncate(fds[i], 16), 0);
        FAILS(scanout_pixmap_create_dma_buf(fds[i], 0, 2, 2, 8, SCANOUT_FORMAT_XRGB8888),
              EGL_BAD_PARAMETER);
        CHECK(strstr(scanout_error_message(), "F_SEAL_SHRINK"));
        close(fds[i]);
    }
    fclose(plain);
}

TEST(every_command_refuses_a_destroyed_or_made_up_surface)
{
    EGLSurface wrong[] = {lock_pbuffer(1, 1), EGL_NO_SURFACE, MADE_UP, dpy, XRGB};
    EGLint value = UNTOUCHED;
    EGLAttribKHR wide = UNTOUCHED;
    OK(eglDestroySurface(dpy, wrong[0]));
    lock_pbuffer(1, 1);
    for (int i = 0; i < COUNT(wrong); i++) {
        FAILS(eglDestroySurface(dpy, wrong[i]), EGL_BAD_SURFACE);
        FAILS(eglQuerySurface(dpy, wrong[i], EGL_WIDTH, &value), EGL_BAD_SURFACE);
        FAILS(eglQuerySurface64KHR(dpy, wrong[i], EGL_WIDTH, &wide), EGL_BAD_SURFACE);
        FAILS(eglSurfaceAttrib(dpy, wrong[i], EGL_MIPMAP_LEVEL, 0), EGL_BAD_SURFACE);
        FAILS(eglLockSurfaceKHR(dpy, wrong[i], NULL), EGL_BAD_SURFACE);
        FAILS(eglUnlockSurfaceKHR(dpy, wrong[i]), EGL_BAD_SURFACE);
        FAILS(eglSwapBuffers(dpy, wrong[i]), EGL_BAD_SURFACE);
        FAILS(eglCopyBuffers(dpy, wrong[i], 0), EGL_BAD_SURFACE);
        FAILS(eglSetDamageRegionKHR(dpy, wrong[i], NULL, 0), EGL_BAD_SURFACE);
        FAILS(eglBindTexImage(dpy, wrong[i], EGL_BACK_BUFFER), EGL_BAD_SURFACE);
        FAILS(eglReleaseTexImage(dpy, wrong[i], EGL_BACK_BUFFER), EGL_BAD_SURFACE);
    }
    CHECK(value == UNTOUCHED && wide == UNTOUCHED);
}

TEST(pbuffer_queries_on_other_surfaces_leave_the_value_alone)
{
    uint32_t memory;
    EGLNativePixmapType pixmap = pixmap_over(&memory, 1, 1);
    EGLSurface others[] = {lock_window(EGL_BUFFER_PRESERVED),
                           eglCreatePixmapSurface(dpy, XRGB, pixmap, NULL)};
    EGLint names[] = {EGL_LARGEST_PBUFFER, EGL_TEXTURE_FORMAT, EGL_TEXTURE_TARGET,
                      EGL_MIPMAP_TEXTURE, EGL_MIPMAP_LEVEL};
    for (int i = 0; i < COUNT(names); i++)
        CHECK(query(others[0], names[i]) == UNTOUCHED && query(others[1], names[i]) == UNTOUCHED);
    OK(scanout_pixmap_destroy(pixmap));
}

TEST(surface_attributes_refuse_bad_arguments)
{
    EGLSurface surface = lock_window(EGL_BUFFER_PRESERVED);
    EGLint value = UNTOUCHED;
    FAILS(eglQuerySurface(dpy, surface, EGL_RED_SIZE, &value), EGL_BAD_ATTRIBUTE);
    EQ(value, UNTOUCHED);
    FAILS(eglQuerySurface(dpy, surface, EGL_WIDTH, NULL), EGL_BAD_PARAMETER);
    FAILS(eglQuerySurface64KHR(dpy, surface, EGL_WIDTH, NULL), EGL_BAD_PARAMETER);
    FAILS(eglSurfaceAttrib(dpy, surface, EGL_WIDTH, 1), EGL_BAD_ATTRIBUTE);
    FAILS(eglSurfaceAttrib(dpy, surface, EGL_SWAP_BEHAVIOR, 1), EGL_BAD_PARAMETER);
    FAILS(eglSurfaceAttrib(dpy, surface, EGL_MIPMAP_LEVEL, 1), EGL_BAD_PARAMETER);
    FAILS(eglSurfaceAttrib(dpy, surface, EGL_MULTISAMPLE_RESOLVE, EGL_MULTISAMPLE_RESOLVE_BOX),
          EGL_BAD_MATCH);
    EQ(query(surface, EGL_SWAP_BEHAVIOR), EGL_BUFFER_PRESERVED);
}

TEST(copying_gives_the_colour_buffer_top_row_first_and_leaves_it_unchanged)
{
    uint32_t memory[16] = {0};
    EGLNativePixmapType pixmap = pixmap_over(memory, 4, 4);
    EGLSurface surfaces[] = {lock_window(EGL_BUFFER_DESTROYED), lock_pbuffer(4, 4),
                             eglCreatePixmapSurface(dpy, XRGB, pixmap, NULL)};
    for (int i = 0; i < COUNT(surfaces); i++) {
        paint(surfaces[i], BLUE);
        paint_box(surfaces[i], 1, 0, 1, RED);
        CHECK(copied_pixel(surfaces[i], 1, 0) == RED && copied_pixel(surfaces[i], 1, 3) == BLUE);
        EQ(locked_pixel(surfaces[i], 1, 0), RED);
    }
    OK(eglCopyBuffers(dpy, surfaces[2], pixmap));
    EQ(memory[1] & WHITE, RED);
    OK(scanout_pixmap_destroy(pixmap));
}

TEST(copying_needs_a_pixmap_of_the_same_size_and_depth)
{
    uint32_t memory[6] = {0};
    EGLSurface surface = lock_pbuffer(2, 2);
    EGLNativePixmapType larger = pixmap_over(memory, 3, 2);
    EGLNativePixmapType shallow = scanout_pixmap_create(memory, 2, 2, 4, SCANOUT_FORMAT_RGB565);
    EGLNativePixmapType swapped = scanout_pixmap_create(memory, 2, 2, 8, SCANOUT_FORMAT_XBGR8888);
    paint(surface, RED);
    FAILS(eglCopyBuffers(dpy, surface, 0x1234), EGL_BAD_NATIVE_PIXMAP);
    FAILS(eglCopyBuffers(dpy, surface, larger), EGL_BAD_MATCH);
    FAILS(eglCopyBuffers(dpy, surface, shallow), EGL_BAD_MATCH);
    EQ(memory[0], 0);
    OK(eglCopyBuffers(dpy, surface, swapped));
    EQ(memory[3] & WHITE, 0x0000ff);
    CHECK(scanout_pixmap_destroy(larger) && scanout_pixmap_destroy(shallow));
    OK(scanout_pixmap_destroy(swapped));
}

TEST(swapping_a_pbuffer_or_a_pixmap_changes_nothing)
{
    uint32_t memory[4];
    EGLNativePixmapType pixmap = pixmap_over(memory, 2, 2);
    EGLSurface surfaces[] = {lock_pbuffer(2, 2), eglCreatePixmapSurface(dpy, XRGB, pixmap, NULL)};
    for (int i = 0; i < COUNT(surfaces); i++) {
        paint(surfaces[i], GREEN);
        OK(eglSwapBuffers(dpy, surfaces[i]));
        EQ(locked_pixel(surfaces[i], 1, 1), GREEN);
    }
    OK(scanout_pixmap_destroy(pixmap));
}
