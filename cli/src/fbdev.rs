//! `scanout run --fbdev`: opens the display for a program that draws to /dev/fb0, and ends as that program does.
#![allow(unsafe_code)]

use std::ffi::OsString;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitCode};

use anyhow::Result;
use nix::libc;
use nix::sys::signal::SigSet;
use scanout::{Display, raw};
use scanout_fbdev::Options;

use crate::run::report_not_run;

fn die_of(signal: i32) {
    // The core dump that matters is the program's, and ours could overwrite it.
    let _ = nix::sys::prctl::set_dumpable(false);
    let _ = SigSet::empty().thread_set_mask();
    // SAFETY: no handler is installed.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}

pub fn serve(depth: u32, words: &[OsString]) -> Result<ExitCode> {
    let survey = raw::check(&Display::builder())?;
    let options = Options {
        depth,
        size_mm: survey.size_mm,
        rotation: survey.rotation(),
        touch_matrix: survey.touch_matrix(),
    };
    // The framebuffer's size cannot change under the program, so the window is scaled to fit any later screen.
    let display = survey.open(&Display::builder().size(&survey.size.to_string()))?;
    drop(survey);
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]);
    Ok(match scanout_fbdev::run(display, command, &options)? {
        Err(error) => report_not_run(&words[0], &error),
        Ok(status) => {
            if let Some(signal) = status.signal() {
                die_of(signal);
            }
            ExitCode::from(status.code().unwrap_or(1) as u8)
        }
    })
}
