//! Expands formulas to the steps of the intermediate form.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::{Add, Div, Mul, Sub};

use super::backend::Abilities;
use super::form::{Comparison, Fusion, Operator, Rounding, Step, Value};
use crate::simd::math::{self, Real};
use crate::simd::{Formula, Function, Kind, Operand, Register};

const SIGN: u64 = 1 << 63;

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
    abilities: Abilities,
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

    fn binary(self, operator: Operator, other: Self) -> Self {
        self.then(Step::Binary(operator, self.value, other.value))
    }

    fn compare(self, comparison: Comparison, other: Self) -> Self {
        self.then(Step::Compare(comparison, self.value, other.value))
    }

    fn read(self, operand: Operand, kind: Kind) -> Self {
        if let Operand::Each(register) = operand {
            self.trace.borrow_mut().inputs.push((register, kind));
        }
        match (operand, kind) {
            (Operand::Same(number), Kind::Flag) => {
                self.then(Step::Uniform(number)).compare(Comparison::NotEqual, self.bits(0))
            }
            (Operand::Same(number), _) => self.then(Step::Uniform(number)),
            (Operand::Each(register), Kind::Flag) => {
                self.then(Step::InputFlags(register, self.bits(self.abilities.flag_pattern).value))
            }
            (Operand::Each(register), _) => self.then(Step::Input(register)),
        }
    }
}

macro_rules! arithmetic {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for Symbol<'_> {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                self.binary(Operator::$trait, other)
            }
        }
    )*};
}
arithmetic!(Add add, Sub sub, Mul mul, Div div);

impl Real for Symbol<'_> {
    fn constant(self, value: f64) -> Self {
        self.bits(value.to_bits())
    }
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self.then(Step::Fused(Fusion::Sum, [self.value, factor.value, term.value]))
    }
    fn at_least(self, bound: f64) -> Self {
        self.constant(bound).binary(Operator::Greater, self)
    }
    fn at_most(self, bound: f64) -> Self {
        self.constant(bound).binary(Operator::Lesser, self)
    }
    fn if_zero(self, then: Self, otherwise: Self) -> Self {
        self.then(Step::Select([self.compare(Comparison::Equal, self.bits(0)).value, then.value, otherwise.value]))
    }
    fn shift_to_exponent(self) -> Self {
        self.then(Step::ShiftToExponent(self.value))
    }
    fn scale(self, k: Self) -> Self {
        if self.abilities.scales { self.binary(Operator::Scale, k) } else { math::scale_in_halves(self, k) }
    }
}

fn expand<'a>(function: Function, [a, b, c]: [Symbol<'a>; 3]) -> Option<Symbol<'a>> {
    use Function as F;
    let all = [a.value, b.value, c.value];
    Some(match function {
        F::Neg => a.binary(Operator::Xor, a.bits(SIGN)),
        F::Abs => a.binary(Operator::And, a.bits(!SIGN)),
        F::Floor => a.then(Step::Round(Rounding::Down, a.value)),
        F::Ceil => a.then(Step::Round(Rounding::Up, a.value)),
        F::Trunc => a.then(Step::Round(Rounding::TowardsZero, a.value)),
        F::Sqrt => a.then(Step::Sqrt(a.value)),
        F::Flush => {
            let exponent = a.constant(f64::INFINITY);
            match a.abilities.tests_bits {
                true => a.then(Step::KeepIfAny(a.value, exponent.value)),
                false => {
                    a.binary(Operator::And, exponent).compare(Comparison::NotEqual, a.bits(0)).binary(Operator::And, a)
                }
            }
        }
        F::Exp => math::exp(a),
        F::Expm1 => math::expm1(a),
        F::Exprel => math::exprel(a),
        F::InverseExprel => math::inverse_exprel(a),
        F::Cosh => math::cosh(a),
        F::Tanh => math::tanh(a),
        F::Not => a.binary(Operator::Xor, a.bits(!0)),
        F::Add => a + b,
        F::Sub => a - b,
        F::Mul => a * b,
        F::Div => a / b,
        F::Min => b.binary(Operator::Lesser, a),
        F::Max => b.binary(Operator::Greater, a),
        F::Lt => a.compare(Comparison::Less, b),
        F::Le => a.compare(Comparison::LessOrEqual, b),
        F::Eq => a.compare(Comparison::Equal, b),
        F::Ne => a.compare(Comparison::NotEqual, b),
        F::And => a.then(Step::Combine(Operator::And, a.value, b.value)),
        F::Or => a.then(Step::Combine(Operator::Or, a.value, b.value)),
        F::MulAdd => a.then(Step::Fused(Fusion::Sum, all)),
        F::MulSub => a.then(Step::Fused(Fusion::Difference, all)),
        F::NegMulAdd => a.then(Step::Fused(Fusion::Remainder, all)),
        F::Select => a.then(Step::Select(all)),
        _ => return None,
    })
}

pub fn supports(function: Function) -> bool {
    let trace = RefCell::default();
    expand(function, [Symbol { trace: &trace, abilities: Abilities::default(), value: 0 }; 3]).is_some()
}

pub fn trace(abilities: Abilities, formulas: &[Formula], outputs: &[Register], listed: Option<Register>) -> Trace {
    let trace = RefCell::default();
    let recorder = Symbol { trace: &trace, abilities, value: 0 };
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
