//! Joins programs that follow each other and act on parts of one group, as the Poisson inputs of its layers do.
//!
//! Threads would otherwise meet after each, and divide each part anew, which moves its neurons between their caches.

use std::mem::discriminant;
use std::ops::Range;

use super::epochs::Member;
use super::{Plan, Task};
use crate::Result;
use crate::expr::{Kernel, Program, Use};
use crate::ops::{Effects, JointSweep, Note, Sweep};
use crate::storage::Array;

const PATH: &str = "joint sweep";

struct Found<'a> {
    position: usize,
    program: &'a Program,
    neurons: Range<usize>,
    /// The length of all arrays that it uses for each neuron.
    size: usize,
    uniforms: Vec<Array>,
}

fn found(plan: &Plan, position: usize) -> Option<Found<'_>> {
    let entry = &plan.entries[position];
    let member = Member::of(&entry.task).filter(|_| entry.fused.is_none() && !entry.is_replaced)?;
    let (columns, uniforms) = (member.columns(), member.other_reads());
    let (Member::Sweep(program, neurons), size) = (member, columns.first()?.len()) else { return None };
    let fits = program.events().is_none() && neurons.end <= size && columns.iter().all(|array| array.len() == size);
    fits.then_some(Found { position, program, neurons, size, uniforms })
}

pub fn apply(plan: &mut Plan) -> Result<()> {
    let mut is_guest = vec![false; plan.entries.len()];
    plan.entries
        .iter()
        .flat_map(|entry| &entry.fused)
        .flat_map(|(guests, _)| guests)
        .for_each(|&guest| is_guest[guest] = true);
    let phase = |position: usize| plan.epochs.as_ref().map(|epochs| discriminant(&epochs.ahead[position]));
    let mut rows: Vec<Vec<Found>> = Vec::new();
    for new in
        (0..plan.entries.len()).filter(|&position| !is_guest[position]).filter_map(|position| found(plan, position))
    {
        let feeds = |one: &Found, other: &Found| other.uniforms.iter().any(|array| one.program.writes(array));
        let joins = |row: &&mut Vec<Found>| {
            let first = &row[0];
            first.position + row.len() == new.position
                && first.size == new.size
                && plan.entries[first.position].ticker == plan.entries[new.position].ticker
                && phase(first.position) == phase(new.position)
                && row.iter().all(|old| !feeds(old, &new) && !feeds(&new, old))
        };
        match rows.last_mut().filter(joins) {
            Some(row) => row.push(new),
            None => rows.push(vec![new]),
        }
    }
    let mut joined = Vec::new();
    for row in rows.iter().filter(|row| row.len() > 1 && row.iter().any(|one| one.neurons.len() < one.size)) {
        let sweep = |one: &Found| {
            let kernel = Kernel::new(one.program, Use::EachStep { elements: one.neurons.len() })?;
            Ok(Sweep { kernel, neurons: one.neurons.clone(), has_begun: false })
        };
        let effects = row.iter().map(|one| Effects::of(one.program)).fold(Effects::default(), Effects::and);
        let sweeps = row.iter().map(sweep).collect::<Result<_>>()?;
        joined.push((row[0].position, row.len(), Task::fixed(JointSweep { sweeps, size: row[0].size, effects })));
    }
    for (host, count, task) in joined {
        plan.entries[host].fused = Some(((host + 1..host + count).collect(), task));
        let note =
            Note::applies(PATH, "threads do it in one go with its neighbours in the step, each on its own neurons");
        (host..host + count).for_each(|position| plan.note(position, note.clone()));
    }
    Ok(())
}
