//! vkms from configfs, on the newest kernel.

use drm::control::Device;
use suite_support::{
    atomic::{OVERLAY, PRIMARY},
    painter::{Painter, gradient},
};
use vkms_ci::{Gpu, Guest, Kernel, Machine, Test, VkmsLayout, tests};

use crate::overlays;

pub fn machine() -> Machine {
    Machine::new()
        .kernel(Kernel::Newest)
        .gpu(Gpu::Vkms)
        .vkms_layout(VkmsLayout::new().overlays(2))
}

pub fn all() -> Vec<Test> {
    tests![
        yuv_and_rotation_give_the_kernels_crc,
        a_layout_has_heads_that_are_plugged_and_a_card_that_is_removed,
    ]
}

fn yuv_and_rotation_give_the_kernels_crc(guest: &Guest) {
    let card = guest.card(Gpu::Vkms);
    overlays::yuv_shows_under_a_translucent_plane(&card);
    overlays::planes_are_turned_and_clipped(&card);
}

fn a_layout_has_heads_that_are_plugged_and_a_card_that_is_removed(guest: &Guest) {
    let card = guest.card(Gpu::Vkms);
    card.replace_layout(&VkmsLayout::new().crtcs(2).connectors(3).without_cursor());
    let painter = Painter::open(&card);
    assert_eq!(
        [PRIMARY, OVERLAY, 2].map(|kind| painter.planes(kind).len()),
        [2, 0, 0]
    );
    let plugged = || [0, 1, 2].map(|head| !painter.sizes(head).is_empty());
    assert_eq!(plugged(), [true, false, false]);
    card.screen(1).plug();
    assert_eq!(plugged(), [true, true, false]);
    for (head, picture) in [(0, gradient(800, 600)), (1, gradient(640, 480))] {
        painter.show(head, &picture);
        card.screen(head as u32).wait_for(&picture);
    }
    assert_eq!(card.screen(2).try_capture(), None);
    card.screen(0).unplug();
    assert_eq!(plugged(), [false, true, false]);

    card.unbind();
    assert!(!card.is_bound());
    card.bind();
    assert_eq!(
        Painter::open(&card)
            .resource_handles()
            .unwrap()
            .crtcs()
            .len(),
        2
    );
}
