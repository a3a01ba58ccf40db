//! Why a file cannot be shown, and how likely that is to pass.

use std::{fmt, io};

use nix::errno::Errno;
use serde::{Deserialize, Serialize};

use crate::arrival::Unfinished;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Outlook {
    /// The file seems to be still being copied.
    Unfinished,
    /// Memory, descriptors or processes are short just now.
    Shortage,
    /// The kernel has killed the decoder. That is a shortage, unless it happens every time.
    Killed,
    /// The decoder or the file system has stopped answering.
    Hung,
    /// The file is at fault.
    Lasting,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Failure {
    pub cause: String,
    pub outlook: Outlook,
    /// If a hardware decoder may be at fault, says so. A software decoder then gets a chance.
    pub of_hardware: Option<String>,
}

pub fn is_shortage(error: &io::Error) -> bool {
    let errno = error.raw_os_error().map(Errno::from_raw);
    error.kind() == io::ErrorKind::OutOfMemory
        || matches!(errno, Some(Errno::EMFILE | Errno::ENFILE | Errno::EAGAIN))
}

impl Failure {
    pub fn new(outlook: Outlook, cause: impl ToString) -> Self {
        Self {
            cause: cause.to_string(),
            outlook,
            of_hardware: None,
        }
    }

    pub fn of(error: anyhow::Error) -> Self {
        let errno = error.downcast_ref::<Errno>().map(|&it| io::Error::from(it));
        let outlook = match error.downcast_ref::<io::Error>().or(errno.as_ref()) {
            Some(cause) if is_shortage(cause) => Outlook::Shortage,
            _ if matches!(error.downcast_ref(), Some(scanout::Error::OutOfMemory(_))) => {
                Outlook::Shortage
            }
            _ if error.is::<Unfinished>() => Outlook::Unfinished,
            _ => Outlook::Lasting,
        };
        error
            .downcast()
            .unwrap_or_else(|it| Self::new(outlook, format_args!("{it:#}")))
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.cause)
    }
}

impl std::error::Error for Failure {}
