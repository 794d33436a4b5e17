//! Puts off the postsynaptic half of plasticity until the synapse is next used.
//!
//! The synapses of one target lie all over memory, so acting on them at once costs a cache miss for
//! each variable of each. Where that action changes only the synapse itself, it can wait: the spike
//! is logged with the outside values that the program reads, and a row catches up just before its
//! own pathway walks it. Each synapse sees the same operations in the same order, so the bits are the same.
//!
//! Whoever else could notice must `settle` the backlog first; the run loop sees to that.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::arrivals::Arrivals;
use super::deliver::Deliver;
use crate::delay::Routing;
use crate::expr::{Elements, Id, Kernel, Node, Place, Program, Use};
use crate::storage::{Array, Binding, Dtype, Slice, filled, lock, reserve};
use crate::threads::Pool;
use crate::{Result, with_targets};

/// Fewer synapses stay in the cache anyway.
const LEAST_SYNAPSES: usize = 1 << 15;
/// Settling looks at every synapse, which pays if at least one in this many has an event by then.
const PAYS_FROM: usize = 16;
const LONGEST_LOG: usize = 1 << 22;
const CHUNK: usize = 2048;

/// A value from outside the synapse, logged with each spike.
struct Logged {
    node: Id,
    source: Binding,
    offset: i64,
    /// Whether the index of the neuron that spiked is added to the offset.
    at_neuron: bool,
    log: Array,
}

/// One thread's kernel, which acts on `synapses[k]` with the values of the log's `entries[k]`.
struct Applier {
    kernel: Kernel,
    synapses: Slice,
    entries: Slice,
    pending: Vec<[u32; 2]>,
}

/// The log's entries are numbered from 1, and 0 is none.
pub struct Backlog {
    program: Program,
    logged: Vec<Logged>,
    /// Of the pathway by rows, while this run can put off anything.
    rows: Option<Arc<Routing>>,
    /// For each neuron its last entry.
    latest: Vec<u32>,
    /// For each entry the one before it of the same neuron.
    previous: Vec<u32>,
    /// For each run of `rows` the last entry that it has seen.
    seen: Vec<u32>,
    /// Synaptic events since the last settling, and between the two before.
    events: [usize; 2],
    appliers: Vec<Mutex<Applier>>,
}

impl Backlog {
    /// A backlog of `columns` for `rows` to catch up with, if the two are the halves of such a rule.
    pub fn of(rows: &Deliver, columns: &Deliver) -> Option<Self> {
        let (program, options) = (columns.program(), columns.program().options());
        let own = |program: &Program, (array, index)| {
            program.place(index) == Place::Own(0) && program.indices_of(array).len() == 1
        };
        let is_float = |array: usize| matches!(program.array(array).dtype(), Dtype::F64 | Dtype::F32);
        let worthwhile = columns.routing()?.order().is_some() && columns.routing()?.synapses() >= LEAST_SYNAPSES;
        if options.general
            || !(worthwhile || options.force_sharing)
            || !rows.wiring().targets.is(&columns.wiring().sources)
            || program.needs_one_thread()
            || rows.program().has_impure_call()
            || program.live().any(|(_, node)| matches!(node, Node::Random { .. }))
            || !program.stores().all(|store| own(program, store) && is_float(store.0))
            || !rows
                .program()
                .loads()
                .all(|load| own(rows.program(), load) || !program.writes(rows.program().array(load.0)))
        {
            return None;
        }
        let mut logged = Vec::new();
        for (node, load) in program.live() {
            let Node::Load { array, index } = *load else { continue };
            let fixed = program.value(index).filter(|index| index.fract() == 0.0).map(|index| (index as i64, false));
            match fixed.or_else(|| Some((program.offset_from(&columns.wiring().sources, index)?, true))) {
                Some((offset, at_neuron)) => {
                    let (source, log) = (Binding::new(program.array(array).clone()), Array::new(Dtype::F64, 1).ok()?);
                    logged.push(Logged { node, source, offset, at_neuron, log });
                }
                None if program.place(index) != Place::Own(0) && rows.program().writes(program.array(array)) => {
                    return None;
                }
                None => {}
            }
        }
        let (latest, seen, appliers) = Default::default();
        let backlog = Self {
            program: program.clone(),
            logged,
            rows: None,
            latest,
            previous: vec![0],
            seen,
            events: [0; 2],
            appliers,
        };
        let deferred = backlog.deferred().ok()?.0;
        let in_order = |store: (usize, Id)| own(rows.program(), store) || !deferred.uses(rows.program().array(store.0));
        (rows.program().stores().all(in_order) && rows.program().outputs().len() == rows.program().stores().count())
            .then_some(backlog)
    }

    /// The program as it runs later, and its two tables of synapses and of entries.
    pub fn deferred(&self) -> Result<(Program, [Array; 2])> {
        let tables = [Array::new(Dtype::I32, CHUNK)?, Array::new(Dtype::I32, CHUNK)?];
        let mut program = self.program.blank();
        let lane = program.element();
        let [synapse, entry] = [&tables[0], &tables[1]].map(|table| program.load(table, lane));
        program.adopt_whole(&self.program, |program, id, _| {
            match self.logged.iter().find(|logged| logged.node == id) {
                Some(logged) => Some(program.load(&logged.log, entry)),
                None => (*self.program.node(id) == Node::Element).then_some(synapse),
            }
        });
        Ok((program, tables))
    }

    /// At the start of a run, with nothing logged.
    pub fn start(&mut self, rows: &Deliver, columns: &Deliver) {
        let usable = columns.routing().is_some_and(|routing| routing.has_one_delay());
        self.rows = rows.routing().filter(|_| usable).cloned();
    }

    /// Logs the spikes that are due, or returns false if they had better act now.
    pub(super) fn defer(&mut self, neurons: &[u32], events: usize, pool: &Pool) -> Result<bool> {
        let Some(rows) = &self.rows else { return Ok(false) };
        self.events[0] += events;
        if self.events[0].max(self.events[1]) * PAYS_FROM < rows.synapses() && !self.program.options().force_sharing {
            return Ok(false);
        }
        if self.latest.len() != rows.span() || self.seen.len() != rows.runs() {
            (self.latest, self.seen) = (filled(0, rows.span())?, filled(0, rows.runs())?);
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
        Ok(true)
    }

    pub fn is_empty(&self) -> bool {
        self.previous.len() == 1
    }

    fn begin(&mut self, parts: usize) -> Result<()> {
        while self.appliers.len() < parts {
            let (program, [synapses, entries]) = self.deferred()?;
            let kernel = Kernel::new(&program, Use::EachStep { elements: CHUNK })?;
            let (synapses, entries) = (synapses.slice(), entries.slice());
            self.appliers.push(Mutex::new(Applier { kernel, synapses, entries, pending: Vec::new() }));
        }
        self.appliers[..parts].iter().try_for_each(|applier| lock(applier).kernel.begin(1))
    }

    /// Brings the arriving runs up to date.
    pub(super) fn catch_up(&mut self, arrivals: Arrivals, pool: &Pool) -> Result<()> {
        self.begin(arrivals.parts)?;
        pool.run(arrivals.parts, |part| {
            let applier = &mut *lock(&self.appliers[part.index]);
            arrivals.runs.iter().try_for_each(|&run| {
                self.apply(applier, arrivals.routing, run, arrivals.positions(run, &part.among(arrivals.pieces)))
            })
        })?;
        arrivals.runs.iter().for_each(|&run| self.seen[run as usize] = self.previous.len() as u32 - 1);
        Ok(())
    }

    /// Brings all synapses up to date, and empties the log.
    #[inline]
    pub fn settle(&mut self, pool: &Pool) -> Result<()> {
        self.events = [0, self.events[0]];
        if self.is_empty() { Ok(()) } else { self.apply_all(pool) }
    }

    fn apply_all(&mut self, pool: &Pool) -> Result<()> {
        let rows = self.rows.clone().expect("only a backlog with rows logs");
        let parts = pool.parts(rows.synapses());
        let outcome = self.begin(parts).and_then(|()| {
            pool.run(parts, |part| {
                let applier = &mut *lock(&self.appliers[part.index]);
                part.among(rows.runs())
                    .try_for_each(|run| self.apply(applier, &rows, run as u32, rows.positions(run as u32)))
            })
        });
        self.previous.truncate(1);
        self.latest.fill(0);
        self.seen.fill(0);
        outcome
    }

    fn apply(&self, applier: &mut Applier, rows: &Routing, run: u32, positions: Range<usize>) -> Result<()> {
        let Applier { kernel, synapses, entries, pending } = applier;
        let seen = self.seen[run as usize];
        let found = with_targets!(rows, target => self.unseen(pending, target, positions.clone(), seen)?);
        if rows.order().is_none() && found >= positions.len() / 8 {
            kernel.prefetch_stored(positions);
        }
        let (synapses, entries, mut worker) = (synapses.cells::<i32>(), entries.cells::<i32>(), kernel.worker(0));
        // From the end, since each synapse's newest entry was found first.
        for chunk in pending[..found].rchunks(CHUNK) {
            for ((&[position, entry], synapse), number) in chunk.iter().rev().zip(synapses).zip(entries) {
                synapse.set(rows.order().map_or(position, |order| order[position as usize]) as i32);
                number.set(entry as i32);
            }
            kernel.execute(&mut worker, Elements::range(0..chunk.len()))?;
        }
        Ok(())
    }

    /// Lists positions with their entries after `seen`: each one's newest, then each one's second, and so on.
    /// Whether there is another cannot be predicted, so each is written and only the count depends on it.
    fn unseen(
        &self,
        list: &mut Vec<[u32; 2]>,
        target: impl Fn(usize) -> usize,
        positions: Range<usize>,
        seen: u32,
    ) -> Result<usize> {
        fn make_room(list: &mut Vec<[u32; 2]>, len: usize) -> Result<()> {
            reserve(list, len.saturating_sub(list.len())).map(|()| list.resize(len.max(list.len()), [0; 2]))
        }
        make_room(list, positions.len())?;
        let (mut done, mut found) = (0, 0);
        for position in positions {
            let entry = self.latest.get(target(position)).copied().unwrap_or(0);
            list[found] = [position as u32, entry];
            found += usize::from(entry > seen);
        }
        while done < found {
            make_room(list, 2 * found - done)?;
            let (earlier, later) = list.split_at_mut(found);
            let mut more = 0;
            for &[position, entry] in &earlier[done..] {
                later[more] = [position, self.previous[entry as usize]];
                more += usize::from(self.previous[entry as usize] > seen);
            }
            (done, found) = (found, found + more);
        }
        Ok(found)
    }
}
