//! Keeps one page alive in the system's Chromium, as a client of scanout's Wayland server. It watches
//! the page through the DevTools protocol. Only `scanout web` uses this crate, so its API may change in
//! any release.

mod address;
mod browser;
mod notice;
mod page;
mod profile;
mod state;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, bail};

pub use address::Address;
use browser::{Browser, News};
use page::Page;
use profile::Profile;
pub use state::{PageState, Phase, STATE_FILE};

/// What to show, and with what.
pub struct Options {
    /// The start page.
    pub address: Address,
    /// The browser's executable.
    pub browser: PathBuf,
    /// A profile to keep. Without one, each start gets a new profile.
    pub profile: Option<PathBuf>,
    /// More flags for the browser.
    pub flags: Vec<OsString>,
}

/// How often the page's timers are looked at.
const TICK: Duration = Duration::from_millis(500);

/// Shows the page until a signal asks for the end. `folder` is private to this kiosk, and gets the new
/// profile and [`STATE_FILE`].
pub fn show(options: &Options, folder: &Path) -> Result<()> {
    let mut page = Page::new(options.address.clone(), folder.join(STATE_FILE));
    let signals = browser::ending_signals()?;
    loop {
        let profile = Profile::prepare(options.profile.as_deref(), folder, &options.address)?;
        let mut browser = Browser::start(&options.browser, &profile, &options.flags)?;
        page.begin(&mut browser);
        let cause = loop {
            let step = match browser.next_news(&signals, TICK)? {
                News::Signal => {
                    browser.close();
                    return Ok(());
                }
                News::Ended => break format!("the browser has ended ({})", browser.wait()?),
                News::Message(message) => page.handle(&mut browser, &message),
                News::Nothing => Ok(()),
            };
            if let Err(cause) = step.and_then(|()| page.tick(&mut browser)) {
                break cause.to_owned();
            }
        };
        if !page.is_attached() {
            bail!("{cause} before it opened a window; its own messages should say why");
        }
        page.note_fault(cause);
        drop(browser);
        std::thread::sleep(Duration::from_secs(1));
    }
}
