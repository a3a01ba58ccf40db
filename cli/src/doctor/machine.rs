//! Finds the causes of a black screen that show in sysfs and procfs. The parameter `root` is `/`,
//! except in tests.

use std::{
    fs,
    path::{Path, PathBuf},
};

use scanout::raw::printable;

fn text(path: PathBuf) -> String {
    fs::read_to_string(path)
        .unwrap_or_default()
        .trim()
        .to_owned()
}

/// The names and paths of a folder's entries, sorted by name.
fn entries(folder: PathBuf) -> Vec<(String, PathBuf)> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut entries: Vec<_> = entries
        .map(|entry| {
            (
                printable(&entry.file_name().to_string_lossy()),
                entry.path(),
            )
        })
        .collect();
    entries.sort();
    entries
}

/// Returns why /dev/dri has no card, and the remedy.
pub fn explain_no_card(root: &Path) -> (&'static str, String) {
    if entries(root.join("sys/class/drm"))
        .iter()
        .any(|(name, _)| name.starts_with("card"))
    {
        let remedy = "in a container, pass /dev/dri in; in a service, turn PrivateDevices= off; otherwise mount devtmpfs on /dev";
        return (
            "the kernel has a card, but its node is missing from /dev/dri",
            remedy.into(),
        );
    }
    let cause = "no DRM driver is loaded, so there is no /dev/dri/card*";
    let is_ban = |word: &&str| *word == "nomodeset" || word.ends_with(".modeset=0");
    if let Some(ban) = text(root.join("proc/cmdline"))
        .split_whitespace()
        .find(is_ban)
    {
        return (
            cause,
            format!(
                "remove `{}` from the kernel's command line and reboot",
                printable(ban)
            ),
        );
    }
    // PCI class 3 is display controllers.
    let is_idle_gpu = |device: &Path| {
        text(device.join("class")).starts_with("0x03") && !device.join("driver").exists()
    };
    let remedy = match entries(root.join("sys/bus/pci/devices")).into_iter().find(|(_, device)| is_idle_gpu(device)) {
        Some((name, _)) => format!(
            "the display controller at PCI {name} has no driver; try `modprobe $(cat /sys/bus/pci/devices/{name}/modalias)`, \
             and look in `dmesg` for missing firmware"
        ),
        None => "load the display's driver: on a board, enable it in the device tree (dtoverlay=vc4-kms-v3d on a Raspberry Pi); \
                 in a virtual machine, add a virtio-gpu; to work with no screen, set SCANOUT_DEVICE=headless"
            .into(),
    };
    (cause, remedy)
}

/// The driver's name of the first real GPU that has a render node.
pub fn gpu(root: &Path) -> Option<String> {
    // These drivers have a render node, but may have no 3D hardware behind it.
    const VIRTUAL: [&str; 5] = ["vgem", "vkms", "virtio-pci", "virtio-mmio", "vmwgfx"];
    let nodes = entries(root.join("sys/class/drm")).into_iter();
    let driver = |(_, node): (String, PathBuf)| {
        let link = fs::read_link(node.join("device/driver")).ok()?;
        Some(printable(&link.file_name()?.to_string_lossy()))
    };
    (nodes
        .filter(|(name, _)| name.starts_with("renderD"))
        .filter_map(driver))
    .find(|driver| !VIRTUAL.contains(&driver.as_str()))
}

/// Returns a problem and its remedy for each backlight that is off.
pub fn dark_backlights(root: &Path) -> Vec<(String, String)> {
    let examine = |(name, folder): (String, PathBuf)| {
        let (file, value) = if text(folder.join("brightness")) == "0" {
            (
                "brightness",
                printable(&text(folder.join("max_brightness"))),
            )
        } else if !["", "0"].contains(&text(folder.join("bl_power")).as_str()) {
            ("bl_power", "0".into())
        } else {
            return None;
        };
        Some((
            format!("the backlight {name} is off"),
            format!("as root, write {value} to /sys/class/backlight/{name}/{file}"),
        ))
    };
    entries(root.join("sys/class/backlight"))
        .into_iter()
        .filter_map(examine)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn machine(files: &[(&str, &str)]) -> tempfile::TempDir {
        let root = tempfile::tempdir().unwrap();
        for (path, contents) in files {
            let path = root.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, format!("{contents}\n")).unwrap();
        }
        root
    }

    #[test]
    fn the_remedy_for_a_missing_card_fits_the_machine() {
        let gpu = ("sys/bus/pci/devices/0000:00:02.0/class", "0x030000");
        let cases: [(&[_], _); 5] = [
            (&[("sys/class/drm/card0/dev", "226:0")], "container"),
            (
                &[gpu, ("proc/cmdline", "quiet nomodeset")],
                "remove `nomodeset`",
            ),
            (
                &[gpu, ("proc/cmdline", "i915.modeset=1")],
                "PCI 0000:00:02.0 has no driver",
            ),
            (
                &[gpu, ("sys/bus/pci/devices/0000:00:02.0/driver/bind", "")],
                "device tree",
            ),
            (&[("sys/class/drm/version", "drm 1.1.0")], "device tree"),
        ];
        for (files, expected) in cases {
            let (_, remedy) = explain_no_card(machine(files).path());
            assert!(remedy.contains(expected), "{remedy}");
        }
    }

    #[test]
    fn a_gpu_is_a_render_node_of_real_hardware() {
        for (driver, expected) in [("v3d", Some("v3d".into())), ("virtio-pci", None)] {
            let root = machine(&[("sys/class/drm/renderD128/device/uevent", "")]);
            let link = root.path().join("sys/class/drm/renderD128/device/driver");
            std::os::unix::fs::symlink(format!("../drivers/{driver}"), link).unwrap();
            assert_eq!(gpu(root.path()), expected);
        }
    }

    #[test]
    fn a_backlight_is_dark_at_zero_or_powered_down() {
        let root = machine(&[
            ("sys/class/backlight/a/brightness", "0"),
            ("sys/class/backlight/a/max_brightness", "255"),
            ("sys/class/backlight/b/brightness", "10"),
            ("sys/class/backlight/b/bl_power", "4"),
            ("sys/class/backlight/c/brightness", "10"),
            ("sys/class/backlight/c/bl_power", "0"),
        ]);
        let remedies: Vec<_> = dark_backlights(root.path())
            .into_iter()
            .map(|(_, remedy)| remedy)
            .collect();
        let expected = [
            "as root, write 255 to /sys/class/backlight/a/brightness",
            "as root, write 0 to /sys/class/backlight/b/bl_power",
        ];
        assert_eq!(remedies, expected);
    }
}
