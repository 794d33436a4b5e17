//! Lazy STDP: a postsynaptic spike is logged, and its weight updates are applied at the next presynaptic spike,
//! or before anything reads the weights.
//!
//! The synapses of one target lie all over memory, so acting on them at once costs a cache miss for
//! each variable of each. Where that action changes only the synapse itself, it can wait: the spike
//! is logged with the outside values that the program reads, and a row catches up just before its
//! own pathway walks it. Each synapse sees the same operations in the same order, so the bits are the same.
//!
//! Whoever else could notice must `settle` the log first; the planner sees to that.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::arrivals::Arrivals;
use super::logged_spikes::{Applier, Unseen};
use super::{Arriving, Delivery};
use crate::Result;
use crate::delay::Routing;
use crate::expr::{Id, Program};
use crate::ops::{Effects, Note};
use crate::storage::{Array, Binding, Dtype, filled, lock, reserve};
use crate::threads::Pool;

/// Settling looks at every synapse, which pays if at least one in this many has an event by then.
const PAYS_FROM: usize = 16;
const LONGEST_LOG: usize = 1 << 22;

/// A value from outside the synapse, logged with each spike.
pub struct Logged {
    node: Id,
    source: Binding,
    offset: i64,
    /// Whether the index of the neuron that spiked is added to the offset.
    at_neuron: bool,
    log: Array,
}

impl Logged {
    /// The load `node` of the program, which reads `source` at an offset.
    pub fn new(node: Id, source: &Array, offset: i64, at_neuron: bool) -> Result<Self> {
        Ok(Self { node, source: Binding::new(source.clone()), offset, at_neuron, log: Array::new(Dtype::F64, 1)? })
    }
}

/// The log's entries are numbered from 1, and 0 is none.
pub struct SpikeLog {
    program: Program,
    logged: Vec<Logged>,
    /// Whether to log even where that does not pay.
    always: bool,
    /// The steps whose spikes were logged, and those whose spikes acted at once.
    steps: [u64; 2],
    /// Of the presynaptic pathway.
    rows: Option<Arc<Routing>>,
    /// For each neuron its last entry.
    latest: Vec<u32>,
    /// For each entry the one before it of the same neuron.
    previous: Vec<u32>,
    /// For each bundle of `rows` the last entry that it has seen.
    seen: Vec<u32>,
    /// Synaptic events since the last settling, and between the two before.
    events: [usize; 2],
    appliers: Vec<Mutex<Applier>>,
}

impl SpikeLog {
    pub const PATH: &str = "lazy STDP";

    /// For a postsynaptic program that writes only to its synapse, and whose other changing loads are `logged`.
    pub fn new(program: Program, logged: Vec<Logged>, always: bool) -> Self {
        let (latest, seen, appliers) = Default::default();
        let (steps, events) = Default::default();
        Self { program, logged, always, steps, rows: None, latest, previous: vec![0], seen, events, appliers }
    }

    /// Those of the work that is put off.
    pub fn effects(&self) -> Result<Effects> {
        Ok(self.applier()?.effects())
    }

    /// Logs the spikes that are due, or returns false if they had better act now.
    fn defer(&mut self, neurons: &[u32], events: usize, pool: &Pool) -> Result<bool> {
        let Some(rows) = &self.rows else { return Ok(false) };
        self.events[0] += events;
        if self.events[0].max(self.events[1]) * PAYS_FROM < rows.synapses() && !self.always {
            self.steps[1] += 1;
            return Ok(false);
        }
        if self.latest.len() != rows.span() || self.seen.len() != rows.bundles() {
            (self.latest, self.seen) = (filled(0, rows.span())?, filled(0, rows.bundles())?);
        }
        if self.previous.len() > LONGEST_LOG {
            self.settle(pool)?;
        }
        reserve(&mut self.previous, neurons.len())?;
        for Logged { source, offset, at_neuron, log, .. } in &mut self.logged {
            let source = source.refresh();
            let value = |&neuron: &u32| {
                source.get(offset.saturating_add(i64::from(if *at_neuron { neuron } else { 0 })) as usize)
            };
            // An earlier error may have left values that belong to no entry.
            log.resize(self.previous.len())?;
            log.extend(&neurons.iter().map(value).collect::<Result<Vec<_>>>()?)?;
        }
        for &neuron in neurons {
            let entry = self.previous.len() as u32;
            self.previous.push(std::mem::replace(&mut self.latest[neuron as usize], entry));
        }
        self.steps[0] += 1;
        Ok(true)
    }

    fn is_empty(&self) -> bool {
        self.previous.len() == 1
    }

    fn begin(&mut self, parts: usize) -> Result<()> {
        while self.appliers.len() < parts {
            self.appliers.push(Mutex::new(self.applier()?));
        }
        self.appliers[..parts].iter().try_for_each(|applier| lock(applier).begin())
    }

    /// Brings the arriving bundles up to date.
    fn catch_up(&mut self, arrivals: Arrivals, pool: &Pool) -> Result<()> {
        self.begin(arrivals.parts)?;
        pool.run(arrivals.parts, |part| {
            let applier = &mut *lock(&self.appliers[part.index]);
            let row = |bundle: u32| arrivals.positions(bundle, &part.among(arrivals.pieces));
            applier.prefetch(arrivals.routing, row(arrivals.bundles[0]));
            for (number, &bundle) in arrivals.bundles.iter().enumerate() {
                if let Some(&next) = arrivals.bundles.get(number + 1) {
                    applier.prefetch(arrivals.routing, row(next));
                }
                self.apply(applier, arrivals.routing, bundle, row(bundle))?;
            }
            Ok(())
        })?;
        arrivals.bundles.iter().for_each(|&bundle| self.seen[bundle as usize] = self.previous.len() as u32 - 1);
        Ok(())
    }

    /// Brings all synapses up to date, and empties the log.
    #[inline]
    pub fn settle(&mut self, pool: &Pool) -> Result<()> {
        self.events = [0, self.events[0]];
        if self.is_empty() { Ok(()) } else { self.apply_all(pool) }
    }

    fn apply_all(&mut self, pool: &Pool) -> Result<()> {
        let rows = self.rows.clone().expect("nothing is logged without rows");
        let parts = pool.parts(rows.synapses());
        let outcome = self.begin(parts).and_then(|()| {
            pool.run(parts, |part| {
                let applier = &mut *lock(&self.appliers[part.index]);
                part.among(rows.bundles())
                    .try_for_each(|bundle| self.apply(applier, &rows, bundle as u32, rows.positions(bundle as u32)))
            })
        });
        self.previous.truncate(1);
        self.latest.fill(0);
        self.seen.fill(0);
        outcome
    }

    fn apply(&self, applier: &mut Applier, rows: &Routing, bundle: u32, positions: Range<usize>) -> Result<()> {
        let unseen = Unseen { latest: &self.latest, previous: &self.previous, seen: self.seen[bundle as usize] };
        applier.apply(unseen, rows, positions)
    }

    fn applier(&self) -> Result<Applier> {
        Applier::new(&self.program, &Vec::from_iter(self.logged.iter().map(|logged| (logged.node, logged.log.clone()))))
    }
}

/// The presynaptic side, whose synapses catch up with the log before they act.
pub struct CatchUp {
    pub log: Arc<Mutex<SpikeLog>>,
    pub then: Box<dyn Delivery>,
}

impl Delivery for CatchUp {
    fn reroute(&mut self, routing: &Arc<Routing>) -> Result<()> {
        lock(&self.log).rows = Some(Arc::clone(routing));
        self.then.reroute(routing)
    }

    fn deliver(&mut self, mut arriving: Arriving, pool: &Pool) -> Result<()> {
        let mut log = lock(&self.log);
        if !arriving.due.synapses.is_empty() {
            log.settle(pool)?;
        } else if !log.is_empty() {
            log.catch_up(arriving.split(pool.parts(10 * arriving.events()), 1)?, pool)?;
        }
        self.then.deliver(arriving, pool)
    }

    fn effects(&self) -> Effects {
        self.then.effects().and(Effects::of(&lock(&self.log).program))
    }

    fn explain(&self) -> Vec<Note> {
        self.then.explain()
    }
}

/// The postsynaptic side, which logs its spikes. It has one delay, so a bundle's number is its neuron's.
pub struct Defer {
    pub log: Arc<Mutex<SpikeLog>>,
    pub otherwise: Box<dyn Delivery>,
}

impl Delivery for Defer {
    fn reroute(&mut self, routing: &Arc<Routing>) -> Result<()> {
        self.otherwise.reroute(routing)
    }

    fn deliver(&mut self, arriving: Arriving, pool: &Pool) -> Result<()> {
        let mut log = lock(&self.log);
        if !arriving.due.synapses.is_empty() {
            log.settle(pool)?;
        } else if log.defer(&arriving.due.bundles, arriving.events(), pool)? {
            return Ok(());
        }
        self.otherwise.deliver(arriving, pool)
    }

    fn effects(&self) -> Effects {
        self.otherwise.effects()
    }

    fn explain(&self) -> Vec<Note> {
        vec![match lock(&self.log).steps {
            [0, at_once] if at_once > 0 => Note::declined(
                SpikeLog::PATH,
                "so far too few spikes came between two looks at the synapses, by Python or a monitor",
            ),
            _ => Note::applies(
                SpikeLog::PATH,
                "a spike is logged, and its updates are applied at the synapse's next spike from the other side, \
                 or before anything reads them",
            ),
        }]
    }
}
