//! Hoisting: what a sum or a synapse's equation computes from one neuron alone, such as `tanh(x_pre)`, is computed
//! once for each neuron.

use super::ends::{End, contains};
use super::sums::is_linear;
use super::{Description, Entry, Plan, Task, Terms};
use crate::Result;
use crate::expr::{Function, Id, Node, Program};
use crate::ops::summed::Summed;
use crate::ops::{Note, Over, Via};

const PATH: &str = "hoisting";
/// What each hoisted part costs a synapse, in the unit of `work`.
pub const LOAD_THROUGH_INDEX: usize = 8;

pub fn apply(plan: &mut Plan, terms: &Terms) -> Result<()> {
    for position in (0..plan.entries.len()).rev() {
        let mut tables = Vec::new();
        for access in plan.entries[position].task.effects().accesses() {
            match &access.via {
                Via::Table(table) if !contains(&tables, table) => tables.push(table.clone()),
                _ => {}
            }
        }
        let mut position = position;
        for table in tables {
            let task = plan.entries[position].task.clone();
            let (program, values) = match task.description().filter(|_| !task.effects().is_anything()) {
                Some(Description::Compute { program, over: Over::Range(len) }) if *len == table.len() => {
                    (program, vec![])
                }
                Some(Description::Sum(sum))
                    if sum.targets.len() == table.len() && !(reads_its_total(sum) || is_linear(sum)) =>
                {
                    (&sum.program, vec![sum.value])
                }
                _ => break,
            };
            let Some(end) = End::of(&table, plan).filter(|end| end.saves_work() || terms.options.force_sharing) else {
                continue;
            };
            let parts =
                end.parts(program, &[values.clone(), program.roots()].concat(), &end.decides(program, |_| false));
            if work(program, &parts) <= LOAD_THROUGH_INDEX * parts.len() {
                continue;
            }
            let split = end.split(program, &values, &[])?;
            let rest = match task.description() {
                Some(Description::Sum(sum)) => {
                    Description::Sum(Summed { program: split.rest, value: split.values[0], ..sum.clone() })
                }
                _ => Description::Compute { program: split.rest, over: Over::Range(table.len()) },
            };
            let first = Description::Compute { program: split.at_neurons, over: Over::Range(end.neurons) };
            let Entry { origin, ticker, .. } = plan.entries[position];
            plan.entries[position].task = Task::described(rest)?;
            plan.entries.insert(position, Entry::new(Task::described(first)?, origin, ticker));
            plan.note(position, Note::applies(PATH, "what depends on one neuron alone is computed once for each"));
            plan.premises.push(end.premise());
            position += 1;
        }
    }
    Ok(())
}

fn reads_its_total(Summed { program, value, total, .. }: &Summed) -> bool {
    program
        .needed(&[*value])
        .any(|(_, node)| matches!(*node, Node::Load { array, .. } if program.array(array).is(total)))
}

/// A rough cost of computing some nodes for one element, in cheap operations.
pub fn work(program: &Program, roots: &[Id]) -> usize {
    use Function::*;
    let uniform = program.uniform();
    let cost = |(id, node): (Id, &Node)| match node {
        _ if uniform[id] => 0,
        Node::Load { .. } if program.own_array(id).is_none() => LOAD_THROUGH_INDEX,
        Node::Apply(Add | Sub | Mul | MulAdd | MulSub | NegMulAdd | Neg | Abs | Min | Max | Select | Flush, _) => 1,
        Node::Apply(Lt | Le | Eq | Ne | And | Or | Not, _) => 1,
        Node::Apply(..) => 8,
        _ => 0,
    };
    program.needed(roots).map(cost).sum()
}
