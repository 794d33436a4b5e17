//! A value for every pair: 8 bytes an entry.

use super::{Axis, Shape};
use crate::storage::{Array, Dtype};
use crate::{Error, Result};

/// Values row by row.
#[derive(Clone)]
pub struct Dense {
    shape: Shape,
    values: Array,
}

impl Dense {
    pub fn zeros(shape: Shape) -> Result<Self> {
        Self::new(shape, Array::new(Dtype::F64, shape.rows.saturating_mul(shape.columns))?)
    }

    /// A matrix on `values`, which it shares.
    pub fn new(shape: Shape, values: Array) -> Result<Self> {
        values.expect(Dtype::F64, "the values of a matrix")?;
        if shape.rows.checked_mul(shape.columns) != Some(values.len()) {
            return Err(Error::Value(format!("{} values are not {} by {}", values.len(), shape.rows, shape.columns)));
        }
        Ok(Self { shape, values })
    }

    pub fn shape(&self) -> Shape {
        self.shape
    }

    pub fn values(&self) -> &Array {
        &self.values
    }

    pub fn place(&self, row: usize, column: usize) -> Result<usize> {
        self.shape.check(row, column)?;
        Ok(row * self.shape.columns + column)
    }

    #[inline]
    pub(super) fn each(&self, axis: Axis, line: usize, mut visit: impl FnMut(usize, usize)) {
        let Shape { rows, columns } = self.shape;
        match axis {
            Axis::Row => (0..columns).for_each(|column| visit(column, line * columns + column)),
            Axis::Column => (0..rows).for_each(|row| visit(row, row * columns + line)),
        }
    }
}
