//! Takes many steps at once, where the plan has epochs and nothing stands in the way.
//!
//! Invariant: once a step has been noted down, the populations and their monitors take it too. So an epoch can end
//! after any step of its first phase, and leaves all as single steps would.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use super::race::is_chosen;
use super::step::Step;
use crate::ops::epoch::Input;
use crate::ops::{Flow, Trigger};
use crate::plan::{Ahead, Behind, Epochs, Hindrance};
use crate::schedule::Calendar;
use crate::threads::Pool;
use crate::{Error, Result};

/// Sorting an addition by tile takes as long as an epoch saves on so many neurons in a step.
const NEURONS_PER_ADDITION: usize = 16;
/// A rough time for a neuron's step, to decide on sharing.
const NEURONS_PER_NANOSECOND: usize = 4;

/// What a run allows an epoch.
#[derive(Clone, Copy)]
pub struct Limits<'a> {
    pub steps: u64,
    pub stop: &'a AtomicBool,
    /// Takes the bits of the time that a callback sees.
    pub now: &'a AtomicU64,
}

/// The way of one epoch so far.
#[derive(Default)]
struct Progress {
    steps: usize,
    /// The scheduled operation from which on the present step is still to be taken, if a part of it has been.
    rest: Option<usize>,
    stops: bool,
    failure: Option<Error>,
}

impl Progress {
    fn take(&mut self, outcome: Result<Flow>) {
        match outcome {
            Ok(flow) => self.stops |= flow == Flow::Stop,
            Err(error) => _ = self.failure.get_or_insert(error),
        }
    }

    fn check(&mut self, outcome: Result<()>) {
        self.take(outcome.map(|()| Flow::Continue));
    }
}

/// Whether epochs pay with so many additions to a population in so many steps.
fn is_bearable(additions: usize, neurons: usize, steps: usize) -> bool {
    additions.saturating_mul(NEURONS_PER_ADDITION) <= neurons * steps
}

impl Step<'_> {
    /// Takes the chosen step and perhaps more, with their tickers, and returns how many; or else does nothing.
    #[inline]
    pub fn take_epoch(&mut self, calendar: &mut Calendar, pool: &Pool, limits: Limits) -> Option<(u64, Result<Flow>)> {
        let epochs = self.planned.plan.as_mut()?.epochs.as_mut()?;
        if !is_chosen(epochs, &self.planned.race) || epochs.pace.waits() {
            return None;
        }
        self.take_epoch_between_callbacks(calendar, pool, limits)
    }

    /// A callback at the start of the first step or at the end of the last needs no single step, which would wake all
    /// neurons. It may have a new plan made, so the plan has its epochs meanwhile.
    #[inline(never)]
    fn take_epoch_between_callbacks(
        &mut self,
        calendar: &mut Calendar,
        pool: &Pool,
        limits: Limits,
    ) -> Option<(u64, Result<Flow>)> {
        let (epochs, mut progress) = (self.planned.plan.as_ref()?.epochs.as_ref()?, Progress::default());
        if self.is_barred(epochs, calendar, 0..epochs.span.start) {
            progress.rest = Some(epochs.span.start);
            self.take_part(0..epochs.span.start, calendar, pool, &mut progress);
        }
        if let Some(mut epochs) = self.planned.plan.as_mut().and_then(|plan| plan.epochs.take()) {
            self.try_epoch(&mut epochs, calendar, pool, limits, &mut progress);
            epochs.populations.iter_mut().for_each(|population| population.close());
            self.planned.plan.as_mut()?.epochs = Some(epochs);
        }
        if let Some(origin) = progress.rest {
            limits.now.store(calendar.choose().unwrap_or(f64::NAN).to_bits(), Relaxed);
            self.take_part(origin..usize::MAX, calendar, pool, &mut progress);
            calendar.advance();
            progress.steps = progress.steps.max(1);
        }
        let flow = if progress.stops { Flow::Stop } else { Flow::Continue };
        (progress.steps > 0).then(|| (progress.steps as u64, progress.failure.map_or(Ok(flow), Err)))
    }

    /// Runs those of some scheduled operations that are due, as a single step does.
    fn take_part(&mut self, origins: Range<usize>, calendar: &Calendar, pool: &Pool, progress: &mut Progress) {
        self.follow_switches();
        let mut next = self.itinerary.partition_point(|&position| self.stages[position].origin < origins.start);
        while let Some(stage) = self.itinerary.get(next).map(|&position| &self.stages[position])
            && stage.origin < origins.end
        {
            next += 1;
            if calendar.is_due(stage.ticker) && stage.trigger.as_ref().is_none_or(Trigger::holds) {
                let outcome;
                (outcome, next) = self.run_with_care(next, pool);
                progress.take(outcome);
            }
        }
    }

    pub(super) fn has_all_members(&self, epochs: &Epochs) -> bool {
        let is_needed = |ahead: &Ahead| matches!(ahead, Ahead::Note(_, Input::Feed(_) | Input::Recovery));
        self.stages.iter().zip(&epochs.ahead).all(|(stage, ahead)| !is_needed(ahead) || stage.active.load(Relaxed))
    }

    /// Whether one of some scheduled operations is due that an epoch cannot take.
    fn is_barred(&self, epochs: &Epochs, calendar: &Calendar, origins: Range<usize>) -> bool {
        epochs.barriers.iter().map(|&position| &self.stages[position]).any(|stage| {
            calendar.is_due(stage.ticker)
                && origins.contains(&stage.origin)
                && stage.active.load(Relaxed)
                && !matches!(&stage.trigger, Some(trigger @ Trigger::Full(..)) if !trigger.holds())
        })
    }

    /// Whether an epoch can take the chosen step from this scheduled operation on, as far as the populations go.
    fn admits(&self, epochs: &Epochs, calendar: &Calendar, origin: usize) -> bool {
        origin <= epochs.span.start
            && epochs.tickers.iter().all(|&ticker| calendar.is_due(ticker))
            && !self.is_barred(epochs, calendar, origin..epochs.span.end)
    }

    /// Gives the populations the weights of their pathways, and looks at what is on its way.
    fn hindrance(&mut self, epochs: &mut Epochs, steps: usize) -> Option<Hindrance> {
        if !(self.has_all_members(epochs) && epochs.populations.iter_mut().all(|population| population.is_whole())) {
            return Some(Hindrance::Inactive);
        }
        let mut additions = 0;
        for (stage, ahead) in self.stages.iter_mut().zip(&epochs.ahead) {
            let &Ahead::Note(number, Input::Inlet(inlet)) = ahead else { continue };
            // An error will come again in the single step, which reports it.
            let Ok(Some(weights)) = stage.operation.weights() else { return Some(Hindrance::Weights) };
            let Ok(Some(waiting)) = epochs.populations[number].open(inlet, weights, steps) else {
                return Some(Hindrance::Restored);
            };
            additions += waiting;
        }
        (!epochs.is_forced && !is_bearable(additions, epochs.neurons(), steps)).then_some(Hindrance::Busy)
    }

    /// Goes on from `progress.rest`, if a step has begun, and leaves it as it is if there can be no epoch.
    fn try_epoch(
        &mut self,
        epochs: &mut Epochs,
        calendar: &mut Calendar,
        pool: &Pool,
        limits: Limits,
        progress: &mut Progress,
    ) {
        let (first, left) = calendar.position(epochs.tickers[0]);
        let (most, follows) = (limits.steps.min(left).min(epochs.longest as u64) as usize, epochs.pace.follows(first));
        // A short one is worth it only to remember who is at rest.
        let is_worth_it = most >= epochs.shortest || follows && epochs.is_mostly_at_rest();
        if !(is_worth_it && self.admits(epochs, calendar, progress.rest.unwrap_or(0))) {
            return;
        }
        if let Some(hindrance) = self.hindrance(epochs, most) {
            return epochs.pace.pause(hindrance, most);
        }
        self.follow_switches();
        let (resumes, mut is_busy) = (epochs.pace.resumes(first, epochs.shortest), false);
        epochs.populations.iter_mut().for_each(|population| progress.check(population.begin(follows, resumes)));
        epochs.agenda.clear();
        epochs.ticks.clear();
        loop {
            let start = progress.rest.unwrap_or(0);
            progress.rest = self.is_barred(epochs, calendar, epochs.span.end..usize::MAX).then_some(epochs.span.end);
            self.go_ahead(epochs, start..progress.rest.unwrap_or(usize::MAX), calendar, pool, progress);
            progress.steps += 1;
            let additions = epochs.populations.iter().map(|population| population.load()).sum();
            is_busy |= !(epochs.is_forced || is_bearable(additions, epochs.neurons(), 2 * epochs.longest));
            if progress.rest.is_some() {
                break;
            }
            calendar.advance();
            let must_end = progress.steps == most || is_busy || progress.stops || progress.failure.is_some();
            if must_end || limits.stop.load(Relaxed) || calendar.choose().is_none() || !self.admits(epochs, calendar, 0)
            {
                break;
            }
        }
        let parts = pool.parts(epochs.neurons() * progress.steps / NEURONS_PER_NANOSECOND);
        epochs.populations.iter_mut().for_each(|population| population.divide(progress.steps, parts));
        let populations = &epochs.populations;
        let outcome = pool.run(parts, |part| populations.iter().try_for_each(|population| population.advance(part)));
        let failed = outcome.is_err();
        progress.check(outcome);
        epochs.populations.iter_mut().for_each(|population| progress.check(population.replay(failed)));
        self.catch_up(epochs, calendar, pool, progress);
        epochs.pace.went_on(first, progress.steps, is_busy.then_some(most));
    }

    /// The first phase of one step, for some scheduled operations.
    fn go_ahead(
        &mut self,
        epochs: &mut Epochs,
        origins: Range<usize>,
        calendar: &Calendar,
        pool: &Pool,
        progress: &mut Progress,
    ) {
        let Epochs { ahead, behind, populations, agenda, ticks, .. } = epochs;
        let (mut behind, mut next) = (behind.iter().enumerate().peekable(), 0);
        ticks.extend(calendar.steps());
        for (position, &ahead) in ahead.iter().enumerate() {
            let (stage, has_work) = (&self.stages[position], self.itinerary.get(next) == Some(&position));
            next += usize::from(has_work);
            let acts = calendar.is_due(stage.ticker) && stage.active.load(Relaxed) && origins.contains(&stage.origin);
            match ahead {
                Ahead::Run if has_work && acts && stage.trigger.as_ref().is_none_or(Trigger::holds) => {
                    progress.take(self.run(position, pool));
                }
                Ahead::Note(number, input) => progress.check(populations[number].note(input, progress.steps, acts)),
                _ => {}
            }
            if let Some((number, (_, duty))) = behind.next_if(|(_, (own, _))| *own == position)
                && (acts || matches!(duty, Behind::Publish(..)))
            {
                agenda.push((progress.steps, number));
            }
        }
    }

    /// The last phase: the monitors and queues hear the events of each step, while programs read that step's time.
    fn catch_up(&mut self, epochs: &mut Epochs, calendar: &Calendar, pool: &Pool, progress: &mut Progress) {
        let Epochs { ahead, behind, populations, agenda, ticks, .. } = epochs;
        let (tickers, mut shown) = (ticks.len() / progress.steps, None);
        for &(step, number) in agenda.iter() {
            let (position, duty) = &mut behind[number];
            let stage = &mut self.stages[*position];
            match duty {
                &mut Behind::Publish(population, event) => progress.check(populations[population].publish(event, step)),
                Behind::Queue(projection) => progress.check(projection.queue_late(progress.steps - step)),
                _ if stage.trigger.as_ref().is_some_and(|trigger| !trigger.holds()) => {}
                Behind::Run | Behind::Observe(..) => {
                    if shown.replace(step) != Some(step) {
                        calendar.show(ticks[step * tickers..].iter().copied());
                    }
                    let mut exchange = || match *duty {
                        Behind::Observe(population, observer) => populations[population].exchange(observer, step),
                        _ => Ok(()),
                    };
                    progress.check(exchange());
                    progress.take(stage.operation.run(pool));
                    progress.check(exchange());
                }
            }
        }
        calendar.show(calendar.steps());
        // A refractory queue has missed these steps, and starts afresh as in a new run.
        for (stage, ahead) in self.stages.iter_mut().zip(ahead) {
            if let Ahead::Note(_, Input::Recovery) = ahead {
                progress.check(stage.operation.prepare());
            }
        }
    }
}
