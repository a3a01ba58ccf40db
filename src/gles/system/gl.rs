//! The GL functions and tokens that we use.

use std::ffi::{c_char, c_void};

use super::table::functions;

functions! {
    /// OpenGL ES 2. Each acts on the calling thread's current context.
    Gl {
        attach_shader = c"glAttachShader"(u32, u32);
        bind_attrib_location = c"glBindAttribLocation"(u32, u32, *const c_char);
        bind_buffer = c"glBindBuffer"(u32, u32);
        bind_framebuffer = c"glBindFramebuffer"(u32, u32);
        bind_texture = c"glBindTexture"(u32, u32);
        clear = c"glClear"(u32);
        clear_color = c"glClearColor"(f32, f32, f32, f32);
        compile_shader = c"glCompileShader"(u32);
        copy_tex_image = c"glCopyTexImage2D"(u32, i32, u32, i32, i32, i32, i32, i32);
        copy_tex_sub_image = c"glCopyTexSubImage2D"(u32, i32, i32, i32, i32, i32, i32, i32);
        create_program = c"glCreateProgram"() -> u32;
        create_shader = c"glCreateShader"(u32) -> u32;
        delete_framebuffers = c"glDeleteFramebuffers"(i32, *const u32);
        delete_shader = c"glDeleteShader"(u32);
        delete_textures = c"glDeleteTextures"(i32, *const u32);
        disable = c"glDisable"(u32);
        draw_arrays = c"glDrawArrays"(u32, i32, i32);
        enable = c"glEnable"(u32);
        enable_vertex_attrib_array = c"glEnableVertexAttribArray"(u32);
        finish = c"glFinish"();
        flush = c"glFlush"();
        framebuffer_texture = c"glFramebufferTexture2D"(u32, u32, u32, u32, i32);
        gen_framebuffers = c"glGenFramebuffers"(i32, *mut u32);
        gen_textures = c"glGenTextures"(i32, *mut u32);
        get_error = c"glGetError"() -> u32;
        get_integer = c"glGetIntegerv"(u32, *mut i32);
        get_string = c"glGetString"(u32) -> *const c_char;
        get_uniform_location = c"glGetUniformLocation"(u32, *const c_char) -> i32;
        is_texture = c"glIsTexture"(u32) -> u8;
        link_program = c"glLinkProgram"(u32);
        pixel_store = c"glPixelStorei"(u32, i32);
        read_pixels = c"glReadPixels"(i32, i32, i32, i32, u32, u32, *mut c_void);
        shader_source = c"glShaderSource"(u32, i32, *const *const c_char, *const i32);
        tex_image = c"glTexImage2D"(u32, i32, i32, i32, i32, i32, u32, u32, *const c_void);
        tex_parameter = c"glTexParameteri"(u32, u32, i32);
        tex_sub_image = c"glTexSubImage2D"(u32, i32, i32, i32, i32, i32, u32, u32, *const c_void);
        uniform_integer = c"glUniform1i"(i32, i32);
        use_program = c"glUseProgram"(u32);
        vertex_attrib_pointer = c"glVertexAttribPointer"(u32, i32, u32, u8, i32, *const c_void);
        viewport = c"glViewport"(i32, i32, i32, i32);
    }
}

functions! {
    /// OpenGL ES 3.1 and desktop OpenGL.
    Levels {
        get_parameter = c"glGetTexLevelParameteriv"(u32, i32, u32, *mut i32);
    }
}

pub const NO_ERROR: u32 = 0;
pub const TRIANGLE_STRIP: u32 = 0x0005;
pub const DITHER: u32 = 0x0BD0;
pub const UNPACK_ROW_LENGTH: u32 = 0x0CF2;
pub const UNPACK_SKIP_ROWS: u32 = 0x0CF3;
pub const UNPACK_SKIP_PIXELS: u32 = 0x0CF4;
pub const UNPACK_ALIGNMENT: u32 = 0x0CF5;
pub const MAX_TEXTURE_SIZE: u32 = 0x0D33;
pub const TEXTURE_2D: u32 = 0x0DE1;
pub const TEXTURE_WIDTH: u32 = 0x1000;
pub const TEXTURE_HEIGHT: u32 = 0x1001;
pub const UNSIGNED_BYTE: u32 = 0x1401;
pub const FLOAT: u32 = 0x1406;
pub const RGB: u32 = 0x1907;
pub const RGBA: u32 = 0x1908;
pub const RENDERER: u32 = 0x1F01;
pub const VERSION: u32 = 0x1F02;
pub const EXTENSIONS: u32 = 0x1F03;
pub const NEAREST: i32 = 0x2600;
pub const TEXTURE_MAG_FILTER: u32 = 0x2800;
pub const TEXTURE_MIN_FILTER: u32 = 0x2801;
pub const TEXTURE_WRAP_S: u32 = 0x2802;
pub const TEXTURE_WRAP_T: u32 = 0x2803;
pub const COLOR_BUFFER_BIT: u32 = 0x4000;
pub const TEXTURE_BINDING_2D: u32 = 0x8069;
pub const BGRA: u32 = 0x80E1;
pub const CLAMP_TO_EDGE: i32 = 0x812F;
pub const PIXEL_UNPACK_BUFFER: u32 = 0x88EC;
pub const PIXEL_UNPACK_BUFFER_BINDING: u32 = 0x88EF;
pub const FRAGMENT_SHADER: u32 = 0x8B30;
pub const VERTEX_SHADER: u32 = 0x8B31;
pub const SRGB8: u32 = 0x8C41;
pub const SRGB8_ALPHA8: u32 = 0x8C43;
pub const COLOR_ATTACHMENT0: u32 = 0x8CE0;
pub const FRAMEBUFFER: u32 = 0x8D40;
pub const TEXTURE_EXTERNAL: u32 = 0x8D65;
pub const FRAMEBUFFER_SRGB: u32 = 0x8DB9;
