//! Expands formulas to machine operations, each of which writes one new value.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::{Add, Div, Mul, Sub};

use super::encode::{self, Opcode, Target};
use crate::simd::math::{self, Real};
use crate::simd::{Formula, Function, Kind, Operand, Register};

/// The position of the step that makes a value. A flag is a value with all bits set or none.
pub type Value = usize;

const EQUAL: u8 = 0;
const LESS: u8 = 1;
const LESS_OR_EQUAL: u8 = 2;
const NOT_EQUAL: u8 = 4;
const SIGN: u64 = 1 << 63;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Step {
    Input(Register),
    Uniform(usize),
    Constant(usize),
    /// Bytes as flags. The value has all bits set for AVX-512, and none for AVX2.
    InputFlags(Register, Value),
    Binary(Opcode, Value, Value),
    Compare(u8, Value, Value),
    Fused(u8, [Value; 3]),
    Select([Value; 3]),
    Round(u8, Value),
    Sqrt(Value),
    ShiftToExponent(Value),
    /// The first value where it has a bit of the second, and else zero. AVX-512 only.
    KeepIfAny(Value, Value),
    /// `and` or, if true, `or` of two flags.
    Combine(bool, Value, Value),
    Output(Register, Value),
    /// The second value has a 1 in each byte.
    OutputFlags(Register, Value, Value),
    /// Lists the lanes where the flag is true.
    List(Value),
}

impl Step {
    pub fn operands(&self) -> Vec<Value> {
        match *self {
            Self::Input(_) | Self::Uniform(_) | Self::Constant(_) => vec![],
            Self::InputFlags(_, a) | Self::List(a) => vec![a],
            Self::Round(_, a) | Self::Sqrt(a) | Self::ShiftToExponent(a) | Self::Output(_, a) => vec![a],
            Self::Binary(_, a, b) | Self::Compare(_, a, b) | Self::KeepIfAny(a, b) => vec![a, b],
            Self::Combine(_, a, b) | Self::OutputFlags(_, a, b) => vec![a, b],
            Self::Fused(_, all) | Self::Select(all) => all.to_vec(),
        }
    }

    pub fn is_output(&self) -> bool {
        matches!(self, Self::Output(..) | Self::OutputFlags(..) | Self::List(_))
    }

    /// Whether the value lies in memory, to be read whenever it is needed.
    pub fn is_stored(&self) -> bool {
        matches!(self, Self::Input(_) | Self::Uniform(_) | Self::Constant(_))
    }
}

#[derive(Default)]
pub struct Trace {
    pub steps: Vec<Step>,
    pub constants: Vec<u64>,
    pub inputs: Vec<(Register, Kind)>,
    pub outputs: Vec<(Register, Kind)>,
    known: HashMap<Step, Value>,
}

/// A value that records what is done with it.
#[derive(Clone, Copy)]
struct Symbol<'a> {
    trace: &'a RefCell<Trace>,
    evex: bool,
    value: Value,
}

impl Symbol<'_> {
    fn then(self, step: Step) -> Self {
        let Trace { steps, known, .. } = &mut *self.trace.borrow_mut();
        let value = *known.entry(step).or_insert_with(|| {
            steps.push(step);
            steps.len() - 1
        });
        Self { value, ..self }
    }

    fn bits(self, bits: u64) -> Self {
        let number = {
            let constants = &mut self.trace.borrow_mut().constants;
            constants.iter().position(|&known| known == bits).unwrap_or_else(|| {
                constants.push(bits);
                constants.len() - 1
            })
        };
        self.then(Step::Constant(number))
    }

    fn binary(self, opcode: Opcode, other: Self) -> Self {
        self.then(Step::Binary(opcode, self.value, other.value))
    }

    fn compare(self, predicate: u8, other: Self) -> Self {
        self.then(Step::Compare(predicate, self.value, other.value))
    }

    fn read(self, operand: Operand, kind: Kind) -> Self {
        if let Operand::Each(register) = operand {
            self.trace.borrow_mut().inputs.push((register, kind));
        }
        match (operand, kind) {
            (Operand::Same(number), Kind::Flag) => self.then(Step::Uniform(number)).compare(NOT_EQUAL, self.bits(0)),
            (Operand::Same(number), _) => self.then(Step::Uniform(number)),
            (Operand::Each(register), Kind::Flag) => {
                self.then(Step::InputFlags(register, self.bits(if self.evex { !0 } else { 0 }).value))
            }
            (Operand::Each(register), _) => self.then(Step::Input(register)),
        }
    }
}

macro_rules! arithmetic {
    ($($trait:ident $method:ident $opcode:ident),*) => {$(
        impl $trait for Symbol<'_> {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                self.binary(encode::$opcode, other)
            }
        }
    )*};
}
arithmetic!(Add add ADD, Sub sub SUB, Mul mul MUL, Div div DIV);

impl Real for Symbol<'_> {
    fn constant(self, value: f64) -> Self {
        self.bits(value.to_bits())
    }
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self.then(Step::Fused(0, [self.value, factor.value, term.value]))
    }
    fn at_least(self, bound: f64) -> Self {
        self.constant(bound).binary(encode::MAX, self)
    }
    fn at_most(self, bound: f64) -> Self {
        self.constant(bound).binary(encode::MIN, self)
    }
    fn if_zero(self, then: Self, otherwise: Self) -> Self {
        self.then(Step::Select([self.compare(EQUAL, self.bits(0)).value, then.value, otherwise.value]))
    }
    fn shift_to_exponent(self) -> Self {
        self.then(Step::ShiftToExponent(self.value))
    }
    fn scale(self, k: Self) -> Self {
        if self.evex { self.binary(encode::SCALE, k) } else { math::scale_in_halves(self, k) }
    }
}

fn expand<'a>(function: Function, [a, b, c]: [Symbol<'a>; 3]) -> Option<Symbol<'a>> {
    use Function as F;
    let all = [a.value, b.value, c.value];
    Some(match function {
        F::Neg => a.binary(encode::XOR, a.bits(SIGN)),
        F::Abs => a.binary(encode::AND, a.bits(!SIGN)),
        F::Floor => a.then(Step::Round(9, a.value)),
        F::Ceil => a.then(Step::Round(10, a.value)),
        F::Trunc => a.then(Step::Round(11, a.value)),
        F::Sqrt => a.then(Step::Sqrt(a.value)),
        F::Flush => {
            let exponent = a.constant(f64::INFINITY);
            match a.evex {
                true => a.then(Step::KeepIfAny(a.value, exponent.value)),
                false => a.binary(encode::AND, exponent).compare(NOT_EQUAL, a.bits(0)).binary(encode::AND, a),
            }
        }
        F::Exp => math::exp(a),
        F::Expm1 => math::expm1(a),
        F::Exprel => math::exprel(a),
        F::InverseExprel => math::inverse_exprel(a),
        F::Cosh => math::cosh(a),
        F::Tanh => math::tanh(a),
        F::Not => a.binary(encode::XOR, a.bits(!0)),
        F::Add => a + b,
        F::Sub => a - b,
        F::Mul => a * b,
        F::Div => a / b,
        // The processor returns its second operand where one is NaN.
        F::Min => b.binary(encode::MIN, a),
        F::Max => b.binary(encode::MAX, a),
        F::Lt => a.compare(LESS, b),
        F::Le => a.compare(LESS_OR_EQUAL, b),
        F::Eq => a.compare(EQUAL, b),
        F::Ne => a.compare(NOT_EQUAL, b),
        F::And | F::Or => a.then(Step::Combine(function == F::Or, a.value, b.value)),
        F::MulAdd => a.then(Step::Fused(0, all)),
        F::MulSub => a.then(Step::Fused(2, all)),
        F::NegMulAdd => a.then(Step::Fused(4, all)),
        F::Select => a.then(Step::Select(all)),
        _ => return None,
    })
}

pub fn supports(function: Function) -> bool {
    let trace = RefCell::default();
    expand(function, [Symbol { trace: &trace, evex: true, value: 0 }; 3]).is_some()
}

pub fn trace(target: Target, formulas: &[Formula], outputs: &[Register], listed: Option<Register>) -> Trace {
    let trace = RefCell::default();
    let recorder = Symbol { trace: &trace, evex: target.evex, value: 0 };
    let mut values = HashMap::new();
    for formula in formulas {
        let mut arguments = [recorder; 3];
        for ((argument, &operand), &kind) in
            arguments.iter_mut().zip(formula.operands()).zip(formula.function.parameters())
        {
            *argument = values.entry((operand, kind)).or_insert_with(|| recorder.read(operand, kind)).to_owned();
        }
        let result = expand(formula.function, arguments).expect("only supported functions are compiled");
        values.insert((Operand::Each(formula.out), formula.function.result()), result);
    }
    for formula in formulas.iter().filter(|formula| outputs.contains(&formula.out)) {
        let kind = formula.function.result();
        let value = values[&(Operand::Each(formula.out), kind)].value;
        recorder.then(match kind {
            Kind::Flag => Step::OutputFlags(formula.out, value, recorder.bits(0x0101_0101_0101_0101).value),
            _ => Step::Output(formula.out, value),
        });
        trace.borrow_mut().outputs.push((formula.out, kind));
    }
    if let Some(register) = listed {
        recorder.then(Step::List(values[&(Operand::Each(register), Kind::Flag)].value));
    }
    trace.take()
}
