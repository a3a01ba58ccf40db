//! A program that ignores the loss of its context is frozen, so it must stop feeding the watchdog.

use std::os::unix::net::UnixDatagram;
use std::time::Duration;

use scanout::{Error, Gl};
use suite_gles::{Canvas, Stage};
use vkms_ci::{Gpu, Guest, wait_until};

const PERIOD: Duration = Duration::from_secs(3);

pub fn an_ignored_loss_of_the_context_starves_the_watchdog(guest: &Guest) {
    let systemd = UnixDatagram::bind("/run/notify").unwrap();
    // SAFETY: each test has a process of its own, which has no other threads yet.
    unsafe {
        std::env::set_var("NOTIFY_SOCKET", "/run/notify");
        std::env::set_var("WATCHDOG_USEC", PERIOD.as_micros().to_string());
    }
    systemd.set_read_timeout(Some(PERIOD)).unwrap();
    let (card, stage) = (guest.card(Gpu::Bochs), Stage::on_bochs(guest, Gl::Gbm));
    let mut scene = stage.scene(false);
    scene.show(&Canvas::lopsided(Stage::SMALL));

    stage.replace_card(&card);
    let mut message = [0; 256];
    wait_until("a whole period without a message", || {
        assert!(matches!(scene.surface.swap(), Err(Error::ContextLost)));
        systemd.recv(&mut message).is_err()
    });

    let _new = stage.driver.context(&scene.config).build().unwrap();
    wait_until("the watchdog to be fed again", || {
        (systemd.recv(&mut message)).is_ok_and(|length| message[..length] == *b"WATCHDOG=1")
    });
}
