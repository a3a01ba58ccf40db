//! Finds out whether a program is reading an input device. Many programs open their input devices
//! only after their first picture, and the kernel keeps no events for a reader that comes late.

use std::{
    fs::{self, File},
    os::fd::AsRawFd,
    path::{Path, PathBuf},
};

use super::{system::names_in, touchscreen};

/// A kind of input device that a [`Machine`](crate::Machine) can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InputDevice {
    /// The device of [`Machine::keyboard`](crate::Machine::keyboard).
    Keyboard,
    /// The device of [`Machine::tablet`](crate::Machine::tablet).
    Tablet,
    /// The device of [`Machine::touchscreen`](crate::Machine::touchscreen).
    Touchscreen,
}

/// The names of system processes that open input devices for their own use. The kernel cuts a name to 15 bytes.
const BYSTANDERS: [&str; 4] = [
    "systemd",
    "systemd-logind",
    "systemd-udevd",
    "(udev-worker)",
];

impl InputDevice {
    /// The device's evdev node. `None` if the machine lacks the device.
    pub(super) fn node(self) -> Option<PathBuf> {
        let wanted = match self {
            InputDevice::Keyboard => "QEMU Virtio Keyboard",
            InputDevice::Tablet => "QEMU Virtio Tablet",
            InputDevice::Touchscreen => touchscreen::NAME,
        };
        let is_wanted = |node: &String| {
            let name = fs::read_to_string(format!("/sys/class/input/{node}/device/name"));
            node.starts_with("event") && name.is_ok_and(|name| name.trim() == wanted)
        };
        let node = names_in("/sys/class/input").into_iter().find(is_wanted)?;
        Some(Path::new("/dev/input").join(node))
    }

    /// Whether an event that is sent now would reach a program.
    pub(super) fn has_reader(self) -> bool {
        let is_read = |node: PathBuf| {
            names_in("/proc")
                .iter()
                .any(|process| reads(process, &node))
        };
        self == InputDevice::Keyboard && console_takes_keys() || self.node().is_some_and(is_read)
    }
}

fn reads(process: &str, node: &Path) -> bool {
    let folder = Path::new("/proc").join(process);
    let text = |file: &str| fs::read_to_string(folder.join(file)).unwrap_or_default();
    let descriptors = names_in(folder.join("fd"));
    let is_node =
        |fd: &&String| fs::read_link(folder.join("fd").join(fd)).is_ok_and(|it| it == node);
    let is_polled = |fd: &String| {
        let watches = |line: &str| line.split_whitespace().take(2).eq(["tfd:", fd]);
        descriptors
            .iter()
            .any(|epoll| text(&format!("fdinfo/{epoll}")).lines().any(watches))
    };
    // libinput discards a device's events until it has added the device to its epoll set.
    descriptors.iter().filter(is_node).any(|fd| {
        !BYSTANDERS.contains(&text("comm").trim())
            && (is_polled(fd) || !text("maps").contains("libinput"))
    })
}

/// Whether keys go to the VT in front, which queues them until a program reads them.
#[allow(unsafe_code)]
fn console_takes_keys() -> bool {
    const K_OFF: i32 = 4;
    nix::ioctl_read_bad!(keyboard_mode, 0x4b44, i32);
    let mut mode = K_OFF;
    // SAFETY: KDGKBMODE writes one int.
    let read = |console: File| unsafe { keyboard_mode(console.as_raw_fd(), &mut mode) };
    File::open("/dev/tty0").map(read).is_ok() && mode != K_OFF
}
