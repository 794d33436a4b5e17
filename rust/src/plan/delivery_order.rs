//! Finds pathways whose synapses are not stored in the order of delivery, and which have their variables to themselves.

use std::sync::{Arc, Mutex};

use super::task::delivery;
use super::{Deferral, Description, Entry, Plan, Reason, Task, Terms, increments};
use crate::Result;
use crate::delay::{Routing, Wiring};
use crate::expr::{Node, Program, Subscript};
use crate::ops::synapse::{InDeliveryOrder, Pathway, SortedCopies, SortedCopy, Statements};
use crate::ops::{Effects, Note, Via};
use crate::storage::{Array, lock};

/// Fewer synapses stay in the cache anyway, and for more the copies would take too much memory.
const SYNAPSES: std::ops::Range<usize> = 1 << 15..1 << 24;

pub fn apply(plan: &mut Plan, terms: &Terms) -> Result<()> {
    let always = terms.options.force_sharing;
    for position in 0..plan.entries.len() {
        let task = plan.entries[position].task.clone();
        let Some(Description::Pathway { program, projection, at_source: None }) = task.description() else { continue };
        if increments::fit(program, &projection.wiring().targets) {
            continue;
        }
        let (reviewed, pays_now) = (projection.clone(), pays(&*projection.routing()?, always));
        plan.reviews.push(Box::new(move || Ok(pays(&*reviewed.routing()?, always) == pays_now)));
        if !pays_now {
            continue;
        }
        let own = match own_arrays(program) {
            Ok(own) => own,
            Err(why) => {
                plan.note(position, Note::declined(SortedCopies::PATH, why));
                continue;
            }
        };
        let written = own.iter().filter(|array| program.writes(array));
        let effects = written.fold(Effects::default(), |effects, array| effects.writing(array, Via::Own));
        let disturbs = |other: &&Entry| {
            let theirs = other.task.effects();
            let is_often = other.ticker == plan.entries[position].ticker
                || matches!(other.task.description(), None | Some(Description::Pathway { .. }));
            let clashes = |array: &Array| {
                theirs.writes(array) || is_often && !always && effects.uses(array) && theirs.uses(array)
            };
            !other.task.is(&task) && own.iter().any(clashes)
        };
        if let Some(other) = plan.entries.iter().find(disturbs) {
            let note = Note::declined(SortedCopies::PATH, "{other} uses the same variables").with_other(other.origin);
            plan.note(position, note);
            continue;
        }
        let pair = |array: &Array| Ok((array.clone(), Array::new(array.dtype(), 0)?));
        let pairs: Vec<_> = own.iter().map(pair).collect::<Result<_>>()?;
        let sorted =
            |array: &Array| pairs.iter().find(|(one, _)| one.is(array)).map_or(array, |(_, copy)| copy).clone();
        let wiring = Wiring { targets: sorted(&projection.wiring().targets), ..projection.wiring().clone() };
        let on_copies = Statements::new(&program.with_arrays(sorted), &wiring)?.by_position();
        let copies = own.iter().map(|array| SortedCopy::new(array.clone(), sorted(array), program.writes(array)));
        let (copies, mut notes) = (Arc::new(Mutex::new(SortedCopies::new(copies.collect()))), Vec::new());
        let in_order = InDeliveryOrder::new(Arc::clone(&copies), on_copies, delivery(program, projection, &mut notes)?);
        let owner = Task::new(None, Box::new(Pathway::new(projection.clone(), Box::new(in_order))), notes);
        plan.entries[position].task = owner.clone();
        let settle = Box::new(move |_: &_| {
            lock(&copies).write_out();
            Ok(())
        });
        plan.deferrals.push(Deferral { effects, owners: vec![owner], settle });
    }
    Ok(())
}

fn pays(routing: &Routing, always: bool) -> bool {
    routing.order().is_some() && (always || SYNAPSES.contains(&routing.synapses()))
}

/// The synapse's own arrays, if its number has no other use than to find its place in them.
pub fn own_arrays(program: &Program) -> Result<Vec<Array>, Reason> {
    const NUMBER: Reason = "it reads other synapses, or its own number";
    if program.needs_one_thread() && (program.has_impure_call() || program.outputs().len() > program.stores().count())
        || program.live().any(|(_, node)| matches!(node, Node::Random { .. }))
    {
        return Err("it draws random numbers or calls a function");
    }
    let is_element = |id: &usize| *program.node(*id) == Node::Element;
    let computes = |(_, node): (_, &Node)| !matches!(node, Node::Load { .. }) && node.operands().iter().any(is_element);
    if program.live().any(computes)
        || program.outputs().iter().any(|output| output.operands().last().is_some_and(is_element))
    {
        return Err(NUMBER);
    }
    let accesses = program.loads().chain(program.stores());
    let mut own: Vec<_> =
        accesses.filter(|&(_, index)| program.place(index) == Subscript::Own(0)).map(|(array, _)| array).collect();
    own.sort_unstable();
    own.dedup();
    let alone =
        |array: usize| (program.indices_of(array).len() == 1).then(|| program.array(array).clone()).ok_or(NUMBER);
    own.into_iter().map(alone).collect()
}
