//! The stubs, in each architecture's assembly language.
//!
//! A stub puts its function's index in a register that carries no argument. The shared tail saves
//! the registers that may carry arguments, calls `address_of`, restores them, and jumps to the
//! function. So the stubs need no prototypes, and the function returns straight to the caller.

/// Defines `__wrap_NAME` for each name in deferred.symbols. `$stub` finds its index in the
/// assembler's variable `.Lindex`, and jumps to the label `.Ltail`.
macro_rules! stubs {
    (stub: [$($stub:literal),* $(,)?], tail: [$($tail:literal),* $(,)?] $(,)?) => {
        std::arch::global_asm!(
            ".pushsection .text.deferred, \"ax\", %progbits",
            ".balign 4",
            ".set .Lindex, 0",
            concat!(".irp name, ", env!("DEFERRED_FUNCTIONS")),
            r".globl __wrap_\name",
            r".hidden __wrap_\name",
            r".type __wrap_\name, %function",
            r"__wrap_\name:",
            $($stub,)*
            ".set .Lindex, .Lindex + 1",
            ".endr",
            ".Ltail:",
            $($tail,)*
            ".popsection",
            address_of = sym super::bind::address_of,
        );
    };
}

#[cfg(target_arch = "x86_64")]
stubs! {
    stub: ["mov r11d, offset .Lindex", "jmp .Ltail"],
    tail: [
        // With the return address, seven registers and 128 bytes keep the stack aligned to 16.
        ".irp register, rax, rdi, rsi, rdx, rcx, r8, r9", r"push \register", ".endr",
        "sub rsp, 128",
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7", r"movups [rsp + 16 * \n], xmm\n", ".endr",
        "mov edi, r11d",
        "call {address_of}",
        "mov r11, rax",
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7", r"movups xmm\n, [rsp + 16 * \n]", ".endr",
        "add rsp, 128",
        ".irp register, r9, r8, rcx, rdx, rsi, rdi, rax", r"pop \register", ".endr",
        "jmp r11",
    ],
}

#[cfg(target_arch = "aarch64")]
stubs! {
    stub: ["mov x9, #.Lindex", "b .Ltail"],
    tail: [
        "stp x0, x1, [sp, #-144]!",
        "stp x2, x3, [sp, #16]",
        "stp x4, x5, [sp, #32]",
        "stp x6, x7, [sp, #48]",
        "stp x8, x30, [sp, #64]",
        "stp d0, d1, [sp, #80]",
        "stp d2, d3, [sp, #96]",
        "stp d4, d5, [sp, #112]",
        "stp d6, d7, [sp, #128]",
        "mov x0, x9",
        "bl {address_of}",
        "mov x16, x0",
        "ldp d6, d7, [sp, #128]",
        "ldp d4, d5, [sp, #112]",
        "ldp d2, d3, [sp, #96]",
        "ldp d0, d1, [sp, #80]",
        "ldp x8, x30, [sp, #64]",
        "ldp x6, x7, [sp, #48]",
        "ldp x4, x5, [sp, #32]",
        "ldp x2, x3, [sp, #16]",
        "ldp x0, x1, [sp], #144",
        "br x16",
    ],
}

#[cfg(target_arch = "arm")]
stubs! {
    stub: ["mov ip, #.Lindex", "b .Ltail"],
    tail: [
        ".fpu vfpv3-d16",
        // r4 keeps the stack aligned to 8.
        "push {{r0-r4, lr}}",
        "vpush {{d0-d7}}",
        "mov r0, ip",
        "bl {address_of}",
        "mov ip, r0",
        "vpop {{d0-d7}}",
        "pop {{r0-r4, lr}}",
        "bx ip",
    ],
}
