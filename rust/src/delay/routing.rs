//! The synapses of a pathway in the order of delivery: by source, then by delay, then by target if that changes no
//! result, then by index.
//!
//! A *position* is a place in that order. A *bundle* is the positions of one source and one delay,
//! which always arrive together, so the queue holds bundles and not single synapses.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::packing::{Order, narrowed, packed_weights, reordered, sorted_weights, with_rows};
use super::permute::JOB;
use super::sorting::{Bundles, Keys, prefetch_index, sort_rows};
use crate::limits::{MAX_DELAY_STEPS, check_elements};
use crate::simd::prefetch;
use crate::storage::{Array, Dtype, Indices, Slice, Stamp, lock, reserve, zeros};
use crate::threads::Effort;
use crate::{Error, Result, with_index_at};

/// How far a routing may depart from the order and the form in which the synapses are stored.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Arrangement {
    /// The synapses of a bundle act in the order of their indices.
    ByIndex,
    /// Only those of one target must. Bundles are sorted by target if the synapses need another order anyway.
    Free,
    /// Bundles are sorted by target.
    ByTarget,
    /// So they are, and the sources, targets and weights are kept in that order alone until someone reads them.
    Packed,
}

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
    pub arrangement: Arrangement,
}

impl Wiring {
    /// Whether every routing of it has rising targets.
    pub fn is_by_target(&self) -> bool {
        matches!(self.arrangement, Arrangement::ByTarget | Arrangement::Packed)
    }

    fn arrays(&self) -> [&Array; 3] {
        [&self.sources, &self.targets, &self.delays]
    }

    #[inline]
    pub(super) fn steps(&self, delay: f64) -> Result<u32> {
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
    shortest_delay: u32,
    /// The synapse at each position, unless that is the position itself.
    order: Option<Order>,
    /// The target at each position.
    targets: Indices,
    span: usize,
    rising_targets: bool,
    splits: Mutex<Vec<Arc<Split>>>,
}

/// Each bundle, cut into pieces by target.
pub struct Split {
    /// The first target of each piece.
    pub edges: Vec<usize>,
    /// The first position of each piece of each bundle, and the end of the last.
    pub starts: Vec<u32>,
}

/// Evaluates `$body` with `$target` as a function from a position of the routing to its target.
#[macro_export]
macro_rules! with_targets {
    ($routing:expr, $target:ident => $body:expr) => {
        $crate::with_index_at!($routing.targets(), $target => $body)
    };
}

/// Whether the targets rise within each of the stretches that begin at `starts`.
fn rise(targets: &Indices, starts: &[u32], effort: &Effort) -> bool {
    let bundles = starts.len() - 1;
    let per_job = (JOB * bundles / (starts[bundles] as usize + 1)).max(1);
    let one_job = |first: usize| {
        let mut stretches = starts[first..].windows(2).take(per_job).map(|ends| ends[0] as usize..ends[1] as usize);
        let all_rise = with_index_at!(targets, target => stretches.all(|stretch| stretch.is_sorted_by_key(target)));
        if all_rise { Ok(()) } else { Err(Error::Stopped) }
    };
    effort.share((0..bundles).step_by(per_job), one_job).is_ok()
}

impl Routing {
    /// How much work `new` and `sorted_weights` note as done for each synapse, at most.
    pub const WORK: usize = 4;

    pub fn new(wiring: &Wiring) -> Result<Self> {
        let (stamps, effort) = (wiring.arrays().map(Array::stamp), &Effort::current());
        effort.go_on()?;
        let count = check_elements(wiring.sources.len())?;
        if wiring.targets.len() != count || ![1, count].contains(&wiring.delays.len()) {
            let (targets, delays) = (wiring.targets.len(), wiring.delays.len());
            return Err(Error::Value(format!("{count} sources do not fit {targets} targets and {delays} delays")));
        }
        wiring.delays.expect(Dtype::F64, "delays")?;
        let same = if count == 0 { Some(0.0) } else { wiring.delays.single_value() };
        let same = same.map(|delay| wiring.steps(delay)).transpose()?;
        let each = same.is_none().then(|| wiring.delays.slice());
        let pack = wiring.arrangement == Arrangement::Packed;
        if pack {
            // Sorted sources make room for the narrow targets.
            with_rows(&wiring.sources, wiring.source_count, pack, effort, |_, _| Ok(()))?;
        }
        let (targets, span) = narrowed(&wiring.targets, pack, effort)?;
        let mut is_by_target = false;
        let (bundles, order) = with_rows(&wiring.sources, wiring.source_count, pack, effort, |rows, order| {
            let is_in_order = order.is_none() && same.is_some();
            is_by_target = wiring.is_by_target() || wiring.arrangement == Arrangement::Free && !is_in_order;
            let delays = each.as_ref().map(Slice::cells);
            let keys = Keys { wiring, delays, targets: is_by_target.then_some((&targets, span)) };
            let mut bundles = match is_in_order && (!is_by_target || rise(&targets, rows, effort)) {
                true => Bundles::default(),
                false => sort_rows(rows, order, &keys, effort)?,
            };
            if same.is_some() {
                reserve(&mut bundles.starts, rows.len())?;
                bundles.starts.extend(rows);
            }
            Ok((bundles, order.clone()))
        })?;
        let Bundles { firsts: first_bundles, steps, starts } = bundles;
        let shortest_delay = same.or(steps.iter().copied().min()).unwrap_or(0);
        let delays = same.map_or(Delays::Each { first_bundles, steps }, Delays::Same);
        let targets = match &order {
            Some(order) => reordered(&wiring.targets, targets, order, effort)?,
            None => targets,
        };
        let rising_targets = is_by_target || rise(&targets, &starts, effort);
        let (wiring, splits) = (wiring.clone(), Mutex::default());
        Ok(Self { wiring, stamps, starts, delays, shortest_delay, order, targets, span, rising_targets, splits })
    }

    /// Whether this is still the routing of `wiring`.
    pub fn fits(&self, wiring: &Wiring) -> bool {
        let numbers = |wiring: &Wiring| (wiring.source_count, wiring.dt, wiring.round_down, wiring.arrangement);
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
        self.order.as_ref().map(|order| order.as_slice())
    }

    pub fn targets(&self) -> &Indices {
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

    /// In steps.
    pub fn shortest_delay(&self) -> usize {
        self.shortest_delay as usize
    }

    /// The `f64` weights at each position, if they are stored so. It reads none of them.
    pub fn packed_weights(&self, weights: &Array) -> Option<Slice> {
        packed_weights(weights, self.order.as_ref()?)
    }

    /// The `f64` weights at each position, unless positions are synapses.
    pub fn sorted_weights(&self, weights: &Array) -> Result<Option<Slice>> {
        let pack = self.wiring.arrangement == Arrangement::Packed;
        self.order.as_ref().map(|order| sorted_weights(weights, order, pack, &Effort::current())).transpose()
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
            prefetch_index(&self.targets, position);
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

    /// Appends the synapses of a bundle in the order of their indices, which does not depend on the arrangement.
    pub fn list_by_index(&self, bundle: u32, synapses: &mut Vec<u32>) -> Result<()> {
        let before = synapses.len();
        self.list(self.positions(bundle), synapses).map(|()| synapses[before..].sort_unstable())
    }

    /// The bundles cut at rising `edges`, of which the first is 0. Needs rising targets.
    pub fn split(&self, edges: Vec<usize>) -> Result<Arc<Split>> {
        let mut splits = lock(&self.splits);
        if let Some(known) = splits.iter().find(|known| known.edges == edges) {
            return Ok(Arc::clone(known));
        }
        splits.retain(|known| Arc::strong_count(known) > 1);
        let mut starts = zeros(self.bundles() * edges.len() + 1)?;
        let (last, pieces) = starts.split_last_mut().expect("there is one more than the pieces");
        *last = self.synapses() as u32;
        let per_job = (JOB * self.bundles() / (self.synapses() + 1)).max(1);
        Effort::current().share(pieces.chunks_mut(per_job * edges.len()).enumerate(), |(job, pieces)| {
            for (pieces, bundle) in pieces.chunks_mut(edges.len()).zip(job * per_job..) {
                let Range { mut start, end } = self.positions(bundle as u32);
                with_targets!(self, target => for (piece, &edge) in pieces.iter_mut().zip(&edges) {
                    while start + 8 < end && target(start + 8) < edge {
                        start += 8;
                    }
                    start += (start..end.min(start + 8)).filter(|&position| target(position) < edge).count();
                    *piece = start as u32;
                });
            }
            Ok(())
        })?;
        splits.push(Arc::new(Split { edges, starts }));
        Ok(Arc::clone(&splits[splits.len() - 1]))
    }
}
