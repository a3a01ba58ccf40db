//! The `Film` type of a build without GStreamer. Opening a film always fails.

use std::path::Path;

use anyhow::{Result, bail};
use scanout::{Buffer, Size, Transform};

use super::Viewer;

pub enum Film {}

impl Film {
    pub fn open(_: &Path, _: &Viewer) -> Result<Self> {
        bail!("it is a film, and this kms-demo was built without the cargo feature `video`")
    }

    pub fn start_in_software(&mut self, _: anyhow::Error) -> Result<()> {
        match *self {}
    }

    pub fn transform(&self) -> Transform {
        match *self {}
    }

    pub fn warning(&self) -> Option<&str> {
        match *self {}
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
