//! `SCANOUT_CEC`: a thread that has each TV follow its screen.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Duration;
use std::{fs, io, thread};

use scanout::raw::ScreenPower;

use super::cec::Adapter;

/// The wait before each attempt. It also lets a burst of changes settle.
const PAUSE: Duration = Duration::from_secs(2);
/// A TV can take half a minute to wake, and its adapter can appear late in the boot.
const ATTEMPTS: u32 = 60;

#[derive(PartialEq)]
pub(super) struct Wishes {
    pub screens: Vec<ScreenPower>,
    /// The wish for every TV until a program has reported its screens. A TV in standby may hide its
    /// screen from the card, and the program would then wait for a screen that never appears.
    pub otherwise_on: bool,
}

impl Wishes {
    /// Whether the TV on `port` should be on. `None` for a connector that the program does not use.
    fn for_tv(&self, port: Option<(u32, u32)>) -> Option<bool> {
        match port {
            _ if self.screens.is_empty() => Some(self.otherwise_on),
            Some(port) => self
                .screens
                .iter()
                .find(|it| it.port == port)
                .map(|it| it.is_on),
            None => Some(self.screens.iter().any(|it| it.is_on)),
        }
    }
}

/// The thread ends when this is dropped.
pub(super) struct Tvs(Sender<Wishes>);

impl Tvs {
    pub(super) fn start() -> io::Result<Self> {
        let (sender, wishes) = channel();
        thread::Builder::new().spawn(move || follow(&wishes))?;
        Ok(Self(sender))
    }

    pub(super) fn wish(&self, wishes: Wishes) {
        let _ = self.0.send(wishes);
    }
}

fn follow(inbox: &Receiver<Wishes>) -> Option<()> {
    // A TV is told each change once, so that somebody with its remote control has the last word.
    let mut told: HashMap<PathBuf, bool> = HashMap::new();
    loop {
        let (mut wishes, mut attempts) = (inbox.recv().ok()?, 0);
        loop {
            match inbox.recv_timeout(PAUSE) {
                Ok(new) if new == wishes => {}
                Ok(new) => (wishes, attempts) = (new, 0),
                Err(RecvTimeoutError::Disconnected) => return None,
                Err(RecvTimeoutError::Timeout) => match attempt(&wishes, &mut told) {
                    Ok(()) => break,
                    Err(cause) if attempts == ATTEMPTS => {
                        break log::warn!("SCANOUT_CEC is on, but {cause}");
                    }
                    Err(_) => attempts += 1,
                },
            }
        }
    }
}

/// Tells each TV that has not yet been told. The error is that of an adapter that has not got through.
fn attempt(wishes: &Wishes, told: &mut HashMap<PathBuf, bool>) -> Result<(), String> {
    let nodes = fs::read_dir("/dev").into_iter().flatten().flatten();
    let nodes = nodes.filter(|it| it.file_name().as_encoded_bytes().starts_with(b"cec"));
    let mut tell = |path: PathBuf| {
        let explain = |cause: io::Error| format!("{}: {cause}", path.display());
        let Some(adapter) = Adapter::open(&path).map_err(explain)? else {
            return Ok(());
        };
        if let Some(on) = wishes
            .for_tv(adapter.port())
            .filter(|on| told.get(&path) != Some(on))
        {
            told.remove(&path);
            if on {
                adapter.wake_tv()
            } else {
                adapter.stand_tv_by()
            }
            .map_err(explain)?;
            told.insert(path, on);
        }
        Ok(())
    };
    let outcomes = nodes.map(|it| tell(it.path()));
    outcomes
        .reduce(Result::and)
        .unwrap_or(Err("there is no /dev/cec0".into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tv_follows_its_own_connector() {
        let screens =
            [((0, 32), true), ((0, 41), false)].map(|(port, is_on)| ScreenPower { port, is_on });
        let wishes = Wishes {
            screens: screens.into(),
            otherwise_on: false,
        };
        let ports = [Some((0, 32)), Some((0, 41)), Some((1, 32)), None];
        assert_eq!(
            ports.map(|it| wishes.for_tv(it)),
            [Some(true), Some(false), None, Some(true)]
        );
    }
}
