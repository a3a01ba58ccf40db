/* The model's rules for displays. */
#include "steps.h"

void initialise(void)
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

void terminate(void)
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

void get_platform_display(void)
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

void change_the_mode(void)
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
