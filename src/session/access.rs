//! Explains why a device or a seat was refused, and how to grant the access.

use std::os::unix::fs::MetadataExt;
use std::path::Path;

use nix::unistd::{Gid, Group, User, getegid, geteuid, getgroups};

use crate::error::text;

/// What decides whether a process may open a device node.
struct Facts {
    user: String,
    group: String,
    group_may_open: bool,
    /// The process has the group, or is root.
    has_group: bool,
    /// The group database lists the user as a member. That takes effect only at the next login.
    is_listed: bool,
}

/// Explains why opening the device at `path` was refused.
pub(crate) fn explain_denied(path: &Path) -> String {
    let device = text::path(path);
    let Ok(node) = path.metadata() else {
        return format!("no permission to reach {device}; check the modes of its directories");
    };
    let (uid, gid) = (geteuid(), Gid::from_raw(node.gid()));
    let user = User::from_uid(uid).ok().flatten();
    let user = user.map_or_else(|| uid.to_string(), |user| user.name);
    let group = Group::from_gid(gid).ok().flatten();
    let facts = Facts {
        group_may_open: node.mode() & 0o060 == 0o060 && gid.as_raw() != 0,
        has_group: uid.is_root()
            || getegid() == gid
            || getgroups().is_ok_and(|groups| groups.contains(&gid)),
        is_listed: group.as_ref().is_some_and(|it| it.mem.contains(&user)),
        group: group.map_or_else(|| gid.to_string(), |group| group.name),
        user,
    };
    format!("no permission to open {device}: {}", remedy(&facts, path))
}

fn remedy(facts: &Facts, path: &Path) -> String {
    let (user, group) = (text::printable(&facts.user), text::printable(&facts.group));
    let or_a_seat = if cfg!(feature = "seat") {
        ", or start the program from a login on a local console, where logind or seatd grants a seat"
    } else if std::env::var_os("XDG_SEAT").is_some() {
        ". This login has a seat, but using it needs scanout's feature `seat`"
    } else {
        ""
    };
    if facts.has_group && (facts.group_may_open || facts.user == "root") {
        "its mode allows it, so a sandbox or the seat manager refuses; check the service's \
         DeviceAllow=, the container's devices and the device's seat"
            .into()
    } else if !facts.group_may_open {
        let usual = if path.starts_with("/dev/input") {
            "input"
        } else {
            "video"
        };
        format!(
            "only its owner may; install scanout's udev rules, which give it to the group \
             `{usual}`, and run `usermod -aG {usual} {user}` as root{or_a_seat}"
        )
    } else if facts.is_listed {
        format!("user {user} joined the group `{group}` after this login began; log in again")
    } else {
        format!(
            "user {user} is not in the group `{group}`; run `usermod -aG {group} {user}` as root \
             and log in again{or_a_seat}"
        )
    }
}

/// Explains why libseat gave no seat.
#[cfg(feature = "seat")]
pub(super) fn explain_no_seat(error: &std::io::Error) -> String {
    format!(
        "cannot get a seat: {error}. logind grants one to a login on a local console if polkit is \
         installed, and seatd to those who may open its socket, each to one program at a time; \
         SCANOUT_SEAT=direct needs neither"
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_remedy_fits_what_is_missing() {
        let remedy = |group_may_open, has_group, is_listed| {
            let facts = Facts {
                user: "ann".into(),
                group: "video".into(),
                group_may_open,
                has_group,
                is_listed,
            };
            remedy(&facts, Path::new("/dev/dri/card0"))
        };
        assert!(remedy(true, false, false).contains("`usermod -aG video ann`"));
        assert!(remedy(true, false, true).ends_with("log in again"));
        assert!(remedy(true, true, true).contains("DeviceAllow="));
        assert!(remedy(false, false, false).contains("udev rules"));
    }

    #[test]
    fn control_characters_in_a_path_stay_text() {
        let text = explain_denied(Path::new("/nowhere/\x1b[2Jcard"));
        assert!(text.contains("card") && !text.contains('\x1b'), "{text}");
    }
}
