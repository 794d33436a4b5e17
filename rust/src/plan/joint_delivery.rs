//! Finds pathways that only add, and of which none reads what another writes.

use std::sync::{Arc, Mutex};

use super::{Deferral, Description, Plan, Task, Terms, increments};
use crate::Result;
use crate::ops::Effects;
use crate::ops::synapse::{Adder, Grid, Joint, JointAdditions, Pathway, Projection, Statements};
use crate::storage::lock;

/// A pathway with fewer synapses has too little to wait for.
const LEAST_SYNAPSES: usize = 1 << 17;

struct Member {
    position: usize,
    projection: Projection,
    adder: Adder,
    grid: Grid,
    otherwise: Statements,
    effects: Effects,
}

pub fn apply(plan: &mut Plan, terms: &Terms) -> Result<()> {
    let mut members = Vec::<Member>::new();
    for (position, entry) in plan.entries.iter().enumerate() {
        let Some(Description::Pathway { program, projection, at_source: None }) = entry.task.description() else {
            continue;
        };
        let wiring = projection.wiring();
        if !wiring.is_by_target() || wiring.sources.len() < LEAST_SYNAPSES && !terms.options.force_sharing {
            continue;
        }
        let (Ok(adder), effects) = (increments::adder(program, &wiring.targets)?, Effects::of(program)) else {
            continue;
        };
        let is_apart = |other: &Member| !(feeds(&other.effects, &effects) || feeds(&effects, &other.effects));
        if let Some(grid) = adder.grid().filter(|_| members.iter().all(is_apart)) {
            let otherwise = Statements::new(program, wiring)?.with_routed_targets(wiring);
            members.push(Member { position, projection: projection.clone(), adder, grid, otherwise, effects });
        }
    }
    if members.len() < 2 {
        return Ok(());
    }
    let (all, mut owners, mut effects) =
        (Arc::new(Mutex::new(JointAdditions::default())), Vec::new(), Effects::default());
    for Member { position, projection, adder, grid, otherwise, effects: own } in members {
        let number = lock(&all).join(adder, grid, projection.routing()?);
        let pathway = Pathway::new(projection, Box::new(Joint { all: Arc::clone(&all), number, otherwise }));
        plan.entries[position].task = Task::new(None, Box::new(pathway), Vec::new());
        owners.push(plan.entries[position].task.clone());
        effects = effects.and(own);
    }
    plan.deferrals.push(Deferral { effects, owners, settle: Box::new(move |pool| lock(&all).settle(pool)) });
    Ok(())
}

/// Whether the first writes something that the second reads for more than adding to it.
fn feeds(first: &Effects, second: &Effects) -> bool {
    second.accesses().iter().any(|access| first.writes(&access.array) && !second.writes(&access.array))
}
