/* Chooses the steps of the model, and the thread that takes each. */
#include "steps.h"

#include <semaphore.h>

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

/* Waits for this thread's turn, and returns whether steps remain. libFuzzer's alarm interrupts the
 * wait, which must not count as a turn. */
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
    static uint32_t pixmap_memory[SIDE * SIDE];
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
