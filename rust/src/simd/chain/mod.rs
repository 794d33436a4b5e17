//! Interprets consecutive formulas together, where no machine code can be made for them.
//!
//! A loop for each formula passes every value through L1. A chain takes a tile of elements through all its
//! formulas, and keeps the last result in vector registers. Both give the same bits.

#![cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]

#[cfg(target_arch = "x86_64")]
mod avx2;
mod links;

use super::{Formula, Function, Isa, Kind, Operand, Register, Registers};
use links::{Links, Role, Slot};

/// The accumulator leaves four of AVX2's sixteen registers for the other arguments.
const TILE: usize = 48;
const TILE_BYTES: usize = 8 * TILE;
/// The scratch memory of longer chains would not stay in L1.
const MOST_FORMULAS: usize = 256;

/// The values of a register: for all elements, or in scratch memory for only the present tile.
#[derive(Clone, Copy)]
#[repr(C)]
struct Column {
    start: *mut u8,
    /// All ones in the first case, and 0 in the second.
    index_mask: usize,
}

pub struct Chain {
    quick: Links,
    /// For when an output is the array of an input that `quick` reads afterwards.
    careful: Links,
    uniforms: usize,
}

impl Chain {
    pub fn pays(isa: Isa, elements: usize) -> bool {
        cfg!(target_arch = "x86_64") && isa.has_fma() && elements >= 2 * TILE
    }

    pub fn supports(formula: &Formula) -> bool {
        use Function::*;
        let mut arguments = formula.operands().iter().zip(formula.function.parameters());
        arguments.all(|(operand, &kind)| kind == Kind::Number || matches!(operand, Operand::Each(_)))
            && (matches!(formula.function, Neg | Abs | Flush | Add | Sub | Mul | Div | Min | Max | Select)
                || matches!(formula.function, MulAdd | MulSub | NegMulAdd | Lt | Le | Eq | Ne | And | Or | Not))
    }

    /// Of the results only `outputs` are written, as if after all inputs of the same elements were read.
    pub fn new(isa: Isa, formulas: &[Formula], outputs: &[Register]) -> Option<Self> {
        if !(Self::pays(isa, usize::MAX) && formulas.iter().all(Self::supports)) || formulas.len() > MOST_FORMULAS {
            return None;
        }
        let uniforms = formulas.iter().flat_map(Formula::operands).map(|operand| match operand {
            Operand::Same(number) => number + 1,
            Operand::Each(_) => 0,
        });
        let [quick, careful] = [false, true].map(|outputs_last| Links::new(formulas, outputs, outputs_last));
        Some(Self { quick, careful, uniforms: uniforms.max().unwrap_or(0) })
    }

    pub fn inputs(&self) -> Vec<Register> {
        self.registers(Role::Input)
    }

    pub fn outputs(&self) -> Vec<Register> {
        self.registers(Role::Output)
    }

    fn registers(&self, role: Role) -> Vec<Register> {
        self.quick.slots.iter().filter(|slot| slot.role == role).map(|slot| slot.register).collect()
    }

    /// Vectors of 64 bytes that `run` needs as spill memory: a tile for each column, and then the columns.
    pub fn spills(&self) -> usize {
        (self.careful.slots.len() * (TILE_BYTES + size_of::<Column>())).div_ceil(64)
    }

    #[inline(never)]
    pub fn run(&self, registers: &mut Registers, uniforms: &[f64]) {
        let places = &registers.places;
        let is_safe = self.quick.overtaken.iter().all(|&(output, input)| places[output] != places[input]);
        let Links { links, slots, .. } = if is_safe { &self.quick } else { &self.careful };
        assert!(uniforms.len() >= self.uniforms && registers.spills.bytes() >= 64 * self.spills());
        assert!(slots.iter().all(|slot| registers.kinds[slot.register] == slot.kind));
        let (len, scratch) = (registers.block(), registers.spills.as_ptr());
        let whole = len - len % TILE;
        let in_scratch = |number: usize| Column { start: scratch.wrapping_add(number * TILE_BYTES), index_mask: 0 };
        // SAFETY: the spill memory is aligned, and has room for the columns behind the tiles. Any bits are a column.
        let columns = unsafe { std::slice::from_raw_parts_mut(in_scratch(slots.len()).start.cast(), slots.len()) };
        let run = |columns: &[Column], len: usize| {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: `new` saw an `Isa` with AVX2 and FMA. The uniforms and the kinds were checked. A place has
            // `len` elements, an output's is a home or was aimed at for writing, and other columns are one tile.
            unsafe {
                avx2::run(links, columns, uniforms, len);
            }
            #[cfg(not(target_arch = "x86_64"))]
            let _ = (links, columns, len);
        };
        if whole > 0 {
            for (number, slot) in slots.iter().enumerate() {
                columns[number] = match slot.role {
                    Role::Temporary => in_scratch(number),
                    _ => Column { start: places[slot.register], index_mask: !0 },
                };
            }
            run(columns, whole);
        }
        if whole == len {
            return;
        }
        // The last elements are copied into a tile, and their results back.
        let rest = |slot: &Slot| {
            let size = if slot.kind == Kind::Flag { 1 } else { 8 };
            (places[slot.register].wrapping_add(whole * size), (len - whole) * size)
        };
        for (number, slot) in slots.iter().enumerate() {
            columns[number] = in_scratch(number);
            if slot.role == Role::Input {
                let ((place, bytes), tile) = (rest(slot), columns[number].start);
                // SAFETY: the place has `len` elements, and the rest is shorter than a tile.
                unsafe {
                    // Stale bytes could be subnormal numbers, which are slow.
                    tile.write_bytes(0, TILE_BYTES);
                    tile.copy_from_nonoverlapping(place, bytes);
                }
            }
        }
        run(columns, TILE);
        for (slot, column) in slots.iter().zip(columns).filter(|(slot, _)| slot.role == Role::Output) {
            let (place, bytes) = rest(slot);
            // SAFETY: as above.
            unsafe { place.copy_from_nonoverlapping(column.start, bytes) };
        }
    }
}
