//! QEMU's monitor: screendumps and input events.

use std::{
    fs,
    io::{BufRead, BufReader, Write},
    os::unix::net::UnixStream,
    path::Path,
};

use serde_json::{Value, json};

use crate::{Error, Gpu, Picture, Result, error::Context, wait::PATIENCE};

const TALKING: &str = "talk to QEMU's monitor";

pub(super) struct Monitor(BufReader<UnixStream>);

impl Monitor {
    pub fn connect(socket: UnixStream) -> Result<Monitor> {
        socket.set_read_timeout(Some(PATIENCE)).context(TALKING)?;
        let mut monitor = Monitor(BufReader::new(socket));
        monitor.read()?;
        monitor.execute("qmp_capabilities", json!({}))?;
        Ok(monitor)
    }

    pub fn screendump(&mut self, gpu: Gpu, head: u32, scratch: &Path) -> Result<Picture> {
        let file = scratch.join("screendump.ppm");
        let arguments = match gpu {
            // A board's built-in devices have no ids. Without an id QEMU dumps console 0, which is
            // pl111's.
            Gpu::Pl111 => json!({"filename": file}),
            _ => json!({"filename": file, "device": gpu.name(), "head": head}),
        };
        self.execute("screendump", arguments)?;
        parse_ppm(&fs::read(file).context("read QEMU's screendump")?)
            .ok_or_else(|| Error("QEMU's screendump is not a PPM picture".into()))
    }

    pub fn key(&mut self, code: &str, down: bool) -> Result<()> {
        let key = json!({"type": "qcode", "data": code});
        let sent = self.input(json!([{"type": "key", "data": {"key": key, "down": down}}]));
        sent.map_err(|error| match error.0.contains("does not accept value") {
            true => Error(format!(
                "there is no key {code:?}; try names such as a, 1, enter, space, esc, f2 or up"
            )),
            false => error,
        })
    }

    pub fn button(&mut self, name: &str, down: bool) -> Result<()> {
        self.input(json!([{"type": "btn", "data": {"button": name, "down": down}}]))
    }

    pub fn pointer(&mut self, x: f64, y: f64) -> Result<()> {
        self.input(json!([("x", x), ("y", y)].map(|(axis, fraction)| {
            let value = (fraction.clamp(0.0, 1.0) * 32767.0).round() as i32;
            json!({"type": "abs", "data": {"axis": axis, "value": value}})
        })))
    }

    fn input(&mut self, events: Value) -> Result<()> {
        self.execute("input-send-event", json!({"events": events}))
    }

    fn execute(&mut self, command: &str, arguments: Value) -> Result<()> {
        let line = format!("{}\n", json!({"execute": command, "arguments": arguments}));
        self.0
            .get_mut()
            .write_all(line.as_bytes())
            .context(TALKING)?;
        loop {
            let message = self.read()?;
            if let Some(cause) = message["error"]["desc"].as_str() {
                return Err(Error(format!("QEMU refused {command}: {cause}")));
            }
            if message.get("return").is_some() {
                return Ok(());
            }
        }
    }

    fn read(&mut self) -> Result<Value> {
        let mut line = String::new();
        self.0.read_line(&mut line).context(TALKING)?;
        serde_json::from_str(&line).context(TALKING)
    }
}

/// Parses a screendump. Some versions of QEMU pad each row to four bytes, although PPM has no
/// padding.
fn parse_ppm(file: &[u8]) -> Option<Picture> {
    let mut parts = file.splitn(4, |&byte| byte == b'\n');
    let (width, height) = str::from_utf8(parts.nth(1)?).ok()?.split_once(' ')?;
    let (width, height): (u32, u32) = (width.parse().ok()?, height.parse().ok()?);
    let data = parts.nth(1)?;
    let pitch = data
        .len()
        .checked_div(height as usize)
        .filter(|&pitch| pitch > 0)?;
    let rows = data
        .chunks_exact(pitch)
        .map(|row| row.get(..width as usize * 3));
    Picture::from_rgb(width, height, rows.collect::<Option<Vec<_>>>()?.concat())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn padded_and_tight_rows_read_alike() {
        let expected = Picture::from_rgb(1, 2, b"a\ncdef".to_vec());
        assert_eq!(parse_ppm(b"P6\n1 2\n255\na\ncdef"), expected);
        assert_eq!(parse_ppm(b"P6\n1 2\n255\na\nc.def."), expected);
        assert_eq!(parse_ppm(b"P6\n1 2\n255\nabcd"), None);
    }
}
