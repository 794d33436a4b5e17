//! What an operation reads and writes. The planner reorders, defers and shares work from this alone.

use crate::delay::SpikeQueue;
use crate::events::Events;
use crate::expr::{Id, Node, Program, Subscript};
use crate::storage::Array;

/// How an operation finds its index into an array.
#[derive(Clone)]
pub enum Via {
    /// One index for all elements.
    Uniform,
    /// Each element's own.
    Own,
    /// The element's entry in a table, such as a synapse's source or target, plus a subgroup's offset.
    Table(Array),
    /// Any other way. Appending counts as this.
    Any,
}

#[derive(Clone)]
pub struct Access {
    pub array: Array,
    pub via: Via,
    pub writes: bool,
}

/// A condition without which an operation does nothing, so that a step can pass it by.
#[derive(Clone)]
pub enum Trigger {
    Events(Events),
    /// There are events, or earlier ones are on their way.
    Spikes(Events, SpikeQueue),
    /// The array has at least this length.
    Full(Array, usize),
}

impl Trigger {
    #[inline]
    pub fn holds(&self) -> bool {
        match self {
            Self::Events(events) => !events.is_empty(),
            Self::Spikes(events, queue) => !(events.is_empty() && queue.is_idle()),
            Self::Full(array, len) => array.len() >= *len,
        }
    }
}

/// The default is no effect at all.
#[derive(Clone, Default)]
pub struct Effects {
    accesses: Vec<Access>,
    heard: Vec<Events>,
    emitted: Vec<Events>,
    drawing: Vec<Program>,
    anything: bool,
    only_records: bool,
    trigger: Option<Trigger>,
}

impl Via {
    fn of(program: &Program, index: Id, uniform: &[bool]) -> Self {
        match program.place(index) {
            _ if uniform[index] => Self::Uniform,
            Subscript::Own(0) => Self::Own,
            Subscript::Own(_) => Self::Any,
            Subscript::Listed(base, _) => program.own_array(base).cloned().map_or(Self::Any, Self::Table),
        }
    }
}

impl Effects {
    /// Those of a callback.
    pub fn anything() -> Self {
        Self { anything: true, ..Self::default() }
    }

    pub fn of(program: &Program) -> Self {
        let (mut effects, uniform) = (Self::default(), program.uniform());
        for (array, index) in program.loads() {
            effects = effects.reading(program.array(array), Via::of(program, index, &uniform));
        }
        for (array, index) in program.stores() {
            effects = effects.writing(program.array(array), Via::of(program, index, &uniform));
        }
        for output in program.outputs() {
            if let crate::expr::Output::Append { array, .. } = *output {
                effects = effects.writing(program.array(array), Via::Any);
            }
        }
        effects.emitted.extend(program.events().cloned());
        if program.live().any(|(_, node)| matches!(node, Node::Random { .. })) {
            effects.drawing.push(program.clone());
        }
        effects.anything = program.has_impure_call();
        effects
    }

    pub fn reading(mut self, array: &Array, via: Via) -> Self {
        self.accesses.push(Access { array: array.clone(), via, writes: false });
        self
    }

    /// Writing may include reading.
    pub fn writing(mut self, array: &Array, via: Via) -> Self {
        self.accesses.push(Access { array: array.clone(), via, writes: true });
        self
    }

    pub fn hearing(mut self, events: &Events) -> Self {
        self.heard.push(events.clone());
        self
    }

    pub fn emitting(mut self, events: &Events) -> Self {
        self.emitted.push(events.clone());
        self
    }

    /// Says that the operation keeps nothing but the arrays that it appends to, and never stops a run.
    pub fn recording(self) -> Self {
        Self { only_records: true, ..self }
    }

    pub fn only_if(self, trigger: Trigger) -> Self {
        let effects = match &trigger {
            Trigger::Events(events) | Trigger::Spikes(events, _) => self.hearing(events),
            Trigger::Full(array, _) => self.reading(array, Via::Any),
        };
        Self { trigger: Some(trigger), ..effects }
    }

    /// These and others too, under the trigger of these.
    pub fn and(mut self, others: Self) -> Self {
        self.accesses.extend(others.accesses);
        self.heard.extend(others.heard);
        self.emitted.extend(others.emitted);
        self.drawing.extend(others.drawing);
        self.anything |= others.anything;
        self.only_records &= others.only_records;
        self
    }

    pub fn trigger(&self) -> Option<&Trigger> {
        self.trigger.as_ref()
    }

    /// Whether it may do more than it declares, as Python may.
    pub fn is_anything(&self) -> bool {
        self.anything
    }

    pub fn only_records(&self) -> bool {
        self.only_records
    }

    pub fn hears(&self, events: &Events) -> bool {
        self.heard.iter().any(|heard| heard.is(events))
    }

    pub fn emits(&self, events: &Events) -> bool {
        self.emitted.iter().any(|emitted| emitted.is(events))
    }

    pub fn accesses(&self) -> &[Access] {
        &self.accesses
    }

    /// The declared accesses to one array.
    pub fn to<'a>(&'a self, array: &'a Array) -> impl Iterator<Item = &'a Access> {
        self.accesses.iter().filter(|access| access.array.is(array))
    }

    pub fn uses(&self, array: &Array) -> bool {
        self.to(array).next().is_some()
    }

    pub fn writes(&self, array: &Array) -> bool {
        self.to(array).any(|access| access.writes)
    }

    /// Whether the two are sure to give the same in either order.
    pub fn commute_with(&self, others: &Self) -> bool {
        let disturbs = |one: &Self, other: &Self| {
            let minds = |events: &Events| other.heard.iter().chain(&other.emitted).any(|theirs| theirs.is(events));
            one.anything
                || one.accesses.iter().any(|access| access.writes && other.uses(&access.array))
                || one.emitted.iter().any(minds)
        };
        let share_a_stream =
            self.drawing.iter().any(|one| others.drawing.iter().any(|two| one.shares_a_stream_with(two)));
        !(disturbs(self, others) || disturbs(others, self) || share_a_stream)
    }
}
