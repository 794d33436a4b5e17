//! Binomial and Poisson numbers, both exact.

use rand_distr::{Binomial, Distribution, Poisson};

use super::Sequence;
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
    pub(super) fn centre(self) -> (f64, f64) {
        match self {
            Self::Poisson { mean } => (mean.floor(), mean),
            Self::Binomial { trials, probability: p } => {
                (((trials + 1.0) * p).floor().min(trials), trials * p * (1.0 - p))
            }
        }
    }

    /// `P(count + 1) / P(count)`.
    pub(super) fn ratio(self, count: f64) -> f64 {
        match self {
            Self::Poisson { mean } => mean / (count + 1.0),
            Self::Binomial { trials, .. } if count >= trials => 0.0,
            Self::Binomial { trials, probability: p } => (trials - count) * p / ((count + 1.0) * (1.0 - p)),
        }
    }
}
