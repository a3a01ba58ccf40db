//! Offers the protocols of GPU clients as the devices come, and notices when there is a new GPU.

use std::io;
use std::rc::Rc;

use calloop::generic::Generic;
use calloop::{Interest, Mode, PostAction};
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};

use crate::fence::TimelineDevice;
use crate::gpu::{DEVICE_FOLDER, Devices, Offer};
use crate::state::State;

impl State {
    /// Follows the card that the screen is on now, and the GPU that goes with it.
    pub(crate) fn follow_devices(&mut self) {
        let Some(devices) = self.display.cards().first().and_then(Devices::of) else {
            return;
        };
        let old = self.graphics.devices.replace(devices.clone());
        self.offer_dmabuf();
        if let Some(node) = &devices.render_node {
            self.offer_drm();
            if old.is_none_or(|it| it.render_node != devices.render_node)
                || self.graphics.timeline_device.is_none()
            {
                self.graphics.timeline_device =
                    TimelineDevice::open(&node.path).or(self.graphics.timeline_device.take());
                self.offer_syncobj();
            }
        }
        let Some(old) = self
            .graphics
            .offer
            .clone()
            .filter(|it| it.devices != devices || it.gpu.is_none())
        else {
            return;
        };
        if let Some(new) = self
            .make_offer()
            .filter(|it| it.devices != old.devices || it.gpu != old.gpu)
        {
            // Programs choose their GPU once, as they start.
            if let Some((_, name)) = new.gpu.as_ref().filter(|_| new.gpu != old.gpu) {
                (self.graphics.new_gpu, self.is_stopped) = (Some(name.clone()), true);
            }
            self.graphics.offer = Some(new);
            self.send_feedback(|_| true);
        }
    }

    fn make_offer(&self) -> Option<Rc<Offer>> {
        let offer = Offer::new(&self.display, self.graphics.devices.clone()?);
        offer
            .inspect_err(|cause| log::warn!("no dma-buf formats are offered: {cause}"))
            .ok()
            .map(Rc::new)
    }

    /// What to tell a client that asks about dma-bufs.
    pub(super) fn offer(&mut self) -> Option<Rc<Offer>> {
        if self.graphics.offer.is_none() {
            if let Err(cause) = self.watch_for_gpus() {
                log::warn!("a GPU whose driver loads later will go unnoticed: {cause}");
            }
            self.follow_devices();
            self.graphics.offer = self.make_offer();
        }
        self.graphics.offer.clone()
    }

    /// A GPU that is not the card comes with no event of the display's. udev then sets its node's group.
    fn watch_for_gpus(&self) -> io::Result<()> {
        let changes = Inotify::init(InitFlags::IN_CLOEXEC | InitFlags::IN_NONBLOCK)?;
        changes.add_watch(
            DEVICE_FOLDER,
            AddWatchFlags::IN_CREATE | AddWatchFlags::IN_ATTRIB,
        )?;
        let source = Generic::new(changes, Interest::READ, Mode::Level);
        let inserted = self.events.insert_source(source, |_, changes, state| {
            let names = changes
                .read_events()
                .into_iter()
                .flatten()
                .filter_map(|it| it.name);
            if names
                .into_iter()
                .any(|it| it.as_encoded_bytes().starts_with(b"renderD"))
            {
                state.follow_devices();
            }
            Ok(PostAction::Continue)
        });
        inserted.map(drop).map_err(|it| it.error.into())
    }
}
