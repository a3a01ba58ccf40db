//! `SCANOUT_OUTPUT`: one screen, a mirror, or a wall of screens.

use super::output_name::{OutputName, SYSFS_FOLDER};
use super::words::{Parsed, clean, parse_named};
use crate::Result;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum OutputChoice {
    Auto,
    Named(OutputName),
    All,
    Wall(Wall),
}

/// Two or more screens that each show a part of one window.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Wall {
    /// Row by row, each from left to right.
    pub names: Vec<OutputName>,
    pub columns: usize,
}

impl OutputChoice {
    /// Parses the `output` argument of a call.
    pub(crate) fn from_argument(text: &str) -> Result<Self> {
        parse_named("the output", text, Self::parse)
    }

    pub(super) fn parse(value: &str) -> Parsed<Self> {
        match value.to_ascii_lowercase().as_str() {
            "" | "auto" => return Ok(Self::Auto),
            "all" => return Ok(Self::All),
            _ => {}
        }
        let value = value.replace(SYSFS_FOLDER, "").replace(',', "+");
        let (mut names, mut columns) = (Vec::<OutputName>::new(), 0);
        for (index, row) in value.trim_end_matches('/').split('/').enumerate() {
            for word in row.split('+').map(clean) {
                let name = OutputName::parse(word);
                if word.is_empty() {
                    return Err("an output's name on both sides of each + and /".into());
                }
                if names.contains(&name) {
                    return Err(format!("each output once, but {name} is named twice"));
                }
                names.push(name);
            }
            let length = names.len() - index * columns;
            if index > 0 && length != columns {
                return Err(format!(
                    "rows of equal length, but row 1 has {columns} and row {} has {length}",
                    index + 1
                ));
            }
            columns = length;
        }
        Ok(match names.len() {
            1 => Self::Named(names.remove(0)),
            _ => Self::Wall(Wall { names, columns }),
        })
    }

    /// The outputs that are named. `auto` and `all` name none.
    pub(crate) fn names(&self) -> &[OutputName] {
        match self {
            Self::Named(name) => std::slice::from_ref(name),
            Self::Wall(wall) => &wall.names,
            Self::Auto | Self::All => &[],
        }
    }

    pub(crate) fn wall(&self) -> Option<&Wall> {
        match self {
            Self::Wall(wall) => Some(wall),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wall_is_read_as_people_type_it() {
        let names = ["HDMI-A-1", "HDMI-A-2", "DP-1", "DP-2"].map(OutputName::parse);
        let (names, columns) = (names.to_vec(), 2);
        let meant = OutputChoice::Wall(Wall { names, columns });
        for typed in [
            "HDMI-A-1+HDMI-A-2/DP-1+DP-2",
            "\"hdmi1, hdmi2 / dp1, dp2\"\r",
            "'HDMI-A-1' + 'HDMI-A-2'/DP-1 + DP-2/",
        ] {
            assert_eq!(OutputChoice::from_argument(typed).unwrap(), meant);
        }
        let paths = "/sys/class/drm/card0-DP-1//sys/class/drm/card1-DP-2";
        let wall = OutputChoice::from_argument(paths).unwrap();
        assert_eq!(wall.names()[1].to_string(), "card1-DP-2");
        assert_eq!(wall.wall().unwrap().columns, 1);
    }

    #[test]
    fn a_wrong_wall_is_refused_with_the_cause() {
        for (typed, cause) in [
            ("HDMI-A-1+hdmi1", "HDMI-A-1 is named twice"),
            ("DP-1+DP-2/DP-3", "row 1 has 2 and row 2 has 1"),
            ("DP-1/DP-2/DP-3+DP-4", "row 1 has 1 and row 3 has 2"),
            ("DP-1++DP-2", "on both sides"),
            ("DP-1+", "on both sides"),
            ("/", "on both sides"),
        ] {
            let error = OutputChoice::from_argument(typed).unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
}
