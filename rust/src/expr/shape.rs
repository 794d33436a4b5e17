//! Questions about a program's shape, which decide how it can be run.

use super::{Function, Id, Node, Output, Program};
use crate::storage::{Array, Dtype};

/// Where an index leads, with the offset of a subgroup set apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Subscript<Index = Id> {
    /// The element's own index.
    Own(i64),
    /// An index that is loaded or computed.
    Listed(Index, i64),
}

/// A store of the form `array[index] += amount`, where nothing else depends on the old value.
#[derive(Clone, Copy, Debug)]
pub struct Addition {
    pub array: usize,
    pub index: Id,
    pub amount: Id,
    pub subtracts: bool,
    /// Nothing is added where this is false.
    pub guard: Option<Id>,
}

impl Program {
    /// Whether a node is the element or a 32-bit integer from an array.
    pub(super) fn is_index(&self, id: Id) -> bool {
        match self.nodes[id] {
            Node::Element => true,
            Node::Load { array, .. } => self.arrays[array].dtype() == Dtype::I32,
            _ => false,
        }
    }

    pub(super) fn split_index(&self, id: Id) -> (Id, i64) {
        if let Node::Apply(Function::Add, terms) = &self.nodes[id]
            && let Some(offset) = self.value(terms[1]).filter(|offset| offset.fract() == 0.0 && offset.abs() <= 1e15)
            && self.is_index(terms[0])
        {
            return (terms[0], offset as i64);
        }
        (id, 0)
    }

    pub fn place(&self, index: Id) -> Subscript {
        let (base, offset) = self.split_index(index);
        if self.nodes[base] == Node::Element { Subscript::Own(offset) } else { Subscript::Listed(base, offset) }
    }

    /// The array, if the node is `array[element]`.
    pub fn own_array(&self, id: Id) -> Option<&Array> {
        match self.nodes[id] {
            Node::Load { array, index } if self.place(index) == Subscript::Own(0) => Some(&self.arrays[array]),
            _ => None,
        }
    }

    /// The offset, if the index is `table[element] + offset`.
    pub fn offset_from(&self, table: &Array, index: Id) -> Option<i64> {
        let Subscript::Listed(base, offset) = self.place(index) else { return None };
        self.own_array(base)?.is(table).then_some(offset)
    }

    /// For each node, whether one of `roots` depends on it.
    pub(super) fn needed_by(&self, roots: impl IntoIterator<Item = Id>) -> Vec<bool> {
        let mut needed = vec![false; self.nodes.len()];
        roots.into_iter().for_each(|root| needed[root] = true);
        for id in (0..self.nodes.len()).rev() {
            if needed[id] {
                self.nodes[id].operands().iter().for_each(|&operand| needed[operand] = true);
            }
        }
        needed
    }

    /// The nodes that an output depends on.
    pub fn live(&self) -> impl Iterator<Item = (Id, &Node)> {
        self.needed(&self.roots())
    }

    /// The nodes that one of `roots` depends on.
    pub fn needed<'a>(&'a self, roots: &[Id]) -> impl Iterator<Item = (Id, &'a Node)> + use<'a> {
        let needed = self.needed_by(roots.iter().copied());
        self.nodes.iter().enumerate().filter(move |&(id, _)| needed[id])
    }

    /// Each load as an array's number and an index.
    pub fn loads(&self) -> impl Iterator<Item = (usize, Id)> {
        self.live()
            .filter_map(|(_, node)| if let Node::Load { array, index } = *node { Some((array, index)) } else { None })
    }

    /// Each store as an array's number and an index.
    pub fn stores(&self) -> impl Iterator<Item = (usize, Id)> {
        let store = |output: &Output| {
            if let Output::Store { array, index, .. } = *output { Some((array, index)) } else { None }
        };
        self.outputs.iter().filter_map(store)
    }

    /// The arrays that are stored or appended to.
    pub(super) fn written(&self) -> impl Iterator<Item = usize> {
        self.outputs.iter().filter_map(|output| match *output {
            Output::Store { array, .. } | Output::Append { array, .. } => Some(array),
            Output::Emit { .. } => None,
        })
    }

    pub fn writes(&self, array: &Array) -> bool {
        self.written().any(|number| self.arrays[number].is(array))
    }

    pub fn uses(&self, array: &Array) -> bool {
        self.writes(array) || self.loads().any(|(number, _)| self.arrays[number].is(array))
    }

    /// The indices at which an array is loaded or stored, without repeats.
    pub fn indices_of(&self, array: usize) -> Vec<Id> {
        let all = self.loads().chain(self.stores());
        let mut indices: Vec<_> = all.filter(|&(number, _)| number == array).map(|(_, index)| index).collect();
        indices.sort_unstable();
        indices.dedup();
        indices
    }

    pub fn has_impure_call(&self) -> bool {
        self.live().any(|(_, node)| matches!(*node, Node::Call { function, .. } if !self.functions[function].is_pure()))
    }

    /// Whether the order of elements matters for more than the stores.
    pub fn needs_one_thread(&self) -> bool {
        self.outputs.iter().any(|output| matches!(output, Output::Append { .. }))
            || self.live().any(|(_, node)| matches!(node, Node::Call { .. }))
    }

    /// For each node, whether it is the same for all elements of an execution.
    pub fn uniform(&self) -> Vec<bool> {
        let stored: Vec<_> = self.stores().map(|(array, _)| array).collect();
        let mut uniform = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            let by_itself = match *node {
                Node::Element => false,
                Node::Load { array, .. } => !stored.contains(&array),
                Node::Random { shared, .. } => shared,
                Node::Call { function, .. } => self.functions[function].is_pure(),
                _ => true,
            };
            uniform.push(by_itself && node.operands().iter().all(|&operand| uniform[operand]));
        }
        uniform
    }

    /// The output as an addition, if it is one.
    pub fn addition(&self, output: Output) -> Option<Addition> {
        let Output::Store { array, index, value } = output else { return None };
        let is_old = |id: Id| self.nodes[id] == Node::Load { array, index };
        let (guard, sum) = match &self.nodes[value] {
            Node::Apply(Function::Select, choice) if is_old(choice[2]) => (Some(choice[0]), choice[1]),
            _ => (None, value),
        };
        let (amount, subtracts) = match &self.nodes[sum] {
            Node::Apply(Function::Add, terms) if is_old(terms[0]) => (terms[1], false),
            Node::Apply(Function::Add, terms) if is_old(terms[1]) => (terms[0], false),
            Node::Apply(Function::Sub, terms) if is_old(terms[0]) => (terms[1], true),
            _ => return None,
        };
        let is_this = |other: &&Output| matches!(**other, Output::Store { array: a, .. } if a == array);
        let others = self.outputs.iter().filter(|other| !is_this(other)).flat_map(|other| other.operands());
        let needed = self.needed_by(others.chain([index, amount]).chain(guard));
        let reads = |(id, node): (Id, &Node)| needed[id] && matches!(*node, Node::Load { array: a, .. } if a == array);
        let alone = self.outputs.iter().filter(is_this).count() == 1 && !self.nodes.iter().enumerate().any(reads);
        (alone && self.arrays[array].dtype() == Dtype::F64).then_some(Addition {
            array,
            index,
            amount,
            subtracts,
            guard,
        })
    }
}
