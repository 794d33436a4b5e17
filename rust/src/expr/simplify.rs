//! Applying functions: names, conversions, and the simplifications that hold for every program.

use super::{Function, Id, Node, Program};
use crate::simd::Kind;
use crate::storage::check_exact;
use crate::{Error, Result};

/// The share of a step by which a time may fall short of the step's start and still count as in it.
pub const STEP_TOLERANCE: f64 = 1e-3;

fn primitive(name: &str) -> Option<Function> {
    use Function::*;
    const NAMED: [Function; 41] = [
        Neg, Abs, Floor, Ceil, Trunc, Sqrt, Flush, Exp, Expm1, Exprel, Log, Log10, Log1p, Sin, Cos, Tan, Sinh, Cosh,
        Tanh, Arcsin, Arccos, Arctan, Not, Add, Sub, Mul, Div, Pow, FloorDiv, Mod, Min, Max, Lt, Le, Eq, Ne, And, Or,
        Select, Single, Exact,
    ];
    static NAMES: std::sync::LazyLock<[String; 41]> =
        std::sync::LazyLock::new(|| NAMED.map(|function| format!("{function:?}").to_lowercase()));
    NAMES.iter().position(|known| known == name).map(|position| NAMED[position])
}

impl Program {
    /// Applies a function of the tape by its name in lower case, or one of `gt`, `ge`, `sign` and `timestep`.
    pub fn apply_named(&mut self, name: &str, arguments: &[Id]) -> Result<Id> {
        use Function::*;
        Ok(match (name, arguments) {
            ("gt", &[a, b]) => self.apply(Lt, &[b, a]),
            ("ge", &[a, b]) => self.apply(Le, &[b, a]),
            ("sign", &[x]) => {
                let [minus, zero, plus] = [-1.0, 0.0, 1.0].map(|value| self.constant(value));
                let (negative, positive) = (self.apply(Lt, &[x, zero]), self.apply(Lt, &[zero, x]));
                let otherwise = self.apply(Select, &[negative, minus, x]);
                self.apply(Select, &[positive, plus, otherwise])
            }
            ("timestep", &[t, dt]) => {
                let (one, tolerance) = (self.constant(1.0), self.constant(STEP_TOLERANCE));
                let rate = self.apply(Div, &[one, dt]);
                let steps = self.apply(MulAdd, &[t, rate, tolerance]);
                self.apply(Floor, &[steps])
            }
            _ => match primitive(name).filter(|function| function.parameters().len() == arguments.len()) {
                Some(function) => self.apply(function, arguments),
                None => return Err(Error::Value(format!("no function '{name}' takes {} arguments", arguments.len()))),
            },
        })
    }

    /// A flag counts as 0 or 1, and a number as true unless it is 0.
    pub(super) fn convert(&mut self, id: Id, kind: Kind) -> Id {
        if self.kind(id) == kind {
            return id;
        }
        let (zero, one) = (self.constant(0.0), self.constant(1.0));
        match &self.nodes[id] {
            _ if kind == Kind::Number => self.apply(Function::Select, &[id, one, zero]),
            Node::Apply(Function::Select, arguments) if arguments[1..] == [one, zero] => arguments[0],
            _ => self.apply(Function::Ne, &[id, zero]),
        }
    }

    pub fn apply(&mut self, function: Function, arguments: &[Id]) -> Id {
        use Function::*;
        assert_eq!(arguments.len(), function.parameters().len());
        if let (Select, &[condition, yes, no]) = (function, arguments)
            && [yes, no].map(|id| self.kind(id)) == [Kind::Flag; 2]
        {
            let otherwise = self.apply(Not, &[condition]);
            let either = [self.apply(And, &[condition, yes]), self.apply(And, &[otherwise, no])];
            return self.apply(Or, &either);
        }
        let mut arguments: Vec<_> =
            arguments.iter().zip(function.parameters()).map(|(&id, &kind)| self.convert(id, kind)).collect();
        if let Some(values) = arguments.iter().map(|&id| self.value(id)).collect::<Option<Vec<_>>>()
            && (function != Exact || check_exact(&values).is_ok())
        {
            let value = function.evaluate(self.options.isa, std::array::from_fn(|k| values[k % values.len()]));
            return self.intern(Node::Constant(function.result(), value.to_bits()));
        }
        if matches!(function, Add | Mul | Eq | Ne | And | Or) {
            // One order for both spellings, with a constant last.
            arguments.sort_by_key(|&id| (self.value(id).is_some(), id));
        }
        self.shortcut(function, &arguments).unwrap_or_else(|| self.intern(Node::Apply(function, arguments)))
    }

    fn shortcut(&mut self, function: Function, arguments: &[Id]) -> Option<Id> {
        use Function::*;
        let (first, last) = (arguments[0], arguments[arguments.len() - 1]);
        if function == Select {
            return match self.value(first) {
                Some(condition) => Some(if condition != 0.0 { arguments[1] } else { last }),
                None => (arguments[1] == last).then_some(last),
            };
        }
        // A whole number is at most `floor(x)` exactly when it is at most `x`, as in a refractory period.
        if let (Le, Node::Apply(Floor, inner)) = (function, &self.nodes[last])
            && self.value(first).is_some_and(|bound| bound.fract() == 0.0)
        {
            let arguments = [first, inner[0]];
            return Some(self.apply(Le, &arguments));
        }
        if matches!(function, Floor | Ceil | Trunc) && self.is_index(first) {
            return Some(first);
        }
        Some(match (function, self.value(last)?) {
            // Adding +0 turns -0 into +0, which a division would show.
            (Add, zero @ 0.0) if zero.is_sign_negative() || self.is_index(first) => first,
            (Mul | Div | Pow | And, 1.0) | (Or, 0.0) => first,
            (And | Or, _) => last,
            (Sub, value) => {
                let negated = self.constant(-value);
                self.apply(Add, &[first, negated])
            }
            (Add, more) => {
                let (base, offset) = self.split_index(first);
                if base == first || more.fract() != 0.0 || more.abs() > 1e15 {
                    return None;
                }
                let total = self.constant(offset as f64 + more);
                self.apply(Add, &[base, total])
            }
            (Pow, exponent) => return self.power(first, exponent),
            _ => return None,
        })
    }

    /// Small whole powers as products, as compilers and NumPy have them, and square roots.
    fn power(&mut self, base: Id, exponent: f64) -> Option<Id> {
        use Function::*;
        Some(match exponent {
            0.0 => self.constant(1.0),
            0.5 => self.apply(Sqrt, &[base]),
            1.0 => base,
            _ if exponent < 0.0 => {
                let quotient = [self.constant(1.0), self.power(base, -exponent)?];
                self.apply(Div, &quotient)
            }
            _ if exponent.fract() == 0.0 && exponent <= 8.0 => {
                let half = (exponent / 2.0).floor();
                let factors = [self.power(base, half)?, self.power(base, exponent - half)?];
                self.apply(Mul, &factors)
            }
            _ => return None,
        })
    }
}
