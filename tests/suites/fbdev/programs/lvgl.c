/* Shows picture 1 through LVGL's own fbdev driver. */
#include <stdlib.h>
#include <unistd.h>

#include "lvgl/lvgl.h"
#include "pattern.h"

int main(void)
{
    lv_init();
    lv_linux_fbdev_set_file(lv_linux_fbdev_create(), "/dev/fb0");
    unsigned width = lv_display_get_horizontal_resolution(NULL), height = lv_display_get_vertical_resolution(NULL);
    uint32_t *pixels = malloc(width * height * 4);
    for (unsigned index = 0; index < width * height; index++)
        pixels[index] = 0xff000000 | pattern32(1, index % width, index / width);
    lv_canvas_set_buffer(lv_canvas_create(lv_screen_active()), pixels, width, height, LV_COLOR_FORMAT_XRGB8888);
    for (;; usleep(30000))
        lv_timer_handler();
}
