//! Reads /dev/input past the library, as Qt's eglfs does.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::OpenOptionsExt;

const O_NONBLOCK: i32 = 0o4000;
/// `struct input_event` on a 64-bit machine.
const EVENT_SIZE: usize = 24;

pub fn open_all() -> io::Result<Vec<File>> {
    let entries = fs::read_dir("/dev/input")?.flatten();
    let nodes = entries.filter(|it| it.file_name().as_encoded_bytes().starts_with(b"event"));
    let open = |it: fs::DirEntry| {
        File::options()
            .read(true)
            .custom_flags(O_NONBLOCK)
            .open(it.path())
    };
    nodes.map(open).collect()
}

/// The codes of the keys that were pressed since the last call, with spaces between them.
pub fn pressed_codes(devices: &[File]) -> String {
    let (mut codes, mut event) = (Vec::new(), [0; EVENT_SIZE]);
    for mut device in devices {
        while device.read_exact(&mut event).is_ok() {
            if let [.., 1, 0, low, high, 1, 0, 0, 0] = event {
                codes.push(u16::from_le_bytes([low, high]).to_string());
            }
        }
    }
    codes.join(" ")
}
