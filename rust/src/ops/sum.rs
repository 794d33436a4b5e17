//! A summed variable: for each target, the sum of a value over its synapses, in their order.

use std::ops::Range;

use super::derived::Derived;
use super::layers::Layers;
use super::leaves::Leaves;
use super::{Flow, Operation};
use crate::expr::{Elements, Function, Id, Kernel, Program, Use};
use crate::limits::check_elements;
use crate::storage::{Array, Dtype, reserve};
use crate::threads::Pool;
use crate::{Error, Result};

/// Threads share the rows if that leaves each this many synapses of a row, on average.
const LEAST_OF_A_ROW: usize = 48;

pub struct Sum {
    targets: Array,
    range: Range<usize>,
    clear: Kernel,
    program: Program,
    /// Adds synapse by synapse.
    add: Kernel,
    /// The fast path, for as long as the synapses' own variables stay as they are.
    layered: Option<(Leaves, Derived<Option<Layers>>)>,
    /// The ends of the stretches of synapses whose targets rise, if the program can be split by target.
    rows: Option<Derived<Vec<u32>>>,
}

impl Sum {
    /// Sets `total[range]`. `targets` counts from the start of the range.
    pub fn new(source: &Program, value: Id, targets: Array, total: Array, range: Range<usize>) -> Result<Self> {
        targets.expect(Dtype::I32, "targets")?;
        if range.start > range.end || range.end > check_elements(total.len())? {
            return Err(Error::Index(format!("{range:?} is no range of {} elements", total.len())));
        }
        if !source.outputs().is_empty() {
            return Err(Error::Value("the program of a sum may have no outputs of its own".into()));
        }
        let place = |program: &mut Program, index: Id| {
            let start = program.constant(range.start as f64);
            program.apply(Function::Add, &[index, start])
        };
        let mut clear = source.blank();
        let (element, zero) = (clear.element(), clear.constant(0.0));
        let index = place(&mut clear, element);
        clear.store(&total, index, zero);

        let mut add = source.clone();
        let element = add.element();
        let target = add.load(&targets, element);
        let index = place(&mut add, target);
        let old = add.load(&total, index);
        let new = add.apply(Function::Add, &[old, value]);
        add.store(&total, index, new);

        let by_target = !add.needs_one_thread() && add.addition(add.outputs()[0]).is_some();
        let leaves = Leaves::of(source, value, &targets, &total, range.clone());
        Ok(Self {
            clear: Kernel::new(&clear, Use::EachStep { elements: range.len() })?,
            add: Kernel::new(&add, Use::EachStep { elements: targets.len() })?,
            layered: leaves.map(|leaves| {
                let derived = Derived::new(leaves.fixed_arrays());
                (leaves, derived)
            }),
            rows: by_target.then(|| Derived::new([targets.clone()])),
            program: add,
            targets,
            range,
        })
    }
}

/// Empty if there are many short ones, or if a target is not below `span`, which the plain way then reports.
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

/// Each thread adds to its own targets, from its piece of every row.
fn add_by_rows(add: &mut Kernel, targets: &Array, ends: &[u32], span: usize, parts: usize, pool: &Pool) -> Result<()> {
    add.begin(parts)?;
    let (add, targets) = (&*add, targets.slice());
    pool.run(parts, |part| {
        let (own, mut worker, mut start) = (part.of(span), add.worker(part.index), 0);
        for &end in ends {
            let row = targets.cells::<i32>().get(start..end as usize).unwrap_or(&[]);
            let first_from = |edge: usize| start + row.partition_point(|target| (target.get() as usize) < edge);
            add.execute(&mut worker, Elements::range(first_from(own.start)..first_from(own.end)))?;
            start = end as usize;
        }
        Ok(())
    })
}

impl Operation for Sum {
    fn run(&mut self, pool: &Pool) -> Result<Flow> {
        /// Sorting the synapses into layers costs about this many plain steps.
        const STEPS_TO_SORT: usize = 20;
        if let Some((leaves, derived)) = &mut self.layered {
            derived.update(1, STEPS_TO_SORT, || Layers::new(leaves))?;
            if let Some(Some(layers)) = derived.get() {
                return layers.sum(leaves, pool).map(|()| Flow::Continue);
            }
        }
        self.clear.run_range(self.range.len(), pool)?;
        let (count, span) = (check_elements(self.targets.len())?, self.range.len());
        let parts = pool.parts(self.add.nanoseconds(count));
        if let Some(rows) = self.rows.as_mut().filter(|_| parts > 1) {
            rows.update(1, STEPS_TO_SORT, || ends_of_rows(&self.targets, span))?;
            let pays =
                |ends: &[u32]| count >= ends.len() * parts * LEAST_OF_A_ROW || self.program.options().force_sharing;
            if let Some(ends) = rows.get().filter(|ends| !ends.is_empty() && pays(ends)) {
                return add_by_rows(&mut self.add, &self.targets, ends, span, parts, pool).map(|()| Flow::Continue);
            }
        }
        self.add.run_range(count, pool)?;
        Ok(Flow::Continue)
    }

    fn commutes_with(&self, program: &Program) -> bool {
        self.program.commutes_with(program)
    }
}
