/* Shows one red frame. It knows nothing of scanout, and is linked to the system's libEGL. */

#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <stdint.h>

int main(void)
{
    PFNEGLLOCKSURFACEKHRPROC lock = (PFNEGLLOCKSURFACEKHRPROC)eglGetProcAddress("eglLockSurfaceKHR");
    PFNEGLUNLOCKSURFACEKHRPROC unlock = (PFNEGLUNLOCKSURFACEKHRPROC)eglGetProcAddress("eglUnlockSurfaceKHR");
    PFNEGLQUERYSURFACE64KHRPROC query = (PFNEGLQUERYSURFACE64KHRPROC)eglGetProcAddress("eglQuerySurface64KHR");
    const EGLint wanted[] = {
        EGL_SURFACE_TYPE, EGL_WINDOW_BIT | EGL_LOCK_SURFACE_BIT_KHR,
        EGL_RENDERABLE_TYPE, 0,
        EGL_MATCH_FORMAT_KHR, EGL_FORMAT_RGB_565_EXACT_KHR,
        EGL_NONE,
    };
    EGLDisplay display = eglGetDisplay(EGL_DEFAULT_DISPLAY);
    EGLConfig config;
    EGLint count;
    if (!lock || !eglInitialize(display, 0, 0) || !eglChooseConfig(display, wanted, &config, 1, &count) || !count)
        return 1;

    EGLSurface window = eglCreateWindowSurface(display, config, 0, 0);
    EGLAttribKHR pixels, pitch, height;
    if (!lock(display, window, 0) || !query(display, window, EGL_BITMAP_POINTER_KHR, &pixels) ||
        !query(display, window, EGL_BITMAP_PITCH_KHR, &pitch) || !query(display, window, EGL_HEIGHT, &height))
        return 2;
    for (EGLAttribKHR i = 0; i < pitch / 2 * height; i++)
        ((uint16_t *)pixels)[i] = 0xf800;
    return unlock(display, window) && eglSwapBuffers(display, window) ? 0 : 3;
}
