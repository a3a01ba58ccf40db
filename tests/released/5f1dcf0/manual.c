/* Calls the C samples in the manual of 5f1dcf0, which scripts/check-released extracts. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "examples/c/screen.h"

#include "samples/c-1.c"
#include "samples/c-2.c"
#include "samples/c-3.c"
#include "samples/porting-1.c"

/* These two samples use names that c-1.c has taken. */
#define show_frame show_film_frame
#include "samples/layers-2.c"
#undef show_frame
#define draw repair
#include "samples/EGL_SCANOUT_lock_damage-1.c"
#undef draw

/* What the samples leave to the reader. */

void draw(void *pixels, EGLint width, EGLint height, EGLint pitch)
{
    for (int y = 0; y < height; y++)
        memset((char *)pixels + y * pitch, 0x80, width * 4);
}

EGLint stale_since(EGLint age, EGLint *rects)
{
    memcpy(rects, (EGLint[]){0, 0, 8, 8}, 4 * sizeof *rects);
    return age > 0;
}

EGLint repair(EGLint age, EGLint *changed) { return stale_since(age, changed); }
void redraw(void) { puts("redraw"); }
void tap(double x, double y) { printf("tap at %f,%f\n", x, y); }

/* A sealed memfd, which stands for a decoder's dma-buf. */
static int film_frame(void)
{
    int file = memfd_create("frame", MFD_ALLOW_SEALING);
    must(ftruncate(file, 1280 * 720 * 3 / 2) == 0 && fcntl(file, F_ADD_SEALS, F_SEAL_SHRINK) == 0);
    return file;
}

int main(void)
{
    struct screen screen = open_screen(EGL_BUFFER_DESTROYED, NULL);
    EGLDisplay display = screen.display;
    EGLint wanted[] = {EGL_CONFIG_ID, query(&screen, EGL_CONFIG_ID), EGL_NONE}, count;
    EGLConfig config;
    must(eglChooseConfig(display, wanted, &config, 1, &count));
    must(eglDestroySurface(display, screen.surface));

    EGLSurface windows[8];
    must(open_windows(display, config, windows) == 1 && windows[0] != EGL_NO_SURFACE);
    must(show_frame(display, windows[0]));
    frame(display, windows[0]);
    must(eglGetError() == EGL_SUCCESS);
    on_readable(display);

    static uint32_t picture[16 * 16];
    memset(picture, 0xff, sizeof picture);
    must(flush(display, windows[0], picture, 16, 0, 0, 16, 16));

    EGLSurface film = add_film(display, config, windows[0]);
    must(film != EGL_NO_SURFACE);
    must(show_film_frame(display, film, film_frame()) != 0 && eglGetError() == EGL_SUCCESS);
    must(eglTerminate(display));
}
