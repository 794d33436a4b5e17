//! What a processor's back end provides.

use std::ops::Deref;

use super::form::{Step, Value};

/// The bytes of one slot of spill memory, which hold any processor's vector.
pub const SLOT: usize = 64;
/// The slot before this holds the address at which the next lane is listed.
pub const FIRST_SPILL: usize = 1;

/// What decides the steps that a back end is given.
#[derive(Clone, Copy, Default)]
pub struct Abilities {
    /// Elements in one pass of the loop.
    pub lanes: usize,
    /// How often each constant stands in its table, so that it can be loaded as a whole vector.
    pub copies: usize,
    /// Whether it has `Operator::Scale`.
    pub scales: bool,
    /// Whether it has `Step::KeepIfAny`.
    pub tests_bits: bool,
    /// The bits of the operand of `Step::InputFlags`.
    pub flag_pattern: u64,
}

/// A function in executable memory.
pub struct Loop {
    pub code: Box<dyn Deref<Target = [u8]> + Send + Sync>,
    /// The position in `code` at which it starts.
    pub start: usize,
    /// The slots of spill memory that it uses.
    pub spills: usize,
}

/// # Safety
/// `assemble` must give a function `(places, uniforms, len, constants, spills)` that this processor can run.
/// It does the steps for `len` elements, rounded up to whole vectors, and touches no other memory than they name.
pub unsafe trait Backend {
    fn abilities(&self) -> Abilities;
    /// `None` if executable memory is refused, or the loop is too long.
    fn assemble(&self, steps: &[Step], order: &[Value]) -> Option<Loop>;
}
