//! One output of the server: its wl_output, its scene, and the frames that show the scene.

mod output;
mod pacer;
mod painter;

use std::time::Duration;

use scanout::Display;
use smithay::output::{Output, Scale};
use smithay::utils::{Logical, Size};
use smithay::wayland::compositor::{send_surface_state, with_states};
use smithay::wayland::fractional_scale::with_fractional_scale;
use wayland_server::protocol::wl_surface::WlSurface;

use crate::clock::now;
use crate::scene::Scene;
use crate::surface::Surfaces;
use pacer::Pacer;
use painter::Painter;

pub(crate) use pacer::Flip;

pub(crate) struct Screen {
    pub painter: Painter,
    pub output: Output,
    pub pacer: Pacer,
    /// Where the surfaces are now, which may not have been shown yet.
    pub scene: Scene,
    /// Whether anything may have changed since the last frame.
    pub is_dirty: bool,
    /// Whether a client's picture has been sent to the screen.
    pub has_shown: bool,
    /// Counts the frames that have changed the picture.
    pub frames: u64,
    /// The pixels for each logical unit of a window that fills its room.
    pub scale: f64,
    /// Whether `scale` follows `SCANOUT_SCALE`.
    is_scaled: bool,
}

impl Screen {
    /// Creates the display's main window.
    pub(crate) fn new(display: &Display, is_scaled: bool) -> scanout::Result<Self> {
        let painter = Painter::new(display)?;
        Ok(Self {
            output: output::create(display, &painter.window),
            painter,
            pacer: Pacer::default(),
            scene: Scene::default(),
            is_dirty: false,
            has_shown: false,
            frames: 0,
            scale: 1.0,
            is_scaled,
        })
    }

    pub(crate) fn size(&self) -> scanout::Size {
        self.painter.window.size()
    }

    /// The screen's size in logical units, rounded up so that a window of that size covers every pixel.
    pub(crate) fn sides(&self) -> Size<i32, Logical> {
        let whole = self.size().rect();
        let side = |pixels: i32| (f64::from(pixels) / self.scale - 1e-6).ceil() as i32;
        (side(whole.width), side(whole.height)).into()
    }

    /// Tells clients the screen's present mode and scale, and has the next frame paint everything.
    pub(crate) fn follow(&mut self, display: &Display) {
        self.pacer.period = output::follow(&self.output, display, &self.painter.window);
        if self.is_scaled {
            // The protocol gives a scale in 120ths.
            self.scale = (self.painter.window.scale() * 120.0).round() / 120.0;
        }
        if self.output.current_scale().fractional_scale() != self.scale {
            (self.output).change_current_state(
                None,
                None,
                Some(Scale::Fractional(self.scale)),
                None,
            );
        }
        self.painter.invalidate();
        self.is_dirty = true;
    }

    /// Tells the client of `surface` the scale to draw at, and how to turn its buffers so that a plane
    /// can show them as they are.
    pub(crate) fn suggest_mapping(&self, surface: &WlSurface) {
        with_states(surface, |states| {
            send_surface_state(
                surface,
                states,
                self.scale.ceil() as i32,
                self.output.current_transform(),
            );
            with_fractional_scale(states, |it| it.set_preferred_scale(self.scale));
        });
    }

    /// When to call [`advance`](Self::advance) even if nothing happens.
    pub(crate) fn deadline(&self) -> Option<Duration> {
        match self.pacer.is_busy() {
            true => self.pacer.deadline(),
            false => self
                .is_dirty
                .then_some(Duration::ZERO)
                .or(self.painter.retry_at),
        }
    }

    /// Lands the frame in flight if that is due, and then starts the next frame if that is due.
    pub(crate) fn advance(&mut self, surfaces: &mut Surfaces) {
        self.pacer.land(&self.output);
        let is_due = || self.is_dirty || self.painter.retry_at.is_some_and(|due| due <= now());
        if self.pacer.is_busy() || !is_due() {
            return;
        }
        (self.is_dirty, self.painter.retry_at) = (false, None);
        // Without a window, the last picture stays.
        let swapped = match self.scene.surfaces.is_empty() {
            true => Default::default(),
            false => self.painter.show(&self.scene, surfaces),
        };
        self.has_shown |= !swapped.is_empty();
        self.frames += u64::from(!swapped.is_empty() || self.painter.has_moved_layers);
        self.pacer.start(swapped, |it| self.painter.shows(it));
    }
}
