//! What a step does: update, threshold, deliver, sum, record, call back.

pub mod add;

use crate::Result;
use crate::run::Pool;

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
}
