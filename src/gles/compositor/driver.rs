//! The compositor's GL driver for one card.

use std::io;
use std::path::Path;
use std::sync::Arc;

use gbm::BufferObjectFlags as Usage;

use super::image::Importer;
use super::painter::GlPainter;
use crate::display::gpu::{CardGpu, Gpu, OpenGpu, Opened, Painter};
use crate::gles::system::Library;
use crate::gles::{card, dma_buf_formats, selection};
use crate::pixel::{LINEAR, UNKNOWN_MODIFIER};
use crate::{Buffer, BufferFormat, Format, Gl, Size};

struct GlGpu {
    importer: Arc<Importer>,
    /// Why the card cannot show the driver's buffers, if it cannot.
    readback_reason: Option<String>,
}

impl OpenGpu for CardGpu {
    #[cold]
    fn open(setting: Gl, card: Option<&Path>) -> Opened {
        if setting == Gl::Off {
            return Err("SCANOUT_GL is off".into());
        }
        let renderer =
            selection::choose(Library::get()?, setting, card).map_err(|it| it.to_string())?;
        Ok(Arc::new(GlGpu {
            importer: Arc::new(Importer::new(Arc::clone(&renderer.platform))),
            readback_reason: renderer.readback_reason.clone(),
        }))
    }
}

impl Gpu for GlGpu {
    fn name(&self) -> &str {
        &self.importer.platform.renderer
    }

    fn is_software(&self) -> bool {
        self.importer.platform.is_software()
    }

    fn formats(&self) -> Vec<(BufferFormat, u64)> {
        let platform = &self.importer.platform;
        if !platform.imports_dma_bufs() {
            return Vec::new();
        }
        // Every driver imports these two, even if it cannot be asked.
        let usual = [Format::Argb8888, Format::Xrgb8888].map(|it| it.fourcc() as i32);
        let with_modifiers = |fourcc: i32| {
            let listed = dma_buf_formats::modifiers(platform, fourcc).unwrap_or_default();
            let listed = listed
                .into_iter()
                .map(|(modifier, _)| modifier)
                .filter(|&it| it != UNKNOWN_MODIFIER);
            let format = BufferFormat::from_any_fourcc(fourcc as u32);
            listed
                .chain([UNKNOWN_MODIFIER])
                .map(move |modifier| (format, modifier))
        };
        let fourccs = dma_buf_formats::formats(platform).unwrap_or_else(|_| usual.to_vec());
        let all = fourccs.into_iter().flat_map(with_modifiers);
        all.filter(|(format, _)| !(format.is_yuv() && self.is_software()))
            .collect()
    }

    fn import(&self, buffer: &Buffer) -> Result<(), String> {
        self.importer.image(buffer).map(drop)
    }

    fn allocate(&self, size: Size, format: Format, modifiers: &[u64]) -> io::Result<Buffer> {
        let (Some(card), None) = (&self.importer.platform.card, &self.readback_reason) else {
            let reason = self.readback_reason.as_deref().unwrap_or("there is no GBM");
            return Err(io::Error::new(io::ErrorKind::Unsupported, reason));
        };
        let (Size { width, height }, device) = (size, &card.device);
        let fourcc = gbm::Format::try_from(format.fourcc()).map_err(io::Error::other)?;
        let usage = Usage::RENDERING | Usage::SCANOUT;
        let object = match modifiers {
            [] => device.create_buffer_object::<()>(width, height, fourcc, usage),
            // This flag also works on drivers that know no modifiers.
            [LINEAR] => device.create_buffer_object(width, height, fourcc, usage | Usage::LINEAR),
            _ => device.create_buffer_object_with_modifiers(
                width,
                height,
                fourcc,
                modifiers.iter().map(|&it| it.into()),
            ),
        }?;
        let (layout, fds) =
            card::export(&object, size, format).map_err(|it| io::Error::other(it.to_string()))?;
        let layout = match modifiers {
            [] => layout.implicit_modifier(),
            [LINEAR] => layout.modifier(LINEAR),
            _ => layout.modifier(object.modifier().into()),
        };
        // The dma-bufs keep the memory when the GBM object is dropped.
        let buffer = Buffer::from_dma_buf(fds, layout).map_err(io::Error::other)?;
        self.import(&buffer).map_err(io::Error::other)?;
        Ok(buffer)
    }

    fn painter(&self) -> Box<dyn Painter> {
        Box::new(GlPainter::new(Arc::clone(&self.importer)))
    }
}
