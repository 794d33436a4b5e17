//! One thread's part in running a tape.

use std::ops::Range;

use super::access::{self, Access};
use super::conflicts::Conflicts;
use super::kernel::Context;
use super::tape::Instruction;
use super::{Elements, Function, Subscript};
use crate::Result;
use crate::simd::{Kind, Registers, Stretch, find_stretches, positions};
use crate::storage::{check_exact, reserve};

/// Long enough for the processor to see that it is read in order.
const SWEEP: usize = 4096;
/// The loads of this many elements overlap by themselves.
const FEW: usize = 8;

/// On cache lines of its own, since each thread writes to one.
#[derive(Default)]
#[repr(align(128))]
pub struct Interpreter {
    registers: Option<Registers>,
    conflicts: Conflicts,
    backwards: bool,
    /// The first element and the layout of the last block, if its loads only pointed registers at
    /// arrays. The same block can then skip them in the next step.
    primed: Option<(usize, u64)>,
    /// Whether that block's compiled code also made all its outputs.
    native_only: bool,
    results: Vec<f64>,
    /// Those of the present block, if it is a list that `Kernel::expect_stretches` promised.
    stretches: Vec<Stretch>,
    /// The elements that met the program's condition, until the caller takes them.
    pub emitted: Vec<u32>,
    /// For the caller to collect elements in.
    pub list: Vec<u32>,
    /// Empty, or for each element of the next execution its value in the array that `Kernel::know` named.
    pub known: Vec<i32>,
}

impl Interpreter {
    /// Runs the tape for a range. If the order is free, every other sweep of a long range takes its
    /// stretches from the end, and so begins with what the last one left in the cache.
    #[inline(always)]
    pub(super) fn sweep(&mut self, context: &Context, range: Range<usize>, any_order: bool) -> Result<()> {
        if self.repeat(context, &range) { Ok(()) } else { self.sweep_in_blocks(context, range, any_order) }
    }

    /// Runs a range that was the last block, if compiled code did all of its work. Returns false otherwise.
    #[inline(always)]
    fn repeat(&mut self, context: &Context, range: &Range<usize>) -> bool {
        let (Some(registers), Some(Instruction::Native { code, .. })) =
            (&mut self.registers, context.tape.instructions.get(context.tape.first_work))
        else {
            return false;
        };
        if !(self.native_only
            && self.primed == Some((range.start, context.layout))
            && registers.can_repeat(range.len()))
        {
            return false;
        }
        code.run(registers, &context.uniforms);
        if registers.listed > 0 {
            self.emitted.extend(registers.listed().map(|lane| (range.start + lane) as u32));
        }
        true
    }

    fn sweep_in_blocks(&mut self, context: &Context, range: Range<usize>, any_order: bool) -> Result<()> {
        self.backwards = !self.backwards && any_order && range.len() > 4 * SWEEP;
        if !self.backwards {
            return if range.is_empty() { Ok(()) } else { self.execute(context, Elements::range(range)) };
        }
        for start in range.clone().step_by(SWEEP).rev() {
            let before = self.emitted.len();
            let outcome = self.execute(context, Elements::range(start..range.end.min(start + SWEEP)));
            self.emitted[before..].reverse();
            outcome.inspect_err(|_| self.emitted.clear())?;
        }
        self.emitted.reverse();
        Ok(())
    }

    /// Runs the tape for elements of which none comes twice.
    pub(super) fn execute(&mut self, context: &Context, elements: Elements) -> Result<()> {
        let (tape, count) = (&context.tape, elements.len());
        let usual = if matches!(elements, Elements::Range { .. }) { tape.range_block } else { tape.list_block };
        let block = if context.in_one_block { count } else { usual.min(count) };
        if self.registers.as_ref().is_none_or(|registers| registers.capacity() < block) {
            let capacity = if block < usual { block.next_power_of_two() } else { block };
            (self.registers, self.primed) = (Some(Registers::new(&tape.layout, capacity, tape.spills)?), None);
        }
        let whole_vectors = matches!(elements, Elements::Range { .. }) && !context.in_one_block;
        let strewn = match elements {
            Elements::List(list) if !context.has_stretches && count > FEW => list,
            _ => &[],
        };
        let (mut done, mut reach, mut fetched) = (0, block, strewn.len().min(block));
        if fetched > 0 {
            context.prefetch(&strewn[..fetched]);
        }
        while done < count {
            let mut len = reach.min(count - done);
            let has_tail = len & (tape.lanes - 1) != 0 && len > 4 * tape.lanes;
            if whole_vectors && has_tail && !context.is_padded_at(elements.at(done) + len) {
                len &= !(tape.lanes - 1);
            }
            let mut stored = false;
            let ahead = &strewn[fetched..strewn.len().min(done + 2 * block)];
            fetched += ahead.len();
            let acted = match self.block(context, elements.part(done, len), done, ahead, &mut stored) {
                // An element past the cut may have computed a bad index or integer from values that are not final.
                Err(crate::Error::Index(_) | crate::Error::Overflow(_)) if tape.cuts && len > 1 && !stored => {
                    self.block(context, elements.part(done, 1), done, &[], &mut stored)?
                }
                acted => acted?,
            };
            done += acted;
            // After an early cut, a full block would be mostly wasted again.
            reach = if acted < len { 2 * acted } else { 2 * reach }.min(block);
        }
        Ok(())
    }

    /// Returns how many of the elements acted. `done` have before them. The memory of those `ahead` is asked for
    /// bit by bit, so that it arrives during the arithmetic.
    fn block(
        &mut self,
        context: &Context,
        mut elements: Elements,
        done: usize,
        mut ahead: &[u32],
        stored: &mut bool,
    ) -> Result<usize> {
        let registers = self.registers.as_mut().expect("`execute` made them");
        let mut primed = match elements {
            Elements::Range { start, .. } => Some((start, context.layout)),
            _ => None,
        };
        let mut instructions = &context.tape.instructions[..];
        let again = primed.is_some() && primed == self.primed.take() && registers.can_repeat(elements.len());
        if again {
            instructions = &instructions[context.tape.first_work..];
        } else {
            self.primed = None;
            registers.begin(elements.len());
        }
        self.stretches.clear();
        if let (Elements::List(list), true) = (elements, context.has_stretches) {
            find_stretches(list, &mut self.stretches);
        }
        let share = if ahead.is_empty() { 0 } else { ahead.len().div_ceil(instructions.len().max(1)) };
        for instruction in instructions {
            if !ahead.is_empty() {
                let now;
                (now, ahead) = ahead.split_at(share.min(ahead.len()));
                context.prefetch(now);
            }
            let at = |array: usize, place| Access {
                slice: context.bindings[array].slice(),
                place,
                elements,
                stretches: &self.stretches,
            };
            match *instruction {
                Instruction::Load { out, array, place: Subscript::Own(0), .. }
                    if context.known == Some(array) && !self.known.is_empty() =>
                {
                    primed = None;
                    let known = &self.known[done..][..elements.len()];
                    match registers.kind(out) {
                        Kind::Index => registers.write(out).0.copy_from_slice(known),
                        _ => context.isa.run(access::FromIndices(registers.write(out).0, known)),
                    }
                }
                Instruction::Load { out, array, place, in_place } => {
                    if !(in_place && at(array, place).point(registers, out)) {
                        primed = None;
                        at(array, place).load(context.isa, registers, out)?;
                    }
                }
                Instruction::Native { ref code, ref aims } => {
                    if !again {
                        for &(register, array, offset) in aims {
                            at(array, Subscript::Own(offset)).aim(registers, register, code.lanes());
                        }
                    }
                    code.run(registers, &context.uniforms);
                }
                Instruction::Apply(ref formula) => {
                    formula.interpret(context.isa, registers, &context.uniforms);
                    if formula.function == Function::Exact {
                        check_exact(registers.inputs().get(formula.out))?;
                    }
                }
                Instruction::Store { array, place, value } => {
                    *stored = true;
                    if !context.aimed[value] || registers.is_home(value) {
                        at(array, place).store(context.isa, registers, value)?;
                    }
                }
                Instruction::Add { array, place, amount, guard } => {
                    *stored = true;
                    at(array, place).add(context.isa, registers.inputs(), amount, guard)?;
                }
                Instruction::Append { array, value } => {
                    *stored = true;
                    access::append(context.bindings[array].array(), registers, value)?;
                }
                Instruction::Emit { condition } => {
                    *stored = true;
                    reserve(&mut self.emitted, elements.len())?;
                    positions(registers.inputs().get(condition), |lane| self.emitted.push(elements.at(lane) as u32));
                }
                Instruction::EmitListed => {
                    *stored = true;
                    reserve(&mut self.emitted, elements.len())?;
                    registers.listed().for_each(|lane| self.emitted.push(elements.at(lane) as u32));
                }
                Instruction::Cut(ref contests) if elements.len() > 1 => {
                    elements = elements.part(0, self.conflicts.independent(contests, elements, registers.inputs()));
                    registers.shorten(elements.len());
                    self.stretches.clear();
                }
                Instruction::Cut(_) => {}
                Instruction::Element { out } => context.isa.run(access::Numbers(registers.write(out).0, elements)),
                Instruction::Spread { out, uniform } => match registers.kind(out) {
                    Kind::Flag => registers.write(out).0.fill(u8::from(context.uniforms[uniform] != 0.0)),
                    _ => registers.write(out).0.fill(context.uniforms[uniform]),
                },
                Instruction::ToIndex { out, from } => {
                    let (out, inputs) = registers.write::<i32>(out);
                    context.isa.run(access::ToIndices(out, inputs.get(from)))?;
                }
                Instruction::Random { out, ref sampler, ref parameters } => {
                    let (out, inputs) = registers.write(out);
                    context.sample(sampler, elements, |k| inputs.get(parameters[k]), out)?;
                }
                Instruction::Call { ref outs, function, ref arguments } => {
                    let columns: Vec<_> = arguments.iter().map(|&argument| registers.inputs().get(argument)).collect();
                    self.results.clear();
                    reserve(&mut self.results, outs.len() * elements.len())?;
                    self.results.resize(outs.len() * elements.len(), 0.0);
                    context.functions[function].call(elements, &columns, &mut self.results)?;
                    for (&out, column) in outs.iter().zip(self.results.chunks(elements.len())) {
                        registers.write(out).0.copy_from_slice(column);
                    }
                }
            }
        }
        self.primed = primed.filter(|_| context.tape.first_work > 0);
        let is_done = |output: &Instruction| match *output {
            Instruction::Store { value, .. } => context.aimed[value] && !registers.is_home(value),
            _ => matches!(output, Instruction::EmitListed),
        };
        self.native_only =
            self.primed.is_some() && context.tape.instructions[context.tape.first_work + 1..].iter().all(is_done);
        Ok(elements.len())
    }
}
