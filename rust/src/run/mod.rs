//! The run loop: operations in their order, step after step, with profiling and stopping.

mod epoch;
mod governor;
mod race;
mod schedule;
mod scheduled;
mod step;

pub use schedule::{Schedule, Settings};
pub use scheduled::Scheduled;
