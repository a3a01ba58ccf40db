/* What the longer examples share: an XRGB8888 window, its lock, and a time limit. */
#ifndef SCREEN_H
#define SCREEN_H

#define EGL_EGLEXT_PROTOTYPES
#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <scanout.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

struct screen {
    EGLDisplay display;
    EGLSurface surface;
    time_t end; /* 0: never */
    /* Valid from lock_screen to the unlock. */
    unsigned char *pixels;
    EGLint width, height, pitch;
};

static inline void must(EGLBoolean succeeded)
{
    if (!succeeded) {
        fprintf(stderr, "%s\n", scanout_error_message());
        exit(1);
    }
}

/* `seconds` is how long to run, or NULL for ever. */
static inline struct screen open_screen(EGLint swap_behavior, const char *seconds)
{
    EGLint wanted[] = {EGL_SURFACE_TYPE,
                       EGL_WINDOW_BIT | EGL_LOCK_SURFACE_BIT_KHR,
                       EGL_RENDERABLE_TYPE,
                       0,
                       EGL_RED_SIZE,
                       8,
                       EGL_NONE};
    EGLint attributes[] = {EGL_SWAP_BEHAVIOR, swap_behavior, EGL_NONE}, count;
    EGLConfig config;
    struct screen screen = {.display = eglGetDisplay(EGL_DEFAULT_DISPLAY)};
    must(eglInitialize(screen.display, NULL, NULL));
    must(eglChooseConfig(screen.display, wanted, &config, 1, &count));
    screen.surface = eglCreateWindowSurface(screen.display, config, 0, attributes);
    must(screen.surface != EGL_NO_SURFACE);
    screen.end = seconds ? time(NULL) + atoi(seconds) : 0;
    return screen;
}

static inline EGLint query(const struct screen *screen, EGLint name)
{
    EGLint value;
    must(eglQuerySurface(screen->display, screen->surface, name, &value));
    return value;
}

/* The size, pitch and address can all change between locks, so ask after each. */
static inline void lock_screen(struct screen *screen)
{
    EGLAttribKHR address;
    must(eglLockSurfaceKHR(screen->display, screen->surface, NULL));
    must(eglQuerySurface64KHR(screen->display, screen->surface, EGL_BITMAP_POINTER_KHR, &address));
    screen->pixels = (unsigned char *)address;
    screen->width = query(screen, EGL_WIDTH);
    screen->height = query(screen, EGL_HEIGHT);
    screen->pitch = query(screen, EGL_BITMAP_PITCH_KHR);
}

/* Fills a rectangle, given from the top left and clipped to the screen. */
static inline void fill(const struct screen *screen, int x, int y, int width, int height,
                        uint32_t colour)
{
    for (int row = y < 0 ? 0 : y; row < y + height && row < screen->height; row++)
        for (int column = x < 0 ? 0 : x; column < x + width && column < screen->width; column++)
            ((uint32_t *)(screen->pixels + row * screen->pitch))[column] = colour;
}

/* Waits for an event. Returns false when the time limit is up. */
static inline bool next_event(const struct screen *screen, struct scanout_event *event)
{
    if (screen->end && time(NULL) >= screen->end)
        return false;
    must(scanout_next_event(screen->display, screen->end ? 250 : -1, event, sizeof *event));
    return true;
}

static inline bool needs_redraw(const struct scanout_event *event)
{
    return event->type == SCANOUT_EVENT_RESIZED || event->type == SCANOUT_EVENT_CONTENTS_LOST;
}

#endif
