//! The small operations of a step as one piece of machine code, and the appending and emitting that it leaves.

use std::ops::Range;

use super::{Effects, Flow, Operation};
use crate::Result;
use crate::events::Events;
use crate::expr::{Handover, Unrolled};
use crate::storage::Appender;
use crate::threads::Pool;

pub struct CompiledStep {
    code: Unrolled,
    recordings: Vec<(Appender, Range<usize>)>,
    thresholds: Vec<(Events, Range<usize>)>,
    fired: Vec<u32>,
    effects: Effects,
}

impl CompiledStep {
    pub fn new(code: Unrolled, handovers: Vec<Handover>, effects: Effects) -> Self {
        let (mut recordings, mut thresholds) = (Vec::new(), Vec::new());
        for handover in handovers {
            match handover {
                Handover::Append(array, values) => recordings.push((Appender::new(array), values)),
                Handover::Emit(events, flags) => thresholds.push((events, flags)),
            }
        }
        Self { code, recordings, thresholds, fired: Vec::new(), effects }
    }
}

impl Operation for CompiledStep {
    fn run(&mut self, _: &Pool) -> Result<Flow> {
        if let Err(error) = self.code.run() {
            // The events of an earlier step must not act again.
            self.thresholds.iter().try_for_each(|(events, _)| events.set(&[]))?;
            return Err(error);
        }
        for (events, flags) in &self.thresholds {
            let flags = &self.code.flags()[flags.clone()];
            if flags.iter().fold(!events.is_empty(), |any, flag| any | flag.get()) {
                self.fired.clear();
                self.fired.extend((0..).zip(flags).filter(|(_, flag)| flag.get()).map(|(neuron, _)| neuron));
                events.set(&self.fired)?;
            }
        }
        let numbers = self.code.numbers();
        for (recording, values) in &mut self.recordings {
            let values = &numbers[values.clone()];
            recording.extend_with(values.len(), |k| Ok(values[k].get()))?;
        }
        Ok(Flow::Continue)
    }

    fn effects(&self) -> Effects {
        self.effects.clone()
    }
}
