//! Finds pairs of operations, such as an update and its threshold, that can share one pass.

use crate::ops::{Compute, Operation};

/// How many operations one may move ahead of. It keeps the search linear in large networks.
const REACH: usize = 32;

/// Runs in place of the operation at its own position and of the later one at `guest`.
pub struct Fused {
    pub guest: usize,
    pub both: Compute,
}

/// Each operation comes with its ticker.
pub fn fuse(operations: &[(usize, &dyn Operation)]) -> Vec<Option<Fused>> {
    let mut fused: Vec<_> = operations.iter().map(|_| None).collect();
    // From the end, so that an update pairs with its threshold before it pairs with anything else.
    for (guest, &(ticker, later)) in operations.iter().enumerate().rev() {
        let Some(later) = later.as_compute().filter(|later| later.is_over_range() && fused[guest].is_none()) else {
            continue;
        };
        for (host, &(host_ticker, earlier)) in operations[..guest].iter().enumerate().rev().take(REACH) {
            if host_ticker == ticker
                && fused[host].is_none()
                && let Some(both) = earlier.as_compute().and_then(|earlier| earlier.then(later))
            {
                fused[host] = Some(Fused { guest, both });
                break;
            }
            if !earlier.lets_pass(later) {
                break;
            }
        }
    }
    fused
}
