/* Contexts, surfaces and textures for the GL tests. GL positions count from the bottom left. */
#ifndef GL_TESTS_H
#define GL_TESTS_H

#include "../check.h"

#include <GLES3/gl3.h>

#include <GLES2/gl2ext.h>

#define ES2 EGL_RENDERABLE_TYPE, EGL_OPENGL_ES2_BIT
#define VERSION(major) LIST(EGL_CONTEXT_CLIENT_VERSION, major)
/* XRGB8888 configs with no other buffers. */
#define GL_ONLY choose(LIST(ES2, EGL_RED_SIZE, 8))
#define BOTH                                                                                       \
    choose(LIST(ES2, EGL_RED_SIZE, 8, EGL_SURFACE_TYPE, EGL_WINDOW_BIT | EGL_LOCK_SURFACE_BIT_KHR))

enum { SIDE = 16 };

/* An ES 2 context. */
EGLContext new_context(EGLConfig config);
EGLSurface new_window(EGLConfig config);
EGLSurface new_pbuffer(EGLConfig config);
/* Makes a new context current to `surface`. */
EGLContext use(EGLSurface surface);
void release(void);

/* Returns `is_missing`, and prints what is missing. Fails the test on Mesa 22, which has everything
 * that the tests use. */
bool driver_lacks(const char *what, bool is_missing);
/* 4, or 0 where the driver lacks multisampling. */
EGLint most_samples(void);
bool lacks_es1(void);

void clear(uint32_t colour);
void clear_box(int x, int y, int side, uint32_t colour);
uint32_t gl_pixel(int x, int y);
GLint gl_integer(GLenum name);
/* A new texture, bound and unfiltered. */
GLuint new_texture(void);
/* Draws the bound texture over the viewport, and returns pixel (x, y). */
uint32_t sampled(int x, int y);

#endif
