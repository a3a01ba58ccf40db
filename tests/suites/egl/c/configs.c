/* Configs. These tests run both with and without a GL driver. */
#include "check.h"

#define ANY_CONFIG                                                                                 \
    EGL_RENDERABLE_TYPE, EGL_DONT_CARE, EGL_SURFACE_TYPE, EGL_DONT_CARE,                           \
        EGL_COLOR_COMPONENT_TYPE_EXT, EGL_DONT_CARE
#define FOR_EACH_CONFIG(config)                                                                    \
    for (EGLConfig all[MAX_CONFIGS], *end = all + all_configs(all), *at = all, config;             \
         at < end && (config = *at); at++)

static int colour_bits(EGLConfig config)
{
    return config_attribute(config, EGL_RED_SIZE) + config_attribute(config, EGL_GREEN_SIZE) +
           config_attribute(config, EGL_BLUE_SIZE) + config_attribute(config, EGL_ALPHA_SIZE);
}

TEST(config_ids_are_compact_and_start_at_one)
{
    int id = 0;
    FOR_EACH_CONFIG(config)
        EQ(config_attribute(config, EGL_CONFIG_ID), ++id);
}

TEST(buffer_size_is_the_sum_of_the_components)
{
    FOR_EACH_CONFIG(config)
        EQ(config_attribute(config, EGL_BUFFER_SIZE), colour_bits(config));
}

TEST(sample_buffers_and_samples_agree)
{
    FOR_EACH_CONFIG(config)
        EQ(config_attribute(config, EGL_SAMPLE_BUFFERS), config_attribute(config, EGL_SAMPLES) > 0);
}

TEST(no_config_has_a_visual_an_overlay_or_transparency)
{
    FOR_EACH_CONFIG(config) {
        EQ(config_attribute(config, EGL_NATIVE_VISUAL_ID), 0);
        EQ(config_attribute(config, EGL_NATIVE_VISUAL_TYPE), EGL_NONE);
        EQ(config_attribute(config, EGL_LEVEL), 0);
        EQ(config_attribute(config, EGL_TRANSPARENT_TYPE), EGL_NONE);
        EQ(config_attribute(config, EGL_TRANSPARENT_RED_VALUE), 0);
        EQ(config_attribute(config, EGL_TRANSPARENT_GREEN_VALUE), 0);
        EQ(config_attribute(config, EGL_TRANSPARENT_BLUE_VALUE), 0);
        EQ(config_attribute(config, EGL_COLOR_BUFFER_TYPE), EGL_RGB_BUFFER);
        EQ(config_attribute(config, EGL_LUMINANCE_SIZE), 0);
        EQ(config_attribute(config, EGL_ALPHA_MASK_SIZE), 0);
    }
}

TEST(caveats_and_swap_intervals_are_in_range)
{
    FOR_EACH_CONFIG(config) {
        EGLint caveat = config_attribute(config, EGL_CONFIG_CAVEAT);
        CHECK(caveat == EGL_NONE || caveat == EGL_SLOW_CONFIG ||
              caveat == EGL_NON_CONFORMANT_CONFIG);
        EQ(config_attribute(config, EGL_MIN_SWAP_INTERVAL), 0);
        EQ(config_attribute(config, EGL_MAX_SWAP_INTERVAL), 60);
    }
}

TEST(every_config_makes_pbuffers_and_only_lock_only_ones_make_pixmaps)
{
    FOR_EACH_CONFIG(config) {
        EGLint types = config_attribute(config, EGL_SURFACE_TYPE);
        bool lock_only = config_attribute(config, EGL_RENDERABLE_TYPE) == 0;
        CHECK(types & EGL_PBUFFER_BIT);
        OK(eglDestroySurface(dpy, eglCreatePbufferSurface(dpy, config, LIST(EGL_WIDTH, 1))));
        EQ(!!(types & EGL_PIXMAP_BIT), lock_only);
        EQ(config_attribute(config, EGL_NATIVE_RENDERABLE), lock_only);
        CHECK(!lock_only || !config_attribute(config, EGL_BIND_TO_TEXTURE_RGB));
        CHECK(!config_attribute(config, EGL_BIND_TO_TEXTURE_RGBA) ||
              (config_attribute(config, EGL_BIND_TO_TEXTURE_RGB) &&
               config_attribute(config, EGL_ALPHA_SIZE)));
    }
}

TEST(config_lists_respect_their_capacity)
{
    EGLConfig all[MAX_CONFIGS], few[3] = {MADE_UP, MADE_UP, MADE_UP};
    EGLint total = all_configs(all), count;
    OK(eglGetConfigs(dpy, NULL, 1, &count));
    EQ(count, total);
    OK(eglChooseConfig(dpy, LIST(ANY_CONFIG), NULL, 1, &count));
    EQ(count, total);
    OK(eglChooseConfig(dpy, LIST(EGL_SURFACE_TYPE, EGL_LOCK_SURFACE_BIT_KHR, EGL_RENDERABLE_TYPE, 0),
                       NULL, 1, &count));
    CHECK(count >= 8);
    OK(eglGetConfigs(dpy, few, -1, &count));
    CHECK(count == 0 && few[0] == MADE_UP);
    OK(eglGetConfigs(dpy, few, 2, &count));
    CHECK(count == 2 && few[0] == all[0] && few[1] == all[1] && few[2] == MADE_UP);
    OK(eglChooseConfig(dpy, LIST(ANY_CONFIG), few, 2, &count));
    CHECK(count == 2 && few[0] == choose(LIST(ANY_CONFIG)) && few[2] == MADE_UP);
    FAILS(eglGetConfigs(dpy, few + 2, 1, NULL), EGL_BAD_PARAMETER);
    FAILS(eglChooseConfig(dpy, LIST(ANY_CONFIG), few + 2, 1, NULL), EGL_BAD_PARAMETER);
    EQ(few[2], MADE_UP);
}

TEST(choosing_refuses_unknown_attributes_and_values)
{
    static const EGLint wrong[][3] = {
        {EGL_WIDTH, 1},
        {0, 0},
        {EGL_RED_SIZE, -2},
        {EGL_LEVEL, EGL_DONT_CARE},
        {EGL_CONFIG_CAVEAT, 1},
        {EGL_BIND_TO_TEXTURE_RGB, 2},
        {EGL_TRANSPARENT_TYPE, 0},
        {EGL_COLOR_BUFFER_TYPE, EGL_NONE},
        {EGL_MATCH_FORMAT_KHR, 0},
        {EGL_MATCH_NATIVE_PIXMAP, EGL_DONT_CARE},
    };
    EGLint count = UNTOUCHED;
    for (int i = 0; i < COUNT(wrong); i++)
        FAILS(eglChooseConfig(dpy, LIST(wrong[i][0], wrong[i][1]), NULL, 0, &count),
              EGL_BAD_ATTRIBUTE);
    FAILS(eglChooseConfig(dpy, LIST(EGL_MATCH_NATIVE_PIXMAP, 77), NULL, 0, &count),
          EGL_BAD_NATIVE_PIXMAP);
    EQ(count, UNTOUCHED);
}

TEST(an_empty_list_asks_for_opengl_es_windows)
{
    EGLint empty[] = {EGL_NONE};
    int wanted = 0;
    FOR_EACH_CONFIG(config)
        wanted += (config_attribute(config, EGL_SURFACE_TYPE) & EGL_WINDOW_BIT) &&
                  (config_attribute(config, EGL_RENDERABLE_TYPE) & EGL_OPENGL_ES_BIT);
    EQ(count_matches(NULL), wanted);
    EQ(count_matches(empty), wanted);
    EQ(count_matches(LIST(EGL_RED_SIZE, 0)), wanted);
}

enum criterion { AT_LEAST, EXACT, MASK };

/* Asks for each value that some config has, and for one more, and compares the matches with its own
 * count. */
static void check_criterion(EGLint name, enum criterion criterion, EGLint other)
{
    EGLConfig all[MAX_CONFIGS];
    EGLint values[MAX_CONFIGS];
    int total = all_configs(all);
    for (int i = 0; i < total; i++)
        values[i] = config_attribute(all[i], name);
    values[total] = other;
    for (int i = 0; i <= total; i++) {
        if (i && values[i] == values[i - 1])
            continue;
        int wanted = 0;
        for (int j = 0; j < total; j++)
            wanted += criterion == AT_LEAST ? values[j] >= values[i]
                      : criterion == EXACT  ? values[j] == values[i]
                                            : (values[j] & values[i]) == values[i];
        EQ(count_matches(LIST(ANY_CONFIG, name, values[i])), wanted);
    }
    if (name != EGL_LEVEL)
        EQ(count_matches(LIST(ANY_CONFIG, name, EGL_DONT_CARE)), total);
}

TEST(sizes_match_at_least)
{
    EGLint names[] = {EGL_BUFFER_SIZE, EGL_RED_SIZE,       EGL_GREEN_SIZE,     EGL_BLUE_SIZE,
                      EGL_ALPHA_SIZE,  EGL_DEPTH_SIZE,     EGL_STENCIL_SIZE,   EGL_SAMPLE_BUFFERS,
                      EGL_SAMPLES,     EGL_LUMINANCE_SIZE, EGL_ALPHA_MASK_SIZE};
    for (int i = 0; i < COUNT(names); i++)
        check_criterion(names[i], AT_LEAST, 7);
}

TEST(flags_and_enumerations_match_exactly)
{
    check_criterion(EGL_BIND_TO_TEXTURE_RGB, EXACT, EGL_TRUE);
    check_criterion(EGL_BIND_TO_TEXTURE_RGBA, EXACT, EGL_TRUE);
    check_criterion(EGL_NATIVE_RENDERABLE, EXACT, EGL_FALSE);
    check_criterion(EGL_CONFIG_CAVEAT, EXACT, EGL_SLOW_CONFIG);
    check_criterion(EGL_COLOR_BUFFER_TYPE, EXACT, EGL_LUMINANCE_BUFFER);
    check_criterion(EGL_TRANSPARENT_TYPE, EXACT, EGL_TRANSPARENT_RGB);
    check_criterion(EGL_COLOR_COMPONENT_TYPE_EXT, EXACT, EGL_COLOR_COMPONENT_TYPE_FLOAT_EXT);
    check_criterion(EGL_LEVEL, EXACT, -2);
    check_criterion(EGL_MIN_SWAP_INTERVAL, EXACT, 1);
    check_criterion(EGL_MAX_SWAP_INTERVAL, EXACT, 1);
}

TEST(masks_match_when_all_their_bits_are_there)
{
    check_criterion(EGL_SURFACE_TYPE, MASK, EGL_WINDOW_BIT | EGL_VG_ALPHA_FORMAT_PRE_BIT);
    check_criterion(EGL_RENDERABLE_TYPE, MASK, EGL_OPENGL_ES2_BIT);
    check_criterion(EGL_CONFORMANT, MASK, EGL_OPENVG_BIT);
}

TEST(a_config_id_overrides_everything_else)
{
    FOR_EACH_CONFIG(config) {
        EGLint *list = LIST(EGL_RED_SIZE, 99, EGL_CONFIG_ID, at - all + 1, EGL_LEVEL, 3);
        CHECK(count_matches(list) == 1 && choose(list) == config);
    }
}

TEST(limits_visuals_and_transparent_values_are_ignored_in_choosing)
{
    EGLint names[] = {EGL_MAX_PBUFFER_WIDTH,       EGL_MAX_PBUFFER_HEIGHT,
                      EGL_MAX_PBUFFER_PIXELS,      EGL_NATIVE_VISUAL_ID,
                      EGL_NATIVE_VISUAL_TYPE,      EGL_TRANSPARENT_RED_VALUE,
                      EGL_TRANSPARENT_GREEN_VALUE, EGL_TRANSPARENT_BLUE_VALUE};
    for (int i = 0; i < COUNT(names); i++)
        EQ(count_matches(LIST(names[i], 1 << 30, ANY_CONFIG)), count_matches(LIST(ANY_CONFIG)));
}

TEST(no_match_is_no_error)
{
    EQ(count_matches(LIST(ANY_CONFIG, EGL_RED_SIZE, 99)), 0);
    EQ(count_matches(LIST(EGL_CONFIG_ID, 9999)), 0);
}

TEST(configs_are_sorted_by_caveat_requested_colour_size_samples_depth_stencil_and_id)
{
    static const EGLint colours[] = {EGL_RED_SIZE, EGL_GREEN_SIZE, EGL_BLUE_SIZE, EGL_ALPHA_SIZE};
    static const EGLint smaller[] = {EGL_BUFFER_SIZE, EGL_SAMPLE_BUFFERS, EGL_SAMPLES,
                                     EGL_DEPTH_SIZE,  EGL_STENCIL_SIZE,   EGL_CONFIG_ID};
    for (int asked = 0; asked < 16; asked++) {
        EGLConfig found[MAX_CONFIGS];
        int count = choose_all(LIST(ANY_CONFIG, EGL_MATCH_FORMAT_KHR, EGL_DONT_CARE, EGL_RED_SIZE,
                                    asked & 1, EGL_GREEN_SIZE, asked & 2 ? 1 : EGL_DONT_CARE,
                                    EGL_BLUE_SIZE, asked >> 2 & 1, EGL_ALPHA_SIZE, asked >> 3),
                               found);
        CHECK(count >= 2);
        for (EGLConfig *pair = found; pair + 1 < found + count; pair++) {
#define RISE(name) (config_attribute(pair[1], name) - config_attribute(pair[0], name))
            int rise = RISE(EGL_CONFIG_CAVEAT);
            if (!rise)
                rise = RISE(EGL_COLOR_COMPONENT_TYPE_EXT);
            if (!rise)
                for (int i = 0; i < 4; i++)
                    rise -= (asked >> i & 1) * RISE(colours[i]);
            for (int i = 0; !rise && i < COUNT(smaller); i++)
                rise = RISE(smaller[i]);
            CHECK(rise > 0);
        }
    }
    EQ(config_attribute(choose(LIST(ANY_CONFIG)), EGL_BUFFER_SIZE), 16);
}

/* A single lockable config is chosen without loading the driver, and must be the first of the full
 * list. */
TEST(room_for_one_config_gets_the_first_of_the_whole_list)
{
    static const EGLint choices[][4] = {
        {EGL_SURFACE_TYPE, EGL_LOCK_SURFACE_BIT_KHR, EGL_PBUFFER_BIT, EGL_DONT_CARE},
        {EGL_RENDERABLE_TYPE, 0, EGL_DONT_CARE, EGL_OPENGL_ES2_BIT},
        {EGL_MATCH_FORMAT_KHR, EGL_FORMAT_RGB_565_KHR, EGL_FORMAT_RGBA_8888_KHR, EGL_NONE},
        {EGL_RED_SIZE, 1, 8, 10},
        {EGL_ALPHA_SIZE, 0, 1, 8},
        {EGL_BUFFER_SIZE, 16, 24, 32},
        {EGL_DEPTH_SIZE, 0, 16, EGL_DONT_CARE},
        {EGL_NATIVE_RENDERABLE, EGL_FALSE, EGL_TRUE, EGL_DONT_CARE},
        {EGL_BIND_TO_TEXTURE_RGBA, EGL_FALSE, EGL_TRUE, EGL_DONT_CARE},
        {EGL_CONFIG_CAVEAT, EGL_NONE, EGL_SLOW_CONFIG, EGL_DONT_CARE},
    };
    unsigned seed = 1;
    int lock_only = 0;
    for (int round = 0; round < 1000; round++) {
        EGLint list[2 * COUNT(choices) + 1], *end = list, count;
        for (int i = 0; i < COUNT(choices); i++)
            if (rand_r(&seed) % 4 < (i < 2 ? 3 : 1)) {
                *end++ = choices[i][0];
                *end++ = choices[i][1 + rand_r(&seed) % 3];
            }
        *end = EGL_NONE;
        EGLConfig first, all[MAX_CONFIGS];
        OK(eglChooseConfig(dpy, list, &first, 1, &count));
        EQ(count, choose_all(list, all) > 0);
        CHECK(!count || first == all[0]);
        lock_only += count && !config_attribute(first, EGL_RENDERABLE_TYPE);
    }
    CHECK(lock_only > 100);
}

TEST(config_attributes_refuse_bad_arguments)
{
    EGLConfig config = lock_config(SCANOUT_FORMAT_XRGB8888);
    EGLint value = UNTOUCHED;
    FAILS(eglGetConfigAttrib(dpy, config, EGL_WIDTH, &value), EGL_BAD_ATTRIBUTE);
    FAILS(eglGetConfigAttrib(dpy, config, EGL_MATCH_NATIVE_PIXMAP, &value), EGL_BAD_ATTRIBUTE);
    FAILS(eglGetConfigAttrib(dpy, MADE_UP, EGL_RED_SIZE, &value), EGL_BAD_CONFIG);
    FAILS(eglGetConfigAttrib(dpy, config, EGL_RED_SIZE, NULL), EGL_BAD_PARAMETER);
    EQ(value, UNTOUCHED);
}

TEST(match_format_none_selects_what_cannot_be_locked)
{
    int unlockable = 0;
    FOR_EACH_CONFIG(config) {
        bool lockable = config_attribute(config, EGL_SURFACE_TYPE) & EGL_LOCK_SURFACE_BIT_KHR;
        EGLint format = config_attribute(config, EGL_MATCH_FORMAT_KHR);
        EQ(format != EGL_NONE, lockable);
        CHECK(format != EGL_DONT_CARE);
        unlockable += !lockable;
    }
    EQ(count_matches(LIST(ANY_CONFIG, EGL_MATCH_FORMAT_KHR, EGL_NONE)), unlockable);
    EQ(count_matches(LIST(ANY_CONFIG, EGL_MATCH_FORMAT_KHR, EGL_DONT_CARE)),
       count_matches(LIST(ANY_CONFIG)));
}

/* `red` holds the bytes of a pure red pixel, or is NULL if the format leaves their order to the
 * library. */
static int check_format(EGLint format, int bits, int green_bits, const char *red)
{
    EGLConfig found[MAX_CONFIGS];
    int count = choose_all(LIST(ANY_CONFIG, EGL_MATCH_FORMAT_KHR, format), found);
    CHECK(count > 0);
    for (int i = 0; i < count; i++) {
        EGLSurface surface =
            eglCreatePbufferSurface(dpy, found[i], LIST(EGL_WIDTH, 1, EGL_HEIGHT, 1));
        struct bitmap bitmap = map(surface, NULL);
        CHECK(bitmap.bytes * 8 == bits && colour_bits(found[i]) == bits);
        EQ(bitmap.sizes[1], green_bits);
        fill(&bitmap, 0, 0, 1, 1, RED);
        if (red) {
            EQ(memcmp(bitmap.pixels, red, bitmap.bytes), 0);
            EQ(config_attribute(found[i], EGL_MATCH_FORMAT_KHR), format);
        }
        OK(eglUnlockSurfaceKHR(dpy, surface));
    }
    return count;
}

TEST(the_four_match_formats_give_their_layouts)
{
    int exact = check_format(EGL_FORMAT_RGB_565_EXACT_KHR, 16, 6, "\x00\xf8");
    EQ(check_format(EGL_FORMAT_RGB_565_KHR, 16, 6, NULL), exact);
    exact = check_format(EGL_FORMAT_RGBA_8888_EXACT_KHR, 32, 8, "\x00\x00\xff\xff");
    CHECK(check_format(EGL_FORMAT_RGBA_8888_KHR, 32, 8, NULL) > exact);
}

TEST(the_optimal_bit_marks_lockable_formats_that_the_screen_takes)
{
    EGLConfig optimal[MAX_CONFIGS];
    int count = choose_all(
        LIST(EGL_RENDERABLE_TYPE, 0, EGL_SURFACE_TYPE, EGL_OPTIMAL_FORMAT_BIT_KHR), optimal);
    for (int i = 0; i < count; i++)
        CHECK(config_attribute(optimal[i], EGL_SURFACE_TYPE) & EGL_LOCK_SURFACE_BIT_KHR);
    CHECK(config_attribute(lock_config(SCANOUT_FORMAT_XRGB8888), EGL_SURFACE_TYPE) &
          EGL_OPTIMAL_FORMAT_BIT_KHR);
    CHECK(!(config_attribute(lock_config(SCANOUT_FORMAT_BGR888), EGL_SURFACE_TYPE) &
            EGL_OPTIMAL_FORMAT_BIT_KHR));
}

TEST(asking_only_for_a_lockable_config_works_with_or_without_a_driver)
{
    bool has_gl = *eglQueryString(dpy, EGL_CLIENT_APIS);
    EGLConfig by_bit = choose(LIST(EGL_SURFACE_TYPE, EGL_WINDOW_BIT | EGL_LOCK_SURFACE_BIT_KHR));
    EGLConfig by_format = choose(LIST(EGL_MATCH_FORMAT_KHR, EGL_FORMAT_RGBA_8888_EXACT_KHR));
    EQ(config_attribute(by_bit, EGL_RENDERABLE_TYPE) != 0, has_gl);
    EQ(config_attribute(by_format, EGL_RENDERABLE_TYPE) != 0, has_gl);
    EQ(count_matches(LIST(EGL_SURFACE_TYPE, EGL_LOCK_SURFACE_BIT_KHR, EGL_RENDERABLE_TYPE,
                          EGL_OPENGL_ES_BIT)) > 0,
       has_gl);
}
