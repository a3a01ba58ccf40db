//! The GL calls: a lit, textured cube that sways in the middle of the screen.

#![allow(unsafe_code)]

use anyhow::{Result, anyhow, ensure};
use glow::HasContext;
use kms_scene::theme::PAGE;
use scanout::{Size, gles::Driver};

const VERTEX_SHADER: &str = "
    attribute vec2 corner;
    uniform vec2 face;  // how far this face is turned from the front: about y, then about x
    uniform vec2 sway;
    uniform vec2 fit;
    varying vec2 place;
    varying float light;

    vec3 turn(vec3 point, vec2 by) {
        point.xz = mat2(cos(by.x), -sin(by.x), sin(by.x), cos(by.x)) * point.xz;
        point.yz = mat2(cos(by.y), sin(by.y), -sin(by.y), cos(by.y)) * point.yz;
        return point;
    }

    void main() {
        vec3 point = turn(turn(vec3(corner, 1.0), face), sway);
        vec3 normal = turn(turn(vec3(0.0, 0.0, 1.0), face), sway);
        light = 0.45 + 0.6 * max(dot(normal, vec3(-0.2, 0.3, 0.93)), 0.0);
        place = vec2(1.0 + corner.x, 1.0 - corner.y) / 2.0;
        gl_Position = vec4(3.3 * fit * point.xy, 0.0, 6.5 - point.z);
    }";

const FRAGMENT_SHADER: &str = "
    precision mediump float;
    uniform sampler2D panel;
    varying vec2 place;
    varying float light;
    void main() { gl_FragColor = vec4(light * texture2D(panel, place).rgb, 1.0); }";

const CORNERS: [f32; 8] = [-1.0, -1.0, 1.0, -1.0, -1.0, 1.0, 1.0, 1.0];
/// The front, right, left and top faces, in quarter turns. The other two are never visible.
const FACES: [(f32, f32); 4] = [(0.0, 0.0), (1.0, 0.0), (-1.0, 0.0), (0.0, -1.0)];

pub struct Cube {
    gl: glow::Context,
    face: Option<glow::UniformLocation>,
    sway: Option<glow::UniformLocation>,
    fit: Option<glow::UniformLocation>,
}

impl Cube {
    /// Sets up the current context, and leaves the faces' texture bound.
    pub fn new(driver: &Driver) -> Result<Self> {
        let failed = |cause: String| anyhow!("cannot set up the GL scene: {cause}");
        // SAFETY: a context is current, the addresses are its driver's, and the attribute is
        // read from a buffer that holds the corners.
        unsafe {
            let gl = glow::Context::from_loader_function_cstr(|name| driver.proc_address(name));
            let program = gl.create_program().map_err(failed)?;
            for (kind, source) in [
                (glow::VERTEX_SHADER, VERTEX_SHADER),
                (glow::FRAGMENT_SHADER, FRAGMENT_SHADER),
            ] {
                let shader = gl.create_shader(kind).map_err(failed)?;
                gl.shader_source(shader, source);
                gl.compile_shader(shader);
                ensure!(
                    gl.get_shader_compile_status(shader),
                    failed(gl.get_shader_info_log(shader))
                );
                gl.attach_shader(program, shader);
            }
            gl.bind_attrib_location(program, 0, "corner");
            gl.link_program(program);
            ensure!(
                gl.get_program_link_status(program),
                failed(gl.get_program_info_log(program))
            );
            gl.use_program(Some(program));

            gl.bind_buffer(
                glow::ARRAY_BUFFER,
                Some(gl.create_buffer().map_err(failed)?),
            );
            gl.buffer_data_u8_slice(
                glow::ARRAY_BUFFER,
                bytemuck::cast_slice(&CORNERS),
                glow::STATIC_DRAW,
            );
            gl.vertex_attrib_pointer_f32(0, 2, glow::FLOAT, false, 0, 0);
            gl.enable_vertex_attrib_array(0);

            gl.bind_texture(glow::TEXTURE_2D, Some(gl.create_texture().map_err(failed)?));
            for (name, value) in [
                (glow::TEXTURE_MIN_FILTER, glow::LINEAR),
                (glow::TEXTURE_WRAP_S, glow::CLAMP_TO_EDGE),
                (glow::TEXTURE_WRAP_T, glow::CLAMP_TO_EDGE),
            ] {
                gl.tex_parameter_i32(glow::TEXTURE_2D, name, value as i32);
            }

            // The cube is convex, so culling does the work of a depth buffer.
            gl.enable(glow::CULL_FACE);
            let [_, red, green, blue] = PAGE.to_be_bytes().map(|value| f32::from(value) / 255.0);
            gl.clear_color(red, green, blue, 1.0);
            let [face, sway, fit] =
                ["face", "sway", "fit"].map(|name| gl.get_uniform_location(program, name));
            Ok(Self {
                gl,
                face,
                sway,
                fit,
            })
        }
    }

    pub fn renderer(&self) -> String {
        // SAFETY: the context is current.
        unsafe { self.gl.get_parameter_string(glow::RENDERER) }
    }

    pub fn draw(&self, size: Size, seconds: f64) {
        let (gl, quarter) = (&self.gl, std::f32::consts::FRAC_PI_2);
        let (width, height) = (size.width as f32, size.height as f32);
        let side = width.min(height);
        let (yaw, pitch) = (
            -0.55 * (seconds * 0.5).cos(),
            0.3 + 0.1 * (seconds * 0.3).sin(),
        );
        // SAFETY: the context is current, and the buffer holds the four corners.
        unsafe {
            gl.viewport(0, 0, size.width as i32, size.height as i32);
            gl.clear(glow::COLOR_BUFFER_BIT);
            gl.uniform_2_f32(self.fit.as_ref(), side / width, side / height);
            gl.uniform_2_f32(self.sway.as_ref(), yaw as f32, pitch as f32);
            for (about_y, about_x) in FACES {
                gl.uniform_2_f32(self.face.as_ref(), about_y * quarter, about_x * quarter);
                gl.draw_arrays(glow::TRIANGLE_STRIP, 0, 4);
            }
        }
    }
}
