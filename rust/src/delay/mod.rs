//! Spikes on their way, in circular storage.

mod queue;
mod routing;

pub use queue::{Due, Queue, SpikeQueue};
pub use routing::{Routing, Wiring, group_by_index};
