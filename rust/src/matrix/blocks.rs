//! Copies between matrices, of any structure.

use std::ops::Range;

use super::{Axis, Lines, Matrix, Sparse};
use crate::storage::{Array, Dtype, Slice, lock};
use crate::{Error, Result};

/// Reads values without writing out an array that holds one value for all.
pub(super) enum Values {
    Same(f64),
    Each(Slice),
}

impl Values {
    /// Refuses an array that was cut below the number of `places` in use.
    fn checked(array: &Array, places: usize) -> Result<Self> {
        if array.len() < places {
            return Err(Error::out_of_range(places - 1, array.len()));
        }
        Ok(array.known_fill().map_or_else(|| Self::Each(array.slice()), Self::Same))
    }

    pub fn of(matrix: &Sparse) -> Result<Self> {
        Self::checked(matrix.values(), matrix.entries())
    }

    #[inline]
    pub fn at(&self, place: usize) -> f64 {
        match self {
            Self::Same(value) => *value,
            Self::Each(slice) => slice.cells::<f64>()[place].get(),
        }
    }
}

impl Matrix {
    /// A copy of the entries in some rows and columns, counted from the first of those.
    pub fn block(&self, rows: Range<usize>, columns: Range<usize>) -> Result<Sparse> {
        self.shape().check_block(&rows, &columns)?;
        self.selection(rows, columns, |_| true)
    }

    /// A copy of the entries that do not hold 0.
    pub fn without_zeros(&self) -> Result<Sparse> {
        self.selection(0..self.shape().rows, 0..self.shape().columns, |value| value != 0.0)
    }

    fn selection(&self, rows: Range<usize>, columns: Range<usize>, keep: impl Fn(f64) -> bool) -> Result<Sparse> {
        let mut places = 0;
        rows.clone().try_for_each(|row| self.each(Axis::Row, row, |_, place| places = places.max(place + 1)))?;
        let values = Values::checked(&self.values(), places)?;
        let each = |row, visit: &mut dyn FnMut(usize, f64)| {
            self.each(Axis::Row, row, |column, place| {
                if columns.contains(&column) && keep(values.at(place)) {
                    visit(column - columns.start, values.at(place));
                }
            })
        };
        let mut lengths = crate::storage::filled(0, rows.len())?;
        rows.clone().zip(&mut lengths).try_for_each(|(row, length)| each(row, &mut |_, _| *length += 1))?;
        let copy = Sparse::new(Lines::with_lengths(lengths.into_iter(), columns.len(), false)?)?;
        let copied = copy.values().slice();
        for (line, row) in rows.enumerate() {
            let mut places = copy.rows().span(line);
            each(row, &mut |column, value| {
                if let Some(place) = places.next() {
                    copy.rows().indices().set(place, column);
                    copied.cells::<f64>()[place].set(value);
                }
            })?;
        }
        Ok(copy)
    }

    /// Sets the entries that `block` has, with its corner at `row` and `column`. A dynamic matrix makes those
    /// that it lacks; a fixed one refuses, and changes nothing.
    pub fn write(&self, row: usize, column: usize, block: &Sparse) -> Result<()> {
        let part = block.shape();
        self.shape()
            .check_block(&(row..row.saturating_add(part.rows)), &(column..column.saturating_add(part.columns)))?;
        let given = Values::of(block)?;
        let entries = || block.pairs().map(|(i, j, place)| (row + i, column + j, given.at(place)));
        let place = |i, j| self.place(i, j)?.ok_or_else(|| Error::Value(format!("there is no entry at ({i}, {j})")));
        match self {
            Self::Dynamic(matrix) => {
                let mut matrix = lock(matrix);
                return entries().try_for_each(|(i, j, value)| matrix.insert(i, j, value));
            }
            Self::Sparse(_) => entries().try_for_each(|(i, j, _)| place(i, j).map(drop))?,
            Self::Dense(_) => {}
        }
        let (array, values) = (self.values(), self.values().slice());
        let outcome = entries().try_for_each(|(i, j, value)| values.set(place(i, j)?, value));
        array.touch();
        outcome
    }
}

impl Sparse {
    /// The row, the column and the place of each entry.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize, usize)> {
        let rows = self.rows();
        (0..rows.count()).flat_map(move |row| rows.span(row).map(move |place| (row, rows.indices().get(place), place)))
    }

    fn expect_shape_of(&self, other: &Self) -> Result<()> {
        if self.shape() == other.shape() { Ok(()) } else { Err(Error::Value("the matrices differ in shape".into())) }
    }

    /// The entries of `pattern`, with the values of this matrix, or 0 where it has none.
    /// If both have the same entries, the values are shared.
    pub fn sampled(&self, pattern: &Self) -> Result<Self> {
        self.expect_shape_of(pattern)?;
        if self.rows().same_as(pattern.rows()) {
            return pattern.with_values(self.values().clone());
        }
        let (ours, array) = (Values::of(self)?, Array::new(Dtype::F64, pattern.entries())?);
        let values = array.slice();
        for (row, column, place) in pattern.pairs() {
            if let Some(found) = self.place(row, column)? {
                values.set(place, ours.at(found))?;
            }
        }
        pattern.with_values(array)
    }

    /// The first entry that does not hold 0, and that `other` lacks.
    pub fn first_missing_from(&self, other: &Self) -> Result<Option<(usize, usize)>> {
        self.expect_shape_of(other)?;
        if self.rows().same_as(other.rows()) {
            return Ok(None);
        }
        let values = Values::of(self)?;
        let lacks = |row, column| matches!(other.place(row, column), Ok(None));
        let first = self.pairs().find(|&(row, column, place)| values.at(place) != 0.0 && lacks(row, column));
        Ok(first.map(|(row, column, _)| (row, column)))
    }
}
