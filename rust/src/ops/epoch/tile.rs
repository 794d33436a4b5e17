//! Scratch arrays for as many neurons as fit L1, and the steps of an epoch on them.

use std::ops::Range;

use super::Addition;
use super::log::Log;
use super::population::{Epoch, Observed, Reaction, Recipe, Stage, Value};
use super::recovery::Alarms;
use super::resting::Restless;
use crate::expr::{Interpreter, Kernel, Program, Use};
use crate::random::Elements;
use crate::simd::{false_positions, prefetch};
use crate::storage::{Array, Dtype, Element, Shared, Slice};
use crate::{Result, with_element};

/// What a tile may take of L1.
const BYTES: usize = 20 << 10;
/// The lanes of the widest vector.
const VECTOR: usize = 8;

/// An amount for one lane. Its turn counts the stages of all steps.
pub struct Arrival {
    pub amount: f64,
    pub turn: u32,
    pub lane: u32,
}

/// The neurons of one tile, which rise, what arrives at them, and the neurons of the next tile.
pub struct Load<'a> {
    pub neurons: Elements<'a>,
    pub arrivals: &'a [Arrival],
    pub next: Elements<'a>,
}

/// The scratch arrays that take the place of a feed's stand-ins.
struct Fed {
    values: Slice,
    samples: Vec<Slice>,
}

pub struct Tile {
    /// A power of two.
    width: usize,
    columns: Vec<Slice>,
    /// The columns before the last step.
    before: Vec<Slice>,
    indices: Option<Slice>,
    fed: Vec<Fed>,
    /// For each stage that runs a program.
    kernels: Vec<Option<(Kernel, Interpreter)>>,
    /// The stages that concern the present neurons, each with its lanes or its part of an observer's list.
    agenda: Vec<(usize, Range<usize>)>,
    /// For each event, its lanes in this step.
    fired: Vec<Vec<u32>>,
    alarms: Alarms,
    numbers: Vec<f64>,
    moved: Vec<bool>,
}

/// How many of some rising neurons are below this one.
fn below(neurons: Elements, neuron: usize) -> usize {
    match neurons {
        Elements::Range { start, len } => neuron.saturating_sub(start).min(len),
        Elements::List(list) => list.partition_point(|&other| (other as usize) < neuron),
    }
}

impl Tile {
    pub fn new(recipe: &Recipe) -> Result<Self> {
        let held = recipe.columns.iter().filter(|column| column.is_held);
        let drawn = recipe.feeds.iter().filter(|feed| feed.range.len() > recipe.size / 2);
        let bytes = held.map(|column| column.binding.array().dtype().size()).sum::<usize>()
            + drawn.map(|feed| 2 * 8 * feed.samplings.len()).sum::<usize>();
        let width =
            if recipe.options.force_sharing { 32 } else { 1 << (BYTES / bytes.max(1)).clamp(256, 2048).ilog2() };

        let mut scratch: Vec<(Array, Array)> = Vec::new();
        let mut replace = |array: &Array, len: usize| {
            let new = Array::new(array.dtype(), len)?;
            scratch.push((array.clone(), new.clone()));
            Ok(new.slice())
        };
        let columns = recipe.columns.iter().map(|column| replace(column.binding.array(), width));
        let columns = columns.collect::<Result<Vec<_>>>()?;
        let indices = replace(&recipe.indices, width)?;
        let mut fed = Vec::new();
        for feed in &recipe.feeds {
            let samples =
                feed.samplings.iter().map(|sampling| replace(&sampling.stand_in, width)).collect::<Result<_>>()?;
            fed.push(Fed { samples, values: replace(&feed.stand_in, feed.stand_in.len())? });
        }
        let programs = recipe.stages.iter().map(|stage| match stage {
            Stage::Sweep { program, .. } | Stage::React(Reaction { program, assignments: None, .. }) => Some(program),
            _ => None,
        });
        let compile = |program: &Program| {
            let counterpart =
                |array: &Array| scratch.iter().find(|(old, _)| old.is(array)).map_or(array, |(_, new)| new).clone();
            Ok((
                Kernel::new(&program.with_arrays(counterpart), Use::EachStep { elements: width })?,
                Interpreter::default(),
            ))
        };
        Ok(Self {
            width,
            before: columns.iter().map(|column| Slice::new(column.dtype(), width)).collect::<Result<_>>()?,
            columns,
            indices: programs.clone().flatten().any(|program| program.uses(&recipe.indices)).then_some(indices),
            fed,
            kernels: programs.map(|program| program.map(compile).transpose()).collect::<Result<_>>()?,
            agenda: Vec::new(),
            fired: vec![Vec::new(); recipe.events.len()],
            alarms: Alarms::default(),
            numbers: vec![0.0; width],
            moved: Vec::new(),
        })
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// Takes up to `width` neurons through an epoch.
    pub fn advance(
        &mut self,
        recipe: &Recipe,
        restless: &Restless,
        epoch: Epoch,
        Load { neurons, mut arrivals, next }: Load,
        log: &mut Log,
    ) -> Result<()> {
        self.load(recipe, epoch, neurons);
        let agenda = std::mem::take(&mut self.agenda);
        let ahead = next.len().div_ceil(epoch.steps);
        let mut last_arrivals = arrivals;
        for step in 0..epoch.steps {
            if step + 1 == epoch.steps && epoch.looks_for_rest {
                last_arrivals = arrivals;
                for number in Self::changing(recipe) {
                    self.before[number].copy_range(0, &self.columns[number], 0..neurons.len());
                }
            }
            if step * ahead < next.len() {
                Self::prefetch(recipe, next.part(step * ahead, ahead.min(next.len() - step * ahead)));
            }
            for (number, part) in &agenda {
                match recipe.stages[*number] {
                    Stage::Sweep { ref feeds, event, .. } => {
                        self.sweep(recipe, *number, feeds, step, neurons, part.clone())?;
                        if let (Some(event), Some((_, interpreter))) = (event, &mut self.kernels[*number]) {
                            let lanes = &mut self.fired[event];
                            lanes.clear();
                            if !interpreter.emitted.is_empty() {
                                lanes.extend(
                                    interpreter.emitted.drain(..).filter(|&lane| (lane as usize) < neurons.len()),
                                );
                                log.fired(event, step)
                                    .extend(lanes.iter().map(|&lane| neurons.at(lane as usize) as u32));
                            }
                        }
                    }
                    Stage::React(ref reaction) if self.fired[reaction.event].is_empty() => {}
                    Stage::React(ref reaction) => self.react(recipe, *number, reaction, step, neurons)?,
                    Stage::Recover => self.recover(recipe, step, neurons),
                    Stage::Add { inlet, addition } => {
                        let turn = (step * recipe.stages.len() + number) as u32;
                        if arrivals.first().is_some_and(|arrival| arrival.turn == turn) {
                            arrivals = self.add(&recipe.inlets[inlet].additions[addition], turn, arrivals);
                        }
                    }
                    Stage::Observe(observer) => self.observe(recipe, observer, step, neurons, part.clone(), log)?,
                }
            }
        }
        self.agenda = agenda;
        for number in Self::changing(recipe) {
            let (own, all) = (&self.columns[number], recipe.columns[number].binding.slice());
            match neurons {
                Elements::Range { start, len } => all.copy_range(start, own, 0..len),
                Elements::List(list) => own.scatter(all, list),
            }
        }
        if epoch.looks_for_rest {
            self.find_rest(recipe, restless, neurons, last_arrivals);
        }
        Ok(())
    }

    /// Arithmetic hides the wait for the next tile.
    fn prefetch(recipe: &Recipe, neurons: Elements) {
        for all in recipe.columns.iter().filter(|column| column.is_held).map(|column| column.binding.slice()) {
            if all.dtype() == Dtype::F64 {
                let cells = all.cells::<f64>();
                match neurons {
                    Elements::Range { start, len } => {
                        (start..start + len).step_by(8).for_each(|neuron| prefetch(cells, neuron))
                    }
                    Elements::List(list) => list.iter().for_each(|&neuron| prefetch(cells, neuron as usize)),
                }
            }
        }
    }

    /// The columns that are held and written.
    fn changing(recipe: &Recipe) -> impl Iterator<Item = usize> {
        (0..recipe.columns.len()).filter(|&number| recipe.columns[number].is_held && recipe.columns[number].is_written)
    }

    fn load(&mut self, recipe: &Recipe, epoch: Epoch, neurons: Elements) {
        for (own, column) in self.columns.iter().zip(&recipe.columns).filter(|(_, column)| column.is_held) {
            match neurons {
                Elements::Range { start, len } => own.copy_range(0, column.binding.slice(), start..start + len),
                Elements::List(list) => own.gather(column.binding.slice(), list),
            }
        }
        if let Some(indices) = &self.indices {
            indices.cells().iter().zip(0..neurons.len()).for_each(|(cell, lane)| cell.set(neurons.at(lane) as f64));
        }
        self.fired.iter_mut().for_each(Vec::clear);
        self.agenda.clear();
        let (first, last) = (neurons.at(0), neurons.at(neurons.len() - 1));
        for (number, stage) in recipe.stages.iter().enumerate() {
            let part = match stage {
                Stage::Sweep { feeds, .. } => {
                    let range = &recipe.feeds[feeds[0]].range;
                    below(neurons, range.start)..below(neurons, range.end)
                }
                &Stage::Observe(observer) => match &recipe.observers[observer].observed {
                    Observed::Neurons(list) => {
                        below(Elements::List(list), first)..below(Elements::List(list), last + 1)
                    }
                    Observed::Event(_) => 0..neurons.len(),
                },
                _ => 0..neurons.len(),
            };
            self.agenda.extend((!part.is_empty()).then_some((number, part)));
        }
        if let Some(recovery) = &recipe.recovery {
            let (awake, alarms) = (&self.columns[recovery.awake].cells()[..neurons.len()], &mut self.alarms.next);
            alarms.clear();
            let times = recipe.columns[recovery.lastspike].binding.slice().cells::<f64>();
            false_positions(awake, |lane| {
                prefetch(times, neurons.at(lane));
                alarms.push(lane as u32);
            });
            if !epoch.continues {
                // Python may have set the time of a spike, and left the flag.
                let is_clear = |lane: usize| recovery.is_over(0, times[neurons.at(lane)].get()) || !awake[lane].get();
                alarms.extend((0..neurons.len()).filter(|&lane| !is_clear(lane)).map(|lane| lane as u32));
            }
        }
    }

    #[inline(always)]
    fn feed(&mut self, recipe: &Recipe, feed: usize, step: usize) {
        let values = recipe.feeds[feed].values(step);
        self.fed[feed].values.cells().iter().zip(values).for_each(|(cell, &value)| cell.set(value));
    }

    #[inline(always)]
    fn sweep(
        &mut self,
        recipe: &Recipe,
        stage: usize,
        feeds: &[usize],
        step: usize,
        neurons: Elements,
        lanes: Range<usize>,
    ) -> Result<()> {
        for &number in feeds {
            let feed = &recipe.feeds[number];
            if feed.failed == Some(step) {
                return Ok(());
            }
            self.feed(recipe, number, step);
            // No neuron that draws is at rest, so these lanes are a range of them.
            let elements = Elements::Range { start: neurons.at(lanes.start) - feed.range.start, len: lanes.len() };
            for (sampling, samples) in feed.samplings.iter().zip(&self.fed[number].samples) {
                let numbers = &mut self.numbers[..lanes.len()];
                sampling.fill(recipe.options.isa, step, elements, numbers);
                samples.copy_numbers(lanes.start, numbers);
            }
        }
        // Lanes without a neuron fill up the last vector.
        let end = if lanes.end == neurons.len() { lanes.end.next_multiple_of(VECTOR) } else { lanes.end };
        let Some((kernel, interpreter)) = &mut self.kernels[stage] else { return Ok(()) };
        kernel.begin(1)?;
        kernel.execute(interpreter, Elements::range(lanes.start..end))
    }

    fn react(
        &mut self,
        recipe: &Recipe,
        stage: usize,
        reaction: &Reaction,
        step: usize,
        neurons: Elements,
    ) -> Result<()> {
        if reaction.makes_refractory {
            self.alarms.next.extend(&self.fired[reaction.event]);
        }
        if let Some(assignments) = &reaction.assignments {
            for &(number, value) in assignments {
                let value = match value {
                    Value::Constant(value) => value,
                    Value::Fed(position) => recipe.feeds[reaction.feed].values(step)[position],
                };
                let column = &recipe.columns[number];
                for lane in self.fired[reaction.event].iter().map(|&lane| lane as usize) {
                    match column.is_held {
                        true => self.columns[number].set(lane, value)?,
                        false => column.binding.slice().set(neurons.at(lane), value)?,
                    }
                }
            }
            return Ok(());
        }
        self.feed(recipe, reaction.feed, step);
        let (lanes, Some((kernel, interpreter))) = (&self.fired[reaction.event], &mut self.kernels[stage]) else {
            return Ok(());
        };
        let places =
            || reaction.fetched.iter().flat_map(|&column| lanes.iter().map(move |&lane| (column, lane as usize)));
        for (column, lane) in places() {
            self.columns[column].set(lane, recipe.columns[column].binding.slice().get(neurons.at(lane))?)?;
        }
        kernel.begin(1)?;
        kernel.execute(interpreter, Elements::List(lanes))?;
        for (column, lane) in places().filter(|&(column, _)| recipe.columns[column].is_written) {
            recipe.columns[column].binding.slice().set(neurons.at(lane), self.columns[column].get(lane)?)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn recover(&mut self, recipe: &Recipe, step: usize, neurons: Elements) {
        let Some(recovery) = &recipe.recovery else { return };
        let (column, own) = (&recipe.columns[recovery.lastspike], &self.columns[recovery.lastspike]);
        let lastspike = |lane: usize| match column.is_held {
            true => own.cells::<f64>()[lane].get(),
            false => column.binding.slice().cells::<f64>()[neurons.at(lane)].get(),
        };
        recovery.look(step, &mut self.alarms, self.columns[recovery.awake].cells(), lastspike);
    }

    /// Adds the arrivals of one turn, and returns those after them.
    #[inline(always)]
    fn add<'a>(&self, addition: &Addition, turn: u32, mut arrivals: &'a [Arrival]) -> &'a [Arrival] {
        let values = self.columns[addition.destination].cells::<f64>();
        let open = addition.open.map(|open| self.columns[open].cells::<bool>());
        while let [arrival, later @ ..] = arrivals
            && arrival.turn == turn
        {
            let (cell, is_open) =
                (&values[arrival.lane as usize], open.is_none_or(|open| open[arrival.lane as usize].get()));
            let (old, new) = (cell.get().to_bits(), (cell.get() + arrival.amount).to_bits());
            cell.set(f64::from_bits(std::hint::select_unpredictable(is_open, new, old)));
            arrivals = later;
        }
        arrivals
    }

    fn observe(
        &self,
        recipe: &Recipe,
        number: usize,
        step: usize,
        neurons: Elements,
        part: Range<usize>,
        log: &mut Log,
    ) -> Result<()> {
        let observer = &recipe.observers[number];
        let mut see = |lane: usize| {
            for &column in &observer.columns {
                log.seen(number, step).push((neurons.at(lane) as u32, self.columns[column].get(lane)?));
            }
            Ok(())
        };
        match &observer.observed {
            _ if observer.steps >> step & 1 == 0 => Ok(()),
            Observed::Neurons(list) => list[part].iter().try_for_each(|&neuron| see(below(neurons, neuron as usize))),
            &Observed::Event(event) => self.fired[event].iter().try_for_each(|&lane| see(lane as usize)),
        }
    }

    /// A neuron is at rest if the last step brought it no input and no event, and changed none of its bits.
    fn find_rest(&mut self, recipe: &Recipe, restless: &Restless, neurons: Elements, arrivals: &[Arrival]) {
        self.moved.clear();
        self.moved.resize(neurons.len(), false);
        for number in Self::changing(recipe) {
            let (before, after) = (&self.before[number], &self.columns[number]);
            with_element!(after.dtype(), T => {
                let bits = |cell: &Shared<T>| cell.get().to_f64().map(f64::to_bits).ok();
                for ((moved, before), after) in self.moved.iter_mut().zip(before.cells::<T>()).zip(after.cells::<T>()) {
                    *moved |= bits(before) != bits(after);
                }
            });
            if recipe.columns[number].is_awaited && after.dtype() == Dtype::Bool {
                false_positions(&after.cells()[..neurons.len()], |lane| self.moved[lane] = true);
            }
        }
        let stirred = arrivals.iter().map(|arrival| &arrival.lane).chain(self.fired.iter().flatten());
        stirred.for_each(|&lane| self.moved[lane as usize] = true);
        self.moved.iter().enumerate().for_each(|(lane, &moved)| restless.set(neurons.at(lane), moved));
    }
}
