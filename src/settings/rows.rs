//! Turns the rows of table.rs into [`Settings`], [`Overrides`] and [`TABLE`].

use std::path::PathBuf;
use std::time::Duration;

use super::choices::{Compose, CursorMode, Gl, Kms, Planes, Seat, Shadow};
use super::hours::Hours;
use super::output_choice::OutputChoice;
use super::values::{self, DeviceChoice, ModeChoice};
use super::words::{Parsed, parse_named, pick, setting};
use crate::pixel::Margins;
use crate::{Result, Rotation, Size};

/// One setting's variable and parser.
pub(crate) struct Row<T> {
    name: &'static str,
    parser: fn(&str) -> Parsed<T>,
}

/// Where a setting's value comes from.
#[derive(Clone, Debug, Default)]
pub(crate) enum Given<T> {
    #[default]
    Environment,
    /// Text from the program, to be parsed like the variable.
    Text(String),
    Value(T),
}

impl<T> Row<T> {
    /// The variable's value, or the default if the variable is unset.
    pub(crate) fn read(&self) -> Result<T> {
        self.parse(&setting(self.name).unwrap_or_default())
    }

    fn parse(&self, value: &str) -> Result<T> {
        parse_named(self.name, value, self.parser)
    }

    pub(crate) fn resolve(&self, given: &Given<T>) -> Result<T>
    where
        T: Clone,
    {
        match given {
            Given::Environment => self.read(),
            Given::Text(text) => self.parse(text),
            Given::Value(value) => Ok(value.clone()),
        }
    }
}

macro_rules! settings {
    (read_by_the_display { $($display:tt)* } read_by_programs { $($programs:tt)* }) => {
        display_settings! { $($display)* }
        table! { $($display)* $($programs)* }
    };
}

macro_rules! display_settings {
    ($($(#[$doc:meta])* $field:ident: $type:ty { $($columns:tt)* })*) => {
        /// What the program set through `DisplayBuilder`.
        #[derive(Clone, Debug, Default)]
        pub(crate) struct Overrides {
            $(pub $field: Given<$type>,)*
            pub low_addresses: bool,
            pub only_leases: bool,
        }

        /// The settings of one display.
        #[derive(Clone, Debug)]
        pub(crate) struct Settings {
            $($(#[$doc])* pub $field: $type,)*
            /// Whether to map buffers below 2 GiB, where an address fits an `EGLint`. Only libEGL
            /// sets this, so it has no variable.
            pub low_addresses: bool,
            /// The display shows nothing, and holds every card in order to lease its outputs. Only
            /// scanout-screens.service sets this.
            pub only_leases: bool,
        }

        impl Settings {
            /// Takes each setting from `code`, else from the environment, else from its default.
            pub(crate) fn resolve(code: &Overrides) -> Result<Self> {
                Ok(Self {
                    $($field: TABLE.$field.resolve(&code.$field)?,)*
                    low_addresses: code.low_addresses,
                    only_leases: code.only_leases,
                })
            }
        }
    };
}

macro_rules! table {
    ($($(#[$doc:meta])* $field:ident: $type:ty {
        name: $name:literal, flag: $flag:tt, help: $help:literal, parser: $parser:expr,
    })*) => {
        pub(crate) struct Table {
            $(pub $field: Row<$type>,)*
        }

        /// Each setting by itself, as in `TABLE.gl.read()`.
        pub(crate) const TABLE: Table = Table {
            $($field: Row { name: $name, parser: $parser },)*
        };

        pub(super) const NAMES: &[&str] = &[$($name),*];

        /// Fails if `name` is a setting that does not accept `value`.
        pub fn check_setting(name: &str, value: &str) -> Result<()> {
            match name {
                $($name => TABLE.$field.parse(value).map(drop),)*
                _ => Ok(()),
            }
        }
    };
}

include!("table.rs");

/// Fails if a setting in the environment has a value that it does not accept.
pub fn check_settings() -> Result<()> {
    let check = |name: &&str| check_setting(name, &setting(name).unwrap_or_default());
    NAMES.iter().try_for_each(check)
}
