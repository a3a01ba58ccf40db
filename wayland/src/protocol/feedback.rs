//! linux-dmabuf's feedback: which GPU to draw on, and which layouts would get a surface a plane.

use std::os::fd::AsFd;

use smithay::reexports::wayland_protocols::wp::linux_dmabuf::zv1::server::zwp_linux_dmabuf_feedback_v1::{Request, TrancheFlags, ZwpLinuxDmabufFeedbackV1 as Feedback};
use wayland_server::backend::ClientId;
use wayland_server::protocol::wl_surface::WlSurface;
use wayland_server::{Client, DataInit, Dispatch, DisplayHandle};

use crate::gpu::Offer;
use crate::state::State;

/// A message has at most 4,096 bytes.
const INDICES_IN_AN_EVENT: usize = 1024;

fn send_tranche(feedback: &Feedback, device: u64, flags: TrancheFlags, indices: &[u16]) {
    if indices.is_empty() {
        return;
    }
    feedback.tranche_target_device(device.to_ne_bytes().into());
    feedback.tranche_flags(flags);
    for part in indices.chunks(INDICES_IN_AN_EVENT) {
        feedback.tranche_formats(part.iter().flat_map(|it| it.to_ne_bytes()).collect());
    }
    feedback.tranche_done();
}

impl State {
    /// Takes in a new feedback object, for `surface` or else as the default.
    pub(super) fn add_feedback(&mut self, feedback: Feedback, surface: Option<WlSurface>) {
        if let Some(offer) = self.offer() {
            self.send_one(&offer, &feedback, surface.as_ref());
        }
        self.screen.painter.has_moved_layers |= surface.is_some();
        self.graphics.feedback.insert(feedback, surface);
    }

    fn send_one(&self, offer: &Offer, feedback: &Feedback, surface: Option<&WlSurface>) {
        let (card, count) = (&offer.devices.card, offer.layouts.len());
        let gpu = offer.devices.render_node.as_ref().unwrap_or(card);
        let on_planes = surface.and_then(|it| self.surfaces.get(it)?.plane_layouts.as_deref());
        feedback.format_table(offer.table.as_fd(), (count * Offer::ENTRY_BYTES) as u32);
        feedback.main_device(gpu.number.to_ne_bytes().into());
        send_tranche(
            feedback,
            card.number,
            TrancheFlags::Scanout,
            &offer.scanout_indices(on_planes),
        );
        send_tranche(
            feedback,
            gpu.number,
            TrancheFlags::empty(),
            &Vec::from_iter(0..count as u16),
        );
        feedback.done();
    }

    /// Sends the feedback again, to each object whose surface `is_wanted` accepts.
    pub(super) fn send_feedback(&self, is_wanted: impl Fn(Option<&WlSurface>) -> bool) {
        for (feedback, surface) in self
            .graphics
            .feedback
            .iter()
            .filter(|(_, it)| is_wanted(it.as_ref()))
        {
            self.graphics
                .offer
                .iter()
                .for_each(|offer| self.send_one(offer, feedback, surface.as_ref()));
        }
    }

    /// Tells the surfaces whose planes have changed. The last frame must have flipped.
    #[cold]
    pub(crate) fn follow_planes(&mut self) {
        if self.graphics.feedback.is_empty() {
            return;
        }
        for (surface, layouts) in self.screen.painter.plane_layouts() {
            let known = self
                .surfaces
                .get_mut(&surface)
                .map(|it| &mut it.plane_layouts);
            if let Some(known) = known.filter(|it| it.as_ref() != Some(&layouts)) {
                *known = Some(layouts);
                self.send_feedback(|it| it == Some(&surface));
            }
        }
    }
}

impl Dispatch<Feedback, ()> for State {
    fn request(
        _: &mut Self,
        _: &Client,
        _: &Feedback,
        _: Request,
        _: &(),
        _: &DisplayHandle,
        _: &mut DataInit<'_, Self>,
    ) {
    }

    fn destroyed(state: &mut Self, _: ClientId, feedback: &Feedback, _: &()) {
        state.graphics.feedback.remove(feedback);
    }
}
