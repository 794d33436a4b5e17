//! Running a program over elements: state updates, thresholds, resets and monitors are all this.

use super::assign::Assignments;
use super::{Flow, Operation};
use crate::events::{Events, Source};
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

pub struct Compute {
    program: Program,
    over: Over,
    kernel: Kernel,
    assignments: Option<Assignments>,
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
        let kernel = Kernel::new(&program, usage(elements))?;
        let assignments = if let Over::Events(_) = over { Assignments::of(&program)? } else { None };
        Ok(Self { kernel, assignments, program, over })
    }

    /// One pass that does this and then `next`, if there is one with the same result.
    pub fn then(&self, next: &Self) -> Option<Self> {
        match (&self.over, &next.over) {
            (Over::Range(len), Over::Range(other)) if len == other && !self.program.options().general => {
                Self::new(self.program.then(&next.program)?, Over::Range(*len)).ok()
            }
            _ => None,
        }
    }

    pub fn emits(&self, events: &Events) -> bool {
        self.program.events().is_some_and(|ours| ours.is(events))
    }

    pub fn is_over_range(&self) -> bool {
        matches!(self.over, Over::Range(_))
    }
}

impl Operation for Compute {
    fn run(&mut self, pool: &Pool) -> Result<Flow> {
        match &mut self.over {
            Over::Range(len) => self.kernel.run_range(*len, pool)?,
            Over::Length(array) => self.kernel.run_range(check_elements(array.len())?, pool)?,
            Over::List(list) => self.kernel.run_list(list)?,

            Over::Events(source) => match &mut self.assignments {
                Some(assignments) => assignments.run(source.read())?,
                None => self.kernel.run_list(source.read())?,
            },
        }
        Ok(Flow::Continue)
    }

    fn commutes_with(&self, program: &Program) -> bool {
        self.program.commutes_with(program)
    }

    fn lets_pass(&self, later: &Self) -> bool {
        let ours = match &self.over {
            Over::Events(source) => Some(source.events()),
            Over::Length(_) => return false,
            _ => self.program.events(),
        };
        !ours.is_some_and(|ours| later.emits(ours)) && self.program.commutes_with(&later.program)
    }

    fn trigger(&self) -> Option<Events> {
        if let Over::Events(source) = &self.over { Some(source.events().clone()) } else { None }
    }

    fn as_compute(&self) -> Option<&Compute> {
        Some(self)
    }
}
