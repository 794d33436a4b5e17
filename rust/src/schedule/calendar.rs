//! Chooses the tickers of the next step.

use super::Ticker;
use crate::{Error, Result};

/// Times count as the same within the rounding of `step * dt` and a tiny share of the shortest step.
const ROUNDING: f64 = 1e-14;
const SHARE_OF_STEP: f64 = 1e-7;

pub struct Calendar<'a> {
    tickers: &'a [Ticker],
    ends: &'a [i64],
    in_turns: bool,
    tolerance: f64,
    due: Vec<bool>,
}

impl<'a> Calendar<'a> {
    /// Each ticker stops before its end. With `in_turns`, of those that are due together only the first is.
    pub fn new(tickers: &'a [Ticker], ends: &'a [i64], in_turns: bool) -> Result<Self> {
        if ends.len() != tickers.len() {
            return Err(Error::Value(format!("{} ends do not fit {} clocks", ends.len(), tickers.len())));
        }
        tickers.iter().zip(ends).try_for_each(|(ticker, &end)| ticker.check(end))?;
        let shortest = tickers.iter().filter_map(Ticker::dt).reduce(f64::min).unwrap_or(0.0);
        Ok(Self { tickers, ends, in_turns, tolerance: SHARE_OF_STEP * shortest, due: vec![false; tickers.len()] })
    }

    /// Finds who is due, and returns their time; `None` when all have ended.
    #[inline]
    pub fn choose(&mut self) -> Option<f64> {
        if let ([ticker], [end], [due]) = (self.tickers, self.ends, &mut self.due[..]) {
            *due = ticker.step() < *end;
            return due.then(|| ticker.time());
        }
        let times =
            || self.tickers.iter().zip(self.ends).map(|(ticker, &end)| (ticker.step() < end).then(|| ticker.time()));
        let now = times().flatten().reduce(|a, b| if b < a { b } else { a })?;
        let mut latest = now + self.tolerance + ROUNDING * now.abs();
        for (due, time) in self.due.iter_mut().zip(times()) {
            *due = time.is_some_and(|time| time <= latest);
            if *due && self.in_turns {
                latest = f64::NAN;
            }
        }
        Some(now)
    }

    #[inline]
    pub fn is_due(&self, ticker: usize) -> bool {
        self.due[ticker]
    }

    /// A ticker's step, and how many it has left.
    pub fn position(&self, ticker: usize) -> (i64, u64) {
        let step = self.tickers[ticker].step();
        (step, (self.ends[ticker] - step).max(0) as u64)
    }

    /// The step of each ticker.
    pub fn steps(&self) -> impl Iterator<Item = i64> {
        self.tickers.iter().map(Ticker::step)
    }

    /// Lets programs read these steps and their times, while the tickers stay where they are.
    pub fn show(&self, steps: impl Iterator<Item = i64>) {
        self.tickers.iter().zip(steps).for_each(|(ticker, step)| _ = ticker.show(step));
    }

    /// Ends the step of those that are due.
    #[inline]
    pub fn advance(&self) {
        let due = self.tickers.iter().zip(&self.due).filter(|&(_, &due)| due);
        due.for_each(|(ticker, _)| ticker.move_to(ticker.step() + 1));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn steps(dts: &[f64], ends: &[i64], first: i64, in_turns: bool) -> Vec<Vec<bool>> {
        let tickers: Vec<_> = dts.iter().map(|&dt| Ticker::new(dt, None).unwrap()).collect();
        tickers
            .iter()
            .for_each(|ticker| ticker.set_step(first * (3e-4 / ticker.dt().unwrap()).round() as i64).unwrap());
        let mut calendar = Calendar::new(&tickers, ends, in_turns).unwrap();
        std::iter::from_fn(|| {
            calendar.choose()?;
            calendar.advance();
            Some(calendar.due.clone())
        })
        .collect()
    }

    #[test]
    fn clocks_still_meet_after_billions_of_steps() {
        let far = 7_000_000_001;
        let expected = [[true, true], [true, false], [true, false], [true, true]];
        assert_eq!(steps(&[1e-4, 3e-4], &[3 * far + 4, far + 2], far, false), expected);
    }

    #[test]
    fn in_turns_each_clock_has_a_step_of_its_own() {
        assert_eq!(steps(&[1e-4, 3e-4], &[2, 1], 0, true), [[true, false], [false, true], [true, false]]);
    }
}
