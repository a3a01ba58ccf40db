/* A stand-in for the GL driver, loaded by glvnd. It is Mesa, changed by these variables:
 *
 * EGL_TEST_REFUSE       an error's number, with which creating and binding contexts fail
 * EGL_TEST_EXTENSIONS   more display extensions
 * EGL_TEST_HIDE         one display extension or platform to leave out
 * EGL_TEST_FENCE_FD     the fd behind each new native fence, which llvmpipe does not have
 * EGL_TEST_READ_FD      glReadPixels writes a byte to this socket, and waits for one back
 * EGL_TEST_ANY_TILING   a dma-buf is imported as linear, whatever its modifier
 * EGL_TEST_NO_READBACK  glReadPixels aborts
 * EGL_TEST_TWIN         "INODE FD": the dma-buf with that inode is imported as if it were FD. So a
 *                       GPU can see pixels that neither the CPU nor the card can
 * EGL_TEST_RESET        every context reports that the GPU has been reset. On GBM, llvmpipe also
 *                       needs EGL_EXT_create_context_robustness in EGL_TEST_EXTENSIONS
 */
#define _GNU_SOURCE
#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <GLES2/gl2.h>
#include <GLES2/gl2ext.h>
#include <dlfcn.h>
#include <glvnd/libeglabi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static void *(*mesa)(const char *name);
static const char *(*mesa_vendor_string)(int name);
static __thread EGLint refusal;

static EGLint refuses(void)
{
    const char *error = getenv("EGL_TEST_REFUSE");
    return refusal = error ? strtol(error, NULL, 0) : 0;
}

static EGLContext create_context(EGLDisplay dpy, EGLConfig config, EGLContext share,
                                 const EGLint *list)
{
    EGLint kept[64], *end = kept;
    for (; list && *list != EGL_NONE; list += 2)
        if (*list != EGL_CONTEXT_OPENGL_RESET_NOTIFICATION_STRATEGY_EXT)
            end = mempcpy(end, list, 2 * sizeof *list);
    *end = EGL_NONE;
    return refuses()
               ? NULL
               : ((PFNEGLCREATECONTEXTPROC)mesa("eglCreateContext"))(dpy, config, share, kept);
}

static EGLBoolean make_current(EGLDisplay dpy, EGLSurface draw, EGLSurface read, EGLContext context)
{
    return !refuses() && ((PFNEGLMAKECURRENTPROC)mesa("eglMakeCurrent"))(dpy, draw, read, context);
}

static EGLint get_error(void)
{
    EGLint error = refusal ? refusal : ((PFNEGLGETERRORPROC)mesa("eglGetError"))();
    refusal = 0;
    return error;
}

static const char *without_hidden(char *extensions)
{
    const char *hidden = getenv("EGL_TEST_HIDE");
    char *found = hidden ? strstr(extensions, hidden) : NULL;
    if (found)
        memset(found, ' ', strlen(hidden));
    return extensions;
}

static const char *vendor_string(int name)
{
    static char changed[1024];
    snprintf(changed, sizeof changed, "%s", mesa_vendor_string(name));
    return without_hidden(changed);
}

static const char *query_string(EGLDisplay dpy, EGLint name)
{
    static char changed[8192];
    const char *text = ((PFNEGLQUERYSTRINGPROC)mesa("eglQueryString"))(dpy, name);
    const char *more = getenv("EGL_TEST_EXTENSIONS");
    if (!dpy || !text || name != EGL_EXTENSIONS)
        return text;
    snprintf(changed, sizeof changed, "%s %s", text, more ? more : "");
    return without_hidden(changed);
}

/* A native fence is simulated by a plain fence and an fd. Only one exists at a time. */
static EGLSyncKHR native_fence;
static int native_fd = -1;

static EGLSyncKHR create_sync(EGLDisplay dpy, EGLenum type, const EGLint *list)
{
    PFNEGLCREATESYNCKHRPROC create = (PFNEGLCREATESYNCKHRPROC)mesa("eglCreateSyncKHR");
    if (type != EGL_SYNC_NATIVE_FENCE_ANDROID)
        return create(dpy, type, list);
    const char *ours = getenv("EGL_TEST_FENCE_FD");
    int given = list && list[0] == EGL_SYNC_NATIVE_FENCE_FD_ANDROID ? list[1] : -1;
    native_fd = given >= 0 ? given : ours ? dup(atoi(ours)) : -1;
    return native_fence = create(dpy, EGL_SYNC_FENCE_KHR, NULL);
}

static EGLBoolean destroy_sync(EGLDisplay dpy, EGLSyncKHR sync)
{
    if (sync == native_fence) {
        close(native_fd);
        native_fence = NULL;
    }
    return ((PFNEGLDESTROYSYNCKHRPROC)mesa("eglDestroySyncKHR"))(dpy, sync);
}

static EGLint dup_fence_fd(EGLDisplay dpy, EGLSyncKHR sync)
{
    return dpy && sync == native_fence ? dup(native_fd) : -1;
}

static int twin_of(int fd)
{
    const char *pair = getenv("EGL_TEST_TWIN");
    unsigned long inode;
    int twin;
    struct stat file;
    int is_named = pair && sscanf(pair, "%lu %d", &inode, &twin) == 2 && !fstat(fd, &file);
    return is_named && file.st_ino == inode ? twin : fd;
}

static GLenum reset_status(void)
{
    return getenv("EGL_TEST_RESET") ? GL_UNKNOWN_CONTEXT_RESET_EXT : GL_NO_ERROR;
}

static EGLImageKHR create_image(EGLDisplay dpy, EGLContext context, EGLenum target,
                                EGLClientBuffer buffer, const EGLint *list)
{
    EGLint kept[64], *end = kept;
    for (; list && *list != EGL_NONE; list += 2)
        if (!getenv("EGL_TEST_ANY_TILING") || *list < EGL_DMA_BUF_PLANE0_MODIFIER_LO_EXT)
            end = mempcpy(end, list, 2 * sizeof *list);
    *end = EGL_NONE;
    for (EGLint *pair = kept; pair < end; pair += 2)
        if (pair[0] == EGL_DMA_BUF_PLANE0_FD_EXT)
            pair[1] = twin_of(pair[1]);
    return ((PFNEGLCREATEIMAGEKHRPROC)mesa("eglCreateImageKHR"))(dpy, context, target, buffer, kept);
}

static void read_pixels(GLint x, GLint y, GLsizei width, GLsizei height, GLenum format, GLenum type,
                        void *pixels)
{
    const char *socket = getenv("EGL_TEST_READ_FD");
    char byte = 0;
    /* Floats are read only when the library probes the driver's configs. */
    if (type != GL_FLOAT &&
        (getenv("EGL_TEST_NO_READBACK") ||
         (socket && (write(atoi(socket), &byte, 1) != 1 || read(atoi(socket), &byte, 1) != 1))))
        abort();
    ((PFNGLREADPIXELSPROC)mesa("glReadPixels"))(x, y, width, height, format, type, pixels);
}

static void *get_proc_address(const char *name)
{
    static const struct {
        const char *name;
        void *function;
    } ours[] = {
        {"eglCreateContext", create_context}, {"eglMakeCurrent", make_current},
        {"eglGetError", get_error},           {"eglQueryString", query_string},
        {"eglCreateSyncKHR", create_sync},    {"eglDestroySyncKHR", destroy_sync},
        {"glReadPixels", read_pixels},        {"eglDupNativeFenceFDANDROID", dup_fence_fd},
        {"eglCreateImageKHR", create_image},  {"glGetGraphicsResetStatusEXT", reset_status},
    };
    for (size_t i = 0; i < sizeof ours / sizeof *ours; i++)
        if (!strcmp(name, ours[i].name))
            return ours[i].function;
    return mesa(name);
}

EGLBoolean __egl_Main(uint32_t version, const __EGLapiExports *exports, __EGLvendorInfo *vendor,
                      __EGLapiImports *imports)
{
    __PFNEGLMAINPROC start = dlsym(dlopen("libEGL_mesa.so.0", RTLD_NOW), "__egl_Main");
    if (!start(version, exports, vendor, imports))
        return EGL_FALSE;
    mesa = imports->getProcAddress;
    imports->getProcAddress = get_proc_address;
    mesa_vendor_string = imports->getVendorString;
    imports->getVendorString = vendor_string;
    return EGL_TRUE;
}
