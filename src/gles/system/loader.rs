//! Finds the system's libEGL.so.1, which has the same name as ours.

use std::ffi::{CStr, OsStr, c_char, c_void};
use std::mem::ManuallyDrop;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use nix::libc;

/// A symbol that only our own libEGL exports.
const OUR_SYMBOL: &CStr = c"scanout_error_message";

/// The system's library. It is never unloaded, since drivers leave threads and exit handlers.
pub(in crate::gles) struct SystemEgl {
    library: ManuallyDrop<libloading::Library>,
    get_proc_address: unsafe extern "C" fn(*const c_char) -> *const c_void,
}

impl SystemEgl {
    /// Loads the library on first use. The error says why there is no usable library.
    pub fn get() -> Result<&'static Self, &'static str> {
        static LOADED: OnceLock<Result<SystemEgl, String>> = OnceLock::new();
        LOADED.get_or_init(search).as_ref().map_err(String::as_str)
    }

    /// Calls the library's eglGetProcAddress.
    pub fn proc_address(&self, name: &CStr) -> *const c_void {
        // SAFETY: `name` is a C string.
        unsafe { (self.get_proc_address)(name.as_ptr()) }
    }

    /// Looks an EGL function up among the library's symbols, and then with eglGetProcAddress.
    /// Before EGL 1.5, eglGetProcAddress need not know the core functions.
    pub fn function(&self, name: &CStr) -> *const c_void {
        // SAFETY: the symbol is only taken as an address.
        unsafe { self.library.get::<*const c_void>(name.to_bytes_with_nul()) }
            .map_or_else(|_| self.proc_address(name), |symbol| *symbol)
    }

    fn open(path: &Path) -> Result<Self, String> {
        let cause = |error: libloading::Error| {
            std::error::Error::source(&error).map_or(error.to_string(), ToString::to_string)
        };
        // SAFETY: a libEGL in a system folder is as trusted as the C library beside it. Its
        // eglGetProcAddress is as Khronos declares it, and our own symbol is not called.
        unsafe {
            let library = ManuallyDrop::new(libloading::Library::new(path).map_err(cause)?);
            if library
                .get::<*const c_void>(OUR_SYMBOL.to_bytes_with_nul())
                .is_ok()
            {
                return Err("it is scanout's own library".into());
            }
            let get_proc_address = *library.get(b"eglGetProcAddress\0").map_err(cause)?;
            Ok(Self {
                library,
                get_proc_address,
            })
        }
    }
}

/// Tries absolute paths only, because the bare name libEGL.so.1 would find our own library.
fn search() -> Result<SystemEgl, String> {
    // Our libEGL may not have loaded libgbm yet. Its symbols become global, as if the program were linked to it.
    // SAFETY: the name is a C string. The library stays loaded.
    let gbm = unsafe { libc::dlopen(c"libgbm.so.1".as_ptr(), libc::RTLD_LAZY | libc::RTLD_GLOBAL) };
    let neighbours = [
        (gbm, c"gbm_create_device"),
        (libc::RTLD_DEFAULT, c"gnu_get_libc_version"),
    ];
    let usual = ["/usr/local/lib", "/usr/lib64", "/usr/lib"];
    let mut reason = None;
    for folder in neighbours
        .into_iter()
        .filter_map(|(library, symbol)| folder_of(library, symbol))
        .chain(usual.map(PathBuf::from))
    {
        let path = folder.join("libEGL.so.1");
        if path.exists() {
            match SystemEgl::open(&path) {
                Ok(library) => return Ok(library),
                Err(cause) => reason.get_or_insert(format!("{path:?} is unusable: {cause}")),
            };
        }
    }
    Err(reason.unwrap_or_else(|| "the system has no libEGL.so.1".into()))
}

/// The folder of the file that defines `symbol`. `library` is a handle for `dlsym`.
fn folder_of(library: *mut c_void, symbol: &CStr) -> Option<PathBuf> {
    // SAFETY: `Dl_info` is plain pointers, and a successful `dladdr` points `dli_fname` at a C
    // string of a library that stays loaded.
    let file = unsafe {
        let address = libc::dlsym(library, symbol.as_ptr());
        let mut info = std::mem::zeroed::<libc::Dl_info>();
        if address.is_null() || libc::dladdr(address, &mut info) == 0 || info.dli_fname.is_null() {
            return None;
        }
        CStr::from_ptr(info.dli_fname)
    };
    let folder = Path::new(OsStr::from_bytes(file.to_bytes())).parent()?;
    folder.is_absolute().then(|| folder.to_owned())
}

/// Whether a library that the program has loaded exports the GL function `symbol`. If so, the
/// program can call that function without eglGetProcAddress.
pub(in crate::gles) fn gl_library_exports(symbol: &CStr) -> bool {
    // SAFETY: the names are C strings, nothing new is loaded, and no address is used.
    unsafe {
        let exports = |name: &CStr| {
            let library = libc::dlopen(name.as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD);
            if library.is_null() {
                return false;
            }
            let found = !libc::dlsym(library, symbol.as_ptr()).is_null();
            libc::dlclose(library);
            found
        };
        !libc::dlsym(libc::RTLD_DEFAULT, symbol.as_ptr()).is_null()
            || [c"libGL.so.1", c"libGLESv2.so.2", c"libGLESv1_CM.so.1"]
                .into_iter()
                .any(exports)
    }
}
