//! The EGL functions and tokens that we use.

use std::ffi::{c_char, c_void};

use super::table::functions;

/// A display, config, context, surface, image or fence of the system's driver.
#[repr(transparent)]
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::gles) struct DriverHandle(pub *mut c_void);

// SAFETY: EGL's handles are names that any thread may use; we never dereference them.
unsafe impl Send for DriverHandle {}
// SAFETY: as above.
unsafe impl Sync for DriverHandle {}

impl DriverHandle {
    pub const NONE: Self = Self(std::ptr::null_mut());
}

functions! {
    /// EGL 1.4.
    Core {
        bind_api = c"eglBindAPI"(u32) -> u32;
        create_context = c"eglCreateContext"(DriverHandle, DriverHandle, DriverHandle, *const i32) -> DriverHandle;
        create_pbuffer = c"eglCreatePbufferSurface"(DriverHandle, DriverHandle, *const i32) -> DriverHandle;
        current_context = c"eglGetCurrentContext"() -> DriverHandle;
        current_display = c"eglGetCurrentDisplay"() -> DriverHandle;
        current_surface = c"eglGetCurrentSurface"(i32) -> DriverHandle;
        destroy_context = c"eglDestroyContext"(DriverHandle, DriverHandle) -> u32;
        destroy_surface = c"eglDestroySurface"(DriverHandle, DriverHandle) -> u32;
        get_config_attrib = c"eglGetConfigAttrib"(DriverHandle, DriverHandle, i32, *mut i32) -> u32;
        get_configs = c"eglGetConfigs"(DriverHandle, *mut DriverHandle, i32, *mut i32) -> u32;
        get_error = c"eglGetError"() -> i32;
        initialize = c"eglInitialize"(DriverHandle, *mut i32, *mut i32) -> u32;
        make_current = c"eglMakeCurrent"(DriverHandle, DriverHandle, DriverHandle, DriverHandle) -> u32;
        query_api = c"eglQueryAPI"() -> u32;
        query_string = c"eglQueryString"(DriverHandle, i32) -> *const c_char;
        query_surface = c"eglQuerySurface"(DriverHandle, DriverHandle, i32, *mut i32) -> u32;
        swap_buffers = c"eglSwapBuffers"(DriverHandle, DriverHandle) -> u32;
        terminate = c"eglTerminate"(DriverHandle) -> u32;
    }
}

functions! {
    /// EGL_EXT_platform_base.
    Platforms {
        get_display = c"eglGetPlatformDisplayEXT"(u32, *mut c_void, *const i32) -> DriverHandle;
        create_window = c"eglCreatePlatformWindowSurfaceEXT"(DriverHandle, DriverHandle, *mut c_void, *const i32) -> DriverHandle;
    }
}

functions! {
    /// EGL_KHR_image_base and GL_OES_EGL_image.
    Images {
        create = c"eglCreateImageKHR"(DriverHandle, DriverHandle, u32, *mut c_void, *const i32) -> DriverHandle;
        destroy = c"eglDestroyImageKHR"(DriverHandle, DriverHandle) -> u32;
        target_texture = c"glEGLImageTargetTexture2DOES"(u32, DriverHandle);
    }
}

functions! {
    /// EGL_KHR_fence_sync.
    Fences {
        create = c"eglCreateSyncKHR"(DriverHandle, u32, *const i32) -> DriverHandle;
        destroy = c"eglDestroySyncKHR"(DriverHandle, DriverHandle) -> u32;
        wait = c"eglClientWaitSyncKHR"(DriverHandle, DriverHandle, i32, u64) -> i32;
    }
}

functions! {
    /// EGL_KHR_wait_sync.
    ServerWait {
        wait = c"eglWaitSyncKHR"(DriverHandle, DriverHandle, i32) -> i32;
    }
}

functions! {
    /// EGL_ANDROID_native_fence_sync.
    NativeFences {
        dup_fd = c"eglDupNativeFenceFDANDROID"(DriverHandle, DriverHandle) -> i32;
    }
}

functions! {
    /// EGL_EXT_image_dma_buf_import_modifiers.
    DmaBufQueries {
        formats = c"eglQueryDmaBufFormatsEXT"(DriverHandle, i32, *mut i32, *mut i32) -> u32;
        modifiers = c"eglQueryDmaBufModifiersEXT"(DriverHandle, i32, i32, *mut u64, *mut u32, *mut i32) -> u32;
    }
}

functions! {
    /// EGL_EXT_device_query.
    Devices {
        query_display = c"eglQueryDisplayAttribEXT"(DriverHandle, i32, *mut isize) -> u32;
    }
}

pub const SUCCESS: i32 = 0x3000;
pub const BAD_ACCESS: i32 = 0x3002;
pub const BAD_ALLOC: i32 = 0x3003;
pub const BAD_ATTRIBUTE: i32 = 0x3004;
pub const BAD_CONFIG: i32 = 0x3005;
pub const BAD_MATCH: i32 = 0x3009;
pub const BAD_PARAMETER: i32 = 0x300C;
pub const CONTEXT_LOST: i32 = 0x300E;

pub const ALPHA_SIZE: i32 = 0x3021;
pub const BLUE_SIZE: i32 = 0x3022;
pub const GREEN_SIZE: i32 = 0x3023;
pub const RED_SIZE: i32 = 0x3024;
pub const DEPTH_SIZE: i32 = 0x3025;
pub const STENCIL_SIZE: i32 = 0x3026;
pub const CONFIG_CAVEAT: i32 = 0x3027;
pub const NATIVE_VISUAL_ID: i32 = 0x302E;
pub const SAMPLES: i32 = 0x3031;
pub const SURFACE_TYPE: i32 = 0x3033;
pub const NONE: i32 = 0x3038;
pub const RENDERABLE_TYPE: i32 = 0x3040;
pub const CONFORMANT: i32 = 0x3042;
pub const COLOR_COMPONENT_TYPE: i32 = 0x3339;
pub const COLOR_COMPONENT_TYPE_FLOAT: i32 = 0x333B;

pub const PBUFFER_BIT: i32 = 0x1;
pub const WINDOW_BIT: i32 = 0x4;
pub const OPENGL_ES_BIT: i32 = 0x1;
pub const OPENGL_ES2_BIT: i32 = 0x4;
pub const OPENGL_BIT: i32 = 0x8;
pub const OPENGL_ES3_BIT: i32 = 0x40;

pub const EXTENSIONS: i32 = 0x3055;
pub const HEIGHT: i32 = 0x3056;
pub const WIDTH: i32 = 0x3057;
pub const DRAW: i32 = 0x3059;
pub const READ: i32 = 0x305A;
pub const BUFFER_AGE: i32 = 0x313D;
pub const GL_COLORSPACE: i32 = 0x309D;
pub const GL_COLORSPACE_SRGB: i32 = 0x3089;
pub const DEVICE: i32 = 0x322C;

pub const OPENGL_ES_API: u32 = 0x30A0;
pub const OPENGL_API: u32 = 0x30A2;
pub const CONTEXT_MAJOR_VERSION: i32 = 0x3098;
pub const CONTEXT_MINOR_VERSION: i32 = 0x30FB;
pub const CONTEXT_FLAGS: i32 = 0x30FC;
pub const CONTEXT_PROFILE_MASK: i32 = 0x30FD;
pub const CONTEXT_DEBUG_BIT: i32 = 0x1;
pub const CORE_PROFILE_BIT: i32 = 0x1;
pub const COMPATIBILITY_PROFILE_BIT: i32 = 0x2;

pub const PLATFORM_GBM: u32 = 0x31D7;
pub const PLATFORM_SURFACELESS: u32 = 0x31DD;

pub const GL_TEXTURE_2D: u32 = 0x30B1;
pub const GL_RENDERBUFFER: u32 = 0x30B9;
pub const IMAGE_PRESERVED: i32 = 0x30D2;
pub const LINUX_DMA_BUF: u32 = 0x3270;
pub const LINUX_DRM_FOURCC: i32 = 0x3271;
pub const DMA_BUF_PLANE0_FD: i32 = 0x3272;
pub const DMA_BUF_FDS: [i32; 4] = [DMA_BUF_PLANE0_FD, 0x3275, 0x3278, 0x3440];
pub const DMA_BUF_PLANE0_OFFSET: i32 = 0x3273;
pub const DMA_BUF_PLANE0_PITCH: i32 = 0x3274;
pub const DMA_BUF_PLANE0_MODIFIER_LO: i32 = 0x3443;
pub const YUV_COLOR_SPACE_HINT: i32 = 0x327B;
pub const SAMPLE_RANGE_HINT: i32 = 0x327C;
pub const ITU_REC601: i32 = 0x327F;
pub const ITU_REC709: i32 = 0x3280;
pub const YUV_FULL_RANGE: i32 = 0x3282;
pub const YUV_NARROW_RANGE: i32 = 0x3283;

pub const SYNC_FENCE: u32 = 0x30F9;
pub const SYNC_NATIVE_FENCE: u32 = 0x3144;
pub const SYNC_NATIVE_FENCE_FD: i32 = 0x3145;
pub const SYNC_FLUSH_COMMANDS_BIT: i32 = 0x1;
pub const TIMEOUT_EXPIRED: i32 = 0x30F5;
pub const CONDITION_SATISFIED: i32 = 0x30F6;

/// Whole attribute pairs with the terminator that the driver looks for.
pub(in crate::gles) fn terminated(pairs: &[i32]) -> Vec<i32> {
    [&pairs[..pairs.len() & !1], &[NONE]].concat()
}
