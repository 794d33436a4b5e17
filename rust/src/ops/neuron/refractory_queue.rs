//! The refractory queue: the end of a refractory period that is the same for all neurons.
//!
//! Neurons then recover in the order in which they spiked. So a step looks only at those whose turn
//! is next, and not at every neuron's last spike, as long as nothing but spikes changes the two arrays.

use std::collections::VecDeque;

use crate::events::Source;
use crate::expr::{Function, Program, STEP_TOLERANCE};
use crate::ops::{Compute, Effects, Flow, Note, Operation, Over};
use crate::options::Options;
use crate::schedule::Ticker;
use crate::simd::{false_positions, math::mul_add};
use crate::storage::{Array, Binding, Dtype, Stamp, reserve};
use crate::threads::Pool;
use crate::{Error, Result};

/// `timestep(t - lastspike, dt) >= timestep(period, dt)`, with the bits that a program gives.
struct Period {
    steps: f64,
    rate: f64,
    fused: bool,
}

impl Period {
    fn new(seconds: f64, dt: f64, options: Options) -> Self {
        let unset = Self { steps: 0.0, rate: 1.0 / dt, fused: options.isa.has_fma() };
        Self { steps: unset.in_steps(seconds).floor(), ..unset }
    }

    fn in_steps(&self, seconds: f64) -> f64 {
        (if self.fused { mul_add::<true> } else { mul_add::<false> })(seconds, self.rate, STEP_TOLERANCE)
    }

    fn is_over_after(&self, seconds: f64) -> bool {
        self.steps <= self.in_steps(seconds)
    }
}

/// Sets `awake` to whether the period since `lastspike` is over.
///
/// Whenever there are `spikes`, one program must store to both arrays, at those neurons alone.
#[derive(Clone)]
pub struct Refractory {
    pub lastspike: Array,
    pub awake: Array,
    pub spikes: Source,
    pub ticker: Ticker,
    /// The period and the step, in seconds.
    pub period: f64,
    pub dt: f64,
    pub options: Options,
}

impl Refractory {
    /// The least time since a spike at which the period is over, to the last bit.
    pub fn least_time(&self) -> f64 {
        let period = Period::new(self.period, self.dt, self.options);
        let (mut early, mut late) = (self.period - 2.0 * self.dt, self.period + 2.0 * self.dt);
        while early.next_up() < late {
            let middle = early.midpoint(late);
            *(if period.is_over_after(middle) { &mut late } else { &mut early }) = middle;
        }
        late
    }

    /// The general path, which looks at every neuron.
    pub fn for_all(&self) -> Result<Compute> {
        self.lastspike.expect(Dtype::F64, "lastspike")?;
        self.awake.expect(Dtype::Bool, "not_refractory")?;
        let mut program = Program::new(None, self.options);
        let (neuron, now) = (program.element(), self.ticker.time_in(&mut program));
        let last = program.load(&self.lastspike, neuron);
        let [length, step] = [self.period, self.dt].map(|seconds| program.constant(seconds));
        let elapsed = program.apply(Function::Sub, &[now, last]);
        let steps =
            [program.apply_named("timestep", &[length, step])?, program.apply_named("timestep", &[elapsed, step])?];
        let over = program.apply(Function::Le, &steps);
        program.store(&self.awake, neuron, over);
        Compute::new(program, Over::Range(self.spikes.size()))
    }
}

pub struct RefractoryQueue {
    for_all: Compute,
    lastspike: Binding,
    awake: Binding,
    spikes: Source,
    ticker: Ticker,
    period: Period,
    /// The two arrays as the last step of this run left them.
    left: Option<[Stamp; 2]>,
    /// The time of the last spike and the index of each refractory neuron, earliest first, if `queued`.
    queue: VecDeque<(f64, u32)>,
    queued: bool,
}

impl RefractoryQueue {
    pub fn new(refractory: &Refractory) -> Result<Self> {
        let Refractory { lastspike, awake, spikes, ticker, period, dt, options } = refractory.clone();
        Ok(Self {
            for_all: refractory.for_all()?,
            lastspike: Binding::new(lastspike),
            awake: Binding::new(awake),
            spikes,
            ticker,
            period: Period::new(period, dt, options),
            left: None,
            queue: VecDeque::new(),
            queued: false,
        })
    }

    fn stamps(&self) -> Option<[Stamp; 2]> {
        Some([self.lastspike.array().stamp()?, self.awake.array().stamp()?])
    }

    /// Queues the neurons that spiked. Returns false if one would be out of order.
    fn queue_spikes(&mut self) -> Result<bool> {
        let lastspike = self.lastspike.slice().cells::<f64>();
        let spikes = self.spikes.read();
        self.queue.try_reserve(spikes.len()).map_err(|_| Error::Memory { bytes: 16 * spikes.len() as u128 })?;
        for &neuron in spikes {
            let time = lastspike[neuron as usize].get();
            if time < self.queue.back().map_or(f64::NEG_INFINITY, |&(latest, _)| latest) {
                return Ok(false);
            }
            self.queue.push_back((time, neuron));
        }
        Ok(true)
    }

    fn wake_those_due(&mut self) {
        let (now, awake) = (self.ticker.time(), self.awake.slice().cells::<bool>());
        let mut waking = None;
        while let Some(&(time, neuron)) = self.queue.front()
            && (waking == Some(time) || self.period.is_over_after(now - time))
        {
            awake[neuron as usize].set(true);
            waking = Some(time);
            self.queue.pop_front();
        }
        self.awake.array().touch();
    }

    /// Right after `for_all`, which has checked the lengths of the arrays.
    fn make_queue(&mut self) -> Result<()> {
        let awake = &self.awake.refresh().cells::<bool>()[..self.spikes.size()];
        let lastspike = self.lastspike.refresh().cells::<f64>();
        let mut refractory = Vec::from(std::mem::take(&mut self.queue));
        refractory.clear();
        reserve(&mut refractory, awake.iter().filter(|flag| !flag.get()).count())?;
        false_positions(awake, |neuron| refractory.push((lastspike[neuron].get(), neuron as u32)));
        refractory.retain(|(time, _)| !time.is_nan());
        refractory.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        (self.queue, self.queued) = (refractory.into(), true);
        Ok(())
    }
}

impl Operation for RefractoryQueue {
    fn prepare(&mut self) -> Result<()> {
        // Time may have been set back.
        self.left = None;
        Ok(())
    }

    fn run(&mut self, pool: &Pool) -> Result<Flow> {
        let spiked = !self.spikes.events().is_empty();
        let expected = self.left.take().map(|stamps| stamps.map(|stamp| if spiked { stamp.next() } else { stamp }));
        let only_spikes = expected.is_some() && expected == self.stamps();
        self.queued = self.queued && only_spikes && (!spiked || self.queue_spikes()?);
        if self.queued {
            self.wake_those_due();
        } else {
            self.for_all.run(pool)?;
            // Arrays that something else changes in every step never pay for a queue.
            if only_spikes && self.spikes.size() > 0 {
                self.make_queue()?;
            }
        }
        self.left = self.stamps();
        Ok(Flow::Continue)
    }

    fn effects(&self) -> Effects {
        self.for_all.effects().hearing(self.spikes.events())
    }

    fn explain(&self) -> Vec<Note> {
        const PATH: &str = "refractory queue";
        vec![match self.stamps() {
            Some(_) => Note::applies(PATH, "a step looks only at the neurons whose refractory period ends next"),
            None => {
                Note::declined(PATH, "a writable view of lastspike or not_refractory is alive; keep a copy instead")
            }
        }]
    }
}
