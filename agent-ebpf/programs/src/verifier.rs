//! Keeps the compiler from rewriting code into forms that the kernel's verifier cannot follow.

/// Hides what the compiler knows of a value, so that it keeps the checks that the verifier needs to see.
#[inline(always)]
pub fn opaque(mut value: usize) -> usize {
    // SAFETY: there is no instruction.
    unsafe { core::arch::asm!("/* {0} */", inout(reg) value, options(nostack)) };
    value
}

/// Makes the compiler write to memory what it holds in registers, and read it again.
#[inline(always)]
pub fn forget_memory() {
    // SAFETY: there is no instruction.
    unsafe { core::arch::asm!("", options(nostack)) };
}
