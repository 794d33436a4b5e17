//! What a `Connection` does in a step.
//!
//! Threads each add to their own range of targets, and all take the spikes in the same order, so a target
//! gets the same additions in the same order on any number of them.

mod delayed;
mod direct;
mod entries;
mod receiver;
#[cfg(test)]
mod tests;

use std::sync::{Arc, Mutex};

pub use delayed::{Arrive, Delayed, Rounding};
pub use direct::{Direct, Identity};
pub use entries::{EntryLists, ListEntries};
pub use receiver::Receiver;

use super::{Effects, Flow, Operation, Via};
use crate::delay::SpikeRing;
use crate::events::Source;
use crate::storage::{Array, Binding, Dtype, lock};
use crate::threads::Pool;
use crate::{Error, Result};

/// A neuron that fired, and the factor of its weights.
pub type Spike = (usize, f64);

/// A way from the sources that fired to their targets.
pub trait Route: Send {
    fn sources(&self) -> usize;

    /// From now on, reads no weights while they are all the same.
    fn skip_equal_weights(&mut self) {}

    /// As `Operation::effects`.
    fn effects(&self) -> Effects;

    /// As `Operation::prepare`.
    fn prepare(&mut self) -> Result<()> {
        Ok(())
    }

    /// Every spike is from below `sources`. After an error nothing has been added.
    fn send(&mut self, spikes: &[Spike], pool: &Pool) -> Result<()>;
}

/// A route, and the variable of the sources that scales their weights.
pub struct Sender {
    route: Box<dyn Route>,
    /// The array, and the place of the first source in it.
    modulation: Option<(Binding, usize)>,
    spikes: Vec<Spike>,
}

impl Sender {
    pub fn new(route: impl Route + 'static, modulation: Option<(Array, usize)>) -> Result<Self> {
        if let Some((array, _)) = &modulation {
            array.expect(Dtype::F64, "the modulation")?;
        }
        let modulation = modulation.map(|(array, start)| (Binding::new(array), start));
        Ok(Self { route: Box::new(route), modulation, spikes: Vec::new() })
    }

    /// Passes on the spikes of these sources, in this order.
    pub fn send(&mut self, neurons: &[u32], pool: &Pool) -> Result<()> {
        let sources = self.route.sources();
        let factors = self.modulation.as_mut().map(|(binding, start)| (binding.refresh().cells::<f64>(), *start));
        self.spikes.clear();
        for neuron in neurons.iter().map(|&neuron| neuron as usize) {
            let factor = factors.map_or(Some(1.0), |(cells, start)| Some(cells.get(start.checked_add(neuron)?)?.get()));
            let factor = factor.filter(|_| neuron < sources).ok_or_else(|| Error::out_of_range(neuron, sources))?;
            self.spikes.push((neuron, factor));
        }
        self.route.send(&self.spikes, pool)
    }
}

/// The spikes of a group, at once or after they have passed through a ring.
pub struct Spikes {
    pub source: Source,
    pub ring: Option<Arc<Mutex<SpikeRing>>>,
}

impl Spikes {
    /// Takes one step, and hands over the spikes that count in it.
    fn step<R>(&mut self, take: impl FnOnce(&[u32]) -> Result<R>) -> Result<R> {
        let fired = self.source.read();
        match &self.ring {
            Some(ring) => take(lock(ring).advance(fired)?),
            None => take(fired),
        }
    }
}

/// Sends a group's spikes in each step.
pub struct Propagate {
    pub spikes: Spikes,
    pub sender: Arc<Mutex<Sender>>,
}

impl Operation for Propagate {
    fn prepare(&mut self) -> Result<()> {
        lock(&self.sender).route.prepare()
    }

    fn run(&mut self, pool: &Pool) -> Result<Flow> {
        self.spikes.step(|due| if due.is_empty() { Ok(()) } else { lock(&self.sender).send(due, pool) })?;
        Ok(Flow::Continue)
    }

    fn effects(&self) -> Effects {
        let sender = lock(&self.sender);
        let effects = sender.route.effects().hearing(self.spikes.source.events());
        sender.modulation.iter().fold(effects, |effects, (factors, _)| effects.reading(factors.array(), Via::Any))
    }
}
