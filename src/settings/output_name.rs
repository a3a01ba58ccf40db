//! Parses an output's name as people type it, and finds the connector that it means.

use std::fmt;
use std::path::Path;

use crate::error::text::printable;

pub(super) const SYSFS_FOLDER: &str = "/sys/class/drm/";

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct OutputName {
    /// The card, such as `card0`, if the name had the form of sysfs: `card0-HDMI-A-1`.
    card: Option<String>,
    /// The kernel's name for a connector, or only its kind, such as `hdmi`.
    pub connector: String,
}

impl OutputName {
    pub(crate) fn parse(name: &str) -> Self {
        let name = name.strip_prefix(SYSFS_FOLDER).unwrap_or(name);
        let is_card = |word: &str| {
            let number = word.strip_prefix("card");
            number.is_some_and(|number| number.parse::<u16>().is_ok())
        };
        let (card, connector) = match name.split_once('-') {
            Some((card, rest)) if is_card(&card.to_ascii_lowercase()) => (Some(card), rest),
            _ => (None, name),
        };
        Self {
            card: card.map(str::to_ascii_lowercase),
            connector: kernel_name(&connector.to_ascii_lowercase())
                .unwrap_or_else(|| printable(connector)),
        }
    }

    /// Finds the connector of this name, or else the only one of this kind.
    ///
    /// Each candidate is its card's device node, its connector's name, and the value to return. If
    /// two connectors have the name, the first is taken.
    pub(crate) fn find<'a, T>(
        &self,
        candidates: impl IntoIterator<Item = (&'a Path, &'a str, T)>,
    ) -> Option<T> {
        let mut of_kind = Vec::new();
        for (node, name, candidate) in candidates {
            if self.card.as_ref().is_some_and(|card| !node.ends_with(card)) {
                continue;
            }
            if name.eq_ignore_ascii_case(&self.connector) {
                return Some(candidate);
            }
            let kind = name.split('-').next().unwrap_or(name);
            if kind.eq_ignore_ascii_case(&self.connector) {
                of_kind.push(candidate);
            }
        }
        of_kind.pop().filter(|_| of_kind.is_empty())
    }
}

impl fmt::Display for OutputName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.card {
            Some(card) => write!(f, "{card}-{}", self.connector),
            None => f.write_str(&self.connector),
        }
    }
}

/// Turns a spelling from X11 or a board's label, such as `hdmi1` or `HDMI-1`, into the kernel's
/// name.
fn kernel_name(word: &str) -> Option<String> {
    let (kind, number) = word.split_at(word.find(|it: char| it.is_ascii_digit())?);
    let kind = kind.replace(['-', '_', ' '], "");
    let kind = match kind.as_str() {
        "hdmi" | "hdmia" => "HDMI-A",
        "dp" | "displayport" => "DP",
        "edp" => "eDP",
        "dvid" => "DVI-D",
        "dvii" => "DVI-I",
        "virtual" => "Virtual",
        "composite" => "Composite",
        "vga" | "dsi" | "dpi" | "lvds" | "spi" | "usb" => &kind.to_ascii_uppercase(),
        _ => return None,
    };
    Some(format!("{kind}-{}", number.parse::<u16>().ok()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn other_spellings_become_the_kernels() {
        for (typed, meant) in [
            ("hdmi1", "HDMI-A-1"),
            ("HDMI-2", "HDMI-A-2"),
            ("hdmi a 1", "HDMI-A-1"),
            ("DisplayPort-1", "DP-1"),
            ("HDMI-B-1", "HDMI-B-1"),
            ("DP-1-1", "DP-1-1"),
            ("Card1-hdmi2", "card1-HDMI-A-2"),
            ("/sys/class/drm/card0-DP-1-1", "card0-DP-1-1"),
        ] {
            assert_eq!(OutputName::parse(typed).to_string(), meant);
        }
    }

    #[test]
    fn a_name_from_sysfs_is_looked_for_on_its_card_alone() {
        let connectors = [
            ("/dev/dri/card1", "HDMI-A-1"),
            ("/dev/dri/card10", "HDMI-A-2"),
            ("/dev/dri/card10", "DSI-1"),
        ];
        for (typed, found) in [
            ("card1-HDMI-A-1", Some("HDMI-A-1")),
            ("card1-HDMI-A-2", None),
            ("card10-hdmi", Some("HDMI-A-2")),
            ("hdmi", None),
            ("dsi", Some("DSI-1")),
            ("card1-", None),
        ] {
            let candidates = connectors.map(|(node, name)| (Path::new(node), name, name));
            assert_eq!(OutputName::parse(typed).find(candidates), found, "{typed}");
        }
    }
}
