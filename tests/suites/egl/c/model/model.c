/* EGL's rules as a model. A step notes every error that applies to its call: the call must fail
 * with one of them, or succeed if there is none. Any difference aborts. */
#include "model.h"

#include <semaphore.h>

enum { DISPLAYS = 2, SURFACES = 5, CONTEXTS = 3, SIDE = 8, NOBODY = 0 };
enum kind { WINDOW, PBUFFER, PIXMAP };
enum family { LOCK_ONLY, GL_ONLY, BOTH, FAMILIES };

static struct display {
    EGLNativeDisplayType handle;
    bool initialised;
    EGLConfig configs[FAMILIES];
} displays[DISPLAYS];

static struct surface {
    EGLSurface handle;
    struct display *display;
    bool alive, locked, preserved, context_free, age_queried, region_set, mode_changed;
    enum kind kind;
    enum family family;
    int thread;
    uint32_t *mapped; /* stays writable until an unlock, even past eglTerminate */
    uint32_t colour;  /* of the first pixel; 0 if unknown */
} surfaces[SURFACES];

static struct context {
    EGLContext handle;
    struct display *display;
    bool alive;
    int thread;
} contexts[CONTEXTS];

EGLDisplay dpy __attribute__((weak)); /* the fuzz target has no harness */
static struct dice dice;
static int me; /* the thread that makes this step, from 1 */
static EGLContext current[THREADS + 1];
static uint32_t pixmap_memory[SIDE * SIDE];
static EGLNativePixmapType pixmap;
static unsigned errors;

static void error_if(bool condition, EGLint error)
{
    errors |= (unsigned)condition << (error - EGL_SUCCESS);
}

#define HOLDS(condition) ((condition) ? (void)0 : differ(#condition, __LINE__))
static void differ(const char *what, int line)
{
    printf("model.c:%d: %s, with %zu bytes left; allowed errors %#x; last failure: %s\n", line,
           what, dice.left, errors, scanout_error_message());
    fflush(stdout);
    abort();
}

#define JUDGE(call) judge(#call, __LINE__, (call) != 0)
static bool judge(const char *call, int line, bool succeeded)
{
    unsigned error = eglGetError() - EGL_SUCCESS;
    if (succeeded != !errors || (errors ? !(errors >> error & 1) : error != 0))
        differ(call, line);
    errors = 0;
    return succeeded;
}

/* Usually `right`, else another display or none. NULL stands for a made-up handle. */
static struct display *pick_display(struct display *right)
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

static struct surface *pick_surface(void)
{
    struct surface *surface = &surfaces[roll(&dice, SURFACES)];
    for (int tries = 0; tries < 3 && !surface->alive; tries++)
        surface = &surfaces[roll(&dice, SURFACES)];
    struct display *display = pick_display(surface->display);
    error_if(!surface->alive || display != surface->display, EGL_BAD_SURFACE);
    return surface;
}

static struct surface *pick_unlocked_surface(void)
{
    struct surface *surface = pick_surface();
    error_if(surface->locked, EGL_BAD_ACCESS);
    return surface;
}

static void initialise(void)
{
    struct display *display = &displays[roll(&dice, DISPLAYS)];
    JUDGE(eglInitialize(display->handle, NULL, NULL));
    static const EGLint wanted[FAMILIES][2] = {
        {EGL_NATIVE_RENDERABLE, EGL_TRUE},
        {EGL_MATCH_FORMAT_KHR, EGL_NONE},
        {EGL_SURFACE_TYPE, EGL_LOCK_SURFACE_BIT_KHR | EGL_WINDOW_BIT}};
    for (int family = 0; family < FAMILIES; family++) {
        EGLint count;
        display->configs[family] = MADE_UP; /* where there is no GL */
        JUDGE(eglChooseConfig(display->handle,
                              LIST(wanted[family][0], wanted[family][1], EGL_RED_SIZE, 8,
                                   EGL_RENDERABLE_TYPE, family ? EGL_OPENGL_ES2_BIT : 0),
                              &display->configs[family], 1, &count));
    }
    display->initialised = true;
}

static void terminate(void)
{
    struct display *display = &displays[roll(&dice, DISPLAYS)];
    JUDGE(eglTerminate(display->handle));
    display->initialised = false;
    for (struct surface *s = surfaces; s < surfaces + SURFACES; s++)
        s->alive &= s->display != display;
    for (struct context *c = contexts; c < contexts + CONTEXTS; c++)
        c->alive &= c->display != display;
}

static EGLConfig pick_config(struct display *display, enum family family)
{
    EGLConfig config = display && roll(&dice, 16) != 1 ? display->configs[family] : MADE_UP;
    error_if(config == MADE_UP, EGL_BAD_CONFIG);
    return config;
}

static void create_surface(void)
{
    struct surface *slot = &surfaces[roll(&dice, SURFACES)], made = {.alive = true};
    if (slot->alive || slot->mapped)
        return;
    made.display = pick_display(NULL);
    made.kind = roll(&dice, 3);
    made.family =
        made.display && made.display->configs[BOTH] != MADE_UP ? roll(&dice, FAMILIES) : LOCK_ONLY;
    EGLConfig config = pick_config(made.display, made.family);
    EGLint *last = roll(&dice, 8) == 1 ? LIST(EGL_RED_SIZE, 8)
                                       : LIST(EGL_VG_COLORSPACE, EGL_VG_COLORSPACE_sRGB);
    error_if(last[0] == EGL_RED_SIZE, EGL_BAD_ATTRIBUTE);
    for (struct surface *s = surfaces; s < surfaces + SURFACES; s++)
        error_if(s->alive && s->kind == made.kind &&
                     (s->kind == PIXMAP || (s->kind == WINDOW && s->display == made.display)),
                 EGL_BAD_ALLOC);

    if (made.kind == WINDOW) {
        made.preserved = made.context_free = made.family != GL_ONLY;
        JUDGE(made.handle = eglCreateWindowSurface(dpy, config, 0, last));
        if (made.handle)
            JUDGE(scanout_set_swap_interval(dpy, made.handle, 0));
        if (made.handle && roll(&dice, 2))
            made.preserved =
                !JUDGE(eglSurfaceAttrib(dpy, made.handle, EGL_SWAP_BEHAVIOR, EGL_BUFFER_DESTROYED));
    } else if (made.kind == PBUFFER) {
        EGLint width = (EGLint[]){SIDE, SIDE, SIDE, SIDE, -1, INT32_MAX}[roll(&dice, 6)];
        error_if(width < 0, EGL_BAD_PARAMETER);
        error_if(width > SIDE, EGL_BAD_ALLOC);
        JUDGE(made.handle = eglCreatePbufferSurface(
                  dpy, config, LIST(EGL_WIDTH, width, EGL_HEIGHT, SIDE, last[0], last[1])));
    } else {
        error_if(made.family != LOCK_ONLY, EGL_BAD_MATCH);
        JUDGE(made.handle = eglCreatePixmapSurface(dpy, config, pixmap, last));
    }
    if (made.handle)
        *slot = made;
}

static void destroy_surface(void)
{
    struct surface *s = pick_unlocked_surface();
    if (JUDGE(eglDestroySurface(dpy, s->handle)))
        s->alive = false;
}

static void lock(void)
{
    struct surface *s = pick_unlocked_surface();
    EGLint hint = roll(&dice, 5);
    EGLAttribKHR pointer;
    error_if(s->family == GL_ONLY || s->thread != NOBODY, EGL_BAD_ACCESS);
    error_if(hint == 4, EGL_BAD_ATTRIBUTE);
    if (!JUDGE(eglLockSurfaceKHR(
            dpy, s->handle,
            LIST(EGL_LOCK_USAGE_HINT_KHR, hint, EGL_MAP_PRESERVE_PIXELS_KHR, EGL_TRUE))))
        return;
    s->locked = true;
    s->context_free = s->kind == WINDOW;
    JUDGE(eglQuerySurface64KHR(dpy, s->handle, EGL_BITMAP_POINTER_KHR, &pointer));
    s->mapped = (uint32_t *)pointer;
    HOLDS(!s->colour || (*s->mapped & WHITE) == s->colour);
}

static void draw(void)
{
    struct surface *s = &surfaces[roll(&dice, SURFACES)];
    if (s->mapped && (s->alive || s->kind != PIXMAP))
        *s->mapped = s->colour = 1 + roll(&dice, 255);
}

static void unlock(void)
{
    struct surface *s = pick_surface();
    bool reaches_it = !errors;
    error_if(!s->locked || s->mode_changed, EGL_BAD_ACCESS);
    if (!JUDGE(eglUnlockSurfaceKHR(dpy, s->handle)) && s->mode_changed)
        s->colour = 0;
    if (reaches_it || !s->alive) {
        s->locked = s->mode_changed = false;
        s->mapped = NULL;
    }
}

static void query_surface(void)
{
    struct surface *s = pick_surface();
    EGLint names[] = {EGL_BUFFER_AGE_KHR, EGL_BUFFER_AGE_KHR,   EGL_BUFFER_AGE_KHR,
                      EGL_SWAP_BEHAVIOR,  EGL_BITMAP_PITCH_KHR, EGL_WIDTH,
                      EGL_RED_SIZE};
    EGLint name = names[roll(&dice, COUNT(names))], value = UNTOUCHED;
    EGLint *out = roll(&dice, 16) == 1 ? NULL : &value;
    error_if(!out, EGL_BAD_PARAMETER);
    error_if(name == EGL_RED_SIZE, EGL_BAD_ATTRIBUTE);
    error_if(name == EGL_BITMAP_PITCH_KHR && !s->locked, EGL_BAD_ACCESS);
    error_if(name == EGL_BUFFER_AGE_KHR && s->thread != me && !s->context_free, EGL_BAD_SURFACE);
    bool succeeded = JUDGE(eglQuerySurface(dpy, s->handle, name, out));
    HOLDS(succeeded == (value != UNTOUCHED));
    s->age_queried |= succeeded && name == EGL_BUFFER_AGE_KHR;
    if (succeeded && name == EGL_SWAP_BEHAVIOR)
        HOLDS(s->preserved == (value == EGL_BUFFER_PRESERVED));
    if (succeeded && name == EGL_WIDTH && s->kind != WINDOW)
        HOLDS(value == SIDE);
}

static void set_swap_behavior(void)
{
    struct surface *s = pick_unlocked_surface();
    EGLint value = EGL_BUFFER_PRESERVED + roll(&dice, 3);
    error_if(value > EGL_BUFFER_DESTROYED, EGL_BAD_PARAMETER);
    if (JUDGE(eglSurfaceAttrib(dpy, s->handle, EGL_SWAP_BEHAVIOR, value)))
        s->preserved = value == EGL_BUFFER_PRESERVED;
}

/* The first rectangle is the pixel that `draw` changes, whatever the surface's height. */
static EGLint pick_rects(EGLint rects[12])
{
    EGLint count = roll(&dice, 5) - 1;
    memcpy(rects, RECTS(0, 0, 1, INT32_MAX), 4 * sizeof *rects);
    for (int i = 4; i < 4 * count; i++)
        rects[i] = any_int(&dice);
    error_if(count < 0, EGL_BAD_PARAMETER);
    return count;
}

static void note_posting_errors(struct surface *s)
{
    error_if(s->thread != me && (s->thread != NOBODY || s->family == GL_ONLY), EGL_BAD_SURFACE);
}

static void swap(void)
{
    struct surface *s = pick_unlocked_surface();
    EGLint rects[12], count = pick_rects(rects);
    note_posting_errors(s);
    if (JUDGE(eglSwapBuffersWithDamageKHR(dpy, s->handle, rects, count)) && s->kind == WINDOW) {
        s->age_queried = s->region_set = false;
        s->colour *= s->preserved;
    }
}

static void set_damage_region(void)
{
    struct surface *s = pick_unlocked_surface();
    if (!errors && (s->context_free || s->thread == me) && roll(&dice, 2))
        s->age_queried = JUDGE(eglQuerySurface(dpy, s->handle, EGL_BUFFER_AGE_KHR, &(EGLint){0}));
    EGLint rects[12], count = pick_rects(rects);
    error_if(s->kind != WINDOW || s->preserved || (s->thread != me && !s->context_free),
             EGL_BAD_MATCH);
    error_if(s->region_set || !s->age_queried, EGL_BAD_ACCESS);
    s->region_set |= JUDGE(eglSetDamageRegionKHR(dpy, s->handle, rects, count));
}

static void copy(void)
{
    struct surface *s = pick_unlocked_surface();
    uint32_t memory[SIDE * SIDE] = {UNTOUCHED};
    EGLNativePixmapType target =
        scanout_pixmap_create(memory, SIDE, SIDE, 4 * SIDE, SCANOUT_FORMAT_XRGB8888);
    note_posting_errors(s);
    error_if(s->kind == WINDOW, EGL_BAD_MATCH);
    if (JUDGE(eglCopyBuffers(dpy, s->handle, target)))
        HOLDS(!s->colour || (memory[0] & WHITE) == s->colour);
    else
        HOLDS(memory[0] == UNTOUCHED);
    JUDGE(scanout_pixmap_destroy(target));
}

static void change_the_mode(void)
{
    struct display *display = &displays[roll(&dice, DISPLAYS)];
    struct surface *window = surfaces;
    while (window < surfaces + SURFACES &&
           !(window->alive && window->kind == WINDOW && window->display == display))
        window++;
    if (window == surfaces + SURFACES || window->mode_changed)
        return;
    struct scanout_output output;
    EGLint count;
    JUDGE(scanout_get_outputs(display->handle, &output, sizeof output, 1, &count));
    JUDGE(scanout_set_mode(display->handle, NULL, output.width == 640 ? "preferred" : "640x480"));
    window->mode_changed = window->locked;
    window->colour = 0;
}

static void create_or_destroy_context(void)
{
    struct context *slot = &contexts[roll(&dice, CONTEXTS)];
    if (slot->alive && roll(&dice, 4))
        return;
    struct display *display = pick_display(slot->alive ? slot->display : NULL);
    if (slot->alive) {
        error_if(display != slot->display, EGL_BAD_CONTEXT);
        slot->alive = !JUDGE(eglDestroyContext(dpy, slot->handle));
        return;
    }
    EGLContext handle;
    EGLConfig config = pick_config(display, GL_ONLY);
    if (JUDGE(handle = eglCreateContext(dpy, config, NULL, LIST(EGL_CONTEXT_CLIENT_VERSION, 2))))
        *slot = (struct context){handle, display, true, NOBODY};
}

static void forget_binding(void)
{
    for (struct surface *s = surfaces; s < surfaces + SURFACES; s++)
        s->thread *= s->thread != me;
    for (struct context *c = contexts; c < contexts + CONTEXTS; c++)
        c->thread *= c->thread != me;
    current[me] = EGL_NO_CONTEXT;
}

static void make_current(void)
{
    struct surface *s = pick_unlocked_surface();
    struct context *c = &contexts[roll(&dice, CONTEXTS)];
    error_if(!c->alive || c->display->handle != dpy, EGL_BAD_CONTEXT);
    error_if((c->thread && c->thread != me) || (s->thread && s->thread != me), EGL_BAD_ACCESS);
    error_if(s->family == LOCK_ONLY, EGL_BAD_MATCH);
    EGLSurface handle = s->handle ? s->handle : MADE_UP;
    if (!JUDGE(eglMakeCurrent(dpy, handle, handle, c->handle ? c->handle : MADE_UP)))
        return;
    forget_binding();
    s->thread = c->thread = me;
    s->context_free = false;
    current[me] = c->handle;
    JUDGE(eglSwapInterval(dpy, 0));
}

static void release(void)
{
    JUDGE(roll(&dice, 2) ? eglReleaseThread() : eglMakeCurrent(displays->handle, NULL, NULL, NULL));
    forget_binding();
}

static void step(void)
{
    static void (*const common[])(void) = {initialise,
                                           create_surface,
                                           create_surface,
                                           lock,
                                           lock,
                                           draw,
                                           draw,
                                           unlock,
                                           unlock,
                                           unlock,
                                           query_surface,
                                           query_surface,
                                           query_surface,
                                           set_swap_behavior,
                                           swap,
                                           swap,
                                           copy,
                                           set_damage_region,
                                           set_damage_region,
                                           make_current,
                                           make_current,
                                           make_current,
                                           release};
    static void (*const rare[])(void) = {destroy_surface,           destroy_surface,
                                         destroy_surface,           destroy_surface,
                                         change_the_mode,           create_or_destroy_context,
                                         create_or_destroy_context, create_or_destroy_context};
    int choice = roll(&dice, 256);
    (choice == 255   ? terminate
     : choice >= 230 ? rare[choice % COUNT(rare)]
                     : common[choice % COUNT(common)])();
    HOLDS(eglGetCurrentContext() == current[me]);
}

static sem_t turns[THREADS + 1];

/* Whether steps remain. libFuzzer's alarm interrupts the wait, which must not count as a turn. */
static bool await_turn(intptr_t number)
{
    while (sem_wait(&turns[number]))
        ;
    return dice.left;
}

/* Takes a few steps, then passes the turn on. Turn 0 is the caller's, when the bytes run out. */
static void *take_turns(void *number)
{
    while (await_turn((intptr_t)number)) {
        me = (intptr_t)number;
        for (int steps = 1 + roll(&dice, 16); steps && dice.left; steps--)
            step();
        int next = 1 + roll(&dice, THREADS);
        sem_post(&turns[dice.left ? next : 0]);
    }
    return NULL;
}

void check_against_model(const uint8_t *bytes, size_t size)
{
    struct scanout_display_options options = {"headless:32x24", "auto", "preferred"};
    pthread_t threads[THREADS + 1];
    if (!size)
        return;
    dice = (struct dice){bytes, size};
    memset(surfaces, 0, sizeof surfaces);
    memset(contexts, 0, sizeof contexts);
    memset(current, 0, sizeof current);
    pixmap = scanout_pixmap_create(pixmap_memory, SIDE, SIDE, 4 * SIDE, SCANOUT_FORMAT_XRGB8888);
    for (int i = 0; i < DISPLAYS; i++)
        displays[i] = (struct display){.handle = scanout_display_create(&options, sizeof options)};
    for (intptr_t i = 0; i <= THREADS; i++)
        sem_init(&turns[i], 0, i == 1);
    for (intptr_t i = 1; i <= THREADS; i++)
        HOLDS(!pthread_create(&threads[i], NULL, take_turns, (void *)i));
    await_turn(0);
    for (int i = 1; i <= THREADS; i++) {
        sem_post(&turns[i]);
        pthread_join(threads[i], NULL);
    }
    for (int i = 0; i < DISPLAYS; i++)
        JUDGE(scanout_display_destroy(displays[i].handle));
    for (int i = 0; i < SURFACES; i++)
        eglUnlockSurfaceKHR(EGL_NO_DISPLAY, surfaces[i].handle);
    JUDGE(scanout_pixmap_destroy(pixmap));
}
