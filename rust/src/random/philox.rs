//! Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011), and how the engine lays out its counter.

use std::convert::Infallible;

use crate::simd::{Isa, OnWords, Words};

/// A site has this many bits of its counter word. The rest number a sequence's blocks.
const SITE_BITS: u32 = 20;

/// Each word of 32 bits stands in the low half of a lane, the shape that vector units multiply.
/// The result is two words a lane.
#[inline(always)]
fn philox<W: Words>(counter: [W; 4], key: u64) -> [W; 2] {
    #[inline(always)]
    fn round<W: Words>([a, b, c, d]: [W; 4], key: u64, number: u32) -> [W; 4] {
        let first = (key as u32).wrapping_add(number.wrapping_mul(0x9e37_79b9));
        let second = ((key >> 32) as u32).wrapping_add(number.wrapping_mul(0xbb67_ae85));
        let (left, right) = (a.multiply_low(W::splat(0xd251_1f53)), c.multiply_low(W::splat(0xcd9e_8d57)));
        [right.high().xor(b).xor(W::splat(first.into())), right, left.high().xor(d).xor(W::splat(second.into())), left]
    }
    // Written out, so that the keys of the rounds are made once for a whole block.
    macro_rules! rounds {
        ($($number:literal)*) => {{
            let words = counter;
            $(let words = round(words, key, $number);)*
            words
        }};
    }
    let [a, b, c, d] = rounds!(0 1 2 3 4 5 6 7 8 9);
    [a.raise().xor(b.raise().high()), c.raise().xor(d.raise().high())]
}

/// The numbers of one call in a model (its site), in one execution (its number).
#[derive(Clone, Copy, Debug, Default)]
pub struct Draw {
    pub key: u64,
    pub number: u64,
    pub site: u32,
}

impl Draw {
    /// 128 random bits for an index below 2**32.
    #[inline(always)]
    fn bits<W: Words>(self, index: W) -> [W; 2] {
        philox([index, W::splat(self.site.into()), W::splat(self.number), W::splat(self.number >> 32)], self.key)
    }

    /// Replaces each index in `firsts` by its first 64 bits, and puts the others in `seconds`.
    /// Both have a multiple of 16 elements.
    pub(super) fn fill(self, isa: Isa, firsts: &mut [u64], seconds: &mut [u64]) {
        struct Fill<'a>(Draw, &'a mut [u64], &'a mut [u64]);
        impl OnWords for Fill<'_> {
            #[inline(always)]
            fn run<W: Words>(self) {
                for (firsts, seconds) in self.1.chunks_exact_mut(W::LANES).zip(self.2.chunks_exact_mut(W::LANES)) {
                    let [first, second] = self.0.bits(W::load(firsts));
                    first.store(firsts);
                    second.store(seconds);
                }
            }
        }
        isa.run_on_words(Fill(self, firsts, seconds));
    }

    /// Fills `out` with a random byte for each element from `first` on. Sixteen elements share one block.
    pub fn bytes(self, isa: Isa, mut first: usize, mut out: &mut [u8]) {
        const BLOCKS: usize = 64;
        while !out.is_empty() {
            let skipped = first % 16;
            let count = out.len().min(16 * BLOCKS - skipped);
            let blocks = (skipped + count).div_ceil(16).next_multiple_of(16);
            let mut firsts: [u64; BLOCKS] = std::array::from_fn(|block| (first / 16 + block) as u64);
            let mut seconds = [0; BLOCKS];
            self.fill(isa, &mut firsts[..blocks], &mut seconds[..blocks]);
            let words: [_; BLOCKS] = std::array::from_fn(|k| [firsts[k].to_le_bytes(), seconds[k].to_le_bytes()]);
            let (now, later) = out.split_at_mut(count);
            now.copy_from_slice(&words.as_flattened().as_flattened()[skipped..][..count]);
            (first, out) = (first + count, later);
        }
    }

    /// For the indices from `first` on: the high half of the first 64 bits, and above it that of the others.
    /// `first` and the number of words are multiples of 16.
    pub(super) fn fill_high_halves(self, isa: Isa, first: usize, words: &mut [u64]) {
        struct Fill<'a>(Draw, usize, &'a mut [u64]);
        impl OnWords for Fill<'_> {
            #[inline(always)]
            fn run<W: Words>(self) {
                let lanes = W::load(&std::array::from_fn::<_, 16, _>(|lane| lane as u64));
                for (words, index) in self.2.chunks_exact_mut(W::LANES).zip((self.1..).step_by(W::LANES)) {
                    let [first, second] = self.0.bits(lanes.xor(W::splat(index as u64)));
                    first.high().xor(second.high().raise()).store(words);
                }
            }
        }
        isa.run_on_words(Fill(self, first, words));
    }

    /// As many numbers as one element needs, for sampling by rejection.
    pub fn sequence(self, element: usize) -> Sequence {
        Sequence { draw: self, element: element as u64, spare: None }
    }
}

/// An ordinary generator that belongs to one element of one draw.
pub struct Sequence {
    draw: Draw,
    element: u64,
    spare: Option<u64>,
}

impl Sequence {
    pub fn word(&mut self) -> u64 {
        self.spare.take().unwrap_or_else(|| {
            let [first, second] = self.draw.bits(self.element);
            let (site, wrapped) = self.draw.site.overflowing_add(1 << SITE_BITS);
            // A long sequence goes on under another key, and so never repeats.
            self.draw = Draw { site, key: if wrapped { second } else { self.draw.key }, ..self.draw };
            self.spare = (!wrapped).then_some(second);
            first
        })
    }

    /// Uniform in `0..count`, with a bias below `count / 2**64`.
    pub fn below(&mut self, count: usize) -> usize {
        ((u128::from(self.word()) * count as u128) >> 64) as usize
    }
}

impl rand_core::TryRng for Sequence {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok(self.word() as u32)
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.word())
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        bytes.fill_with(|| self.word() as u8);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The known answers that its authors publish with Random123.
    #[test]
    fn matches_the_published_vectors() {
        assert_eq!(philox([0; 4], 0), [0x6627_e8d5_e169_c58d, 0xbc57_ac4c_9b00_dbd8]);
        assert_eq!(philox([0xffff_ffff; 4], u64::MAX), [0x408f_276d_41c8_3b0e, 0xa20b_c7c6_6d54_51fd]);
        assert_eq!(
            philox([0x243f_6a88, 0x85a3_08d3, 0x1319_8a2e, 0x0370_7344], 0x299f_31d0_a409_3822),
            [0xd16c_fe09_94fd_cceb, 0x5001_e420_2412_6ea1]
        );
    }

    #[test]
    fn every_site_of_a_program_fits_its_bits() {
        const { assert!(crate::limits::MAX_NODES < 1 << SITE_BITS) };
    }
}
