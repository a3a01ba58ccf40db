//! Configs, in three families: lock only, GL only, and both.
//!
//! Lockable windows are preserved by default, which a plain GL program should not pay for. So the
//! ids rise from family to family in the order above, and of two configs that sort alike the
//! cheaper comes first.

use scanout::{Format, Size};

use super::layout::{self, Layout};
use crate::failure::{Result, require};
use crate::gl;
use crate::handle::EglHandle;
use crate::tokens::*;

/// The longest swap interval, in refreshes.
pub(crate) const LONGEST_SWAP_INTERVAL: Int = scanout::raw::MAX_SWAP_INTERVAL as Int;
const LARGEST_LOCK_ONLY_PBUFFER: Size = Size::new(8192, 8192);
const USUAL: Int = WINDOW_BIT | PBUFFER_BIT | SWAP_BEHAVIOR_PRESERVED_BIT;

#[derive(Clone, Copy)]
pub(crate) struct Config {
    pub handle: EglHandle,
    pub id: Int,
    pub format: Format,
    pub layout: Layout,
    pub gl: Option<gl::Config>,
    pub max_pbuffer: Size,
    pub(super) surface_type: Int,
}

impl Config {
    /// The lock-only configs, with new handles. They do not depend on the GL driver, and have the
    /// lowest ids.
    pub fn lock_only(is_optimal: impl Fn(Format) -> bool) -> Vec<Self> {
        // Only lock-only configs have pixmaps. We never see a glFinish, so we could not tell when
        // to copy GL's drawing into a pixmap.
        const BITS: Int = USUAL | LOCK_SURFACE_BIT_KHR | PIXMAP_BIT;
        let config = |(id, (format, layout)): (Int, (Format, Layout))| Self {
            handle: EglHandle::fresh(),
            id,
            format,
            layout,
            gl: None,
            max_pbuffer: LARGEST_LOCK_ONLY_PBUFFER,
            surface_type: match is_optimal(format) {
                true => BITS | OPTIMAL_FORMAT_BIT_KHR,
                false => BITS,
            },
        };
        (1..).zip(layout::FORMATS).map(config).collect()
    }

    /// The lock-only configs, followed by the driver's.
    pub fn all(lock_only: &[Self], driver: Option<&gl::RawDriver>) -> Vec<Self> {
        let mut configs = lock_only.to_vec();
        let Some(driver) = driver else {
            return configs;
        };
        let twins = driver.configs().iter().filter_map(|gl| {
            let twin = lock_only.iter().find(|it| it.format == gl.format)?;
            Some((gl, twin))
        });
        let gl_only = twins.clone().map(|(gl, twin)| (gl, twin.layout, USUAL));
        let deep = driver.deep_configs().iter();
        let deep = deep.map(|gl| (gl, Layout::deep(gl.colour_bits()), PBUFFER_BIT));
        let single_sampled = twins.filter(|(gl, _)| gl.samples == 0);
        let both = single_sampled.map(|(gl, twin)| (gl, twin.layout, twin.surface_type));
        for (gl, layout, surface_type) in gl_only.chain(deep).chain(both) {
            configs.push(Self {
                handle: EglHandle::fresh(),
                id: configs.len() as Int + 1,
                format: gl.format,
                layout,
                gl: Some(*gl),
                max_pbuffer: driver.max_pbuffer(),
                surface_type: surface_type & !PIXMAP_BIT,
            });
        }
        configs
    }

    /// Whether EGL_SURFACE_TYPE has `bit`.
    pub fn supports(&self, bit: Int) -> bool {
        self.surface_type & bit != 0
    }

    /// Fails with EGL_BAD_MATCH unless `is_met`. The message says that the config lacks `ability`.
    pub fn require(&self, is_met: bool, ability: &str) -> Result<()> {
        require!(is_met, BAD_MATCH, "config {} lacks {ability}", self.id);
        Ok(())
    }

    pub fn lockable(&self) -> bool {
        self.supports(LOCK_SURFACE_BIT_KHR)
    }

    pub fn binds_to_texture(&self) -> bool {
        self.gl.is_some() && self.layout.sizes[0] <= 8
    }

    pub fn renderable_type(&self) -> Int {
        self.gl.map_or(0, |gl| gl.renderable_type)
    }

    /// `None` if eglGetConfigAttrib has no such attribute.
    pub fn attribute(&self, name: Int) -> Option<Int> {
        let [red, green, blue, alpha] = self.layout.sizes;
        let of_gl = |value: fn(gl::Config) -> Int| self.gl.map_or(0, value);
        let largest = self.max_pbuffer.rect();
        Some(match name {
            CONFIG_ID => self.id,
            BUFFER_SIZE => red + green + blue + alpha,
            RED_SIZE => red,
            GREEN_SIZE => green,
            BLUE_SIZE => blue,
            ALPHA_SIZE => alpha,
            COLOR_BUFFER_TYPE => RGB_BUFFER,
            COLOR_COMPONENT_TYPE_EXT if self.gl.is_some_and(|gl| gl.is_float()) => {
                COLOR_COMPONENT_TYPE_FLOAT_EXT
            }
            COLOR_COMPONENT_TYPE_EXT => COLOR_COMPONENT_TYPE_FIXED_EXT,
            DEPTH_SIZE => of_gl(|gl| gl.depth_bits.into()),
            STENCIL_SIZE => of_gl(|gl| gl.stencil_bits.into()),
            SAMPLES => of_gl(|gl| gl.samples.into()),
            SAMPLE_BUFFERS => of_gl(|gl| (gl.samples > 0).into()),
            CONFORMANT => of_gl(|gl| gl.conformant),
            CONFIG_CAVEAT => self.gl.map_or(NONE, |gl| gl.caveat),
            RENDERABLE_TYPE => self.renderable_type(),
            SURFACE_TYPE => self.surface_type,
            BIND_TO_TEXTURE_RGB => self.binds_to_texture().into(),
            BIND_TO_TEXTURE_RGBA => (self.binds_to_texture() && alpha > 0).into(),
            MAX_PBUFFER_WIDTH => largest.width,
            MAX_PBUFFER_HEIGHT => largest.height,
            MAX_PBUFFER_PIXELS => largest.width.saturating_mul(largest.height),
            MIN_SWAP_INTERVAL => 0,
            MAX_SWAP_INTERVAL => LONGEST_SWAP_INTERVAL,
            NATIVE_RENDERABLE => self.supports(PIXMAP_BIT).into(),
            MATCH_FORMAT_KHR => self.lock_format(),
            NATIVE_VISUAL_TYPE | TRANSPARENT_TYPE => NONE,
            LUMINANCE_SIZE | ALPHA_MASK_SIZE | LEVEL | NATIVE_VISUAL_ID => 0,
            TRANSPARENT_RED_VALUE | TRANSPARENT_GREEN_VALUE | TRANSPARENT_BLUE_VALUE => 0,
            _ => return None,
        })
    }

    fn lock_format(&self) -> Int {
        match self.format {
            _ if !self.lockable() => NONE,
            Format::Rgb565 => FORMAT_RGB_565_EXACT_KHR,
            Format::Argb8888 => FORMAT_RGBA_8888_EXACT_KHR,
            Format::Abgr8888 => FORMAT_RGBA_8888_KHR,
            // lock_surface3 §3.4.3 leaves the value of other formats to us.
            other => other.fourcc() as Int,
        }
    }
}
