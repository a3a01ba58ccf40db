//! Tests on real files, which they make themselves.

mod files;
mod formats;
mod profiles;
mod show;
