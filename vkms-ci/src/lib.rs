//! Real KMS drivers in QEMU.
