/* Draws with Cairo straight into the locked buffer: CAIRO_FORMAT_RGB24 is XRGB8888.
 * cc cairo.c $(pkg-config --cflags --libs scanout cairo) && ./a.out [SECONDS] */
#include "screen.h"

#include <cairo.h>
#include <math.h>

static void draw_gauge(cairo_t *cr, int width, int height)
{
    cairo_set_source_rgb(cr, 0, 0.2, 0.4);
    cairo_paint(cr);
    cairo_translate(cr, width / 2.0, height / 2.0);
    cairo_scale(cr, height / 3.0, height / 3.0);
    cairo_set_line_width(cr, 0.2);
    cairo_set_line_cap(cr, CAIRO_LINE_CAP_ROUND);
    cairo_set_source_rgb(cr, 1, 0.6, 0);
    cairo_arc(cr, 0, 0, 1, 0.75 * M_PI, 2.25 * M_PI);
    cairo_stroke(cr);
    cairo_set_line_width(cr, 0.08);
    cairo_set_source_rgb(cr, 1, 1, 1);
    cairo_move_to(cr, 0, 0);
    cairo_line_to(cr, 0.5, -0.5);
    cairo_stroke(cr);
}

static void draw(struct screen *screen)
{
    do {
        /* The address changes from lock to lock, so each gets a Cairo surface of its own. */
        lock_screen(screen);
        cairo_surface_t *target = cairo_image_surface_create_for_data(
            screen->pixels, CAIRO_FORMAT_RGB24, screen->width, screen->height, screen->pitch);
        cairo_t *cr = cairo_create(target);
        draw_gauge(cr, screen->width, screen->height);
        cairo_destroy(cr);
        cairo_surface_finish(target);
        cairo_surface_destroy(target);
    } while (!eglUnlockSurfaceKHR(screen->display, screen->surface));
    must(eglSwapBuffers(screen->display, screen->surface));
}

int main(int argc, char **argv)
{
    /* Cairo reads what it blends with. Preserved windows get memory that is fast to read. */
    struct screen screen = open_screen(EGL_BUFFER_PRESERVED, argc > 1 ? argv[1] : NULL);
    struct scanout_event event;
    draw(&screen);
    while (next_event(&screen, &event))
        if (needs_redraw(&event))
            draw(&screen);
    return !eglTerminate(screen.display);
}
