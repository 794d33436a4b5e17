//! Finds the operations that treat each neuron by itself, and the populations that they make up.

use std::ops::Range;

use crate::events::Events;
use crate::expr::{Function, Node, Output, Program, Subscript};
use crate::ops::Over;
use crate::ops::epoch::Feed;
use crate::ops::neuron::Refractory;
use crate::ops::synapse::Projection;
use crate::plan::{Description, Task, increments};
use crate::storage::{Array, Dtype};

/// An operation that a tile can do. None of them can fail halfway, which would leave tiles at different times.
pub enum Member<'a> {
    Sweep(&'a Program, Range<usize>),
    React(&'a Program, &'a Events),
    Recover(&'a Refractory),
    /// With the neuron that is its target 0.
    Inlet(&'a Program, &'a Projection, usize),
}

/// Operations that share variables or events, each with its position in the plan.
#[derive(Default)]
pub struct Candidate<'a> {
    pub members: Vec<(usize, Member<'a>)>,
    /// The variables with a value for each neuron.
    pub columns: Vec<Array>,
    pub events: Vec<Events>,
}

/// The one offset at which a program uses its arrays, if it can do nothing that fails for a single neuron.
fn offset_of(program: &Program) -> Option<usize> {
    let uniform = program.uniform();
    let is_safe = |(id, node): (usize, &Node)| match *node {
        _ if uniform[id] => true,
        Node::Load { array, .. } => !matches!(program.array(array).dtype(), Dtype::I64 | Dtype::U64),
        Node::Random { shared, .. } => !shared && Feed::can_sample(program, node),
        Node::Apply(Function::Exact, _) | Node::Call { .. } => false,
        _ => true,
    };
    let can_store = |output: &Output| match *output {
        Output::Store { array, .. } => matches!(program.array(array).dtype(), Dtype::F64 | Dtype::F32 | Dtype::Bool),
        Output::Append { .. } => false,
        Output::Emit { .. } => true,
    };
    if !(program.outputs().iter().all(can_store) && program.live().all(is_safe)) {
        return None;
    }
    let mut places = per_neuron(program).map(|(_, index)| program.place(index));
    let first @ Subscript::Own(offset) = places.next().unwrap_or(Subscript::Own(0)) else { return None };
    usize::try_from(offset).ok().filter(|_| places.all(|place| place == first))
}

/// The stores, and the loads that are not uniform, as an array's number and an index.
pub fn per_neuron(program: &Program) -> impl Iterator<Item = (usize, usize)> {
    let uniform = program.uniform();
    let load = move |(id, node): (usize, &Node)| match *node {
        Node::Load { array, index } if !uniform[id] => Some((array, index)),
        _ => None,
    };
    program.live().filter_map(load).chain(program.stores())
}

/// Whether computing the uniform values in a step that has no use for them changes nothing, and cannot fail.
fn has_plain_uniforms(program: &Program) -> bool {
    let uniform = program.uniform();
    program.live().all(|(id, node)| match *node {
        Node::Load { index, .. } => !uniform[id] || program.value(index).is_some(),
        Node::Random { .. } | Node::Call { .. } | Node::Apply(Function::Exact, _) => false,
        _ => true,
    })
}

impl<'a> Member<'a> {
    pub fn of(task: &'a Task) -> Option<Self> {
        match task.description().filter(|_| !task.effects().is_anything())? {
            Description::Compute { program, over: Over::Range(len) } if *len > 0 => {
                offset_of(program).map(|start| Self::Sweep(program, start..start + len))
            }
            Description::Compute { program, over: Over::Events(source) } => {
                let fits = source.size() == source.events().size() && has_plain_uniforms(program);
                (fits && offset_of(program)? == 0).then_some(Self::React(program, source.events()))
            }
            Description::Refractory(refractory) => Some(Self::Recover(refractory)),
            Description::Pathway { program, projection, at_source: None } => {
                let parts = increments::parts(program, &projection.wiring().targets).ok()?;
                let mut places = parts.iter().flat_map(|part| [&part.destination].into_iter().chain(&part.open));
                let &(_, offset) = places.next()?;
                let draws = program.live().any(|(_, node)| matches!(node, Node::Random { .. }));
                (!draws && places.all(|place| place.1 == offset)).then_some(Self::Inlet(program, projection, offset))
            }
            _ => None,
        }
    }

    pub fn columns(&self) -> Vec<Array> {
        match *self {
            Self::Sweep(program, _) | Self::React(program, _) => {
                per_neuron(program).map(|(array, _)| program.array(array).clone()).collect()
            }
            Self::Recover(refractory) => vec![refractory.lastspike.clone(), refractory.awake.clone()],
            Self::Inlet(program, projection, _) => {
                let parts = increments::parts(program, &projection.wiring().targets).unwrap_or_default();
                let places = parts.into_iter().flat_map(|part| [part.destination].into_iter().chain(part.open));
                places.map(|(array, _)| array).collect()
            }
        }
    }

    /// All else that it reads: uniform values and weights.
    pub fn other_reads(&self) -> Vec<Array> {
        let (Self::Sweep(program, _) | Self::React(program, _) | Self::Inlet(program, ..)) = self else {
            return Vec::new();
        };
        let uniform = program.uniform();
        let is_weight = |id| matches!(self, Self::Inlet(..)) && program.own_array(id).is_some();
        let other = |(id, node): (usize, &Node)| match *node {
            Node::Load { array, .. } if uniform[id] || is_weight(id) => Some(program.array(array).clone()),
            _ => None,
        };
        program.live().filter_map(other).collect()
    }

    fn events(&self) -> Option<&'a Events> {
        match *self {
            Self::Sweep(program, _) => program.events(),
            Self::React(_, events) => Some(events),
            Self::Recover(_) | Self::Inlet(..) => None,
        }
    }

    /// The number of neurons whose state it advances.
    pub fn updated(&self) -> usize {
        match self {
            Self::Sweep(program, range) if program.stores().next().is_some() => range.len(),
            _ => 0,
        }
    }
}

impl<'a> Candidate<'a> {
    /// Groups operations, which come in the order of the plan.
    pub fn all(members: impl Iterator<Item = (usize, Member<'a>)>) -> Vec<Self> {
        let mut all: Vec<Self> = Vec::new();
        for (position, member) in members {
            let mut own = Self::default();
            own.take(Self {
                columns: member.columns(),
                events: Vec::from_iter(member.events().cloned()),
                members: Vec::new(),
            });
            let related: Vec<_> = all.extract_if(.., |other| own.is_related(other)).collect();
            related.into_iter().for_each(|other| own.take(other));
            own.members.push((position, member));
            all.push(own);
        }
        all.iter_mut().for_each(|candidate| candidate.members.sort_by_key(|&(position, _)| position));
        all
    }

    fn is_related(&self, other: &Self) -> bool {
        self.columns.iter().any(|array| other.column(array).is_some())
            || self.events.iter().any(|events| other.event(events).is_some())
    }

    fn take(&mut self, other: Self) {
        self.members.extend(other.members);
        for array in other.columns {
            self.columns.extend(self.column(&array).is_none().then_some(array));
        }
        for events in other.events {
            self.events.extend(self.event(&events).is_none().then_some(events));
        }
    }

    pub fn column(&self, array: &Array) -> Option<usize> {
        self.columns.iter().position(|known| known.is(array))
    }

    pub fn event(&self, events: &Events) -> Option<usize> {
        self.events.iter().position(|known| known.is(events))
    }

    /// The position of the operation that finds an event.
    pub fn emitter(&self, events: &Events) -> Option<usize> {
        let emits =
            |member: &Member| matches!(member, Member::Sweep(..)) && member.events().is_some_and(|own| own.is(events));
        self.members.iter().find(|(_, member)| emits(member)).map(|&(position, _)| position)
    }

    /// The position of its update, and the number of neurons that this covers.
    pub fn update(&self) -> (usize, usize) {
        // Of several programs over all neurons, that is the one that uses most variables.
        let largest = self.members.iter().rev().max_by_key(|(_, member)| (member.updated(), member.columns().len()));
        largest.map_or((0, 0), |(position, member)| (*position, member.updated()))
    }

    pub fn size(&self) -> usize {
        self.columns.first().map_or(0, Array::len)
    }

    /// The position of a member that does not fit the others.
    pub fn misfit(&self) -> Option<usize> {
        let size = self.size();
        let recovery = self.members.iter().find_map(|(position, member)| match member {
            Member::Recover(refractory) => Some((*position, *refractory)),
            _ => None,
        });
        let minds_recovery = |program: &Program| {
            recovery.is_some_and(|(_, refractory)| {
                program.writes(&refractory.lastspike) || program.writes(&refractory.awake)
            })
        };
        let fits = |&(position, ref member): &(usize, Member)| match *member {
            _ if member.columns().iter().any(|array| array.len() != size) => false,
            Member::Sweep(program, ref range) => {
                let is_the_emitter = |events: &Events| {
                    *range == (0..size) && events.size() == size && self.emitter(events) == Some(position)
                };
                range.end <= size && program.events().is_none_or(is_the_emitter) && !minds_recovery(program)
            }
            Member::React(program, events) => {
                self.emitter(events).is_some_and(|emitter| emitter < position)
                    && (!minds_recovery(program)
                        || recovery.is_some_and(|(_, refractory)| clears(program, &refractory.awake)))
            }
            Member::Recover(refractory) => {
                refractory.spikes.size() == size && recovery.is_some_and(|(first, _)| first == position)
            }
            Member::Inlet(program, ..) => !minds_recovery(program),
        };
        self.members.iter().find(|member| !fits(member)).map(|&(position, _)| position)
    }
}

/// Whether the program sets a flag to false.
pub fn clears(program: &Program, flag: &Array) -> bool {
    program.outputs().iter().any(|output| {
        matches!(*output, Output::Store { array, value, .. } if program.array(array).is(flag) && program.value(value) == Some(0.0))
    })
}
