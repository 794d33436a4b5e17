//! Moving a block between registers and arrays. Every index is checked.

use super::{Elements, Place};
use crate::simd::{Inputs, Kind, Register, Registers, prefetch};
use crate::storage::{Array, Element, Shared, Slice, reserve};
use crate::{Error, Result, with_element};

/// Evaluates `$body` with `$cells` as an iterator over the block's cells of `$all`, or errors where there are none.
macro_rules! with_cells {
    ($all:expr, $place:expr, $elements:expr, $inputs:expr, $cells:ident => $body:expr) => {{
        let all = $all;
        match ($place, $elements) {
            (Place::Own(offset), Elements::Range { start, len }) => {
                let first = start as i64 + offset;
                cell(all, first).and(cell(all, first + len as i64 - 1))?;
                let $cells = all[first as usize..][..len].iter().map(Ok::<_, Error>);
                $body
            }
            (Place::Own(offset), Elements::List(list)) => {
                let $cells = list.iter().map(|&element| cell(all, i64::from(element) + offset));
                $body
            }
            (Place::Listed(index, offset), _) => {
                let $cells = $inputs.indices(index).iter().map(|index| cell(all, i64::from(index.get()) + offset));
                $body
            }
        }
    }};
}

#[inline(always)]
fn cell<T>(cells: &[T], index: i64) -> Result<&T> {
    match cells.get(index as usize) {
        Some(cell) => Ok(cell),
        None => Err(Error::out_of_range(index, cells.len())),
    }
}

/// The block's elements, and the place in an array that each of them uses.
#[derive(Clone, Copy)]
pub struct Access<'a> {
    pub slice: &'a Slice,
    pub place: Place<Register>,
    pub elements: Elements<'a>,
}

impl Access<'_> {
    /// Makes the register be the array itself, if the block is one piece of it.
    #[inline(always)]
    pub fn point(self, registers: &mut Registers, register: Register) -> bool {
        let (Place::Own(offset), Elements::Range { start, .. }) = (self.place, self.elements) else { return false };
        registers.point_at(register, self.slice, (start as i64 + offset) as usize)
    }

    #[inline(always)]
    fn gather<T: Element, U>(self, out: &mut [U], inputs: Inputs, convert: impl Fn(T) -> Result<U>) -> Result<()> {
        let all = self.slice.cells::<T>();
        if let (Place::Own(offset), Elements::List(list)) = (self.place, self.elements) {
            // A list is often a column, with a cache miss for each element.
            const AHEAD: usize = 16;
            for (position, (value, &element)) in out.iter_mut().zip(list).enumerate() {
                list.get(position + AHEAD).inspect(|&&later| prefetch(all, later as usize));
                *value = convert(cell(all, i64::from(element) + offset)?.get())?;
            }
            return Ok(());
        }
        with_cells!(all, self.place, self.elements, inputs, cells => {
            for (value, cell) in out.iter_mut().zip(cells) {
                *value = convert(cell?.get())?;
            }
        });
        Ok(())
    }

    #[inline(never)]
    pub fn load(self, registers: &mut Registers, register: Register) -> Result<()> {
        match registers.kind(register) {
            Kind::Number => {
                let (out, inputs) = registers.write(register);
                with_element!(self.slice.dtype(), T => self.gather(out, inputs, T::to_f64))
            }
            Kind::Flag => {
                let (out, inputs) = registers.write(register);
                self.gather(out, inputs, |flag: bool| Ok(u8::from(flag)))
            }
            Kind::Index => {
                let (out, inputs) = registers.write(register);
                self.gather(out, inputs, Ok::<i32, _>)
            }
        }
    }

    #[inline(always)]
    fn scatter<T: Element, U>(
        self,
        values: impl Iterator<Item = U>,
        inputs: Inputs,
        write: impl Fn(&Shared<T>, U) -> Result<()>,
    ) -> Result<()> {
        with_cells!(self.slice.cells::<T>(), self.place, self.elements, inputs, cells => {
            for (value, cell) in values.zip(cells) {
                write(cell?, value)?;
            }
        });
        Ok(())
    }

    #[inline(never)]
    pub fn store(self, registers: &Registers, register: Register) -> Result<()> {
        let inputs = registers.inputs();
        if registers.kind(register) == Kind::Flag {
            return self.scatter(inputs.get::<u8>(register).iter(), inputs, |cell, &flag| {
                cell.set(flag != 0);
                Ok(())
            });
        }
        let values = inputs.get::<f64>(register).iter();
        with_element!(self.slice.dtype(), T => {
            self.scatter(values, inputs, |cell, &value| T::from_f64(value).map(|value| cell.set(value)))
        })
    }

    #[inline(never)]
    pub fn add(self, inputs: Inputs, amount: Register, guard: Option<Register>) -> Result<()> {
        let add = |cell: &Shared<f64>, (amount, open): (&f64, bool)| {
            let old = cell.get();
            cell.set(f64::from_bits(std::hint::select_unpredictable(open, (old + amount).to_bits(), old.to_bits())));
            Ok(())
        };
        let amounts = inputs.get::<f64>(amount).iter();
        match guard {
            Some(guard) => {
                self.scatter(amounts.zip(inputs.get::<u8>(guard).iter().map(|&flag| flag != 0)), inputs, add)
            }
            None => self.scatter(amounts.map(|amount| (amount, true)), inputs, add),
        }
    }
}

pub fn append(array: &Array, registers: &Registers, register: Register) -> Result<()> {
    fn converted<T: Element>(array: &Array, values: impl ExactSizeIterator<Item = f64>) -> Result<()> {
        let mut all = Vec::new();
        reserve(&mut all, values.len())?;
        for value in values {
            all.push(T::from_f64(value)?);
        }
        array.extend(&all)
    }
    let inputs = registers.inputs();
    if registers.kind(register) == Kind::Flag {
        return converted::<bool>(array, inputs.get::<u8>(register).iter().map(|&flag| f64::from(flag)));
    }
    let values = inputs.get::<f64>(register);
    if array.dtype() == f64::DTYPE {
        return array.extend(values);
    }
    with_element!(array.dtype(), T => converted::<T>(array, values.iter().copied()))
}

/// A computed index, towards zero as `int` rounds.
#[inline]
pub fn to_index(value: f64) -> Result<i32> {
    if value > -1.0 && value <= f64::from(i32::MAX) {
        return Ok(value as i32);
    }
    Err(Error::Index(format!("index {value} is out of range")))
}
