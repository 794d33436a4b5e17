//! Random entries, in time and memory proportional to their number.

use super::{Lines, Shape, Sparse};
use crate::limits::check_elements;
use crate::options::Options;
use crate::random::{Quota, Stream, sample_ranges};
use crate::storage::{Array, Dtype, reserve};
use crate::{Error, Result};

/// About how many entries are drawn at a time, so that no second copy of all of them is ever held.
const BATCH: usize = 1 << 16;

/// `count` lines of indices below `bound`, with `mean` indices each. `amount` is that as `quota` takes it.
fn lines<T: Clone>(
    stream: &Stream,
    (count, bound): (usize, usize),
    (mean, amount): (f64, T),
    quota: impl Fn(&[T]) -> Quota,
) -> Result<Lines> {
    let expected = mean * count as f64;
    let (indices, mut lengths) = (Array::new(Dtype::I32, 0)?, Vec::new());
    indices.reserve(check_elements(expected as usize)? + 6 * expected.sqrt() as usize)?;
    reserve(&mut lengths, count)?;
    let batch = (BATCH as f64 / (mean + 1.0)).ceil() as usize;
    while lengths.len() < count {
        let size = batch.min(count - lengths.len());
        let amounts = vec![amount.clone(); size];
        let drawn = sample_ranges(Options::current().isa, stream, &vec![bound; size], quota(&amounts))?;
        indices.extend(&drawn.picks)?;
        lengths.extend(drawn.per_row.iter().map(|&length| length as u32));
    }
    Lines::of_indices(lengths.into_iter().map(|length| length as usize), indices, bound)
}

impl Sparse {
    /// An entry for each pair with this probability. They hold 0.
    pub fn random(stream: &Stream, shape: Shape, probability: f64) -> Result<Self> {
        if !(0.0..=1.0).contains(&probability) {
            return Err(Error::Value(format!("a probability must lie from 0 to 1, but is {probability}")));
        }
        let amount = (probability * shape.columns as f64, probability);
        Self::new(lines(stream, (shape.rows, shape.columns), amount, |all| Quota::Probabilities(all))?)
    }

    /// Exactly `size` entries in each column. They hold 0.
    pub fn random_columns(stream: &Stream, shape: Shape, size: usize) -> Result<Self> {
        let columns = lines(stream, (shape.columns, shape.rows), (size as f64, size), |all| Quota::Sizes(all))?;
        Self::new(columns.transposed(false, |_, _| {})?)
    }
}
