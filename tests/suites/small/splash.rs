//! `scanout splash`, and the kiosk that takes the screen over from it.

use vkms_ci::{Guest, Picture, wait_until};

use crate::rig::{Background, HEIGHT, WIDTH, gradient, named, screen, wait_for_console};

/// Writes /tmp/logo.png, and returns how it looks on the screen.
pub fn logo(width: u32, height: u32) -> Picture {
    let colour = |x: u32, y: u32| [200, x as u8, y as u8];
    Picture::from_fn(100, 60, colour)
        .write_png("/tmp/logo.png")
        .unwrap();
    Picture::from_fn(width, height, |x, y| {
        match (
            x.wrapping_sub(width / 2 - 50),
            y.wrapping_sub(height / 2 - 30),
        ) {
            (x @ ..100, y @ ..60) => colour(x, y),
            _ => colour(0, 0),
        }
    })
}

pub fn a_kiosk_takes_over_with_one_probe_and_no_modeset(guest: &Guest) {
    let (screen, logo) = (screen(guest), logo(WIDTH, HEIGHT));
    for kiosk in ["scanout supervise first-picture-c", "first-picture-c"] {
        guest.sh("SCANOUT_KEEP=forever scanout splash /tmp/logo.png");
        assert_eq!(screen.capture(), logo);
        let (before, holder) = (screen.link(), named("scanout"));
        assert_eq!(holder.len(), 1);

        let _kiosk = Background::start(kiosk);
        screen.wait_for(&gradient());
        wait_until("the splash to end", || {
            !named("scanout").contains(&holder[0])
        });
        let after = screen.link();
        assert_eq!(screen.capture(), gradient());
        // The card must count a single update between the splash and the kiosk's picture. A black
        // frame in between would be a second update.
        let counts = [
            after.updates - before.updates,
            after.disables - before.disables,
            after.edid_reads - before.edid_reads,
        ];
        assert_eq!(counts, [1, 0, 1], "{kiosk}");
    }
    wait_for_console(&screen);
}

pub fn a_splash_ends_after_its_time_or_at_a_vt_switch(guest: &Guest) {
    let screen = screen(guest);
    guest.sh("SCANOUT_KEEP=forever scanout splash -- first-picture-c 0");
    screen.wait_for(&gradient());
    guest.sh("/vkms-ci/busybox chvt 2");
    wait_for_console(&screen);

    guest.sh("SCANOUT_KEEP=1s scanout splash -- first-picture-c 0");
    wait_until("the splash to end", || named("scanout").is_empty());
    wait_for_console(&screen);
}

/// Under SCHED_FIFO on one CPU, the program closes its window before its service thread has seen the first frame.
pub fn a_program_that_ends_right_after_its_first_frame_leaves_it_up(guest: &Guest) {
    let (screen, logo) = (screen(guest), logo(WIDTH, HEIGHT));
    guest.sh("SCANOUT_KEEP=forever chrt -f 1 scanout splash /tmp/logo.png");
    assert_eq!(screen.capture(), logo);
    guest.sh("/vkms-ci/busybox chvt 2");
    wait_until("the splash to end", || named("scanout").is_empty());
    wait_for_console(&screen);
}

pub fn a_file_that_is_no_picture_is_named_and_the_console_stays(guest: &Guest) {
    let said = guest.sh("! scanout splash /etc/passwd 2>&1");
    assert!(
        said.contains("cannot read \"/etc/passwd\" as a PNG file"),
        "{said}"
    );
    assert_eq!(named("scanout"), []);
    wait_for_console(&screen(guest));
}
