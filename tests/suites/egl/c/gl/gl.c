#include "gl.h"

EGLContext new_context(EGLConfig config)
{
    EGLContext context;
    OK(context = eglCreateContext(dpy, config, EGL_NO_CONTEXT, VERSION(2)));
    return context;
}

EGLSurface new_window(EGLConfig config)
{
    EGLSurface surface;
    OK(surface = eglCreateWindowSurface(dpy, config, 0, NULL));
    return surface;
}

EGLSurface new_pbuffer(EGLConfig config)
{
    EGLSurface surface;
    OK(surface = eglCreatePbufferSurface(dpy, config, LIST(EGL_WIDTH, SIDE, EGL_HEIGHT, SIDE)));
    return surface;
}

EGLContext use(EGLSurface surface)
{
    EGLContext context = new_context(choose(LIST(EGL_CONFIG_ID, query(surface, EGL_CONFIG_ID))));
    OK(eglMakeCurrent(dpy, surface, surface, context));
    return context;
}

void release(void)
{
    OK(eglMakeCurrent(dpy, EGL_NO_SURFACE, EGL_NO_SURFACE, EGL_NO_CONTEXT));
}

static void find_mesa_version(void *major)
{
    OK(eglMakeCurrent(dpy, NULL, NULL, new_context(GL_ONLY)));
    const char *name = strstr((const char *)glGetString(GL_VERSION), "Mesa ");
    *(int *)major = name ? atoi(name + strlen("Mesa ")) : 0;
    OK(eglReleaseThread());
}

bool driver_lacks(const char *what, bool is_missing)
{
    int major;
    if (!is_missing)
        return false;
    in_thread(find_mesa_version, &major);
    printf("Mesa %d lacks %s\n", major, what);
    CHECK(major > 22);
    return true;
}

EGLint most_samples(void)
{
    return driver_lacks("multisampling", !count_matches(LIST(ES2, EGL_SAMPLES, 4))) ? 0 : 4;
}

bool lacks_es1(void)
{
    return driver_lacks("OpenGL ES 1", !eglCreateContext(dpy, GL_ONLY, NULL, VERSION(1)));
}

void clear(uint32_t colour)
{
    glClearColor((colour >> 16) / 255.f, (colour >> 8 & 255) / 255.f, (colour & 255) / 255.f, 1);
    glClear(GL_COLOR_BUFFER_BIT);
}

void clear_box(int x, int y, int side, uint32_t colour)
{
    glEnable(GL_SCISSOR_TEST);
    glScissor(x, y, side, side);
    clear(colour);
    glDisable(GL_SCISSOR_TEST);
}

uint32_t gl_pixel(int x, int y)
{
    uint8_t rgba[4] = {1, 2, 3, 4};
    glReadPixels(x, y, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, rgba);
    EQ(glGetError(), GL_NO_ERROR);
    return rgba[0] << 16 | rgba[1] << 8 | rgba[2];
}

GLint gl_integer(GLenum name)
{
    GLint value = UNTOUCHED;
    glGetIntegerv(name, &value);
    return value;
}

GLuint new_texture(void)
{
    GLuint texture;
    glGenTextures(1, &texture);
    glBindTexture(GL_TEXTURE_2D, texture);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MAG_FILTER, GL_NEAREST);
    return texture;
}

static void attach(GLuint program, GLenum type, const char *source)
{
    GLuint shader = glCreateShader(type);
    glShaderSource(shader, 1, &source, NULL);
    glCompileShader(shader);
    glAttachShader(program, shader);
}

uint32_t sampled(int x, int y)
{
    static const GLfloat corners[] = {0, 0, 1, 0, 0, 1, 1, 1};
    if (!gl_integer(GL_CURRENT_PROGRAM)) {
        GLuint program = glCreateProgram();
        attach(program, GL_VERTEX_SHADER,
               "attribute vec2 corner; varying vec2 at;"
               "void main() { at = corner; gl_Position = vec4(corner * 2. - 1., 0., 1.); }");
        attach(program, GL_FRAGMENT_SHADER,
               "precision mediump float; uniform sampler2D image; varying vec2 at;"
               "void main() { gl_FragColor = texture2D(image, at); }");
        glLinkProgram(program);
        glUseProgram(program);
        glVertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, 0, corners);
        glEnableVertexAttribArray(0);
    }
    glDrawArrays(GL_TRIANGLE_STRIP, 0, 4);
    return gl_pixel(x, y);
}
