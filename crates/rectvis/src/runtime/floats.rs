//! The processor's floating-point mode.
//!
//! Every error bound and exact predicate assumes IEEE 754's defaults: rounding to nearest, subnormal numbers, and no
//! traps. Another library in the process may have changed them, as one built with `-ffast-math` does when it is loaded.
//! So each call sets the defaults for its own duration. A new thread begins in the mode of its parent, or in the default.

use std::hint::black_box;

/// Does `work` in the default floating-point mode, and then gives the thread back the mode that it had.
#[inline(always)]
pub fn with_default_floats<T>(work: impl FnOnce() -> T) -> T {
    match register::get() {
        mode if mode & register::CONTROL == register::DEFAULT => work(),
        mode => switched(mode, work),
    }
}

#[cold]
#[inline(never)]
fn switched<T>(mode: register::Mode, work: impl FnOnce() -> T) -> T {
    struct Restore(register::Mode);
    impl Drop for Restore {
        fn drop(&mut self) {
            register::set(self.0);
        }
    }
    let _restore = Restore(mode);
    register::set(mode & !register::CONTROL | register::DEFAULT);
    // The compiler takes arithmetic to have no side effects, and could otherwise move it across the two switches.
    black_box(black_box(work)())
}

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod register {
    use std::arch::asm;

    pub type Mode = u32;
    /// All of MXCSR but its six status flags.
    pub const CONTROL: Mode = 0xffc0;
    pub const DEFAULT: Mode = 0x1f80;

    #[inline(always)]
    pub fn get() -> Mode {
        let mut mode = 0;
        // SAFETY: this writes the four bytes of `mode`, and nothing else. No safe function reads the register.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut mode, options(nostack, preserves_flags)) };
        mode
    }

    pub fn set(mode: Mode) {
        // SAFETY: the mode is the one that Rust assumes, or the one in which the caller already ran.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const mode, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
#[allow(unsafe_code)]
mod register {
    use std::arch::asm;

    pub type Mode = u64;
    /// All of FPCR.
    pub const CONTROL: Mode = !0;
    pub const DEFAULT: Mode = 0;

    #[inline(always)]
    pub fn get() -> Mode {
        let mode;
        // SAFETY: this only reads the register, which no safe function does.
        unsafe { asm!("mrs {}, fpcr", out(reg) mode, options(nostack, preserves_flags)) };
        mode
    }

    pub fn set(mode: Mode) {
        // SAFETY: the mode is the one that Rust assumes, or the one in which the caller already ran.
        unsafe { asm!("msr fpcr, {}", in(reg) mode, options(nostack)) };
    }
}

/// On other processors the mode is left alone.
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod register {
    pub type Mode = u32;
    pub const CONTROL: Mode = !0;
    pub const DEFAULT: Mode = 0;

    pub fn get() -> Mode {
        DEFAULT
    }

    pub fn set(_: Mode) {}
}
