/* Fills the screen with a gradient, using nothing but the Khronos headers.
 * cc first_picture.c $(pkg-config --cflags --libs scanout) && ./a.out [SECONDS] */
#define EGL_EGLEXT_PROTOTYPES
#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>

int main(int argc, char **argv)
{
    EGLint wanted[] = {EGL_SURFACE_TYPE,
                       EGL_WINDOW_BIT | EGL_LOCK_SURFACE_BIT_KHR,
                       EGL_RENDERABLE_TYPE,
                       0,
                       EGL_RED_SIZE,
                       8,
                       EGL_NONE};
    EGLint count, width, height, pitch;
    EGLAttribKHR pixels;
    EGLConfig config; /* the first match is XRGB8888 */

    EGLDisplay display = eglGetDisplay(EGL_DEFAULT_DISPLAY);
    if (!eglInitialize(display, NULL, NULL) ||
        !eglChooseConfig(display, wanted, &config, 1, &count))
        return 1; /* the library has said why on standard error */
    EGLSurface surface = eglCreateWindowSurface(display, config, 0, NULL);
    do {
        if (!eglLockSurfaceKHR(display, surface, NULL))
            return 1;
        eglQuerySurface(display, surface, EGL_WIDTH, &width);
        eglQuerySurface(display, surface, EGL_HEIGHT, &height);
        eglQuerySurface(display, surface, EGL_BITMAP_PITCH_KHR, &pitch);
        eglQuerySurface64KHR(display, surface, EGL_BITMAP_POINTER_KHR, &pixels);
        for (int y = 0; y < height; y++) {
            uint32_t *row = (uint32_t *)(pixels + y * pitch);
            for (int x = 0; x < width; x++)
                row[x] = (x * 255 / width) << 16 | (y * 255 / height) << 8 | 0x80;
        }
    } while (!eglUnlockSurfaceKHR(display, surface)); /* it fails if the screen has changed */
    eglSwapBuffers(display, surface);

    sleep(argc > 1 ? atoi(argv[1]) : 3600);
    return !eglTerminate(display);
}
