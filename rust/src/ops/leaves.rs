//! The shape of a summed value: which of its loads differ among the synapses, and how.

use std::ops::Range;

use super::coupling::Parts;
use crate::expr::{Id, Node, Place, Program};
use crate::storage::{Array, Dtype};

/// A load that differs among the synapses.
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

/// A summed value whose only varying parts are leaves.
pub struct Leaves {
    pub program: Program,
    pub value: Id,
    pub leaves: Vec<(Id, Leaf)>,
    pub targets: Array,
    pub total: Array,
    pub range: Range<usize>,
}

impl Leaves {
    pub fn of(program: &Program, value: Id, targets: &Array, total: &Array, range: Range<usize>) -> Option<Self> {
        let uniform = program.uniform();
        let (mut leaves, mut wanted) = (Vec::new(), vec![false; value + 1]);
        wanted[value] = true;
        for id in (0..=value).rev() {
            match *program.node(id) {
                _ if !wanted[id] => {}
                Node::Random { .. } | Node::Call { .. } | Node::Element => return None,
                Node::Load { array, .. } if program.array(array).is(total) => return None,
                Node::Load { array, index } if !uniform[id] => {
                    let array = Some(program.array(array).clone()).filter(|array| array.dtype() == Dtype::F64)?;
                    let leaf = match program.place(index) {
                        Place::Own(0) => Leaf::Own(array),
                        Place::Own(_) => return None,
                        Place::Listed(base, offset) => match (program.own_array(base)?, offset.try_into().ok()?) {
                            (table, _) if table.dtype() != Dtype::I32 => return None,
                            (table, offset) if table.is(targets) => Leaf::AtTarget { array, offset },
                            (table, offset) => Leaf::Through { array, table: table.clone(), offset },
                        },
                    };
                    leaves.push((id, leaf));
                }
                ref node => node.operands().iter().for_each(|&operand| wanted[operand] = true),
            }
        }
        let (program, targets, total) = (program.clone(), targets.clone(), total.clone());
        (total.dtype() == Dtype::F64 && !program.options().general).then_some(Self {
            program,
            value,
            leaves,
            targets,
            total,
            range,
        })
    }

    /// The value as a coupling, if it is one between few enough neurons.
    pub fn coupled(&self) -> Option<Coupled> {
        let leaf = |id: Id| self.leaves.iter().position(|&(leaf, _)| leaf == id);
        let is_source = |leaf: usize| match &self.leaves[leaf].1 {
            Leaf::Through { table, .. } => {
                table.slice().cells::<i32>().iter().all(|index| u16::try_from(index.get()).is_ok())
            }
            _ => false,
        };
        Parts::of(&self.program, self.value).find_map(|Parts { weight, first, second }| {
            let (factor, weight) = match weight.map(|id| (self.program.value(id), leaf(id))) {
                None => (1.0, None),
                Some((Some(factor), _)) => (factor, None),
                Some((None, leaf)) => (1.0, Some(leaf.filter(|&leaf| matches!(self.leaves[leaf].1, Leaf::Own(_)))?)),
            };
            let (first, second) = (
                leaf(first)?,
                match second {
                    Some(id) => Some(leaf(id)?),
                    None => None,
                },
            );
            let negated = matches!(self.leaves[first].1, Leaf::AtTarget { .. });
            let (source, target) = if negated { (second?, Some(first)) } else { (first, second) };
            (is_source(source) && target.is_none_or(|leaf| matches!(self.leaves[leaf].1, Leaf::AtTarget { .. })))
                .then_some(Coupled { factor, weight, source, target, negated })
        })
    }

    /// What the layers are made from.
    pub fn fixed_arrays(&self) -> Vec<Array> {
        let fixed = self.leaves.iter().filter_map(|(_, leaf)| match leaf {
            Leaf::AtTarget { .. } => None,
            Leaf::Through { table: array, .. } | Leaf::Own(array) => Some(array),
        });
        fixed.chain([&self.targets]).cloned().collect()
    }
}

/// The leaves of a `Coupling`, by their numbers. `factor` stands in for a missing weight.
#[derive(Clone, Copy)]
pub struct Coupled {
    pub factor: f64,
    pub weight: Option<usize>,
    pub source: usize,
    pub target: Option<usize>,
    pub negated: bool,
}
