/* The sign that tests/back_ends_vm/main.rs describes. */
#include "lv_scanout.h"

static lv_obj_t *mark;

static lv_obj_t *box(lv_obj_t *parent, int32_t side, uint32_t colour, lv_align_t corner)
{
    lv_obj_t *object = lv_obj_create(parent);
    lv_obj_remove_style_all(object);
    lv_obj_set_size(object, side, side);
    lv_obj_set_align(object, corner);
    lv_obj_set_style_bg_opa(object, LV_OPA_COVER, 0);
    lv_obj_set_style_bg_color(object, lv_color_hex(colour), 0);
    return object;
}

static void on_event(lv_event_t *event)
{
    lv_point_t point;
    if (lv_event_get_code(event) == LV_EVENT_CLICKED) {
        lv_indev_get_point(lv_indev_active(), &point);
        lv_obj_set_pos(mark, point.x - 10, point.y - 10 + lv_obj_get_scroll_y(lv_obj_get_parent(mark)));
    } else if (lv_event_get_code(event) == LV_EVENT_KEY && lv_event_get_key(event) == 'x') {
        lv_obj_set_x(mark, lv_obj_get_x(mark) + 20);
    }
}

int main(void)
{
    lv_init();
    lv_display_t *display = lv_scanout_create();
    if (!display)
        return 1;
    lv_obj_t *ground = box(lv_screen_active(), LV_PCT(100), 0x102040, LV_ALIGN_TOP_LEFT);
    /* This distant box makes the background scrollable. */
    lv_obj_set_y(box(ground, 1, 0x102040, LV_ALIGN_TOP_LEFT), 5000);
    mark = box(ground, 20, 0xffff00, LV_ALIGN_TOP_LEFT);
    lv_obj_set_pos(mark, 50, 50);
    lv_obj_add_event_cb(ground, on_event, LV_EVENT_ALL, NULL);
    lv_group_add_obj(lv_group_get_default(), ground);
    box(lv_screen_active(), 40, 0xff0000, LV_ALIGN_TOP_LEFT);
    box(lv_screen_active(), 40, 0x00ff00, LV_ALIGN_TOP_RIGHT);
    box(lv_screen_active(), 40, 0x0000ff, LV_ALIGN_BOTTOM_LEFT);
    for (;;)
        lv_scanout_wait(display, lv_timer_handler());
}
