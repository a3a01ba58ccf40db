//! A Wayland client that tests steer, and two ways to run the server: in a thread, and as a
//! command.
#![allow(missing_docs)]

mod apps;
mod client;
mod command;
mod pictures;
mod rig;
mod site;

pub use apps::{
    CHROMIUM_FLAGS, GLMARK2, MAKE_FILM, MPV, QT_QUICK, app, chromium_on, glmark2_fault, scene,
    scene_fault,
};
pub use client::{Client, Shared, Window};
pub use command::{Kiosk, scanout};
pub use pictures::{centre_of, pattern, rgb, upright};
pub use rig::Rig;
pub use site::Site;
