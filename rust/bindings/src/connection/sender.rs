//! `Sender`.

use std::sync::{Arc, Mutex};

use brianrs_engine::ops::connection::{self, Delayed, Direct, Identity, Propagate, Receiver, Rounding, Route};
use brianrs_engine::options::Options;
use brianrs_engine::storage::lock;
use brianrs_engine::threads::Pool;
use brianrs_engine::{Result, plan};
use pyo3::prelude::*;

use super::matrix::Matrix;
use super::rings::{SpikeRing, SumRing, delayed_spikes};
use crate::array::Array;
use crate::convert::{OrRaise, indices};
use crate::operation::Operation;
use crate::state::Spikes;

/// `(values, open, start, stop)`.
pub type Targets<'py> = (Bound<'py, Array>, Option<Bound<'py, Array>>, usize, usize);
/// `(values, start)`.
type Factors<'py> = Option<(Bound<'py, Array>, usize)>;

pub fn receiver((values, open, start, stop): Targets<'_>) -> Result<Receiver> {
    Receiver::new(values.get().0.clone(), open.map(|open| open.get().0.clone()), start..stop)
}

#[pyclass(frozen, module = "brianrs._core")]
pub struct Sender(Arc<Mutex<connection::Sender>>);

impl Sender {
    fn of(route: Result<impl Route + 'static>, factors: Factors<'_>) -> PyResult<Self> {
        let factors = factors.map(|(values, start)| (values.get().0.clone(), start));
        Ok(Self(Arc::new(Mutex::new(plan::sender(route.or_raise()?, factors, Options::current()).or_raise()?))))
    }
}

#[pymethods]
impl Sender {
    #[staticmethod]
    fn direct(matrix: &Matrix, receiver: Targets<'_>, factors: Factors<'_>) -> PyResult<Self> {
        Self::of(self::receiver(receiver).and_then(|receiver| Direct::new(matrix.0.clone(), receiver)), factors)
    }

    #[staticmethod]
    fn identity(weight: &Array, receiver: Targets<'_>, factors: Factors<'_>) -> PyResult<Self> {
        Self::of(self::receiver(receiver).and_then(|receiver| Identity::new(weight.0.clone(), receiver)), factors)
    }

    #[staticmethod]
    fn delayed(
        matrix: &Matrix,
        delays: &Matrix,
        ring: &SumRing,
        limit: f64,
        dt: f64,
        round_down: bool,
        factors: Factors<'_>,
    ) -> PyResult<Self> {
        let rounding = Rounding { dt, down: round_down };
        Self::of(Delayed::new(matrix.0.clone(), delays.0.clone(), limit, rounding, ring.0.clone()), factors)
    }

    fn send(&self, neurons: &Bound<'_, PyAny>) -> PyResult<()> {
        let neurons = indices(neurons)?;
        lock(&self.0).send(&neurons, &Pool::single()).or_raise()
    }

    fn operation(&self, spikes: Spikes<'_>, ring: Option<&SpikeRing>) -> PyResult<Operation> {
        Operation::wrap(Ok(Propagate { spikes: delayed_spikes(&spikes, ring)?, sender: self.0.clone() }), vec![])
    }
}
