//! Target order: synapses whose own equations feed a sum in every step are advanced in the order that the sum likes.
//!
//! Their equations and sums run on copies of their variables. All else finds a synapse's place there in a table.

use std::sync::{Arc, Mutex};

use super::delivery_order::own_arrays;
use super::ends::contains;
use super::{Deferral, Description, Entry, Plan, Premise, Reason, Task, Terms};
use crate::Result;
use crate::expr::{Function, Program, Subscript};
use crate::ops::summed::{Layers, Sum, Summed};
use crate::ops::{Effects, Note, Over, Via};
use crate::storage::{Array, lock};

const PATH: &str = "target order";
/// Fewer synapses are not worth it, and for more the copies would take too much memory.
const SYNAPSES: std::ops::Range<usize> = 1 << 10..1 << 24;

pub fn apply(plan: &mut Plan, terms: &Terms) -> Result<()> {
    let always = terms.options.force_sharing;
    let mut positions = 0..;
    while let Some(position) = positions.next().filter(|&position| position < plan.entries.len()) {
        let task = plan.entries[position].task.clone();
        let Some(Description::Sum(sum)) = task.description() else { continue };
        let changing = changing_inputs(plan, &task, sum.targets.len());
        if changing.is_empty() || !(always || SYNAPSES.contains(&sum.targets.len())) {
            continue;
        }
        let (walkers, arrays) = match walkers(plan, sum, &changing, terms) {
            Ok(found) => found,
            Err(why) => {
                plan.note(position, Note::declined(PATH, why));
                continue;
            }
        };
        let (watched, can_copy) = (arrays.clone(), arrays.iter().all(|array| array.stamp().is_some()));
        plan.reviews.push(Box::new(move || Ok(watched.iter().all(|array| array.stamp().is_some()) == can_copy)));
        if !can_copy {
            plan.note(position, Note::declined(PATH, "a writable view of a variable of the synapses is alive"));
        } else if let Some(layers) = Layers::new(&sum.targets, sum.range.len(), always)? {
            reorder(plan, layers, &walkers, &arrays)?;
        }
    }
    Ok(())
}

/// The synapses' own variables that the sum reads and that a clock drives.
fn changing_inputs(plan: &Plan, sum: &Task, synapses: usize) -> Vec<Array> {
    let is_driven = |array: &Array| {
        plan.entries.iter().any(|entry| {
            matches!(entry.task.description(), Some(Description::Compute { over: Over::Range(len), .. }) if *len == synapses)
                && entry.task.effects().writes(array)
        })
    };
    let own = sum.effects().accesses().iter().filter(|access| matches!(access.via, Via::Own));
    let inputs = own.map(|access| access.array.clone());
    inputs.filter(|array| is_driven(array) && !plan.copies.iter().any(|copy| copy.is(array))).collect()
}

/// The entry's program, if it goes over all these synapses.
fn over_all(task: &Task, synapses: usize) -> Option<Program> {
    match task.description()? {
        Description::Compute { program, over: Over::Range(len) } if *len == synapses => Some(program.clone()),
        Description::Sum(sum) if sum.targets.len() == synapses => Sum::programs(sum).into_iter().last(),
        _ => None,
    }
}

/// The entries that go over all the synapses and will do so on the copies, and the arrays to copy.
fn walkers(plan: &Plan, sum: &Summed, changing: &[Array], terms: &Terms) -> Result<(Vec<usize>, Vec<Array>), Reason> {
    let synapses = sum.targets.len();
    let (mut walkers, mut arrays) = (Vec::new(), changing.to_vec());
    let is_written = |array: &&Array| plan.entries.iter().any(|entry| entry.task.effects().writes(array));
    let next = |walkers: &[usize], arrays: &[Array]| {
        (0..plan.entries.len()).filter(|position| !walkers.contains(position)).find_map(|position| {
            let task = &plan.entries[position].task;
            arrays.iter().filter(|array| task.effects().uses(array)).find(is_written)?;
            Some((position, task, over_all(task, synapses)?))
        })
    };
    while let Some((position, task, program)) = next(&walkers, &arrays) {
        let is_in_any_order = match task.description() {
            Some(Description::Sum(other)) => {
                other.targets.is(&sum.targets)
                    && other.range.len() == sum.range.len()
                    && program.addition(program.outputs()[0]).is_some()
            }
            _ => {
                let own = program.stores().filter(|&(_, index)| program.place(index) == Subscript::Own(0));
                own.count() == program.outputs().len()
            }
        };
        if !is_in_any_order {
            return Err("a statement or another sum of these synapses depends on their order");
        }
        for array in own_arrays(&program)? {
            if array.len() != synapses || contains(&terms.distrusted, &array) {
                return Err("Python changed a variable of the synapses in the middle of a run");
            }
            if !contains(&arrays, &array) {
                arrays.push(array);
            }
        }
        walkers.push(position);
    }
    let written: Vec<_> = arrays.iter().filter(is_written).collect();
    for (position, entry) in plan.entries.iter().enumerate() {
        let effects = entry.task.effects();
        let uses_them = written.iter().any(|array| effects.uses(array));
        // An operation that goes over the copies must not find one through an index as well.
        let by_index = |array: &&Array| effects.to(array).any(|access| !matches!(access.via, Via::Own));
        if uses_them
            && (entry.task.description().is_none() || walkers.contains(&position) && written.iter().any(by_index))
        {
            return Err("another kind of object uses their variables");
        }
        if matches!(entry.task.description(), Some(Description::Sum(other)) if contains(&arrays, &other.total)) {
            return Err("one of their variables is itself a sum");
        }
        if effects.is_anything() && (uses_them || effects.trigger().is_none() && !terms.options.force_sharing) {
            return Err("Python looks at the network during the run");
        }
    }
    Ok((walkers, arrays))
}

fn reorder(plan: &mut Plan, mut layers: Layers, walkers: &[usize], arrays: &[Array]) -> Result<()> {
    let copies: Vec<_> = arrays.iter().map(|array| layers.add(array)).collect::<Result<_>>()?;
    let copy = |array: &Array| arrays.iter().position(|known| known.is(array)).map(|number| copies[number].clone());
    let is_written = |array: &&Array| plan.entries.iter().any(|entry| entry.task.effects().writes(array));
    let written: Vec<_> = arrays.iter().filter(is_written).cloned().collect();
    for position in (0..plan.entries.len()).rev() {
        let task = plan.entries[position].task.clone();
        let uses_them = written.iter().any(|array| task.effects().uses(array));
        let Some(description) = task.description().filter(|_| uses_them) else { continue };
        let walks = walkers.contains(&position);
        let own = |array: &Array| task.effects().to(array).all(|access| matches!(access.via, Via::Own));
        let counterpart = |array: &Array| copy(array).filter(|_| walks && own(array)).unwrap_or_else(|| array.clone());
        let rewrite = |program: &Program, values: &[usize]| match walks {
            true => (program.with_arrays(counterpart), values.to_vec()),
            false => program.through(&layers.places, |array| copy(array).filter(|_| contains(&written, array)), values),
        };
        let rewritten = match description.clone() {
            Description::Compute { program, over } => Description::Compute { program: rewrite(&program, &[]).0, over },
            Description::Pathway { program, projection, at_source } => {
                let at_source = at_source.map(|first| rewrite(&first, &[]).0.into());
                Description::Pathway { program: rewrite(&program, &[]).0, projection, at_source }
            }
            Description::Sum(sum) => {
                let (program, values) = rewrite(&sum.program, &[sum.value]);
                let mut sum = Summed { program, value: values[0], ..sum };
                if walks {
                    let Entry { origin, ticker, .. } = plan.entries[position];
                    let unranking = Task::described(by_rank(&mut sum, &layers)?)?;
                    plan.entries.insert(position + 1, Entry::new(unranking, origin, ticker));
                }
                Description::Sum(sum)
            }
            Description::Refractory(_) => continue,
        };
        plan.entries[position].task = Task::described(rewritten)?;
        if walks {
            plan.note(position, Note::applies(PATH, "the synapses are taken in an order that adds whole vectors"));
        }
    }
    let layers = Arc::new(Mutex::new(layers));
    for (number, array) in arrays.iter().enumerate() {
        let layers = Arc::clone(&layers);
        plan.premises
            .push(Premise { about: array.clone(), holds: Box::new(move || Ok(lock(&layers).is_intact(number))) });
    }
    let effects = written.iter().fold(Effects::default(), |effects, array| effects.writing(array, Via::Own));
    plan.deferrals.push(Deferral { effects, owners: Vec::new(), settle: Box::new(move |_| lock(&layers).write_out()) });
    plan.copies.extend(copies);
    Ok(())
}

/// Lets a sum add to totals by rank, and returns what then gives each target its own.
fn by_rank(sum: &mut Summed, layers: &Layers) -> Result<Description> {
    let (span, mut program) = (sum.range.len(), sum.program.blank());
    let totals = Array::new(sum.total.dtype(), span)?;
    let (target, start) = (program.element(), program.constant(sum.range.start as f64));
    let (rank, index) = (program.load(&layers.ranks, target), program.apply(Function::Add, &[target, start]));
    let total = program.load(&totals, rank);
    program.store(&sum.total, index, total);
    (sum.targets, sum.total, sum.range) = (layers.target_ranks.clone(), totals, 0..span);
    Ok(Description::Compute { program, over: Over::Range(span) })
}
