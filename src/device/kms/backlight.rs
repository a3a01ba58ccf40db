//! Backlights, which live in sysfs beside the card.

use std::fs;
use std::path::{Path, PathBuf};

use crate::error::text;
use crate::{Error, Result};

/// Sets the backlight of `connector`, a folder name such as `card0-eDP-1`, under the sysfs `class`
/// folder. A built-in panel may also use a backlight that names no connector.
pub(super) fn set(class: &Path, connector: &str, internal: bool, level: f32) -> Result<()> {
    let light = find(class, connector, internal).ok_or_else(|| {
        Error::Unsupported(format!(
            "{connector} has no backlight that the kernel controls"
        ))
    })?;
    let failed = |file: &Path, cause: std::io::Error| match cause.kind() {
        std::io::ErrorKind::PermissionDenied => Error::Permission(format!(
            "no write access to {}; install scanout's udev rules and join the video group",
            text::path(file)
        )),
        _ => Error::io(format!("use {}", text::path(file)), cause),
    };
    let file = light.join("max_brightness");
    let most: u32 = fs::read_to_string(&file)
        .and_then(|text| text.trim().parse().map_err(std::io::Error::other))
        .map_err(|cause| failed(&file, cause))?;
    // Only a level of zero may switch the light off.
    let steps = (f64::from(level) * f64::from(most)).round() as u32;
    let steps = steps.max(u32::from(level > 0.0)).min(most);
    let file = light.join("brightness");
    fs::write(&file, steps.to_string()).map_err(|cause| failed(&file, cause))
}

fn find(class: &Path, connector: &str, internal: bool) -> Option<PathBuf> {
    let lights = fs::read_dir(class.join("backlight"))
        .ok()?
        .flatten()
        .map(|entry| entry.path());
    let ranked = lights.filter_map(|light| {
        let parent = fs::canonicalize(light.join("device")).unwrap_or_default();
        let parent = parent.file_name().unwrap_or_default().to_string_lossy();
        let kind = fs::read_to_string(light.join("type")).unwrap_or_default();
        // The order of kinds is the one that the kernel's ABI notes recommend.
        let rank = match kind.trim() {
            _ if parent == connector => 0,
            _ if !internal || parent.starts_with("card") => return None,
            "firmware" => 1,
            "platform" => 2,
            _ => 3,
        };
        Some((rank, light))
    });
    ranked.min().map(|(_, light)| light)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn add_light(class: &Path, name: &str, kind: &str, parent: &str) -> PathBuf {
        let light = class.join("backlight").join(name);
        fs::create_dir_all(&light).unwrap();
        fs::create_dir_all(class.join(parent)).unwrap();
        std::os::unix::fs::symlink(class.join(parent), light.join("device")).unwrap();
        fs::write(light.join("type"), format!("{kind}\n")).unwrap();
        fs::write(light.join("max_brightness"), "200\n").unwrap();
        fs::write(light.join("brightness"), "200").unwrap();
        light.join("brightness")
    }

    #[test]
    fn each_connector_gets_its_own_light_and_a_panel_gets_the_unclaimed_one() {
        let class = tempfile::tempdir().unwrap();
        let class = class.path();
        let own = add_light(class, "intel_backlight", "raw", "card0-eDP-1");
        let loose = add_light(class, "pwm", "raw", "soc");
        set(class, "card0-eDP-1", true, 0.5).unwrap();
        set(class, "card0-DSI-1", true, 0.001).unwrap();
        assert_eq!(fs::read_to_string(own).unwrap(), "100");
        assert_eq!(fs::read_to_string(loose).unwrap(), "1");
        let television = set(class, "card0-HDMI-A-1", false, 0.5);
        assert!(matches!(television, Err(Error::Unsupported(_))));
    }
}
