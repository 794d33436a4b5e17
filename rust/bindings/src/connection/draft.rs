//! `Draft`.

use std::sync::Mutex;

use brianrs_engine::matrix;
use brianrs_engine::storage::lock;
use numpy::PyArray1;
use pyo3::prelude::*;

use super::Vector;
use super::matrix::Matrix;
use crate::convert::OrRaise;

#[pyclass(frozen, module = "brianrs._core")]
pub struct Draft(Mutex<matrix::Draft>);

#[pymethods]
impl Draft {
    #[new]
    fn new(matrix: &Matrix) -> PyResult<Self> {
        Ok(Self(Mutex::new(matrix::Draft::new(matrix.as_sparse()?.clone()))))
    }

    fn get(&self, row: usize, column: usize) -> PyResult<Option<f64>> {
        lock(&self.0).get(row, column).or_raise()
    }

    fn set(&self, row: usize, column: usize, value: f64) -> PyResult<()> {
        lock(&self.0).set(row, column, value).or_raise()
    }

    fn row<'py>(&self, py: Python<'py>, row: usize) -> PyResult<(Vector<'py, i32>, Vector<'py, f64>)> {
        let entries = lock(&self.0).row(row).or_raise()?;
        let (columns, values) = entries.into_iter().map(|(column, value)| (column as i32, value)).unzip();
        Ok((PyArray1::from_vec(py, columns), PyArray1::from_vec(py, values)))
    }

    fn set_block(&self, row: usize, column: usize, block: &Matrix) -> PyResult<()> {
        lock(&self.0).set_block(row, column, block.as_sparse()?).or_raise()
    }

    fn matrix(&self) -> PyResult<Matrix> {
        Matrix::of(lock(&self.0).matrix())
    }
}
