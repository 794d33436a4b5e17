//! Counter-based random numbers. Each is a function of its stream, draw, site and element alone,
//! so threads, block sizes and the order of work change nothing.

mod continuous;
mod discrete;
mod philox;
mod ranges;
mod table;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

pub use continuous::{exponential, normal, uniform};
pub use discrete::Counts;
pub use philox::{Draw, Sequence};
pub use ranges::{Picks, Quota, sample_ranges};
pub use table::Table;

/// Some of a group's elements, in the order in which they act.
#[derive(Clone, Copy, Debug)]
pub enum Elements<'a> {
    Range { start: usize, len: usize },
    List(&'a [u32]),
}

impl Elements<'_> {
    pub fn range(range: std::ops::Range<usize>) -> Self {
        Self::Range { start: range.start, len: range.len() }
    }

    #[inline]
    pub fn len(self) -> usize {
        match self {
            Self::Range { len, .. } => len,
            Self::List(list) => list.len(),
        }
    }

    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn at(self, position: usize) -> usize {
        match self {
            Self::Range { start, .. } => start + position,
            Self::List(list) => list[position] as usize,
        }
    }

    /// `len` of them, from `position` on.
    #[inline]
    pub fn part(self, position: usize, len: usize) -> Self {
        match self {
            Self::Range { start, .. } => Self::Range { start: start + position, len },
            Self::List(list) => Self::List(&list[position..position + len]),
        }
    }
}

/// A key and a count of the draws made with it. Clones share them.
#[derive(Clone, Default)]
pub struct Stream(Arc<Position>);

#[derive(Default)]
struct Position {
    key: AtomicU64,
    draws: AtomicU64,
    is_used: AtomicBool,
}

impl Stream {
    pub fn new(key: u64, draws: u64) -> Self {
        Self(Arc::new(Position { key: key.into(), draws: draws.into(), is_used: false.into() }))
    }

    pub fn key(&self) -> u64 {
        self.0.key.load(Relaxed)
    }

    pub fn draws(&self) -> u64 {
        self.0.draws.load(Relaxed)
    }

    pub fn set(&self, key: u64, draws: u64) {
        self.0.key.store(key, Relaxed);
        self.0.draws.store(draws, Relaxed);
    }

    /// Whether a program draws from it. Only then does it take a key from the seed.
    pub fn is_used(&self) -> bool {
        self.0.is_used.load(Relaxed)
    }

    pub fn note_use(&self) {
        self.0.is_used.store(true, Relaxed);
    }

    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Fresh numbers for every element, at site 0.
    pub fn draw(&self) -> Draw {
        Draw { key: self.key(), number: self.0.draws.fetch_add(1, Relaxed), site: 0 }
    }
}
