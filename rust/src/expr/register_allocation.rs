//! Gives the registers of a tape their homes in scratch memory, which several may use in turn.

use super::Subscript;
use super::tape::{Instruction, Tape};
use crate::simd::Kind;

/// For each register, the position of the last instruction that reads or writes it.
pub fn last_uses(tape: &Tape) -> Vec<usize> {
    let mut last = vec![0; tape.layout.len()];
    for (position, instruction) in tape.instructions.iter().enumerate() {
        instruction.reads().into_iter().chain(instruction.writes()).for_each(|register| last[register] = position);
    }
    last
}

/// Over a range, most loads and stores go to the arrays themselves, and leave their homes cold.
pub fn homes_used_by_a_range(tape: &Tape) -> usize {
    let mut homes = Vec::new();
    for instruction in &tape.instructions {
        let mut written = instruction.writes();
        match instruction {
            Instruction::Load { place: Subscript::Own(_), in_place: true, .. } => continue,
            Instruction::Native { aims, .. } => written.retain(|&out| aims.iter().all(|aim| aim.0 != out)),
            _ => {}
        }
        homes.extend(
            written
                .into_iter()
                .map(|out| tape.layout[out])
                .filter(|&(kind, _)| kind != Kind::Flag)
                .map(|(_, home)| home),
        );
    }
    homes.sort_unstable();
    homes.dedup();
    homes.len()
}

/// Returns the number of homes. No instruction writes to a home that it reads.
pub fn allocate(tape: &mut Tape) -> usize {
    let last_use = last_uses(tape);
    let (mut free, mut homes) = (Vec::new(), 0);
    for (position, instruction) in tape.instructions.iter().enumerate() {
        let mut registers = instruction.writes();
        for &register in &registers {
            tape.layout[register].1 = free.pop().unwrap_or_else(|| {
                homes += 1;
                homes - 1
            });
        }
        registers.extend(instruction.reads());
        registers.sort_unstable();
        registers.dedup();
        free.extend(
            registers
                .into_iter()
                .filter(|&register| last_use[register] == position)
                .map(|register| tape.layout[register].1),
        );
    }
    homes
}
