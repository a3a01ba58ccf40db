//! `scanout web`, the on-screen keyboard and other helpers, with the distribution's own programs.

mod helpers;
mod kiosk;
mod page;
mod vnc;
