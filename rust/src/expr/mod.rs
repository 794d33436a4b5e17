//! From statements to execution: graph (`program`), rewritten graph (`relax`, `fuse`), register
//! tape (`compile`, `stages`, `register_allocation`), and the evaluator that runs it over blocks of elements (`kernel`).

mod access;
mod compile;
mod conflicts;
mod fuse;
mod interpreter;
mod joined;
mod kernel;
mod program;
mod propagator;
mod register_allocation;
mod relax;
mod rewrite;
mod shape;
mod simplify;
mod stages;
mod tape;
mod unrolling;

pub use crate::random::Elements;
pub use crate::simd::Function;
pub use interpreter::Interpreter;
pub use kernel::Kernel;
pub use program::{Distribution, Foreign, Id, Node, Output, Program};
pub use shape::{Addition, Subscript};
pub use simplify::STEP_TOLERANCE;
pub use stages::Use;
pub use unrolling::{Handover, Unrolled, Unrolling};
