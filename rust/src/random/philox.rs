//! Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011), and how the engine lays out its counter.

use std::convert::Infallible;

const LOW: u64 = 0xffff_ffff;
/// A site has this many bits of its counter word. The rest number a sequence's blocks.
const SITE_BITS: u32 = 20;

/// Words stand in the low halves of `u64`s, the shape that vector units multiply.
#[inline(always)]
fn philox(counter: [u64; 4], key: u64) -> [u64; 4] {
    let [mut a, mut b, mut c, mut d] = counter;
    let (mut first, mut second) = (key as u32, (key >> 32) as u32);
    for _ in 0..10 {
        let (left, right) = ((a & LOW) * 0xd251_1f53, (c & LOW) * 0xcd9e_8d57);
        [a, b, c, d] = [right >> 32 ^ b ^ u64::from(first), right, left >> 32 ^ d ^ u64::from(second), left];
        (first, second) = (first.wrapping_add(0x9e37_79b9), second.wrapping_add(0xbb67_ae85));
    }
    [a & LOW, b & LOW, c & LOW, d & LOW]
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
    pub fn bits(self, index: u64) -> [u64; 2] {
        let [a, b, c, d] = philox([index, u64::from(self.site), self.number & LOW, self.number >> 32], self.key);
        [a << 32 | b, c << 32 | d]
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
        assert_eq!(philox([0; 4], 0), [0x6627_e8d5, 0xe169_c58d, 0xbc57_ac4c, 0x9b00_dbd8]);
        assert_eq!(philox([LOW; 4], u64::MAX), [0x408f_276d, 0x41c8_3b0e, 0xa20b_c7c6, 0x6d54_51fd]);
        assert_eq!(
            philox([0x243f_6a88, 0x85a3_08d3, 0x1319_8a2e, 0x0370_7344], 0x299f_31d0_a409_3822),
            [0xd16c_fe09, 0x94fd_cceb, 0x5001_e420, 0x2412_6ea1]
        );
    }

    #[test]
    fn every_site_of_a_program_fits_its_bits() {
        const { assert!(crate::limits::MAX_NODES < 1 << SITE_BITS) };
    }
}
