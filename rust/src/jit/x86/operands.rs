//! Where each value of a loop is: in a vector register, in a mask register or in memory.

use super::Target;
use super::encode::general::{CONSTANTS, KEEPERS, PLACES, POINTER, SPILLS, UNIFORMS};
use super::encode::{self, Assembler, Location};
use crate::jit::form::{Step, Value};
use crate::jit::register_allocation::Allocation;
use crate::simd::Register;

/// The AVX-512 mask register for use within a step. Those above it hold flags.
pub const MASK: u8 = 1;

pub struct Emitter<'a> {
    pub assembler: Assembler,
    pub target: Target,
    pub allocation: Allocation<'a>,
    masks: [Option<Value>; 8],
    /// The tape registers whose pointers are in `KEEPERS`.
    pointers: Vec<Register>,
}

impl<'a> Emitter<'a> {
    pub fn new(target: Target, steps: &'a [Step], order: &[Value]) -> Self {
        let allocation = Allocation::new(steps, order, target.registers());
        Self { assembler: Assembler::new(target), target, allocation, masks: [None; 8], pointers: Vec::new() }
    }

    /// Loads pointers and uniform values before the loop.
    pub fn hoist(&mut self, order: &[Value]) {
        for (register, keeper) in self.allocation.steps.iter().filter_map(Step::accessed).zip(KEEPERS) {
            self.assembler.save(keeper);
            self.assembler.general(&[0x8b], true, keeper, Location::At(PLACES, register * 8)); // mov
            self.pointers.push(register);
        }
        for value in self.allocation.worth_hoisting(order) {
            let register = self.register(value);
            self.allocation.reserve(register);
        }
    }

    pub fn mask(&self, value: Value) -> Option<u8> {
        self.masks.iter().position(|&held| held == Some(value)).map(|mask| mask as u8)
    }

    /// A mask register for a new flag. If need be, the flag that is needed last moves to a vector register.
    pub fn vacant_mask(&mut self, value: Value) -> u8 {
        let next_use =
            |mask: u8| self.masks[mask as usize].and_then(|held| self.allocation.next_use(held)).unwrap_or(usize::MAX);
        let mask = (MASK + 1..8).max_by_key(|&mask| next_use(mask)).unwrap_or(7);
        if let Some(old) = self.masks[mask as usize].filter(|&old| self.allocation.next_use(old).is_some()) {
            self.register(old);
        }
        self.masks[mask as usize] = Some(value);
        mask
    }

    /// A mask register with the flag, valid within this step.
    pub fn as_mask(&mut self, value: Value) -> u8 {
        self.mask(value).unwrap_or_else(|| {
            let flags = self.register(value);
            self.assembler.vector(encode::TEST_BITS, MASK, flags, Location::Register(flags));
            MASK
        })
    }

    /// An empty register.
    pub fn vacant(&mut self) -> u8 {
        let (register, spill) = self.allocation.vacate();
        if let Some(offset) = spill {
            self.assembler.vector(encode::STORE, register, 0, Location::At(SPILLS, offset));
        }
        register
    }

    /// The present elements of a tape register. Valid until the next call.
    pub fn elements(&mut self, register: Register, size: u8) -> Location {
        if let Some(number) = self.pointers.iter().position(|&kept| kept == register) {
            return Location::Element { pointer: KEEPERS[number], size };
        }
        self.assembler.general(&[0x8b], true, POINTER, Location::At(PLACES, register * 8)); // mov
        Location::Element { pointer: POINTER, size }
    }

    fn copy_to(&mut self, register: u8, value: Value) {
        let (narrow, mask) = (self.target.lanes == 1, self.mask(value));
        let one_number = if narrow { encode::LOAD_TWICE } else { encode::BROADCAST };
        let (opcode, place) = match (self.allocation.holder(value), self.allocation.steps[value]) {
            (Some(holder), _) => (encode::LOAD, Location::Register(holder)),
            _ if mask.is_some() => (encode::MASK_TO_VECTOR, Location::Register(mask.unwrap_or(MASK))),
            (_, Step::Uniform(number)) => (one_number, Location::At(UNIFORMS, number * 8)),
            (_, Step::Constant(number)) => (one_number, Location::At(CONSTANTS, number * 8 * self.target.copies())),
            (_, Step::Input(input)) => (if narrow { one_number } else { encode::LOAD }, self.elements(input, 8)),
            _ => (
                encode::LOAD,
                Location::At(SPILLS, self.allocation.spilled(value).expect("a live value is held or spilled")),
            ),
        };
        self.assembler.vector(opcode, register, 0, place);
    }

    pub fn register(&mut self, value: Value) -> u8 {
        self.allocation.holder(value).unwrap_or_else(|| {
            let register = self.vacant();
            self.copy_to(register, value);
            self.allocation.hold(register, value);
            register
        })
    }

    /// The value as the operand that may be in memory.
    pub fn place(&mut self, value: Value) -> Location {
        match (self.allocation.holder(value), self.allocation.steps[value], self.allocation.spilled(value)) {
            (None, Step::Uniform(number), _) if self.target.evex => Location::Broadcast(UNIFORMS, number * 8),
            (None, Step::Constant(number), _) if self.target.evex => Location::Broadcast(CONSTANTS, number * 8),
            (None, Step::Constant(number), _) => Location::At(CONSTANTS, number * 8 * self.target.copies()),
            (None, Step::Input(input), _)
                if self.target.lanes > 1
                    && self.allocation.next_use(value).is_none()
                    && self.pointers.contains(&input) =>
            {
                self.elements(input, 8)
            }
            (None, _, Some(offset)) => Location::At(SPILLS, offset),
            _ => Location::Register(self.register(value)),
        }
    }

    /// A register with the value, for an instruction that overwrites it.
    pub fn expendable(&mut self, value: Value) -> u8 {
        if self.allocation.dies_here(value) {
            return self.register(value);
        }
        let register = self.vacant();
        self.copy_to(register, value);
        register
    }
}
