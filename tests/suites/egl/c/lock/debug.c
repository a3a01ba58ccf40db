/* EGL_KHR_debug. */
#include "../check.h"

static struct heard {
    int calls;
    EGLenum error;
    EGLint type;
    EGLLabelKHR thread, object;
    char command[64], message[256];
} heard;

static void hear(EGLenum error, const char *command, EGLint type, EGLLabelKHR thread,
                 EGLLabelKHR object, const char *message)
{
    heard = (struct heard){heard.calls + 1, error, type, thread, object, "", ""};
    snprintf(heard.command, sizeof heard.command, "%s", command);
    snprintf(heard.message, sizeof heard.message, "%s", message);
    eglQueryString(dpy, EGL_VENDOR); /* must neither deadlock nor hide the error */
}

static EGLAttrib debug_attribute(EGLint name)
{
    EGLAttrib value = UNTOUCHED;
    OK(eglQueryDebugKHR(name, &value));
    return value;
}

TEST(the_debug_callback_hears_the_command_the_labels_and_the_cause)
{
    EGLSurface surface = lock_pbuffer(1, 1);
    int thread_label, display_label, surface_label;
    heard.calls = 0;
    EQ(eglDebugMessageControlKHR(hear, NULL), EGL_SUCCESS);
    EQ(eglLabelObjectKHR(NULL, EGL_OBJECT_THREAD_KHR, NULL, &thread_label), EGL_SUCCESS);
    EQ(eglLabelObjectKHR(dpy, EGL_OBJECT_DISPLAY_KHR, dpy, &display_label), EGL_SUCCESS);
    EQ(eglLabelObjectKHR(dpy, EGL_OBJECT_SURFACE_KHR, surface, &surface_label), EGL_SUCCESS);
    EQ(heard.calls, 0);

    FAILS(eglUnlockSurfaceKHR(dpy, surface), EGL_BAD_ACCESS);
    CHECK(heard.calls == 1 && heard.error == EGL_BAD_ACCESS);
    EQ(heard.type, EGL_DEBUG_MSG_ERROR_KHR);
    CHECK(heard.thread == &thread_label && heard.object == &surface_label);
    EQ(strcmp(heard.command, "eglUnlockSurfaceKHR"), 0);
    EQ(strcmp(heard.message, "the surface is not locked"), 0);

    EGLConfig config = lock_config(SCANOUT_FORMAT_RGB565);
    FAILS(eglCreatePbufferSurface(dpy, config, LIST(EGL_WIDTH, 1 << 30)), EGL_BAD_ALLOC);
    CHECK(heard.type == EGL_DEBUG_MSG_CRITICAL_KHR && heard.object == &display_label);
    FAILS(eglSwapBuffers(dpy, MADE_UP), EGL_BAD_SURFACE);
    EQ(heard.object, NULL);
}

TEST(debug_message_types_can_be_switched_and_queried)
{
    EGLAttrib quiet[] = {EGL_DEBUG_MSG_ERROR_KHR, EGL_FALSE, EGL_NONE};
    EGLAttrib wrong[] = {EGL_DEBUG_MSG_INFO_KHR, EGL_TRUE, EGL_WIDTH, EGL_TRUE, EGL_NONE};
    EQ(debug_attribute(EGL_DEBUG_CALLBACK_KHR), 0);
    CHECK(debug_attribute(EGL_DEBUG_MSG_CRITICAL_KHR) && debug_attribute(EGL_DEBUG_MSG_ERROR_KHR));
    CHECK(!debug_attribute(EGL_DEBUG_MSG_WARN_KHR) && !debug_attribute(EGL_DEBUG_MSG_INFO_KHR));
    EQ(eglDebugMessageControlKHR(hear, wrong), EGL_BAD_ATTRIBUTE);
    CHECK(!debug_attribute(EGL_DEBUG_CALLBACK_KHR) && !debug_attribute(EGL_DEBUG_MSG_INFO_KHR));

    heard.calls = 0;
    EQ(eglDebugMessageControlKHR(hear, quiet), EGL_SUCCESS);
    EQ(debug_attribute(EGL_DEBUG_CALLBACK_KHR), hear);
    FAILS(eglSwapBuffers(dpy, MADE_UP), EGL_BAD_SURFACE);
    FAILS(eglQueryDebugKHR(EGL_WIDTH, quiet), EGL_BAD_ATTRIBUTE);
    FAILS(eglQueryDebugKHR(EGL_DEBUG_CALLBACK_KHR, NULL), EGL_BAD_PARAMETER);
    EQ(heard.calls, 0);
}

TEST(labels_need_a_live_object_of_their_type)
{
    EGLSurface surface = lock_pbuffer(1, 1);
    EQ(eglLabelObjectKHR(dpy, EGL_OBJECT_CONTEXT_KHR, surface, NULL), EGL_BAD_PARAMETER);
    EQ(eglLabelObjectKHR(dpy, EGL_OBJECT_SURFACE_KHR, MADE_UP, NULL), EGL_BAD_PARAMETER);
    EQ(eglLabelObjectKHR(dpy, EGL_OBJECT_DISPLAY_KHR, surface, NULL), EGL_BAD_PARAMETER);
    EQ(eglLabelObjectKHR(MADE_UP, EGL_OBJECT_SURFACE_KHR, surface, NULL), EGL_BAD_DISPLAY);
    OK(eglTerminate(dpy));
    EQ(eglLabelObjectKHR(dpy, EGL_OBJECT_SURFACE_KHR, surface, NULL), EGL_NOT_INITIALIZED);
    EQ(eglLabelObjectKHR(dpy, EGL_OBJECT_DISPLAY_KHR, dpy, NULL), EGL_SUCCESS);
}
