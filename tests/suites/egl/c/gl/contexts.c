/* Creating, sharing, querying and destroying contexts. */
#include "gl.h"

static EGLint context_attribute(EGLContext context, EGLint name)
{
    EGLint value = UNTOUCHED;
    OK(eglQueryContext(dpy, context, name, &value));
    return value;
}

static bool version_starts(const char *start)
{
    return !strncmp((const char *)glGetString(GL_VERSION), start, strlen(start));
}

TEST(a_driver_adds_its_apis_and_extensions)
{
    static const char *const extensions[] = {
        "EGL_KHR_create_context", "EGL_KHR_surfaceless_context",  "EGL_KHR_fence_sync",
        "EGL_KHR_image_base",     "EGL_KHR_image_pixmap",         "EGL_KHR_gl_texture_2D_image",
        "EGL_KHR_lock_surface3",  "EGL_MESA_unsynchronized_image"};
    EQ(strcmp(eglQueryString(dpy, EGL_CLIENT_APIS), "OpenGL OpenGL_ES"), 0);
    for (int i = 0; i < COUNT(extensions); i++)
        CHECK(has_word(eglQueryString(dpy, EGL_EXTENSIONS), extensions[i]));
}

TEST(config_families_rise_from_lock_only_through_gl_only_to_both)
{
    EGLConfig configs[MAX_CONFIGS];
    int last = 0;
    for (int i = 0, count = all_configs(configs); i < count; i++) {
        bool lockable = config_attribute(configs[i], EGL_SURFACE_TYPE) & EGL_LOCK_SURFACE_BIT_KHR;
        int family = config_attribute(configs[i], EGL_RENDERABLE_TYPE) ? 1 + lockable : 0;
        CHECK(family == last || family == last + 1);
        last = family;
    }
    EQ(last, 2);
    EQ(query(new_window(choose(NULL)), EGL_SWAP_BEHAVIOR), EGL_BUFFER_DESTROYED);
}

static void has_the_initial_api(void *unused)
{
    (void)unused;
    EQ(eglQueryAPI(), EGL_OPENGL_ES_API);
}

TEST(each_thread_binds_its_own_api)
{
    FAILS(eglBindAPI(EGL_OPENVG_API), EGL_BAD_PARAMETER);
    OK(eglBindAPI(EGL_OPENGL_API));
    in_thread(has_the_initial_api, NULL);
    EQ(eglQueryAPI(), EGL_OPENGL_API);
    OK(eglReleaseThread());
    has_the_initial_api(NULL);
}

TEST(contexts_of_every_version_start_fresh_and_draw)
{
    EGLSurface surface = new_pbuffer(GL_ONLY);
    for (int version = lacks_es1() ? 2 : 1; version <= 4; version++) {
        OK(eglBindAPI(version == 4 ? EGL_OPENGL_API : EGL_OPENGL_ES_API));
        EGLContext context =
            eglCreateContext(dpy, GL_ONLY, NULL, version % 3 == 1 ? NULL : VERSION(version));
        OK(eglMakeCurrent(dpy, surface, surface, context));
        EQ(version_starts("OpenGL ES-CM 1.1"), version == 1);
        EQ(version_starts("OpenGL ES"), version < 4);
        CHECK(version != 3 || version_starts("OpenGL ES 3"));
        EQ(context_attribute(context, EGL_CONTEXT_CLIENT_TYPE), eglQueryAPI());
        CHECK(version == 4 || context_attribute(context, EGL_CONTEXT_CLIENT_VERSION) == version);
        CHECK(!glIsEnabled(GL_BLEND));
        glEnable(GL_BLEND);
        clear(version);
        EQ(gl_pixel(0, 0), version);
    }
}

TEST(create_context_takes_versions_profiles_and_flags)
{
    OK(eglMakeCurrent(
        dpy, NULL, NULL,
        eglCreateContext(dpy, GL_ONLY, NULL,
                         LIST(EGL_CONTEXT_MAJOR_VERSION_KHR, 3, EGL_CONTEXT_MINOR_VERSION_KHR, 1,
                              EGL_CONTEXT_FLAGS_KHR, EGL_CONTEXT_OPENGL_DEBUG_BIT_KHR))));
    CHECK(gl_integer(GL_MINOR_VERSION) >= 1 && glIsEnabled(GL_DEBUG_OUTPUT_KHR));
    OK(eglMakeCurrent(dpy, NULL, NULL,
                      eglCreateContext(dpy, GL_ONLY, NULL,
                                       LIST(EGL_CONTEXT_MAJOR_VERSION_KHR, 3,
                                            EGL_CONTEXT_OPENGL_RESET_NOTIFICATION_STRATEGY_EXT,
                                            EGL_LOSE_CONTEXT_ON_RESET_EXT))));
    EQ(gl_integer(GL_RESET_NOTIFICATION_STRATEGY_EXT), GL_LOSE_CONTEXT_ON_RESET_EXT);
    OK(eglMakeCurrent(dpy, NULL, NULL,
                      eglCreateContext(dpy, GL_ONLY, NULL,
                                       LIST(EGL_CONTEXT_MAJOR_VERSION_KHR, 2,
                                            EGL_CONTEXT_OPENGL_NO_ERROR_KHR, EGL_TRUE))));
    FAILS(eglCreateContext(dpy, GL_ONLY, NULL, VERSION(9)), EGL_BAD_MATCH);
    EGLint *no_notification =
        LIST(EGL_CONTEXT_MAJOR_VERSION_KHR, 2, EGL_CONTEXT_OPENGL_RESET_NOTIFICATION_STRATEGY_KHR,
             EGL_NO_RESET_NOTIFICATION_KHR);
    OK(eglCreateContext(dpy, GL_ONLY, NULL, no_notification)); /* for ES too, since EGL 1.5 */
    OK(eglBindAPI(EGL_OPENGL_API));
    OK(eglCreateContext(dpy, GL_ONLY, NULL, no_notification));
    OK(eglMakeCurrent(
        dpy, NULL, NULL,
        eglCreateContext(dpy, GL_ONLY, NULL,
                         LIST(EGL_CONTEXT_MAJOR_VERSION_KHR, 3, EGL_CONTEXT_MINOR_VERSION_KHR, 2,
                              EGL_CONTEXT_OPENGL_PROFILE_MASK_KHR,
                              EGL_CONTEXT_OPENGL_CORE_PROFILE_BIT_KHR))));
    CHECK(strstr((const char *)glGetString(GL_VERSION), "Core Profile"));
}

static void use_context_with(const EGLint *attributes)
{
    EGLContext context;
    OK(context = eglCreateContext(dpy, GL_ONLY, NULL, attributes));
    OK(eglMakeCurrent(dpy, NULL, NULL, context));
}

TEST(the_context_attributes_of_egl_1_5_reach_the_context)
{
    enum { FLAGS = 0x821e, FORWARD_COMPATIBLE = 1, DEBUG = 2, ROBUST = 4 }; /* GL_CONTEXT_FLAGS */
#define THREE_TWO EGL_CONTEXT_MAJOR_VERSION, 3, EGL_CONTEXT_MINOR_VERSION, 2
    FAILS(eglCreateContext(dpy, GL_ONLY, NULL, LIST(EGL_CONTEXT_OPENGL_DEBUG, 2)),
          EGL_BAD_ATTRIBUTE);
    FAILS(eglCreateContext(dpy, GL_ONLY, NULL, LIST(EGL_CONTEXT_OPENGL_FORWARD_COMPATIBLE, 1)),
          EGL_BAD_ATTRIBUTE);
    for (int desktop = 0; desktop < 2; desktop++) {
        OK(eglBindAPI(desktop ? EGL_OPENGL_API : EGL_OPENGL_ES_API));
        for (int on = 0; on < 2; on++) {
            use_context_with(LIST(THREE_TWO, EGL_CONTEXT_OPENGL_DEBUG, on));
            EQ(gl_integer(FLAGS), on * DEBUG);
            EGLint strategy = on ? EGL_LOSE_CONTEXT_ON_RESET : EGL_NO_RESET_NOTIFICATION;
            use_context_with(LIST(THREE_TWO, EGL_CONTEXT_OPENGL_ROBUST_ACCESS, on,
                                  EGL_CONTEXT_OPENGL_RESET_NOTIFICATION_STRATEGY, strategy));
            EQ(gl_integer(FLAGS), on * ROBUST);
            EQ(gl_integer(GL_RESET_NOTIFICATION_STRATEGY_EXT),
               on ? GL_LOSE_CONTEXT_ON_RESET_EXT : GL_NO_RESET_NOTIFICATION_EXT);
        }
    }
    use_context_with(LIST(THREE_TWO, EGL_CONTEXT_OPENGL_FORWARD_COMPATIBLE, EGL_TRUE));
    EQ(gl_integer(FLAGS), FORWARD_COMPATIBLE);
}

TEST(context_creation_refuses_bad_arguments)
{
    EGLConfig lock_only = lock_config(SCANOUT_FORMAT_XRGB8888);
    EGLContext first = new_context(GL_ONLY);
    FAILS(eglCreateContext(dpy, MADE_UP, NULL, NULL), EGL_BAD_CONFIG);
    FAILS(eglCreateContext(dpy, lock_only, NULL, NULL), EGL_BAD_CONFIG);
    FAILS(eglCreateContext(dpy, GL_ONLY, MADE_UP, NULL), EGL_BAD_CONTEXT);
    FAILS(eglCreateContext(dpy, GL_ONLY, NULL, LIST(EGL_WIDTH, 1)), EGL_BAD_ATTRIBUTE);
    dpy = headless_display();
    FAILS(eglCreateContext(dpy, GL_ONLY, first, VERSION(2)), EGL_BAD_MATCH);
}

TEST(textures_and_buffers_are_shared_along_a_chain_of_contexts)
{
    EGLSurface surface = new_pbuffer(GL_ONLY);
    EGLContext first = use(surface);
    EGLContext second = eglCreateContext(dpy, GL_ONLY, first, VERSION(2));
    EGLContext third = eglCreateContext(dpy, GL_ONLY, second, VERSION(2));
    GLuint texture = new_texture(), buffer;
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA, 1, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, "\0\xff\0\xff");
    glGenBuffers(1, &buffer);
    glBindBuffer(GL_ARRAY_BUFFER, buffer);
    glBufferData(GL_ARRAY_BUFFER, 12, NULL, GL_STATIC_DRAW);
    use(surface);
    CHECK(!glIsTexture(texture) && !glIsBuffer(buffer));

    OK(eglMakeCurrent(dpy, surface, surface, third));
    glBindTexture(GL_TEXTURE_2D, texture);
    EQ(sampled(0, 0), GREEN);
    glBindBuffer(GL_ARRAY_BUFFER, buffer);
    /* The texture and the buffer outlive their names while a context has them bound. */
    OK(eglMakeCurrent(dpy, surface, surface, first));
    glDeleteTextures(1, &texture);
    glDeleteBuffers(1, &buffer);
    OK(eglMakeCurrent(dpy, surface, surface, third));
    GLint size = 0;
    glGetBufferParameteriv(GL_ARRAY_BUFFER, GL_BUFFER_SIZE, &size);
    CHECK(size == 12 && sampled(0, 0) == GREEN);
}

TEST(context_queries_answer_or_leave_the_value_alone)
{
    EGLContext context = new_context(BOTH);
    EGLSurface surface = new_pbuffer(BOTH);
    EGLint value = UNTOUCHED;
    EQ(context_attribute(context, EGL_CONFIG_ID), config_attribute(BOTH, EGL_CONFIG_ID));
    EQ(context_attribute(context, EGL_RENDER_BUFFER), EGL_NONE);
    OK(eglMakeCurrent(dpy, surface, surface, context));
    EQ(context_attribute(context, EGL_RENDER_BUFFER), EGL_BACK_BUFFER);
    FAILS(eglQueryContext(dpy, context, EGL_WIDTH, &value), EGL_BAD_ATTRIBUTE);
    FAILS(eglQueryContext(dpy, surface, EGL_CONFIG_ID, &value), EGL_BAD_CONTEXT);
    FAILS(eglQueryContext(dpy, context, EGL_CONFIG_ID, NULL), EGL_BAD_PARAMETER);
    EQ(value, UNTOUCHED);
}

TEST(a_context_with_no_config_suits_every_gl_surface)
{
    EGLContext context = new_context(EGL_NO_CONFIG_KHR);
    EGLSurface surfaces[] = {new_pbuffer(GL_ONLY),
                             new_pbuffer(choose(LIST(ES2, EGL_DEPTH_SIZE, 16)))};
    EQ(context_attribute(context, EGL_CONFIG_ID), 0);
    for (int i = 0; i < COUNT(surfaces); i++) {
        OK(eglMakeCurrent(dpy, surfaces[i], surfaces[i], context));
        clear(RED);
        EQ(gl_pixel(0, 0), RED);
    }
}

TEST(surfaces_have_the_buffers_that_their_config_lists)
{
    static const EGLint names[][2] = {
        {EGL_RED_SIZE, GL_RED_BITS},         {EGL_GREEN_SIZE, GL_GREEN_BITS},
        {EGL_ALPHA_SIZE, GL_ALPHA_BITS},     {EGL_DEPTH_SIZE, GL_DEPTH_BITS},
        {EGL_STENCIL_SIZE, GL_STENCIL_BITS}, {EGL_SAMPLES, GL_SAMPLES}};
    EGLConfig configs[MAX_CONFIGS];
    EGLContext context = new_context(EGL_NO_CONFIG_KHR);
    CHECK(count_matches(LIST(EGL_DEPTH_SIZE, 24, EGL_STENCIL_SIZE, 8, EGL_SAMPLES, most_samples())) > 0);
    for (int i = 0, count = choose_all(LIST(ES2, EGL_SURFACE_TYPE, 0), configs); i < count; i++) {
        EGLSurface surface = new_pbuffer(configs[i]);
        OK(eglMakeCurrent(dpy, surface, surface, context));
        for (int n = 0; n < COUNT(names); n++)
            EQ(gl_integer(names[n][1]), config_attribute(configs[i], names[n][0]));
    }
}

TEST(surface_types_that_a_config_lacks_are_a_bad_match)
{
    uint32_t memory;
    EGLNativePixmapType pixmap = pixmap_over(&memory, 1, 1);
    EGLConfig deep = choose(LIST(EGL_RED_SIZE, 10, EGL_SURFACE_TYPE, EGL_PBUFFER_BIT));
    FAILS(eglCreateWindowSurface(dpy, deep, 0, NULL), EGL_BAD_MATCH);
    FAILS(eglSurfaceAttrib(dpy, new_pbuffer(deep), EGL_SWAP_BEHAVIOR, EGL_BUFFER_PRESERVED),
          EGL_BAD_MATCH);
    FAILS(eglCreatePixmapSurface(dpy, BOTH, pixmap, NULL), EGL_BAD_MATCH);
    OK(scanout_pixmap_destroy(pixmap));
}

TEST(gl_functions_are_found_before_any_context_and_work_in_all)
{
    OK(eglTerminate(dpy));
    PFNGLCLEARPROC found = (PFNGLCLEARPROC)eglGetProcAddress("glClear");
    CHECK(found && eglGetProcAddress("glEGLImageTargetTexture2DOES"));
    OK(eglInitialize(dpy, NULL, NULL));
    for (int i = 0; i < 2; i++) {
        use(new_pbuffer(GL_ONLY));
        glClearColor(1, 0, 0, 1);
        found(GL_COLOR_BUFFER_BIT);
        EQ(gl_pixel(0, 0), RED);
        dpy = headless_display();
    }
}

TEST(a_fence_is_signalled_once_the_commands_before_it_are_done)
{
    FAILS(eglCreateSyncKHR(dpy, EGL_SYNC_FENCE_KHR, NULL), EGL_BAD_MATCH);
    use(new_pbuffer(GL_ONLY));
    FAILS(eglCreateSyncKHR(dpy, EGL_SYNC_REUSABLE_KHR, NULL), EGL_BAD_ATTRIBUTE);
    FAILS(eglCreateSyncKHR(dpy, EGL_SYNC_FENCE_KHR, LIST(EGL_WIDTH, 1)), EGL_BAD_ATTRIBUTE);
    clear(RED);
    EGLSyncKHR fence = eglCreateSyncKHR(dpy, EGL_SYNC_FENCE_KHR, NULL);
    FAILS(eglWaitSyncKHR(dpy, fence, 1), EGL_BAD_PARAMETER);
    OK(eglWaitSyncKHR(dpy, fence, 0));
    release();
    EQ(eglClientWaitSyncKHR(dpy, fence, EGL_SYNC_FLUSH_COMMANDS_BIT_KHR, EGL_FOREVER_KHR),
       EGL_CONDITION_SATISFIED_KHR);
    EGLint value, answers[][2] = {{EGL_SYNC_STATUS_KHR, EGL_SIGNALED_KHR},
                                  {EGL_SYNC_TYPE_KHR, EGL_SYNC_FENCE_KHR},
                                  {EGL_SYNC_CONDITION_KHR, EGL_SYNC_PRIOR_COMMANDS_COMPLETE_KHR}};
    for (int i = 0; i < COUNT(answers); i++)
        CHECK(eglGetSyncAttribKHR(dpy, fence, answers[i][0], &value) && value == answers[i][1]);
    FAILS(eglGetSyncAttribKHR(dpy, fence, EGL_WIDTH, &value), EGL_BAD_ATTRIBUTE);
    OK(eglDestroySyncKHR(dpy, fence));
    FAILS(eglClientWaitSyncKHR(dpy, fence, 0, 0), EGL_BAD_PARAMETER);
}

TEST(the_syncs_of_egl_1_5_are_the_fences_of_the_extension)
{
    EGLAttrib value = UNTOUCHED;
    EGLSync sync;
    FAILS(eglCreateSync(dpy, EGL_SYNC_FENCE, NULL), EGL_BAD_MATCH);
    use(new_pbuffer(GL_ONLY));
    FAILS(eglCreateSync(dpy, EGL_WIDTH, NULL), EGL_BAD_PARAMETER);
    FAILS(eglCreateSync(dpy, EGL_SYNC_CL_EVENT, WIDE(EGL_CL_EVENT_HANDLE, 8)), EGL_BAD_PARAMETER);
    FAILS(eglCreateSync(dpy, EGL_SYNC_FENCE, WIDE(EGL_WIDTH, 1)), EGL_BAD_ATTRIBUTE);
    clear(RED);
    OK(sync = eglCreateSync(dpy, EGL_SYNC_FENCE, (EGLAttrib[]){EGL_NONE}));
    FAILS(eglWaitSync(dpy, sync, 1), EGL_BAD_PARAMETER);
    OK(eglWaitSync(dpy, sync, 0));
    EQ(eglClientWaitSync(dpy, sync, EGL_SYNC_FLUSH_COMMANDS_BIT, EGL_FOREVER),
       EGL_CONDITION_SATISFIED);
    FAILS(eglGetSyncAttrib(dpy, sync, EGL_WIDTH, &value), EGL_BAD_ATTRIBUTE);
    FAILS(eglGetSyncAttrib(dpy, sync, EGL_SYNC_STATUS, NULL), EGL_BAD_PARAMETER);
    EQ(value, UNTOUCHED);
    value = -1;
    CHECK(eglGetSyncAttrib(dpy, sync, EGL_SYNC_STATUS, &value) && value == EGL_SIGNALED);
    release();
    FAILS(eglWaitSync(dpy, sync, 0), EGL_BAD_MATCH);
    OK(eglDestroySyncKHR(dpy, sync));
    FAILS(eglDestroySync(dpy, sync), EGL_BAD_PARAMETER);
}
