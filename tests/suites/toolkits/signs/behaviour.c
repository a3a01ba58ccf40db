/* Tests of the LVGL driver with finger strokes, with a second thread and with failing locks. The
 * argument names the case. Link with --wrap for lv_lock, lv_unlock and eglLockSurfaceKHR. The
 * screen is 640x480. */
#include "lv_scanout.h"

#include <pthread.h>
#include <scanout.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define CHECK(holds)                                                                               \
    ((holds) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #holds), exit(1)))
#define UNTIL(holds, step)                                                                         \
    for (time_t end = time(NULL) + 60; !(holds); step)                                             \
    CHECK(time(NULL) < end && #holds)

/* A touchscreen reports 125 times a second. */
enum { WIDTH = 640, HEIGHT = 480, LIST_X = 500, REPORT_MS = 8 };

static lv_display_t *display;
static EGLDisplay egl;
static lv_obj_t *list;
static _Atomic int gestures, clicks;
static _Thread_local int locks_held;
static bool is_out_of_memory;

void __real_lv_lock(void), __real_lv_unlock(void);
EGLBoolean __real_eglLockSurfaceKHR(EGLDisplay, EGLSurface, const EGLint *);

void __wrap_lv_lock(void)
{
    __real_lv_lock();
    locks_held++;
}

void __wrap_lv_unlock(void)
{
    locks_held--;
    __real_lv_unlock();
}

EGLBoolean __wrap_eglLockSurfaceKHR(EGLDisplay dpy, EGLSurface surface, const EGLint *attributes)
{
    return __real_eglLockSurfaceKHR(dpy, is_out_of_memory ? EGL_NO_SURFACE : surface, attributes);
}

static void count(lv_event_t *event)
{
    gestures += lv_event_get_code(event) == LV_EVENT_GESTURE;
    clicks += lv_event_get_code(event) == LV_EVENT_CLICKED;
}

/* The left of the screen takes gestures, and a list on the right scrolls. */
static void build(void)
{
    lv_obj_remove_flag(lv_screen_active(), LV_OBJ_FLAG_SCROLLABLE);
    lv_obj_add_event_cb(lv_screen_active(), count, LV_EVENT_ALL, NULL);
    list = lv_obj_create(lv_screen_active());
    lv_obj_remove_style_all(list);
    lv_obj_set_pos(list, LIST_X, 0);
    lv_obj_set_size(list, 20, HEIGHT);
    lv_obj_t *last = lv_obj_create(list);
    lv_obj_remove_style_all(last);
    lv_obj_set_size(last, 1, 1);
    lv_obj_set_y(last, 20000);
    lv_refr_now(display);
}

static void run(void)
{
    for (;;)
        lv_scanout_wait(display, lv_timer_handler());
}

static void touch(int state, lv_point_t at)
{
    struct scanout_event event = {.type = SCANOUT_EVENT_TOUCH, .state = state, .x = at.x, .y = at.y};
    CHECK(scanout_inject_event(egl, &event, sizeof event));
}

static uint32_t corner(void)
{
    static uint32_t pixels[HEIGHT][WIDTH];
    EGLNativePixmapType pixmap =
        scanout_pixmap_create(pixels, WIDTH, HEIGHT, sizeof pixels[0], SCANOUT_FORMAT_XRGB8888);
    bool is_lit = scanout_read_screen(egl, NULL, pixmap);
    scanout_pixmap_destroy(pixmap);
    return is_lit ? pixels[0][0] & 0xffffff : UINT32_MAX;
}

static void set_ground(uint32_t colour)
{
    lv_obj_set_style_bg_color(lv_screen_active(), lv_color_hex(colour), 0);
}

/* Strokes, by a clock that the test advances. */

static uint32_t now;
static lv_indev_data_t glass;

static uint32_t read_clock(void)
{
    return now;
}

static void pass(int milliseconds)
{
    while (milliseconds--) {
        now++;
        lv_scanout_wait(display, 0);
        lv_timer_handler();
    }
}

/* Reads the finger's current position from a timer, as LVGL's own evdev driver does. */
static void read_glass(lv_indev_t *indev, lv_indev_data_t *data)
{
    (void)indev;
    data->point = glass.point;
    data->state = glass.state;
}

static void touch_glass(int state, lv_point_t at)
{
    glass.point = at;
    glass.state = state == SCANOUT_STATE_UP ? LV_INDEV_STATE_RELEASED : LV_INDEV_STATE_PRESSED;
    /* The newest input device is the one that calls read_glass. Its timer starts in step with the
     * press. */
    if (state == SCANOUT_STATE_DOWN)
        lv_timer_ready(lv_indev_get_read_timer(lv_indev_get_next(NULL)));
}

/* `speed` is in pixels a second. */
static void stroke(void (*send)(int, lv_point_t), lv_point_t from, lv_point_t speed, int reports)
{
    lv_point_t at = from;
    send(SCANOUT_STATE_DOWN, at);
    for (int report = 1; report <= reports; report++) {
        pass(REPORT_MS);
        at.x = from.x + speed.x * report * REPORT_MS / 1000;
        at.y = from.y + speed.y * report * REPORT_MS / 1000;
        send(SCANOUT_STATE_MOVED, at);
    }
    send(SCANOUT_STATE_UP, at);
}

static int flick(void (*send)(int, lv_point_t), int speed)
{
    lv_obj_scroll_to_y(list, 0, LV_ANIM_OFF);
    stroke(send, (lv_point_t){LIST_X + 10, 450}, (lv_point_t){0, -speed}, 26);
    pass(2000);
    return lv_obj_get_scroll_y(list);
}

static void strokes(void)
{
    now = lv_tick_get();
    lv_tick_set_cb(read_clock);
    lv_display_enable_invalidation(display, false);
    for (int swipe = 1; swipe <= 10; swipe++) {
        stroke(touch, (lv_point_t){20, 200}, (lv_point_t){600, 0}, 30);
        pass(100 + swipe);
        CHECK(gestures == swipe);
    }

    /* A whole swipe that waited behind a slow frame still counts. */
    for (int x = 20; x <= 220; x += 5)
        touch(x == 20 ? SCANOUT_STATE_DOWN : SCANOUT_STATE_MOVED, (lv_point_t){x, 200});
    touch(SCANOUT_STATE_UP, (lv_point_t){220, 200});
    pass(100);
    CHECK(gestures == 11);

    lv_indev_t *own = lv_indev_create();
    lv_indev_set_type(own, LV_INDEV_TYPE_POINTER);
    lv_indev_set_read_cb(own, read_glass);
    for (int speed = 600; speed <= 1800; speed += 600) {
        int ours = flick(touch, speed), theirs = flick(touch_glass, speed);
        printf("a flick at %d scrolls %d, and %d on LVGL's own driver\n", speed, ours, theirs);
        CHECK(theirs > speed / 2 && abs(ours - theirs) <= theirs / 20);
    }
}

/* A second thread. */

static void check_lock(lv_event_t *event)
{
    (void)event;
    CHECK(locks_held > 0);
}

static void *work(void *label)
{
    for (uint32_t colour = 1; colour <= 20; colour++) {
        /* LVGL has nothing more to do, so the main thread sleeps or is about to. */
        for (bool is_idle = false; !is_idle; usleep(1000)) {
            lv_lock();
            is_idle = lv_timer_get_time_until_next() == LV_NO_TIMER_READY;
            lv_unlock();
        }
        lv_lock();
        lv_label_set_text_fmt(label, "%u", colour);
        lv_obj_set_style_bg_color(label, lv_color_hex(colour), 0);
        lv_unlock();
        UNTIL(corner() == colour, usleep(2000));
    }
    touch(SCANOUT_STATE_DOWN, (lv_point_t){200, 200});
    touch(SCANOUT_STATE_UP, (lv_point_t){200, 200});
    UNTIL(clicks == 1, usleep(2000));
    _exit(0);
}

static void threads(void)
{
    pthread_t worker;
    lv_obj_t *label = lv_label_create(lv_screen_active());
    lv_obj_set_style_bg_opa(label, LV_OPA_COVER, 0);
    lv_obj_add_event_cb(lv_screen_active(), check_lock, LV_EVENT_CLICKED, NULL);
    CHECK(pthread_create(&worker, NULL, work, label) == 0);
    run();
}

/* Locks that fail, as they do when there is no memory for a frame. */
static void shortage(void)
{
    set_ground(0xff0000);
    UNTIL(corner() == 0xff0000, lv_timer_handler());
    is_out_of_memory = true;
    set_ground(0x00ff00);
    lv_obj_set_x(list, LIST_X + 1);
    for (int attempt = 0; attempt < 3; attempt++) {
        lv_refr_now(display);
        lv_timer_ready(lv_display_get_refr_timer(display));
        lv_timer_handler();
    }
    CHECK(corner() == 0xff0000);
    is_out_of_memory = false;
    UNTIL(corner() == 0x00ff00, lv_timer_handler());
}

/* The case for a test that provides a real touchscreen. */

static void tell(lv_event_t *event)
{
    if (lv_event_get_code(event) == LV_EVENT_RELEASED)
        printf("%d gestures\n", gestures);
    else
        printf("%d scrolled\n", (int)lv_obj_get_scroll_y(list));
    fflush(stdout);
}

static void report(void)
{
    lv_obj_add_event_cb(lv_screen_active(), tell, LV_EVENT_RELEASED, NULL);
    lv_obj_add_event_cb(list, tell, LV_EVENT_SCROLL_END, NULL);
    struct scanout_event event;
    do
        CHECK(scanout_next_event(egl, -1, &event, sizeof event));
    while (event.type != SCANOUT_EVENT_DEVICE_ADDED || strcmp(event.text, "glass") != 0);
    puts("0 ready");
    fflush(stdout);
    run();
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*run)(void);
    } cases[] = {{"strokes", strokes}, {"threads", threads}, {"shortage", shortage}, {"report", report}};
    lv_init();
    CHECK(argc == 2 && (display = lv_scanout_create()));
    egl = lv_scanout_get_egl_display(display);
    build();
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        if (strcmp(argv[1], cases[i].name) == 0)
            return cases[i].run(), 0;
    return 2;
}
