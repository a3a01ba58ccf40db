//! A pbuffer: its attributes (EGL 1.4 §3.5.2) and, if it is lockable, its memory.

use scanout::raw::{Memory, PixelsMut};
use scanout::{Format, Size};

use super::colour::Colourspace;
use crate::config::Config;
use crate::failure::{Result, boolean, one_of, require};
use crate::ffi::AttribList;
use crate::gl;
use crate::tokens::*;

/// The attribute list of eglCreatePbufferSurface, checked.
#[derive(Clone, Copy)]
pub(super) struct Attributes {
    pub size: Size,
    pub largest: bool,
    pub texture_format: Int,
    pub texture_target: Int,
    pub mipmap: bool,
    pub colourspace: Colourspace,
}

impl Attributes {
    pub fn parse(config: &Config, list: AttribList) -> Result<Self> {
        const NAMES: [Int; 6] = [
            WIDTH,
            HEIGHT,
            LARGEST_PBUFFER,
            TEXTURE_FORMAT,
            TEXTURE_TARGET,
            MIPMAP_TEXTURE,
        ];
        let mut this = Self {
            size: Size::default(),
            largest: false,
            texture_format: NO_TEXTURE,
            texture_target: NO_TEXTURE,
            mipmap: false,
            colourspace: Colourspace::default(),
        };
        for pair in list.pairs(|name| NAMES.contains(&name) || Colourspace::NAMES.contains(&name)) {
            let (name, value) = pair?;
            let side = || {
                require!(
                    value >= 0,
                    BAD_PARAMETER,
                    "a pbuffer's side cannot be {value}"
                );
                Ok(value as u32)
            };
            match name {
                WIDTH => this.size.width = side()?,
                HEIGHT => this.size.height = side()?,
                LARGEST_PBUFFER => this.largest = boolean(name, value)?,
                MIPMAP_TEXTURE => this.mipmap = boolean(name, value)?,
                TEXTURE_FORMAT => {
                    this.texture_format =
                        one_of(name, value, &[NO_TEXTURE, TEXTURE_RGB, TEXTURE_RGBA])?;
                }
                TEXTURE_TARGET => {
                    this.texture_target = one_of(name, value, &[NO_TEXTURE, TEXTURE_2D])?
                }
                _ => this.colourspace.parse(name, value)?,
            }
        }
        require!(
            (this.texture_format == NO_TEXTURE) == (this.texture_target == NO_TEXTURE),
            BAD_MATCH,
            "EGL_TEXTURE_FORMAT and EGL_TEXTURE_TARGET need each other"
        );
        if this.texture().is_some() || this.mipmap {
            config.require(config.binds_to_texture(), "EGL_BIND_TO_TEXTURE_RGB")?;
        }
        if this.texture_format == TEXTURE_RGBA {
            config.require(config.format.has_alpha(), "EGL_BIND_TO_TEXTURE_RGBA")?;
        }
        Ok(this)
    }

    pub fn texture(&self) -> Option<gl::Texture> {
        (self.texture_format != NO_TEXTURE).then_some(gl::Texture {
            alpha: self.texture_format == TEXTURE_RGBA,
            mipmap: self.mipmap,
        })
    }

    /// Brings the size within `limit`, if EGL_LARGEST_PBUFFER allows that.
    pub fn fit(&mut self, limit: Size) -> Result<()> {
        while self.size.width > limit.width || self.size.height > limit.height {
            require!(
                self.largest,
                BAD_ALLOC,
                "a pbuffer of {} is over the maximum, {limit}",
                self.size
            );
            if self.texture().is_some() {
                self.halve();
            } else {
                self.size.width = self.size.width.min(limit.width);
                self.size.height = self.size.height.min(limit.height);
            }
        }
        Ok(())
    }

    /// Halves both sides, which keeps a texture's aspect ratio and its powers of two.
    pub fn halve(&mut self) {
        self.size = Size::new(self.size.width.div_ceil(2), self.size.height.div_ceil(2));
    }
}

pub(super) struct Pbuffer {
    pub attributes: Attributes,
    pub mipmap_level: Int,
    /// `None` unless the pbuffer is lockable.
    pub memory: Option<Memory>,
    pub pitch: usize,
    format: Format,
}

impl Pbuffer {
    pub fn new(config: &Config, attributes: Attributes) -> Result<Self> {
        let Size { width, height } = attributes.size;
        let pitch = (width as usize * config.format.bytes_per_pixel()).next_multiple_of(4);
        // Even an empty pbuffer has an address to map.
        let allocate = || Memory::anonymous(pitch.saturating_mul(height as usize).max(1), true);
        Ok(Self {
            attributes,
            mipmap_level: 0,
            memory: config.lockable().then(allocate).transpose()?,
            pitch,
            format: config.format,
        })
    }

    pub fn pixels(&mut self) -> Option<PixelsMut<'_>> {
        let bytes = self.memory.as_mut()?.bytes_mut();
        PixelsMut::new(bytes, self.attributes.size, self.pitch, self.format)
    }
}
