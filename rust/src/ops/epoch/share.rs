//! One thread's share of an epoch: which of its neurons make up each tile, and what arrives there.

use std::ops::Range;

use super::log::Log;
use super::population::{Epoch, Recipe, Stage};
use super::resting::{Restless, Roll};
use super::tile::{Arrival, Load, Tile};
use crate::Result;
use crate::random::Elements;
use crate::simd::Vectorised;

/// Picking out the restless neurons pays if they are at most one of so many.
const RESTLESS_AMONG: usize = 3;

/// On cache lines of its own, since its thread writes to it.
#[derive(Default)]
#[repr(align(128))]
pub struct Share {
    /// Made by its thread, so that the allocator keeps it apart from the others.
    tile: Option<Tile>,
    roll: Roll,
    /// For each tile, in the order of delivery.
    arrivals: Vec<Vec<Arrival>>,
    pub log: Log,
    /// How many of its neurons the last epoch left restless.
    pub restless: usize,
}

impl Share {
    pub fn advance(&mut self, recipe: &Recipe, restless: &Restless, epoch: Epoch, neurons: Range<usize>) -> Result<()> {
        self.log.clear(recipe, epoch.steps);
        self.restless = 0;
        if neurons.is_empty() {
            return Ok(());
        }
        let tile = match &mut self.tile {
            Some(tile) => tile,
            none => none.insert(Tile::new(recipe)?),
        };
        let (roll, arrivals, width) = (&mut self.roll, &mut self.arrivals, tile.width());
        let sorting = Sorting { recipe, restless, neurons: &neurons, steps: epoch.steps, width, roll, arrivals };
        let all = if recipe.options.isa.run(sorting) {
            Elements::List(&self.roll.neurons)
        } else {
            Elements::range(neurons.clone())
        };
        for (first, arrivals) in (0..all.len()).step_by(width).zip(&self.arrivals) {
            let neurons = all.part(first, width.min(all.len() - first));
            let after = first + neurons.len();
            let load = Load { neurons, arrivals, next: all.part(after, width.min(all.len() - after)) };
            tile.advance(recipe, restless, epoch, load, &mut self.log)?;
        }
        self.restless = if epoch.looks_for_rest { restless.count(&neurons) } else { all.len() };
        Ok(())
    }
}

/// Sorts what arrives by tile, and gives whether the tiles are made from the roll. It is compiled for each
/// instruction set because the baseline cannot count bits.
struct Sorting<'a> {
    recipe: &'a Recipe,
    restless: &'a Restless,
    neurons: &'a Range<usize>,
    steps: usize,
    width: usize,
    roll: &'a mut Roll,
    arrivals: &'a mut Vec<Vec<Arrival>>,
}

impl Vectorised for Sorting<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<const FMA: bool>(self) -> bool {
        let Self { recipe, restless, neurons, steps, width, roll, arrivals } = self;
        recipe.inlets.iter().for_each(|inlet| inlet.prefetch_first());
        let picks = restless.count(neurons) * RESTLESS_AMONG <= neurons.len();
        if picks {
            for inlet in &recipe.inlets {
                inlet.receivers(neurons, |neuron| restless.set(neuron, true));
            }
            roll.call(restless, neurons);
        } else {
            restless.wake(neurons.clone());
        }
        arrivals.iter_mut().for_each(Vec::clear);
        arrivals.resize_with(arrivals.len().max(neurons.len().div_ceil(width)), Vec::new);
        let shift = width.trailing_zeros();
        for step in 0..steps {
            for (stage, turn) in recipe.stages.iter().zip((step * recipe.stages.len()) as u32..) {
                let &Stage::Add { inlet, addition } = stage else { continue };
                recipe.inlets[inlet].amounts(
                    addition,
                    step,
                    neurons,
                    #[inline(always)]
                    |neuron, amount| {
                        let rank = if picks { roll.rank(neuron) } else { neuron - neurons.start };
                        arrivals[rank >> shift].push(Arrival { amount, turn, lane: (rank & (width - 1)) as u32 });
                    },
                );
            }
        }
        picks
    }
}
