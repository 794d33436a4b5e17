//! Gives values to vector registers, and writes the instructions of each step.

use super::encode::general::{BITS, CONSTANTS, PLACES, POINTER, SPILLS, UNIFORMS};
use super::encode::{self, Assembler, Opcode, Place, Product, Target};
use super::trace::{Step, Value};
use crate::simd::{Kind, Register};

/// The AVX-512 mask register that a comparison passes through.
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
        assembler: Assembler::begin(target),
        target,
        steps,
        uses,
        holders: vec![None; target.registers()],
        pinned: 0,
        spilled: vec![None; steps.len()],
        spills: 0,
    };
    for (position, &value) in order.iter().enumerate() {
        for operand in steps[value].operands() {
            emitter.uses[operand].pop_if(|&mut next| next == position);
            if let Some(register) = emitter.holder(operand) {
                emitter.pinned |= 1 << register;
            }
        }
        if let Some(register) = emitter.step(steps[value]) {
            emitter.holders[register as usize] = Some(value);
        }
        emitter.pinned = 0;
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
    spilled: Vec<Option<usize>>,
    spills: usize,
}

impl Emitter<'_> {
    fn holder(&self, value: Value) -> Option<u8> {
        self.holders.iter().position(|&held| held == Some(value)).map(|register| register as u8)
    }

    fn dies_here(&self, value: Value) -> bool {
        self.uses[value].is_empty() && self.holder(value).is_some()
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
        self.assembler.general(&[0x8b], true, POINTER, Place::At(PLACES, register * 8)); // mov
        Place::Element(size)
    }

    fn copy_to(&mut self, register: u8, value: Value) {
        let narrow = self.target.lanes == 1;
        let one_number = if narrow { encode::LOAD_TWICE } else { encode::BROADCAST };
        let (opcode, place) = match (self.holder(value), self.steps[value]) {
            (Some(holder), _) => (encode::LOAD, Place::Register(holder)),
            (_, Step::Uniform(number)) => (one_number, Place::At(UNIFORMS, number * 8)),
            (_, Step::Constant(number)) => (one_number, Place::At(CONSTANTS, number * 8)),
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

    fn compare(&mut self, predicate: u8, a: Value, b: Value) -> u8 {
        let (first, second, out) = (self.register(a), self.place(b), self.vacant());
        self.assembler.vector(encode::COMPARE, if self.target.evex { MASK } else { out }, first, second);
        self.assembler.immediate(&[predicate]);
        if self.target.evex {
            self.assembler.vector(encode::MASK_TO_VECTOR, out, 0, Place::Register(MASK));
        }
        out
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
        // The truth tables of `one ? two : three`, `two ? one : three` and `two ? three : one`.
        let (table, [one, two, three]) = match (self.dies_here(yes), self.dies_here(no)) {
            (true, _) => (0xe2, [yes, condition, no]),
            (_, true) => (0xb8, [no, condition, yes]),
            _ => (0xca, [condition, yes, no]),
        };
        let (out, second, third) = (self.expendable(one), self.register(two), self.place(three));
        self.assembler.vector(encode::TERNARY_LOGIC, out, second, third);
        self.assembler.immediate(&[table]);
        out
    }

    fn shift(&mut self, left: bool, value: Value, bits: u8) -> u8 {
        let (source, out) = (self.register(value), self.vacant());
        self.assembler.vector(encode::SHIFT, if left { 6 } else { 2 }, out, Place::Register(source));
        self.assembler.immediate(&[bits]);
        out
    }

    fn input_bytes(&mut self, input: Register) -> u8 {
        let (out, bytes) = (self.vacant(), self.elements(input, 1));
        if self.target.lanes == 1 {
            self.assembler.general(&[0x0f, 0xb6], false, BITS, bytes); // movzx
            self.assembler.vector(encode::FROM_GENERAL, out, 0, Place::Register(BITS));
        } else {
            self.assembler.vector(encode::WIDEN_BYTES, out, 0, bytes);
        }
        out
    }

    fn output_flags(&mut self, output: Register, value: Value) {
        if self.target.lanes == 8 {
            let (ones, bytes) = (self.shift(false, value, 63), self.elements(output, 1));
            return self.assembler.vector(encode::NARROW_TO_BYTES, ones, 0, bytes);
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

    /// Returns the register of the step's value.
    fn step(&mut self, step: Step) -> Option<u8> {
        Some(match step {
            Step::Input(_) | Step::Uniform(_) | Step::Constant(_) => return None,
            Step::InputBytes(input) => self.input_bytes(input),
            Step::Binary(opcode, a, b) => self.binary(opcode, a, b),
            Step::Compare(predicate, a, b) => self.compare(predicate, a, b),
            Step::Fused(signs, operands) => self.fused(signs, operands),
            Step::Select(operands) => self.select(operands),
            Step::Sqrt(value) => self.unary(encode::SQRT, value),
            Step::ShiftToExponent(value) => self.shift(true, value, 52),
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
            Step::Output(output, Kind::Flag, value) => {
                self.output_flags(output, value);
                return None;
            }
            Step::Output(output, _, value) => {
                let opcode = if self.target.lanes == 1 { encode::STORE_ONE } else { encode::STORE };
                let (source, elements) = (self.register(value), self.elements(output, 8));
                self.assembler.vector(opcode, source, 0, elements);
                return None;
            }
        })
    }
}
