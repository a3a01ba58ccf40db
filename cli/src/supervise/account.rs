//! The user that `--user` names.

use std::ffi::CString;
use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::{PermissionsExt, chown};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use nix::unistd::{Gid, Uid, User, geteuid, getgrouplist, setgid, setgroups, setuid};

#[derive(Clone)]
pub(super) struct Account {
    pub name: String,
    pub home: PathBuf,
    pub group: Gid,
    user: Uid,
    groups: Vec<Gid>,
}

impl Account {
    pub(super) fn named(name: &str) -> Result<Self> {
        ensure!(
            geteuid().is_root(),
            "only root can run a program as the user {name:?}"
        );
        let user = User::from_name(name).ok().flatten();
        let user = user.with_context(|| format!("there is no user {name:?} in /etc/passwd"))?;
        Ok(Self {
            groups: getgrouplist(&CString::new(name)?, user.gid)?,
            name: user.name,
            home: user.dir,
            group: user.gid,
            user: user.uid,
        })
    }

    /// Lets the user's group connect to the sockets in `folder`, but not change the folder.
    pub(super) fn share(&self, folder: &Path) -> io::Result<()> {
        for entry in fs::read_dir(folder)? {
            fs::set_permissions(entry?.path(), Permissions::from_mode(0o666))?;
        }
        chown(folder, None, Some(self.group.as_raw()))?;
        fs::set_permissions(folder, Permissions::from_mode(0o750))
    }

    /// Switches this process to the account's user and groups. Makes only system calls, and so is safe
    /// in a forked child.
    pub(super) fn assume(&self) -> nix::Result<()> {
        setgroups(&self.groups)?;
        setgid(self.group)?;
        setuid(self.user)
    }
}
