//! Generates EGL's tokens from the Khronos registry, and links the library so that it can stand in
//! for the system's libEGL.

use gl_generator::{Api, Fallbacks, Profile, Registry};

/// The extensions whose tokens EGL 1.5 lacks.
const EXTENSIONS: [&str; 12] = [
    "EGL_ANDROID_native_fence_sync",
    "EGL_EXT_buffer_age",
    "EGL_EXT_create_context_robustness",
    "EGL_EXT_device_query",
    "EGL_EXT_image_dma_buf_import",
    "EGL_EXT_image_dma_buf_import_modifiers",
    "EGL_EXT_pixel_format_float",
    "EGL_KHR_create_context",
    "EGL_KHR_create_context_no_error",
    "EGL_KHR_debug",
    "EGL_KHR_image_pixmap",
    "EGL_KHR_lock_surface3",
];

fn write_tokens() {
    let registry = Registry::new(Api::Egl, (1, 5), Profile::Core, Fallbacks::None, EXTENSIONS);
    let (mut code, mut names) = (String::new(), String::new());
    for token in &registry.enums {
        // Null handles and 64-bit timeouts are left out.
        if !token.ty.contains("64") && (!token.cast || token.ty == "EGLint") {
            code += &format!("pub(crate) const {}: Int = {};\n", token.ident, token.value);
        }
        // Below 0x3000 are bits and booleans, whose numbers many tokens share.
        if let Some(hex) = token.value.strip_prefix("0x3").filter(|it| it.len() == 3)
            && !names.contains(&format!(" {hex}"))
        {
            names += &format!(" {hex}{}", token.ident);
        }
    }
    code += &format!("const NAMES: &str = {names:?};\n");
    let folder = std::env::var("OUT_DIR").expect("cargo sets OUT_DIR");
    std::fs::write(format!("{folder}/tokens.rs"), code).expect("OUT_DIR is writable");
}

fn main() {
    write_tokens();
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-changed=rarely_run.ld");
    println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libEGL.so.1");
    // The system's libEGL shares the process and exports the same names, so bind our calls to our own.
    println!("cargo::rustc-cdylib-link-arg=-Wl,-Bsymbolic");
    // Service threads and exit handlers run our code, so dlclose must not unmap it.
    println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");
}
