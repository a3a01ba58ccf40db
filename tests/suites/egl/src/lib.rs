//! Builds C programs against the libEGL that cargo made for this test.
//!
//! `EGL_TEST_CC` names the C compiler, and `EGL_TEST_RUNNER` a command that runs its
//! programs, such as an emulator. Both are split at spaces.

use std::ffi::OsStr;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Mutex, PoisonError};
use std::{env, fs, io};

use suite_package::{artifact_path, checkout, run};

/// Each exported function's prototype, one a line.
pub const ABI: &str = include_str!("../abi/functions.h");

/// The names of the functions in [`ABI`].
pub fn exported_functions() -> impl Iterator<Item = &'static str> {
    let prototypes = ABI.lines().filter(|line| line.ends_with(");"));
    prototypes.filter_map(|line| line.rsplit_once('(')?.0.rsplit([' ', '*']).next())
}

/// Where the program `name` is once it has been compiled.
pub fn program_path(name: &str) -> PathBuf {
    artifact_path("c").join(name)
}

fn folder(name: &str) -> PathBuf {
    let folder = program_path(name);
    fs::create_dir_all(&folder).expect("the target folder is writable");
    folder
}

fn link(target: impl AsRef<Path>, link: PathBuf) {
    if let Err(error) = symlink(target, &link) {
        let exists = error.kind() == io::ErrorKind::AlreadyExists;
        assert!(exists, "cannot make {}: {error}", link.display());
    }
}

/// A folder with libEGL.so.1 and libEGL.so, for `-L` or `LD_LIBRARY_PATH`.
pub fn library_dir() -> PathBuf {
    let folder = folder("lib");
    for name in ["libEGL.so", "libEGL.so.1"] {
        link("../../deps/libEGL.so", folder.join(name));
    }
    folder
}

/// The folder of scanout.h.
pub fn include_dir() -> PathBuf {
    checkout().join("libegl/include")
}

/// The Khronos headers without the rest of /usr/include, which a cross compiler must not see.
fn khronos_dir() -> PathBuf {
    let folder = folder("khronos");
    for name in ["EGL", "KHR"] {
        link(Path::new("/usr/include").join(name), folder.join(name));
    }
    folder
}

fn command_from(words: &str) -> Option<Command> {
    let mut words = words.split_whitespace();
    let mut command = Command::new(words.next()?);
    command.args(words);
    Some(command)
}

/// The C compiler, with warnings as errors and our headers in its path.
pub fn compiler() -> Command {
    let named = env::var("EGL_TEST_CC").unwrap_or_default();
    let mut compiler = command_from(&named).unwrap_or_else(|| Command::new("cc"));
    compiler.args([
        "-std=gnu11",
        "-g",
        "-Wall",
        "-Wextra",
        "-Werror",
        "-pthread",
    ]);
    compiler.arg("-I").arg(include_dir());
    compiler.arg("-I").arg(khronos_dir());
    compiler
}

/// Compiles a program that finds our library by its rpath. Each test process compiles it only once.
pub fn compile(name: &str, sources: &[impl AsRef<OsStr>], flags: &[&str]) -> PathBuf {
    static COMPILED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    let mut compiled = COMPILED.lock().unwrap_or_else(PoisonError::into_inner);
    let program = program_path(name);
    if !compiled.contains(&program) {
        // Another test binary may be running the previous build of this program.
        let fresh = program.with_extension(std::process::id().to_string());
        let library = library_dir().display().to_string();
        run(compiler()
            .args(sources)
            .arg("-o")
            .arg(&fresh)
            .args([format!("-L{library}"), format!("-Wl,-rpath,{library}")])
            .arg("-lEGL")
            .args(flags));
        fs::rename(fresh, &program).expect("the program was written");
        compiled.push(program.clone());
    }
    program
}

/// Compiles `examples/c/NAME.c`.
pub fn example(name: &str) -> PathBuf {
    let source = checkout().join(format!("examples/c/{name}.c"));
    let cairo = || run(Command::new("pkg-config").args(["--cflags", "--libs", "cairo"]));
    let flags = if name == "cairo" {
        cairo()
    } else {
        String::new()
    };
    compile(
        name,
        &[source],
        &Vec::from_iter(flags.split_whitespace().chain(["-O2"])),
    )
}

/// The value of `__EGL_VENDOR_LIBRARY_FILENAMES` that selects the driver of [`build_stand_in`].
pub fn stand_in_manifest() -> PathBuf {
    program_path("stand_in_driver.json")
}

/// Compiles `c/stand_in_driver.c`, and returns its manifest.
pub fn build_stand_in() -> PathBuf {
    let source = test_sources("stand_in_driver.c");
    let driver = compile("stand_in_driver.so", &source, &["-shared", "-fPIC", "-ldl"]);
    let json = format!(r#"{{"file_format_version":"1.0.0","ICD":{{"library_path":{driver:?}}}}}"#);
    let fresh = stand_in_manifest().with_extension(format!("{}.json", std::process::id()));
    fs::write(&fresh, json).expect("the target folder is writable");
    fs::rename(fresh, stand_in_manifest()).expect("the manifest was written");
    stand_in_manifest()
}

/// The C files of `part`, which is a file or a folder in `c/`.
pub fn test_sources(part: &str) -> Vec<PathBuf> {
    let path = checkout().join("tests/suites/egl/c").join(part);
    let Ok(entries) = fs::read_dir(&path) else {
        return vec![path];
    };
    let paths = entries.map(|entry| entry.expect("the folder is readable").path());
    let mut sources: Vec<_> = paths
        .filter(|p| p.extension() == Some("c".as_ref()))
        .collect();
    sources.sort();
    sources
}

/// The programs that [`c_tests`] builds, each with its parts of `c/`.
pub const TEST_PROGRAMS: [(&str, &[&str]); 7] = [
    ("refusal-tests", &["refusals", "gl/gl.c"]),
    ("lock-tests", &["lock", "configs.c"]),
    ("gl-tests", &["gl", "configs.c"]),
    ("model-tests", &["model"]),
    ("gap-tests", &["gaps", "gl/gl.c"]),
    ("cycle-tests", &["cycles.c"]),
    ("card-tests", &["card", "gl/gl.c"]),
];

/// Compiles one of [`TEST_PROGRAMS`]. `c/check.c` says how to run it.
pub fn c_tests(name: &str) -> PathBuf {
    let found = TEST_PROGRAMS.iter().find(|program| program.0 == name);
    let (_, parts) = found.expect("it is one of the test programs");
    let names: String = exported_functions()
        .filter(|name| name.starts_with("egl"))
        .map(|name| format!("\"{name}\","))
        .collect();
    let names = format!("-DEGL_FUNCTIONS={names}");
    let uses_gl = parts.iter().any(|part| part.starts_with("gl"));
    let flags = [&*names, "-ldl"]
        .into_iter()
        .chain(uses_gl.then_some("-lGLESv2"));
    let parts = parts.iter().chain(&["check.c", "fixtures.c"]);
    let sources: Vec<_> = parts.flat_map(|part| test_sources(part)).collect();
    compile(name, &sources, &Vec::from_iter(flags))
}

/// A command for a compiled program, on a small headless screen and with none of the caller's
/// settings.
pub fn headless(program: &Path) -> Command {
    headless_under(&env::var("EGL_TEST_RUNNER").unwrap_or_default(), program)
}

/// Like [`headless`], but the program is run by `runner`, unless `runner` is empty.
pub fn headless_under(runner: &str, program: &Path) -> Command {
    let mut command = match command_from(runner) {
        Some(mut runner) => {
            runner.arg(program);
            runner
        }
        None => Command::new(program),
    };
    for (name, _) in env::vars_os() {
        if name.as_encoded_bytes().starts_with(b"SCANOUT_") {
            command.env_remove(name);
        }
    }
    command.env("SCANOUT_DEVICE", "headless:160x120");
    command
}
