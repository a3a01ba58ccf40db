//! The slide show in a control group with little memory, as under `MemoryMax=`.

use std::{fs, path::Path, process::Command};

use vkms_ci::{Gpu, Guest, Machine};

use crate::demo::{Demo, has_our_mode};

const ORANGE: [u8; 3] = [0xc8, 0x64, 0x20];
const SIDES: (u16, u16) = (8192, 6144);

/// Adds a PNG and a JPEG of 50 megapixels, which take too long to make in a guest.
pub fn with_photos(machine: Machine) -> Machine {
    let (width, height) = SIDES;
    let (mut png, mut jpeg) = (Vec::new(), Vec::new());
    let pixels = ORANGE.repeat(usize::from(width) * usize::from(height));
    let mut encoder = png::Encoder::new(&mut png, width.into(), height.into());
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fastest);
    (encoder.write_header().unwrap().write_image_data(&pixels)).unwrap();
    let encoder = jpeg_encoder::Encoder::new(&mut jpeg, 85);
    (encoder.encode(&pixels, width, height, jpeg_encoder::ColorType::Rgb)).unwrap();
    (machine.file("/srv/photos/1.png", png)).file("/srv/photos/2.jpg", jpeg)
}

pub fn huge_photos_are_reduced_or_skipped_within_the_limit(guest: &Guest) {
    guest.sh("cd /sys/fs/cgroup && echo +memory >cgroup.subtree_control && mkdir sign");
    let group = Path::new("/sys/fs/cgroup/sign");
    fs::write(group.join("memory.max"), "128M").unwrap();

    let plain = Demo::command(guest, Gpu::Virtio, 0);
    let mut command = Command::new("sh");
    let script = "echo $$ >/sys/fs/cgroup/sign/cgroup.procs && exec \"$0\" slides /srv/photos";
    command.args(["-c", script]).arg(plain.get_program());
    command.envs(plain.get_envs().map(|(name, value)| (name, value.unwrap())));
    let demo = Demo::start(&mut command);
    demo.wait_for_log("1.png\": there is not enough memory for 8192x6144 pixels");
    (guest.card(Gpu::Virtio).screen(0)).wait_until("the JPEG", |shown| {
        has_our_mode(shown) && (0..3).all(|c| shown.pixel(320, 240)[c].abs_diff(ORANGE[c]) <= 4)
    });
    demo.stop();
    let events = fs::read_to_string(group.join("memory.events")).unwrap();
    assert!(events.contains("oom 0\n"), "{events}");
}
