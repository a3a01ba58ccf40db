//! The connection over which a program and the service's keeper agree on which screens are off.
//!
//! The keeper remembers `scanout power` across the program's restarts, applies `SCANOUT_HOURS`, and
//! switches TVs by CEC. Each message is a line of text, so that an upgrade of either end breaks nothing.

use std::io::{self, BufRead, BufReader};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::{fmt, mem};

use nix::sys::socket::{MsgFlags, send};

use super::keeper::{TIMEOUT, keeper_socket};
use crate::Result;
use crate::settings::{TABLE, setting};

/// The socket's name, beside the keeper's main one.
pub const POWER_SOCKET: &str = "power";

/// Which outputs are switched off. This also covers the outputs of a card that has yet to appear.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Switches {
    /// Whether the outputs that are not exceptions are off.
    pub is_off: bool,
    exceptions: Vec<String>,
}

impl Switches {
    /// Every output on, or every output off.
    pub fn all(on: bool) -> Self {
        Self {
            is_off: !on,
            exceptions: Vec::new(),
        }
    }

    pub(crate) fn has_off(&self, output: &str) -> bool {
        self.is_off != self.exceptions.iter().any(|it| it == output)
    }

    /// `None` stands for every output.
    pub(crate) fn set(&mut self, output: Option<&str>, on: bool) {
        let Some(output) = output else {
            return *self = Self::all(on);
        };
        self.exceptions.retain(|it| it != output);
        self.exceptions
            .extend((on == self.is_off).then(|| output.into()));
    }
}

/// Whether the program wants the screen on a connector lit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ScreenPower {
    /// The card's minor number and the connector's id, by which a CEC adapter names its port.
    pub port: (u32, u32),
    /// False while the screen is switched off or idle.
    pub is_on: bool,
}

/// A line of the conversation.
#[derive(Clone, Debug, PartialEq)]
pub enum PowerMessage {
    /// The program's first message. The keeper answers with `Switches`.
    Settings {
        /// `SCANOUT_HOURS`.
        hours: String,
        /// `TZ`, or nothing for the system's time zone.
        zone: String,
        /// `SCANOUT_CEC`.
        cec: bool,
    },
    /// From either end: what the owner has switched off, by `scanout power` or by the hours.
    Switches(Switches),
    /// From the program: the connectors that it may use.
    Screens(Vec<ScreenPower>),
}

impl PowerMessage {
    /// `None` for a line that this version does not know.
    pub fn parse(line: &str) -> Option<Self> {
        let screen = |text: &&str| {
            let mut numbers = text.split(':').map(|it| it.parse::<u32>().ok());
            let port = (numbers.next()??, numbers.next()??);
            Some(ScreenPower {
                port,
                is_on: numbers.next()?? == 1,
            })
        };
        match Vec::from_iter(line.trim_end_matches('\n').split('\t'))[..] {
            ["settings", hours, zone, cec, ..] => Some(Self::Settings {
                hours: hours.into(),
                zone: zone.into(),
                cec: cec == "1",
            }),
            [state @ ("on" | "off"), ref exceptions @ ..] => Some(Self::Switches(Switches {
                is_off: state == "off",
                exceptions: exceptions.iter().map(|&it| it.into()).collect(),
            })),
            ["screens", ref screens @ ..] => screens
                .iter()
                .map(screen)
                .collect::<Option<_>>()
                .map(Self::Screens),
            _ => None,
        }
    }

    /// Sends the line without waiting. The line is dropped if the socket's buffer is full.
    pub fn send(&self, socket: &UnixStream) {
        let flags = MsgFlags::MSG_NOSIGNAL | MsgFlags::MSG_DONTWAIT;
        let _ = send(socket.as_raw_fd(), format!("{self}\n").as_bytes(), flags);
    }
}

impl fmt::Display for PowerMessage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Settings { hours, zone, cec } => {
                let [hours, zone] = [hours, zone].map(|it| it.replace(char::is_control, " "));
                write!(f, "settings\t{hours}\t{zone}\t{}", u8::from(*cec))
            }
            Self::Switches(Switches { is_off, exceptions }) => {
                f.write_str(if *is_off { "off" } else { "on" })?;
                exceptions.iter().try_for_each(|name| write!(f, "\t{name}"))
            }
            Self::Screens(screens) => {
                f.write_str("screens")?;
                screens.iter().try_for_each(|it| {
                    write!(f, "\t{}:{}:{}", it.port.0, it.port.1, u8::from(it.is_on))
                })
            }
        }
    }
}

/// The program's reading end, which belongs to the service thread.
pub(crate) struct PowerOrders(BufReader<UnixStream>);

/// The program's writing end, with what the keeper knows already.
pub(crate) struct PowerReports {
    socket: UnixStream,
    pub switches: Switches,
    screens: Vec<ScreenPower>,
}

/// Connects to the keeper, and learns what is switched off. `None` outside the service.
pub(crate) fn connect_power() -> Result<Option<(PowerOrders, PowerReports)>> {
    if keeper_socket().is_none()
        && ["SCANOUT_HOURS", "SCANOUT_CEC"]
            .iter()
            .all(|it| setting(it).is_none())
    {
        return Ok(None);
    }
    let (open, cec) = (TABLE.hours.read()?, TABLE.cec.read()?);
    let [hours, zone] = ["SCANOUT_HOURS", "TZ"].map(|it| setting(it).unwrap_or_default());
    let is_needed = cec || !open.is_always();
    let connect = || {
        let path = keeper_socket()
            .ok_or_else(|| io::Error::other("they need the service or `scanout supervise`"))?;
        let socket = UnixStream::connect(path.with_file_name(POWER_SOCKET))?;
        socket.set_read_timeout(Some(TIMEOUT))?;
        PowerMessage::Settings { hours, zone, cec }.send(&socket);
        let mut orders = PowerOrders(BufReader::new(socket.try_clone()?));
        let switches = orders.read()?;
        io::Result::Ok((
            orders,
            PowerReports {
                socket,
                switches,
                screens: Vec::new(),
            },
        ))
    };
    let level = if is_needed {
        log::Level::Warn
    } else {
        log::Level::Debug
    };
    let explain = |cause: &_| {
        log::log!(
            level,
            "SCANOUT_HOURS and SCANOUT_CEC have no effect: {cause}"
        )
    };
    Ok(connect().inspect_err(explain).ok())
}

impl PowerOrders {
    /// Blocks until the keeper sends a power order. If several orders have arrived, returns the newest.
    pub(crate) fn read(&mut self) -> io::Result<Switches> {
        let (mut newest, mut line) = (None, String::new());
        while newest.is_none() || !self.0.buffer().is_empty() {
            if self.0.read_line(&mut line)? == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            if let Some(PowerMessage::Switches(switches)) =
                PowerMessage::parse(&mem::take(&mut line))
            {
                newest = Some(switches);
            }
        }
        Ok(newest.unwrap_or_default())
    }
}

impl AsFd for PowerOrders {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.get_ref().as_fd()
    }
}

impl PowerReports {
    /// Sends what has changed. The keeper guesses the screens' state whenever the switches change, so
    /// `after_order` has the screens reported in any case.
    pub(crate) fn report(
        &mut self,
        switches: &Switches,
        screens: Vec<ScreenPower>,
        after_order: bool,
    ) {
        if self.switches != *switches {
            self.switches = switches.clone();
            if !after_order {
                PowerMessage::Switches(switches.clone()).send(&self.socket);
            }
        }
        if after_order || self.screens != screens {
            self.screens.clone_from(&screens);
            PowerMessage::Screens(screens).send(&self.socket);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_output_is_an_exception_until_all_are_switched_and_messages_read_back() {
        let mut switches = Switches::all(false);
        switches.set(Some("DSI-1"), true);
        assert_eq!(
            ["DSI-1", "HDMI-A-1"].map(|it| switches.has_off(it)),
            [false, true]
        );
        for message in [
            PowerMessage::Switches(switches.clone()),
            PowerMessage::Screens(vec![ScreenPower {
                port: (1, 32),
                is_on: true,
            }]),
            PowerMessage::Settings {
                hours: "Mon 7-22; Sat 9-18".into(),
                zone: String::new(),
                cec: true,
            },
        ] {
            assert_eq!(PowerMessage::parse(&format!("{message}\n")), Some(message));
        }
        switches.set(None, false);
        assert!(switches.has_off("DSI-1"));
    }
}
