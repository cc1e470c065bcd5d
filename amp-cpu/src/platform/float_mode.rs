//! The thread's rounding mode, its treatment of subnormals and its float traps.

use std::marker::PhantomData;

/// While it lives, this thread computes floats as Rust assumes: rounded to nearest, with
/// subnormals and without traps. A C host, such as an audio program, may have set another mode.
#[must_use]
pub struct RustFloatMode {
    /// The mode to restore, if it was another.
    foreign: Option<register::Bits>,
    same_thread: PhantomData<*const ()>,
}

impl RustFloatMode {
    /// Sets the mode until the result is dropped.
    #[inline]
    pub fn enter() -> Self {
        let foreign = Some(register::read()).filter(|&bits| !register::is_rusts(bits));
        if foreign.is_some() {
            // SAFETY: all Rust code assumes this mode.
            unsafe { register::write(register::RUSTS) };
        }
        Self { foreign, same_thread: PhantomData }
    }
}

impl Drop for RustFloatMode {
    #[inline]
    fn drop(&mut self) {
        if let Some(bits) = self.foreign {
            // SAFETY: the thread had this mode before, and whoever set it answers for it.
            unsafe { register::write(bits) };
        }
    }
}

#[cfg(all(any(target_arch = "x86_64", target_arch = "x86"), target_feature = "sse"))]
mod register {
    use std::arch::asm;

    /// MXCSR.
    pub(super) type Bits = u32;
    pub(super) const RUSTS: Bits = 0x1f80;
    const EXCEPTIONS_SEEN: Bits = 0x3f;

    #[inline]
    pub(super) fn is_rusts(bits: Bits) -> bool {
        bits & !EXCEPTIONS_SEEN == RUSTS
    }

    #[inline]
    pub(super) fn read() -> Bits {
        let mut bits = 0;
        // SAFETY: it only writes `bits`.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut bits, options(nostack, preserves_flags)) };
        bits
    }

    pub(super) unsafe fn write(bits: Bits) {
        // SAFETY: the caller vouches for the mode.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const bits, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod register {
    use std::arch::asm;

    /// FPCR.
    pub(super) type Bits = u64;
    pub(super) const RUSTS: Bits = 0;

    #[inline]
    pub(super) fn is_rusts(bits: Bits) -> bool {
        bits == RUSTS
    }

    #[inline]
    pub(super) fn read() -> Bits {
        let bits;
        // SAFETY: it only reads a register.
        unsafe { asm!("mrs {}, fpcr", out(reg) bits, options(nostack, preserves_flags)) };
        bits
    }

    pub(super) unsafe fn write(bits: Bits) {
        // SAFETY: the caller vouches for the mode.
        unsafe { asm!("msr fpcr, {}", in(reg) bits, options(nostack)) };
    }
}

/// Other processors are taken to be in Rust's mode.
#[cfg(not(any(
    all(any(target_arch = "x86_64", target_arch = "x86"), target_feature = "sse"),
    target_arch = "aarch64"
)))]
mod register {
    pub(super) type Bits = u32;
    pub(super) const RUSTS: Bits = 0;

    pub(super) fn is_rusts(_: Bits) -> bool {
        true
    }

    pub(super) fn read() -> Bits {
        RUSTS
    }

    pub(super) unsafe fn write(_: Bits) {}
}
