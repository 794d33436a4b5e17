//! A pathway that adds to a population: the spikes that arrive in each step of an epoch.

use std::ops::Range;
use std::sync::Arc;

use crate::delay::{Due, Routing};
use crate::expr::Kernel;
use crate::ops::synapse::{Projection, Weights};
use crate::simd::prefetch;
use crate::{Result, with_targets};

/// How many bundles ahead to ask for memory.
const AHEAD: usize = 6;

/// One statement `x_post += w` of the pathway, by the numbers of its columns.
pub struct Addition {
    pub destination: usize,
    /// Nothing is added where this is false.
    pub open: Option<usize>,
    pub subtracts: bool,
}

pub struct Inlet {
    projection: Projection,
    /// The neuron that is the pathway's target 0.
    offset: usize,
    pub(super) additions: Vec<Addition>,
    /// Watches the factor of each addition.
    factors: Kernel,
    routing: Arc<Routing>,
    weights: Vec<Weights>,
    due: Due,
    /// Those of all steps. For each step, where they end, and the factor of each addition.
    bundles: Vec<u32>,
    ends: Vec<usize>,
    noted_factors: Vec<f64>,
}

impl Inlet {
    pub fn new(projection: Projection, offset: usize, additions: Vec<Addition>, factors: Kernel) -> Result<Self> {
        let (weights, due, bundles, ends, noted_factors) = Default::default();
        let routing = projection.routing()?;
        Ok(Self { projection, offset, additions, factors, routing, weights, due, bundles, ends, noted_factors })
    }

    /// Takes the weights for one epoch. Returns about how many additions are on their way for its steps, or `None` if
    /// tiles cannot take them.
    pub(super) fn open(&mut self, weights: Vec<Weights>, size: usize, steps: usize) -> Result<Option<usize>> {
        (self.routing, self.weights) = (self.projection.routing()?, weights);
        let mut queue = self.projection.queue().claim()?;
        queue.route_by(&self.routing)?;
        let is_inside = self.routing.synapses() == 0 || self.offset + self.routing.span() <= size;
        Ok((is_inside && !queue.has_single_events()).then(|| self.additions_of(queue.bundles_within(steps))))
    }

    /// Lets go of the weights, which Python may replace.
    pub(super) fn close(&mut self) {
        self.weights.clear();
    }

    fn additions_of(&self, bundles: usize) -> usize {
        bundles * self.routing.synapses().div_ceil(self.routing.bundles().max(1)) * self.additions.len()
    }

    /// About how many additions were noted.
    pub(super) fn load(&self) -> usize {
        self.additions_of(self.bundles.len())
    }

    pub(super) fn begin(&mut self) {
        self.bundles.clear();
        self.ends.clear();
        self.noted_factors.clear();
    }

    /// Moves the pathway's queue on by one step, and keeps what arrives.
    pub(super) fn note(&mut self, is_active: bool) -> Result<()> {
        let outcome = if is_active { self.projection.advance(&mut self.due) } else { Ok(false) }.and_then(|any| {
            if any {
                self.factors.begin(1)?;
                self.bundles.extend(&self.due.bundles);
            }
            Ok(())
        });
        self.ends.push(self.bundles.len());
        let factor = |(number, addition): (usize, &Addition)| match addition.subtracts {
            true => -self.factors.uniform(number),
            false => self.factors.uniform(number),
        };
        self.noted_factors.extend(self.additions.iter().enumerate().map(factor));
        outcome
    }

    /// Visits the positions of some of the bundles, as far as they may lead to these neurons.
    #[inline(always)]
    fn rows(&self, numbers: Range<usize>, neurons: &Range<usize>, mut visit: impl FnMut(Range<usize>)) {
        let [low, high] = [neurons.start, neurons.end].map(|neuron| neuron.saturating_sub(self.offset));
        let is_cut = self.routing.has_rising_targets() && (low > 0 || high < self.routing.span());
        for number in numbers {
            if let Some(&later) = self.bundles.get(number + AHEAD) {
                self.prefetch(later);
            }
            let row = self.routing.positions(self.bundles[number]);
            visit(if is_cut { self.first_from(low, row.clone())..self.first_from(high, row) } else { row });
        }
    }

    fn prefetch(&self, bundle: u32) {
        let row = self.routing.positions(bundle);
        self.routing.prefetch(row.clone());
        for weights in &self.weights {
            if let Weights::Each(all) = weights {
                let cells = all.cells::<f64>();
                (row.start..row.end + 7).step_by(8).take(32).for_each(|position| prefetch(cells, position));
            }
        }
    }

    /// The first position of a row with at least this target.
    fn first_from(&self, least: usize, Range { mut start, mut end }: Range<usize>) -> usize {
        with_targets!(self.routing, target => while least > 0 && start < end {
            let middle = start.midpoint(end);
            (start, end) = std::hint::select_unpredictable(target(middle) < least, (middle + 1, end), (start, middle));
        });
        start
    }

    pub(super) fn prefetch_first(&self) {
        self.bundles.iter().take(AHEAD).for_each(|&bundle| self.prefetch(bundle));
    }

    /// Calls `found` with each of these neurons that gets something in the epoch.
    #[inline]
    pub(super) fn receivers(&self, neurons: &Range<usize>, mut found: impl FnMut(usize)) {
        self.rows(0..self.bundles.len(), neurons, |row| {
            with_targets!(self.routing, target => {
                row.map(|position| target(position) + self.offset).filter(|neuron| neurons.contains(neuron)).for_each(&mut found)
            })
        });
    }

    /// Calls `add` with each neuron and amount of one addition in one step, in the order of delivery.
    #[inline(always)]
    pub(super) fn amounts(
        &self,
        addition: usize,
        step: usize,
        neurons: &Range<usize>,
        mut add: impl FnMut(usize, f64),
    ) {
        let numbers = step.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[step];
        let factor = self.noted_factors[step * self.additions.len() + addition];
        let (same, each) = match &self.weights[addition] {
            Weights::None => (factor, None),
            Weights::Same(weight) => (weight * factor, None),
            Weights::Each(all) => (0.0, Some(all.cells::<f64>())),
        };
        self.rows(
            numbers,
            neurons,
            #[inline(always)]
            |row| {
                with_targets!(self.routing, target => for position in row {
                    let neuron = target(position) + self.offset;
                    if neurons.contains(&neuron) {
                        add(neuron, each.map_or(same, |weights| weights[position].get() * factor));
                    }
                })
            },
        );
    }
}
