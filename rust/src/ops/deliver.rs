//! A pathway: spikes enter its queue, and its program runs on the synapses that are due.

use std::sync::Arc;

use super::arrivals::{Arrivals, Splits};
use super::increments::Increments;
use super::{Backlog, Flow, Operation};
use crate::delay::{Due, Routing, SpikeQueue, Wiring};
use crate::events::Source;
use crate::expr::{Elements, Kernel, Place, Program, Use, Worker};

use crate::storage::Dtype;
use crate::threads::{Part, Pool};
use crate::{Error, Result, with_targets};

/// A run of this length is worth an execution of its own. Shorter ones are collected.
const LONG_RUN: usize = 64;
const COLLECTED: usize = 1024;

/// Adding to this many targets at a time keeps them in L1, which pays if a run has this many in each such tile.
const TILE: usize = 2560;
const LEAST_PER_TILE: usize = 48;

/// A pathway's side of a backlog.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Rows,
    Columns,
}

pub struct Deliver {
    program: Program,
    kernel: Kernel,
    /// Whether all that a synapse writes belongs to itself or to its target.
    by_target: bool,
    reads_targets: bool,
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
    splits: Splits,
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
        let mut kernel = Kernel::new(&program, Use::EachStep { elements: wiring.sources.len() })?;
        let reads_targets = !program.options().general && kernel.know(&wiring.targets);
        Ok(Self { program, kernel, by_target, reads_targets, queue, spikes, wiring, routed: None, due: Due::default() })
    }

    pub(super) fn program(&self) -> &Program {
        &self.program
    }

    pub(super) fn wiring(&self) -> &Wiring {
        &self.wiring
    }

    /// There is one once the pathway is prepared.
    pub(super) fn routing(&self) -> Option<&Arc<Routing>> {
        self.routed.as_ref().map(|routed| &routed.routing)
    }

    /// One step, as one side of a backlog or alone.
    pub fn run_with(&mut self, backlog: Option<(&mut Backlog, Role)>, pool: &Pool) -> Result<()> {
        if self.routed.is_none() {
            self.prepare()?;
        }
        let Routed { routing, increments, splits } = self.routed.as_mut().expect("it was prepared");
        if self.spikes.events().is_empty() && self.queue.is_idle() {
            return Ok(());
        }
        {
            let mut queue = self.queue.claim()?;
            queue.route_by(routing)?;
            queue.advance(self.spikes.read(), &mut self.due)?;
        }
        let Due { synapses, runs } = &mut self.due;
        if synapses.is_empty() && runs.is_empty() {
            return Ok(());
        }
        if !synapses.is_empty() || self.kernel.wants_one_block() {
            backlog.map_or(Ok(()), |(backlog, _)| backlog.settle(pool))?;
            runs.iter().try_for_each(|&run| routing.list(routing.positions(run), synapses))?;
            return self.kernel.run_list(synapses);
        }
        // An estimate, since the length of each run is a cache miss of its own.
        let usual = routing.synapses() / routing.runs();
        let events = runs.len() * routing.positions(runs[0]).len().max(usual);
        if let Some((backlog, role)) = backlog {
            if role == Role::Columns && backlog.defer(runs, events, pool)? {
                return Ok(());
            }
            if role == Role::Rows && !backlog.is_empty() {
                backlog.catch_up(splits.arrivals(routing, runs, pool.parts(10 * events), 1)?, pool)?;
            }
        }
        if let Some(increments) = increments
            && increments.ready(routing, events)?
        {
            let (parts, dense) = (pool.parts(events + 20 * runs.len()), events >= routing.span() / 2);
            let tiles = routing.span().div_ceil(TILE);
            let tiles = if dense && usual >= tiles * LEAST_PER_TILE { tiles } else { 1 };
            return increments.add(splits.arrivals(routing, runs, parts, tiles)?, tiles, dense, pool);
        }
        let parts = if self.by_target { pool.parts(self.kernel.nanoseconds(2 * events)) } else { 1 };
        let arrivals = splits.arrivals(routing, runs, parts, 1)?;
        self.kernel.begin(arrivals.parts)?;
        pool.run(arrivals.parts, |part| {
            execute(&self.kernel, &mut self.kernel.worker(part.index), arrivals, part, self.reads_targets)
        })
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
        self.routed = Some(Routed { routing, increments, splits: Splits::default() });
        Ok(())
    }

    fn run(&mut self, pool: &Pool) -> Result<Flow> {
        self.run_with(None, pool).map(|()| Flow::Continue)
    }

    fn as_pathway(&self) -> Option<&Deliver> {
        Some(self)
    }

    fn as_pathway_mut(&mut self) -> Option<&mut Deliver> {
        Some(self)
    }

    fn commutes_with(&self, program: &Program) -> bool {
        self.program.commutes_with(program)
    }
}

/// With `reads_targets`, listed synapses get theirs from the routing, where they stand side by side.
fn execute(kernel: &Kernel, worker: &mut Worker, arrivals: Arrivals, part: Part, reads_targets: bool) -> Result<()> {
    let (routing, pieces) = (arrivals.routing, part.among(arrivals.pieces));
    let execute_listed = |worker: &mut Worker| {
        let mut list = std::mem::take(&mut worker.list);
        let outcome = kernel.execute(worker, Elements::List(&list));
        list.clear();
        worker.list = list;
        worker.known.clear();
        outcome
    };
    for positions in arrivals.rows(&pieces, |row| routing.prefetch(row)) {
        if routing.order().is_none() && positions.len() >= LONG_RUN {
            execute_listed(worker)?;
            kernel.execute(worker, Elements::range(positions))?;
            continue;
        }
        for start in positions.clone().step_by(COLLECTED) {
            let positions = start..positions.end.min(start + COLLECTED);
            routing.list(positions.clone(), &mut worker.list).inspect_err(|_| _ = execute_listed(worker))?;
            if reads_targets {
                with_targets!(routing, target => worker.known.extend(positions.map(|position| target(position) as i32)));
            }
            if worker.list.len() >= COLLECTED {
                execute_listed(worker)?;
            }
        }
    }
    execute_listed(worker)
}
