//! A fixed set of entries, in compressed rows: 12 bytes an entry, and 20 with the column index.

use super::{Indices, Lines, Shape};
use crate::storage::{Array, Dtype};
use crate::{Error, Result};

/// For each column its rows, and where their values are.
#[derive(Clone)]
pub struct ColumnIndex {
    pub lines: Lines,
    pub places: Indices,
}

impl ColumnIndex {
    /// Calls `visit` with the row and the place of each entry of a column.
    #[inline]
    pub fn each(&self, column: usize, mut visit: impl FnMut(usize, usize)) {
        self.lines.each(column, |row, position| visit(row, self.places.get(position)));
    }
}

/// An entry's place is its position in the rows. Clones share everything.
#[derive(Clone)]
pub struct Sparse {
    rows: Lines,
    columns: Option<Box<ColumnIndex>>,
    values: Array,
}

impl Sparse {
    /// Entries that all hold 0.
    pub fn new(rows: Lines) -> Result<Self> {
        Ok(Self { values: Array::new(Dtype::F64, rows.entries())?, columns: None, rows })
    }

    pub fn empty(shape: Shape) -> Result<Self> {
        Self::new(Lines::with_lengths((0..shape.rows).map(|_| 0), shape.columns, false)?)
    }

    /// An entry for every pair.
    pub fn full(shape: Shape) -> Result<Self> {
        let rows = Lines::with_lengths((0..shape.rows).map(|_| shape.columns), shape.columns, false)?;
        for row in 0..shape.rows {
            rows.span(row).enumerate().for_each(|(column, position)| rows.indices().set(position, column));
        }
        Self::new(rows)
    }

    /// The same entries with other values. The indices are shared, and so is `values`.
    pub fn with_values(&self, values: Array) -> Result<Self> {
        values.expect(Dtype::F64, "the values of a matrix")?;
        if values.len() != self.entries() {
            return Err(Error::Value(format!("{} values do not fit {} entries", values.len(), self.entries())));
        }
        Ok(Self { values, ..self.clone() })
    }

    /// The same matrix, with or without a column index, and with indices of 16 bits where `minimal` allows it.
    pub fn indexed(&self, column_access: bool, minimal: bool) -> Result<Self> {
        let rows = self.rows.with_width(minimal)?;
        let mut columns = None;
        if column_access {
            let places = Indices::new(rows.entries(), rows.entries(), minimal)?;
            let lines = rows.transposed(minimal, |place, position| places.set(position, place))?;
            columns = Some(Box::new(ColumnIndex { lines, places }));
        }
        Ok(Self { rows, columns, values: self.values.clone() })
    }

    pub fn shape(&self) -> Shape {
        Shape { rows: self.rows.count(), columns: self.rows.bound() }
    }

    pub fn entries(&self) -> usize {
        self.rows.entries()
    }

    pub fn values(&self) -> &Array {
        &self.values
    }

    pub fn rows(&self) -> &Lines {
        &self.rows
    }

    pub fn columns(&self) -> Result<&ColumnIndex> {
        let missing = || Error::Type("this matrix has no column index: make it with column_access=True".into());
        self.columns.as_deref().ok_or_else(missing)
    }

    pub fn place(&self, row: usize, column: usize) -> Result<Option<usize>> {
        self.shape().check(row, column)?;
        Ok(self.rows.span_within(row, &(column..column + 1)).next())
    }
}
