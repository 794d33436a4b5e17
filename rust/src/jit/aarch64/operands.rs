//! Brings values into vector registers.
//!
//! x0 to x4 are the loop's arguments, x5 counts elements and x6 their bytes, x7 is the end of the list,
//! x8 to x10 are for scratch, and x11 to x17 keep pointers.

use std::ops::RangeInclusive;

use dynasmrt::aarch64::Aarch64Relocation;
use dynasmrt::{DynasmApi, VecAssembler};

use crate::jit::form::{Step, Value};
use crate::jit::register_allocation::Allocation;
use crate::simd::Register;

const PLACES: u8 = 0;
const UNIFORMS: u8 = 1;
const CONSTANTS: u8 = 3;
const SPILLS: u8 = 4;
const FAR: u8 = 8;
const POINTER: u8 = 9;
const KEEPERS: RangeInclusive<u8> = 11..=17;

pub struct Emitter<'a> {
    pub code: VecAssembler<Aarch64Relocation>,
    pub lanes: usize,
    pub allocation: Allocation<'a>,
    /// The tape registers whose pointers are in `KEEPERS`.
    pointers: Vec<Register>,
}

impl<'a> Emitter<'a> {
    pub fn new(lanes: usize, steps: &'a [Step], order: &[Value]) -> Self {
        Self { code: VecAssembler::new(0), lanes, allocation: Allocation::new(steps, order, 32), pointers: Vec::new() }
    }

    /// Loads pointers and uniform values before the loop.
    pub fn hoist(&mut self, order: &[Value]) {
        for (register, keeper) in self.allocation.steps.iter().filter_map(Step::accessed).zip(KEEPERS) {
            self.load_pointer(keeper, register);
            self.pointers.push(register);
        }
        for value in self.allocation.worth_hoisting(order) {
            let register = self.register(value);
            self.allocation.reserve(register);
        }
    }

    /// A base and an offset that a load or store of `size` bytes can encode.
    fn address(&mut self, base: u8, offset: usize, size: usize) -> (u8, u32) {
        if offset / size < 4096 {
            return (base, offset as u32);
        }
        let (low, high) = (offset as u32 & 0xffff, offset as u32 >> 16);
        arm!(self.code; movz x8, low; movk x8, high, lsl 16; add x8, X(base), x8);
        (FAR, 0)
    }

    fn load_pointer(&mut self, to: u8, register: Register) {
        let (base, offset) = self.address(PLACES, register * 8, 8);
        arm!(self.code; ldr X(to), [XSP(base), offset]);
    }

    /// The general register that points at a tape register. Valid until the next call.
    pub fn pointer(&mut self, register: Register) -> u8 {
        if let Some(number) = self.pointers.iter().position(|&kept| kept == register) {
            return KEEPERS.start() + number as u8;
        }
        self.load_pointer(POINTER, register);
        POINTER
    }

    fn load_vector(&mut self, register: u8, base: u8, offset: usize) {
        let (base, offset) = self.address(base, offset, 16);
        arm!(self.code; ldr Q(register), [XSP(base), offset]);
    }

    /// An empty register, which is none of the present step's operands.
    pub fn vacant(&mut self) -> u8 {
        let (register, spill) = self.allocation.vacate();
        if let Some(offset) = spill {
            let (base, offset) = self.address(SPILLS, offset, 16);
            arm!(self.code; str Q(register), [XSP(base), offset]);
        }
        register
    }

    fn copy_to(&mut self, register: u8, value: Value) {
        match (self.allocation.holder(value), self.allocation.steps[value]) {
            (Some(holder), _) => arm!(self.code; mov V(register).b16, V(holder).b16),
            (_, Step::Uniform(number)) => {
                let (base, offset) = self.address(UNIFORMS, number * 8, 8);
                arm!(self.code; ldr D(register), [XSP(base), offset]);
                if self.lanes > 1 {
                    arm!(self.code; dup V(register).d2, V(register).d[0]);
                }
            }
            (_, Step::Constant(number)) => self.load_vector(register, CONSTANTS, number * 16),
            (_, Step::Input(input)) => match (self.pointer(input), self.lanes) {
                (pointer, 1) => arm!(self.code; ldr D(register), [XSP(pointer), x6]),
                (pointer, _) => arm!(self.code; ldr Q(register), [XSP(pointer), x6]),
            },
            _ => {
                let offset = self.allocation.spilled(value).expect("a live value is held or spilled");
                self.load_vector(register, SPILLS, offset);
            }
        }
    }

    pub fn register(&mut self, value: Value) -> u8 {
        self.allocation.holder(value).unwrap_or_else(|| {
            let register = self.vacant();
            self.copy_to(register, value);
            self.allocation.hold(register, value);
            register
        })
    }

    /// A register with the value, for an instruction that overwrites it.
    pub fn expendable(&mut self, value: Value) -> u8 {
        if self.allocation.dies_here(value) {
            return self.register(value);
        }
        let register = self.vacant();
        self.copy_to(register, value);
        register
    }
}
