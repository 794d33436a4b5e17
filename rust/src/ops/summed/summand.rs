//! The shape of a summed value: which of its loads differ among the synapses, and how.

use std::ops::Range;

use crate::Result;
use crate::expr::{Id, Program};
use crate::ops::{Compute, Over};
use crate::storage::{Array, Binding, Dtype};
use crate::threads::Pool;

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

    /// The array and the offset of a leaf that reads a neuron.
    pub fn bound(&self, leaf: usize) -> (Binding, usize) {
        match &self.leaves[leaf].1 {
            Leaf::AtTarget { array, offset } | Leaf::Through { array, offset, .. } => {
                (Binding::new(array.clone()), *offset)
            }
            Leaf::Own(_) => unreachable!("the source and the target of a linear term are neurons"),
        }
    }

    /// The weight of each synapse, as it is now.
    pub fn weights(&self, linear: Linear) -> Result<Array> {
        let (source, count) = (&self.sum.program, self.sum.targets.len());
        if let Some(array) = linear.weight.and_then(|weight| source.own_array(weight)) {
            return Ok(array.clone());
        }
        let weights = Array::new(Dtype::F64, count)?;
        match linear.weight.map_or(Ok(1.0), |weight| source.value(weight).ok_or(weight)) {
            Ok(same) => weights.fill(same)?,
            Err(weight) => {
                let mut program = source.blank();
                let (synapse, value) = (program.element(), program.adopt_all(source, &[weight], |_, _, _| None)[0]);
                program.store(&weights, synapse, value);
                Compute::run_once(program, Over::Range(count), &Pool::single())?;
            }
        }
        Ok(weights)
    }
}

/// A term made of a weight, a variable of the source and perhaps one of the target.
#[derive(Clone, Copy)]
pub struct Linear {
    /// A node that reads only constants and the synapse's own variables. Without one the weight is 1.
    pub weight: Option<Id>,
    /// The numbers of two leaves.
    pub source: usize,
    pub target: Option<usize>,
    pub form: Form,
    pub scale: Scale,
}

/// The order of a term's operations, which decides its last bit.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    /// `weight * (source - target)`, or without a target `weight * source`.
    SourceLessTarget,
    TargetLessSource,
    /// `(weight * source) * target`.
    TargetLast,
    SourceLast,
    WeightLast,
}

/// A constant that is applied last. It is finite, and not zero.
#[derive(Clone, Copy, PartialEq)]
pub enum Scale {
    Times(f64),
    Over(f64),
}
