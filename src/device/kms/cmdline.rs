//! Reads the options of the kernel's `video=` argument. The kernel applies them to its console, but
//! does not report them through DRM.

use std::sync::LazyLock;

use crate::device::BootMode;
use crate::pixel::{Margins, Rotation};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Video {
    pub mode: BootMode,
    pub rotation: Rotation,
    pub margins: Margins,
}

impl Video {
    pub(super) fn of(connector: &str) -> Self {
        static LINE: LazyLock<String> = LazyLock::new(|| {
            String::from_utf8_lossy(&std::fs::read("/proc/cmdline").unwrap_or_default())
                .into_owned()
        });
        Self::parse(&LINE, connector)
    }

    /// As in the kernel, the last argument for this connector counts, else the last argument that
    /// names no connector.
    fn parse(line: &str, connector: &str) -> Self {
        let words = line
            .split_ascii_whitespace()
            .take_while(|word| *word != "--");
        let words = words.filter(|word| word.trim_start_matches('"').starts_with("video="));
        let words: Vec<String> = words.map(|word| word.replace('"', "")).collect();
        if words.is_empty() {
            return Self::default();
        }
        let values = || words.iter().rev().filter_map(|w| w.strip_prefix("video="));
        let own = values().find_map(|value| value.strip_prefix(connector)?.strip_prefix(':'));
        let value = own.or_else(|| values().find(|value| !value.contains(':')));
        let value = value.unwrap_or_default();

        let mode = value.split(',').next().unwrap_or_default();
        let has_mode = !mode.contains('=') && mode.len() > 1;
        let option = |name: &str| -> Option<u16> {
            let mut options = value.split(',').filter_map(|it| it.split_once('='));
            options.rfind(|(known, _)| *known == name)?.1.parse().ok()
        };
        let rate = mode.split_once('@').map(|(_, rate)| rate);
        // The console turns anticlockwise, and only if a mode is given too.
        let rotation = (option("rotate").filter(|_| has_mode))
            .and_then(|degrees| Rotation::from_degrees(degrees.into()));
        let margin = |side: &str| option(&format!("margin_{side}")).unwrap_or(0);
        Self {
            mode: BootMode {
                hertz: rate.and_then(|it| it.trim_end_matches(char::is_alphabetic).parse().ok()),
                interlaced: has_mode && mode.contains('i'),
            },
            rotation: rotation.unwrap_or_default().inverse(),
            margins: Margins(["left", "top", "right", "bottom"].map(margin)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_connector_gets_its_own_argument_or_the_general_one() {
        let line = "quiet video=800x600,rotate=180 video=HDMI-A-10:640x480,rotate=270 \
                    video=\"HDMI-A-1:1920x1080M@50ie,margin_top=9,rotate=90,margin_right=4\" \
                    video=DSI-1:rotate=90,margin_left=3 -- video=DP-1:640x480,rotate=90\n";
        let expected = Video {
            mode: BootMode {
                hertz: Some(50),
                interlaced: true,
            },
            rotation: Rotation::Left,
            margins: Margins([0, 9, 4, 0]),
        };
        assert_eq!(Video::parse(line, "HDMI-A-1"), expected);
        assert_eq!(Video::parse(line, "DP-1").rotation, Rotation::UpsideDown);
        let without_mode = Video {
            margins: Margins([3, 0, 0, 0]),
            ..Video::default()
        };
        assert_eq!(Video::parse(line, "DSI-1"), without_mode);
    }

    #[test]
    fn nonsense_changes_nothing() {
        for line in [
            "",
            "video=",
            "video=DP-1:e",
            "video=1x1,rotate=45,margin_top=-1",
        ] {
            assert_eq!(Video::parse(line, "DP-1"), Video::default(), "{line}");
        }
    }
}
