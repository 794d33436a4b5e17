//! Formulas as instructions for a machine with one accumulator.

use crate::simd::{Formula, Function, Kind, Operand, Register};

/// The accumulator is the function's last argument, and not its first number.
pub const LAST: u16 = 1;
/// The link's `x` or `y` is the number of a uniform, and not of a column.
pub const UNIFORM: [u16; 2] = [2, 4];
/// `x` goes to the accumulator, or the accumulator to `out`.
pub const LOAD: u16 = 0;
pub const STORE: u16 = 8;

/// A link's code is this, `LOAD` or `STORE`, plus `LAST` and `UNIFORM`.
pub const fn code(function: Function) -> u16 {
    8 * (function as u16 + 2)
}

/// `x` and `y` are the arguments beside the accumulator. A number goes to the accumulator, and flags to `out`.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub code: u16,
    pub x: u32,
    pub y: u32,
    pub out: u32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Input,
    Temporary,
    Output,
}

/// What a column stands for.
#[derive(Clone, Copy, Debug)]
pub struct Slot {
    pub register: Register,
    pub kind: Kind,
    pub role: Role,
    is_read: bool,
}

#[derive(Default)]
pub struct Links {
    pub links: Vec<Link>,
    pub slots: Vec<Slot>,
    /// Each output with each input that is read after it was written. The two must not be one array.
    pub overtaken: Vec<(Register, Register)>,
    accumulator: Option<Register>,
}

impl Links {
    /// With `outputs_last`, results wait in temporaries until all inputs have been read.
    pub fn new(formulas: &[Formula], outputs: &[Register], outputs_last: bool) -> Self {
        let mut chain = Self::default();
        for formula in formulas {
            let is_output = !outputs_last && outputs.contains(&formula.out);
            chain.add(formula, if is_output { Role::Output } else { Role::Temporary });
        }
        for formula in formulas.iter().filter(|formula| outputs_last && outputs.contains(&formula.out)) {
            let (result, kind) = (Operand::Each(formula.out), formula.function.result());
            if kind == Kind::Flag {
                chain.add(&Formula { function: Function::And, out: formula.out, arguments: [result; 3] }, Role::Output);
            } else {
                chain.push(LOAD, &[(result, kind)], 0);
                let out = chain.new_slot(formula.out, kind, Role::Output);
                chain.push(STORE, &[], out);
            }
        }
        let slots = &chain.slots;
        let is_needed = |slot: Slot| slot.is_read || slot.role == Role::Output;
        chain.links.retain(|link| link.code != STORE || is_needed(slots[link.out as usize]));
        chain
    }

    fn add(&mut self, formula: &Formula, role: Role) {
        let (function, kind) = (formula.function, formula.function.result());
        let mut others: Vec<_> =
            formula.operands().iter().copied().zip(function.parameters().iter().copied()).collect();
        let mut shape = 0;
        if let Some(first) = others.iter().position(|&(_, kind)| kind == Kind::Number) {
            let numbers = || first..others.len();
            let held = numbers().find(|&k| self.accumulator.is_some_and(|held| others[k].0 == Operand::Each(held)));
            let own = held.or_else(|| numbers().find(|&k| matches!(others[k].0, Operand::Each(_)))).unwrap_or(first);
            // The only number that is neither first nor last is a factor, and so can count as the first.
            if own != first && own == others.len() - 1 {
                shape = LAST;
            }
            let own = others.remove(own);
            if held.is_none() {
                self.push(LOAD, &[own], 0);
                self.accumulator = if let Operand::Each(register) = own.0 { Some(register) } else { None };
            }
        }
        if function == Function::Not {
            others.push(others[0]);
        }
        self.push(code(function) + shape, &others, 0);
        let out = self.new_slot(formula.out, kind, role);
        if kind == Kind::Number {
            self.push(STORE, &[], out);
            self.accumulator = Some(formula.out);
        } else if let Some(link) = self.links.last_mut() {
            link.out = out;
        }
    }

    fn push(&mut self, mut code: u16, arguments: &[(Operand, Kind)], out: u32) {
        let mut numbers = [0; 2];
        for (k, &(operand, kind)) in arguments.iter().enumerate() {
            numbers[k] = match operand {
                Operand::Each(register) => self.read(register, kind),
                Operand::Same(uniform) => {
                    code += UNIFORM[k];
                    uniform as u32
                }
            };
        }
        self.links.push(Link { code, x: numbers[0], y: numbers[1], out });
    }

    fn read(&mut self, register: Register, kind: Kind) -> u32 {
        let found = self.slots.iter().position(|slot| slot.register == register);
        let number = found.unwrap_or_else(|| self.new_slot(register, kind, Role::Input) as usize);
        assert!(self.slots[number].kind == kind);
        self.slots[number].is_read = true;
        if self.slots[number].role == Role::Input {
            let written = self.slots.iter().filter(|slot| slot.role == Role::Output);
            self.overtaken.extend(written.map(|slot| (slot.register, register)));
        }
        number as u32
    }

    fn new_slot(&mut self, register: Register, kind: Kind, role: Role) -> u32 {
        self.slots.push(Slot { register, kind, role, is_read: false });
        self.slots.len() as u32 - 1
    }
}
