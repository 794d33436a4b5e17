//! The events of some compartments of some cells, as those of a group of their own.

use crate::events::{Events, Source};
use crate::ops::{Effects, Flow, Operation};
use crate::threads::Pool;
use crate::{Error, Result};

/// Replaces the events of a part with those of its members, numbered by their positions among them.
pub struct Relay {
    whole: Source,
    members: Vec<u32>,
    part: Events,
    found: Vec<u32>,
}

impl Relay {
    pub fn new(whole: Source, members: Vec<u32>, part: Events) -> Result<Self> {
        if members.len() != part.size() || !members.is_sorted_by(|a, b| a < b) {
            return Err(Error::Value("a relay needs a rising list with a member for each element of its part".into()));
        }
        Ok(Self { whole, members, part, found: Vec::new() })
    }
}

impl Operation for Relay {
    fn run(&mut self, _pool: &Pool) -> Result<Flow> {
        let positions = self.whole.read().iter().filter_map(|event| self.members.binary_search(event).ok());
        self.found.clear();
        self.found.extend(positions.map(|position| position as u32));
        self.part.set(&self.found)?;
        Ok(Flow::Continue)
    }

    fn effects(&self) -> Effects {
        Effects::default().hearing(self.whole.events()).emitting(&self.part)
    }
}
