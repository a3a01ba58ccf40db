//! A layer as a program holds it.

use std::fmt;
use std::os::fd::OwnedFd;

use crate::display::{LayerPlacement, MAX_LAYERS};
use crate::pixel::MAX_SIDE;
use crate::{Buffer, BufferFormat, Error, LayerId, Rect, Result, Size, Surface, Transform};

/// A [`Surface`] over a window. Lock and draw it like a window, or have it present your own buffers.
///
/// A layer goes on a hardware plane where the card allows, and is otherwise composed. It
/// looks the same either way, and comes back with its window after a replug or a VT switch.
///
/// Each change shows in a frame of its own, unless a [`Batch`](crate::Batch) joins several. Once the
/// window has been dropped, calls that can fail return [`Error::Invalid`].
pub type Layer = Surface<LayerKind>;

/// The kind of surface that a [`Layer`] is.
pub enum LayerKind {}

impl Surface {
    /// The surface as a layer, or `None` if it is a window.
    #[doc(hidden)]
    pub fn as_layer(&mut self) -> Option<&mut Layer> {
        self.link.layer_id().map(|_| self.cast())
    }
}

pub(super) fn check_size(size: Size) -> Result<()> {
    match size.has_valid_sides() {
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

    /// The id by which events name this layer.
    pub fn id(&self) -> LayerId {
        self.link
            .layer_id()
            .expect("a layer's source is not its window's")
    }

    /// Shows `buffer` in place of the last frame, after waiting for that frame to reach the screen.
    /// A buffer of another size is scaled to the destination.
    ///
    /// Do not write the buffer until [`Event::Released`](crate::Event::Released) names it. That event
    /// comes when a later frame has replaced the buffer on every screen.
    ///
    /// # Errors
    ///
    /// If the crop is not within the buffer, or the buffer is a dma-buf that no plane can show and
    /// neither the CPU nor GL can read. The screen then keeps its picture.
    #[inline]
    pub fn present(&mut self, buffer: &Buffer) -> Result<()> {
        self.present_with(buffer, None, None)
    }

    /// Like [`present`](Self::present), with two options. `damage` is what differs from the last
    /// buffer, and `fence` is a sync file that signals when the pixels are ready.
    ///
    /// Until the fence has signalled, the layer keeps its last frame and the other layers go on. Without
    /// a fence, a dma-buf is likewise held back while the kernel knows it to be written.
    ///
    /// # Errors
    ///
    /// The same as for [`present`](Self::present).
    #[inline]
    pub fn present_with(
        &mut self,
        buffer: &Buffer,
        damage: Option<&[Rect]>,
        fence: Option<OwnedFd>,
    ) -> Result<()> {
        self.link.wait_for_fenced_frame()?;
        self.link.present(buffer, damage, fence)
    }

    /// Like [`present_with`](Self::present_with), but never waits for the screen. Returns `false`,
    /// having done nothing, while the last frame is still on its way. An
    /// [`Event::Flipped`](crate::Event::Flipped) for this layer then says when to try again.
    ///
    /// The call takes no fence. Poll the fence in your event loop first.
    ///
    /// # Errors
    ///
    /// The same as for [`present`](Self::present).
    pub fn try_present(&mut self, buffer: &Buffer, damage: Option<&[Rect]>) -> Result<bool> {
        if !self.link.is_ready()? {
            return Ok(false);
        }
        self.link.present(buffer, damage, None).map(|()| true)
    }

    /// The pairs of a format and a DRM format modifier in which the layer's next buffer could keep its
    /// plane, or get one. `None` until a frame of the layer has been sent to a screen.
    pub fn plane_formats(&self) -> Option<Vec<(BufferFormat, u64)>> {
        self.link.plane_formats()
    }

    /// Gives `scanout status` and `scanout doctor` something to say of this layer, such as why its
    /// film is decoded in software. `None` takes the warning back.
    pub fn set_warning(&mut self, warning: Option<&str>) {
        self.link.set_warning(warning.map(Into::into));
    }

    /// Gives the next frame another size, and age 0.
    ///
    /// # Errors
    ///
    /// If a side is 0 or above 16,384.
    pub fn resize(&mut self, size: Size) -> Result<()> {
        check_size(size)?;
        self.link.resize(size)
    }

    /// Scales the layer to this rectangle of its window. What lies outside the window is cut off.
    ///
    /// The rectangle may lie wholly outside, as at the start of a slide-in animation. The layer then
    /// counts as [hidden](Self::set_visible).
    ///
    /// # Errors
    ///
    /// If the rectangle is empty, or has a side above 16,384.
    pub fn set_destination(&mut self, destination: Rect) -> Result<()> {
        self.link.place(|placement, _| {
            let refuse = |cause: String| Err(refusal("destination", destination, cause));
            if destination.is_empty() {
                return refuse("is empty".into());
            } else if !destination.size().has_valid_sides() {
                return refuse(format!("has a side above {MAX_SIDE}"));
            }
            placement.destination = Some(destination);
            Ok(())
        })
    }

    /// Shows only this part of each frame, or with `None` the whole frame.
    ///
    /// # Errors
    ///
    /// If the crop is empty, or not within the last frame.
    pub fn set_crop(&mut self, crop: Option<Rect>) -> Result<()> {
        self.link.place(|placement, frame| match crop {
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

    /// Mirrors and turns the layer's picture, after its crop and before it is scaled to its
    /// destination. A plane does this where one can.
    ///
    /// A layer that has not been given a destination keeps its own size, so a quarter turn exchanges
    /// its width and height.
    pub fn set_transform(&mut self, transform: Transform) {
        self.change(|placement| placement.transform = transform);
    }

    /// Sets the stacking order, which is 0 by default. A layer lies over the layers of a lower order,
    /// and over older layers of the same order.
    pub fn set_order(&mut self, order: i32) {
        self.change(|placement| placement.order = order);
    }

    /// Fades the whole layer, from 0 (invisible) to 1 (the default).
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

    /// Shows or hides the layer. A hidden layer keeps its picture, and a timer paces its frames.
    pub fn set_visible(&mut self, visible: bool) {
        self.change(|placement| placement.visible = visible);
    }

    fn change(&mut self, change: impl FnOnce(&mut LayerPlacement)) {
        let _ = self.link.place(|placement, _| {
            change(placement);
            Ok(())
        });
    }
}
