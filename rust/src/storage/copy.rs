//! Copying elements between a long array and a short one that stays in the cache.

use std::ops::Range;

use super::Slice;
use crate::with_element;

impl Slice {
    /// Copies a range of another slice of the same type to `start` and on. No other thread may use those places.
    pub fn copy_range(&self, start: usize, from: &Self, range: Range<usize>) {
        assert!(self.dtype() == from.dtype() && range.start <= range.end && range.end <= from.len);
        assert!(start <= self.len && range.len() <= self.len - start && self.is_padded());
        let size = self.dtype().size();
        // SAFETY: both ranges lie in their buffers, as checked above, and this one is not borrowed. The threads of a
        // run own separate ranges. A write through a NumPy view can change a value, but any bytes are a value.
        unsafe {
            std::ptr::copy(from.as_ptr().add(range.start * size), self.as_ptr().add(start * size), range.len() * size);
        }
    }

    /// As `copy_range`, for a slice of `f64`.
    pub fn copy_numbers(&self, start: usize, numbers: &[f64]) {
        let places = &self.cells::<f64>()[start..][..numbers.len()];
        assert!(self.is_padded());
        // SAFETY: as in `copy_range`. The places are cells, which can be written through a shared reference.
        unsafe { std::ptr::copy(numbers.as_ptr(), places.as_ptr().cast_mut().cast(), numbers.len()) }
    }

    /// `self[k] = from[indices[k]]`.
    pub fn gather(&self, from: &Self, indices: &[u32]) {
        with_element!(self.dtype(), T => {
            let all = from.cells::<T>();
            self.cells::<T>().iter().zip(indices).for_each(|(cell, &index)| cell.set(all[index as usize].get()));
        });
    }

    /// `to[indices[k]] = self[k]`.
    pub fn scatter(&self, to: &Self, indices: &[u32]) {
        with_element!(self.dtype(), T => {
            let all = to.cells::<T>();
            self.cells::<T>().iter().zip(indices).for_each(|(cell, &index)| all[index as usize].set(cell.get()));
        });
    }
}
