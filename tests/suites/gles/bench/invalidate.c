/* Compares the CPU time of invalidating 64x64 pixels of a copied 1920x1080 image with that of
 * invalidating all of it. */
#include <scanout.h>
#include <string.h>

#include "bench.h"

enum { WIDTH = 1920, HEIGHT = 1080, SIDE = 64, ROUNDS = 300 };

static uint32_t pixels[HEIGHT][WIDTH];

/* Reads a texel of the texture that is attached to the bound framebuffer. */
static unsigned red_at(int x, int y) {
    unsigned char texel[4] = {0};
    glReadPixels(x, y, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, texel);
    return texel[0];
}

static double cost(EGLDisplay display, EGLImageKHR image, int whole) {
    double total = 0;
    for (int round = 0; round < ROUNDS; round++) {
        int x = round * 97 % (WIDTH - SIDE), y = round * 53 % (HEIGHT - SIDE);
        unsigned red = (round + whole * 128) % 255 + 1;
        const EGLint rect[] = {x, HEIGHT - y - SIDE, SIDE, SIDE};
        pixels[y][x] = red << 16;
        double start = cpu_microseconds();
        CHECK(eglInvalidateUnsynchronizedImageMESA(display, image, rect, !whole));
        /* The read counts too, in case a driver puts the work off until the texture is used. */
        CHECK(red_at(x, y) == red);
        total += cpu_microseconds() - start;
    }
    return total / ROUNDS;
}

int main(void) {
    memset(pixels, 0x40, sizeof pixels);
    EGLDisplay display = eglGetDisplay(EGL_DEFAULT_DISPLAY);
    CHECK(eglInitialize(display, NULL, NULL));
    make_context(display, xrgb_config(display, EGL_PBUFFER_BIT), EGL_NO_SURFACE);
    PFNEGLCREATEIMAGEKHRPROC create_image =
        (PFNEGLCREATEIMAGEKHRPROC)eglGetProcAddress("eglCreateImageKHR");
    PFNGLEGLIMAGETARGETTEXTURE2DOESPROC target_texture =
        (PFNGLEGLIMAGETARGETTEXTURE2DOESPROC)eglGetProcAddress("glEGLImageTargetTexture2DOES");
    EGLNativePixmapType pixmap =
        scanout_pixmap_create(pixels, WIDTH, HEIGHT, sizeof pixels[0], SCANOUT_FORMAT_XRGB8888);
    EGLImageKHR image =
        create_image(display, EGL_NO_CONTEXT, EGL_NATIVE_PIXMAP_KHR, (EGLClientBuffer)pixmap, NULL);
    CHECK(eglInvalidateUnsynchronizedImageMESA(display, image, NULL, 0));

    GLuint texture, framebuffer;
    glGenTextures(1, &texture);
    glBindTexture(GL_TEXTURE_2D, texture);
    target_texture(GL_TEXTURE_2D, image);
    glGenFramebuffers(1, &framebuffer);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    glFramebufferTexture2D(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_TEXTURE_2D, texture, 0);

    double whole = cost(display, image, 1), small = cost(display, image, 0);
    printf("invalidation, CPU microseconds: whole image %.0f, 64x64 %.1f, ratio %.3f\n", whole,
           small, small / whole);
    return 0;
}
