//! Entries that come and go: 24 bytes each, in a value, a link in its row and a link in its column.
//!
//! An insertion or a removal moves the links of one row and one column, whatever the size of the matrix.

use super::{Axis, Shape, Sparse};
use crate::limits::{MAX_ELEMENTS, check_elements};
use crate::storage::{Array, Dtype, Slice, filled, reserve};
use crate::{Error, Result};

/// An entry as its row or its column lists it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link {
    /// The column in a row, and the row in a column.
    pub index: u32,
    pub place: u32,
}

/// The length of `values` is the capacity. A place that no entry has holds 0.
pub struct Dynamic {
    rows: Vec<Vec<Link>>,
    columns: Vec<Vec<Link>>,
    values: Array,
    /// Places from here on have never been used.
    used: usize,
    /// Places below `used` that were given back.
    free: Vec<u32>,
    growth: f64,
    edits: u64,
}

fn find(line: &[Link], index: usize) -> std::result::Result<usize, usize> {
    line.binary_search_by_key(&index, |link| link.index as usize)
}

fn line_for(len: usize) -> Result<Vec<Link>> {
    let mut line = Vec::new();
    grow(&mut line, len)?;
    Ok(line)
}

fn grow(line: &mut Vec<Link>, more: usize) -> Result<()> {
    line.try_reserve_exact(more).map_err(|_| Error::Memory { bytes: (more * size_of::<Link>()) as u128 })
}

/// A line grows by a sixteenth, not by doubling: an insertion moves half of it anyway.
fn make_room(line: &mut Vec<Link>) -> Result<()> {
    if line.len() == line.capacity() { grow(line, line.len() / 16 + 2) } else { Ok(()) }
}

fn unlink(line: &mut Vec<Link>, position: usize) -> Link {
    let link = line.remove(position);
    if line.capacity() > 2 * line.len() + 8 {
        line.shrink_to_fit();
    }
    link
}

impl Dynamic {
    /// A copy of `matrix`, kept in `values`, which is lengthened if it is too short.
    /// When full, the matrix multiplies its capacity by `growth`.
    pub fn new(matrix: &Sparse, values: Array, growth: f64) -> Result<Self> {
        values.expect(Dtype::F64, "the values of a matrix")?;
        check_elements(values.len())?;
        if !(growth > 1.0 && growth.is_finite()) {
            return Err(Error::Value(format!("a matrix must grow by a factor above 1, not {growth}")));
        }
        let mut made = Self { rows: vec![], columns: vec![], values, used: 0, free: vec![], growth, edits: 0 };
        made.take_entries(matrix)?;
        Ok(made)
    }

    /// Replaces all entries with those of `matrix`, which must have the same shape.
    pub fn replace(&mut self, matrix: &Sparse) -> Result<()> {
        if matrix.shape() != self.shape() {
            return Err(Error::Value("the entries are those of a matrix of another shape".into()));
        }
        self.take_entries(matrix)
    }

    fn take_entries(&mut self, matrix: &Sparse) -> Result<()> {
        let (shape, entries) = (matrix.shape(), matrix.entries());
        // The links are many small allocations, so the machine is first asked for all of them at once.
        drop(Slice::new(Dtype::U64, 2 * entries)?);
        let (mut rows, mut columns) = (filled(Vec::new(), shape.rows)?, filled(Vec::new(), shape.columns)?);
        for (column, count) in columns.iter_mut().zip(matrix.rows().occurrences()?) {
            *column = line_for(count as usize)?;
        }
        for (row, links) in rows.iter_mut().enumerate() {
            *links = line_for(matrix.rows().span(row).len())?;
            matrix.rows().each(row, |column, place| {
                links.push(Link { index: column as u32, place: place as u32 });
                columns[column].push(Link { index: row as u32, place: place as u32 });
            });
        }
        self.lengthen(entries)?;
        let ours = self.values.slice();
        let (taken, rest) = ours.cells::<f64>().split_at(entries);
        if let Some(value) = matrix.values().known_fill() {
            taken.iter().for_each(|cell| cell.set(value));
        } else {
            taken.iter().zip(matrix.values().slice().cells::<f64>()).for_each(|(to, from)| to.set(from.get()));
        }
        // Pages that were never written take no memory, and reading keeps them so.
        rest.iter().filter(|cell| cell.get().to_bits() != 0).for_each(|cell| cell.set(0.0));
        self.values.touch();
        (self.rows, self.columns, self.used, self.free) = (rows, columns, entries, Vec::new());
        self.edits += 1;
        Ok(())
    }

    fn lengthen(&self, capacity: usize) -> Result<()> {
        if capacity > self.values.len() {
            self.values.reserve(capacity)?;
            self.values.resize(capacity)?;
        }
        Ok(())
    }

    pub fn shape(&self) -> Shape {
        Shape { rows: self.rows.len(), columns: self.columns.len() }
    }

    pub fn entries(&self) -> usize {
        self.used - self.free.len()
    }

    /// Every entry's place is below this.
    pub fn places(&self) -> usize {
        self.used
    }

    pub fn values(&self) -> &Array {
        &self.values
    }

    /// Changes whenever the set of entries does.
    pub fn edits(&self) -> u64 {
        self.edits
    }

    /// The links of a row or column. Panics if there is no such line.
    #[inline]
    pub fn line(&self, axis: Axis, line: usize) -> &[Link] {
        if axis == Axis::Row { &self.rows[line] } else { &self.columns[line] }
    }

    pub fn place(&self, row: usize, column: usize) -> Result<Option<usize>> {
        self.shape().check(row, column)?;
        Ok(find(&self.rows[row], column).ok().map(|position| self.rows[row][position].place as usize))
    }

    /// Sets an entry, and makes it if it is missing. A place that was freed is used before a new one.
    pub fn insert(&mut self, row: usize, column: usize, value: f64) -> Result<()> {
        self.shape().check(row, column)?;
        let position = match find(&self.rows[row], column) {
            Ok(position) => return self.values.set(self.rows[row][position].place as usize, value),
            Err(position) => position,
        };
        make_room(&mut self.rows[row])?;
        make_room(&mut self.columns[column])?;
        if self.free.is_empty() && self.used == self.values.len() {
            let wanted = (self.used as f64 * self.growth).ceil() as usize;
            self.lengthen(wanted.clamp(check_elements(self.used + 1)?, MAX_ELEMENTS))?;
        }
        let place = self.free.last().copied().unwrap_or(self.used as u32);
        self.values.set(place as usize, value)?;
        if self.free.pop().is_none() {
            self.used += 1;
        }
        self.rows[row].insert(position, Link { index: column as u32, place });
        let (Ok(position) | Err(position)) = find(&self.columns[column], row);
        self.columns[column].insert(position, Link { index: row as u32, place });
        self.edits += 1;
        Ok(())
    }

    pub fn remove(&mut self, row: usize, column: usize) -> Result<()> {
        self.shape().check(row, column)?;
        let (Ok(in_row), Ok(in_column)) = (find(&self.rows[row], column), find(&self.columns[column], row)) else {
            return Err(Error::Value(format!("there is no entry to remove at ({row}, {column})")));
        };
        reserve(&mut self.free, 1)?;
        self.values.set(self.rows[row][in_row].place as usize, 0.0)?;
        self.free.push(unlink(&mut self.rows[row], in_row).place);
        unlink(&mut self.columns[column], in_column);
        self.edits += 1;
        Ok(())
    }

    /// Sets the values of all entries, row by row.
    pub fn assign(&self, values: &[f64]) -> Result<()> {
        if values.len() != self.entries() {
            return Err(Error::Value(format!("{} values do not fit {} entries", values.len(), self.entries())));
        }
        let slice = self.values.slice();
        self.rows.iter().flatten().zip(values).try_for_each(|(link, &value)| slice.set(link.place as usize, value))?;
        self.values.touch();
        Ok(())
    }
}
