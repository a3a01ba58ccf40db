/* A change of mode, or of the card, in every gap between a program's EGL calls.
 *
 * The program believes the first age that it is given in a frame, and repaints only what that age
 * calls for. Its calls are random, and are repeated until every gap has had every upset.
 * EGL_TEST_SEEDS says how many sequences of calls are tried. Where EGL_TEST_REPLACE_CARD is a
 * command that unbinds the card's driver and binds it again, that is the one upset. */
#include "../gl/gl.h"

enum upset { OTHER_MODE, OTHER_MODE_AND_BACK, OTHER_CARD };
enum { BOXES = 4, BOX = 8, HISTORY = 8 };

static EGLSurface window;
static bool uses_gl, is_preserved;
static enum upset upset;
/* How many gaps are to pass before the upset. It is negative when none is planned. */
static int gaps_left;

/* The picture is a row of boxes at the top left of a blue screen. Each frame recolours one. */
static uint32_t colours[BOXES];
static int frames, changed_in[HISTORY];

static void gap(void)
{
    if (gaps_left < 0 || gaps_left--)
        return;
    if (upset == OTHER_CARD) {
        EQ(system(getenv("EGL_TEST_REPLACE_CARD")), 0);
        await_event(SCANOUT_EVENT_OUTPUT_REMOVED);
        await_event(SCANOUT_EVENT_OUTPUT_ADDED);
        return;
    }
    change_mode();
    if (upset == OTHER_MODE_AND_BACK)
        change_mode();
}

static EGLint ask(EGLint name)
{
    gap();
    return query(window, name);
}

/* Whether a buffer of this age lacks the box's colour. */
static bool is_stale(int box, int age)
{
    CHECK(age < HISTORY);
    for (int back = 0; back < age; back++)
        if (changed_in[(frames - back) % HISTORY] == box)
            return true;
    return age == 0;
}

static void set_damage_region(int age, int height)
{
    gap();
    OK(eglSetDamageRegionKHR(dpy, window, RECTS(0, height - BOX, BOXES * BOX, BOX), age > 0));
}

/* If `age` is -1, the age is queried under the lock. Returns the age, or -1 if an unlock failed. */
static int draw_in_locks(int age, int locks, int *height)
{
    for (int lock = 0; lock < locks; lock++) {
        gap();
        struct bitmap bitmap = map(window, NULL);
        *height = bitmap.height;
        if (age < 0)
            age = ask(EGL_BUFFER_AGE_KHR);
        if (age == 0 && lock == 0)
            fill(&bitmap, 0, 0, bitmap.width, bitmap.height, BLUE);
        for (int box = lock; box < BOXES; box += locks)
            if (is_stale(box, age))
                fill(&bitmap, box * BOX, 0, BOX, BOX, colours[box]);
        gap();
        EQ(query(window, EGL_WIDTH), bitmap.width);
        if (!eglUnlockSurfaceKHR(dpy, window)) {
            EQ(eglGetError(), EGL_BAD_ACCESS);
            return -1;
        }
    }
    return age;
}

static void draw_with_gl(int age, int width, int height)
{
    gap();
    if (age == 0) {
        /* As a viewport would, this keeps the drawing within the size that the program knows. */
        glEnable(GL_SCISSOR_TEST);
        glScissor(0, 0, width, height);
        clear(BLUE);
    }
    for (int box = 0; box < BOXES; box++)
        if (is_stale(box, age))
            clear_box(box * BOX, height - BOX, BOX, colours[box]);
}

/* Returns the age that the frame was drawn for, or -1 if the program must begin the frame again. */
static int draw(int choices, int *height)
{
    bool asks_early = choices & 1, sets_region = choices & 2, locks_twice = choices & 16;
    int age = asks_early ? ask(EGL_BUFFER_AGE_KHR) : -1, width = 0;
    if (uses_gl) {
        width = ask(EGL_WIDTH);
        *height = ask(EGL_HEIGHT);
        if (!asks_early)
            age = ask(EGL_BUFFER_AGE_KHR);
    }
    if (sets_region && age >= 0 && !is_preserved)
        set_damage_region(age, uses_gl ? *height : ask(EGL_HEIGHT));
    if (!uses_gl)
        return draw_in_locks(age, locks_twice ? 2 : 1, height);
    draw_with_gl(age, width, *height);
    return age;
}

/* Returns the age that the frame was drawn for. */
static int frame(int choices)
{
    int box = choices >> 5 & (BOXES - 1), height = 0;
    bool reports_damage = choices & 12;
    changed_in[++frames % HISTORY] = box;
    colours[box] = frames << 8 | 1;
    int age = draw(choices, &height);
    if (age < 0)
        age = draw(choices, &height);
    CHECK(age >= 0);
    gap();
    EGLint damage[] = {box * BOX, height - BOX, BOX, BOX};
    OK(eglSwapBuffersWithDamageKHR(dpy, window, damage, reports_damage));
    return age;
}

static void check_screen(void)
{
    int width = query(window, EGL_WIDTH), height = query(window, EGL_HEIGHT);
    uint32_t *pixels = calloc(width * height, 4);
    EGLNativePixmapType pixmap = pixmap_over(pixels, width, height);
    OK(scanout_finish(dpy, window));
    OK(scanout_read_screen(dpy, NULL, pixmap));
    for (int y = 0; y < height; y += BOX - 1)
        for (int x = 0; x < width; x += BOX - 1)
            EQ(pixels[y * width + x] & WHITE, y < BOX && x < BOXES * BOX ? colours[x / BOX] : BLUE);
    OK(scanout_pixmap_destroy(pixmap));
    free(pixels);
}

/* Returns whether the planned upset came about. */
static bool run_calls(unsigned short seed)
{
    unsigned short random[] = {1, seed, 1};
    /* The seed's own low bits choose the calls, so that four seeds cover each order of them. */
    frame((nrand48(random) & ~3) | (~seed & 3));
    bool was_upset = gaps_left < 0;
    gaps_left = -1;
    /* One frame mends the picture. Either of the next two may get the buffer that was upset. */
    for (int later = 0; later < 3; later++) {
        int age = frame(nrand48(random));
        CHECK(later == 0 || age == 1 || !is_preserved);
        check_screen();
    }
    return was_upset;
}

static void upset_every_gap(void)
{
    const char *seeds = getenv("EGL_TEST_SEEDS");
    bool replaces_card = getenv("EGL_TEST_REPLACE_CARD");
    for (unsigned short seed = 0; seed < (seeds ? atoi(seeds) : 4); seed++)
        for (upset = OTHER_MODE; upset <= OTHER_CARD; upset++)
            for (int at = 0; (upset == OTHER_CARD) == replaces_card; at++) {
                printf("seed %d: upset %d in gap %d\n", seed, upset, at);
                gaps_left = at;
                if (!run_calls(seed))
                    break;
                /* One change of mode makes the window larger, and the other smaller. */
                if (upset == OTHER_MODE) {
                    gaps_left = at;
                    CHECK(run_calls(seed));
                }
            }
}

TEST(a_preserved_window_keeps_its_promises_to_locks)
{
    uses_gl = false, is_preserved = true;
    window = lock_window(EGL_BUFFER_PRESERVED);
    upset_every_gap();
}

TEST(a_destroyed_window_keeps_its_promises_to_locks)
{
    uses_gl = false, is_preserved = false;
    window = lock_window(EGL_BUFFER_DESTROYED);
    upset_every_gap();
}

TEST(a_window_keeps_its_promises_to_gl)
{
    uses_gl = true, is_preserved = false;
    use(window = new_window(GL_ONLY));
    upset_every_gap();
}
