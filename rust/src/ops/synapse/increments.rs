//! The fast path for pathways that only add to their targets: `x_post += w`, `x_post -= 2*mV` and the like.

use std::ops::Range;
use std::sync::Arc;

use super::arrivals::Arrivals;
use super::{Arriving, Delivery, Statements};
use crate::Result;
use crate::delay::{Routing, Targets};
use crate::expr::Kernel;
use crate::ops::add::{Amounts, Destination, prefetch_row};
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

pub struct Increments {
    all: Vec<Increment>,
    /// Computes each increment's factor.
    factors: Kernel,
    otherwise: Statements,
    /// What `ready` last found.
    was_ready: bool,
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

impl Increments {
    pub const PATH: &str = "direct addition";

    /// `factors` watches the factor of each increment.
    pub fn new(all: Vec<Increment>, factors: Kernel, otherwise: Statements) -> Self {
        Self { all, factors, otherwise, was_ready: false }
    }

    /// Whether `add` can deliver now: weights that keep changing cannot be read in another order than their own.
    fn ready(&mut self, routing: &Routing, events: usize) -> Result<bool> {
        let mut ready = true;
        for Weight { binding, form } in self.all.iter_mut().filter_map(|increment| increment.weight.as_mut()) {
            let array = binding.array();
            form.update(events, routing.synapses(), || {
                Ok(match (array.len() >= routing.synapses()).then(|| array.single_value()) {
                    Some(Some(value)) => Form::Same(value),
                    Some(None) => match routing.order() {
                        Some(order) => Form::Sorted(array.slice().picked::<f64>(order)?),
                        None => Form::Itself,
                    },
                    None => Form::Itself,
                })
            })?;
            if let Some(Form::Itself) | None = form.get() {
                ready &= routing.order().is_none() && binding.refresh().len() >= routing.synapses();
            }
        }
        self.was_ready = ready;
        Ok(ready)
    }

    /// Delivers, right after `ready` said that it can: to about one of `tiles` ranges of targets at a time.
    /// `dense` says that most targets get something.
    fn add(&mut self, arrivals: Arrivals, tiles: usize, dense: bool, pool: &Pool) -> Result<()> {
        self.factors.begin(1)?;
        for Increment { destination, open, .. } in &mut self.all {
            destination.0.refresh();
            destination.0.array().touch();
            open.iter_mut().for_each(|(open, _)| _ = open.refresh());
        }
        let (all, factors) = (&self.all, &self.factors);
        pool.run(arrivals.parts, |part| {
            let own = part.among(arrivals.pieces);
            let tiles = if tiles == 1 { 1 } else { (own.len() * tiles).div_ceil(arrivals.pieces).min(own.len()) };
            for (number, increment) in all.iter().enumerate() {
                let amounts = increment.amounts(factors.uniform(number));
                let mut pieces = own.start..own.start;
                for left in (1..=tiles).rev() {
                    pieces = pieces.end..if left == 1 { own.end } else { pieces.end + (own.end - pieces.end) / left };
                    let busy = dense.then(|| arrivals.targets(&pieces));
                    increment
                        .destination()
                        .with_busy_range(busy, |destination| add_bundles(destination, amounts, arrivals, &pieces))?;
                }
            }
            Ok(())
        })
    }
}

impl Delivery for Increments {
    fn reroute(&mut self, routing: &Arc<Routing>) -> Result<()> {
        self.all.iter_mut().filter_map(|increment| increment.weight.as_mut()).for_each(|weight| weight.form.reset());
        self.ready(routing, 0)?;
        self.otherwise.reroute(routing)
    }

    fn deliver(&mut self, mut arriving: Arriving, pool: &Pool) -> Result<()> {
        if !arriving.due.synapses.is_empty() {
            return self.otherwise.deliver(arriving, pool);
        }
        let (events, span) = (arriving.events(), arriving.routing.span());
        if !self.ready(arriving.routing, events)? {
            return self.otherwise.deliver(arriving, pool);
        }
        let (parts, dense) = (pool.parts(events + 20 * arriving.due.bundles.len()), events >= span / 2);
        let tiles = span.div_ceil(TILE);
        let tiles = if dense && arriving.usual_bundle() >= tiles * LEAST_PER_TILE { tiles } else { 1 };
        self.add(arriving.split(parts, tiles)?, tiles, dense, pool)
    }

    fn effects(&self) -> Effects {
        self.otherwise.effects()
    }

    fn explain(&self) -> Vec<Note> {
        if self.was_ready {
            return vec![Note::applies(Self::PATH, "a loop of its own adds the weights to the targets")];
        }
        let why = "the synapses are not stored in the order of delivery, and their weights have just changed or a \
                   writable view of them is alive";
        [vec![Note::declined(Self::PATH, why)], self.otherwise.explain()].concat()
    }
}

#[inline(never)]
fn add_bundles(destination: Destination, amounts: Amounts, arrivals: Arrivals, pieces: &Range<usize>) -> Result<()> {
    let own = |row: &Range<usize>| match amounts {
        Amounts::Each(weights, factor) => Amounts::Each(&weights[row.clone()], factor),
        same => same,
    };
    match (arrivals.routing.targets(), amounts) {
        (Targets::Small(targets), Amounts::Same(amount)) if destination.open.is_none() => {
            let rows = rows(targets.as_slice(), amounts, arrivals, pieces);
            targets.visit_rows(rows, destination.values, |cell| cell.set(cell.get() + amount))
        }
        (Targets::Small(targets), _) => rows(targets.as_slice(), amounts, arrivals, pieces)
            .try_for_each(|row| destination.add_small(targets, row.clone(), own(&row))),
        (Targets::Large(targets), _) => {
            let targets = targets.cells::<i32>();
            rows(targets, amounts, arrivals, pieces)
                .try_for_each(|row| destination.add(&targets[row.clone()], own(&row)))
        }
    }
}

/// The positions of each bundle, whose memory was asked for some bundles earlier.
#[inline(always)]
fn rows<T>(
    targets: &[T],
    amounts: Amounts,
    arrivals: Arrivals,
    pieces: &Range<usize>,
) -> impl Iterator<Item = Range<usize>> {
    arrivals.rows(
        pieces,
        #[inline(always)]
        move |row| {
            prefetch_row(targets, row.clone());
            if let Amounts::Each(weights, _) = amounts {
                prefetch_row(weights, row);
            }
        },
    )
}
