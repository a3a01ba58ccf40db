/* The test picture, as 16-bit and as 32-bit pixels. */
#include <stdint.h>

static inline uint16_t pattern16(unsigned number, unsigned x, unsigned y)
{
    return (x & 31) << 11 | (y & 63) << 5 | ((x / 32 + y / 64 * 5 + number) & 31);
}

static inline uint32_t pattern32(unsigned number, unsigned x, unsigned y)
{
    unsigned pixel = pattern16(number, x, y), red = pixel >> 11, green = pixel >> 5 & 63, blue = pixel & 31;
    return (red << 3 | red >> 2) << 16 | (green << 2 | green >> 4) << 8 | (blue << 3 | blue >> 2);
}
