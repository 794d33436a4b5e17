//! Carries out a plan, one step at a time, and has a new one made when its premises fail.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::Scheduled;
use crate::ops::{Flow, Note, Trigger};
use crate::options::Options;
use crate::plan::{Entry, Lease, Plan, Task, Terms};
use crate::schedule::Calendar;
use crate::threads::Pool;
use crate::{Error, Result};

/// What one run leaves for the next.
pub struct Planned {
    terms: Terms,
    plan: Option<Plan>,
}

impl Planned {
    pub fn new(options: Options) -> Self {
        Self { terms: Terms { options, profile: false, distrusted: Vec::new() }, plan: None }
    }
}

/// An entry of the plan during a run.
struct Stage {
    operation: Lease,
    trigger: Option<Trigger>,
    active: Arc<AtomicBool>,
    ticker: usize,
    /// A fused pass has done its work of this step.
    done: bool,
    /// Whether it may undo a premise.
    meddles: bool,
    origin: usize,
    settles: Vec<usize>,
    fused: Option<(usize, Lease)>,
}

pub struct Step<'a> {
    /// Each with the number of its ticker.
    scheduled: &'a [(Scheduled, usize)],
    planned: &'a mut Planned,
    stages: Vec<Stage>,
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
        let mut step = Self { scheduled, planned, stages: Vec::new(), times };
        step.stage(false)?;
        Ok(step)
    }

    /// Takes the operations of the plan, and makes one first if there is none.
    fn stage(&mut self, in_a_run: bool) -> Result<()> {
        self.stages.clear();
        let plan = match &mut self.planned.plan {
            Some(plan) => plan,
            none => {
                let entries = self.scheduled.iter().zip(0..);
                let entries = entries.map(|((one, ticker), origin)| Entry::new(one.task.clone(), origin, *ticker));
                none.insert(Plan::new(entries.collect(), &self.planned.terms)?)
            }
        };
        for &Entry { ref task, origin, ticker, ref fused, ref settles } in &plan.entries {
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
                done: false,
                meddles: task.effects().is_anything() && plan.has_premises(),
                origin,
                settles: settles.clone(),
                fused: fused.as_ref().map(|(guest, both)| prepared(both).map(|both| (*guest, both))).transpose()?,
            });
        }
        Ok(())
    }

    /// Each note with the position of the scheduled operation that it is about.
    pub fn explain(&self) -> Vec<(usize, Note)> {
        let Some(plan) = &self.planned.plan else { return Vec::new() };
        let mut notes = plan.notes.clone();
        for (entry, stage) in plan.entries.iter().zip(&self.stages) {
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

    /// Runs all that is due, also after an error, and returns the first error.
    #[inline]
    pub fn take(&mut self, calendar: &Calendar, pool: &Pool) -> Result<Flow> {
        let (mut flow, mut failure, mut next) = (Flow::Continue, None, 0);
        while let Some(stage) = self.stages.get_mut(next) {
            next += 1;
            if stage.trigger.as_ref().is_some_and(|trigger| !trigger.holds())
                || !calendar.is_due(stage.ticker)
                || std::mem::take(&mut stage.done)
                || !stage.active.load(Relaxed)
            {
                continue;
            }
            let outcome = match stage.meddles || !self.times.is_empty() {
                true => self.run_with_care(&mut next, pool),
                false => self.run(next - 1, pool),
            };
            match outcome {
                Ok(Flow::Continue) => {}
                Ok(Flow::Stop) => flow = Flow::Stop,
                Err(error) => failure = failure.or(Some(Box::new(error))),
            }
        }
        failure.map_or(Ok(flow), |error| Err(*error))
    }

    #[inline(always)]
    fn run(&mut self, position: usize, pool: &Pool) -> Result<Flow> {
        let Some((stage, later)) = self.stages[position..].split_first_mut() else { return Ok(Flow::Continue) };
        for &deferral in &stage.settles {
            self.planned.plan.as_mut().map_or(Ok(()), |plan| plan.settle(deferral, pool))?;
        }
        if let Some((guest, both)) = &mut stage.fused
            && let guest = &mut later[*guest - position - 1]
            && guest.active.load(Relaxed)
        {
            guest.done = true;
            return both.run(pool);
        }
        stage.operation.run(pool)
    }

    /// Times the stage before `next`, and looks at the premises after it. Under a new plan, `next` goes on with the
    /// same scheduled operation: nothing is fused across one that meddles, and such a one is never split.
    #[inline(never)]
    fn run_with_care(&mut self, next: &mut usize, pool: &Pool) -> Result<Flow> {
        let Stage { origin, meddles, .. } = self.stages[*next - 1];
        let began = (!self.times.is_empty()).then(Instant::now);
        let outcome = self.run(*next - 1, pool);
        if let Some(began) = began {
            self.times[origin] += began.elapsed();
        }
        if meddles && self.replan_if_broken().inspect_err(|_| *next = usize::MAX)? {
            *next = self.stages.partition_point(|stage| stage.origin <= origin);
        }
        outcome
    }
}
