//! The numbers of system calls and the layouts of structs, which differ between architectures.
//!
//! A 64-bit kernel also runs 32-bit programs, so these are looked up for each call. All are little-endian.

/// What a system call that we answer does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Syscall {
    Open,
    Creat,
    OpenAt,
    OpenAt2,
    /// `stat` and `lstat`.
    Stat,
    Fstat,
    FstatAt,
    Statx,
    Access,
    AccessAt,
    Ioctl,
}

/// The size of `struct stat` or `struct stat64`, and the offsets of its fields.
pub(crate) struct StatLayout {
    pub size: usize,
    pub mode: usize,
    pub links: usize,
    pub device_number: usize,
}

pub(crate) struct Abi {
    /// The `AUDIT_ARCH_*` value, from linux/audit.h.
    pub arch: u32,
    /// The bytes in a pointer and in a `long`.
    pub word: usize,
    pub stat: StatLayout,
    pub syscalls: &'static [(u32, Syscall)],
}

use Syscall::{Access, AccessAt, Creat, Fstat, FstatAt, Ioctl, Open, OpenAt, OpenAt2, Stat, Statx};

const STAT64: StatLayout = StatLayout {
    size: 96,
    mode: 16,
    links: 20,
    device_number: 32,
};

#[rustfmt::skip]
const X86: [Abi; 2] = [
    Abi {
        arch: 0xc000_003e,
        word: 8,
        stat: StatLayout { size: 144, mode: 24, links: 16, device_number: 40 },
        syscalls: &[
            (2, Open), (85, Creat), (257, OpenAt), (437, OpenAt2), (4, Stat), (6, Stat), (5, Fstat),
            (262, FstatAt), (332, Statx), (21, Access), (269, AccessAt), (439, AccessAt), (16, Ioctl),
        ],
    },
    Abi {
        arch: 0x4000_0003,
        word: 4,
        stat: STAT64,
        syscalls: &[
            (5, Open), (8, Creat), (295, OpenAt), (437, OpenAt2), (195, Stat), (196, Stat), (197, Fstat),
            (300, FstatAt), (383, Statx), (33, Access), (307, AccessAt), (439, AccessAt), (54, Ioctl),
        ],
    },
];

/// The architectures that use the kernel's generic table differ only in `arch`.
#[rustfmt::skip]
const fn generic(arch: u32) -> Abi {
    Abi {
        arch,
        word: 8,
        stat: StatLayout { size: 128, ..STAT64 },
        syscalls: &[
            (56, OpenAt), (437, OpenAt2), (80, Fstat), (79, FstatAt), (291, Statx), (48, AccessAt),
            (439, AccessAt), (29, Ioctl),
        ],
    }
}

#[rustfmt::skip]
const ARM: [Abi; 2] = [
    generic(0xc000_00b7),
    Abi {
        arch: 0x4000_0028,
        word: 4,
        stat: StatLayout { size: 104, ..STAT64 },
        syscalls: &[
            (5, Open), (8, Creat), (322, OpenAt), (437, OpenAt2), (195, Stat), (196, Stat), (197, Fstat),
            (327, FstatAt), (397, Statx), (33, Access), (334, AccessAt), (439, AccessAt), (54, Ioctl),
        ],
    },
];

/// The ABIs that programs on this machine may have. There are none on an architecture that we do not know.
pub(crate) const ABIS: &[Abi] = if cfg!(any(target_arch = "x86_64", target_arch = "x86")) {
    &X86
} else if cfg!(all(
    any(target_arch = "aarch64", target_arch = "arm"),
    target_endian = "little"
)) {
    &ARM
} else if cfg!(target_arch = "riscv64") {
    &[generic(0xc000_00f3)]
} else {
    &[]
};

/// Writes `value` into a struct at `offset`.
pub(crate) fn put(bytes: &mut [u8], offset: usize, value: u32) {
    bytes[offset..offset + 4].copy_from_slice(&value.to_le_bytes());
}
