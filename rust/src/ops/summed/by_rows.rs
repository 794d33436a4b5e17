//! A sum on several threads, each of which adds to its own targets from its piece of every row.

use super::{STEPS_TO_SORT, Sum};
use crate::Result;
use crate::expr::Elements;
use crate::limits::check_elements;
use crate::ops::derived::Derived;
use crate::ops::{Effects, Flow, Operation};
use crate::storage::{Array, reserve};
use crate::threads::Pool;

/// Threads share the rows if that leaves each this many synapses of a row, on average.
const LEAST_OF_A_ROW: usize = 48;

pub struct SumByRows {
    sum: Sum,
    /// The ends of the stretches of synapses whose targets rise.
    ends: Derived<Vec<u32>>,
    /// Whether to share even where that does not pay.
    always: bool,
}

impl SumByRows {
    /// For a sum that `splits_by_target`.
    pub fn new(sum: Sum, always: bool) -> Self {
        Self { ends: Derived::new([sum.targets.clone()]), sum, always }
    }
}

/// Empty if there are many short ones, or if a target is not below `span`, which the general path then reports.
fn ends_of_rows(targets: &Array, span: usize) -> Result<Vec<u32>> {
    let (targets, mut ends) = (targets.slice(), Vec::new());
    let targets = targets.cells::<i32>();
    if targets.iter().all(|target| (target.get() as usize) < span) {
        for row in targets.chunk_by(|a, b| a.get() <= b.get()) {
            if ends.len() * LEAST_OF_A_ROW > targets.len() && ends.len() > LEAST_OF_A_ROW {
                return Ok(Vec::new());
            }
            reserve(&mut ends, 1)?;
            ends.push(ends.last().unwrap_or(&0) + row.len() as u32);
        }
    }
    Ok(ends)
}

fn add_by_rows(sum: &mut Sum, ends: &[u32], parts: usize, pool: &Pool) -> Result<()> {
    sum.clear.run_range(sum.span, pool)?;
    sum.add.begin(parts)?;
    let (add, span, targets) = (&sum.add, sum.span, sum.targets.slice());
    pool.run(parts, |part| {
        let (own, mut interpreter, mut start) = (part.of(span), add.interpreter(part.index), 0);
        for &end in ends {
            let row = targets.cells::<i32>().get(start..end as usize).unwrap_or(&[]);
            let first_from = |edge: usize| start + row.partition_point(|target| (target.get() as usize) < edge);
            add.execute(&mut interpreter, Elements::range(first_from(own.start)..first_from(own.end)))?;
            start = end as usize;
        }
        Ok(())
    })
}

impl Operation for SumByRows {
    fn run(&mut self, pool: &Pool) -> Result<Flow> {
        let Self { sum, ends, always } = self;
        let count = check_elements(sum.targets.len())?;
        let parts = pool.parts(sum.add.nanoseconds(count));
        if parts > 1 {
            ends.update(1, STEPS_TO_SORT, || ends_of_rows(&sum.targets, sum.span))?;
            let pays = |ends: &[u32]| count >= ends.len() * parts * LEAST_OF_A_ROW || *always;
            if let Some(ends) = ends.get().filter(|ends| !ends.is_empty() && pays(ends)) {
                return add_by_rows(sum, ends, parts, pool).map(|()| Flow::Continue);
            }
        }
        sum.run(pool)
    }

    fn effects(&self) -> Effects {
        self.sum.effects()
    }
}
