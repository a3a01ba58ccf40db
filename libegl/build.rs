//! Generates EGL's tokens from the Khronos registry, and links the library so that it can stand in
//! for the system's libEGL.

use std::env;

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
    write("tokens.rs", &code);
}

fn write(file: &str, code: &str) {
    let folder = env::var("OUT_DIR").expect("cargo sets OUT_DIR");
    std::fs::write(format!("{folder}/{file}"), code).expect("OUT_DIR is writable");
}

/// Sends the shared library's calls of the functions in deferred.symbols to the stubs in src/deferred/.
/// A target that has no stubs is linked to the libraries as usual.
fn defer_libraries() {
    println!("cargo::rustc-check-cfg=cfg(defers_libraries)");
    let has_libraries = ["SEAT", "INPUT", "GLES"]
        .iter()
        .any(|feature| env::var_os(format!("CARGO_FEATURE_{feature}")).is_some());
    let target = env::var("TARGET").expect("cargo sets TARGET");
    let has_stubs = match target.split('-').next() {
        Some("x86_64" | "aarch64") => true,
        Some("armv7") => target.ends_with("hf"),
        _ => false,
    };
    if !(has_libraries && has_stubs) {
        return;
    }
    let lines = include_str!("deferred.symbols").lines();
    let names: Vec<&str> = lines.filter(|line| !line.starts_with('#')).collect();
    for name in &names {
        println!("cargo::rustc-cdylib-link-arg=-Wl,--wrap={name}");
    }
    println!("cargo::rustc-cfg=defers_libraries");
    println!("cargo::rustc-env=DEFERRED_FUNCTIONS={}", names.join(","));
    write(
        "deferred.rs",
        &format!("static FUNCTIONS: &[&str] = &{names:?};"),
    );
}

fn main() {
    write_tokens();
    defer_libraries();
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-changed=rarely_run.ld");
    println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libEGL.so.1");
    // The system's libEGL shares the process and exports the same names, so bind our calls to our own.
    println!("cargo::rustc-cdylib-link-arg=-Wl,-Bsymbolic");
    // Service threads and exit handlers run our code, so dlclose must not unmap it.
    println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");
}
