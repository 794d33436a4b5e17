//! The way of spikes from a group to its synapses, whatever they do there.

use std::sync::{Arc, Mutex};

use crate::delay::{Due, Routing, SpikeQueue, Wiring};
use crate::events::Source;
use crate::storage::{Dtype, lock};
use crate::{Error, Result};

/// Clones share the queue and the routing.
#[derive(Clone)]
pub struct Projection {
    pub(super) spikes: Source,
    pub(super) queue: SpikeQueue,
    wiring: Wiring,
    routing: Arc<Mutex<Option<Arc<Routing>>>>,
}

impl Projection {
    pub fn new(spikes: Source, queue: SpikeQueue, wiring: Wiring) -> Result<Self> {
        wiring.sources.expect(Dtype::I32, "sources")?;
        wiring.targets.expect(Dtype::I32, "targets")?;
        wiring.delays.expect(Dtype::F64, "delays")?;
        if !(wiring.dt > 0.0 && wiring.dt.is_finite()) || wiring.source_count != spikes.size() {
            return Err(Error::Value("a pathway needs a positive dt, and a source for each of its spikes".into()));
        }
        Ok(Self { spikes, queue, wiring, routing: Arc::default() })
    }

    pub fn wiring(&self) -> &Wiring {
        &self.wiring
    }

    pub fn queue(&self) -> &SpikeQueue {
        &self.queue
    }

    /// Queues the spikes of this step, and moves on. Returns whether any bundle is `due`.
    #[inline]
    pub fn advance(&mut self, due: &mut Due) -> Result<bool> {
        if self.spikes.events().is_empty() && self.queue.is_idle() {
            return Ok(false);
        }
        self.queue.claim()?.advance(self.spikes.read(), due).map(|()| !due.bundles.is_empty())
    }

    /// Queues the present spikes as those of an earlier step, after which the queue has moved on so many times.
    #[inline]
    pub fn queue_late(&mut self, steps: usize) -> Result<()> {
        if self.spikes.events().is_empty() {
            return Ok(());
        }
        let (routing, mut queue) = (self.routing()?, self.queue.claim()?);
        queue.route_by(&routing).and_then(|()| queue.add(self.spikes.read(), steps))
    }

    /// Reads the synapses and their delays again if they changed. Only the start of a run does.
    pub fn reroute(&self) -> Result<()> {
        let mut present = lock(&self.routing);
        if present.as_ref().is_some_and(|routing| routing.fits(&self.wiring)) {
            return Ok(());
        }
        *present = None;
        let mut queue = self.queue.claim()?;
        let routing = match queue.routing().filter(|routing| routing.fits(&self.wiring)) {
            Some(routing) => Arc::clone(routing),
            None => Arc::new(Routing::new(&self.wiring)?),
        };
        queue.route_by(&routing)?;
        *present = Some(routing);
        Ok(())
    }

    /// The synapses that `reroute` would have to sort, unless it would do so again right after.
    pub fn unsorted(&self) -> usize {
        let fits = |routing: Option<&Arc<Routing>>| routing.is_some_and(|routing| routing.fits(&self.wiring));
        let is_known =
            fits(lock(&self.routing).as_ref()) || self.queue.claim().is_ok_and(|queue| fits(queue.routing()));
        if is_known || self.wiring.delays.stamp().is_none() { 0 } else { self.wiring.sources.len() }
    }

    /// Whether spikes are on their way to listed synapses, rather than to whole bundles.
    pub fn has_single_events(&self) -> Result<bool> {
        Ok(self.queue.claim()?.has_single_events())
    }

    /// As of the last `reroute`.
    pub fn routing(&self) -> Result<Arc<Routing>> {
        let present = lock(&self.routing).clone();
        present.map_or_else(|| self.reroute().and_then(|()| self.routing()), Ok)
    }
}
