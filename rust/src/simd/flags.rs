//! Finding the few flags that differ from the rest: who spiked, who is refractory, and who is drawn.

use super::{Isa, Vectorised};
use crate::storage::Shared;

/// Flags where a uniform number that begins with this byte may be below the chance, and where that is NaN.
pub fn may_be_below(isa: Isa, bytes: &[u8], chances: &[Shared<f64>], flags: &mut [u8]) {
    struct Compare<'a>(&'a [u8], &'a [f64], &'a mut [u8]);
    impl Vectorised for Compare<'_> {
        type Output = ();

        #[inline(always)]
        fn run<const FMA: bool>(self) {
            for ((&byte, chance), flag) in self.0.iter().zip(self.1).zip(self.2) {
                let is_above = f64::from(byte) >= 256.0 * chance;
                *flag = u8::from(!is_above);
            }
        }
    }
    // SAFETY: a cell has the layout of its number, and the chances belong to the calling thread alone.
    let chances = unsafe { std::slice::from_raw_parts(chances.as_ptr().cast(), chances.len()) };
    isa.run(Compare(bytes, chances, flags));
}

/// Calls `found` with the position of each true flag.
#[inline]
pub fn positions(flags: &[u8], found: impl FnMut(usize)) {
    // SAFETY: the slice has that many bytes.
    unsafe { scan(flags.as_ptr(), flags.len(), !0, found) }
}

/// Calls `found` with the position of each false flag.
#[inline]
pub fn false_positions(flags: &[Shared<bool>], found: impl FnMut(usize)) {
    // SAFETY: the slice has that many cells of one byte, which no thread of a run writes meanwhile.
    unsafe { scan(flags.as_ptr().cast(), flags.len(), 0, found) }
}

/// # Safety
/// `len` bytes can be read from `start`.
#[inline(always)]
unsafe fn scan(start: *const u8, len: usize, invert: u64, mut found: impl FnMut(usize)) {
    let whole = len / 64 * 64;
    for first in (0..whole).step_by(64) {
        // SAFETY: 64 bytes are left from `first` on.
        let line = unsafe { start.add(first).cast::<[u8; 64]>().read() };
        let mut bits = if invert != 0 && all_zero(line) { 0 } else { zero_bits(line) ^ invert };
        while bits != 0 {
            found(first + bits.trailing_zeros() as usize);
            bits &= bits - 1;
        }
    }
    // SAFETY: each position is below `len`.
    (whole..len).filter(|&position| (unsafe { *start.add(position) } == 0) == (invert == 0)).for_each(found);
}

#[inline(always)]
fn all_zero(line: [u8; 64]) -> bool {
    line.as_chunks().0.iter().fold(0, |any, &word| any | u64::from_ne_bytes(word)) == 0
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn zero_bits(line: [u8; 64]) -> u64 {
    use std::arch::x86_64::{_mm_cmpeq_epi8, _mm_loadu_si128, _mm_movemask_epi8, _mm_setzero_si128};
    line.as_chunks::<16>().0.iter().rev().fold(0, |bits, quarter| {
        // SAFETY: every x86-64 processor has SSE2, and the quarter has the 16 bytes that are loaded.
        let zeros =
            unsafe { _mm_movemask_epi8(_mm_cmpeq_epi8(_mm_loadu_si128(quarter.as_ptr().cast()), _mm_setzero_si128())) };
        bits << 16 | u64::from(zeros as u16)
    })
}

#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
fn zero_bits(line: [u8; 64]) -> u64 {
    const LOW: u64 = 0x7f7f_7f7f_7f7f_7f7f;
    // Sets the top bit of each zero byte, and gathers those by a multiplication.
    let pack = |word: u64| (!(((word & LOW) + LOW) | word) & !LOW).wrapping_mul(0x0002_0408_1020_4081) >> 56;
    line.as_chunks().0.iter().rev().fold(0, |bits, &word| bits << 8 | pack(u64::from_le_bytes(word)))
}
