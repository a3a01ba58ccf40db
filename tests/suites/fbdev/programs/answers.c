/* Asks /dev/fb0 and the console all sorts of things, and prints each answer as `question: answer`. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <linux/fb.h>
#include <linux/kd.h>
#include <linux/vt.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

static int fb;
static struct fb_var_screeninfo var;
static struct fb_fix_screeninfo fix;

static void result(const char *question, long answer)
{
    if (answer < 0)
        printf("%s: %s\n", question, strerrorname_np(errno));
    else
        printf("%s: %ld\n", question, answer);
}

#define ASK(call) result(#call, (long)(call))
/* Makes a request with one field of the screen information changed, and then restores the screen. */
#define TRY(request, change) \
    do { \
        struct fb_var_screeninfo it = var; \
        change; \
        result(#request " " #change, ioctl(fb, request, &it)); \
        ioctl(fb, FBIOPUT_VSCREENINFO, &var); \
    } while (0)

static void describe(const char *question, int outcome, const struct stat *file)
{
    printf("%s: %d %d %u:%u %ld\n", question, outcome, S_ISCHR(file->st_mode), major(file->st_rdev), minor(file->st_rdev), (long)file->st_size);
}

static void show_file(const char *path)
{
    char text[64] = "";
    int file = open(path, O_RDONLY);
    printf("%s: %.*s\n", path, (int)read(file, text, sizeof text - 1) - 1, text);
    close(file);
}

static void ask_about_files(void)
{
    struct stat file;
    struct statx extended;
    describe("stat", stat("/dev/fb0", &file), &file);
    describe("lstat", lstat("/dev//./dri/../fb0", &file), &file);
    describe("fstat", fstat(fb, &file), &file);
    describe("fstatat", fstatat(open("/dev", O_PATH), "fb0", &file, 0), &file);
    ASK(statx(AT_FDCWD, "/dev/fb0", 0, STATX_BASIC_STATS, &extended));
    ASK(S_ISCHR(extended.stx_mode) * extended.stx_rdev_major);
    ASK(stat("/dev/fb0", (struct stat *)8));
    ASK(access("/dev/fb0", R_OK | W_OK));
    ASK(open("/dev/fb0", O_RDONLY | O_DIRECTORY));
    ASK(fcntl(open("/dev/fb0", O_RDONLY | O_CLOEXEC), F_GETFD));
    ASK(write(open("/dev/fb0", O_RDONLY), "x", 1));
    ASK(ioctl(open("/dev/null", O_RDONLY), FBIOGET_VSCREENINFO, &var));
    show_file("/sys/class/graphics/fb0/name");
    show_file("/sys/class/graphics/fb0/bits_per_pixel");
    show_file("/sys/class/graphics/fb0/stride");
    show_file("/sys/class/graphics/fb0/virtual_size");
}

static void ask_about_the_screen(void)
{
    ASK(var.xres), ASK(var.yres), ASK(var.xres_virtual), ASK(var.yres_virtual), ASK(var.xoffset), ASK(var.yoffset);
    ASK(var.bits_per_pixel), ASK(var.grayscale), ASK(var.nonstd), ASK(var.pixclock), ASK(var.vmode), ASK(var.rotate);
    ASK(var.red.offset), ASK(var.green.offset), ASK(var.blue.offset);
    ASK(var.red.length), ASK(var.green.length), ASK(var.blue.length), ASK(var.transp.length);
    ASK(fix.smem_start), ASK(fix.smem_len), ASK(fix.type), ASK(fix.visual), ASK(fix.line_length), ASK(fix.accel);
    ASK(fix.xpanstep), ASK(fix.ypanstep), ASK(fix.ywrapstep), ASK(fix.mmio_len);
    TRY(FBIOPUT_VSCREENINFO, (void)it);
    TRY(FBIOPUT_VSCREENINFO, it.xres = 0);
    TRY(FBIOPUT_VSCREENINFO, it.xres = it.xres_virtual = 100000);
    TRY(FBIOPUT_VSCREENINFO, it.yres_virtual = 0x80000000);
    TRY(FBIOPUT_VSCREENINFO, it.bits_per_pixel = 64);
    TRY(FBIOPUT_VSCREENINFO, it.bits_per_pixel = 16);
    TRY(FBIOPUT_VSCREENINFO, it.xres = 320);
    TRY(FBIOPUT_VSCREENINFO, it.yoffset = it.yres_virtual);
    TRY(FBIOPUT_VSCREENINFO, it.activate = FB_ACTIVATE_TEST);
    TRY(FBIOPAN_DISPLAY, it.yoffset = 0);
    TRY(FBIOPAN_DISPLAY, it.yoffset = it.yres);
    TRY(FBIOPAN_DISPLAY, it.yoffset = it.yres_virtual - it.yres + 1);
    TRY(FBIOPAN_DISPLAY, it.yoffset = UINT32_MAX);
    TRY(FBIOPAN_DISPLAY, it.xoffset = 1);
    TRY(FBIOPAN_DISPLAY, (it.yoffset = 1, it.vmode = FB_VMODE_YWRAP));
}

static void ask_the_other_ioctls(void)
{
    uint16_t red[256] = {0x1234}, green[256] = {0}, blue[256] = {0};
    uint32_t first_crtc = 0, second_crtc = 1;
    struct fb_con2fbmap console = {1, 9}, no_console = {0, 0};
    struct fb_cmap one = {0, 1, red, green, blue, NULL}, beyond = {256, 1, red, green, blue, NULL}, wild = {0, 1, NULL, NULL, NULL, NULL};
    ASK(ioctl(fb, FBIOGET_VSCREENINFO, NULL)), ASK(ioctl(fb, FBIOPUT_VSCREENINFO, NULL));
    ASK(ioctl(fb, FBIOGET_FSCREENINFO, "read-only")), ASK(ioctl(fb, FBIOPAN_DISPLAY, -1L));
    ASK(ioctl(fb, FBIOPUTCMAP, &one)), red[0] = 0, ASK(ioctl(fb, FBIOGETCMAP, &one)), ASK(red[0]);
    ASK(ioctl(fb, FBIOPUTCMAP, &beyond)), ASK(ioctl(fb, FBIOGETCMAP, &beyond));
    ASK(ioctl(fb, FBIOPUTCMAP, &wild)), ASK(ioctl(fb, FBIOGETCMAP, &wild)), ASK(ioctl(fb, FBIOGETCMAP, NULL));
    ASK(ioctl(fb, FBIO_WAITFORVSYNC, &first_crtc)), ASK(ioctl(fb, FBIO_WAITFORVSYNC, &second_crtc));
    ASK(ioctl(fb, FBIO_WAITFORVSYNC, NULL));
    ASK(ioctl(fb, FBIOBLANK, FB_BLANK_POWERDOWN)), ASK(ioctl(fb, FBIOBLANK, FB_BLANK_UNBLANK)), ASK(ioctl(fb, FBIOBLANK, 5));
    ASK(ioctl(fb, FBIOGET_CON2FBMAP, &console)), ASK(console.framebuffer), ASK(ioctl(fb, FBIOGET_CON2FBMAP, &no_console));
    ASK(ioctl(fb, 0x46ff, 0));
}

static void ask_about_the_memory(void)
{
    static char bytes[8192] = "pixels";
    char *mapped = mmap(NULL, fix.smem_len, PROT_READ | PROT_WRITE, MAP_SHARED, fb, 0);
    ASK(write(fb, bytes, 6)), ASK(lseek(fb, 0, SEEK_CUR)), ASK(memcmp(mapped, "pixels", 6));
    ASK(close(open("/dev/fb0", O_WRONLY | O_CREAT | O_TRUNC, 0600)));
    mapped[0] = 'P';
    ASK(read(open("/dev/fb0", O_RDONLY), bytes, 6)), ASK(memcmp(bytes, "Pixels", 6));
    ASK(pwrite(fb, bytes, 8192, fix.smem_len - 4096)), ASK(pwrite(fb, bytes, 1, fix.smem_len));
    ASK(pread(fb, bytes, 8192, fix.smem_len - 4096)), ASK(pread(fb, bytes, 1, fix.smem_len));
    ASK(ftruncate(fb, 0) < 0);
}

static void ask_the_console(void)
{
    int tty = open("/dev/tty0", O_RDWR | O_NOCTTY), mode = -1;
    struct vt_stat state = {0};
    struct vt_mode switching = {.mode = 9};
    ASK(isatty(tty)), ASK(ioctl(tty, VT_GETSTATE, &state)), ASK(state.v_active), ASK(ioctl(tty, VT_GETSTATE, NULL));
    ASK(ioctl(tty, VT_GETMODE, &switching)), ASK(switching.mode), ASK(ioctl(tty, VT_SETMODE, &switching));
    ASK(ioctl(tty, KDSETMODE, KD_GRAPHICS)), ASK(ioctl(tty, KDGETMODE, &mode)), ASK(mode);
    ASK(ioctl(tty, KDSETMODE, KD_TEXT)), ASK(ioctl(tty, KDSETMODE, 7));
    ASK(ioctl(tty, KDGKBMODE, &mode)), ASK(ioctl(tty, KDSKBMODE, mode)), ASK(ioctl(tty, KDSKBMODE, 99));
    ASK(ioctl(tty, VT_ACTIVATE, 1)), ASK(ioctl(tty, VT_WAITACTIVE, 1)), ASK(ioctl(tty, VT_ACTIVATE, 64));
}

int main(void)
{
    fb = open("/dev/fb0", O_RDWR);
    ASK(ioctl(fb, FBIOGET_VSCREENINFO, &var));
    ASK(ioctl(fb, FBIOGET_FSCREENINFO, &fix));
    ask_about_files();
    ask_about_the_screen();
    ask_the_other_ioctls();
    ask_the_console();
    ask_about_the_memory();
}
