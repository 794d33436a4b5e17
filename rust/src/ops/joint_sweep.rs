//! Programs over parts of one group, which threads do in one go, each on the neurons that it owns.

use std::ops::Range;

use super::{Effects, Flow, Operation};
use crate::Result;
use crate::expr::{Elements, Kernel};
use crate::threads::Pool;

/// A program whose element 0 is the first of these neurons, and which uses no others of any array that one writes.
pub struct Sweep {
    pub kernel: Kernel,
    pub neurons: Range<usize>,
    pub has_begun: bool,
}

pub struct JointSweep {
    pub sweeps: Vec<Sweep>,
    /// Of the whole group.
    pub size: usize,
    pub effects: Effects,
}

impl Operation for JointSweep {
    fn run(&mut self, pool: &Pool) -> Result<Flow> {
        let parts = pool.parts(self.sweeps.iter().map(|sweep| sweep.kernel.nanoseconds(sweep.neurons.len())).sum());
        // One that fails does not keep the others from acting.
        let mut outcome = Ok(Flow::Continue);
        for Sweep { kernel, neurons, has_begun } in &mut self.sweeps {
            let own = if parts == 1 { kernel.run_range(neurons.len(), pool) } else { kernel.begin(parts) };
            *has_begun = own.is_ok();
            outcome = outcome.and_then(|flow| own.map(|()| flow));
        }
        if parts == 1 {
            return outcome;
        }
        let shared = pool.run(parts, |part| {
            let own = part.of(self.size);
            for Sweep { kernel, neurons, .. } in self.sweeps.iter().filter(|sweep| sweep.has_begun) {
                let [start, end] =
                    [own.start, own.end].map(|edge| edge.clamp(neurons.start, neurons.end) - neurons.start);
                if start < end {
                    kernel.execute(&mut kernel.interpreter(part.index), Elements::range(start..end))?;
                }
            }
            Ok(())
        });
        outcome.and_then(|flow| shared.map(|()| flow))
    }

    fn effects(&self) -> Effects {
        self.effects.clone()
    }
}
