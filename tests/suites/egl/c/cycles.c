/* Nothing leaks from one eglInitialize to the next. */
#include "check.h"

/* Bytes in shared mappings, and below 2 GiB where lockable memory goes. The heap and the stacks
 * of threads, which the C library caches as it likes, are in neither. */
static long long buffer_bytes(void)
{
    unsigned long long start, end, total = 0;
    char line[512], mode[5];
    FILE *maps = fopen("/proc/self/maps", "r");
    while (fgets(line, sizeof line, maps))
        if (sscanf(line, "%llx-%llx %4s", &start, &end, mode) == 3 &&
            (mode[3] == 's' || (end <= 1u << 31 && !strcmp(mode, "rw-p") && !strchr(line, '['))))
            total += end - start;
    fclose(maps);
    return total;
}

static void cycle(int number)
{
    static uint32_t memory[16];
    OK(eglInitialize(dpy, NULL, NULL));
    EGLNativePixmapType pixmap = pixmap_over(memory, 4, 4);
    EGLSurface window = lock_window(EGL_BUFFER_PRESERVED), pbuffer = lock_pbuffer(4, 4);
    OK(eglCreatePixmapSurface(dpy, lock_config(SCANOUT_FORMAT_XRGB8888), pixmap, NULL));
    OK(eglQueryString(dpy, EGL_EXTENSIONS));
    OK(scanout_set_swap_interval(dpy, window, 0));
    paint_box(window, 0, 0, 4, RED);
    OK(eglSwapBuffers(dpy, window));
    EGLSurface held = number % 2 ? window : pbuffer;
    if (number % 3 == 0)
        map(held, NULL);
    OK(eglTerminate(dpy));
    FAILS(eglUnlockSurfaceKHR(dpy, held), EGL_NOT_INITIALIZED);
    OK(scanout_pixmap_destroy(pixmap));
}

TEST(a_thousand_cycles_leak_no_fd_or_mapping)
{
    for (int i = 0; i < 6; i++)
        cycle(i);
    int fds = open_fds();
    long long bytes = buffer_bytes();
    for (int i = 0; i < 1000; i++)
        cycle(i);
    EQ(open_fds(), fds);
    EQ(buffer_bytes(), bytes);
}
