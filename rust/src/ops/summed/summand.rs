//! The shape of a summed value: which of its loads differ among the synapses, and how.

use std::ops::Range;

use crate::expr::{Id, Program};
use crate::storage::Array;

/// A load of `f64` that differs among the synapses.
#[derive(Clone)]
pub enum Leaf {
    AtTarget {
        array: Array,
        offset: usize,
    },
    /// At an index that each synapse has in `table`, such as its source.
    Through {
        array: Array,
        table: Array,
        offset: usize,
    },
    Own(Array),
}

/// Sets `total[range]` to the sums of a value. `targets` counts from the start of the range.
#[derive(Clone)]
pub struct Summed {
    pub program: Program,
    pub value: Id,
    pub targets: Array,
    pub total: Array,
    pub range: Range<usize>,
}

/// A summed value whose only varying parts are leaves.
#[derive(Clone)]
pub struct Summand {
    pub sum: Summed,
    pub leaves: Vec<(Id, Leaf)>,
    pub linear: Option<Linear>,
}

impl Summand {
    /// What a table of the synapses is made from.
    pub fn fixed_arrays(&self) -> Vec<Array> {
        let fixed = self.leaves.iter().filter_map(|(_, leaf)| match leaf {
            Leaf::AtTarget { .. } => None,
            Leaf::Through { table: array, .. } | Leaf::Own(array) => Some(array),
        });
        fixed.chain([&self.sum.targets]).cloned().collect()
    }
}

/// The leaves of `weight * (source - target)` or its negative, by their numbers. `factor` stands in for a missing weight.
#[derive(Clone, Copy)]
pub struct Linear {
    pub factor: f64,
    pub weight: Option<usize>,
    pub source: usize,
    pub target: Option<usize>,
    pub negated: bool,
}
