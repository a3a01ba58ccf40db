//! The browser's profile, with the preferences that keep a visitor on the web.

use std::fs::{self, DirBuilder, File};
use std::io::ErrorKind;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use nix::fcntl::{Flock, FlockArg};
use serde_json::{Value, json};

use crate::Address;

/// Chromium's lock names the host, so it refuses a profile on a cloned card or after a change of name.
const STALE_LOCKS: [&str; 3] = ["SingletonLock", "SingletonSocket", "SingletonCookie"];

pub(crate) struct Profile {
    pub path: PathBuf,
    /// Whether the profile is deleted on drop.
    is_new: bool,
    _lock: Flock<File>,
}

/// Puts each value of `wanted` into `preferences`, and keeps the other values.
fn merge(preferences: &mut Value, wanted: Value) {
    match (preferences, wanted) {
        (Value::Object(old), Value::Object(new)) => {
            new.into_iter()
                .for_each(|(key, value)| merge(old.entry(key).or_insert(Value::Null), value));
        }
        (old, new) => *old = new,
    }
}

fn set_preferences(file: &Path, wanted: Value) -> std::io::Result<()> {
    let mut preferences = fs::read(file)
        .ok()
        .and_then(|it| serde_json::from_slice(&it).ok())
        .unwrap_or_default();
    merge(&mut preferences, wanted);
    let new = file.with_extension("new");
    fs::write(&new, preferences.to_string())?;
    fs::rename(new, file)
}

impl Profile {
    /// Prepares the profile in the folder `kept`, or else a new one inside `private`.
    pub(crate) fn prepare(kept: Option<&Path>, private: &Path, start: &Address) -> Result<Self> {
        let path = kept.map_or_else(|| private.join("profile"), Path::to_owned);
        let prepare = || -> Result<Flock<File>> {
            // A browser that was killed may have left the last visitor's profile.
            match kept.map_or_else(|| fs::remove_dir_all(&path), |_| Ok(())) {
                Err(cause) if cause.kind() != ErrorKind::NotFound => return Err(cause.into()),
                _ => DirBuilder::new()
                    .recursive(true)
                    .mode(0o700)
                    .create(path.join("Default"))?,
            }
            let lock = Flock::lock(File::open(&path)?, FlockArg::LockExclusiveNonblock);
            let lock = lock.map_err(|_| anyhow!("another kiosk is using it"))?;
            STALE_LOCKS
                .iter()
                .for_each(|name| drop(fs::remove_file(path.join(name))));
            let allowed = ["http://*", "https://*", "data:*", "blob:*", "about:blank"];
            let allowed = Vec::from_iter(allowed.into_iter().chain(start.folder()));
            set_preferences(
                &path.join("Local State"),
                json!({"select_file_dialogs": {"allowed": false}}),
            )?;
            set_preferences(
                &path.join("Default/Preferences"),
                json!({
                    "policy": {"url_blocklist": ["*"], "url_allowlist": allowed},
                    "credentials_enable_service": false,
                    "autofill": {"profile_enabled": false, "credit_card_enabled": false},
                    "download_restrictions": 3,
                    "printing": {"enabled": false},
                    "translate": {"enabled": false},
                    "profile": {"exit_type": "Normal"},
                }),
            )?;
            Ok(lock)
        };
        let _lock = prepare()
            .with_context(|| format!("cannot prepare the browser's profile in {path:?}"))?;
        Ok(Self {
            path,
            is_new: kept.is_none(),
            _lock,
        })
    }
}

impl Drop for Profile {
    fn drop(&mut self) {
        if self.is_new {
            let _ = fs::remove_dir_all(&self.path);
        }
    }
}
