//! The handle that a test is given.

use std::{env, path::Path, process, sync::Arc, time::Duration};

use super::{
    card::Card,
    client::{ask, in_guest, tell},
    keys,
    readers::InputDevice,
    system::{own_cgroup, sh, write},
};
use crate::{
    Gpu,
    error::or_fail,
    protocol::{Reply, Request, TASK_FLAG},
    wait::poll,
};

/// The machine that a test runs in. A `Guest` exists only inside that machine, never on the host.
///
/// When a method of `Guest`, [`Card`] or [`Screen`](crate::Screen) fails, it panics and so fails
/// the test.
#[derive(Clone, Debug)]
pub struct Guest {
    results: Arc<Path>,
    gpus: Vec<Gpu>,
    reboots: u32,
}

impl Guest {
    /// Gets the handle from any process that a test has started. Panics on the host.
    #[track_caller]
    pub fn connect() -> Guest {
        assert!(
            in_guest(),
            "this must run in a vkms-ci guest, not on the host"
        );
        match or_fail(ask(&Request::Describe, &[])).0 {
            Reply::Description {
                results,
                gpus,
                reboots,
            } => Guest {
                gpus,
                results: Path::new(&results).into(),
                reboots,
            },
            other => panic!("the host answered {other:?}"),
        }
    }

    /// The machine's GPUs in the order in which they were added, with the spare ones last.
    pub fn gpus(&self) -> &[Gpu] {
        &self.gpus
    }

    /// One of the machine's GPUs.
    pub fn card(&self, gpu: Gpu) -> Card {
        let results = self.results.clone();
        Card { gpu, results }
    }

    /// A writable folder that is shared with the host, under the same path on both sides.
    pub fn results(&self) -> &Path {
        &self.results
    }

    /// Runs a shell command that must succeed, and returns its standard output.
    #[track_caller]
    pub fn sh(&self, command: &str) -> String {
        or_fail(sh(command))
    }

    /// Whether the machine has this input device.
    pub fn has(&self, device: InputDevice) -> bool {
        device.node().is_some()
    }

    /// Waits up to `patience` until a program reads `device`, and returns whether one does. Many
    /// programs open their input devices only after their first picture, and miss earlier input.
    pub fn wait_for_reader(&self, device: InputDevice, patience: Duration) -> bool {
        poll(patience, || device.has_reader().then_some(())).is_some()
    }

    /// Presses a key if `down` is true, and else releases the key. `code` is QEMU's name for the
    /// key, such as `a`, `1`, `ret`, `spc`, `shift`, `f2` or `up`, in any case. The names on a
    /// keyboard, such as `Enter`, `Space` and `Escape`, work too.
    #[track_caller]
    pub fn key(&self, code: &str, down: bool) {
        tell(&Request::Key {
            code: keys::qemu_name(code),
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
        let chord = |character| keys::for_character(character).ok_or(character);
        match text.chars().map(chord).collect::<Result<Vec<_>, _>>() {
            Ok(chords) => chords.iter().for_each(|chord| self.press(chord)),
            Err(character) => panic!("a US keyboard has no key for {character:?}"),
        }
    }

    /// Moves the tablet's pointer. 0.0 is the left or top edge, and 1.0 is the right or bottom
    /// edge.
    #[track_caller]
    pub fn move_pointer(&self, x: f64, y: f64) {
        assert!(
            x.is_finite() && y.is_finite(),
            "cannot move the pointer to ({x}, {y})"
        );
        tell(&Request::Pointer { x, y });
    }

    /// Presses a button of the tablet if `down` is true, and else releases the button. `name` is
    /// `left`, `middle`, `right`, `wheel-up` or `wheel-down`.
    #[track_caller]
    pub fn button(&self, name: &str, down: bool) {
        tell(&Request::Button {
            name: name.to_owned(),
            down,
        });
    }

    /// Puts a finger on the touchscreen, or moves the finger. 0.0 is the left or top edge, and 1.0
    /// is the right or bottom edge.
    #[track_caller]
    pub fn touch(&self, x: f64, y: f64) {
        assert!(x.is_finite() && y.is_finite(), "cannot touch ({x}, {y})");
        tell(&Request::Touch(Some((x, y))));
    }

    /// Lifts the finger off the touchscreen.
    #[track_caller]
    pub fn lift(&self) {
        tell(&Request::Touch(None));
    }

    /// Reboots, then runs the current test again from the start, with [`reboots`](Guest::reboots)
    /// one higher. Only a [`Root::Systemd`](crate::Root::Systemd) guest keeps its files.
    #[track_caller]
    pub fn reboot(&self) -> ! {
        tell(&Request::RebootAfterwards);
        // A process that the test has started must end the whole test, and not only itself.
        if env::args_os().nth(1).is_none_or(|it| it != TASK_FLAG) {
            or_fail(own_cgroup().and_then(|cgroup| write(cgroup.join("cgroup.kill"), "1")));
        }
        process::exit(0)
    }

    /// How many times the current test has rebooted the guest.
    pub fn reboots(&self) -> u32 {
        self.reboots
    }

    /// Suspends all devices and resumes them about five seconds later. The machine needs
    /// [`Root::Systemd`](crate::Root::Systemd). virtio-gpu does not work after the resume.
    #[track_caller]
    pub fn suspend(&self) {
        tell(&Request::Suspend);
    }
}
