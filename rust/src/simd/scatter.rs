//! Adding a block of amounts at listed places: a summed variable, or `x_post += ...` among other statements.

use super::isa::{Isa, Vectorised};
use crate::storage::Shared;
use crate::{Error, Result};

const LANES: usize = 8;

/// `cells[indices[k]] += amounts[k]`, in order.
pub struct Scatter<'a> {
    pub cells: &'a [Shared<f64>],
    pub indices: &'a [Shared<i32>],
    pub amounts: &'a [f64],
}

impl Scatter<'_> {
    pub fn on(self, isa: Isa) -> Result<()> {
        isa.run(self)
    }

    #[inline(always)]
    fn add(&self, index: i32, amount: f64) -> Result<()> {
        let cell = self.cells.get(index as u32 as usize).ok_or_else(|| Error::out_of_range(index, self.cells.len()))?;
        cell.set(cell.get() + amount);
        Ok(())
    }

    /// The cells of eight indices that follow each other, as all do that connect to a whole group.
    #[inline(always)]
    fn stretch(&self, eight: &[Shared<i32>; LANES]) -> Option<&[Shared<f64>; LANES]> {
        const BOTH_HALVES: u64 = 1 << 32 | 1;
        let first = eight[0].get() as u32;
        // SAFETY: `Shared<i32>` is laid out as `i32`, and these values are only compared.
        let pairs = unsafe { eight.as_ptr().cast::<[u64; LANES / 2]>().read_unaligned() };
        let pair =
            (u64::from(first) * BOTH_HALVES).wrapping_add(if cfg!(target_endian = "little") { 1 << 32 } else { 1 });
        let follows = |k: usize| pairs[k] == pair.wrapping_add(2 * k as u64 * BOTH_HALVES);
        (follows(3) && follows(0) && follows(1) && follows(2))
            .then(|| self.cells.get(first as usize..)?.first_chunk())?
    }
}

impl Vectorised for Scatter<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run<const FMA: bool>(self) -> Result<()> {
        let ((eights, rest), (amounts, last_amounts)) = (self.indices.as_chunks(), self.amounts.as_chunks::<LANES>());
        for (eight, amounts) in eights.iter().zip(amounts) {
            if let Some(cells) = self.stretch(eight) {
                let cells = cells.as_ptr().cast::<[f64; LANES]>().cast_mut();
                // SAFETY: the cells are laid out as `f64` and allow writes through a shared reference, and
                // each thread of a run is given elements of its own. The compiler does not vectorise atomics.
                unsafe {
                    let old = cells.read();
                    cells.write(std::array::from_fn(|lane| old[lane] + amounts[lane]));
                }
            } else {
                // All indices first: a load after a store may have to wait until that has its address.
                let indices: [i32; LANES] = std::array::from_fn(|lane| eight[lane].get());
                for lane in 0..LANES {
                    self.add(indices[lane], amounts[lane])?;
                }
            }
        }
        rest.iter().zip(last_amounts).try_for_each(|(index, &amount)| self.add(index.get(), amount))
    }
}
