//! Gives values to vector registers, and writes the instructions of each step.

use super::encode::general::{BITS, CONSTANTS, KEEPERS, PLACES, POINTER, SPILLS, UNIFORMS};
use super::encode::{self, Assembler, Opcode, Place, Product, Target};
use super::trace::{Step, Value};
use crate::simd::Register;

/// The AVX-512 mask register for use within a step. Those above it hold flags.
const MASK: u8 = 1;

pub struct Emitted {
    pub code: Vec<u8>,
    pub spills: usize,
}

pub fn emit(target: Target, steps: &[Step], order: &[Value]) -> Emitted {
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
        if let Some(register) = emitter.step(value) {
            emitter.holders[register as usize] = Some(value);
        }
    }
    Emitted { code: emitter.assembler.end(), spills: emitter.spills }
}

struct Emitter<'a> {
    assembler: Assembler,
    target: Target,
    steps: &'a [Step],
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

    fn mask(&self, value: Value) -> Option<u8> {
        self.masks.iter().position(|&held| held == Some(value)).map(|mask| mask as u8)
    }

    /// A mask register for a new flag. If need be, the flag that is needed last moves to a vector register.
    fn vacant_mask(&mut self, value: Value) -> u8 {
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
    fn as_mask(&mut self, value: Value) -> u8 {
        self.mask(value).unwrap_or_else(|| {
            let flags = self.register(value);
            self.assembler.vector(encode::TEST_BITS, MASK, flags, Place::Register(flags));
            MASK
        })
    }

    fn holder(&self, value: Value) -> Option<u8> {
        self.holders.iter().position(|&held| held == Some(value)).map(|register| register as u8)
    }

    fn dies_here(&self, value: Value) -> bool {
        self.uses[value].is_empty() && self.holder(value).is_some_and(|register| self.reserved >> register & 1 == 0)
    }

    /// An empty register. If need be it gives up what is cheapest to get back, and of that what is needed last.
    fn vacant(&mut self) -> u8 {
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
    fn elements(&mut self, register: Register, size: u8) -> Place {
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

    fn register(&mut self, value: Value) -> u8 {
        self.holder(value).unwrap_or_else(|| {
            let register = self.vacant();
            self.copy_to(register, value);
            self.holders[register as usize] = Some(value);
            register
        })
    }

    /// The value as the operand that may be in memory.
    fn place(&mut self, value: Value) -> Place {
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
    fn expendable(&mut self, value: Value) -> u8 {
        if self.dies_here(value) {
            return self.register(value);
        }
        let register = self.vacant();
        self.copy_to(register, value);
        register
    }

    fn unary(&mut self, opcode: Opcode, value: Value) -> u8 {
        let (place, out) = (self.place(value), self.vacant());
        self.assembler.vector(opcode, out, 0, place);
        out
    }

    fn binary(&mut self, opcode: Opcode, a: Value, b: Value) -> u8 {
        let commutes = [encode::ADD, encode::MUL, encode::AND, encode::OR, encode::XOR].contains(&opcode);
        let (a, b) = if commutes && self.holder(a).is_none() { (b, a) } else { (a, b) };
        let (first, second, out) = (self.register(a), self.place(b), self.vacant());
        self.assembler.vector(opcode, out, first, second);
        out
    }

    fn compare(&mut self, value: Value, predicate: u8, a: Value, b: Value) -> Option<u8> {
        let (first, second) = (self.register(a), self.place(b));
        let out = if self.target.evex { self.vacant_mask(value) } else { self.vacant() };
        self.assembler.vector(encode::COMPARE, out, first, second);
        self.assembler.immediate(&[predicate]);
        (!self.target.evex).then_some(out)
    }

    fn combine(&mut self, value: Value, either: bool, a: Value, b: Value) -> Option<u8> {
        let (Some(first), Some(second)) = (self.mask(a), self.mask(b)) else {
            return Some(self.binary(if either { encode::OR } else { encode::AND }, a, b));
        };
        let out = self.vacant_mask(value);
        self.assembler.combine_masks(either, out, first, second);
        None
    }

    fn fused(&mut self, signs: u8, [a, b, c]: [Value; 3]) -> u8 {
        // Best to overwrite is a value that is not needed again, and next one that must be loaded anyway.
        let rank = |value| (self.dies_here(value), self.holder(value).is_none());
        let (a, b) = if rank(a) >= rank(b) { (a, b) } else { (b, a) };
        let (product, [one, two, three]) = match (rank(c) > rank(a), self.holder(b).is_some()) {
            (true, true) => (Product::TwoThree, [c, b, a]),
            (true, false) => (Product::TwoThree, [c, a, b]),
            (false, true) => (Product::TwoOne, [a, b, c]),
            (false, false) => (Product::OneThree, [a, c, b]),
        };
        let (out, second, third) = (self.expendable(one), self.register(two), self.place(three));
        self.assembler.vector(encode::fused(product, signs), out, second, third);
        out
    }

    fn select(&mut self, [condition, yes, no]: [Value; 3]) -> u8 {
        if !self.target.evex {
            let (mask, second, third, out) =
                (self.register(condition), self.register(no), self.place(yes), self.vacant());
            self.assembler.vector(encode::BLEND, out, second, third);
            self.assembler.immediate(&[mask << 4]);
            return out;
        }
        let (mask, second, third, out) = (self.as_mask(condition), self.register(no), self.place(yes), self.vacant());
        self.assembler.masked(encode::BLEND_BY_MASK, out, second, third, mask);
        out
    }

    fn shift_to_exponent(&mut self, value: Value) -> u8 {
        let (source, out) = (self.register(value), self.vacant());
        self.assembler.vector(encode::SHIFT_LEFT, 6, out, Place::Register(source));
        self.assembler.immediate(&[52]);
        out
    }

    fn input_flags(&mut self, value: Value, input: Register, pattern: Value) -> Option<u8> {
        let pattern = self.register(pattern);
        if self.target.lanes == 8 {
            let (out, bytes) = (self.vacant_mask(value), self.elements(input, 1));
            self.assembler.vector(encode::TEST_BYTES, out, pattern, bytes);
            return None;
        }
        let (wide, bytes) = (self.vacant(), self.elements(input, 1));
        if self.target.lanes == 1 {
            self.assembler.general(&[0x0f, 0xb6], false, BITS, bytes); // movzx
            self.assembler.vector(encode::FROM_GENERAL, wide, 0, Place::Register(BITS));
        } else {
            self.assembler.vector(encode::WIDEN_BYTES, wide, 0, bytes);
        }
        if self.target.evex {
            let out = self.vacant_mask(value);
            self.assembler.vector(encode::TEST_BITS, out, pattern, Place::Register(wide));
            return None;
        }
        self.assembler.vector(encode::GREATER_INTEGER, wide, wide, Place::Register(pattern));
        Some(wide)
    }

    fn list(&mut self, value: Value) {
        if self.target.evex {
            let mask = self.as_mask(value);
            self.assembler.list_mask(mask);
        } else {
            let flags = self.register(value);
            self.assembler.vector(encode::SIGN_BITS, BITS, 0, Place::Register(flags));
            self.assembler.list_bits();
        }
    }

    fn output_flags(&mut self, output: Register, value: Value, ones: Value) {
        if self.target.lanes == 8 {
            let (mask, ones, out) = (self.as_mask(value), self.register(ones), self.vacant());
            self.assembler.masked(encode::LOAD_BYTES, out, 0, Place::Register(ones), mask);
            let bytes = self.elements(output, 1);
            return self.assembler.vector(encode::STORE_EIGHT_BYTES, out, 0, bytes);
        }
        let (flags, bits) = (self.register(value), Place::Register(BITS));
        if self.target.lanes == 1 {
            self.assembler.vector(encode::TO_GENERAL, flags, 0, bits);
        } else {
            // The multiplication moves bit k to the low end of byte k.
            self.assembler.vector(encode::SIGN_BITS, BITS, 0, Place::Register(flags));
            self.assembler.general(&[0x69], false, BITS, bits); // imul
            self.assembler.immediate(&0x0020_4081u32.to_le_bytes());
        }
        self.assembler.general(&[0x81], false, 4, bits); // and
        self.assembler.immediate(&0x0101_0101u32.to_le_bytes());
        let bytes = self.elements(output, 1);
        self.assembler.general(&[if self.target.lanes == 1 { 0x88 } else { 0x89 }], false, BITS, bytes); // mov
    }

    /// Returns the vector register of the step's value, if it has one.
    fn step(&mut self, made: Value) -> Option<u8> {
        Some(match self.steps[made] {
            Step::Input(_) | Step::Uniform(_) | Step::Constant(_) => return None,
            Step::InputFlags(input, pattern) => return self.input_flags(made, input, pattern),
            Step::List(value) => {
                self.list(value);
                return None;
            }
            Step::Binary(opcode, a, b) => self.binary(opcode, a, b),
            Step::Compare(predicate, a, b) => return self.compare(made, predicate, a, b),
            Step::Combine(either, a, b) => return self.combine(made, either, a, b),
            Step::Fused(signs, operands) => self.fused(signs, operands),
            Step::Select(operands) => self.select(operands),
            Step::Sqrt(value) => self.unary(encode::SQRT, value),
            Step::ShiftToExponent(value) => self.shift_to_exponent(value),
            Step::Round(mode, value) => {
                let out = self.unary(encode::ROUND, value);
                self.assembler.immediate(&[mode]);
                out
            }
            Step::KeepIfAny(value, bits) => {
                let (source, bits, out) = (self.register(value), self.place(bits), self.vacant());
                self.assembler.vector(encode::TEST_BITS, MASK, source, bits);
                self.assembler.masked(encode::LOAD, out, 0, Place::Register(source), MASK);
                out
            }
            Step::OutputFlags(output, value, ones) => {
                self.output_flags(output, value, ones);
                return None;
            }
            Step::Output(output, value) => {
                let opcode = if self.target.lanes == 1 { encode::STORE_ONE } else { encode::STORE };
                let (source, elements) = (self.register(value), self.elements(output, 8));
                self.assembler.vector(opcode, source, 0, elements);
                return None;
            }
        })
    }
}
