//! Assembly for 32-bit ARM, where stable Rust has no NEON intrinsics.
//!
//! The rest of the program is built for CPUs without NEON, so each block of assembly enables NEON
//! for itself.

/// `asm!` with NEON enabled, and with all NEON registers declared as clobbered. Every operand must
/// end with a comma.
///
/// The low registers are listed as d0 to d15. Without NEON the compiler uses them under those
/// names, and ignores a clobber that names them as q0 to q7.
macro_rules! neon {
    ($code:literal, $($operands:tt)*) => {
        std::arch::asm!(
            ".fpu neon", $code, $($operands)*
            out("d0") _, out("d1") _, out("d2") _, out("d3") _,
            out("d4") _, out("d5") _, out("d6") _, out("d7") _,
            out("d8") _, out("d9") _, out("d10") _, out("d11") _,
            out("d12") _, out("d13") _, out("d14") _, out("d15") _,
            out("q8") _, out("q9") _, out("q10") _, out("q11") _,
            out("q12") _, out("q13") _, out("q14") _, out("q15") _,
            options(nostack),
        )
    };
}

pub(super) use neon;
