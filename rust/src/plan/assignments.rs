//! Chooses direct assignment, for programs that give all neurons with an event the same values.

use crate::Result;
use crate::events::Source;
use crate::expr::{Function, Id, Kernel, Node, Output, Program, Subscript, Use};
use crate::ops::neuron::{Assignment, Assignments};
use crate::ops::{Note, Over};
use crate::storage::{Appender, Binding, Dtype};

pub fn choose(program: &Program, spikes: &Source, notes: &mut Vec<Note>) -> Result<Option<Assignments>> {
    let (uniform, mut extended) = (program.uniform(), program.clone());
    let each = program.outputs().iter().map(|&output| assignment(&mut extended, output, &uniform));
    let Some(found) = each.collect::<Option<Vec<_>>>() else {
        notes.push(Note::declined(Assignments::PATH, "a new value differs among the neurons that fired"));
        return Ok(None);
    };
    let (all, values): (Vec<_>, Vec<_>) = found.into_iter().unzip();
    let mut scalars = program.blank();
    let values = scalars.adopt_all(&extended, &values, |_, _, _| None);
    let values = Kernel::watching(&scalars, Use::Once { elements: 0 }, &values)?;
    Ok(Some(Assignments {
        all,
        values,
        spikes: spikes.clone(),
        effects: Over::Events(spikes.clone()).effects(program),
    }))
}

/// The output as an assignment, with the node of its value.
fn assignment(program: &mut Program, output: Output, uniform: &[bool]) -> Option<(Assignment, Id)> {
    Some(match output {
        Output::Store { array, index, value } if program.place(index) == Subscript::Own(0) => {
            let binding = Binding::new(program.array(array).clone());
            let is_old = |id: Id| *program.node(id) == Node::Load { array, index };
            match program.node(value) {
                _ if program.stores().filter(|&(other, _)| other == array).count() > 1 => return None,
                _ if uniform[value] => (Assignment::Store(binding), value),
                Node::Apply(Function::Add, terms) => {
                    let old = terms.iter().position(|&term| is_old(term))?;
                    (Assignment::Add(binding), Some(terms[1 - old]).filter(|&amount| uniform[amount])?)
                }
                _ => return None,
            }
        }
        Output::Append { array, .. } if !program.indices_of(array).is_empty() => return None,
        Output::Append { array, value } if uniform[value] => {
            (Assignment::AppendValue(Appender::new(program.array(array).clone())), value)
        }
        Output::Append { array, value } if program.array(array).dtype() == Dtype::I32 => {
            let Subscript::Own(offset) = program.place(value) else { return None };
            (Assignment::AppendIndex(Appender::new(program.array(array).clone())), program.constant(offset as f64))
        }
        _ => return None,
    })
}
