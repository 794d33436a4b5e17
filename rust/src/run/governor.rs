//! Chooses the number of threads by trying it. All numbers give the same bits, so only the time decides,
//! and a small model, too many threads or a busy machine cost no more than the occasional trial.

use std::time::Duration;

/// A measurement takes this long and has a few steps, unless the steps are very slow.
const WINDOW: Duration = Duration::from_millis(2);
const LEAST_STEPS: u64 = 4;
/// Trials that keep failing come ever more seldom, down to one in this many windows.
const LONGEST_PAUSE: u32 = 128;
/// More threads must win by this factor, since they take cores from others.
const MARGIN: f64 = 0.95;

pub struct Governor {
    limit: usize,
    best: usize,
    /// Seconds a step with `best` threads, averaged over the last windows.
    cost: Option<f64>,
    trial: Option<usize>,
    upwards: bool,
    pause: u32,
    until_trial: u32,
    window: (u64, Duration),
}

impl Governor {
    pub fn new(limit: usize) -> Self {
        Self {
            limit,
            best: 1,
            cost: None,
            trial: None,
            upwards: true,
            pause: 1,
            until_trial: 1,
            window: Default::default(),
        }
    }

    pub fn limit(&self) -> usize {
        self.limit
    }

    pub fn width(&self) -> usize {
        self.trial.unwrap_or(self.best)
    }

    /// Takes the time of some steps. `shareable` is asked at the end of a window whether threads had work in it.
    pub fn observe(&mut self, steps: u64, time: Duration, shareable: impl FnOnce() -> bool) {
        self.window = (self.window.0 + steps, self.window.1 + time);
        let (steps, time) = self.window;
        if steps == 0 || time < WINDOW || steps < LEAST_STEPS && time < 10 * WINDOW {
            return;
        }
        self.window = Default::default();
        let (cost, shareable) = (time.as_secs_f64() / steps as f64, shareable());
        let usual = self.cost.unwrap_or(cost);
        if let Some(tried) = self.trial.take() {
            if cost < usual * if tried > self.best { MARGIN } else { 1.0 / MARGIN } {
                (self.best, self.cost, self.pause) = (tried, None, 2);
            } else {
                (self.upwards, self.pause) = (!self.upwards, (2 * self.pause).min(LONGEST_PAUSE));
            }
            self.until_trial = self.pause;
            return;
        }
        self.cost = Some(0.75 * usual + 0.25 * cost);
        self.until_trial = self.until_trial.saturating_sub(1);
        if self.until_trial == 0 && self.limit > 1 && shareable {
            self.upwards = self.best == 1 || self.upwards && self.best < self.limit;
            self.trial =
                Some(if self.upwards { (2 * self.best).min(self.limit) } else { self.best.next_power_of_two() / 2 });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The share of windows that run on `best` threads, when a step takes `microseconds(threads)`.
    fn share_at(best: usize, governor: &mut Governor, microseconds: impl Fn(usize) -> u64) -> f64 {
        let mut windows = 0;
        for _ in 0..2000 {
            windows += u32::from(governor.width() == best);
            governor.observe(1000, Duration::from_millis(microseconds(governor.width())), || true);
        }
        f64::from(windows) / 2000.0
    }

    #[test]
    fn it_settles_on_the_quickest_width_and_follows_a_change() {
        let mut governor = Governor::new(12);
        assert!(share_at(4, &mut governor, |threads| (80 / threads + 5 * threads) as u64) > 0.97);
        assert!(share_at(1, &mut governor, |threads| 10 * threads as u64) > 0.8);
    }
}
