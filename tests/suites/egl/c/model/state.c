#include "state.h"

struct display displays[DISPLAYS];
struct surface surfaces[SURFACES];
struct context contexts[CONTEXTS];
struct extra extras[EXTRAS];
EGLDisplay system_display;
EGLContext system_contexts[THREADS + 1];
EGLDisplay dpy __attribute__((weak)); /* the fuzz target has no harness */
struct dice dice;
int me;
EGLContext current[THREADS + 1];
EGLDisplay current_display[THREADS + 1];
EGLNativePixmapType pixmap;
unsigned errors;

void error_if(bool condition, EGLint error)
{
    errors |= (unsigned)condition << (error - EGL_SUCCESS);
}

void differ(const char *what, const char *file, int line)
{
    printf("%s:%d: %s, with %zu bytes left; allowed errors %#x; last failure: %s\n", file, line,
           what, dice.left, errors, scanout_error_message());
    fflush(stdout);
    abort();
}

bool judge(const char *call, const char *file, int line, bool succeeded)
{
    unsigned error = eglGetError() - EGL_SUCCESS;
    if (succeeded != !errors || (errors ? !(errors >> error & 1) : error != 0))
        differ(call, file, line);
    errors = 0;
    return succeeded;
}

/* Usually `right`, else another display or none. NULL stands for a made-up handle. */
struct display *pick_display(struct display *right)
{
    int choice = roll(&dice, 24);
    struct display *display = choice == 1             ? NULL
                              : choice == 2 || !right ? &displays[roll(&dice, 5) == 1]
                                                      : right;
    error_if(!display, EGL_BAD_DISPLAY);
    error_if(display && !display->initialised, EGL_NOT_INITIALIZED);
    dpy = display ? display->handle : MADE_UP;
    return display;
}

struct surface *pick_surface(void)
{
    struct surface *surface = &surfaces[roll(&dice, SURFACES)];
    for (int tries = 0; tries < 3 && !surface->alive; tries++)
        surface = &surfaces[roll(&dice, SURFACES)];
    struct display *display = pick_display(surface->display);
    error_if(!surface->alive || display != surface->display, EGL_BAD_SURFACE);
    return surface;
}

struct surface *pick_unlocked_surface(void)
{
    struct surface *surface = pick_surface();
    error_if(surface->locked, EGL_BAD_ACCESS);
    return surface;
}

EGLConfig pick_config(struct display *display, enum family family)
{
    EGLConfig config = display && roll(&dice, 16) != 1 ? display->configs[family] : MADE_UP;
    error_if(config == MADE_UP, EGL_BAD_CONFIG);
    return config;
}
