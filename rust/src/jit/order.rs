//! Orders steps so that independent chains, such as the `exp` calls of a channel model, overlap.
//!
//! The processor reorders too, but only within about a hundred instructions.

use std::collections::VecDeque;

use super::form::{Operator, Step, Value};

/// How far ahead to look for a step whose operands are ready.
const WINDOW: usize = 400;
/// How many values may be alive before steps stop running ahead. It is more than the processor has
/// registers, since a spill costs less than waiting for a chain.
const MOST_ALIVE: usize = 44;

/// In quarter cycles, since up to four instructions start in each cycle.
fn latency(step: Step) -> usize {
    match step {
        Step::Binary(Operator::Div, ..) | Step::Sqrt(_) => 88,
        Step::Round(..) => 32,
        Step::Binary(Operator::And | Operator::Or | Operator::Xor, ..)
        | Step::Select(_)
        | Step::Combine(..)
        | Step::ShiftToExponent(_) => 4,
        _ => 16,
    }
}

/// The steps that compute something, with the outputs last.
pub fn order(steps: &[Step]) -> Vec<Value> {
    let operands: Vec<_> = steps.iter().map(Step::operands).collect();
    let mut uses = vec![0; steps.len()];
    operands.iter().flatten().for_each(|&operand| uses[operand] += 1);
    let is_output = |&value: &Value| steps[value].is_output();
    let mut waiting: VecDeque<_> =
        (0..steps.len()).filter(|value| !steps[*value].is_stored() && !is_output(value)).collect();
    let mut ready_at: Vec<_> = steps.iter().map(|step| if step.is_stored() { 0 } else { usize::MAX }).collect();
    let (mut ordered, mut now, mut live) = (Vec::new(), 0, 0);
    while !waiting.is_empty() {
        let start = |value: Value| operands[value].iter().map(|&operand| ready_at[operand]).fold(now, usize::max);
        let frees = |value: Value| operands[value].iter().any(|&used| uses[used] == 1 && !steps[used].is_stored());
        // Running ahead takes room. When that is scarce, only steps that give one back may.
        let allowed = |&position: &usize| position == 0 || live < MOST_ALIVE || frees(waiting[position]);
        let candidates = (0..waiting.len().min(WINDOW)).filter(allowed);
        let position = candidates.min_by_key(|&position| start(waiting[position])).unwrap_or(0);
        let Some(value) = waiting.remove(position) else { break };
        now = start(value) + 1;
        ready_at[value] = now - 1 + latency(steps[value]);
        live += 1;
        for &operand in &operands[value] {
            uses[operand] -= 1;
            live -= usize::from(uses[operand] == 0 && !steps[operand].is_stored());
        }
        ordered.push(value);
    }
    ordered.extend((0..steps.len()).filter(is_output));
    ordered
}
