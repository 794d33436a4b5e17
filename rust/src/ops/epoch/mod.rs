//! Epochs: a population of neurons takes many steps at once, one tile after another, each while it is in L1.
//!
//! All that reaches the population from outside is first noted down for each step: values that are the same for all
//! neurons (`feed`), and the spikes that arrive (`inlet`). Each thread then copies tiles of its neurons to scratch
//! arrays and runs the steps on those (`tile`), leaving out the neurons at rest (`resting`). It keeps their events and
//! what monitors record for the operations that follow (`log`).

mod feed;
mod inlet;
mod log;
mod population;
mod recovery;
mod resting;
mod share;
mod tile;

pub use feed::Feed;
pub use inlet::{Addition, Inlet};
pub use population::{Column, Input, Observed, Observer, Population, Reaction, Recipe, Stage, Value};
pub use recovery::Recovery;

/// A set of the steps of an epoch fits one word.
pub const MOST_STEPS: usize = 64;
