/* Compiles only while the headers agree with what programs were built against. Add lines; never
 * change or remove one. */
#define EGL_EGLEXT_PROTOTYPES
#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <scanout.h>

/* A prototype that differs from the header's is a conflicting declaration. */
#include "functions.h"

#define VALUE(name, value) _Static_assert(name == value, #name " changed")
#define MEMBER(name, member, type, offset)                                                        \
    _Static_assert(offsetof(struct name, member) == offset &&                                     \
                       __builtin_types_compatible_p(__typeof__(((struct name *)0)->member), type), \
                   #name "." #member " changed")

VALUE(SCANOUT_FORMAT_XRGB8888, 0x34325258u);
VALUE(SCANOUT_FORMAT_ARGB8888, 0x34325241u);
VALUE(SCANOUT_FORMAT_RGB565, 0x36314752u);
VALUE(SCANOUT_FORMAT_XBGR8888, 0x34324258u);
VALUE(SCANOUT_FORMAT_ABGR8888, 0x34324241u);
VALUE(SCANOUT_FORMAT_BGRX8888, 0x34325842u);
VALUE(SCANOUT_FORMAT_RGB888, 0x34324752u);
VALUE(SCANOUT_FORMAT_BGR888, 0x34324742u);
VALUE(SCANOUT_MODIFIER_SHIFT, 0x01u);
VALUE(SCANOUT_MODIFIER_CTRL, 0x02u);
VALUE(SCANOUT_MODIFIER_ALT, 0x04u);
VALUE(SCANOUT_MODIFIER_LOGO, 0x08u);
VALUE(SCANOUT_MODIFIER_CAPS_LOCK, 0x10u);
VALUE(SCANOUT_MODIFIER_NUM_LOCK, 0x20u);
VALUE(SCANOUT_EVENT_NONE, 0);
VALUE(SCANOUT_EVENT_FLIPPED, 1);
VALUE(SCANOUT_EVENT_OUTPUT_ADDED, 2);
VALUE(SCANOUT_EVENT_OUTPUT_REMOVED, 3);
VALUE(SCANOUT_EVENT_RESIZED, 4);
VALUE(SCANOUT_EVENT_CONTENTS_LOST, 5);
VALUE(SCANOUT_EVENT_PAUSED, 6);
VALUE(SCANOUT_EVENT_RESUMED, 7);
VALUE(SCANOUT_EVENT_KEY, 8);
VALUE(SCANOUT_EVENT_POINTER_MOVED, 9);
VALUE(SCANOUT_EVENT_BUTTON, 10);
VALUE(SCANOUT_EVENT_SCROLL, 11);
VALUE(SCANOUT_EVENT_TOUCH, 12);
VALUE(SCANOUT_EVENT_DEVICE_ADDED, 13);
VALUE(SCANOUT_EVENT_DEVICE_REMOVED, 14);
VALUE(SCANOUT_STATE_UP, 0);
VALUE(SCANOUT_STATE_DOWN, 1);
VALUE(SCANOUT_STATE_REPEATED, 2);
VALUE(SCANOUT_STATE_MOVED, 3);
VALUE(SCANOUT_STATE_CANCELLED, 4);
MEMBER(scanout_display_options, device, const char *, 0 * sizeof(void *));
MEMBER(scanout_display_options, output, const char *, 1 * sizeof(void *));
MEMBER(scanout_display_options, mode, const char *, 2 * sizeof(void *));
MEMBER(scanout_output, name, char[32], 0);
MEMBER(scanout_output, make, char[64], 32);
MEMBER(scanout_output, model, char[64], 96);
MEMBER(scanout_output, connected, int32_t, 160);
MEMBER(scanout_output, width, int32_t, 164);
MEMBER(scanout_output, height, int32_t, 168);
MEMBER(scanout_output, refresh_millihertz, int32_t, 172);
MEMBER(scanout_output, width_mm, int32_t, 176);
MEMBER(scanout_output, height_mm, int32_t, 180);
MEMBER(scanout_mode, name, char[32], 0);
MEMBER(scanout_mode, width, int32_t, 32);
MEMBER(scanout_mode, height, int32_t, 36);
MEMBER(scanout_mode, refresh_millihertz, int32_t, 40);
MEMBER(scanout_mode, interlaced, int32_t, 44);
MEMBER(scanout_mode, preferred, int32_t, 48);
MEMBER(scanout_event, type, uint32_t, 0);
MEMBER(scanout_event, state, uint32_t, 4);
MEMBER(scanout_event, code, uint32_t, 8);
MEMBER(scanout_event, keysym, uint32_t, 12);
MEMBER(scanout_event, modifiers, uint32_t, 16);
MEMBER(scanout_event, shown, int32_t, 20);
MEMBER(scanout_event, width, int32_t, 24);
MEMBER(scanout_event, height, int32_t, 28);
MEMBER(scanout_event, x, double, 32);
MEMBER(scanout_event, y, double, 40);
MEMBER(scanout_event, frame, uint64_t, 48);
MEMBER(scanout_event, time_ns, uint64_t, 56);
MEMBER(scanout_event, output, char[32], 64);
MEMBER(scanout_event, text, char[128], 96);
VALUE(EGL_PLATFORM_SCANOUT, 0x5343414E);
VALUE(SCANOUT_EVENT_WOKEN, 15);
MEMBER(scanout_output, id, uint64_t, 184);
MEMBER(scanout_event, output_id, uint64_t, 224);
MEMBER(scanout_event, window_id, uint64_t, 232);
VALUE(SCANOUT_EVENT_RELEASED, 16);
VALUE(SCANOUT_FORMAT_NV12, 0x3231564eu);
VALUE(SCANOUT_FORMAT_YUV420, 0x32315559u);
VALUE(SCANOUT_FORMAT_P010, 0x30313050u);
VALUE(SCANOUT_ENCODING_BT709, 0);
VALUE(SCANOUT_ENCODING_BT601, 1);
VALUE(SCANOUT_ENCODING_BT2020, 2);
VALUE(SCANOUT_RANGE_LIMITED, 0);
VALUE(SCANOUT_RANGE_FULL, 1);
MEMBER(scanout_event, layer_id, uint64_t, 240);
MEMBER(scanout_event, buffer, uint64_t, 248);
MEMBER(scanout_buffer_layout, modifier, uint64_t, 0);
MEMBER(scanout_buffer_layout, width, int32_t, 8);
MEMBER(scanout_buffer_layout, height, int32_t, 12);
MEMBER(scanout_buffer_layout, format, uint32_t, 16);
MEMBER(scanout_buffer_layout, encoding, uint32_t, 20);
MEMBER(scanout_buffer_layout, range, uint32_t, 24);
MEMBER(scanout_buffer_layout, planes, uint32_t, 28);
MEMBER(scanout_buffer_layout, offsets, uint32_t[4], 32);
MEMBER(scanout_buffer_layout, pitches, uint32_t[4], 48);
MEMBER(scanout_event, sequence, uint32_t, 256);
MEMBER(scanout_event, synchronised, int32_t, 260);
MEMBER(scanout_plane_format, modifier, uint64_t, 0);
MEMBER(scanout_plane_format, plane_id, uint32_t, 8);
MEMBER(scanout_plane_format, kind, uint32_t, 12);
MEMBER(scanout_plane_format, format, uint32_t, 16);
MEMBER(scanout_plane_format, reserved, uint32_t, 20);
VALUE(SCANOUT_PLANE_OVERLAY, 0);
VALUE(SCANOUT_PLANE_PRIMARY, 1);
VALUE(SCANOUT_PLANE_CURSOR, 2);
VALUE(SCANOUT_TRANSFORM_UPRIGHT, 0);
VALUE(SCANOUT_TRANSFORM_RIGHT, 1);
VALUE(SCANOUT_TRANSFORM_UPSIDE_DOWN, 2);
VALUE(SCANOUT_TRANSFORM_LEFT, 3);
VALUE(SCANOUT_TRANSFORM_FLIPPED, 4);
VALUE(SCANOUT_TRANSFORM_FLIPPED_RIGHT, 5);
VALUE(SCANOUT_TRANSFORM_FLIPPED_UPSIDE_DOWN, 6);
VALUE(SCANOUT_TRANSFORM_FLIPPED_LEFT, 7);
