//! The commonest sums, the gap junction `w * (x_pre - x_post)` and the weighted sum `w * x_pre`, as one loop over
//! slices of targets that keeps its sums in registers.

use crate::storage::{Shared, SmallIndices};
use crate::{Error, Result};

/// The targets whose sums grow side by side.
pub const LANES: usize = 8;

/// Targets whose synapses stand layer by layer: the first of each, then the second, and so on.
pub struct EllSlice {
    /// Those with the most synapses first.
    pub targets: Vec<u32>,
    pub first_position: usize,
    pub widths: Vec<usize>,
    /// The layers that have a synapse of every target.
    pub full_layers: usize,
}

#[derive(Clone, Copy)]
pub enum Conductances<'a> {
    Same(f64),
    ByPosition(&'a [Shared<f64>]),
}

/// `weight * (sources[index] - targets[target])`, or its negative.
pub struct GapJunctions<'a> {
    pub weights: Conductances<'a>,
    pub indices: &'a SmallIndices,
    pub sources: &'a [Shared<f64>],
    pub targets: Option<&'a [Shared<f64>]>,
    pub negated: bool,
}

impl GapJunctions<'_> {
    /// For slices of at most `LANES` targets.
    pub fn sum(&self, slices: &[EllSlice], total: &[Shared<f64>]) -> Result<()> {
        match self.weights {
            Conductances::Same(weight) => self.sum_with(slices, total, |_| [weight; LANES], |_| weight),
            Conductances::ByPosition(all) => {
                let layer = |position: usize| {
                    let layer = &all[position..position + LANES];
                    std::array::from_fn(|lane| layer[lane].get())
                };
                self.sum_with(slices, total, layer, |position| all[position].get())
            }
        }
    }

    #[inline(never)]
    fn sum_with(
        &self,
        slices: &[EllSlice],
        total: &[Shared<f64>],
        layer_weights: impl Fn(usize) -> [f64; LANES],
        weight: impl Fn(usize) -> f64,
    ) -> Result<()> {
        for slice in slices {
            // Taking away zero and multiplying by one change no bit.
            let mut own = [0.0; LANES];
            if let Some(values) = self.targets {
                for (own, &target) in own.iter_mut().zip(&slice.targets) {
                    *own = values.get(target as usize).ok_or_else(|| Error::out_of_range(target, values.len()))?.get();
                }
            }
            let full = if slice.targets.len() == LANES { slice.full_layers } else { 0 };
            let mut position = slice.first_position + full * LANES;
            let add = |sums: [f64; LANES], position: usize, values: [f64; LANES]| {
                let weights = layer_weights(position);
                std::array::from_fn(|lane| sums[lane] + weights[lane] * (values[lane] - own[lane]))
            };
            let mut sums = self.indices.fold_layers(slice.first_position..position, self.sources, [0.0; LANES], add)?;
            for &width in &slice.widths[full..] {
                for (sum, own) in sums.iter_mut().zip(own).take(width) {
                    *sum +=
                        weight(position) * (self.sources[usize::from(self.indices.as_slice()[position])].get() - own);
                    position += 1;
                }
            }
            for (&target, sum) in slice.targets.iter().zip(sums) {
                total[target as usize].set(if self.negated { 0.0 - sum } else { sum });
            }
        }
        Ok(())
    }
}
