//! A layer as a program holds it.

use std::fmt;
use std::os::fd::OwnedFd;

use crate::display::{LayerPlacement, MAX_LAYERS};
use crate::pixel::MAX_SIDE;
use crate::{Buffer, Error, Format, Frame, LayerId, Rect, Result, Size, Window};

/// A picture over a window, which is drawn like one or shows the caller's buffers.
///
/// It goes on a hardware plane where the card allows, and is otherwise composed in software. It
/// looks the same either way, and comes back with its window after a replug or a VT switch.
///
/// Each change shows by itself, unless a [`Batch`](crate::Batch) joins several into one frame. Once
/// the window has been dropped, calls that can fail give [`Error::Invalid`].
pub struct Layer {
    pub(crate) surface: Window,
    #[cfg(feature = "gles")]
    pub(super) importer: crate::gles::Importer,
}

pub(super) fn check_size(size: Size) -> Result<()> {
    match [size.width, size.height]
        .iter()
        .all(|side| (1..=MAX_SIDE).contains(side))
    {
        true => Ok(()),
        false => Err(Error::Invalid(format!(
            "a layer cannot be {size}; its sides must be from 1 to {MAX_SIDE}"
        ))),
    }
}

fn refusal(what: &str, rect: Rect, cause: impl fmt::Display) -> Error {
    let Rect {
        x,
        y,
        width,
        height,
    } = rect;
    Error::Invalid(format!("the {what} {width}x{height} at {x},{y} {cause}"))
}

impl Layer {
    /// The most layers that a window can have.
    pub const MAX: usize = MAX_LAYERS;

    /// What events call it.
    pub fn id(&self) -> LayerId {
        (self.surface.link.layer_id()).expect("a layer's source is not its window's")
    }

    /// As [`Window::draw`].
    ///
    /// # Errors
    ///
    /// As for that.
    pub fn draw(&mut self, paint: impl FnMut(&mut Frame<'_>)) -> Result<()> {
        self.surface.draw(paint)
    }

    /// As [`Window::will_repaint`].
    pub fn will_repaint(&mut self, area: Rect) {
        self.surface.will_repaint(area);
    }

    /// As [`Window::lock`].
    ///
    /// # Errors
    ///
    /// As for that.
    pub fn lock(&mut self) -> Result<Frame<'_>> {
        self.surface.lock()
    }

    /// As [`Window::try_lock`].
    ///
    /// # Errors
    ///
    /// As for that.
    pub fn try_lock(&mut self) -> Result<Option<Frame<'_>>> {
        self.surface.try_lock()
    }

    /// As [`Window::swap`].
    ///
    /// # Errors
    ///
    /// As for that.
    pub fn swap(&mut self) -> Result<()> {
        self.surface.swap()
    }

    /// As [`Window::swap_with_damage`].
    ///
    /// # Errors
    ///
    /// As for that.
    pub fn swap_with_damage(&mut self, damage: &[Rect]) -> Result<()> {
        self.surface.swap_with_damage(damage)
    }

    /// Shows `buffer` in place of the last frame, once that has reached the screen. A buffer of
    /// another size is scaled to the destination.
    ///
    /// Leave its pixels alone until [`Event::Released`](crate::Event::Released) names it, which is
    /// after the next frame has replaced it on every screen.
    ///
    /// # Errors
    ///
    /// If the crop is not within the buffer, or no plane takes a dma-buf that cannot be read either.
    /// The screen keeps its picture.
    #[inline]
    pub fn present(&mut self, buffer: &Buffer) -> Result<()> {
        self.present_with(buffer, None, None)
    }

    /// As [`present`](Self::present). `damage` is what differs from the last buffer, and `fence` is
    /// a sync file that signals when the pixels are ready.
    ///
    /// # Errors
    ///
    /// As for [`present`](Self::present).
    #[inline]
    pub fn present_with(
        &mut self,
        buffer: &Buffer,
        damage: Option<&[Rect]>,
        fence: Option<OwnedFd>,
    ) -> Result<()> {
        #[cfg(feature = "gles")]
        if !buffer.is_readable() {
            self.importer
                .offer(&self.surface.link.window.display, buffer);
        }
        self.surface.link.present(buffer, damage, fence)
    }

    /// The size of the frames that are drawn in it.
    pub fn size(&self) -> Size {
        self.surface.size()
    }

    /// The format of those frames.
    pub fn format(&self) -> Format {
        self.surface.format()
    }

    /// Gives the next frame another size, and age 0.
    ///
    /// # Errors
    ///
    /// If a side is 0 or above 16,384.
    pub fn resize(&mut self, size: Size) -> Result<()> {
        check_size(size)?;
        self.surface.link.resize(size)
    }

    /// Scales the layer to this rectangle of its window. What lies outside the window is cut off.
    ///
    /// # Errors
    ///
    /// If it is empty, has a side above 16,384, or lies wholly outside the window.
    pub fn set_destination(&mut self, destination: Rect) -> Result<()> {
        self.surface.link.place(|placement, window, _| {
            let refuse = |cause: String| Err(refusal("destination", destination, cause));
            if destination.is_empty() {
                return refuse("is empty".into());
            } else if check_size(destination.size()).is_err() {
                return refuse(format!("has a side above {MAX_SIDE}"));
            } else if !window.overlaps(destination) {
                return refuse(format!("is outside the {} window", window.size()));
            }
            placement.destination = Some(destination);
            Ok(())
        })
    }

    /// Shows only this part of each frame, or with `None` all of it.
    ///
    /// # Errors
    ///
    /// If it is empty, or not within the last frame.
    pub fn set_crop(&mut self, crop: Option<Rect>) -> Result<()> {
        self.surface.link.place(|placement, _, frame| match crop {
            Some(crop) if crop.is_empty() => Err(refusal("crop", crop, "is empty")),
            Some(crop) if !frame.rect().covers(crop) => Err(refusal(
                "crop",
                crop,
                format!("is not within the {frame} frame"),
            )),
            _ => {
                placement.crop = crop;
                Ok(())
            }
        })
    }

    /// A layer lies over those of a lower order, and over older ones of the same. The default is 0.
    pub fn set_order(&mut self, order: i32) {
        self.change(|placement| placement.order = order);
    }

    /// Fades the whole layer, from 0 (unseen) to 1, which is the default.
    ///
    /// # Errors
    ///
    /// If `opacity` is out of range.
    pub fn set_opacity(&mut self, opacity: f32) -> Result<()> {
        if !(0.0..=1.0).contains(&opacity) {
            let cause = format!("an opacity of {opacity} is not between 0 and 1");
            return Err(Error::Invalid(cause));
        }
        self.change(|placement| placement.opacity = (opacity * 255.0).round() as u8);
        Ok(())
    }

    /// A hidden layer keeps its picture, and a timer paces its frames.
    pub fn set_visible(&mut self, visible: bool) {
        self.change(|placement| placement.visible = visible);
    }

    /// As [`Window::set_swap_interval`]. A window and its layers share each flip, so a frame may
    /// show sooner if another's does.
    pub fn set_swap_interval(&mut self, refreshes: u32) {
        self.surface.set_swap_interval(refreshes);
    }

    fn change(&mut self, change: impl FnOnce(&mut LayerPlacement)) {
        let _ = self.surface.link.place(|placement, _, _| {
            change(placement);
            Ok(())
        });
    }
}

impl fmt::Debug for Layer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Layer")
            .field("id", &self.id())
            .field("size", &self.size())
            .finish_non_exhaustive()
    }
}
