//! Writes the manual page and the completion scripts for `make install`. They are made here because
//! a cross-compiled `scanout` cannot be run to print them.

#[allow(dead_code)]
#[path = "src/arguments.rs"]
mod arguments;
#[path = "src/manual.rs"]
mod manual;

use std::{env, fs, io, path::PathBuf};

use clap::CommandFactory;
use clap_complete::Shell;

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    let folder = PathBuf::from(env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?);
    for shell in [Shell::Bash, Shell::Fish, Shell::Zsh] {
        clap_complete::generate_to(
            shell,
            &mut arguments::Command::command(),
            "scanout",
            &folder,
        )?;
    }
    let mut page = Vec::new();
    manual::write(&mut page, arguments::Command::command())?;
    fs::write(folder.join("scanout.1"), page)
}
