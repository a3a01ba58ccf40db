/* The harness of the C tests. Each test starts with `dpy` initialised and nothing else. */
#ifndef CHECK_H
#define CHECK_H

#define _GNU_SOURCE
#define EGL_EGLEXT_PROTOTYPES
#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <pthread.h>
#include <scanout.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

void add_test(const char *name, void (*run)(void));
#define TEST(name)                                                                                 \
    static void name(void);                                                                        \
    __attribute__((constructor)) static void add_##name(void)                                      \
    {                                                                                              \
        add_test(#name, name);                                                                     \
    }                                                                                              \
    static void name(void)

void expect(const char *file, int line, const char *what, long long got, long long wanted);
void expect_call(const char *file, int line, const char *what, bool succeeded, EGLint error);
#define EQ(got, wanted) expect(__FILE__, __LINE__, #got, (intptr_t)(got), (intptr_t)(wanted))
#define CHECK(condition) expect(__FILE__, __LINE__, #condition, !!(condition), 1)
/* The call returns non-zero and sets EGL_SUCCESS; or returns zero and sets `error`. */
#define OK(call) expect_call(__FILE__, __LINE__, #call, (call) != 0, EGL_SUCCESS)
#define FAILS(call, error) expect_call(__FILE__, __LINE__, #call, (call) != 0, error)

#define LIST(...) ((EGLint[]){__VA_ARGS__, EGL_NONE})
#define WIDE(...) ((EGLAttrib[]){__VA_ARGS__, EGL_NONE})
#define RECTS(...) ((EGLint[]){__VA_ARGS__})
#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))
#define MADE_UP ((void *)0x1234)
/* What an output holds before a call that must leave it alone. */
#define UNTOUCHED 0x5a5a5a5a
#define MAX_CONFIGS 512

enum { BLACK = 0, RED = 0xff0000, GREEN = 0x00ff00, BLUE = 0x0000ff, WHITE = 0xffffff };
enum { DARK = 1 << 24 };

extern EGLDisplay dpy;

/* Sets a variable until the test ends. */
void set_variable(const char *name, const char *value);
/* An initialised display of its own, on the headless device, until the test ends. */
EGLDisplay headless_display(void);
void in_thread(void (*run)(void *), void *argument);
int open_fds(void);
/* Checks that each command on a display fails with `error`, and writes no result. */
void every_command_fails(EGLDisplay display, EGLint error);
bool has_word(const char *words, const char *word);

EGLint config_attribute(EGLConfig config, EGLint name);
EGLint query(EGLSurface surface, EGLint name);
int all_configs(EGLConfig *configs);
int choose_all(const EGLint *list, EGLConfig *configs);
int count_matches(const EGLint *list);
EGLConfig choose(const EGLint *list);
/* The lock-only config of a SCANOUT_FORMAT. */
EGLConfig lock_config(uint32_t format);
/* Lock-only XRGB8888 surfaces. */
EGLSurface lock_window(EGLint swap_behavior);
EGLSurface lock_pbuffer(int width, int height);

/* A locked surface, as the bitmap queries describe it. Colours are 0xRRGGBB. */
struct bitmap {
    unsigned char *pixels;
    int width, height, pitch, bytes;
    int offsets[3], sizes[3];
};
struct bitmap map(EGLSurface surface, const EGLint *lock_attributes);
void fill(const struct bitmap *bitmap, int x, int y, int width, int height, uint32_t colour);
uint32_t pixel(const struct bitmap *bitmap, int x, int y);
/* These three lock the surface, act on it and unlock it. Positions count from the top left. */
void paint(EGLSurface surface, uint32_t colour);
void paint_box(EGLSurface surface, int x, int y, int side, uint32_t colour);
uint32_t locked_pixel(EGLSurface surface, int x, int y);
/* A pixel of the main screen, once the surface's last swap has reached it; DARK if it is off. */
uint32_t shown(EGLSurface surface, int x, int y);
/* A pixel of the colour buffer of an XRGB8888 surface, through eglCopyBuffers. */
uint32_t copied_pixel(EGLSurface surface, int x, int y);
EGLNativePixmapType pixmap_over(uint32_t *pixels, int width, int height);
/* Gives the main output a small mode of another size. */
struct scanout_mode change_mode(void);
/* Skips events until one of this type comes. */
struct scanout_event await_event(uint32_t type);
/* Swaps a few times, and returns the fewest refreshes between two flips. A busy machine can only
 * raise the result. */
int frame_periods_between_flips(EGLSurface window);
/* Returns once a run of swaps has gone faster than the screen refreshes. */
void outrun_the_screen(EGLSurface window);

#endif
