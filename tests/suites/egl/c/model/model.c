/* EGL's rules as a model. A step notes every error that applies to its call: the call must fail
 * with one of them, or succeed if there is none. Any difference aborts. */
#include "model.h"

#include <semaphore.h>

enum { DISPLAYS = 2, SURFACES = 5, CONTEXTS = 3, EXTRAS = 3, SIDE = 8, NOBODY = 0 };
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

/* Syncs and images. A slot keeps its handle when the object ends, so stale ones get used. */
static struct extra {
    void *handle;
    struct display *display;
    bool alive, is_image;
} extras[EXTRAS];

/* The system's surfaceless display, if there is a driver, and a context there for each thread. */
static EGLDisplay system_display;
static EGLContext system_contexts[THREADS + 1];

EGLDisplay dpy __attribute__((weak)); /* the fuzz target has no harness */
static struct dice dice;
static int me; /* the thread that makes this step, from 1 */
static EGLContext current[THREADS + 1];
static EGLDisplay current_display[THREADS + 1];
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
    for (struct extra *e = extras; e < extras + EXTRAS; e++)
        e->alive &= e->display != display;
}

static EGLConfig pick_config(struct display *display, enum family family)
{
    EGLConfig config = display && roll(&dice, 16) != 1 ? display->configs[family] : MADE_UP;
    error_if(config == MADE_UP, EGL_BAD_CONFIG);
    return config;
}

/* By the call of EGL 1.4, of EGL_EXT_platform_base or of EGL 1.5. `list` has one attribute. */
static EGLSurface create_native_surface(enum kind kind, EGLConfig config, const EGLint *list)
{
    const EGLAttrib *wide = WIDE(list[0], list[1]);
    switch (roll(&dice, 3)) {
    case 0:
        return kind == WINDOW ? eglCreateWindowSurface(dpy, config, 0, list)
                              : eglCreatePixmapSurface(dpy, config, pixmap, list);
    case 1:
        return kind == WINDOW ? eglCreatePlatformWindowSurfaceEXT(dpy, config, NULL, list)
                              : eglCreatePlatformPixmapSurfaceEXT(dpy, config, (void *)pixmap, list);
    default:
        return kind == WINDOW ? eglCreatePlatformWindowSurface(dpy, config, NULL, wide)
                              : eglCreatePlatformPixmapSurface(dpy, config, (void *)pixmap, wide);
    }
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
    EGLint *last = roll(&dice, 8) == 1   ? LIST(EGL_RED_SIZE, 8)
                   : roll(&dice, 4) == 1 ? LIST(EGL_GL_COLORSPACE, EGL_GL_COLORSPACE_SRGB)
                                         : LIST(EGL_VG_COLORSPACE, EGL_VG_COLORSPACE_sRGB);
    error_if(last[0] == EGL_RED_SIZE, EGL_BAD_ATTRIBUTE);
    error_if(last[0] == EGL_GL_COLORSPACE && made.family != LOCK_ONLY &&
                 !strstr(eglQueryString(made.display->handle, EGL_EXTENSIONS) ?: "", "gl_colorspace"),
             EGL_BAD_MATCH);
    for (struct surface *s = surfaces; s < surfaces + SURFACES; s++)
        error_if(s->alive && s->kind == made.kind &&
                     (s->kind == PIXMAP || (s->kind == WINDOW && s->display == made.display)),
                 EGL_BAD_ALLOC);

    if (made.kind == WINDOW) {
        made.preserved = made.context_free = made.family != GL_ONLY;
        JUDGE(made.handle = create_native_surface(WINDOW, config, last));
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
        JUDGE(made.handle = create_native_surface(PIXMAP, config, last));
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
    current_display[me] = EGL_NO_DISPLAY;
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
    current_display[me] = dpy;
    JUDGE(eglSwapInterval(dpy, 0));
}

static void release(void)
{
    JUDGE(roll(&dice, 2) ? eglReleaseThread() : eglMakeCurrent(displays->handle, NULL, NULL, NULL));
    forget_binding();
}

static void get_platform_display(void)
{
    struct display *display = roll(&dice, 4) ? &displays[roll(&dice, DISPLAYS)] : NULL;
    void *native = display ? display->handle : MADE_UP;
    EGLenum platform = roll(&dice, 4) ? EGL_PLATFORM_SCANOUT : 0x3000 + roll(&dice, 256);
    EGLDisplay found;
    error_if(!display || platform != EGL_PLATFORM_SCANOUT, EGL_BAD_PARAMETER);
    if (JUDGE(found = roll(&dice, 2) ? eglGetPlatformDisplay(platform, native, NULL)
                                     : eglGetPlatformDisplayEXT(platform, native, NULL)))
        HOLDS(found == native);
}

static void create_extra(struct extra *slot)
{
    struct extra made = {.display = pick_display(NULL), .alive = true, .is_image = roll(&dice, 2)};
    bool core = roll(&dice, 2), wrong = roll(&dice, 8) == 1;
    EGLenum kind = wrong ? EGL_WIDTH : made.is_image ? EGL_NATIVE_PIXMAP_KHR : EGL_SYNC_FENCE;
    if (made.is_image) {
        error_if(wrong || !system_display, EGL_BAD_PARAMETER);
        JUDGE(made.handle = core ? eglCreateImage(dpy, NULL, kind, (void *)pixmap, NULL)
                                 : eglCreateImageKHR(dpy, NULL, kind, (void *)pixmap, NULL));
    } else {
        error_if(wrong || !system_display, core ? EGL_BAD_PARAMETER : EGL_BAD_ATTRIBUTE);
        error_if(current_display[me] != dpy, EGL_BAD_MATCH);
        JUDGE(made.handle =
                  core ? eglCreateSync(dpy, kind, NULL) : eglCreateSyncKHR(dpy, kind, NULL));
    }
    if (made.handle)
        *slot = made;
}

static void use_sync_or_image(void)
{
    struct extra *e = &extras[roll(&dice, EXTRAS)];
    if (!e->alive && roll(&dice, 3)) {
        create_extra(e);
        return;
    }
    int call = roll(&dice, 6);
    bool takes_image = call < 2;
    EGLAttrib type = UNTOUCHED;
    struct display *display = pick_display(e->display);
    error_if(!e->alive || display != e->display || e->is_image != takes_image, EGL_BAD_PARAMETER);
    error_if(call == 5 && current_display[me] != dpy, EGL_BAD_MATCH);
    if (call == 0)
        e->alive &= !JUDGE(eglDestroyImage(dpy, e->handle));
    else if (call == 1)
        JUDGE(eglInvalidateUnsynchronizedImageMESA(dpy, e->handle, NULL, 0));
    else if (call == 2)
        e->alive &= !JUDGE(eglDestroySync(dpy, e->handle));
    else if (call == 3)
        JUDGE(eglClientWaitSync(dpy, e->handle, EGL_SYNC_FLUSH_COMMANDS_BIT, 0));
    else if (call == 4 && JUDGE(eglGetSyncAttrib(dpy, e->handle, EGL_SYNC_TYPE, &type)))
        HOLDS(type == EGL_SYNC_FENCE);
    else if (call == 5)
        JUDGE(eglWaitSync(dpy, e->handle, 0));
    HOLDS(type == UNTOUCHED || type == EGL_SYNC_FENCE);
}

/* Makes its context current, now and then with one of our handles in the place of its own. */
static void use_the_system(void)
{
    if (!system_display)
        return;
    EGLSurface surface = roll(&dice, 4) == 1 ? surfaces[roll(&dice, SURFACES)].handle : NULL;
    EGLContext ours = roll(&dice, 4) == 1 ? contexts[roll(&dice, CONTEXTS)].handle : NULL;
    error_if(surface, EGL_BAD_SURFACE);
    error_if(ours, EGL_BAD_CONTEXT);
    if (!JUDGE(eglMakeCurrent(system_display, surface, surface, ours ? ours : system_contexts[me])))
        return;
    forget_binding();
    current[me] = system_contexts[me];
    current_display[me] = system_display;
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
                                           use_sync_or_image,
                                           use_sync_or_image,
                                           release};
    static void (*const rare[])(void) = {destroy_surface,           destroy_surface,
                                         destroy_surface,           destroy_surface,
                                         change_the_mode,           create_or_destroy_context,
                                         create_or_destroy_context, create_or_destroy_context,
                                         get_platform_display,      use_the_system};
    int choice = roll(&dice, 256);
    (choice == 255   ? terminate
     : choice >= 225 ? rare[choice % COUNT(rare)]
                     : common[choice % COUNT(common)])();
    HOLDS(eglGetCurrentContext() == current[me] && eglGetCurrentDisplay() == current_display[me]);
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
    /* The library releases its own contexts when a thread ends; Mesa does not. */
    if (system_display && eglGetCurrentDisplay() == system_display)
        eglReleaseThread();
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
    memset(extras, 0, sizeof extras);
    memset(current, 0, sizeof current);
    memset(current_display, 0, sizeof current_display);
    system_display = eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA, NULL, NULL);
    for (int i = 1; system_display && i <= THREADS; i++) {
        JUDGE(eglInitialize(system_display, NULL, NULL));
        EGLint es2[] = {EGL_CONTEXT_CLIENT_VERSION, 2, EGL_NONE};
        JUDGE(system_contexts[i] = eglCreateContext(system_display, EGL_NO_CONFIG_KHR, NULL, es2));
    }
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
    if (system_display)
        JUDGE(eglTerminate(system_display));
    JUDGE(scanout_pixmap_destroy(pixmap));
}
