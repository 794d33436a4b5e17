//! An array's elements in another order or a narrower type, which stand in for them until someone reads the array.

use std::sync::Arc;

use super::{Dtype, MediumIndices, Slice, SmallIndices};

/// Indices in the narrowest type that holds them.
#[derive(Clone)]
pub enum Indices {
    Small(Arc<SmallIndices>),
    Medium(Arc<MediumIndices>),
    /// `i32`.
    Large(Slice),
}

/// Evaluates `$body` with `$index` as a function from a position to the index there.
#[macro_export]
macro_rules! with_index_at {
    ($indices:expr, $index:ident => $body:expr) => {
        match $indices {
            $crate::storage::Indices::Small(all) => {
                let all = all.as_slice();
                let $index = |position: usize| usize::from(all[position]);
                $body
            }
            $crate::storage::Indices::Medium(all) => {
                let all = all.as_bytes();
                let $index = |position: usize| $crate::storage::MediumIndices::read::<1>(all, position)[0];
                $body
            }
            $crate::storage::Indices::Large(all) => {
                let all = all.cells::<i32>();
                let $index = |position: usize| all[position].get() as usize;
                $body
            }
        }
    };
}

#[derive(Clone)]
pub enum Values {
    /// Rising `i32` indices, as the position where each one starts, and the end of the last.
    Runs(Arc<Vec<u32>>),
    /// `i32` indices, with one more than the highest.
    Indices(Indices, usize),
    /// `f64`.
    Numbers(Slice),
}

#[derive(Clone)]
pub struct Packed {
    pub values: Values,
    /// For each position of `values` its place in the array, unless that is the position itself.
    pub order: Option<Arc<Vec<u32>>>,
}

impl Packed {
    /// Writes all elements to their places.
    pub(super) fn unpack(&self, to: &Slice) {
        let place = |position: usize| self.order.as_ref().map_or(position, |order| order[position] as usize);
        match &self.values {
            Values::Runs(starts) => {
                let to = to.cells::<i32>();
                for (run, index) in starts.windows(2).zip(0..) {
                    (run[0] as usize..run[1] as usize).for_each(|position| to[place(position)].set(index));
                }
            }
            Values::Indices(indices, _) => with_index_at!(indices, index => {
                let to = to.cells::<i32>();
                (0..to.len()).for_each(|position| to[place(position)].set(index(position) as i32));
            }),
            Values::Numbers(numbers) => {
                debug_assert!(to.dtype() == Dtype::F64);
                let to = to.cells::<f64>();
                numbers.cells::<f64>().iter().zip(0..).for_each(|(cell, position)| to[place(position)].set(cell.get()));
            }
        }
    }
}
