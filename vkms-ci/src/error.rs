//! Errors, as sentences that name what failed and why.

use std::fmt;

/// The result of a call into this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a machine could not be prepared, booted or reached, or why a picture could not be read or
/// written.
pub struct Error(pub(crate) String);

impl Error {
    /// The error for a `name` that is no `kind` of thing, such as "GPU". It lists the known names.
    pub(crate) fn unknown(kind: &str, name: &str, known: &[&str]) -> Error {
        let known = known.join(", ");
        Error(format!("there is no {kind} {name:?}; choose from {known}"))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

// `unwrap` prints this form, and a boot log is unreadable with its line breaks escaped.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

/// Turns another error into an [`Error`] that reads "cannot `doing`: cause".
pub(crate) trait Context<T> {
    fn context(self, doing: impl fmt::Display) -> Result<T>;
}

impl<T, E: fmt::Display> Context<T> for std::result::Result<T, E> {
    fn context(self, doing: impl fmt::Display) -> Result<T> {
        self.map_err(|cause| Error(format!("cannot {doing}: {cause}")))
    }
}

/// Unwraps `result`. An error fails the running test, with the error's text as the panic message.
#[track_caller]
pub(crate) fn or_fail<T>(result: Result<T>) -> T {
    match result {
        Ok(value) => value,
        Err(error) => panic!("{error}"),
    }
}
