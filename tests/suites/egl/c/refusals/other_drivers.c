/* What llvmpipe lacks, or does too fast to be seen. These run on stand_in_driver.c. */
#include "../gl/gl.h"

#include <fcntl.h>
#include <linux/sync_file.h>
#include <stdarg.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>

/* There are no sync files without a GPU. This function replaces the C library's, and makes a pipe
 * pass for a sync file. */
int ioctl(int fd, unsigned long request, ...)
{
    struct stat file;
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    if (request == SYNC_IOC_FILE_INFO && !fstat(fd, &file) && S_ISFIFO(file.st_mode))
        return 0;
    return syscall(SYS_ioctl, fd, request, argument);
}

static void set_number(const char *variable, int value)
{
    char number[16];
    snprintf(number, sizeof number, "%d", value);
    set_variable(variable, number);
}

static EGLAttrib sync_attribute(EGLSync sync, EGLint name)
{
    EGLAttrib value = UNTOUCHED;
    OK(eglGetSyncAttrib(dpy, sync, name, &value));
    return value;
}

/* Whether `fd` is the pipe's writing end. Closes `fd`. */
static bool writes_to(int fd, const int pipe[2])
{
    char byte;
    return write(fd, "x", 1) == 1 && read(pipe[0], &byte, 1) == 1 && !close(fd);
}

TEST(a_driver_with_no_surfaceless_platform_renders_on_its_first_device)
{
    set_variable("EGL_TEST_HIDE", "EGL_MESA_platform_surfaceless");
    EGLSurface window = new_window(GL_ONLY);
    CHECK(!has_word(eglQueryString(EGL_NO_DISPLAY, EGL_EXTENSIONS), "EGL_MESA_platform_surfaceless"));
    use(window);
    clear(GREEN);
    OK(eglSwapBuffers(dpy, window));
    EQ(shown(window, 0, 0), GREEN);
}

TEST(native_fences_are_offered_only_where_the_driver_has_them)
{
    set_variable("EGL_TEST_HIDE", "EGL_ANDROID_native_fence_sync");
    use(new_pbuffer(GL_ONLY));
    CHECK(!has_word(eglQueryString(dpy, EGL_EXTENSIONS), "EGL_ANDROID_native_fence_sync"));
    FAILS(eglCreateSyncKHR(dpy, EGL_SYNC_NATIVE_FENCE_ANDROID, NULL), EGL_BAD_ATTRIBUTE);
}

TEST(native_fences_carry_fds_out_of_the_driver_and_into_it)
{
    const EGLenum native = EGL_SYNC_NATIVE_FENCE_ANDROID;
    int file[2];
    EGLSync sync;
    EQ(pipe(file), 0);
    set_variable("EGL_TEST_EXTENSIONS", "EGL_ANDROID_native_fence_sync");
    set_number("EGL_TEST_FENCE_FD", file[1]);
    CHECK(has_word(eglQueryString(dpy, EGL_EXTENSIONS), "EGL_ANDROID_native_fence_sync"));
    FAILS(eglCreateSync(dpy, native, NULL), EGL_BAD_MATCH);
    use(new_pbuffer(GL_ONLY));

    OK(sync = eglCreateSyncKHR(dpy, native, NULL));
    EQ(sync_attribute(sync, EGL_SYNC_TYPE), native);
    EQ(sync_attribute(sync, EGL_SYNC_CONDITION), EGL_SYNC_PRIOR_COMMANDS_COMPLETE);
    CHECK(writes_to(eglDupNativeFenceFDANDROID(dpy, sync), file));
    OK(eglDestroySync(dpy, sync));

    int given = dup(file[1]);
    OK(sync = eglCreateSync(dpy, native, WIDE(EGL_SYNC_NATIVE_FENCE_FD_ANDROID, given)));
    EQ(sync_attribute(sync, EGL_SYNC_CONDITION), EGL_SYNC_NATIVE_FENCE_SIGNALED_ANDROID);
    OK(eglWaitSync(dpy, sync, 0));
    OK(eglDestroySync(dpy, sync));
    EQ(fcntl(given, F_GETFD), -1);

    FAILS(eglCreateSync(dpy, native, WIDE(EGL_SYNC_NATIVE_FENCE_FD_ANDROID, -2)), EGL_BAD_ATTRIBUTE);
    FAILS(eglCreateSync(dpy, EGL_SYNC_FENCE, WIDE(EGL_SYNC_NATIVE_FENCE_FD_ANDROID, -1)),
          EGL_BAD_ATTRIBUTE);
    sync = eglCreateSync(dpy, EGL_SYNC_FENCE, NULL);
    FAILS(eglDupNativeFenceFDANDROID(dpy, sync) != -1, EGL_BAD_PARAMETER);
}

TEST(a_descriptor_that_is_no_fence_is_refused_and_stays_open)
{
    int fd;
    set_variable("EGL_TEST_EXTENSIONS", "EGL_ANDROID_native_fence_sync");
    use(new_pbuffer(GL_ONLY));
    OK(scanout_get_event_fd(dpy, &fd));
    int wrong[] = {fd, fd + 500};
    for (int i = 0; i < COUNT(wrong); i++)
        FAILS(eglCreateSync(dpy, EGL_SYNC_NATIVE_FENCE_ANDROID,
                            WIDE(EGL_SYNC_NATIVE_FENCE_FD_ANDROID, wrong[i])),
              EGL_BAD_ATTRIBUTE);
    CHECK(fcntl(fd, F_GETFD) >= 0);
}

TEST(srgb_is_refused_where_the_driver_lacks_it)
{
    set_variable("EGL_TEST_HIDE", "EGL_KHR_gl_colorspace");
    CHECK(!has_word(eglQueryString(dpy, EGL_EXTENSIONS), "EGL_KHR_gl_colorspace"));
    FAILS(eglCreatePbufferSurface(dpy, GL_ONLY, LIST(EGL_GL_COLORSPACE, EGL_GL_COLORSPACE_SRGB)),
          EGL_BAD_MATCH);
    OK(eglCreatePbufferSurface(dpy, GL_ONLY, LIST(EGL_GL_COLORSPACE, EGL_GL_COLORSPACE_LINEAR)));
}

static void *swap_once(void *window)
{
    use(window);
    clear(GREEN);
    OK(eglSwapBuffers(dpy, window));
    return NULL;
}

/* If any of these calls waited for the swap, the test would not end. */
TEST(a_swap_that_is_stuck_in_its_readback_holds_up_no_other_call)
{
    static uint32_t memory[SIDE * SIDE];
    EGLSurface window = new_window(GL_ONLY), pbuffer = new_pbuffer(BOTH);
    struct scanout_event event;
    pthread_t swapper;
    int ends[2];
    char byte;
    EQ(socketpair(AF_UNIX, SOCK_STREAM, 0, ends), 0);
    set_number("EGL_TEST_READ_FD", ends[1]);
    EQ(pthread_create(&swapper, NULL, swap_once, window), 0);
    EQ(read(ends[0], &byte, 1), 1);
    unsetenv("EGL_TEST_READ_FD");

    OK(scanout_next_event(dpy, 0, &event, sizeof event));
    OK(scanout_move_cursor(dpy, window, 50, 50));
    OK(scanout_set_cursor(dpy, window, 0, 0, 0));
    EGLBoolean locked;
    CHECK(scanout_try_lock(dpy, window, NULL, &locked) && !locked);
    paint(pbuffer, RED);
    use(pbuffer);
    EQ(copied_pixel(pbuffer, 0, 0), RED);
    EGLNativePixmapType pixmap = pixmap_over(memory, SIDE, SIDE);
    OK(eglCreateImage(dpy, NULL, EGL_NATIVE_PIXMAP_KHR, (void *)pixmap, NULL));

    EQ(write(ends[0], &byte, 1), 1);
    EQ(pthread_join(swapper, NULL), 0);
    EQ(shown(window, 0, 0), GREEN);
}
