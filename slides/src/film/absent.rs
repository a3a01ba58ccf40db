//! The `Film` type of a build without GStreamer. Opening a film always fails.

use std::path::Path;

use anyhow::{Result, bail};
use scanout::{Buffer, Size, Waker};

pub enum Film {}

impl Film {
    pub fn open(_: &Path, _: Waker) -> Result<Self> {
        bail!("it is a film, and this kms-demo was built without the cargo feature `video`")
    }

    pub fn next_frame(&mut self) -> Result<Option<(Buffer, Size)>> {
        match *self {}
    }

    pub fn has_ended(&self) -> bool {
        match *self {}
    }

    pub fn rewind(&mut self) -> Result<()> {
        match *self {}
    }
}
