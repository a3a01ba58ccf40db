/* Prints the CPU microseconds of one 1920x1080 GL frame on /dev/dri/card0. With -DPLAIN it is the
 * least that Mesa on GBM needs; otherwise it is the same drawing on scanout's libEGL. */
#include "bench.h"

enum { WIDTH = 1920, HEIGHT = 1080, BATCHES = 12, FRAMES = 8 };

static EGLDisplay display;
static EGLSurface surface;

#ifdef PLAIN
#include <fcntl.h>
#include <gbm.h>
#include <stdint.h>
#include <unistd.h>
#include <xf86drm.h>
#include <xf86drmMode.h>

static int card;
static uint32_t crtc, connector;
static drmModeModeInfo mode;
static struct gbm_surface *native;

static void open_screen(void) {
    CHECK((card = open("/dev/dri/card0", O_RDWR)) >= 0);
    drmModeRes *resources = drmModeGetResources(card);
    CHECK(resources);
    crtc = resources->crtcs[0];
    connector = resources->connectors[0];
    drmModeConnector *screen = drmModeGetConnector(card, connector);
    for (int i = screen->count_modes - 1; i >= 0; i--)
        if (screen->modes[i].hdisplay == WIDTH && screen->modes[i].vdisplay == HEIGHT)
            mode = screen->modes[i];
    struct gbm_device *device = gbm_create_device(card);
    native = gbm_surface_create(device, WIDTH, HEIGHT, GBM_FORMAT_XRGB8888,
                                GBM_BO_USE_SCANOUT | GBM_BO_USE_RENDERING);
    display = eglGetPlatformDisplay(EGL_PLATFORM_GBM_KHR, device, NULL);
    CHECK(eglInitialize(display, NULL, NULL));
    EGLConfig config = xrgb_config(display, EGL_WINDOW_BIT);
    surface = eglCreatePlatformWindowSurface(display, config, native, NULL);
    make_context(display, config, surface);
}

static void show(void) {
    static struct gbm_bo *shown;
    CHECK(eglSwapBuffers(display, surface));
    struct gbm_bo *next = gbm_surface_lock_front_buffer(native);
    CHECK(next);
    uint32_t framebuffer = (uintptr_t)gbm_bo_get_user_data(next);
    if (!framebuffer) {
        CHECK(!drmModeAddFB(card, WIDTH, HEIGHT, 24, 32, gbm_bo_get_stride(next),
                            gbm_bo_get_handle(next).u32, &framebuffer));
        gbm_bo_set_user_data(next, (void *)(uintptr_t)framebuffer, NULL);
    }
    if (shown) {
        struct drm_event_vblank event;
        CHECK(!drmModePageFlip(card, crtc, framebuffer, DRM_MODE_PAGE_FLIP_EVENT, NULL));
        CHECK(read(card, &event, sizeof event) == sizeof event);
        gbm_surface_release_buffer(native, shown);
    } else {
        CHECK(!drmModeSetCrtc(card, crtc, framebuffer, 0, 0, &connector, 1, &mode));
    }
    shown = next;
}
#else
static void open_screen(void) {
    setenv("SCANOUT_MODE", "1920x1080", 1);
    display = eglGetDisplay(EGL_DEFAULT_DISPLAY);
    CHECK(eglInitialize(display, NULL, NULL));
    EGLConfig config = xrgb_config(display, EGL_WINDOW_BIT);
    surface = eglCreateWindowSurface(display, config, 0, NULL);
    make_context(display, config, surface);
}

static void show(void) { CHECK(eglSwapBuffers(display, surface)); }
#endif

/* About the lightest whole frame there is, so that drawing hides as little as it can. */
static void draw(int frame) {
    glClearColor(0.1f, frame % 64 / 64.0f, 0.6f, 1.0f);
    glClear(GL_COLOR_BUFFER_BIT);
}

int main(void) {
    open_screen();
    EGLint width = 0;
    CHECK(eglQuerySurface(display, surface, EGL_WIDTH, &width) && width == WIDTH);
    /* The cheapest batch is the one that start-up and the emulator's host disturbed least. */
    double least = 1e18;
    for (int batch = 0; batch < BATCHES; batch++) {
        double start = cpu_microseconds();
        for (int frame = 0; frame < FRAMES; frame++) {
            draw(batch * FRAMES + frame);
            show();
        }
        glFinish();
        double took = cpu_microseconds() - start;
        least = took < least ? took : least;
    }
    printf("%.0f\n", least / FRAMES);
    return 0;
}
