//! The handle that a test is given.

use std::{path::Path, process, sync::Arc};

use super::{
    card::Card,
    client::{ask, in_guest, tell},
    keys,
    system::sh,
};
use crate::{
    Gpu,
    error::or_fail,
    protocol::{Reply, Request},
};

/// The machine that a test runs in. It cannot be had on the host.
///
/// Its methods, and those of [`Card`] and [`Screen`](crate::Screen), fail the test by panicking.
#[derive(Clone, Debug)]
pub struct Guest {
    results: Arc<Path>,
    reboots: u32,
}

impl Guest {
    /// Gets the handle in any process that a test has started.
    #[track_caller]
    pub fn connect() -> Guest {
        assert!(
            in_guest(),
            "this must run in a vkms-ci guest, not on the host"
        );
        match or_fail(ask(&Request::Describe, &[])).0 {
            Reply::Description { results, reboots } => Guest {
                results: Path::new(&results).into(),
                reboots,
            },
            other => panic!("the host answered {other:?}"),
        }
    }

    /// One of the machine's GPUs.
    pub fn card(&self, gpu: Gpu) -> Card {
        Card::new(gpu, self.results.clone())
    }

    /// A writable folder that the host has under the same path.
    pub fn results(&self) -> &Path {
        &self.results
    }

    /// Runs a shell command that must succeed, and returns its standard output.
    #[track_caller]
    pub fn sh(&self, command: &str) -> String {
        or_fail(sh(command))
    }

    /// Presses or releases a key, named as in QEMU: `a`, `1`, `ret`, `spc`, `shift`, `f2`, `up`.
    #[track_caller]
    pub fn key(&self, code: &str, down: bool) {
        tell(&Request::Key {
            code: code.to_owned(),
            down,
        });
    }

    /// Presses the keys in order and releases them in reverse.
    #[track_caller]
    pub fn press(&self, codes: &[&str]) {
        for code in codes {
            self.key(code, true);
        }
        for code in codes.iter().rev() {
            self.key(code, false);
        }
    }

    /// Types ASCII text as on a US keyboard.
    #[track_caller]
    pub fn type_text(&self, text: &str) {
        for character in text.chars() {
            match keys::for_character(character) {
                Some(chord) => self.press(&chord),
                None => panic!("a US keyboard has no key for {character:?}"),
            }
        }
    }

    /// Moves the tablet's pointer; 0.0 is the left or top edge and 1.0 the right or bottom one.
    #[track_caller]
    pub fn move_pointer(&self, x: f64, y: f64) {
        assert!(
            x.is_finite() && y.is_finite(),
            "cannot move the pointer to ({x}, {y})"
        );
        tell(&Request::Pointer { x, y });
    }

    /// Presses or releases `left`, `middle`, `right`, `wheel-up` or `wheel-down` on the tablet.
    #[track_caller]
    pub fn button(&self, name: &str, down: bool) {
        tell(&Request::Button {
            name: name.to_owned(),
            down,
        });
    }

    /// Reboots, then starts this test again from its top with [`reboots`](Guest::reboots) one
    /// higher. Only a [`Root::Systemd`](crate::Root::Systemd) guest keeps its files.
    #[track_caller]
    pub fn reboot(&self) -> ! {
        tell(&Request::RebootAfterwards);
        process::exit(0)
    }

    /// How often this test has rebooted the guest.
    pub fn reboots(&self) -> u32 {
        self.reboots
    }

    /// Suspends all devices and resumes them about five seconds later. It needs
    /// [`Root::Systemd`](crate::Root::Systemd), and virtio-gpu does not survive it.
    #[track_caller]
    pub fn suspend(&self) {
        tell(&Request::Suspend);
    }
}
