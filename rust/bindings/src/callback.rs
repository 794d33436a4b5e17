//! Python functions that the engine calls.

use std::sync::Arc;

use brianrs_engine::expr::{Elements, Foreign};
use brianrs_engine::{Error, Result};
use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use pyo3::{PyTraverseError, PyVisit};

use crate::convert::{carried, with_slice};

/// One reference to a function, however many parts of the engine hold it.
pub struct Function(Py<PyAny>);

/// Shows that reference to the garbage collector, exactly once. Every Python object through which
/// the engine can reach the function holds the keeper, so cycles through a callback are collected.
#[pyclass(frozen, module = "brianrs._core")]
pub struct Keeper(pub Arc<Function>);

impl Keeper {
    pub fn new(function: &Bound<'_, PyAny>) -> PyResult<Py<Self>> {
        Py::new(function.py(), Self(Arc::new(Function(function.clone().unbind()))))
    }
}

#[pymethods]
impl Keeper {
    fn __traverse__(&self, visit: PyVisit<'_>) -> std::result::Result<(), PyTraverseError> {
        visit.call(&self.0.0)
    }
}

/// Takes the GIL, which a run in another thread cannot get once the interpreter is shutting down.
pub fn with_python<T>(work: impl FnOnce(Python<'_>) -> PyResult<T>) -> Result<T> {
    Python::try_attach(work).ok_or_else(|| Error::Value("Python is shutting down".into()))?.map_err(carried)
}

impl Function {
    pub fn call_plain(&self) -> Result<()> {
        with_python(|py| self.0.bind(py).call0().map(drop))
    }
}

impl Foreign for Function {
    fn results(&self) -> usize {
        1
    }

    fn is_pure(&self) -> bool {
        false
    }

    fn call(&self, elements: Elements, arguments: &[&[f64]], results: &mut [f64]) -> Result<()> {
        with_python(|py| {
            let mut columns = vec![PyArray1::from_iter(py, (0..elements.len()).map(|lane| elements.at(lane) as f64))];
            columns.extend(arguments.iter().map(|column| PyArray1::from_slice(py, column)));
            with_slice(&self.0.bind(py).call1(PyTuple::new(py, columns)?)?, |values: &[f64]| {
                match values {
                    [value] => results.fill(*value),
                    _ if values.len() == results.len() => results.copy_from_slice(values),
                    _ => {
                        let (got, wanted) = (values.len(), results.len());
                        return Err(Error::Value(format!("a function returned {got} values for {wanted} elements")));
                    }
                }
                Ok(())
            })
        })?
    }
}
