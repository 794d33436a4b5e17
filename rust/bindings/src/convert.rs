//! Errors, types and arrays across the boundary.

use brianrs_engine::storage::{Dtype, reserve};
use brianrs_engine::{Error, with_element};
use numpy::{
    Element, PyArray1, PyArrayDescr, PyArrayDescrMethods, PyArrayMethods, PyUntypedArray, PyUntypedArrayMethods,
};
use pyo3::exceptions::{PyIndexError, PyMemoryError, PyOverflowError, PyRuntimeError, PyTypeError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;

pub trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T> OrRaise<T> for Result<T, Error> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(|error| {
            let message = error.to_string();
            match error {
                Error::Value(_) => PyValueError::new_err(message),
                Error::Type(_) => PyTypeError::new_err(message),
                Error::Index(_) => PyIndexError::new_err(message),
                Error::Overflow(_) => PyOverflowError::new_err(message),
                Error::Memory { .. } => PyMemoryError::new_err(message),
                Error::Busy(_) | Error::Stopped => PyRuntimeError::new_err(message),
                Error::Callback(cause) => {
                    cause.downcast().map_or_else(|_| PyRuntimeError::new_err(message), |own| *own)
                }
            }
        })
    }
}

/// A Python exception on its way through the engine.
pub fn carried(error: PyErr) -> Error {
    Error::Callback(Box::new(error))
}

pub fn descriptor(py: Python<'_>, dtype: Dtype) -> Bound<'_, PyArrayDescr> {
    with_element!(dtype, T => numpy::dtype::<T>(py))
}

pub fn dtype(description: &Bound<'_, PyAny>) -> PyResult<Dtype> {
    let py = description.py();
    let wanted = py.get_type::<PyArrayDescr>().call1((description,))?.cast_into::<PyArrayDescr>()?;
    let alike = |own: Bound<'_, PyArrayDescr>| (own.kind(), own.itemsize()) == (wanted.kind(), wanted.itemsize());
    Dtype::ALL.into_iter().find(|&dtype| alike(descriptor(py, dtype))).ok_or_else(|| {
        PyTypeError::new_err(format!("a variable can be float64, float32, an integer or bool, not {wanted}"))
    })
}

/// Any sequence of numbers, or one, as a NumPy array of one dimension.
fn numbers<'py>(values: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyUntypedArray>> {
    let py = values.py();
    let numpy = py.import(intern!(py, "numpy"))?;
    let array = numpy.call_method1(intern!(py, "asarray"), (values,))?.cast_into::<PyUntypedArray>()?;
    if array.ndim() > 1 || !b"biuf".contains(&array.dtype().kind()) {
        let (dtype, shape) = (array.dtype(), array.shape());
        return Err(PyTypeError::new_err(format!("expected real numbers in one dimension, not {dtype} in {shape:?}")));
    }
    Ok(array)
}

/// Calls `read` with the values as a slice of `T`, which copies them only if they are in another form.
pub fn with_slice<T: Element, R>(values: &Bound<'_, PyAny>, read: impl FnOnce(&[T]) -> R) -> PyResult<R> {
    let (py, array) = (values.py(), numbers(values)?);
    let (numpy, dtype) = (py.import(intern!(py, "numpy"))?, numpy::dtype::<T>(py));
    let mut converted = numpy.call_method1(intern!(py, "ascontiguousarray"), (&array, &dtype))?;
    let lossy = b"iu".contains(&dtype.kind()) && !array.dtype().is_equiv_to(&dtype);
    if lossy && !converted.rich_compare(&array, pyo3::pyclass::CompareOp::Eq)?.call_method0("all")?.is_truthy()? {
        return Err(PyOverflowError::new_err(format!("some of the values do not fit {dtype}")));
    }
    if !converted.cast::<PyUntypedArray>()?.is_aligned() {
        converted = converted.call_method0("copy")?;
    }
    Ok(read(converted.cast::<PyArray1<T>>()?.try_readonly()?.as_slice()?))
}

pub fn floats(values: &Bound<'_, PyAny>) -> PyResult<Vec<f64>> {
    with_slice(values, |values: &[f64]| {
        let mut all = Vec::new();
        reserve(&mut all, values.len()).map(|()| all.extend(values)).map(|()| all)
    })?
    .or_raise()
}

/// Whole numbers from 0 that fit `T`.
pub fn indices<T: TryFrom<i64>>(values: &Bound<'_, PyAny>) -> PyResult<Vec<T>> {
    with_slice(values, |values: &[i64]| {
        let mut all = Vec::new();
        reserve(&mut all, values.len())?;
        for &value in values {
            all.push(T::try_from(value).map_err(|_| Error::Index(format!("{value} is no valid index or count")))?);
        }
        Ok(all)
    })?
    .or_raise()
}
