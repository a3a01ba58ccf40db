/* Prints its process id, and then the kernel's code of each key that is pressed or released.
 * scripts/check-dist runs it. */
#include "screen.h"
#include <unistd.h>

int main(void)
{
    struct screen screen = open_screen(EGL_BUFFER_PRESERVED, "60");
    struct scanout_event event;
    setvbuf(stdout, NULL, _IOLBF, 0);
    printf("%d\n", (int)getpid());
    while (next_event(&screen, &event))
        if (event.type == SCANOUT_EVENT_KEY)
            printf("%u\n", (unsigned)event.code);
    return 0;
}
