//! Snapshots of what programs rely on: the Rust API, the settings and the flags. libEGL's symbols
//! have theirs in the C tests.
//!
//! A line in a snapshot is a promise, so none is ever edited or removed. After adding to an
//! interface, run these tests with `RECORD_ADDITIONS=1`.
//!
//! `circles` and `order` use the same parser to check which way imports point.

mod circles;
mod flags;
mod modules;
mod order;
mod references;
mod rust_api;
mod settings;
mod snapshot;

use scanout::headless::Headless;
use scanout::{Cursor, Display, DisplayBuilder, Error, Event, Frame, Image, Mode, Output, Window};
use suite_package::checkout;

#[test]
fn the_rust_api_of_scanout_is_kept() {
    snapshot::check("scanout-api", rust_api::of(checkout()));
}

#[test]
fn the_rust_api_of_vkms_ci_is_kept() {
    snapshot::check("vkms-ci-api", rust_api::of(&checkout().join("vkms-ci")));
}

/// The source does not spell out `Send` and `Sync`, so the snapshot cannot hold them.
const _: () = {
    const fn crosses_threads<T: Send + Sync>() {}
    crosses_threads::<(Display, DisplayBuilder, Window, Frame<'_>, Cursor, Headless)>();
    crosses_threads::<(Error, Event, Image, Mode, Output)>();
};
