/* The model's rules for contexts, syncs and images. */
#include "steps.h"

void create_or_destroy_context(void)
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

void make_current(void)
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

void release(void)
{
    JUDGE(roll(&dice, 2) ? eglReleaseThread() : eglMakeCurrent(displays->handle, NULL, NULL, NULL));
    forget_binding();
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

void use_sync_or_image(void)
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

/* Makes the system display's context current. Now and then one of our handles replaces one of the
 * system's. */
void use_the_system(void)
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
