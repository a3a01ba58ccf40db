/* LVGL draws straight into the locked window. The window is preserved, so LVGL sees a single buffer
 * that always holds the last frame, although the buffer's address changes from lock to lock. */
#ifndef _POSIX_C_SOURCE
#define _POSIX_C_SOURCE 200809L
#endif
#define EGL_EGLEXT_PROTOTYPES

#include "lv_scanout.h"

/* For lv_inv_area. */
#ifdef LV_LVGL_H_INCLUDE_SIMPLE
#include "lvgl_private.h"
#else
#include "lvgl/lvgl_private.h"
#endif

#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <linux/input-event-codes.h>
#include <scanout.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#if LV_COLOR_DEPTH == 16
#define COLOR_FORMAT LV_COLOR_FORMAT_RGB565
#define CONFIG_FORMAT EGL_MATCH_FORMAT_KHR, EGL_FORMAT_RGB_565_EXACT_KHR
#else
#define COLOR_FORMAT LV_COLOR_FORMAT_XRGB8888
#define CONFIG_FORMAT EGL_RED_SIZE, 8
#endif

enum { MAX_RECTS = 64, POLL_MS = 10, PIXELS_PER_SCROLL_UNIT = 4, NO_FINGER = -1 };

struct driver {
    lv_display_t *display;
    lv_indev_t *pointer, *keypad;
    lv_timer_t *poll;
    EGLDisplay egl;
    EGLSurface window;
    /* Other threads reach the next two members through on_timer_resumed. lv_lock guards them. */
    bool is_waiting;      /* lv_scanout_wait is asleep */
    bool has_timer_work;  /* a timer was started or changed since lv_scanout_wait last looked */

    lv_draw_buf_t frame;
    bool is_locked;
    bool is_failing; /* the last frame failed, and the cause has been printed */
    EGLint rects[MAX_RECTS][4];
    int count; /* of `rects`, the damage; above MAX_RECTS, the whole frame counts as damaged */
    EGLint invalid[MAX_RECTS][4]; /* what the next refresh is known to repaint */
    int invalid_count;

    lv_point_t point;
    bool is_pressed;
    bool has_moved; /* LVGL has not read `point` yet */
    int64_t finger; /* the touch that LVGL follows, which is the first one down, or NO_FINGER */
    uint32_t key;
    bool is_key_down;
};

static bool report(void)
{
    fprintf(stderr, "lv_scanout: %s\n", scanout_error_message());
    return false;
}

static EGLint query(const struct driver *driver, EGLint name)
{
    EGLint value = 0;
    eglQuerySurface(driver->egl, driver->window, name, &value);
    return value;
}

static void invalidate(const struct driver *driver)
{
    lv_obj_invalidate(lv_display_get_layer_sys(driver->display));
}

static void resize(const struct driver *driver, int32_t width, int32_t height)
{
    /* Undo LVGL's rotation, under which the picture would not fit the buffer. Use SCANOUT_ROTATE. */
    if (lv_display_get_rotation(driver->display) != LV_DISPLAY_ROTATION_0)
        lv_display_set_rotation(driver->display, LV_DISPLAY_ROTATION_0);
    if (width != lv_display_get_horizontal_resolution(driver->display) ||
        height != lv_display_get_vertical_resolution(driver->display))
        lv_display_set_resolution(driver->display, width, height);
}

/* Drawing. */

/* Prints why a frame failed, and returns false. A frame that lacks memory is tried again at each
 * refresh, so only the first failure of a series is printed. */
static bool fail_frame(struct driver *driver)
{
    if (!driver->is_failing)
        report();
    driver->is_failing = true;
    return false;
}

static bool lock(struct driver *driver)
{
    EGLAttribKHR pixels;
    /* Updating the layout invalidates whatever has moved. LVGL would do it only after the lock,
     * which is too late for scanout_will_repaint. */
    if (lv_display_get_screen_active(driver->display))
        lv_obj_update_layout(lv_display_get_screen_active(driver->display));
    scanout_will_repaint(driver->egl, driver->window, driver->invalid[0], driver->invalid_count);
    if (!eglLockSurfaceKHR(driver->egl, driver->window, NULL))
        return fail_frame(driver);
    driver->is_locked = true;
    driver->count = 0;
    eglQuerySurface64KHR(driver->egl, driver->window, EGL_BITMAP_POINTER_KHR, &pixels);
    /* Query the size at every lock, because LVGL does not check its writes against the buffer. */
    EGLint width = query(driver, EGL_WIDTH), height = query(driver, EGL_HEIGHT);
    bool is_new = query(driver, EGL_BUFFER_AGE_EXT) == 0 ||
                  width != (EGLint)driver->frame.header.w ||
                  height != (EGLint)driver->frame.header.h;
    EGLint pitch = query(driver, EGL_BITMAP_PITCH_KHR);
    lv_draw_buf_init(&driver->frame, width, height, COLOR_FORMAT, pitch, (void *)pixels,
                     (uint32_t)pitch * height);
    resize(driver, width, height);
    if (is_new)
        invalidate(driver);
    return true;
}

static void note_invalid(struct driver *driver, const lv_area_t *area)
{
    EGLint rect[4] = {area->x1, area->y1, lv_area_get_width(area), lv_area_get_height(area)};
    for (int i = 0; i < driver->invalid_count; i++) {
        const EGLint *old = driver->invalid[i];
        if (old[0] <= area->x1 && old[1] <= area->y1 && area->x2 < old[0] + old[2] &&
            area->y2 < old[1] + old[3])
            return;
    }
    if (driver->invalid_count < MAX_RECTS)
        memcpy(driver->invalid[driver->invalid_count++], rect, sizeof rect);
}

static void flush(lv_display_t *display, const lv_area_t *area, uint8_t *pixels)
{
    struct driver *driver = lv_display_get_driver_data(display);
    (void)pixels;
    if (driver->count < MAX_RECTS) {
        /* EGL's damage rectangles have their origin at the bottom left. */
        EGLint rect[4] = {area->x1, driver->frame.header.h - 1 - area->y2, lv_area_get_width(area),
                          lv_area_get_height(area)};
        memcpy(driver->rects[driver->count], rect, sizeof rect);
    }
    driver->count++;
    lv_display_flush_ready(display);
}

static void swap(struct driver *driver)
{
    driver->is_locked = false;
    driver->invalid_count = 0;
    /* The unlock fails if the screen has changed size or its card has gone. */
    bool is_done = eglUnlockSurfaceKHR(driver->egl, driver->window);
    if (is_done && driver->count > 0)
        is_done = eglSwapBuffersWithDamageKHR(driver->egl, driver->window, driver->rects[0],
                                              driver->count > MAX_RECTS ? 0 : driver->count) ||
                  fail_frame(driver);
    if (is_done)
        driver->is_failing = false;
    else
        invalidate(driver);
}

/* lv_refr_now bypasses the refresh timer's callback, and cannot be stopped once it has begun. If
 * the lock fails, the invalid areas are cleared so that LVGL draws nothing, and end_refresh then
 * invalidates the whole screen for the next refresh. */
static void begin_refresh(struct driver *driver)
{
    if (driver->is_locked || lock(driver))
        return;
    lv_inv_area(driver->display, NULL);
    lv_display_enable_invalidation(driver->display, false);
}

static void end_refresh(struct driver *driver)
{
    if (driver->is_locked) {
        swap(driver);
    } else {
        lv_display_enable_invalidation(driver->display, true);
        invalidate(driver);
    }
}

/* Takes the place of the refresh timer's callback, so that nothing is drawn without a lock. */
static void refresh(lv_timer_t *timer)
{
    struct driver *driver = lv_display_get_driver_data(lv_timer_get_user_data(timer));
    if (lock(driver))
        lv_display_refr_timer(timer);
}

static void destroy(struct driver *driver);

/* A single callback handles all events, because every label walks the display's list of callbacks. */
static void on_display_event(lv_event_t *event)
{
    struct driver *driver = lv_event_get_user_data(event);
    lv_event_code_t code = lv_event_get_code(event);
    if (code == LV_EVENT_INVALIDATE_AREA)
        note_invalid(driver, lv_event_get_param(event));
    if (code == LV_EVENT_REFR_START)
        begin_refresh(driver);
    if (code == LV_EVENT_REFR_READY)
        end_refresh(driver);
    if (code == LV_EVENT_DELETE)
        destroy(driver);
}

/* Input. */

static void read_pointer(lv_indev_t *indev, lv_indev_data_t *data)
{
    struct driver *driver = lv_indev_get_driver_data(indev);
    driver->has_moved = false;
    data->point = driver->point;
    data->state = driver->is_pressed ? LV_INDEV_STATE_PRESSED : LV_INDEV_STATE_RELEASED;
}

static void read_keypad(lv_indev_t *indev, lv_indev_data_t *data)
{
    const struct driver *driver = lv_indev_get_driver_data(indev);
    data->key = driver->key;
    data->state = driver->is_key_down ? LV_INDEV_STATE_PRESSED : LV_INDEV_STATE_RELEASED;
}

/* LVGL measures speed in pixels between two reads, and ends a gesture if a read finds less than 3
 * pixels of movement. So during a drag, only the input device's timer reads, at LVGL's own pace.
 * A press and a release are read at once, so that no quick tap is missed. */
static void point(struct driver *driver, const struct scanout_event *event, bool is_pressed)
{
    lv_point_t to = {(int32_t)event->x, (int32_t)event->y};
    bool was_pressed = driver->is_pressed;
    driver->has_moved |= to.x != driver->point.x || to.y != driver->point.y;
    driver->point = to;
    if (was_pressed && is_pressed)
        return;
    /* LVGL ignores movement that comes with the release, and would take a short swipe for a click.
     * So read the movement first, except in a scroll, where a short step would weaken the throw. */
    if (was_pressed && driver->has_moved && !lv_indev_get_scroll_obj(driver->pointer))
        lv_indev_read(driver->pointer);
    driver->is_pressed = is_pressed;
    if (is_pressed) {
        /* LVGL pauses the timer again when it reads the release. */
        lv_timer_reset(lv_indev_get_read_timer(driver->pointer));
        lv_timer_resume(lv_indev_get_read_timer(driver->pointer));
    }
    lv_indev_read(driver->pointer);
}

static void touch(struct driver *driver, const struct scanout_event *event)
{
    if (driver->finger == NO_FINGER && event->state == SCANOUT_STATE_DOWN)
        driver->finger = event->code;
    if (driver->finger != event->code)
        return;
    if (event->state == SCANOUT_STATE_UP || event->state == SCANOUT_STATE_CANCELLED)
        driver->finger = NO_FINGER;
    if (event->state == SCANOUT_STATE_CANCELLED)
        lv_indev_wait_release(driver->pointer); /* so that the release does not click */
    point(driver, event, driver->finger != NO_FINGER);
}

/* Scrolls the innermost object under the pointer that can still scroll in this direction. */
static void scroll(struct driver *driver, int32_t right, int32_t down)
{
    lv_obj_t *object = lv_indev_search_obj(lv_display_get_layer_top(driver->display), &driver->point);
    if (!object)
        object = lv_indev_search_obj(lv_display_get_screen_active(driver->display), &driver->point);
    for (; object; object = lv_obj_get_parent(object)) {
        lv_dir_t room = (down > 0 && lv_obj_get_scroll_bottom(object) > 0 ? LV_DIR_BOTTOM : 0) |
                        (down < 0 && lv_obj_get_scroll_top(object) > 0 ? LV_DIR_TOP : 0) |
                        (right > 0 && lv_obj_get_scroll_right(object) > 0 ? LV_DIR_RIGHT : 0) |
                        (right < 0 && lv_obj_get_scroll_left(object) > 0 ? LV_DIR_LEFT : 0);
        room &= lv_obj_get_scroll_dir(object);
        if (room && lv_obj_has_flag(object, LV_OBJ_FLAG_SCROLLABLE)) {
            lv_obj_scroll_by_bounded(object, room & LV_DIR_HOR ? -right : 0,
                                     room & LV_DIR_VER ? -down : 0, LV_ANIM_OFF);
            return;
        }
    }
}

static uint32_t control_key(const struct scanout_event *event)
{
    /* Each row is an LVGL key, its X11 keysym, and the keysym of the same key on the keypad. */
    static const uint32_t keys[][3] = {
        {LV_KEY_UP, 0xff52, 0xff97},    {LV_KEY_DOWN, 0xff54, 0xff99},
        {LV_KEY_LEFT, 0xff51, 0xff96},  {LV_KEY_RIGHT, 0xff53, 0xff98},
        {LV_KEY_HOME, 0xff50, 0xff95},  {LV_KEY_END, 0xff57, 0xff9c},
        {LV_KEY_ENTER, 0xff0d, 0xff8d}, {LV_KEY_DEL, 0xffff, 0xff9f},
        {LV_KEY_NEXT, 0xff09, 0xff89},  {LV_KEY_PREV, 0xfe20, 0xfe20},
        {LV_KEY_ESC, 0xff1b, 0xff1b},   {LV_KEY_BACKSPACE, 0xff08, 0xff08},
    };
    for (size_t i = 0; i < sizeof keys / sizeof *keys; i++)
        if (event->keysym == keys[i][1] || event->keysym == keys[i][2])
            return keys[i][0];
    return 0;
}

/* Sends a press and a release at once. scanout repeats a held key, so LVGL must not repeat it too. */
static void strike(struct driver *driver, uint32_t key)
{
    driver->key = key;
    driver->is_key_down = true;
    lv_indev_read(driver->keypad);
    driver->is_key_down = false;
    lv_indev_read(driver->keypad);
}

static void type(struct driver *driver, const struct scanout_event *event)
{
    if (control_key(event))
        strike(driver, control_key(event));
    /* LVGL takes a character as its UTF-8 bytes, packed into one number. */
    for (const char *text = event->text; *text;) {
        uint32_t letter = 0;
        size_t length = 1;
        while (length < sizeof letter && (text[length] & 0xc0) == 0x80)
            length++;
        memcpy(&letter, text, length);
        strike(driver, letter);
        text += length;
    }
}

static void handle(struct driver *driver, const struct scanout_event *event)
{
    switch (event->type) {
    case SCANOUT_EVENT_RESIZED:
        resize(driver, event->width, event->height);
        invalidate(driver);
        break;
    case SCANOUT_EVENT_CONTENTS_LOST:
        invalidate(driver);
        break;
    case SCANOUT_EVENT_TOUCH:
        touch(driver, event);
        break;
    case SCANOUT_EVENT_POINTER_MOVED:
        if (driver->finger == NO_FINGER)
            point(driver, event, driver->is_pressed);
        break;
    case SCANOUT_EVENT_BUTTON:
        if (driver->finger == NO_FINGER && event->code == BTN_LEFT)
            point(driver, event, event->state == SCANOUT_STATE_DOWN);
        break;
    case SCANOUT_EVENT_SCROLL:
        scroll(driver, (int32_t)(event->x * PIXELS_PER_SCROLL_UNIT),
               (int32_t)(event->y * PIXELS_PER_SCROLL_UNIT));
        break;
    case SCANOUT_EVENT_KEY:
        if (event->state != SCANOUT_STATE_UP)
            type(driver, event);
        break;
    }
}

/* The caller holds lv_lock. */
static void take_events(struct driver *driver)
{
    struct scanout_event event;
    while (scanout_next_event(driver->egl, 0, &event, sizeof event) && event.type)
        handle(driver, &event);
}

static void poll_events(lv_timer_t *timer)
{
    take_events(lv_timer_get_user_data(timer));
}

/* LVGL calls this, on any thread, when a timer may be due sooner than lv_timer_handler has said.
 * Changing a widget does that, since it resumes the refresh timer. */
static void on_timer_resumed(void *data)
{
    struct driver *driver = data;
    driver->has_timer_work = true;
    if (driver->is_waiting)
        scanout_wake(driver->egl);
    driver->is_waiting = false;
}

/* Start and end. */

static uint32_t milliseconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint32_t)now.tv_sec * 1000 + (uint32_t)(now.tv_nsec / 1000000);
}

static bool open_window(struct driver *driver)
{
    EGLint wanted[] = {EGL_SURFACE_TYPE, EGL_WINDOW_BIT | EGL_LOCK_SURFACE_BIT_KHR,
                       EGL_RENDERABLE_TYPE, 0, CONFIG_FORMAT, EGL_NONE};
    EGLint count;
    EGLConfig config = NULL;
    driver->egl = eglGetDisplay(EGL_DEFAULT_DISPLAY);
    if (eglInitialize(driver->egl, NULL, NULL) &&
        eglChooseConfig(driver->egl, wanted, &config, 1, &count))
        driver->window = eglCreateWindowSurface(driver->egl, config, 0, NULL);
    if (driver->window == EGL_NO_SURFACE)
        return report();
    return scanout_set_mouse_arrow(driver->egl, driver->window) || report();
}

static lv_indev_t *add_input(struct driver *driver, lv_indev_type_t kind, lv_indev_read_cb_t read)
{
    lv_indev_t *indev = lv_indev_create();
    lv_indev_set_type(indev, kind);
    lv_indev_set_read_cb(indev, read);
    lv_indev_set_driver_data(indev, driver);
    lv_indev_set_display(indev, driver->display);
    lv_indev_set_mode(indev, LV_INDEV_MODE_EVENT);
    return indev;
}

static void destroy(struct driver *driver)
{
    lv_timer_handler_set_resume_cb(NULL, NULL);
    /* lv_deinit may have deleted the input devices already. */
    for (lv_indev_t *next, *indev = lv_indev_get_next(NULL); indev; indev = next) {
        next = lv_indev_get_next(indev);
        if (indev == driver->pointer || indev == driver->keypad)
            lv_indev_delete(indev);
    }
    lv_timer_delete(driver->poll);
    lv_display_remove_event_cb_with_user_data(driver->display, on_display_event, driver);
    eglTerminate(driver->egl);
    free(driver);
}

lv_display_t *lv_scanout_create(void)
{
    struct driver *driver = calloc(1, sizeof *driver);
    if (!driver) {
        perror("lv_scanout");
        return NULL;
    }
    lv_tick_set_cb(milliseconds_now);
    if (open_window(driver))
        driver->display = lv_display_create(query(driver, EGL_WIDTH), query(driver, EGL_HEIGHT));
    lv_display_t *display = driver->display;
    if (!display) {
        eglTerminate(driver->egl);
        free(driver);
        return NULL;
    }
    double scale = 1;
    scanout_get_scale(driver->egl, driver->window, &scale);
    lv_display_set_dpi(display, (int32_t)(LV_DPI_DEF * scale));
#if LV_USE_THEME_DEFAULT
    /* The theme has worked its sizes out from the old density. It keeps its colours and its font. */
    if (scale != 1 && lv_theme_default_is_inited())
        lv_theme_default_init(display, lv_theme_get_color_primary(NULL), lv_theme_get_color_secondary(NULL),
                              LV_THEME_DEFAULT_DARK, LV_FONT_DEFAULT);
#endif
    driver->finger = NO_FINGER;
    /* LVGL refuses to refresh without a buffer, so give it a dummy. `lock` sets the real buffer. */
    lv_draw_buf_init(&driver->frame, 1, 1, COLOR_FORMAT, 4, driver->rects, sizeof driver->rects);
    lv_display_set_driver_data(display, driver);
    lv_display_set_color_format(display, COLOR_FORMAT);
    lv_display_set_draw_buffers(display, &driver->frame, NULL);
    lv_display_set_render_mode(display, LV_DISPLAY_RENDER_MODE_DIRECT);
    lv_display_set_flush_cb(display, flush);
    lv_timer_set_cb(lv_display_get_refr_timer(display), refresh);
    lv_display_add_event_cb(display, on_display_event, LV_EVENT_ALL, driver);

    if (!lv_group_get_default())
        lv_group_set_default(lv_group_create());
    driver->pointer = add_input(driver, LV_INDEV_TYPE_POINTER, read_pointer);
    driver->keypad = add_input(driver, LV_INDEV_TYPE_KEYPAD, read_keypad);
    lv_indev_set_group(driver->keypad, lv_group_get_default());
    driver->poll = lv_timer_create(poll_events, POLL_MS, driver);
    lv_timer_handler_set_resume_cb(on_timer_resumed, driver);
    return display;
}

void lv_scanout_wait(lv_display_t *display, uint32_t milliseconds)
{
    struct driver *driver = lv_display_get_driver_data(display);
    EGLint timeout = milliseconds > INT32_MAX ? -1 : (EGLint)milliseconds;
    lv_lock();
    lv_timer_pause(driver->poll);
    /* `milliseconds` does not allow for work that came after lv_timer_handler returned. */
    if (driver->has_timer_work && lv_timer_get_time_until_next() == 0)
        timeout = 0;
    driver->has_timer_work = false;
    driver->is_waiting = timeout != 0;
    lv_unlock();

    struct scanout_event event;
    bool has_event = scanout_next_event(driver->egl, timeout, &event, sizeof event) && event.type;

    lv_lock();
    driver->is_waiting = false;
    if (has_event) {
        handle(driver, &event);
        take_events(driver);
    }
    lv_unlock();
}

void *lv_scanout_get_egl_display(lv_display_t *display)
{
    return ((struct driver *)lv_display_get_driver_data(display))->egl;
}
