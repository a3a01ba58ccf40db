/* Prints the kernel's code for the first key that is pressed. scripts/check-dist runs it. */
#include "screen.h"

int main(void)
{
    struct screen screen = open_screen(EGL_BUFFER_PRESERVED, "60");
    struct scanout_event event;
    puts("open");
    fflush(stdout);
    while (next_event(&screen, &event))
        if (event.type == SCANOUT_EVENT_KEY)
            return printf("%u\n", (unsigned)event.code) < 0;
    return 1;
}
