//! Chooses direct addition, for pathways that only add to their targets: `x_post += w`, `x_post -= 2*mV`.

use super::Reason;
use crate::Result;
use crate::delay::Arrangement;
use crate::expr::{Function, Id, Kernel, Node, Output, Program, Use};
use crate::ops::Note;
use crate::ops::synapse::{Adder, Delivery, Increment, Increments, Statements};
use crate::storage::{Array, Dtype};

/// Fewer synapses take too little memory to be worth unpacking whenever someone reads them.
const LEAST_PACKED: usize = 1 << 16;

/// `destination += weight * factor` where `open`. The arrays of the target come with the offset of its subgroup.
pub struct Part {
    pub destination: (Array, usize),
    pub open: Option<(Array, usize)>,
    weight: Option<Array>,
    factor: Option<Id>,
    pub subtracts: bool,
}

pub fn choose(
    program: &Program,
    targets: &Array,
    otherwise: Statements,
    notes: &mut Vec<Note>,
) -> Result<Box<dyn Delivery>> {
    Ok(match adder(program, targets)? {
        Ok(adder) => Box::new(Increments::new(adder, otherwise)),
        Err(why) => {
            notes.push(Note::declined(Increments::PATH, why));
            Box::new(otherwise)
        }
    })
}

/// The freest arrangement of a pathway's synapses that keeps the results of its program.
pub fn arrangement(program: &Program, targets: &Array) -> Arrangement {
    let options = program.options();
    if options.general || !Statements::acts_by_target(program, targets) {
        Arrangement::ByIndex
    } else if !fit(program, targets) {
        Arrangement::Free
    } else if targets.len() >= LEAST_PACKED || options.force_sharing {
        Arrangement::Packed
    } else {
        Arrangement::ByTarget
    }
}

pub(super) fn adder(program: &Program, targets: &Array) -> Result<Result<Adder, Reason>> {
    let parts = match parts(program, targets) {
        Ok(parts) => parts,
        Err(why) => return Ok(Err(why)),
    };
    let factors = factors(program, &parts)?;
    let all = parts.into_iter().map(|part| Increment::new(part.destination, part.open, part.weight, part.subtracts));
    Ok(Ok(Adder::new(all.collect(), factors)))
}

pub fn parts(program: &Program, targets: &Array) -> Result<Vec<Part>, Reason> {
    let uniform = program.uniform();
    program.outputs().iter().map(|&output| part(program, output, targets, &uniform)).collect()
}

/// A kernel that watches the factor of each part.
pub fn factors(program: &Program, parts: &[Part]) -> Result<Kernel> {
    let mut scalars = program.blank();
    let copy = |part: &Part| match part.factor {
        Some(id) => scalars.adopt_all(program, &[id], |_, _, _| None)[0],
        None => scalars.constant(1.0),
    };
    let factors: Vec<_> = parts.iter().map(copy).collect();
    Kernel::watching(&scalars, Use::Once { elements: 0 }, &factors)
}

pub fn fit(program: &Program, targets: &Array) -> bool {
    parts(program, targets).is_ok()
}

fn part(program: &Program, output: Output, targets: &Array, uniform: &[bool]) -> Result<Part, Reason> {
    const MORE: Reason = "it does more than add to float64 variables of the neuron that receives the spike";
    const AMOUNT: Reason = "what it adds is more than one float64 weight times a factor for all synapses";
    let addition = program.addition(output).ok_or(MORE)?;
    let at_target = |array: usize, index: Id| {
        let offset = usize::try_from(program.offset_from(targets, index)?).ok()?;
        Some((program.array(array).clone(), offset))
    };
    let destination = at_target(addition.array, addition.index).ok_or(MORE)?;
    let open = match addition.guard.map(|guard| program.node(guard)) {
        None => None,
        Some(&Node::Load { array, index }) if !program.writes(program.array(array)) => {
            Some(at_target(array, index).ok_or(MORE)?)
        }
        Some(_) => return Err(MORE),
    };
    let (weight, factor) = match program.node(addition.amount) {
        _ if uniform[addition.amount] => (None, Some(addition.amount)),
        Node::Apply(Function::Mul, pair) if uniform[pair[1]] => (Some(pair[0]), Some(pair[1])),
        Node::Apply(Function::Mul, pair) if uniform[pair[0]] => (Some(pair[1]), Some(pair[0])),
        _ => (Some(addition.amount), None),
    };
    let fits = |array: &&Array| array.dtype() == Dtype::F64 && !program.writes(array);
    let weight = weight.map(|id| program.own_array(id).filter(fits).cloned().ok_or(AMOUNT)).transpose()?;
    Ok(Part { destination, open, weight, factor, subtracts: addition.subtracts })
}
