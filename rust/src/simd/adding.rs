//! Adding long rows of weights at indices that were checked once.

use std::ops::Range;

use super::prefetch;
use crate::storage::{MediumIndices, Shared, SmallIndices};
use crate::{Error, Result};

/// A row is asked for while the one this many before it is added.
pub const ROWS_AHEAD: usize = 4;
/// Past this many the processor has seen that a row goes on.
const MOST_ASKED: usize = 512;

/// A table of indices.
///
/// # Safety
/// `read` gives an index below `span` for the position of each entry.
pub unsafe trait Checked {
    type Entry;
    fn entries(&self) -> &[Self::Entry];
    fn span(&self) -> usize;

    /// # Safety
    /// `first` is from `start`, and `position` is below the number of entries.
    unsafe fn read(first: *const Self::Entry, position: usize) -> usize;

    /// Points at the entries and at their padding.
    fn start(&self) -> *const Self::Entry;
}

// SAFETY: the type keeps its indices below its span.
unsafe impl Checked for SmallIndices {
    type Entry = u16;

    #[inline(always)]
    fn entries(&self) -> &[u16] {
        self.as_slice()
    }

    #[inline(always)]
    fn span(&self) -> usize {
        self.span()
    }

    #[inline(always)]
    unsafe fn read(first: *const u16, position: usize) -> usize {
        // SAFETY: the caller promises that there is such an entry.
        unsafe { first.add(position).read() }.into()
    }

    #[inline(always)]
    fn start(&self) -> *const u16 {
        self.as_slice().as_ptr()
    }
}

// SAFETY: the type keeps its indices below its span.
unsafe impl Checked for MediumIndices {
    type Entry = [u8; 3];

    #[inline(always)]
    fn entries(&self) -> &[[u8; 3]] {
        self.as_slice()
    }

    #[inline(always)]
    fn span(&self) -> usize {
        self.span()
    }

    #[inline(always)]
    unsafe fn read(first: *const [u8; 3], position: usize) -> usize {
        // SAFETY: the caller promises that there is such an entry, and the last has a byte of padding.
        (u32::from_le(unsafe { first.add(position).cast::<u32>().read_unaligned() }) & 0xFF_FFFF) as usize
    }

    #[inline(always)]
    fn start(&self) -> *const [u8; 3] {
        self.as_bytes().as_ptr().cast()
    }
}

/// `values[indices[k]] += weights[k] * factor` for each position of each row, in order. The last `ROWS_AHEAD` rows
/// are only asked for.
pub fn add_rows<I: Checked>(
    values: &[Shared<f64>],
    indices: &I,
    weights: &[Shared<f64>],
    factor: f64,
    rows: &[Range<usize>],
) -> Result<()> {
    if values.len() < indices.span() {
        return Err(Error::out_of_range(indices.span() - 1, values.len()));
    }
    match factor == 1.0 {
        true => add_scaled_rows(values, indices, weights, |weight| weight, rows),
        false => add_scaled_rows(values, indices, weights, |weight| weight * factor, rows),
    }
    Ok(())
}

/// There are `indices.span()` values. Asking for a whole row at once would wait for the memory and add nothing
/// meanwhile, so a line is asked for with each eight additions.
#[inline(never)]
fn add_scaled_rows<I: Checked>(
    values: &[Shared<f64>],
    indices: &I,
    weights: &[Shared<f64>],
    scaled: impl Fn(f64) -> f64,
    rows: &[Range<usize>],
) {
    let (entries, first) = (indices.entries(), indices.start());
    let ask_for = |position: usize| {
        prefetch(weights, position);
        prefetch(entries, position);
    };
    let (count, values) = (entries.len().min(weights.len()), values.as_ptr().cast::<f64>().cast_mut());
    // SAFETY: each position is below `count`, so it has a weight and an index, which has a value. The cells are laid
    // out as `f64` and allow writes through a shared reference, and each thread of a run adds to targets of its own.
    let index = |position: usize| unsafe { I::read(first, position) };
    // SAFETY: as above.
    let add = |index: usize, position: usize| unsafe {
        *values.add(index) += scaled(weights.as_ptr().cast::<f64>().add(position).read());
    };
    for (row, later) in rows.iter().zip(rows.get(ROWS_AHEAD..).unwrap_or(&[])) {
        assert!(row.start <= count && row.end <= count, "a row lies within its tables");
        let (mut position, mut asked, last) = (row.start, later.start, later.end.min(later.start + MOST_ASKED));
        while position + 8 <= row.end {
            ask_for(asked.min(last));
            // Four indices are loaded before any store, which a load might otherwise wait for.
            for start in [position, position + 4] {
                let four = [index(start), index(start + 1), index(start + 2), index(start + 3)];
                (0..4).for_each(|lane| add(four[lane], start + lane));
            }
            (position, asked) = (position + 8, asked + 8);
        }
        (position..row.end).for_each(|position| add(index(position), position));
        while asked < last + 8 {
            ask_for(asked.min(last));
            asked += 8;
        }
    }
}
