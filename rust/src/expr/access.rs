//! Moving a block between registers and arrays. Every index is checked.

use std::cell::Cell;

use super::{Elements, Subscript};
use crate::simd::{
    Inputs, Isa, Kind, Register, Registers, Scatter, Stretch, Vectorised, gather, load_stretches, store_stretches,
    try_pairs,
};
use crate::storage::{Array, Dtype, Element, Shared, Slice};
use crate::{Error, Result, with_element};

/// The block's elements, and the place in an array that each of them uses.
#[derive(Clone, Copy)]
pub struct Access<'a> {
    pub slice: &'a Slice,
    pub place: Subscript<Register>,
    pub elements: Elements<'a>,
    /// None, or those that make up a list of elements.
    pub stretches: &'a [Stretch],
}

impl Access<'_> {
    /// Makes the register be the array itself, if the block is one piece of it.
    #[inline(always)]
    pub fn point(self, registers: &mut Registers, register: Register) -> bool {
        let (Subscript::Own(offset), Elements::Range { start, .. }) = (self.place, self.elements) else { return false };
        registers.point_at(register, self.slice, (start as i64 + offset) as usize)
    }

    /// As `point`, for compiled code that writes whole vectors of `lanes` elements.
    #[inline(always)]
    pub fn aim(self, registers: &mut Registers, register: Register, lanes: usize) -> bool {
        let (Subscript::Own(offset), Elements::Range { start, .. }) = (self.place, self.elements) else { return false };
        registers.aim_at(register, self.slice, (start as i64 + offset) as usize, lanes)
    }

    fn is_in_stretches(self, dtype: Dtype) -> bool {
        !self.stretches.is_empty() && self.place == Subscript::Own(0) && self.slice.dtype() == dtype
    }

    /// Calls `each` with each lane and its cell of the array, in order.
    #[inline(always)]
    fn visit<T: Element, L>(
        self,
        lanes: &[L],
        inputs: Inputs,
        mut each: impl FnMut(&L, &Shared<T>) -> Result<()>,
    ) -> Result<()> {
        let all = self.slice.cells::<T>();
        let cell = move |index: i64| all.get(index as usize).ok_or_else(|| Error::out_of_range(index, all.len()));
        match (self.place, self.elements) {
            (Subscript::Own(offset), Elements::Range { start, len }) => {
                let first = start as i64 + offset;
                cell(first).and(cell(first + len as i64 - 1))?;
                try_pairs(lanes, &all[first as usize..], each)
            }
            (Subscript::Own(offset), Elements::List(list)) => {
                try_pairs(lanes, list, |lane, &element| each(lane, cell(i64::from(element) + offset)?))
            }
            (Subscript::Listed(index, 0), _) => {
                try_pairs(lanes, inputs.indices(index), |lane, index| each(lane, cell(index.get().into())?))
            }
            (Subscript::Listed(index, offset), _) => try_pairs(lanes, inputs.indices(index), |lane, index| {
                each(lane, cell(i64::from(index.get()) + offset)?)
            }),
        }
    }

    #[inline(never)]
    fn gather<T: Element, U>(self, out: &mut [U], inputs: Inputs, convert: impl Fn(T) -> Result<U>) -> Result<()> {
        let out = Cell::from_mut(out).as_slice_of_cells();
        self.visit(out, inputs, |value, cell: &Shared<T>| convert(cell.get()).map(|converted| value.set(converted)))
    }

    #[inline(never)]
    pub fn load(self, isa: Isa, registers: &mut Registers, register: Register) -> Result<()> {
        match registers.kind(register) {
            Kind::Number => {
                let (out, inputs) = registers.write(register);
                if let (Subscript::Listed(index, offset), Dtype::F64) = (self.place, self.slice.dtype())
                    && let Some(cells) = self.slice.cells().get(offset as usize..)
                    && gather(isa, out, cells, inputs.indices(index)).is_ok()
                {
                    return Ok(());
                }
                if self.is_in_stretches(Dtype::F64) && load_stretches(isa, out, self.slice.cells(), self.stretches) {
                    return Ok(());
                }
                with_element!(self.slice.dtype(), T => self.gather(out, inputs, T::to_f64))
            }
            Kind::Flag => {
                let (out, inputs) = registers.write(register);
                self.gather(out, inputs, |flag: bool| Ok(u8::from(flag)))
            }
            Kind::Index => {
                let (out, inputs) = registers.write(register);
                if self.is_in_stretches(Dtype::I32)
                    && load_stretches(isa, out, self.slice.cells::<i32>(), self.stretches)
                {
                    return Ok(());
                }
                self.gather(out, inputs, Ok::<i32, _>)
            }
        }
    }

    #[inline(never)]
    pub fn store(self, isa: Isa, registers: &Registers, register: Register) -> Result<()> {
        let inputs = registers.inputs();
        if self.is_in_stretches(Dtype::F64)
            && store_stretches(isa, inputs.get(register), self.slice.cells(), self.stretches)
        {
            return Ok(());
        }
        if registers.kind(register) == Kind::Flag {
            return self.visit(inputs.get::<u8>(register), inputs, |&flag, cell| {
                cell.set(flag != 0);
                Ok(())
            });
        }
        with_element!(self.slice.dtype(), T => {
            self.visit(inputs.get(register), inputs, |&value, cell| T::from_f64(value).map(|value| cell.set(value)))
        })
    }

    #[inline(never)]
    pub fn add(self, isa: Isa, inputs: Inputs, amount: Register, guard: Option<Register>) -> Result<()> {
        let add = |cell: &Shared<f64>, amount: f64, open: bool| {
            let old = cell.get();
            cell.set(f64::from_bits(std::hint::select_unpredictable(open, (old + amount).to_bits(), old.to_bits())));
            Ok(())
        };
        match guard.map(|guard| inputs.get::<u8>(guard).iter()) {
            Some(mut open) => {
                self.visit(inputs.get(amount), inputs, |&amount, cell| add(cell, amount, open.next() != Some(&0)))
            }
            None => match self.place {
                Subscript::Listed(index, offset) if (0..=self.slice.len() as i64).contains(&offset) => {
                    let cells = &self.slice.cells()[offset as usize..];
                    Scatter { cells, indices: inputs.indices(index), amounts: inputs.get(amount) }.on(isa)
                }
                _ => self.visit(inputs.get(amount), inputs, |&amount, cell| add(cell, amount, true)),
            },
        }
    }
}

pub fn append(array: &Array, registers: &Registers, register: Register) -> Result<()> {
    let inputs = registers.inputs();
    if registers.kind(register) == Kind::Flag {
        let flags = inputs.get::<u8>(register);
        return array.extend_with(flags.len(), |lane| Ok(flags[lane] != 0));
    }
    let values = inputs.get::<f64>(register);
    with_element!(array.dtype(), T => array.extend_with(values.len(), |lane| T::from_f64(values[lane])))
}

/// The elements themselves, as numbers.
pub struct Numbers<'a>(pub &'a mut [f64], pub Elements<'a>);

impl Vectorised for Numbers<'_> {
    type Output = ();

    #[inline(always)]
    fn run<const FMA: bool>(self) {
        match self.1 {
            Elements::Range { start, .. } => {
                for (lane, number) in self.0.iter_mut().enumerate() {
                    *number = f64::from((start + lane) as i32);
                }
            }
            Elements::List(list) => {
                for (number, &element) in self.0.iter_mut().zip(list) {
                    *number = f64::from(element);
                }
            }
        }
    }
}

/// Indices, as numbers.
pub struct FromIndices<'a>(pub &'a mut [f64], pub &'a [i32]);

impl Vectorised for FromIndices<'_> {
    type Output = ();

    #[inline(always)]
    fn run<const FMA: bool>(self) {
        for (number, &index) in self.0.iter_mut().zip(self.1) {
            *number = f64::from(index);
        }
    }
}

/// `to_index` for a block.
pub struct ToIndices<'a>(pub &'a mut [i32], pub &'a [f64]);

impl Vectorised for ToIndices<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run<const FMA: bool>(self) -> Result<()> {
        let mut wrong = 0u64;
        for (index, &value) in self.0.iter_mut().zip(self.1) {
            wrong |= u64::from(!is_index(value));
            // The sum has the whole number in its low bits. A cast would not be vectorised.
            *index = (value.trunc() + (1u64 << 52) as f64).to_bits() as i32;
        }
        if wrong == 0 { Ok(()) } else { self.1.iter().try_for_each(|&value| to_index(value).map(drop)) }
    }
}

#[inline(always)]
fn is_index(value: f64) -> bool {
    (value > -1.0) & (value <= f64::from(i32::MAX))
}

/// A computed index, towards zero as `int` rounds.
#[inline]
pub fn to_index(value: f64) -> Result<i32> {
    if is_index(value) {
        return Ok(value as i32);
    }
    Err(Error::Index(format!("index {value} is out of range")))
}
