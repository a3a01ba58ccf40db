#include "lv_scanout.h"

static void count(lv_event_t *event)
{
    static int taps;
    lv_label_set_text_fmt(lv_event_get_user_data(event), "Taps: %d", ++taps);
}

int main(void)
{
    lv_init();
    lv_display_t *display = lv_scanout_create();
    if (!display)
        return 1;

    lv_obj_t *button = lv_button_create(lv_screen_active());
    lv_obj_t *label = lv_label_create(button);
    lv_label_set_text(label, "Tap me");
    lv_obj_center(button);
    lv_obj_add_event_cb(button, count, LV_EVENT_CLICKED, label);

    for (;;)
        lv_scanout_wait(display, lv_timer_handler());
}
