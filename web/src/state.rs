//! The page's state, which `scanout status` and `doctor` read from a file.

use serde::{Deserialize, Serialize};

/// The name of the file with the [`PageState`] as JSON, in the kiosk's private folder.
pub const STATE_FILE: &str = "page.json";

/// How far the page has got.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Phase {
    /// The browser is starting, or the start page is on its way.
    #[default]
    Loading,
    /// A page has loaded.
    Shown,
    /// The page has failed, and is being tried again.
    Failed,
}

/// What the browser shows. The texts come from outside, and may hold any character.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct PageState {
    /// How far the page has got.
    pub state: Phase,
    /// The page's address, without its password and query.
    pub address: String,
    /// The page's title.
    pub title: String,
    /// How often the page has failed.
    pub failures: u64,
    /// Why the page last failed.
    pub last_failure: Option<String>,
}
