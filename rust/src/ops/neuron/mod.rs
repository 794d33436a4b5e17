//! What groups of neurons have beside programs: resets without a tape, refractoriness, given spikes.

mod assignments;
mod refractory_queue;
mod spike_generator;

pub use assignments::{Assignment, Assignments};
pub use refractory_queue::{Refractory, RefractoryQueue};
pub use spike_generator::SpikeGenerator;
