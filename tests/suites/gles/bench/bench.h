/* What the GL benchmarks share. */
#ifndef BENCH_H
#define BENCH_H

#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <GLES2/gl2.h>
#include <GLES2/gl2ext.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define CHECK(condition)                                                                           \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fprintf(stderr, "%s:%d: failed: %s (EGL error %#x)\n", __FILE__, __LINE__, #condition, \
                    eglGetError());                                                                \
            exit(1);                                                                               \
        }                                                                                          \
    } while (0)

/* Of every thread, the driver's included, in the kernel and out. */
static inline double cpu_microseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return now.tv_sec * 1e6 + now.tv_nsec / 1e3;
}

/* The first ES 2 config for `surface_type` with 8 bits of each colour and no alpha. */
static inline EGLConfig xrgb_config(EGLDisplay display, EGLint surface_type) {
    const EGLint wanted[] = {EGL_SURFACE_TYPE, surface_type, EGL_RENDERABLE_TYPE,
                             EGL_OPENGL_ES2_BIT, EGL_RED_SIZE, 8, EGL_NONE};
    EGLConfig configs[256];
    EGLint count = 0;
    CHECK(eglChooseConfig(display, wanted, configs, 256, &count));
    for (EGLint i = 0; i < count; i++) {
        EGLint red = 0, alpha = 0;
        eglGetConfigAttrib(display, configs[i], EGL_RED_SIZE, &red);
        eglGetConfigAttrib(display, configs[i], EGL_ALPHA_SIZE, &alpha);
        if (red == 8 && alpha == 0)
            return configs[i];
    }
    CHECK(!"an XRGB8888 config");
    return NULL;
}

static inline void make_context(EGLDisplay display, EGLConfig config, EGLSurface surface) {
    const EGLint version[] = {EGL_CONTEXT_CLIENT_VERSION, 2, EGL_NONE};
    EGLContext context = eglCreateContext(display, config, EGL_NO_CONTEXT, version);
    CHECK(eglMakeCurrent(display, surface, surface, context));
}

#endif
