//! A summed variable: for each target, the sum of a value over its synapses, in their order.

mod by_rows;
mod dense;
mod gap_junction;
mod layers;
mod short;
mod sliced_ell;
mod summand;

pub use by_rows::SumByRows;
pub use dense::DenseSum;
pub use layers::Layers;
pub use short::ShortSum;
pub use sliced_ell::SlicedSum;
pub use summand::{Form, Leaf, Linear, Scale, Summand, Summed};

use super::{Effects, Flow, Operation};
use crate::expr::{Function, Id, Kernel, Program, Use};
use crate::limits::check_elements;
use crate::storage::{Array, Dtype};
use crate::threads::Pool;
use crate::{Error, Result};

/// Sorting the synapses into a table costs about this many plain steps.
const STEPS_TO_SORT: usize = 20;

/// The general path, which adds synapse by synapse.
pub struct Sum {
    targets: Array,
    span: usize,
    clear: Kernel,
    add: Kernel,
    effects: Effects,
    by_target: bool,
}

impl Sum {
    pub fn new(sum: &Summed) -> Result<Self> {
        let Summed { program: source, targets, total, range, .. } = sum;
        targets.expect(Dtype::I32, "targets")?;
        if range.start > range.end || range.end > check_elements(total.len())? {
            return Err(Error::Index(format!("{range:?} is no range of {} elements", total.len())));
        }
        if !source.outputs().is_empty() {
            return Err(Error::Value("the program of a sum may have no outputs of its own".into()));
        }
        let [clear, add] = Self::programs(sum);
        Ok(Self {
            targets: targets.clone(),
            span: range.len(),
            clear: Kernel::new(&clear, Use::EachStep { elements: range.len() })?,
            add: Kernel::new(&add, Use::EachStep { elements: targets.len() })?,
            effects: Effects::of(&add),
            by_target: !add.needs_one_thread() && add.addition(add.outputs()[0]).is_some(),
        })
    }

    /// One program over the targets, which clears their totals, and one over the synapses.
    pub fn programs(Summed { program: source, value, targets, total, range }: &Summed) -> [Program; 2] {
        let place = |program: &mut Program, index: Id| {
            let start = program.constant(range.start as f64);
            program.apply(Function::Add, &[index, start])
        };
        let mut clear = source.blank();
        let (element, zero) = (clear.element(), clear.constant(0.0));
        let index = place(&mut clear, element);
        clear.store(total, index, zero);

        let mut add = source.clone();
        let element = add.element();
        let target = add.load(targets, element);
        let index = place(&mut add, target);
        let old = add.load(total, index);
        let new = add.apply(Function::Add, &[old, *value]);
        add.store(total, index, new);
        [clear, add]
    }

    /// Whether threads can each take the synapses of some targets.
    pub fn splits_by_target(&self) -> bool {
        self.by_target
    }
}

impl Operation for Sum {
    fn run(&mut self, pool: &Pool) -> Result<Flow> {
        self.clear.run_range(self.span, pool)?;
        self.add.run_range(check_elements(self.targets.len())?, pool)?;
        Ok(Flow::Continue)
    }

    fn effects(&self) -> Effects {
        self.effects.clone()
    }
}
