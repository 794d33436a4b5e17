//! What a program takes from outside its neurons: the time, shared variables and random numbers.

use std::ops::Range;

use crate::Result;
use crate::expr::{Distribution, Function, Id, Kernel, Node, Output, Program, Use};
use crate::random::{self, Counts, Draw, Elements, Stream, Table};
use crate::simd::{Isa, Kind};
use crate::storage::{Array, Dtype};

/// One call of a random function, which each neuron makes for itself.
pub(super) struct Sampling {
    /// Stands for its numbers in the program of a tile.
    pub stand_in: Array,
    distribution: Distribution,
    table: Option<Table>,
    stream: Stream,
    site: u32,
    /// For each step of the epoch.
    draws: Vec<Draw>,
}

pub struct Feed {
    /// The neurons of its program.
    pub(super) range: Range<usize>,
    /// Stands for the uniform values in the program of a tile.
    pub(super) stand_in: Array,
    pub(super) samplings: Vec<Sampling>,
    uniforms: Kernel,
    /// The uniform values of each step of the epoch, and those of the step before it.
    values: Vec<f64>,
    before: Vec<f64>,
    /// The position of a value whose change wakes no neuron.
    harmless: Option<usize>,
    /// The step in which a value could not be computed, so that the program does nothing.
    pub(super) failed: Option<usize>,
}

impl Sampling {
    fn new(program: &Program, node: &Node) -> Result<Option<Self>> {
        let &Node::Random { distribution, ref parameters, stream, site, .. } = node else { return Ok(None) };
        let constants: Option<Vec<_>> = parameters.iter().map(|&id| program.value(id)).collect();
        let table = match (distribution, constants.as_deref()) {
            (Distribution::Poisson, Some(&[mean])) => Table::new(Counts::poisson(mean)?),
            (Distribution::Binomial, Some(&[trials, p])) => Table::new(Counts::binomial(trials, p)?),
            _ => None,
        };
        let (stand_in, stream) = (Array::new(Dtype::F64, 0)?, program.stream(stream).clone());
        let is_plain = table.is_some() || parameters.is_empty();
        Ok(is_plain.then_some(Self { stand_in, distribution, table, stream, site, draws: Vec::new() }))
    }

    pub fn fill(&self, isa: Isa, step: usize, elements: Elements, out: &mut [f64]) {
        match (&self.table, self.distribution) {
            (Some(table), _) => table.sample(isa, self.draws[step], elements, out),
            (None, Distribution::Normal) => random::normal(isa, self.draws[step], elements, out),
            (None, _) => random::uniform(isa, self.draws[step], elements, out),
        }
    }
}

impl Feed {
    /// Whether a tile can make the numbers of this random node.
    pub fn can_sample(program: &Program, node: &Node) -> bool {
        Sampling::new(program, node).is_ok_and(|sampling| sampling.is_some())
    }

    /// The feed of a program over a range of neurons, and the program for a tile, whose elements are its lanes.
    /// `indices` stands for each lane's neuron. A change of the uniform node `harmless` wakes no neuron.
    pub fn split(
        program: &Program,
        range: Range<usize>,
        indices: &Array,
        harmless: Option<Id>,
    ) -> Result<(Self, Program)> {
        let uniform = program.uniform();
        let operands = program.live().filter(|&(id, _)| !uniform[id]).flat_map(|(_, node)| node.operands().to_vec());
        let mut given: Vec<_> = operands.chain(program.roots()).collect();
        given.retain(|&id| uniform[id] && program.value(id).is_none());
        given.sort_unstable();
        given.dedup();
        let mut samplings = Vec::new();
        for (id, node) in program.live().filter(|&(id, _)| !uniform[id]) {
            samplings.extend(Sampling::new(program, node)?.map(|sampling| (id, sampling)));
        }

        let (mut local, stand_in) = (program.blank(), Array::new(Dtype::F64, given.len())?);
        let lane = local.element();
        let roots = local.adopt_all(program, &program.roots(), |local, id, _| {
            Some(match *program.node(id) {
                Node::Constant(..) => return None,
                _ if uniform[id] => {
                    // What only other uniform values use is left unused.
                    let position = local.constant(given.binary_search(&id).unwrap_or(0) as f64);
                    let value = [local.load(&stand_in, position), local.constant(0.0)];
                    if program.kind(id) == Kind::Flag { local.apply(Function::Ne, &value) } else { value[0] }
                }
                Node::Element => {
                    let difference = [local.load(indices, lane), local.constant(range.start as f64)];
                    local.apply(Function::Sub, &difference)
                }
                Node::Load { array, .. } => local.load(program.array(array), lane),
                _ => local.load(&samplings.iter().find(|(node, _)| *node == id)?.1.stand_in, lane),
            })
        });
        let mut last = 0;
        for output in program.outputs() {
            last += output.operands().len();
            match (*output, program.events()) {
                (Output::Store { array, .. }, _) => local.store(program.array(array), lane, roots[last - 1]),
                (Output::Emit { .. }, Some(events)) => local.emit(events, roots[last - 1])?,
                _ => unreachable!("the planner gives tiles no program that appends"),
            }
        }

        let mut scalars = program.blank();
        let watched = scalars.adopt_all(program, &given, |_, _, _| None);
        let feed = Self {
            range,
            stand_in,
            samplings: samplings.into_iter().map(|(_, sampling)| sampling).collect(),
            uniforms: Kernel::watching(&scalars, Use::Once { elements: 0 }, &watched)?,
            values: Vec::new(),
            before: Vec::new(),
            harmless: given.iter().position(|&id| Some(id) == harmless),
            failed: None,
        };
        Ok((feed, local))
    }

    pub fn range(&self) -> &Range<usize> {
        &self.range
    }

    /// The position of the uniform value that a node of the program for a tile loads.
    pub fn position(&self, local: &Program, id: Id) -> Option<usize> {
        let &Node::Load { array, index } = local.node(id) else { return None };
        local.value(index).filter(|_| local.array(array).is(&self.stand_in)).map(|position| position as usize)
    }

    pub(super) fn begin(&mut self) {
        let last = self.values.len().saturating_sub(self.stand_in.len());
        self.before.clear();
        self.before.extend(self.values.drain(..).skip(last));
        self.samplings.iter_mut().for_each(|sampling| sampling.draws.clear());
        self.failed = None;
    }

    /// Takes what an execution of the program would take now.
    pub(super) fn note(&mut self, step: usize) -> Result<()> {
        for Sampling { stream, site, draws, .. } in &mut self.samplings {
            draws.push(Draw { key: stream.key(), number: stream.draws(), site: *site });
        }
        let count = self.stand_in.len();
        let outcome = if count > 0 { self.uniforms.begin(1) } else { Ok(()) };
        // An execution is one draw, whether or not the uniform values have made it already.
        self.samplings
            .iter()
            .for_each(|Sampling { stream, draws, .. }| stream.set(draws[step].key, draws[step].number + 1));
        self.values.extend((0..count).map(|position| self.uniforms.uniform(position)));
        outcome.inspect_err(|_| self.failed = Some(step))
    }

    #[inline]
    pub(super) fn values(&self, step: usize) -> &[f64] {
        let count = self.stand_in.len();
        &self.values[step * count..][..count]
    }

    /// Whether every step of this epoch treats a neuron as the step before the epoch did.
    pub(super) fn is_steady(&self) -> bool {
        let same =
            |(position, (a, b)): (usize, (&f64, &f64))| a.to_bits() == b.to_bits() || Some(position) == self.harmless;
        let count = self.stand_in.len();
        self.samplings.is_empty()
            && self.failed.is_none()
            && self.before.len() == count
            && self.values.chunks(count.max(1)).all(|values| values.iter().zip(&self.before).enumerate().all(same))
    }
}
