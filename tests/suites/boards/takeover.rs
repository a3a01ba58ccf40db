//! Taking the card from another program, and handing the card to another program.

use drm::{Device as _, control::Device as _};
use nix::libc;
use scanout::{Display, Event, Kms};
use suite_support::{
    atomic::{OVERLAY, PRIMARY},
    painter::{Painter, gradient},
};
use vkms_ci::{Guest, Hardware, Test, tests};

use crate::rig::*;

pub fn all() -> Vec<Test> {
    let leftovers = ["gamma", "ctm", "hdr", "colorspace", "alpha", "overlay"].map(|leftover| {
        let name = format!("an_earlier_programs_{leftover}_is_cleared");
        Test::new(name, move |guest| {
            for kms in FLAVOURS {
                is_cleared(guest, leftover, kms);
            }
        })
    });
    let others = tests![a_vt_switch_frees_the_card_where_master_cannot_be_dropped];
    leftovers.into_iter().chain(others).collect()
}

fn is_cleared(guest: &Guest, leftover: &str, kms: Kms) {
    let card = only_card(
        guest,
        Hardware::new([small_monitor()])
            .overlays(1)
            .without_console(),
    );
    let (screen, earlier) = (card.screen(0), Painter::open(&card));
    earlier.show(0, &gradient(SMALL.width, SMALL.height));
    let (crtc, connector) = (
        earlier.crtc(0),
        earlier.resource_handles().unwrap().connectors()[0],
    );
    let left = match leftover {
        "gamma" => earlier.set(crtc, &[("GAMMA_LUT", earlier.inverting_gamma())]),
        "ctm" => earlier.set(crtc, &[("CTM", earlier.swapping_matrix())]),
        "hdr" => earlier.set(
            connector,
            &[("HDR_OUTPUT_METADATA", earlier.blob(vec![0; 32]))],
        ),
        "colorspace" => earlier.set(connector, &[("Colorspace", 9)]),
        "alpha" => earlier.set(earlier.planes(PRIMARY)[0], &[("alpha", 0x4000)]),
        _ => {
            let logo = earlier.argb((32, 32), |_, _| u32::MAX);
            earlier.place(earlier.planes(OVERLAY)[0], logo, [8, 8, 32, 32], &[])
        }
    };
    left.and_then(|()| earlier.release_master_lock()).unwrap();

    println!("{kms:?}");
    let kiosk = Kiosk::start_with(Display::builder().kms(kms));
    kiosk.expect_on(&screen);
    let signal = screen.link().signal.unwrap();
    assert_eq!((signal.hdr, signal.colorspace), (false, 0));
}

/// Makes SET_MASTER and DROP_MASTER fail with `EACCES`, as they did for users other than root
/// before Linux 5.8. The seccomp filter applies to this thread and to all that the thread starts.
#[allow(unsafe_code)]
fn refuse_changes_of_master() {
    const SET_MASTER: u32 = 0x641e;
    const DROP_MASTER: u32 = 0x641f;
    let step = |code: u32, k, jt, jf| libc::sock_filter {
        code: code as u16,
        jt,
        jf,
        k,
    };
    let load = |offset| step(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, offset, 0, 0);
    let skip = |value, equal, other| step(libc::BPF_JMP | libc::BPF_JEQ, value, equal, other);
    // In `seccomp_data`, the system call's number is at offset 0 and its second argument at offset
    // 24.
    let mut steps = [
        load(0),
        skip(libc::SYS_ioctl as u32, 0, 4),
        load(24),
        skip(SET_MASTER, 1, 0),
        skip(DROP_MASTER, 0, 1),
        step(
            libc::BPF_RET,
            libc::SECCOMP_RET_ERRNO | libc::EACCES as u32,
            0,
            0,
        ),
        step(libc::BPF_RET, libc::SECCOMP_RET_ALLOW, 0, 0),
    ];
    let filter = libc::sock_fprog {
        len: steps.len() as u16,
        filter: steps.as_mut_ptr(),
    };
    // SAFETY: the filter and its steps outlive the call, which copies them.
    let result = unsafe {
        libc::prctl(
            libc::PR_SET_SECCOMP,
            libc::SECCOMP_MODE_FILTER,
            &raw const filter,
        )
    };
    assert_eq!(result, 0);
}

fn a_vt_switch_frees_the_card_where_master_cannot_be_dropped(guest: &Guest) {
    let card = only_card(guest, Hardware::new([small_monitor()]));
    let screen = card.screen(0);
    let switch_to = |vt: u32| guest.sh(&format!("/vkms-ci/busybox chvt {vt}"));
    switch_to(1);
    refuse_changes_of_master();
    let mut kiosk = Kiosk::start();
    kiosk.expect_on(&screen);

    switch_to(2);
    kiosk.wait_for_event(|event| *event == Event::Paused);
    kiosk.draw();
    let (other, its_picture) = (Painter::open(&card), gradient(SMALL.width, SMALL.height));
    assert!(
        other.release_master_lock().is_err(),
        "the filter is not at work"
    );
    other.show(0, &its_picture);
    screen.wait_for(&its_picture);
    drop(other);

    switch_to(1);
    kiosk.expect_on(&screen);
    kiosk.draw();
    kiosk.expect_on(&screen);
}
