//! The subcommands that need no card.

use std::{
    fs,
    path::Path,
    process::{Command, Output},
};

use serde_json::Value;
use vkms_ci::Picture;

const BUILT: &str = env!("CARGO_BIN_EXE_scanout");

/// Runs `program` on the headless device, so that no test takes this machine's screen.
fn scanout(program: impl AsRef<Path>, arguments: &[&str]) -> Command {
    let mut command = Command::new(program.as_ref());
    command
        .env_clear()
        .env("PATH", "/usr/bin:/bin")
        .env("SCANOUT_DEVICE", "headless")
        .args(arguments);
    command
}

fn text(
    Output {
        status,
        stdout,
        stderr,
    }: Output,
) -> (Option<i32>, String) {
    (
        status.code(),
        String::from_utf8([stdout, stderr].concat()).unwrap(),
    )
}

fn outcome(arguments: &[&str]) -> (Option<i32>, String) {
    text(scanout(BUILT, arguments).output().unwrap())
}

/// Installs `PREFIX/bin/scanout` as a hard link. Executing a fresh copy could fail with `ETXTBSY`.
fn install_command(prefix: &Path) -> std::path::PathBuf {
    fs::create_dir_all(prefix.join("bin")).unwrap();
    fs::hard_link(BUILT, prefix.join("bin/scanout")).unwrap();
    prefix.join("bin/scanout")
}

#[test]
fn run_puts_our_library_under_a_program_linked_to_the_systems() {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let program = folder.path().join("red");
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/red.c");
    let mut cc = Command::new("cc");
    assert!(
        cc.args(["-Wall", "-Wextra", "-Werror", source, "-lEGL", "-o"])
            .arg(&program)
            .status()
            .unwrap()
            .success()
    );

    let installed = install_command(folder.path());
    let (status, message) = text(scanout(&installed, &["run", "true"]).output().unwrap());
    assert!(
        status == Some(1) && message.contains("`make install`"),
        "{message}"
    );
    fs::create_dir(folder.path().join("lib")).unwrap();
    std::os::unix::fs::symlink(suite_egl::library_dir(), folder.path().join("lib/scanout"))
        .unwrap();

    for command in [Path::new(BUILT), &installed] {
        let flags = [
            "run",
            "--device",
            "headless:64x48",
            "--rotate=90",
            "--gl=off",
            "--capture",
            "red.png",
            "--",
        ];
        let result = text(
            scanout(command, &flags)
                .arg(&program)
                .current_dir(&folder)
                .output()
                .unwrap(),
        );
        assert_eq!(result, (Some(0), String::new()));
        let capture = folder.path().join("red.png");
        assert_eq!(
            Picture::read_png(&capture)
                .unwrap()
                .difference(&Picture::from_fn(48, 64, |_, _| [255, 0, 0]), 0),
            None
        );
        fs::remove_file(capture).unwrap();
    }
}

#[test]
fn run_sets_the_variable_of_each_flag() {
    let server_flags = [
        "wayland",
        "x11",
        "fbdev",
        "depth",
        "idle",
        "keyboard",
        "with",
        "reset-after",
    ];
    let help = outcome(&["run", "--help"]).1;
    let flags: Vec<_> = help
        .lines()
        .filter_map(|line| line.split_whitespace().next()?.strip_prefix("--"))
        .filter(|flag| !server_flags.contains(flag))
        .collect();
    assert_eq!(flags.len(), 27);
    let mut command = scanout(BUILT, &["run"]);
    command
        .args(flags.iter().map(|flag| format!("--{flag}=/{flag}")))
        .arg("env");
    let (_, variables) = text(command.output().unwrap());
    for flag in flags {
        let expected = format!("SCANOUT_{}=/{flag}", flag.to_uppercase().replace('-', "_"));
        assert!(
            variables.lines().any(|line| line == expected),
            "{expected} in {variables}"
        );
    }
}

#[test]
fn run_sets_what_qt_needs_unless_the_user_has() {
    let qt = |given: &[(&str, &str)]| {
        let output = scanout(BUILT, &["run", "env"])
            .envs(given.iter().copied())
            .output();
        let (_, variables) = text(output.unwrap());
        let lines = variables.lines().filter(|line| line.starts_with("QT_"));
        lines.map(str::to_owned).collect::<Vec<_>>()
    };
    let own_width = qt(&[("QT_QPA_EGLFS_WIDTH", "300")]);
    for line in [
        "QT_QPA_PLATFORM=eglfs",
        "QT_QPA_EGLFS_WIDTH=300",
        "QT_QPA_EGLFS_FB=/dev/null",
    ] {
        assert!(own_width.iter().any(|set| set == line), "{own_width:?}");
    }
    assert_eq!(qt(&[("QT_QPA_PLATFORM", "xcb")]), ["QT_QPA_PLATFORM=xcb"]);
    let kms = ("QT_QPA_EGLFS_INTEGRATION", "eglfs_kms");
    assert_eq!(qt(&[kms]), ["QT_QPA_EGLFS_INTEGRATION=eglfs_kms"]);
}

#[test]
fn run_passes_arguments_and_statuses_through() {
    assert_eq!(
        outcome(&["run", "sh", "-c", "echo \"$0\"; exit 7", "--mode"]),
        (Some(7), "--mode\n".into())
    );
    let (status, message) = outcome(&["run", "--", "no-such\x1bprogram"]);
    assert!(
        status == Some(127) && message.contains(r#"cannot run "no-such\u{1b}program""#),
        "{message}"
    );
    assert_eq!(outcome(&["run", "/"]).0, Some(126));
}

#[test]
fn the_status_is_kept_when_standard_error_cannot_be_written() {
    let full = || fs::File::create("/dev/full").unwrap().into();
    let closed = || std::io::pipe().unwrap().1.into();
    for sink in [full, closed] as [fn() -> std::process::Stdio; 2] {
        for (arguments, status) in [
            (&["run", "sh", "-c", "exit 7"][..], 7),
            (&["run", "no-such-program"], 127),
            (&["status", "--pid=0"], 1),
        ] {
            let mut command = scanout(BUILT, arguments);
            let ended = command.env("SCANOUT_LOG", "a=b=c").stderr(sink()).status();
            assert_eq!(ended.unwrap().code(), Some(status), "{arguments:?}");
        }
    }
}

#[test]
fn a_wrong_log_filter_is_named_with_its_control_characters_escaped() {
    for filter in ["a=\x1b[2J", "warn/a/\x1b", "a_\x1b"] {
        let mut command = scanout(BUILT, &["run", "true"]);
        let (_, said) = text(command.env("SCANOUT_LOG", filter).output().unwrap());
        let is_escaped = said.contains("\\u{1b}") && !said.contains('\x1b');
        assert!(said.contains("SCANOUT_LOG") && is_escaped, "{said:?}");
    }
}

#[test]
fn info_lists_gl_configs_unless_gl_is_off() {
    let configs = |gl: &str| {
        let output = scanout(BUILT, &["info", "--json"])
            .env("SCANOUT_GL", gl)
            .output()
            .unwrap();
        serde_json::from_slice::<Value>(&output.stdout).unwrap()["egl_configs"]
            .as_array()
            .unwrap()
            .clone()
    };
    let has_gles = |config: &Value| config["apis"].as_array().unwrap().contains(&"ES2".into());
    let lock_only = configs("off");
    assert!(
        lock_only
            .iter()
            .all(|config| config["lockable"] == true && !has_gles(config))
    );
    assert!(lock_only.iter().any(|config| config["format"] == "RGB565"));
    assert!(configs("auto").iter().any(has_gles));
}

#[test]
fn doctor_names_a_wrong_setting_once() {
    for (variable, value) in [
        ("SCANOUT_ROTATE", "45"),
        ("SCANOUT_WAIT", "soon"),
        ("SCANOUT_DEVICE", " Headless\r"),
    ] {
        let (status, report) = text(
            scanout(BUILT, &["doctor"])
                .env(variable, value)
                .output()
                .unwrap(),
        );
        let naming = report
            .lines()
            .filter(|line| line.starts_with("PROBLEM") && line.contains(variable));
        assert_eq!((status, naming.count()), (Some(1), 1), "{report}");
    }
}

#[test]
fn the_manual_page_and_the_completions_cover_the_subcommands() {
    for generator in [
        &["man"][..],
        &["completions", "bash"],
        &["completions", "zsh"],
        &["completions", "fish"],
    ] {
        let (status, generated) = outcome(generator);
        assert_eq!(status, Some(0));
        for word in ["doctor", "screenshot", "json", "native-window"] {
            assert!(
                generated.replace('\\', "").contains(word),
                "{generator:?} lacks {word}"
            );
        }
    }
}
