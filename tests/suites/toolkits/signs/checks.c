/* Checks of the LVGL driver that sign.c does not cover, on a 320x240 headless screen. */
#include "lv_scanout.h"

#include <scanout.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define CHECK(holds)                                                                               \
    ((holds) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #holds), exit(1)))
/* The loop of a program that never calls lv_scanout_wait. */
#define UNTIL(holds)                                                                               \
    for (time_t end = time(NULL) + 60; !(holds); lv_delay_ms(2), lv_timer_handler())               \
    CHECK(time(NULL) < end && #holds)
#define INJECT(...)                                                                                \
    CHECK(scanout_inject_event(egl, &(struct scanout_event){__VA_ARGS__},                          \
                               sizeof(struct scanout_event)))
#define TOUCH(finger, phase, at)                                                                   \
    INJECT(.type = SCANOUT_EVENT_TOUCH, .code = finger, .state = SCANOUT_STATE_##phase, .x = at,   \
           .y = at)
#define KEY(...) INJECT(.type = SCANOUT_EVENT_KEY, .state = SCANOUT_STATE_DOWN, __VA_ARGS__)

static EGLDisplay egl;
static int clicks;

static void count(lv_event_t *event)
{
    (void)event;
    clicks++;
}

static uint32_t shown(int x, int y)
{
    static uint32_t pixels[240][320];
    EGLNativePixmapType pixmap =
        scanout_pixmap_create(pixels, 320, 240, sizeof pixels[0], SCANOUT_FORMAT_XRGB8888);
    bool is_lit = scanout_read_screen(egl, NULL, pixmap);
    scanout_pixmap_destroy(pixmap);
    return is_lit ? pixels[y][x] & 0xffffff : 1;
}

int main(void)
{
    lv_init();
    lv_display_t *display = lv_scanout_create();
    if (!display)
        return 2;
    egl = lv_scanout_get_egl_display(display);
    lv_obj_t *field = lv_textarea_create(lv_screen_active());
    lv_obj_set_pos(field, 0, 120);
    lv_obj_set_height(field, 60);
    lv_obj_t *button = lv_button_create(lv_screen_active());
    lv_obj_remove_flag(button, LV_OBJ_FLAG_CLICK_FOCUSABLE);
    lv_obj_set_size(button, 100, 100);
    lv_obj_add_event_cb(button, count, LV_EVENT_CLICKED, NULL);

    /* lv_refr_now draws without the timer. */
    lv_obj_set_style_bg_color(lv_screen_active(), lv_color_hex(0xff00ff), 0);
    lv_refr_now(display);
    for (time_t end = time(NULL) + 60; shown(319, 0) != 0xff00ff; lv_delay_ms(2))
        CHECK(time(NULL) < end);

    /* A cancelled touch is not a click, and a second finger does not move the first finger's
     * pointer. */
    TOUCH(0, DOWN, 50);
    TOUCH(0, CANCELLED, 50);
    TOUCH(3, DOWN, 50);
    TOUCH(4, DOWN, 230);
    TOUCH(4, UP, 230);
    TOUCH(3, UP, 50);
    KEY(.text = "aß€");
    KEY(.keysym = 0xff51);
    KEY(.keysym = 0xff08);
    KEY(.text = "ü");
    UNTIL(strcmp(lv_textarea_get_text(field), "aü€") == 0);
    CHECK(clicks == 1);

    KEY(.keysym = 0xff09);
    KEY(.keysym = 0xff0d);
    UNTIL(clicks == 2);

    /* Deleting the display releases the screen, so a new display can be created. */
    lv_display_delete(display);
    CHECK(!lv_indev_get_next(NULL));
    CHECK((display = lv_scanout_create()));
    lv_obj_set_style_bg_color(lv_screen_active(), lv_color_hex(0x00ffff), 0);
    UNTIL(shown(319, 0) == 0x00ffff);
    lv_deinit();
    return 0;
}
