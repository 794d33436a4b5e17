//! Finds the two pathways of a plasticity rule whose postsynaptic half can be put off.
//!
//! The synapses of a source are a *row*, stored side by side; those of a target are a *column*, strewn over memory.

use std::sync::{Arc, Mutex};

use super::task::delivery;
use super::{Deferral, Description, Plan, Reason, Task, Terms};
use crate::Result;
use crate::delay::Routing;
use crate::expr::{Id, Node, Program, Subscript};
use crate::ops::synapse::{CatchUp, Defer, Logged, Pathway, Projection, SpikeLog};
use crate::ops::{Effects, Note, Via};
use crate::storage::{Array, Dtype, lock};

/// Fewer synapses stay in the cache anyway.
const LEAST_SYNAPSES: usize = 1 << 15;

#[derive(Clone, Copy)]
struct Side<'a> {
    program: &'a Program,
    projection: &'a Projection,
    effects: &'a Effects,
}

impl<'a> Side<'a> {
    fn of(task: &'a Task) -> Option<Self> {
        match task.description()? {
            Description::Pathway { program, projection, at_source: None } => {
                Some(Self { program, projection, effects: task.effects() })
            }
            _ => None,
        }
    }

    /// Whether each synapse touches only its own element of the array.
    fn owns(&self, array: &Array) -> bool {
        self.effects.to(array).all(|access| matches!(access.via, Via::Own))
    }

    fn written(&self) -> impl Iterator<Item = &Array> {
        self.effects.accesses().iter().filter(|access| access.writes).map(|access| &access.array)
    }
}

pub fn apply(plan: &mut Plan, terms: &Terms) -> Result<()> {
    let always = terms.options.force_sharing;
    let pathways: Vec<_> = (0..plan.entries.len()).filter(|&at| Side::of(&plan.entries[at].task).is_some()).collect();
    for (&first, &second) in pathways.iter().flat_map(|first| pathways.iter().map(move |second| (first, second))) {
        let tasks = [first, second].map(|at| plan.entries[at].task.clone());
        let (Some(rows), Some(columns)) = (Side::of(&tasks[0]), Side::of(&tasks[1])) else { continue };
        if first == second || !rows.projection.wiring().targets.is(&columns.projection.wiring().sources) {
            continue;
        }
        let (projection, routing) = (columns.projection.clone(), columns.projection.routing()?);
        let against = against_routing(&routing, always);
        plan.reviews.push(Box::new(move || Ok(against_routing(&*projection.routing()?, always) == against)));
        let refusal = match against.map_or_else(|| loads_to_log(rows, columns), Err) {
            Ok(loads) => defer(plan, [first, second], [rows, columns], &loads, always)?,
            Err(why) => Some(Note::declined(SpikeLog::PATH, why)),
        };
        // Of the two ways to pair them, the one whose columns are the rows needs no word.
        if let Some(note) = refusal.filter(|_| routing.order().is_some() && first < second) {
            plan.note(second, note);
        }
    }
    Ok(())
}

fn against_routing(columns: &Routing, always: bool) -> Option<Reason> {
    if !columns.has_one_delay() {
        return Some("its synapses have different delays");
    }
    let pays = columns.order().is_some() && columns.synapses() >= LEAST_SYNAPSES;
    (!(pays || always)).then_some("so few synapses stay in the processor's cache anyway")
}

/// A load's node, its array's number, an offset, and whether the neuron that spiked is added to that.
type Load = (Id, usize, i64, bool);

/// The loads of `columns` that are the same for a whole column, if its program can run later.
fn loads_to_log(rows: Side, columns: Side) -> Result<Vec<Load>, Reason> {
    const CLASH: Reason =
        "the other pathway writes a variable of a neuron that this one reads, or reads other synapses";
    let program = columns.program;
    if program.needs_one_thread() || rows.effects.is_anything() {
        return Err("a pathway of these synapses calls a function");
    }
    if program.live().any(|(_, node)| matches!(node, Node::Random { .. })) {
        return Err("it draws random numbers");
    }
    if !columns.written().all(|array| columns.owns(array) && matches!(array.dtype(), Dtype::F64 | Dtype::F32)) {
        return Err("it writes more than floating-point variables of its own synapse");
    }
    if !columns.written().all(|array| rows.owns(array)) || rows.program.outputs().len() > rows.program.stores().count()
    {
        return Err(CLASH);
    }
    let mut loads = Vec::new();
    for (node, load) in program.live() {
        let Node::Load { array, index } = *load else { continue };
        let fixed = program.value(index).filter(|index| index.fract() == 0.0).map(|index| (index as i64, false));
        match fixed.or_else(|| Some((program.offset_from(&columns.projection.wiring().sources, index)?, true))) {
            Some((offset, at_neuron)) => loads.push((node, array, offset, at_neuron)),
            None if !rows.effects.writes(program.array(array)) => {}
            None if program.place(index) == Subscript::Own(0) && rows.owns(program.array(array)) => {}
            None => return Err(CLASH),
        }
    }
    Ok(loads)
}

/// Puts the two pathways on one log, or returns why not.
fn defer(plan: &mut Plan, pair: [usize; 2], sides: [Side; 2], loads: &[Load], always: bool) -> Result<Option<Note>> {
    let [rows, columns] = sides;
    let logged =
        |&(node, array, offset, at_neuron): &Load| Logged::new(node, columns.program.array(array), offset, at_neuron);
    let log = SpikeLog::new(columns.program.clone(), loads.iter().map(logged).collect::<Result<_>>()?, always);
    let effects = log.effects()?;
    let in_every_step = plan.entries.iter().find(|entry| {
        entry.ticker == plan.entries[pair[1]].ticker
            && matches!(entry.task.description(), Some(Description::Compute { .. } | Description::Sum(_)))
            && entry.task.effects().trigger().is_none()
            && !entry.task.effects().commute_with(&effects)
    });
    if let Some(entry) = in_every_step.filter(|_| !always) {
        let why = "in every step, {other} reads what it writes, or changes what it reads";
        return Ok(Some(Note::declined(SpikeLog::PATH, why).with_other(entry.origin)));
    }
    let (log, mut notes) = (Arc::new(Mutex::new(log)), Vec::new());
    let catch_up = CatchUp { log: Arc::clone(&log), then: delivery(rows.program, rows.projection, &mut notes)? };
    let otherwise = delivery(columns.program, columns.projection, &mut Vec::new())?;
    let defer = Defer { log: Arc::clone(&log), otherwise };
    let owners = vec![
        Task::new(None, Box::new(Pathway::new(rows.projection.clone(), Box::new(catch_up))), notes),
        Task::fixed(Pathway::new(columns.projection.clone(), Box::new(defer))),
    ];
    pair.into_iter().zip(&owners).for_each(|(at, task)| plan.entries[at].task = task.clone());
    plan.deferrals.push(Deferral { effects, owners, settle: Box::new(move |pool| lock(&log).settle(pool)) });
    Ok(None)
}
