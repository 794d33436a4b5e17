//! The loops of direct addition, over the bundles that arrive in a step.

use std::ops::Range;

use super::arrivals::Arrivals;
use crate::ops::add::{Amounts, Destination, prefetch_row};
use crate::simd::{Checked, ROWS_AHEAD, add_rows, prefetch};
use crate::storage::{Indices, MediumIndices, Shared};
use crate::threads::Part;
use crate::{Result, with_targets};

/// From this length on, rows are asked for whole.
const LONG_ROW: usize = 24;

/// How much arrives at a pathway in a step.
#[derive(Clone, Copy, Default)]
pub struct Load {
    pub nanoseconds: usize,
    /// Targets get their additions in about so many ranges, one after the other.
    pub tiles: usize,
    /// Whether most targets get something.
    pub dense: bool,
}

/// One increment's work in a step, with all that a thread needs for it.
pub struct Addition<'a> {
    pub destination: Destination<'a>,
    pub amounts: Amounts<'a>,
    /// Whether the amounts are by position, and not by synapse.
    pub in_order: bool,
    pub arrivals: Arrivals<'a>,
    pub load: Load,
}

impl Addition<'_> {
    #[inline]
    pub fn add(&self, part: Part) -> Result<()> {
        let Self { destination, amounts, in_order, arrivals, load: Load { tiles, dense, .. } } = *self;
        let own = part.among(arrivals.pieces);
        if arrivals.parts > 1 && arrivals.targets(&own).is_empty() {
            return Ok(());
        }
        let tiles = if tiles == 1 { 1 } else { (own.len() * tiles).div_ceil(arrivals.pieces).min(own.len()) };
        let mut pieces = own.start..own.start;
        for left in (1..=tiles).rev() {
            pieces = pieces.end..if left == 1 { own.end } else { pieces.end + (own.end - pieces.end) / left };
            destination.with_busy_range(dense.then(|| arrivals.targets(&pieces)), |destination| match amounts {
                Amounts::Each(weights, factor) if !in_order => {
                    add_unsorted(destination, weights, factor, arrivals, &pieces)
                }
                _ => add_bundles(destination, amounts, arrivals, &pieces),
            })?;
        }
        Ok(())
    }

    /// Asks for the positions of the first bundles.
    #[inline]
    pub fn prefetch_positions(&self, part: Part) {
        let own = part.among(self.arrivals.pieces);
        self.arrivals.bundles.iter().take(24).for_each(|&bundle| self.arrivals.prefetch(bundle, &own));
    }

    /// Asks for the targets and weights of the first bundles.
    pub fn prefetch_rows(&self, part: Part) {
        let own = part.among(self.arrivals.pieces);
        for &bundle in self.arrivals.bundles.iter().take(ROWS_AHEAD) {
            let row = self.arrivals.positions(bundle, &own);
            match self.arrivals.routing.targets() {
                _ if row.is_empty() => continue,
                Indices::Small(all) => prefetch_row(all.as_slice(), row.clone()),
                Indices::Medium(all) => prefetch_row(all.as_slice(), row.clone()),
                Indices::Large(all) => prefetch_row(all.cells::<i32>(), row.clone()),
            }
            if let Amounts::Each(weights, _) = self.amounts {
                prefetch_row(weights, row);
            }
        }
    }
}

/// Adds what arrives at some pieces. `amounts` is for all positions.
#[inline(never)]
fn add_bundles(destination: Destination, amounts: Amounts, arrivals: Arrivals, pieces: &Range<usize>) -> Result<()> {
    let Arrivals { routing, .. } = arrivals;
    let is_long = destination.open.is_none()
        && routing.synapses() / LONG_ROW * pieces.len() >= routing.bundles() * arrivals.pieces;
    match (arrivals.routing.targets(), amounts) {
        (Indices::Small(targets), Amounts::Same(amount)) if destination.open.is_none() => {
            let rows = rows(targets.as_slice(), amounts, arrivals, pieces);
            targets.visit_rows(rows, destination.values, |cell| cell.set(cell.get() + amount))
        }
        (Indices::Small(targets), Amounts::Each(weights, factor)) if is_long => {
            add_long_rows(destination.values, &**targets, weights, factor, arrivals, pieces)
        }
        (Indices::Medium(targets), Amounts::Each(weights, factor)) if is_long => {
            add_long_rows(destination.values, &**targets, weights, factor, arrivals, pieces)
        }
        (Indices::Small(targets), _) => rows(targets.as_slice(), amounts, arrivals, pieces)
            .try_for_each(|row| destination.add_small(targets, row.clone(), of_row(amounts, &row))),
        (Indices::Medium(targets), _) => {
            rows(targets.as_slice(), amounts, arrivals, pieces).try_for_each(|row| match of_row(amounts, &row) {
                Amounts::Same(amount) => add_medium(destination, targets, row, |_| amount),
                Amounts::Each(weights, factor) => add_medium(destination, targets, row, |k| weights[k].get() * factor),
            })
        }
        (Indices::Large(targets), _) => {
            let targets = targets.cells::<i32>();
            rows(targets, amounts, arrivals, pieces)
                .try_for_each(|row| destination.add(&targets[row.clone()], of_row(amounts, &row)))
        }
    }
}

/// As `add_bundles`, for weights in the order of the synapses.
fn add_unsorted(
    destination: Destination,
    weights: &[Shared<f64>],
    factor: f64,
    arrivals: Arrivals,
    pieces: &Range<usize>,
) -> Result<()> {
    let (routing, order) = (arrivals.routing, arrivals.routing.order().unwrap_or(&[]));
    with_targets!(routing, target => arrivals.rows(pieces, |row| routing.prefetch(row)).try_for_each(|row| {
        let synapses = &order[row.clone()];
        synapses.iter().for_each(|&synapse| prefetch(weights, synapse as usize));
        let amounts = synapses.iter().map(|&synapse| weights[synapse as usize].get() * factor);
        destination.add_pairs(row.map(target).zip(amounts))
    }))
}

fn of_row<'a>(amounts: Amounts<'a>, row: &Range<usize>) -> Amounts<'a> {
    match amounts {
        Amounts::Each(weights, factor) => Amounts::Each(&weights[row.clone()], factor),
        same => same,
    }
}

/// The positions of each bundle, whose memory was asked for some bundles earlier.
#[inline(always)]
fn rows<T>(
    targets: &[T],
    amounts: Amounts,
    arrivals: Arrivals,
    pieces: &Range<usize>,
) -> impl Iterator<Item = Range<usize>> {
    arrivals.rows(
        pieces,
        #[inline(always)]
        move |row| {
            prefetch_row(targets, row.clone());
            if let Amounts::Each(weights, _) = amounts {
                prefetch_row(weights, row);
            }
        },
    )
}

#[inline(always)]
fn add_medium(
    destination: Destination,
    targets: &MediumIndices,
    row: Range<usize>,
    amount: impl Fn(usize) -> f64,
) -> Result<()> {
    let (bytes, whole) = (targets.as_bytes(), row.len() / 4 * 4);
    for first in (0..whole).step_by(4) {
        let four = MediumIndices::read::<4>(bytes, row.start + first);
        (0..4).try_for_each(|lane| destination.add_one(four[lane], amount(first + lane)))?;
    }
    (whole..row.len())
        .try_for_each(|k| destination.add_one(MediumIndices::read::<1>(bytes, row.start + k)[0], amount(k)))
}

fn add_long_rows(
    values: &[Shared<f64>],
    targets: &impl Checked,
    weights: &[Shared<f64>],
    factor: f64,
    arrivals: Arrivals,
    pieces: &Range<usize>,
) -> Result<()> {
    /// The positions of so many bundles are looked up together, so that their cache misses overlap.
    const BATCH: usize = 24;
    let mut rows = [const { 0..0 }; BATCH + 2 * ROWS_AHEAD];
    let mut bundles = arrivals.bundles;
    while !bundles.is_empty() {
        let batch;
        (batch, bundles) = bundles.split_at(BATCH.min(bundles.len()));
        bundles.iter().take(BATCH).for_each(|&later| arrivals.prefetch(later, pieces));
        for (row, &bundle) in rows[ROWS_AHEAD..].iter_mut().zip(batch) {
            *row = arrivals.positions(bundle, pieces);
        }
        let mut len = ROWS_AHEAD + batch.len();
        if bundles.is_empty() {
            rows[len..len + ROWS_AHEAD].fill(0..0);
            len += ROWS_AHEAD;
        }
        add_rows(values, targets, weights, factor, &rows[..len])?;
        // The last ones were only asked for.
        rows[..len].rotate_right(ROWS_AHEAD);
    }
    Ok(())
}
