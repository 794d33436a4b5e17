//! Which vector register holds each value of a loop, and which values have gone to memory.

use super::backend::{FIRST_SPILL, SLOT};
use super::form::{Step, Value};

pub struct Allocation<'a> {
    pub steps: &'a [Step],
    /// For each value the positions of its later uses, the next one last.
    uses: Vec<Vec<usize>>,
    holders: Vec<Option<Value>>,
    /// The registers that the present step needs.
    pinned: u32,
    /// The registers that hold one value through the whole loop.
    reserved: u32,
    spilled: Vec<Option<usize>>,
    pub spills: usize,
}

impl<'a> Allocation<'a> {
    pub fn new(steps: &'a [Step], order: &[Value], registers: usize) -> Self {
        let mut uses = vec![Vec::new(); steps.len()];
        for (position, &value) in order.iter().enumerate().rev() {
            steps[value].operands().into_iter().for_each(|operand| uses[operand].push(position));
        }
        let (holders, spilled) = (vec![None; registers], vec![None; steps.len()]);
        Self { steps, uses, holders, pinned: 0, reserved: 0, spilled, spills: FIRST_SPILL }
    }

    /// The uniform values to load before the loop, as far as registers are to spare.
    pub fn worth_hoisting(&self, order: &[Value]) -> Vec<Value> {
        let (mut live, mut peak) = (0, 0);
        for (position, &value) in order.iter().enumerate() {
            let mut ending = self.steps[value].operands();
            ending.retain(|&operand| !self.steps[operand].is_stored() && self.uses[operand][0] == position);
            ending.sort_unstable();
            ending.dedup();
            live = live + 1 - ending.len() - usize::from(self.steps[value].is_output());
            peak = peak.max(live);
        }
        let fixed = |&value: &Value| {
            matches!(self.steps[value], Step::Uniform(_) | Step::Constant(_)) && !self.uses[value].is_empty()
        };
        let mut fixed: Vec<_> = (0..self.steps.len()).filter(fixed).collect();
        fixed.sort_by_key(|&value| std::cmp::Reverse(self.uses[value].len()));
        // A step needs up to five registers for operands that are in memory, and for its result.
        fixed.truncate(self.holders.len().saturating_sub(peak + 5));
        fixed
    }

    /// The register keeps its value through the whole loop.
    pub fn reserve(&mut self, register: u8) {
        self.reserved |= 1 << register;
    }

    /// Comes before the instructions of the step that stands at `position` in the order.
    pub fn begin(&mut self, position: usize, value: Value) {
        self.pinned = self.reserved;
        for operand in self.steps[value].operands() {
            self.uses[operand].pop_if(|&mut next| next == position);
            if let Some(register) = self.holder(operand) {
                self.pinned |= 1 << register;
            }
        }
    }

    pub fn hold(&mut self, register: u8, value: Value) {
        self.holders[register as usize] = Some(value);
    }

    pub fn holder(&self, value: Value) -> Option<u8> {
        self.holders.iter().position(|&held| held == Some(value)).map(|register| register as u8)
    }

    pub fn next_use(&self, value: Value) -> Option<usize> {
        self.uses[value].last().copied()
    }

    /// Where the value lies in spill memory, in bytes.
    pub fn spilled(&self, value: Value) -> Option<usize> {
        self.spilled[value]
    }

    /// Whether the present step may overwrite the value's register.
    pub fn dies_here(&self, value: Value) -> bool {
        self.uses[value].is_empty() && self.holder(value).is_some_and(|register| self.reserved >> register & 1 == 0)
    }

    /// A register for the present step, and the place in spill memory to which its content must first go, if any.
    /// It gives up what is cheapest to get back, and of that what is needed last.
    pub fn vacate(&mut self) -> (u8, Option<usize>) {
        let cheapness = |register: usize| match self.holders[register].map(|value| (value, self.next_use(value))) {
            Some((value, Some(next))) => (u8::from(self.steps[value].is_stored()), next),
            _ => (2, 0),
        };
        let free = (0..self.holders.len()).rev().filter(|register| self.pinned >> register & 1 == 0);
        let register = free.max_by_key(|&register| cheapness(register)).expect("a step pins only a few registers");
        self.pinned |= 1 << register;
        let lost = self.holders[register].take().filter(|&value| {
            !self.uses[value].is_empty() && !self.steps[value].is_stored() && self.spilled[value].is_none()
        });
        let place = lost.map(|value| {
            self.spills += 1;
            *self.spilled[value].insert((self.spills - 1) * SLOT)
        });
        (register as u8, place)
    }
}
