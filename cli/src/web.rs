//! `scanout web`: runs the Wayland server, and under it the supervisor of a browser.

use std::fs::File;
use std::io::Read;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{env, path};

use anyhow::{Context, Result, ensure};
use nix::fcntl::OFlag;
use nix::unistd::geteuid;
use scanout::raw::printable;
use scanout_web::{Address, Options, PageState, Phase, STATE_FILE};

use crate::arguments::{Page, Web};
use crate::kiosk::Kiosk;
use crate::run::{exec_with_settings, on_wayland, this_program};
use crate::server;

const BROWSERS: [&str; 2] = ["chromium", "chromium-browser"];
const LONGEST_STATE: u64 = 64 << 10;

/// Checks the address, and finds the browser.
pub fn options(
    Page {
        address,
        profile,
        flags,
    }: Page,
) -> Result<Options> {
    let browser = BROWSERS.iter().find_map(|name| which::which(name).ok());
    Ok(Options {
        address: Address::parse(&address)?,
        browser: browser.context("`scanout web` needs Chromium; install the package chromium")?,
        profile: profile.map(path::absolute).transpose()?,
        flags,
    })
}

pub fn run(
    Web {
        page,
        serving,
        settings,
    }: Web,
) -> Result<ExitCode> {
    let Options {
        address,
        profile,
        flags,
        ..
    } = options(page)?;
    ensure!(
        !geteuid().is_root() || flags.iter().any(|it| it == "--no-sandbox"),
        "Chromium's sandbox does not work for root; use `scanout enable`, or run this as a user in the groups video and input"
    );
    let mut command = on_wayland(this_program()?.as_ref(), server::flags(&serving, false)?)?;
    command.args(["browse", address.as_str()]);
    command.args(profile.iter().flat_map(|it| [Path::new("--profile"), it]));
    exec_with_settings(command.arg("--").args(flags), settings)
}

pub fn browse(page: Page) -> Result<()> {
    let [runtime, display] =
        ["XDG_RUNTIME_DIR", "WAYLAND_DISPLAY"].map(|name| env::var_os(name).map(PathBuf::from));
    let socket = runtime.zip(display).map(|(folder, name)| folder.join(name));
    let folder = socket
        .as_deref()
        .and_then(Path::parent)
        .context("this is a part of `scanout web`; run that")?;
    scanout_web::show(&options(page)?, folder)
}

/// The state of the kiosk's page, with its texts safe to print. `None` unless the kiosk is `scanout web`.
pub fn state_of(kiosk: &Kiosk) -> Option<PageState> {
    // The file is the kiosk's, so it may be a link or a pipe.
    let mut open = File::options();
    open.read(true)
        .custom_flags((OFlag::O_NOFOLLOW | OFlag::O_NONBLOCK).bits());
    let file = open
        .open(server::folder_of(kiosk.pid)?.join(STATE_FILE))
        .ok()?;
    let state: PageState = serde_json::from_reader(file.take(LONGEST_STATE)).ok()?;
    Some(PageState {
        address: printable(&state.address),
        title: printable(&state.title),
        last_failure: state.last_failure.as_deref().map(printable),
        ..state
    })
}

/// A sentence about the page, without its subject.
pub fn describe(page: &PageState) -> String {
    let PageState {
        address,
        title,
        failures,
        ..
    } = page;
    let cause = page.last_failure.as_deref().unwrap_or_default();
    match page.state {
        Phase::Loading => format!("is loading {address}"),
        Phase::Failed => format!("cannot show {address}, since {cause}; it keeps trying"),
        Phase::Shown if *failures == 0 => format!("shows {address} (\"{title}\")"),
        Phase::Shown => format!(
            "shows {address} (\"{title}\"), after {failures} failures; the last was that {cause}"
        ),
    }
}
