//! x86-64 with AVX2 or AVX-512: `emit` chooses instructions, `operands` finds their values, `encode` writes the bytes.

mod emit;
mod encode;
mod operands;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use memmap2::MmapMut;

use super::backend::{Abilities, Backend, Loop};
use super::form::{Step, Value};
use crate::simd::Isa;

/// Windows has another convention for C, so this one is named.
#[cfg(target_arch = "x86_64")]
pub type Entry = unsafe extern "sysv64" fn(*const *mut u8, *const f64, usize, *const u8, *mut u8);
/// Other processors never get a `Target`.
#[cfg(not(target_arch = "x86_64"))]
pub type Entry = unsafe extern "C" fn(*const *mut u8, *const f64, usize, *const u8, *mut u8);

#[derive(Clone, Copy)]
pub struct Target {
    /// AVX-512 encoding, with 32 registers; else AVX2, with 16.
    evex: bool,
    /// Elements in one pass of the loop. With 1, the upper half of each register repeats the lower.
    lanes: usize,
}

impl Target {
    pub fn of(isa: Isa, narrow: bool) -> Option<Self> {
        let (evex, lanes) = match isa.name() {
            "avx512" => (true, 8),
            "avx2" => (false, 4),
            _ => return None,
        };
        Some(Self { evex, lanes: if narrow { 1 } else { lanes } })
    }

    /// AVX2 cannot broadcast an operand from memory.
    fn copies(self) -> usize {
        if self.evex { 1 } else { 4 }
    }

    fn registers(self) -> usize {
        if self.evex { 32 } else { 16 }
    }
}

// SAFETY: outside the tests, which run nothing, only `of` makes a `Target`, from an instruction set that the processor has.
unsafe impl Backend for Target {
    fn abilities(&self) -> Abilities {
        let (evex, flag_pattern) = (self.evex, if self.evex { !0 } else { 0 });
        Abilities { lanes: self.lanes, copies: self.copies(), scales: evex, tests_bits: evex, flag_pattern }
    }

    fn assemble(&self, steps: &[Step], order: &[Value]) -> Option<Loop> {
        let (code, spills) = emit::emit(*self, steps, order);
        // Loops that all start on a page would compete for the same sets of the instruction cache.
        static MADE: AtomicUsize = AtomicUsize::new(0);
        let start = MADE.fetch_add(1, Relaxed).wrapping_mul(7) % 64 * 64;
        let mut pages = MmapMut::map_anon(start + code.len()).ok()?;
        pages[start..].copy_from_slice(&code);
        Some(Loop { code: Box::new(pages.make_exec().ok()?), start, spills })
    }
}
