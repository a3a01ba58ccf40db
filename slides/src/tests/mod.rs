//! Tests on real files, which they make themselves.

mod files;
#[cfg(feature = "video")]
mod films;
mod formats;
mod profiles;
mod show;
