//! Chooses the loop of a summed variable.

use super::Reason;
use crate::Result;
use crate::expr::{Function, Id, Node, Subscript};
use crate::ops::summed::{DenseSum, Form, Leaf, Linear, Scale, ShortSum, SlicedSum, Sum, SumByRows, Summand, Summed};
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
            let summand = Summand { sum: sum.clone(), leaves, linear };
            let sparse = Box::new(SlicedSum::new(summand.clone(), otherwise));
            match linear {
                Some(linear) if sum.targets.len().max(sum.range.len()) <= ShortSum::MOST_SYNAPSES => {
                    Box::new(ShortSum::new(summand, linear, sparse))
                }
                Some(linear) => Box::new(DenseSum::new(summand, linear, sparse)?),
                None => sparse,
            }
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
                    Subscript::Own(0) => Leaf::Own(array),
                    Subscript::Own(_) => return Err(INDEX),
                    Subscript::Listed(base, offset) => {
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

/// Whether a loop that needs no tape can take the sum.
pub fn is_linear(sum: &Summed) -> bool {
    leaves(sum).is_ok_and(|leaves| linear(sum, &leaves).is_some())
}

fn linear(Summed { program, value, .. }: &Summed, leaves: &[(Id, Leaf)]) -> Option<Linear> {
    let leaf = |id: Id| leaves.iter().position(|&(leaf, _)| leaf == id);
    let source = |id: Id| leaf(id).filter(|&leaf| matches!(leaves[leaf].1, Leaf::Through { .. }));
    let target = |id: Id| leaf(id).filter(|&leaf| matches!(leaves[leaf].1, Leaf::AtTarget { .. }));
    let is_weight = |id: Id| {
        let is_own = |id: Id| leaf(id).is_some_and(|leaf| matches!(leaves[leaf].1, Leaf::Own(_)));
        program.needed(&[id]).all(|(id, node)| !matches!(node, Node::Load { .. }) || is_own(id))
    };
    let factors = |id: Id| match program.node(id) {
        Node::Apply(Function::Mul, pair) => vec![(pair[0], pair[1]), (pair[1], pair[0])],
        _ => vec![],
    };
    // The ways to see a node as a weight, if any, times the rest.
    let weighted = |id: Id| {
        let products = factors(id).into_iter().filter(|&(weight, _)| is_weight(weight));
        products.map(|(weight, rest)| (Some(weight), rest)).chain([(None, id)])
    };
    let unweighted = |id: Id| match program.node(id) {
        Node::Apply(Function::Sub, pair) => match source(pair[0]) {
            Some(source) => Some((source, Some(target(pair[1])?), Form::SourceLessTarget)),
            None => Some((source(pair[1])?, Some(target(pair[0])?), Form::TargetLessSource)),
        },
        Node::Apply(..) => {
            factors(id).iter().find_map(|&(a, b)| Some((source(a)?, Some(target(b)?), Form::WeightLast)))
        }
        _ => Some((source(id)?, None, Form::SourceLessTarget)),
    };
    let term = |id: Id, scale: Scale| {
        let whole = weighted(id).find_map(|(weight, rest)| Some((weight, unweighted(rest)?)));
        let (weight, (source, target, form)) = whole.or_else(|| {
            factors(id).into_iter().find_map(|(first, last)| {
                weighted(first).find_map(|(weight, middle)| match source(middle) {
                    Some(source) => Some((weight, (source, Some(target(last)?), Form::TargetLast))),
                    None => Some((weight, (source(last)?, Some(target(middle)?), Form::SourceLast))),
                })
            })
        })?;
        Some(Linear { weight, source, target, form, scale })
    };
    term(*value, Scale::Times(1.0)).or_else(|| {
        let Node::Apply(function @ (Function::Mul | Function::Div), pair) = program.node(*value) else { return None };
        let constant = program.value(pair[1]).filter(|constant| constant.is_normal())?;
        term(pair[0], if *function == Function::Mul { Scale::Times(constant) } else { Scale::Over(constant) })
    })
}
