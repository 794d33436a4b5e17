//! Shared synaptic state: a variable whose equations, events and present values depend on one neuron alone, as NMDA
//! gates and clock-driven traces do, is kept once for each neuron.
//!
//! Every operation is rewritten to use that copy. The synapses get their values back before Python can look.

use std::sync::{Arc, Mutex};

use super::ends::{End, Follower, contains};
use super::{Deferral, Description, Entry, Plan, Premise, Reason, Task, Terms, hoisting};
use crate::Result;
use crate::expr::{Output, Program, Subscript};
use crate::ops::summed::Summed;
use crate::ops::synapse::{Projection, SharedState, once_for_each_neuron};
use crate::ops::{Effects, Note, Over, Via};
use crate::storage::{Array, Dtype, lock};

const PATH: &str = "shared synaptic state";

pub fn apply(plan: &mut Plan, terms: &Terms) -> Result<()> {
    let written = distinct(plan.entries.iter().flat_map(|entry| {
        let accesses = entry.task.effects().accesses().iter();
        accesses.filter(|access| access.writes && matches!(access.via, Via::Own)).map(|access| &access.array)
    }));
    let (mut shared, mut refusals) = (Vec::new(), Vec::new());
    for table in tables(plan) {
        let mut variables = own_arrays(plan, &table);
        variables.retain(|array| matches!(array.dtype(), Dtype::F64 | Dtype::F32) && contains(&written, array));
        variables.retain(|array| !contains(&shared, array));
        let end = (!variables.is_empty()).then(|| End::of(&table, plan)).flatten();
        let Some(end) = end.filter(|end| end.saves_work() || terms.options.force_sharing) else { continue };

        // First by the equations alone, since looking at values takes time.
        let stands_still = |array: &Array| !plan.entries.iter().any(|entry| entry.task.effects().writes(array));
        keep_followers(plan, &end, &mut variables, stands_still);
        if !is_worthwhile(plan, &end, &variables) {
            continue;
        }
        let hoped_for = variables.clone();
        let (mut followers, why) = look_at_values(plan, &end, &mut variables, terms)?;
        let parameters = followers.iter().map(|(full, _)| full).filter(|&full| !contains(&hoped_for, full));
        let parameters = distinct(parameters);
        keep_followers(plan, &end, &mut variables, |array| contains(&parameters, array));
        refusals.extend(why.into_iter().flat_map(|why| hoped_for.iter().map(move |array| (array.clone(), why))));
        if !(terms.options.force_sharing || saves_more_than_it_costs(plan, &end, &variables, &parameters)) {
            const WHY: Reason = "other equations of each synapse read it, which would cost more than sharing saves";
            refusals.splice(..0, variables.iter().map(|array| (array.clone(), WHY)));
        } else if is_worthwhile(plan, &end, &variables) {
            let inputs = inputs(plan, &variables);
            followers.retain(|(full, _)| contains(&inputs, full));
            share(plan, &end, &variables, &followers)?;
            shared.extend(variables);
        }
    }
    explain_refusals(plan, &refusals);
    Ok(())
}

fn distinct<'a>(arrays: impl IntoIterator<Item = &'a Array>) -> Vec<Array> {
    let mut found = Vec::new();
    for array in arrays {
        if !contains(&found, array) {
            found.push(array.clone());
        }
    }
    found
}

fn pathways(plan: &Plan) -> impl Iterator<Item = (&Program, &Projection)> {
    plan.entries.iter().filter_map(|entry| match entry.task.description()? {
        Description::Pathway { program, projection, .. } => Some((program, projection)),
        _ => None,
    })
}

/// The tables that may hold one end of some synapses.
fn tables(plan: &Plan) -> Vec<Array> {
    let read = plan
        .entries
        .iter()
        .flat_map(|entry| entry.task.effects().accesses())
        .filter_map(|access| if let Via::Table(table) = &access.via { Some(table) } else { None });
    distinct(pathways(plan).map(|(_, projection)| &projection.wiring().sources).chain(read))
}

/// The arrays of the synapses that a table belongs to: those used along with it, and those used along with these.
fn own_arrays(plan: &Plan, table: &Array) -> Vec<Array> {
    let mut found = vec![table.clone()];
    for _ in 0..2 {
        let all = plan.entries.iter().map(|entry| entry.task.effects());
        let related = all.filter(|effects| found.iter().any(|array| effects.uses(array))).flat_map(Effects::accesses);
        let own = related.filter(|access| matches!(access.via, Via::Own) && access.array.len() == table.len());
        found = distinct(own.map(|access| &access.array));
    }
    found
}

/// The program, if it runs on all synapses of a neuron at once or on none, given one delay.
fn by_whole_neurons<'a>(task: &'a Task, end: &End) -> Option<&'a Program> {
    match task.description()? {
        Description::Compute { program, over: Over::Range(len) } if *len == end.table.len() => Some(program),
        Description::Pathway { program, projection, at_source: None } if projection.wiring().sources.is(&end.table) => {
            Some(program)
        }
        _ => None,
    }
}

/// Keeps the variables that stay the same among a neuron's synapses, if they are so now and the parameters are too.
fn keep_followers(plan: &Plan, end: &End, variables: &mut Vec<Array>, is_parameter: impl Fn(&Array) -> bool) {
    let mut before = usize::MAX;
    while variables.len() < std::mem::replace(&mut before, variables.len()) {
        for Entry { task, .. } in &plan.entries {
            let effects = task.effects();
            if effects.is_anything() || matches!(task.description(), None | Some(Description::Refractory(_))) {
                variables.retain(|array| !effects.uses(array));
            }
            if !variables.iter().any(|array| effects.writes(array)) {
                continue;
            }
            let Some(program) = by_whole_neurons(task, end) else {
                variables.retain(|array| !effects.writes(array));
                continue;
            };
            let decided = end.decides(program, |array| contains(variables, array) || is_parameter(array));
            for &output in program.outputs() {
                let (array, follows) = match output {
                    Output::Store { array, index, value } => {
                        let is_own = program.place(index) == Subscript::Own(0) && program.indices_of(array).len() == 1;
                        (array, is_own && decided[value])
                    }
                    Output::Append { array, .. } => (array, false),
                    Output::Emit { .. } => continue,
                };
                variables.retain(|variable| follows || !variable.is(program.array(array)));
            }
        }
    }
}

fn is_clock_driven(task: &Task, variables: &[Array]) -> bool {
    matches!(task.description(), Some(Description::Compute { .. }))
        && variables.iter().any(|array| task.effects().writes(array))
}

/// Variables that only spikes change are left to lazy STDP, where there is a pathway from the other end.
fn is_worthwhile(plan: &Plan, end: &End, variables: &[Array]) -> bool {
    plan.entries.iter().any(|entry| is_clock_driven(&entry.task, variables))
        || !variables.is_empty() && !pathways(plan).any(|(_, projection)| projection.wiring().targets.is(&end.table))
}

/// False for cheap traces whose only reader in each step is the update of other variables of the synapse: it would
/// fetch them through an index, which takes longer than to advance them along with those.
fn saves_more_than_it_costs(plan: &Plan, end: &End, variables: &[Array], parameters: &[Array]) -> bool {
    let uses = |task: &&Task| variables.iter().any(|array| task.effects().uses(array));
    let users = || plan.entries.iter().map(|entry| &entry.task).filter(uses);
    let loses = |task: &Task| {
        let Some(program) = by_whole_neurons(task, end).filter(|_| is_clock_driven(task, variables)) else {
            return false;
        };
        let is_moved = |output: &Output| matches!(*output, Output::Store { array, .. } if contains(variables, program.array(array)));
        let (moved, kept): (Vec<_>, Vec<_>) = program.outputs().iter().copied().partition(is_moved);
        let decided = end.decides(program, |array| contains(variables, array) || contains(parameters, array));
        let parts = end.parts(program, &program.with_outputs(kept).roots(), &decided);
        let saved = hoisting::work(program, &[program.with_outputs(moved).roots(), parts.clone()].concat());
        saved <= hoisting::LOAD_THROUGH_INDEX * parts.len()
    };
    users().any(|task| matches!(task.description(), Some(Description::Sum(_)))) || !users().any(loses)
}

/// The variables, and the other arrays of the synapses that their new values are computed from.
fn inputs(plan: &Plan, variables: &[Array]) -> Vec<Array> {
    let mut all = variables.to_vec();
    for entry in &plan.entries {
        let Some(Description::Compute { program, .. } | Description::Pathway { program, .. }) =
            entry.task.description()
        else {
            continue;
        };
        let values = program.outputs().iter().filter_map(|&output| match output {
            Output::Store { array, value, .. } if contains(variables, program.array(array)) => Some(value),
            _ => None,
        });
        let values: Vec<_> = values.collect();
        all.extend(program.needed(&values).filter_map(|(id, _)| program.own_array(id)).cloned());
    }
    distinct(&all)
}

fn against_pathway(projection: &Projection) -> Result<Option<Reason>> {
    Ok(match projection.routing()?.has_one_delay() {
        false => Some("the synapses have different delays"),
        true => projection.has_single_events()?.then_some(
            "spikes from before a restore, or before a change of the synapses or their delays, are still on their way",
        ),
    })
}

/// The array with one value for each neuron, or why there is none.
fn per_neuron(array: &Array, end: &End) -> Result<Result<Array, Reason>> {
    if array.stamp().is_none() {
        return Ok(Err("a writable view of a variable of the synapses is alive; keep a copy instead"));
    }
    let found = once_for_each_neuron(array, &end.table, end.neurons)?;
    Ok(found.ok_or("a variable or parameter has different values among the synapses of one neuron"))
}

/// Drops the variables that the present values and delays rule out. Returns the inputs that follow the end, and the
/// first reason against another.
fn look_at_values(
    plan: &mut Plan,
    end: &End,
    variables: &mut Vec<Array>,
    terms: &Terms,
) -> Result<(Vec<Follower>, Option<Reason>)> {
    let (mut followers, mut first_reason) = (Vec::new(), None);
    let writers = pathways(plan).filter(|(program, _)| variables.iter().any(|array| program.writes(array)));
    let writers: Vec<_> = writers.map(|(program, projection)| (program.clone(), projection.clone())).collect();
    for (program, projection) in writers {
        if let Some(why) = against_pathway(&projection)? {
            variables.retain(|array| !program.writes(array));
            first_reason.get_or_insert(why);
            plan.reviews.push(Box::new(move || Ok(against_pathway(&projection)? == Some(why))));
        }
    }
    for array in inputs(plan, variables).into_iter().filter(|array| !array.is(&end.table)) {
        let is_distrusted = contains(&terms.distrusted, &array);
        let found = match is_distrusted {
            true => Err("Python changed a variable of the synapses in the middle of a run"),
            false => per_neuron(&array, end)?,
        };
        match found {
            Ok(compact) => followers.push((array, compact)),
            Err(why) => {
                variables.retain(|variable| !variable.is(&array));
                first_reason.get_or_insert(why);
                if !is_distrusted {
                    let end = end.clone();
                    plan.reviews.push(Box::new(move || Ok(per_neuron(&array, &end)?.err() == Some(why))));
                }
            }
        }
    }
    Ok((followers, first_reason))
}

/// `followers` has the variables and their parameters.
fn share(plan: &mut Plan, end: &End, variables: &[Array], followers: &[Follower]) -> Result<()> {
    let is_dense = plan.entries.iter().any(|entry| is_clock_driven(&entry.task, variables));
    let changing: Vec<_> = followers.iter().filter(|(full, _)| contains(variables, full)).cloned().collect();
    for position in (0..plan.entries.len()).rev() {
        let Entry { task, origin, ticker, .. } = &plan.entries[position];
        let (task, origin, ticker) = (task.clone(), *origin, *ticker);
        let Some(description) = task.description().filter(|_| variables.iter().any(|one| task.effects().uses(one)))
        else {
            continue;
        };
        let own: Vec<_> = variables.iter().filter(|array| task.effects().writes(array)).cloned().collect();
        let rewritten = match own.is_empty() {
            true => vec![redirected(description, end, &changing)],
            false => split(description, end, followers)?,
        };
        if !own.is_empty() {
            let how = "all synapses of a neuron have the same {variables}, which is computed once for each neuron";
            plan.note(position, Note::applies(PATH, how).about(own));
        }
        if let [Description::Pathway { projection, at_source: Some(_), .. }] = &rewritten[..] {
            let (projection, about) = (projection.clone(), projection.wiring().delays.clone());
            plan.premises.push(Premise { about, holds: Box::new(move || Ok(against_pathway(&projection)?.is_none())) });
        }
        let entries = rewritten.into_iter().map(|one| Ok(Entry::new(Task::described(one)?, origin, ticker)));
        plan.entries.splice(position..=position, entries.collect::<Result<Vec<_>>>()?);
    }
    let state = Arc::new(Mutex::new(SharedState::new(followers, &end.table, end.neurons, is_dense)?));
    for (number, (full, _)) in followers.iter().enumerate() {
        let state = Arc::clone(&state);
        plan.premises
            .push(Premise { about: full.clone(), holds: Box::new(move || Ok(lock(&state).is_intact(number))) });
    }
    plan.premises.push(end.premise());
    let effects = variables.iter().fold(Effects::default(), |effects, array| effects.writing(array, Via::Own));
    plan.deferrals.push(Deferral { effects, owners: Vec::new(), settle: Box::new(move |_| lock(&state).write_out()) });
    Ok(())
}

fn redirected(description: &Description, end: &End, followers: &[Follower]) -> Description {
    let redirect = |program: &Program| end.redirect(program, &[], followers).0;
    match description.clone() {
        Description::Compute { program, over } => Description::Compute { program: redirect(&program), over },
        Description::Pathway { program, projection, at_source } => Description::Pathway {
            program: redirect(&program),
            projection,
            at_source: at_source.map(|first| redirect(&first).into()),
        },
        Description::Sum(sum) => {
            let (program, values) = end.redirect(&sum.program, &[sum.value], followers);
            Description::Sum(Summed { program, value: values[0], ..sum })
        }
        refractory @ Description::Refractory(_) => refractory,
    }
}

/// For a description that `by_whole_neurons` accepts.
fn split(description: &Description, end: &End, followers: &[Follower]) -> Result<Vec<Description>> {
    Ok(match description {
        Description::Pathway { program, projection, .. } => {
            let split = end.split(program, &[], followers)?;
            let (projection, at_source) = (projection.clone(), Some(split.at_neurons.into()));
            vec![Description::Pathway { program: split.rest, projection, at_source }]
        }
        Description::Compute { program, over } => {
            let split = end.split(program, &[], followers)?;
            let first = Description::Compute { program: split.at_neurons, over: Over::Range(end.neurons) };
            let has_work = !split.rest.outputs().is_empty();
            let rest = has_work.then(|| Description::Compute { program: split.rest, over: over.clone() });
            [first].into_iter().chain(rest).collect()
        }
        _ => unreachable!("nothing else writes a variable that is shared"),
    })
}

/// Says of each variable that a clock still drives in every synapse why it does.
fn explain_refusals(plan: &mut Plan, refusals: &[(Array, Reason)]) {
    const BOTH: Reason = "it depends on both neurons, on random numbers or on the single synapse";
    let of_pathways = plan.entries.iter().map(|entry| &entry.task);
    let of_pathways = of_pathways.filter(|task| matches!(task.description(), Some(Description::Pathway { .. })));
    let accesses = of_pathways.flat_map(|task| task.effects().accesses());
    let synaptic = distinct(accesses.filter(|access| matches!(access.via, Via::Own)).map(|access| &access.array));
    for position in 0..plan.entries.len() {
        let task = plan.entries[position].task.clone();
        let mut by_reason: Vec<(Reason, Vec<Array>)> = Vec::new();
        for array in task.effects().accesses().iter().filter(|access| access.writes).map(|access| &access.array) {
            let found = refusals.iter().find(|(refused, _)| refused.is(array)).map(|&(_, why)| why);
            let is_synaptic = || is_clock_driven(&task, std::slice::from_ref(array)) && contains(&synaptic, array);
            let Some(why) = found.or_else(|| is_synaptic().then_some(BOTH)) else { continue };
            match by_reason.iter_mut().find(|(known, _)| *known == why) {
                Some((_, arrays)) => arrays.push(array.clone()),
                None => by_reason.push((why, vec![array.clone()])),
            }
        }
        for (why, arrays) in by_reason {
            plan.note(position, Note::declined(PATH, format!("for {{variables}}, {why}")).about(arrays));
        }
    }
}
