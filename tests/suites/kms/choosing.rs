//! Finding the card, the CRTC and the mode, and listing the alternatives if there is no match.

use std::time::Duration;

use scanout::{Display, Error};
use suite_support::model::Model;
use vkms_ci::{Force, Gpu, Guest, Test, tests};

use crate::kernel::RawCard;
use crate::rig::*;

pub fn all() -> Vec<Test> {
    tests![
        a_connector_that_nothing_lit_is_lit_and_left_dark_again,
        errors_list_the_cards_connectors_and_modes,
        the_card_with_a_screen_is_chosen_and_followed,
        a_driver_or_a_link_names_a_card_whatever_its_number,
    ]
}

fn force(guest: &Guest, gpu: Gpu, status: Force) {
    let card = guest.card(gpu);
    card.force_connector(&card.connectors()[0], status);
}

fn a_connector_that_nothing_lit_is_lit_and_left_dark_again(guest: &Guest) {
    for kms in FLAVOURS {
        let kernel = RawCard::open(&guest.card(Gpu::Vkms).path());
        kernel.switch_off();
        let display = on(Gpu::Vkms).kms(kms).open().unwrap();
        assert_eq!(display.outputs()[0].mode, None);
        let mut window = display.create_window().unwrap();
        expect(guest, Gpu::Vkms, &Model::show_new(&mut window, 1));
        drop(window);
        assert_eq!(kernel.crtcs()[0].mode_valid, 0);
    }
}

fn errors_list_the_cards_connectors_and_modes(guest: &Guest) {
    let failure =
        |builder: scanout::DisplayBuilder| builder.wait(Some(Duration::ZERO)).open().unwrap_err();
    let vkms = guest.card(Gpu::Vkms);
    let (path, connector) = (vkms.path().display().to_string(), &vkms.connectors()[0]);

    let error = failure(Display::builder().device("vc4"));
    assert!(
        matches!(&error, Error::NoDevice(text) if text.contains("vc4") && text.contains(&format!("{path} (vkms)"))),
        "{error}"
    );
    let error = failure(Display::builder().device("/dev/dri/renderD128"));
    assert!(
        matches!(&error, Error::NoDevice(text) if text.contains("renderD128")),
        "{error}"
    );
    let error = failure(on(Gpu::Vkms).output("HDMI-A-1"));
    assert_eq!(
        error.to_string(),
        format!("there is no output HDMI-A-1; {path} (vkms) has {connector} (connected)")
    );
    let error = failure(on(Gpu::Vkms).mode("123x456"));
    assert!(
        matches!(&error, Error::UnknownMode(text) if text.contains("123x456") && text.contains("1920x1080@60")),
        "{error}"
    );
    force(guest, Gpu::Vkms, Force::Off);
    let error = failure(on(Gpu::Vkms));
    force(guest, Gpu::Vkms, Force::Detect);
    assert_eq!(
        error.to_string(),
        format!("no screen is connected; {path} (vkms) has {connector} (disconnected)")
    );
}

fn the_card_with_a_screen_is_chosen_and_followed(guest: &Guest) {
    for gpu in [Gpu::Vkms, Gpu::Virtio, Gpu::Cirrus] {
        force(guest, gpu, Force::Off);
    }
    let display = Display::builder().mode("640x480").open().unwrap();
    assert_eq!(display.cards()[0].path, guest.card(Gpu::Bochs).path());
    let mut window = display.create_window().unwrap();
    let model = Model::show_new(&mut window, 1);
    expect(guest, Gpu::Bochs, &model);

    // The cable moves to another card.
    force(guest, Gpu::Bochs, Force::Off);
    force(guest, Gpu::Vkms, Force::Detect);
    expect(guest, Gpu::Vkms, &model);
    GPUS.into_iter()
        .for_each(|gpu| force(guest, gpu, Force::Detect));
}

fn a_driver_or_a_link_names_a_card_whatever_its_number(guest: &Guest) {
    let (bochs, cirrus) = (guest.card(Gpu::Bochs), guest.card(Gpu::Cirrus));
    let before = bochs.path();
    bochs.unbind();
    cirrus.unbind();
    cirrus.bind();
    bochs.bind();
    assert_eq!(cirrus.path(), before, "the numbers did not swap");

    let link = "/dev/dri/by-path/pci-bochs-card";
    std::fs::create_dir_all("/dev/dri/by-path").unwrap();
    std::os::unix::fs::symlink(
        std::path::Path::new("..").join(bochs.path().file_name().unwrap()),
        link,
    )
    .unwrap();
    for (seed, device) in (1..).zip(["bochs", "Bochs-DRM", link]) {
        let mut window = on(Gpu::Bochs)
            .device(device)
            .open()
            .unwrap()
            .create_window()
            .unwrap();
        expect(guest, Gpu::Bochs, &Model::show_new(&mut window, seed));
    }
}
