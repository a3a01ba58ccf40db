//! The functions of the system's driver that we render with.

use std::ffi::CStr;
use std::sync::OnceLock;

use super::egl::{self, DriverHandle};
use super::gl;
use super::loader::SystemEgl;
use super::strings::text;

pub(in crate::gles) struct Library {
    pub egl: egl::Core,
    pub platforms: egl::Platforms,
    pub images: Option<egl::Images>,
    pub dma_bufs: Option<egl::DmaBufQueries>,
    pub fences: Option<egl::Fences>,
    pub native_fences: Option<egl::NativeFences>,
    pub server_wait: Option<egl::ServerWait>,
    pub devices: Option<egl::Devices>,
    pub gl: gl::Gl,
    pub levels: Option<gl::Levels>,
    pub client_extensions: String,
}

impl Library {
    /// Loads the driver on first use. The error says why there is no usable driver.
    pub fn get() -> Result<&'static Self, &'static str> {
        static LIBRARY: OnceLock<Result<Library, String>> = OnceLock::new();
        let system = SystemEgl::get()?;
        let load = || {
            Self::load(system).map_err(|cause| format!("the system's libEGL is unusable: {cause}"))
        };
        LIBRARY.get_or_init(load).as_ref().map_err(String::as_str)
    }

    fn load(system: &SystemEgl) -> Result<Self, String> {
        let find = |name: &CStr| system.proc_address(name);
        // SAFETY: a libEGL gives each function as Khronos declares it.
        unsafe {
            let egl = egl::Core::load(&|name| system.function(name))?;
            Ok(Self {
                platforms: egl::Platforms::load(&find)?,
                images: egl::Images::load(&find).ok(),
                dma_bufs: egl::DmaBufQueries::load(&find).ok(),
                fences: egl::Fences::load(&find).ok(),
                native_fences: egl::NativeFences::load(&find).ok(),
                server_wait: egl::ServerWait::load(&find).ok(),
                devices: egl::Devices::load(&find).ok(),
                gl: gl::Gl::load(&find)?,
                levels: gl::Levels::load(&find).ok(),
                client_extensions: text((egl.eglQueryString)(DriverHandle::NONE, egl::EXTENSIONS)),
                egl,
            })
        }
    }
}
