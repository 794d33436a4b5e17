//! A pathway's variables, copied into the order of delivery.
//!
//! With a delay each, the synapses that are due together lie apart, and each costs a cache miss for each variable.
//! In the copies they lie side by side. Whoever else could notice must `write_out` first; the planner sees to that.

use std::sync::{Arc, Mutex};

use super::{Arriving, Delivery, Statements};
use crate::delay::Routing;
use crate::ops::{Effects, Note};
use crate::storage::{Array, Stamp, filled, lock, reserve};
use crate::threads::Pool;
use crate::{Result, with_element};

pub struct SortedCopy {
    original: Array,
    sorted: Array,
    is_written: bool,
    /// Of the original, when it was last read or written from here.
    stamp: Option<Stamp>,
}

impl SortedCopy {
    /// `sorted` has the type of `original`.
    pub fn new(original: Array, sorted: Array, is_written: bool) -> Self {
        Self { original, sorted, is_written, stamp: None }
    }
}

#[derive(Default)]
pub struct SortedCopies {
    all: Vec<SortedCopy>,
    /// The routing that the copies are in the order of, while they are up to date.
    routing: Option<Arc<Routing>>,
    /// The synaptic events since they were dropped. Arrays that Python changes all the time seldom pay for them.
    missed: usize,
    /// The bundles whose copies are ahead of the originals, as a list and as flags.
    ahead: Vec<u32>,
    is_ahead: Vec<bool>,
}

impl SortedCopies {
    pub const PATH: &str = "delivery order";

    pub fn new(all: Vec<SortedCopy>) -> Self {
        Self { all, ..Self::default() }
    }

    /// Brings the originals up to date.
    pub fn write_out(&mut self) {
        let Some(routing) = self.routing.as_ref().filter(|_| !self.ahead.is_empty()) else { return };
        let order = routing.order().unwrap_or(&[]);
        self.ahead.sort_unstable();
        for SortedCopy { original, sorted, stamp, .. } in self.all.iter_mut().filter(|copy| copy.is_written) {
            let (to, from) = (original.slice(), sorted.slice());
            with_element!(to.dtype(), T => {
                let (to, from) = (to.cells::<T>(), from.cells::<T>());
                for positions in self.ahead.iter().map(|&bundle| routing.positions(bundle)) {
                    for (&synapse, value) in order[positions.clone()].iter().zip(&from[positions]) {
                        to.get(synapse as usize).iter().for_each(|cell| cell.set(value.get()));
                    }
                }
            });
            original.touch();
            *stamp = original.stamp();
        }
        self.ahead.drain(..).for_each(|bundle| self.is_ahead[bundle as usize] = false);
    }

    fn drop_all(&mut self, missed: usize) {
        self.write_out();
        (self.routing, self.missed) = (None, missed);
    }

    fn can_be_made(&self, routing: &Routing) -> bool {
        let is_steady =
            |copy: &SortedCopy| copy.original.stamp().is_some() && copy.original.len() == routing.synapses();
        routing.order().is_some() && self.all.iter().all(is_steady)
    }

    fn make(&mut self, routing: &Arc<Routing>) -> Result<()> {
        for SortedCopy { original, sorted, stamp, .. } in &mut self.all {
            sorted.resize(routing.synapses())?;
            let (from, to) = (original.slice(), sorted.slice());
            with_element!(to.dtype(), T => {
                let (from, order) = (from.cells::<T>(), routing.order().unwrap_or(&[]));
                to.cells::<T>().iter().zip(order).for_each(|(cell, &synapse)| cell.set(from[synapse as usize].get()));
            });
            *stamp = original.stamp();
        }
        self.is_ahead = filled(false, routing.bundles())?;
        self.routing = Some(Arc::clone(routing));
        Ok(())
    }

    /// Returns whether the copies can take these arrivals, and then counts on it.
    fn take(&mut self, routing: &Arc<Routing>, arriving: &Arriving) -> Result<bool> {
        if !arriving.due.synapses.is_empty() {
            self.drop_all(0);
            return Ok(false);
        }
        if self.routing.is_some() && self.all.iter().any(|copy| copy.original.stamp() != copy.stamp) {
            self.drop_all(0);
        }
        if self.routing.is_none() {
            self.missed = self.missed.saturating_add(arriving.events());
            if self.missed < routing.synapses() / 2 || !self.can_be_made(routing) {
                return Ok(false);
            }
            self.make(routing)?;
        }
        reserve(&mut self.ahead, arriving.due.bundles.len())?;
        let is_new = |bundle: &&u32| !std::mem::replace(&mut self.is_ahead[**bundle as usize], true);
        self.ahead.extend(arriving.due.bundles.iter().filter(is_new));
        Ok(true)
    }
}

pub struct InDeliveryOrder {
    copies: Arc<Mutex<SortedCopies>>,
    on_copies: Statements,
    otherwise: Box<dyn Delivery>,
    routing: Option<Arc<Routing>>,
}

impl InDeliveryOrder {
    pub fn new(copies: Arc<Mutex<SortedCopies>>, on_copies: Statements, otherwise: Box<dyn Delivery>) -> Self {
        Self { copies, on_copies, otherwise, routing: None }
    }
}

impl Delivery for InDeliveryOrder {
    fn reroute(&mut self, routing: &Arc<Routing>) -> Result<()> {
        let mut copies = lock(&self.copies);
        copies.drop_all(usize::MAX);
        if copies.can_be_made(routing) {
            copies.make(routing)?;
        }
        self.routing = Some(Arc::clone(routing));
        self.on_copies.reroute(routing).and_then(|()| self.otherwise.reroute(routing))
    }

    fn deliver(&mut self, arriving: Arriving, pool: &Pool) -> Result<()> {
        match &self.routing {
            Some(routing) if lock(&self.copies).take(routing, &arriving)? => self.on_copies.deliver(arriving, pool),
            _ => self.otherwise.deliver(arriving, pool),
        }
    }

    fn effects(&self) -> Effects {
        self.otherwise.effects()
    }

    fn explain(&self) -> Vec<Note> {
        let note = match self.routing.as_ref().is_some_and(|routing| lock(&self.copies).can_be_made(routing)) {
            true => {
                Note::applies(SortedCopies::PATH, "the variables of synapses that are due together lie side by side")
            }
            false => Note::declined(SortedCopies::PATH, "a writable view of a variable of the synapses is alive"),
        };
        [vec![note], self.otherwise.explain()].concat()
    }
}
