//! The X server on which QEMU shows a virgl screen. Such a picture is a GL texture of the host's,
//! so QEMU's screendump and VNC cannot reach it.

use std::{
    error::Error,
    fs::File,
    io::{BufRead, BufReader},
    process::{Command, Stdio},
};

use x11rb::{
    connection::Connection,
    protocol::xproto::{ConfigureWindowAux, ConnectionExt, ImageFormat, MapState, Window},
    rust_connection::RustConnection,
};

use super::process::Tied;
use crate::{Picture, Result, error::Context};

/// The longest side that a virgl screen can have.
const MAX_SIDE: u16 = 2048;

pub(super) struct Xvfb {
    connection: RustConnection,
    /// The value for `DISPLAY`.
    pub display: String,
    _process: Tied,
}

impl Xvfb {
    /// Starts a server on a free display. Its messages go to `log`.
    pub fn start(log: File) -> Result<Xvfb> {
        let mut command = Command::new("Xvfb");
        // The server keeps only its abstract socket, so that killing it leaves no file behind.
        command.args([
            "-displayfd",
            "1",
            "-nolisten",
            "tcp",
            "-nolisten",
            "unix",
            "-nocursor",
        ]);
        command.args(["-screen", "0", &format!("{MAX_SIDE}x{MAX_SIDE}x24")]);
        command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(log);
        let mut process = Tied::spawn(&mut command, &[]).context("run Xvfb (Debian's xvfb)")?;
        let mut number = String::new();
        if let Some(output) = process.0.stdout.take() {
            BufReader::new(output)
                .read_line(&mut number)
                .context("read Xvfb's display")?;
        }
        if number.is_empty() {
            return Err(crate::Error("Xvfb ended as it was starting".into()));
        }
        let display = format!(":{}", number.trim());
        let (connection, _) = RustConnection::connect(Some(&display)).context("connect to Xvfb")?;
        Ok(Xvfb {
            connection,
            display,
            _process: process,
        })
    }

    /// QEMU's window, which is the only one that is mapped. `None` while the guest shows nothing.
    fn window(&self) -> std::result::Result<Option<Window>, Box<dyn Error>> {
        let x = &self.connection;
        let children = x.query_tree(x.setup().roots[0].root)?.reply()?.children;
        Ok(children.into_iter().find(|&it| {
            let attributes = x
                .get_window_attributes(it)
                .ok()
                .and_then(|it| it.reply().ok());
            attributes.is_some_and(|it| it.map_state == MapState::VIEWABLE)
        }))
    }

    /// The picture in QEMU's window. `None` while QEMU is replacing or resizing the window.
    pub fn capture(&self) -> Option<Picture> {
        let (x, window) = (&self.connection, self.window().ok()??);
        let place = x.get_geometry(window).ok()?.reply().ok()?;
        // QEMU centres its first window, so a larger one may reach past the edge.
        let fits = |start: i16, side: u16| {
            u16::try_from(start).is_ok_and(|it| it <= MAX_SIDE.saturating_sub(side))
        };
        if !fits(place.x, place.width) || !fits(place.y, place.height) {
            x.configure_window(window, &ConfigureWindowAux::new().x(0).y(0))
                .ok()?
                .check()
                .ok()?;
            return None;
        }
        let image = x.get_image(
            ImageFormat::Z_PIXMAP,
            window,
            0,
            0,
            place.width,
            place.height,
            !0,
        );
        let bytes = image.ok()?.reply().ok()?.data;
        let rgb = bytes
            .as_chunks::<4>()
            .0
            .iter()
            .flat_map(|&[blue, green, red, _]| [red, green, blue]);
        Picture::from_rgb(place.width.into(), place.height.into(), rgb.collect())
    }

    /// Resizes QEMU's window, which the guest sees as a screen of another size.
    pub fn resize(&self, width: u16, height: u16) -> std::result::Result<(), Box<dyn Error>> {
        if width.min(height) == 0 || width.max(height) > MAX_SIDE {
            return Err(format!("a virgl screen's sides are from 1 to {MAX_SIDE}").into());
        }
        let window = self.window()?.ok_or("the screen has never been lit")?;
        let size = ConfigureWindowAux::new()
            .x(0)
            .y(0)
            .width(u32::from(width))
            .height(u32::from(height));
        Ok(self.connection.configure_window(window, &size)?.check()?)
    }
}
