//! Tests on real files, which they make themselves.

#[cfg(feature = "video")]
mod decoders;
mod files;
#[cfg(feature = "video")]
mod films;
mod formats;
mod profiles;
mod show;
#[cfg(feature = "video")]
mod stand_in;
