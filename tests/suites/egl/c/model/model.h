/* Random calls from several threads, chosen by a string of bytes. */
#ifndef MODEL_H
#define MODEL_H

#include "../check.h"

enum { THREADS = 3 };

struct dice {
    const uint8_t *bytes;
    size_t left;
};

/* A number below `sides`; 0 once the bytes are used up. */
static inline int roll(struct dice *dice, int sides)
{
    return dice->left ? (dice->left--, *dice->bytes++ % sides) : 0;
}

/* Mostly a token or a small number, and now and then an extreme. */
EGLint any_int(struct dice *dice);

/* One call at a time, each on any of the threads. Every result must be what the rules say. */
void check_against_model(const uint8_t *bytes, size_t size);
/* All threads at once, on shared handles. Results depend on the race, but each must be coherent
 * and mapped memory must stay writable. */
void check_under_race(const uint8_t *bytes, size_t size);

#endif
