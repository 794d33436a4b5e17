//! The range of each row, cut into pieces that a thread finishes soon.

use std::ops::Range;

use super::formula::{Candidates, Evaluator, places_of};
use super::rule::{Amount, Fault, Role, Rule, Stop};
use crate::Result;
use crate::limits::MAX_ELEMENTS;

/// A piece has about this many picks at most, unless it is a sample of a given size.
const PICKS_OF_A_PIECE: f64 = 65_536.0;

#[derive(Clone, Copy)]
pub(super) enum Quota {
    Probability(f64),
    Size(u32),
}

/// Some positions in the range of one row.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub row: u32,
    /// The first position.
    pub start: u32,
    pub count: u32,
    /// The value at position 0.
    pub low: i64,
    pub step: i64,
    pub quota: Quota,
}

impl Piece {
    /// The mean number of picks.
    pub fn expected(&self) -> f64 {
        match self.quota {
            Quota::Probability(probability) => probability * f64::from(self.count),
            Quota::Size(size) => size.into(),
        }
    }

    pub fn value(&self, position: u32) -> i64 {
        self.low + self.step * i64::from(position)
    }

    /// Whether all its values are indices of so many partners.
    pub fn lies_within(&self, partners: usize) -> bool {
        [self.start, self.start + self.count - 1].iter().all(|&end| (0..partners as i64).contains(&self.value(end)))
    }

    /// The cuts depend on the row alone, since each piece has random numbers of its own.
    pub fn cut(self) -> impl Iterator<Item = Self> {
        let length = match self.quota {
            Quota::Probability(p) if self.expected() > PICKS_OF_A_PIECE => (PICKS_OF_A_PIECE / p) as u32,
            _ => self.count,
        };
        let piece = move |start: u32| Self { start, count: length.min(self.count - start), ..self };
        std::iter::successors(Some(0), move |start| Some(start + length).filter(|&next| next < self.count)).map(piece)
    }
}

pub(super) struct Rows<'a> {
    rule: &'a Rule,
    condition: Evaluator,
    bounds: [Evaluator; 3],
    amount: Evaluator,
    /// Whether a probability was NaN. It counts as 0.
    pub saw_nan: bool,
}

impl<'a> Rows<'a> {
    pub fn new(rule: &'a Rule, count: usize) -> Result<Self> {
        let evaluator = |formula, role| Evaluator::new(rule, formula, role, count);
        let ([low, high, step], Amount::Probability(amount) | Amount::Size(amount)) = (&rule.bounds, &rule.amount);
        Ok(Self {
            rule,
            condition: evaluator(&rule.row_condition, Role::RowCondition)?,
            bounds: [evaluator(low, Role::Low)?, evaluator(high, Role::High)?, evaluator(step, Role::Step)?],
            amount: evaluator(amount, Role::Amount)?,
            saw_nan: false,
        })
    }

    /// Whether every row has the same range and picks as much of it.
    pub fn are_alike(&self) -> bool {
        let (Amount::Probability(amount) | Amount::Size(amount)) = &self.rule.amount;
        self.rule.bounds.iter().chain([&self.rule.row_condition, amount]).all(|formula| formula.constant().is_some())
    }

    /// The whole range of each of these rows that may pick something.
    pub fn ranges(&mut self, rows: Range<usize>) -> Result<Vec<Piece>, Stop> {
        let positions = vec![0; rows.len()];
        let mut rows = Candidates { rows: rows.map(|row| row as u32).collect(), positions, ..Default::default() };
        let mut places = Vec::new();
        places_of(self.condition.numbers(&rows)?.iter().map(|&holds| holds != 0.0), &mut places)?;
        rows.keep(&places);
        let mut bounds: [Vec<i64>; 3] = Default::default();
        self.bounds.iter_mut().zip(&mut bounds).try_for_each(|(bound, out)| bound.whole_numbers(&rows, out))?;
        let mut ranges = Vec::with_capacity(rows.len());
        for (place, &row) in rows.rows.iter().enumerate() {
            let [low, high, step] = [0, 1, 2].map(|bound| bounds[bound][place]);
            ranges.push(Piece { row, start: 0, count: length(low, high, step)?, low, step, quota: Quota::Size(0) });
        }
        if let Amount::Probability(_) = self.rule.amount {
            for (range, &probability) in ranges.iter_mut().zip(self.amount.numbers(&rows)?) {
                self.saw_nan |= probability.is_nan();
                range.quota = Quota::Probability(probability.clamp(0.0, 1.0));
            }
        } else {
            let mut sizes = Vec::new();
            self.amount.whole_numbers(&rows, &mut sizes)?;
            for (range, size) in ranges.iter_mut().zip(sizes) {
                let count = range.count.into();
                if !(self.rule.skips_invalid || (0..=count).contains(&size)) {
                    return Err(Fault::ImpossibleSize { row: range.row, size, count }.into());
                }
                range.quota = Quota::Size(size.clamp(0, count) as u32);
            }
        }
        ranges.retain(|range| range.expected() > 0.0);
        Ok(ranges)
    }
}

/// `len(range(low, high, step))`.
fn length(low: i64, high: i64, step: i64) -> Result<u32, Fault> {
    let count = match step {
        0 => return Err(Fault::ZeroStep),
        1 => high - low,
        _ => (high - low + step - step.signum()) / step,
    };
    if count > MAX_ELEMENTS as i64 { Err(Fault::LongRange { count }) } else { Ok(count.max(0) as u32) }
}
