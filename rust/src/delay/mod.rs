//! Spikes on their way, in circular storage.

mod lists;
mod queue;
mod routing;
mod sums;

pub use lists::SpikeRing;
pub use queue::{Due, Queue, SpikeQueue};
pub use routing::{Routing, Targets, Wiring, group_by_index};
pub use sums::{PendingSum, SumRing};
