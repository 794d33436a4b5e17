//! The functions that a tape can apply, and what each means for one element.

use super::math::{self, Lane};
use super::trigonometry::{is_moderate, turned_sine};
use super::{Isa, Vectorised};

/// What a register holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// `f64`.
    Number,
    /// A byte, true unless 0. A lone flag is the number 0 or 1.
    Flag,
    /// `i32`.
    Index,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    Neg,
    Abs,
    Floor,
    Ceil,
    Trunc,
    Sqrt,
    /// Zero for a subnormal number, on which arithmetic is a hundred times slower.
    Flush,
    /// The nearest `f32`.
    Single,
    /// Its argument, a computed integer. The tape refuses one so large that it may have been rounded.
    Exact,
    Exp,
    Expm1,
    Exprel,
    InverseExprel,
    Log,
    Log10,
    Log1p,
    Sin,
    Cos,
    Tan,
    Sinh,
    Cosh,
    Tanh,
    Arcsin,
    Arccos,
    Arctan,
    Not,
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    FloorDiv,
    Mod,
    /// The first argument if either is NaN.
    Min,
    /// The first argument if either is NaN.
    Max,
    Lt,
    Le,
    Eq,
    Ne,
    And,
    Or,
    /// `a*b + c`.
    MulAdd,
    /// `a*b - c`.
    MulSub,
    /// `c - a*b`.
    NegMulAdd,
    Select,
}

impl Function {
    pub fn parameters(self) -> &'static [Kind] {
        use Function::*;
        use Kind::{Flag, Number};
        match self {
            Not => &[Flag],
            And | Or => &[Flag, Flag],
            Select => &[Flag, Number, Number],
            MulAdd | MulSub | NegMulAdd => &[Number; 3],
            Add | Sub | Mul | Div | Pow | FloorDiv | Mod | Min | Max | Lt | Le | Eq | Ne => &[Number; 2],
            _ => &[Number],
        }
    }

    pub fn result(self) -> Kind {
        use Function::*;
        if matches!(self, Not | And | Or | Lt | Le | Eq | Ne) { Kind::Flag } else { Kind::Number }
    }

    /// The function on single numbers, with the bits that a vector lane gets. Spare arguments are ignored.
    pub fn evaluate(self, isa: Isa, arguments: [f64; 3]) -> f64 {
        struct Once(Function, [f64; 3]);
        impl Vectorised for Once {
            type Output = f64;
            #[inline(always)]
            fn run<const FMA: bool>(self) -> f64 {
                let [a, b, c] = self.1;
                self.0.lane::<FMA>(a, b, c)
            }
        }
        isa.run(Once(self, arguments))
    }

    #[inline(always)]
    pub(super) fn lane<const FMA: bool>(self, a: f64, b: f64, c: f64) -> f64 {
        use Function::*;
        let either = |condition: bool, yes: f64, no: f64| if condition { yes } else { no };
        let flag = |condition: bool| either(condition, 1.0, 0.0);
        match self {
            Neg => -a,
            Abs => a.abs(),
            Floor => a.floor(),
            Ceil => a.ceil(),
            Trunc => a.trunc(),
            Sqrt => a.sqrt(),
            Flush => either(a.abs() < f64::MIN_POSITIVE, 0.0, a),
            Single => f64::from(a as f32),
            Exact => a,
            Exp => math::exp(Lane::<FMA>(a)).0,
            Expm1 => math::expm1(Lane::<FMA>(a)).0,
            Exprel => math::exprel(Lane::<FMA>(a)).0,
            InverseExprel => math::inverse_exprel(Lane::<FMA>(a)).0,
            Cosh => math::cosh(Lane::<FMA>(a)).0,
            Tanh => math::tanh(Lane::<FMA>(a)).0,
            Log => math::log::<FMA>(a),
            Sin | Cos if is_moderate::<FMA>(a) => turned_sine(a, u64::from(self == Cos)),
            // Correctly rounded, and so the same on every platform, which the system's library is not.
            Log10 => pxfm::f_log10(a),
            Log1p => pxfm::f_log1p(a),
            Sin => pxfm::f_sin(a),
            Cos => pxfm::f_cos(a),
            Tan => pxfm::f_tan(a),
            Sinh => pxfm::f_sinh(a),

            Arcsin => pxfm::f_asin(a),
            Arccos => pxfm::f_acos(a),
            Arctan => pxfm::f_atan(a),
            Pow => pxfm::f_pow(a, b),
            Not => flag(a == 0.0),
            Add => a + b,
            Sub => a - b,
            Mul => a * b,
            Div => a / b,
            FloorDiv => divide_with_remainder(a, b).0,
            Mod => divide_with_remainder(a, b).1,
            Min => either(b < a, b, a),
            Max => either(b > a, b, a),
            Lt => flag(a < b),
            Le => flag(a <= b),
            Eq => flag(a == b),
            Ne => flag(a != b),
            And => flag((a != 0.0) & (b != 0.0)),
            Or => flag((a != 0.0) | (b != 0.0)),
            MulAdd => math::mul_add::<FMA>(a, b, c),
            MulSub => math::mul_add::<FMA>(a, b, -c),
            NegMulAdd => math::mul_add::<FMA>(-a, b, c),
            Select => either(a != 0.0, b, c),
        }
    }
}

#[inline(always)]
pub(super) fn is_small_integer(x: f64) -> bool {
    (x.abs() < (1u64 << 51) as f64) & (x == x.trunc())
}

#[inline(always)]
pub(super) fn divide_small_integers(a: f64, b: f64) -> (f64, f64) {
    let quotient = (a / b).floor();
    (quotient, a - quotient * b)
}

/// Python's `divmod`, except that division by zero gives what it gives in NumPy.
#[inline(always)]
fn divide_with_remainder(a: f64, b: f64) -> (f64, f64) {
    if b == 0.0 || (is_small_integer(a) && is_small_integer(b)) {
        return divide_small_integers(a, b);
    }
    let remainder = a % b;
    let quotient = ((a - remainder) / b).round();
    if remainder != 0.0 && (remainder < 0.0) != (b < 0.0) {
        (quotient - 1.0, remainder + b)
    } else {
        (quotient, remainder)
    }
}
