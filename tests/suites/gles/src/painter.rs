//! The few things that the tests draw with GL.

#![allow(unsafe_code)]

use std::ops::Deref;

use glow::HasContext;
use scanout::{Rect, Size, gles};

use crate::{Canvas, Colour};

const VERTEX_SHADER: &str = "
    attribute vec2 corner;
    varying vec2 place;
    void main() {
        place = vec2(corner.x + 1.0, 1.0 - corner.y) / 2.0;
        gl_Position = vec4(corner, 0.0, 1.0);
    }";

/// The GL functions, for the context that was current when the painter was made, or another of the
/// same kind.
pub struct Painter(glow::Context);

impl Deref for Painter {
    type Target = glow::Context;

    fn deref(&self) -> &glow::Context {
        &self.0
    }
}

impl Painter {
    /// Loads the functions. A context must be current.
    pub fn new(driver: &gles::Driver) -> Self {
        // SAFETY: the addresses are the driver's.
        Self(unsafe { glow::Context::from_loader_function_cstr(|name| driver.proc_address(name)) })
    }

    /// Paints a rectangle, given from the top left, on a surface of `size`.
    pub fn fill(&self, size: Size, area: Rect, colour: Colour) {
        let [red, green, blue] = colour.map(|value| f32::from(value) / 255.0);
        let bottom = size.height as i32 - area.y - area.height;
        // SAFETY: no pointers are passed.
        unsafe {
            self.enable(glow::SCISSOR_TEST);
            self.scissor(area.x, bottom, area.width, area.height);
            self.clear_color(red, green, blue, 1.0);
            self.clear(glow::COLOR_BUFFER_BIT);
            self.disable(glow::SCISSOR_TEST);
        }
    }

    /// Paints the part of `canvas` that lies in `clip`.
    pub fn repaint(&self, canvas: &Canvas, clip: Rect) {
        for (area, colour) in &canvas.layers {
            let area = area.intersect(clip);
            if !area.is_empty() {
                self.fill(canvas.size, area, *colour);
            }
        }
    }

    /// Paints all of `canvas`.
    pub fn paint(&self, canvas: &Canvas) {
        self.repaint(canvas, canvas.size.rect());
    }

    /// Makes and binds a texture with no filtering.
    pub fn new_texture(&self) -> glow::Texture {
        // SAFETY: no pointers are passed.
        unsafe {
            let texture = self.create_texture().unwrap();
            self.bind_texture(glow::TEXTURE_2D, Some(texture));
            for filter in [glow::TEXTURE_MIN_FILTER, glow::TEXTURE_MAG_FILTER] {
                self.tex_parameter_i32(glow::TEXTURE_2D, filter, glow::NEAREST as i32);
            }
            texture
        }
    }

    /// Covers the surface with the bound texture, its first row at the top.
    pub fn show_texture(&self, size: Size) {
        let corners = [-1.0, -1.0, 1.0, -1.0, -1.0, 1.0, 1.0, 1.0];
        self.draw(size, &corners, "texture2D(picture, place)");
    }

    /// Draws a slanted triangle whose colour is the GLSL expression `colour` of `place`.
    pub fn triangle(&self, size: Size, colour: &str) {
        self.draw(size, &[-0.9, -0.7, 0.8, -0.3, -0.2, 0.9], colour);
    }

    fn draw(&self, size: Size, corners: &[f32], colour: &str) {
        let fragment_shader = format!(
            "precision highp float; uniform sampler2D picture; varying vec2 place;
             void main() {{ gl_FragColor = {colour}; }}"
        );
        let bytes: Vec<u8> = corners
            .iter()
            .flat_map(|value| value.to_ne_bytes())
            .collect();
        // SAFETY: the buffer holds the vertices that are drawn.
        unsafe {
            let program = self.create_program().unwrap();
            for (kind, source) in [
                (glow::VERTEX_SHADER, VERTEX_SHADER),
                (glow::FRAGMENT_SHADER, &fragment_shader),
            ] {
                let shader = self.create_shader(kind).unwrap();
                self.shader_source(shader, source);
                self.compile_shader(shader);
                self.attach_shader(program, shader);
                self.delete_shader(shader);
            }
            self.link_program(program);
            self.use_program(Some(program));
            let buffer = self.create_buffer().unwrap();
            self.bind_buffer(glow::ARRAY_BUFFER, Some(buffer));
            self.buffer_data_u8_slice(glow::ARRAY_BUFFER, &bytes, glow::STATIC_DRAW);
            self.vertex_attrib_pointer_f32(0, 2, glow::FLOAT, false, 0, 0);
            self.enable_vertex_attrib_array(0);
            self.viewport(0, 0, size.width as i32, size.height as i32);
            self.draw_arrays(glow::TRIANGLE_STRIP, 0, corners.len() as i32 / 2);
            self.delete_buffer(buffer);
            self.delete_program(program);
        }
        assert_eq!(self.error(), glow::NO_ERROR);
    }

    /// Takes the context's error flag.
    pub fn error(&self) -> u32 {
        // SAFETY: no pointers are passed.
        unsafe { self.get_error() }
    }

    /// What GL_VERSION says.
    pub fn version_text(&self) -> String {
        // SAFETY: no pointers are passed.
        unsafe { self.get_parameter_string(glow::VERSION) }
    }
}
