//! From a graph to instructions, each with a register of its own.

use std::collections::HashMap;

use super::access::to_index;
use super::tape::{Contest, Instruction, Sampler, Scalar, Tape};
use super::{Addition, Distribution, Function, Id, Node, Output, Program, Subscript, Use, stages};
use crate::random::{Counts, Table};
use crate::simd::{Formula, Kind, Operand, Register};
use crate::storage::Dtype;
use crate::{Error, Result};

/// Also returns the uniform's number for each of `uniform_values`, which must be uniform.
pub fn compile(program: &Program, usage: Use, uniform_values: &[Id]) -> Result<(Tape, Vec<usize>)> {
    let used = |array| !program.indices_of(array).is_empty();
    if program.outputs.iter().any(|output| matches!(*output, Output::Append { array, .. } if used(array))) {
        return Err(Error::Value("a program may not load or store an array that it appends to".into()));
    }
    let mut compiler = Compiler {
        program,
        tape: Tape::default(),
        values: HashMap::new(),
        indices: HashMap::new(),
        spread: HashMap::new(),
    };
    let additions: Vec<_> = program.outputs.iter().map(|&output| compiler.scattered_addition(output)).collect();
    let (as_value, as_index) = compiler.demands(&additions, uniform_values);
    let uniform = program.uniform();
    for id in 0..program.nodes.len() {
        match (as_value[id], uniform[id]) {
            (true, true) => compiler.scalar(id)?,
            (true, false) => compiler.vector(id)?,
            _ => {}
        }
        if as_index[id] {
            compiler.index(id);
        }
    }
    compiler.cut(&additions);
    compiler.outputs(&additions);
    let numbers = uniform_values.iter().map(|&id| compiler.uniform(id)).collect();
    Ok((stages::finish(compiler.tape, program, usage), numbers))
}

struct Compiler<'a> {
    program: &'a Program,
    tape: Tape,
    /// For a call, its first result.
    values: HashMap<Id, Operand>,
    indices: HashMap<Id, Register>,
    spread: HashMap<Id, Register>,
}

impl Compiler<'_> {
    /// An addition at the element's own place is better left a plain store, which is vectorised.
    fn scattered_addition(&self, output: Output) -> Option<Addition> {
        self.program
            .addition(output)
            .filter(|addition| matches!(self.program.place(addition.index), Subscript::Listed(..)))
    }

    fn loads_as_index(&self, id: Id) -> bool {
        self.program.is_index(id) && matches!(self.program.nodes[id], Node::Load { .. })
    }

    /// For each node, whether it is needed as a value and whether as an index.
    fn demands(&self, additions: &[Option<Addition>], extra: &[Id]) -> (Vec<bool>, Vec<bool>) {
        let (program, uniform) = (self.program, self.program.uniform());
        let (mut as_value, mut as_index) = (vec![false; uniform.len()], vec![false; uniform.len()]);
        let want_place = |index: Id, as_index: &mut [bool]| {
            if let Subscript::Listed(base, _) = program.place(index) {
                as_index[base] = true;
            }
        };
        extra.iter().for_each(|&id| as_value[id] = true);
        for (output, addition) in program.outputs.iter().zip(additions) {
            let mut values = output.operands();
            if let Output::Store { .. } = output {
                want_place(values.remove(0), &mut as_index);
            }
            if let Some(addition) = addition {
                values = addition.guard.into_iter().chain([addition.amount]).collect();
            }
            values.iter().for_each(|&id| as_value[id] = true);
        }
        for (id, node) in program.nodes.iter().enumerate().rev() {
            as_value[id] |= as_index[id] && !self.loads_as_index(id);
            if let Node::Load { index, .. } = *node {
                as_value[index] |= as_value[id] && uniform[id];
                if as_index[id] && self.loads_as_index(id) || as_value[id] && !uniform[id] {
                    want_place(index, &mut as_index);
                }
            } else if as_value[id] {
                node.operands().iter().for_each(|&operand| as_value[operand] = true);
            }
        }
        (as_value, as_index)
    }

    fn register(&mut self, kind: Kind) -> Register {
        self.tape.layout.push((kind, 0));
        self.tape.layout.len() - 1
    }

    fn uniform(&self, id: Id) -> usize {
        let Operand::Same(number) = self.values[&id] else { unreachable!("a uniform node has uniform operands") };
        number
    }

    /// The node's value in a register, even if it is uniform.
    fn each(&mut self, id: Id) -> Register {
        match (self.values[&id], self.spread.get(&id)) {
            (Operand::Each(register), _) | (_, Some(&register)) => register,
            (Operand::Same(uniform), None) => {
                let out = self.register(self.program.kind(id));
                self.tape.instructions.push(Instruction::Spread { out, uniform });
                self.spread.insert(id, out);
                out
            }
        }
    }

    fn place(&self, index: Id) -> Subscript<Register> {
        match self.program.place(index) {
            Subscript::Own(offset) => Subscript::Own(offset),
            Subscript::Listed(base, offset) => Subscript::Listed(self.indices[&base], offset),
        }
    }

    fn sampler(&self, node: &Node) -> Result<Sampler> {
        let &Node::Random { distribution, ref parameters, stream, site, shared } = node else { unreachable!() };
        let constants: Option<Vec<_>> = parameters.iter().map(|&id| self.program.value(id)).collect();
        let table = match (distribution, constants.as_deref()) {
            (Distribution::Poisson, Some(&[mean])) => Table::new(Counts::poisson(mean)?),
            (Distribution::Binomial, Some(&[trials, p])) => Table::new(Counts::binomial(trials, p)?),
            _ => None,
        };
        Ok(Sampler { distribution, stream, site, shared, table })
    }

    fn scalar(&mut self, id: Id) -> Result<()> {
        let node = &self.program.nodes[id];
        let operands: Vec<_> = node.operands().iter().map(|&operand| self.uniform(operand)).collect();
        let (out, mut count) = (self.tape.uniforms.len(), 1);
        let scalar = match *node {
            Node::Constant(..) | Node::Element => None,
            Node::Load { array, index } => Some(match self.program.value(index).map(to_index) {
                Some(Ok(index)) if self.program.arrays[array].dtype() == Dtype::F64 => {
                    Scalar::Fixed { out, array, index: index as usize }
                }
                _ => Scalar::Load { out, array, index: operands[0] },
            }),
            Node::Apply(function, _) => {
                Some(Scalar::Apply { out, function, arguments: std::array::from_fn(|k| operands[k % operands.len()]) })
            }
            Node::Random { .. } => Some(Scalar::Random { out, sampler: self.sampler(node)?, parameters: operands }),
            Node::Call { function, .. } => {
                count = self.program.functions[function].results();
                Some(Scalar::Call { out, function, arguments: operands })
            }
            Node::Result { position, .. } => {
                self.values.insert(id, Operand::Same(operands[0] + position));
                return Ok(());
            }
        };
        self.tape.uniforms.resize(out + count, self.program.value(id).unwrap_or(0.0));
        self.tape.scalars.extend(scalar);
        self.values.insert(id, Operand::Same(out));
        Ok(())
    }

    fn vector(&mut self, id: Id) -> Result<()> {
        let node = &self.program.nodes[id];
        if let Node::Result { call, position } = *node {
            let first = self.each(call);
            self.values.insert(id, Operand::Each(first + position));
            return Ok(());
        }
        let out = self.register(self.program.kind(id));
        let instruction = match node {
            Node::Load { array, index } => {
                Instruction::Load { out, array: *array, place: self.place(*index), in_place: true }
            }
            Node::Apply(function, operands) => {
                let arguments = std::array::from_fn(|k| self.values[operands.get(k).unwrap_or(&operands[0])]);
                Instruction::Apply(Formula { function: *function, out, arguments })
            }
            Node::Random { parameters, .. } => {
                let sampler = self.sampler(node)?;
                let needed = if sampler.table.is_some() { &[][..] } else { parameters };
                Instruction::Random { out, parameters: needed.iter().map(|&id| self.each(id)).collect(), sampler }
            }
            Node::Call { function, arguments } => {
                let more = (1..self.program.functions[*function].results()).map(|_| self.register(Kind::Number));
                let outs = [out].into_iter().chain(more).collect();
                Instruction::Call {
                    outs,
                    function: *function,
                    arguments: arguments.iter().map(|&id| self.each(id)).collect(),
                }
            }
            _ => Instruction::Element { out },
        };
        self.tape.instructions.push(instruction);
        self.values.insert(id, Operand::Each(out));
        Ok(())
    }

    fn index(&mut self, id: Id) {
        let out = self.register(Kind::Index);
        let instruction = match self.program.nodes[id] {
            Node::Load { array, index } if self.loads_as_index(id) => {
                Instruction::Load { out, array, place: self.place(index), in_place: true }
            }
            _ => Instruction::ToIndex { out, from: self.each(id) },
        };
        self.tape.instructions.push(instruction);
        self.indices.insert(id, out);
    }

    /// Guards against elements of one block that depend on each other.
    fn cut(&mut self, additions: &[Option<Addition>]) {
        let program = self.program;
        let mut contests = Vec::new();
        for (array, _) in program.stores().filter(|&(array, _)| !additions.iter().flatten().any(|a| a.array == array)) {
            let used: Vec<_> = program.indices_of(array).into_iter().map(|index| self.place(index)).collect();
            let stored = program.stores().filter(|&(other, _)| other == array).map(|(_, index)| self.place(index));
            let is_loaded = program.loads().any(|(other, _)| other == array);
            // One store that nothing reads is made in order, so the last element wins by itself.
            let harmless = matches!(used[..], [Subscript::Own(_)]) || used.len() == 1 && !is_loaded;
            let contest = Contest { used, stored: stored.collect() };
            if !harmless && !contests.contains(&contest) {
                contests.push(contest);
            }
        }
        self.tape.cuts = !contests.is_empty();
        if self.tape.cuts {
            self.tape.instructions.push(Instruction::Cut(contests));
        }
    }

    fn amount(&mut self, addition: Addition) -> Register {
        let amount = self.each(addition.amount);
        if !addition.subtracts {
            return amount;
        }
        let out = self.register(Kind::Number);
        let negation = Formula { function: Function::Neg, out, arguments: [Operand::Each(amount); 3] };
        self.tape.instructions.push(Instruction::Apply(negation));
        out
    }

    fn outputs(&mut self, additions: &[Option<Addition>]) {
        let mut outputs = Vec::new();
        for (&output, &addition) in self.program.outputs.iter().zip(additions) {
            outputs.push(match (output, addition) {
                (_, Some(addition @ Addition { array, index, guard, .. })) => {
                    let (amount, guard) = (self.amount(addition), guard.map(|guard| self.each(guard)));
                    Instruction::Add { array, place: self.place(index), amount, guard }
                }
                (Output::Store { array, index, value }, _) => {
                    // Each store gets a register of its own for a uniform value, so that it can be the array itself.
                    self.spread.remove(&value);
                    Instruction::Store { array, place: self.place(index), value: self.each(value) }
                }
                (Output::Append { array, value }, _) => Instruction::Append { array, value: self.each(value) },
                (Output::Emit { condition }, _) => Instruction::Emit { condition: self.each(condition) },
            });
        }
        // What an output reads must not change under it through an earlier store.
        let read_late: Vec<_> = outputs.iter().flat_map(Instruction::reads).collect();
        for instruction in &mut self.tape.instructions {
            if let Instruction::Load { out, array, in_place, .. } = instruction {
                *in_place = !(read_late.contains(out) && self.program.stores().any(|(stored, _)| stored == *array));
            }
        }
        self.tape.instructions.extend(outputs);
    }
}
