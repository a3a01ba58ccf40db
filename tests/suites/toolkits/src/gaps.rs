//! Runs a C program while signs/gaps.c changes the mode between its calls.

use std::path::Path;

use suite_package::checkout;

/// The modes that signs/gaps.c chooses among.
const SIZES: [&str; 3] = ["500x300", "640x480", "800x600"];

/// What the compiler needs to link signs/gaps.c into a program.
pub fn gap_arguments() -> Vec<String> {
    let wrapped = [
        "eglCreateWindowSurface",
        "eglLockSurfaceKHR",
        "eglQuerySurface",
        "eglUnlockSurfaceKHR",
        "scanout_next_event",
    ];
    let source = checkout().join("tests/suites/toolkits/signs/gaps.c");
    let wraps = wrapped.map(|name| format!("-Wl,--wrap={name}"));
    Vec::from_iter(wraps.into_iter().chain([source.display().to_string()]))
}

/// Checks that after every round the screen shows what the program shows when started at that size
/// and left alone. `idle` is the timeout, in milliseconds, with which the program waits when it has
/// nothing to do.
pub fn follows_changes_of_mode(program: &Path, idle: i32) {
    let rounds = |size: &str, seed: u32| {
        let mut command = suite_egl::headless(program);
        command.arg("600").env_remove("LD_LIBRARY_PATH");
        command.envs([
            ("SCANOUT_DEVICE", format!("headless:{size}")),
            ("SCANOUT_GL", "off".into()),
            ("GAPS_SEED", seed.to_string()),
            ("GAPS_IDLE", idle.to_string()),
        ]);
        let output = command.output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        let status = output.status;
        assert!(
            status.success(),
            "{program:?}, seed {seed}: {status}: {said}"
        );
        Vec::from_iter(said.lines().map(str::to_owned))
    };
    let model = SIZES.map(|size| rounds(size, 0)).concat();
    assert_eq!(model.len(), SIZES.len(), "{model:?}");
    for seed in 1..=2 {
        let seen = rounds(SIZES[0], seed);
        assert!(
            !seen.is_empty() && seen.iter().all(|round| model.contains(round)),
            "{program:?}, seed {seed}: {seen:?} are not all among {model:?}"
        );
    }
}
