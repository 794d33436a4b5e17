//! What each operation outside the populations can do in an epoch, and which of them rule one out.

use super::members::{Candidate, Member, per_neuron};
use crate::expr::{Node, Output, Program, Subscript};
use crate::ops::Over;
use crate::ops::epoch::{Observed, Observer};
use crate::plan::{Description, Entry};
use crate::storage::Array;

/// Tiles log the values of at most one of so many neurons for a monitor, beside a few.
const OBSERVED_AMONG: usize = 16;
const FEW: usize = 32;

pub enum Role {
    /// It belongs to a population.
    Member,
    /// Nothing of the populations reaches it within an epoch, so it takes its steps before them.
    Ahead,
    /// A monitor, which takes its steps after the population with this number. It may read its variables.
    Behind(usize, Option<Observer>),
    /// A step in which it is due is no part of an epoch, because of the population with this number, or of all.
    Barrier(Option<usize>),
}

/// A population, with what its members write and what else they need to stand still.
pub struct Territory<'a> {
    pub candidate: Candidate<'a>,
    pub written: Vec<Array>,
    weights: Vec<Array>,
}

impl<'a> Territory<'a> {
    pub fn new(candidate: Candidate<'a>, entries: &[Entry]) -> Self {
        let writes = |array: &&Array| {
            candidate.members.iter().any(|&(position, _)| entries[position].task.effects().writes(array))
        };
        let written = candidate.columns.iter().filter(writes).cloned().collect();
        let weights = candidate.members.iter().flat_map(|(_, member)| match *member {
            Member::Inlet(program, ..) => program.live().filter_map(|(id, _)| program.own_array(id).cloned()).collect(),
            _ => Vec::new(),
        });
        Self { written, weights: weights.collect(), candidate }
    }

    pub fn writes(&self, array: &Array) -> bool {
        self.written.iter().any(|own| own.is(array))
    }

    pub fn is_heard_by(&self, entry: &Entry) -> bool {
        self.candidate.events.iter().any(|events| entry.task.effects().hears(events))
    }

    fn is_read_by(&self, entry: &Entry) -> bool {
        self.written.iter().any(|array| entry.task.effects().uses(array))
    }

    fn is_changed_by(&self, entry: &Entry) -> bool {
        let effects = entry.task.effects();
        self.candidate.columns.iter().chain(&self.weights).any(|array| effects.writes(array))
            || self.candidate.events.iter().any(|events| effects.emits(events))
    }

    /// What a monitor at this position reads of the population, if tiles can log that.
    fn observer(&self, position: usize, program: &Program, over: &Over) -> Option<Observer> {
        let (candidate, mut columns, mut offsets) = (&self.candidate, Vec::new(), Vec::new());
        for (array, index) in program.loads().filter(|&(array, _)| self.writes(program.array(array))) {
            let Subscript::Own(offset) = program.place(index) else { return None };
            columns.push(candidate.column(program.array(array))?);
            offsets.push(usize::try_from(offset).ok()?);
        }
        offsets.dedup();
        let ([offset], most) = (offsets.try_into().ok()?, candidate.size() / OBSERVED_AMONG + FEW);
        let mut neurons: Vec<_> = match over {
            Over::Range(len) if *len <= most => (offset..offset + len).collect(),
            Over::List(list) if list.len() <= most => list.iter().map(|&element| element as usize + offset).collect(),
            Over::Events(source) if source.start() == offset && candidate.emitter(source.events())? < position => {
                return Some(Observer {
                    observed: Observed::Event(candidate.event(source.events())?),
                    columns,
                    steps: 0,
                });
            }
            _ => return None,
        };
        neurons.sort_unstable();
        neurons.dedup();
        let is_inside = neurons.last().is_none_or(|&last| last < candidate.size());
        let observed = Observed::Neurons(neurons.into_iter().map(|neuron| neuron as u32).collect());
        is_inside.then_some(Observer { observed, columns, steps: 0 })
    }
}

/// Whether a program only records or counts, which gives the same whenever it is done.
fn is_a_monitor(program: &Program, over: &Over) -> bool {
    let records = |output: &Output| match output {
        Output::Append { .. } => true,
        Output::Store { .. } => matches!(over, Over::Events(_)),
        Output::Emit { .. } => false,
    };
    program.outputs().iter().all(records)
        && per_neuron(program).all(|(_, index)| matches!(program.place(index), Subscript::Own(_)))
        && !program.live().any(|(_, node)| matches!(node, Node::Random { .. } | Node::Call { .. }))
}

/// The role of an entry that is no member. Only a `plain` one, which no pass has had a hand in, is understood beyond
/// its effects.
fn role(position: usize, entry: &Entry, plain: bool, territories: &[Territory]) -> Role {
    if entry.task.effects().is_anything() {
        return Role::Barrier(None);
    }
    if let Some(number) = territories.iter().position(|territory| territory.is_changed_by(entry)) {
        return Role::Barrier(Some(number));
    }
    let mut concerned =
        territories.iter().enumerate().filter(|(_, own)| own.is_read_by(entry) || own.is_heard_by(entry));
    let Some((number, territory)) = concerned.next() else { return Role::Ahead };
    let reads = territory.is_read_by(entry);
    let found = match entry.task.description() {
        _ if !plain || concerned.next().is_some() => None,
        // Its delays are seen to by the caller.
        Some(Description::Pathway { .. }) => (!reads).then_some(Role::Ahead),
        Some(Description::Compute { program, over }) if is_a_monitor(program, over) => match reads {
            true => territory.observer(position, program, over).map(|observer| Role::Behind(number, Some(observer))),
            false => Some(Role::Behind(number, None)),
        },
        None if !reads && entry.task.effects().only_records() => Some(Role::Behind(number, None)),
        _ => None,
    };
    found.unwrap_or(Role::Barrier(Some(number)))
}

pub fn all(entries: &[Entry], is_plain: &[bool], territories: &[Territory]) -> Vec<Role> {
    let mut is_member = vec![false; entries.len()];
    territories.iter().flat_map(|own| &own.candidate.members).for_each(|&(position, _)| is_member[position] = true);
    let one = |(position, entry)| match is_member[position] {
        true => Role::Member,
        false => role(position, entry, is_plain[position], territories),
    };
    let mut roles: Vec<_> = entries.iter().enumerate().map(one).collect();
    for (position, entry) in entries.iter().enumerate() {
        let (&Role::Behind(number, _), own) = (&roles[position], entry.task.effects()) else { continue };
        let can_pass = |(other, role): (&Entry, &Role)| match role {
            Role::Ahead => own.commute_with(other.task.effects()),
            Role::Member => {
                !own.accesses().iter().any(|access| access.writes && other.task.effects().uses(&access.array))
            }
            Role::Behind(..) | Role::Barrier(_) => true,
        };
        if !entries.iter().zip(&roles).all(can_pass) {
            roles[position] = Role::Barrier(Some(number));
        }
    }
    roles
}
