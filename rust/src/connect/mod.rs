//! From a `connect` rule to synapses, on all threads.
//!
//! A *row* is a neuron of one group. It runs through a range, or draws from it, and each value leads to a *partner* in
//! the other group. Random numbers are keyed by row, so any rows can be made alone, and threads change no pair.
//!
//! `rows` works out the ranges and cuts them into pieces. A thread `scan`s a piece whose partners lie side by side; of
//! any other it draws the `picks`, and tests them as a `list`. `maker` shares the pieces and appends what they gave.

mod formula;
mod list;
mod maker;
mod picks;
mod rows;
mod rule;
mod scan;

pub use formula::{Formula, Names};
pub use maker::{Observer, connect};
pub use rule::{Amount, Fault, Role, Rule};
