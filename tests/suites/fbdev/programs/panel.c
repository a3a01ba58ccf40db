/* A framebuffer program that carries out its arguments in turn. */
#include <err.h>
#include <fcntl.h>
#include <linux/fb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "pattern.h"

static int fb;
static struct fb_var_screeninfo var;
static struct fb_fix_screeninfo fix;
static uint8_t *memory;

static void control(unsigned long request, void *argument)
{
    if (ioctl(fb, request, argument) < 0)
        err(1, "ioctl %lx", request);
}

static void set_mode(void)
{
    var.xres_virtual = var.xres, var.yres_virtual = 2 * var.yres, var.yoffset = 0;
    control(FBIOPUT_VSCREENINFO, &var);
    control(FBIOGET_FSCREENINFO, &fix);
}

/* At 8 bits, a pixel's value is its column, and the colour map has the picture's top row. */
static void draw(unsigned number, unsigned page, unsigned top, unsigned bottom)
{
    unsigned bytes = var.bits_per_pixel / 8;
    for (unsigned y = top; y < bottom; y++)
        for (unsigned x = 0; x < var.xres; x++) {
            uint32_t pixel = bytes == 1 ? x : bytes == 2 ? pattern16(number, x, y) : pattern32(number, x, y);
            memcpy(memory + (page * var.yres + y) * fix.line_length + x * bytes, &pixel, bytes);
        }
}

static void set_colours(unsigned number)
{
    uint16_t channels[3][256];
    for (unsigned index = 0; index < 256; index++)
        for (int channel = 0; channel < 3; channel++)
            channels[channel][index] = (pattern32(number, index, 0) >> (16 - 8 * channel) & 255) * 257;
    control(FBIOPUTCMAP, &(struct fb_cmap){0, 256, channels[0], channels[1], channels[2], NULL});
}

static unsigned back_page(void)
{
    return var.yoffset == 0;
}

static void pan(void)
{
    var.yoffset = back_page() * var.yres;
    control(FBIOPAN_DISPLAY, &var);
}

static void fill(unsigned page, unsigned rows, uint32_t value)
{
    for (unsigned y = 0; y < rows; y++) {
        uint32_t *row = (uint32_t *)(memory + (page * var.yres + y) * fix.line_length);
        for (unsigned x = 0, width = rows == var.yres ? var.xres : rows; x < width; x++)
            row[x] = value;
    }
}

static void obey(const char *order)
{
    unsigned number = 0, zero = 0;
    if (sscanf(order, "depth=%u", &var.bits_per_pixel) == 1 || sscanf(order, "size=%ux%u", &var.xres, &var.yres) == 2)
        set_mode();
    else if (sscanf(order, "draw=%u", &number) == 1)
        draw(number, !back_page(), 0, var.yres);
    else if (sscanf(order, "row=%u", &number) == 1)
        draw(9, !back_page(), number, number + 1);
    else if (sscanf(order, "colours=%u", &number) == 1)
        set_colours(number);
    else if (sscanf(order, "back=%u", &number) == 1)
        draw(number, back_page(), 0, var.yres);
    else if (sscanf(order, "half-back=%u", &number) == 1)
        draw(number, back_page(), 0, var.yres / 2);
    else if (sscanf(order, "blank=%u", &number) == 1)
        control(FBIOBLANK, (void *)(uintptr_t)number);
    else if (!strcmp(order, "pan"))
        pan();
    else if (!strcmp(order, "vsync"))
        control(FBIO_WAITFORVSYNC, &zero);
    else if (!strcmp(order, "animate"))
        for (;; pan())
            draw(number++, back_page(), 0, var.yres);
    else if (sscanf(order, "fill-back=%u", &number) == 1)
        fill(back_page(), var.yres, number), pan();
    else if (sscanf(order, "fill=%u", &number) == 1)
        fill(!back_page(), var.yres, number);
    else if (sscanf(order, "square=%u", &number) == 1)
        fill(!back_page(), 64, number);
    else if (sscanf(order, "opens=%u", &number) == 1)
        while (number--)
            close(open("/dev/null", O_RDONLY));
    else
        errx(1, "unknown order %s", order);
}

/* After its arguments, the order `listen` carries out each line of standard input and answers it. */
int main(int count, char **orders)
{
    if ((fb = open("/dev/fb0", O_RDWR)) < 0)
        err(1, "/dev/fb0");
    control(FBIOGET_VSCREENINFO, &var);
    control(FBIOGET_FSCREENINFO, &fix);
    if ((memory = mmap(NULL, fix.smem_len, PROT_READ | PROT_WRITE, MAP_SHARED, fb, 0)) == MAP_FAILED)
        err(1, "mmap");
    for (int index = 1; index < count; index++) {
        char line[64];
        if (!strcmp(orders[index], "sleep"))
            pause();
        else if (strcmp(orders[index], "listen"))
            obey(orders[index]);
        else
            while (printf("%d\n", getpid()), fflush(stdout), scanf("%63s", line) == 1)
                obey(line);
    }
}
