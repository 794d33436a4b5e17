//! Consecutive formulas that run as one loop.

use std::sync::OnceLock;

use super::{Function, Program};
use crate::jit::Native;
use crate::simd::{Chain, Formula, Isa, Operand, Register, Registers};

/// How a tape's formulas are joined.
#[derive(Clone, Copy, PartialEq)]
pub enum Joining {
    MachineCode,
    Chains,
}

impl Joining {
    pub fn of(program: &Program, elements: usize) -> Option<Self> {
        let options = program.options;
        if options.general {
            None
        } else if !options.interpret && Native::exists_for(options.isa) && has_executable_memory(options.isa) {
            Some(Self::MachineCode)
        } else {
            Chain::pays(options.isa, elements).then_some(Self::Chains)
        }
    }

    pub fn supports(self, formula: &Formula) -> bool {
        match self {
            Self::MachineCode => Native::supports(formula.function),
            Self::Chains => Chain::supports(formula),
        }
    }
}

fn has_executable_memory(isa: Isa) -> bool {
    static ANSWER: OnceLock<bool> = OnceLock::new();
    let formula = Formula { function: Function::Neg, out: 1, arguments: [Operand::Each(0); 3] };
    *ANSWER.get_or_init(|| Native::compile(isa, &[formula], &[1], None, false).is_some())
}

pub enum Joined {
    Native(Native),
    Chain(Box<Chain>),
}

impl Joined {
    pub fn inputs(&self) -> Vec<Register> {
        match self {
            Self::Native(code) => code.inputs().collect(),
            Self::Chain(chain) => chain.inputs(),
        }
    }

    pub fn outputs(&self) -> Vec<Register> {
        match self {
            Self::Native(code) => code.outputs().collect(),
            Self::Chain(chain) => chain.outputs(),
        }
    }

    /// Vectors of spill memory that `run` needs.
    pub fn spills(&self) -> usize {
        match self {
            Self::Native(code) => code.spills(),
            Self::Chain(chain) => chain.spills(),
        }
    }

    /// The loop writes this many elements at a time.
    #[inline(always)]
    pub fn lanes(&self) -> usize {
        match self {
            Self::Native(code) => code.lanes(),
            Self::Chain(_) => 1,
        }
    }

    #[inline(always)]
    pub fn run(&self, registers: &mut Registers, uniforms: &[f64]) {
        match self {
            Self::Native(code) => code.run(registers, uniforms),
            Self::Chain(chain) => chain.run(registers, uniforms),
        }
    }
}
