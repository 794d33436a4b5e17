//! Events, random streams and queues: the state that is not an array.

use brianrs_engine::options::Options;
use brianrs_engine::random::{self, Quota};
use brianrs_engine::{delay, events};
use numpy::PyArray1;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyType;

use crate::convert::{OrRaise, floats, indices};

type Vector<'py, T> = Bound<'py, PyArray1<T>>;
type Pending<'py> = (Vector<'py, i64>, Vector<'py, i64>);

#[pyclass(frozen, module = "brianrs._core")]
pub struct Events(pub events::Events);

/// `(events, start, stop)`.
pub type Spikes<'py> = (Bound<'py, Events>, usize, usize);

pub fn source((events, start, stop): &Spikes<'_>) -> PyResult<events::Source> {
    events::Source::new(events.get().0.clone(), *start..*stop).or_raise()
}

#[pymethods]
impl Events {
    #[new]
    fn new(size: usize) -> PyResult<Self> {
        events::Events::new(size).map(Self).or_raise()
    }

    fn get<'py>(&self, py: Python<'py>) -> Vector<'py, i32> {
        PyArray1::from_iter(py, self.0.to_vec().into_iter().map(|index| index as i32))
    }

    fn set(&self, indices: &Bound<'_, PyAny>) -> PyResult<()> {
        self.0.set(&crate::convert::indices(indices)?).or_raise()
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, (usize,), Vector<'py, i32>) {
        (py.get_type::<Self>(), (self.0.size(),), self.get(py))
    }

    fn __setstate__(&self, state: &Bound<'_, PyAny>) -> PyResult<()> {
        self.set(state)
    }
}

#[pyclass(frozen, module = "brianrs._core")]
pub struct Stream(pub random::Stream);

#[pymethods]
impl Stream {
    #[new]
    #[pyo3(signature = (key=0, draws=0))]
    fn new(key: u64, draws: u64) -> Self {
        Self(random::Stream::new(key, draws))
    }

    #[getter]
    fn key(&self) -> u64 {
        self.0.key()
    }

    #[setter]
    fn set_key(&self, key: u64) {
        self.0.set(key, self.0.draws());
    }

    #[getter]
    fn draws(&self) -> u64 {
        self.0.draws()
    }

    #[getter]
    fn is_used(&self) -> bool {
        self.0.is_used()
    }

    #[setter]
    fn set_draws(&self, draws: u64) {
        self.0.set(self.0.key(), draws);
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, (u64, u64)) {
        (py.get_type::<Self>(), (self.key(), self.draws()))
    }
}

#[pyclass(frozen, module = "brianrs._core")]
pub struct SpikeQueue(pub delay::SpikeQueue);

#[pymethods]
impl SpikeQueue {
    #[new]
    fn new() -> Self {
        Self(delay::SpikeQueue::default())
    }

    fn pending<'py>(&self, py: Python<'py>) -> PyResult<Pending<'py>> {
        let (waits, synapses) = self.0.claim().and_then(|queue| queue.pending()).or_raise()?;
        Ok((PyArray1::from_vec(py, waits), PyArray1::from_iter(py, synapses.into_iter().map(i64::from))))
    }

    fn set_pending(&self, waits: &Bound<'_, PyAny>, synapses: &Bound<'_, PyAny>) -> PyResult<()> {
        let (waits, synapses) = (indices(waits)?, indices(synapses)?);
        self.0.claim().and_then(|mut queue| queue.set_pending(&waits, &synapses)).or_raise()
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyType>, (), Pending<'py>)> {
        Ok((py.get_type::<Self>(), (), self.pending(py)?))
    }

    fn __setstate__(&self, state: (Bound<'_, PyAny>, Bound<'_, PyAny>)) -> PyResult<()> {
        self.set_pending(&state.0, &state.1)
    }
}

#[pyfunction]
#[pyo3(signature = (stream, counts, probabilities=None, sizes=None))]
pub fn sample_ranges<'py>(
    stream: &Stream,
    counts: &Bound<'py, PyAny>,
    probabilities: Option<&Bound<'py, PyAny>>,
    sizes: Option<&Bound<'py, PyAny>>,
) -> PyResult<(Vector<'py, i64>, Vector<'py, i32>)> {
    let (py, counts) = (counts.py(), indices(counts)?);
    let (probabilities, sizes) = (probabilities.map(floats).transpose()?, sizes.map(indices).transpose()?);
    let quota = match (&probabilities, &sizes) {
        (Some(probabilities), None) => Quota::Probabilities(probabilities),
        (None, Some(sizes)) => Quota::Sizes(sizes),
        _ => return Err(PyTypeError::new_err("give either probabilities or sizes")),
    };
    let picked = py.detach(|| random::sample_ranges(Options::current().isa, &stream.0, &counts, quota)).or_raise()?;
    Ok((PyArray1::from_vec(py, picked.per_row), PyArray1::from_vec(py, picked.picks)))
}
