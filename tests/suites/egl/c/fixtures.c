/* Configs, surfaces and pixels for the tests. */
#include "check.h"

#include <dirent.h>

struct job {
    void (*run)(void *);
    void *argument;
};

static void *run_job(void *job)
{
    ((struct job *)job)->run(((struct job *)job)->argument);
    return NULL;
}

void in_thread(void (*run)(void *), void *argument)
{
    struct job job = {run, argument};
    pthread_t thread;
    EQ(pthread_create(&thread, NULL, run_job, &job), 0);
    EQ(pthread_join(thread, NULL), 0);
}

bool has_word(const char *words, const char *word)
{
    size_t length = strlen(word);
    for (const char *at = words; (at = strstr(at, word)); at++)
        if ((at == words || at[-1] == ' ') && (at[length] == ' ' || !at[length]))
            return true;
    return false;
}

EGLint config_attribute(EGLConfig config, EGLint name)
{
    EGLint value = UNTOUCHED;
    OK(eglGetConfigAttrib(dpy, config, name, &value));
    return value;
}

EGLint query(EGLSurface surface, EGLint name)
{
    EGLint value = UNTOUCHED;
    OK(eglQuerySurface(dpy, surface, name, &value));
    return value;
}

int all_configs(EGLConfig *configs)
{
    EGLint count;
    OK(eglGetConfigs(dpy, configs, MAX_CONFIGS, &count));
    CHECK(count > 0 && count < MAX_CONFIGS);
    return count;
}

int choose_all(const EGLint *list, EGLConfig *configs)
{
    EGLint count = UNTOUCHED;
    OK(eglChooseConfig(dpy, list, configs, MAX_CONFIGS, &count));
    return count;
}

int count_matches(const EGLint *list)
{
    return choose_all(list, NULL);
}

EGLConfig choose(const EGLint *list)
{
    EGLConfig configs[MAX_CONFIGS];
    CHECK(choose_all(list, configs) > 0);
    return configs[0];
}

EGLConfig lock_config(uint32_t format)
{
    uint32_t memory;
    EGLNativePixmapType pixmap = scanout_pixmap_create(&memory, 1, 1, 4, format);
    EGLConfig config = choose(LIST(EGL_RENDERABLE_TYPE, 0, EGL_MATCH_NATIVE_PIXMAP, pixmap));
    OK(scanout_pixmap_destroy(pixmap));
    return config;
}

EGLSurface lock_window(EGLint swap_behavior)
{
    EGLConfig config = lock_config(SCANOUT_FORMAT_XRGB8888);
    EGLSurface surface;
    OK(surface = eglCreateWindowSurface(dpy, config, 0, LIST(EGL_SWAP_BEHAVIOR, swap_behavior)));
    return surface;
}

EGLSurface lock_pbuffer(int width, int height)
{
    EGLConfig config = lock_config(SCANOUT_FORMAT_XRGB8888);
    EGLSurface surface;
    OK(surface = eglCreatePbufferSurface(dpy, config, LIST(EGL_WIDTH, width, EGL_HEIGHT, height)));
    return surface;
}

struct bitmap map(EGLSurface surface, const EGLint *lock_attributes)
{
    EGLConfig config = choose(LIST(EGL_CONFIG_ID, query(surface, EGL_CONFIG_ID)));
    EGLAttribKHR pointer = 0;
    OK(eglLockSurfaceKHR(dpy, surface, lock_attributes));
    OK(eglQuerySurface64KHR(dpy, surface, EGL_BITMAP_POINTER_KHR, &pointer));
    EQ(query(surface, EGL_BITMAP_ORIGIN_KHR), EGL_UPPER_LEFT_KHR);
    return (struct bitmap){
        .pixels = (unsigned char *)pointer,
        .width = query(surface, EGL_WIDTH),
        .height = query(surface, EGL_HEIGHT),
        .pitch = query(surface, EGL_BITMAP_PITCH_KHR),
        .bytes = query(surface, EGL_BITMAP_PIXEL_SIZE_KHR) / 8,
        .offsets = {query(surface, EGL_BITMAP_PIXEL_RED_OFFSET_KHR),
                    query(surface, EGL_BITMAP_PIXEL_GREEN_OFFSET_KHR),
                    query(surface, EGL_BITMAP_PIXEL_BLUE_OFFSET_KHR)},
        .sizes = {config_attribute(config, EGL_RED_SIZE), config_attribute(config, EGL_GREEN_SIZE),
                  config_attribute(config, EGL_BLUE_SIZE)},
    };
}

void fill(const struct bitmap *bitmap, int x, int y, int width, int height, uint32_t colour)
{
    uint32_t value = ~0u; /* whatever is not a colour is opaque alpha */
    for (int i = 0; i < 3; i++) {
        value &= ~(((1u << bitmap->sizes[i]) - 1) << bitmap->offsets[i]);
        value |= (colour >> (16 - 8 * i) & 0xff) >> (8 - bitmap->sizes[i]) << bitmap->offsets[i];
    }
    unsigned char *first = bitmap->pixels + y * bitmap->pitch + x * bitmap->bytes;
    for (int column = 0; column < width; column++)
        memcpy(first + column * bitmap->bytes, &value, bitmap->bytes);
    for (int row = 1; row < height; row++)
        memcpy(first + row * bitmap->pitch, first, width * bitmap->bytes);
}

uint32_t pixel(const struct bitmap *bitmap, int x, int y)
{
    uint32_t value = 0, colour = 0;
    memcpy(&value, bitmap->pixels + y * bitmap->pitch + x * bitmap->bytes, bitmap->bytes);
    for (int i = 0; i < 3; i++) {
        uint32_t most = (1u << bitmap->sizes[i]) - 1;
        colour = colour << 8 | (value >> bitmap->offsets[i] & most) * 255 / most;
    }
    return colour;
}

void paint(EGLSurface surface, uint32_t colour)
{
    struct bitmap bitmap = map(surface, NULL);
    fill(&bitmap, 0, 0, bitmap.width, bitmap.height, colour);
    OK(eglUnlockSurfaceKHR(dpy, surface));
}

void paint_box(EGLSurface surface, int x, int y, int side, uint32_t colour)
{
    struct bitmap bitmap = map(surface, LIST(EGL_MAP_PRESERVE_PIXELS_KHR, EGL_TRUE));
    fill(&bitmap, x, y, side, side, colour);
    OK(eglUnlockSurfaceKHR(dpy, surface));
}

uint32_t locked_pixel(EGLSurface surface, int x, int y)
{
    struct bitmap bitmap = map(surface, LIST(EGL_MAP_PRESERVE_PIXELS_KHR, EGL_TRUE));
    uint32_t colour = pixel(&bitmap, x, y);
    OK(eglUnlockSurfaceKHR(dpy, surface));
    return colour;
}

EGLNativePixmapType pixmap_over(uint32_t *pixels, int width, int height)
{
    EGLNativePixmapType pixmap;
    OK(pixmap = scanout_pixmap_create(pixels, width, height, width * 4, SCANOUT_FORMAT_XRGB8888));
    return pixmap;
}

uint32_t shown(EGLSurface surface, int x, int y)
{
    struct scanout_output output;
    EGLint count;
    OK(scanout_finish(dpy, surface));
    OK(scanout_get_outputs(dpy, &output, sizeof output, 1, &count));
    CHECK(x < output.width && y < output.height);
    uint32_t *pixels = calloc(output.width * output.height, 4), colour = DARK;
    EGLNativePixmapType pixmap = pixmap_over(pixels, output.width, output.height);
    if (scanout_read_screen(dpy, NULL, pixmap))
        colour = pixels[y * output.width + x] & WHITE;
    else
        CHECK(strstr(scanout_error_message(), "is dark"));
    OK(scanout_pixmap_destroy(pixmap));
    free(pixels);
    return colour;
}

uint32_t copied_pixel(EGLSurface surface, int x, int y)
{
    int width = query(surface, EGL_WIDTH), height = query(surface, EGL_HEIGHT);
    uint32_t *pixels = calloc(width * height, 4);
    EGLNativePixmapType pixmap = pixmap_over(pixels, width, height);
    OK(eglCopyBuffers(dpy, surface, pixmap));
    OK(scanout_pixmap_destroy(pixmap));
    uint32_t colour = pixels[y * width + x] & WHITE;
    free(pixels);
    return colour;
}

struct scanout_mode change_mode(void)
{
    struct scanout_output output;
    struct scanout_mode modes[128], best = {.width = 1 << 20};
    EGLint count;
    OK(scanout_get_outputs(dpy, &output, sizeof output, 1, &count));
    OK(scanout_get_modes(dpy, NULL, modes, sizeof *modes, COUNT(modes), &count));
    for (int i = 0; i < count; i++)
        if (modes[i].width != output.width && modes[i].width < best.width)
            best = modes[i];
    OK(scanout_set_mode(dpy, NULL, best.name));
    return best;
}

struct scanout_event await_event(uint32_t type)
{
    struct scanout_event event;
    do {
        OK(scanout_next_event(dpy, 60000, &event, sizeof event));
        CHECK(event.type != SCANOUT_EVENT_NONE);
    } while (event.type != type);
    return event;
}

int frame_periods_between_flips(EGLSurface window)
{
    struct scanout_output output;
    struct scanout_event event;
    uint64_t last = 0, shortest = UINT64_MAX;
    EGLint count;
    OK(scanout_finish(dpy, window));
    do
        OK(scanout_next_event(dpy, 0, &event, sizeof event));
    while (event.type != SCANOUT_EVENT_NONE);
    for (int frame = 0; frame < 5; frame++) {
        OK(eglSwapBuffers(dpy, window));
        event = await_event(SCANOUT_EVENT_FLIPPED);
        /* The first flip may be a modeset, which no vblank times. */
        if (frame > 1 && event.time_ns - last < shortest)
            shortest = event.time_ns - last;
        last = event.time_ns;
    }
    OK(scanout_get_outputs(dpy, &output, sizeof output, 1, &count));
    return shortest * 1e-12 * output.refresh_millihertz + 0.5;
}

void outrun_the_screen(EGLSurface window)
{
    struct timespec start, end;
    do {
        clock_gettime(CLOCK_MONOTONIC, &start);
        for (int frame = 0; frame < 10; frame++)
            OK(eglSwapBuffers(dpy, window));
        clock_gettime(CLOCK_MONOTONIC, &end);
    } while (end.tv_sec - start.tv_sec + (end.tv_nsec - start.tv_nsec) * 1e-9 > 5 / 60.0);
}

int open_fds(void)
{
    int count = 0;
    DIR *directory = opendir("/proc/self/fd");
    while (readdir(directory))
        count++;
    closedir(directory);
    return count;
}

void every_command_fails(EGLDisplay display, EGLint error)
{
    EGLint value = UNTOUCHED;
    EGLAttribKHR wide = UNTOUCHED;
    struct scanout_event event = {.type = UNTOUCHED};
    void *any = MADE_UP;
    FAILS(eglQueryString(display, EGL_VENDOR), error);
    FAILS(eglGetConfigs(display, NULL, 0, &value), error);
    FAILS(eglChooseConfig(display, NULL, NULL, 0, &value), error);
    FAILS(eglGetConfigAttrib(display, any, EGL_RED_SIZE, &value), error);
    FAILS(eglCreateWindowSurface(display, any, 0, NULL), error);
    FAILS(eglCreatePbufferSurface(display, any, NULL), error);
    FAILS(eglCreatePixmapSurface(display, any, 0, NULL), error);
    FAILS(eglCreatePbufferFromClientBuffer(display, EGL_OPENVG_IMAGE, any, any, NULL), error);
    FAILS(eglDestroySurface(display, any), error);
    FAILS(eglSurfaceAttrib(display, any, EGL_MIPMAP_LEVEL, 0), error);
    FAILS(eglQuerySurface(display, any, EGL_WIDTH, &value), error);
    FAILS(eglQuerySurface64KHR(display, any, EGL_WIDTH, &wide), error);
    FAILS(eglBindTexImage(display, any, EGL_BACK_BUFFER), error);
    FAILS(eglReleaseTexImage(display, any, EGL_BACK_BUFFER), error);
    FAILS(eglLockSurfaceKHR(display, any, NULL), error);
    FAILS(eglUnlockSurfaceKHR(display, any), error);
    FAILS(eglCreateContext(display, any, EGL_NO_CONTEXT, NULL), error);
    FAILS(eglDestroyContext(display, any), error);
    FAILS(eglMakeCurrent(display, any, any, any), error);
    FAILS(eglQueryContext(display, any, EGL_CONFIG_ID, &value), error);
    FAILS(eglSwapBuffers(display, any), error);
    FAILS(eglSwapBuffersWithDamageKHR(display, any, NULL, 0), error);
    FAILS(eglSwapBuffersWithDamageEXT(display, any, NULL, 0), error);
    FAILS(eglSetDamageRegionKHR(display, any, NULL, 0), error);
    FAILS(eglCopyBuffers(display, any, 0), error);
    FAILS(eglSwapInterval(display, 1), error);
    FAILS(eglCreateImageKHR(display, EGL_NO_CONTEXT, EGL_NATIVE_PIXMAP_KHR, any, NULL), error);
    FAILS(eglDestroyImageKHR(display, any), error);
    FAILS(eglInvalidateUnsynchronizedImageMESA(display, any, NULL, 0), error);
    FAILS(eglCreateSyncKHR(display, EGL_SYNC_FENCE_KHR, NULL), error);
    FAILS(eglDestroySyncKHR(display, any), error);
    FAILS(eglClientWaitSyncKHR(display, any, 0, 0), error);
    FAILS(eglWaitSyncKHR(display, any, 0), error);
    FAILS(eglGetSyncAttribKHR(display, any, EGL_SYNC_TYPE_KHR, &value), error);
    FAILS(eglCreatePlatformWindowSurface(display, any, NULL, NULL), error);
    FAILS(eglCreatePlatformWindowSurfaceEXT(display, any, NULL, NULL), error);
    FAILS(eglCreatePlatformPixmapSurface(display, any, NULL, NULL), error);
    FAILS(eglCreatePlatformPixmapSurfaceEXT(display, any, NULL, NULL), error);
    FAILS(eglCreateImage(display, EGL_NO_CONTEXT, EGL_NATIVE_PIXMAP_KHR, any, NULL), error);
    FAILS(eglDestroyImage(display, any), error);
    FAILS(eglCreateSync(display, EGL_SYNC_FENCE, NULL), error);
    FAILS(eglDestroySync(display, any), error);
    FAILS(eglClientWaitSync(display, any, 0, 0), error);
    FAILS(eglWaitSync(display, any, 0), error);
    FAILS(eglGetSyncAttrib(display, any, EGL_SYNC_TYPE, &wide), error);
    FAILS(eglDupNativeFenceFDANDROID(display, any) != EGL_NO_NATIVE_FENCE_FD_ANDROID, error);
    FAILS(eglQueryDmaBufFormatsEXT(display, 0, NULL, &value), error);
    FAILS(eglQueryDmaBufModifiersEXT(display, 0, 0, NULL, NULL, &value), error);
    FAILS(eglQueryDisplayAttribEXT(display, EGL_DEVICE_EXT, &wide), error);
    FAILS(scanout_read_screen(display, NULL, 0), error);
    FAILS(scanout_get_outputs(display, NULL, 0, 0, &value), error);
    FAILS(scanout_get_modes(display, NULL, NULL, 0, 0, &value), error);
    FAILS(scanout_set_mode(display, NULL, "preferred"), error);
    FAILS(scanout_set_power(display, NULL, EGL_TRUE), error);
    FAILS(scanout_set_brightness(display, NULL, 1), error);
    FAILS(scanout_set_idle_timeout(display, 0), error);
    FAILS(scanout_wake(display), error);
    FAILS(scanout_try_lock(display, any, NULL, (EGLBoolean *)&value), error);
    FAILS(scanout_will_repaint(display, any, NULL, 0), error);
    FAILS(scanout_get_window_id(display, any, &(uint64_t){0}), error);
    FAILS(scanout_set_layer_order(display, any, 0), error);
    FAILS(scanout_begin_batch(display, any), error);
    FAILS(scanout_commit_batch(display, any), error);
    FAILS(scanout_present(display, any, 1, NULL, 0, -1), error);
    FAILS(scanout_heartbeat(display), error);
    FAILS(scanout_finish(display, any), error);
    FAILS(scanout_get_event_fd(display, &value), error);
    FAILS(scanout_next_event(display, 0, &event, sizeof event), error);
    FAILS(scanout_inject_event(display, &event, sizeof event), error);
    EQ(value, UNTOUCHED);
    EQ(wide, UNTOUCHED);
    EQ(event.type, UNTOUCHED);
}
