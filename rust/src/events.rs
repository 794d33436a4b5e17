//! The spikes, or other events, of one group in the last step.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use crate::limits::check_elements;
use crate::storage::lock;
use crate::{Error, Result};

/// Strictly rising indices below `size`. Clones share them.
#[derive(Clone)]
pub struct Events(Arc<Inner>);

/// Up to this many events need no lock, which would cost each reader more than the reading.
const FEW: usize = 28;

#[repr(C, align(64))]
struct Inner {
    count: AtomicUsize,
    few: [AtomicU32; FEW],
    size: usize,
    many: Mutex<Vec<u32>>,
}

impl Events {
    pub fn new(size: usize) -> Result<Self> {
        let (size, (count, few, many)) = (check_elements(size)?, Default::default());
        Ok(Self(Arc::new(Inner { count, few, size, many })))
    }

    pub fn size(&self) -> usize {
        self.0.size
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.count.load(Relaxed) == 0
    }

    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub fn to_vec(&self) -> Vec<u32> {
        let mut all = Vec::new();
        self.copy(0..u32::MAX, &mut all);
        all
    }

    /// Appends the events within a range, counted from its start.
    #[inline]
    fn copy(&self, Range { start, end }: Range<u32>, out: &mut Vec<u32>) {
        if let Some(few) = self.0.few.get(..self.0.count.load(Relaxed)) {
            let mut kept = out.len();
            // Without a branch for each event, since who fires cannot be predicted.
            out.extend([0; FEW]);
            for index in few {
                let index = index.load(Relaxed).wrapping_sub(start);
                out[kept] = index;
                kept += usize::from(index < end - start);
            }
            return out.truncate(kept);
        }
        let all = lock(&self.0.many);
        let inside = all.partition_point(|&index| index < start)..all.partition_point(|&index| index < end);
        out.extend(all[inside].iter().map(|index| index - start));
    }

    /// Replaces the events, after checking their order and range.
    pub fn set(&self, indices: &[u32]) -> Result<()> {
        if !indices.is_sorted_by(|a, b| a < b) {
            return Err(Error::Value("the indices of events must rise, with none repeated".into()));
        }
        if let Some(last) = indices.last().filter(|&&last| last as usize >= self.size()) {
            return Err(Error::out_of_range(last, self.size()));
        }
        if indices.len() <= FEW {
            self.0.few.iter().zip(indices).for_each(|(cell, &index)| cell.store(index, Relaxed));
        } else {
            indices.clone_into(&mut lock(&self.0.many));
        }
        self.0.count.store(indices.len(), Relaxed);
        Ok(())
    }
}

/// The events of a range of a group, as a subgroup sees them.
#[derive(Clone)]
pub struct Source {
    events: Events,
    range: Range<u32>,
    current: Vec<u32>,
}

impl Source {
    pub fn new(events: Events, range: Range<usize>) -> Result<Self> {
        if range.start > range.end || range.end > events.size() {
            return Err(Error::Index(format!("{range:?} is no range of {} elements", events.size())));
        }
        Ok(Self { events, range: range.start as u32..range.end as u32, current: Vec::new() })
    }

    pub fn events(&self) -> &Events {
        &self.events
    }

    /// The first element of the range.
    pub fn start(&self) -> usize {
        self.range.start as usize
    }

    /// The number of elements in the range.
    pub fn size(&self) -> usize {
        self.range.len()
    }

    /// The number of the latest events.
    #[inline]
    pub fn count(&mut self) -> usize {
        let all = self.events.0.count.load(Relaxed);
        if all == 0 || self.size() == self.events.size() { all } else { self.read().len() }
    }

    /// The latest events, counted from the start of the range. They are a copy, so no lock stays held.
    #[inline]
    pub fn read(&mut self) -> &[u32] {
        self.current.clear();
        self.events.copy(self.range.clone(), &mut self.current);
        &self.current
    }
}
