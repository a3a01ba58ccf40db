/* What only a real kernel can show. These run in the virtual machine. */
#include "../gl/gl.h"

#include <fcntl.h>
#include <libdrm/drm.h>
#include <linux/dma-heap.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

static void bind_image(EGLImageKHR image)
{
    new_texture();
    ((PFNGLEGLIMAGETARGETTEXTURE2DOESPROC)eglGetProcAddress("glEGLImageTargetTexture2DOES"))(
        GL_TEXTURE_2D, image);
}

static EGLImageKHR import(int fd, int pitch)
{
    return eglCreateImageKHR(dpy, NULL, EGL_LINUX_DMA_BUF_EXT, NULL,
                             LIST(EGL_WIDTH, SIDE, EGL_HEIGHT, SIDE, EGL_LINUX_DRM_FOURCC_EXT,
                                  SCANOUT_FORMAT_XRGB8888, EGL_DMA_BUF_PLANE0_FD_EXT, fd,
                                  EGL_DMA_BUF_PLANE0_OFFSET_EXT, 0, EGL_DMA_BUF_PLANE0_PITCH_EXT,
                                  pitch));
}

TEST(a_dma_buf_that_llvmpipe_cannot_map_is_copied_or_refused)
{
    struct dma_heap_allocation_data buffer = {.len = 4096, .fd_flags = O_RDWR | O_CLOEXEC};
    int heap = open("/dev/dma_heap/system", O_RDWR | O_CLOEXEC);
    EQ(ioctl(heap, DMA_HEAP_IOCTL_ALLOC, &buffer), 0);
    EGLNativePixmapType pixmap =
        scanout_pixmap_create_dma_buf(buffer.fd, 0, SIDE, SIDE, 4 * SIDE, SCANOUT_FORMAT_XRGB8888);
    EGLSurface surface =
        eglCreatePixmapSurface(dpy, lock_config(SCANOUT_FORMAT_XRGB8888), pixmap, NULL);
    paint(surface, RED);
    uint32_t *pixels = mmap(NULL, 4096, PROT_READ, MAP_SHARED, buffer.fd, 0);
    EQ(pixels[SIDE * SIDE - 1] & WHITE, RED);

    EGLImageKHR image = eglCreateImageKHR(dpy, NULL, EGL_NATIVE_PIXMAP_KHR, (void *)pixmap, NULL);
    use(new_pbuffer(GL_ONLY));
    bind_image(image);
    EQ(sampled(0, 0), RED);
    paint(surface, GREEN);
    OK(eglInvalidateUnsynchronizedImageMESA(dpy, image, NULL, 0));
    EQ(sampled(0, 0), GREEN);
    FAILS(import(buffer.fd, 4 * SIDE), EGL_BAD_MATCH);
}

/* Makes the dumb buffer, and returns its dma-buf. */
static int card_buffer(struct drm_mode_create_dumb *dumb)
{
    int card = open(getenv("SCANOUT_DEVICE"), O_RDWR | O_CLOEXEC);
    EQ(ioctl(card, DRM_IOCTL_MODE_CREATE_DUMB, dumb), 0);
    struct drm_prime_handle prime = {.handle = dumb->handle, .flags = DRM_RDWR | DRM_CLOEXEC};
    EQ(ioctl(card, DRM_IOCTL_PRIME_HANDLE_TO_FD, &prime), 0);
    close(card);
    return prime.fd;
}

TEST(a_dma_buf_of_the_same_card_is_shared_with_no_copy)
{
    struct drm_mode_create_dumb dumb = {.width = SIDE, .height = SIDE, .bpp = 32};
    int fd = card_buffer(&dumb);
    EGLNativePixmapType pixmap =
        scanout_pixmap_create_dma_buf(fd, 0, SIDE, SIDE, dumb.pitch, SCANOUT_FORMAT_XRGB8888);
    EGLSurface surface =
        eglCreatePixmapSurface(dpy, lock_config(SCANOUT_FORMAT_XRGB8888), pixmap, NULL);
    CHECK(has_word(eglQueryString(dpy, EGL_EXTENSIONS), "EGL_EXT_image_dma_buf_import"));
    EGLImageKHR images[2];
    OK(images[0] = import(fd, dumb.pitch));
    OK(images[1] = eglCreateImageKHR(dpy, NULL, EGL_NATIVE_PIXMAP_KHR, (void *)pixmap, NULL));
    use(new_pbuffer(GL_ONLY));
    for (int i = 0; i < COUNT(images); i++) {
        bind_image(images[i]);
        paint(surface, 1 + i);
        EQ(sampled(0, 0), 1 + i);
    }
}

TEST(a_dma_buf_import_that_would_crash_the_driver_is_refused)
{
    struct drm_mode_create_dumb dumb = {.width = SIDE, .height = SIDE, .bpp = 32};
    int unsealed = memfd_create("pixels", MFD_CLOEXEC);
    EQ(ftruncate(unsealed, 4 * SIDE * SIDE), 0);
    FAILS(import(unsealed, 4 * SIDE), EGL_BAD_PARAMETER);
    CHECK(strstr(scanout_error_message(), "F_SEAL_SHRINK"));
    FAILS(import(card_buffer(&dumb), 4), EGL_BAD_PARAMETER);
}

/* EGL_TEST_OUTPUT is an output of another card than the main output's. */
TEST(the_screen_of_a_second_card_is_read_from_that_card)
{
    const char *second = getenv("EGL_TEST_OUTPUT");
    EGLSurface windows[] = {lock_window(EGL_BUFFER_PRESERVED),
                            eglCreateWindowSurface(dpy, lock_config(SCANOUT_FORMAT_XRGB8888),
                                                   scanout_window_create(second), NULL)};
    for (int i = 0; i < COUNT(windows); i++) {
        int width = query(windows[i], EGL_WIDTH), height = query(windows[i], EGL_HEIGHT);
        uint32_t *pixels = calloc(width * height, 4);
        paint(windows[i], i ? GREEN : RED);
        OK(eglSwapBuffers(dpy, windows[i]));
        OK(scanout_finish(dpy, windows[i]));
        OK(scanout_read_screen(dpy, i ? second : NULL, pixmap_over(pixels, width, height)));
        EQ(pixels[0] & WHITE, i ? GREEN : RED);
    }
}

TEST(dma_buf_formats_and_modifiers_are_listed_and_imported)
{
    EGLint formats[256], total, count = UNTOUCHED;
    EGLuint64KHR modifiers[16];
    EGLBoolean external[16];
    CHECK(has_word(eglQueryString(dpy, EGL_EXTENSIONS), "EGL_EXT_image_dma_buf_import_modifiers"));
    FAILS(eglQueryDmaBufFormatsEXT(dpy, -1, formats, &count), EGL_BAD_PARAMETER);
    FAILS(eglQueryDmaBufFormatsEXT(dpy, 1, NULL, &count), EGL_BAD_PARAMETER);
    FAILS(eglQueryDmaBufFormatsEXT(dpy, 0, NULL, NULL), EGL_BAD_PARAMETER);
    FAILS(eglQueryDmaBufModifiersEXT(dpy, 0x1234, 0, NULL, NULL, &count), EGL_BAD_PARAMETER);
    EQ(count, UNTOUCHED);
    OK(eglQueryDmaBufFormatsEXT(dpy, 0, NULL, &total));
    CHECK(eglQueryDmaBufFormatsEXT(dpy, 2, formats, &count) && count == 2);
    CHECK(eglQueryDmaBufFormatsEXT(dpy, COUNT(formats), formats, &count) && count == total);
    while (count && formats[count - 1] != SCANOUT_FORMAT_XRGB8888)
        count--;
    CHECK(count > 0);
    OK(eglQueryDmaBufModifiersEXT(dpy, SCANOUT_FORMAT_XRGB8888, 0, NULL, NULL, &total));
    OK(eglQueryDmaBufModifiersEXT(dpy, SCANOUT_FORMAT_XRGB8888, 16, modifiers, external, &count));
    EQ(count, total);

    struct drm_mode_create_dumb dumb = {.width = SIDE, .height = SIDE, .bpp = 32};
    int fd = card_buffer(&dumb);
    EGLAttrib *linear = WIDE(EGL_DMA_BUF_PLANE0_MODIFIER_LO_EXT, 0, EGL_DMA_BUF_PLANE0_MODIFIER_HI_EXT,
                             0, EGL_WIDTH, SIDE, EGL_HEIGHT, SIDE, EGL_LINUX_DRM_FOURCC_EXT,
                             SCANOUT_FORMAT_XRGB8888, EGL_DMA_BUF_PLANE0_FD_EXT, fd,
                             EGL_DMA_BUF_PLANE0_OFFSET_EXT, 0, EGL_DMA_BUF_PLANE0_PITCH_EXT, dumb.pitch);
    EGLImage image;
    /* Only one of a modifier's two attributes is given. */
    FAILS(eglCreateImage(dpy, NULL, EGL_LINUX_DMA_BUF_EXT, NULL, linear + 2), EGL_BAD_PARAMETER);
    OK(image = eglCreateImage(dpy, NULL, EGL_LINUX_DMA_BUF_EXT, NULL, linear));
    *(uint32_t *)mmap(NULL, 4, PROT_WRITE, MAP_SHARED, fd, 0) = GREEN;
    use(new_pbuffer(GL_ONLY));
    bind_image(image);
    EQ(sampled(0, 0), GREEN);
}

/* EGL_TEST_REPLACE_CARD is a command that unbinds the card's driver and binds it again. */
TEST(lost_contexts_are_reported_and_new_ones_draw_on_the_old_surface)
{
    EGLSurface window = new_window(GL_ONLY);
    EGLContext context = use(window);
    int width = query(window, EGL_WIDTH), height = query(window, EGL_HEIGHT);
    EGLNativePixmapType pixmap = pixmap_over(calloc(width * height, 4), width, height);
    clear(RED);
    OK(eglSwapBuffers(dpy, window));
    struct scanout_output output;
    OK(scanout_get_outputs(dpy, &output, sizeof output, 1, &(EGLint){0}));
    EQ(system(getenv("EGL_TEST_REPLACE_CARD")), 0);
    EQ(await_event(SCANOUT_EVENT_OUTPUT_REMOVED).output_id, output.id);
    CHECK(await_event(SCANOUT_EVENT_OUTPUT_ADDED).output_id);
    FAILS(eglSwapBuffers(dpy, window), EGL_CONTEXT_LOST);
    FAILS(eglCopyBuffers(dpy, window, pixmap), EGL_CONTEXT_LOST);
    FAILS(eglMakeCurrent(dpy, window, window, context), EGL_CONTEXT_LOST);
    OK(eglDestroyContext(dpy, context));
    use(window);
    clear(GREEN);
    OK(eglSwapBuffers(dpy, window));
    EQ(shown(window, 0, 0), GREEN);
}

/* This program reports when it has a context, and gets a byte back once a kiosk has the screen. */
TEST(off_screen_gl_leaves_the_screen_to_a_kiosk_that_starts_before_or_after_it)
{
    use(new_pbuffer(GL_ONLY));
    CHECK(puts("rendering") >= 0 && !fflush(stdout) && getchar() != EOF);
    for (int i = 1; i <= 2; i++) {
        clear(i);
        EQ(gl_pixel(0, 0), i);
        release();
        set_variable("SCANOUT_WAIT", "0");
        CHECK(eglTerminate(dpy) && eglInitialize(dpy, NULL, NULL));
        use(new_pbuffer(GL_ONLY));
    }
    FAILS(eglCreateWindowSurface(dpy, GL_ONLY, 0, NULL), EGL_BAD_ALLOC);
    CHECK(strstr(scanout_error_message(), "in use by first_picture"));
    FAILS(scanout_heartbeat(dpy), EGL_BAD_ACCESS);
}
