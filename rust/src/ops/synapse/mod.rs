//! Pathways, and the ways in which they deliver the spikes that are due.

mod adding;
mod arrivals;
mod delivery_order;
mod increments;
mod joint;
mod lazy_stdp;
mod logged_spikes;
mod pathway;
mod projection;
mod shared_state;
mod statements;

pub use arrivals::Grid;
pub use delivery_order::{InDeliveryOrder, SortedCopies, SortedCopy};
pub use increments::{Adder, Increment, Increments, Weights};
pub use joint::{Joint, JointAdditions};
pub use lazy_stdp::{CatchUp, Defer, Logged, SpikeLog};
pub use pathway::{Arriving, Delivery, Pathway};
pub use projection::Projection;
pub use shared_state::{AtSource, SharedState, once_for_each_neuron};
pub use statements::Statements;
