//! 64-bit ARM with NEON: `emit` chooses instructions, and `operands` finds their values.
//!
//! dynasm encodes them, and looks after executable memory and the instruction cache.

#![allow(clippy::useless_conversion, reason = "dynasm converts each register's number")]

/// `dynasm!` for this processor.
macro_rules! arm {
    ($assembler:expr; $($code:tt)*) => { dynasmrt::dynasm!($assembler; .arch aarch64; $($code)*) };
}

mod emit;
mod operands;

use super::backend::{Abilities, Backend, Loop};
use super::form::{Step, Value};
use crate::simd::Isa;

pub type Entry = unsafe extern "C" fn(*const *mut u8, *const f64, usize, *const u8, *mut u8);

#[derive(Clone, Copy)]
pub struct Target {
    /// Elements in one pass of the loop. With 1, the upper half of each register means nothing.
    lanes: usize,
}

impl Target {
    pub fn of(_: Isa, narrow: bool) -> Option<Self> {
        Some(Self { lanes: if narrow { 1 } else { 2 } })
    }
}

// SAFETY: every 64-bit ARM processor has these instructions, and `emit` saves what the C convention asks for.
unsafe impl Backend for Target {
    fn abilities(&self) -> Abilities {
        Abilities { lanes: self.lanes, copies: 2, scales: false, tests_bits: true, flag_pattern: !0 }
    }

    fn assemble(&self, steps: &[Step], order: &[Value]) -> Option<Loop> {
        let (code, spills) = emit::emit(self.lanes, steps, order)?;
        // Not `Assembler::finalize`, which panics where executable memory is refused.
        let mut pages = dynasmrt::mmap::MutableBuffer::new(code.len()).ok()?;
        pages.set_len(code.len());
        pages.copy_from_slice(&code);
        let code = pages.make_exec().ok()?;
        dynasmrt::cache_control::synchronize_icache(&code);
        Some(Loop { code: Box::new(code), start: 0, spills })
    }
}
