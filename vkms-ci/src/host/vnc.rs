//! Plugs screens into virtio-gpu. QEMU lets only a display client do so, and this module is a
//! minimal VNC client (RFC 6143, and the ExtendedDesktopSize extension).

use std::{
    io::{self, Read, Write},
    os::unix::net::UnixStream,
    path::Path,
};

use crate::wait::PATIENCE;

const NO_AUTHENTICATION: u8 = 1;
const SHARED: u8 = 1;
const SET_DESKTOP_SIZE: u8 = 251;

/// Sets the size of the screen on the head that `socket` serves. A size of 0x0 unplugs the screen.
pub(super) fn set_desktop_size(socket: &Path, width: u16, height: u16) -> io::Result<()> {
    let mut server = UnixStream::connect(socket)?;
    server.set_read_timeout(Some(PATIENCE))?;
    let version = read(&mut server, 12)?;
    server.write_all(&version)?;
    let schemes = read(&mut server, 1)?[0];
    read(&mut server, schemes.into())?;
    server.write_all(&[NO_AUTHENTICATION])?;
    read(&mut server, 4)?;
    server.write_all(&[SHARED])?;
    let init = read(&mut server, 24)?;
    let name_length = u32::from_be_bytes([init[20], init[21], init[22], init[23]]);
    read(&mut server, name_length as usize)?;

    let size = [width.to_be_bytes(), height.to_be_bytes()].concat();
    // One screen: its id and position, its size, its flags.
    let screen = [&[0; 8], &size[..], &[0; 4]].concat();
    server.write_all(&[&[SET_DESKTOP_SIZE, 0], &size[..], &[1, 0], &screen].concat())?;
    // Wait for the answer, so that QEMU has handled the request before the connection closes.
    read(&mut server, 16).map(drop)
}

fn read(server: &mut UnixStream, length: usize) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; length];
    server.read_exact(&mut bytes)?;
    Ok(bytes)
}
