//! Finds out whether a program needs files in the folders that `ProtectHome=` hides.

use std::env;
use std::ffi::OsStr;
use std::fs::File;
use std::path::{Path, PathBuf};

use elf::ElfStream;
use elf::abi::{DT_RPATH, DT_RUNPATH};
use elf::endian::AnyEndian;

pub const HOMES: [&str; 3] = ["/home", "/root", "/run/user"];

/// The home folder above `path`, if `path` cannot be reached because the sandbox hides that folder.
pub(super) fn hidden_home(path: &Path) -> Option<&'static str> {
    let is_hidden = |home: &&str| path.starts_with(home) && std::fs::read_dir(home).is_err();
    HOMES.into_iter().find(is_hidden).filter(|_| !path.exists())
}

/// The folders in the `DT_RPATH` and `DT_RUNPATH` of `program`. A script has none.
pub(super) fn library_folders(program: &OsStr) -> Vec<PathBuf> {
    let paths = match program.as_encoded_bytes().contains(&b'/') {
        true => vec![program.into()],
        false => Vec::from_iter(
            env::split_paths(&env::var_os("PATH").unwrap_or_default()).map(|it| it.join(program)),
        ),
    };
    let file = paths
        .iter()
        .find(|it| it.is_file())
        .and_then(|it| File::open(it).ok());
    file.and_then(run_paths).unwrap_or_default()
}

fn run_paths(file: File) -> Option<Vec<PathBuf>> {
    let mut elf = ElfStream::<AnyEndian, _>::open_stream(file).ok()?;
    let entries = elf.dynamic().ok()??.into_iter();
    let entries = entries.filter(|it| matches!(it.d_tag, DT_RPATH | DT_RUNPATH));
    let offsets = Vec::from_iter(entries.map(|it| it.d_val() as usize));
    let (_, strings) = elf.dynamic_symbol_table().ok()??;
    let lists = offsets
        .into_iter()
        .filter_map(|offset| strings.get(offset).ok());
    Some(lists.flat_map(env::split_paths).collect())
}
