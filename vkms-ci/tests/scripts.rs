//! `vkms-ci guest`, as scripts use it.

use std::{env, fs, path::Path, process::Command};

use suite_package::{artifact, checkout, run};
use tempfile::TempDir;
use vkms_ci::Picture;

/// A folder with `panel` and its reference pictures.
struct Project(TempDir);

impl Project {
    fn new() -> Project {
        let (folder, panel) = (
            TempDir::new().unwrap(),
            artifact("vkms-ci", "examples/panel"),
        );
        std::os::unix::fs::symlink(&panel, folder.path().join("panel")).unwrap();
        for (page, size, file) in [
            ("welcome", "1280x800", "welcome.png"),
            ("menu", "1280x800", "menu.png"),
            ("menu", "800x480", "menu-800x480.png"),
        ] {
            let mut draw = Command::new(&panel);
            draw.arg(page)
                .env("SCANOUT_DEVICE", format!("headless:{size}"));
            run(draw.env("SCANOUT_CAPTURE", folder.path().join(file)));
        }
        Project(folder)
    }

    /// Runs a shell command on the host, checks its status, and returns its output.
    #[track_caller]
    fn sh(&self, command: &str, status: i32) -> String {
        let programs = Path::new(env!("CARGO_BIN_EXE_vkms-ci")).parent().unwrap();
        let output = Command::new("sh")
            .args(["-ec", &format!("exec 2>&1\n{command}")])
            .env(
                "PATH",
                format!("{}:{}", programs.display(), env::var("PATH").unwrap()),
            )
            .env("TMPDIR", self.0.path())
            .current_dir(&self.0)
            .output()
            .unwrap();
        let text = String::from_utf8_lossy(&output.stdout).into_owned();
        assert_eq!(output.status.code(), Some(status), "{text}");
        text
    }

    /// Runs `script` in a guest. There `refused WORDS ARGUMENT...` checks that an action fails with
    /// the status 125 and a message that has the words.
    #[track_caller]
    fn in_guest(&self, options: &str, script: &str, status: i32) -> String {
        let refused = r#"refused() {
            words=$1; shift
            said=$(vkms-ci guest "$@" 2>&1) && return 1
            [ $? = 125 ] && echo "$said" | grep -F "$words" || { echo "$*: $said"; return 1; }
        }"#;
        fs::write(self.0.path().join("script"), format!("{refused}\n{script}")).unwrap();
        self.sh(
            &format!("vkms-ci run {options} -- sh -ex $PWD/script"),
            status,
        )
    }

    fn picture(&self, name: impl AsRef<Path>) -> Picture {
        Picture::read_png(self.0.path().join(name)).unwrap()
    }
}

/// The code block of docs/testing.md that starts with `start`.
fn from_manual(start: &str) -> String {
    let manual = fs::read_to_string(checkout().join("docs/testing.md")).unwrap();
    let mut blocks = manual
        .split("```")
        .skip(1)
        .step_by(2)
        .map(|it| it.split_once('\n').unwrap().1);
    blocks.find(|it| it.starts_with(start)).unwrap().to_owned()
}

fn colours(picture: &Picture) -> usize {
    std::collections::HashSet::<_>::from_iter(picture.bytes().chunks(3)).len()
}

#[test]
fn a_guest_command_on_the_host_says_where_it_works() {
    let output = Command::new(env!("CARGO_BIN_EXE_vkms-ci"))
        .args(["guest", "unplug"])
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(125));
    assert!(String::from_utf8_lossy(&output.stderr).contains("only inside a guest"));
}

#[test]
#[ignore = "make test-scripts"]
fn the_manuals_script_passes() {
    Project::new().sh(&from_manual("vkms-ci run --gpu virtio-gpu --tablet"), 0);
}

#[test]
#[ignore = "make test-scripts"]
fn the_manuals_pytest_example_passes() {
    let project = Project::new();
    fs::write(
        project.0.path().join("test_panel.py"),
        from_manual("# test_panel.py"),
    )
    .unwrap();
    let log = project.sh(&from_manual("vkms-ci run --gpu virtio-gpu --keyboard"), 0);
    assert!(log.contains("1 passed"), "{log}");
}

#[test]
#[ignore = "make test-scripts"]
fn every_action_reaches_the_program_or_names_its_fault_and_a_wrong_picture_leaves_its_differences()
{
    let project = Project::new();
    let script = r#"refused "no program reads the touchscreen" touch 1 1 --timeout 0
        ./panel &
        vkms-ci guest expect welcome.png
        vkms-ci guest click 400 240 && vkms-ci guest expect menu.png || exit 9
        vkms-ci guest type 'Go!' && vkms-ci guest expect welcome.png || exit 9
        vkms-ci guest unplug
        grep -qx disconnected /sys/class/drm/card*-Virtual-1/status
        vkms-ci guest plug
        grep -qx connected /sys/class/drm/card*-Virtual-1/status
        vkms-ci guest remove-card
        refused "removed already" remove-card
        vkms-ci guest add-card
        vkms-ci guest expect welcome.png
        refused '"missing.png": No such file' expect missing.png
        refused 'cannot read "script"' expect script
        refused "is 800x480, but the screen is 1280x800" expect menu-800x480.png --timeout 0
        refused 'there is no key "entre"' key ctrl+entre
        refused "no key for 'é'" type Goé
        refused "(1280, 5) is off the screen, which is 1280x800" touch 1280 5
        refused "(-1, 5) is off the screen" click -1 5
        refused "such as 800x480" resize 800
        refused "add --gpu bochs" capture x.png --gpu bochs
        vkms-ci guest key Enter
        vkms-ci guest expect menu.png
        vkms-ci guest capture seen.png
        vkms-ci guest expect welcome.png --timeout 1"#;
    let log = project.in_guest(
        "--gpu virtio-gpu --tablet --keyboard --timeout 200",
        script,
        1,
    );
    assert!(
        log.contains("the screen does not match \"welcome.png\""),
        "{log}"
    );
    let results = Path::new(log.split("the pictures are in ").nth(1).unwrap().trim());
    for name in ["seen.png", "last.png", "welcome.actual.png"] {
        assert_eq!(
            project.picture(results.join(name)),
            project.picture("menu.png"),
            "{name}"
        );
    }
    let differences = project.picture(results.join("welcome.differences.png"));
    assert_eq!(
        [differences.pixel(99, 9), differences.pixel(100, 9)],
        [[93; 3], [255, 0, 0]]
    );
    assert!(results.join("console.log").exists());
}

#[test]
#[ignore = "make test-scripts"]
fn programs_without_scanout_are_captured_and_compared_on_vkms() {
    let project = Project::new();
    project.sh(&from_manual("vkms-ci run --gpu vkms --screenshot"), 0);
    assert!(colours(&project.picture("cube.png")) > 1000);

    // modetest's plain pattern is one grey. Under -v it flips at every refresh. The 20th byte of a PNG
    // file is the low byte of its width.
    let grey = Picture::from_fn(640, 480, |_, _| [0x77; 3]);
    grey.write_png(project.0.path().join("grey.png")).unwrap();
    let script = r#"sleep infinity | modetest -M vkms -s Virtual-1:640x480 -F plain &
        vkms-ci guest expect grey.png
        refused "vkms cannot resize its screen; virtio-gpu can" resize 800x480
        refused "virtio-gpu, testkms and the newest kernel's vkms can" unplug
        refused "cannot be removed while it is open" remove-card
        refused "add --keyboard" key a
        kill $!
        while [ -e /proc/$!/fd/3 ]; do sleep 0.1; done
        sleep infinity | modetest -M vkms -s Virtual-1:800x600 -F plain,plain -v &
        until vkms-ci guest capture out/moving.png && [ $(od -An -tu1 -j19 -N1 out/moving.png) = 32 ]; do :; done
        grep -q 'State:.[RSD]' /proc/$!/status"#;
    project.in_guest("--share out --results results", script, 0);
    assert_eq!(project.picture("out/moving.png").pixel(799, 599), [0x77; 3]);
    assert_eq!(project.picture("results/last.png").width(), 800);
}

#[test]
#[ignore = "make test-scripts"]
fn a_command_that_never_draws_fails_and_one_that_hangs_leaves_its_picture() {
    let project = Project::new();
    let log = project.sh("vkms-ci run --screenshot shot.png -- true", 1);
    assert!(
        log.contains("never changed the picture") && !project.0.path().join("shot.png").exists()
    );
    let script = "tr '\\0' '\\377' </dev/zero >/dev/fb0 || sleep infinity";
    project.in_guest("--timeout 20 --results results", script, 124);
    assert_eq!(
        project.picture("results/last.png").pixel(500, 500),
        [255; 3]
    );
}

#[test]
#[ignore = "make test-scripts"]
fn a_reboot_ends_the_script_and_runs_it_again() {
    let script = r#"echo "boot $VKMS_CI_REBOOTS" >>/root/boots
        [ $VKMS_CI_REBOOTS = 1 ] || { vkms-ci guest reboot || :; echo "went on" >>/root/boots; }
        [ "$(cat /root/boots | xargs)" = "boot 0 boot 1" ]"#;
    Project::new().in_guest("--systemd --gpu bochs --share .", script, 0);
}
