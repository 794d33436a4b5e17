//! The commonest sums, `w * (x_pre - x_post)` and `w * x_pre`, as one loop that keeps its sums in registers.

use crate::expr::{Function, Id, Node, Program};
use crate::storage::{Shared, SmallIndices};
use crate::{Error, Result};

/// The targets whose sums grow side by side.
pub const LANES: usize = 8;

/// Targets whose synapses stand layer by layer: the first of each, then the second, and so on.
pub struct Tile {
    /// Those with the most synapses first.
    pub targets: Vec<u32>,
    pub first_position: usize,
    pub widths: Vec<usize>,
    /// The layers that have a synapse of every target.
    pub full_layers: usize,
}

/// The parts of a value that is `[weight *] (first [- second])`.
pub struct Parts {
    pub weight: Option<Id>,
    pub first: Id,
    pub second: Option<Id>,
}

impl Parts {
    /// Every way to read the value so.
    pub fn of(program: &Program, value: Id) -> impl Iterator<Item = Self> {
        let products = match program.node(value) {
            Node::Apply(Function::Mul, pair) => vec![(Some(pair[0]), pair[1]), (Some(pair[1]), pair[0])],
            _ => vec![(None, value)],
        };
        products.into_iter().map(|(weight, rest)| match program.node(rest) {
            Node::Apply(Function::Sub, pair) => Self { weight, first: pair[0], second: Some(pair[1]) },
            _ => Self { weight, first: rest, second: None },
        })
    }
}

#[derive(Clone, Copy)]
pub enum Weights<'a> {
    Same(f64),
    ByPosition(&'a [Shared<f64>]),
}

/// `weight * (sources[index] - targets[target])`, or its negative.
pub struct Coupling<'a> {
    pub weights: Weights<'a>,
    pub indices: &'a SmallIndices,
    pub sources: &'a [Shared<f64>],
    pub targets: Option<&'a [Shared<f64>]>,
    pub negated: bool,
}

impl Coupling<'_> {
    /// For tiles of at most `LANES` targets.
    pub fn sum(&self, tiles: &[Tile], total: &[Shared<f64>]) -> Result<()> {
        match self.weights {
            Weights::Same(weight) => self.sum_with(tiles, total, |_| [weight; LANES], |_| weight),
            Weights::ByPosition(all) => {
                let layer = |position: usize| {
                    let layer = &all[position..position + LANES];
                    std::array::from_fn(|lane| layer[lane].get())
                };
                self.sum_with(tiles, total, layer, |position| all[position].get())
            }
        }
    }

    #[inline(never)]
    fn sum_with(
        &self,
        tiles: &[Tile],
        total: &[Shared<f64>],
        layer_weights: impl Fn(usize) -> [f64; LANES],
        weight: impl Fn(usize) -> f64,
    ) -> Result<()> {
        for tile in tiles {
            // Taking away zero and multiplying by one change no bit.
            let mut own = [0.0; LANES];
            if let Some(values) = self.targets {
                for (own, &target) in own.iter_mut().zip(&tile.targets) {
                    *own = values.get(target as usize).ok_or_else(|| Error::out_of_range(target, values.len()))?.get();
                }
            }
            let full = if tile.targets.len() == LANES { tile.full_layers } else { 0 };
            let mut position = tile.first_position + full * LANES;
            let add = |sums: [f64; LANES], position: usize, values: [f64; LANES]| {
                let weights = layer_weights(position);
                std::array::from_fn(|lane| sums[lane] + weights[lane] * (values[lane] - own[lane]))
            };
            let mut sums = self.indices.fold_layers(tile.first_position..position, self.sources, [0.0; LANES], add)?;
            for &width in &tile.widths[full..] {
                for (sum, own) in sums.iter_mut().zip(own).take(width) {
                    *sum +=
                        weight(position) * (self.sources[usize::from(self.indices.as_slice()[position])].get() - own);
                    position += 1;
                }
            }
            for (&target, sum) in tile.targets.iter().zip(sums) {
                total[target as usize].set(if self.negated { 0.0 - sum } else { sum });
            }
        }
        Ok(())
    }
}
