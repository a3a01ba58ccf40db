//! The framebuffer layouts that both the driver and our windows can use.

use super::system::Library;
use super::system::egl::{self, DriverHandle};
use crate::Format;

/// The buffers of a GL surface. Get a config from [`Driver::configs`](crate::gles::Driver::configs)
/// or [`Driver::choose_config`](crate::gles::Driver::choose_config).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Config {
    /// The colour buffer's format.
    pub format: Format,
    /// Bits in the depth buffer; 0 for none.
    pub depth_bits: u8,
    /// Bits in the stencil buffer; 0 for none.
    pub stencil_bits: u8,
    /// Samples in each pixel; 0 without multisampling.
    pub samples: u8,
    layout: usize,
    #[doc(hidden)]
    pub renderable_type: i32,
    #[doc(hidden)]
    pub conformant: i32,
    #[doc(hidden)]
    pub caveat: i32,
}

/// The colour buffers that we offer. Each entry has the format in which the CPU gets the pixels,
/// the buffer's own format, and its red, green, blue and alpha bits.
const LAYOUTS: [(Format, gbm::Format, [i32; 4]); 6] = [
    (Format::Xrgb8888, gbm::Format::Xrgb8888, [8, 8, 8, 0]),
    (Format::Argb8888, gbm::Format::Argb8888, [8, 8, 8, 8]),
    (Format::Rgb565, gbm::Format::Rgb565, [5, 6, 5, 0]),
    (Format::Argb8888, gbm::Format::Argb2101010, [10, 10, 10, 2]),
    (
        Format::Xrgb8888,
        gbm::Format::Xbgr16161616f,
        [16, 16, 16, 0],
    ),
    (
        Format::Argb8888,
        gbm::Format::Abgr16161616f,
        [16, 16, 16, 16],
    ),
];

const APIS: i32 = egl::OPENGL_ES_BIT | egl::OPENGL_ES2_BIT | egl::OPENGL_ES3_BIT | egl::OPENGL_BIT;

impl Config {
    /// The bits of red, green, blue and alpha.
    #[doc(hidden)]
    pub fn colour_bits(&self) -> [i32; 4] {
        LAYOUTS[self.layout].2
    }

    #[doc(hidden)]
    pub fn is_float(&self) -> bool {
        self.colour_bits()[0] == 16
    }

    /// Whether the colour buffer has more bits than a window can show.
    pub(super) fn is_deep(&self) -> bool {
        self.fourcc() as u32 != self.format.fourcc()
    }

    /// The colour buffer's own format.
    pub(super) fn fourcc(&self) -> gbm::Format {
        LAYOUTS[self.layout].1
    }

    /// Identifies the config. Configs are listed in the order of this key.
    pub(super) fn key(&self) -> (usize, u8, u8, u8) {
        (
            self.layout,
            self.samples,
            self.depth_bits,
            self.stencil_bits,
        )
    }

    /// The usable configs of an initialised display, each with the driver's handle.
    pub(super) fn list(
        library: &Library,
        display: DriverHandle,
        gbm: bool,
    ) -> Vec<(Self, DriverHandle)> {
        let mut count = 0;
        // SAFETY: with no array the driver only counts; then it fills at most `count` handles.
        let handles = unsafe {
            (library.egl.eglGetConfigs)(display, std::ptr::null_mut(), 0, &mut count);
            let mut handles = vec![DriverHandle::NONE; count.max(0) as usize];
            (library.egl.eglGetConfigs)(display, handles.as_mut_ptr(), count, &mut count);
            handles.truncate(count.max(0) as usize);
            handles
        };
        let describe = |handle: DriverHandle| {
            let get = |attribute| {
                let mut value = 0;
                // SAFETY: the config is this display's, and `value` takes one integer.
                unsafe { (library.egl.eglGetConfigAttrib)(display, handle, attribute, &mut value) };
                value
            };
            let bits = [
                egl::RED_SIZE,
                egl::GREEN_SIZE,
                egl::BLUE_SIZE,
                egl::ALPHA_SIZE,
            ]
            .map(get);
            let layout = LAYOUTS.iter().position(|(.., known)| *known == bits)?;
            let (format, fourcc, _) = LAYOUTS[layout];
            let drawable = if gbm {
                get(egl::SURFACE_TYPE) & egl::WINDOW_BIT != 0
                    && get(egl::NATIVE_VISUAL_ID) as u32 == fourcc as u32
            } else {
                get(egl::SURFACE_TYPE) & egl::PBUFFER_BIT != 0
            };
            let config = Self {
                format,
                layout,
                depth_bits: get(egl::DEPTH_SIZE).try_into().ok()?,
                stencil_bits: get(egl::STENCIL_SIZE).try_into().ok()?,
                samples: get(egl::SAMPLES).try_into().ok()?,
                renderable_type: get(egl::RENDERABLE_TYPE) & APIS,
                conformant: get(egl::CONFORMANT) & APIS,
                caveat: get(egl::CONFIG_CAVEAT),
            };
            if config.is_float()
                && get(egl::COLOR_COMPONENT_TYPE_EXT) != egl::COLOR_COMPONENT_TYPE_FLOAT_EXT
            {
                return None;
            }
            // Our private contexts, which copy pixels in and out, are ES 2 contexts.
            (drawable && config.renderable_type & egl::OPENGL_ES2_BIT != 0)
                .then_some((config, handle))
        };
        let mut configs: Vec<_> = handles.into_iter().filter_map(describe).collect();
        configs.sort_by_key(|(config, _)| (config.key(), config.caveat));
        configs.dedup_by_key(|(config, _)| config.key());
        configs
    }
}
