//! A summed variable: for each target, the sum of a value over its synapses, in their order.

use std::ops::Range;

use super::derived::Derived;
use super::layers::Layers;
use super::leaves::Leaves;
use super::{Flow, Operation};
use crate::expr::{Function, Id, Kernel, Program, Use};
use crate::limits::check_elements;
use crate::storage::{Array, Dtype};
use crate::threads::Pool;
use crate::{Error, Result};

pub struct Sum {
    targets: Array,
    range: Range<usize>,
    clear: Kernel,
    program: Program,
    /// Adds synapse by synapse.
    add: Kernel,
    /// The fast path, for as long as the synapses' own variables stay as they are.
    layered: Option<(Leaves, Derived<Option<Layers>>)>,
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

        let leaves = Leaves::of(source, value, &targets, &total, range.clone());
        Ok(Self {
            clear: Kernel::new(&clear, Use::EachStep { elements: range.len() })?,
            add: Kernel::new(&add, Use::EachStep { elements: targets.len() })?,
            layered: leaves.map(|leaves| {
                let derived = Derived::new(leaves.fixed_arrays());
                (leaves, derived)
            }),
            program: add,
            targets,
            range,
        })
    }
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
        self.add.run_range(check_elements(self.targets.len())?, pool)?;
        Ok(Flow::Continue)
    }

    fn commutes_with(&self, program: &Program) -> bool {
        self.program.commutes_with(program)
    }
}
