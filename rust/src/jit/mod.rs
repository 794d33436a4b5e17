//! Turns consecutive formulas into one loop of machine code, in microseconds.
//!
//! The interpreter passes every intermediate value through L1; here they stay in the processor's
//! registers. Both do the same operations in the same precision, so they give the same bits, and
//! the interpreter takes over on other processors or where executable memory is refused.
//!
//! `trace` expands formulas to the intermediate `form`, `order` interleaves independent chains, and
//! a `backend` writes the instructions, with the help of `register_allocation`.

#[cfg(target_arch = "aarch64")]
mod aarch64;
mod backend;
mod form;
mod order;
mod register_allocation;
mod trace;
#[cfg(not(target_arch = "aarch64"))]
mod x86;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::simd::{Formula, Function, Isa, Kind, Operand, Register, Registers};
use crate::storage::Buffer;
#[cfg(target_arch = "aarch64")]
use aarch64::{Entry, Target};
use backend::{Abilities, Backend, Loop, SLOT};
#[cfg(not(target_arch = "aarch64"))]
use x86::{Entry, Target};

static COMPILED: AtomicU64 = AtomicU64::new(0);

/// A compiled loop.
pub struct Native {
    compiled: Loop,
    /// The start of its code, which each run would otherwise have to ask for.
    entry: Entry,
    serial: u64,
    /// Aligned, so that no vector of them lies across two cache lines.
    constants: Buffer,
    inputs: Vec<(Register, Kind)>,
    outputs: Vec<(Register, Kind)>,
    uniforms: usize,
    lanes: usize,
    lists: bool,
}

impl Native {
    pub fn exists_for(isa: Isa) -> bool {
        Target::of(isa, false).is_some()
    }

    pub fn supports(function: Function) -> bool {
        trace::supports(function)
    }

    /// Compiles formulas that `supports` accepts. Of their results only `outputs` are written, after
    /// all inputs of the same elements were read. `narrow` takes one element at a time.
    /// The lanes where the flag `listed` is true become `Registers::listed`.
    pub fn compile(
        isa: Isa,
        formulas: &[Formula],
        outputs: &[Register],
        listed: Option<Register>,
        narrow: bool,
    ) -> Option<Self> {
        let target = Target::of(isa, narrow)?;
        let abilities @ Abilities { lanes, copies, .. } = target.abilities();
        let trace = trace::trace(abilities, formulas, outputs, listed);
        let compiled = target.assemble(&trace.steps, &order::order(&trace.steps))?;
        let constants = Buffer::new(trace.constants.len() * copies, 8).ok()?;
        constants.cells::<u64>().iter().zip(0..).for_each(|(cell, k)| cell.set(trace.constants[k / copies]));
        let uniforms = formulas.iter().flat_map(Formula::operands).map(|operand| match operand {
            Operand::Same(number) => number + 1,
            Operand::Each(_) => 0,
        });
        // SAFETY: the back end wrote a function of this signature, and its memory does not move with `compiled`.
        let entry = unsafe { std::mem::transmute::<*const u8, Entry>(compiled.code[compiled.start..].as_ptr()) };
        Some(Self {
            compiled,
            entry,
            serial: COMPILED.fetch_add(1, Relaxed),
            constants,
            inputs: trace.inputs,
            outputs: trace.outputs,
            uniforms: uniforms.max().unwrap_or(0),
            lanes,
            lists: listed.is_some(),
        })
    }

    pub fn inputs(&self) -> impl Iterator<Item = Register> {
        self.inputs.iter().map(|&(register, _)| register)
    }

    pub fn outputs(&self) -> impl Iterator<Item = Register> {
        self.outputs.iter().map(|&(register, _)| register)
    }

    /// Vectors of spill memory that `run` needs.
    pub fn spills(&self) -> usize {
        self.compiled.spills
    }

    /// The loop writes this many elements at a time.
    pub fn lanes(&self) -> usize {
        self.lanes
    }

    /// Panics unless the loop can run on the registers as they are now.
    #[inline(never)]
    fn approve(&self, registers: &mut Registers) {
        assert!(registers.spills.bytes() >= self.spills() * SLOT);
        if !registers.fitted.contains(&self.serial) {
            assert!(self.inputs.iter().chain(&self.outputs).all(|&(register, kind)| registers.kinds[register] == kind));
            registers.fitted.push(self.serial);
        }
        let has_room = |register| registers.is_home(register) || registers.overhangs.contains(&register);
        assert!(registers.block() & (self.lanes - 1) == 0 || self.outputs().all(has_room));
        registers.approved = Some(self.serial);
    }

    #[inline(always)]
    pub fn run(&self, registers: &mut Registers, uniforms: &[f64]) {
        let len = registers.block();
        assert!(uniforms.len() >= self.uniforms);
        if registers.approved != Some(self.serial) {
            self.approve(registers);
        }
        if len > 0 {
            // SAFETY: the back end wrote a function of this signature for this processor.
            // It touches `len` elements of the checked registers, rounded up to a whole vector: any
            // place can be read that far, and a home or an array's padding can be written that far.
            // Its other accesses are to the uniforms, constants and spills, whose sizes were checked,
            // and to the list, which has room for every lane.
            unsafe {
                let (spills, list) = (registers.spills.as_ptr(), registers.list.as_ptr());
                let list_end = spills.cast::<*mut u8>();
                list_end.write(list);
                (self.entry)(registers.places.as_ptr(), uniforms.as_ptr(), len, self.constants.as_ptr(), spills);
                if self.lists {
                    registers.listed = list_end.read().offset_from_unsigned(list) / 4;
                }
            }
        }
    }
}
