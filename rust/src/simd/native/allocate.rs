//! Where each value of a loop is: in a vector register, in a mask register or in memory.

use super::encode::general::{CONSTANTS, KEEPERS, PLACES, POINTER, SPILLS, UNIFORMS};
use super::encode::{self, Assembler, Place, Target};
use super::trace::{Step, Value};
use crate::simd::Register;

/// The AVX-512 mask register for use within a step. Those above it hold flags.
pub const MASK: u8 = 1;

pub struct Emitted {
    pub code: Vec<u8>,
    pub spills: usize,
}

/// `write` writes one step, and returns the vector register of its value if it has one.
pub fn allocate<'a>(
    target: Target,
    steps: &'a [Step],
    order: &[Value],
    write: impl Fn(&mut Emitter<'a>, Value) -> Option<u8>,
) -> Emitted {
    let mut uses = vec![Vec::new(); steps.len()];
    for (position, &value) in order.iter().enumerate().rev() {
        steps[value].operands().into_iter().for_each(|operand| uses[operand].push(position));
    }
    let mut emitter = Emitter {
        assembler: Assembler::new(target),
        target,
        steps,
        uses,
        holders: vec![None; target.registers()],
        pinned: 0,
        reserved: 0,
        masks: [None; 8],
        pointers: Vec::new(),
        spilled: vec![None; steps.len()],
        spills: encode::FIRST_SPILL,
    };
    if target.lanes > 1 {
        emitter.hoist(order);
    }
    emitter.assembler.begin_loop();
    for (position, &value) in order.iter().enumerate() {
        emitter.pinned = emitter.reserved;
        for operand in steps[value].operands() {
            emitter.uses[operand].pop_if(|&mut next| next == position);
            if let Some(register) = emitter.holder(operand) {
                emitter.pinned |= 1 << register;
            }
        }
        if let Some(register) = write(&mut emitter, value) {
            emitter.holders[register as usize] = Some(value);
        }
    }
    Emitted { code: emitter.assembler.end(), spills: emitter.spills }
}

pub struct Emitter<'a> {
    pub assembler: Assembler,
    pub target: Target,
    pub steps: &'a [Step],
    /// For each value the positions of its later uses, the next one last.
    uses: Vec<Vec<usize>>,
    holders: Vec<Option<Value>>,
    /// The registers that the present step needs.
    pinned: u32,
    /// The registers that hold one value through the whole loop.
    reserved: u32,
    masks: [Option<Value>; 8],
    /// The tape registers whose pointers are in `KEEPERS`.
    pointers: Vec<Register>,
    spilled: Vec<Option<usize>>,
    spills: usize,
}

impl Emitter<'_> {
    /// Loads pointers and uniform values before the loop, as far as registers are to spare.
    fn hoist(&mut self, order: &[Value]) {
        let accessed = self.steps.iter().filter_map(|step| match *step {
            Step::Input(register)
            | Step::InputFlags(register, _)
            | Step::Output(register, _)
            | Step::OutputFlags(register, ..) => Some(register),
            _ => None,
        });
        for (register, keeper) in accessed.zip(KEEPERS) {
            self.assembler.save(keeper);
            self.assembler.general(&[0x8b], true, keeper, Place::At(PLACES, register * 8)); // mov
            self.pointers.push(register);
        }
        let (mut live, mut peak) = (0, 0);
        for (position, &value) in order.iter().enumerate() {
            let mut ending = self.steps[value].operands();
            ending.retain(|&operand| !self.steps[operand].is_stored() && self.uses[operand][0] == position);
            ending.sort_unstable();
            ending.dedup();
            live = live + 1 - ending.len();
            peak = peak.max(live - usize::from(self.steps[value].is_output()));
            live -= usize::from(self.steps[value].is_output());
        }
        let fixed = |&value: &Value| {
            matches!(self.steps[value], Step::Uniform(_) | Step::Constant(_)) && !self.uses[value].is_empty()
        };
        let mut fixed: Vec<_> = (0..self.steps.len()).filter(fixed).collect();
        fixed.sort_by_key(|&value| std::cmp::Reverse(self.uses[value].len()));
        // A step needs up to five registers for operands that are in memory, and for its result.
        for value in fixed.into_iter().take(self.holders.len().saturating_sub(peak + 5)) {
            self.reserved |= 1 << self.register(value);
        }
    }

    pub fn mask(&self, value: Value) -> Option<u8> {
        self.masks.iter().position(|&held| held == Some(value)).map(|mask| mask as u8)
    }

    /// A mask register for a new flag. If need be, the flag that is needed last moves to a vector register.
    pub fn vacant_mask(&mut self, value: Value) -> u8 {
        let next_use =
            |mask: u8| self.masks[mask as usize].and_then(|held| self.uses[held].last().copied()).unwrap_or(usize::MAX);
        let mask = (MASK + 1..8).max_by_key(|&mask| next_use(mask)).unwrap_or(7);
        if let Some(old) = self.masks[mask as usize].filter(|&old| !self.uses[old].is_empty()) {
            self.register(old);
        }
        self.masks[mask as usize] = Some(value);
        mask
    }

    /// A mask register with the flag, valid within this step.
    pub fn as_mask(&mut self, value: Value) -> u8 {
        self.mask(value).unwrap_or_else(|| {
            let flags = self.register(value);
            self.assembler.vector(encode::TEST_BITS, MASK, flags, Place::Register(flags));
            MASK
        })
    }

    pub fn holder(&self, value: Value) -> Option<u8> {
        self.holders.iter().position(|&held| held == Some(value)).map(|register| register as u8)
    }

    pub fn dies_here(&self, value: Value) -> bool {
        self.uses[value].is_empty() && self.holder(value).is_some_and(|register| self.reserved >> register & 1 == 0)
    }

    /// An empty register. If need be it gives up what is cheapest to get back, and of that what is needed last.
    pub fn vacant(&mut self) -> u8 {
        let cheapness = |register: usize| match self.holders[register].map(|value| (value, self.uses[value].last())) {
            Some((value, Some(&next))) => (u8::from(self.steps[value].is_stored()), next),
            _ => (2, 0),
        };
        let free = (0..self.holders.len()).rev().filter(|register| self.pinned >> register & 1 == 0);
        let register = free.max_by_key(|&register| cheapness(register)).expect("a step pins only a few registers");
        if let Some(value) = self.holders[register].take()
            && !self.uses[value].is_empty()
            && !self.steps[value].is_stored()
            && self.spilled[value].is_none()
        {
            self.assembler.vector(encode::STORE, register as u8, 0, Place::At(SPILLS, self.spills * 64));
            self.spilled[value] = Some(self.spills);
            self.spills += 1;
        }
        self.pinned |= 1 << register;
        register as u8
    }

    /// The present elements of a tape register. Valid until the next call.
    pub fn elements(&mut self, register: Register, size: u8) -> Place {
        if let Some(number) = self.pointers.iter().position(|&kept| kept == register) {
            return Place::Element { pointer: KEEPERS[number], size };
        }
        self.assembler.general(&[0x8b], true, POINTER, Place::At(PLACES, register * 8)); // mov
        Place::Element { pointer: POINTER, size }
    }

    fn copy_to(&mut self, register: u8, value: Value) {
        let (narrow, mask) = (self.target.lanes == 1, self.mask(value));
        let one_number = if narrow { encode::LOAD_TWICE } else { encode::BROADCAST };
        let (opcode, place) = match (self.holder(value), self.steps[value]) {
            (Some(holder), _) => (encode::LOAD, Place::Register(holder)),
            _ if mask.is_some() => (encode::MASK_TO_VECTOR, Place::Register(mask.unwrap_or(MASK))),
            (_, Step::Uniform(number)) => (one_number, Place::At(UNIFORMS, number * 8)),
            (_, Step::Constant(number)) => (one_number, Place::At(CONSTANTS, number * 8 * self.target.copies())),
            (_, Step::Input(input)) => (if narrow { one_number } else { encode::LOAD }, self.elements(input, 8)),
            _ => (encode::LOAD, Place::At(SPILLS, self.spilled[value].expect("a live value is held or spilled") * 64)),
        };
        self.assembler.vector(opcode, register, 0, place);
    }

    pub fn register(&mut self, value: Value) -> u8 {
        self.holder(value).unwrap_or_else(|| {
            let register = self.vacant();
            self.copy_to(register, value);
            self.holders[register as usize] = Some(value);
            register
        })
    }

    /// The value as the operand that may be in memory.
    pub fn place(&mut self, value: Value) -> Place {
        match (self.holder(value), self.steps[value], self.spilled[value]) {
            (None, Step::Uniform(number), _) if self.target.evex => Place::Broadcast(UNIFORMS, number * 8),
            (None, Step::Constant(number), _) if self.target.evex => Place::Broadcast(CONSTANTS, number * 8),
            (None, Step::Constant(number), _) => Place::At(CONSTANTS, number * 8 * self.target.copies()),
            (None, Step::Input(input), _)
                if self.target.lanes > 1 && self.uses[value].is_empty() && self.pointers.contains(&input) =>
            {
                self.elements(input, 8)
            }
            (None, _, Some(spill)) => Place::At(SPILLS, spill * 64),
            _ => Place::Register(self.register(value)),
        }
    }

    /// A register with the value, for an instruction that overwrites it.
    pub fn expendable(&mut self, value: Value) -> u8 {
        if self.dies_here(value) {
            return self.register(value);
        }
        let register = self.vacant();
        self.copy_to(register, value);
        register
    }
}
