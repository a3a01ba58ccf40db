//! The parsers of the settings that take more than one of a few words.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use log::LevelFilter;

use super::number::parse_number;
use super::words::{Parsed, clean, decimal, parse_named, pick};
use crate::error::text;
use crate::pixel::{MAX_SIDE, Margins};
use crate::{Result, Rotation, Size};

/// The size of a window that has never had a screen, and of the default headless screen.
pub(crate) const DEFAULT_SIZE: Size = Size::new(1920, 1080);
const DEFAULT_WAIT: Duration = Duration::from_secs(10);

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum DeviceChoice {
    Auto,
    Path(PathBuf),
    Driver(String),
    Headless(Size),
}

impl DeviceChoice {
    pub(crate) fn parse(value: &str) -> Parsed<Self> {
        let value = clean(value);
        let word = value.to_ascii_lowercase();
        let wrong = || {
            format!(
                "auto, a path such as /dev/dri/card0, a driver name such as vc4, headless or \
                 headless:WxH with sides from 1 to {MAX_SIDE}"
            )
        };
        let is_node = |n: &str| !n.is_empty() && n.bytes().all(|b| b.is_ascii_digit());
        if word.is_empty() || word == "auto" {
            Ok(Self::Auto)
        } else if value.contains('/') {
            Ok(Self::Path(value.into()))
        } else if let Some(rest) = word.strip_prefix("headless") {
            match rest.trim().strip_prefix(':') {
                Some(size) => parse_size(size).map(Self::Headless).ok_or_else(wrong),
                None if rest.is_empty() => Ok(Self::Headless(DEFAULT_SIZE)),
                None => Err(wrong()),
            }
        } else if word.strip_prefix("card").is_some_and(is_node) {
            Ok(Self::Path(PathBuf::from("/dev/dri").join(word)))
        } else if word
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
        {
            Ok(Self::Driver(word))
        } else {
            Err(wrong())
        }
    }
}

impl fmt::Display for DeviceChoice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => f.write_str("auto"),
            Self::Path(path) => f.write_str(&text::path(path)),
            Self::Driver(name) => f.write_str(name),
            Self::Headless(size) => write!(f, "headless:{size}"),
        }
    }
}

/// As in xrandr, `left` and `right` say where the top of the picture goes.
pub(super) fn parse_rotation(value: &str) -> Parsed<Option<Rotation>> {
    if value.is_empty() {
        return Ok(None);
    }
    let word = value.to_ascii_lowercase().replace('−', "-");
    let word = ["degrees", "deg", "°", "º"]
        .iter()
        .fold(&*word, |word, unit| word.trim_end_matches(unit));
    let degrees = match word.trim().replace(['-', '_', ' '], "").as_str() {
        "" | "auto" | "default" if !word.contains('-') => return Ok(None),
        "normal" | "none" | "off" | "upright" => Some(0),
        "right" | "cw" | "clockwise" => Some(90),
        "inverted" | "upsidedown" => Some(180),
        "left" | "ccw" | "counterclockwise" | "anticlockwise" => Some(270),
        _ => word
            .trim()
            .parse::<i32>()
            .ok()
            .filter(|it| it.unsigned_abs() <= 360),
    };
    let rotation = degrees.and_then(|it| Rotation::from_degrees(it.rem_euclid(360) as u32));
    rotation.map(Some).ok_or("auto, 0, 90, 180, 270".into())
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ModeChoice {
    Auto,
    Preferred,
    Current,
    Exact {
        size: Size,
        /// Whether the value had an `i`. If not, a progressive mode is preferred but not required.
        interlaced: bool,
        millihertz: Option<u32>,
    },
}

pub(super) fn parse_mode(value: &str) -> Parsed<ModeChoice> {
    match value.to_ascii_lowercase().as_str() {
        "" | "auto" => Ok(ModeChoice::Auto),
        "preferred" => Ok(ModeChoice::Preferred),
        "current" => Ok(ModeChoice::Current),
        word => ModeChoice::parse_exact(word)
            .ok_or("auto, preferred, current, WxH or WxH@Hz, such as 1920x1080@59.94".into()),
    }
}

impl ModeChoice {
    /// `name` is what the error calls the value.
    pub(crate) fn parse(name: &str, value: &str) -> Result<Self> {
        parse_named(name, value, parse_mode)
    }

    fn parse_exact(word: &str) -> Option<Self> {
        // In `1080p60` the rate follows the `p` or `i`, with no `@`.
        let after_scan = || {
            let end = word.rfind(['p', 'i'])? + 1;
            (end < word.len()).then(|| word.split_at(end))
        };
        let (size, millihertz) = match word.split_once('@').or_else(after_scan) {
            Some((size, rate)) => {
                let hertz = decimal(rate.strip_suffix("hz").unwrap_or(rate))?;
                let hertz = Some(hertz).filter(|hertz| (1.0..=10_000.0).contains(hertz))?;
                (size.trim(), Some((hertz * 1000.0).round() as u32))
            }
            None => (word, None),
        };
        Some(Self::Exact {
            size: parse_size(size).or_else(|| parse_size(size.strip_suffix(['i', 'p'])?))?,
            interlaced: size.ends_with('i'),
            millihertz,
        })
    }
}

impl fmt::Display for ModeChoice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Auto => f.write_str("auto"),
            Self::Preferred => f.write_str("preferred"),
            Self::Current => f.write_str("current"),
            Self::Exact {
                size,
                interlaced,
                millihertz,
            } => {
                write!(f, "{size}{}", if interlaced { "i" } else { "" })?;
                millihertz.map_or(Ok(()), |rate| write!(f, "@{}", f64::from(rate) / 1000.0))
            }
        }
    }
}

fn parse_size(text: &str) -> Option<Size> {
    let text = match text.trim() {
        "720p" => "1280x720",
        "1080p" | "1080i" | "fhd" | "fullhd" | "full hd" => "1920x1080",
        "1440p" => "2560x1440",
        "2160p" | "4k" | "uhd" => "3840x2160",
        other => other,
    };
    let (width, height) = text.split_once(['x', '×', '*'])?;
    let size = Size::new(width.trim().parse().ok()?, height.trim().parse().ok()?);
    size.has_valid_sides().then_some(size)
}

pub(super) fn parse_window_size(value: &str) -> Parsed<Option<Size>> {
    match value.to_ascii_lowercase().as_str() {
        "" | "screen" | "auto" => Ok(None),
        word => parse_size(word)
            .map(Some)
            .ok_or_else(|| format!("screen, or WxH with sides from 1 to {MAX_SIDE}")),
    }
}

/// Parses a list of numbers of pixels.
fn pixel_counts(value: &str) -> Option<Vec<u16>> {
    let pixels = |text: &str| {
        let number: u16 = text.strip_suffix("px").unwrap_or(text).parse().ok()?;
        (u32::from(number) < MAX_SIDE).then_some(number)
    };
    let word = value.to_ascii_lowercase().replace(" px", "px");
    let parts = word.split([',', ';']).flat_map(|part| match part.trim() {
        "" => vec![""],
        part => part.split_whitespace().collect(),
    });
    parts.map(pixels).collect()
}

pub(super) fn parse_margins(value: &str) -> Parsed<Option<Margins>> {
    if value.is_empty() || value.eq_ignore_ascii_case("auto") {
        return Ok(None);
    }
    match pixel_counts(value).as_deref() {
        Some(&[all]) => Ok(Some(Margins([all; 4]))),
        Some(&[left, top, right, bottom]) => Ok(Some(Margins([left, top, right, bottom]))),
        _ => Err("auto, a number of pixels for every side, or left,top,right,bottom".into()),
    }
}

pub(super) fn parse_bezel(value: &str) -> Parsed<[u16; 2]> {
    if let Ok(none) = pick(value, &[("off", [0; 2])]) {
        return Ok(none);
    }
    match pixel_counts(value).as_deref() {
        Some(&[both]) => Ok([both; 2]),
        Some(&[horizontal, vertical]) => Ok([horizontal, vertical]),
        _ => Err("a number of pixels, or horizontal,vertical".into()),
    }
}

/// Parses a time as `SCANOUT_KEEP` takes it. `name` is what the error calls the value.
pub fn parse_time(name: &str, value: &str) -> Result<Option<Duration>> {
    parse_named(name, value, parse_wait)
}

/// A time too long for a `Duration` counts as for ever, which is `None`.
pub(super) fn parse_wait(value: &str) -> Parsed<Option<Duration>> {
    let word = value.to_ascii_lowercase();
    match word.as_str() {
        "" => return Ok(Some(DEFAULT_WAIT)),
        "forever" | "infinity" | "infinite" | "inf" => return Ok(None),
        "off" | "no" | "none" => return Ok(Some(Duration::ZERO)),
        _ => {}
    }
    let (number, unit) = word.split_at(word.find(char::is_alphabetic).unwrap_or(word.len()));
    let unit = match unit {
        "ms" => Some(0.001),
        "" | "s" | "sec" | "second" | "seconds" => Some(1.0),
        "m" | "min" | "minute" | "minutes" => Some(60.0),
        "h" | "hour" | "hours" => Some(3600.0),
        _ => None,
    };
    let seconds = (decimal(number)
        .zip(unit)
        .map(|(number, unit)| number * unit))
    .ok_or("a number of seconds or forever")?;
    Ok(Duration::try_from_secs_f64(seconds).ok())
}

/// The numbers are separated by spaces or semicolons, and may then have decimal commas, or by commas.
pub(super) fn parse_calibration(value: &str) -> Parsed<Option<[f64; 6]>> {
    let accepts = "off, or six numbers such as -1 0 1 0 1 0, which `scanout calibrate` prints";
    if pick(value, &[("off", ())]).is_ok() {
        return Ok(None);
    }
    let value = value.replace('−', "-");
    let read = |separators: &[char]| {
        let words = value.split(|c: char| c.is_whitespace() || separators.contains(&c));
        let number = |word: &str| parse_number(&word.trim_end_matches(',').replace(',', "."));
        let numbers: Option<Vec<f64>> = words.filter(|it| !it.is_empty()).map(number).collect();
        <[f64; 6]>::try_from(numbers?).ok()
    };
    // A matrix that is not invertible would put every touch on one line.
    let is_usable = |m: &[f64; 6]| m.iter().all(|it| it.abs() < 1e6) && m[0] * m[4] != m[1] * m[3];
    let matrix = read(&[';']).or_else(|| read(&[','])).filter(is_usable);
    matrix.map(Some).ok_or(accepts.into())
}

pub(super) fn parse_scale(value: &str) -> Parsed<Option<f64>> {
    let number = match value.strip_suffix('%') {
        _ if value.is_empty() => Some(1.0),
        Some(percent) => decimal(percent).map(|it| it / 100.0),
        None => decimal(value.trim_end_matches(['x', 'X'])),
    };
    match number {
        Some(0.5..=4.0) => Ok(number),
        _ => pick(value, &[("auto", None)])
            .map_err(|_| "a number from 0.5 to 4, such as 1.5 or 200%, or auto".into()),
    }
}

pub(super) fn parse_threads(value: &str) -> Parsed<Option<usize>> {
    match value.parse() {
        Ok(count @ 1..=8) => Ok(Some(count)),
        _ => pick(value, &[("auto", None), ("off", Some(1))])
            .map_err(|_| "auto, off or a number from 1 to 8".into()),
    }
}

/// Returns a filter that env_logger can be given. env_logger itself would print a malformed filter
/// unescaped, and would take a mistyped level for a module's name and then log nothing at all.
pub(super) fn parse_log_filter(value: &str) -> Parsed<String> {
    if value.is_empty() {
        return Ok("warn".into());
    }
    let filter = value.to_ascii_lowercase();
    let is_level = |word: &str| word.trim().parse::<LevelFilter>().is_ok();
    let is_directive = |directive: &str| match directive.split_once('=') {
        Some((_, level)) => is_level(level),
        None => is_level(directive) || directive.contains(['_', ':']) || directive == "scanout",
    };
    let (directives, pattern) = filter.split_once('/').unwrap_or((&filter, ""));
    let mut directives = directives.split(',').map(str::trim);
    let is_valid = !filter.contains(char::is_control)
        && !pattern.contains('/')
        && directives.all(|directive| directive.is_empty() || is_directive(directive));
    let accepts = "off, error, warn, info, debug, trace or a filter such as scanout::egl=debug";
    is_valid.then_some(filter).ok_or(accepts.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_are_a_number_or_a_switch() {
        for (typed, meant) in [
            ("", None),
            ("On", None),
            ("no", Some(1)),
            ("0", Some(1)),
            ("1", Some(1)),
            ("4", Some(4)),
        ] {
            assert_eq!(parse_threads(typed).unwrap(), meant, "{typed}");
        }
        for wrong in ["9", "-1", "2.5", "many"] {
            assert!(parse_threads(wrong).unwrap_err().contains("from 1 to 8"));
        }
    }

    #[test]
    fn devices_are_told_apart() {
        let parse = |text| DeviceChoice::parse(text).unwrap();
        assert_eq!(parse(" AUTO\r"), DeviceChoice::Auto);
        assert_eq!(
            parse("'/dev/Dri/x'"),
            DeviceChoice::Path("/dev/Dri/x".into())
        );
        assert_eq!(parse("Card1"), DeviceChoice::Path("/dev/dri/card1".into()));
        assert_eq!(parse("VC4"), DeviceChoice::Driver("vc4".into()));
        assert_eq!(parse("Headless"), DeviceChoice::Headless(DEFAULT_SIZE));
        assert_eq!(
            parse("headless: 800 X 480"),
            DeviceChoice::Headless(Size::new(800, 480))
        );
        for wrong in [
            "headless:0x1",
            "headless:16385x1",
            "headless800x480",
            "vc4 # the Pi",
        ] {
            let error = DeviceChoice::parse(wrong).unwrap_err();
            assert!(error.contains("headless:WxH"), "{error}");
        }
    }

    #[test]
    fn modes_are_read_however_they_are_spelled() {
        for (typed, meant) in [
            ("1920X1080", "1920x1080"),
            ("1920 × 1080 @ 59,94 Hz", "1920x1080@59.94"),
            ("\"1920x1080i@60\"\r", "1920x1080i@60"),
            ("1280x720p", "1280x720"),
            ("Current", "current"),
            ("1080P", "1920x1080"),
            ("1080i50", "1920x1080i@50"),
            ("720p 59.94", "1280x720@59.94"),
            ("4K@30Hz", "3840x2160@30"),
            ("800*480", "800x480"),
        ] {
            assert_eq!(ModeChoice::parse("M", typed).unwrap().to_string(), meant);
        }
        for wrong in [
            "1080",
            "480p",
            "1920x",
            "-1x5",
            "640x480@",
            "640x480@0",
            "99999999999x1",
        ] {
            assert!(ModeChoice::parse("M", wrong).is_err(), "{wrong}");
        }
    }

    #[test]
    fn rotations_and_outputs_are_read_wherever_they_have_one_meaning() {
        for (typed, degrees) in [
            ("-90", 270),
            ("Left", 270),
            ("right", 90),
            ("90°", 90),
            ("180 deg", 180),
            ("upside-down", 180),
            ("360", 0),
        ] {
            assert_eq!(
                parse_rotation(typed).unwrap().map(Rotation::degrees),
                Some(degrees),
                "{typed}"
            );
        }
        for wrong in ["portrait", "45", "1", "-", "450", "flipped"] {
            assert!(parse_rotation(wrong).is_err(), "{wrong}");
        }
    }

    #[test]
    fn margins_are_one_number_or_four() {
        for (typed, meant) in [
            ("20 PX", [20; 4]),
            ("1, 2,3 ,4", [1, 2, 3, 4]),
            ("1 2 3 4", [1, 2, 3, 4]),
            ("1px;2px;3px;0", [1, 2, 3, 0]),
        ] {
            assert_eq!(parse_margins(typed).unwrap(), Some(Margins(meant)));
        }
        assert_eq!(parse_margins("Auto").unwrap(), None);
        for wrong in ["1,2", "1,2,3", "1,,2,3,4", "-1", "5%", "1.5", "16384"] {
            assert!(parse_margins(wrong).is_err(), "{wrong}");
        }
    }

    #[test]
    fn a_bezel_is_one_number_or_two() {
        for (typed, meant) in [
            ("", [0; 2]),
            ("None", [0; 2]),
            ("40 PX", [40; 2]),
            ("40, 8", [40, 8]),
        ] {
            assert_eq!(parse_bezel(typed), Ok(meant), "{typed}");
        }
        for wrong in ["1,2,3", "-1", "12mm", "1.5", "16384"] {
            assert!(parse_bezel(wrong).is_err(), "{wrong}");
        }
    }

    #[test]
    fn a_calibration_is_six_numbers_however_they_are_separated() {
        for typed in [
            "-1.5 0 1 0 1 0.25",
            "-1,5 0 1 0 1 0,25",
            "-1.5,0,1,0,1,0.25",
            "−1.5, 0, 1,  0, 1, .25",
            "-1,5;0;1;0;1;0,25",
        ] {
            let matrix = [-1.5, 0.0, 1.0, 0.0, 1.0, 0.25];
            assert_eq!(parse_calibration(typed), Ok(Some(matrix)), "{typed}");
        }
        assert_eq!(parse_calibration("None"), Ok(None));
        for wrong in ["1 0 0 0 1", "0 0 0 0 0 0", "nan 0 0 0 1 0", "on"] {
            assert!(parse_calibration(wrong).is_err(), "{wrong}");
        }
    }

    #[test]
    fn a_wait_is_seconds_or_forever() {
        assert_eq!(parse_wait("0.5").unwrap(), Some(Duration::from_millis(500)));
        assert_eq!(parse_wait("30S").unwrap(), Some(Duration::from_secs(30)));
        assert_eq!(parse_wait("Forever").unwrap(), None);
        assert_eq!(parse_wait(&"9".repeat(40)).unwrap(), None);
        assert_eq!(parse_wait("2 min").unwrap(), Some(Duration::from_secs(120)));
        assert!(parse_wait("-1").is_err());
    }
}
