//! Chooses the loop of a summed variable.

use super::Reason;
use crate::Result;
use crate::expr::{Function, Id, Node, Place};
use crate::ops::summed::{Leaf, Linear, SlicedSum, Sum, SumByRows, Summand, Summed};
use crate::ops::{Note, Operation};
use crate::storage::Dtype;

pub fn choose(sum: &Summed, notes: &mut Vec<Note>) -> Result<Box<dyn Operation>> {
    let plain = Sum::new(sum)?;
    let otherwise: Box<dyn Operation> = match plain.splits_by_target() {
        true => Box::new(SumByRows::new(plain, sum.program.options().force_sharing)),
        false => Box::new(plain),
    };
    Ok(match leaves(sum) {
        Ok(leaves) => {
            let linear = linear(sum, &leaves);
            Box::new(SlicedSum::new(Summand { sum: sum.clone(), leaves, linear }, otherwise))
        }
        Err(why) => {
            notes.push(Note::declined(SlicedSum::PATH, why));
            otherwise
        }
    })
}

/// The loads of the value that differ among the synapses, if nothing else of it does.
fn leaves(Summed { program, value, targets, total, .. }: &Summed) -> Result<Vec<(Id, Leaf)>, Reason> {
    const TYPE: Reason = "the sum, or a variable or index that it reads, is not a float64";
    const INDEX: Reason = "it reads a variable through a further index";
    let uniform = program.uniform();
    let (mut leaves, mut wanted) = (Vec::new(), vec![false; value + 1]);
    wanted[*value] = true;
    for id in (0..=*value).rev() {
        match *program.node(id) {
            _ if !wanted[id] => {}
            Node::Random { .. } | Node::Call { .. } => return Err("it draws random numbers or calls a function"),
            Node::Element => return Err(INDEX),
            Node::Load { array, .. } if program.array(array).is(total) => return Err("it reads its own result"),
            Node::Load { array, index } if !uniform[id] => {
                let array =
                    Some(program.array(array).clone()).filter(|array| array.dtype() == Dtype::F64).ok_or(TYPE)?;
                let leaf = match program.place(index) {
                    Place::Own(0) => Leaf::Own(array),
                    Place::Own(_) => return Err(INDEX),
                    Place::Listed(base, offset) => {
                        let table = program.own_array(base).filter(|table| table.dtype() == Dtype::I32).ok_or(INDEX)?;
                        let offset = offset.try_into().map_err(|_| INDEX)?;
                        match table.is(targets) {
                            true => Leaf::AtTarget { array, offset },
                            false => Leaf::Through { array, table: table.clone(), offset },
                        }
                    }
                };
                leaves.push((id, leaf));
            }
            ref node => node.operands().iter().for_each(|&operand| wanted[operand] = true),
        }
    }
    if total.dtype() == Dtype::F64 { Ok(leaves) } else { Err(TYPE) }
}

/// The value as `[weight *] (source [- target])` or its negative, if it is that.
fn linear(Summed { program, value, .. }: &Summed, leaves: &[(Id, Leaf)]) -> Option<Linear> {
    let leaf = |id: Id| leaves.iter().position(|&(leaf, _)| leaf == id);
    let is_target = |leaf: usize| matches!(leaves[leaf].1, Leaf::AtTarget { .. });
    let products = match program.node(*value) {
        Node::Apply(Function::Mul, pair) => vec![(Some(pair[0]), pair[1]), (Some(pair[1]), pair[0])],
        _ => vec![(None, *value)],
    };
    products.into_iter().find_map(|(weight, rest)| {
        let (factor, weight) = match weight.map(|id| (program.value(id), leaf(id))) {
            None => (1.0, None),
            Some((Some(factor), _)) => (factor, None),
            Some((None, leaf)) => (1.0, Some(leaf.filter(|&leaf| matches!(leaves[leaf].1, Leaf::Own(_)))?)),
        };
        let (first, second) = match program.node(rest) {
            Node::Apply(Function::Sub, pair) => (leaf(pair[0])?, Some(leaf(pair[1])?)),
            _ => (leaf(rest)?, None),
        };
        let negated = is_target(first);
        let (source, target) = if negated { (second?, Some(first)) } else { (first, second) };
        (matches!(leaves[source].1, Leaf::Through { .. }) && target.is_none_or(is_target)).then_some(Linear {
            factor,
            weight,
            source,
            target,
            negated,
        })
    })
}
