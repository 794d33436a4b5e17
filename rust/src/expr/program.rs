//! The graph of what to compute for each element.
//!
//! An element loads everything before it stores anything, and elements act one after another.

use std::collections::HashMap;
use std::sync::Arc;

use crate::events::Events;
use crate::limits::MAX_NODES;
use crate::options::Options;
use crate::random::{Elements, Stream};
use crate::simd::{Function, Kind};
use crate::storage::{Array, Dtype};
use crate::{Error, Result};

/// A node's position. Its operands come before it.
pub type Id = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Distribution {
    Uniform,
    Normal,
    Poisson,
    Binomial,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of an `f64`.
    Constant(Kind, u64),
    Element,
    Load {
        array: usize,
        index: Id,
    },
    Apply(Function, Vec<Id>),
    Random {
        distribution: Distribution,
        parameters: Vec<Id>,
        stream: usize,
        site: u32,
        shared: bool,
    },
    /// Has no value itself: `Result` nodes pick from what it returns.
    Call {
        function: usize,
        arguments: Vec<Id>,
    },
    Result {
        call: Id,
        position: usize,
    },
}

impl Node {
    pub fn operands(&self) -> &[Id] {
        match self {
            Self::Constant(..) | Self::Element => &[],
            Self::Load { index: one, .. } | Self::Result { call: one, .. } => std::slice::from_ref(one),
            Self::Apply(_, all) | Self::Random { parameters: all, .. } | Self::Call { arguments: all, .. } => all,
        }
    }
}

/// What a program does with a value.
#[derive(Clone, Copy, Debug)]
pub enum Output {
    Store { array: usize, index: Id, value: Id },
    Append { array: usize, value: Id },
    Emit { condition: Id },
}

impl Output {
    pub fn operands(self) -> Vec<Id> {
        match self {
            Self::Store { index, value, .. } => vec![index, value],
            Self::Append { value, .. } | Self::Emit { condition: value } => vec![value],
        }
    }
}

/// A function that the tape does not have.
pub trait Foreign: Send + Sync {
    fn results(&self) -> usize;
    /// Whether the results depend on the arguments alone. If not, one call covers all elements of an execution.
    fn is_pure(&self) -> bool;
    /// `results` holds one column after another, each with a value for each element.
    fn call(&self, elements: Elements, arguments: &[&[f64]], results: &mut [f64]) -> Result<()>;
}

/// Methods that take an `Id` panic on one that this program did not give out: see `check`.
#[derive(Clone)]
pub struct Program {
    pub(super) nodes: Vec<Node>,
    known: HashMap<Node, Id>,
    pub(super) arrays: Vec<Array>,
    pub(super) streams: Vec<Stream>,
    pub(super) functions: Vec<Arc<dyn Foreign>>,
    pub(super) outputs: Vec<Output>,
    pub(super) events: Option<Events>,
    pub(super) options: Options,
    sites: u32,
}

impl Program {
    pub fn new(stream: Option<Stream>, options: Options) -> Self {
        let (nodes, known, arrays, functions, outputs) = Default::default();
        let streams = Vec::from_iter(stream);
        Self { nodes, known, arrays, streams, functions, outputs, events: None, options, sites: 0 }
    }

    pub fn options(&self) -> Options {
        self.options
    }

    pub fn node(&self, id: Id) -> &Node {
        &self.nodes[id]
    }

    pub fn array(&self, number: usize) -> &Array {
        &self.arrays[number]
    }

    pub fn stream(&self, number: usize) -> &Stream {
        &self.streams[number]
    }

    pub fn outputs(&self) -> &[Output] {
        &self.outputs
    }

    /// Refuses ids that are no values of this program, and further growth past the limit.
    pub fn check(&self, ids: &[Id]) -> Result<()> {
        if self.nodes.len() >= MAX_NODES {
            return Err(Error::Value(format!("a block of statements may have at most {MAX_NODES} operations")));
        }
        match ids.iter().find(|&&id| matches!(self.nodes.get(id), None | Some(Node::Call { .. }))) {
            Some(id) => Err(Error::Value(format!("{id} is no node of this program"))),
            None => Ok(()),
        }
    }

    pub(super) fn intern(&mut self, node: Node) -> Id {
        *self.known.entry(node).or_insert_with_key(|node| {
            self.nodes.push(node.clone());
            self.nodes.len() - 1
        })
    }

    pub(super) fn number_of(&mut self, array: &Array) -> usize {
        self.arrays.iter().position(|known| known.is(array)).unwrap_or_else(|| {
            self.arrays.push(array.clone());
            self.arrays.len() - 1
        })
    }

    pub(super) fn kind_of_array(&self, array: usize) -> Kind {
        if self.arrays[array].dtype() == Dtype::Bool { Kind::Flag } else { Kind::Number }
    }

    pub fn kind(&self, id: Id) -> Kind {
        match self.nodes[id] {
            Node::Constant(kind, _) => kind,
            Node::Load { array, .. } => self.kind_of_array(array),
            Node::Apply(function, _) => function.result(),
            _ => Kind::Number,
        }
    }

    /// The value of a constant node.
    pub fn value(&self, id: Id) -> Option<f64> {
        if let Node::Constant(_, bits) = self.nodes[id] { Some(f64::from_bits(bits)) } else { None }
    }

    pub fn constant(&mut self, value: f64) -> Id {
        self.intern(Node::Constant(Kind::Number, value.to_bits()))
    }

    pub fn element(&mut self) -> Id {
        self.intern(Node::Element)
    }

    pub fn load(&mut self, array: &Array, index: Id) -> Id {
        let (array, index) = (self.number_of(array), self.convert(index, Kind::Number));
        self.intern(Node::Load { array, index })
    }

    /// A draw of its own, whatever others there are. A `shared` one is the same for all elements.
    pub fn random(&mut self, distribution: Distribution, parameters: &[Id], shared: bool) -> Result<Id> {
        let wanted = match distribution {
            Distribution::Uniform | Distribution::Normal => 0,
            Distribution::Poisson => 1,
            Distribution::Binomial => 2,
        };
        if parameters.len() != wanted {
            return Err(Error::Type(format!("{distribution:?} takes {wanted} parameters, not {}", parameters.len())));
        }
        if self.streams.is_empty() {
            return Err(Error::Value("a program without a stream cannot draw random numbers".into()));
        }
        let parameters = parameters.iter().map(|&id| self.convert(id, Kind::Number)).collect();
        self.streams[0].note_use();
        self.sites += 1;
        Ok(self.intern(Node::Random { distribution, parameters, stream: 0, site: self.sites, shared }))
    }

    /// The results of a call.
    pub fn call(&mut self, function: Arc<dyn Foreign>, arguments: &[Id]) -> Vec<Id> {
        let results = 0..function.results();
        let arguments = arguments.iter().map(|&id| self.convert(id, Kind::Number)).collect();
        self.functions.push(function);
        let call = self.intern(Node::Call { function: self.functions.len() - 1, arguments });
        results.map(|position| self.intern(Node::Result { call, position })).collect()
    }

    /// A later store to the same place replaces an earlier one.
    pub fn store(&mut self, array: &Array, index: Id, value: Id) {
        let array = self.number_of(array);
        let (index, value) = (self.convert(index, Kind::Number), self.convert(value, self.kind_of_array(array)));
        self.outputs
            .retain(|old| !matches!(*old, Output::Store { array: a, index: i, .. } if (a, i) == (array, index)));
        self.outputs.push(Output::Store { array, index, value });
    }

    pub fn append(&mut self, array: &Array, value: Id) {
        let array = self.number_of(array);
        let value = self.convert(value, self.kind_of_array(array));
        self.outputs.push(Output::Append { array, value });
    }

    /// Makes the elements that meet the condition the new content of `events`.
    pub fn emit(&mut self, events: &Events, condition: Id) -> Result<()> {
        if self.events.is_some() {
            return Err(Error::Value("a program can emit only one kind of event".into()));
        }
        let condition = self.convert(condition, Kind::Flag);
        self.events = Some(events.clone());
        self.outputs.push(Output::Emit { condition });
        Ok(())
    }

    pub fn events(&self) -> Option<&Events> {
        self.events.as_ref()
    }
}
