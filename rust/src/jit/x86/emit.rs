//! Chooses the instructions of each step.

use super::Target;
use super::encode::general::BITS;
use super::encode::{self, Location, Opcode, Product};
use super::operands::{Emitter, MASK};
use crate::jit::form::{Comparison, Fusion, Operator, Rounding, Step, Value};
use crate::simd::Register;

/// The function, and the slots of spill memory that it uses.
pub fn emit(target: Target, steps: &[Step], order: &[Value]) -> (Vec<u8>, usize) {
    let mut emitter = Emitter::new(target, steps, order);
    if target.lanes > 1 {
        emitter.hoist(order);
    }
    emitter.assembler.begin_loop();
    for (position, &value) in order.iter().enumerate() {
        emitter.allocation.begin(position, value);
        if let Some(register) = emitter.step(value) {
            emitter.allocation.hold(register, value);
        }
    }
    (emitter.assembler.end(), emitter.allocation.spills)
}

impl Emitter<'_> {
    fn unary(&mut self, opcode: Opcode, value: Value) -> u8 {
        let (place, out) = (self.place(value), self.vacant());
        self.assembler.vector(opcode, out, 0, place);
        out
    }

    fn binary(&mut self, operator: Operator, a: Value, b: Value) -> u8 {
        let (opcode, commutes) = match operator {
            Operator::Add => (encode::ADD, true),
            Operator::Sub => (encode::SUB, false),
            Operator::Mul => (encode::MUL, true),
            Operator::Div => (encode::DIV, false),
            Operator::Lesser => (encode::MIN, false),
            Operator::Greater => (encode::MAX, false),
            Operator::And => (encode::AND, true),
            Operator::Or => (encode::OR, true),
            Operator::Xor => (encode::XOR, true),
            Operator::Scale => (encode::SCALE, false),
        };
        let (a, b) = if commutes && self.allocation.holder(a).is_none() { (b, a) } else { (a, b) };
        let (first, second, out) = (self.register(a), self.place(b), self.vacant());
        self.assembler.vector(opcode, out, first, second);
        out
    }

    fn compare(&mut self, value: Value, comparison: Comparison, a: Value, b: Value) -> Option<u8> {
        let predicate = match comparison {
            Comparison::Equal => 0,
            Comparison::Less => 1,
            Comparison::LessOrEqual => 2,
            Comparison::NotEqual => 4,
        };
        let (first, second) = (self.register(a), self.place(b));
        let out = if self.target.evex { self.vacant_mask(value) } else { self.vacant() };
        self.assembler.vector(encode::COMPARE, out, first, second);
        self.assembler.immediate(&[predicate]);
        (!self.target.evex).then_some(out)
    }

    fn combine(&mut self, value: Value, operator: Operator, a: Value, b: Value) -> Option<u8> {
        let (Some(first), Some(second)) = (self.mask(a), self.mask(b)) else {
            return Some(self.binary(operator, a, b));
        };
        let out = self.vacant_mask(value);
        self.assembler.combine_masks(operator == Operator::Or, out, first, second);
        None
    }

    fn fused(&mut self, fusion: Fusion, [a, b, c]: [Value; 3]) -> u8 {
        let signs = match fusion {
            Fusion::Sum => 0,
            Fusion::Difference => 2,
            Fusion::Remainder => 4,
        };
        // Best to overwrite is a value that is not needed again, and next one that must be loaded anyway.
        let rank = |value| (self.allocation.dies_here(value), self.allocation.holder(value).is_none());
        let (a, b) = if rank(a) >= rank(b) { (a, b) } else { (b, a) };
        let (product, [one, two, three]) = match (rank(c) > rank(a), self.allocation.holder(b).is_some()) {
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
        self.assembler.vector(encode::SHIFT_LEFT, 6, out, Location::Register(source));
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
            self.assembler.vector(encode::FROM_GENERAL, wide, 0, Location::Register(BITS));
        } else {
            self.assembler.vector(encode::WIDEN_BYTES, wide, 0, bytes);
        }
        if self.target.evex {
            let out = self.vacant_mask(value);
            self.assembler.vector(encode::TEST_BITS, out, pattern, Location::Register(wide));
            return None;
        }
        self.assembler.vector(encode::GREATER_INTEGER, wide, wide, Location::Register(pattern));
        Some(wide)
    }

    fn list(&mut self, value: Value) {
        if self.target.evex {
            let mask = self.as_mask(value);
            self.assembler.list_mask(mask);
        } else {
            let flags = self.register(value);
            self.assembler.vector(encode::SIGN_BITS, BITS, 0, Location::Register(flags));
            self.assembler.list_bits();
        }
    }

    fn output_flags(&mut self, output: Register, value: Value, ones: Value) {
        if self.target.lanes == 8 {
            let (mask, ones, out) = (self.as_mask(value), self.register(ones), self.vacant());
            self.assembler.masked(encode::LOAD_BYTES, out, 0, Location::Register(ones), mask);
            let bytes = self.elements(output, 1);
            return self.assembler.vector(encode::STORE_EIGHT_BYTES, out, 0, bytes);
        }
        let (flags, bits) = (self.register(value), Location::Register(BITS));
        if self.target.lanes == 1 {
            self.assembler.vector(encode::TO_GENERAL, flags, 0, bits);
        } else {
            // The multiplication moves bit k to the low end of byte k.
            self.assembler.vector(encode::SIGN_BITS, BITS, 0, Location::Register(flags));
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
        Some(match self.allocation.steps[made] {
            Step::Input(_) | Step::Uniform(_) | Step::Constant(_) => return None,
            Step::InputFlags(input, pattern) => return self.input_flags(made, input, pattern),
            Step::List(value) => {
                self.list(value);
                return None;
            }
            Step::Binary(operator, a, b) => self.binary(operator, a, b),
            Step::Compare(comparison, a, b) => return self.compare(made, comparison, a, b),
            Step::Combine(operator, a, b) => return self.combine(made, operator, a, b),
            Step::Fused(fusion, operands) => self.fused(fusion, operands),
            Step::Select(operands) => self.select(operands),
            Step::Sqrt(value) => self.unary(encode::SQRT, value),
            Step::ShiftToExponent(value) => self.shift_to_exponent(value),
            Step::Round(rounding, value) => {
                let out = self.unary(encode::ROUND, value);
                self.assembler.immediate(&[match rounding {
                    Rounding::Down => 9,
                    Rounding::Up => 10,
                    Rounding::TowardsZero => 11,
                }]);
                out
            }
            Step::KeepIfAny(value, bits) => {
                let (source, bits, out) = (self.register(value), self.place(bits), self.vacant());
                self.assembler.vector(encode::TEST_BITS, MASK, source, bits);
                self.assembler.masked(encode::LOAD, out, 0, Location::Register(source), MASK);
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
