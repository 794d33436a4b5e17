//! Chooses the instructions of each step.

use dynasmrt::{DynasmApi, DynasmLabelApi};

use super::operands::Emitter;
use crate::jit::form::{Comparison, Fusion, Operator, Rounding, Step, Value};
use crate::simd::Register;

/// The function, and the slots of spill memory that it uses.
pub fn emit(lanes: usize, steps: &[Step], order: &[Value]) -> Option<(Vec<u8>, usize)> {
    let mut emitter = Emitter::new(lanes, steps, order);
    // The caller keeps the low halves of these.
    arm!(emitter.code
        ; stp d8, d9, [sp, -64]!; stp d10, d11, [sp, 16]; stp d12, d13, [sp, 32]; stp d14, d15, [sp, 48]
        ; mov x5, xzr; mov x6, xzr; ldr x7, [x4]
    );
    if lanes > 1 {
        emitter.hoist(order);
    }
    arm!(emitter.code; again:);
    for (position, &value) in order.iter().enumerate() {
        emitter.allocation.begin(position, value);
        if let Some(register) = emitter.step(steps[value]) {
            emitter.allocation.hold(register, value);
        }
    }
    let (elements, bytes) = (lanes as u32, 8 * lanes as u32);
    arm!(emitter.code
        ; add x5, x5, elements; add x6, x6, bytes; cmp x5, x2; b.lo <again
        ; str x7, [x4]
        ; ldp d10, d11, [sp, 16]; ldp d12, d13, [sp, 32]; ldp d14, d15, [sp, 48]; ldp d8, d9, [sp], 64
        ; ret
    );
    Some((emitter.code.finalize().ok()?, emitter.allocation.spills))
}

impl Emitter<'_> {
    fn binary(&mut self, operator: Operator, a: Value, b: Value) -> u8 {
        let (a, b, out) = (self.register(a), self.register(b), self.vacant());
        match operator {
            Operator::Add => arm!(self.code; fadd V(out).d2, V(a).d2, V(b).d2),
            Operator::Sub => arm!(self.code; fsub V(out).d2, V(a).d2, V(b).d2),
            Operator::Mul => arm!(self.code; fmul V(out).d2, V(a).d2, V(b).d2),
            Operator::Div => arm!(self.code; fdiv V(out).d2, V(a).d2, V(b).d2),
            // `fmin` and `fmax` treat NaN and the sign of zero otherwise.
            Operator::Lesser => arm!(self.code; fcmgt V(out).d2, V(b).d2, V(a).d2; bsl V(out).b16, V(a).b16, V(b).b16),
            Operator::Greater => arm!(self.code; fcmgt V(out).d2, V(a).d2, V(b).d2; bsl V(out).b16, V(a).b16, V(b).b16),
            Operator::And => arm!(self.code; and V(out).b16, V(a).b16, V(b).b16),
            Operator::Or => arm!(self.code; orr V(out).b16, V(a).b16, V(b).b16),
            Operator::Xor => arm!(self.code; eor V(out).b16, V(a).b16, V(b).b16),
            Operator::Scale => unreachable!("it is not among this back end's abilities"),
        }
        out
    }

    fn compare(&mut self, comparison: Comparison, a: Value, b: Value) -> u8 {
        let (a, b, out) = (self.register(a), self.register(b), self.vacant());
        match comparison {
            Comparison::Equal => arm!(self.code; fcmeq V(out).d2, V(a).d2, V(b).d2),
            Comparison::NotEqual => arm!(self.code; fcmeq V(out).d2, V(a).d2, V(b).d2; not V(out).b16, V(out).b16),
            Comparison::Less => arm!(self.code; fcmgt V(out).d2, V(b).d2, V(a).d2),
            Comparison::LessOrEqual => arm!(self.code; fcmge V(out).d2, V(b).d2, V(a).d2),
        }
        out
    }

    fn fused(&mut self, fusion: Fusion, [a, b, c]: [Value; 3]) -> u8 {
        let (a, b) = (self.register(a), self.register(b));
        let out = if fusion == Fusion::Difference {
            let (c, out) = (self.register(c), self.vacant());
            arm!(self.code; fneg V(out).d2, V(c).d2);
            out
        } else {
            self.expendable(c)
        };
        match fusion {
            Fusion::Sum | Fusion::Difference => arm!(self.code; fmla V(out).d2, V(a).d2, V(b).d2),
            Fusion::Remainder => arm!(self.code; fmls V(out).d2, V(a).d2, V(b).d2),
        }
        out
    }

    fn round(&mut self, rounding: Rounding, value: Value) -> u8 {
        let (value, out) = (self.register(value), self.vacant());
        match rounding {
            Rounding::Down => arm!(self.code; frintm V(out).d2, V(value).d2),
            Rounding::Up => arm!(self.code; frintp V(out).d2, V(value).d2),
            Rounding::TowardsZero => arm!(self.code; frintz V(out).d2, V(value).d2),
        }
        out
    }

    fn input_flags(&mut self, input: Register) -> u8 {
        let (out, pointer) = (self.vacant(), self.pointer(input));
        match self.lanes {
            1 => arm!(self.code; ldr B(out), [XSP(pointer), x5]),
            _ => {
                arm!(self.code; ldr H(out), [XSP(pointer), x5]; mov V(out).b[8], V(out).b[1]; mov V(out).b[1], V(out).b[2])
            }
        }
        arm!(self.code; cmtst V(out).d2, V(out).d2, V(out).d2);
        out
    }

    fn output_flags(&mut self, output: Register, flags: Value, ones: Value) {
        let (bytes, pointer) = (self.binary(Operator::And, flags, ones), self.pointer(output));
        match self.lanes {
            1 => arm!(self.code; str B(bytes), [XSP(pointer), x5]),
            _ => arm!(self.code; mov V(bytes).b[1], V(bytes).b[8]; str H(bytes), [XSP(pointer), x5]),
        }
    }

    fn list(&mut self, flags: Value) {
        let flags = self.register(flags);
        arm!(self.code; fmov x10, D(flags); cbz x10, >next; str w5, [x7], 4; next:);
        if self.lanes > 1 {
            arm!(self.code; mov x10, V(flags).d[1]; cbz x10, >next; add w10, w5, 1; str w10, [x7], 4; next:);
        }
    }

    fn output(&mut self, output: Register, value: Value) {
        match (self.register(value), self.pointer(output), self.lanes) {
            (value, pointer, 1) => arm!(self.code; str D(value), [XSP(pointer), x6]),
            (value, pointer, _) => arm!(self.code; str Q(value), [XSP(pointer), x6]),
        }
    }

    /// Returns the register of the step's value, if it has one.
    fn step(&mut self, step: Step) -> Option<u8> {
        match step {
            Step::Input(_) | Step::Uniform(_) | Step::Constant(_) => {}
            Step::Output(output, value) => self.output(output, value),
            Step::OutputFlags(output, flags, ones) => self.output_flags(output, flags, ones),
            Step::List(flags) => self.list(flags),
            Step::InputFlags(input, _) => return Some(self.input_flags(input)),
            Step::Binary(operator, a, b) | Step::Combine(operator, a, b) => return Some(self.binary(operator, a, b)),
            Step::Compare(comparison, a, b) => return Some(self.compare(comparison, a, b)),
            Step::Fused(fusion, operands) => return Some(self.fused(fusion, operands)),
            Step::Round(rounding, value) => return Some(self.round(rounding, value)),
            Step::Select([condition, yes, no]) => {
                let (yes, no, out) = (self.register(yes), self.register(no), self.expendable(condition));
                arm!(self.code; bsl V(out).b16, V(yes).b16, V(no).b16);
                return Some(out);
            }
            Step::Sqrt(value) => {
                let (value, out) = (self.register(value), self.vacant());
                arm!(self.code; fsqrt V(out).d2, V(value).d2);
                return Some(out);
            }
            Step::ShiftToExponent(value) => {
                let (value, out) = (self.register(value), self.vacant());
                arm!(self.code; shl V(out).d2, V(value).d2, 52);
                return Some(out);
            }
            Step::KeepIfAny(value, bits) => {
                let (value, bits, out) = (self.register(value), self.register(bits), self.vacant());
                arm!(self.code; cmtst V(out).d2, V(value).d2, V(bits).d2; and V(out).b16, V(out).b16, V(value).b16);
                return Some(out);
            }
        }
        None
    }
}
