//! The positions that a piece draws, in time proportional to their number.

use super::rows::{Piece, Quota};
use crate::Result;
use crate::random::{Draw, Elements, exponential, uniform};
use crate::simd::Isa;
use crate::storage::reserve;

/// Random numbers are made up to this many at a time.
const BLOCK: usize = 512;
/// A sample is marked in a bitmap while that has at most this many bits for each pick. Past it, sorting is quicker.
const BITS_FOR_A_PICK: usize = 512;

pub(super) struct Picker {
    isa: Isa,
    key: u64,
    numbers: [f64; BLOCK],
    marks: Vec<u64>,
    /// The last probability, and its mean gap.
    gap: (f64, f64),
}

impl Picker {
    pub fn new(isa: Isa, key: u64) -> Self {
        Self { isa, key, numbers: [0.0; BLOCK], marks: Vec::new(), gap: (0.0, f64::INFINITY) }
    }

    /// Appends the picked positions, which rise.
    pub fn pick(&mut self, piece: &Piece, picks: &mut Vec<u32>) -> Result<()> {
        let draw = Draw { key: self.key, number: piece.row.into(), site: piece.start };
        let count = piece.count as usize;
        match piece.quota {
            Quota::Probability(1.0) => {
                reserve(picks, count)?;
                picks.extend(piece.start..piece.start + piece.count);
                Ok(())
            }
            Quota::Probability(probability) => self.by_gaps(piece, probability, draw, picks),
            Quota::Size(size) if count / BITS_FOR_A_PICK <= size as usize => {
                self.by_marking(count, size as usize, draw, picks)
            }
            Quota::Size(size) => self.by_sorting(count, size as usize, draw, picks),
        }
    }

    /// Jumps from one pick to the next: the gaps between them are geometric.
    fn by_gaps(&mut self, piece: &Piece, probability: f64, draw: Draw, picks: &mut Vec<u32>) -> Result<()> {
        if self.gap.0 != probability {
            self.gap = (probability, -1.0 / pxfm::f_log1p(-probability));
        }
        let (mut next, end, mut made) = (u64::from(piece.start), u64::from(piece.start + piece.count), 0);
        loop {
            let expected = (end - next) as f64 * probability;
            let wanted = ((expected + expected.sqrt()) as usize + 1).next_multiple_of(32).min(BLOCK);
            exponential(self.isa, draw, Elements::range(made..made + wanted), &mut self.numbers[..wanted]);
            made += wanted;
            reserve(picks, wanted)?;
            for number in &self.numbers[..wanted] {
                next += u64::from((number * self.gap.1).min(piece.count.into()) as u32);
                if next >= end {
                    return Ok(());
                }
                picks.push(next as u32);
                next += 1;
            }
        }
    }

    /// Calls `each` with the next `wanted` numbers below `count`. `made` counts them.
    fn below(&mut self, count: usize, draw: Draw, wanted: usize, made: &mut usize, mut each: impl FnMut(u32)) {
        let end = *made + wanted;
        while *made < end {
            let numbers = &mut self.numbers[..BLOCK.min(end - *made)];
            uniform(self.isa, draw, Elements::range(*made..*made + numbers.len()), numbers);
            // A number has 52 bits and is below 1, so the product is below `count`.
            numbers.iter().for_each(|number| each((number * count as f64) as u32));
            *made += numbers.len();
        }
    }

    /// Drawing again for each repeat treats all values alike, so all subsets are equally likely.
    fn by_marking(&mut self, count: usize, size: usize, draw: Draw, picks: &mut Vec<u32>) -> Result<()> {
        let mut marks = std::mem::take(&mut self.marks);
        marks.clear();
        reserve(&mut marks, count.div_ceil(64))?;
        marks.resize(count.div_ceil(64), 0);
        reserve(picks, size)?;
        // Of a large sample, those left out are drawn.
        let (mut missing, flip) = if size > count / 2 { (count - size, !0) } else { (size, 0) };
        let mut made = 0;
        while missing > 0 {
            self.below(count, draw, missing, &mut made, |position| {
                let (word, bit) = (&mut marks[position as usize / 64], 1 << (position % 64));
                missing -= usize::from(*word & bit == 0);
                *word |= bit;
            });
        }
        for (first, word) in (0..).step_by(64).zip(&marks) {
            let mut bits = (word ^ flip) & u64::MAX >> (first + 64usize).saturating_sub(count);
            while bits != 0 {
                picks.push(first as u32 + bits.trailing_zeros());
                bits &= bits - 1;
            }
        }
        self.marks = marks;
        Ok(())
    }

    /// As `by_marking`, for a few picks from a long range.
    fn by_sorting(&mut self, count: usize, size: usize, draw: Draw, picks: &mut Vec<u32>) -> Result<()> {
        let (mut chosen, mut made) = (Vec::new(), 0);
        reserve(&mut chosen, size)?;
        while chosen.len() < size {
            self.below(count, draw, size - chosen.len(), &mut made, |position| chosen.push(position));
            chosen.sort_unstable();
            chosen.dedup();
        }
        reserve(picks, size)?;
        picks.extend(chosen);
        Ok(())
    }
}
