/* What the model believes of EGL's objects. A step notes every error that applies to its call: the
 * call must fail with one of them, or succeed if there is none. Any difference aborts. */
#ifndef STATE_H
#define STATE_H

#include "model.h"

enum { DISPLAYS = 2, SURFACES = 5, CONTEXTS = 3, EXTRAS = 3, SIDE = 8, NOBODY = 0 };
enum kind { WINDOW, PBUFFER, PIXMAP };
enum family { LOCK_ONLY, GL_ONLY, BOTH, FAMILIES };

extern struct display {
    EGLNativeDisplayType handle;
    bool initialised;
    EGLConfig configs[FAMILIES];
} displays[DISPLAYS];

extern struct surface {
    EGLSurface handle;
    struct display *display;
    bool alive, locked, preserved, context_free, age_queried, region_set, mode_changed;
    enum kind kind;
    enum family family;
    int thread;
    uint32_t *mapped; /* stays writable until an unlock, even past eglTerminate */
    uint32_t colour;  /* of the first pixel; 0 if unknown */
} surfaces[SURFACES];

extern struct context {
    EGLContext handle;
    struct display *display;
    bool alive;
    int thread;
} contexts[CONTEXTS];

/* Syncs and images. A slot keeps its handle when the object ends, so stale ones get used. */
extern struct extra {
    void *handle;
    struct display *display;
    bool alive, is_image;
} extras[EXTRAS];

/* The system's surfaceless display, if there is a driver, and a context there for each thread. */
extern EGLDisplay system_display;
extern EGLContext system_contexts[THREADS + 1];

extern struct dice dice;
extern int me; /* the thread that makes this step, from 1 */
extern EGLContext current[THREADS + 1];
extern EGLDisplay current_display[THREADS + 1];
extern EGLNativePixmapType pixmap;
extern unsigned errors;

#define HOLDS(condition) ((condition) ? (void)0 : differ(#condition, __FILE__, __LINE__))
#define JUDGE(call) judge(#call, __FILE__, __LINE__, (call) != 0)
void error_if(bool condition, EGLint error);
void differ(const char *what, const char *file, int line);
bool judge(const char *call, const char *file, int line, bool succeeded);

/* Each of these functions picks an argument, and notes the errors that its pick should cause. */
struct display *pick_display(struct display *right);
struct surface *pick_surface(void);
struct surface *pick_unlocked_surface(void);
EGLConfig pick_config(struct display *display, enum family family);

#endif
