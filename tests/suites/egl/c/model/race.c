/* Threads that call at once, with wild arguments, on handles that the others keep destroying. */
#include "model.h"

#include <stdatomic.h>

enum { SLOTS = 3 };

static EGLDisplay display;
static _Atomic(void *) surfaces[SLOTS], contexts[SLOTS], syncs[SLOTS];

EGLint any_int(struct dice *dice)
{
    static const EGLint extremes[] = {-1, -2, INT32_MIN, INT32_MAX, 0x3110, 0x313d, 1 << 16};
    switch (roll(dice, 8)) {
    case 0:
        return extremes[roll(dice, COUNT(extremes))];
    case 1:
    case 2:
    case 3:
        return roll(dice, 40);
    default:
        return 0x3000 + roll(dice, 256);
    }
}

/* A call fails exactly when it sets an error. */
static bool coherent(bool succeeded)
{
    EGLint error = eglGetError();
    if (succeeded != (error == EGL_SUCCESS) || strstr(scanout_error_message(), "internal error")) {
        printf("race.c: result %d with error %#x: %s\n", succeeded, error, scanout_error_message());
        fflush(stdout);
        abort();
    }
    return succeeded;
}

/* Only the thread that took a lock unlocks, so its memory must last that long. */
static void lock_and_draw(EGLSurface surface, const EGLint *list)
{
    EGLAttribKHR pointer;
    EGLint pitch, height;
    if (!coherent(eglLockSurfaceKHR(display, surface, list)))
        return;
    if (coherent(eglQuerySurface64KHR(display, surface, EGL_BITMAP_POINTER_KHR, &pointer)) &&
        coherent(eglQuerySurface(display, surface, EGL_BITMAP_PITCH_KHR, &pitch)) &&
        coherent(eglQuerySurface(display, surface, EGL_HEIGHT, &height))) {
        sched_yield();
        memset((void *)pointer, 0x55, (size_t)pitch * (height < 32 ? height : 32));
    }
    coherent(eglUnlockSurfaceKHR(display, surface));
}

static void call_anything(struct dice *dice)
{
    int slot = roll(dice, SLOTS);
    EGLSurface surface = surfaces[slot], made;
    EGLContext context = contexts[roll(dice, SLOTS)];
    EGLConfig configs[MAX_CONFIGS] = {0};
    EGLint count = 0, value = UNTOUCHED;
    EGLint list[] = {EGL_NONE, 0, EGL_NONE, 0, EGL_NONE};
    for (int i = 0, length = roll(dice, 4) == 1 ? 2 + 2 * roll(dice, 2) : 0; i < length; i++)
        list[i] = any_int(dice);
    const EGLAttrib *wide = WIDE(list[0], list[1], list[2], list[3]);
    coherent(eglGetConfigs(display, configs, MAX_CONFIGS, &count));
    EGLConfig config = configs[count ? roll(dice, 256) % count : 0];

    switch (roll(dice, 23)) {
    case 0:
        coherent(roll(dice, 8) == 1 ? eglTerminate(display) : eglInitialize(display, NULL, NULL));
        break;
    case 1:
    case 2:
        made = roll(dice, 2) ? eglCreateWindowSurface(display, config, 0, list)
                             : eglCreatePbufferSurface(display, config,
                                                       LIST(EGL_WIDTH, roll(dice, 40), EGL_HEIGHT,
                                                            9, list[0], list[1]));
        if (coherent(made)) {
            coherent(scanout_set_swap_interval(display, made, 0));
            coherent(eglDestroySurface(display, atomic_exchange(&surfaces[slot], made)));
        }
        break;
    case 3:
        context = eglCreateContext(display, config, roll(dice, 2) ? context : NULL, list);
        if (coherent(context))
            coherent(eglDestroyContext(display, atomic_exchange(&contexts[slot], context)));
        break;
    case 4:
    case 5:
        if (coherent(eglMakeCurrent(display, surface, surfaces[roll(dice, SLOTS)], context)))
            coherent(eglSwapInterval(display, 0));
        break;
    case 6:
        coherent(eglReleaseThread());
        break;
    case 7:
        if (!coherent(
                eglChooseConfig(display, list, configs, any_int(dice) % MAX_CONFIGS, &value)) &&
            value != UNTOUCHED)
            abort();
        coherent(eglGetConfigAttrib(display, config, any_int(dice), &value));
        break;
    case 8:
    case 9:
        if (!coherent(eglQuerySurface(display, surface, any_int(dice), &value)) &&
            value != UNTOUCHED)
            abort();
        break;
    case 10:
        coherent(eglSurfaceAttrib(display, surface, any_int(dice), any_int(dice)));
        break;
    case 11:
        coherent(eglSetDamageRegionKHR(display, surface, list, roll(dice, 3) - 1));
        break;
    case 12:
    case 13:
        coherent(eglSwapBuffersWithDamageKHR(display, surface, list, roll(dice, 3) - 1));
        break;
    case 14:
        if (roll(dice, 8) == 1)
            coherent(scanout_set_mode(display, NULL, roll(dice, 4) == 1 ? "640x480" : "preferred"));
        break;
    case 15:
        made = eglCreateSync(display, roll(dice, 4) ? EGL_SYNC_FENCE : any_int(dice), wide);
        if (coherent(made))
            coherent(eglDestroySync(display, atomic_exchange(&syncs[slot], made)));
        break;
    case 16:
        coherent(eglClientWaitSync(display, syncs[slot], any_int(dice), 0));
        coherent(eglWaitSync(display, syncs[slot], roll(dice, 2)));
        coherent(eglGetSyncAttrib(display, syncs[slot], any_int(dice), &(EGLAttrib){0}));
        coherent(eglDupNativeFenceFDANDROID(display, syncs[slot]) >= 0);
        break;
    case 17:
        made = eglCreateImage(display, context, any_int(dice), (void *)(intptr_t)any_int(dice), wide);
        coherent(eglDestroyImage(display, coherent(made) ? made : surface));
        coherent(eglGetPlatformDisplay(roll(dice, 2) ? EGL_PLATFORM_SCANOUT : any_int(dice),
                                       roll(dice, 2) ? display : surface, wide));
        made = eglCreatePlatformPixmapSurface(display, config, surface, wide);
        if (coherent(made))
            abort();
        break;
    default:
        lock_and_draw(surface, list);
    }
}

static void *race(void *dice)
{
    while (((struct dice *)dice)->left)
        call_anything(dice);
    return NULL;
}

void check_under_race(const uint8_t *bytes, size_t size)
{
    struct scanout_display_options options = {"headless:32x24", "auto", "preferred"};
    struct dice dice[THREADS];
    pthread_t threads[THREADS];
    display = scanout_display_create(&options, sizeof options);
    coherent(eglInitialize(display, NULL, NULL));
    for (int i = 0; i < THREADS; i++) {
        dice[i] = (struct dice){bytes + i * (size / THREADS), size / THREADS};
        if (pthread_create(&threads[i], NULL, race, &dice[i]))
            abort();
    }
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    coherent(scanout_display_destroy(display));
}
