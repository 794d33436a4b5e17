//! The loops of `x_post += w`, which most of delivery is.

use std::ops::Range;

use crate::simd::{false_positions, prefetch, try_pairs};
use crate::storage::{Element, Shared, SmallIndices};
use crate::{Error, Result};

/// Where a spike is added: `values[target]`, unless `open` is given and false there.
#[derive(Clone, Copy)]
pub struct Destination<'a> {
    pub values: &'a [Shared<f64>],
    pub open: Option<&'a [Shared<bool>]>,
}

/// What is added for each target of a row.
#[derive(Clone, Copy)]
pub enum Amounts<'a> {
    Same(f64),
    /// A weight for each target, and a factor for all.
    Each(&'a [Shared<f64>], f64),
}

/// A neuron's index as a row stores it.
pub trait Target: Element {
    fn index(self) -> usize;
}

macro_rules! targets {
    ($($type:ty),*) => {$(
        impl Target for $type {
            #[inline(always)]
            fn index(self) -> usize {
                self as usize
            }
        }
    )*};
}
targets!(u16, u32, i32, i64);

impl Destination<'_> {
    /// Adds a row, in its order. The caller touches the array afterwards.
    #[inline]
    pub fn add<T: Target>(self, targets: &[Shared<T>], amounts: Amounts) -> Result<()> {
        match amounts {
            Amounts::Same(amount) => self.add_each(targets, targets, |_| amount),
            Amounts::Each(weights, factor) => self.add_each(targets, weights, |weight| weight.get() * factor),
        }
    }

    /// The same for the targets at some positions of a table, which need no check each.
    #[inline]
    pub fn add_small(self, table: &SmallIndices, row: Range<usize>, amounts: Amounts) -> Result<()> {
        let targets = &table.as_slice()[row.clone()];
        match (self.open, amounts) {
            (None, Amounts::Same(amount)) => {
                table.visit(row, self.values, targets, |cell, _| cell.set(cell.get() + amount))
            }
            (None, Amounts::Each(weights, factor)) => {
                table.visit(row, self.values, weights, |cell, weight| cell.set(cell.get() + weight.get() * factor))
            }
            (Some(_), Amounts::Same(amount)) => self.add_pairs(targets.iter().map(|&target| (target.into(), amount))),
            (Some(_), Amounts::Each(weights, factor)) => self
                .add_pairs(targets.iter().zip(weights).map(|(&target, weight)| (target.into(), weight.get() * factor))),
        }
    }

    /// Runs `add`. If it hits only targets in the given range, and most of them, it is quicker to add to
    /// all and put the few closed ones back than to ask each time.
    pub fn with_busy_range(self, range: Option<Range<usize>>, add: impl FnOnce(Self) -> Result<()>) -> Result<()> {
        let inside = range.and_then(|range| Some((self.values.get(range.clone())?, self.open?.get(range)?)));
        let Some((values, open)) = inside else { return add(self) };
        let mut closed = Vec::with_capacity(open.len() / 8);
        false_positions(open, |target| closed.push((&values[target], values[target].get())));
        let outcome = add(Self { open: None, ..self });
        closed.into_iter().for_each(|(cell, old)| cell.set(old));
        outcome
    }

    /// Adds each amount at its index, in order.
    #[inline(always)]
    pub fn add_pairs(self, pairs: impl Iterator<Item = (usize, f64)>) -> Result<()> {
        for (target, amount) in pairs {
            self.add_one(target, amount)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn add_each<T: Target, W>(self, targets: &[Shared<T>], weights: &[W], amount: impl Fn(&W) -> f64) -> Result<()> {
        // The same loop twice, so that neither asks again whether there is a guard.
        match self.open {
            None => try_pairs(targets, weights, |target, weight| self.add_one(target.get().index(), amount(weight))),
            Some(open) => {
                let len = open.len().min(self.values.len());
                let both = Self { values: &self.values[..len], open: Some(&open[..len]) };
                try_pairs(targets, weights, |target, weight| both.add_one(target.get().index(), amount(weight)))
            }
        }
    }

    #[inline(always)]
    pub fn add_one(self, target: usize, amount: f64) -> Result<()> {
        let missing = |len| Error::out_of_range(target, len);
        let cell = self.values.get(target).ok_or_else(|| missing(self.values.len()))?;
        let open =
            self.open.map_or(Ok(true), |open| open.get(target).map(Shared::get).ok_or_else(|| missing(open.len())))?;
        // Who is refractory cannot be predicted, so this must not be a branch.
        let old = cell.get();
        cell.set(f64::from_bits(std::hint::select_unpredictable(open, (old + amount).to_bits(), old.to_bits())));
        Ok(())
    }
}

/// Asks for the start of a row that is about to be walked. The processor fetches the rest by itself.
#[inline(always)]
pub fn prefetch_row<T>(items: &[T], row: Range<usize>) {
    let per_line = 64 / size_of::<T>();
    // The ends and the middle whatever the length, so that short rows cost no mispredicted branch.
    let end = row.end.min(row.start + 8 * per_line);
    for index in [row.start, row.start.midpoint(end), end] {
        prefetch(items, index);
    }
    if row.len() > 2 * per_line {
        (row.start + per_line..end).step_by(per_line).for_each(|index| prefetch(items, index));
    }
}
