//! Spikes on their way, in circular storage.

mod lists;
mod packing;
mod permute;
mod queue;
mod routing;
mod sorting;
mod sums;

pub use lists::SpikeRing;
pub use packing::{group_by_index, pack_ends};
pub use queue::{Due, Queue, SpikeQueue};
pub use routing::{Arrangement, Routing, Split, Wiring};
pub use sums::{PendingSum, SumRing};
