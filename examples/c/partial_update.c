/* Slides a square across the screen, touching only the pixels that change.
 * cc partial_update.c $(pkg-config --cflags --libs scanout) && ./a.out [SECONDS] */
#include "screen.h"

enum { SIDE = 64, STEP = 4, FRAMES = 100, TOP = 40, BACKGROUND = 0x102040, SQUARE = 0xffc000 };

/* With `whole`, the frame is drawn from scratch. */
static void draw(struct screen *screen, int frame, bool whole)
{
    /* The back buffer holds the frame of `age` swaps ago; 0 means nothing that we can use. */
    int age = query(screen, EGL_BUFFER_AGE_KHR);
    if (whole)
        age = 0;
    int x = frame * STEP, old_x = x - age * STEP;
    int bottom = query(screen, EGL_HEIGHT) - TOP - SIDE; /* EGL counts from the bottom left */

    /* Buffer damage: what this buffer needs. No rectangles mean everything. */
    EGLint repair[] = {old_x, bottom, x - old_x + SIDE, SIDE};
    must(eglSetDamageRegionKHR(screen->display, screen->surface, repair, age ? 1 : 0));

    /* Ask again under the lock, because a mode change since the first query resets the age. A mode
     * change during the lock makes the unlock fail, and the frame is then drawn again. */
    do {
        lock_screen(screen);
        if (query(screen, EGL_BUFFER_AGE_KHR) != age)
            age = 0;
        if (age)
            fill(screen, old_x, TOP, SIDE, SIDE, BACKGROUND);
        else
            fill(screen, 0, 0, screen->width, screen->height, BACKGROUND);
        fill(screen, x, TOP, SIDE, SIDE, SQUARE);
    } while (!eglUnlockSurfaceKHR(screen->display, screen->surface));

    /* Surface damage: what differs from the frame on the screen. */
    EGLint changed[] = {x - STEP, bottom, STEP + SIDE, SIDE};
    must(eglSwapBuffersWithDamageKHR(screen->display, screen->surface, changed, age ? 1 : 0));
}

int main(int argc, char **argv)
{
    struct screen screen = open_screen(EGL_BUFFER_DESTROYED, argc > 1 ? argv[1] : NULL);
    struct scanout_event event;
    for (int frame = 0; frame <= FRAMES; frame++)
        draw(&screen, frame, false);
    while (next_event(&screen, &event))
        if (needs_redraw(&event))
            draw(&screen, FRAMES, true);
    return !eglTerminate(screen.display);
}
