//! What a step does: update, threshold, deliver, sum, record, call back.

pub mod add;
mod arrivals;
mod assign;
mod backlog;
pub mod cable;
mod compute;
pub mod connection;
mod coupling;
mod deliver;
mod derived;
mod increments;
mod layers;
mod leaves;
mod recovery;
mod replay;
mod simple;
mod sum;

pub use backlog::Backlog;
pub use compute::{Compute, Over};
pub use deliver::{Deliver, Role};
pub use recovery::Recovery;
pub use replay::Replay;
pub use simple::{Callback, Count, StopOn};
pub use sum::Sum;

use crate::Result;
use crate::events::Events;
use crate::expr::Program;
use crate::threads::Pool;

/// What the run does after this step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    Continue,
    Stop,
}

/// One thing that a step does.
pub trait Operation: Send {
    /// Called when a run starts, to catch up with what changed since the last. It must be quick when nothing did.
    fn prepare(&mut self) -> Result<()> {
        Ok(())
    }

    /// Does the work of one step. The result may not depend on how the pool splits it.
    fn run(&mut self, pool: &Pool) -> Result<Flow>;

    /// Events without which it does nothing, so that a step can pass it by.
    fn trigger(&self) -> Option<Events> {
        None
    }

    /// Itself, if it only runs a program, which the schedule may then fuse with another.
    fn as_compute(&self) -> Option<&Compute> {
        None
    }

    /// Itself, if it is a pathway, which may then share a backlog with another.
    fn as_pathway(&self) -> Option<&Deliver> {
        None
    }

    fn as_pathway_mut(&mut self) -> Option<&mut Deliver> {
        None
    }

    /// Whether it is sure to give the same whether `program` runs before or after it.
    fn commutes_with(&self, _program: &Program) -> bool {
        false
    }

    /// Whether `later`, which runs over a range, can run before this instead, with its events.
    fn lets_pass(&self, _later: &Compute) -> bool {
        false
    }
}
