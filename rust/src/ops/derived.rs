//! A table made from arrays, and kept only while they do not change.

use crate::Result;
use crate::storage::{Array, Stamp};

pub struct Derived<T> {
    arrays: Vec<(Array, Option<Stamp>)>,
    table: Option<T>,
    /// The work done without the table since the last change.
    missed: usize,
}

impl<T> Derived<T> {
    pub fn new(arrays: impl IntoIterator<Item = Array>) -> Self {
        let arrays = arrays.into_iter().map(|array| (array.clone(), array.stamp())).collect();
        Self { arrays, table: None, missed: usize::MAX }
    }

    /// Drops a stale table. Makes one at first, and after a change once the `work` done without it
    /// adds up to its `cost`: arrays that change all the time never pay for one.
    #[inline]
    pub fn update(&mut self, work: usize, cost: usize, make: impl FnOnce() -> Result<T>) -> Result<()> {
        let mut changed = false;
        for (array, seen) in &mut self.arrays {
            let stamp = array.stamp();
            changed |= std::mem::replace(seen, stamp) != stamp || stamp.is_none();
        }
        if changed {
            (self.table, self.missed) = (None, 0);
        } else if self.table.is_none() {
            self.missed = self.missed.saturating_add(work);
            if self.missed >= cost {
                self.table = Some(make()?);
            }
        }
        Ok(())
    }

    /// Drops the table, and makes it again at the next `update`.
    pub fn reset(&mut self) {
        *self = Self::new(self.arrays.drain(..).map(|(array, _)| array));
    }

    #[inline]
    pub fn get(&self) -> Option<&T> {
        self.table.as_ref()
    }
}
