//! eglQueryString (EGL 1.4 §3.3).

use std::ffi::{CStr, CString};
use std::sync::Mutex;

use crate::connection::Connection;
use crate::failure::{Result, failure};
use crate::mutex::locked;
use crate::tokens::{
    CLIENT_APIS, EXTENSIONS, Int, Named, OPENGL_API, OPENGL_ES_API, VENDOR, VERSION,
};
use crate::{context, system};

const CLIENT: [&str; 5] = [
    "EGL_EXT_client_extensions",
    "EGL_EXT_platform_base",
    "EGL_KHR_client_get_all_proc_addresses",
    "EGL_KHR_debug",
    "EGL_SCANOUT_platform",
];

const ALWAYS: [&str; 9] = [
    "EGL_EXT_buffer_age",
    "EGL_EXT_swap_buffers_with_damage",
    "EGL_KHR_get_all_proc_addresses",
    "EGL_KHR_lock_surface",
    "EGL_KHR_lock_surface2",
    "EGL_KHR_lock_surface3",
    "EGL_KHR_partial_update",
    "EGL_KHR_swap_buffers_with_damage",
    "EGL_SCANOUT_lock_damage",
];

/// The extensions that are offered only if the GL driver supports them.
const WITH_DRIVER: [&str; 18] = [
    "EGL_ANDROID_native_fence_sync",
    "EGL_EXT_create_context_robustness",
    "EGL_EXT_image_dma_buf_import",
    "EGL_EXT_image_dma_buf_import_modifiers",
    "EGL_EXT_pixel_format_float",
    "EGL_KHR_create_context",
    "EGL_KHR_create_context_no_error",
    "EGL_KHR_fence_sync",
    "EGL_KHR_gl_colorspace",
    "EGL_KHR_gl_renderbuffer_image",
    "EGL_KHR_gl_texture_2D_image",
    "EGL_KHR_gl_texture_cubemap_image",
    "EGL_KHR_image_base",
    "EGL_KHR_image_pixmap",
    "EGL_KHR_no_config_context",
    "EGL_KHR_surfaceless_context",
    "EGL_KHR_wait_sync",
    "EGL_MESA_unsynchronized_image",
];

/// Joins `words` into a string that is never freed, since EGL's strings outlast eglTerminate. Each
/// distinct string is stored once.
fn intern<'a>(words: impl IntoIterator<Item = &'a str>) -> &'static CStr {
    static KEPT: Mutex<Vec<&'static CStr>> = Mutex::new(Vec::new());
    let text = CString::new(Vec::from_iter(words).join(" ")).unwrap_or_default();
    let mut kept = locked(&KEPT);
    let known = kept.iter().copied().find(|&it| *it == *text);
    known.unwrap_or_else(|| {
        let text = &*Box::leak(text.into_boxed_c_str());
        kept.push(text);
        text
    })
}

pub(crate) fn version() -> &'static CStr {
    intern(["1.5 scanout", env!("CARGO_PKG_VERSION")])
}

/// Our client extensions and the system's. We forward the system's platforms and devices, so its
/// extensions work too.
pub(crate) fn client_extensions() -> &'static CStr {
    let theirs = system::client_extensions().split_whitespace();
    intern(theirs.filter(|it| !CLIENT.contains(it)).chain(CLIENT))
}

pub(crate) fn query(connection: &Connection, name: Int) -> Result<&'static CStr> {
    Ok(match name {
        VENDOR => c"scanout",
        VERSION => version(),
        EXTENSIONS => {
            let offered = |name: &&str| connection.backend.driver_with(name).is_some();
            intern(
                ALWAYS
                    .into_iter()
                    .chain(WITH_DRIVER.into_iter().filter(offered)),
            )
        }
        CLIENT_APIS => {
            let types = connection.backend.renderable_types();
            let name = |(api, name)| (types & context::bits_of(api) != 0).then_some(name);
            let apis = [(OPENGL_API, "OpenGL"), (OPENGL_ES_API, "OpenGL_ES")];
            intern(apis.into_iter().filter_map(name))
        }
        _ => {
            return Err(failure!(
                BAD_PARAMETER,
                "{} is not the name of a string",
                Named(name)
            ));
        }
    })
}
