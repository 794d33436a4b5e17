//! Works out the conditions of a `connect` rule for all pairs, a row at a time and on all threads.
//!
//! A *row* is a neuron of one group, and its *partners* are all neurons of the other. With the partners as the
//! elements, their variables are read in order and the row's are read once. Random numbers are keyed by row, so any
//! rows can be made alone.

use std::sync::Mutex;

use crate::events::Events;
use crate::expr::{Distribution, Function, Id, Kernel, Node, Program, Use};
use crate::limits::{MAX_THREADS, check_elements};
use crate::random::{Picks, Stream};
use crate::storage::{Array, Dtype, lock, reserve};
use crate::threads::Pool;
use crate::{Error, Result};

/// Sets the rows' random numbers apart from those that the rule's stream gives in turn.
const BY_ROW: u64 = 0x9e37_79b9_7f4a_7c15;

/// A pair passes where the node is above zero. The program's elements are the partners.
pub struct Test {
    pub program: Program,
    pub value: Id,
}

pub struct Scan<'a> {
    pub tests: &'a [Test],
    /// The array of one `i32` from which the tests read the row.
    pub row: &'a Array,
    pub rows: &'a [u32],
    /// For each row, the probability with which a pair that passes is picked.
    pub probabilities: Option<&'a [f64]>,
    pub partners: usize,
    pub key: u64,
}

/// One thread's kernel, and what it reads and writes.
struct Scanner {
    kernel: Kernel,
    stream: Stream,
    /// The row's index and its probability.
    inputs: [Array; 2],
    passed: Events,
    is_nan: Array,
}

impl Scan<'_> {
    /// `None` if a test calls Python, or gives NaN for a pair that nothing else rules out.
    pub fn run(&self, threads: usize) -> Result<Option<Picks>> {
        if self.probabilities.is_some_and(|all| all.len() != self.rows.len()) || self.tests.is_empty() {
            return Err(Error::Value("a scan needs a test, and a probability for each row or for none".into()));
        }
        let calls = |test: &Test| {
            let mut program = test.program.with_outputs(Vec::new());
            program.append(self.row, test.value);
            program.has_impure_call()
        };
        if self.tests.iter().any(calls) {
            return Ok(None);
        }
        let pairs = self.rows.len().saturating_mul(check_elements(self.partners)?);
        let parts = if self.tests[0].program.options().force_sharing { threads } else { threads.min(pairs >> 19) };
        let parts = parts.clamp(1, MAX_THREADS);
        let found: Vec<_> = (0..parts).map(|_| Mutex::new(None)).collect();
        Pool::new(parts, true).run(parts, |part| {
            *lock(&found[part.index]) = self.pick(part.among(self.rows.len()))?;
            Ok(())
        })?;
        let mut all = Picks::default();
        for part in found {
            let Some(Picks { per_row, picks }) = lock(&part).take() else { return Ok(None) };
            reserve(&mut all.picks, picks.len())?;
            all.per_row.extend(per_row);
            all.picks.extend(picks);
        }
        Ok(Some(all))
    }

    fn pick(&self, positions: std::ops::Range<usize>) -> Result<Option<Picks>> {
        let Scanner { mut kernel, stream, inputs, passed, is_nan } = self.scanner(positions.len())?;
        let (mut found, alone, is_nan) = (Picks::default(), Pool::single(), is_nan.slice());
        let [row, probability] = inputs.map(|input| input.slice());
        for position in positions {
            row.set(0, self.rows[position].into())?;
            probability.set(0, self.probabilities.map_or(1.0, |all| all[position]))?;
            stream.set(self.key ^ BY_ROW, self.rows[position].into());
            kernel.run_range(self.partners, &alone)?;
            let partners = passed.to_vec();
            if partners.iter().any(|&partner| is_nan.cells::<bool>()[partner as usize].get()) {
                return Ok(None);
            }
            reserve(&mut found.picks, partners.len())?;
            found.per_row.push(partners.len() as i64);
            found.picks.extend(partners.into_iter().map(|partner| partner as i32));
        }
        Ok(Some(found))
    }

    fn scanner(&self, rows: usize) -> Result<Scanner> {
        let (stream, passed) = (Stream::default(), Events::new(self.partners)?);
        let (inputs, is_nan) =
            ([Array::new(Dtype::I32, 1)?, Array::new(Dtype::F64, 1)?], Array::new(Dtype::Bool, self.partners)?);
        let mut program = Program::new(Some(stream.clone()), self.tests[0].program.options());
        let (partner, zero) = (program.element(), program.constant(0.0));
        let (mut fails, mut any_nan) = (zero, zero);
        for Test { program: source, value } in self.tests {
            let value = program.adopt_all(source, &[*value], |program, id, operands| match *source.node(id) {
                Node::Load { array, .. } if source.array(array).is(self.row) => {
                    Some(program.load(&inputs[0], operands[0]))
                }
                // Each test has numbered its draws from the start.
                Node::Random { distribution, shared, .. } => program.random(distribution, operands, shared).ok(),
                _ => None,
            })[0];
            let (these, nan) =
                (program.apply(Function::Le, &[value, zero]), program.apply(Function::Ne, &[value, value]));
            fails = program.apply(Function::Or, &[fails, these]);
            any_nan = program.apply(Function::Or, &[any_nan, nan]);
        }
        if self.probabilities.is_some() {
            let comparison = [program.load(&inputs[1], zero), program.random(Distribution::Uniform, &[], false)?];
            let missed = program.apply(Function::Le, &comparison);
            fails = program.apply(Function::Or, &[fails, missed]);
        }
        let passes = program.apply(Function::Not, &[fails]);
        program.store(&is_nan, partner, any_nan);
        program.emit(&passed, passes)?;
        let kernel = Kernel::new(&program, Use::Once { elements: rows.saturating_mul(self.partners) })?;
        Ok(Scanner { kernel, stream, inputs, passed, is_nan })
    }
}
