/* Paints under each finger. The red button switches between 640x480 and the preferred mode.
 * cc touch.c $(pkg-config --cflags --libs scanout) && ./a.out [SECONDS] */
#include "screen.h"

enum { BUTTON = 64, RADIUS = 8, PAPER = 0xf0f0e0, RED = 0xd02020 };
static const uint32_t inks[] = {0x2040c0, 0x208020, 0x802080};

static void clear(struct screen *screen)
{
    do {
        lock_screen(screen);
        fill(screen, 0, 0, screen->width, screen->height, PAPER);
        fill(screen, 0, 0, BUTTON, BUTTON, RED);
    } while (!eglUnlockSurfaceKHR(screen->display, screen->surface));
    must(eglSwapBuffers(screen->display, screen->surface));
}

/* The window is preserved, so only the new dot is drawn and reported. */
static void dot(struct screen *screen, int x, int y, uint32_t ink)
{
    lock_screen(screen);
    fill(screen, x - RADIUS, y - RADIUS, 2 * RADIUS, 2 * RADIUS, ink);
    EGLint changed[] = {x - RADIUS, screen->height - y - RADIUS, 2 * RADIUS, 2 * RADIUS};
    /* The unlock fails if the screen has changed size or its card has gone. */
    if (eglUnlockSurfaceKHR(screen->display, screen->surface))
        must(eglSwapBuffersWithDamageKHR(screen->display, screen->surface, changed, 1));
    else
        clear(screen);
}

static void touch(struct screen *screen, const struct scanout_event *event)
{
    if (event->x < BUTTON && event->y < BUTTON) {
        const char *mode = screen->width == 640 ? "preferred" : "640x480";
        if (event->state == SCANOUT_STATE_UP && !scanout_set_mode(screen->display, NULL, mode))
            fprintf(stderr, "%s\n", scanout_error_message());
    } else if (event->state == SCANOUT_STATE_DOWN || event->state == SCANOUT_STATE_MOVED) {
        dot(screen, event->x, event->y, inks[event->code % 3]);
    }
}

int main(int argc, char **argv)
{
    struct screen screen = open_screen(EGL_BUFFER_PRESERVED, argc > 1 ? argv[1] : NULL);
    struct scanout_event event;
    /* Fingers move more often than the screen refreshes, so do not wait for vblank. */
    must(scanout_set_swap_interval(screen.display, screen.surface, 0));
    setvbuf(stdout, NULL, _IOLBF, 0);
    clear(&screen);
    while (next_event(&screen, &event)) {
        if (needs_redraw(&event))
            clear(&screen);
        else if (event.type == SCANOUT_EVENT_TOUCH)
            touch(&screen, &event);
        else if (event.type == SCANOUT_EVENT_DEVICE_ADDED)
            printf("found %s\n", event.text);
    }
    return !eglTerminate(screen.display);
}
