//! `scanout enable` and `scanout disable`: all the set-up of the service, from any prefix.

mod command;
mod settings;

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use nix::sys::stat::{Mode, umask};
use nix::unistd::geteuid;
use scanout::raw::{ScreenChoice, SettingsFile, replace_file};

use crate::arguments::Instance;
use crate::run::this_program;
use crate::service::files::{MAIN, PROGRAM, SHARED_VT, is_vt};
use command::{ServiceCommand, check_visible};

/// The first line of each file that is ours to replace and to remove.
const MARK: &str = "# Written by `scanout enable`, and removed by `scanout disable`.\n";
/// The files that systemd and udev look for only under /usr and /usr/local, each with its place in /etc.
const COPIES: [(&str, &str); 5] = [
    (
        "lib/systemd/system/scanout@.service",
        "/etc/systemd/system/scanout@.service",
    ),
    (
        "lib/systemd/system/scanout-vt@.service",
        "/etc/systemd/system/scanout-vt@.service",
    ),
    (
        "lib/systemd/system/scanout-screens.service",
        "/etc/systemd/system/scanout-screens.service",
    ),
    (
        "lib/systemd/system/scanout-screens.socket",
        "/etc/systemd/system/scanout-screens.socket",
    ),
    (
        "lib/udev/rules.d/70-scanout.rules",
        "/etc/udev/rules.d/70-scanout.rules",
    ),
];

fn say(step: std::fmt::Arguments<'_>) {
    let _ = writeln!(io::stdout(), "{step}");
}

fn run(words: &[&str]) -> Result<()> {
    say(format_args!("+ {}", words.join(" ")));
    let status = Command::new(words[0]).args(&words[1..]).status();
    let status = status.with_context(|| format!("cannot run {}", words[0]))?;
    ensure!(status.success(), "{} has failed ({status})", words[0]);
    Ok(())
}

fn vt_name(vt: &str) -> Result<String> {
    let number = vt
        .trim()
        .to_lowercase()
        .trim_start_matches("/dev/")
        .trim_start_matches("tty")
        .parse::<u8>();
    let number = number.ok().filter(|it| (1..=63).contains(it));
    let number = number.with_context(|| format!("--vt accepts tty1 to tty63, not {vt:?}"))?;
    Ok(format!("tty{number}"))
}

/// The output's name as the kernel spells it. The output need not exist yet, as when an image is being made.
fn output_name(typed: String) -> Result<String> {
    let is_plain = |name: &String| {
        name.contains('-')
            && !is_vt(name)
            && name
                .chars()
                .all(|it| it.is_ascii_alphanumeric() || it == '-')
    };
    let name = ScreenChoice::new(None, Some(typed.clone()))?
        .output()
        .filter(is_plain);
    name.with_context(|| format!("--output accepts one output such as HDMI-A-2, not {typed:?}; for a wall, name its first output here and the whole wall in `run --output`"))
}

/// The instances of the service that start at boot.
fn enabled() -> Vec<String> {
    let links = fs::read_dir("/etc/systemd/system/multi-user.target.wants")
        .into_iter()
        .flatten()
        .flatten();
    let instance = |link: fs::DirEntry| {
        Some(
            link.file_name()
                .to_str()?
                .strip_prefix("scanout@")?
                .strip_suffix(".service")?
                .into(),
        )
    };
    links.filter_map(instance).collect()
}

/// The services of outputs share a VT, so they cannot run beside the service of that VT.
fn check_compatible(instance: &str) -> Result<()> {
    let shared = format!("tty{SHARED_VT}");
    for other in enabled() {
        let remedy = if is_vt(&other) {
            "scanout disable".into()
        } else {
            format!("scanout disable --output {other}")
        };
        let is_clash = instance == shared && !is_vt(&other) || other == shared && !is_vt(instance);
        ensure!(
            !is_clash,
            "scanout@{other} is enabled, and would compete with scanout@{instance} for the screens; run `{remedy}` first"
        );
    }
    Ok(())
}

/// Checks what both commands need, and returns the name of the unit's instance.
fn prepare(instance: Instance) -> Result<String> {
    let name = instance
        .output
        .map_or_else(|| vt_name(&instance.vt), output_name)?;
    ensure!(
        geteuid().is_root(),
        "only root can set up the service; run this with sudo"
    );
    ensure!(
        Path::new("/run/systemd/system").exists(),
        "systemd is not running; without it, use `scanout supervise`"
    );
    umask(Mode::from_bits_truncate(0o022));
    Ok(name)
}

fn drop_in(instance: &str) -> PathBuf {
    format!("/etc/systemd/system/scanout@{instance}.service.d/50-scanout-enable.conf").into()
}

fn is_ours(path: &Path) -> bool {
    fs::read(path).is_ok_and(|it| it.starts_with(MARK.as_bytes()))
}

/// Copies an installed file to `path`, unless the administrator has a file of their own there.
fn install(source: &Path, path: &Path) -> Result<()> {
    if path.symlink_metadata().is_ok() && !is_ours(path) {
        say(format_args!("keeping your own {}", path.display()));
        return Ok(());
    }
    say(format_args!("writing {}", path.display()));
    let text = fs::read_to_string(source).with_context(|| format!("cannot read {source:?}"))?;
    path.parent()
        .map_or(Ok(()), fs::create_dir_all)
        .and_then(|()| replace_file(path, |file| write!(file, "{MARK}{text}")))
        .with_context(|| format!("cannot write {path:?}"))
}

fn uninstall(path: &Path) -> Result<()> {
    if is_ours(path) {
        say(format_args!("removing {}", path.display()));
        fs::remove_file(path).with_context(|| format!("cannot remove {path:?}"))?;
    }
    Ok(())
}

/// A settings file as it is now. A missing file is empty.
struct Settings {
    path: PathBuf,
    bytes: Vec<u8>,
}

impl Settings {
    fn read(path: String) -> Result<Self> {
        let bytes = match fs::read(&path) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => Vec::new(),
            read => read.with_context(|| format!("cannot read {path}"))?,
        };
        Ok(Self {
            path: path.into(),
            bytes,
        })
    }

    /// The file that decides the program on `instance`. That is the main file for the usual VT, unless the VT's own
    /// file overrides it.
    fn of(instance: &str) -> Result<Self> {
        let (own, mut parsed) = (
            Self::read(format!("{MAIN}.{instance}"))?,
            SettingsFile::default(),
        );
        parsed.parse("", &own.bytes);
        match instance == "tty7" && parsed.get(PROGRAM).is_none() {
            true => Self::read(MAIN.into()),
            false => Ok(own),
        }
    }

    fn text(&self) -> String {
        encoding_rs::UTF_8.decode(&self.bytes).0.into()
    }

    /// Saves the file under the first free name such as `scanout.saved-1`, with the file's own mode.
    fn keep_a_copy(&self) -> io::Result<()> {
        let mode = fs::metadata(&self.path)?.permissions().mode();
        for number in 1.. {
            let name = format!("{}.saved-{number}", self.path.display());
            match File::options()
                .write(true)
                .create_new(true)
                .mode(mode)
                .open(&name)
            {
                Err(cause) if cause.kind() == ErrorKind::AlreadyExists => continue,
                copy => {
                    copy.and_then(|mut it| it.write_all(&self.bytes).and_then(|()| it.sync_all()))?
                }
            }
            say(format_args!("keeping a copy in {name}"));
            break;
        }
        Ok(())
    }

    fn replace(&self, text: &str) -> Result<()> {
        if text == self.text() {
            return Ok(());
        }
        let write = || {
            if self.bytes.is_empty() {
                // The command may hold a password.
                File::options()
                    .append(true)
                    .create(true)
                    .mode(0o600)
                    .open(&self.path)?;
            } else {
                self.keep_a_copy()?;
            }
            say(format_args!("writing {}", self.path.display()));
            replace_file(&self.path, |file| file.write_all(text.as_bytes()))
        };
        write().with_context(|| format!("cannot write {:?}", self.path))
    }
}

pub fn enable(instance: Instance, words: Vec<String>) -> Result<()> {
    let command = ServiceCommand::new(words)?;
    let (instance, this) = (prepare(instance)?, this_program()?);
    let prefix = this.ancestors().nth(2).unwrap_or(&this);
    ensure!(
        prefix.join(COPIES[0].0).exists(),
        "{this:?} is not installed; run `sudo make install`, or install the package"
    );
    check_visible(prefix)?;
    check_compatible(&instance)?;
    let settings = Settings::of(&instance)?;
    let text = settings::with_command(&settings.text(), &command.words)?;

    run(&[
        "systemd-sysusers",
        &prefix.join("lib/sysusers.d/scanout.conf").to_string_lossy(),
    ])?;
    let is_searched = ["/usr", "/usr/local"]
        .iter()
        .any(|it| prefix == Path::new(it));
    for (source, path) in COPIES {
        match is_searched {
            true => uninstall(path.as_ref())?,
            false => install(&prefix.join(source), path.as_ref())?,
        }
    }
    match command.needs_network {
        true => install(
            &prefix.join("share/scanout/browser.conf"),
            &drop_in(&instance),
        )?,
        false => uninstall(&drop_in(&instance))?,
    }
    settings.replace(&text)?;
    let unit = format!("scanout@{instance}");
    run(&["udevadm", "control", "--reload"])?;
    run(&[
        "udevadm",
        "trigger",
        "-s",
        "drm",
        "-s",
        "input",
        "-s",
        "dma_heap",
        "-s",
        "backlight",
    ])?;
    run(&["systemctl", "daemon-reload"])?;
    run(&["systemctl", "enable", &unit])?;
    run(&["systemctl", "restart", "--no-block", &unit])?;
    say(format_args!(
        "The kiosk starts on {instance} now, and at every boot. If it does not show, run `scanout doctor`."
    ));
    Ok(())
}

pub fn disable(instance: Instance) -> Result<()> {
    let instance = prepare(instance)?;
    let unit = format!("scanout@{instance}.service");
    if enabled().contains(&instance) {
        run(&["systemctl", "disable", "--now", &unit])?;
    }
    uninstall(&drop_in(&instance))?;
    let _ = drop_in(&instance).parent().map(fs::remove_dir);
    let settings = Settings::of(&instance)?;
    settings.replace(&settings::without_command(&settings.text()))?;
    if enabled().is_empty() {
        COPIES.iter().try_for_each(|it| uninstall(it.1.as_ref()))?;
    }
    run(&["systemctl", "daemon-reload"])?;
    say(format_args!(
        "The kiosk on {instance} is off. The user `scanout` and its files in /var/lib/scanout stay."
    ));
    Ok(())
}
