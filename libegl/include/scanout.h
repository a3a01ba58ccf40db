/* scanout.h: what EGL leaves to the platform. Native displays, windows and pixmaps; outputs and
 * modes; events and input; the cursor; power; screenshots.
 *
 * Every function may be called from any thread. One that fails returns EGL_FALSE or 0, leaves
 * its outputs untouched, and sets the error that eglGetError returns. None is safe in a signal
 * handler, and all fail in a child that was forked while a display was initialised.
 *
 * Structs grow at their end, so each is passed with its size: write `sizeof`. Members that the
 * library does not know are read back as zero. Strings in them are UTF-8, end with a NUL and are
 * cut to fit. Positions are surface pixels, counted from the top left.
 */
#ifndef SCANOUT_H
#define SCANOUT_H

#include <EGL/egl.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Why this thread's last failed EGL or scanout call failed, or "" if none has. The text lasts
 * until the thread's next failure or eglReleaseThread. This call leaves eglGetError alone. */
const char *scanout_error_message(void);

/* Native displays. EGL_DEFAULT_DISPLAY needs none of this. */

/* The words of SCANOUT_DEVICE, SCANOUT_OUTPUT and SCANOUT_MODE. NULL leaves one to its variable. */
struct scanout_display_options {
    const char *device;
    const char *output;
    const char *mode;
};

/* EGL_SCANOUT_platform: this platform's name for eglGetPlatformDisplay, which is not registered
 * with Khronos. It takes no attributes. Native displays, windows and pixmaps are passed to the
 * platform functions as themselves, cast to `void *`, and not by address. */
#define EGL_SCANOUT_platform 1
#define EGL_PLATFORM_SCANOUT 0x5343414E

/* Makes an argument for eglGetDisplay. Nothing is opened or checked until eglInitialize. */
EGLNativeDisplayType scanout_display_create(const struct scanout_display_options *options,
                                            size_t size);
/* Terminates the display and ends its EGLDisplay. */
EGLBoolean scanout_display_destroy(EGLNativeDisplayType display);

/* Native windows. A window fills one output; window 0 is the main output. */

/* Makes an argument for eglCreateWindowSurface. `output` is a name such as "HDMI-A-1" or
 * "card0-HDMI-A-1". Here and below, NULL means the main output. */
EGLNativeWindowType scanout_window_create(const char *output);
/* Its surface, if it has one, then fails with EGL_BAD_NATIVE_WINDOW until that is destroyed. */
EGLBoolean scanout_window_destroy(EGLNativeWindowType window);

/* Native pixmaps, for eglCreatePixmapSurface, eglCopyBuffers and eglCreateImageKHR. */

/* These equal the DRM_FORMAT_ codes: bits of a little-endian word, highest first. */
#define SCANOUT_FORMAT_XRGB8888 0x34325258u
#define SCANOUT_FORMAT_ARGB8888 0x34325241u
#define SCANOUT_FORMAT_RGB565 0x36314752u
#define SCANOUT_FORMAT_XBGR8888 0x34324258u
#define SCANOUT_FORMAT_ABGR8888 0x34324241u
#define SCANOUT_FORMAT_BGRX8888 0x34325842u
#define SCANOUT_FORMAT_RGB888 0x34324752u
#define SCANOUT_FORMAT_BGR888 0x34324742u

/* A pixmap over your memory, top row first, with `pitch` bytes from row to row and 1 to 16384
 * pixels a side. The memory is not copied; keep it until scanout_pixmap_destroy returns. */
EGLNativePixmapType scanout_pixmap_create(void *pixels, EGLint width, EGLint height, EGLint pitch,
                                          uint32_t format);
/* A pixmap over a linear dma-buf, starting `offset` bytes in. You may close `fd` afterwards.
 * Here and below, a memfd sealed with F_SEAL_SHRINK may stand in for a dma-buf. Any other file could
 * shrink while it is mapped, and fails with EGL_BAD_PARAMETER. */
EGLNativePixmapType scanout_pixmap_create_dma_buf(int fd, EGLint offset, EGLint width,
                                                  EGLint height, EGLint pitch, uint32_t format);
/* After this the library never touches the memory. Fails with EGL_BAD_ACCESS while a surface of
 * the pixmap is locked. */
EGLBoolean scanout_pixmap_destroy(EGLNativePixmapType pixmap);

/* Outputs and modes.
 *
 * Every function from here on needs the screen, as a window does. The first to be called makes the
 * process DRM master, and fails with EGL_BAD_ACCESS if another program stays master. */

struct scanout_output {
    char name[32];
    char make[64];  /* from the EDID; "" if unknown */
    char model[64];
    int32_t connected;
    int32_t width, height; /* of the current mode; 0 if there is none */
    int32_t refresh_millihertz;
    int32_t width_mm, height_mm; /* 0 if unknown */
    uint64_t id;                 /* never 0; names can repeat across cards, and ids do not */
};

struct scanout_mode {
    char name[32]; /* "1920x1080@60", as scanout_set_mode takes it */
    int32_t width, height;
    int32_t refresh_millihertz;
    int32_t interlaced;
    int32_t preferred;
};

/* Like eglGetConfigs, these fill up to `capacity` elements of `size` bytes and set `count` to
 * the number filled. With a NULL array they set it to the number that there are. */
EGLBoolean scanout_get_outputs(EGLDisplay dpy, struct scanout_output *outputs, size_t size,
                               EGLint capacity, EGLint *count);
EGLBoolean scanout_get_modes(EGLDisplay dpy, const char *output, struct scanout_mode *modes,
                             size_t size, EGLint capacity, EGLint *count);
/* `mode` is "WxH", "WxH@Hz" or "preferred". A lock held meanwhile fails at its unlock. */
EGLBoolean scanout_set_mode(EGLDisplay dpy, const char *output, const char *mode);

/* Power and supervision. */

EGLBoolean scanout_set_power(EGLDisplay dpy, const char *output, EGLBoolean on);
/* From 0 to 1. Fails with EGL_BAD_MATCH if the output has no backlight. */
EGLBoolean scanout_set_brightness(EGLDisplay dpy, const char *output, double brightness);
/* Turns the screens off after this long without input; 0 means never. The touch or key that
 * wakes them is not delivered. */
EGLBoolean scanout_set_idle_timeout(EGLDisplay dpy, EGLint milliseconds);
/* Says that the program is alive. After the first call, systemd's watchdog is fed only while
 * these calls keep coming. */
EGLBoolean scanout_heartbeat(EGLDisplay dpy);

/* Window surfaces. */

/* eglSwapInterval for swaps made with no context. It starts at 1; 0 does not wait for vblank. */
EGLBoolean scanout_set_swap_interval(EGLDisplay dpy, EGLSurface surface, EGLint interval);
/* As eglLockSurfaceKHR, but it sets `locked` to EGL_FALSE rather than wait for the screen, or for
 * another thread's call on the surface. SCANOUT_EVENT_FLIPPED says when the screen is done. */
EGLBoolean scanout_try_lock(EGLDisplay dpy, EGLSurface surface, const EGLint *attrib_list,
                            EGLBoolean *locked);
/* Promises that the next call that locks will be followed by writing every pixel of `rects`, without
 * reading it first. A preserved surface then need not copy the last frame there, so those pixels may
 * be from an older frame. `rects` holds x, y, width and height, and only the first 32 save work. A
 * `count` of 0 promises nothing. Changes are still reported as damage. */
EGLBoolean scanout_will_repaint(EGLDisplay dpy, EGLSurface surface, const EGLint *rects,
                                EGLint count);
/* The `window_id` of the surface's events, which is never 0. */
EGLBoolean scanout_get_window_id(EGLDisplay dpy, EGLSurface surface, uint64_t *id);
/* Waits until the last swap is on the screen. */
EGLBoolean scanout_finish(EGLDisplay dpy, EGLSurface surface);
/* Copies the last frame swapped into a pixmap of the same size and any format. */
EGLBoolean scanout_screenshot(EGLDisplay dpy, EGLSurface surface, EGLNativePixmapType target);
/* Writes the last frame swapped to a PNG file. */
EGLBoolean scanout_save_screenshot(EGLDisplay dpy, EGLSurface surface, const char *path);
/* Copies what an output's screen shows now into a pixmap of its mode's size and any format. Fails
 * with EGL_BAD_ACCESS if the screen is dark. On a real card it reads the primary plane, and needs
 * CAP_SYS_ADMIN. */
EGLBoolean scanout_read_screen(EGLDisplay dpy, const char *output, EGLNativePixmapType target);
/* Shows a copy of `image` as a cursor that follows the pointer, or hides the cursor if `image`
 * is 0. The image is premultiplied SCANOUT_FORMAT_ARGB8888, at most 256 pixels a side.
 * Neither cursor call waits for a thread that is locking or swapping the surface. */
EGLBoolean scanout_set_cursor(EGLDisplay dpy, EGLSurface surface, EGLNativePixmapType image,
                              EGLint hotspot_x, EGLint hotspot_y);
EGLBoolean scanout_move_cursor(EGLDisplay dpy, EGLSurface surface, EGLint x, EGLint y);

/* Layers: more pictures over a window, on hardware planes where the card allows. */

/* Makes an argument for eglCreateWindowSurface, whose surface is a layer at the top left of
 * `window`. It is locked or drawn with GL as any window is, in its config's format; alpha is
 * premultiplied. A window has up to 32 layers. End the argument with scanout_window_destroy. */
EGLNativeWindowType scanout_layer_create(EGLSurface window, EGLint width, EGLint height);

/* These fail with EGL_BAD_MATCH on any other surface. */

/* The `layer_id` of the layer's events, which is never 0. */
EGLBoolean scanout_get_layer_id(EGLDisplay dpy, EGLSurface layer, uint64_t *id);
/* Gives the next frame another size, and age 0. */
EGLBoolean scanout_set_layer_size(EGLDisplay dpy, EGLSurface layer, EGLint width, EGLint height);
/* Scales the layer to this rectangle of its window, which must overlap the window. */
EGLBoolean scanout_set_layer_destination(EGLDisplay dpy, EGLSurface layer, EGLint x, EGLint y,
                                         EGLint width, EGLint height);
/* Shows only this part of each frame; with four zeros, all of it. */
EGLBoolean scanout_set_layer_crop(EGLDisplay dpy, EGLSurface layer, EGLint x, EGLint y,
                                  EGLint width, EGLint height);
/* A layer lies over those of a lower order, and over older ones of the same. It starts at 0. */
EGLBoolean scanout_set_layer_order(EGLDisplay dpy, EGLSurface layer, EGLint order);
/* From 0, unseen, to 1. */
EGLBoolean scanout_set_layer_opacity(EGLDisplay dpy, EGLSurface layer, double opacity);
EGLBoolean scanout_set_layer_visible(EGLDisplay dpy, EGLSurface layer, EGLBoolean visible);

/* Between these two, swaps and changes of a window and its layers are held back. They then show in
 * one frame. */
EGLBoolean scanout_begin_batch(EGLDisplay dpy, EGLSurface window);
EGLBoolean scanout_commit_batch(EGLDisplay dpy, EGLSurface window);

/* Buffers: your own pixels, which a layer presents in place of drawing. */

/* For buffers only. Both are 4:2:0, so their width and height must be even. */
#define SCANOUT_FORMAT_NV12 0x3231564eu
#define SCANOUT_FORMAT_YUV420 0x32315559u

enum scanout_encoding { SCANOUT_ENCODING_BT709 = 0, SCANOUT_ENCODING_BT601 = 1 };
enum scanout_range { SCANOUT_RANGE_LIMITED = 0, SCANOUT_RANGE_FULL = 1 };

struct scanout_buffer_layout {
    uint64_t modifier; /* a dma-buf's DRM_FORMAT_MOD_ code; 0 for plain rows */
    int32_t width, height;
    uint32_t format;   /* SCANOUT_FORMAT_ */
    uint32_t encoding; /* enum scanout_encoding */
    uint32_t range;    /* enum scanout_range */
    uint32_t planes;   /* how many are described below; 0 if they follow each other unpadded */
    uint32_t offsets[4], pitches[4];
};

/* A buffer over `length` bytes of your memory. Keep them until scanout_buffer_destroy succeeds. */
uint64_t scanout_buffer_create(const void *memory, size_t length,
                               const struct scanout_buffer_layout *layout, size_t size);
/* A buffer over one dma-buf, or one for each plane. You may close the fds afterwards. Keep the
 * buffer from frame to frame, and the card imports it only once. */
uint64_t scanout_buffer_create_dma_buf(const int *fds, EGLint count,
                                       const struct scanout_buffer_layout *layout, size_t size);
/* A buffer over memory must have been released first, or this fails with EGL_BAD_ACCESS. */
EGLBoolean scanout_buffer_destroy(uint64_t buffer);
/* Shows `buffer` on the layer, scaled to its destination, once the last frame has reached the
 * screen. Leave the pixels alone until SCANOUT_EVENT_RELEASED names the buffer. `rects` holds x, y,
 * width and height of what differs from the last buffer; a `count` of 0 is everything. `fence_fd`
 * is a sync file that signals when the pixels are ready, or -1. It stays yours. */
EGLBoolean scanout_present(EGLDisplay dpy, EGLSurface layer, uint64_t buffer, const EGLint *rects,
                           EGLint count, int fence_fd);

/* Events. A program that never reads them still works. Ignore types that you do not know. */

enum scanout_event_type {
    SCANOUT_EVENT_NONE = 0,           /* there was no event */
    SCANOUT_EVENT_FLIPPED = 1,        /* frame, time_ns, shown */
    SCANOUT_EVENT_OUTPUT_ADDED = 2,
    SCANOUT_EVENT_OUTPUT_REMOVED = 3,
    SCANOUT_EVENT_RESIZED = 4,        /* width, height: draw everything again */
    SCANOUT_EVENT_CONTENTS_LOST = 5,  /* draw everything again */
    SCANOUT_EVENT_PAUSED = 6,         /* another VT has the screen */
    SCANOUT_EVENT_RESUMED = 7,
    SCANOUT_EVENT_KEY = 8,            /* code, state, keysym, modifiers, text */
    SCANOUT_EVENT_POINTER_MOVED = 9,  /* x, y */
    SCANOUT_EVENT_BUTTON = 10,        /* code, state, x, y */
    SCANOUT_EVENT_SCROLL = 11,        /* x, y: distances right and down */
    SCANOUT_EVENT_TOUCH = 12,         /* code, state, x, y */
    SCANOUT_EVENT_DEVICE_ADDED = 13,  /* text: the input device's name */
    SCANOUT_EVENT_DEVICE_REMOVED = 14, /* text */
    SCANOUT_EVENT_WOKEN = 15,         /* scanout_wake was called, once or more */
    SCANOUT_EVENT_RELEASED = 16       /* buffer: it has left the screen, and may be written */
};

enum scanout_state {
    SCANOUT_STATE_UP = 0,
    SCANOUT_STATE_DOWN = 1,
    SCANOUT_STATE_REPEATED = 2, /* keys */
    SCANOUT_STATE_MOVED = 3,    /* touches */
    SCANOUT_STATE_CANCELLED = 4 /* touches: it ended, but was no tap */
};

#define SCANOUT_MODIFIER_SHIFT 0x01u
#define SCANOUT_MODIFIER_CTRL 0x02u
#define SCANOUT_MODIFIER_ALT 0x04u
#define SCANOUT_MODIFIER_LOGO 0x08u
#define SCANOUT_MODIFIER_CAPS_LOCK 0x10u
#define SCANOUT_MODIFIER_NUM_LOCK 0x20u

/* Members that the type does not use are zero. */
struct scanout_event {
    uint32_t type;      /* enum scanout_event_type */
    uint32_t state;     /* enum scanout_state */
    uint32_t code;      /* KEY_ or BTN_ of linux/input-event-codes.h, or the finger's number */
    uint32_t keysym;    /* XKB_KEY_ of xkbcommon */
    uint32_t modifiers; /* SCANOUT_MODIFIER_ bits */
    int32_t shown;      /* 0 if the frame never reached a screen */
    int32_t width, height;
    double x, y;
    uint64_t frame;
    uint64_t time_ns;   /* CLOCK_MONOTONIC */
    char output[32];    /* "" if the event concerns no single output */
    char text[128];
    uint64_t output_id; /* of an output that was added or removed */
    uint64_t window_id; /* 0 if the event concerns no single window */
    uint64_t layer_id;  /* of a flip or lost contents; 0 for the window itself */
    uint64_t buffer;
};

/* An fd that is readable while events wait. It is the library's, and lasts until eglTerminate. */
EGLBoolean scanout_get_event_fd(EGLDisplay dpy, int *fd);
/* Takes the next event, waiting up to `timeout_ms` for one (negative: for ever). The type is
 * SCANOUT_EVENT_NONE if the time ran out or a signal came. */
EGLBoolean scanout_next_event(EGLDisplay dpy, EGLint timeout_ms, struct scanout_event *event,
                              size_t size);
/* Ends another thread's wait for an event, or its next one, with SCANOUT_EVENT_WOKEN. */
EGLBoolean scanout_wake(EGLDisplay dpy);
/* For tests: gives an input event to the headless device. EGL_BAD_MATCH on a real one. */
EGLBoolean scanout_inject_event(EGLDisplay dpy, const struct scanout_event *event, size_t size);

/* EGL_MESA_unsynchronized_image is a draft, so the Khronos headers lack it. */
#ifndef EGL_MESA_unsynchronized_image
#define EGL_MESA_unsynchronized_image 1
typedef EGLBoolean (*PFNEGLINVALIDATEUNSYNCHRONIZEDIMAGEMESAPROC)(EGLDisplay dpy, void *image,
                                                                  const EGLint *rects,
                                                                  EGLint n_rects);
EGLBoolean eglInvalidateUnsynchronizedImageMESA(EGLDisplay dpy, void *image, const EGLint *rects,
                                                EGLint n_rects);
#endif

#ifdef __cplusplus
}
#endif

#endif
