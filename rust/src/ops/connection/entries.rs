//! Lists the entries of the neurons that spiked, for a program that then runs over them: plasticity.

use super::Spikes;
use crate::matrix::{Axis, Matrix};
use crate::ops::{Effects, Flow, Operation, Via};
use crate::storage::{Array, Binding, Dtype, Element, Shared};
use crate::threads::Pool;
use crate::{Error, Result};

/// Arrays with an element for each listed entry. They only grow, so they may be longer than the list.
pub struct EntryLists {
    /// `i64`: where the entry's value is.
    pub places: Array,
    /// `i32`.
    pub rows: Array,
    /// `i32`.
    pub columns: Array,
    /// A matrix with the same entries, and an `f64` array for its values at the listed ones.
    pub delays: Option<(Matrix, Array)>,
    /// Any array: its length is set to that of the list.
    pub count: Array,
}

/// Lists the rows or the columns of the spikes, in the order of the spikes.
pub struct ListEntries {
    matrix: Matrix,
    axis: Axis,
    spikes: Spikes,
    places: Binding,
    /// The index of each entry's line, and its index along that line.
    lines: Binding,
    along: Binding,
    delays: Option<(Matrix, Binding, Binding)>,
    count: Array,
    listed: Option<usize>,
}

fn room<T: Element>(list: &mut Binding, len: usize) -> Result<&[Shared<T>]> {
    if list.refresh().len() < len {
        list.array().resize(len)?;
    }
    list.array().touch();
    Ok(list.refresh().cells())
}

impl ListEntries {
    pub fn new(matrix: Matrix, axis: Axis, spikes: Spikes, lists: EntryLists) -> Result<Self> {
        let EntryLists { places, rows, columns, delays, count } = lists;
        places.expect(Dtype::I64, "the list of places")?;
        rows.expect(Dtype::I32, "the list of rows")?;
        columns.expect(Dtype::I32, "the list of columns")?;
        if let Some((_, list)) = &delays {
            list.expect(Dtype::F64, "the list of delays")?;
        }
        if let (Matrix::Sparse(matrix), Axis::Column) = (&matrix, axis) {
            matrix.columns()?;
        }
        let (lines, along) = if axis == Axis::Row { (rows, columns) } else { (columns, rows) };
        let [places, lines, along] = [places, lines, along].map(Binding::new);
        let delays = delays.map(|(matrix, list)| (matrix.clone(), Binding::new(matrix.values()), Binding::new(list)));
        Ok(Self { matrix, axis, spikes, places, lines, along, delays, count, listed: None })
    }
}

impl Operation for ListEntries {
    fn prepare(&mut self) -> Result<()> {
        self.listed = None;
        Ok(())
    }

    fn run(&mut self, _: &Pool) -> Result<Flow> {
        let Self { matrix, axis, spikes, places, lines, along, delays, count, listed } = self;
        let outcome = spikes.step(|due| {
            let due = due.iter().map(|&line| line as usize);
            let len = due.clone().map(|line| matrix.line_len(*axis, line)).sum::<Result<usize>>()?;
            if len == 0 {
                return Ok(0);
            }
            let (places, lines, along) =
                (room::<i64>(places, len)?, room::<i32>(lines, len)?, room::<i32>(along, len)?);
            // Another thread may insert entries meanwhile. They then wait for the next spike.
            let mut cells = places.iter().zip(lines).zip(along).take(len);
            for line in due {
                matrix.each(*axis, line, |index, place| {
                    if let Some(((to_place, to_line), to_index)) = cells.next() {
                        to_place.set(place as i64);
                        to_line.set(line as i32);
                        to_index.set(index as i32);
                    }
                })?;
            }
            let len = len - cells.len();
            if let Some((timed, values, list)) = delays {
                let (values, list) = (values.refresh(), room::<f64>(list, len)?);
                let (rows, columns) = if *axis == Axis::Row { (lines, along) } else { (along, lines) };
                for k in 0..len {
                    let (row, column) = (rows[k].get() as usize, columns[k].get() as usize);
                    let missing = || Error::Value(format!("({row}, {column}) has a weight but no delay"));
                    let place = match timed {
                        Matrix::Dynamic(_) => timed.place(row, column)?.ok_or_else(missing)?,
                        _ => places[k].get() as usize,
                    };
                    list[k].set(values.get(place)?);
                }
            }
            Ok(len)
        });
        // After an error the program must not run over the list of an earlier step.
        let len = *outcome.as_ref().unwrap_or(&0);
        if *listed != Some(len) {
            count.resize(len)?;
            *listed = Some(len);
        }
        outcome.map(|_| Flow::Continue)
    }

    fn effects(&self) -> Effects {
        let mut effects = Effects::default().hearing(self.spikes.source.events());
        for list in [self.places.array(), self.lines.array(), self.along.array(), &self.count] {
            effects = effects.writing(list, Via::Any);
        }
        match &self.delays {
            Some((_, values, list)) => effects.reading(values.array(), Via::Any).writing(list.array(), Via::Any),
            None => effects,
        }
    }
}
