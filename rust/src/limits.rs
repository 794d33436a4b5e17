//! Sizes past which input is refused at once.

use crate::{Error, Result};

/// Neurons in a group, or synapses in one object: an index fits an `i32`.
pub const MAX_ELEMENTS: usize = i32::MAX as usize;
/// Steps of one delay.
pub const MAX_DELAY_STEPS: usize = 10_000_000;
/// The last step of a clock: up to here every step has a time of its own in `f64`.
pub const MAX_STEPS: i64 = 1 << 50;
/// Nodes of one program.
pub const MAX_NODES: usize = 1_000_000;
/// Threads of one run.
pub const MAX_THREADS: usize = 256;

/// Passes on `count` if that many elements can be indexed.
pub fn check_elements(count: usize) -> Result<usize> {
    if count > MAX_ELEMENTS {
        return Err(Error::Value(format!("{count} elements are more than the limit of {MAX_ELEMENTS}")));
    }
    Ok(count)
}
