//! The fast path for pathways that only add to their targets: `x_post += w`, `x_post -= 2*mV` and the like.

use std::sync::Arc;

use super::adding::{Addition, Load};
use super::arrivals::{Arrivals, Grid};
use super::{Arriving, Delivery, Statements};
use crate::Result;
use crate::delay::Routing;
use crate::expr::Kernel;
use crate::ops::add::{Amounts, Destination};
use crate::ops::derived::Derived;
use crate::ops::{Effects, Note};
use crate::storage::{Array, Binding, Shared, Slice};
use crate::threads::Pool;

/// Adding to this many targets at a time keeps them in L1, which pays if a bundle has this many in each such tile.
const TILE: usize = 2560;
const LEAST_PER_TILE: usize = 48;

/// A weight in the form that is quickest to read while it stays as it is.
enum Form {
    Same(f64),
    Sorted(Slice),
    Itself,
}

/// The weights of one increment, for whoever adds them in its place.
pub enum Weights {
    None,
    Same(f64),
    /// For each position.
    Each(Slice),
}

struct Weight {
    binding: Binding,
    form: Derived<Form>,
}

/// `destination[target + offset] += weight * factor`, where `open[target + its offset]`.
pub struct Increment {
    destination: (Binding, usize),
    open: Option<(Binding, usize)>,
    weight: Option<Weight>,
    subtracts: bool,
}

/// All the increments of a pathway.
pub struct Adder {
    all: Vec<Increment>,
    /// Computes each increment's factor.
    factors: Kernel,
    /// Whether all weights were in the order of delivery when it last looked.
    in_order: bool,
}

pub struct Increments {
    adder: Adder,
    otherwise: Statements,
}

impl Increment {
    /// The destination and its condition each come with an offset. Nothing of the pathway writes `open` or `weight`.
    pub fn new(
        destination: (Array, usize),
        open: Option<(Array, usize)>,
        weight: Option<Array>,
        subtracts: bool,
    ) -> Self {
        let bound = |(array, offset)| (Binding::new(array), offset);
        let weight = weight.map(|array| Weight { binding: Binding::new(array.clone()), form: Derived::new([array]) });
        Self { destination: bound(destination), open: open.map(bound), weight, subtracts }
    }

    fn destination(&self) -> Destination<'_> {
        fn from<T: crate::storage::Element>((binding, offset): &(Binding, usize)) -> &[Shared<T>] {
            binding.slice().cells().get(*offset..).unwrap_or(&[])
        }
        Destination { values: from(&self.destination), open: self.open.as_ref().map(from) }
    }

    /// For all positions.
    fn amounts(&self, factor: f64) -> Amounts<'_> {
        let factor = if self.subtracts { -factor } else { factor };
        let Some(weight) = &self.weight else { return Amounts::Same(factor) };
        match weight.form.get() {
            Some(Form::Same(weight)) => Amounts::Same(weight * factor),
            Some(Form::Sorted(copy)) => Amounts::Each(copy.cells(), factor),
            Some(Form::Itself) | None => Amounts::Each(weight.binding.slice().cells(), factor),
        }
    }
}

impl Adder {
    /// `factors` watches the factor of each increment.
    pub fn new(all: Vec<Increment>, factors: Kernel) -> Self {
        Self { all, factors, in_order: false }
    }

    /// That of the destinations, if they all have the same.
    pub fn grid(&self) -> Option<Grid> {
        let mut grids = self
            .all
            .iter()
            .map(|Increment { destination: (values, offset), .. }| Grid { len: values.array().len(), offset: *offset });
        grids.next().filter(|first| grids.all(|grid| grid == *first))
    }

    pub(super) fn reroute(&mut self, routing: &Routing) -> Result<()> {
        self.all.iter_mut().filter_map(|increment| increment.weight.as_mut()).for_each(|weight| weight.form.reset());
        self.ready(routing, 0).map(drop)
    }

    /// Brings the weights up to date, and returns whether there are enough of them.
    fn ready(&mut self, routing: &Routing, events: usize) -> Result<bool> {
        let (mut ready, mut in_order) = (true, true);
        for Weight { binding, form } in self.all.iter_mut().filter_map(|increment| increment.weight.as_mut()) {
            let array = binding.array();
            form.update(events, routing.synapses(), || {
                if let Some(sorted) = routing.packed_weights(array) {
                    return Ok(Form::Sorted(sorted));
                }
                Ok(match (array.len() >= routing.synapses()).then(|| array.single_value()) {
                    Some(Some(value)) => Form::Same(value),
                    Some(None) => routing.sorted_weights(array)?.map_or(Form::Itself, Form::Sorted),
                    None => Form::Itself,
                })
            })?;
            if let Some(Form::Itself) | None = form.get() {
                ready &= binding.refresh().len() >= routing.synapses();
                in_order &= routing.order().is_none();
            }
        }
        self.in_order = in_order;
        Ok(ready)
    }

    /// Reads all that `add` needs, if it can take these bundles.
    #[inline]
    pub(super) fn begin(&mut self, arriving: &Arriving) -> Result<Option<Load>> {
        let (events, span) = (arriving.events(), arriving.routing.span());
        if !self.ready(arriving.routing, events)? {
            return Ok(None);
        }
        self.factors.begin(1)?;
        for Increment { destination, open, .. } in &mut self.all {
            destination.0.refresh();
            destination.0.array().touch();
            open.iter_mut().for_each(|(open, _)| _ = open.refresh());
        }
        let (dense, tiles) = (events >= span / 2, span.div_ceil(TILE));
        let tiles = if dense && arriving.usual_bundle() >= tiles * LEAST_PER_TILE { tiles } else { 1 };
        Ok(Some(Load { nanoseconds: events + 20 * arriving.due.bundles.len(), tiles, dense }))
    }

    /// After `begin`, what each increment has to do.
    #[inline]
    pub(super) fn additions<'a>(&'a self, arrivals: Arrivals<'a>, load: Load) -> impl Iterator<Item = Addition<'a>> {
        self.all.iter().enumerate().map(move |(number, increment)| Addition {
            destination: increment.destination(),
            amounts: increment.amounts(self.factors.uniform(number)),
            in_order: self.in_order || increment.weight.as_ref().is_none_or(|weight| weight.form.get().is_some()),
            arrivals,
            load,
        })
    }

    pub(super) fn explain(&self) -> Note {
        let how = match self.in_order {
            true => "a loop of its own adds the weights to the targets",
            false => {
                "a loop of its own adds the weights to the targets, but must look each one up: they have just changed, \
                 or a writable view of them is alive"
            }
        };
        Note::applies(Increments::PATH, how)
    }
}

impl Increments {
    pub const PATH: &str = "direct addition";

    pub fn new(adder: Adder, otherwise: Statements) -> Self {
        Self { adder, otherwise }
    }
}

impl Delivery for Increments {
    fn reroute(&mut self, routing: &Arc<Routing>) -> Result<()> {
        self.adder.reroute(routing).and_then(|()| self.otherwise.reroute(routing))
    }

    fn deliver(&mut self, mut arriving: Arriving, pool: &Pool) -> Result<()> {
        if arriving.due.synapses.is_empty()
            && let Some(load) = self.adder.begin(&arriving)?
        {
            let arrivals = arriving.split(pool.parts(load.nanoseconds), load.tiles)?;
            return pool
                .run(arrivals.parts, |part| self.adder.additions(arrivals, load).try_for_each(|one| one.add(part)));
        }
        self.otherwise.deliver(arriving, pool)
    }

    fn splits_ahead(&self) -> bool {
        true
    }

    fn weights(&mut self, routing: &Routing) -> Result<Option<Vec<Weights>>> {
        let weights = |weight: &Weight| match weight.form.get() {
            Some(&Form::Same(weight)) => Weights::Same(weight),
            Some(Form::Sorted(copy)) => Weights::Each(copy.clone()),
            Some(Form::Itself) | None => Weights::Each(weight.binding.slice().clone()),
        };
        let is_ready = self.adder.ready(routing, 0)? && self.adder.in_order;
        Ok(is_ready
            .then(|| self.adder.all.iter().map(|one| one.weight.as_ref().map_or(Weights::None, weights)).collect()))
    }

    fn effects(&self) -> Effects {
        self.otherwise.effects()
    }

    fn explain(&self) -> Vec<Note> {
        vec![self.adder.explain()]
    }
}
