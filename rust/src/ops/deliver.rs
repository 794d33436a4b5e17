//! A pathway: spikes enter its queue, and its program runs on the synapses that are due.

use std::ops::Range;
use std::sync::Arc;

use super::increments::Increments;
use super::{Flow, Operation};
use crate::delay::{Due, Routing, SpikeQueue, Wiring};
use crate::events::Source;
use crate::expr::{Elements, Kernel, Place, Program, Use, Worker};
use crate::storage::Dtype;
use crate::threads::Pool;
use crate::{Error, Result};

/// A run of this length is worth an execution of its own. Shorter ones are collected.
const LONG_RUN: usize = 64;
const COLLECTED: usize = 1024;

/// The runs that arrive in one step, split among threads by target.
#[derive(Clone, Copy)]
pub struct Arrivals<'a> {
    pub routing: &'a Routing,
    pub runs: &'a [u32],
    pub parts: usize,
    starts: &'a [u32],
}

impl Arrivals<'_> {
    #[inline(always)]
    pub fn positions(self, run: u32, part: usize) -> Range<usize> {
        let piece = run as usize * self.parts + part;
        self.starts[piece] as usize..self.starts[piece + 1] as usize
    }
}

pub struct Deliver {
    program: Program,
    kernel: Kernel,
    /// Whether all that a synapse writes belongs to itself or to its target.
    by_target: bool,
    queue: SpikeQueue,
    spikes: Source,
    wiring: Wiring,
    routed: Option<Routed>,
    due: Due,
}

/// What depends on the routing.
struct Routed {
    routing: Arc<Routing>,
    increments: Option<Increments>,
    /// `Routing::split` for the numbers of parts that were used.
    splits: Vec<(usize, Vec<u32>)>,
}

impl Deliver {
    pub fn new(program: Program, queue: SpikeQueue, spikes: Source, wiring: Wiring) -> Result<Self> {
        wiring.sources.expect(Dtype::I32, "sources")?;
        wiring.targets.expect(Dtype::I32, "targets")?;
        wiring.delays.expect(Dtype::F64, "delays")?;
        if !(wiring.dt > 0.0 && wiring.dt.is_finite()) || wiring.source_count != spikes.size() {
            return Err(Error::Value("a pathway needs a positive dt, and a source for each of its spikes".into()));
        }
        if program.events().is_some() {
            return Err(Error::Value("a pathway cannot emit events".into()));
        }
        let owned = |(array, index)| {
            program.indices_of(array).len() == 1
                && (matches!(program.place(index), Place::Own(_))
                    || program.offset_from(&wiring.targets, index).is_some())
        };
        let by_target = !program.needs_one_thread() && program.stores().all(owned);
        let kernel = Kernel::new(&program, Use::EachStep { elements: wiring.sources.len() })?;
        Ok(Self { program, kernel, by_target, queue, spikes, wiring, routed: None, due: Due::default() })
    }
}

impl Operation for Deliver {
    fn prepare(&mut self) -> Result<()> {
        if self.routed.as_ref().is_some_and(|routed| routed.routing.fits(&self.wiring)) {
            return Ok(());
        }
        self.routed = None;
        let mut queue = self.queue.claim()?;
        let routing = match queue.routing().filter(|routing| routing.fits(&self.wiring)) {
            Some(routing) => Arc::clone(routing),
            None => Arc::new(Routing::new(&self.wiring)?),
        };
        queue.route_by(&routing)?;
        let mut increments = Increments::of(&self.program, &self.wiring.targets)?;
        if let Some(increments) = &mut increments {
            increments.ready(&routing, 0)?;
        }
        self.routed = Some(Routed { routing, increments, splits: Vec::new() });
        Ok(())
    }

    fn run(&mut self, pool: &Pool) -> Result<Flow> {
        if self.routed.is_none() {
            self.prepare()?;
        }
        let Routed { routing, increments, splits } = self.routed.as_mut().expect("it was prepared");
        {
            let mut queue = self.queue.claim()?;
            queue.route_by(routing)?;
            queue.advance(self.spikes.read(), &mut self.due)?;
        }
        let Due { synapses, runs } = &mut self.due;
        if synapses.is_empty() && runs.is_empty() {
            return Ok(Flow::Continue);
        }
        if !synapses.is_empty() || self.kernel.wants_one_block() {
            runs.iter().try_for_each(|&run| routing.list(routing.positions(run), synapses))?;
            return self.kernel.run_list(synapses).map(|()| Flow::Continue);
        }
        // An estimate, since the length of each run is a cache miss of its own.
        let events = runs.len() * routing.positions(runs[0]).len().max(routing.synapses() / routing.runs());
        let quick = match increments {
            Some(increments) => increments.ready(routing, events)?.then_some(increments),
            None => None,
        };
        let nanoseconds = if quick.is_some() { events + 20 * runs.len() } else { self.kernel.nanoseconds(2 * events) };
        let parts = if self.by_target && routing.has_rising_targets() { pool.parts(nanoseconds) } else { 1 };
        if parts > 1 && splits.iter().all(|(known, _)| *known != parts) {
            splits.push((parts, routing.split(parts)?));
        }
        let starts = splits.iter().find(|(known, _)| *known == parts).map_or(routing.starts(), |(_, starts)| starts);
        let arrivals = Arrivals { routing, runs, parts, starts };
        if let Some(increments) = quick {
            increments.add(arrivals, events, pool)?;
        } else {
            self.kernel.begin(parts)?;
            let kernel = &self.kernel;
            pool.run(parts, |part| execute(kernel, &mut kernel.worker(part), arrivals, part))?;
        }
        Ok(Flow::Continue)
    }
}

fn execute(kernel: &Kernel, worker: &mut Worker, arrivals: Arrivals, part: usize) -> Result<()> {
    let mut list = std::mem::take(&mut worker.list);
    for &run in arrivals.runs {
        let positions = arrivals.positions(run, part);
        if positions.len() >= LONG_RUN || list.len() >= COLLECTED {
            kernel.execute(worker, Elements::List(&list))?;
            list.clear();
        }
        match arrivals.routing.order() {
            _ if positions.len() < LONG_RUN => arrivals.routing.list(positions, &mut list)?,
            Some(order) => kernel.execute(worker, Elements::List(&order[positions]))?,
            None => kernel.execute(worker, Elements::range(positions))?,
        }
    }
    kernel.execute(worker, Elements::List(&list))?;
    list.clear();
    worker.list = list;
    Ok(())
}
