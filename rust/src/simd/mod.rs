//! The kernels, compiled for each instruction set and chosen at run time.

mod function;
mod isa;
mod loops;
pub mod math;
mod native;
mod registers;
mod rows;

pub use function::{Function, Kind};
pub use isa::{Isa, Vectorised, prefetch};
pub use loops::{Formula, Operand, positions};
pub use native::Native;
pub use registers::{Inputs, Register, Registers};
pub use rows::AddRow;
