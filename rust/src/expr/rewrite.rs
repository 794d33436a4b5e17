//! Copying a graph into another program, with some nodes replaced.

use std::sync::Arc;

use super::{Id, Node, Output, Program};
use crate::storage::Array;

impl Program {
    /// An empty program with the same options.
    pub fn blank(&self) -> Self {
        Self::new(None, self.options)
    }

    /// The counterpart here of a node of `source`, given the counterparts of its operands.
    pub fn adopt(&mut self, source: &Program, node: &Node, operands: &[Id]) -> Id {
        match *node {
            Node::Constant(..) | Node::Element => self.intern(node.clone()),
            Node::Load { array, .. } => self.load(&source.arrays[array], operands[0]),
            Node::Apply(function, _) => self.apply(function, operands),
            Node::Result { position, .. } => self.intern(Node::Result { call: operands[0], position }),
            Node::Random { distribution, stream, site, shared, .. } => {
                let theirs = &source.streams[stream];
                let stream = self.streams.iter().position(|known| known.is(theirs)).unwrap_or_else(|| {
                    self.streams.push(theirs.clone());
                    self.streams.len() - 1
                });
                self.intern(Node::Random { distribution, parameters: operands.to_vec(), stream, site, shared })
            }
            Node::Call { function, .. } => {
                self.functions.push(Arc::clone(&source.functions[function]));
                self.intern(Node::Call { function: self.functions.len() - 1, arguments: operands.to_vec() })
            }
        }
    }

    /// Copies what `roots` need, and returns their counterparts. `replace` sees each node with its
    /// operands' counterparts, and may give another counterpart than the plain copy.
    pub fn adopt_all(
        &mut self,
        source: &Program,
        roots: &[Id],
        mut replace: impl FnMut(&mut Self, Id, &[Id]) -> Option<Id>,
    ) -> Vec<Id> {
        let needed = source.needed_by(roots.iter().copied());
        let mut counterparts = vec![Id::MAX; source.nodes.len()];
        for (id, node) in source.nodes.iter().enumerate().filter(|&(id, _)| needed[id]) {
            let operands: Vec<_> = node.operands().iter().map(|&operand| counterparts[operand]).collect();
            counterparts[id] = replace(self, id, &operands).unwrap_or_else(|| self.adopt(source, node, &operands));
        }
        roots.iter().map(|&root| counterparts[root]).collect()
    }

    /// Copies all of `source` with its outputs. `replace` is as in `adopt_all`.
    pub fn adopt_whole(&mut self, source: &Program, replace: impl FnMut(&mut Self, Id, &[Id]) -> Option<Id>) {
        self.adopt_with(source, &[], replace);
    }

    /// As `adopt_whole`, and returns the counterparts of some further values.
    pub fn adopt_with(
        &mut self,
        source: &Program,
        values: &[Id],
        replace: impl FnMut(&mut Self, Id, &[Id]) -> Option<Id>,
    ) -> Vec<Id> {
        let mut counterparts = self.adopt_all(source, &[values, &source.roots()].concat(), replace);
        self.adopt_outputs(source, &counterparts.split_off(values.len()));
        counterparts
    }

    /// The same graph on other arrays of the same types.
    pub fn with_arrays(&self, counterpart: impl Fn(&Array) -> Array) -> Self {
        let mut copy = self.clone();
        copy.arrays = self.arrays.iter().map(counterpart).collect();
        copy
    }

    /// The same program, and the counterparts of some values. Where an array has a `copy`, it uses that, in which
    /// `places` has each element's place.
    pub fn through(&self, places: &Array, copy: impl Fn(&Array) -> Option<Array>, values: &[Id]) -> (Self, Vec<Id>) {
        let mut new = self.blank();
        let values = new.adopt_with(self, values, |new, id, operands| {
            let Node::Load { array, .. } = self.nodes[id] else { return None };
            let (copy, place) = (copy(&self.arrays[array])?, new.load(places, operands[0]));
            Some(new.load(&copy, place))
        });
        for position in 0..new.outputs.len() {
            if let Output::Store { array, index, value } = new.outputs[position]
                && let Some(copy) = copy(&new.arrays[array])
            {
                let (array, index) = (new.number_of(&copy), new.load(places, index));
                new.outputs[position] = Output::Store { array, index, value };
            }
        }
        (new, values)
    }

    /// The same graph with some of its outputs.
    pub fn with_outputs(&self, outputs: Vec<Output>) -> Self {
        let mut copy = self.clone();
        copy.events.take_if(|_| !outputs.iter().any(|output| matches!(output, Output::Emit { .. })));
        copy.outputs = outputs;
        copy
    }

    /// What the outputs use, in the order that `adopt_outputs` takes.
    pub fn roots(&self) -> Vec<Id> {
        self.outputs.iter().flat_map(|output| output.operands()).collect()
    }

    /// Adds the outputs of `source`, given the counterparts of its `roots`.
    pub(super) fn adopt_outputs(&mut self, source: &Program, mut roots: &[Id]) {
        for output in &source.outputs {
            match *output {
                Output::Store { array, .. } => self.store(&source.arrays[array], roots[0], roots[1]),
                Output::Append { array, .. } => self.append(&source.arrays[array], roots[0]),
                Output::Emit { .. } => {
                    self.events.clone_from(&source.events);
                    self.outputs.push(Output::Emit { condition: roots[0] });
                }
            }
            roots = &roots[output.operands().len()..];
        }
    }
}
