/* A film under a moving, translucent band. The film is NV12 in our own memory, as a decoder would
 * give it, and is scaled to the window. It stops on its 30th frame. Usage: layers [SECONDS] */
#include "screen.h"

#include <string.h>

enum { WIDTH = 320, HEIGHT = 180, BUFFERS = 3, FRAMES = 30, BAND_WIDTH = 200, BAND_HEIGHT = 40 };

static unsigned char memory[BUFFERS][WIDTH * HEIGHT * 3 / 2];
static uint64_t buffers[BUFFERS];
static bool on_screen[BUFFERS];
static EGLSurface film;
static struct screen band;

static EGLSurface add_layer(const struct screen *screen, EGLint width, EGLint height)
{
    EGLint wanted[] = {EGL_RENDERABLE_TYPE, 0, EGL_MATCH_FORMAT_KHR, EGL_FORMAT_RGBA_8888_EXACT_KHR,
                       EGL_NONE};
    EGLConfig config;
    EGLint count;
    must(eglChooseConfig(screen->display, wanted, &config, 1, &count));
    EGLNativeWindowType native = scanout_layer_create(screen->surface, width, height);
    EGLSurface layer = eglCreateWindowSurface(screen->display, config, native, NULL);
    must(layer != EGL_NO_SURFACE);
    return layer;
}

static void fit_film(EGLDisplay display, EGLint width, EGLint height)
{
    must(scanout_set_layer_destination(display, film, 0, 0, width, height));
}

/* Premultiplied ARGB8888: half-transparent black. */
static void draw_band(void)
{
    do {
        lock_screen(&band);
        fill(&band, 0, 0, BAND_WIDTH, BAND_HEIGHT, 0x80000000);
    } while (!eglUnlockSurfaceKHR(band.display, band.surface));
    must(eglSwapBuffers(band.display, band.surface));
}

static void handle_event(EGLDisplay display, EGLint timeout_ms)
{
    struct scanout_event event;
    must(scanout_next_event(display, timeout_ms, &event, sizeof event));
    /* A layer keeps its size and place when the window is resized. */
    if (event.type == SCANOUT_EVENT_RESIZED)
        fit_film(display, event.width, event.height);
    if (event.type == SCANOUT_EVENT_CONTENTS_LOST)
        draw_band();
    for (int i = 0; i < BUFFERS; i++)
        if (event.type == SCANOUT_EVENT_RELEASED && event.buffer == buffers[i])
            on_screen[i] = false;
}

int main(int argc, char **argv)
{
    struct screen screen = open_screen(EGL_BUFFER_PRESERVED, argc > 1 ? argv[1] : NULL);
    EGLDisplay display = screen.display;
    struct scanout_buffer_layout layout = {.width = WIDTH,
                                           .height = HEIGHT,
                                           .format = SCANOUT_FORMAT_NV12,
                                           .range = SCANOUT_RANGE_FULL};
    for (int i = 0; i < BUFFERS; i++)
        must((buffers[i] = scanout_buffer_create(memory[i], sizeof *memory, &layout,
                                                 sizeof layout)) != 0);
    film = add_layer(&screen, WIDTH, HEIGHT);
    fit_film(display, query(&screen, EGL_WIDTH), query(&screen, EGL_HEIGHT));
    band = (struct screen){.display = display,
                           .surface = add_layer(&screen, BAND_WIDTH, BAND_HEIGHT)};
    draw_band();

    for (int frame = 1; frame <= FRAMES; frame++) {
        int i = frame % BUFFERS;
        while (on_screen[i])
            handle_event(display, -1);
        memset(memory[i], 8 * frame, WIDTH * HEIGHT);
        memset(memory[i] + WIDTH * HEIGHT, 128, WIDTH * HEIGHT / 2);
        must(scanout_begin_batch(display, screen.surface));
        must(scanout_present(display, film, buffers[i], NULL, 0, -1));
        must(scanout_set_layer_destination(display, band.surface, 2 * frame, 20, BAND_WIDTH,
                                           BAND_HEIGHT));
        must(scanout_commit_batch(display, screen.surface));
        on_screen[i] = true;
    }
    while (!screen.end || time(NULL) < screen.end)
        handle_event(display, 100);
    /* Closing the window first leaves its layers in SCANOUT_CAPTURE's picture. */
    must(eglDestroySurface(display, screen.surface) && eglTerminate(display));
}
