//! A program as instructions: once for what is the same for all elements, then for each block.

use super::joined::Joined;
use super::{Distribution, Subscript};
use crate::random::Table;
use crate::simd::{Formula, Function, Kind, Operand, Register};

/// One call of a random function.
pub struct Sampler {
    pub distribution: Distribution,
    pub stream: usize,
    pub site: u32,
    pub shared: bool,
    /// For counts whose parameters are constants.
    pub table: Option<Table>,
}

/// Sets uniforms, by their numbers.
pub enum Scalar {
    /// A load of `f64` at a constant index, such as the time.
    Fixed {
        out: usize,
        array: usize,
        index: usize,
    },
    Load {
        out: usize,
        array: usize,
        index: usize,
    },
    Apply {
        out: usize,
        function: Function,
        arguments: [usize; 3],
    },
    Random {
        out: usize,
        sampler: Sampler,
        parameters: Vec<usize>,
    },
    /// The results go to `out` and those after it.
    Call {
        out: usize,
        function: usize,
        arguments: Vec<usize>,
    },
}

/// Indices at which a block loads or stores one array.
#[derive(Clone, PartialEq)]
pub struct Contest {
    pub used: Vec<Subscript<Register>>,
    pub stored: Vec<Subscript<Register>>,
}

pub enum Instruction {
    Element {
        out: Register,
    },
    /// Copies a uniform to every element.
    Spread {
        out: Register,
        uniform: usize,
    },
    ToIndex {
        out: Register,
        from: Register,
    },
    /// With `in_place`, the register may be the array itself.
    Load {
        out: Register,
        array: usize,
        place: Subscript<Register>,
        in_place: bool,
    },
    Apply(Formula),
    /// `aims` names the results that may be written straight to an array, with its number and offset.
    Native {
        code: Joined,
        aims: Vec<(Register, usize, i64)>,
    },
    Random {
        out: Register,
        sampler: Sampler,
        parameters: Vec<Register>,
    },
    Call {
        outs: Vec<Register>,
        function: usize,
        arguments: Vec<Register>,
    },
    /// Ends the block before the first element that uses what an earlier one of it stores.
    Cut(Vec<Contest>),
    Store {
        array: usize,
        place: Subscript<Register>,
        value: Register,
    },
    Add {
        array: usize,
        place: Subscript<Register>,
        amount: Register,
        guard: Option<Register>,
    },
    Append {
        array: usize,
        value: Register,
    },
    Emit {
        condition: Register,
    },
    /// Emits the lanes that compiled code has listed.
    EmitListed,
}

impl Instruction {
    pub fn reads(&self) -> Vec<Register> {
        let listed =
            |place: &Subscript<Register>| if let Subscript::Listed(index, _) = *place { Some(index) } else { None };
        let each = |operand: &Operand| if let Operand::Each(register) = *operand { Some(register) } else { None };
        match self {
            Self::Element { .. } | Self::Spread { .. } | Self::EmitListed => vec![],
            Self::ToIndex { from: one, .. } | Self::Append { value: one, .. } | Self::Emit { condition: one } => {
                vec![*one]
            }
            Self::Load { place, .. } => Vec::from_iter(listed(place)),
            Self::Apply(formula) => formula.operands().iter().filter_map(each).collect(),
            Self::Native { code, .. } => code.inputs(),
            Self::Random { parameters: all, .. } | Self::Call { arguments: all, .. } => all.clone(),
            Self::Cut(contests) => contests.iter().flat_map(|contest| &contest.used).filter_map(listed).collect(),
            Self::Store { place, value, .. } => listed(place).into_iter().chain([*value]).collect(),
            Self::Add { place, amount, guard, .. } => {
                listed(place).into_iter().chain([*amount]).chain(*guard).collect()
            }
        }
    }

    pub fn writes(&self) -> Vec<Register> {
        match self {
            Self::Element { out }
            | Self::Spread { out, .. }
            | Self::ToIndex { out, .. }
            | Self::Load { out, .. }
            | Self::Random { out, .. }
            | Self::Apply(Formula { out, .. }) => vec![*out],
            Self::Native { code, .. } => code.outputs(),
            Self::Call { outs, .. } => outs.clone(),
            _ => vec![],
        }
    }

    pub fn is_output(&self) -> bool {
        matches!(
            self,
            Self::Store { .. } | Self::Add { .. } | Self::Append { .. } | Self::Emit { .. } | Self::EmitListed
        )
    }
}

#[derive(Default)]
pub struct Tape {
    /// Constants, and room for the results of `scalars`.
    pub uniforms: Vec<f64>,
    pub scalars: Vec<Scalar>,
    /// The outputs come last.
    pub instructions: Vec<Instruction>,
    /// Each register's kind and home.
    pub layout: Vec<(Kind, usize)>,
    pub spills: usize,
    /// The elements of one block, over a range and over a list.
    pub range_block: usize,
    pub list_block: usize,
    /// Blocks are best a multiple of this.
    pub lanes: usize,
    /// The number of loads at the start, if one piece of compiled code and the outputs are all that follow; else 0.
    pub first_work: usize,
    /// Whether there is a `Cut`.
    pub cuts: bool,
    /// A rough time for one element, to decide on sharing.
    pub picoseconds: usize,
}
