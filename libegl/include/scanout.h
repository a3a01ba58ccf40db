/* scanout.h: what EGL leaves to the platform. Native displays, windows and pixmaps; outputs and
 * modes; events and input; the cursor; power; screenshots.
 *
 * Every function may be called from any thread. A failed call returns EGL_FALSE or 0, leaves
 * its outputs untouched, and sets the error that eglGetError returns. No call is safe in a
 * signal handler, and every call fails in a child that was forked while a display was initialised.
 *
 * Structs grow at their end, so each is passed with its size: write `sizeof`. Members that the
 * library does not know are read back as zero. Strings in structs are UTF-8, end with a NUL and
 * are cut to fit. Positions are surface pixels, counted from the top left.
 */
#ifndef SCANOUT_H
#define SCANOUT_H

#include <EGL/egl.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A message that says why this thread's last failed EGL or scanout call failed, or "" if no call
 * has failed. The text is valid until the thread's next failure or eglReleaseThread. This call does
 * not change what eglGetError returns. */
const char *scanout_error_message(void);

/* Native displays. A program that uses EGL_DEFAULT_DISPLAY needs none of these calls. */

/* Each member takes the values of its variable: SCANOUT_DEVICE, SCANOUT_OUTPUT or SCANOUT_MODE. A
 * NULL member leaves the choice to that variable. */
struct scanout_display_options {
    const char *device;
    const char *output;
    const char *mode;
};

/* EGL_SCANOUT_platform: the platform to pass to eglGetPlatformDisplay. The token is not registered
 * with Khronos, and the platform takes no attributes. Pass native displays, windows and pixmaps to
 * the platform functions by value, cast to `void *`, and not by address. */
#define EGL_SCANOUT_platform 1
#define EGL_PLATFORM_SCANOUT 0x5343414E

/* Makes a native display to pass to eglGetDisplay. Nothing is opened or checked until
 * eglInitialize. */
EGLNativeDisplayType scanout_display_create(const struct scanout_display_options *options,
                                            size_t size);
/* Terminates the display, and makes its EGLDisplay invalid. */
EGLBoolean scanout_display_destroy(EGLNativeDisplayType display);

/* Native windows. A window fills one output; window 0 is the main output. */

/* Makes a native window to pass to eglCreateWindowSurface. `output` is a name such as "HDMI-A-1" or
 * "card0-HDMI-A-1". In every call that takes an `output`, NULL means the main output. */
EGLNativeWindowType scanout_window_create(const char *output);
/* Destroys a native window. If the window has a surface, locking, swapping or binding that surface
 * then fails with EGL_BAD_NATIVE_WINDOW. You must still destroy the surface. */
EGLBoolean scanout_window_destroy(EGLNativeWindowType window);

/* Native pixmaps, for eglCreatePixmapSurface, eglCopyBuffers and eglCreateImageKHR. */

/* These codes equal the DRM_FORMAT_ codes. Each name lists the bits of a little-endian word,
 * highest first. */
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
/* Destroys a pixmap. Afterwards the library never touches its memory. Fails with EGL_BAD_ACCESS
 * while a surface of the pixmap is locked. */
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

/* Like eglGetConfigs, these two functions fill up to `capacity` elements of `size` bytes, and set
 * `count` to the number filled. With a NULL array they set `count` to the number available. */
EGLBoolean scanout_get_outputs(EGLDisplay dpy, struct scanout_output *outputs, size_t size,
                               EGLint capacity, EGLint *count);
EGLBoolean scanout_get_modes(EGLDisplay dpy, const char *output, struct scanout_mode *modes,
                             size_t size, EGLint capacity, EGLint *count);
/* Sets the output's mode. `mode` is "WxH", "WxH@Hz" or "preferred". If the size changes while a
 * surface is locked, its unlock fails. */
EGLBoolean scanout_set_mode(EGLDisplay dpy, const char *output, const char *mode);
/* Like scanout_set_mode, but takes the `id` of a scanout_output and one of its scanout_modes. */
EGLBoolean scanout_set_output_mode(EGLDisplay dpy, uint64_t output_id,
                                   const struct scanout_mode *mode, size_t size);

enum scanout_plane_kind {
    SCANOUT_PLANE_OVERLAY = 0,
    SCANOUT_PLANE_PRIMARY = 1,
    SCANOUT_PLANE_CURSOR = 2
};

/* A pair of a format and a modifier that a hardware plane can show. */
struct scanout_plane_format {
    uint64_t modifier; /* a DRM_FORMAT_MOD_ code; 0 for plain rows */
    uint32_t plane_id; /* the kernel's id of the plane */
    uint32_t kind;     /* enum scanout_plane_kind */
    uint32_t format;   /* SCANOUT_FORMAT_ */
    uint32_t reserved;
};

/* Lists what the planes of the main output's card can show, so that a decoder or a GPU can be asked
 * for buffers that need no copy. The array is filled as by scanout_get_outputs. */
EGLBoolean scanout_get_plane_formats(EGLDisplay dpy, struct scanout_plane_format *formats,
                                     size_t size, EGLint capacity, EGLint *count);

/* Power and supervision. */

EGLBoolean scanout_set_power(EGLDisplay dpy, const char *output, EGLBoolean on);
/* Sets the backlight, from 0 to 1. Fails with EGL_BAD_MATCH if the output has no backlight. */
EGLBoolean scanout_set_brightness(EGLDisplay dpy, const char *output, double brightness);
/* Turns the screens off after this long without input; 0 means never. The touch or click that
 * wakes them is not delivered, but every key is. */
EGLBoolean scanout_set_idle_timeout(EGLDisplay dpy, EGLint milliseconds);
/* Says that the program is alive. After the first call, systemd's watchdog is fed only while
 * these calls keep coming. */
EGLBoolean scanout_heartbeat(EGLDisplay dpy);

/* Window surfaces. */

/* Gives the number of pixels that the user wants for each unit of a layout (SCANOUT_SCALE). */
EGLBoolean scanout_get_scale(EGLDisplay dpy, EGLSurface surface, double *scale);
/* Sets the swap interval for swaps made with no context, which eglSwapInterval does not affect. The
 * default is 1. At 0, swaps do not wait for vblank. */
EGLBoolean scanout_set_swap_interval(EGLDisplay dpy, EGLSurface surface, EGLint interval);
/* Like eglLockSurfaceKHR, but never waits for the screen or for another thread's call on the
 * surface. If it would have to wait, it succeeds and sets `locked` to EGL_FALSE.
 * SCANOUT_EVENT_FLIPPED then says when the screen is ready. */
EGLBoolean scanout_try_lock(EGLDisplay dpy, EGLSurface surface, const EGLint *attrib_list,
                            EGLBoolean *locked);
/* Promises that after the next lock you will write every pixel of `rects` without reading it first.
 * A preserved surface then skips copying the last frame there, so those areas may hold an older
 * frame. `rects` holds x, y, width and height for each of `count` rectangles, of which only the
 * first 32 save work. A `count` of 0 promises nothing. You must still report what you change as
 * damage. */
EGLBoolean scanout_will_repaint(EGLDisplay dpy, EGLSurface surface, const EGLint *rects,
                                EGLint count);
/* Gives the `window_id` of the surface's events, which is never 0. */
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
 * No cursor call waits for a thread that is locking or swapping the surface. */
EGLBoolean scanout_set_cursor(EGLDisplay dpy, EGLSurface surface, EGLNativePixmapType image,
                              EGLint hotspot_x, EGLint hotspot_y);
/* Makes the cursor an arrow that shows when SCANOUT_CURSOR says so: by default, only while a
 * mouse is in use. */
EGLBoolean scanout_set_mouse_arrow(EGLDisplay dpy, EGLSurface surface);
EGLBoolean scanout_move_cursor(EGLDisplay dpy, EGLSurface surface, EGLint x, EGLint y);

/* Layers: more pictures over a window, on hardware planes where the card allows. */

/* Makes a native window to pass to eglCreateWindowSurface. The resulting surface is a layer at the
 * top left of `window`. Lock the layer or draw it with GL like any window, in its config's format.
 * Alpha is premultiplied. A window has up to 512 layers. Destroy the native window with
 * scanout_window_destroy. */
EGLNativeWindowType scanout_layer_create(EGLSurface window, EGLint width, EGLint height);

/* The following calls fail with EGL_BAD_MATCH on a surface that is not a layer. */

/* Gives the `layer_id` of the layer's events, which is never 0. */
EGLBoolean scanout_get_layer_id(EGLDisplay dpy, EGLSurface layer, uint64_t *id);
/* Gives the next frame another size, and age 0. */
EGLBoolean scanout_set_layer_size(EGLDisplay dpy, EGLSurface layer, EGLint width, EGLint height);
/* Scales the layer to this rectangle of its window. The rectangle may lie partly or wholly outside
 * the window. */
EGLBoolean scanout_set_layer_destination(EGLDisplay dpy, EGLSurface layer, EGLint x, EGLint y,
                                         EGLint width, EGLint height);
/* Shows only this part of each frame. Four zeros show the whole frame. */
EGLBoolean scanout_set_layer_crop(EGLDisplay dpy, EGLSurface layer, EGLint x, EGLint y,
                                  EGLint width, EGLint height);
/* A FLIPPED transform first mirrors the picture from left to right. Turns are clockwise. */
enum scanout_transform {
    SCANOUT_TRANSFORM_UPRIGHT = 0,
    SCANOUT_TRANSFORM_RIGHT = 1,
    SCANOUT_TRANSFORM_UPSIDE_DOWN = 2,
    SCANOUT_TRANSFORM_LEFT = 3,
    SCANOUT_TRANSFORM_FLIPPED = 4,
    SCANOUT_TRANSFORM_FLIPPED_RIGHT = 5,
    SCANOUT_TRANSFORM_FLIPPED_UPSIDE_DOWN = 6,
    SCANOUT_TRANSFORM_FLIPPED_LEFT = 7
};
/* Mirrors and turns the layer's picture, after its crop and before it is scaled to its destination.
 * A plane does this where one can. */
EGLBoolean scanout_set_layer_transform(EGLDisplay dpy, EGLSurface layer, uint32_t transform);
/* Sets the stacking order, which is 0 by default. A layer lies over the layers of a lower order,
 * and over older layers of the same order. */
EGLBoolean scanout_set_layer_order(EGLDisplay dpy, EGLSurface layer, EGLint order);
/* Fades the whole layer, from 0 (invisible) to 1 (the default). */
EGLBoolean scanout_set_layer_opacity(EGLDisplay dpy, EGLSurface layer, double opacity);
EGLBoolean scanout_set_layer_visible(EGLDisplay dpy, EGLSurface layer, EGLBoolean visible);

/* Between these two calls, the swaps and changes of a window and its layers are held back. They all
 * show in one frame after the commit. */
EGLBoolean scanout_begin_batch(EGLDisplay dpy, EGLSurface window);
EGLBoolean scanout_commit_batch(EGLDisplay dpy, EGLSurface window);

/* Buffers: your own pixels, which a layer presents in place of drawing. */

/* These formats are for buffers only. They are 4:2:0, so the width and height must be even. */
#define SCANOUT_FORMAT_NV12 0x3231564eu
#define SCANOUT_FORMAT_YUV420 0x32315559u
#define SCANOUT_FORMAT_P010 0x30313050u

enum scanout_encoding {
    SCANOUT_ENCODING_BT709 = 0,
    SCANOUT_ENCODING_BT601 = 1,
    SCANOUT_ENCODING_BT2020 = 2
};
enum scanout_range { SCANOUT_RANGE_LIMITED = 0, SCANOUT_RANGE_FULL = 1 };

struct scanout_buffer_layout {
    uint64_t modifier; /* a dma-buf's DRM_FORMAT_MOD_ code; 0 for plain rows */
    int32_t width, height;
    uint32_t format;   /* SCANOUT_FORMAT_ */
    uint32_t encoding; /* enum scanout_encoding */
    uint32_t range;    /* enum scanout_range */
    uint32_t planes;   /* how many `offsets` and `pitches` are set; 0 for packed planes */
    uint32_t offsets[4], pitches[4];
};

/* Makes a buffer over `length` bytes of your memory, and returns its id. Keep the memory until
 * scanout_buffer_destroy succeeds. */
uint64_t scanout_buffer_create(const void *memory, size_t length,
                               const struct scanout_buffer_layout *layout, size_t size);
/* Makes a buffer over one dma-buf, or over one dma-buf for each plane, and returns its id. You may
 * close the fds afterwards. Keep the buffer from frame to frame, so that the card imports it only
 * once. */
uint64_t scanout_buffer_create_dma_buf(const int *fds, EGLint count,
                                       const struct scanout_buffer_layout *layout, size_t size);
/* Destroys a buffer. For a buffer over your memory, this fails with EGL_BAD_ACCESS until the buffer
 * has been released. */
EGLBoolean scanout_buffer_destroy(uint64_t buffer);
/* Says whether the buffer may be written: no layer has it as its picture, and no screen shows it.
 * The queue keeps only the newest 256 SCANOUT_EVENT_RELEASED, but this call is always right. */
EGLBoolean scanout_buffer_is_free(uint64_t buffer, EGLBoolean *is_free);
/* Shows `buffer` on the layer, scaled to the layer's destination, after waiting for the last frame
 * to reach the screen. Do not write the pixels until SCANOUT_EVENT_RELEASED names the buffer.
 * `rects` holds x, y, width and height of each area that differs from the last buffer; a `count` of
 * 0 means everything. `fence_fd` is a sync file that signals when the pixels are ready, or -1. You
 * keep ownership of `fence_fd`. */
EGLBoolean scanout_present(EGLDisplay dpy, EGLSurface layer, uint64_t buffer, const EGLint *rects,
                           EGLint count, int fence_fd);
/* Like scanout_present, but never waits for the screen. While the last frame is still on its way, it
 * succeeds and sets `presented` to EGL_FALSE. The layer's SCANOUT_EVENT_FLIPPED then says when to try
 * again. If the buffer has a fence, poll that first. */
EGLBoolean scanout_try_present(EGLDisplay dpy, EGLSurface layer, uint64_t buffer,
                               const EGLint *rects, EGLint count, EGLBoolean *presented);

/* Events. A program that never reads them still works. Ignore types that you do not know. */

enum scanout_event_type {
    SCANOUT_EVENT_NONE = 0,           /* there was no event */
    SCANOUT_EVENT_FLIPPED = 1,        /* frame, time_ns, shown, sequence, synchronised */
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
    SCANOUT_STATE_CANCELLED = 4 /* touches: ended, and must not count as a tap */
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
    uint64_t time_ns;   /* of a flip or of any input event, on CLOCK_MONOTONIC */
    char output[32];    /* "" if the event concerns no single output */
    char text[128];
    uint64_t output_id; /* of an output that was added or removed */
    uint64_t window_id; /* 0 if the event concerns no single window */
    uint64_t layer_id;  /* of a flip or lost contents; 0 for the window itself */
    uint64_t buffer;
    uint32_t sequence;    /* the screen's count of refreshes at a flip; 0 if the card gave none */
    int32_t synchronised; /* 1 if the flip happened during a vblank, and so did not tear */
};

/* Gives an fd that is readable while events are waiting. The fd belongs to the library, and is
 * valid until eglTerminate. */
EGLBoolean scanout_get_event_fd(EGLDisplay dpy, int *fd);
/* Takes the next event, waiting up to `timeout_ms` for it. A negative timeout waits for ever. The
 * type is SCANOUT_EVENT_NONE if the time ran out or a signal interrupted the wait. */
EGLBoolean scanout_next_event(EGLDisplay dpy, EGLint timeout_ms, struct scanout_event *event,
                              size_t size);
/* Queues SCANOUT_EVENT_WOKEN, which ends another thread's present or next wait for an event. */
EGLBoolean scanout_wake(EGLDisplay dpy);
/* For tests: gives an input event to the headless device. Fails with EGL_BAD_MATCH on a real
 * card. */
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
