//! Settings. Each is an environment variable and a builder method, and the method wins.
//!
//! table.rs lists them all. `rows` turns that table into types, and `file` reads settings files.

mod choices;
mod file;
mod hours;
mod names;
pub(crate) mod number;
mod output_choice;
mod output_name;
mod rows;
mod values;
mod words;

pub use choices::{Compose, CursorMode, Gl, Kms, Planes, Seat, Shadow};
pub use file::{Assignment, SettingsFile};
pub use hours::Hours;
pub use names::misspelling;
pub(crate) use names::warn_of_misspellings;
pub(crate) use output_choice::{OutputChoice, Wall};
pub(crate) use output_name::OutputName;
pub(crate) use rows::{Given, Overrides, Settings, TABLE};
pub use rows::{check_setting, check_settings};
pub use values::parse_time;
pub(crate) use values::{DEFAULT_SIZE, DeviceChoice, ModeChoice};
pub(crate) use words::clean;
pub use words::setting;
