//! The end of a fixed refractory period, within a tile. A neuron that has recovered stays so until it spikes.

use crate::ops::neuron::Refractory;
use crate::schedule::Ticker;
use crate::storage::Shared;

pub struct Recovery {
    /// The numbers of two columns.
    pub(super) lastspike: usize,
    pub(super) awake: usize,
    ticker: Ticker,
    /// The least time since a spike at which the period is over.
    least: f64,
    /// Of each step of the epoch.
    times: Vec<f64>,
}

/// The lanes of a tile that are to be looked at: in each step, and in whichever comes next.
#[derive(Default)]
pub(super) struct Alarms {
    at: Vec<Vec<u32>>,
    pub next: Vec<u32>,
}

impl Recovery {
    pub fn new(refractory: &Refractory, lastspike: usize, awake: usize) -> Self {
        Self { lastspike, awake, ticker: refractory.ticker.clone(), least: refractory.least_time(), times: Vec::new() }
    }

    pub(super) fn begin(&mut self) {
        self.times.clear();
    }

    pub(super) fn note(&mut self) {
        self.times.push(self.ticker.time());
    }

    #[inline]
    pub(super) fn is_over(&self, step: usize, lastspike: f64) -> bool {
        self.times[step] - lastspike >= self.least
    }

    /// Sets `awake` for the lanes that are due in this step, and notes when the others among them will be.
    #[inline]
    pub(super) fn look(
        &self,
        step: usize,
        alarms: &mut Alarms,
        awake: &[Shared<bool>],
        lastspike: impl Fn(usize) -> f64,
    ) {
        if alarms.at.len() < self.times.len() {
            alarms.at.resize_with(self.times.len(), Vec::new);
        }
        let ([.., now], later) = alarms.at.split_at_mut(step + 1) else { return };
        if now.is_empty() && alarms.next.is_empty() {
            return;
        }
        for lane in now.drain(..).chain(alarms.next.drain(..)) {
            let last = lastspike(lane as usize);
            let is_awake = self.is_over(step, last);
            awake[lane as usize].set(is_awake);
            if !is_awake && self.is_over(self.times.len() - 1, last) {
                later[self.times[step..].partition_point(|time| time - last < self.least) - 1].push(lane);
            }
        }
    }
}
