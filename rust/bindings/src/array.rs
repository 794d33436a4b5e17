//! `Array`, and NumPy views of it.

use std::ptr::null_mut;

use brianrs_engine::storage::{self, Dtype};
use brianrs_engine::threads::Effort;
use brianrs_engine::{delay, with_element};
use numpy::npyffi::{NPY_ARRAY_WRITEABLE, NpyTypes, get_type_object};
use numpy::{PY_ARRAY_API, PyArrayDescr, PyArrayDescrMethods};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyType;

use crate::convert::{self, OrRaise, with_slice};

#[pyclass(frozen, module = "brianrs._core")]
pub struct Array(pub storage::Array);

/// The base object of a view, which keeps its memory alive.
#[pyclass(frozen, module = "brianrs._core")]
struct ViewOwner(storage::View);

/// A NumPy array on the engine's memory.
pub fn view<'py>(py: Python<'py>, array: &storage::Array, writable: bool) -> PyResult<Bound<'py, PyAny>> {
    let owner = Bound::new(py, ViewOwner(array.view(writable)))?;
    let slice = &owner.get().0.slice;
    let (mut shape, data) = ([slice.len() as isize], slice.as_ptr().cast());
    let descriptor = convert::descriptor(py, slice.dtype()).into_dtype_ptr();
    let flags = if writable { NPY_ARRAY_WRITEABLE } else { 0 };
    // SAFETY: the slice has `shape` aligned elements of the descriptor's type, which never move. The new
    // array takes over the references to the descriptor and to `owner`, and so keeps them alive.
    unsafe {
        let class = get_type_object(py, NpyTypes::PyArray_Type);
        let new = PY_ARRAY_API.PyArray_NewFromDescr(
            py,
            class,
            descriptor,
            1,
            shape.as_mut_ptr(),
            null_mut(),
            data,
            flags,
            null_mut(),
        );
        let new = Bound::from_owned_ptr_or_err(py, new)?;
        match PY_ARRAY_API.PyArray_SetBaseObject(py, new.as_ptr().cast(), owner.into_ptr()) {
            0 => Ok(new),
            _ => Err(PyErr::fetch(py)),
        }
    }
}

#[pymethods]
impl Array {
    #[new]
    #[pyo3(signature = (dtype, length=0))]
    fn new(dtype: &Bound<'_, PyAny>, length: usize) -> PyResult<Self> {
        storage::Array::new(convert::dtype(dtype)?, length).map(Self).or_raise()
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    #[getter]
    fn dtype<'py>(&self, py: Python<'py>) -> Bound<'py, PyArrayDescr> {
        convert::descriptor(py, self.0.dtype())
    }

    #[pyo3(signature = (writable=true))]
    fn view<'py>(&self, py: Python<'py>, writable: bool) -> PyResult<Bound<'py, PyAny>> {
        view(py, &self.0, writable)
    }

    fn get<'py>(&self, py: Python<'py>, index: usize) -> PyResult<Bound<'py, PyAny>> {
        let value = self.0.get(index).or_raise()?;
        match self.0.dtype() {
            Dtype::F64 | Dtype::F32 => value.into_bound_py_any(py),
            Dtype::Bool => (value != 0.0).into_bound_py_any(py),
            _ => (value as i64).into_bound_py_any(py),
        }
    }

    fn set(&self, index: usize, value: f64) -> PyResult<()> {
        self.0.set(index, value).or_raise()
    }

    fn fill(&self, value: f64) -> PyResult<()> {
        self.0.fill(value).or_raise()
    }

    fn resize(&self, length: usize) -> PyResult<()> {
        self.0.resize(length).or_raise()
    }

    fn reserve(&self, length: usize) -> PyResult<()> {
        self.0.reserve(length).or_raise()
    }

    #[pyo3(signature = (values, threads=1))]
    fn extend(&self, values: &Bound<'_, PyAny>, threads: usize) -> PyResult<()> {
        with_element!(self.0.dtype(), T => with_slice(values, |values: &[T]| Effort::new(threads).extend(&self.0, values))?.or_raise())
    }

    fn assign(&self, values: &Bound<'_, PyAny>) -> PyResult<()> {
        with_element!(self.0.dtype(), T => with_slice(values, |values: &[T]| self.0.assign(values))?.or_raise())
    }

    fn all_finite(&self) -> bool {
        self.0.all_finite()
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyType>, (&'static str,), Bound<'py, PyAny>)> {
        Ok((py.get_type::<Self>(), (self.0.dtype().name(),), view(py, &self.0, false)?))
    }

    fn __setstate__(&self, state: &Bound<'_, PyAny>) -> PyResult<()> {
        self.assign(state)
    }
}

#[pyfunction]
pub fn pack_ends(
    py: Python<'_>,
    sources: &Array,
    source_count: usize,
    targets: &Array,
    threads: usize,
) -> PyResult<()> {
    py.detach(|| delay::pack_ends(&sources.0, source_count, &targets.0, &Effort::new(threads))).or_raise()
}
