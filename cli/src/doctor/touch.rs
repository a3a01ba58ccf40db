//! Finds the touchscreens of which it is not known which screen they belong to.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

use super::report::Report;

/// A udev pattern that matches `text`. A character that is special in a rule becomes the wildcard `?`.
fn pattern(text: &str) -> String {
    let plain = |byte: u8| {
        if byte.is_ascii_alphanumeric() || b" +,-./:=@_()".contains(&byte) {
            byte.into()
        } else {
            '?'
        }
    };
    text.bytes().map(plain).collect()
}

/// The name of the touchscreen with the sysfs folder `device`, and the udev match that picks it out. `None` for
/// another kind of device, and for a touchscreen that has a `WL_OUTPUT`.
fn untied(root: &Path, device: &Path) -> Option<(String, String)> {
    let read = |path: &Path| {
        Some(
            String::from_utf8_lossy(&fs::read(path).ok()?)
                .trim_end()
                .to_owned(),
        )
    };
    let record = read(&root.join(format!("run/udev/data/c{}", read(&device.join("dev"))?)))?;
    let properties = HashMap::<_, _>::from_iter(
        record
            .lines()
            .filter_map(|it| it.strip_prefix("E:")?.split_once('=')),
    );
    if !properties.contains_key("ID_INPUT_TOUCHSCREEN") || properties.contains_key("WL_OUTPUT") {
        return None;
    }
    let name = pattern(&read(&device.join("device/name"))?);
    // Two touchscreens of one make differ only in their ports.
    let matcher = match properties.get("ID_PATH") {
        Some(port) => format!("ENV{{ID_PATH}}==\"{}\"", pattern(port)),
        None => format!("ATTRS{{name}}==\"{name}\""),
    };
    Some((name, matcher))
}

/// `outputs` names the screens that show different pictures.
pub(super) fn examine(report: &mut Report, root: &Path, outputs: &[String]) {
    let [example, _, ..] = outputs else {
        return;
    };
    let devices = fs::read_dir(root.join("sys/class/input"))
        .into_iter()
        .flatten()
        .flatten();
    let events = devices.filter(|it| it.file_name().as_encoded_bytes().starts_with(b"event"));
    for (name, matcher) in events.filter_map(|it| untied(root, &it.path())) {
        report.warning(format!(
            "cannot tell which of {} the touchscreen \"{name}\" belongs to. Put this line, with its screen's name, in \
             /etc/udev/rules.d/99-touch.rules and reboot; `scanout identify` shows the names:\n         \
             SUBSYSTEM==\"input\", {matcher}, ENV{{WL_OUTPUT}}=\"{example}\"",
            outputs.join(", ")
        ));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_devices_name_cannot_add_to_the_rule() {
        assert_eq!(pattern("a\", RUN+=\"x $y*|é\n"), "a?, RUN+=?x ?y?????");
    }
}
