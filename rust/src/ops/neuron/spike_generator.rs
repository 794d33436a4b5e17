//! A spike generator: spikes at given steps.

use crate::events::Events;
use crate::ops::{Effects, Flow, Operation};
use crate::schedule::Ticker;
use crate::threads::Pool;
use crate::{Error, Result};

/// Has no position of its own: it looks up the ticker's step, so any snapshot or new start suits it.
pub struct SpikeGenerator {
    events: Events,
    ticker: Ticker,
    /// Sorted, with `indices` rising within a step.
    steps: Vec<usize>,
    indices: Vec<u32>,
    period: usize,
}

impl SpikeGenerator {
    /// With a `period` other than 0, the spikes repeat after that many steps.
    pub fn new(events: Events, ticker: Ticker, steps: &[usize], indices: &[usize], period: usize) -> Result<Self> {
        if steps.len() != indices.len() {
            return Err(Error::Value(format!("{} steps do not fit {} indices", steps.len(), indices.len())));
        }
        if let Some(index) = indices.iter().find(|&&index| index >= events.size()) {
            return Err(Error::out_of_range(index, events.size()));
        }
        if let Some(step) = steps.iter().find(|&&step| period > 0 && step >= period) {
            return Err(Error::Value(format!("step {step} lies outside the period of {period} steps")));
        }
        let mut spikes: Vec<_> = steps.iter().zip(indices).map(|(&step, &index)| (step, index as u32)).collect();
        spikes.sort_unstable();
        if let Some([(step, index), _]) = spikes.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Error::Value(format!("neuron {index} has two spikes in step {step}")));
        }
        let (steps, indices) = spikes.into_iter().unzip();
        Ok(Self { events, ticker, steps, indices, period })
    }
}

impl Operation for SpikeGenerator {
    fn run(&mut self, _: &Pool) -> Result<Flow> {
        let step = self.ticker.step() as usize;
        let step = step.checked_rem(self.period).unwrap_or(step);
        let first = self.steps.partition_point(|&other| other < step);
        let count = self.steps[first..].iter().take_while(|&&other| other == step).count();
        self.events.set(&self.indices[first..first + count])?;
        Ok(Flow::Continue)
    }

    fn effects(&self) -> Effects {
        Effects::default().emitting(&self.events)
    }
}
