//! The variable that a connection adds to.

use std::ops::Range;

use crate::ops::add::Destination;
use crate::ops::{Effects, Via};
use crate::options::Options;
use crate::simd::{AddRow, Isa};
use crate::storage::{Array, Binding, Dtype, Shared};
use crate::threads::Pool;
use crate::{Error, Result};

/// A range of an `f64` array. Where `open` is given and false, as `unless refractory` has it, input is lost.
pub struct Receiver {
    values: Binding,
    open: Option<Binding>,
    range: Range<usize>,
    isa: Isa,
}

/// What one thread adds to in a step.
pub(super) struct Inbox<'a> {
    /// All targets, counted from the first.
    pub destination: Destination<'a>,
    /// Those that this thread may write.
    pub own: Range<usize>,
    isa: Isa,
}

impl Inbox<'_> {
    /// Adds a row that has a value for each of this thread's targets.
    pub fn add_row(&self, row: &[Shared<f64>], factor: f64, clear: bool) {
        let values = &self.destination.values[self.own.clone()];
        let open = self.destination.open.map(|open| &open[self.own.clone()]);
        AddRow { values, open, row, factor, clear }.on(self.isa);
    }
}

impl Receiver {
    pub fn new(values: Array, open: Option<Array>, range: Range<usize>) -> Result<Self> {
        values.expect(Dtype::F64, "the target of a connection")?;
        if let Some(open) = &open {
            open.expect(Dtype::Bool, "the condition of a target")?;
        }
        Ok(Self { values: Binding::new(values), open: open.map(Binding::new), range, isa: Options::current().isa })
    }

    pub(super) fn expect_targets(&self, targets: usize) -> Result<()> {
        if self.range.len() != targets {
            return Err(Error::Value(format!("{targets} columns do not fit {} targets", self.range.len())));
        }
        Ok(())
    }

    pub(super) fn effects(&self) -> Effects {
        let effects = Effects::default().writing(self.values.array(), Via::Any);
        self.open.iter().fold(effects, |effects, open| effects.reading(open.array(), Via::Any))
    }

    pub(super) fn targets(&self) -> usize {
        self.range.len()
    }

    /// Calls `add` for each thread's part, on as many threads as work of this length is worth.
    pub(super) fn receive(
        &mut self,
        pool: &Pool,
        nanoseconds: usize,
        add: impl Fn(Inbox) -> Result<()> + Sync,
    ) -> Result<()> {
        let (range, isa) = (&self.range, self.isa);
        let outside = || Error::Index(format!("the targets {range:?} lie outside their variable"));
        let values = self.values.refresh().cells().get(range.clone()).ok_or_else(outside)?;
        let open = self.open.as_mut().map(|open| open.refresh().cells().get(range.clone()).ok_or_else(outside));
        let destination = Destination { values, open: open.transpose()? };
        let parts = pool.parts(nanoseconds);
        let outcome = pool.run(parts, |part| add(Inbox { destination, own: part.of(range.len()), isa }));
        self.values.array().touch();
        outcome
    }
}
