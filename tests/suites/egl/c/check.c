/* Runs the tests: all, or those whose names contain an argument. Each gets a process of its own
 * unless --one-process comes first, which is for Valgrind and the emulator. */
#include "check.h"

#include <sys/wait.h>

enum { DEADLINE_SECONDS = 600 };

EGLDisplay dpy;

static struct {
    const char *name;
    void (*run)(void);
} tests[256];
static int test_count;

static struct {
    const char *name;
    char *old;
} variables[8];
static int variable_count;

static EGLNativeDisplayType natives[8];
static int native_count;

void add_test(const char *name, void (*run)(void))
{
    CHECK(test_count < COUNT(tests));
    tests[test_count].name = name;
    tests[test_count++].run = run;
}

void expect(const char *file, int line, const char *what, long long got, long long wanted)
{
    if (got == wanted)
        return;
    printf("%s:%d: %s is %lld (%#llx), not %lld (%#llx)\n  last failure: %s\n", file, line, what,
           got, got, wanted, wanted, scanout_error_message());
    fflush(stdout);
    _exit(1);
}

void expect_call(const char *file, int line, const char *what, bool succeeded, EGLint error)
{
    char text[512];
    snprintf(text, sizeof text, "the error of %s", what);
    expect(file, line, text, eglGetError(), error);
    snprintf(text, sizeof text, "the success of %s", what);
    expect(file, line, text, succeeded, error == EGL_SUCCESS);
}

void set_variable(const char *name, const char *value)
{
    CHECK(variable_count < COUNT(variables));
    variables[variable_count].name = name;
    variables[variable_count++].old = getenv(name) ? strdup(getenv(name)) : NULL;
    setenv(name, value, 1);
}

EGLDisplay headless_display(void)
{
    struct scanout_display_options options = {"headless:160x120", "auto", "preferred"};
    CHECK(native_count < COUNT(natives));
    OK(natives[native_count] = scanout_display_create(&options, sizeof options));
    EGLDisplay display = eglGetDisplay(natives[native_count++]);
    OK(eglInitialize(display, NULL, NULL));
    return display;
}

static void run(int index)
{
    alarm(DEADLINE_SECONDS);
    EGLDisplay display = dpy = eglGetDisplay(EGL_DEFAULT_DISPLAY);
    OK(eglInitialize(display, NULL, NULL));
    tests[index].run();
    OK(eglReleaseThread());
    OK(eglTerminate(display));
    EQ(eglDebugMessageControlKHR(NULL, NULL), EGL_SUCCESS);
    while (native_count)
        OK(scanout_display_destroy(natives[--native_count]));
    while (variable_count--) {
        char *old = variables[variable_count].old;
        old ? setenv(variables[variable_count].name, old, 1)
            : unsetenv(variables[variable_count].name);
        free(old);
    }
    variable_count = 0;
}

static bool passes_alone(int index)
{
    int status;
    pid_t child = fork();
    if (child == 0) {
        run(index);
        exit(0);
    }
    EQ(waitpid(child, &status, 0), child);
    if (WIFSIGNALED(status))
        printf("%s\n", strsignal(WTERMSIG(status)));
    return status == 0;
}

int main(int argc, char **argv)
{
    bool one_process = argc > 1 && !strcmp(argv[1], "--one-process");
    int ran = 0, failed = 0;
    for (int i = 0; i < test_count; i++) {
        bool wanted = argc == 1 + one_process;
        for (int word = 1 + one_process; word < argc; word++)
            wanted |= strstr(tests[i].name, argv[word]) != NULL;
        if (!wanted)
            continue;
        printf("%s\n", tests[i].name);
        fflush(stdout);
        ran++;
        if (one_process) {
            run(i);
        } else if (!passes_alone(i)) {
            printf("FAILED %s\n", tests[i].name);
            failed++;
        }
    }
    printf("%d run, %d failed\n", ran, failed);
    return failed || !ran;
}
