//! From statements to execution: graph (`program`), rewritten graph (`relax`, `fuse`), register
//! tape (`compile`, `arrange`), and the evaluator that runs it over blocks of elements (`kernel`).

mod access;
mod arrange;
mod compile;
mod conflicts;
mod fuse;
mod kernel;
mod program;
mod propagator;
mod relax;
mod rewrite;
mod shape;
mod simplify;
mod tape;
mod worker;

pub use crate::random::Elements;
pub use crate::simd::Function;
pub use arrange::Use;
pub use kernel::Kernel;
pub use program::{Distribution, Foreign, Id, Node, Output, Program};
pub use shape::{Addition, Place};
pub use simplify::STEP_TOLERANCE;
pub use worker::Worker;
