//! Surfaces: what each one shows, what a commit changes, and the trees of subsurfaces.

mod content;
mod tree;
mod update;

use smithay::utils::{Logical, Point};

pub(crate) use content::{Content, Mapping};
pub(crate) use tree::{Surface, Surfaces};
pub(crate) use update::{ExplicitSync, Stage, Update};

pub(crate) type Position = Point<f64, Logical>;
