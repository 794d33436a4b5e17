//! Carries out a plan, one step at a time, and has a new one made when its premises fail.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::Scheduled;
use super::governor::Governor;
use super::race::EPOCHS;
use crate::ops::{Flow, Note, Trigger};
use crate::options::Options;
use crate::plan::{Entry, Lease, Plan, Task, Terms};
use crate::schedule::{Calendar, Ticker};
use crate::threads::Pool;
use crate::{Error, Result};

/// What one run leaves for the next.
pub struct Planned {
    terms: Terms,
    pub(super) plan: Option<Plan>,
    /// Chooses between epochs and single steps.
    pub(super) race: Governor,
}

impl Planned {
    pub fn new(options: Options, tickers: Vec<Ticker>, in_turns: bool) -> Self {
        Self {
            terms: Terms { options, tickers, in_turns, profile: false, distrusted: Vec::new() },
            plan: None,
            race: Governor::new(EPOCHS),
        }
    }
}

/// An entry of the plan during a run.
pub(super) struct Stage {
    pub operation: Lease,
    pub trigger: Option<Trigger>,
    pub active: Arc<AtomicBool>,
    pub ticker: usize,
    /// Whether there is more to do than to run it.
    needs_care: bool,
    /// Whether it may call Python, which can switch operations off and undo premises.
    meddles: bool,
    pub origin: usize,
    settles: Vec<usize>,
    /// The later stages whose work it can do too, and the operation that does.
    fused: Option<(Vec<usize>, Lease)>,
    /// Whether it does so now, with the two operations swapped.
    is_host: bool,
}

pub struct Step<'a> {
    /// Each with the number of its ticker.
    scheduled: &'a [(Scheduled, usize)],
    pub(super) planned: &'a mut Planned,
    pub(super) stages: Vec<Stage>,
    /// The positions of the stages that are active, and whose work no other does.
    pub(super) itinerary: Vec<usize>,
    /// `Scheduled::switches` when the itinerary was made.
    switches: Option<u64>,
    /// For each scheduled operation, if the run is profiled.
    pub times: Vec<Duration>,
}

impl<'a> Step<'a> {
    /// At the start of a run.
    pub fn new(scheduled: &'a [(Scheduled, usize)], planned: &'a mut Planned, profile: bool) -> Result<Self> {
        scheduled.iter().try_for_each(|(operation, _)| operation.task.begin_run())?;
        let changed = std::mem::replace(&mut planned.terms.profile, profile) != profile;
        planned.plan.take_if(|plan| changed || plan.broken_premise().is_some() || !plan.passes_review());
        let times = vec![Duration::ZERO; if profile { scheduled.len() } else { 0 }];
        let mut step = Self { scheduled, planned, stages: Vec::new(), itinerary: Vec::new(), switches: None, times };
        step.stage(false)?;
        Ok(step)
    }

    /// Takes the operations of the plan, and makes one first if there is none.
    fn stage(&mut self, in_a_run: bool) -> Result<()> {
        self.stages.clear();
        self.itinerary.clear();
        self.switches = None;
        let plan = match &mut self.planned.plan {
            Some(plan) => plan,
            none => {
                let entries = self.scheduled.iter().zip(0..);
                let entries = entries.map(|((one, ticker), origin)| Entry::new(one.task.clone(), origin, *ticker));
                none.insert(Plan::new(entries.collect(), &self.planned.terms)?)
            }
        };
        for &Entry { ref task, origin, ticker, ref fused, ref settles, .. } in &plan.entries {
            let scheduled = &self.scheduled[origin].0;
            let prepared = |task: &Task| {
                let mut operation = task.lease()?;
                // Such an operation is in every plan, and may read at the start of a run what it must not read later.
                if !(in_a_run && task.description().is_none() && task.is(&scheduled.task)) {
                    operation.prepare()?;
                }
                Ok::<_, Error>(operation)
            };
            self.stages.push(Stage {
                operation: prepared(task)?,
                trigger: task.effects().trigger().cloned(),
                active: Arc::clone(&scheduled.active),
                ticker,
                needs_care: task.effects().is_anything() || !settles.is_empty() || !self.times.is_empty(),
                meddles: task.effects().is_anything(),
                origin,
                settles: settles.clone(),
                fused: fused
                    .as_ref()
                    .map(|(guests, all)| prepared(all).map(|all| (guests.clone(), all)))
                    .transpose()?,
                is_host: false,
            });
        }
        Ok(())
    }

    /// Each note with the position of the scheduled operation that it is about.
    pub fn explain(&self) -> Vec<(usize, Note)> {
        let Some(plan) = &self.planned.plan else { return Vec::new() };
        let mut notes = [plan.notes.clone(), self.explain_epochs()].concat();
        for (entry, stage) in plan.entries.iter().zip(&self.stages).filter(|(entry, _)| !entry.is_replaced) {
            let own = entry.task.notes().iter().cloned().chain(stage.operation.explain());
            notes.extend(own.map(|note| (entry.origin, note)));
        }
        notes
    }

    /// Does all that was put off, before anything outside the run can look.
    pub fn settle(&mut self, pool: &Pool) -> Result<()> {
        self.planned.plan.as_mut().map_or(Ok(()), |plan| plan.settle_all(pool))
    }

    /// Between two steps, with all settled, after Python has had its turn.
    pub fn review(&mut self) -> Result<()> {
        if !self.replan_if_broken()? && self.planned.plan.take_if(|plan| !plan.passes_review()).is_some() {
            self.stage(true)?;
        }
        Ok(())
    }

    /// With all settled. Returns whether there is a new plan.
    fn replan_if_broken(&mut self) -> Result<bool> {
        let Some(array) = self.planned.plan.as_mut().and_then(Plan::broken_premise) else { return Ok(false) };
        self.planned.terms.distrusted.push(array);
        self.planned.plan = None;
        self.stage(true).map(|()| true)
    }

    /// Catches up with the operations that were switched on or off. Returns whether there is a new itinerary.
    #[inline]
    pub(super) fn follow_switches(&mut self) -> bool {
        let switches = Some(Scheduled::switches());
        let changed = self.switches != switches;
        if changed {
            self.switches = switches;
            self.make_itinerary();
        }
        changed
    }

    #[cold]
    fn make_itinerary(&mut self) {
        let mut has_work: Vec<_> = self.stages.iter().map(|stage| stage.active.load(Relaxed)).collect();
        for (position, stage) in self.stages.iter_mut().enumerate() {
            let Some((guests, other)) = &mut stage.fused else { continue };
            let is_host = has_work[position] && guests.iter().all(|&guest| has_work[guest]);
            if std::mem::replace(&mut stage.is_host, is_host) != is_host {
                std::mem::swap(&mut stage.operation, other);
            }
            guests.iter().for_each(|&guest| has_work[guest] &= !is_host);
        }
        self.itinerary = (0..has_work.len()).filter(|&position| has_work[position]).collect();
    }

    /// Runs all that is due, also after an error, and returns the first error.
    #[inline]
    pub fn take(&mut self, calendar: &Calendar, pool: &Pool) -> Result<Flow> {
        self.follow_switches();
        let (mut flow, mut failure, mut next) = (Flow::Continue, None, 0);
        while let Some(&position) = self.itinerary.get(next) {
            next += 1;
            let stage = &mut self.stages[position];
            if stage.trigger.as_ref().is_some_and(|trigger| !trigger.holds()) || !calendar.is_due(stage.ticker) {
                continue;
            }
            let outcome = match stage.needs_care {
                true => {
                    let outcome;
                    (outcome, next) = self.run_with_care(next, pool);
                    outcome
                }
                false => stage.operation.run(pool),
            };
            match outcome {
                Ok(Flow::Continue) => {}
                Ok(Flow::Stop) => flow = Flow::Stop,
                Err(error) => failure = failure.or(Some(Box::new(error))),
            }
        }
        failure.map_or(Ok(flow), |error| Err(*error))
    }

    /// Runs a stage of the itinerary, after the work that it could notice to be put off.
    pub(super) fn run(&mut self, position: usize, pool: &Pool) -> Result<Flow> {
        let stage = &mut self.stages[position];
        for &deferral in &stage.settles {
            self.planned.plan.as_mut().map_or(Ok(()), |plan| plan.settle(deferral, pool))?;
        }
        stage.operation.run(pool)
    }

    /// Runs and times the stage before `next` in the itinerary, and also returns where to go on after what Python did.
    /// Nothing is fused across a stage that meddles, and such a one is never split.
    #[inline(never)]
    pub(super) fn run_with_care(&mut self, next: usize, pool: &Pool) -> (Result<Flow>, usize) {
        let position = self.itinerary[next - 1];
        let Stage { origin, meddles, .. } = self.stages[position];
        let began = (!self.times.is_empty()).then(Instant::now);
        let outcome = self.run(position, pool);
        if let Some(began) = began {
            self.times[origin] += began.elapsed();
        }
        match meddles.then(|| self.replan_if_broken()) {
            Some(Err(error)) => (Err(error), usize::MAX),
            Some(Ok(_)) if self.follow_switches() => {
                (outcome, self.itinerary.partition_point(|&position| self.stages[position].origin <= origin))
            }
            _ => (outcome, next),
        }
    }
}
