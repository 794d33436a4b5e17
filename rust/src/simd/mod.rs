//! The kernels, compiled for each instruction set and chosen at run time.

mod adding;
mod chain;
mod flags;
mod function;
mod gather;
mod isa;
mod loops;
pub mod math;
mod registers;
mod rows;
mod scatter;
mod stretches;
mod trigonometry;
mod unroll;
mod words;

pub use adding::{Checked, ROWS_AHEAD, add_rows};
pub use chain::Chain;
pub use flags::{false_positions, may_be_below, positions};
pub use function::{Function, Kind};
pub use gather::gather;
pub use isa::{Isa, Vectorised, prefetch};
pub use loops::{Formula, Operand};
pub use registers::{Inputs, Register, Registers};
pub use rows::AddRow;
pub use scatter::Scatter;
pub use stretches::{Stretch, find_stretches, load_stretches, store_stretches};
pub use unroll::try_pairs;
pub use words::{OnWords, Words, halves};
