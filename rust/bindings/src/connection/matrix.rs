//! `Matrix`.

use std::sync::MutexGuard;

use brianrs_engine::Result;
use brianrs_engine::matrix::{self, Axis, Dense, Dynamic, Lines, Shape, Sparse};
use brianrs_engine::ops::connection::{EntryLists, ListEntries};
use brianrs_engine::storage::{lock, reserve};
use numpy::PyArray1;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use super::Vector;
use super::rings::{SpikeRing, delayed_spikes};
use crate::array::Array;
use crate::convert::{OrRaise, with_slice};
use crate::operation::Operation;
use crate::state::{Spikes, Stream};

#[pyclass(frozen, module = "brianrs._core")]
pub struct Matrix(pub matrix::Matrix);

fn axis(column: bool) -> Axis {
    if column { Axis::Column } else { Axis::Row }
}

impl Matrix {
    pub fn of(sparse: Result<Sparse>) -> PyResult<Self> {
        sparse.map(|sparse| Self(matrix::Matrix::Sparse(sparse))).or_raise()
    }

    pub fn as_sparse(&self) -> PyResult<&Sparse> {
        match &self.0 {
            matrix::Matrix::Sparse(sparse) => Ok(sparse),
            _ => Err(PyTypeError::new_err("this needs a sparse matrix")),
        }
    }

    fn as_dynamic(&self) -> PyResult<MutexGuard<'_, Dynamic>> {
        match &self.0 {
            matrix::Matrix::Dynamic(dynamic) => Ok(lock(dynamic)),
            _ => Err(PyTypeError::new_err("this needs a dynamic matrix")),
        }
    }
}

#[pymethods]
impl Matrix {
    #[staticmethod]
    fn dense(rows: usize, columns: usize, values: &Array) -> PyResult<Self> {
        let dense = Shape::new(rows, columns).and_then(|shape| Dense::new(shape, values.0.clone()));
        Ok(Self(matrix::Matrix::Dense(dense.or_raise()?)))
    }

    #[staticmethod]
    fn sparse(columns: usize, offsets: &Bound<'_, PyAny>, indices: &Bound<'_, PyAny>) -> PyResult<Self> {
        let lines =
            with_slice(offsets, |offsets| with_slice(indices, |all| Lines::from_parts(offsets, all, columns)))??;
        Self::of(lines.and_then(Sparse::new))
    }

    #[staticmethod]
    fn full(py: Python<'_>, rows: usize, columns: usize) -> PyResult<Self> {
        Self::of(py.detach(|| Sparse::full(Shape::new(rows, columns)?)))
    }

    #[staticmethod]
    fn random(py: Python<'_>, stream: &Stream, rows: usize, columns: usize, probability: f64) -> PyResult<Self> {
        Self::of(py.detach(|| Sparse::random(&stream.0, Shape::new(rows, columns)?, probability)))
    }

    #[staticmethod]
    fn random_columns(py: Python<'_>, stream: &Stream, rows: usize, columns: usize, size: usize) -> PyResult<Self> {
        Self::of(py.detach(|| Sparse::random_columns(&stream.0, Shape::new(rows, columns)?, size)))
    }

    #[getter]
    fn shape(&self) -> (usize, usize) {
        (self.0.shape().rows(), self.0.shape().columns())
    }

    #[getter]
    fn entries(&self) -> usize {
        self.0.entries()
    }

    #[getter]
    fn values(&self) -> Array {
        Array(self.0.values())
    }

    fn place(&self, row: usize, column: usize) -> PyResult<Option<usize>> {
        self.0.place(row, column).or_raise()
    }

    fn line<'py>(&self, py: Python<'py>, line: usize, column: bool) -> PyResult<(Vector<'py, i32>, Vector<'py, i64>)> {
        let (mut indices, mut places) = (Vec::new(), Vec::new());
        let len = self.0.line_len(axis(column), line).or_raise()?;
        reserve(&mut indices, len).and(reserve(&mut places, len)).or_raise()?;
        let listed = self.0.each(axis(column), line, |index, place| {
            indices.push(index as i32);
            places.push(place as i64);
        });
        listed.map(|()| (PyArray1::from_vec(py, indices), PyArray1::from_vec(py, places))).or_raise()
    }

    fn block(&self, first_row: usize, end_row: usize, first_column: usize, end_column: usize) -> PyResult<Self> {
        Self::of(self.0.block(first_row..end_row, first_column..end_column))
    }

    fn without_zeros(&self) -> PyResult<Self> {
        Self::of(self.0.without_zeros())
    }

    fn write(&self, row: usize, column: usize, block: &Self) -> PyResult<()> {
        self.0.write(row, column, block.as_sparse()?).or_raise()
    }

    #[pyo3(signature = (spikes, ring, by_column, lists, count, delays))]
    fn list_entries(
        &self,
        spikes: Spikes<'_>,
        ring: Option<&SpikeRing>,
        by_column: bool,
        lists: (Bound<'_, Array>, Bound<'_, Array>, Bound<'_, Array>),
        count: &Array,
        delays: Option<(Bound<'_, Self>, Bound<'_, Array>)>,
    ) -> PyResult<Operation> {
        let [places, rows, columns] = [lists.0, lists.1, lists.2].map(|list| list.get().0.clone());
        let delays = delays.map(|(matrix, list)| (matrix.get().0.clone(), list.get().0.clone()));
        let lists = EntryLists { places, rows, columns, delays, count: count.0.clone() };
        Operation::wrap(
            ListEntries::new(self.0.clone(), axis(by_column), delayed_spikes(&spikes, ring)?, lists),
            vec![],
        )
    }

    #[getter]
    fn has_columns(&self) -> PyResult<bool> {
        Ok(self.as_sparse()?.columns().is_ok())
    }

    fn row_index(&self) -> PyResult<(Array, Array)> {
        let rows = self.as_sparse()?.rows();
        Ok([rows.offsets(), rows.indices()].map(|indices| Array(indices.array().clone())).into())
    }

    fn column_index(&self) -> PyResult<(Array, Array, Array)> {
        let matrix::ColumnIndex { lines, places } = self.as_sparse()?.columns().or_raise()?;
        Ok([lines.offsets(), lines.indices(), places].map(|indices| Array(indices.array().clone())).into())
    }

    fn with_values(&self, values: &Array) -> PyResult<Self> {
        Self::of(self.as_sparse()?.with_values(values.0.clone()))
    }

    fn indexed(&self, py: Python<'_>, column_access: bool, minimal: bool) -> PyResult<Self> {
        let sparse = self.as_sparse()?;
        Self::of(py.detach(|| sparse.indexed(column_access, minimal)))
    }

    fn same_entries(&self, other: &Self) -> PyResult<bool> {
        Ok(self.as_sparse()?.rows().same_as(other.as_sparse()?.rows()))
    }

    fn sampled(&self, pattern: &Self) -> PyResult<Self> {
        Self::of(self.as_sparse()?.sampled(pattern.as_sparse()?))
    }

    fn first_missing_from(&self, other: &Self) -> PyResult<Option<(usize, usize)>> {
        self.as_sparse()?.first_missing_from(other.as_sparse()?).or_raise()
    }

    fn dynamic(&self, values: &Array, growth: f64) -> PyResult<Self> {
        Ok(Self(Dynamic::new(self.as_sparse()?, values.0.clone(), growth).or_raise()?.into()))
    }

    fn insert(&self, row: usize, column: usize, value: f64) -> PyResult<()> {
        self.as_dynamic()?.insert(row, column, value).or_raise()
    }

    fn remove(&self, row: usize, column: usize) -> PyResult<()> {
        self.as_dynamic()?.remove(row, column).or_raise()
    }

    fn replace(&self, matrix: &Self) -> PyResult<()> {
        self.as_dynamic()?.replace(matrix.as_sparse()?).or_raise()
    }

    fn assign(&self, values: &Bound<'_, PyAny>) -> PyResult<()> {
        with_slice(values, |values| self.as_dynamic()?.assign(values).or_raise())?
    }
}
