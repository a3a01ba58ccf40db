//! A Wayland client that takes the puppet's orders `open` and `draw`.

use std::env;
use std::error::Error;
use std::io::{BufRead, BufReader, Write};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixStream};
use std::path::Path;

use suite_unattended::{SOCKET, colour};
use suite_wayland::Client;

fn main() -> Result<(), Box<dyn Error>> {
    let mut client = Client::connect(
        Path::new(&env::var("XDG_RUNTIME_DIR")?).join(env::var("WAYLAND_DISPLAY")?),
    );
    let (window, mut shown) = (client.window(None), None);
    let test = UnixStream::connect_addr(&SocketAddr::from_abstract_name(SOCKET)?)?;
    writeln!(&test, "{}", std::process::id())?;
    for order in BufReader::new(&test).lines() {
        if let Some(number) = order?.strip_prefix("draw ") {
            let number = number.parse()?;
            let pixel = |x: u32, y: u32| {
                let [red, green, blue] = colour(number, x, y);
                u32::from_be_bytes([0xff, red, green, blue])
            };
            client.take_lines();
            let _replaced = shown.replace(client.draw(&window.surface, client.size(), pixel));
            client.commit(&window.surface);
        }
        writeln!(&test, "ok")?;
    }
    Ok(())
}
