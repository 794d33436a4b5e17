//! Sorts the synapses of each source by delay, perhaps by target, and by index.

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
        row.resize(places.len(), 0);
        keys.read(&synapses[places.start..], target_bits, &mut row)?;
        if !row.is_sorted() {
            sort(&mut row, &mut synapses[places], &mut spare)?;
        }
        if keys.delays.is_some() {
            reserve(&mut found.firsts, 1)?;
            found.firsts.push(found.steps.len() as u32);
            let mut start = bounds[0];
            for bundle in row.chunk_by(|a, b| a >> target_bits == b >> target_bits) {
                reserve(&mut found.steps, 1).and(reserve(&mut found.starts, 1))?;
                found.steps.push((bundle[0] >> target_bits) as u32);
                found.starts.push(start);
                start += bundle.len() as u32;
            }
        }
    }
    Ok(found)
}

impl Keys<'_> {
    /// Fills `row` with the keys of the first synapses, and asks for those of the next ones.
    fn read(&self, synapses: &[u32], target_bits: u32, row: &mut [u64]) -> Result<()> {
        let later = |place: usize| synapses[(place + AHEAD).min(synapses.len() - 1)] as usize;
        if let Some(delays) = self.delays {
            for (place, (key, &synapse)) in row.iter_mut().zip(synapses).enumerate() {
                prefetch(delays, later(place));
                *key = u64::from(self.wiring.steps(delays[synapse as usize].get())?) << target_bits;
            }
        }
        if let Some((targets, _)) = self.targets {
            with_index_at!(targets, target => for (place, (key, &synapse)) in row.iter_mut().zip(synapses).enumerate() {
                prefetch_index(targets, later(place));
                *key |= target(synapse as usize) as u64;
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

/// Sorts keys, and their rising synapses with them.
fn sort(keys: &mut Vec<u64>, synapses: &mut [u32], spare: &mut Vec<u64>) -> Result<()> {
    let bits = u64::BITS - keys.iter().fold(0, |any, key| any | key).leading_zeros();
    if bits > u32::BITS {
        let mut pairs = Vec::new();
        reserve(&mut pairs, keys.len())?;
        pairs.extend(keys.iter().copied().zip(synapses.iter().copied()));
        pairs.sort_unstable();
        keys.iter_mut().zip(synapses).zip(pairs).for_each(|((key, synapse), pair)| (*key, *synapse) = pair);
        return Ok(());
    }
    keys.iter_mut().zip(synapses.iter()).for_each(|(key, &synapse)| *key = *key << 32 | u64::from(synapse));
    if keys.len() < LONG_ROW {
        keys.sort_unstable();
    } else {
        sort_by_digits(keys, bits, spare)?;
    }
    keys.iter_mut().zip(synapses).for_each(|(key, synapse)| (*key, *synapse) = (*key >> 32, *key as u32));
    Ok(())
}

/// A stable sort by the upper halves, which have so many bits.
fn sort_by_digits(row: &mut Vec<u64>, bits: u32, spare: &mut Vec<u64>) -> Result<()> {
    let digit_bits = bits.div_ceil(bits.div_ceil(DIGIT_BITS.min(row.len().ilog2() + 1)).max(1)).max(1);
    reserve(spare, row.len().saturating_sub(spare.len()))?;
    spare.resize(row.len(), 0);
    let mut next = [0u32; 1 << DIGIT_BITS];
    for shift in (32..32 + bits).step_by(digit_bits as usize) {
        let digit = |entry: u64| (entry >> shift) as usize & ((1 << digit_bits) - 1) & ((1 << DIGIT_BITS) - 1);
        next[..1 << digit_bits].fill(0);
        row.iter().for_each(|&entry| next[digit(entry)] += 1);
        next[..1 << digit_bits].iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        let sorted = spare.as_mut_slice();
        for &entry in row.iter() {
            let place = &mut next[digit(entry)];
            sorted[*place as usize] = entry;
            *place += 1;
        }
        std::mem::swap(row, spare);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_of_any_length_and_keys_of_any_width_sort_as_pairs_do() {
        for (len, bits) in [(5, 3), (5, 50), (200, 1), (200, 21), (5000, 32), (5000, 33)] {
            let mut keys: Vec<_> =
                (0..len).map(|k: u64| (k / 2).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - bits)).collect();
            let mut synapses: Vec<_> = (0..len as u32).map(|k| 3 * k).collect();
            let mut expected: Vec<_> = keys.iter().copied().zip(synapses.iter().copied()).collect();
            expected.sort_unstable();
            sort(&mut keys, &mut synapses, &mut Vec::new()).unwrap();
            assert!(keys.into_iter().zip(synapses).eq(expected));
        }
    }
}
