//! As much of a VNC client (RFC 6143) as it takes to see a screen and to click on it.

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::process::Child;
use std::time::Duration;

use vkms_ci::Picture;

use crate::kiosk::Kiosk;

/// wayvnc, attached to a kiosk, and a connection to it.
pub struct Vnc {
    server: Child,
    socket: UnixStream,
    size: [u16; 2],
}

impl Vnc {
    pub fn attach(kiosk: &Kiosk) -> Self {
        let server = kiosk
            .command("attach")
            .args(["--", "wayvnc", "--unix-socket", "vnc"])
            .spawn()
            .unwrap();
        let socket = vkms_ci::wait_for("wayvnc", || UnixStream::connect(kiosk.path("vnc")).ok());
        socket
            .set_read_timeout(Some(Duration::from_secs(60)))
            .unwrap();
        let mut vnc = Self {
            server,
            socket,
            size: [0; 2],
        };
        // wayvnc drops a client that comes before its first capture.
        std::thread::sleep(Duration::from_secs(1));
        let version = vnc.read(12);
        vnc.write(&version);
        let schemes = vnc.read(1)[0];
        vnc.read(schemes.into());
        vnc.write(&[1]);
        vnc.read(4);
        vnc.write(&[1]);
        let init = vnc.read(24);
        vnc.read(init[23].into());
        vnc.size = [0, 2].map(|at| u16::from_be_bytes([init[at], init[at + 1]]));
        // 32 bits of little-endian true colour, in the raw encoding.
        vnc.write(&[
            0, 0, 0, 0, 32, 24, 0, 1, 0, 255, 0, 255, 0, 255, 0, 8, 16, 0, 0, 0,
        ]);
        vnc.write(&[2, 0, 0, 1, 0, 0, 0, 0]);
        vnc
    }

    fn read(&mut self, length: usize) -> Vec<u8> {
        let mut bytes = vec![0; length];
        self.socket.read_exact(&mut bytes).unwrap();
        bytes
    }

    fn write(&mut self, bytes: &[u8]) {
        self.socket.write_all(bytes).unwrap();
    }

    pub fn picture(&mut self) -> Picture {
        let [width, height] = self.size;
        self.write(
            &[
                &[3, 0, 0, 0, 0, 0][..],
                &width.to_be_bytes(),
                &height.to_be_bytes(),
            ]
            .concat(),
        );
        let mut rgb = vec![0; usize::from(width) * usize::from(height) * 3];
        for _ in 0..self.read(4)[3] {
            let header = self.read(12);
            let [x, y, across, down] = [0, 2, 4, 6]
                .map(|at| usize::from(u16::from_be_bytes([header[at], header[at + 1]])));
            for (index, pixel) in self.read(across * down * 4).chunks(4).enumerate() {
                let at = ((y + index / across) * usize::from(width) + x + index % across) * 3;
                rgb[at..at + 3].copy_from_slice(&pixel[..3]);
            }
        }
        Picture::from_rgb(width.into(), height.into(), rgb).unwrap()
    }

    /// `button` is 1 for the left button, 2 for the middle and 4 for the right.
    pub fn click(&mut self, button: u8, x: u16, y: u16) {
        for held in [0, button, 0] {
            self.write(&[&[5, held][..], &x.to_be_bytes(), &y.to_be_bytes()].concat());
            std::thread::sleep(Duration::from_millis(30));
        }
    }
}

impl Drop for Vnc {
    fn drop(&mut self) {
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}
