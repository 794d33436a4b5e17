//! Binomial and Poisson numbers, both exact.

use rand_distr::{Binomial, Distribution, Poisson};

use super::Sequence;
use crate::simd::{Isa, Vectorised};
use crate::{Error, Result};

/// The largest mean or number of trials: what is drawn must be an exact `f64`.
const LARGEST: f64 = 1e15;

/// A distribution of counts, with its parameters checked.
#[derive(Clone, Copy, Debug)]
pub enum Counts {
    Poisson { mean: f64 },
    Binomial { trials: f64, probability: f64 },
}

impl Counts {
    pub fn poisson(mean: f64) -> Result<Self> {
        if !(0.0..=LARGEST).contains(&mean) {
            return Err(Error::Value(format!("the mean of a Poisson number must be from 0 to 1e15, not {mean}")));
        }
        Ok(Self::Poisson { mean })
    }

    pub fn binomial(trials: f64, probability: f64) -> Result<Self> {
        if !(0.0..=LARGEST).contains(&trials) || trials.fract() != 0.0 || !(0.0..=1.0).contains(&probability) {
            let wanted = "a whole number of trials up to 1e15 and a probability from 0 to 1";
            return Err(Error::Value(format!("a binomial number needs {wanted}, not {trials} and {probability}")));
        }
        Ok(Self::Binomial { trials, probability })
    }

    pub fn sample(self, mut sequence: Sequence) -> f64 {
        // With checked parameters, only a Poisson mean of zero is refused.
        match self {
            Self::Poisson { mean } => Poisson::new(mean).map_or(0.0, |shape| shape.sample(&mut sequence)),
            Self::Binomial { trials, probability } => {
                Binomial::new(trials as u64, probability).map_or(0.0, |shape| shape.sample(&mut sequence) as f64)
            }
        }
    }

    /// The likeliest count, and the variance.
    fn centre(self) -> (f64, f64) {
        match self {
            Self::Poisson { mean } => (mean.floor(), mean),
            Self::Binomial { trials, probability: p } => {
                (((trials + 1.0) * p).floor().min(trials), trials * p * (1.0 - p))
            }
        }
    }

    /// `P(count + 1) / P(count)`.
    fn ratio(self, count: f64) -> f64 {
        match self {
            Self::Poisson { mean } => mean / (count + 1.0),
            Self::Binomial { trials, .. } if count >= trials => 0.0,
            Self::Binomial { trials, probability: p } => (trials - count) * p / ((count + 1.0) * (1.0 - p)),
        }
    }
}

/// The cumulative distribution for parameters that never change: one uniform number gives one count.
pub struct Table {
    lowest: f64,
    /// `P(count <= lowest + k)`, ending in at least `HEAD` ones.
    cumulative: Vec<f64>,
    /// Where to start looking for each of `GUIDES` equal parts of `[0, 1)`.
    guide: Vec<u32>,
}

/// Where nearly all counts are below this, comparing with every entry beats a search.
const HEAD: usize = 10;
const GUIDES: usize = 1024;

impl Table {
    /// `None` if the distribution is too wide.
    pub fn new(counts: Counts) -> Option<Self> {
        /// Relative to the likeliest count; far below what 52 bits can select.
        const NEGLIGIBLE: f64 = 1e-20;
        let (mode, variance) = counts.centre();
        if variance > 1e6 {
            return None;
        }
        let down =
            |&(count, weight): &(f64, f64)| (count > 0.0).then(|| (count - 1.0, weight / counts.ratio(count - 1.0)));
        let up = |&(count, weight): &(f64, f64)| Some((count + 1.0, weight * counts.ratio(count)));
        let matters = |&(_, weight): &(f64, f64)| weight > NEGLIGIBLE;
        let mut weights: Vec<_> = std::iter::successors(Some((mode, 1.0)), down).take_while(matters).collect();
        weights.reverse();
        weights.extend(std::iter::successors(Some((mode, 1.0)), up).skip(1).take_while(matters));
        let total: f64 = weights.iter().map(|(_, weight)| weight).sum();
        let mut sum = 0.0;
        let mut cumulative = Vec::new();
        for (_, weight) in &weights {
            sum += weight;
            cumulative.push(sum / total);
        }
        cumulative.extend([1.0; HEAD]);
        let guide = (0..GUIDES).map(|part| cumulative.partition_point(|&p| p <= part as f64 / GUIDES as f64) as u32);
        Some(Self { lowest: weights[0].0, guide: guide.collect(), cumulative })
    }

    #[inline(always)]
    fn search(&self, uniform: f64) -> f64 {
        let mut position = self.guide[(uniform * GUIDES as f64) as usize % GUIDES] as usize;
        while uniform >= self.cumulative[position] {
            position += 1;
        }
        self.lowest + position as f64
    }

    /// Turns numbers in `[0, 1)` into counts.
    pub fn invert(&self, isa: Isa, values: &mut [f64]) {
        if self.cumulative[HEAD - 1] > 0.999 {
            isa.run(CompareWithHead(self, values));
        } else {
            values.iter_mut().for_each(|value| *value = self.search(*value));
        }
    }
}

struct CompareWithHead<'a>(&'a Table, &'a mut [f64]);

impl Vectorised for CompareWithHead<'_> {
    type Output = ();

    #[inline(always)]
    fn run<const FMA: bool>(self) {
        let Self(table, values) = self;
        let (head, lowest): ([f64; HEAD], _) = (std::array::from_fn(|k| table.cumulative[k]), table.lowest);
        for chunk in values.chunks_mut(128) {
            let mut beyond = 0u64;
            for value in chunk.iter_mut() {
                let uniform = *value;
                let mut count = lowest;
                for (k, &edge) in head[..HEAD - 1].iter().enumerate() {
                    count = if uniform >= edge { lowest + (k + 1) as f64 } else { count };
                }
                // The rare number beyond the head is kept, negated, for the search below.
                let rare = uniform >= head[HEAD - 1];
                beyond |= u64::from(rare);
                *value = if rare { -uniform } else { count };
            }
            if beyond != 0 {
                chunk.iter_mut().filter(|value| **value < 0.0).for_each(|value| *value = table.search(-*value));
            }
        }
    }
}
