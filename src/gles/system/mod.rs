//! The system's libEGL: finding it, loading it, and the entry points that we call.

pub(super) mod egl;
pub(super) mod gl;

use std::ffi::{CStr, OsStr, c_char, c_void};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use nix::libc;

use self::egl::Handle;

/// Declares a table of C functions and the `load` that fills it, or names the one it misses.
macro_rules! functions {
    ($(#[$doc:meta])* $table:ident { $($field:ident = $symbol:literal ($($argument:ty),*) $(-> $result:ty)?;)* }) => {
        $(#[$doc])*
        pub(in crate::gles) struct $table {
            $(pub $field: unsafe extern "C" fn($($argument),*) $(-> $result)?,)*
        }

        impl $table {
            /// # Safety
            /// `find` gives null, or the function of that name as Khronos declares it.
            pub(super) unsafe fn load(
                find: &dyn Fn(&std::ffi::CStr) -> *const std::ffi::c_void,
            ) -> Result<Self, String> {
                Ok(Self {
                    $($field: {
                        type Function = unsafe extern "C" fn($($argument),*) $(-> $result)?;
                        // SAFETY: by the caller's promise; null becomes `None`.
                        let function = unsafe {
                            std::mem::transmute::<*const std::ffi::c_void, Option<Function>>(find($symbol))
                        };
                        function.ok_or_else(|| format!("it lacks {:?}", $symbol))?
                    },)*
                })
            }
        }
    };
}
use functions;

/// A symbol that only our own libEGL exports.
const OUR_SYMBOL: &CStr = c"scanout_error_message";

/// The system's library. It is never unloaded, since drivers leave threads and exit handlers.
pub(super) struct Library {
    pub egl: egl::Core,
    pub platforms: egl::Platforms,
    pub images: Option<egl::Images>,
    pub fences: Option<egl::Fences>,
    pub server_wait: Option<egl::ServerWait>,
    pub gl: gl::Gl,
    pub levels: Option<gl::Levels>,
    pub client_extensions: String,
}

static LIBRARY: OnceLock<Result<Library, String>> = OnceLock::new();

impl Library {
    /// Loads the library on first use, or says why there is none.
    pub fn get() -> Result<&'static Self, &'static str> {
        LIBRARY.get_or_init(search).as_ref().map_err(String::as_str)
    }

    pub fn proc_address(&self, name: &CStr) -> *const c_void {
        // SAFETY: `name` is a C string.
        unsafe { (self.egl.get_proc_address)(name.as_ptr()) }
    }

    fn open(path: &Path) -> Result<Self, String> {
        // SAFETY: a libEGL in a system folder is as trusted as the C library beside it.
        let library = unsafe { libloading::Library::new(path) }.map_err(|error| {
            std::error::Error::source(&error).map_or(error.to_string(), ToString::to_string)
        })?;
        let library = std::mem::ManuallyDrop::new(library);
        let exported = |name: &CStr| {
            // SAFETY: the symbol is only taken as an address.
            unsafe { library.get::<*const c_void>(name.to_bytes_with_nul()) }
                .map_or(std::ptr::null(), |symbol| *symbol)
        };
        if !exported(OUR_SYMBOL).is_null() {
            return Err("it is scanout's own library".into());
        }
        // SAFETY: a libEGL exports the core functions, and its eglGetProcAddress gives the rest.
        unsafe {
            let egl = egl::Core::load(&exported)?;
            let client_extensions = text((egl.query_string)(Handle::NONE, egl::EXTENSIONS));
            let get_proc_address = egl.get_proc_address;
            let find = |name: &CStr| get_proc_address(name.as_ptr());
            Ok(Self {
                platforms: egl::Platforms::load(&find)?,
                images: egl::Images::load(&find).ok(),
                fences: egl::Fences::load(&find).ok(),
                server_wait: egl::ServerWait::load(&find).ok(),
                gl: gl::Gl::load(&find)?,
                levels: gl::Levels::load(&find).ok(),
                egl,
                client_extensions,
            })
        }
    }
}

/// Tries absolute paths only: by its bare name, libEGL.so.1 would be ourselves.
fn search() -> Result<Library, String> {
    let neighbours = [c"gbm_create_device", c"gnu_get_libc_version"];
    let usual = ["/usr/local/lib", "/usr/lib64", "/usr/lib"];
    let mut reason = None;
    for folder in neighbours
        .into_iter()
        .filter_map(folder_of)
        .chain(usual.map(PathBuf::from))
    {
        let path = folder.join("libEGL.so.1");
        if path.exists() {
            match Library::open(&path) {
                Ok(library) => return Ok(library),
                Err(cause) => reason.get_or_insert(format!("{path:?} is unusable: {cause}")),
            };
        }
    }
    Err(reason.unwrap_or_else(|| "the system has no libEGL.so.1".into()))
}

/// The folder of the loaded library that defines `symbol`.
fn folder_of(symbol: &CStr) -> Option<PathBuf> {
    // SAFETY: `Dl_info` is plain pointers, and a successful `dladdr` points `dli_fname` at a C
    // string of a library that stays loaded.
    let file = unsafe {
        let address = libc::dlsym(libc::RTLD_DEFAULT, symbol.as_ptr());
        let mut info = std::mem::zeroed::<libc::Dl_info>();
        if address.is_null() || libc::dladdr(address, &mut info) == 0 || info.dli_fname.is_null() {
            return None;
        }
        CStr::from_ptr(info.dli_fname)
    };
    let folder = Path::new(OsStr::from_bytes(file.to_bytes())).parent()?;
    folder.is_absolute().then(|| folder.to_owned())
}

/// Copies a string of the driver's.
///
/// # Safety
/// `string` is null or a C string.
pub(super) unsafe fn text(string: *const c_char) -> String {
    if string.is_null() {
        return String::new();
    }
    // SAFETY: by the caller's promise.
    unsafe { CStr::from_ptr(string) }
        .to_string_lossy()
        .into_owned()
}

/// Whether an extension string holds `name`.
pub(super) fn lists(extensions: &str, name: &str) -> bool {
    extensions.split(' ').any(|word| word == name)
}
