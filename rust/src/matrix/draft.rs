//! A sparse matrix under construction, in which any entry or block can be set.
//!
//! Large blocks go straight into compressed rows, so that building takes little more memory than the result.
//! A small edit copies its row out, and costs no more than the length of that row.

use std::collections::BTreeMap;
use std::ops::Range;

use super::blocks::Values;
use super::{Axis, Lines, Shape, Sparse};
use crate::Result;
use crate::storage::reserve;

/// A block with less than this share of the entries is written row by row.
const SMALL_BLOCK: usize = 8;

/// A matrix with its corner at a row and a column of a larger one.
struct Block<'a> {
    lines: &'a Lines,
    values: Values,
    rows: Range<usize>,
    columns: Range<usize>,
}

impl Block<'_> {
    /// Replaces the block's columns in a row of the larger matrix.
    fn write(&self, row: usize, entries: &mut Vec<(u32, f64)>) {
        let first_from = |limit| entries.partition_point(|&(column, _)| (column as usize) < limit);
        let covered = first_from(self.columns.start)..first_from(self.columns.end);
        let entry = |place| ((self.lines.indices().get(place) + self.columns.start) as u32, self.values.at(place));
        entries.splice(covered, self.lines.span(row - self.rows.start).map(entry));
    }
}

pub struct Draft {
    /// Others may share it, so it is replaced and never written.
    base: Sparse,
    /// Rows that hide those of `base`.
    edited: BTreeMap<usize, Vec<(u32, f64)>>,
    /// The entries that blocks have put into `edited`.
    written: usize,
}

impl Draft {
    /// Starts from `matrix`, and shares its values until the first change.
    pub fn new(matrix: Sparse) -> Self {
        Self { base: matrix, edited: BTreeMap::new(), written: 0 }
    }

    pub fn shape(&self) -> Shape {
        self.base.shape()
    }

    pub fn get(&self, row: usize, column: usize) -> Result<Option<f64>> {
        self.shape().check(row, column)?;
        let Some(entries) = self.edited.get(&row) else {
            return self.base.place(row, column)?.map(|place| self.base.values().get(place)).transpose();
        };
        Ok(entries.binary_search_by_key(&(column as u32), |entry| entry.0).ok().map(|position| entries[position].1))
    }

    /// The columns and values of a row.
    pub fn row(&self, row: usize) -> Result<Vec<(u32, f64)>> {
        self.shape().check_line(Axis::Row, row)?;
        let mut entries = Vec::new();
        self.read(row, &Values::of(&self.base)?, &mut entries)?;
        Ok(entries)
    }

    fn read(&self, row: usize, values: &Values, entries: &mut Vec<(u32, f64)>) -> Result<()> {
        entries.clear();
        reserve(entries, self.len_within(row, &(0..self.shape().columns)))?;
        match self.edited.get(&row) {
            Some(edited) => entries.extend_from_slice(edited),
            None => self.base.rows().each(row, |column, place| entries.push((column as u32, values.at(place)))),
        }
        Ok(())
    }

    fn len_within(&self, row: usize, columns: &Range<usize>) -> usize {
        let Some(entries) = self.edited.get(&row) else { return self.base.rows().span_within(row, columns).len() };
        let first_from = |limit| entries.partition_point(|&(column, _)| (column as usize) < limit);
        first_from(columns.end) - first_from(columns.start)
    }

    /// A row that can be changed, with room for `more` entries.
    fn open(&mut self, row: usize, more: usize) -> Result<&mut Vec<(u32, f64)>> {
        let copied = if self.edited.contains_key(&row) { Vec::new() } else { self.row(row)? };
        let entries = self.edited.entry(row).or_insert(copied);
        reserve(entries, more)?;
        Ok(entries)
    }

    /// Sets an entry, and makes it if it is missing. One that holds 0 is an entry too.
    pub fn set(&mut self, row: usize, column: usize, value: f64) -> Result<()> {
        self.shape().check(row, column)?;
        let entries = self.open(row, 1)?;
        match entries.binary_search_by_key(&(column as u32), |entry| entry.0) {
            Ok(position) => entries[position].1 = value,
            Err(position) => entries.insert(position, (column as u32, value)),
        }
        Ok(())
    }

    /// Makes `matrix` the block whose corner is at `row` and `column`: entries that it lacks are removed.
    /// The draft may share its values from then on.
    pub fn set_block(&mut self, row: usize, column: usize, matrix: &Sparse) -> Result<()> {
        let (whole, part) = (self.shape(), matrix.shape());
        let (rows, columns) = (row..row.saturating_add(part.rows), column..column.saturating_add(part.columns));
        whole.check_block(&rows, &columns)?;
        if part == whole {
            *self = Self::new(matrix.clone());
            return Ok(());
        }
        let block = Block { lines: matrix.rows(), values: Values::of(matrix)?, rows, columns };
        let written = self.written + matrix.entries();
        if written * SMALL_BLOCK < self.base.entries() + whole.rows {
            for row in block.rows.clone() {
                let more = block.lines.span(row - block.rows.start).len();
                if more + self.len_within(row, &block.columns) > 0 {
                    block.write(row, self.open(row, more)?);
                }
            }
            self.written = written;
        } else if self.base.entries() == 0 && self.edited.is_empty() {
            let lines = self.lines_with(Some(&block))?;
            (0..lines.entries()).for_each(|k| lines.indices().set(k, block.lines.indices().get(k) + column));
            *self = Self::new(Sparse::new(lines)?.with_values(matrix.values().clone())?);
        } else {
            self.merge(Some(&block))?;
        }
        Ok(())
    }

    fn lines_with(&self, block: Option<&Block>) -> Result<Lines> {
        let Shape { rows, columns } = self.shape();
        let length = |row| match (self.len_within(row, &(0..columns)), block) {
            (len, Some(block)) if block.rows.contains(&row) => {
                len - self.len_within(row, &block.columns) + block.lines.span(row - block.rows.start).len()
            }
            (len, _) => len,
        };
        Lines::with_lengths((0..rows).map(length), columns, false)
    }

    fn merge(&mut self, block: Option<&Block>) -> Result<()> {
        let merged = Sparse::new(self.lines_with(block)?)?;
        let (old, new) = (Values::of(&self.base)?, merged.values().slice());
        let (lines, cells) = (merged.rows(), new.cells::<f64>());
        let mut entries = Vec::new();
        for row in 0..self.shape().rows {
            self.read(row, &old, &mut entries)?;
            if let Some(block) = block.filter(|block| block.rows.contains(&row)) {
                reserve(&mut entries, lines.span(row).len())?;
                block.write(row, &mut entries);
            }
            for (place, &(column, value)) in lines.span(row).zip(&entries) {
                lines.indices().set(place, column as usize);
                cells[place].set(value);
            }
        }
        *self = Self::new(merged);
        Ok(())
    }

    /// The matrix as it is now. It shares its values with the draft.
    pub fn matrix(&mut self) -> Result<Sparse> {
        if !self.edited.is_empty() {
            self.merge(None)?;
        }
        Ok(self.base.clone())
    }
}
