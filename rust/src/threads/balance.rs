//! How a group is divided among the threads. Cores differ in speed, by their make or by what else they
//! run, so the shares follow the time that each thread takes. Any division gives the same bits.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The shares change after this much shared work, and by at most this factor, so that one interruption does little.
const PERIOD_NANOSECONDS: u64 = 500_000;
const LARGEST_CHANGE: f64 = 1.05;
/// Of an even share. A thread keeps some work, or nobody would see that it is quick again.
const LEAST_SHARE: f64 = 0.25;

/// One thread's part of an operation. The parts of one operation cover any group once, in their order.
#[derive(Clone, Copy)]
pub struct Part {
    pub index: usize,
    count: usize,
    from: f64,
    to: f64,
}

impl Part {
    pub(super) const WHOLE: Self = Self { index: 0, count: 1, from: 0.0, to: 1.0 };

    /// Its neurons. Every operation splits a group alike, so a neuron stays in one core's cache.
    #[inline]
    pub fn of(self, len: usize) -> Range<usize> {
        let Range { start, end } = self.among(len);
        on_a_line(start, len, self.count)..on_a_line(end, len, self.count)
    }

    /// Its pieces, of so many equal ones.
    #[inline]
    pub fn among(self, pieces: usize) -> Range<usize> {
        let edge = |share: f64| (share * pieces as f64 + 0.5) as usize;
        edge(self.from)..edge(self.to)
    }
}

/// The first neuron of a piece, of so many equal ones.
pub fn edge(len: usize, piece: usize, pieces: usize) -> usize {
    on_a_line(len * piece / pieces, len, pieces)
}

/// No cache line has two owners. Small groups are only ever split by force, and then each part should get something.
#[inline]
fn on_a_line(edge: usize, len: usize, parts: usize) -> usize {
    if edge == len || len < 128 * parts { edge } else { edge / 64 * 64 }
}

/// On cache lines of its own, since its thread writes to it.
#[derive(Default)]
#[repr(align(128))]
struct Nanoseconds(AtomicU64);

pub struct Balance {
    /// From 0 to 1.
    edges: Vec<f64>,
    taken: Vec<Nanoseconds>,
}

impl Balance {
    pub fn even(parts: usize) -> Self {
        let edges = (0..=parts).map(|edge| edge as f64 / parts as f64).collect();
        Self { edges, taken: (0..parts).map(|_| Nanoseconds::default()).collect() }
    }

    pub fn parts(&self) -> usize {
        self.taken.len()
    }

    pub fn part(&self, index: usize) -> Part {
        Part { index, count: self.parts(), from: self.edges[index], to: self.edges[index + 1] }
    }

    /// Notes how long after the start of an operation a part was done.
    pub fn note(&self, index: usize, nanoseconds: u64) {
        let sum = &self.taken[index].0;
        sum.store(sum.load(Relaxed) + nanoseconds, Relaxed);
    }

    /// Between operations: now and then moves work from the late threads to the early ones.
    pub fn adjust(&mut self) {
        if *self.taken[0].0.get_mut() < PERIOD_NANOSECONDS {
            return;
        }
        let times: Vec<_> = self.taken.iter_mut().map(|sum| std::mem::take(sum.0.get_mut()).max(1) as f64).collect();
        let (mean, least) = (times.iter().sum::<f64>() / times.len() as f64, LEAST_SHARE / times.len() as f64);
        let change = |time: f64| (mean / time).sqrt().clamp(1.0 / LARGEST_CHANGE, LARGEST_CHANGE);
        let shares: Vec<_> =
            self.edges.windows(2).zip(times).map(|(ends, time)| (ends[1] - ends[0]) * change(time)).collect();
        let mut sum = 0.0;
        for (edge, share) in self.edges[1..].iter_mut().zip(shares) {
            sum += share.max(least);
            *edge = sum;
        }
        self.edges.iter_mut().for_each(|edge| *edge /= sum);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shares_follow_the_speeds_and_always_cover_a_group_once() {
        let (speeds, mut balance) = ([3.0, 1.0, 2.0], Balance::even(3));
        for _ in 0..60 {
            for (index, speed) in speeds.iter().enumerate() {
                balance.note(index, (1e3 * balance.part(index).among(6000).len() as f64 / speed) as u64);
            }
            balance.adjust();
            for len in [0, 2, 1000, 12_500] {
                assert!((0..3).flat_map(|index| balance.part(index).of(len)).eq(0..len));
            }
        }
        assert_eq!([0, 1, 2].map(|index| balance.part(index).among(60).len()), [30, 10, 20]);
    }
}
