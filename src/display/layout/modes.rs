//! Puts a connector's modes in the order in which they are tried.

use std::cmp::Reverse;

use crate::device::{Connector, Mode};
use crate::display::output::ModeRequest;
use crate::error::text::list;
use crate::settings::ModeChoice;
use crate::sys::sort::SortShort;
use crate::{Error, Result};

/// How far a rate may be from the one asked for: `@60` finds 59.94 Hz if there is no 60.
const RATE_TOLERANCE_MILLIHERTZ: u32 = 500;
/// Motion judders in modes slower than 50 Hz. The limit is a little lower, to let 49.9 Hz pass.
const SMOOTH_MILLIHERTZ: u32 = 49_500;

/// Fails if `choice` names a mode that the screen lacks.
pub(crate) fn check(connector: &Connector, choice: ModeRequest) -> Result<()> {
    if choice.is_named() && asked_for(connector, choice, None).is_none() {
        return Err(Error::UnknownMode(format!(
            "{} has no mode {choice}; it has {}",
            connector.name,
            list(&connector.modes)
        )));
    }
    Ok(())
}

/// The modes to try, best first: the mode that `choice` asks for, if the screen has it, and then
/// the modes to fall back on.
/// `current` is the mode that the connector carries now.
pub(crate) fn candidates(
    connector: &Connector,
    choice: ModeRequest,
    current: Option<Mode>,
) -> Vec<Mode> {
    let area = |mode: &Mode| mode.size().rect().area();
    let preferred = connector.modes.iter().copied().filter(Mode::is_preferred);
    let preferred = preferred.min_by_key(Mode::is_interlaced);
    // A driver leaves out a preferred mode that is too fast for the card, but may list larger and
    // slower modes. The EDID then tells the screen's own size.
    let own = preferred
        .map(|mode| mode.size())
        .or(connector.native_size());
    let mut rest = connector.modes.clone();
    rest.sort_short_by_key(|mode| {
        (
            own.is_some_and(|own| !own.rect().covers(mode.size().rect())),
            own.is_some_and(|own| !mode.is_shaped_like(own)) || mode.is_stretched(),
            mode.is_interlaced() || mode.refresh_millihertz() < SMOOTH_MILLIHERTZ,
            Reverse(area(mode)),
            mode.is_interlaced(),
            // 60 Hz before 50, and before the faster rates that need a better cable.
            (mode.refresh_millihertz().abs_diff(60_000) + 500) / 1000,
            !is_same(mode, current),
        )
    });
    let asked = asked_for(connector, choice, current);
    let named = asked.filter(|_| choice.is_named());
    let mut modes: Vec<Mode> = Vec::new();
    for mode in asked.into_iter().chain(preferred).chain(rest) {
        let too_large = named.is_some_and(|named| area(&mode) > area(&named));
        if !too_large && !modes.iter().any(|known| known.same_timing(&mode)) {
            modes.push(mode);
        }
    }
    modes
}

fn is_same(mode: &Mode, current: Option<Mode>) -> bool {
    current.is_some_and(|current| current.same_timing(mode))
}

fn asked_for(connector: &Connector, request: ModeRequest, current: Option<Mode>) -> Option<Mode> {
    let mut modes = connector.modes.iter().copied();
    let choice = match request {
        ModeRequest::Timing(wanted) => return modes.find(|mode| mode.same_timing(&wanted)),
        ModeRequest::Described(choice) => choice,
    };
    match choice {
        // The kernel marks the first mode that has the size and rate in `video=`. The console may
        // be using another mode of that size and rate, and keeping that mode avoids a blank screen.
        ModeChoice::Auto => {
            let (marked, boot) = (
                modes.clone().find(Mode::is_from_command_line)?,
                connector.boot_mode,
            );
            let hertz = |mode: &Mode| (mode.refresh_millihertz() + 500) / 1000;
            let has_rate = |mode: &Mode| boot.hertz.is_none() || hertz(mode) == hertz(&marked);
            let twins = modes.filter(|mode| mode.size() == marked.size() && has_rate(mode));
            twins.min_by_key(|mode| {
                let other_scan = mode.is_interlaced() != boot.interlaced;
                (
                    other_scan,
                    !is_same(mode, current),
                    mode.is_stretched(),
                    *mode != marked,
                )
            })
        }
        ModeChoice::Preferred => None,
        ModeChoice::Current => modes.find(|mode| is_same(mode, current)),
        ModeChoice::Exact {
            size,
            interlaced,
            millihertz,
        } => {
            let off_by =
                |mode: &Mode| millihertz.map_or(0, |rate| rate.abs_diff(mode.refresh_millihertz()));
            modes
                .filter(|mode| mode.size() == size && (mode.is_interlaced() || !interlaced))
                .filter(|mode| off_by(mode) <= RATE_TOLERANCE_MILLIHERTZ)
                .min_by_key(|it| {
                    (
                        it.is_interlaced(),
                        off_by(it),
                        it.is_stretched(),
                        !it.is_preferred(),
                    )
                })
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Size;

    fn mode(width: u32, height: u32, hertz: u32) -> Mode {
        Mode::invented(Size::new(width, height), hertz * 1000, false, false)
    }

    /// A 4K TV on a card that has dropped its preferred mode.
    fn television() -> Connector {
        let mut edid = vec![0; 128];
        edid[54..62].copy_from_slice(&[8, 0xe8, 0x00, 0x30, 0xf2, 0x70, 0x5a, 0x80]);
        let mut stretched = mode(1920, 1080, 60);
        stretched.0.flags |= 3 << 19;
        let modes = vec![
            mode(4096, 2160, 30),
            mode(3840, 2160, 30),
            mode(1920, 1200, 60),
            Mode::invented(Size::new(1920, 1080), 60_000, true, false),
            mode(1920, 1080, 120),
            stretched,
            mode(1920, 1080, 60),
            mode(1280, 720, 60),
        ];
        Connector {
            modes,
            edid,
            ..Connector::default()
        }
    }

    #[test]
    fn without_a_preferred_mode_smooth_ones_of_the_screens_shape_come_first() {
        let television = television();
        let order = candidates(&television, ModeRequest::Described(ModeChoice::Auto), None);
        let expected = [6, 4, 7, 1, 3, 2, 5, 0].map(|index| television.modes[index]);
        assert_eq!(order, expected);
    }

    #[test]
    fn a_timing_is_told_from_another_of_the_same_size_and_rate() {
        let television = television();
        for &mode in &television.modes[5..=6] {
            assert_eq!(
                candidates(&television, ModeRequest::Timing(mode), None)[0],
                mode
            );
        }
    }

    #[test]
    fn the_command_lines_mode_is_the_one_that_the_console_has_and_preferred_skips_it() {
        let mut television = television();
        television.modes[1].0.type_ = drm_ffi::DRM_MODE_TYPE_PREFERRED;
        television.modes[3].0.type_ = drm_ffi::DRM_MODE_TYPE_USERDEF;
        let modes = television.modes.clone();
        let first_two = |choice, current| {
            candidates(&television, ModeRequest::Described(choice), current)[..2].to_vec()
        };
        assert_eq!(
            first_two(ModeChoice::Auto, Some(modes[6])),
            [modes[6], modes[1]]
        );
        assert_eq!(first_two(ModeChoice::Auto, Some(modes[4]))[0], modes[4]);
        assert_eq!(
            first_two(ModeChoice::Preferred, Some(modes[6]))[0],
            modes[1]
        );
    }
}
