/* A program as written for a board vendor's framebuffer EGL: it knows nothing of scanout. With an
 * argument it passes its own struct as the native window, else 0. It shows orange until killed. */
#include <EGL/egl.h>
#include <GLES2/gl2.h>
#include <unistd.h>

struct fbdev_window {
    unsigned short width, height;
};

int main(int argc, char **argv)
{
    (void)argv;
    static struct fbdev_window native = {800, 480};
    EGLint wanted[] = {EGL_RED_SIZE, 8, EGL_RENDERABLE_TYPE, EGL_OPENGL_ES2_BIT, EGL_NONE};
    EGLint version[] = {EGL_CONTEXT_CLIENT_VERSION, 2, EGL_NONE}, count;
    EGLConfig config;
    EGLDisplay display = eglGetDisplay(EGL_DEFAULT_DISPLAY);
    if (!eglInitialize(display, NULL, NULL) ||
        !eglChooseConfig(display, wanted, &config, 1, &count))
        return 1;
    EGLSurface surface =
        eglCreateWindowSurface(display, config, argc > 1 ? (EGLNativeWindowType)&native : 0, NULL);
    EGLContext context = eglCreateContext(display, config, EGL_NO_CONTEXT, version);
    if (!surface || !eglMakeCurrent(display, surface, surface, context))
        return 2;
    glClearColor(1, 0.4f, 0, 1);
    glClear(GL_COLOR_BUFFER_BIT);
    return eglSwapBuffers(display, surface) ? pause() : 3;
}
