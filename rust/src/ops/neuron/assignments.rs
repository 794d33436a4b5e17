//! The fast path for programs that give the neurons with an event the same values: most resets, the mark
//! of refractoriness, and spike monitors. For a few events a step, starting a tape costs more than the work.

use crate::events::Source;
use crate::expr::Kernel;
use crate::ops::{Effects, Flow, Note, Operation};
use crate::storage::{Appender, Binding, Element, Shared};
use crate::threads::Pool;
use crate::{Error, Result, with_element};

/// What is done with one value, for each neuron.
pub enum Assignment {
    Store(Binding),
    Add(Binding),
    AppendValue(Appender),
    /// Appends the element plus the value.
    AppendIndex(Appender),
}

pub struct Assignments {
    pub all: Vec<Assignment>,
    /// Watches the value of each.
    pub values: Kernel,
    pub spikes: Source,
    pub effects: Effects,
}

impl Assignment {
    #[inline(always)]
    fn act(&mut self, value: f64, elements: &[u32]) -> Result<()> {
        match self {
            Self::Store(binding) => with_element!(binding.array().dtype(), T => {
                let value = T::from_f64(value)?;
                update(binding, elements, |_| Ok(value))
            }),
            Self::Add(binding) => with_element!(binding.array().dtype(), T => {
                update(binding, elements, |old: &Shared<T>| T::from_f64(old.get().to_f64()? + value))
            }),
            Self::AppendValue(array) => {
                with_element!(array.array().dtype(), T => array.extend_with(elements.len(), |_| T::from_f64(value)))
            }
            Self::AppendIndex(array) => {
                array.extend_with(elements.len(), |k| i32::from_f64(f64::from(elements[k]) + value))
            }
        }
    }
}

#[inline(always)]
fn update<T: Element>(binding: &mut Binding, elements: &[u32], new: impl Fn(&Shared<T>) -> Result<T>) -> Result<()> {
    binding.array().touch();
    let cells = binding.refresh().cells::<T>();
    for &element in elements {
        let cell = cells.get(element as usize).ok_or_else(|| Error::out_of_range(element, cells.len()))?;
        cell.set(new(cell)?);
    }
    Ok(())
}

impl Assignments {
    pub const PATH: &str = "direct assignment";
}

impl Operation for Assignments {
    fn run(&mut self, _: &Pool) -> Result<Flow> {
        let neurons = self.spikes.read();
        if !neurons.is_empty() {
            self.values.begin(1)?;
            for (number, assignment) in self.all.iter_mut().enumerate() {
                assignment.act(self.values.uniform(number), neurons)?;
            }
        }
        Ok(Flow::Continue)
    }

    fn effects(&self) -> Effects {
        self.effects.clone()
    }

    fn explain(&self) -> Vec<Note> {
        vec![Note::applies(Self::PATH, "one value is set, added or recorded for all neurons that fired")]
    }
}
