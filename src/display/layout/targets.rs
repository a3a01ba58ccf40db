//! Decides which screens each window belongs on, and how the window lies on a screen.

use crate::Size;
use crate::device::{Connector, Mode};
use crate::display::card::{self, Card, Screen};
use crate::display::id::OutputId;
use crate::display::output::View;
use crate::display::window::{Phase, WindowState};
use crate::settings::{DEFAULT_SIZE, ModeChoice, OutputChoice, Settings};
use crate::sys::sort::SortShort;

/// Returns the screens for each window. A window that names its output has first claim on it.
///
/// `scan` is the number of the latest scan of the cards.
pub(super) fn assign(windows: &mut [WindowState], cards: &[Card], scan: u64) -> Vec<Vec<OutputId>> {
    let claims = |window: &WindowState| match window.phase {
        Phase::Closing => Vec::new(),
        _ => card::known(cards, &window.wanted),
    };
    let claimed = Vec::from_iter(windows.iter().flat_map(claims).map(|it| it.port.id));
    let mut free = card::screens(cards);
    let best = free.first().map(|screen| screen.connector.status);
    free.retain(|screen| !claimed.contains(&screen.port.id));
    let screens_for = |window: &mut WindowState| {
        let mut free = free.clone();
        // A window stays on its present screen for as long as that screen is connected.
        free.sort_short_by_key(|screen| screen.connector.name != window.output);
        let screens = match window.wanted {
            _ if window.phase == Phase::Closing => Vec::new(),
            OutputChoice::Named(_) | OutputChoice::Wall(_) => (claims(window).into_iter())
                .filter(|it| it.connector.has_screen() && !it.is_lent())
                .collect(),
            OutputChoice::Auto => {
                free.retain(|screen| Some(screen.connector.status) == best);
                follow(window, &free, cards, scan).into_iter().collect()
            }
            OutputChoice::All => free,
        };
        screens.iter().map(|screen| screen.port.id).collect()
    };
    windows.iter_mut().map(screens_for).collect()
}

/// The screen for a window that names no output.
///
/// The window's first screen is its *home*, and it returns there whenever that screen is back from
/// standby. Meanwhile it may use a screen that was connected all along, but that does not become
/// its home, because many boards have a panel connector that always says connected. A screen that
/// is newly plugged in does become its home.
fn follow<'a>(
    window: &mut WindowState,
    free: &[Screen<'a>],
    cards: &[Card],
    scan: u64,
) -> Option<Screen<'a>> {
    let home = match window.home {
        None => free.first(),
        Some((home, last_seen)) => {
            let may_return = card::by_id(cards, home).is_some();
            let is_new = |it: &&Screen<'_>| {
                it.port.since > last_seen && !(may_return && it.connector.internal)
            };
            (free.iter().find(|it| it.port.id == home)).or_else(|| free.iter().find(is_new))
        }
    };
    if let Some(home) = home {
        window.home = Some((home.port.id, scan));
    }
    home.or(free.first()).copied()
}

pub(crate) fn view(settings: &Settings, connector: &Connector, mode: Mode) -> View {
    let rotation = settings.rotate.unwrap_or(connector.orientation);
    let margins = (settings.margins).unwrap_or(connector.margins.turned(rotation.inverse()));
    View::new(mode.size(), rotation, margins)
}

/// The size of a window that has never had a screen.
pub(crate) fn size_without_screen(settings: &Settings) -> Size {
    (settings.size).unwrap_or(view_without_screen(settings).area.size())
}

/// The view to assume while there is no screen, from the settings alone.
pub(crate) fn view_without_screen(settings: &Settings) -> View {
    let mode = match settings.mode {
        ModeChoice::Exact { size, .. } => size,
        _ => DEFAULT_SIZE,
    };
    let (rotation, margins) = (
        settings.rotate.unwrap_or_default(),
        settings.margins.unwrap_or_default(),
    );
    View::new(mode, rotation, margins)
}
