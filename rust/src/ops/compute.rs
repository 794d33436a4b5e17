//! Running a program over elements: state updates, thresholds, resets and monitors are all this.

use super::{Effects, Flow, Operation, Trigger, Via};
use crate::events::Source;
use crate::expr::{Kernel, Program, Use};
use crate::limits::check_elements;
use crate::storage::Array;
use crate::threads::Pool;
use crate::{Error, Result};

/// The elements that a program runs over.
#[derive(Clone)]
pub enum Over {
    Range(usize),
    /// As many as the array has at the time.
    Length(Array),
    List(Vec<u32>),
    Events(Source),
}

impl Over {
    /// Those of a program over these elements.
    pub fn effects(&self, program: &Program) -> Effects {
        match self {
            Self::Range(_) | Self::List(_) => Effects::of(program),
            Self::Length(array) => Effects::of(program).reading(array, Via::Own),
            Self::Events(source) => Effects::of(program).only_if(Trigger::Events(source.events().clone())),
        }
    }
}

pub struct Compute {
    over: Over,
    kernel: Kernel,
    effects: Effects,
}

impl Compute {
    /// For every step of a run.
    pub fn new(program: Program, over: Over) -> Result<Self> {
        Self::for_use(program, over, |elements| Use::EachStep { elements })
    }

    /// For a single execution, which may not be worth compiling.
    pub fn run_once(program: Program, over: Over, pool: &Pool) -> Result<()> {
        Self::for_use(program, over, |elements| Use::Once { elements })?.run(pool).map(|_| ())
    }

    fn for_use(program: Program, over: Over, usage: fn(usize) -> Use) -> Result<Self> {
        let elements = match &over {
            Over::Range(len) => check_elements(*len)?,
            Over::Length(array) => array.len().max(64),
            Over::List(list) => list.len(),
            Over::Events(source) => source.size(),
        };
        if program.events().is_some_and(|events| !matches!(over, Over::Range(len) if len <= events.size())) {
            return Err(Error::Value("a program that emits events must run over a range within their group".into()));
        }
        let usage = usage(elements);
        let effects = if let Use::Once { .. } = usage { Effects::anything() } else { over.effects(&program) };
        Ok(Self { kernel: Kernel::new(&program, usage)?, effects, over })
    }
}

impl Operation for Compute {
    fn run(&mut self, pool: &Pool) -> Result<Flow> {
        match &mut self.over {
            Over::Range(len) => self.kernel.run_range(*len, pool)?,
            Over::Length(array) => self.kernel.run_range(check_elements(array.len())?, pool)?,
            Over::List(list) => self.kernel.run_list(list)?,
            Over::Events(source) => self.kernel.run_list(source.read())?,
        }
        Ok(Flow::Continue)
    }

    fn effects(&self) -> Effects {
        self.effects.clone()
    }
}
