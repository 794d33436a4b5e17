//! Two passes over the same elements as one, so that the state is read from memory once.

use super::{Node, Output, Program, Subscript};
use crate::storage::Dtype;

impl Program {
    /// The arrays that one program writes and the other uses, as their numbers in each.
    fn contested(&self, other: &Self) -> Vec<(usize, usize)> {
        let used =
            |program: &Self| -> Vec<_> { program.loads().map(|(array, _)| array).chain(program.written()).collect() };
        let (ours, theirs) = (used(self), used(other));
        let pairs = ours.iter().flat_map(|&a| theirs.iter().map(move |&b| (a, b)));
        pairs
            .filter(|&(a, b)| self.arrays[a].is(&other.arrays[b]))
            .filter(|&(a, b)| self.written().any(|array| array == a) || other.written().any(|array| array == b))
            .collect()
    }

    fn shares_more_than_arrays(&self, other: &Self) -> bool {
        self.has_impure_call() || other.has_impure_call() || self.shares_a_stream_with(other)
    }

    fn draws(&self) -> bool {
        self.live().any(|(_, node)| matches!(node, Node::Random { .. }))
    }

    /// Whether their random numbers depend on which of the two runs first.
    pub fn shares_a_stream_with(&self, other: &Self) -> bool {
        self.draws() && other.draws() && self.streams.iter().any(|a| other.streams.iter().any(|b| a.is(b)))
    }

    /// One program that does this and then `next`, where they pass values on, each element to itself alone.
    pub fn then(&self, next: &Self) -> Option<Self> {
        let contested = self.contested(next);
        let own = |program: &Self, array| {
            matches!(program.indices_of(array)[..], [index] if program.place(index) == Subscript::Own(0))
                && matches!(program.arrays[array].dtype(), Dtype::F64 | Dtype::Bool)
        };
        let simple = |program: &Self| {
            !program.needs_one_thread()
                && program.stores().all(|(_, index)| matches!(program.place(index), Subscript::Own(_)))
        };
        if contested.is_empty()
            || self.events.is_some()
            || !(simple(self) && simple(next))
            || self.shares_more_than_arrays(next)
            || !contested.iter().all(|&(a, b)| own(self, a) && own(next, b))
        {
            return None;
        }
        let mut both = self.blank();
        both.adopt_whole(self, |_, _, _| None);
        both.adopt_whole(next, |both, id, _| {
            let Node::Load { array: wanted, .. } = next.nodes[id] else { return None };
            both.outputs.iter().find_map(|output| match *output {
                Output::Store { array, value, .. } if both.arrays[array].is(&next.arrays[wanted]) => Some(value),
                _ => None,
            })
        });

        Some(both)
    }
}
