//! The size and place that an X11 window gets. The rules are those for Wayland windows.

use x11rb::properties::WmSizeHints;

pub(super) type Sides = (i32, i32);

/// What a window has asked for.
#[derive(Default)]
pub(super) struct Wishes {
    pub size: Sides,
    pub hints: WmSizeHints,
    pub is_dialog: bool,
    pub is_fullscreen: bool,
}

impl Wishes {
    /// The window's top left corner and its size. The window is centred, as it is in the scene, so
    /// that its menus appear beside it. A window that is larger than the screen starts at the
    /// corner, because X11 keeps the pointer on the screen.
    pub(super) fn place_on(&self, screen: Sides) -> (Sides, Sides) {
        let (least, most) = (
            self.hints.min_size.unwrap_or_default(),
            self.hints.max_size.unwrap_or_default(),
        );
        let side = |own: i32, least: i32, most: i32, screen: i32| {
            let wanted = if self.is_dialog {
                own.min(screen)
            } else {
                screen
            };
            let most = if most > 0 { most } else { i32::MAX };
            wanted.min(most).max(least).clamp(1, 8192)
        };
        let size = match self.is_fullscreen {
            true => screen,
            false => (
                side(self.size.0, least.0, most.0, screen.0),
                side(self.size.1, least.1, most.1, screen.1),
            ),
        };
        let centred = |side: i32, screen: i32| (screen - side).max(0) / 2;
        ((centred(size.0, screen.0), centred(size.1, screen.1)), size)
    }
}
