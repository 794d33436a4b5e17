//! The spikes, or other events, of one group in the last step.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use crate::limits::check_elements;
use crate::storage::lock;
use crate::{Error, Result};

/// Strictly rising indices below `size`. Clones share them.
#[derive(Clone)]
pub struct Events(Arc<Inner>);

struct Inner {
    size: usize,
    /// Lets the many steps without an event skip the lock.
    empty: AtomicBool,
    indices: Mutex<Vec<u32>>,
}

impl Events {
    pub fn new(size: usize) -> Result<Self> {
        let size = check_elements(size)?;
        Ok(Self(Arc::new(Inner { size, empty: AtomicBool::new(true), indices: Mutex::default() })))
    }

    pub fn size(&self) -> usize {
        self.0.size
    }

    pub fn is_empty(&self) -> bool {
        self.0.empty.load(Relaxed)
    }

    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub fn to_vec(&self) -> Vec<u32> {
        lock(&self.0.indices).clone()
    }

    /// Replaces the events, after checking their order and range.
    pub fn set(&self, indices: &[u32]) -> Result<()> {
        if !indices.is_sorted_by(|a, b| a < b) {
            return Err(Error::Value("the indices of events must rise, with none repeated".into()));
        }
        if let Some(last) = indices.last().filter(|&&last| last as usize >= self.size()) {
            return Err(Error::out_of_range(last, self.size()));
        }
        if !(indices.is_empty() && self.is_empty()) {
            let mut held = lock(&self.0.indices);
            held.clear();
            held.extend_from_slice(indices);
            self.0.empty.store(indices.is_empty(), Relaxed);
        }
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

    /// The number of elements in the range.
    pub fn size(&self) -> usize {
        self.range.len()
    }

    /// The latest events, counted from the start of the range. They are a copy, so no lock stays held.
    pub fn read(&mut self) -> &[u32] {
        self.current.clear();
        if !self.events.is_empty() {
            let all = lock(&self.events.0.indices);
            let Range { start, end } = self.range;
            let inside = all.partition_point(|&index| index < start)..all.partition_point(|&index| index < end);
            self.current.extend(all[inside].iter().map(|index| index - start));
        }
        &self.current
    }
}
