//! `exp(M)` and `(exp(M) - 1) / M` of a small matrix, which integrate linear equations exactly.

use std::sync::{Arc, Mutex};

use super::{Elements, Foreign, Id, Program};
use crate::storage::{lock, reserve};
use crate::{Error, Result};

/// The most coupled equations. The work grows with the cube.
const MAX_ORDER: usize = 200;

fn multiply(order: usize, a: &[f64], b: &[f64]) -> Vec<f64> {
    let mut product = vec![0.0; order * order];
    for (row, out) in a.chunks(order).zip(product.chunks_mut(order)) {
        // Skipping zeros keeps an infinite entry out of the equations that it is not coupled to.
        for (&factor, other) in row.iter().zip(b.chunks(order)).filter(|&(&factor, _)| factor != 0.0) {
            out.iter_mut().zip(other).filter(|(_, x)| **x != 0.0).for_each(|(sum, x)| *sum += factor * x);
        }
    }
    product
}

/// Both matrices, one after the other, by Taylor's series on `M / 2**s` and `s` doublings.
///
/// In SI units the entries differ by many powers of ten, so `s` is large. Doubling `exp(M) - 1`
/// instead of `exp(M)` keeps the small entries' digits through that.
fn propagators(order: usize, matrix: &[f64]) -> Vec<f64> {
    let identity = |position: usize| f64::from(position.is_multiple_of(order + 1));
    let norm = matrix.chunks(order).map(|row| row.iter().map(|x| x.abs()).sum()).fold(0.0, f64::max);
    let (mut doublings, mut scale) = (0, 1.0);
    while norm.is_finite() && norm * scale > 0.25 {
        (doublings, scale) = (doublings + 1, scale / 2.0);
    }
    let small: Vec<_> = matrix.iter().map(|x| x * scale).collect();
    let mut integral: Vec<_> = (0..order * order).map(identity).collect();
    // Each further equation of a chain first appears one term later.
    for term in (2..14 + order.min(16)).rev() {
        let product = multiply(order, &small, &integral);
        integral = product.iter().enumerate().map(|(position, x)| identity(position) + x / term as f64).collect();
    }
    let mut growth = multiply(order, &small, &integral);
    for _ in 0..doublings {
        let (more, square) = (multiply(order, &integral, &growth), multiply(order, &growth, &growth));
        integral.iter_mut().zip(more).for_each(|(x, more)| *x += more / 2.0);
        growth.iter_mut().zip(square).for_each(|(x, square)| *x = 2.0 * *x + square);
    }
    growth.iter().enumerate().map(|(position, x)| identity(position) + x).chain(integral).collect()
}

/// The propagators of a matrix whose entries at `open` are given for each element.
struct Propagator {
    order: usize,
    matrix: Vec<f64>,
    open: Vec<usize>,
    /// The positions among both matrices that can differ from zero.
    kept: Vec<usize>,
    /// For each element its last arguments and results. NaN equals no argument.
    memory: Mutex<Vec<f64>>,
}

impl Foreign for Propagator {
    fn results(&self) -> usize {
        self.kept.len()
    }

    fn is_pure(&self) -> bool {
        true
    }

    fn call(&self, elements: Elements, arguments: &[&[f64]], results: &mut [f64]) -> Result<()> {
        let width = self.open.len() + self.kept.len();
        let mut memory = lock(&self.memory);
        let mut previous: Option<usize> = None;
        for lane in 0..elements.len() {
            let start = elements.at(lane) * width;
            if let Some(missing) = (start + width).checked_sub(memory.len()) {
                reserve(&mut memory, missing)?;
                memory.resize(start + width, f64::NAN);
            }
            let fits = |start: usize| arguments.iter().zip(&memory[start..]).all(|(column, &old)| column[lane] == old);
            if !fits(start) {
                if let Some(neighbour) = previous.filter(|&neighbour| fits(neighbour)) {
                    memory.copy_within(neighbour..neighbour + width, start);
                } else {
                    let mut matrix = self.matrix.clone();
                    self.open.iter().zip(arguments).for_each(|(&position, column)| matrix[position] = column[lane]);
                    let both = propagators(self.order, &matrix);
                    let fresh = arguments.iter().map(|column| column[lane]).chain(self.kept.iter().map(|&k| both[k]));
                    memory[start..].iter_mut().zip(fresh).for_each(|(old, new)| *old = new);
                }
            }
            for (column, &value) in memory[start + self.open.len()..start + width].iter().enumerate() {
                results[column * elements.len() + lane] = value;
            }
            previous = Some(start);
        }
        Ok(())
    }
}

impl Program {
    /// `exp(M)` and `(exp(M) - 1) / M`, row by row like `entries`.
    pub fn propagators(&mut self, entries: &[Id]) -> Result<(Vec<Id>, Vec<Id>)> {
        let (count, order) = (entries.len(), entries.len().isqrt());
        if order * order != count || !(1..=MAX_ORDER).contains(&order) {
            return Err(Error::Value(format!("{count} entries are no square matrix of 1 to {MAX_ORDER} rows")));
        }
        let matrix: Vec<_> = entries.iter().map(|&id| self.value(id).unwrap_or(1.0)).collect();
        let open: Vec<_> = (0..count).filter(|&position| self.value(entries[position]).is_none()).collect();
        let mut both = if open.is_empty() {
            propagators(order, &matrix).into_iter().map(|value| self.constant(value)).collect()
        } else {
            let mut coupled: Vec<_> = (0..count).map(|k| matrix[k] != 0.0 || k.is_multiple_of(order + 1)).collect();
            for (via, k) in (0..order).flat_map(|via| (0..count).map(move |k| (via, k))) {
                coupled[k] |= coupled[k / order * order + via] && coupled[via * order + k % order];
            }
            let kept: Vec<_> = (0..2 * count).filter(|position| coupled[position % count]).collect();
            let arguments: Vec<_> = open.iter().map(|&position| entries[position]).collect();
            let function = Propagator { order, matrix, open, kept: kept.clone(), memory: Mutex::default() };
            let mut both = vec![self.constant(0.0); 2 * count];
            kept.iter().zip(self.call(Arc::new(function), &arguments)).for_each(|(&position, id)| both[position] = id);
            both
        };
        let second = both.split_off(count);
        Ok((both, second))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_close(got: &[f64], expected: &[f64]) {
        for (got, expected) in got.iter().zip(expected) {
            assert!((got - expected).abs() <= 1e-14 * expected.abs(), "{got} is not {expected}");
        }
    }

    #[test]
    fn equal_time_constants_with_a_huge_coupling_keep_their_digits() {
        let (rate, coupling) = (-0.005f64, 5e5);
        let both = propagators(2, &[rate, coupling, 0.0, rate]);
        assert_close(&both[..5], &[rate.exp(), coupling * rate.exp(), 0.0, rate.exp(), rate.exp_m1() / rate]);
    }

    #[test]
    fn a_rotation_and_a_singular_matrix() {
        let (sin, cos) = 2f64.sin_cos();
        assert_close(&propagators(2, &[0.0, 2.0, -2.0, 0.0])[..5], &[cos, sin, -sin, cos, sin / 2.0]);
        assert_close(&propagators(2, &[0.0, 3.0, 0.0, 0.0]), &[1.0, 3.0, 0.0, 1.0, 1.0, 1.5, 0.0, 1.0]);
    }
}
