//! The general delivery: a pathway's program runs on each synapse that is due.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use super::arrivals::Arrivals;
use super::{Arriving, Delivery};
use crate::delay::{Due, Routing, Wiring};
use crate::expr::{Elements, Interpreter, Kernel, Program, Subscript, Use};
use crate::ops::add::prefetch_row;
use crate::ops::{Effects, Note};
use crate::storage::{Array, Binding};
use crate::threads::{Part, Pool};
use crate::{Error, Result, with_element, with_targets};

/// A bundle of this length is worth an execution of its own. Shorter ones are collected.
const LONG_BUNDLE: usize = 64;
/// From this length on, a bundle is copied a vector at a time.
const SHORT_BUNDLE: usize = 5;
const COLLECTED: usize = 1024;

pub struct Statements {
    kernel: Kernel,
    effects: Effects,
    by_target: bool,
    reads_targets: bool,
    rising_targets: bool,
    /// The program's arrays that have an entry for each element.
    own: Vec<Binding>,
    /// Whether its elements are positions and not synapses.
    by_position: bool,
}

impl Statements {
    pub fn new(program: &Program, wiring: &Wiring) -> Result<Self> {
        if program.events().is_some() {
            return Err(Error::Value("a pathway cannot emit events".into()));
        }
        let accesses = program.loads().chain(program.stores());
        let own: BTreeSet<_> =
            accesses.filter(|&(_, index)| program.place(index) == Subscript::Own(0)).map(|(array, _)| array).collect();
        Ok(Self {
            kernel: Kernel::new(program, Use::EachStep { elements: wiring.sources.len() })?,
            effects: Effects::of(program),
            by_target: Self::acts_by_target(program, &wiring.targets),
            reads_targets: false,
            rising_targets: true,
            own: own.into_iter().map(|array| Binding::new(program.array(array).clone())).collect(),
            by_position: false,
        })
    }

    /// Whether all that a synapse writes belongs to itself or to its target.
    pub fn acts_by_target(program: &Program, targets: &Array) -> bool {
        let owned = |(array, index)| {
            program.indices_of(array).len() == 1
                && (matches!(program.place(index), Subscript::Own(_)) || program.offset_from(targets, index).is_some())
        };
        !program.needs_one_thread() && program.stores().all(owned)
    }

    /// Lets listed synapses get their targets from the routing, where they stand side by side.
    pub fn with_routed_targets(mut self, wiring: &Wiring) -> Self {
        self.reads_targets = self.kernel.know(&wiring.targets);
        self
    }

    /// For a program that calls no function, and whose own arrays are in the order of delivery. It gets only bundles.
    pub fn by_position(self) -> Self {
        Self { by_position: true, ..self }
    }

    /// Whether the elements of a bundle follow each other.
    fn is_in_order(&self, routing: &Routing) -> bool {
        self.by_position || routing.order().is_none()
    }

    #[inline(always)]
    fn prefetch(&self, routing: &Routing, positions: Range<usize>) {
        if !self.is_in_order(routing) {
            return routing.prefetch(positions);
        }
        for slice in self.own.iter().map(Binding::slice) {
            with_element!(slice.dtype(), T => prefetch_row(slice.cells::<T>(), positions.clone()));
        }
    }

    fn execute(&self, interpreter: &mut Interpreter, arrivals: Arrivals, part: Part) -> Result<()> {
        let (kernel, routing, pieces) = (&self.kernel, arrivals.routing, part.among(arrivals.pieces));
        let execute_listed = |interpreter: &mut Interpreter| {
            let mut list = std::mem::take(&mut interpreter.list);
            let outcome = kernel.execute(interpreter, Elements::List(&list));
            list.clear();
            interpreter.list = list;
            interpreter.known.clear();
            outcome
        };
        for positions in arrivals.rows(&pieces, |row| self.prefetch(routing, row)) {
            if self.is_in_order(routing) && positions.len() >= LONG_BUNDLE {
                execute_listed(interpreter)?;
                kernel.execute(interpreter, Elements::range(positions))?;
                continue;
            }
            for start in positions.clone().step_by(COLLECTED) {
                let positions = start..positions.end.min(start + COLLECTED);
                match self.is_in_order(routing) {
                    true => interpreter.list.extend(positions.start as u32..positions.end as u32),
                    false => routing
                        .list(positions.clone(), &mut interpreter.list)
                        .inspect_err(|_| _ = execute_listed(interpreter))?,
                }
                if self.reads_targets && !self.is_in_order(routing) {
                    with_targets!(routing, target => interpreter.known.extend(positions.map(|position| target(position) as i32)));
                }
                if interpreter.list.len() >= COLLECTED {
                    execute_listed(interpreter)?;
                }
            }
        }
        execute_listed(interpreter)
    }
}

impl Delivery for Statements {
    fn reroute(&mut self, routing: &Arc<Routing>) -> Result<()> {
        self.rising_targets = routing.has_rising_targets();
        self.kernel
            .expect_stretches(self.is_in_order(routing) && routing.synapses() >= SHORT_BUNDLE * routing.bundles());
        Ok(())
    }

    fn deliver(&mut self, mut arriving: Arriving, pool: &Pool) -> Result<()> {
        if !arriving.due.synapses.is_empty() || self.kernel.wants_one_block() {
            let (routing, Due { synapses, bundles }) = (arriving.routing, arriving.due);
            bundles.iter().try_for_each(|&bundle| routing.list(routing.positions(bundle), synapses))?;
            return self.kernel.run_list(synapses);
        }
        let parts = if self.by_target { pool.parts(self.kernel.nanoseconds(2 * arriving.events())) } else { 1 };
        let arrivals = arriving.split(parts, 1)?;
        self.own.iter_mut().for_each(|binding| _ = binding.refresh());
        self.kernel.begin(arrivals.parts)?;
        pool.run(arrivals.parts, |part| self.execute(&mut self.kernel.interpreter(part.index), arrivals, part))
    }

    fn effects(&self) -> Effects {
        self.effects.clone()
    }

    fn explain(&self) -> Vec<Note> {
        let why = match (self.by_target, self.rising_targets) {
            (false, _) => {
                "its statements call a function, or write more than variables of the synapse and of the neuron that \
                 receives the spike"
            }
            (_, false) => "the synapses of a neuron are not sorted by the neuron that receives the spike",
            _ => return Vec::new(),
        };
        vec![Note::declined("threads", why)]
    }
}
