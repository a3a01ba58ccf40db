/* How long scanout_move_cursor and scanout_next_event take beside a thread that draws whole 4K
 * frames on a screen that is turned in software, and with that thread idle. */
#define _GNU_SOURCE
#define EGL_EGLEXT_PROTOTYPES
#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <pthread.h>
#include <scanout.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { SAMPLES = 1000 };

static EGLDisplay display;
static EGLSurface window;
static atomic_int frames, stop;

static void need(EGLBoolean succeeded)
{
    if (!succeeded) {
        fprintf(stderr, "%s\n", scanout_error_message());
        exit(1);
    }
}

static double now_ms(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1e3 + time.tv_nsec * 1e-6;
}

static void draw_frame(void)
{
    EGLAttribKHR pixels;
    EGLint pitch, height;
    need(eglLockSurfaceKHR(display, window, NULL) &&
         eglQuerySurface64KHR(display, window, EGL_BITMAP_POINTER_KHR, &pixels) &&
         eglQuerySurface(display, window, EGL_BITMAP_PITCH_KHR, &pitch) &&
         eglQuerySurface(display, window, EGL_HEIGHT, &height));
    memset((void *)pixels, ++frames, (size_t)pitch * height);
    need(eglUnlockSurfaceKHR(display, window) && eglSwapBuffers(display, window));
}

static void *draw(void *unused)
{
    while (!stop)
        draw_frame();
    return unused;
}

static EGLBoolean move_cursor(int sample)
{
    return scanout_move_cursor(display, window, sample, sample);
}

static EGLBoolean next_event(int sample)
{
    struct scanout_event event;
    (void)sample;
    return scanout_next_event(display, 0, &event, sizeof event);
}

static int rising(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* The pauses are long and random, so that the calls fall evenly over a frame however long a
 * call takes. */
static void measure(const char *name, EGLBoolean (*call)(int), const char *beside)
{
    double taken[SAMPLES], began = now_ms();
    int first_frame = frames;
    for (int sample = 0; sample < SAMPLES; sample++) {
        usleep(rand() % 20000);
        double start = now_ms();
        need(call(sample));
        taken[sample] = now_ms() - start;
    }
    qsort(taken, SAMPLES, sizeof *taken, rising);
    printf("| %-19s | %-7s | %6.3f | %6.3f | %7.3f | %8.1f |\n", name, beside, taken[SAMPLES / 2],
           taken[SAMPLES * 95 / 100], taken[SAMPLES - 1],
           (frames - first_frame) * 1e3 / (now_ms() - began));
}

int main(void)
{
    static uint32_t arrow[32 * 32];
    const EGLint wanted[] = {EGL_SURFACE_TYPE, EGL_WINDOW_BIT | EGL_LOCK_SURFACE_BIT_KHR,
                             EGL_RED_SIZE, 8, EGL_NONE};
    EGLConfig config;
    EGLint count;
    pthread_t drawer;
    setenv("SCANOUT_DEVICE", "headless:3840x2160", 1);
    setenv("SCANOUT_ROTATE", "90", 1);
    setenv("SCANOUT_GL", "off", 1);
    display = eglGetDisplay(EGL_DEFAULT_DISPLAY);
    need(eglInitialize(display, NULL, NULL) && eglChooseConfig(display, wanted, &config, 1, &count));
    need((window = eglCreateWindowSurface(display, config, 0, NULL)) != EGL_NO_SURFACE);
    memset(arrow, 0xff, sizeof arrow);
    need(scanout_set_cursor(display, window,
                            scanout_pixmap_create(arrow, 32, 32, 128, SCANOUT_FORMAT_ARGB8888), 0, 0));
    draw_frame();

    printf("Milliseconds a call, %d calls a row\n\n", SAMPLES);
    puts("| call                | beside  | median | 95th   | longest | frames/s |");
    puts("| ------------------- | ------- | ------ | ------ | ------- | -------- |");
    measure("scanout_move_cursor", move_cursor, "nothing");
    measure("scanout_next_event", next_event, "nothing");
    if (pthread_create(&drawer, NULL, draw, NULL))
        return 1;
    measure("scanout_move_cursor", move_cursor, "drawing");
    measure("scanout_next_event", next_event, "drawing");
    stop = 1;
    pthread_join(drawer, NULL);
    need(eglTerminate(display));
}
