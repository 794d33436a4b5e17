//! Programs over a few elements, written out element by element as one stretch of formulas without indices.
//!
//! What one program stores and the next loads then stays in the processor's registers.

use std::collections::BTreeMap;
use std::ops::Range;

use super::access::to_index;
use super::{Function, Id, Node, Output, Program};
use crate::events::Events;
use crate::jit::Native;
use crate::simd::{Formula, Isa, Kind, Operand, Register, Registers};
use crate::storage::{Array, Binding, Dtype, Shared, check_exact};
use crate::{Error, Result};

/// The arrays, by number, that take what is appended and the conditions of events.
const NUMBERS: usize = 0;
const FLAGS: usize = 1;

#[derive(Clone, Copy, PartialEq)]
enum Value {
    /// The bits of a number that is known before any step.
    Known(u64),
    In(Register),
}

/// An array's number and an index.
type Cell = (usize, usize);

/// What the machine code leaves for its caller to do.
#[derive(Clone)]
pub enum Handover {
    /// Append these of `Unrolled::numbers`.
    Append(Array, Range<usize>),
    /// The events are the positions within this range at which `Unrolled::flags` is true.
    Emit(Events, Range<usize>),
}

#[derive(Clone)]
pub struct Unrolling {
    isa: Isa,
    formulas: Vec<Formula>,
    kinds: Vec<Kind>,
    uniforms: Vec<f64>,
    arrays: Vec<Array>,
    loaded: BTreeMap<Cell, Register>,
    stored: BTreeMap<Cell, Value>,
    /// How many elements of the first two arrays are taken.
    handed: [usize; 2],
    pub handovers: Vec<Handover>,
    /// The arrays of integers whose present values were built in.
    pub tables: Vec<Array>,
    /// A rough count of instructions.
    pub cost: usize,
}

impl Unrolling {
    pub fn new(isa: Isa) -> Result<Self> {
        let arrays = vec![Array::new(Dtype::F64, 0)?, Array::new(Dtype::Bool, 0)?];
        let (formulas, kinds, uniforms, loaded, stored, handovers, tables) = Default::default();
        Ok(Self { isa, formulas, kinds, uniforms, arrays, loaded, stored, handed: [0; 2], handovers, tables, cost: 0 })
    }

    /// Adds a program for these elements, one after another. After `None` the unrolling is of no further use.
    /// `is_steady` says whether an array of integers may be built in.
    pub fn add(&mut self, program: &Program, elements: &[u32], is_steady: &dyn Fn(&Array) -> bool) -> Option<()> {
        let (live, uniform): (Vec<_>, _) = (program.live().collect(), program.uniform());
        let mut values = vec![Value::Known(0); program.nodes.len()];
        let mut handed = vec![Vec::new(); program.outputs.len()];
        for (number, &element) in elements.iter().enumerate() {
            for &(id, node) in live.iter().filter(|&&(id, _)| number == 0 || !uniform[id]) {
                values[id] = match *node {
                    Node::Constant(_, bits) => Value::Known(bits),
                    Node::Element => Value::Known(f64::from(element).to_bits()),
                    Node::Load { array, index } => self.load(&program.arrays[array], values[index], is_steady)?,
                    Node::Apply(function, ref operands) => self.apply(function, operands, &values)?,
                    _ => return None,
                };
            }
            for (&output, handed) in program.outputs.iter().zip(&mut handed) {
                match output {
                    Output::Store { array, index, value } => {
                        let cell = self.cell(&program.arrays[array], values[index])?;
                        self.cost += usize::from(self.stored.insert(cell, values[value]).is_none());
                    }
                    Output::Append { value, .. } | Output::Emit { condition: value } => handed.push(values[value]),
                }
            }
        }
        for (&output, values) in program.outputs.iter().zip(handed) {
            let handover = match output {
                Output::Store { .. } => continue,
                Output::Append { array, .. } if program.arrays[array].dtype() != Dtype::F64 => return None,
                Output::Append { array, .. } => {
                    Handover::Append(program.arrays[array].clone(), self.hand_over(NUMBERS, &values))
                }
                Output::Emit { .. } => Handover::Emit(program.events.clone()?, self.hand_over(FLAGS, &values)),
            };
            self.handovers.push(handover);
        }
        // Appending comes after all loads, and in the order of the outputs.
        let appended: Vec<_> = self.appended().collect();
        let is_alone = |array: &&Array| {
            appended.iter().filter(|other| other.is(array)).count() == 1 && !self.arrays.iter().any(|one| one.is(array))
        };
        appended.iter().all(is_alone).then_some(())
    }

    fn appended(&self) -> impl Iterator<Item = &Array> {
        self.handovers.iter().filter_map(|handover| match handover {
            Handover::Append(array, _) => Some(array),
            Handover::Emit(..) => None,
        })
    }

    fn hand_over(&mut self, array: usize, values: &[Value]) -> Range<usize> {
        let start = self.handed[array];
        self.stored.extend(values.iter().zip(start..).map(|(&value, index)| ((array, index), value)));
        (self.handed[array], self.cost) = (start + values.len(), self.cost + 2 * values.len());
        start..self.handed[array]
    }

    fn index(array: &Array, index: Value) -> Option<usize> {
        let Value::Known(bits) = index else { return None };
        Some(to_index(f64::from_bits(bits)).ok()? as usize).filter(|&index| index < array.len())
    }

    /// `None` unless machine code can read and write it.
    fn cell(&mut self, array: &Array, index: Value) -> Option<Cell> {
        let number = self.arrays.iter().position(|known| known.is(array)).or_else(|| {
            (matches!(array.dtype(), Dtype::F64 | Dtype::Bool) && array.slice().is_padded()).then(|| {
                self.arrays.push(array.clone());
                self.arrays.len() - 1
            })
        })?;
        Some((number, Self::index(array, index)?))
    }

    fn kind_of(&self, (array, _): Cell) -> Kind {
        if self.arrays[array].dtype() == Dtype::Bool { Kind::Flag } else { Kind::Number }
    }

    fn register(&mut self, kind: Kind) -> Register {
        self.kinds.push(kind);
        self.kinds.len() - 1
    }

    fn load(&mut self, array: &Array, index: Value, is_steady: &dyn Fn(&Array) -> bool) -> Option<Value> {
        if !matches!(array.dtype(), Dtype::F64 | Dtype::F32 | Dtype::Bool) {
            if !self.tables.iter().any(|table| table.is(array)) {
                self.tables.push(is_steady(array).then(|| array.clone())?);
            }
            return Some(Value::Known(array.get(Self::index(array, index)?).ok()?.to_bits()));
        }
        let cell = self.cell(array, index)?;
        let known = self.stored.get(&cell).copied().or_else(|| self.loaded.get(&cell).copied().map(Value::In));
        Some(known.unwrap_or_else(|| {
            let register = self.register(self.kind_of(cell));
            self.loaded.insert(cell, register);
            Value::In(register)
        }))
    }

    fn apply(&mut self, function: Function, operands: &[Id], values: &[Value]) -> Option<Value> {
        let arguments = std::array::from_fn(|k| values[*operands.get(k).unwrap_or(&operands[0])]);
        if let [Value::Known(a), Value::Known(b), Value::Known(c)] = arguments {
            let result = function.evaluate(self.isa, [a, b, c].map(f64::from_bits));
            return (function != Function::Exact || check_exact(&[result]).is_ok())
                .then_some(Value::Known(result.to_bits()));
        }
        self.cost += match function {
            Function::Div | Function::Sqrt => 6,
            Function::Exp | Function::Expm1 | Function::Exprel | Function::InverseExprel => 20,
            Function::Cosh | Function::Tanh => 28,
            _ => 1,
        };
        Native::supports(function).then(|| Value::In(self.formula(function, arguments)))
    }

    fn formula(&mut self, function: Function, arguments: [Value; 3]) -> Register {
        let arguments = arguments.map(|argument| match argument {
            Value::In(register) => Operand::Each(register),
            Value::Known(bits) => {
                Operand::Same(self.uniforms.iter().position(|known| known.to_bits() == bits).unwrap_or_else(|| {
                    self.uniforms.push(f64::from_bits(bits));
                    self.uniforms.len() - 1
                }))
            }
        });
        let out = self.register(function.result());
        self.formulas.push(Formula { function, out, arguments });
        out
    }

    /// Each array that it reads or writes, with the length that it needs.
    pub fn lengths(&self) -> Vec<(Array, usize)> {
        let mut lengths: Vec<_> = self.arrays.iter().map(|array| (array.clone(), 0)).collect();
        for &(array, index) in self.loaded.keys().chain(self.stored.keys()) {
            lengths[array].1 = lengths[array].1.max(index + 1);
        }
        lengths.split_off(FLAGS + 1)
    }

    /// `None` where there can be no machine code.
    pub fn compile(mut self) -> Result<Option<Unrolled>> {
        let mut places: Vec<_> = self.loaded.iter().map(|(&cell, &register)| (register, cell)).collect();
        let mut is_placed = vec![false; self.kinds.len()];
        places.iter().for_each(|&(register, _)| is_placed[register] = true);
        let (first_output, mut written) = (places.len(), Vec::new());
        for (cell, value) in std::mem::take(&mut self.stored) {
            // Only the result of a formula can be an output, and only to one place. These two functions copy.
            let copy = if self.kind_of(cell) == Kind::Flag { Function::And } else { Function::Max };
            let register = match value {
                Value::In(register) if !std::mem::replace(&mut is_placed[register], true) => register,
                _ => self.formula(copy, [value; 3]),
            };
            places.push((register, cell));
            written.push(cell.0);
        }
        written.dedup();
        let outputs: Vec<_> = places[first_output..].iter().map(|&(register, _)| register).collect();
        let Some(code) = Native::compile(self.isa, &self.formulas, &outputs, None, true) else { return Ok(None) };
        [NUMBERS, FLAGS].into_iter().try_for_each(|array| self.arrays[array].resize(self.handed[array]))?;
        let layout: Vec<_> = self.kinds.iter().map(|&kind| (kind, 0)).collect();
        Ok(Some(Unrolled {
            registers: Registers::new(&layout, 1, code.spills())?,
            code,
            uniforms: self.uniforms,
            places,
            written: written
                .into_iter()
                .filter(|&array| array > FLAGS)
                .map(|array| self.arrays[array].clone())
                .collect(),
            bindings: self.arrays.into_iter().map(Binding::new).collect(),
            bound: None,
        }))
    }
}

pub struct Unrolled {
    code: Native,
    registers: Registers,
    uniforms: Vec<f64>,
    places: Vec<(Register, Cell)>,
    written: Vec<Array>,
    bindings: Vec<Binding>,
    /// `Binding::epoch`, and the sum of the bindings' layouts, when the registers were last pointed at their places.
    bound: Option<(u64, u64)>,
}

impl Unrolled {
    #[inline]
    pub fn run(&mut self) -> Result<()> {
        let epoch = Binding::epoch();
        if self.bound.is_none_or(|(known, _)| known != epoch) {
            self.bind(epoch)?;
        }
        self.written.iter().for_each(Array::touch);
        self.code.run(&mut self.registers, &self.uniforms);
        Ok(())
    }

    #[inline(never)]
    fn bind(&mut self, epoch: u64) -> Result<()> {
        self.bindings.iter_mut().for_each(|binding| _ = binding.refresh());
        let layout = self.bindings.iter().map(Binding::layout).sum();
        if self.bound.take().is_none_or(|(_, known)| known != layout) {
            self.registers.begin(1);
            for &(register, (array, index)) in &self.places {
                let slice = self.bindings[array].slice();
                if !self.registers.point_at(register, slice, index) {
                    return Err(Error::out_of_range(index, slice.len()));
                }
            }
        }
        self.bound = Some((epoch, layout));
        Ok(())
    }

    /// After `run`.
    #[inline]
    pub fn numbers(&self) -> &[Shared<f64>] {
        self.bindings[NUMBERS].slice().cells()
    }

    /// After `run`.
    #[inline]
    pub fn flags(&self) -> &[Shared<bool>] {
        self.bindings[FLAGS].slice().cells()
    }
}
