//! The expressions of a rule, and their values for a list of candidates.

use std::sync::Arc;

use super::rule::{Fault, Purpose, Role, Rule, Stop};
use crate::Result;
use crate::expr::{Distribution, Elements, Foreign, Id, Kernel, Node, Program, Use};
use crate::options::Options;
use crate::random::{Counts, Draw, normal, uniform};
use crate::simd::Isa;
use crate::storage::{Array, Dtype, Element, Shared, reserve};
use crate::threads::Pool;

/// Whole numbers are exact below this.
const EXACT_LIMIT: f64 = (1u64 << 53) as f64;

/// Placeholders. A formula loads from these arrays, at its element, what it wants to know of a candidate.
pub struct Names {
    pub row: Array,
    pub value: Array,
    pub partner: Array,
}

pub struct Formula {
    pub program: Program,
    pub value: Id,
}

impl Formula {
    pub fn number(value: f64, options: Options) -> Self {
        let mut program = Program::new(None, options);
        Self { value: program.constant(value), program }
    }

    pub(super) fn constant(&self) -> Option<f64> {
        self.program.value(self.value)
    }

    pub(super) fn calls_python(&self) -> bool {
        self.program.needed(&[self.value]).any(|(_, node)| matches!(node, Node::Call { .. }))
    }
}

/// Candidates, in their order. Columns that are not known yet are empty.
#[derive(Default)]
pub(super) struct Candidates {
    pub rows: Vec<u32>,
    /// The place of each in its row's range.
    pub positions: Vec<u32>,
    pub values: Vec<i64>,
    pub partners: Vec<i64>,
}

impl Candidates {
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn clear(&mut self) {
        self.rows.clear();
        self.positions.clear();
        self.values.clear();
        self.partners.clear();
    }

    /// Keeps those at some places, which rise.
    pub fn keep(&mut self, places: &[u32]) {
        fn keep<T: Copy>(column: &mut Vec<T>, places: &[u32]) {
            if column.len() > places.len() {
                places.iter().enumerate().for_each(|(to, &from)| column[to] = column[from as usize]);
                column.truncate(places.len());
            }
        }
        keep(&mut self.rows, places);
        keep(&mut self.positions, places);
        keep(&mut self.values, places);
        keep(&mut self.partners, places);
    }
}

/// Sets `places` to where the flags are true, without a branch for each.
pub(super) fn places_of(flags: impl ExactSizeIterator<Item = bool>, places: &mut Vec<u32>) -> Result<()> {
    places.clear();
    reserve(places, flags.len())?;
    places.resize(flags.len(), 0);
    let mut kept = 0;
    for (place, flag) in flags.enumerate() {
        places[kept] = place as u32;
        kept += usize::from(flag);
    }
    places.truncate(kept);
    Ok(())
}

/// One thread's means to compute a formula.
pub(super) struct Evaluator {
    role: Role,
    constant: Option<f64>,
    compiled: Option<Compiled>,
    numbers: Vec<f64>,
}

struct Compiled {
    kernel: Kernel,
    /// The columns of `Candidates` that the kernel reads.
    inputs: [Option<Array>; 4],
    output: Array,
}

impl Evaluator {
    /// `elements` is about how many candidates there will be in all.
    pub fn new(rule: &Rule, formula: &Formula, role: Role, elements: usize) -> Result<Self> {
        let constant = formula.constant();
        let compiled = if constant.is_none() { Some(Compiled::new(rule, formula, role, elements)?) } else { None };
        Ok(Self { role, constant, compiled, numbers: Vec::new() })
    }

    pub fn numbers(&mut self, candidates: &Candidates) -> Result<&[f64]> {
        self.numbers.clear();
        reserve(&mut self.numbers, candidates.len())?;
        match &mut self.compiled {
            Some(compiled) => compiled.run(candidates, &mut self.numbers)?,
            None => self.numbers.resize(candidates.len(), self.constant.unwrap_or_default()),
        }
        Ok(&self.numbers)
    }

    /// The values, rounded towards zero.
    pub fn whole_numbers(&mut self, candidates: &Candidates, out: &mut Vec<i64>) -> Result<(), Stop> {
        let role = self.role;
        let numbers = self.numbers(candidates)?;
        if !numbers.iter().fold(true, |all, number| all & (number.abs() < EXACT_LIMIT)) {
            return Err(Fault::NotWhole(role).into());
        }
        out.clear();
        reserve(out, numbers.len())?;
        out.extend(numbers.iter().map(|&number| number as i64));
        Ok(())
    }
}

impl Compiled {
    fn new(rule: &Rule, formula: &Formula, role: Role, elements: usize) -> Result<Self> {
        let (source, Names { row, value, partner }) = (&formula.program, &rule.names);
        let column = |dtype| Array::new(dtype, 0);
        let inputs = [column(Dtype::I32)?, column(Dtype::F64)?, column(Dtype::F64)?, column(Dtype::I32)?];
        let (output, key) = (column(Dtype::F64)?, rule.key_for(Purpose::Calls(role)));
        let mut program = source.blank();
        let element = program.element();
        let [rows, positions, values, partners] = inputs.each_ref().map(|input| program.load(input, element));
        let result = program.adopt_all(source, &[formula.value], |program, id, operands| match *source.node(id) {
            Node::Load { array, .. } => [(row, rows), (value, values), (partner, partners)]
                .into_iter()
                .find_map(|(name, node)| name.is(source.array(array)).then_some(node)),
            Node::Random { distribution, site, shared, .. } => {
                let draw = KeyedDraw { isa: rule.options.isa, key, site, distribution };
                let place = if shared { [program.constant(0.0); 2] } else { [rows, positions] };
                Some(program.call(Arc::new(draw), &[&place, operands].concat())[0])
            }
            _ => None,
        })[0];
        program.store(&output, element, result);
        let inputs = inputs.map(|input| program.uses(&input).then_some(input));
        Ok(Self { kernel: Kernel::new(&program, Use::Once { elements })?, inputs, output })
    }

    fn run(&mut self, candidates: &Candidates, out: &mut Vec<f64>) -> Result<()> {
        fn fill<T: Element>(input: &Option<Array>, values: impl Iterator<Item = T>) {
            if let Some(input) = input {
                input.slice().cells().iter().zip(values).for_each(|(cell, value)| cell.set(value));
            }
        }
        let count = candidates.len();
        if self.output.len() < count {
            self.inputs.iter().flatten().chain([&self.output]).try_for_each(|array| array.resize(count))?;
        }
        let [rows, positions, values, partners] = &self.inputs;
        fill(rows, candidates.rows.iter().map(|&row| row as i32));
        fill(positions, candidates.positions.iter().map(|&position| f64::from(position)));
        fill(values, candidates.values.iter().map(|&value| value as f64));
        fill(partners, candidates.partners.iter().map(|&index| index.clamp(i32::MIN.into(), i32::MAX.into()) as i32));
        self.kernel.run_range(count, &Pool::single())?;
        out.extend(self.output.slice().cells::<f64>()[..count].iter().map(Shared::get));
        Ok(())
    }
}

/// A random function of the row, the position in its range, and the distribution's parameters.
struct KeyedDraw {
    isa: Isa,
    key: u64,
    site: u32,
    distribution: Distribution,
}

impl Foreign for KeyedDraw {
    fn results(&self) -> usize {
        1
    }

    fn is_pure(&self) -> bool {
        true
    }

    fn call(&self, _: Elements, arguments: &[&[f64]], results: &mut [f64]) -> Result<()> {
        let positions: Vec<_> = arguments[1].iter().map(|&position| position as u32).collect();
        let mut start = 0;
        for same_row in arguments[0].chunk_by(|a, b| a == b) {
            let (draw, lanes) =
                (Draw { key: self.key, number: same_row[0] as u64, site: self.site }, start..start + same_row.len());
            let elements = Elements::List(&positions[lanes.clone()]);
            start = lanes.end;
            match self.distribution {
                Distribution::Uniform => uniform(self.isa, draw, elements, &mut results[lanes]),
                Distribution::Normal => normal(self.isa, draw, elements, &mut results[lanes]),
                Distribution::Poisson | Distribution::Binomial => {
                    for lane in lanes {
                        let counts = match self.distribution {
                            Distribution::Poisson => Counts::poisson(arguments[2][lane])?,
                            _ => Counts::binomial(arguments[2][lane], arguments[3][lane])?,
                        };
                        results[lane] = counts.sample(draw.sequence(positions[lane] as usize));
                    }
                }
            }
        }
        Ok(())
    }
}
