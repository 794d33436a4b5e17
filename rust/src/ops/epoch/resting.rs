//! Which neurons are at rest: a step without input left every bit of them as it was, so the next will too.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::Result;
use crate::storage::reserve;

/// Threads divide a population by whole words.
pub const WORD: usize = 64;

/// A bit for each neuron, set unless it is known to be at rest.
pub struct Restless(Vec<AtomicU64>);

impl Restless {
    /// With no bit set.
    pub fn new(size: usize) -> Result<Self> {
        let mut words = Vec::new();
        reserve(&mut words, size.div_ceil(WORD))?;
        words.resize_with(size.div_ceil(WORD), AtomicU64::default);
        Ok(Self(words))
    }

    #[inline]
    fn change(&self, word: usize, new: impl Fn(u64) -> u64) {
        self.0[word].store(new(self.0[word].load(Relaxed)), Relaxed);
    }

    #[inline]
    pub fn set(&self, neuron: usize, restless: bool) {
        self.change(neuron / WORD, |bits| bits & !(1 << (neuron % WORD)) | u64::from(restless) << (neuron % WORD));
    }

    pub fn wake(&self, Range { start, end }: Range<usize>) {
        let below =
            |neuron: usize, word: usize| !u64::MAX.unbounded_shl(neuron.saturating_sub(word * WORD).min(WORD) as u32);
        for word in start / WORD..end.div_ceil(WORD) {
            self.change(word, |bits| bits | below(end, word) & !below(start, word));
        }
    }

    /// The range starts with a word, and ends with one or with the population.
    fn words(&self, neurons: &Range<usize>) -> impl Iterator<Item = u64> {
        self.0[neurons.start / WORD..neurons.end.div_ceil(WORD)].iter().map(|word| word.load(Relaxed))
    }

    pub fn count(&self, neurons: &Range<usize>) -> usize {
        self.words(neurons).map(|bits| bits.count_ones() as usize).sum()
    }
}

/// The restless neurons of a range.
#[derive(Default)]
pub struct Roll {
    pub neurons: Vec<u32>,
    first_word: usize,
    /// Each word's bits, and how many are set before it.
    words: Vec<(u64, usize)>,
}

impl Roll {
    #[inline(always)]
    pub fn call(&mut self, restless: &Restless, neurons: &Range<usize>) {
        /// So many are written for each word whatever it has, since a branch for each could not be predicted.
        const AT_ONCE: usize = 8;
        // From one epoch to the next few neurons wake, so the start of the roll can stay.
        let is_same_start = std::mem::replace(&mut self.first_word, neurons.start / WORD) == self.first_word;
        let kept = restless
            .words(neurons)
            .zip(&self.words)
            .take_while(|&(new, &(old, _))| is_same_start && new == old)
            .count();
        self.words.truncate(kept);
        let mut count = self.words.last().map_or(0, |&(bits, before)| before + bits.count_ones() as usize);
        for bits in restless.words(neurons).skip(kept) {
            self.words.push((bits, count));
            count += bits.count_ones() as usize;
        }
        self.neurons.resize(count + AT_ONCE, 0);
        for (&(mut bits, mut rank), word) in self.words.iter().zip(self.first_word..).skip(kept) {
            while bits != 0 {
                for neuron in &mut self.neurons[rank..][..AT_ONCE] {
                    *neuron = (word * WORD) as u32 + bits.trailing_zeros();
                    bits &= bits.wrapping_sub(1);
                }
                rank += AT_ONCE;
            }
        }
        self.neurons.truncate(count);
    }

    /// The position of a restless neuron in `neurons`.
    #[inline(always)]
    pub fn rank(&self, neuron: usize) -> usize {
        let (bits, before) = self.words[neuron / WORD - self.first_word];
        before + (bits & !(u64::MAX << (neuron % WORD))).count_ones() as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_roll_lists_and_ranks_those_that_were_woken() {
        let (restless, mut roll) = (Restless::new(300).unwrap(), Roll::default());
        [3..5, 70..200, 299..300].into_iter().for_each(|range| restless.wake(range));
        restless.set(128, false);
        roll.call(&restless, &(64..300));
        assert!(roll.neurons.iter().copied().eq((70..128).chain(129..200).chain([299])));
        assert!(roll.neurons.iter().enumerate().all(|(rank, &neuron)| roll.rank(neuron as usize) == rank));
        restless.set(250, true);
        roll.call(&restless, &(64..300));
        assert!(roll.neurons.iter().copied().eq((70..128).chain(129..200).chain([250, 299])));
        assert_eq!(restless.count(&(0..64)), 2);
    }
}
