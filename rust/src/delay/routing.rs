//! The synapses of a pathway in the order of delivery: by source, then by delay, then by index.
//!
//! A *position* is a place in that order. A *bundle* is the positions of one source and one delay,
//! which always arrive together, so the queue holds bundles and not single synapses.

use std::ops::Range;

use crate::limits::{MAX_DELAY_STEPS, check_elements};

use crate::simd::prefetch;
use crate::storage::{Array, Dtype, Shared, Slice, SmallIndices, Stamp, filled, reserve};
use crate::threads::edge;
use crate::{Error, Result};

/// What a routing is made from.
#[derive(Clone)]
pub struct Wiring {
    pub source_count: usize,
    pub sources: Array,
    pub targets: Array,
    /// In seconds: one for all, or one each.
    pub delays: Array,
    pub dt: f64,
    /// A delay between two steps goes to the earlier one, and not to the nearest.
    pub round_down: bool,
}

impl Wiring {
    fn arrays(&self) -> [&Array; 3] {
        [&self.sources, &self.targets, &self.delays]
    }

    #[inline]
    fn steps(&self, delay: f64) -> Result<u32> {
        let steps = delay / self.dt + if self.round_down { 0.0 } else { 0.5 };
        if delay >= 0.0 && steps < (MAX_DELAY_STEPS + 1) as f64 {
            return Ok(steps as u32);
        }
        Err(Error::Value(format!("a delay must be from 0 to {MAX_DELAY_STEPS} steps, and {delay} s is not")))
    }
}

enum Delays {
    /// Each source is one bundle.
    Same(u32),
    /// `first_bundles` has an entry for each source and one more; `steps` has one for each bundle.
    Each { first_bundles: Vec<u32>, steps: Vec<u32> },
}

pub struct Routing {
    wiring: Wiring,
    stamps: [Option<Stamp>; 3],
    /// The first position of each bundle, and the end of the last.
    starts: Vec<u32>,
    delays: Delays,
    /// The synapse at each position, unless that is the position itself.
    order: Option<Vec<u32>>,
    targets: Targets,
    span: usize,
    rising_targets: bool,
}

/// The target at each position.
pub enum Targets {
    Small(SmallIndices),
    /// `i32`. Where positions are synapses, this is the pathway's own array.
    Large(Slice),
}

/// Evaluates `$body` with `$target` as a function from a position of the routing to its target.
#[macro_export]
macro_rules! with_targets {
    ($routing:expr, $target:ident => $body:expr) => {
        match $routing.targets() {
            $crate::delay::Targets::Small(all) => {
                let $target = |position: usize| usize::from(all.as_slice()[position]);
                $body
            }
            $crate::delay::Targets::Large(all) => {
                let all = all.cells::<i32>();
                let $target = |position: usize| all[position].get() as usize;
                $body
            }
        }
    };
}

impl Routing {
    pub fn new(wiring: &Wiring) -> Result<Self> {
        let stamps = wiring.arrays().map(Array::stamp);
        let (sources, targets) = (wiring.sources.slice(), wiring.targets.slice());
        let count = check_elements(sources.len())?;
        if targets.len() != count || ![1, count].contains(&wiring.delays.len()) {
            let (targets, delays) = (targets.len(), wiring.delays.len());
            return Err(Error::Value(format!("{count} sources do not fit {targets} targets and {delays} delays")));
        }
        let (mut starts, mut order) = group_by_index(sources.cells(), wiring.source_count)?;
        let delays = match wiring.delays.single_value() {
            _ if count == 0 => Delays::Same(0),
            Some(delay) => Delays::Same(wiring.steps(delay)?),
            None => by_delay(wiring, &mut starts, &mut order)?,
        };
        let highest = targets.cells::<i32>().iter().map(|target| target.get() as u32).max().unwrap_or(0);
        if highest > i32::MAX as u32 {
            return Err(Error::Index(format!("the target {} is negative", highest as i32)));
        }
        let cells = targets.cells::<i32>();
        let targets = match (order.as_deref(), highest <= u32::from(u16::MAX)) {
            (None, true) => Targets::Small(SmallIndices::new(cells.iter().map(|target| target.get() as u16))?),
            (Some(order), true) => {
                Targets::Small(SmallIndices::new(order.iter().map(|&k| cells[k as usize].get() as u16))?)
            }
            (None, false) => Targets::Large(targets),
            (Some(order), false) => Targets::Large(targets.picked::<i32>(order)?),
        };
        let (wiring, span) = (wiring.clone(), highest as usize + 1);
        let mut routing = Self { wiring, stamps, starts, delays, order, targets, span, rising_targets: false };
        routing.rising_targets = with_targets!(routing, target => {
            (0..routing.bundles()).all(|bundle| routing.positions(bundle as u32).is_sorted_by_key(target))
        });
        Ok(routing)
    }

    /// Whether this is still the routing of `wiring`.
    pub fn fits(&self, wiring: &Wiring) -> bool {
        let numbers = |wiring: &Wiring| (wiring.source_count, wiring.dt, wiring.round_down);
        let mut arrays = self.wiring.arrays().into_iter().zip(wiring.arrays()).zip(self.stamps);
        numbers(&self.wiring) == numbers(wiring)
            && arrays.all(|((old, new), stamp)| old.is(new) && stamp.is_some() && stamp == new.stamp())
    }

    pub fn synapses(&self) -> usize {
        self.starts[self.bundles()] as usize
    }

    pub fn bundles(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn starts(&self) -> &[u32] {
        &self.starts
    }

    #[inline]
    pub fn positions(&self, bundle: u32) -> Range<usize> {
        self.starts[bundle as usize] as usize..self.starts[bundle as usize + 1] as usize
    }

    pub fn order(&self) -> Option<&[u32]> {
        self.order.as_deref()
    }

    pub fn targets(&self) -> &Targets {
        &self.targets
    }

    /// One more than the highest target.
    pub fn span(&self) -> usize {
        self.span
    }

    /// Whether each bundle is all synapses of the source with the bundle's number.
    pub fn has_one_delay(&self) -> bool {
        matches!(self.delays, Delays::Same(_))
    }

    /// Whether each bundle can be split by ranges of targets.
    pub fn has_rising_targets(&self) -> bool {
        self.rising_targets
    }

    /// Asks for what `bundles_of` will read.
    #[inline]
    pub fn prefetch_bundles_of(&self, source: u32) {
        match &self.delays {
            Delays::Same(_) => prefetch(&self.starts, source as usize),
            Delays::Each { first_bundles, steps } => {
                [0, 16].iter().for_each(|more| prefetch(steps, first_bundles[source as usize] as usize + more))
            }
        }
    }

    /// Calls `each` with the delay in steps and the number of each bundle of a source that is not empty.
    #[inline]
    pub fn bundles_of(&self, source: u32, mut each: impl FnMut(usize, u32) -> Result<()>) -> Result<()> {
        match &self.delays {
            Delays::Same(_) if self.positions(source).is_empty() => Ok(()),
            Delays::Same(steps) => each(*steps as usize, source),
            Delays::Each { first_bundles, steps } => (first_bundles[source as usize]
                ..first_bundles[source as usize + 1])
                .try_for_each(|bundle| each(steps[bundle as usize] as usize, bundle)),
        }
    }

    /// Asks for the first synapses and targets at some positions, a few cache lines of each.
    #[inline(always)]
    pub fn prefetch(&self, positions: Range<usize>) {
        for position in (positions.start..positions.end + 15).step_by(16).take(16) {
            self.order.iter().for_each(|order| prefetch(order, position));
            match &self.targets {
                Targets::Small(all) => prefetch(all.as_slice(), position),
                Targets::Large(all) => prefetch(all.cells::<i32>(), position),
            }
        }
    }

    /// Appends the synapses at some positions.
    #[inline]
    pub fn list(&self, positions: Range<usize>, synapses: &mut Vec<u32>) -> Result<()> {
        reserve(synapses, positions.len())?;
        match &self.order {
            Some(order) => synapses.extend_from_slice(&order[positions]),
            None => synapses.extend(positions.start as u32..positions.end as u32),
        }
        Ok(())
    }

    /// Like `starts`, with each bundle split among equal ranges of targets. Needs rising targets.
    pub fn split(&self, pieces: usize) -> Result<Vec<u32>> {
        let mut starts = Vec::new();
        reserve(&mut starts, self.bundles() * pieces + 1)?;
        let edges: Vec<_> = (0..pieces).map(|piece| edge(self.span, piece, pieces)).collect();
        for positions in (0..self.bundles()).map(|bundle| self.positions(bundle as u32)) {
            let before = |edge: usize| match &self.targets {
                Targets::Small(all) => {
                    all.as_slice()[positions.clone()].partition_point(|&target| usize::from(target) < edge)
                }
                Targets::Large(all) => {
                    all.cells::<i32>()[positions.clone()].partition_point(|target| (target.get() as usize) < edge)
                }
            };
            starts.extend(edges.iter().map(|&edge| (positions.start + before(edge)) as u32));
        }
        starts.push(self.synapses() as u32);
        Ok(starts)
    }
}

/// A counting sort: where each source's synapses start, and their order unless they are in it already.
pub fn group_by_index(sources: &[Shared<i32>], count: usize) -> Result<(Vec<u32>, Option<Vec<u32>>)> {
    let mut starts = filled(0u32, count + 1)?;
    let (mut sorted, mut previous) = (true, 0);
    for same in sources.chunk_by(|a, b| a.get() == b.get()) {
        let source = same[0].get();
        *starts[1..].get_mut(source as usize).ok_or_else(|| Error::out_of_range(source, count))? += same.len() as u32;
        (sorted, previous) = (sorted && source >= previous, source);
    }
    (0..count).for_each(|source| starts[source + 1] += starts[source]);
    if sorted {
        return Ok((starts, None));
    }
    let (mut order, mut next) = (filled(0, sources.len())?, starts.clone());
    for (synapse, source) in sources.iter().enumerate() {
        let position = &mut next[source.get() as usize];
        order[*position as usize] = synapse as u32;
        *position += 1;
    }
    Ok((starts, Some(order)))
}

/// Sorts each source's synapses by delay, and makes `starts` those of the bundles.
fn by_delay(wiring: &Wiring, starts: &mut Vec<u32>, order: &mut Option<Vec<u32>>) -> Result<Delays> {
    wiring.delays.expect(Dtype::F64, "delays")?;
    let delays = wiring.delays.slice();
    let delays = delays.cells::<f64>();
    let mut synapses = order.take().unwrap_or_default();
    if synapses.is_empty() {
        reserve(&mut synapses, delays.len())?;
        synapses.extend(0..delays.len() as u32);
    }
    let (mut first_bundles, mut steps, mut bundle_starts) = (filled(0, starts.len())?, Vec::new(), Vec::new());
    let (mut row, mut counts) = (Vec::new(), Vec::new());
    for (source, bounds) in starts.windows(2).enumerate() {
        let own = &mut synapses[bounds[0] as usize..bounds[1] as usize];
        row.clear();
        reserve(&mut row, own.len())?;
        for &synapse in own.iter() {
            row.push((wiring.steps(delays[synapse as usize].get())?, synapse));
        }
        let (low, high) = row.iter().fold((u32::MAX, 0), |(low, high), &(steps, _)| (low.min(steps), high.max(steps)));
        reserve(&mut steps, row.len())?;
        reserve(&mut bundle_starts, row.len() + 1)?;
        let mut position = 0;
        let mut add_bundle = |delay: u32, len: usize| {
            steps.push(delay);
            bundle_starts.push(bounds[0] + position as u32);
            position += len;
            position - len
        };
        if low <= high && ((high - low) as usize) < row.len() {
            counts.clear();
            counts.resize((high - low) as usize + 1, 0);
            row.iter().for_each(|&(delay, _)| counts[(delay - low) as usize] += 1);
            counts
                .iter_mut()
                .zip(low..)
                .filter(|(len, _)| **len > 0)
                .for_each(|(len, delay)| *len = add_bundle(delay, *len));
            for &(delay, synapse) in &row {
                own[counts[(delay - low) as usize]] = synapse;
                counts[(delay - low) as usize] += 1;
            }
        } else {
            row.sort_unstable();
            row.chunk_by(|a, b| a.0 == b.0).for_each(|bundle| _ = add_bundle(bundle[0].0, bundle.len()));
            own.iter_mut().zip(&row).for_each(|(place, &(_, synapse))| *place = synapse);
        }
        first_bundles[source + 1] = steps.len() as u32;
    }
    bundle_starts.push(synapses.len() as u32);
    *starts = bundle_starts;
    *order = synapses.iter().zip(0..).any(|(&synapse, position)| synapse != position).then_some(synapses);
    Ok(Delays::Each { first_bundles, steps })
}
