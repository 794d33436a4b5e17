//! The variables of synapses, copied into layers: the first synapse of each target, then the second, and so on.
//!
//! Targets are ranked by their number of synapses, so a layer has no gaps. A sum then adds whole vectors to the totals
//! by rank, each of which still gets its terms in their order.

use std::cmp::Reverse;

use crate::delay::group_by_index;
use crate::storage::{Array, Dtype, Slice, Stamp, reserve};
use crate::{Error, Result, with_element};

struct Variable {
    original: Array,
    copy: Array,
    /// Of the two, when they last agreed.
    stamps: [Option<Stamp>; 2],
}

pub struct Layers {
    /// For each synapse its place in the copies.
    pub places: Array,
    /// For each target its rank, and for each place that of its target.
    pub ranks: Array,
    pub target_ranks: Array,
    variables: Vec<Variable>,
}

/// Shorter layers, on average, would not fill enough vectors.
const SHORTEST_LAYER: usize = 24;

impl Layers {
    /// `None` if a target is not below `span`, or, unless `always`, if layers would be little better than the present order.
    pub fn new(targets: &Array, span: usize, always: bool) -> Result<Option<Self>> {
        let targets = targets.slice();
        let targets = targets.cells::<i32>();
        let in_a_row = targets.windows(2).filter(|pair| pair[1].get() == pair[0].get().wrapping_add(1)).count();
        let Ok((starts, order)) = group_by_index(targets, span) else { return Ok(None) };
        let count = |target: usize| (starts[target + 1] - starts[target]) as usize;
        let mut by_rank = Vec::new();
        reserve(&mut by_rank, span).map(|()| by_rank.extend(0..span))?;
        by_rank.sort_by_key(|&target| Reverse(count(target)));
        let depth = by_rank.first().map_or(0, |&target| count(target));
        if (10 * in_a_row > 9 * targets.len() || depth * SHORTEST_LAYER > targets.len()) && !always {
            return Ok(None);
        }
        let table = |len: usize| Array::new(Dtype::I32, len);
        let (places, ranks, target_ranks) = (table(targets.len())?, table(span)?, table(targets.len())?);
        let (slices, mut place) = ([&places, &ranks, &target_ranks].map(Array::slice), 0);
        let [place_of, rank_of, rank_at] = slices.each_ref().map(Slice::cells::<i32>);
        by_rank.iter().zip(0..).for_each(|(&target, rank)| rank_of[target].set(rank));
        for layer in 0..depth {
            for (&target, rank) in by_rank.iter().take_while(|&&target| count(target) > layer).zip(0..) {
                let position = starts[target] as usize + layer;
                place_of[order.as_ref().map_or(position, |order| order[position] as usize)].set(place as i32);
                rank_at[place].set(rank);
                place += 1;
            }
        }
        Ok(Some(Self { places, ranks, target_ranks, variables: Vec::new() }))
    }

    /// Makes the copy of an array that has an entry for each synapse.
    pub fn add(&mut self, original: &Array) -> Result<Array> {
        let copy = Array::new(original.dtype(), self.places.len())?;
        let (from, to, places) = (original.slice(), copy.slice(), self.places.slice());
        with_element!(to.dtype(), T => {
            for (value, place) in from.cells::<T>().iter().zip(places.cells::<i32>()) {
                to.cells::<T>()[place.get() as usize].set(value.get());
            }
        });
        let stamps = [original.stamp(), copy.stamp()];
        self.variables.push(Variable { original: original.clone(), copy: copy.clone(), stamps });
        Ok(copy)
    }

    /// Whether nobody else has written to the array that was added as this number, or can at any time.
    pub fn is_intact(&self, number: usize) -> bool {
        let Variable { original, stamps, .. } = &self.variables[number];
        stamps[0].is_some() && original.stamp() == stamps[0]
    }

    /// Brings the originals up to date.
    pub fn write_out(&mut self) -> Result<()> {
        let places = self.places.slice();
        for Variable { original, copy, stamps } in &mut self.variables {
            if copy.stamp() == stamps[1] {
                continue;
            }
            let (to, from) = (original.slice(), copy.slice());
            if to.len() != from.len() {
                return Err(Error::Value("a variable of synapses changed its length during a run".into()));
            }
            with_element!(to.dtype(), T => {
                let from = from.cells::<T>();
                for (cell, place) in to.cells::<T>().iter().zip(places.cells::<i32>()) {
                    cell.set(from[place.get() as usize].get());
                }
            });
            original.touch();
            *stamps = [original.stamp(), copy.stamp()];
        }
        Ok(())
    }
}
