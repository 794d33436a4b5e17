//! The intermediate form: steps that each make one new value, in no processor's terms.

use crate::simd::Register;

/// The position of the step that makes a value. A flag is a value with all bits set or none.
pub type Value = usize;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Sub,
    Mul,
    Div,
    /// The first value if it is less than the second. So it is the second if either is NaN, or both are zero.
    Lesser,
    /// The first value if it is greater than the second, and else the second.
    Greater,
    And,
    Or,
    Xor,
    /// `a * 2**b`, rounded once. Only for a back end that `scales`.
    Scale,
}

/// Only `NotEqual` holds for NaN.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Comparison {
    Equal,
    Less,
    LessOrEqual,
    NotEqual,
}

/// A multiplication and an addition that round once.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Fusion {
    /// `a*b + c`.
    Sum,
    /// `a*b - c`.
    Difference,
    /// `c - a*b`.
    Remainder,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Rounding {
    Down,
    Up,
    TowardsZero,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Step {
    Input(Register),
    Uniform(usize),
    Constant(usize),
    /// Bytes as flags. The value is the back end's `flag_pattern`.
    InputFlags(Register, Value),
    Binary(Operator, Value, Value),
    Compare(Comparison, Value, Value),
    Fused(Fusion, [Value; 3]),
    /// A flag, the value where it is true, and the value where it is false.
    Select([Value; 3]),
    Round(Rounding, Value),
    Sqrt(Value),
    ShiftToExponent(Value),
    /// The first value where it has a bit of the second, and else zero. Only for a back end that `tests_bits`.
    KeepIfAny(Value, Value),
    /// `And` or `Or` of two flags.
    Combine(Operator, Value, Value),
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

    /// The register of the tape whose elements it reads or writes.
    pub fn accessed(&self) -> Option<Register> {
        match *self {
            Self::Input(register)
            | Self::InputFlags(register, _)
            | Self::Output(register, _)
            | Self::OutputFlags(register, ..) => Some(register),
            _ => None,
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
