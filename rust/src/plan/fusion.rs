//! Loop fusion: finds pairs of programs, such as an update and its threshold, that can share one pass.

use super::{Description, Entry, Plan, Task};
use crate::expr::Program;
use crate::ops::{Note, Over};

const PATH: &str = "fusion";
/// How many operations one may move ahead of. It keeps the search linear in large networks.
const REACH: usize = 32;

fn over_a_range(entry: &Entry) -> Option<(&Program, usize)> {
    match entry.task.description().filter(|_| !entry.is_replaced)? {
        Description::Compute { program, over: Over::Range(len) } => Some((program, *len)),
        _ => None,
    }
}

pub fn apply(plan: &mut Plan) {
    // From the end, so that an update pairs with its threshold before it pairs with anything else.
    for guest in (0..plan.entries.len()).rev() {
        let later = &plan.entries[guest];
        let Some((next, len)) = over_a_range(later).filter(|_| later.fused.is_none()) else { continue };
        let both = |earlier: &Entry| {
            let (first, _) = over_a_range(earlier).filter(|&(_, theirs)| theirs == len)?;
            let program = (earlier.ticker == later.ticker && earlier.fused.is_none()).then(|| first.then(next))??;
            Task::described(Description::Compute { program, over: Over::Range(len) }).ok()
        };
        for host in (0..guest).rev().take(REACH) {
            let (earlier, origins) = (&plan.entries[host], [plan.entries[host].origin, later.origin]);
            if let Some(task) = both(earlier) {
                plan.entries[host].fused = Some((vec![guest], task));
                let note = Note::applies(PATH, "it shares one pass over the neurons with {other}");
                plan.note(host, note.clone().with_other(origins[1]));
                plan.note(guest, note.with_other(origins[0]));
                break;
            }
            if !earlier.task.effects().commute_with(later.task.effects()) {
                if next.events().is_some() && origins[0] != origins[1] {
                    let why = "it cannot move ahead of {other}, nor share a pass with it";
                    plan.note(guest, Note::declined(PATH, why).with_other(origins[0]));
                }
                break;
            }
        }
    }
}
