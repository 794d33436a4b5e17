//! Rewrites that may change the last bits, which integrators allow: constant factors are gathered,
//! divisions by what is the same for all become products, products fuse with sums, and fractional
//! powers go through `exp` and `log`.
//!
//! What leads to a comparison, a rounding or an index stays as written, for there a last bit can be
//! a whole unit: `49 * (1/49)` is below 1.

use super::{Function, Id, Node, Output, Program};

/// `factor * node`, with the product not yet made.
#[derive(Clone, Copy)]
struct Scaled {
    factor: f64,
    node: Id,
}

impl Scaled {
    fn plain(node: Id) -> Self {
        Self { factor: 1.0, node }
    }
}

/// Gathering factors must not be what makes a product overflow.
fn moderate(factor: f64) -> bool {
    (1e-100..1e100).contains(&factor.abs())
}

impl Program {
    /// The rewritten program, and the counterparts of `values`.
    pub fn relaxed(&self, values: &[Id]) -> (Self, Vec<Id>) {
        let roots = [values, &self.roots()].concat();
        let (needed, delicate, uniform) = (self.needed_by(roots.iter().copied()), self.delicate(), self.uniform());
        let mut new = self.blank();
        let mut forms = vec![Scaled::plain(Id::MAX); self.nodes.len()];
        for (id, node) in self.nodes.iter().enumerate().filter(|&(id, _)| needed[id]) {
            let operands: Vec<_> = node.operands().iter().map(|&operand| forms[operand]).collect();
            let rewritten = match node {
                Node::Apply(function, ids) if !delicate[id] => {
                    new.rewrite(*function, &operands, uniform[ids[ids.len() - 1]] && !uniform[id])
                }
                _ => None,
            };
            forms[id] = rewritten.unwrap_or_else(|| {
                let operands: Vec<_> = operands.iter().map(|&form| new.product(form)).collect();
                Scaled::plain(new.adopt(self, node, &operands))
            });
        }
        let mut counterparts: Vec<_> = roots.iter().map(|&root| new.product(forms[root])).collect();
        new.adopt_outputs(self, &counterparts.split_off(values.len()));
        (new, counterparts)
    }

    fn delicate(&self) -> Vec<bool> {
        use Function::*;
        let steps = self.nodes.iter().filter(|node| {
            matches!(
                node,
                Node::Load { .. }
                    | Node::Apply(Floor | Ceil | Trunc | Single | Exact | FloorDiv | Mod | Lt | Le | Eq | Ne, _)
            )
        });
        let stored = self.outputs.iter().flat_map(|output| match *output {
            Output::Store { array, index, .. } if self.arrays[array].dtype().name().starts_with("float") => vec![index],
            other => other.operands(),
        });
        self.needed_by(steps.flat_map(Node::operands).copied().chain(stored))
    }

    fn product(&mut self, form: Scaled) -> Id {
        match form.factor {
            1.0 => form.node,
            -1.0 => self.apply(Function::Neg, &[form.node]),
            factor => {
                let factor = self.constant(factor);
                self.apply(Function::Mul, &[form.node, factor])
            }
        }
    }

    /// A constant as a factor of 1, so that it gathers like the others.
    fn as_factor(&mut self, form: Scaled) -> Scaled {
        match self.value(form.node).map(|value| value * form.factor) {
            Some(factor) if moderate(factor) => Scaled { factor, node: self.constant(1.0) },
            _ => form,
        }
    }

    fn rewrite(&mut self, function: Function, operands: &[Scaled], uniform_divisor: bool) -> Option<Scaled> {
        use Function::*;
        let negated = |form: Scaled| Scaled { factor: -form.factor, ..form };
        Some(match (function, operands) {
            (Neg, &[a]) => negated(a),
            (Add, &[a, b]) => self.sum(a, b),
            (Sub, &[a, b]) => self.sum(a, negated(b)),
            (Mul, &[a, b]) if [a, b].iter().any(|form| self.value(form.node) == Some(0.0)) => {
                Scaled::plain(self.constant(0.0))
            }
            // With a fractional exponent there is no negative base to care for.
            (Pow, &[base, exponent])
                if self.value(exponent.node).is_some_and(|x| (x * exponent.factor).fract().abs() > 0.0)
                    && self.value(base.node).is_none() =>
            {
                let (base, exponent) = (self.product(base), self.product(exponent));
                if self.value(exponent).is_some_and(|x| x.abs() == 0.5) {
                    return None;
                }
                let factors = [self.apply(Log, &[base]), exponent];
                let power = self.apply(Mul, &factors);
                Scaled::plain(self.apply(Exp, &[power]))
            }
            (Mul | Div, &[a, b]) => {
                let (a, b) = (self.as_factor(a), self.as_factor(b));
                let factor = if function == Mul { a.factor * b.factor } else { a.factor / b.factor };
                if !moderate(factor) {
                    return None;
                }
                let (function, second) = match (function, self.nodes[b.node].clone()) {
                    (Div, Node::Apply(Exprel, argument)) => (Mul, self.apply(InverseExprel, &argument)),
                    (Div, _) if uniform_divisor => {
                        let one = self.constant(1.0);
                        (Mul, self.apply(Div, &[one, b.node]))
                    }
                    _ => (function, b.node),
                };
                Scaled { factor, node: self.apply(function, &[a.node, second]) }
            }
            _ => return None,
        })
    }

    fn sum(&mut self, a: Scaled, b: Scaled) -> Scaled {
        use Function::*;
        let is_zero = |form: Scaled| self.value(form.node) == Some(0.0);
        if is_zero(a) || is_zero(b) {
            return if is_zero(a) { b } else { a };
        }
        let [a, b] = [a, b].map(|form| match self.value(form.node) {
            Some(value) => Scaled::plain(self.constant(value * form.factor)),
            None => form,
        });
        // Equal terms must cancel exactly, which a fused product would spoil.
        if a.factor.abs() == b.factor.abs() && (a.factor.abs() != 1.0 || a.node == b.node) {
            let function = if a.factor == b.factor { Add } else { Sub };
            return Scaled { factor: a.factor, node: self.apply(function, &[a.node, b.node]) };
        }
        let fusable = |form: Scaled| (form.factor.abs() != 1.0, matches!(self.nodes[form.node], Node::Apply(Mul, _)));
        let (first, second) = if fusable(a) >= fusable(b) { (a, b) } else { (b, a) };
        let second = if second.factor.abs() == 1.0 { second } else { Scaled::plain(self.product(second)) };
        let (sign, factors) = match self.nodes[first.node].clone() {
            _ if first.factor.abs() != 1.0 => (1.0, vec![first.node, self.constant(first.factor)]),
            Node::Apply(Mul, factors) => (first.factor, factors),
            _ if first.factor == second.factor => {
                return Scaled { factor: first.factor, node: self.apply(Add, &[first.node, second.node]) };
            }
            _ if first.factor > 0.0 => return Scaled::plain(self.apply(Sub, &[first.node, second.node])),
            _ => return Scaled::plain(self.apply(Sub, &[second.node, first.node])),
        };
        let (factor, function) = match (sign > 0.0, second.factor > 0.0) {
            (true, true) => (1.0, MulAdd),
            (true, false) => (1.0, MulSub),
            (false, true) => (1.0, NegMulAdd),
            (false, false) => (-1.0, MulAdd),
        };
        Scaled { factor, node: self.apply(function, &[factors[0], factors[1], second.node]) }
    }
}
