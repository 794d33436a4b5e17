//! `Operation`.

use brianrs_engine::delay::Wiring;
use brianrs_engine::expr::Id;
use brianrs_engine::ops::neuron::{Refractory, SpikeGenerator};
use brianrs_engine::ops::summed::Summed;
use brianrs_engine::ops::synapse::Projection;
use brianrs_engine::options::Options;
use brianrs_engine::plan::Description;
use brianrs_engine::run::Scheduled;
use brianrs_engine::{Result, ops};
use pyo3::prelude::*;
use pyo3::{PyTraverseError, PyVisit};

use crate::array::Array;
use crate::callback::Keeper;
use crate::convert::{self, OrRaise};
use crate::program::{Program, elements};
use crate::schedule::Ticker;
use crate::state::{Events, SpikeQueue, Spikes, source};

#[pyclass(frozen, module = "brianrs._core")]
pub struct Operation {
    pub scheduled: Scheduled,
    keepers: Vec<Py<Keeper>>,
}

impl Operation {
    /// `keepers` are those of the Python functions that the operation calls.
    pub fn wrap(operation: Result<impl ops::Operation + 'static>, keepers: Vec<Py<Keeper>>) -> PyResult<Self> {
        Ok(Self { scheduled: Scheduled::new(operation.or_raise()?), keepers })
    }

    fn described(description: Description, keepers: Vec<Py<Keeper>>) -> PyResult<Self> {
        Ok(Self { scheduled: Scheduled::described(description).or_raise()?, keepers })
    }
}

#[pymethods]
impl Operation {
    #[getter]
    fn active(&self) -> bool {
        self.scheduled.is_active()
    }

    #[setter]
    fn set_active(&self, active: bool) {
        self.scheduled.set_active(active);
    }

    #[staticmethod]
    fn kernel(program: &Program, over: &Bound<'_, PyAny>) -> PyResult<Self> {
        let description = Description::Compute { program: program.finished(&[])?.0, over: elements(over)? };
        Self::described(description, program.keepers(over.py()))
    }

    #[staticmethod]
    #[pyo3(signature = (program, queue, spikes, sources, targets, delays, dt, round_down=false))]
    #[expect(clippy::too_many_arguments, reason = "Python passes them by name")]
    fn deliver(
        program: &Program,
        queue: &SpikeQueue,
        spikes: Spikes<'_>,
        sources: &Array,
        targets: &Array,
        delays: &Array,
        dt: f64,
        round_down: bool,
    ) -> PyResult<Self> {
        let (keepers, spikes) = (program.keepers(spikes.0.py()), source(&spikes)?);
        let [sources, targets, delays] = [sources, targets, delays].map(|array| array.0.clone());
        let program = program.finished(&[])?.0;
        let arrangement = brianrs_engine::plan::arrangement(&program, &targets);
        let wiring = Wiring { source_count: spikes.size(), sources, targets, delays, dt, round_down, arrangement };
        let projection = Projection::new(spikes, queue.0.clone(), wiring).or_raise()?;
        Self::described(Description::Pathway { program, projection, at_source: None }, keepers)
    }

    #[staticmethod]
    fn sum(
        py: Python<'_>,
        program: &Program,
        value: Id,
        targets: &Array,
        total: &Array,
        start: usize,
        stop: usize,
    ) -> PyResult<Self> {
        let (graph, values) = program.finished(&[value])?;
        let (targets, total) = (targets.0.clone(), total.0.clone());
        let sum = Summed { program: graph, value: values[0], targets, total, range: start..stop };
        Self::described(Description::Sum(sum), program.keepers(py))
    }

    #[staticmethod]
    #[pyo3(signature = (events, ticker, steps, indices, period=0))]
    fn spike_generator(
        events: &Events,
        ticker: &Ticker,
        steps: &Bound<'_, PyAny>,
        indices: &Bound<'_, PyAny>,
        period: usize,
    ) -> PyResult<Self> {
        let (steps, indices) = (convert::indices(steps)?, convert::indices(indices)?);
        Self::wrap(SpikeGenerator::new(events.0.clone(), ticker.0.clone(), &steps, &indices, period), Vec::new())
    }

    #[staticmethod]
    fn refractory_queue(
        lastspike: &Array,
        awake: &Array,
        spikes: Spikes<'_>,
        ticker: &Ticker,
        period: f64,
        dt: f64,
    ) -> PyResult<Self> {
        let (lastspike, awake, ticker) = (lastspike.0.clone(), awake.0.clone(), ticker.0.clone());
        let (spikes, options) = (source(&spikes)?, Options::current());
        let refractory = Refractory { lastspike, awake, spikes, ticker, period, dt, options };
        Self::described(Description::Refractory(refractory), Vec::new())
    }

    #[staticmethod]
    fn count(spikes: Spikes<'_>, scale: f64, into: &Array) -> PyResult<Self> {
        Self::wrap(ops::Count::new(source(&spikes)?, scale, into.0.clone()), Vec::new())
    }

    #[staticmethod]
    fn stop_on(events: &Events) -> PyResult<Self> {
        Self::wrap(Ok(ops::StopOn(events.0.clone())), Vec::new())
    }

    #[staticmethod]
    #[pyo3(signature = (function, when_full=None))]
    fn callback(function: &Bound<'_, PyAny>, when_full: Option<(Bound<'_, Array>, usize)>) -> PyResult<Self> {
        let keeper = Keeper::new(function)?;
        let (function, when_full) =
            (keeper.get().0.clone(), when_full.map(|(array, len)| (array.get().0.clone(), len)));
        Self::wrap(Ok(ops::Callback { function: move || function.call_plain(), when_full }), vec![keeper])
    }

    fn run_once(&self, py: Python<'_>) -> PyResult<()> {
        py.detach(|| self.scheduled.run_once()).or_raise()
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> std::result::Result<(), PyTraverseError> {
        self.keepers.iter().try_for_each(|keeper| visit.call(keeper))
    }
}
