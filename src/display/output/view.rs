//! Where a window and its layers lie on a screen.
//!
//! Rectangles here are in the screen's pixels as its viewer sees them. An [`Orientation`] turns them
//! into the pixels of a buffer.

use crate::display::source::{Content, Placement, Source};
use crate::pixel::{Margins, Projection, Transform};
use crate::{Rect, Rotation, Size};

/// A screen as its viewer sees it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct View {
    /// The mode's size, with width and height exchanged if the screen stands on its side.
    pub screen: Size,
    /// The rotation that turns the viewer's picture into the mode's.
    pub rotation: Rotation,
    /// The part of the screen within its margins.
    pub area: Rect,
    /// If the screen is part of a wall: the whole wall, which reaches past the screen's edges.
    pub wall: Option<Rect>,
}

/// One layer's place on a screen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Shape {
    /// The part of the frame that is used.
    pub crop: Rect,
    /// How the crop is mirrored and turned.
    pub transform: Transform,
    /// The rectangle that the transformed crop is scaled to.
    pub destination: Rect,
    /// The part of `destination` that shows, which is never empty.
    pub visible: Rect,
    pub opacity: u8,
    /// Whether the pixels have an alpha channel that is blended with.
    pub has_alpha: bool,
}

impl View {
    /// Margins that would leave nothing of the screen are ignored.
    pub(crate) fn new(mode: Size, rotation: Rotation, margins: Margins) -> Self {
        let screen = rotation.apply(mode);
        let area = Some(margins.within(screen)).filter(|area| !area.is_empty());
        Self {
            screen,
            rotation,
            area: area.unwrap_or(screen.rect()),
            wall: None,
        }
    }

    /// The rectangle into which the window is fitted.
    pub(crate) fn window_bounds(&self) -> Rect {
        self.wall.unwrap_or(self.area)
    }

    /// The part of a window of this size that the screen shows.
    pub(crate) fn part_of(&self, window: Size) -> Rect {
        let picture = self.window_bounds().fit(window);
        let shown = self.area.intersect(picture).moved(-picture.x, -picture.y);
        let scale = |at: i32| {
            (i64::from(at) * i64::from(window.width) / i64::from(picture.width.max(1))) as i32
        };
        Rect::new(
            scale(shown.x),
            scale(shown.y),
            scale(shown.width),
            scale(shown.height),
        )
    }

    /// Maps the pixels of a window of this size to the mode's pixels.
    pub(crate) fn projection(&self, window: Size) -> Projection {
        let picture = (self.rotation).apply_to_rect(self.window_bounds().fit(window), self.screen);
        let mode = self.rotation.apply(self.screen);
        Projection::onto(window, mode, self.rotation, picture)
    }

    /// The millimetres that a window of this size covers. `screen_mm` is the screen's size before
    /// any rotation.
    pub(crate) fn millimetres_of(&self, window: Size, screen_mm: Size) -> Size {
        let (picture, screen_mm) = (
            self.window_bounds().fit(window).size(),
            self.rotation.apply(screen_mm),
        );
        let share = |mm: u32, part: u32, whole: u32| {
            (u64::from(mm) * u64::from(part)).div_ceil(whole.into()) as u32
        };
        Size::new(
            share(screen_mm.width, picture.width, self.screen.width),
            share(screen_mm.height, picture.height, self.screen.height),
        )
    }

    /// Where a frame of `source` with this `content` lies, in a window of size `window`. `None` if
    /// nothing of the frame would show.
    pub(crate) fn shape(&self, source: &Source, content: &Content, window: Size) -> Option<Shape> {
        let (frame, picture) = (content.size, self.window_bounds().fit(window));
        // Scales a window coordinate to the screen. The coordinate is given doubled, so that the
        // middle of a pixel is a whole number. `round` is 1 to round to the nearest, 0 to round down.
        let along = |twice: i64, start: i32, length: i32, side: u32, round: i64| {
            let side = 2 * i64::from(side);
            let offset = (twice * i64::from(length) + round * side / 2).div_euclid(side);
            (i64::from(start) + offset).clamp(-1 << 28, 1 << 28) as i32
        };
        let x = |twice: i64, round| along(twice, picture.x, picture.width, window.width, round);
        let y = |twice: i64, round| along(twice, picture.y, picture.height, window.height, round);
        let mut shape = Shape {
            crop: frame.rect(),
            transform: Transform::Upright,
            destination: picture,
            visible: picture.intersect(self.area),
            opacity: u8::MAX,
            has_alpha: content.format.has_alpha(),
        };
        match source.placement {
            Placement::Fill => {
                // A frame from before a resize is centred, unless the window is scaled anyway.
                let bounds = self.window_bounds();
                shape.destination = match bounds.size() == window {
                    true => bounds.centre(frame),
                    false => bounds.fit(frame),
                };
                (shape.visible, shape.has_alpha) = (self.area, false);
            }
            Placement::Layer(layer) => {
                let own_size = layer.transform.apply(source.store.size);
                let to = layer.destination.unwrap_or(own_size.rect());
                let [left, top, width, height] = [to.x, to.y, to.width, to.height].map(i64::from);
                let (right, bottom) = (x(2 * (left + width), 1), y(2 * (top + height), 1));
                let (left, top) = (x(2 * left, 1), y(2 * top, 1));
                shape.destination = Rect::new(left, top, right - left, bottom - top);
                shape.crop = layer.crop.unwrap_or(shape.crop).intersect(shape.crop);
                shape.transform = layer.transform;
                shape.opacity = if layer.visible { layer.opacity } else { 0 };
            }
            Placement::Cursor { hotspot, position } => {
                let (at_x, at_y) = position?;
                let left = x(2 * i64::from(at_x) + 1, 0) - hotspot.0;
                let top = y(2 * i64::from(at_y) + 1, 0) - hotspot.1;
                shape.destination = frame.rect().moved(left, top);
                shape.visible = self.screen.rect();
            }
        }
        shape.visible = shape.visible.intersect(shape.destination);
        (!shape.visible.is_empty() && !shape.crop.is_empty() && shape.opacity > 0).then_some(shape)
    }
}

impl Shape {
    pub(super) fn is_opaque(&self) -> bool {
        !self.has_alpha && self.opacity == u8::MAX
    }

    pub(super) fn is_scaled(&self) -> bool {
        self.transform.apply(self.crop.size()) != self.destination.size()
    }
}

/// How the viewer's picture of a screen lies in a buffer.
#[derive(Clone, Copy)]
pub(crate) struct Orientation {
    pub screen: Size,
    pub rotation: Rotation,
}

impl Orientation {
    /// The part of the buffer that a layer covers.
    pub(super) fn area(self, shape: &Shape) -> Rect {
        self.rotation.apply_to_rect(shape.visible, self.screen)
    }

    /// Maps a layer's crop to the buffer.
    pub(super) fn projection(self, shape: &Shape) -> Projection {
        let Self { screen, rotation } = self;
        let picture = rotation.apply_to_rect(shape.destination, screen);
        let transform = shape.transform.then(rotation);
        Projection::onto(
            shape.crop.size(),
            rotation.apply(screen),
            transform,
            picture,
        )
    }
}
