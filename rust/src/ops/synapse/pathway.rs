//! A pathway: spikes enter its queue, and its delivery acts on the synapses that are due.

use std::sync::Arc;

use super::arrivals::{Arrivals, Splits};
use super::{Projection, Weights};
use crate::Result;
use crate::delay::{Due, Routing};
use crate::ops::{Effects, Flow, Note, Operation, Trigger, Via};
use crate::threads::{Effort, Pool};

/// What arrives in one step. There is at least one bundle or listed synapse.
pub struct Arriving<'a> {
    pub routing: &'a Routing,
    pub due: &'a mut Due,
    splits: &'a mut Splits,
}

impl Arriving<'_> {
    /// The synapses of a bundle, on average.
    #[inline]
    pub(super) fn usual_bundle(&self) -> usize {
        self.routing.synapses() / self.routing.bundles()
    }

    /// The synaptic events of the bundles, of which there must be one. An estimate, since the length of each is a
    /// cache miss of its own.
    #[inline]
    pub(super) fn events(&self) -> usize {
        let usual = self.usual_bundle();
        let first = if usual < 32 { self.routing.positions(self.due.bundles[0]).len() } else { 0 };
        self.due.bundles.len() * first.max(usual)
    }

    #[inline]
    pub(super) fn split(&mut self, parts: usize, tiles: usize) -> Result<Arrivals<'_>> {
        self.splits.arrivals(self.routing, &self.due.bundles, parts, tiles)
    }
}

/// What a pathway does at the synapses that are due. A fast one holds another, for the steps that it cannot serve.
pub trait Delivery: Send {
    /// Called before the first `deliver`, and whenever the routing has changed.
    fn reroute(&mut self, routing: &Arc<Routing>) -> Result<()>;

    fn deliver(&mut self, arriving: Arriving, pool: &Pool) -> Result<()>;

    /// Whether threads are so likely to share its work that the bundles should be split before the first step.
    fn splits_ahead(&self) -> bool {
        false
    }

    /// As `Operation::weights`.
    fn weights(&mut self, _: &Routing) -> Result<Option<Vec<Weights>>> {
        Ok(None)
    }

    /// As `Operation::effects`.
    fn effects(&self) -> Effects;

    /// As `Operation::explain`.
    fn explain(&self) -> Vec<Note>;
}

pub struct Pathway {
    projection: Projection,
    delivery: Box<dyn Delivery>,
    routed: Option<(Arc<Routing>, Splits)>,
    due: Due,
}

impl Pathway {
    pub fn new(projection: Projection, delivery: Box<dyn Delivery>) -> Self {
        Self { projection, delivery, routed: None, due: Due::default() }
    }
}

impl Operation for Pathway {
    fn prepare(&mut self) -> Result<()> {
        let routing = self.projection.routing()?;
        if self.routed.as_ref().is_none_or(|(known, _)| !Arc::ptr_eq(known, &routing)) {
            self.routed = None;
            self.delivery.reroute(&routing)?;
            let (mut splits, threads) = (Splits::default(), Effort::current().threads());
            if self.delivery.splits_ahead() && routing.synapses() >= 16 * threads * routing.bundles() {
                splits.arrivals(&routing, &[], threads, 1)?;
            }
            self.routed = Some((routing, splits));
        }
        Ok(())
    }

    fn run(&mut self, pool: &Pool) -> Result<Flow> {
        let Self { projection: Projection { spikes, queue, .. }, delivery, routed, due } = self;
        let Some((routing, splits)) = routed else { return self.prepare().and_then(|()| self.run(pool)) };
        {
            let mut queue = queue.claim()?;
            queue.route_by(routing)?;
            queue.advance(spikes.read(), due)?;
        }
        if !(due.synapses.is_empty() && due.bundles.is_empty()) {
            delivery.deliver(Arriving { routing, due, splits }, pool)?;
        }
        Ok(Flow::Continue)
    }

    fn weights(&mut self) -> Result<Option<Vec<Weights>>> {
        self.routed.as_ref().map_or(Ok(None), |(routing, ..)| self.delivery.weights(routing))
    }

    fn effects(&self) -> Effects {
        let wiring = self.projection.wiring();
        let Projection { spikes, queue, .. } = &self.projection;
        let effects = self.delivery.effects().only_if(Trigger::Spikes(spikes.events().clone(), queue.clone()));
        effects.reading(&wiring.sources, Via::Own).reading(&wiring.targets, Via::Own)
    }

    fn explain(&self) -> Vec<Note> {
        self.delivery.explain()
    }
}
