//! Lists of indices, one after another in one array: the rows of a CSR matrix, or its columns.

use std::ops::Range;

use crate::limits::check_elements;
use crate::storage::{Array, Dtype, Shared, Slice};
use crate::{Error, Result};

/// Evaluates `$body` with `$cells` as the elements of some `Indices`, whatever their width.
#[macro_export]
macro_rules! with_indices {
    ($indices:expr, $cells:ident => $body:expr) => {
        match $indices.slice() {
            slice if slice.dtype() == $crate::storage::Dtype::U16 => {
                let $cells = slice.cells::<u16>();
                $body
            }
            slice => {
                let $cells = slice.cells::<i32>();
                $body
            }
        }
    };
}

/// Indices of 16 or 32 bits. They are written once, by whoever makes them.
#[derive(Clone)]
pub struct Indices {
    array: Array,
    slice: Slice,
}

impl Indices {
    /// `len` zeros, to be set to numbers below `bound`. With `minimal` they have 16 bits where that is enough.
    pub(super) fn new(len: usize, bound: usize, minimal: bool) -> Result<Self> {
        let dtype = if minimal && bound < 1 << 16 { Dtype::U16 } else { Dtype::I32 };
        Ok(Self::of(Array::new(dtype, check_elements(len)?)?))
    }

    fn of(array: Array) -> Self {
        Self { slice: array.slice(), array }
    }

    pub fn array(&self) -> &Array {
        &self.array
    }

    pub fn slice(&self) -> &Slice {
        &self.slice
    }

    #[inline(always)]
    pub fn get(&self, position: usize) -> usize {
        with_indices!(self, cells => cells[position].get() as usize)
    }

    #[inline(always)]
    pub(super) fn set(&self, position: usize, index: usize) {
        with_indices!(self, cells => cells[position].set(index as _));
    }
}

fn offsets_of(lengths: impl ExactSizeIterator<Item = usize>) -> Result<Indices> {
    let offsets = Indices::of(Array::new(Dtype::I32, lengths.len() + 1)?);
    let mut total = 0;
    for (line, length) in lengths.enumerate() {
        total = check_elements(total + length)?;
        offsets.set(line + 1, total);
    }
    Ok(offsets)
}

/// Line `k` is `indices[offsets[k]..offsets[k + 1]]`, and rises strictly. Clones share the arrays.
#[derive(Clone)]
pub struct Lines {
    offsets: Indices,
    indices: Indices,
    /// Every index is below this.
    bound: usize,
}

impl Lines {
    /// Lines of the given lengths, whose indices the caller then sets.
    pub(super) fn with_lengths(
        lengths: impl ExactSizeIterator<Item = usize>,
        bound: usize,
        minimal: bool,
    ) -> Result<Self> {
        let offsets = offsets_of(lengths)?;
        let total = offsets.get(offsets.slice.len() - 1);
        Ok(Self { offsets, indices: Indices::new(total, bound, minimal)?, bound })
    }

    /// Lines of the given lengths, on `i32` indices that the caller knows to be sound.
    pub(super) fn of_indices(
        lengths: impl ExactSizeIterator<Item = usize>,
        indices: Array,
        bound: usize,
    ) -> Result<Self> {
        Ok(Self { offsets: offsets_of(lengths)?, indices: Indices::of(indices), bound })
    }

    /// A checked copy of two arrays in CSR form.
    pub fn from_parts(offsets: &[i64], indices: &[i32], bound: usize) -> Result<Self> {
        if offsets.first() != Some(&0) || offsets.last() != Some(&(indices.len() as i64)) || !offsets.is_sorted() {
            return Err(Error::Value("the offsets of rows must rise from 0 to the number of entries".into()));
        }
        let lengths = offsets.windows(2).map(|pair| (pair[1] - pair[0]) as usize);
        let lines = Self::with_lengths(lengths, check_elements(bound)?, false)?;
        for line in 0..lines.count() {
            let span = lines.span(line);
            if !indices[span.clone()].is_sorted_by(|a, b| a < b) {
                return Err(Error::Value(format!("the columns of row {line} must rise, with none repeated")));
            }
            for position in span {
                let index = usize::try_from(indices[position]).ok().filter(|&index| index < bound);
                lines.indices.set(position, index.ok_or_else(|| Error::out_of_range(indices[position], bound))?);
            }
        }
        Ok(lines)
    }

    /// The number of lines.
    pub fn count(&self) -> usize {
        self.offsets.slice.len() - 1
    }

    pub fn bound(&self) -> usize {
        self.bound
    }

    pub fn entries(&self) -> usize {
        self.indices.slice.len()
    }

    pub fn offsets(&self) -> &Indices {
        &self.offsets
    }

    pub fn indices(&self) -> &Indices {
        &self.indices
    }

    /// The positions of a line's entries.
    #[inline(always)]
    pub fn span(&self, line: usize) -> Range<usize> {
        let offsets: &[Shared<i32>] = self.offsets.slice.cells();
        offsets[line].get() as usize..offsets[line + 1].get() as usize
    }

    /// The positions of those entries of a line whose index lies in `range`.
    #[inline]
    pub fn span_within(&self, line: usize, range: &Range<usize>) -> Range<usize> {
        let span = self.span(line);
        let first_from = |limit: usize| match limit {
            0 => span.start,
            _ if limit >= self.bound => span.end,
            _ => with_indices!(self.indices, cells => {
                span.start + cells[span.clone()].partition_point(|cell| (cell.get() as usize) < limit)
            }),
        };
        first_from(range.start)..first_from(range.end)
    }

    /// Calls `visit` with the index and the position of each entry of a line.
    #[inline]
    pub fn each(&self, line: usize, mut visit: impl FnMut(usize, usize)) {
        let span = self.span(line);
        with_indices!(self.indices, cells => {
            cells[span.clone()].iter().zip(span).for_each(|(cell, position)| visit(cell.get() as usize, position));
        });
    }

    /// Whether both have the same entries.
    pub fn same_as(&self, other: &Self) -> bool {
        let same = |ours: &Indices, theirs: &Indices| {
            ours.array.is(&theirs.array)
                || ours.slice.len() == theirs.slice.len() && (0..ours.slice.len()).all(|k| ours.get(k) == theirs.get(k))
        };
        self.bound == other.bound && same(&self.offsets, &other.offsets) && same(&self.indices, &other.indices)
    }

    /// The same lines, with the smallest indices that hold them or with 32 bits.
    pub(super) fn with_width(&self, minimal: bool) -> Result<Self> {
        let indices = Indices::new(0, self.bound, minimal)?;
        if indices.slice.dtype() == self.indices.slice.dtype() {
            return Ok(self.clone());
        }
        let indices = Indices::new(self.entries(), self.bound, minimal)?;
        (0..self.entries()).for_each(|position| indices.set(position, self.indices.get(position)));
        Ok(Self { indices, ..self.clone() })
    }

    /// How often each index occurs.
    pub(super) fn occurrences(&self) -> Result<Vec<u32>> {
        let mut counts = crate::storage::filled(0, self.bound)?;
        with_indices!(self.indices, cells => cells.iter().for_each(|cell| counts[cell.get() as usize] += 1));
        Ok(counts)
    }

    /// Columns for rows, or rows for columns. `moved` is told each entry's old and new position.
    pub(super) fn transposed(&self, minimal: bool, mut moved: impl FnMut(usize, usize)) -> Result<Self> {
        let mut next = self.occurrences()?;
        let across = Self::with_lengths(next.iter().map(|&count| count as usize), self.count(), minimal)?;
        next.iter_mut().enumerate().for_each(|(line, position)| *position = across.span(line).start as u32);
        with_indices!(across.indices, cells => {
            for line in 0..self.count() {
                self.each(line, |index, position| {
                    cells[next[index] as usize].set(line as _);
                    moved(position, next[index] as usize);
                    next[index] += 1;
                });
            }
        });
        Ok(across)
    }
}
