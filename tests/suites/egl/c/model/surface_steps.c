/* The model's rules for surfaces. */
#include "steps.h"

/* Creates the surface with the function of EGL 1.4, EGL_EXT_platform_base or EGL 1.5. `list` has
 * one attribute. */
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

void create_surface(void)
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

void destroy_surface(void)
{
    struct surface *s = pick_unlocked_surface();
    if (JUDGE(eglDestroySurface(dpy, s->handle)))
        s->alive = false;
}

void lock(void)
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

void draw(void)
{
    struct surface *s = &surfaces[roll(&dice, SURFACES)];
    if (s->mapped && (s->alive || s->kind != PIXMAP))
        *s->mapped = s->colour = 1 + roll(&dice, 255);
}

void unlock(void)
{
    struct surface *s = pick_surface();
    bool reaches_it = !errors;
    error_if(!s->locked || s->mode_changed, EGL_BAD_ACCESS);
    if (!JUDGE(eglUnlockSurfaceKHR(dpy, s->handle)) && s->mode_changed)
        s->colour = 0;
    if (reaches_it || !s->alive) {
        s->region_set &= !(s->locked && s->mode_changed);
        s->locked = s->mode_changed = false;
        s->mapped = NULL;
    }
}

void query_surface(void)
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

void set_swap_behavior(void)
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

void swap(void)
{
    struct surface *s = pick_unlocked_surface();
    EGLint rects[12], count = pick_rects(rects);
    note_posting_errors(s);
    if (JUDGE(eglSwapBuffersWithDamageKHR(dpy, s->handle, rects, count)) && s->kind == WINDOW) {
        s->age_queried = s->region_set = false;
        s->colour *= s->preserved;
    }
}

void set_damage_region(void)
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

void copy(void)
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
