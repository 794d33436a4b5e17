//! The fast path for monitors of plain variables: it copies their values, without a tape.

use super::{Effects, Flow, Note, Operation};
use crate::storage::{Appender, Binding, Element, Shared};
use crate::threads::Pool;
use crate::{Error, Result, with_element};

/// Appends `source[index + offset]` for each of `indices`, or with a table `source[table[index] + offset]`.
/// The source has the type of the recording.
pub struct Trace {
    pub source: Binding,
    pub table: Option<Binding>,
    pub indices: Vec<u32>,
    pub offset: usize,
    pub recording: Appender,
}

pub struct Recorder {
    pub traces: Vec<Trace>,
    pub effects: Effects,
}

impl Recorder {
    pub const PATH: &str = "direct recording";
}

#[inline(always)]
fn at<T: Element>(cells: &[Shared<T>], index: usize) -> Result<T> {
    cells.get(index).map(Shared::get).ok_or_else(|| Error::out_of_range(index, cells.len()))
}

impl Trace {
    #[inline(always)]
    fn record<T: Element>(&mut self) -> Result<()> {
        let Self { source, table, indices, offset, recording } = self;
        let values = source.refresh().cells::<T>();
        match table {
            None => recording.extend_with(indices.len(), |k| at(values, indices[k] as usize + *offset)),
            Some(table) => {
                let table = table.refresh().cells::<i32>();
                let index =
                    |k: usize| Ok::<_, Error>((i64::from(at(table, indices[k] as usize)?) + *offset as i64) as usize);
                recording.extend_with(indices.len(), |k| at(values, index(k)?))
            }
        }
    }
}

impl Operation for Recorder {
    fn run(&mut self, _: &Pool) -> Result<Flow> {
        for trace in &mut self.traces {
            with_element!(trace.source.array().dtype(), T => trace.record::<T>())?;
        }
        Ok(Flow::Continue)
    }

    fn effects(&self) -> Effects {
        self.effects.clone()
    }

    fn explain(&self) -> Vec<Note> {
        vec![Note::applies(Self::PATH, "it copies the values as they are")]
    }
}
