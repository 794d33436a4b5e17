//! What a step does: update, threshold, deliver, sum, record, call back.
//!
//! An operation knows no other, and asks for no switch: `plan` chooses among them.

pub mod adaptive;
pub mod add;
pub mod cable;
mod compiled_step;
mod compute;
pub mod connection;
mod derived;
mod effects;
pub mod epoch;
mod joint_sweep;
pub mod neuron;
mod note;
mod recorder;
mod simple;
pub mod summed;
pub mod synapse;

pub use compiled_step::CompiledStep;
pub use compute::{Compute, Over};
pub use effects::{Access, Effects, Trigger, Via};
pub use joint_sweep::{JointSweep, Sweep};
pub use note::Note;
pub use recorder::{Recorder, Trace};
pub use simple::{Callback, Count, StopOn};

use crate::Result;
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

    /// All that `run` may ever read or write, beside state that only this operation's kind can reach.
    fn effects(&self) -> Effects;

    /// For a pathway that only adds: the weights of each addition, if they can be read in the order of delivery now.
    fn weights(&mut self) -> Result<Option<Vec<synapse::Weights>>> {
        Ok(None)
    }

    /// After `prepare`: which of its fast paths the present data allow.
    fn explain(&self) -> Vec<Note> {
        Vec::new()
    }
}
