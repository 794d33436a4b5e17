//! A ring of spike lists: one delay for all synapses of a connection.

use std::collections::VecDeque;

use crate::limits::MAX_DELAY_STEPS;
use crate::{Error, Result};

/// Spikes on their way, in the order in which they are due. Its memory follows the spikes, not the delay.
#[derive(Clone, Debug, Default)]
pub struct SpikeRing {
    delay: usize,
    /// The step that comes next.
    now: u64,
    /// The step in which each spike is due, never before `now`, and its neuron.
    waiting: VecDeque<(u64, u32)>,
    due: Vec<u32>,
}

fn checked(steps: usize) -> Result<usize> {
    if steps > MAX_DELAY_STEPS {
        return Err(Error::Value(format!("a delay of {steps} steps is more than the limit of {MAX_DELAY_STEPS}")));
    }
    Ok(steps)
}

impl SpikeRing {
    pub fn delay(&self) -> usize {
        self.delay
    }

    /// Sets the delay of later spikes. Those on their way keep their step.
    pub fn set_delay(&mut self, steps: usize) -> Result<()> {
        self.delay = checked(steps)?;
        Ok(())
    }

    /// Takes the spikes of one step, and returns those that are due in it: the earlier ones first.
    pub fn advance(&mut self, spikes: &[u32]) -> Result<&[u32]> {
        let step = self.now + self.delay as u64;
        let bytes = (self.waiting.len() + spikes.len()) as u128 * 32;
        self.waiting.try_reserve(spikes.len()).map_err(|_| Error::Memory { bytes })?;
        let overtakes = self.waiting.back().is_some_and(|last| last.0 > step) && !spikes.is_empty();
        self.waiting.extend(spikes.iter().map(|&neuron| (step, neuron)));
        if overtakes {
            self.waiting.make_contiguous().sort_by_key(|spike| spike.0);
        }
        self.due.clear();
        while let Some(&(_, neuron)) = self.waiting.front().filter(|spike| spike.0 == self.now) {
            self.due.push(neuron);
            self.waiting.pop_front();
        }
        self.now += 1;
        Ok(&self.due)
    }

    /// The spikes that are due `steps` after the last step; for 0, those that it returned.
    pub fn due_after(&self, steps: usize) -> Vec<u32> {
        let Some(wait) = steps.checked_sub(1) else { return self.due.clone() };
        let step = self.now.saturating_add(wait as u64);
        let first = self.waiting.partition_point(|spike| spike.0 < step);
        self.waiting.range(first..).take_while(|spike| spike.0 == step).map(|spike| spike.1).collect()
    }

    /// For each spike in the order of delivery: the steps left, where 0 is the next to run, and its neuron.
    pub fn pending(&self) -> impl Iterator<Item = (usize, u32)> {
        self.waiting.iter().map(|&(step, neuron)| ((step - self.now) as usize, neuron))
    }

    /// Replaces the spikes. Those of one step keep their order.
    pub fn set_pending(&mut self, spikes: impl IntoIterator<Item = (usize, u32)>) -> Result<()> {
        let due = |(wait, neuron)| Ok((self.now + checked(wait)? as u64, neuron));
        let mut waiting = spikes.into_iter().map(due).collect::<Result<Vec<_>>>()?;
        waiting.sort_by_key(|spike| spike.0);
        self.waiting = waiting.into();
        self.due.clear();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spikes_keep_their_step_when_the_delay_is_shortened() {
        let mut ring = SpikeRing::default();
        ring.set_delay(3).unwrap();
        assert!(ring.advance(&[4, 7]).unwrap().is_empty());
        ring.set_delay(1).unwrap();
        let due: Vec<_> = [&[1][..], &[2], &[], &[]].map(|spikes| ring.advance(spikes).unwrap().to_vec()).into();
        assert_eq!(due, [vec![], vec![1], vec![4, 7, 2], vec![]]);
    }
}
