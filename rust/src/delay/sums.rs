//! A ring of sums: a delay for each synapse, with the weight that it had when the spike left.

use std::ops::Range;

use crate::limits::MAX_DELAY_STEPS;
use crate::storage::{Dtype, Shared, Slice, reserve};
use crate::{Error, Result};

/// What each target is to receive in each of the next `slots` steps. A slot is cleared when it is handed over,
/// and only then stands for the step `slots` later.
pub struct SumRing {
    sums: Slice,
    slots: usize,
    targets: usize,
    /// The slot that is handed over next.
    head: usize,
}

/// A sum on its way: the steps left, where 0 is the next to be handed over, the target, and the amount.
pub type PendingSum = (usize, usize, f64);

impl SumRing {
    /// A ring for delays of up to `longest` steps.
    pub fn new(longest: usize, targets: usize) -> Result<Self> {
        if longest > MAX_DELAY_STEPS {
            return Err(Error::Value(format!(
                "a delay of {longest} steps is more than the limit of {MAX_DELAY_STEPS}"
            )));
        }
        let slots = longest + 1;
        Ok(Self { sums: Slice::new(Dtype::F64, slots.saturating_mul(targets))?, slots, targets, head: 0 })
    }

    pub fn longest(&self) -> usize {
        self.slots - 1
    }

    pub fn targets(&self) -> usize {
        self.targets
    }

    /// A function that adds an amount to a target's sum in a number of steps, which it cuts to the longest delay.
    /// Threads may use one each, on targets of their own.
    #[inline(always)]
    pub fn adder(&self) -> impl Fn(usize, usize, f64) + Copy {
        let (sums, &Self { slots, targets, head, .. }) = (self.sums.cells::<f64>(), self);
        move |wait, target, amount| {
            let ahead = head + wait.min(slots - 1);
            let cell = &sums[ahead.min(ahead.wrapping_sub(slots)) * targets + target];
            cell.set(cell.get() + amount);
        }
    }

    /// The sums that are due, for a range of targets. The caller clears them before `advance`.
    #[inline]
    pub fn due(&self, targets: Range<usize>) -> &[Shared<f64>] {
        &self.slot(0)[targets]
    }

    pub fn advance(&mut self) {
        self.head = (self.head + 1) % self.slots;
    }

    fn slot(&self, wait: usize) -> &[Shared<f64>] {
        &self.sums.cells()[(self.head + wait) % self.slots * self.targets..][..self.targets]
    }

    /// The sums other than 0, the earliest first.
    pub fn pending(&self) -> Result<Vec<PendingSum>> {
        let mut found = Vec::new();
        for wait in 0..self.slots {
            reserve(&mut found, self.targets)?;
            let sums = self.slot(wait).iter().enumerate().map(|(target, cell)| (wait, target, cell.get()));
            found.extend(sums.filter(|sum| sum.2 != 0.0));
        }
        Ok(found)
    }

    /// Starts again with these sums alone, and with room for them and for delays of up to `longest` steps.
    pub fn reset(&mut self, longest: usize, sums: &[PendingSum]) -> Result<()> {
        if let Some(&(_, target, _)) = sums.iter().find(|sum| sum.1 >= self.targets) {
            return Err(Error::out_of_range(target, self.targets));
        }
        *self = Self::new(sums.iter().map(|sum| sum.0).fold(longest, usize::max), self.targets)?;
        let add = self.adder();
        sums.iter().for_each(|&(wait, target, amount)| add(wait, target, amount));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_keep_their_wait_around_the_end_of_the_ring_and_through_a_reset() {
        let mut ring = SumRing::new(2, 2).unwrap();
        ring.advance();
        ring.advance();
        [(2, 1, 1.0), (0, 0, 2.0), (2, 1, 4.0)].into_iter().for_each(|(wait, to, sum)| ring.adder()(wait, to, sum));
        let pending = ring.pending().unwrap();
        assert_eq!(pending, [(0, 0, 2.0), (2, 1, 5.0)]);
        ring.reset(0, &pending).unwrap();
        assert_eq!(ring.pending().unwrap(), pending);
        assert!(ring.reset(0, &[(0, 2, 1.0)]).is_err());
    }
}
