//! One step, with the ways in which operations work together: fused passes and backlogs.

use std::sync::MutexGuard;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::Scheduled;
use super::fusion::{Fused, fuse};
use crate::Result;
use crate::events::Events;
use crate::ops::{Backlog, Compute, Flow, Operation, Role};
use crate::schedule::Calendar;
use crate::threads::Pool;

/// An operation during a run.
pub struct Entry<'a> {
    operation: MutexGuard<'a, Box<dyn Operation>>,
    active: &'a AtomicBool,
    ticker: usize,
    trigger: Option<Events>,
    /// A fused pass has done its work of this step.
    done: bool,
    pub time: Duration,
}

impl<'a> Entry<'a> {
    pub fn prepared(handle: &'a Scheduled, ticker: usize) -> Result<Self> {
        let mut operation = handle.claim()?;
        operation.prepare()?;
        Ok(Self {
            trigger: operation.trigger(),
            operation,
            active: handle.switch(),
            ticker,
            done: false,
            time: Duration::ZERO,
        })
    }
}

/// How the operation at one position runs.
#[derive(Default)]
struct Way {
    fused: Option<Fused>,
    /// The backlogs that it could notice, by their numbers.
    settles: Vec<usize>,
    role: Option<(usize, Role)>,
}

pub struct Plan {
    ways: Vec<Way>,
    /// Each with the positions of its pathways by rows and by columns.
    backlogs: Vec<(Backlog, [usize; 2])>,
}

impl Plan {
    pub fn new(entries: &[Entry]) -> Result<Self> {
        let operations: Vec<_> = entries.iter().map(|entry| (entry.ticker, entry.operation.as_ref())).collect();
        let ways = fuse(&operations).into_iter().map(|fused| Way { fused, ..Way::default() }).collect();
        let mut plan = Self { ways, backlogs: Vec::new() };
        let pathways = entries.iter().enumerate().filter_map(|(at, entry)| Some((at, entry.operation.as_pathway()?)));
        let pathways: Vec<_> = pathways.collect();
        for (&(first, rows), &(second, columns)) in pathways.iter().flat_map(|a| pathways.iter().map(move |b| (a, b))) {
            if first != second
                && [first, second].iter().all(|&position| plan.ways[position].role.is_none())
                && let Some(backlog) = Backlog::of(rows, columns)
            {
                plan.add_backlog(backlog, [first, second], entries)?;
            }
        }
        Ok(plan)
    }

    fn add_backlog(&mut self, backlog: Backlog, pair: [usize; 2], entries: &[Entry]) -> Result<()> {
        let (number, deferred) = (self.backlogs.len(), backlog.deferred()?.0);
        let notices = |position: usize| !entries[position].operation.commutes_with(&deferred);
        let in_every_step =
            |position: usize| !pair.contains(&position) && entries[position].ticker == entries[pair[1]].ticker;
        if (0..entries.len()).any(|position| {
            in_every_step(position)
                && entries[position].operation.as_compute().is_some_and(Compute::is_over_range)
                && notices(position)
        }) && !deferred.options().force_sharing
        {
            // It would be settled before it has saved anything.
            return Ok(());
        }
        for (position, way) in self.ways.iter_mut().enumerate() {
            if pair.contains(&position) {
                way.role = Some((number, if position == pair[0] { Role::Rows } else { Role::Columns }));
            } else if notices(position) || way.fused.as_ref().is_some_and(|fused| notices(fused.guest)) {
                way.settles.push(number);
            }
        }
        self.backlogs.push((backlog, pair));
        Ok(())
    }

    pub fn start(&mut self, entries: &[Entry]) {
        for (backlog, pair) in &mut self.backlogs {
            if let [Some(rows), Some(columns)] = pair.map(|position| entries[position].operation.as_pathway()) {
                backlog.start(rows, columns);
            }
        }
    }

    /// Does all that was put off, before anything outside the run can look.
    pub fn settle(&mut self, pool: &Pool) -> Result<()> {
        let outcomes: Vec<_> = self.backlogs.iter_mut().map(|(backlog, _)| backlog.settle(pool)).collect();
        outcomes.into_iter().collect()
    }

    /// Runs all that is due, also after an error, and returns the first error. A profiled step runs
    /// each operation by itself, so that its time is its own.
    #[inline]
    pub fn step(&mut self, calendar: &Calendar, entries: &mut [Entry], pool: &Pool, profile: bool) -> Result<Flow> {
        let (mut flow, mut failure) = (Flow::Continue, None);
        for position in 0..entries.len() {
            let entry = &mut entries[position];
            if entry.trigger.as_ref().is_some_and(Events::is_empty)
                || !calendar.is_due(entry.ticker)
                || std::mem::take(&mut entry.done)
                || !entry.active.load(Relaxed)
            {
                continue;
            }
            let outcome = if profile {
                let began = Instant::now();
                let outcome = entry.operation.run(pool);
                entry.time += began.elapsed();
                outcome
            } else {
                self.run(position, entries, pool)
            };
            match outcome {
                Ok(Flow::Continue) => {}
                Ok(Flow::Stop) => flow = Flow::Stop,
                Err(error) => failure = failure.or(Some(Box::new(error))),
            }
        }
        failure.map_or(Ok(flow), |error| Err(*error))
    }

    #[inline]
    fn run(&mut self, position: usize, entries: &mut [Entry], pool: &Pool) -> Result<Flow> {
        let Way { fused, settles, role } = &mut self.ways[position];
        settles.iter().try_for_each(|&number| self.backlogs[number].0.settle(pool))?;
        if let Some(Fused { guest, both }) = fused
            && entries[*guest].active.load(Relaxed)
        {
            entries[*guest].done = true;
            return both.run(pool);
        }
        let operation = &mut entries[position].operation;
        if let Some((number, role)) = *role
            && let Some(pathway) = operation.as_pathway_mut()
        {
            return pathway.run_with(Some((&mut self.backlogs[number].0, role)), pool).map(|()| Flow::Continue);
        }
        operation.run(pool)
    }
}
