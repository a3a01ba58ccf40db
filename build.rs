//! With the `gles` feature, generates EGL's and GL's tokens and prototypes from the Khronos registry.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(feature = "gles")]
    khronos::generate();
}

#[cfg(feature = "gles")]
mod khronos {
    use gl_generator::{Api, Cmd, Fallbacks, Profile, Registry};

    const EGL_EXTENSIONS: [&str; 16] = [
        "EGL_ANDROID_native_fence_sync",
        "EGL_EXT_buffer_age",
        "EGL_EXT_create_context_robustness",
        "EGL_EXT_device_enumeration",
        "EGL_EXT_device_query",
        "EGL_EXT_image_dma_buf_import",
        "EGL_EXT_image_dma_buf_import_modifiers",
        "EGL_EXT_pixel_format_float",
        "EGL_EXT_platform_base",
        "EGL_EXT_platform_device",
        "EGL_KHR_create_context",
        "EGL_KHR_fence_sync",
        "EGL_KHR_image_base",
        "EGL_KHR_platform_gbm",
        "EGL_KHR_wait_sync",
        "EGL_MESA_platform_surfaceless",
    ];
    const GL_EXTENSIONS: [&str; 5] = [
        "GL_EXT_robustness",
        "GL_EXT_sRGB_write_control",
        "GL_EXT_texture_format_BGRA8888",
        "GL_OES_EGL_image",
        "GL_OES_EGL_image_external",
    ];

    /// Writes a module of tokens for each API, and a type for each function.
    pub fn generate() {
        let mut code = String::new();
        for (api, version, extensions, token_type) in [
            (Api::Egl, (1, 5), &EGL_EXTENSIONS[..], "i32"),
            (Api::Gles2, (3, 1), &GL_EXTENSIONS[..], "u32"),
        ] {
            let registry = Registry::new(api, version, Profile::Core, Fallbacks::None, extensions);
            let prefix = if api == Api::Egl { "egl" } else { "gl" };
            code += &format!("pub mod {prefix} {{\n");
            // Null handles and 64-bit timeouts are left out.
            for token in registry
                .enums
                .iter()
                .filter(|it| !it.cast && !it.ty.contains("64"))
            {
                code += &format!(
                    "pub const {}: {token_type} = {};\n",
                    token.ident, token.value
                );
            }
            code += "}\n";
            code.extend(registry.cmds.iter().filter_map(|it| prototype(prefix, it)));
        }
        let folder = std::env::var("OUT_DIR").expect("cargo sets OUT_DIR");
        std::fs::write(format!("{folder}/khronos.rs"), code).expect("OUT_DIR is writable");
    }

    /// `None` for a function with a type that [`rust_type`] does not know.
    fn prototype(prefix: &str, function: &Cmd) -> Option<String> {
        let parameters = function.params.iter().map(|it| rust_type(&it.ty));
        let parameters = parameters.collect::<Option<Vec<_>>>()?.join(", ");
        let (name, result) = (&function.proto.ident, rust_type(&function.proto.ty)?);
        let result = if result == "()" {
            String::new()
        } else {
            format!(" -> {result}")
        };
        Some(format!(
            "pub(super) type {prefix}{name} = unsafe extern \"C\" fn({parameters}){result};\n"
        ))
    }

    /// `EGLenum` becomes `i32`, like the attribute lists that hold the same tokens.
    fn rust_type(registry_type: &str) -> Option<String> {
        let pointers = &registry_type[..registry_type.rfind(' ').map_or(0, |at| at + 1)];
        let base = match registry_type.rsplit([' ', ':']).next()? {
            "EGLDisplay" | "EGLConfig" | "EGLContext" | "EGLSurface" => "DriverHandle",
            "EGLImageKHR" | "EGLSyncKHR" | "GLeglImageOES" => "DriverHandle",
            "EGLint" | "EGLenum" | "GLint" | "GLsizei" => "i32",
            "EGLBoolean" | "GLenum" | "GLuint" | "GLbitfield" => "u32",
            "EGLTimeKHR" | "EGLuint64KHR" => "u64",
            "EGLAttrib" | "GLsizeiptr" => "isize",
            "EGLClientBuffer" | "EGLDeviceEXT" => "*mut c_void",
            "GLboolean" => "u8",
            "GLfloat" => "f32",
            "GLchar" | "GLubyte" => "c_char",
            same @ ("()" | "c_void" | "c_char") => same,
            _ => return None,
        };
        Some(format!("{pointers}{base}"))
    }
}
