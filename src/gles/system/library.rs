//! The functions of the system's driver that we render with.

use std::ffi::{CStr, c_void};
use std::ptr;
use std::sync::OnceLock;

use super::egl::{self, DriverHandle};
use super::gl;
use super::loader::SystemEgl;
use super::strings::{Extensions, text};

pub(in crate::gles) struct Library {
    pub egl: egl::Core,
    pub platforms: egl::Platforms,
    pub images: Option<egl::Images>,
    pub dma_bufs: Option<egl::DmaBufQueries>,
    pub fences: Option<egl::Fences>,
    pub native_fences: Option<egl::NativeFences>,
    pub server_wait: Option<egl::ServerWait>,
    pub devices: Option<egl::Devices>,
    device_list: Option<egl::DeviceList>,
    pub gl: gl::Gl,
    pub robustness: Option<gl::Robustness>,
    pub levels: Option<gl::Levels>,
    client_extensions: Extensions,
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

    pub fn has_client_extension(&self, name: &str) -> bool {
        self.client_extensions.has(name)
    }

    /// The first EGLDeviceEXT that the driver lists.
    pub fn first_device(&self) -> Option<*mut c_void> {
        let (list, mut device, mut count) = (self.device_list.as_ref()?, ptr::null_mut(), 0);
        // SAFETY: there is room for the one device that is asked for.
        let is_listed = unsafe { (list.eglQueryDevicesEXT)(1, &mut device, &mut count) } != 0;
        (is_listed && count == 1).then_some(device)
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
                device_list: egl::DeviceList::load(&find).ok(),
                gl: gl::Gl::load(&find)?,
                robustness: gl::Robustness::load(&find).ok(),
                levels: gl::Levels::load(&find).ok(),
                client_extensions: Extensions::new(&text((egl.eglQueryString)(
                    DriverHandle::NONE,
                    egl::EXTENSIONS,
                ))),
                egl,
            })
        }
    }
}
