//! `vkms-ci guest`: lets a script in any language drive the guest that it runs in.

use std::{ffi::OsString, panic, path::Path, thread, time::Duration};

use lexopt::prelude::*;
use nix::sys::statfs::{FsType, statfs};
use vkms_ci::{Card, Gpu, Guest, InputDevice, Mismatch, Picture, Screen, in_guest, wait_until};

use crate::terminal::{FAILED, Result, complain, print_line, seconds};

const USAGE: &str = "\
Drives the guest from a command that `vkms-ci run` has started.

Usage: vkms-ci guest ACTION [ARGUMENT]... [OPTION]...

capture FILE.png       saves what the screen scans out, and lets the program run on
expect FILE.png        waits until the screen matches; otherwise saves what it showed, and the
                       differences, in the results folder
resize WxH             plugs in a screen of this size, and waits until it is used
unplug, plug           pulls the screen's cable, and puts it back
remove-card, add-card  removes the card, and adds it again
key NAME...            presses keys such as enter, f2 or ctrl+c; needs run --keyboard
type TEXT              types ASCII text as on a US keyboard; needs run --keyboard
click X Y, touch X Y   clicks or taps a pixel of the screen; needs run --tablet
reboot                 reboots, and runs the command again with VKMS_CI_REBOOTS counted up

Options:
  --gpu NAME         the card (default: the first)
  --head N           the card's screen, counted from 0
  --tolerance N      lets each colour channel differ by up to N, of 255
  --timeout SECONDS  how long to wait for the picture, or for a program to read the input device
                     (default 60), or to use the new size (default 20)

The exit status is 1 if the picture does not match, and 125 for any other failure.";

const MISMATCH: u8 = 1;
const PATIENCE: Duration = Duration::from_secs(60);
/// Many programs never follow a new size, so the wait for one is shorter.
const RESIZE_PATIENCE: Duration = Duration::from_secs(20);
/// How long a finger or a button stays down. Toolkits that poll their input miss a shorter press.
const PRESS: Duration = Duration::from_millis(100);
/// `V9FS_MAGIC`, the type of the file systems that are the host's folders.
const SHARED_FILE_SYSTEM: FsType = FsType(0x0102_1997);

#[derive(Default)]
struct Arguments {
    words: Vec<String>,
    gpu: Option<Gpu>,
    head: u32,
    tolerance: u8,
    timeout: Option<Duration>,
}

/// Returns `None` if the arguments only asked for help.
fn parse() -> Result<Option<Arguments>> {
    let (mut parser, mut given) = (
        lexopt::Parser::from_args(std::env::args_os().skip(2)),
        Arguments::default(),
    );
    loop {
        // A negative number is a point off the screen, and not a flag.
        let is_negative =
            |word: &std::ffi::OsStr| word.to_str().is_some_and(|it| it.parse::<f64>().is_ok());
        if let Some(number) = parser
            .try_raw_args()
            .and_then(|mut rest| rest.next_if(is_negative))
        {
            given.words.push(number.string()?);
            continue;
        }
        let Some(argument) = parser.next()? else {
            return Ok(Some(given));
        };
        match argument {
            Long("gpu") => given.gpu = Some(parser.value()?.string()?.parse()?),
            Long("head") => given.head = number("--head takes a number from 0", parser.value()?)?,
            Long("tolerance") => {
                given.tolerance = number("--tolerance takes 0 to 255", parser.value()?)?
            }
            Long("timeout") => given.timeout = Some(seconds("--timeout", &mut parser)?),
            Long("help") | Short('h') => return Ok(print_line(USAGE).map(|()| None)?),
            Value(word) => given.words.push(word.string()?),
            _ => return Err(argument.unexpected().into()),
        }
    }
}

fn number<T: std::str::FromStr>(rule: &str, text: impl Into<OsString>) -> Result<T> {
    let text = text.into().string()?;
    Ok(text
        .trim()
        .parse()
        .map_err(|_| format!("{rule}, not {text:?}"))?)
}

/// Carries out the action on the command line, and returns the status to exit with.
pub fn run() -> Result<u8> {
    let Some(given) = parse().map_err(|error| format!("{error}; see vkms-ci guest --help"))? else {
        return Ok(0);
    };
    if !in_guest() {
        return Err("`vkms-ci guest` works only inside a guest; start the script with `vkms-ci run -- SCRIPT`".into());
    }
    // The library reports a failure by a panic, whose message names the cause.
    panic::set_hook(Box::new(|info| {
        let payload = info.payload();
        let text = payload.downcast_ref::<String>().map(String::as_str);
        complain(
            text.or(payload.downcast_ref().copied())
                .unwrap_or("it failed"),
        );
    }));
    let driver = Driver {
        guest: Guest::connect(),
        given,
    };
    panic::catch_unwind(|| driver.act()).unwrap_or(Ok(FAILED))
}

struct Driver {
    guest: Guest,
    given: Arguments,
}

impl Driver {
    fn act(&self) -> Result<u8> {
        let guest = &self.guest;
        match Vec::from_iter(self.given.words.iter().map(String::as_str))[..] {
            ["expect", file] => return self.expect(file.as_ref()),
            ["capture", file] => self.capture(file.as_ref())?,
            ["resize", size] => self.resize(size)?,
            ["unplug"] => self.set_plugged(false)?,
            ["plug"] => self.set_plugged(true)?,
            ["remove-card"] if !self.card()?.is_bound() => {
                return Err("the card has been removed already".into());
            }
            ["remove-card"] => self.card()?.unbind(),
            ["add-card"] => self.card()?.bind(),
            ["key", ref chords @ ..] if !chords.is_empty() => self.press(chords)?,
            ["type", text] => {
                self.require_reader(InputDevice::Keyboard)?;
                guest.type_text(text);
            }
            ["click", x, y] => {
                let (x, y) = self.aim(InputDevice::Tablet, x, y)?;
                guest.move_pointer(x, y);
                guest.button("left", true);
                thread::sleep(PRESS);
                guest.button("left", false);
            }
            ["touch", x, y] => {
                let (x, y) = self.aim(InputDevice::Touchscreen, x, y)?;
                guest.touch(x, y);
                thread::sleep(PRESS);
                guest.lift();
            }
            ["reboot"] => guest.reboot(),
            ref words => {
                return Err(format!(
                    "{:?} is not an action with its arguments; see vkms-ci guest --help",
                    words.join(" ")
                )
                .into());
            }
        }
        Ok(0)
    }

    fn card(&self) -> Result<Card> {
        let gpus = self.guest.gpus();
        match self.given.gpu.or(gpus.first().copied()) {
            Some(gpu) if gpus.contains(&gpu) => Ok(self.guest.card(gpu)),
            Some(gpu) => {
                Err(format!("the machine has no {gpu}; add --gpu {gpu} to `vkms-ci run`").into())
            }
            None => Err("the machine has no GPU".into()),
        }
    }

    fn screen(&self) -> Result<Screen> {
        Ok(self.card()?.screen(self.given.head))
    }

    fn picture(&self) -> Result<Picture> {
        Ok(self.screen()?.snapshot().ok_or("the screen is off")?)
    }

    fn capture(&self, file: &Path) -> Result<()> {
        let picture = self.picture()?;
        picture.write_png(file)?;
        // A file outside the shared folders is lost when the guest stops, so the host gets a copy.
        let is_shared = statfs(file)?.filesystem_type() == SHARED_FILE_SYSTEM;
        if let Some(name) = file.file_name().filter(|_| file.is_file() && !is_shared) {
            picture.write_png(self.guest.results().join(name))?;
        }
        Ok(())
    }

    fn expect(&self, file: &Path) -> Result<u8> {
        let (expected, tolerance) = (Picture::read_png(file)?, self.given.tolerance);
        let patience = self.given.timeout.unwrap_or(PATIENCE);
        let Err(Mismatch { shown, reason, .. }) =
            self.screen()?.try_wait_for(&expected, tolerance, patience)
        else {
            return Ok(0);
        };
        let Some(shown) = shown else {
            complain(format_args!("the screen does not match {file:?}: {reason}"));
            return Ok(MISMATCH);
        };
        let name = file.file_stem().unwrap_or_default().to_string_lossy();
        let [actual, differences] = ["actual", "differences"]
            .map(|kind| self.guest.results().join(format!("{name}.{kind}.png")));
        shown.write_png(&actual)?;
        let Some(marked) = shown.marked_differences(&expected, tolerance) else {
            let [ours, theirs] =
                [&expected, &shown].map(|it| format!("{}x{}", it.width(), it.height()));
            return Err(
                format!("{file:?} is {ours}, but the screen is {theirs}; see {actual:?}").into(),
            );
        };
        marked.write_png(&differences)?;
        complain(format_args!(
            "the screen does not match {file:?}: {reason}; see {actual:?} and {differences:?}"
        ));
        Ok(MISMATCH)
    }

    /// Returns once the driver knows of the change, which takes virtio-gpu a second.
    fn set_plugged(&self, is_plugged: bool) -> Result<()> {
        let (card, screen) = (self.card()?, self.screen()?);
        match is_plugged {
            true => screen.plug(),
            false => screen.unplug(),
        }
        wait_until("the driver to notice the cable", || {
            card.probe(self.given.head) == is_plugged
        });
        Ok(())
    }

    fn resize(&self, size: &str) -> Result<()> {
        let side = |text: &str| {
            text.trim()
                .parse()
                .ok()
                .filter(|side| (32..=8192).contains(side))
        };
        let sides = size
            .split_once(['x', 'X', '×', '*'])
            .and_then(|(width, height)| side(width).zip(side(height)));
        let (width, height) = sides.ok_or_else(|| {
            format!("a size is such as 800x480, from 32 to 8192 a side, not {size:?}")
        })?;
        let screen = self.screen()?;
        screen.resize(width, height);
        if !screen.wait_for_size(width, height, self.given.timeout.unwrap_or(RESIZE_PATIENCE)) {
            complain(format_args!(
                "the screen is plugged in, but no program has set a mode of {width}x{height}"
            ));
        }
        Ok(())
    }

    fn press(&self, chords: &[&str]) -> Result<()> {
        self.require_reader(InputDevice::Keyboard)?;
        let chords = Vec::from_iter(chords.iter().map(|chord| Vec::from_iter(chord.split('+'))));
        // Releasing a key that is up does nothing, but fails for an unknown key before any is down.
        chords
            .iter()
            .flatten()
            .for_each(|key| self.guest.key(key, false));
        chords.iter().for_each(|chord| self.guest.press(chord));
        Ok(())
    }

    /// Waits until a program reads `device`. Returns the middle of the pixel at `x` and `y`, in
    /// fractions of the screen's sides.
    fn aim(&self, device: InputDevice, x: &str, y: &str) -> Result<(f64, f64)> {
        let rule = "a point is two numbers of pixels";
        let (x, y): (f64, f64) = (number(rule, x)?, number(rule, y)?);
        let fractions = || -> Result<(f64, f64)> {
            let shown = self.picture()?;
            let (width, height) = (f64::from(shown.width()), f64::from(shown.height()));
            match (0.0..width).contains(&x) && (0.0..height).contains(&y) {
                true => Ok(((x.floor() + 0.5) / width, (y.floor() + 0.5) / height)),
                false => {
                    Err(format!("({x}, {y}) is off the screen, which is {width}x{height}").into())
                }
            }
        };
        // The mode may change while the program starts, so the point is checked after the wait. A
        // point that is off the screen is the likelier cause of a failure, though.
        let is_read = self.require_reader(device);
        fractions().and_then(|point| is_read.map(|()| point))
    }

    fn require_reader(&self, device: InputDevice) -> Result<()> {
        let (name, flag) = match device {
            InputDevice::Keyboard => ("keyboard", "--keyboard"),
            InputDevice::Tablet => ("tablet", "--tablet"),
            _ => ("touchscreen", "--tablet"),
        };
        if !self.guest.has(device) {
            return Err(format!("the machine has no {name}; add {flag} to `vkms-ci run`").into());
        }
        match self
            .guest
            .wait_for_reader(device, self.given.timeout.unwrap_or(PATIENCE))
        {
            true => Ok(()),
            false => Err(format!("no program reads the {name}").into()),
        }
    }
}
