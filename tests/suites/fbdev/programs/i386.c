/* A 32-bit program with no C library, which draws picture 1 with write(2). It exits with 1 if an answer is wrong. */
static int call(int number, int first, int second, int third)
{
    __asm__ volatile("int $0x80" : "+a"(number) : "b"(first), "c"(second), "d"(third) : "memory");
    return number;
}

void _start(void)
{
    enum { EXIT = 1, WRITE = 4, OPEN = 5, PAUSE = 29, IOCTL = 54, FSTAT64 = 197 };
    static unsigned var[40], fix[18], file[25];
    static unsigned short row[4096];
    int fb = call(OPEN, (int)"/dev/fb0", 2, 0);
    fix[17] = file[24] = 7;
    call(IOCTL, fb, 0x4600, (int)var);
    var[6] = 16;
    call(IOCTL, fb, 0x4601, (int)var);
    call(IOCTL, fb, 0x4602, (int)fix);
    call(FSTAT64, fb, (int)file, 0);
    if (fix[11] != var[0] * 2 || fix[17] != 7 || file[4] >> 12 != 2 || file[8] != 29 << 8 || file[24] != 7)
        call(EXIT, 1, 0, 0);
    for (unsigned y = 0; y < var[1]; y++) {
        for (unsigned x = 0; x < var[0]; x++)
            row[x] = (x & 31) << 11 | (y & 63) << 5 | ((x / 32 + y / 64 * 5 + 1) & 31);
        call(WRITE, fb, (int)row, fix[11]);
    }
    call(PAUSE, 0, 0, 0);
}
