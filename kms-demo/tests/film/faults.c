/*
 * Preloaded into kms-demo, this makes GStreamer's JPEG decoder misbehave on a film whose name has one of
 * the words below. Other files are decoded as usual.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static int film_is_named(const char *word)
{
    for (int fd = 3; fd < 16; fd++) {
        char link[32], path[4096] = "";
        snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
        if (readlink(link, path, sizeof path - 1) > 0 && strstr(path, word))
            return 1;
    }
    return 0;
}

/* Allocates until that fails, and writes to every `stride`th byte. */
static void exhaust(size_t stride)
{
    enum { CHUNK = 4 << 20 };
    for (volatile char *chunk; (chunk = malloc(CHUNK));)
        for (size_t at = 0; at < CHUNK; at += stride)
            chunk[at] = 1;
    fputs("a decoder's last words\n", stderr);
    abort();
}

int jpeg_read_header(void *state, int needs_image)
{
    static int frames;
    if (film_is_named("-crash") || (film_is_named("-late") && ++frames > 3))
        signal(SIGSEGV, SIG_DFL), raise(SIGSEGV);
    if (film_is_named("-reserve"))
        exhaust(1 << 22);
    if (film_is_named("-fill"))
        exhaust(4096);
    while (film_is_named("-sleep"))
        pause();
    for (volatile int spins = film_is_named("-spin"); spins;)
        ;
    void *library = dlopen("libjpeg.so.62", RTLD_LAZY | RTLD_NOLOAD);
    return ((int (*)(void *, int))dlsym(library, "jpeg_read_header"))(state, needs_image);
}
