//! The half that runs on the host: it prepares, boots and serves a guest.

mod cache;
mod initramfs;
mod log;
mod qemu;
mod qmp;
mod vm;
mod vnc;

pub(crate) use vm::Vm;
