//! The run loop: operations in their order, step after step, with profiling and stopping.

mod fusion;
mod governor;
mod plan;
mod schedule;

pub use schedule::{Schedule, Scheduled, Settings};
