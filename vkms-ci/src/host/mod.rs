//! The code that runs on the host, to prepare, boot and serve a guest.

mod cache;
mod initramfs;
mod log;
mod process;
mod qemu;
mod qmp;
mod vm;
mod vnc;
mod xvfb;

pub(crate) use vm::Vm;
