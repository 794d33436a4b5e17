//! The loop itself.
//!
//! Invariants: a step that has begun is completed, even if an operation fails, and its tickers
//! advance; stopping, polling and errors take effect between steps. So the next run can always go
//! on, and a run in pieces does what one whole run does. An epoch keeps both, for all of its steps.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

use super::Scheduled;
use super::epoch::Limits;
use super::governor::Governor;
use super::step::{Planned, Step};
use crate::delay::Routing;
use crate::limits::MAX_THREADS;
use crate::ops::{Flow, Note};
use crate::options::Options;
use crate::schedule::{Calendar, Ticker};
use crate::storage::{claim, lock};
use crate::threads::{Effort, Pool};
use crate::{Error, Result};

/// The clock is read after as many steps as take about this long, and at least after `MOST_STEPS`.
const BATCH: Duration = Duration::from_micros(100);
const MOST_STEPS: u64 = 64;
/// Sorting fewer synapses is not worth a thread.
const LONG_PREPARATION: usize = 1 << 19;

#[derive(Clone, Copy)]
pub struct Settings {
    /// An upper bound.
    pub threads: usize,
    pub profile: bool,
    pub poll_every: Duration,
    pub max_steps: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { threads: 1, profile: false, poll_every: Duration::from_millis(100), max_steps: u64::MAX }
    }
}

impl Settings {
    /// The time until the next poll, which is longer where settling for one takes long.
    fn pause_after(&self, settling: Duration) -> Duration {
        (40 * settling).clamp(self.poll_every, self.poll_every.saturating_mul(5))
    }
}

/// What one run leaves for the next.
struct Prepared {
    planned: Planned,
    governor: Governor,
}

pub struct Schedule {
    tickers: Vec<Ticker>,
    /// Each with the number of its ticker.
    operations: Vec<(Scheduled, usize)>,
    in_turns: bool,
    force_sharing: bool,
    stop: AtomicBool,
    /// The bits of the running step's time, or of NaN.
    now: AtomicU64,
    prepared: Mutex<Prepared>,
    seconds: Mutex<Vec<f64>>,
}

impl Schedule {
    pub fn new(
        tickers: Vec<Ticker>,
        operations: Vec<(Scheduled, usize)>,
        in_turns: bool,
        options: Options,
    ) -> Result<Self> {
        if let Some((_, ticker)) = operations.iter().find(|(_, ticker)| *ticker >= tickers.len()) {
            return Err(Error::out_of_range(ticker, tickers.len()));
        }
        let planned = Planned::new(options, tickers.clone(), in_turns);
        Ok(Self {
            seconds: Mutex::new(vec![0.0; operations.len()]),
            tickers,
            operations,
            in_turns,
            force_sharing: options.force_sharing,
            stop: AtomicBool::new(false),
            now: AtomicU64::new(f64::NAN.to_bits()),
            prepared: Mutex::new(Prepared { planned, governor: Governor::new(1) }),
        })
    }

    /// Ends the present run after its step, or else the next run before its first.
    pub fn stop(&self) {
        self.stop.store(true, Relaxed);
    }

    /// The time of the step that is running, or else of the earliest ticker.
    pub fn now(&self) -> f64 {
        let running = Some(f64::from_bits(self.now.load(Relaxed))).filter(|now| !now.is_nan());
        running.or_else(|| self.tickers.iter().map(Ticker::time).reduce(f64::min)).unwrap_or(0.0)
    }

    /// Each operation's time in the last run that was profiled.
    pub fn seconds(&self) -> Vec<f64> {
        lock(&self.seconds).clone()
    }

    /// How the next run will go: each note with the position of the operation that it is about.
    pub fn explain(&self) -> Result<Vec<(usize, Note)>> {
        let mut prepared = claim(&self.prepared, "this network")?;
        Ok(Step::new(&self.operations, &mut prepared.planned, false)?.explain())
    }

    /// Does now what the next run would start with, if that is much, and on several threads. `look` is told which
    /// share is done, and returns whether to go on. What is left is then left to the run.
    pub fn prepare(&self, settings: Settings, mut look: impl FnMut(f64) -> Result<bool>) -> Result<()> {
        let synapses: usize = self.operations.iter().map(|(operation, _)| operation.task.unsorted()).sum();
        if synapses < LONG_PREPARATION {
            return Ok(());
        }
        let work = || {
            Step::new(&self.operations, &mut claim(&self.prepared, "this network")?.planned, settings.profile).map(drop)
        };
        let share = |done: usize| (done as f64 / (Routing::WORK * synapses) as f64).min(1.0);
        match Effort::new(settings.threads).watch(work, |done| look(share(done))) {
            Err(Error::Stopped) => Ok(()),
            outcome => outcome,
        }
    }

    /// Runs until each ticker is at its end, and returns whether they got there.
    pub fn run(&self, ends: &[i64], settings: Settings, poll: impl FnMut() -> Result<()>) -> Result<bool> {
        let mut prepared = claim(&self.prepared, "this network")?;
        let outcome = self.prepare_and_run(&mut prepared, ends, settings, poll);
        self.stop.store(false, Relaxed);
        outcome
    }

    fn prepare_and_run(
        &self,
        Prepared { planned, governor }: &mut Prepared,
        ends: &[i64],
        settings: Settings,
        poll: impl FnMut() -> Result<()>,
    ) -> Result<bool> {
        static CORES: OnceLock<usize> = OnceLock::new();
        if settings.threads == 0 {
            return Err(Error::Value("a run needs at least one thread".into()));
        }
        let cores = || *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from));
        let threads = settings.threads.min(MAX_THREADS).min(if self.force_sharing { MAX_THREADS } else { cores() });
        let calendar = Calendar::new(&self.tickers, ends, self.in_turns)?;
        let mut step = Step::new(&self.operations, planned, settings.profile)?;
        if governor.limit() != threads {
            *governor = Governor::new(threads);
        }
        let outcome = self.repeat(calendar, &mut step, governor, settings, poll);
        if settings.profile {
            *lock(&self.seconds) = step.times.iter().map(Duration::as_secs_f64).collect();
        }
        outcome
    }

    fn repeat(
        &self,
        mut calendar: Calendar,
        step: &mut Step,
        governor: &mut Governor,
        settings: Settings,
        mut poll: impl FnMut() -> Result<()>,
    ) -> Result<bool> {
        let width = |governor: &Governor| if self.force_sharing { governor.limit() } else { governor.width() };
        let pool = Pool::new(width(governor), self.force_sharing);
        let mut batch_began = Instant::now();
        let (mut polled, mut steps, mut in_batch, mut batch) = (batch_began, 0, 0, 1);
        let mut poll_every = settings.poll_every;
        let finished = loop {
            let Some(now) = calendar.choose() else { break Ok(true) };
            if self.stop.load(Relaxed) || steps == settings.max_steps {
                break Ok(false);
            }
            self.now.store(now.to_bits(), Relaxed);
            let limits = Limits { steps: settings.max_steps - steps, stop: &self.stop, now: &self.now };
            let epoch = step.take_epoch(&mut calendar, &pool, limits);
            let (taken, outcome) = epoch.unwrap_or_else(|| {
                let outcome = step.take(&calendar, &pool);
                calendar.advance();
                (1, outcome)
            });
            self.now.store(f64::NAN.to_bits(), Relaxed);
            match outcome {
                Ok(Flow::Continue) => {}
                Ok(Flow::Stop) => self.stop(),
                Err(error) => break Err(error),
            }
            (steps, in_batch) = (steps + taken, in_batch + taken);
            if in_batch >= batch {
                let time = batch_began.elapsed();
                batch_began += time;
                // One trial at a time, or each would mislead the other.
                if !step.is_racing() {
                    governor.observe(in_batch, time, || pool.take_wanted());
                }
                step.race(std::mem::take(&mut in_batch), time, !governor.is_trying());
                pool.set_width(width(governor));
                batch = if time < BATCH { 2 * batch } else { batch / 2 }.clamp(1, MOST_STEPS);
                if batch_began - polled >= poll_every {
                    let settled = step.settle(&pool);
                    poll_every = settings.pause_after(batch_began.elapsed());
                    if let Err(error) = settled.and_then(|()| poll()).and_then(|()| step.review()) {
                        break Err(error);
                    }
                    batch_began = Instant::now();
                    polled = batch_began;
                }
            }
        };
        let settled = step.settle(&pool);
        // Starting and ending the threads counts, so that many short runs do without them.
        let wanted = pool.take_wanted();
        drop(pool);
        governor.observe(in_batch, batch_began.elapsed(), || wanted);
        finished.and_then(|finished| settled.map(|()| finished))
    }
}
