//! Operations of a few lines.

use super::{Effects, Flow, Operation, Trigger, Via};
use crate::Result;
use crate::events::{Events, Source};
use crate::storage::{Appender, Array, Dtype};
use crate::threads::Pool;

/// Appends the number of events, times a factor.
pub struct Count {
    source: Source,
    scale: f64,
    into: Appender,
}

impl Count {
    pub fn new(source: Source, scale: f64, into: Array) -> Result<Self> {
        if into.dtype() != Dtype::F32 {
            into.expect(Dtype::F64, "the array of counts")?;
        }
        Ok(Self { source, scale, into: Appender::new(into) })
    }
}

impl Operation for Count {
    fn run(&mut self, _: &Pool) -> Result<Flow> {
        let value = self.source.count() as f64 * self.scale;
        match self.into.array().dtype() {
            Dtype::F32 => self.into.extend_with(1, |_| Ok(value as f32))?,
            _ => self.into.extend_with(1, |_| Ok(value))?,
        }
        Ok(Flow::Continue)
    }

    fn effects(&self) -> Effects {
        Effects::default().hearing(self.source.events()).writing(self.into.array(), Via::Any).recording()
    }
}

/// Ends the run when there is an event.
pub struct StopOn(pub Events);

impl Operation for StopOn {
    fn run(&mut self, _: &Pool) -> Result<Flow> {
        Ok(if self.0.is_empty() { Flow::Continue } else { Flow::Stop })
    }

    fn effects(&self) -> Effects {
        Effects::default().only_if(Trigger::Events(self.0.clone()))
    }
}

/// Calls a function; with `when_full`, only while the array has at least that length.
pub struct Callback<F> {
    pub function: F,
    pub when_full: Option<(Array, usize)>,
}

impl<F: FnMut() -> Result<()> + Send> Operation for Callback<F> {
    fn run(&mut self, _: &Pool) -> Result<Flow> {
        if self.when_full.as_ref().is_none_or(|(array, len)| array.len() >= *len) {
            (self.function)()?;
        }
        Ok(Flow::Continue)
    }

    fn effects(&self) -> Effects {
        match self.when_full.clone() {
            Some((array, len)) => Effects::anything().only_if(Trigger::Full(array, len)),
            None => Effects::anything(),
        }
    }
}
