//! Runs other people's programs, with `scanout run` and without.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use suite_egl::program_path;
use suite_package::{artifact, run};
use vkms_ci::Picture;

pub const QML: &str = "/usr/lib/qt6/bin/qml";
pub const SCENE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/programs/scene.qml");

/// The command as it is installed, with the library beside it.
pub fn scanout() -> PathBuf {
    program_path("prefix/bin/scanout")
}

/// Lays out [`scanout`], and compiles the SDL program against the system's libraries alone.
pub fn prepare() {
    let (built, library) = (artifact("scanout-cli", "scanout"), suite_egl::library_dir());
    let prefix = program_path("prefix");
    let _ = fs::remove_dir_all(&prefix);
    for folder in ["bin", "lib"] {
        fs::create_dir_all(prefix.join(folder)).unwrap();
    }
    fs::hard_link(built, scanout()).unwrap();
    symlink(library, prefix.join("lib/scanout")).unwrap();
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("programs/sdl.c");
    run(suite_egl::compiler()
        .arg(source)
        .arg("-lSDL2")
        .arg("-o")
        .arg(program_path("sdl")));
}

/// Runs `program` by itself, under `scanout run`, and as a grandchild of `scanout run`. Each run
/// must succeed and print the same lines, among those that `keep` selects. Returns those lines.
/// `watch` is called during each run, and the program's standard input stays open until `watch`
/// returns.
pub fn same_under_scanout(
    program: &[&str],
    variables: &[(&str, &str)],
    keep: impl Fn(&str) -> bool,
    watch: impl Fn(&mut std::process::Child),
) -> String {
    let scanout = scanout();
    let scanout = scanout.to_str().unwrap();
    let child = r#""$@"; exit $?"#;
    let starters: [&[&str]; 3] = [
        &[],
        &[scanout, "run", "--"],
        &[
            scanout, "run", "sh", "-c", child, "sh", "sh", "-c", child, "sh",
        ],
    ];
    let [plain, under, grandchild] = starters.map(|starter| {
        let words = [starter, program].concat();
        let folder = tempfile::tempdir().unwrap();
        let mut command = Command::new(words[0]);
        command.args(&words[1..]).envs(variables.iter().copied());
        // The library path that cargo sets has our libEGL.so in it.
        command
            .env_remove("LD_LIBRARY_PATH")
            .env("LD_DEBUG", "libs");
        command.env("LD_DEBUG_OUTPUT", folder.path().join("loader"));
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        watch(&mut child);
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success(), "{words:?}: {output:?}");

        let logs = fs::read_dir(folder.path()).unwrap();
        let logs: String = logs
            .map(|log| fs::read_to_string(log.unwrap().path()).unwrap())
            .collect();
        let is_ours =
            |line: &str| line.contains("calling init") && line.contains("lib/scanout/libEGL.so");
        assert_eq!(
            logs.lines().any(is_ours),
            !starter.is_empty(),
            "{words:?} and our library"
        );
        let text = String::from_utf8(output.stdout).unwrap();
        Vec::from_iter(text.lines().filter(|line| keep(line))).join("\n")
    });
    assert_eq!(under, plain);
    assert_eq!(grandchild, plain);
    plain
}

/// Whether this is scene.qml, upright and whole, in a background colour that 16 bits cannot hold.
pub fn is_the_scene(picture: &Picture) -> bool {
    let (right, bottom) = (picture.width() - 1, picture.height() - 1);
    let corners = [(0, 0), (right, 0), (0, bottom), (right, bottom)];
    let squares_end = [
        (39, 39),
        (right - 39, 39),
        (39, bottom - 39),
        (right - 40, 39),
    ];
    [corners, squares_end].iter().all(|points| {
        points.map(|(x, y)| picture.pixel(x, y))
            == [[255, 0, 0], [0, 255, 0], [0, 0, 255], [0x10, 0x20, 0x40]]
    })
}
