//! Kiosk screens on bare DRM/KMS, written against scanout's public API alone.

mod run;
mod scenes;
mod stage;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
#[cfg(feature = "slides")]
use kms_slides::{SlideOptions, Slides};

use crate::{
    run::{Options, Run},
    scenes::{dashboard::Dashboard, paint::Paint, pattern::Pattern},
};

/// Kiosk screens on bare DRM/KMS
#[derive(Parser)]
#[command(
    version,
    after_help = "SCANOUT_DEVICE, SCANOUT_OUTPUT, SCANOUT_MODE and SCANOUT_ROTATE choose the screen.\n\
    With no screen at hand: SCANOUT_DEVICE=headless kms-demo --frames 1 --screenshot demo.png"
)]
struct Arguments {
    #[command(subcommand)]
    scene: Option<Choice>,
    #[command(flatten)]
    options: Options,
}

#[derive(Subcommand)]
enum Choice {
    /// A departures board with a clock and a ticker (the default)
    Dashboard,
    /// A test card for a new panel
    Pattern,
    /// Draw with fingers or a mouse
    Paint,
    /// An OpenGL ES cube whose texture the CPU keeps up to date
    Gles,
    /// Show the pictures and films in a folder, in turn
    #[cfg(feature = "slides")]
    Slides(SlideOptions),
}

/// The only argument of the child process in which `slides` decodes a file.
#[cfg(feature = "slides")]
const DECODE: &str = "--decode-for-slides";

fn show(Arguments { scene, options }: Arguments) -> anyhow::Result<()> {
    let run = &mut Run::open(options)?;
    match scene.unwrap_or(Choice::Dashboard) {
        Choice::Dashboard => stage::show(run, Dashboard::default()),
        Choice::Pattern => stage::show(run, Pattern::default()),
        Choice::Paint => stage::show(run, Paint::default()),
        Choice::Gles => scenes::gles::show(run),
        #[cfg(feature = "slides")]
        Choice::Slides(options) => {
            let slides = Slides::new(options, run.display(), &[DECODE])?;
            stage::show(run, slides)
        }
    }
}

fn main() -> ExitCode {
    scanout_logging::start();
    #[cfg(feature = "slides")]
    if std::env::args_os().nth(1).is_some_and(|it| it == DECODE) {
        kms_slides::serve_as_decoder();
    }
    match show(Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            scanout_logging::report(format_args!("kms-demo: {error:#}"));
            ExitCode::FAILURE
        }
    }
}
