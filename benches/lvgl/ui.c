/* One LVGL program on two display drivers: LVGL's own if OWN_DRIVER is defined, else scanout's.
 *
 * Usage: ui SCENE FRAMES
 * Prints, in microseconds, the monotonic clock and the CPU time after the first frame, and then the CPU time
 * of each later frame. Shows the last frame until stdin is closed. */
#include "lv_scanout.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { WIDTH = 1920, HEIGHT = 1080, WARM_UP = 8, MOST_FRAMES = 100 };

#ifdef OWN_DRIVER
#include <xf86drmMode.h>

/* LVGL's driver takes a connector's first mode. The linker sends the driver's call to this
 * wrapper, which puts the benchmark's mode first. */
drmModeConnector *__real_drmModeGetConnector(int fd, uint32_t id);
drmModeConnector *__wrap_drmModeGetConnector(int fd, uint32_t id)
{
    drmModeConnector *connector = __real_drmModeGetConnector(fd, id);
    for (int i = 0; connector && i < connector->count_modes; i++) {
        drmModeModeInfo mode = connector->modes[i];
        if (mode.hdisplay == WIDTH && mode.vdisplay == HEIGHT && mode.vrefresh == 60)
            connector->modes[0] = mode;
    }
    return connector;
}

static lv_display_t *open_display(void)
{
    lv_display_t *display = lv_linux_drm_create();
    return lv_linux_drm_set_file(display, "/dev/dri/card0", -1) == LV_RESULT_OK ? display : NULL;
}
#else
#define open_display lv_scanout_create
#endif

static lv_obj_t *label, *box, *list;

static void build(void)
{
    label = lv_label_create(lv_screen_active());
    lv_obj_set_pos(label, 40, 40);
    box = lv_obj_create(lv_screen_active());
    lv_obj_set_size(box, 200, 200);
    lv_obj_set_pos(box, 40, 200);
    lv_obj_set_style_bg_color(box, lv_color_hex(0x2060c0), 0);
    list = lv_list_create(lv_screen_active());
    lv_obj_set_size(list, 600, 700);
    lv_obj_set_pos(list, 1200, 200);
    for (int row = 0; row < 60; row++)
        lv_list_add_button(list, LV_SYMBOL_FILE, "A row of the list");
}

static void change(const char *scene, int frame)
{
    if (strcmp(scene, "label") == 0)
        lv_label_set_text_fmt(label, "Frame %d", 1000 + frame);
    else if (strcmp(scene, "box") == 0)
        lv_obj_set_x(box, 48 + 8 * frame);
    else if (strcmp(scene, "list") == 0)
        lv_obj_scroll_to_y(list, 8 + 8 * frame, LV_ANIM_OFF);
    else if (strcmp(scene, "screen") == 0)
        lv_obj_set_style_bg_color(lv_screen_active(), lv_color_hex(0x406080 + frame), 0);
    else
        exit(2);
}

static double micros(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * 1e6 + now.tv_nsec / 1e3;
}

int main(int argc, char **argv)
{
    int frames = argc == 3 ? atoi(argv[2]) : 0;
    lv_init();
    lv_display_t *display = frames > 0 && frames <= MOST_FRAMES ? open_display() : NULL;
    if (!display)
        return 2;
    /* The theme's sizes follow the DPI, which only one of the drivers sets. Make it the same for both. */
    lv_display_set_dpi(display, LV_DPI_DEF);
    build();

    double clock[WARM_UP + MOST_FRAMES] = {0}, started = 0;
    for (int frame = 0; frame < WARM_UP + frames; frame++) {
        change(argv[1], frame);
        lv_refr_now(display);
#ifndef OWN_DRIVER
        /* A real program reads the flip's event, and that is part of the cost. */
        lv_scanout_wait(display, 0);
#endif
        clock[frame] = micros(CLOCK_PROCESS_CPUTIME_ID);
        if (frame == 0)
            started = micros(CLOCK_MONOTONIC);
    }
    printf("%f %f ", started, clock[0]);
    for (int frame = WARM_UP; frame < WARM_UP + frames; frame++)
        printf("%f ", clock[frame] - clock[frame - 1]);
    printf("\n");
    fflush(stdout);
    while (getchar() != EOF)
        continue;
    return 0;
}
