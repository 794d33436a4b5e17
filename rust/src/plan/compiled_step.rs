//! The compiled step: operations over so few elements that starting them costs more than their arithmetic, such as
//! the sums, updates, thresholds and monitors of a handful of cells, become one piece of machine code.

use super::ends::contains;
use super::{Description, Entry, Plan, Premise, Task, Terms};
use crate::Result;
use crate::expr::Unrolling;
use crate::jit::Native;
use crate::ops::summed::Sum;
use crate::ops::{CompiledStep, Effects, Note, Over};
use crate::storage::Array;

const PATH: &str = "compiled step";
/// The instructions that an operation may take beyond those of one element, which a vector would have served too.
const MOST_EXTRA: usize = 160;
const MOST_ELEMENTS: usize = 64;
/// More instructions would not stay in the processor's cache.
const MOST_IN_ALL: usize = 2500;
/// How many operations one may move ahead of. It keeps the search linear in large networks.
const REACH: usize = 128;
/// Beside a group of this size, the small operations do not count.
const LARGE_GROUP: usize = 1000;

pub fn apply(plan: &mut Plan, terms: &Terms) -> Result<()> {
    let is_large = |entry: &Entry| {
        matches!(entry.task.description(), Some(Description::Compute { program, over: Over::Range(len) })
            if *len >= LARGE_GROUP && program.events().is_some())
    };
    let options = terms.options;
    if options.interpret || options.force_sharing || !Native::exists_for(options.isa) {
        return Ok(());
    }
    if plan.entries.iter().any(is_large) {
        return Ok(());
    }
    for host in 0..plan.entries.len() {
        if !is_candidate(plan, host) {
            continue;
        }
        let (unrolling, members) = gather(plan, host, terms)?;
        let is_sum = |&member: &usize| matches!(plan.entries[member].task.description(), Some(Description::Sum(_)));
        if members.len() > 1 || members.iter().any(is_sum) {
            replace(plan, unrolling, &members)?;
        }
    }
    Ok(())
}

fn is_candidate(plan: &Plan, position: usize) -> bool {
    let Entry { task, is_replaced, .. } = &plan.entries[position];
    let elements = match task.description() {
        Some(Description::Compute { over: Over::Range(len), .. }) => *len,
        Some(Description::Compute { over: Over::List(list), .. }) => list.len(),
        Some(Description::Sum(sum)) => sum.targets.len().max(sum.range.len()),
        _ => 0,
    };
    (1..=MOST_ELEMENTS).contains(&elements)
        && !is_replaced
        && !task.effects().is_anything()
        && plan.deferrals.iter().all(|deferral| task.effects().commute_with(&deferral.effects))
}

/// Unrolls the entry `host`, and the later ones that can move up to it.
fn gather(plan: &Plan, host: usize, terms: &Terms) -> Result<(Unrolling, Vec<usize>)> {
    let is_steady = |table: &Array| {
        table.stamp().is_some()
            && !contains(&terms.distrusted, table)
            && !plan.entries.iter().any(|entry| entry.task.effects().writes(table))
    };
    let (mut unrolling, mut members) = (Unrolling::new(terms.options.isa)?, Vec::new());
    let mut passed = Vec::<&Effects>::new();
    for (position, entry) in plan.entries.iter().enumerate().skip(host) {
        let effects = entry.task.effects();
        let can_join = entry.ticker == plan.entries[host].ticker
            && is_candidate(plan, position)
            && passed.iter().all(|earlier| earlier.commute_with(effects));
        match can_join.then(|| extended(unrolling.clone(), &entry.task, &is_steady)).flatten() {
            Some(longer) => {
                unrolling = longer;
                members.push(position);
            }
            None if members.is_empty() || effects.is_anything() || passed.len() == REACH => break,
            None => passed.push(effects),
        }
    }
    Ok((unrolling, members))
}

fn extended(mut unrolling: Unrolling, task: &Task, is_steady: &dyn Fn(&Array) -> bool) -> Option<Unrolling> {
    let (before, range) = (unrolling.cost, |len: usize| Vec::from_iter(0..len as u32));
    let pieces = match task.description()? {
        Description::Compute { program, over: Over::Range(len) } => vec![(program.clone(), range(*len))],
        Description::Compute { program, over: Over::List(list) } => vec![(program.clone(), list.clone())],
        Description::Sum(sum) => {
            Sum::programs(sum).into_iter().zip([sum.range.len(), sum.targets.len()].map(range)).collect()
        }
        _ => return None,
    };
    let elements = pieces.last()?.1.len().max(1);
    // Most nodes become an instruction, so this spares the attempt on what is far too large.
    if pieces.iter().any(|(program, _)| program.live().count() * (elements - 1) > 8 * MOST_EXTRA) {
        return None;
    }
    pieces.iter().try_for_each(|(program, elements)| unrolling.add(program, elements, is_steady))?;
    let extra = (unrolling.cost - before) * (elements - 1) / elements;
    (extra <= MOST_EXTRA && unrolling.cost <= MOST_IN_ALL).then_some(unrolling)
}

fn replace(plan: &mut Plan, unrolling: Unrolling, members: &[usize]) -> Result<()> {
    let (tables, lengths, handovers) = (unrolling.tables.clone(), unrolling.lengths(), unrolling.handovers.clone());
    let Some(code) = unrolling.compile()? else { return Ok(()) };
    for table in tables {
        let (about, stamp) = (table.clone(), table.stamp());
        plan.premises.push(Premise { about, holds: Box::new(move || Ok(stamp.is_some() && table.stamp() == stamp)) });
    }
    for (array, len) in lengths {
        plan.premises.push(Premise { about: array.clone(), holds: Box::new(move || Ok(array.len() >= len)) });
    }
    let mut effects = Effects::default();
    for &member in members {
        effects = effects.and(plan.entries[member].task.effects().clone());
        plan.entries[member].is_replaced = true;
        plan.note(member, Note::applies(PATH, "it is so small that it runs in one piece of machine code with others"));
    }
    let task = Task::fixed(CompiledStep::new(code, handovers, effects));
    plan.entries[members[0]].fused = Some((members[1..].to_vec(), task));
    Ok(())
}
