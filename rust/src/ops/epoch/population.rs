//! Neurons that only their own programs and delayed spikes change, and their way through an epoch.

use std::ops::Range;
use std::sync::Mutex;

use super::resting::{Restless, WORD};
use super::share::Share;
use super::{Feed, Inlet, Recovery};
use crate::Result;
use crate::events::Events;
use crate::expr::Program;
use crate::ops::synapse::Weights;
use crate::options::Options;
use crate::storage::{Array, Binding, Stamp, lock};
use crate::threads::Part;

/// Neurons at rest are looked for after 1, 4, 8 and 16 epochs, and then after every so many.
const BETWEEN_LOOKS: u64 = 32;

/// A variable with a value for each neuron.
pub struct Column {
    pub binding: Binding,
    pub is_written: bool,
    /// Whether a tile holds it for all neurons. Else only those with an event use it.
    pub is_held: bool,
    /// Whether it is a flag that time alone can make true, so that no neuron rests without it.
    pub is_awaited: bool,
}

#[derive(Clone, Copy)]
pub enum Value {
    Constant(f64),
    /// The uniform value at this position of the feed.
    Fed(usize),
}

/// What happens to the neurons that have an event.
pub struct Reaction {
    pub event: usize,
    pub feed: usize,
    pub program: Program,
    /// Each column with its new value, if that is all that the program does.
    pub assignments: Option<Vec<(usize, Value)>>,
    /// The columns that it uses and tiles do not hold.
    pub fetched: Vec<usize>,
    pub makes_refractory: bool,
}

pub enum Observed {
    /// Strictly rising.
    Neurons(Vec<u32>),
    Event(usize),
}

/// The values that a monitor will read.
pub struct Observer {
    pub observed: Observed,
    pub columns: Vec<usize>,
    /// A bit for each step of the epoch in which it is due.
    pub steps: u64,
}

/// One thing that a step does to a tile. Numbers refer to the lists of the recipe.
pub enum Stage {
    /// A program over the range of its feeds.
    Sweep {
        program: Program,
        feeds: Vec<usize>,
        event: Option<usize>,
    },
    React(Reaction),
    Recover,
    Add {
        inlet: usize,
        addition: usize,
    },
    Observe(usize),
}

/// Something that is noted down in each step of an epoch.
#[derive(Clone, Copy)]
pub enum Input {
    Feed(usize),
    Inlet(usize),
    Recovery,
    Observer(usize),
}

/// What all threads read during an epoch.
pub struct Recipe {
    pub size: usize,
    pub options: Options,
    pub columns: Vec<Column>,
    /// Stands for each lane's neuron in the programs.
    pub indices: Array,
    pub events: Vec<Events>,
    pub stages: Vec<Stage>,
    pub feeds: Vec<Feed>,
    pub inlets: Vec<Inlet>,
    pub recovery: Option<Recovery>,
    pub observers: Vec<Observer>,
}

/// What is particular to one epoch.
#[derive(Clone, Copy, Default)]
pub(super) struct Epoch {
    pub steps: usize,
    /// Whether nothing but the last epoch has changed the neurons.
    pub continues: bool,
    /// Whether its last step looks for neurons at rest.
    pub looks_for_rest: bool,
}

pub struct Population {
    recipe: Recipe,
    restless: Restless,
    resting: usize,
    epoch: Epoch,
    /// The epochs that have continued one another.
    age: u64,
    /// The columns as the last epoch left them.
    left: Vec<Option<Stamp>>,
    /// The events of the step before the epoch.
    earlier_events: Vec<Vec<u32>>,
    shares: Vec<Mutex<Share>>,
    parts: usize,
    joined: Vec<u32>,
}

impl Population {
    pub fn new(recipe: Recipe) -> Result<Self> {
        let (resting, epoch, age, left, earlier_events, shares, parts, joined) = Default::default();
        Ok(Self {
            restless: Restless::new(recipe.size)?,
            recipe,
            resting,
            epoch,
            age,
            left,
            earlier_events,
            shares,
            parts,
            joined,
        })
    }

    pub fn size(&self) -> usize {
        self.recipe.size
    }

    /// Whether its variables still have a value for each neuron.
    pub fn is_whole(&mut self) -> bool {
        self.recipe.columns.iter_mut().all(|column| column.binding.refresh().len() == self.recipe.size)
    }

    /// As `Inlet::open`. `close` must follow.
    pub fn open(&mut self, inlet: usize, weights: Vec<Weights>, steps: usize) -> Result<Option<usize>> {
        self.recipe.inlets[inlet].open(weights, self.recipe.size, steps)
    }

    pub fn close(&mut self) {
        self.recipe.inlets.iter_mut().for_each(Inlet::close);
    }

    fn stamps(&self) -> impl Iterator<Item = Option<Stamp>> {
        self.recipe.columns.iter().map(|column| column.binding.array().stamp())
    }

    /// Whether its variables are sure to be as the last epoch left them.
    fn is_untouched(&self) -> bool {
        !self.left.contains(&None) && self.stamps().eq(self.left.iter().copied())
    }

    /// How many neurons are known to be at rest.
    pub fn resting(&self) -> usize {
        if self.is_untouched() { self.resting } else { 0 }
    }

    /// Starts an epoch, which `follows` the last if no step lies between, and `resumes` them after many. The events are
    /// empty until `replay`.
    pub fn begin(&mut self, follows: bool, resumes: bool) -> Result<()> {
        self.epoch.continues = follows && self.is_untouched();
        self.age = if self.epoch.continues { self.age + 1 } else { u64::from(resumes) };
        let Recipe { feeds, inlets, recovery, observers, events, .. } = &mut self.recipe;
        feeds.iter_mut().for_each(Feed::begin);
        inlets.iter_mut().for_each(Inlet::begin);
        recovery.iter_mut().for_each(Recovery::begin);
        observers.iter_mut().for_each(|observer| observer.steps = 0);
        self.earlier_events.clear();
        self.earlier_events.extend(events.iter().map(Events::to_vec));
        events.iter().try_for_each(|events| events.set(&[]))
    }

    /// Notes what an operation would take from outside in this step, if it `acts`. Feeds and recovery always do.
    #[inline]
    pub fn note(&mut self, input: Input, step: usize, acts: bool) -> Result<()> {
        match input {
            Input::Feed(number) => return self.recipe.feeds[number].note(step),
            Input::Inlet(number) => return self.recipe.inlets[number].note(acts),
            Input::Recovery => self.recipe.recovery.iter_mut().for_each(Recovery::note),
            Input::Observer(number) => self.recipe.observers[number].steps |= u64::from(acts) << step,
        }
        Ok(())
    }

    /// About how many additions have been noted.
    pub fn load(&self) -> usize {
        self.recipe.inlets.iter().map(Inlet::load).sum()
    }

    /// Once all steps have been noted.
    pub fn divide(&mut self, steps: usize, parts: usize) {
        let Recipe { size, stages, feeds, observers, .. } = &self.recipe;
        let swept =
            stages.iter().flat_map(|stage| if let Stage::Sweep { feeds, .. } = stage { &feeds[..] } else { &[] });
        let mut stirred = 0;
        for feed in swept.map(|&number| &feeds[number]).filter(|feed| !feed.is_steady()) {
            self.restless.wake(feed.range.clone());
            stirred += feed.range.len();
        }
        for observer in observers {
            if let Observed::Neurons(neurons) = &observer.observed {
                neurons.iter().for_each(|&neuron| self.restless.set(neuron as usize, true));
            }
        }
        if !self.epoch.continues {
            self.restless.wake(0..*size);
        }
        let is_time = matches!(self.age, 1 | 4 | 8 | 16) || self.age > 0 && self.age.is_multiple_of(BETWEEN_LOOKS);
        self.epoch = Epoch { steps, looks_for_rest: is_time && stirred < size / 2, ..self.epoch };
        self.shares.resize_with(parts.max(self.shares.len()), Mutex::default);
        self.parts = parts;
    }

    /// Takes one thread's neurons through the epoch.
    pub fn advance(&self, part: Part) -> Result<()> {
        let Range { start, end } = part.among(self.size().div_ceil(WORD));
        let neurons = (start * WORD).min(self.size())..(end * WORD).min(self.size());
        lock(&self.shares[part.index]).advance(&self.recipe, &self.restless, self.epoch, neurons)
    }

    /// After `advance`, which may have `failed`: goes back to the events before the epoch.
    pub fn replay(&mut self, failed: bool) -> Result<()> {
        let written = self.recipe.columns.iter().filter(|column| column.is_written);
        written.for_each(|column| column.binding.array().touch());
        let mut left = std::mem::take(&mut self.left);
        left.clear();
        left.extend(self.stamps().map(|stamp| stamp.filter(|_| !failed)));
        self.left = left;
        let restless: usize = Self::active_shares(&mut self.shares, self.parts).map(|share| share.restless).sum();
        self.resting = self.size() - restless;
        self.recipe.events.iter().zip(&self.earlier_events).try_for_each(|(events, earlier)| events.set(earlier))
    }

    fn active_shares(shares: &mut [Mutex<Share>], parts: usize) -> impl Iterator<Item = &mut Share> {
        shares[..parts].iter_mut().map(|share| share.get_mut().unwrap_or_else(std::sync::PoisonError::into_inner))
    }

    /// Makes the events of one step the present ones.
    pub fn publish(&mut self, event: usize, step: usize) -> Result<()> {
        self.joined.clear();
        for share in Self::active_shares(&mut self.shares, self.parts) {
            self.joined.extend_from_slice(share.log.fired(event, step));
        }
        self.recipe.events[event].set(&self.joined)
    }

    /// Exchanges what an observer saw in one step with what the variables hold. A second call undoes it.
    pub fn exchange(&mut self, observer: usize, step: usize) -> Result<()> {
        let Recipe { columns, observers, .. } = &self.recipe;
        for share in Self::active_shares(&mut self.shares, self.parts) {
            let seen = share.log.seen(observer, step).iter_mut();
            for ((neuron, value), &column) in seen.zip(observers[observer].columns.iter().cycle()) {
                let (all, neuron) = (columns[column].binding.slice(), *neuron as usize);
                all.set(neuron, std::mem::replace(value, all.get(neuron)?))?;
            }
        }
        Ok(())
    }
}
