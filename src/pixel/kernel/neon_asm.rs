//! Assembly for 32-bit ARM, where stable Rust has no NEON intrinsics.
//!
//! The rest of the program is built for CPUs without NEON, so each piece switches it on.

/// `asm!` with NEON, for code that may change any of its registers. Every operand ends with a comma.
///
/// Without NEON the compiler uses d0 to d15, and ignores a `q` that is said to change.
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
