/* A uinput touchscreen for the virtual machine. It taps at each "X Y" on standard input, in
 * thousandths of the screen. */
#include <fcntl.h>
#include <linux/uinput.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static int device;

static void emit(int type, int code, int value)
{
    struct input_event event = {.type = type, .code = code, .value = value};
    if (write(device, &event, sizeof event) != sizeof event)
        abort();
}

int main(void)
{
    struct uinput_setup setup = {.name = "Test panel"};
    device = open("/dev/uinput", O_WRONLY);
    ioctl(device, UI_SET_PROPBIT, INPUT_PROP_DIRECT);
    ioctl(device, UI_SET_EVBIT, EV_KEY);
    ioctl(device, UI_SET_KEYBIT, BTN_TOUCH);
    ioctl(device, UI_SET_EVBIT, EV_ABS);
    for (int axis = ABS_X; axis <= ABS_Y; axis++)
        ioctl(device, UI_ABS_SETUP, &(struct uinput_abs_setup){axis, {.maximum = 999}});
    if (ioctl(device, UI_DEV_SETUP, &setup) || ioctl(device, UI_DEV_CREATE)) {
        perror("uinput");
        return 1;
    }
    for (int x, y; scanf("%d %d", &x, &y) == 2;) {
        emit(EV_ABS, ABS_X, x);
        emit(EV_ABS, ABS_Y, y);
        for (int down = 1; down >= 0; down--) {
            emit(EV_KEY, BTN_TOUCH, down);
            emit(EV_SYN, SYN_REPORT, 0);
        }
    }
    return 0;
}
