//! Connection matrices: rows are sources, columns are targets.
//!
//! Each keeps its values in one `f64` array, which NumPy can view. A *place* is an index into that array.
//! The entries of a row or a column always come in rising order.

mod blocks;
mod dense;
mod draft;
mod dynamic;
mod lines;
mod random;
mod sparse;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::{Arc, Mutex};

pub use dense::Dense;
pub use draft::Draft;
pub use dynamic::{Dynamic, Link};
pub use lines::{Indices, Lines};
pub use sparse::{ColumnIndex, Sparse};

use crate::limits::check_elements;
use crate::storage::{Array, lock};
use crate::{Error, Result};

/// Whether a line of a matrix is a row or a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    Row,
    Column,
}

/// The numbers of rows and columns. Each fits an `i32`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    rows: usize,
    columns: usize,
}

impl Shape {
    pub fn new(rows: usize, columns: usize) -> Result<Self> {
        Ok(Self { rows: check_elements(rows)?, columns: check_elements(columns)? })
    }

    pub fn rows(self) -> usize {
        self.rows
    }

    pub fn columns(self) -> usize {
        self.columns
    }

    /// The number of rows, or of columns.
    pub fn along(self, axis: Axis) -> usize {
        if axis == Axis::Row { self.rows } else { self.columns }
    }

    fn check_line(self, axis: Axis, line: usize) -> Result<()> {
        if line < self.along(axis) { Ok(()) } else { Err(Error::out_of_range(line, self.along(axis))) }
    }

    fn check(self, row: usize, column: usize) -> Result<()> {
        self.check_line(Axis::Row, row)?;
        self.check_line(Axis::Column, column)
    }

    fn check_block(self, rows: &Range<usize>, columns: &Range<usize>) -> Result<()> {
        if rows.end > self.rows || columns.end > self.columns {
            return Err(Error::Index(format!("the block {rows:?} by {columns:?} lies outside the matrix")));
        }
        Ok(())
    }
}

/// A matrix of any structure. Clones are the same matrix.
#[derive(Clone)]
pub enum Matrix {
    Dense(Dense),
    Sparse(Sparse),
    Dynamic(Arc<Mutex<Dynamic>>),
}

impl From<Dynamic> for Matrix {
    fn from(matrix: Dynamic) -> Self {
        Self::Dynamic(Arc::new(Mutex::new(matrix)))
    }
}

impl Matrix {
    pub fn shape(&self) -> Shape {
        match self {
            Self::Dense(matrix) => matrix.shape(),
            Self::Sparse(matrix) => matrix.shape(),
            Self::Dynamic(matrix) => lock(matrix).shape(),
        }
    }

    /// The number of entries, those that hold 0 included.
    pub fn entries(&self) -> usize {
        match self {
            Self::Dense(matrix) => matrix.values().len(),
            Self::Sparse(matrix) => matrix.entries(),
            Self::Dynamic(matrix) => lock(matrix).entries(),
        }
    }

    pub fn values(&self) -> Array {
        match self {
            Self::Dense(matrix) => matrix.values().clone(),
            Self::Sparse(matrix) => matrix.values().clone(),
            Self::Dynamic(matrix) => lock(matrix).values().clone(),
        }
    }

    /// The place of an entry, if there is one.
    pub fn place(&self, row: usize, column: usize) -> Result<Option<usize>> {
        match self {
            Self::Dense(matrix) => matrix.place(row, column).map(Some),
            Self::Sparse(matrix) => matrix.place(row, column),
            Self::Dynamic(matrix) => lock(matrix).place(row, column),
        }
    }

    /// The number of entries in a row or column.
    pub fn line_len(&self, axis: Axis, line: usize) -> Result<usize> {
        self.shape().check_line(axis, line)?;
        Ok(match (self, axis) {
            (Self::Dense(matrix), Axis::Row) => matrix.shape().columns,
            (Self::Dense(matrix), Axis::Column) => matrix.shape().rows,
            (Self::Sparse(matrix), Axis::Row) => matrix.rows().span(line).len(),
            (Self::Sparse(matrix), Axis::Column) => matrix.columns()?.lines.span(line).len(),
            (Self::Dynamic(matrix), _) => lock(matrix).line(axis, line).len(),
        })
    }

    /// Calls `visit` for each entry of a row or column, with its index along that line and its place.
    #[inline]
    pub fn each(&self, axis: Axis, line: usize, mut visit: impl FnMut(usize, usize)) -> Result<()> {
        self.shape().check_line(axis, line)?;
        match (self, axis) {
            (Self::Dense(matrix), _) => matrix.each(axis, line, visit),
            (Self::Sparse(matrix), Axis::Row) => matrix.rows().each(line, visit),
            (Self::Sparse(matrix), Axis::Column) => matrix.columns()?.each(line, visit),
            (Self::Dynamic(matrix), _) => {
                lock(matrix).line(axis, line).iter().for_each(|link| visit(link.index as usize, link.place as usize));
            }
        }
        Ok(())
    }
}
