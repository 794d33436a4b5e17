//! The fast path for programs that give the neurons with an event the same values: most resets, the mark
//! of refractoriness, and spike monitors. For a few events a step, starting a tape costs more than the work.

use crate::expr::{Function, Id, Kernel, Node, Output, Place, Program, Use};
use crate::storage::{Array, Binding, Dtype, Element, Shared};
use crate::{Error, Result, with_element};

/// The values are those of the kernel that computes the uniforms, one for each action.
enum Action {
    Store(Binding),
    Add(Binding),
    AppendValue(Array),
    /// Appends the element plus the value.
    AppendIndex(Array),
}

pub struct Assignments {
    actions: Vec<Action>,
    values: Kernel,
}

impl Action {
    /// The output as an action, with the node of its value.
    fn of(program: &mut Program, output: Output, uniform: &[bool]) -> Option<(Self, Id)> {
        Some(match output {
            Output::Store { array, index, value } if program.place(index) == Place::Own(0) => {
                let binding = Binding::new(program.array(array).clone());
                let is_old = |id: Id| *program.node(id) == Node::Load { array, index };
                match program.node(value) {
                    _ if program.stores().filter(|&(other, _)| other == array).count() > 1 => return None,
                    _ if uniform[value] => (Self::Store(binding), value),
                    Node::Apply(Function::Add, terms) => {
                        let old = terms.iter().position(|&term| is_old(term))?;
                        (Self::Add(binding), Some(terms[1 - old]).filter(|&amount| uniform[amount])?)
                    }
                    _ => return None,
                }
            }
            Output::Append { array, value } if uniform[value] => {
                (Self::AppendValue(program.array(array).clone()), value)
            }
            Output::Append { array, value } if program.array(array).dtype() == Dtype::I32 => {
                let Place::Own(offset) = program.place(value) else { return None };
                (Self::AppendIndex(program.array(array).clone()), program.constant(offset as f64))
            }
            _ => return None,
        })
    }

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
                with_element!(array.dtype(), T => array.extend_with(elements.len(), |_| T::from_f64(value)))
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
    /// `None` if the program does anything else.
    pub fn of(program: &Program) -> Result<Option<Self>> {
        let (uniform, mut extended) = (program.uniform(), program.clone());
        let each = program.outputs().iter().map(|&output| Action::of(&mut extended, output, &uniform));
        let Some(found) = each.collect::<Option<Vec<_>>>().filter(|_| !program.options().general) else {
            return Ok(None);
        };
        let (actions, values): (Vec<_>, Vec<_>) = found.into_iter().unzip();
        let mut scalars = program.blank();
        let values = scalars.adopt_all(&extended, &values, |_, _, _| None);
        Ok(Some(Self { actions, values: Kernel::watching(&scalars, Use::Once { elements: 0 }, &values)? }))
    }

    /// No element may come twice.
    pub fn run(&mut self, elements: &[u32]) -> Result<()> {
        if elements.is_empty() {
            return Ok(());
        }
        self.values.begin(1)?;
        let mut actions = self.actions.iter_mut().enumerate();
        actions.try_for_each(|(number, action)| action.act(self.values.uniform(number), elements))
    }
}
