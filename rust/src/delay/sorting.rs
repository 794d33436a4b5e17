//! Sorts the synapses of each source by delay, perhaps by target, and by index.

use std::ops::Range;
use std::sync::Arc;

use super::Wiring;
use super::packing::Order;
use super::permute::{AHEAD, JOB};
use crate::simd::prefetch;
use crate::storage::{Indices, Shared, reserve, zeros};
use crate::threads::Effort;
use crate::{Result, with_index_at};

/// From this length on a row is sorted by the digits of its keys, of at most so many bits.
const LONG_ROW: usize = 96;
const DIGIT_BITS: u32 = 10;

/// What the synapses are sorted by. Both are in the order of the synapses.
pub(super) struct Keys<'a> {
    pub wiring: &'a Wiring,
    pub delays: Option<&'a [Shared<f64>]>,
    /// With one more than the highest.
    pub targets: Option<(&'a Indices, usize)>,
}

/// The synapses of one source and one delay are a bundle.
#[derive(Default)]
pub(super) struct Bundles {
    /// For each source its first bundle, and the end of the last.
    pub firsts: Vec<u32>,
    /// For each bundle its delay.
    pub steps: Vec<u32>,
    /// For each bundle its first position, and the end of the last.
    pub starts: Vec<u32>,
}

/// A key, and a synapse.
type Entry = (u64, u32);

/// Sorts within the rows that begin at `starts`, also if it ends early. Finds bundles if there are delays.
pub(super) fn sort_rows(starts: &[u32], order: &mut Option<Order>, keys: &Keys, effort: &Effort) -> Result<Bundles> {
    let count = starts[starts.len() - 1] as usize;
    if order.as_mut().and_then(Arc::get_mut).is_none() {
        let mut own = zeros(count)?;
        effort.share(own.chunks_mut(JOB).enumerate(), |(number, job)| {
            match &order {
                Some(old) => job.copy_from_slice(&old[number * JOB..][..job.len()]),
                None => job.iter_mut().zip(number * JOB..).for_each(|(place, synapse)| *place = synapse as u32),
            }
            Ok(())
        })?;
        *order = Some(Arc::new(own));
    }
    let mut rest = order.as_mut().and_then(Arc::get_mut).map_or(&mut [][..], Vec::as_mut_slice);
    let (mut jobs, mut first) = (Vec::new(), 0);
    while first + 1 < starts.len() {
        let enough = starts[first] as usize + JOB;
        let end = starts.partition_point(|&start| (start as usize) < enough).min(starts.len() - 1);
        let own;
        (own, rest) = rest.split_at_mut((starts[end] - starts[first]) as usize);
        jobs.push((&starts[first..=end], own));
        first = end;
    }
    let found = effort.share(jobs.into_iter(), |(starts, synapses)| {
        effort.go_on()?;
        effort.note_done(2 * synapses.len());
        sort_some(starts, synapses, keys)
    })?;
    order.take_if(|order| order.iter().zip(0..).all(|(&synapse, position)| synapse == position));
    let mut all = Bundles::default();
    if keys.delays.is_some() {
        let bundles = found.iter().map(|some| some.steps.len()).sum();
        reserve(&mut all.firsts, starts.len())?;
        reserve(&mut all.steps, bundles)?;
        reserve(&mut all.starts, bundles + 1)?;
        for some in found {
            all.firsts.extend(some.firsts.iter().map(|first| first + all.steps.len() as u32));
            all.steps.extend(some.steps);
            all.starts.extend(some.starts);
        }
        all.firsts.push(bundles as u32);
        all.starts.push(count as u32);
    }
    Ok(all)
}

/// Some whole rows. The lists of the result lack their ends.
fn sort_some(starts: &[u32], synapses: &mut [u32], keys: &Keys) -> Result<Bundles> {
    let target_bits = keys.targets.map_or(0, |(_, span)| span.next_power_of_two().ilog2());
    let (mut found, mut row, mut spare) = (Bundles::default(), Vec::new(), Vec::new());
    for bounds in starts.windows(2) {
        let places = (bounds[0] - starts[0]) as usize..(bounds[1] - starts[0]) as usize;
        if !synapses[places.clone()].is_sorted() {
            synapses[places.clone()].sort_unstable();
        }
        row.clear();
        reserve(&mut row, places.len())?;
        keys.read(synapses, places.clone(), target_bits, &mut row)?;
        if !row.is_sorted_by_key(|entry| entry.0) {
            sort(&mut row, &mut spare)?;
            synapses[places].iter_mut().zip(&row).for_each(|(place, entry)| *place = entry.1);
        }
        if keys.delays.is_some() {
            reserve(&mut found.firsts, 1)?;
            found.firsts.push(found.steps.len() as u32);
            let mut start = bounds[0];
            for bundle in row.chunk_by(|a, b| a.0 >> target_bits == b.0 >> target_bits) {
                reserve(&mut found.steps, 1).and(reserve(&mut found.starts, 1))?;
                found.steps.push((bundle[0].0 >> target_bits) as u32);
                found.starts.push(start);
                start += bundle.len() as u32;
            }
        }
    }
    Ok(found)
}

impl Keys<'_> {
    /// Lists the entries of the synapses at some places, and asks for those of the next ones.
    fn read(&self, synapses: &[u32], places: Range<usize>, target_bits: u32, row: &mut Vec<Entry>) -> Result<()> {
        let later = |place: usize| synapses[(place + 2 * AHEAD).min(synapses.len() - 1)] as usize;
        row.extend(synapses[places.clone()].iter().map(|&synapse| (0, synapse)));
        if let Some(delays) = self.delays {
            for (entry, place) in row.iter_mut().zip(places.clone()) {
                prefetch(delays, later(place));
                entry.0 = u64::from(self.wiring.steps(delays[entry.1 as usize].get())?) << target_bits;
            }
        }
        if let Some((targets, _)) = self.targets {
            with_index_at!(targets, target => for (entry, place) in row.iter_mut().zip(places) {
                prefetch_index(targets, later(place));
                entry.0 |= target(entry.1 as usize) as u64;
            });
        }
        Ok(())
    }
}

#[inline(always)]
pub(super) fn prefetch_index(indices: &Indices, position: usize) {
    match indices {
        Indices::Small(all) => prefetch(all.as_slice(), position),
        Indices::Medium(all) => prefetch(all.as_slice(), position),
        Indices::Large(all) => prefetch(all.cells::<i32>(), position),
    }
}

/// Sorts entries whose synapses rise.
fn sort(row: &mut Vec<Entry>, spare: &mut Vec<Entry>) -> Result<()> {
    if row.len() < LONG_ROW {
        row.sort_unstable_by_key(|&(key, synapse)| u128::from(key) << 32 | u128::from(synapse));
        return Ok(());
    }
    let bits = u64::BITS - row.iter().fold(0, |differing, entry| differing | entry.0 ^ row[0].0).leading_zeros();
    let digit_bits = bits.div_ceil(bits.div_ceil(DIGIT_BITS.min(row.len().ilog2() + 1)).max(1)).max(1);
    reserve(spare, row.len().saturating_sub(spare.len()))?;
    spare.resize(row.len(), (0, 0));
    let mut next = [0u32; 1 << DIGIT_BITS];
    for shift in (0..bits).step_by(digit_bits as usize) {
        let digit = |entry: &Entry| (entry.0 >> shift) as usize & ((1 << digit_bits) - 1) & ((1 << DIGIT_BITS) - 1);
        next[..1 << digit_bits].fill(0);
        row.iter().for_each(|entry| next[digit(entry)] += 1);
        next[..1 << digit_bits].iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        for entry in row.iter() {
            let place = &mut next[digit(entry)];
            spare[*place as usize] = *entry;
            *place += 1;
        }
        std::mem::swap(row, spare);
    }
    Ok(())
}
