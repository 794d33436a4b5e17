//! `SpikeRing` and `SumRing`.

use std::sync::{Arc, Mutex};

use brianrs_engine::delay;
use brianrs_engine::ops::connection::{self, Arrive};
use brianrs_engine::storage::lock;
use numpy::PyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyTuple, PyType};

use super::Vector;
use super::sender::{Targets, receiver as receiver_of};
use crate::convert::{OrRaise, floats, indices};
use crate::operation::Operation;
use crate::state::{Spikes, source};

type Given<'py> = Bound<'py, PyAny>;
/// For pickle: the class, its arguments, and the ring's length with what is in it.
type Reduced<'py, Arguments, Pending> = (Bound<'py, PyType>, Arguments, (usize, Pending));
type PendingSpikes<'py> = (Vector<'py, i64>, Vector<'py, i64>);
type PendingSums<'py> = (Vector<'py, i64>, Vector<'py, i64>, Vector<'py, f64>);

fn expect_one_length(lengths: &[usize]) -> PyResult<()> {
    match lengths.iter().all(|&len| len == lengths[0]) {
        true => Ok(()),
        false => Err(PyValueError::new_err(format!("the arrays must have one length, not {lengths:?}"))),
    }
}

#[pyclass(frozen, module = "brianrs._core")]
pub struct SpikeRing(Arc<Mutex<delay::SpikeRing>>);

pub fn delayed_spikes(spikes: &Spikes<'_>, ring: Option<&SpikeRing>) -> PyResult<connection::Spikes> {
    Ok(connection::Spikes { source: source(spikes)?, ring: ring.map(|ring| ring.0.clone()) })
}

#[pymethods]
impl SpikeRing {
    #[new]
    fn new() -> Self {
        Self(Arc::default())
    }

    #[getter]
    fn delay(&self) -> usize {
        lock(&self.0).delay()
    }

    fn set_delay(&self, steps: usize) -> PyResult<()> {
        lock(&self.0).set_delay(steps).or_raise()
    }

    fn advance(&self, spikes: &Given<'_>) -> PyResult<()> {
        let spikes = indices(spikes)?;
        lock(&self.0).advance(&spikes).map(drop).or_raise()
    }

    fn due_after<'py>(&self, py: Python<'py>, steps: usize) -> Vector<'py, i32> {
        let due = lock(&self.0).due_after(steps);
        PyArray1::from_iter(py, due.into_iter().map(|neuron| neuron as i32))
    }

    fn pending<'py>(&self, py: Python<'py>) -> PendingSpikes<'py> {
        let (waits, neurons) = lock(&self.0).pending().map(|(wait, neuron)| (wait as i64, i64::from(neuron))).unzip();
        (PyArray1::from_vec(py, waits), PyArray1::from_vec(py, neurons))
    }

    fn set_pending(&self, waits: &Given<'_>, neurons: &Given<'_>) -> PyResult<()> {
        let (waits, neurons) = (indices(waits)?, indices(neurons)?);
        expect_one_length(&[waits.len(), neurons.len()])?;
        lock(&self.0).set_pending(waits.into_iter().zip(neurons)).or_raise()
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Reduced<'py, Bound<'py, PyTuple>, PendingSpikes<'py>> {
        (py.get_type::<Self>(), PyTuple::empty(py), (self.delay(), self.pending(py)))
    }

    fn __setstate__(&self, state: (usize, (Given<'_>, Given<'_>))) -> PyResult<()> {
        let (delay, (waits, neurons)) = state;
        self.set_pending(&waits, &neurons)?;
        self.set_delay(delay)
    }
}

#[pyclass(frozen, module = "brianrs._core")]
pub struct SumRing(pub Arc<Mutex<delay::SumRing>>);

#[pymethods]
impl SumRing {
    #[new]
    fn new(targets: usize) -> PyResult<Self> {
        Ok(Self(Arc::new(Mutex::new(delay::SumRing::new(0, targets).or_raise()?))))
    }

    #[getter]
    fn longest(&self) -> usize {
        lock(&self.0).longest()
    }

    fn pending<'py>(&self, py: Python<'py>) -> PyResult<PendingSums<'py>> {
        let sums = lock(&self.0).pending().or_raise()?;
        Ok((
            PyArray1::from_iter(py, sums.iter().map(|sum| sum.0 as i64)),
            PyArray1::from_iter(py, sums.iter().map(|sum| sum.1 as i64)),
            PyArray1::from_iter(py, sums.iter().map(|sum| sum.2)),
        ))
    }

    fn reset(&self, longest: usize, waits: &Given<'_>, targets: &Given<'_>, amounts: &Given<'_>) -> PyResult<()> {
        let (waits, targets, amounts) = (indices(waits)?, indices(targets)?, floats(amounts)?);
        expect_one_length(&[waits.len(), targets.len(), amounts.len()])?;
        let sums: Vec<_> = (0..waits.len()).map(|k| (waits[k], targets[k], amounts[k])).collect();
        lock(&self.0).reset(longest, &sums).or_raise()
    }

    fn operation(&self, receiver: Targets<'_>) -> PyResult<Operation> {
        Operation::wrap(receiver_of(receiver).map(|receiver| Arrive { ring: self.0.clone(), receiver }), vec![])
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Reduced<'py, (usize,), PendingSums<'py>>> {
        let targets = lock(&self.0).targets();
        Ok((py.get_type::<Self>(), (targets,), (self.longest(), self.pending(py)?)))
    }

    fn __setstate__(&self, state: (usize, (Given<'_>, Given<'_>, Given<'_>))) -> PyResult<()> {
        let (longest, (waits, targets, amounts)) = state;
        self.reset(longest, &waits, &targets, &amounts)
    }
}
