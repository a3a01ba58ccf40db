//! Automatic damage on cirrus, whose driver copies the damage clips to video memory.

use std::fs::File;
use std::os::fd::{AsFd, BorrowedFd};

use drm::control::Device;
use scanout::{Kms, Shadow};
use suite_cost::PlainSwapper;
use vkms_ci::{Gpu, Guest, Picture};

use crate::display_on;

/// A second client of the card, which reads the damage clips that the kernel was given.
struct Onlooker(File);

impl AsFd for Onlooker {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl drm::Device for Onlooker {}
impl Device for Onlooker {}

impl Onlooker {
    fn open(guest: &Guest) -> Onlooker {
        let card = Onlooker(File::open(guest.card(Gpu::Cirrus).path()).unwrap());
        drm::Device::set_client_capability(&card, drm::ClientCapability::Atomic, true).unwrap();
        card
    }

    /// The area of the last commit's damage clips. `None` if the commit had no clips, and so sent
    /// the whole frame.
    fn clipped_area(&self) -> Option<i32> {
        let properties = self
            .get_properties(self.plane_handles().unwrap()[0])
            .unwrap();
        let is_clips =
            |&(id, _): &(_, _)| self.get_property(id).unwrap().name() == c"FB_DAMAGE_CLIPS";
        let (_, blob) = properties.into_iter().find(is_clips).unwrap();
        let bytes = (blob != 0).then(|| self.get_property_blob(blob).unwrap())?;
        let edges: Vec<_> = bytes
            .as_chunks()
            .0
            .iter()
            .map(|&edge| i32::from_ne_bytes(edge))
            .collect();
        Some(
            edges
                .as_chunks()
                .0
                .iter()
                .map(|[left, top, right, bottom]| (right - left) * (bottom - top))
                .sum(),
        )
    }
}

pub fn a_small_change_with_a_plain_swap_sends_under_two_percent(guest: &Guest) {
    for (kms, shadow) in [
        (Kms::Atomic, Shadow::Auto),
        (Kms::Atomic, Shadow::On),
        (Kms::Legacy, Shadow::Auto),
    ] {
        let display = display_on(Gpu::Cirrus)
            .kms(kms)
            .shadow(shadow)
            .open()
            .unwrap();
        let mut program = PlainSwapper::new(display.create_window().unwrap());
        let onlooker = Onlooker::open(guest);
        // On a stalled machine scanout may take a flip for lost, and repeat the flip with full
        // damage.
        let is_small = |_: &u32| {
            program.change_a_little();
            onlooker
                .clipped_area()
                .is_some_and(|area| area < 640 * 480 / 50)
        };
        let small = (0..20).filter(is_small).count();
        assert!(
            small >= 18,
            "only {small} of 20 frames were small with {kms:?}, {shadow:?}"
        );
        guest
            .card(Gpu::Cirrus)
            .screen(0)
            .wait_for(&Picture::from_fn(640, 480, |x, y| program.expected(x, y)));
    }
}
