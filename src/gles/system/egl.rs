//! The EGL functions and tokens that we use.

pub(in crate::gles) use super::khronos::DriverHandle;
pub use super::khronos::egl::*;
use super::table::functions;

functions! {
    /// EGL 1.4.
    Core {
        eglBindAPI eglCreateContext eglCreatePbufferSurface eglGetCurrentContext
        eglGetCurrentDisplay eglGetCurrentSurface eglDestroyContext eglDestroySurface
        eglGetConfigAttrib eglGetConfigs eglGetError eglInitialize eglMakeCurrent eglQueryAPI
        eglQueryString eglQuerySurface eglSwapBuffers eglTerminate
    }
    /// EGL_EXT_platform_base.
    Platforms { eglGetPlatformDisplayEXT eglCreatePlatformWindowSurfaceEXT }
    /// EGL_KHR_image_base and GL_OES_EGL_image.
    Images { eglCreateImageKHR eglDestroyImageKHR glEGLImageTargetTexture2DOES }
    /// EGL_KHR_fence_sync.
    Fences { eglCreateSyncKHR eglDestroySyncKHR eglClientWaitSyncKHR }
    /// EGL_KHR_wait_sync.
    ServerWait { eglWaitSyncKHR }
    /// EGL_ANDROID_native_fence_sync.
    NativeFences { eglDupNativeFenceFDANDROID }
    /// EGL_EXT_image_dma_buf_import_modifiers.
    DmaBufQueries { eglQueryDmaBufFormatsEXT eglQueryDmaBufModifiersEXT }
    /// EGL_EXT_device_query.
    Devices { eglQueryDisplayAttribEXT }
    /// EGL_EXT_device_enumeration.
    DeviceList { eglQueryDevicesEXT }
}

/// The attribute that holds each dma-buf plane's descriptor.
pub const DMA_BUF_FDS: [i32; 4] = [
    DMA_BUF_PLANE0_FD_EXT,
    DMA_BUF_PLANE1_FD_EXT,
    DMA_BUF_PLANE2_FD_EXT,
    DMA_BUF_PLANE3_FD_EXT,
];

/// Copies an attribute list and ends it with EGL_NONE. A last name without a value is dropped.
pub(in crate::gles) fn terminated(pairs: &[i32]) -> Vec<i32> {
    [&pairs[..pairs.len() & !1], &[NONE]].concat()
}
