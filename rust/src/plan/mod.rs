//! The planner: from descriptions of what happens in each slot to the operations of a step.
//!
//! It alone matches, fuses, defers and shares, and every choice gives the bits of the general path. A `Task` is the
//! quickest operation for one description by itself. A `Plan` is what the passes then make of all tasks together.

mod assignments;
mod cable;
mod compiled_step;
mod connection;
mod delivery_order;
mod ends;
mod epochs;
mod fusion;
mod hoisting;
mod increments;
mod joint_delivery;
mod joint_sweep;
mod lazy_stdp;
mod recording;
mod shared_state;
mod sums;
mod target_order;
mod task;

pub use cable::cable;
pub use connection::sender;
pub use epochs::{Ahead, Behind, Epochs, Hindrance};
pub use increments::arrangement;
pub use task::{Description, Lease, Task};

use crate::Result;
use crate::ops::{Effects, Note};
use crate::options::Options;
use crate::schedule::Ticker;
use crate::storage::Array;
use crate::threads::Pool;

/// Why a fast path does not apply, in words for `explain`.
type Reason = &'static str;

/// One operation of the step.
pub struct Entry {
    pub task: Task,
    /// The position in the schedule that it comes from. Entries are in that order.
    pub origin: usize,
    pub ticker: usize,
    /// A task that does the work of this entry and of some later ones, while all of them are active.
    pub fused: Option<(Vec<usize>, Task)>,
    /// Whether such a task has no use for this entry's own loop.
    pub is_replaced: bool,
    /// The deferrals that it could notice, by their numbers.
    pub settles: Vec<usize>,
}

impl Entry {
    pub fn new(task: Task, origin: usize, ticker: usize) -> Self {
        Self { task, origin, ticker, fused: None, is_replaced: false, settles: Vec::new() }
    }
}

type Settle = Box<dyn FnMut(&Pool) -> Result<()> + Send>;
type Check = Box<dyn FnMut() -> Result<bool> + Send>;

/// Work that a pass has put off until something could notice.
struct Deferral {
    effects: Effects,
    /// The tasks that know of it, and so need no settling.
    owners: Vec<Task>,
    settle: Settle,
}

/// What a pass took for granted about an array, and Python can undo at any time.
struct Premise {
    about: Array,
    holds: Check,
}

/// What planning depends on, beside the tasks.
#[derive(Clone)]
pub struct Terms {
    pub options: Options,
    pub tickers: Vec<Ticker>,
    /// Whether tickers that are due together take a step each.
    pub in_turns: bool,
    /// Each operation's time must be its own.
    pub profile: bool,
    /// The arrays whose premise failed in the middle of a run, which is too dear to happen again and again.
    pub distrusted: Vec<Array>,
}

#[derive(Default)]
pub struct Plan {
    pub entries: Vec<Entry>,
    /// Each with the origin that it is about. Tasks and operations have more.
    pub notes: Vec<(usize, Note)>,
    /// The arrays that stand in for others in another order.
    copies: Vec<Array>,
    pub epochs: Option<Box<Epochs>>,
    deferrals: Vec<Deferral>,
    premises: Vec<Premise>,
    /// Whether a choice still stands that only the start of a run can undo, or that is only a matter of speed.
    reviews: Vec<Check>,
}

impl Plan {
    pub fn new(entries: Vec<Entry>, terms: &Terms) -> Result<Self> {
        let scheduled: Vec<_> = entries.iter().map(|entry| entry.task.clone()).collect();
        let mut plan = Self { entries, ..Self::default() };
        if !terms.options.general {
            shared_state::apply(&mut plan, terms)?;
            hoisting::apply(&mut plan, terms)?;
        }
        if !(terms.options.general || terms.profile) {
            target_order::apply(&mut plan, terms)?;
            lazy_stdp::apply(&mut plan, terms)?;
            delivery_order::apply(&mut plan, terms)?;
            epochs::apply(&mut plan, &scheduled, terms)?;
            // These would join operations that an epoch runs apart.
            if plan.epochs.is_none() {
                joint_delivery::apply(&mut plan, terms)?;
                compiled_step::apply(&mut plan, terms)?;
            }
            fusion::apply(&mut plan);
            joint_sweep::apply(&mut plan)?;
        }
        for entry in &mut plan.entries {
            let tasks = || [&entry.task].into_iter().chain(entry.fused.as_ref().map(|(_, task)| task));
            let notices = |deferral: &Deferral| {
                !deferral.owners.iter().any(|owner| owner.is(&entry.task))
                    && tasks().any(|task| !task.effects().commute_with(&deferral.effects))
            };
            entry.settles = (0..plan.deferrals.len()).filter(|&number| notices(&plan.deferrals[number])).collect();
        }
        Ok(plan)
    }

    fn note(&mut self, entry: usize, note: Note) {
        self.notes.push((self.entries[entry].origin, note));
    }

    #[inline]
    pub fn settle(&mut self, deferral: usize, pool: &Pool) -> Result<()> {
        (self.deferrals[deferral].settle)(pool)
    }

    /// Does all that was put off, before anything outside the run can look.
    pub fn settle_all(&mut self, pool: &Pool) -> Result<()> {
        let outcomes: Vec<_> = self.deferrals.iter_mut().map(|deferral| (deferral.settle)(pool)).collect();
        outcomes.into_iter().collect()
    }

    /// With all settled: the array of a premise that no longer holds. The plan may then not run on.
    pub fn broken_premise(&mut self) -> Option<Array> {
        self.premises
            .iter_mut()
            .find_map(|premise| (!(premise.holds)().unwrap_or(false)).then(|| premise.about.clone()))
    }

    /// With all settled: whether planning again would give the same.
    pub fn passes_review(&mut self) -> bool {
        self.reviews.iter_mut().all(|stands| stands().unwrap_or(false))
    }
}
