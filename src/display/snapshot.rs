//! Screenshots: a window's last frame with its layers.

use super::id::WindowId;
use super::output::{Shape, View};
use super::state::State;
use crate::buffer::Hold;
use crate::pixel::{self, Margins, MemoryKind, Scratch};
use crate::sys::workers::Workers;
use crate::{Error, Format, Image, Result, Rotation, Size};

/// What a screenshot is made from, which needs no lock.
pub(super) struct Snapshot {
    view: View,
    format: Format,
    layers: Vec<(Hold, Shape)>,
}

impl Snapshot {
    /// Without a `view` it is the window by itself, upright.
    pub(super) fn take(state: &mut State, window: WindowId, view: Option<View>) -> Result<Self> {
        let window = state.window(window)?;
        if !window.has_picture() {
            return Err(Error::Invalid(format!(
                "the window on {} has no frame yet; swap one first",
                window.output
            )));
        }
        let own = &window.sources[0].store;
        let size = own
            .last_size()
            .filter(|_| view.is_none())
            .unwrap_or(own.size);
        let view = view.unwrap_or(View::new(size, Rotation::Upright, Margins::default()));
        let sources = window.sources.iter().filter(|it| !it.placement.is_cursor());
        let layers = sources.filter_map(|source| {
            let shape = view.shape(source, &source.store.content?, size)?;
            Some((source.store.last()?, shape))
        });
        Ok(Self {
            view,
            format: own.format,
            layers: layers.collect(),
        })
    }

    pub(super) fn compose(self) -> Result<Image> {
        let (
            View {
                screen, rotation, ..
            },
            format,
        ) = (self.view, self.format);
        let size = rotation.apply(screen);
        let image = |size: Size, format: Format| {
            let none = || Error::OutOfMemory(format!("no memory for a {size} screenshot"));
            Image::new(size, format).ok_or_else(none)
        };
        let mut converted = Vec::new();
        for (frame, _) in &self.layers {
            if frame.pixels().is_some() {
                converted.push(None);
                continue;
            }
            let rgb = frame.layout().format.rgb().unwrap_or(Format::Xrgb8888);
            let mut copy = image(frame.size(), rgb)?;
            if !frame.read(
                &[frame.size().rect()],
                &mut copy.pixels_mut(),
                &mut Workers::default(),
            ) {
                let cause = "a layer's buffer is tiled, and no GL driver can read it";
                return Err(Error::Unsupported(cause.into()));
            }
            converted.push(Some(copy));
        }
        let sheets = (self.layers.iter().zip(&converted)).filter_map(|((frame, shape), copy)| {
            let pixels = copy.as_ref().map(Image::pixels).or(frame.pixels())?;
            Some(shape.sheet(
                pixels,
                shape.projection(screen, rotation),
                rotation.apply_to_rect(shape.visible, screen),
            ))
        });
        let mut picture = image(size, format)?;
        let (into, scratch) = (&mut picture.pixels_mut(), &mut Scratch::default());
        pixel::compose(
            sheets,
            into,
            size.rect(),
            MemoryKind::Cached,
            scratch,
            &mut Workers::default(),
        );
        Ok(picture)
    }
}
