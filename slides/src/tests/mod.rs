//! Tests on real files, which they make themselves.

#[cfg(feature = "video")]
mod against_ffmpeg;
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

/// The arguments with which the test program becomes a decoder.
const DECODER: &[&str] = &["--exact", "tests::decoder", "--ignored"];

#[test]
#[ignore = "other tests run it as their decoder"]
fn decoder() {
    #[cfg(feature = "video")]
    stand_in::register();
    crate::serve_as_decoder();
}
