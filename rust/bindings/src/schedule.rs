//! `Ticker` and `Schedule`.

use std::time::{Duration, Instant};

use brianrs_engine::options::Options;
use brianrs_engine::run::{self, Settings};
use brianrs_engine::{ops, schedule};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::{PyTraverseError, PyVisit};

use crate::array::Array;
use crate::callback::with_python;
use crate::convert::{OrRaise, floats};
use crate::operation::Operation;

type Note = (usize, &'static str, bool, String, Vec<usize>, Option<usize>);

#[pyclass(frozen, module = "brianrs._core")]
pub struct Ticker(pub schedule::Ticker);

#[pymethods]
impl Ticker {
    #[new]
    #[pyo3(signature = (dt, times=None))]
    fn new(dt: f64, times: Option<&Bound<'_, PyAny>>) -> PyResult<Self> {
        schedule::Ticker::new(dt, times.map(floats).transpose()?).map(Self).or_raise()
    }

    #[getter]
    fn step(&self) -> i64 {
        self.0.step()
    }

    #[setter]
    fn set_step(&self, step: i64) -> PyResult<()> {
        self.0.set_step(step).or_raise()
    }

    #[getter]
    fn t(&self) -> f64 {
        self.0.time()
    }
}

#[pyclass(frozen, module = "brianrs._core")]
pub struct Schedule {
    schedule: run::Schedule,
    /// They hold the keepers of the callbacks.
    operations: Vec<Py<Operation>>,
}

#[pymethods]
impl Schedule {
    #[new]
    #[pyo3(signature = (tickers, operations, in_turns=false))]
    fn new(tickers: Vec<Py<Ticker>>, operations: Vec<(Py<Operation>, usize)>, in_turns: bool) -> PyResult<Self> {
        let tickers = tickers.iter().map(|ticker| ticker.get().0.clone()).collect();
        let scheduled = operations.iter().map(|(operation, ticker)| (operation.get().scheduled.clone(), *ticker));
        let schedule = run::Schedule::new(tickers, scheduled.collect(), in_turns, Options::current()).or_raise()?;
        Ok(Self { schedule, operations: operations.into_iter().map(|(operation, _)| operation).collect() })
    }

    #[pyo3(signature = (ends, threads=1, profile=false, poll=None, poll_seconds=0.1, max_steps=None))]
    #[expect(clippy::too_many_arguments, reason = "Python passes them by name")]
    fn run(
        &self,
        py: Python<'_>,
        ends: Vec<i64>,
        threads: usize,
        profile: bool,
        poll: Option<Py<PyAny>>,
        poll_seconds: f64,
        max_steps: Option<u64>,
    ) -> PyResult<bool> {
        let period = Duration::try_from_secs_f64(poll_seconds.clamp(0.0, 1e9))
            .map_err(|_| PyValueError::new_err("poll_seconds must be a number"))?;
        let poll_every = period.min(Settings::default().poll_every);
        let settings = Settings { threads, profile, poll_every, max_steps: max_steps.unwrap_or(u64::MAX) };
        let mut polled = Instant::now();
        let between_steps = || {
            with_python(|py| {
                py.check_signals()?;
                if let Some(poll) = poll.as_ref().filter(|_| polled.elapsed() >= period) {
                    polled = Instant::now();
                    poll.call0(py)?;
                }
                Ok(())
            })
        };
        py.detach(|| self.schedule.run(&ends, settings, between_steps)).or_raise()
    }

    fn prepare(&self, py: Python<'_>, threads: usize, profile: bool, look: Py<PyAny>) -> PyResult<()> {
        let look =
            |done: f64| with_python(|py| py.check_signals().and_then(|()| look.bind(py).call1((done,))?.is_truthy()));
        py.detach(|| self.schedule.prepare(Settings { threads, profile, ..Settings::default() }, look)).or_raise()
    }

    fn explain(&self, py: Python<'_>, arrays: Vec<Py<Array>>) -> PyResult<Vec<Note>> {
        let notes = py.detach(|| self.schedule.explain()).or_raise()?;
        let plain = |(position, note): (usize, ops::Note)| {
            let is_meant = |&number: &usize| note.variables.iter().any(|array| array.is(&arrays[number].get().0));
            let variables = (0..arrays.len()).filter(is_meant).collect();
            (position, note.path, note.applies, note.text, variables, note.other)
        };
        Ok(notes.into_iter().map(plain).collect())
    }

    fn stop(&self) {
        self.schedule.stop();
    }

    #[getter]
    fn now(&self) -> f64 {
        self.schedule.now()
    }

    fn seconds(&self) -> Vec<f64> {
        self.schedule.seconds()
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        self.operations.iter().try_for_each(|operation| visit.call(operation))
    }
}
