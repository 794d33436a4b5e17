//! The kernels, compiled for each instruction set and chosen at run time.

mod isa;

pub use isa::{Isa, prefetch};
