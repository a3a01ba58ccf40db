/* The model and the race, on bytes from fixed seeds. EGL_TEST_SEEDS says how many. */
#include "model.h"

static void with_each_seed(void (*check)(const uint8_t *, size_t))
{
    static uint8_t bytes[20000];
    const char *seeds = getenv("EGL_TEST_SEEDS");
    for (unsigned short seed = 0; seed < (seeds ? atoi(seeds) : 20); seed++) {
        unsigned short state[] = {1, seed, 1};
        for (int i = 0; i < COUNT(bytes); i++)
            bytes[i] = nrand48(state) >> 23;
        printf("seed %d\n", seed);
        check(bytes, sizeof bytes);
    }
}

TEST(random_calls_from_three_threads_follow_the_model)
{
    with_each_seed(check_against_model);
}

TEST(racing_calls_stay_coherent)
{
    with_each_seed(check_under_race);
}
