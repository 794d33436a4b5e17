//! One function over one block: the interpreter's loops, which the compiler vectorises.

use super::function::{divide_small_integers, is_small_integer};
use super::trigonometry::{is_moderate, turned_sine};
use super::{Function, Inputs, Isa, Register, Registers, Vectorised};

/// An argument: a value for each element, or the number of one that is the same for all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    Each(Register),
    Same(usize),
}

/// `out = function(arguments)`. Spare arguments repeat the first.
#[derive(Clone, Copy, Debug)]
pub struct Formula {
    pub function: Function,
    pub out: Register,
    pub arguments: [Operand; 3],
}

impl Formula {
    pub fn operands(&self) -> &[Operand] {
        &self.arguments[..self.function.parameters().len()]
    }

    pub fn interpret(&self, isa: Isa, registers: &mut Registers, uniforms: &[f64]) {
        isa.run(Interpret { formula: self, registers, uniforms });
    }
}

trait Column: Copy {
    fn cut(self, len: usize) -> Self;
    fn at(self, index: usize) -> f64;
}

impl Column for f64 {
    #[inline(always)]
    fn cut(self, _: usize) -> Self {
        self
    }
    #[inline(always)]
    fn at(self, _: usize) -> f64 {
        self
    }
}

impl<T: Cell> Column for &[T] {
    #[inline(always)]
    fn cut(self, len: usize) -> Self {
        &self[..len]
    }
    #[inline(always)]
    fn at(self, index: usize) -> f64 {
        self[index].number()
    }
}

trait Cell: Copy {
    fn number(self) -> f64;
    fn from_number(number: f64) -> Self;
}

impl Cell for f64 {
    #[inline(always)]
    fn number(self) -> f64 {
        self
    }
    #[inline(always)]
    fn from_number(number: f64) -> Self {
        number
    }
}

impl Cell for u8 {
    #[inline(always)]
    fn number(self) -> f64 {
        if self != 0 { 1.0 } else { 0.0 }
    }
    #[inline(always)]
    fn from_number(number: f64) -> Self {
        u8::from(number != 0.0)
    }
}

/// With a constant `function`, this becomes that function's own loop.
#[inline(always)]
fn map<const FMA: bool>(function: Function, out: &mut [impl Cell], a: impl Column, b: impl Column, c: impl Column) {
    let (a, b, c) = (a.cut(out.len()), b.cut(out.len()), c.cut(out.len()));
    #[expect(clippy::needless_range_loop, reason = "one index for all four lets the bounds checks go")]
    for index in 0..out.len() {
        out[index] = Cell::from_number(function.lane::<FMA>(a.at(index), b.at(index), c.at(index)));
    }
}

struct Interpret<'a> {
    formula: &'a Formula,
    registers: &'a mut Registers,
    uniforms: &'a [f64],
}

impl Vectorised for Interpret<'_> {
    type Output = ();

    #[inline(always)]
    fn run<const FMA: bool>(self) {
        let Self { formula: &Formula { function, out, arguments: [a, b, c] }, registers, uniforms } = self;
        if let (Function::Sin | Function::Cos, Operand::Each(register)) = (function, a) {
            let (out, inputs) = registers.write::<f64>(out);
            let angles = inputs.get::<f64>(register);
            if angles.iter().filter(|&&angle| !is_moderate::<FMA>(angle)).count() == 0 {
                let quarters = u64::from(function == Function::Cos);
                for (value, &angle) in out.iter_mut().zip(angles) {
                    *value = turned_sine(angle, quarters);
                }
                return;
            }
        }
        if let (Function::FloorDiv | Function::Mod, Operand::Each(register), Operand::Same(divisor)) = (function, a, b)
        {
            let ((out, inputs), divisor) = (registers.write::<f64>(out), uniforms[divisor]);
            let numbers = inputs.get::<f64>(register);
            if is_small_integer(divisor) && numbers.iter().filter(|&&number| !is_small_integer(number)).count() == 0 {
                for (value, &number) in out.iter_mut().zip(numbers) {
                    let (quotient, remainder) = divide_small_integers(number, divisor);
                    *value = if function == Function::Mod { remainder } else { quotient };
                }
                return;
            }
        }
        // Expands to one loop for each way in which the arguments can be registers or uniform.
        macro_rules! columns {
            ($function:expr, $out:ident, $inputs:ident, [$($done:expr),*], $next:ident: $type:ty $(, $($rest:tt)*)?) => {
                match $next {
                    Operand::Each(register) => {
                        let column = Inputs::get::<$type>($inputs, register);
                        columns!($function, $out, $inputs, [$($done,)* column], $($($rest)*)?)
                    }
                    Operand::Same(number) => {
                        let column = uniforms[number];
                        columns!($function, $out, $inputs, [$($done,)* column], $($($rest)*)?)
                    }
                }
            };
            ($function:expr, $out:ident, $inputs:ident, [$a:expr, $b:expr, $c:expr],) => {
                map::<FMA>($function, $out, $a, $b, $c)
            };
            ($function:expr, $out:ident, $inputs:ident, [$($done:expr),*],) => {
                columns!($function, $out, $inputs, [$($done,)* 0.0],)
            };
        }
        macro_rules! one_loop {
            ($function:expr, $result:ty, ($($parameters:tt)*)) => {{
                let (out, inputs) = registers.write::<$result>(out);
                columns!($function, out, inputs, [], $($parameters)*)
            }};
        }
        macro_rules! loops {
            ($($($name:ident)|+: $parameters:tt -> $result:ty;)*) => {
                match function {
                    $($(Function::$name => one_loop!(Function::$name, $result, $parameters),)+)*
                    // The rest call a library for each element, and gain nothing from a loop of their own.
                    _ => one_loop!(function, f64, (a: f64, b: f64)),
                }
            };
        }
        loops! {
            Neg | Abs | Floor | Ceil | Trunc | Sqrt | Flush | Single | Exact: (a: f64) -> f64;
            Exp | Expm1 | Exprel | InverseExprel | Cosh | Tanh | Log: (a: f64) -> f64;
            Add | Sub | Mul | Div | Min | Max: (a: f64, b: f64) -> f64;
            Lt | Le | Eq | Ne: (a: f64, b: f64) -> u8;
            Not: (a: u8) -> u8;
            And | Or: (a: u8, b: u8) -> u8;
            MulAdd | MulSub | NegMulAdd: (a: f64, b: f64, c: f64) -> f64;
            Select: (a: u8, b: f64, c: f64) -> f64;
        }
    }
}
