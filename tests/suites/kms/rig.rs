//! Opens displays on the guest's cards and compares their screens with the model.

use std::time::Duration;

use scanout::{Display, DisplayBuilder, Event, Kms};
use suite_support::model::Model;
use vkms_ci::{Gpu, Guest, Picture};

pub const GPUS: [Gpu; 4] = [Gpu::Vkms, Gpu::Virtio, Gpu::Bochs, Gpu::Cirrus];
pub const FLAVOURS: [Kms; 2] = [Kms::Atomic, Kms::Legacy];

/// A builder for a display on `gpu`. The mode is small, because every pixel goes through the
/// emulator.
pub fn on(gpu: Gpu) -> DisplayBuilder {
    Display::builder().device(gpu.driver()).mode("640x480")
}

pub fn picture(model: &Model) -> Picture {
    Picture::from_fn(model.size.width, model.size.height, |x, y| model.at(x, y))
}

#[track_caller]
pub fn expect(guest: &Guest, gpu: Gpu, model: &Model) {
    guest.card(gpu).screen(0).wait_for(&picture(model));
}

#[track_caller]
pub fn wait_for_event<T>(display: &Display, mut wanted: impl FnMut(Event) -> Option<T>) -> T {
    let mut events = std::iter::from_fn(|| display.wait_event(Some(Duration::from_secs(60))));
    events.find_map(&mut wanted).expect("the event never came")
}
