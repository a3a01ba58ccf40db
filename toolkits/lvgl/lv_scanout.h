/* An LVGL display on scanout, with touch, pointer, wheel and keys. It needs LVGL 9.3 or later.
 *
 * Add this file and lv_scanout.c to a project, and build with `pkg-config --cflags --libs scanout`.
 * Call these functions from the thread that calls lv_timer_handler. With LV_USE_OS, other threads
 * may change widgets between lv_lock and lv_unlock.
 */
#ifndef LV_SCANOUT_H
#define LV_SCANOUT_H

#ifdef LV_LVGL_H_INCLUDE_SIMPLE
#include "lvgl.h"
#else
#include "lvgl/lvgl.h"
#endif

/* Older versions have no lv_lock, or cannot draw into a buffer with the card's pitch. */
#if LVGL_VERSION_MAJOR < 9 || (LVGL_VERSION_MAJOR == 9 && LVGL_VERSION_MINOR < 3)
#error "lv_scanout needs LVGL 9.3 or later"
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* Opens the screen as an LVGL display. Call this function once, after lv_init. It sets LVGL's clock
 * and the timer handler's resume callback, and makes a default group for the keys if there is none.
 * On failure it prints the cause and returns NULL. lv_display_delete releases the screen. */
lv_display_t *lv_scanout_create(void);

/* Sleeps for up to `milliseconds`, the result of lv_timer_handler, or until there is input or
 * another thread has given LVGL work. Do not hold lv_lock during this call.
 * The call is optional: without it, a timer polls for input 100 times a second. */
void lv_scanout_wait(lv_display_t *display, uint32_t milliseconds);

/* The EGLDisplay, for the functions of scanout.h. Do not read its events: this driver needs them. */
void *lv_scanout_get_egl_display(lv_display_t *display);

#ifdef __cplusplus
}
#endif

#endif
