/* A stand-in for the GL driver, loaded by glvnd. It is Mesa, except that while the variable
 * SCANOUT_TEST_REFUSE holds an error's number, creating and binding contexts fail with it. */
#include <dlfcn.h>
#include <glvnd/libeglabi.h>
#include <stdlib.h>
#include <string.h>

static void *(*mesa)(const char *name);
static __thread EGLint refusal;

static EGLint refuses(void)
{
    const char *error = getenv("SCANOUT_TEST_REFUSE");
    return refusal = error ? strtol(error, NULL, 0) : 0;
}

static EGLContext create_context(EGLDisplay dpy, EGLConfig config, EGLContext share,
                                 const EGLint *list)
{
    return refuses()
               ? NULL
               : ((PFNEGLCREATECONTEXTPROC)mesa("eglCreateContext"))(dpy, config, share, list);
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

static void *get_proc_address(const char *name)
{
    return !strcmp(name, "eglCreateContext") ? (void *)create_context
           : !strcmp(name, "eglMakeCurrent") ? (void *)make_current
           : !strcmp(name, "eglGetError")    ? (void *)get_error
                                             : mesa(name);
}

EGLBoolean __egl_Main(uint32_t version, const __EGLapiExports *exports, __EGLvendorInfo *vendor,
                      __EGLapiImports *imports)
{
    __PFNEGLMAINPROC start = dlsym(dlopen("libEGL_mesa.so.0", RTLD_NOW), "__egl_Main");
    if (!start(version, exports, vendor, imports))
        return EGL_FALSE;
    mesa = imports->getProcAddress;
    imports->getProcAddress = get_proc_address;
    return EGL_TRUE;
}
