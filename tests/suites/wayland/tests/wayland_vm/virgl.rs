//! A GL client on a real GPU driver, which has no modifiers.

use std::process::Command;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use suite_package::artifact_path;
use suite_wayland::{app, scanout, scene_fault, upright};
use vkms_ci::{Gpu, Guest, Machine};

pub fn machine() -> Machine {
    scanout();
    Machine::new().gpu(Gpu::Virtio).virgl().keyboard().udev()
}

pub fn a_gl_client_shows_upright_and_turned_and_follows_a_resize(guest: &Guest) {
    let screen = guest.card(Gpu::Virtio).screen(0);
    for (degrees, way) in [(0, "scanned out as it is"), (90, "composed")] {
        let mut command = scanout();
        command.args([
            "--mode",
            "preferred",
            "--rotate",
            &degrees.to_string(),
            "--",
            "/usr/bin/python3",
        ]);
        let mut server = command
            .arg(app("glfw.py"))
            .env_remove("LD_LIBRARY_PATH")
            .spawn()
            .unwrap();
        for (width, height) in [(1024, 768), (800, 600), (1024, 768)] {
            screen.resize(width, height);
            let shown = screen.wait_until("the scene", |it| {
                it.width() == width && scene_fault(&upright(it, degrees), 0).is_none()
            });
            shown
                .write_png(guest.results().join(format!("virgl-{degrees}.png")))
                .unwrap();
        }
        let status = suite_package::run(Command::new(artifact_path("scanout")).arg("status"));
        assert!(status.contains(way), "{status}");
        kill(Pid::from_raw(server.id() as i32), Signal::SIGTERM).unwrap();
        server.wait().unwrap();
    }
}
