//! Chooses direct recording, for programs that only append what they load.

use crate::Result;
use crate::expr::{Node, Output, Program, Subscript};
use crate::ops::{Note, Over, Recorder, Trace};
use crate::storage::{Appender, Binding, Dtype, filled};

/// A longer range is copied faster by the tape, which needs no list of it.
const MOST_OF_A_RANGE: usize = 256;

pub fn choose(program: &Program, over: &Over, notes: &mut Vec<Note>) -> Result<Option<Recorder>> {
    let only_appends = program.outputs().iter().all(|output| matches!(output, Output::Append { .. }));
    let elements = match over {
        _ if !only_appends || program.outputs().is_empty() => return Ok(None),
        Over::Range(len) if *len <= MOST_OF_A_RANGE => &Vec::from_iter(0..*len as u32),
        Over::List(list) => list,
        _ => return Ok(None),
    };
    let each = program.outputs().iter().map(|&output| trace(program, output, elements));
    let Some(traces) = each.collect::<Option<Vec<_>>>() else {
        notes.push(Note::declined(Recorder::PATH, "it records a value that must be computed or converted"));
        return Ok(None);
    };
    Ok(Some(Recorder { traces, effects: over.effects(program) }))
}

fn trace(program: &Program, output: Output, elements: &[u32]) -> Option<Trace> {
    let Output::Append { array: recording, value } = output else { return None };
    let &Node::Load { array, index } = program.node(value) else { return None };
    let source = program.array(array);
    // The tape refuses integers that are too large for its arithmetic.
    let is_plain =
        source.dtype() == program.array(recording).dtype() && !matches!(source.dtype(), Dtype::I64 | Dtype::U64);
    if !is_plain || !program.indices_of(recording).is_empty() {
        return None;
    }
    let (table, indices, offset) = match (program.value(index), program.place(index)) {
        (Some(fixed), _) if (0.0..1e9).contains(&fixed) => (None, filled(0, elements.len()).ok()?, fixed as i64),
        (_, Subscript::Own(offset)) => (None, elements.to_vec(), offset),
        (_, Subscript::Listed(base, offset)) => {
            let table = program.own_array(base).filter(|table| table.dtype() == Dtype::I32)?;
            (Some(Binding::new(table.clone())), elements.to_vec(), offset)
        }
    };
    let (source, recording) = (Binding::new(source.clone()), Appender::new(program.array(recording).clone()));
    Some(Trace { source, table, indices, offset: offset.try_into().ok()?, recording })
}
