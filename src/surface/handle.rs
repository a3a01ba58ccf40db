//! The surface type that windows and layers share.

use std::fmt;
use std::marker::PhantomData;

use crate::display::SourceLink;
use crate::{Format, Rect, Result, Size};

/// The longest swap interval, in refreshes.
pub const MAX_SWAP_INTERVAL: u32 = 60;

/// A series of frames that a program locks, draws and swaps: a [`Window`](crate::Window) or a
/// [`Layer`](crate::Layer).
///
/// `Kind` only decides which further methods the surface has. To draw on either kind, write
/// `fn paint<Kind>(surface: &mut Surface<Kind>)`.
// `repr(C)` gives every kind the same layout, which `cast` relies on.
#[repr(C)]
pub struct Surface<Kind = AnyKind> {
    pub(crate) link: SourceLink,
    /// The areas passed to [`Frame::add_damage`](crate::Frame::add_damage) since the last swap.
    pub(super) damage: Vec<Rect>,
    /// The areas passed to [`Surface::will_repaint`] since the last lock.
    pub(super) repaint: Vec<Rect>,
    kind: PhantomData<Kind>,
}

/// The kind of a surface that may be a window or a layer. GL and libEGL treat both alike.
pub enum AnyKind {}

impl<Kind> Surface<Kind> {
    pub(crate) fn new(link: SourceLink) -> Self {
        Self {
            link,
            damage: Vec::new(),
            repaint: Vec::new(),
            kind: PhantomData,
        }
    }

    /// Forgets whether the surface is a window or a layer.
    #[doc(hidden)]
    pub fn into_any(self) -> Surface {
        Surface {
            link: self.link,
            damage: self.damage,
            repaint: self.repaint,
            kind: PhantomData,
        }
    }

    /// Borrows the surface with the methods of another kind.
    #[inline]
    #[allow(unsafe_code)]
    pub(crate) fn cast<Other>(&mut self) -> &mut Surface<Other> {
        // SAFETY: the struct is `repr(C)`, and the kind appears only in a field of no size.
        unsafe { &mut *std::ptr::from_mut(self).cast() }
    }

    /// Queues the frame for the screen.
    ///
    /// If [`Frame::add_damage`](crate::Frame::add_damage) was called, only those areas are sent.
    /// Otherwise scanout finds the changes by comparing the frame with the last frame, wherever
    /// sending pixels costs a copy.
    ///
    /// # Errors
    ///
    /// If memory runs out, or the card refuses the mode of the window's first frame. A frame that
    /// the card refuses later is tried again until it shows.
    #[inline]
    pub fn swap(&mut self) -> Result<()> {
        let damage = (!self.damage.is_empty()).then_some(&self.damage[..]);
        let swapped = self.link.swap(damage);
        self.damage.clear();
        swapped
    }

    /// Queues the frame for the screen. `damage` must cover every pixel that differs from the last
    /// frame, because only the damage is copied and sent.
    ///
    /// Rectangles may overlap or lie outside the frame, and there may be any number. An empty list
    /// means that nothing changed. The first frame, and the first after a resize, is sent whole.
    ///
    /// # Errors
    ///
    /// The same as for [`swap`](Self::swap).
    #[inline]
    pub fn swap_with_damage(&mut self, damage: &[Rect]) -> Result<()> {
        if self.damage.is_empty() {
            return self.link.swap(Some(damage));
        }
        self.damage.extend_from_slice(damage);
        self.swap()
    }

    /// Waits until the last swaps of the window and its layers are on every screen that is lit.
    ///
    /// # Errors
    ///
    /// If the card has not taken the frame after three seconds, or a presented buffer is not ready by
    /// then. The frame is still tried again.
    pub fn finish(&mut self) -> Result<()> {
        self.link.window.wait_for_fences()?;
        self.link.window.finish()
    }

    /// The [age](crate::Frame::age) that the next locked frame will have, unless the surface is
    /// resized first. Like a lock, this call waits for the last swap.
    ///
    /// # Errors
    ///
    /// The same as for [`lock`](Self::lock).
    pub fn age(&mut self) -> Result<u32> {
        self.link.age()
    }

    /// The size of the next frame. A window's size follows its screen, so it can change at any time.
    pub fn size(&self) -> Size {
        self.link.size()
    }

    /// The pixel format of the surface's frames.
    pub fn format(&self) -> Format {
        self.link.format
    }

    /// Sets whether each frame starts as a copy of the last frame, from the next frame on.
    ///
    /// Preserving costs a copy of the last frame's damage. Turn it off if you redraw everything, or
    /// if you repair frames yourself from their [age](crate::Frame::age).
    pub fn set_preserved(&mut self, preserved: bool) {
        self.link.set_preserved(preserved);
    }

    /// Shows each frame for at least this many refreshes, up to 60. The default is 1. A window and
    /// its layers share each flip, so a frame may show sooner if another of them is due.
    ///
    /// At 0 a lock does not wait for the screen. A card that supports asynchronous flips then shows
    /// each frame at once, with tearing. Other cards show the newest frame at each refresh.
    pub fn set_swap_interval(&mut self, refreshes: u32) {
        self.link.set_interval(refreshes.min(MAX_SWAP_INTERVAL));
    }
}

impl<Kind> fmt::Debug for Surface<Kind> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Surface")
            .field("output", &self.link.window.output())
            .field("layer", &self.link.layer_id())
            .field("size", &self.size())
            .finish_non_exhaustive()
    }
}
