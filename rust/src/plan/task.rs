//! What is to happen in a slot, and the quickest operation that does it by itself.

use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex};

use super::{assignments, increments, recording, sums};
use crate::expr::Program;
use crate::ops::neuron::{Refractory, RefractoryQueue};
use crate::ops::summed::{Sum, Summed};
use crate::ops::synapse::{AtSource, Delivery, Pathway, Projection, Statements};
use crate::ops::{Compute, Effects, Note, Operation, Over};
use crate::storage::lock;
use crate::{Error, Result};

/// What Python asks for, with nothing said about how.
#[derive(Clone)]
pub enum Description {
    Compute {
        program: Program,
        over: Over,
    },
    /// The program runs on each synapse that a spike reaches.
    Pathway {
        program: Program,
        projection: Projection,
        /// Runs before it, once on each neuron whose spike arrives. Only the planner makes one.
        at_source: Option<Arc<Program>>,
    },
    Sum(Summed),
    Refractory(Refractory),
}

impl Description {
    fn is_general(&self) -> bool {
        match self {
            Self::Compute { program, .. } | Self::Pathway { program, .. } | Self::Sum(Summed { program, .. }) => {
                program.options().general
            }
            Self::Refractory(refractory) => refractory.options.general,
        }
    }

    /// The general path.
    fn plain(&self) -> Result<Box<dyn Operation>> {
        Ok(match self {
            Self::Compute { program, over } => Box::new(Compute::new(program.clone(), over.clone())?),
            Self::Pathway { program, projection, at_source } => {
                pathway(projection, at_source, Box::new(Statements::new(program, projection.wiring())?))?
            }
            Self::Sum(sum) => Box::new(Sum::new(sum)?),
            Self::Refractory(refractory) => Box::new(refractory.for_all()?),
        })
    }

    /// A special loop if one fits. `notes` takes the reasons against those that do not.
    fn quickest(&self, notes: &mut Vec<Note>) -> Result<Box<dyn Operation>> {
        Ok(match self {
            Self::Compute { program, over: Over::Events(spikes) } => match assignments::choose(program, spikes, notes)?
            {
                Some(assignments) => Box::new(assignments),
                None => self.plain()?,
            },
            Self::Compute { program, over } => match recording::choose(program, over, notes)? {
                Some(recorder) => Box::new(recorder),
                None => self.plain()?,
            },
            Self::Pathway { program, projection, at_source: Some(first) } if program.outputs().is_empty() => {
                Box::new(Pathway::new(projection.clone(), Box::new(AtSource::new(first, None)?)))
            }
            Self::Pathway { program, projection, at_source } => {
                pathway(projection, at_source, delivery(program, projection, notes)?)?
            }
            Self::Sum(sum) => sums::choose(sum, notes)?,
            Self::Refractory(refractory) => Box::new(RefractoryQueue::new(refractory)?),
        })
    }
}

fn pathway(
    projection: &Projection,
    at_source: &Option<Arc<Program>>,
    then: Box<dyn Delivery>,
) -> Result<Box<dyn Operation>> {
    let delivery = match at_source {
        Some(first) => Box::new(AtSource::new(first, Some(then))?),
        None => then,
    };
    Ok(Box::new(Pathway::new(projection.clone(), delivery)))
}

pub(super) fn delivery(program: &Program, projection: &Projection, notes: &mut Vec<Note>) -> Result<Box<dyn Delivery>> {
    let wiring = projection.wiring();
    increments::choose(program, &wiring.targets, Statements::new(program, wiring)?.with_routed_targets(wiring), notes)
}

/// An operation that outlives plans, with its machine code and its tables. Clones share it.
#[derive(Clone)]
pub struct Task(Arc<Inner>);

struct Inner {
    description: Option<Description>,
    effects: Effects,
    notes: Vec<Note>,
    /// Empty while a run has it.
    operation: Mutex<Option<Box<dyn Operation>>>,
}

impl Task {
    pub fn described(description: Description) -> Result<Self> {
        let mut notes = Vec::new();
        let operation = if description.is_general() { description.plain() } else { description.quickest(&mut notes) }?;
        Ok(Self::new(Some(description), operation, notes))
    }

    /// An operation that has only one way to run. Passes know only its effects.
    pub fn fixed(operation: impl Operation + 'static) -> Self {
        Self::new(None, Box::new(operation), Vec::new())
    }

    pub(super) fn new(description: Option<Description>, operation: Box<dyn Operation>, notes: Vec<Note>) -> Self {
        let effects = operation.effects();
        Self(Arc::new(Inner { description, effects, notes, operation: Mutex::new(Some(operation)) }))
    }

    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub fn description(&self) -> Option<&Description> {
        self.0.description.as_ref()
    }

    pub fn effects(&self) -> &Effects {
        &self.0.effects
    }

    pub fn notes(&self) -> &[Note] {
        &self.0.notes
    }

    /// Reads what is read only when a run starts: the synapses and the delays of a pathway.
    pub fn begin_run(&self) -> Result<()> {
        match self.description() {
            Some(Description::Pathway { projection, .. }) => projection.reroute(),
            _ => Ok(()),
        }
    }

    /// The synapses that `begin_run` will sort.
    pub fn unsorted(&self) -> usize {
        match self.description() {
            Some(Description::Pathway { projection, .. }) => projection.unsorted(),
            _ => 0,
        }
    }

    pub fn lease(&self) -> Result<Lease> {
        let operation = lock(&self.0.operation).take().ok_or(Error::Busy("an operation"))?;
        Ok(Lease { operation: Some(operation), task: self.clone() })
    }
}

/// A task's operation, for one run at a time.
pub struct Lease {
    operation: Option<Box<dyn Operation>>,
    task: Task,
}

impl Deref for Lease {
    type Target = dyn Operation;

    fn deref(&self) -> &Self::Target {
        self.operation.as_deref().expect("only `drop` gives it back")
    }
}

impl DerefMut for Lease {
    #[inline]
    fn deref_mut(&mut self) -> &mut Self::Target {
        self.operation.as_deref_mut().expect("only `drop` gives it back")
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        *lock(&self.task.0.operation) = self.operation.take();
    }
}
