/* Keeps a frame around the edge of the screen, whatever screen is plugged in.
 * cc mode_change.c $(pkg-config --cflags --libs scanout) && ./a.out [SECONDS] */
#include "screen.h"

enum { BORDER = 16, FRAME = 0xffffff, INSIDE = 0x006040 };

static void draw(struct screen *screen)
{
    /* If the mode changes during a lock, the memory stays valid but the unlock fails with
     * EGL_BAD_ACCESS. The surface is unlocked all the same, and the next lock has the new size. */
    do {
        lock_screen(screen);
        fill(screen, 0, 0, screen->width, screen->height, FRAME);
        fill(screen, BORDER, BORDER, screen->width - 2 * BORDER, screen->height - 2 * BORDER,
             INSIDE);
    } while (!eglUnlockSurfaceKHR(screen->display, screen->surface));
    must(eglSwapBuffers(screen->display, screen->surface));
    printf("drew %dx%d\n", screen->width, screen->height);
}

int main(int argc, char **argv)
{
    struct screen screen = open_screen(EGL_BUFFER_DESTROYED, argc > 1 ? argv[1] : NULL);
    struct scanout_event event;
    draw(&screen);
    while (next_event(&screen, &event))
        if (needs_redraw(&event))
            draw(&screen);
    return !eglTerminate(screen.display);
}
