//! Sorts a tape into stages, and compiles those that consist of formulas.

use super::joined::{Joined, Joining};
use super::register_allocation::{allocate, homes_used_by_a_range, last_uses};
use super::tape::{Instruction, Tape};
use super::{Function, Program, Subscript};
use crate::jit::Native;
use crate::simd::{Chain, Formula, Kind, Operand, Register};

/// Below this many elements in all, compiling takes longer than interpreting.
const WORTH_COMPILING: usize = 20_000;
/// Up to this many elements, vectors would be mostly empty.
const NARROW: usize = 2;
/// The scratch registers of a block stay within half of L1.
const SCRATCH_BYTES: usize = 16 << 10;

/// How a kernel will be used, which chooses among ways to the same result.
#[derive(Clone, Copy, Debug)]
pub enum Use {
    Once { elements: usize },
    EachStep { elements: usize },
}

pub fn finish(mut tape: Tape, program: &Program, usage: Use) -> Tape {
    let (Use::Once { elements } | Use::EachStep { elements }) = usage;
    let isa = program.options.isa;
    let often = matches!(usage, Use::EachStep { .. }) || elements >= WORTH_COMPILING;
    tape.picoseconds = tape.instructions.iter().map(picoseconds).sum();
    tape.lanes = 1;
    if often && let Some(joining) = Joining::of(program, elements) {
        if matches!(joining, Joining::MachineCode) {
            compile_uniform_stores(&mut tape);
        }
        sort_into_stages(&mut tape, joining);
        compile_stages(&mut tape, joining, |formulas, outputs, listed| match joining {
            Joining::MachineCode => {
                Native::compile(isa, formulas, outputs, listed, elements <= NARROW).map(Joined::Native)
            }
            Joining::Chains => Chain::new(isa, formulas, outputs).map(|chain| Joined::Chain(Box::new(chain))),
        });
        aim_stores(&mut tape);
        let loads = tape
            .instructions
            .iter()
            .take_while(|instruction| matches!(instruction, Instruction::Load { .. } | Instruction::Element { .. }))
            .count();
        if let [Instruction::Native { .. }, rest @ ..] = &tape.instructions[loads..]
            && rest.iter().all(Instruction::is_output)
        {
            tape.first_work = loads;
        }
    }
    let homes = allocate(&mut tape);
    let block = |homes: usize| (SCRATCH_BYTES / 4 / (2 * homes).max(1)).next_power_of_two().clamp(128, 4096);
    (tape.list_block, tape.range_block) = (block(homes).min(256), block(homes_used_by_a_range(&tape)));
    tape
}

fn picoseconds(instruction: &Instruction) -> usize {
    use Function::*;
    match instruction {
        Instruction::Apply(formula) => match formula.function {
            Single | Exact => 200,
            Div | Sqrt => 700,
            Exp | Expm1 | Exprel | InverseExprel | Cosh | Tanh | Log | Sin | Cos => 1200,
            function if Native::supports(function) => 30,
            _ => 15_000,
        },
        Instruction::Random { sampler, .. } if sampler.table.is_some() => 800,
        Instruction::Random { .. } => 2000,
        Instruction::Load { place: Subscript::Listed(..), .. } | Instruction::Add { .. } | Instruction::Cut(_) => 800,
        _ => 100,
    }
}

fn compilable(instruction: &Instruction, joining: Joining) -> Option<Formula> {
    match instruction {
        Instruction::Apply(formula) if joining.supports(formula) => Some(*formula),
        _ => None,
    }
}

/// Lets the machine code store a uniform value too, such as the time in `lastupdate`. The greater of two equal numbers
/// is a copy.
fn compile_uniform_stores(tape: &mut Tape) {
    let own = |instruction: &Instruction| match *instruction {
        Instruction::Store { place: Subscript::Own(_), value, .. } => Some(value),
        _ => None,
    };
    let stored: Vec<_> = tape.instructions.iter().filter_map(own).collect();
    for instruction in &mut tape.instructions {
        if let Instruction::Spread { out, uniform } = *instruction
            && stored.contains(&out)
            && tape.layout[out].0 == Kind::Number
        {
            let arguments = [Operand::Same(uniform); 3];
            *instruction = Instruction::Apply(Formula { function: Function::Max, out, arguments });
        }
    }
}

/// Makes the stages of compilable formulas few and long. They get odd numbers, as late as their results
/// allow, so that stored values come from the last stage. All else gets even ones, as early as it can.
fn sort_into_stages(tape: &mut Tape, joining: Joining) {
    let mut ready = vec![0; tape.layout.len()];
    let (mut stages, mut last_call) = (Vec::new(), 0);
    for instruction in &tape.instructions {
        let inputs = instruction.reads().into_iter().map(|register| ready[register]).max().unwrap_or(0usize);
        // Indices come first, so that a cut spares the work on what it cuts off.
        let early = instruction.writes().iter().all(|&register| tape.layout[register].0 == Kind::Index);
        let mut stage = match compilable(instruction, joining) {
            _ if instruction.is_output() => usize::MAX - 1,
            Some(_) => inputs | 1,
            None if early => inputs.next_multiple_of(2),
            None => inputs.next_multiple_of(2).max(2),
        };
        // Python functions can tell in which order they are called.
        if matches!(instruction, Instruction::Call { .. }) {
            stage = stage.max(last_call);
            last_call = stage;
        }
        instruction.writes().into_iter().for_each(|register| ready[register] = stage);
        stages.push(stage);
    }
    let mut needed = vec![usize::MAX - 1; tape.layout.len()];
    for (instruction, stage) in tape.instructions.iter().zip(&mut stages).rev() {
        if let Some(formula) = compilable(instruction, joining) {
            *stage = (needed[formula.out] - 1) | 1;
        }
        instruction.reads().into_iter().for_each(|register| needed[register] = needed[register].min(*stage));
    }
    let mut staged: Vec<_> = stages.into_iter().zip(tape.instructions.drain(..)).collect();
    staged.sort_by_key(|&(stage, _)| stage);
    tape.instructions = staged.into_iter().map(|(_, instruction)| instruction).collect();
}

/// The position of the instruction that emits, and its condition, if nothing else reads that.
fn lone_condition(tape: &Tape) -> Option<(usize, Register)> {
    let (position, condition) =
        tape.instructions.iter().enumerate().find_map(|(position, instruction)| match *instruction {
            Instruction::Emit { condition } => Some((position, condition)),
            _ => None,
        })?;
    let readers = tape.instructions.iter().filter(|instruction| instruction.reads().contains(&condition));
    (readers.count() == 1).then_some((position, condition))
}

fn compile_stages(
    tape: &mut Tape,
    joining: Joining,
    compile: impl Fn(&[Formula], &[Register], Option<Register>) -> Option<Joined>,
) {
    let (last_use, emitter) = (last_uses(tape), lone_condition(tape).filter(|_| joining == Joining::MachineCode));
    let (mut stage, mut is_listed): (Vec<Formula>, _) = (Vec::new(), false);
    // A tape that has formulas ends in an output, which closes the last stage.
    for (position, instruction) in std::mem::take(&mut tape.instructions).into_iter().enumerate() {
        if let Some(formula) = compilable(&instruction, joining) {
            stage.push(formula);
            continue;
        }
        let mut outputs: Vec<_> =
            stage.iter().map(|formula| formula.out).filter(|&out| last_use[out] >= position).collect();
        let listed = emitter.map(|(_, condition)| condition).filter(|condition| outputs.contains(condition));
        outputs.retain(|&out| Some(out) != listed);
        match (!stage.is_empty()).then(|| compile(&stage, &outputs, listed)).flatten() {
            Some(code) => {
                (tape.spills, tape.lanes) = (tape.spills.max(code.spills()), code.lanes());
                tape.instructions.push(Instruction::Native { code, aims: Vec::new() });
                is_listed |= listed.is_some();
                stage.clear();
            }
            None => tape.instructions.extend(stage.drain(..).map(Instruction::Apply)),
        }
        let emits = emitter.is_some_and(|(emitter, _)| emitter == position);
        tape.instructions.push(if emits && is_listed { Instruction::EmitListed } else { instruction });
    }
}

/// Lets compiled code that only outputs follow write into the arrays themselves.
fn aim_stores(tape: &mut Tape) {
    let first_output = tape.instructions.partition_point(|instruction| !instruction.is_output());
    let (work, outputs) = tape.instructions.split_at_mut(first_output);
    let (false, Some(Instruction::Native { code, aims })) = (tape.cuts, work.last_mut()) else { return };
    let read: Vec<_> = outputs.iter().flat_map(Instruction::reads).collect();
    for output in outputs {
        if let Instruction::Store { array, place: Subscript::Own(offset), value } = *output
            && code.outputs().contains(&value)
            && read.iter().filter(|&&register| register == value).count() == 1
        {
            aims.push((value, array, offset));
        }
    }
}
