//! Splits a program over synapses into what reads only the neuron at one end, and the rest.

use crate::Result;
use crate::expr::{Function, Id, Node, Output, Program, Subscript};
use crate::simd::Kind;
use crate::storage::{Array, Dtype, Stamp};

use super::{Plan, Premise};

/// One end of some synapses: for each of them the index of its source, or of its target.
#[derive(Clone)]
pub struct End {
    pub table: Array,
    /// One more than the highest index. Some of these neurons may have no synapse.
    pub neurons: usize,
    stamp: Stamp,
}

/// A variable of the synapses, and the array that holds it once for each neuron.
pub type Follower = (Array, Array);

pub struct Split {
    /// Runs first, over the neurons.
    pub at_neurons: Program,
    pub rest: Program,
    /// The counterparts in `rest` of the values that were asked for.
    pub values: Vec<Id>,
}

pub fn contains(arrays: &[Array], array: &Array) -> bool {
    arrays.iter().any(|known| known.is(array))
}

fn compact<'a>(followers: &'a [Follower], array: &Array) -> Option<&'a Array> {
    followers.iter().find(|(full, _)| full.is(array)).map(|(_, compact)| compact)
}

impl End {
    /// `None` unless the table holds indices that stay as they are.
    pub fn of(table: &Array, plan: &Plan) -> Option<Self> {
        if table.dtype() != Dtype::I32 || plan.entries.iter().any(|entry| entry.task.effects().writes(table)) {
            return None;
        }
        let stamp = table.stamp()?;
        let highest = table.slice().cells::<i32>().iter().map(|index| index.get() as u32).max()?;
        (highest < i32::MAX as u32).then(|| Self { table: table.clone(), neurons: highest as usize + 1, stamp })
    }

    /// Whether there are clearly fewer neurons than synapses.
    pub fn saves_work(&self) -> bool {
        self.table.len() >= 2 * self.neurons
    }

    pub(super) fn premise(&self) -> Premise {
        let Self { table, stamp, .. } = self.clone();
        Premise { about: table.clone(), holds: Box::new(move || Ok(table.stamp() == Some(stamp))) }
    }

    /// For each node, whether all synapses of a neuron give it one value, which can be computed without an error
    /// for any neuron. `follows` says that of the synapses' own variables.
    pub fn decides(&self, program: &Program, follows: impl Fn(&Array) -> bool) -> Vec<bool> {
        let (uniform, mut decided) = (program.uniform(), Vec::<bool>::new());
        for (id, &is_uniform) in uniform.iter().enumerate() {
            let by_operands = program.node(id).operands().iter().all(|&operand| decided[operand]);
            decided.push(match *program.node(id) {
                // Each program that draws advances the stream.
                Node::Element | Node::Random { .. } => false,
                _ if is_uniform => by_operands,
                Node::Load { array, index } => {
                    let array = program.array(array);
                    match self.offset(program, index) {
                        Some(offset) => {
                            let is_exact = !matches!(array.dtype(), Dtype::I64 | Dtype::U64);
                            is_exact && !program.writes(array) && array.len() >= self.neurons + offset
                        }
                        None => program.place(index) == Subscript::Own(0) && (array.is(&self.table) || follows(array)),
                    }
                }
                Node::Apply(function, _) => by_operands && function != Function::Exact,
                _ => false,
            });
        }
        decided
    }

    fn offset(&self, program: &Program, index: Id) -> Option<usize> {
        program.offset_from(&self.table, index)?.try_into().ok()
    }

    /// The largest computed parts that this end decides, of those that `roots` need.
    pub fn parts(&self, program: &Program, roots: &[Id], decided: &[bool]) -> Vec<Id> {
        let (uniform, mut wanted, mut parts) = (program.uniform(), vec![false; decided.len()], Vec::new());
        roots.iter().for_each(|&root| wanted[root] = true);
        for id in (0..decided.len()).rev() {
            match *program.node(id) {
                _ if !wanted[id] || uniform[id] => {}
                ref node if !decided[id] => node.operands().iter().for_each(|&operand| wanted[operand] = true),
                // The value from before the neurons' program has run.
                Node::Load { array, .. } if program.writes(program.array(array)) => parts.push(id),
                Node::Apply(..) if self.offset(program, id).is_none() => parts.push(id),
                _ => {}
            }
        }
        parts
    }

    /// Moves the stores to `followers`, and all that this end decides of the other outputs and of `values`.
    pub fn split(&self, program: &Program, values: &[Id], followers: &[Follower]) -> Result<Split> {
        let decided = self.decides(program, |array| compact(followers, array).is_some());
        let (mut moved, mut kept) = (Vec::new(), Vec::new());
        for &output in program.outputs() {
            match output {
                Output::Store { array, value, .. } if compact(followers, program.array(array)).is_some() => {
                    moved.extend(compact(followers, program.array(array)).map(|compact| (value, compact.clone())));
                }
                _ => kept.push(output),
            }
        }
        let staying = program.with_outputs(kept);
        let parts = self.parts(program, &[values, &staying.roots()].concat(), &decided);
        let room = |&id: &Id| {
            let dtype = if program.kind(id) == Kind::Flag { Dtype::Bool } else { Dtype::F64 };
            Ok((id, Array::new(dtype, self.neurons)?))
        };
        let handed_over: Vec<_> = parts.iter().map(room).collect::<Result<_>>()?;

        let mut at_neurons = program.blank();
        let neuron = at_neurons.element();
        let (roots, arrays): (Vec<_>, Vec<_>) = moved.iter().chain(&handed_over).cloned().unzip();
        let results = at_neurons.adopt_all(program, &roots, |new, id, operands| match program.own_array(id) {
            Some(array) if array.is(&self.table) => Some(neuron),
            Some(array) => compact(followers, array).map(|compact| new.load(compact, neuron)),
            None => self.load(new, program, id, operands, followers),
        });
        arrays.iter().zip(results).for_each(|(array, value)| at_neurons.store(array, neuron, value));

        let mut rest = program.blank();
        let values = rest.adopt_with(&staying, values, |new, id, operands| {
            let Some((_, array)) = handed_over.iter().find(|&&(part, _)| part == id) else {
                return self.load(new, program, id, operands, followers);
            };
            let synapse = new.element();
            let neuron = new.load(&self.table, synapse);
            Some(new.load(array, neuron))
        });
        Ok(Split { at_neurons, rest, values })
    }

    /// The same program, which reads `followers` at the neurons and writes none of them.
    pub fn redirect(&self, program: &Program, values: &[Id], followers: &[Follower]) -> (Program, Vec<Id>) {
        let mut new = program.blank();
        let values =
            new.adopt_with(program, values, |new, id, operands| self.load(new, program, id, operands, followers));
        (new, values)
    }

    /// The counterpart of a node, if that loads a follower.
    fn load(&self, new: &mut Program, old: &Program, id: Id, operands: &[Id], followers: &[Follower]) -> Option<Id> {
        let Node::Load { array, .. } = *old.node(id) else { return None };
        let compact = compact(followers, old.array(array))?;
        let neuron = new.load(&self.table, operands[0]);
        Some(new.load(compact, neuron))
    }
}
