//! Chooses the number of threads by trying it. All numbers give the same bits, so only the time decides,
//! and a small model, too many threads or a busy machine cost no more than the occasional trial.
//!
//! A trial runs two numbers in short turns until one leads clearly, since both the activity of a
//! network and the speed of a machine change from one moment to the next.

use std::time::Duration;

/// A turn takes this long and has a few steps, unless the steps are very slow.
const TURN: Duration = Duration::from_millis(1);
const LEAST_STEPS: u64 = 8;
/// A trial ends when one number has won this many more pairs of turns, or else after `MOST_PAIRS`.
const LEAD: i32 = 3;
const MOST_PAIRS: u32 = 13;
/// Trials that change nothing come ever more seldom, and never cost more than about this share of the time.
const SHORTEST_PAUSE: Duration = Duration::from_millis(10);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);
const SHARE_FOR_TRIALS: f64 = 0.01;
/// More threads must win by this factor, since they take cores from others.
const MARGIN: f64 = 0.95;

struct Trial {
    rival: usize,
    /// In the rival's turn, the seconds that a step took in the turn before.
    to_beat: Option<f64>,
    /// The start of a turn only lets the threads wake, make their tables and fill their caches.
    warming: bool,
    lead: i32,
    pairs: u32,
    /// The least time that a pair lost on its slower side.
    least_loss: f64,
}

pub struct Governor {
    limit: usize,
    best: usize,
    upwards: bool,
    trial: Option<Trial>,
    pause: Duration,
    until_trial: Duration,
    /// The steps and the time since the last decision.
    window: (u64, Duration),
}

impl Governor {
    pub fn new(limit: usize) -> Self {
        let (trial, until_trial, window) = Default::default();
        Self { limit, best: 1, upwards: true, trial, pause: SHORTEST_PAUSE, until_trial, window }
    }

    pub fn limit(&self) -> usize {
        self.limit
    }

    pub fn best(&self) -> usize {
        self.best
    }

    pub fn is_trying(&self) -> bool {
        self.trial.is_some()
    }

    /// Takes a number that is known to be best for now.
    pub fn settle_on(&mut self, best: usize) {
        *self = Self { best, until_trial: SHORTEST_PAUSE, ..Self::new(self.limit) };
    }

    #[inline]
    pub fn width(&self) -> usize {
        match self.trial {
            Some(Trial { rival, to_beat: Some(_), .. }) => rival,
            _ => self.best,
        }
    }

    /// Takes the time of some steps. `shareable` is asked before a trial whether threads had work since the last.
    pub fn observe(&mut self, steps: u64, time: Duration, shareable: impl FnOnce() -> bool) {
        self.window = (self.window.0 + steps, self.window.1 + time);
        let (steps, time) = self.window;
        let reached = |length: Duration, least: u64| time >= length && steps >= least || time >= 5 * TURN && steps > 0;
        match &mut self.trial {
            None if time >= self.until_trial => self.trial = (self.limit > 1 && shareable()).then(|| self.next_trial()),
            Some(trial) if trial.warming && reached(TURN / 5, 2) => trial.warming = false,
            Some(trial) if !trial.warming && reached(TURN, LEAST_STEPS) => self.end_turn(steps, time),
            _ => return,
        }
        self.window = Default::default();
    }

    fn next_trial(&mut self) -> Trial {
        self.upwards = self.best == 1 || self.upwards && self.best < self.limit;
        let rival = if self.upwards { (2 * self.best).min(self.limit) } else { self.best.next_power_of_two() / 2 };
        Trial { rival, to_beat: None, warming: false, lead: 0, pairs: 0, least_loss: f64::INFINITY }
    }

    fn end_turn(&mut self, steps: u64, time: Duration) {
        let Some(trial) = &mut self.trial else { return };
        let cost = time.as_secs_f64() / steps as f64;
        trial.warming = true;
        let Some(to_beat) = trial.to_beat.take() else { return trial.to_beat = Some(cost) };
        trial.lead += if cost < to_beat * if self.upwards { MARGIN } else { 1.0 / MARGIN } { 1 } else { -1 };
        trial.pairs += 1;
        trial.least_loss = trial.least_loss.min((cost - to_beat).abs() * steps as f64);
        if trial.lead.abs() < LEAD && trial.pairs < MOST_PAIRS {
            return;
        }
        let affordable = Duration::from_secs_f64(trial.least_loss * f64::from(trial.pairs) / SHARE_FOR_TRIALS);
        if trial.lead > 0 {
            (self.best, self.pause) = (trial.rival, SHORTEST_PAUSE);
        } else {
            (self.upwards, self.pause) = (!self.upwards, (2 * self.pause).min(LONGEST_PAUSE));
        }
        let goes_on = trial.lead > 0 && 1 < self.best && self.best < self.limit;
        self.until_trial = if goes_on { Duration::ZERO } else { self.pause.max(affordable) };
        self.trial = None;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The share of 100,000 steps that run on `best` threads, when a step takes `microseconds(threads, step)`.
    fn share_at(best: usize, governor: &mut Governor, microseconds: impl Fn(usize, usize) -> usize) -> f64 {
        let mut steps = 0;
        for step in 0..100_000 {
            steps += u32::from(governor.width() == best);
            governor.observe(1, Duration::from_micros(microseconds(governor.width(), step) as u64), || true);
        }
        f64::from(steps) / 100_000.0
    }

    #[test]
    fn it_settles_on_the_quickest_width_and_follows_a_change() {
        let mut governor = Governor::new(12);
        assert!(share_at(4, &mut governor, |threads, _| 80 / threads + 5 * threads) > 0.97);
        assert!(share_at(1, &mut governor, |threads, _| 100 * threads) > 0.9);
    }

    #[test]
    fn activity_that_grows_and_comes_in_waves_does_not_mislead_it() {
        let activity = |step: usize| 40 + step.min(200) + 4 * (step % 45);
        assert!(share_at(2, &mut Governor::new(2), |threads, step| activity(step) * 3 / (1 + 2 * threads)) > 0.95);
    }
}
