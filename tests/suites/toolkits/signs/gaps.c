/* Changes the screen's mode in the gaps between a program's EGL calls. Link it with the program and
 * with --wrap for each function below.
 *
 * A round begins with a change of mode while the program waits for an event. Up to two more changes
 * fall into gaps that GAPS_SEED picks. When the program waits again, the round ends with a line on
 * standard error: the screen's size and a checksum of its pixels. With GAPS_SEED=0 the one round has
 * no change. A timeout of GAPS_IDLE marks the wait at which the program has nothing left to do. */
#define EGL_EGLEXT_PROTOTYPES
#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <scanout.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#define CHECK(holds)                                                                               \
    ((holds) ? (void)0 : (fprintf(stderr, "%s: %s\n", #holds, scanout_error_message()), exit(1)))
#define WRAP(name, ...)                                                                            \
    EGLBoolean __real_##name(__VA_ARGS__);                                                         \
    EGLBoolean __wrap_##name(__VA_ARGS__)

enum { ROUNDS = 24, SIZES = 3 };
static const EGLint sizes[SIZES][2] = {{500, 300}, {640, 480}, {800, 600}};

static EGLSurface window;
static unsigned seed;
static int changes_left = -1, rounds;
/* If the size changed between an unlock and its swap, the next frame reports age 1 instead of 0.
 * `will_lie` is set until that frame's lock, and `is_lying` during the lock. */
static bool will_lie, is_lying;

WRAP(eglQuerySurface, EGLDisplay display, EGLSurface surface, EGLint name, EGLint *value)
{
    EGLBoolean succeeded = __real_eglQuerySurface(display, surface, name, value);
    if (succeeded && is_lying && name == EGL_BUFFER_AGE_EXT && *value == 0)
        *value = 1;
    return succeeded;
}

static int present_size(EGLDisplay display)
{
    struct scanout_output output;
    EGLint count;
    int index = 0;
    CHECK(scanout_get_outputs(display, &output, sizeof output, 1, &count));
    while (index < SIZES - 1 && sizes[index][0] != output.width)
        index++;
    return index;
}

static void change_mode(EGLDisplay display)
{
    char mode[32];
    const EGLint *size = sizes[(present_size(display) + 1 + rand_r(&seed) % (SIZES - 1)) % SIZES];
    snprintf(mode, sizeof mode, "%dx%d", size[0], size[1]);
    CHECK(scanout_set_mode(display, NULL, mode));
    will_lie = is_lying = false;
}

/* Marks a gap between two calls, in which the mode may change. Returns whether the mode changed. */
static bool gap(EGLDisplay display)
{
    if (changes_left < 0) {
        seed = atoi(getenv("GAPS_SEED"));
        changes_left = seed ? 2 : 0;
    }
    if (changes_left == 0 || rand_r(&seed) % 4 > 0)
        return false;
    changes_left--;
    change_mode(display);
    return true;
}

static void end_round(EGLDisplay display)
{
    static uint32_t pixels[800 * 600];
    const EGLint *size = sizes[present_size(display)];
    EGLNativePixmapType pixmap =
        scanout_pixmap_create(pixels, size[0], size[1], size[0] * 4, SCANOUT_FORMAT_XRGB8888);
    CHECK(scanout_finish(display, window) && scanout_read_screen(display, NULL, pixmap));
    scanout_pixmap_destroy(pixmap);
    uint32_t sum = 0;
    for (int i = 0; i < size[0] * size[1]; i++)
        sum = sum * 31 + (pixels[i] & 0xffffff);
    fprintf(stderr, "%dx%d %08x\n", size[0], size[1], sum);
    if (++rounds == ROUNDS || atoi(getenv("GAPS_SEED")) == 0)
        exit(0);
}

EGLSurface __real_eglCreateWindowSurface(EGLDisplay, EGLConfig, EGLNativeWindowType, const EGLint *);
EGLSurface __wrap_eglCreateWindowSurface(EGLDisplay display, EGLConfig config,
                                         EGLNativeWindowType native, const EGLint *attributes)
{
    EGLSurface surface = __real_eglCreateWindowSurface(display, config, native, attributes);
    if (!window)
        window = surface;
    /* With swap interval 0, animations finish at once. */
    CHECK(scanout_set_swap_interval(display, surface, 0));
    gap(display);
    return surface;
}

WRAP(eglLockSurfaceKHR, EGLDisplay display, EGLSurface surface, const EGLint *attributes)
{
    gap(display);
    is_lying = will_lie && surface == window;
    will_lie = false;
    EGLBoolean succeeded = __real_eglLockSurfaceKHR(display, surface, attributes);
    gap(display);
    return succeeded;
}

WRAP(eglUnlockSurfaceKHR, EGLDisplay display, EGLSurface surface)
{
    is_lying = false;
    gap(display);
    EGLBoolean succeeded = __real_eglUnlockSurfaceKHR(display, surface);
    will_lie = gap(display) && succeeded;
    return succeeded;
}

WRAP(scanout_next_event, EGLDisplay display, EGLint timeout, struct scanout_event *event, size_t size)
{
    if (timeout != atoi(getenv("GAPS_IDLE")))
        return __real_scanout_next_event(display, timeout, event, size);
    CHECK(__real_scanout_next_event(display, 0, event, size));
    if (event->type == SCANOUT_EVENT_NONE) {
        end_round(display);
        changes_left = 2;
        change_mode(display);
    }
    return EGL_TRUE;
}
