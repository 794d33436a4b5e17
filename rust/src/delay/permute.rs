//! Putting large arrays into another order, on all threads and without a second copy.

use std::ops::Range;
use std::sync::Mutex;

use crate::Result;
use crate::simd::prefetch;
use crate::storage::{Element, Shared, lock, reserve, zeros};
use crate::threads::Effort;

/// So many elements are one job of a thread.
pub(super) const JOB: usize = 1 << 18;
/// How many elements ahead a thread asks for memory.
pub(super) const AHEAD: usize = 64;
/// How many places a thread moves before it says so.
const BATCH: usize = 4096;
/// Cycles are cut at every multiple of this. It is a prime, so that few regular orders miss all cuts.
const CUT: usize = 251;

pub(super) fn jobs(len: usize) -> impl ExactSizeIterator<Item = Range<usize>> + Send {
    (0..len).step_by(JOB).map(move |start| start..len.min(start + JOB))
}

/// An element that threads can share.
pub(super) trait Cell: Sync {
    type Value: Copy + Sync;
    fn read(&self) -> Self::Value;
    fn write(&self, value: Self::Value);
}

impl<T: Element> Cell for Shared<T> {
    type Value = T;

    #[inline(always)]
    fn read(&self) -> T {
        self.get()
    }

    #[inline(always)]
    fn write(&self, value: T) {
        self.set(value);
    }
}

impl Cell for [Shared<u8>; 3] {
    type Value = [u8; 3];

    #[inline(always)]
    fn read(&self) -> [u8; 3] {
        [self[0].get(), self[1].get(), self[2].get()]
    }

    #[inline(always)]
    fn write(&self, value: [u8; 3]) {
        self.iter().zip(value).for_each(|(cell, byte)| cell.set(byte));
    }
}

/// `to[k] = from[order[k]]`.
pub(super) fn gather<C: Cell>(from: &[C], order: &[u32], to: &[C], effort: &Effort) -> Result<()> {
    let one_job = |positions: Range<usize>| {
        effort.note_done(positions.len());
        for position in positions {
            order.get(position + AHEAD).iter().for_each(|&&later| prefetch(from, later as usize));
            to[position].write(from[order[position] as usize].read());
        }
        Ok(())
    };
    effort.share(jobs(order.len()), one_job).map(drop)
}

/// `gather` within one array, for an order that has each place once. After an error nothing has moved.
///
/// Following one cycle would wait for each cache miss in turn. So the cycles are cut into stretches, of which each
/// thread follows many at once.
pub(super) fn permute<C: Cell>(cells: &[C], order: &[u32], effort: &Effort) -> Result<()> {
    let (mut at_cuts, moved) = (Vec::new(), Mutex::new(zeros::<u64>(cells.len().div_ceil(64))?));
    reserve(&mut at_cuts, cells.len().div_ceil(CUT))?;
    at_cuts.extend(cells.iter().step_by(CUT).map(C::read));
    // A job ends with a few long stretches, which wait for each miss. So these jobs are larger.
    effort.share((0..cells.len()).step_by(4 * JOB), |first| {
        let positions = first..cells.len().min(first + 4 * JOB);
        let mut cuts = (positions.start.next_multiple_of(CUT)..positions.end).step_by(CUT);
        // A place that waits for its value, and the place that has it.
        let mut stretches: Vec<_> = cuts.by_ref().take(AHEAD).map(|cut| (cut, order[cut] as usize)).collect();
        let mut taken = Vec::with_capacity(BATCH + AHEAD);
        while !stretches.is_empty() {
            let mut number = 0;
            while let Some(&(to, mut from)) = stretches.get(number) {
                if from % CUT != 0 {
                    cells[to].write(cells[from].read());
                    taken.push(from as u32);
                } else {
                    cells[to].write(at_cuts[from / CUT]);
                    let Some(cut) = cuts.next() else {
                        stretches.swap_remove(number);
                        continue;
                    };
                    from = cut;
                }
                let next = order[from] as usize;
                prefetch(cells, next);
                prefetch(order, next);
                stretches[number] = (from, next);
                number += 1;
            }
            if taken.len() >= BATCH || stretches.is_empty() {
                let moved = &mut lock(&moved)[..];
                for (number, &place) in taken.iter().enumerate() {
                    taken.get(number + AHEAD).iter().for_each(|&&later| prefetch(moved, later as usize / 64));
                    moved[place as usize / 64] |= 1 << (place % 64);
                }
                taken.clear();
            }
        }
        effort.note_done(positions.len());
        Ok(())
    })?;
    let moved = &mut lock(&moved)[..];
    // The cycles that have no cut, which are short.
    for word in 0..moved.len() {
        let mut left = !moved[word];
        while left != 0 {
            let first = 64 * word + left.trailing_zeros() as usize;
            if first < cells.len() && !first.is_multiple_of(CUT) {
                let (value, mut to) = (cells[first].read(), first);
                while order[to] as usize != first {
                    let from = order[to] as usize;
                    cells[to].write(cells[from].read());
                    moved[from / 64] |= 1 << (from % 64);
                    to = from;
                }
                cells[to].write(value);
            }
            left &= (left - 1) & !moved[word];
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::storage::shared;

    #[test]
    fn permuting_in_place_is_indexing_by_the_order() {
        let len = 4 * JOB + 1000;
        let mut shuffled: Vec<u32> = (0..len as u32).collect();
        shuffled.sort_by_key(|&k| k.wrapping_mul(2_654_435_761).rotate_left(13).wrapping_mul(40_503));
        let reversed = (0..len as u32).rev().collect();
        let one_cycle = (1..len as u32).chain([0]).collect();
        for order in [shuffled, reversed, one_cycle, (0..70).collect(), vec![]] {
            let mut values: Vec<u32> = (0..order.len() as u32).collect();
            permute(shared(&mut values), &order, &Effort::new(2)).unwrap();
            assert!(values == order);
        }
    }
}
