//! One clock's place in one network.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, AtomicU64, Ordering::Relaxed};

use crate::expr::{Id, Program};
use crate::limits::MAX_STEPS;
use crate::storage::{Array, Slice};
use crate::{Error, Result};

const TIME: usize = 0;
const STEP: usize = 1;

/// The time is always computed from the step, so it cannot drift. Clones share the step.
#[derive(Clone)]
pub struct Ticker(Arc<Inner>);

struct Inner {
    dt: f64,
    times: Option<Vec<f64>>,
    step: AtomicI64,
    /// The bits of the time.
    time: AtomicU64,
    /// The same two, where programs can load them.
    array: Array,
    slice: Slice,
}

impl Ticker {
    /// Ticks every `dt`, or at the given times.
    pub fn new(dt: f64, times: Option<Vec<f64>>) -> Result<Self> {
        if times.is_none() && !(dt > 0.0 && dt.is_finite()) {
            return Err(Error::Value(format!("dt must be positive and finite, not {dt}")));
        }
        if times.as_ref().is_some_and(|times| {
            !times.is_sorted() || times.iter().any(|time| time.is_nan() || *time == f64::NEG_INFINITY)
        }) {
            return Err(Error::Value("the times of a clock must rise".into()));
        }
        let array = Array::from_slice(&[0.0; 2])?;
        let ticker = Self(Arc::new(Inner { dt, times, step: 0.into(), time: 0.into(), slice: array.slice(), array }));
        ticker.move_to(0);
        Ok(ticker)
    }

    /// The time between ticks, if it is regular.
    pub fn dt(&self) -> Option<f64> {
        self.0.times.is_none().then_some(self.0.dt)
    }

    #[inline]
    pub fn step(&self) -> i64 {
        self.0.step.load(Relaxed)
    }

    /// Infinite after the last of its times.
    #[inline]
    pub fn time(&self) -> f64 {
        f64::from_bits(self.0.time.load(Relaxed))
    }

    /// Refuses a step that this ticker cannot reach.
    pub fn check(&self, step: i64) -> Result<()> {
        let last = self.0.times.as_ref().map_or(MAX_STEPS, |times| times.len() as i64);
        if !(0..=last).contains(&step) {
            return Err(Error::Value(format!("the step of this clock must be from 0 to {last}, not {step}")));
        }
        Ok(())
    }

    pub fn set_step(&self, step: i64) -> Result<()> {
        self.check(step).map(|()| self.move_to(step))
    }

    #[inline]
    pub(super) fn move_to(&self, step: i64) {
        let time = self.show(step);
        self.0.step.store(step, Relaxed);
        self.0.time.store(time.to_bits(), Relaxed);
    }

    /// Lets programs alone read another step, and returns its time.
    #[inline]
    pub(super) fn show(&self, step: i64) -> f64 {
        let time = match &self.0.times {
            Some(times) => times.get(step as usize).copied().unwrap_or(f64::INFINITY),
            None => step as f64 * self.0.dt,
        };
        let cells = self.0.slice.cells::<f64>();
        cells[TIME].set(time);
        cells[STEP].set(step as f64);
        time
    }

    pub fn time_in(&self, program: &mut Program) -> Id {
        self.load(program, TIME)
    }

    pub fn step_in(&self, program: &mut Program) -> Id {
        self.load(program, STEP)
    }

    fn load(&self, program: &mut Program, place: usize) -> Id {
        let index = program.constant(place as f64);
        program.load(&self.0.array, index)
    }
}
