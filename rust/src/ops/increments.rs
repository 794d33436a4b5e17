//! The fast path for pathways that only add to their targets: `x_post += w`, `x_post -= 2*mV` and the like.

use std::ops::Range;

use super::add::{Amounts, Destination, prefetch_row};
use super::arrivals::Arrivals;
use super::derived::Derived;
use crate::Result;
use crate::delay::{Routing, Targets};
use crate::expr::{Function, Id, Kernel, Node, Output, Program, Use};
use crate::storage::{Array, Binding, Dtype, Shared, Slice};
use crate::threads::Pool;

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
struct Increment {
    destination: (Binding, usize),
    open: Option<(Binding, usize)>,
    weight: Option<Weight>,
    subtracts: bool,
}

pub struct Increments {
    all: Vec<Increment>,
    /// Computes each increment's factor.
    factors: Kernel,
}

impl Increment {
    /// The output as an increment, and the node of its factor if it has one.
    fn of(program: &Program, output: Output, targets: &Array, uniform: &[bool]) -> Option<(Self, Option<Id>)> {
        let addition = program.addition(output)?;
        let unchanged = |array: &Array| program.stores().all(|(stored, _)| !program.array(stored).is(array));
        let at_target = |array: usize, index: Id| {
            let offset = usize::try_from(program.offset_from(targets, index)?).ok()?;
            Some((Binding::new(program.array(array).clone()), offset))
        };
        let open = match addition.guard.map(|guard| program.node(guard)) {
            None => None,
            Some(&Node::Load { array, index }) if unchanged(program.array(array)) => Some(at_target(array, index)?),
            Some(_) => return None,
        };
        let (weight, factor) = match program.node(addition.amount) {
            _ if uniform[addition.amount] => (None, Some(addition.amount)),
            Node::Apply(Function::Mul, pair) if uniform[pair[1]] => (Some(pair[0]), Some(pair[1])),
            Node::Apply(Function::Mul, pair) if uniform[pair[0]] => (Some(pair[1]), Some(pair[0])),
            _ => (Some(addition.amount), None),
        };
        let weight = match weight {
            Some(id) => {
                let array = program.own_array(id).filter(|array| array.dtype() == Dtype::F64 && unchanged(array))?;
                Some(Weight { binding: Binding::new(array.clone()), form: Derived::new([array.clone()]) })
            }
            None => None,
        };
        let destination = at_target(addition.array, addition.index)?;
        Some((Self { destination, open, weight, subtracts: addition.subtracts }, factor))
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
    /// `None` if the program does anything else.
    pub fn of(program: &Program, targets: &Array) -> Result<Option<Self>> {
        let uniform = program.uniform();
        let each = program.outputs().iter().map(|&output| Increment::of(program, output, targets, &uniform));
        let Some(found) = each.collect::<Option<Vec<_>>>().filter(|_| !program.options().general) else {
            return Ok(None);
        };
        let (all, factors): (Vec<_>, Vec<_>) = found.into_iter().unzip();
        let mut scalars = program.blank();
        let mut copy = |factor: Option<Id>| match factor {
            Some(id) => scalars.adopt_all(program, &[id], |_, _, _| None)[0],
            None => scalars.constant(1.0),
        };
        let factors: Vec<_> = factors.into_iter().map(&mut copy).collect();
        Ok(Some(Self { all, factors: Kernel::watching(&scalars, Use::Once { elements: 0 }, &factors)? }))
    }

    /// Whether `add` can deliver now: weights that keep changing cannot be read in another order than their own.
    pub fn ready(&mut self, routing: &Routing, events: usize) -> Result<bool> {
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
        Ok(ready)
    }

    /// Delivers, right after `ready` said that it can: to about one of `tiles` ranges of targets at a time.
    /// `dense` says that most targets get something.
    pub fn add(&mut self, arrivals: Arrivals, tiles: usize, dense: bool, pool: &Pool) -> Result<()> {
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
                        .with_busy_range(busy, |destination| add_runs(destination, amounts, arrivals, &pieces))?;
                }
            }
            Ok(())
        })
    }
}

#[inline(never)]
fn add_runs(destination: Destination, amounts: Amounts, arrivals: Arrivals, pieces: &Range<usize>) -> Result<()> {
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

/// The positions of each run, whose memory was asked for some runs earlier.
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
