//! Indices that were checked once, so that the loops over them check nothing.

use std::ops::Range;

use super::reserve;
use crate::{Error, Result};

/// Indices of 16 bits, which never change. Invariant: each is below `span`.
pub struct SmallIndices {
    all: Vec<u16>,
    span: usize,
}

impl SmallIndices {
    pub fn new(indices: impl ExactSizeIterator<Item = u16>) -> Result<Self> {
        let mut all = Vec::new();
        reserve(&mut all, indices.len())?;
        all.extend(indices);
        Ok(Self { span: all.iter().copied().max().map_or(0, |highest| usize::from(highest) + 1), all })
    }

    pub fn as_slice(&self) -> &[u16] {
        &self.all
    }

    /// For the index at each position in turn, calls `each` with that item and with the next of `lanes`.
    #[inline(always)]
    pub fn visit<T, L>(
        &self,
        positions: Range<usize>,
        items: &[T],
        lanes: &[L],
        mut each: impl FnMut(&T, &L),
    ) -> Result<()> {
        if items.len() < self.span {
            return Err(Error::out_of_range(self.span - 1, items.len()));
        }
        for (&index, lane) in self.all[positions].iter().zip(lanes) {
            // SAFETY: the index is below `span`, and there are that many items.
            each(unsafe { items.get_unchecked(usize::from(index)) }, lane);
        }
        Ok(())
    }
}
