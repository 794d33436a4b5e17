//! The sources, targets and weights of synapses in the forms that delivery reads.
//!
//! Where asked to, these forms take the place of the arrays themselves, so that nothing is stored twice.

use std::sync::Arc;

use super::permute::{AHEAD, Cell, JOB, gather, jobs, permute};
use crate::simd::prefetch;
use crate::storage::{
    Array, Dtype, Indices, MediumIndices, Packed, Shared, Slice, SmallIndices, Values, filled, shared, zeros,
};
use crate::threads::Effort;
use crate::{Error, Result};

pub(super) type Order = Arc<Vec<u32>>;

/// A counting sort: where each source's synapses start, and their order unless they are in it already.
pub fn group_by_index(sources: &[Shared<i32>], count: usize) -> Result<(Vec<u32>, Option<Vec<u32>>)> {
    grouped(sources, count, &Effort::current())
}

fn grouped(sources: &[Shared<i32>], count: usize, effort: &Effort) -> Result<(Vec<u32>, Option<Vec<u32>>)> {
    // Each part has a counter for each source.
    let parts = effort.threads().min(sources.len() / JOB.max(32 * count)).max(1);
    let part_len = sources.len().div_ceil(parts).max(1);
    let mut counts = effort.share(sources.chunks(part_len), |part| {
        let (mut counts, mut sorted, mut previous) = (filled(0u32, count)?, true, 0);
        for same in part.chunk_by(|a, b| a.get() == b.get()) {
            let source = same[0].get();
            *counts.get_mut(source as usize).ok_or_else(|| Error::out_of_range(source, count))? += same.len() as u32;
            (sorted, previous) = (sorted & (source >= previous), source);
        }
        Ok((counts, sorted))
    })?;
    let mut starts = filled(0u32, count + 1)?;
    for source in 0..count {
        let mut end = starts[source];
        counts.iter_mut().for_each(|(counts, _)| end += std::mem::replace(&mut counts[source], end));
        starts[source + 1] = end;
    }
    let joins_rise = (part_len..sources.len()).step_by(part_len).all(|k| sources[k - 1].get() <= sources[k].get());
    if joins_rise && counts.iter().all(|(_, sorted)| *sorted) {
        return Ok((starts, None));
    }
    let mut order = zeros(sources.len())?;
    let places = shared(&mut order);
    effort.share(sources.chunks(part_len).zip(counts).enumerate(), |(number, (part, (mut next, _)))| {
        for (k, source) in part.iter().enumerate() {
            if let Some(later) = part.get(k + AHEAD) {
                prefetch(places, next[later.get() as usize] as usize);
            }
            let position = &mut next[source.get() as usize];
            places[*position as usize].set((number * part_len + k) as u32);
            *position += 1;
        }
        Ok(())
    })?;
    Ok((starts, Some(order)))
}

/// Gives `work` where the synapses of each source start, and their order. It may reorder those of one source.
pub(super) fn with_rows<R>(
    sources: &Array,
    count: usize,
    pack: bool,
    effort: &Effort,
    work: impl FnOnce(&[u32], &mut Option<Order>) -> Result<R>,
) -> Result<R> {
    let mut held = sources.hold();
    let fits = |packed: &Packed| matches!(&packed.values, Values::Runs(starts) if starts.len() == count + 1);
    let mut own = None;
    if !held.packed().is_some_and(|packed| fits(packed)) {
        let (starts, order) = grouped(held.slice().cells(), count, effort)?;
        let rows = Packed { values: Values::Runs(Arc::new(starts)), order: order.map(Arc::new) };
        own = if pack { held.pack(rows).err() } else { Some(rows) };
    }
    let Some(Packed { values: Values::Runs(starts), order }) = own.as_mut().or(held.packed()) else {
        unreachable!("the rows were just made")
    };
    work(starts, order)
}

/// The targets in the order of the array, and one more than the highest.
pub(super) fn narrowed(targets: &Array, pack: bool, effort: &Effort) -> Result<(Indices, usize)> {
    let mut held = targets.hold();
    if let Some(Packed { values: Values::Indices(indices, span), order: None }) = held.packed() {
        return Ok((indices.clone(), *span));
    }
    let (indices, span) = {
        let slice = held.slice();
        let cells = slice.cells::<i32>();
        let highest = |job: &[Shared<i32>]| Ok(job.iter().map(|target| target.get() as u32).max().unwrap_or(0));
        let highest = effort.share(cells.chunks(JOB), highest)?.into_iter().max().unwrap_or(0);
        if highest > i32::MAX as u32 {
            return Err(Error::Index(format!("the target {} is negative", highest as i32)));
        }
        let indices = if highest < 1 << 16 {
            let fill = |to: &mut [u16]| convert(cells, to, effort, |target| target as u16);
            Indices::Small(Arc::new(SmallIndices::filled_by(cells.len(), fill)?))
        } else if highest < 1 << 24 && pack && held.can_be_packed_beside(&slice) {
            let fill = |to: &mut [[u8; 3]]| convert(cells, to, effort, MediumIndices::bytes);
            Indices::Medium(Arc::new(MediumIndices::filled_by(cells.len(), fill)?))
        } else {
            return Ok((Indices::Large(slice), highest as usize + 1));
        };
        (indices, highest as usize + 1)
    };
    if pack {
        _ = held.pack(Packed { values: Values::Indices(indices.clone(), span), order: None });
    }
    Ok((indices, span))
}

fn convert<T: Send>(from: &[Shared<i32>], to: &mut [T], effort: &Effort, new: impl Fn(i32) -> T + Sync) -> Result<()> {
    let one_job = |(from, to): (&[Shared<i32>], &mut [T])| {
        to.iter_mut().zip(from).for_each(|(to, from)| *to = new(from.get()));
        Ok(())
    };
    effort.share(from.chunks(JOB).zip(to.chunks_mut(JOB)), one_job).map(drop)
}

/// What `narrowed` gave for `targets`, in another order. Packed ones move within their own memory.
pub(super) fn reordered(targets: &Array, indices: Indices, order: &Order, effort: &Effort) -> Result<Indices> {
    let mut held = targets.hold();
    let Some(Packed { values: Values::Indices(own, _), order: unordered @ None }) = held.packed() else {
        return copy_in_order(&indices, order, effort);
    };
    drop(indices);
    let moved = match own {
        Indices::Small(all) => Arc::get_mut(all).map(|all| all.rewrite(|all| permute(shared(all), order, effort))),
        Indices::Medium(all) => Arc::get_mut(all).map(|all| all.rewrite(|all| permute(triples(all), order, effort))),
        Indices::Large(_) => None,
    };
    match moved {
        Some(outcome) => outcome?,
        None => *own = copy_in_order(own, order, effort)?,
    }
    *unordered = Some(Arc::clone(order));
    Ok(own.clone())
}

fn triples(all: &mut [[u8; 3]]) -> &[impl Cell] {
    shared(all.as_flattened_mut()).as_chunks::<3>().0
}

fn copy_in_order(indices: &Indices, order: &[u32], effort: &Effort) -> Result<Indices> {
    fn pick<T: Copy + Send + Sync>(from: &[T], order: &[u32], to: &mut [T], effort: &Effort) -> Result<()> {
        let one_job = |(positions, to): (std::ops::Range<usize>, &mut [T])| {
            effort.note_done(to.len());
            to.iter_mut().zip(&order[positions]).for_each(|(to, &place)| *to = from[place as usize]);
            Ok(())
        };
        effort.share(jobs(order.len()).zip(to.chunks_mut(JOB)), one_job).map(drop)
    }
    Ok(match indices {
        Indices::Small(all) => {
            let fill = |to: &mut [u16]| pick(all.as_slice(), order, to, effort);
            Indices::Small(Arc::new(SmallIndices::filled_by(order.len(), fill)?))
        }
        Indices::Medium(all) => {
            let fill = |to: &mut [[u8; 3]]| pick(all.as_slice(), order, to, effort);
            Indices::Medium(Arc::new(MediumIndices::filled_by(order.len(), fill)?))
        }
        Indices::Large(all) => {
            let copy = Slice::new(Dtype::I32, order.len())?;
            gather(all.cells::<i32>(), order, copy.cells(), effort)?;
            Indices::Large(copy)
        }
    })
}

/// The `f64` weights, if they are packed in this very order.
pub(super) fn packed_weights(weights: &Array, order: &Order) -> Option<Slice> {
    match weights.hold().packed()? {
        Packed { values: Values::Numbers(sorted), order: Some(own) } if Arc::ptr_eq(own, order) => Some(sorted.clone()),
        _ => None,
    }
}

/// The `f64` weights in an order.
pub(super) fn sorted_weights(weights: &Array, order: &Order, pack: bool, effort: &Effort) -> Result<Slice> {
    effort.go_on()?;
    let mut held = weights.hold();
    let own = held.slice();
    if own.len() < order.len() {
        return Err(Error::out_of_range(order.len() - 1, own.len()));
    }
    let other = Slice::new(Dtype::F64, order.len())?;
    if !(pack && own.len() == order.len() && !held.is_in_demand() && held.can_be_packed_beside(&own)) {
        return gather(own.cells::<f64>(), order, other.cells(), effort).map(|()| other);
    }
    permute(own.cells::<f64>(), order, effort)?;
    held.pack_into(Packed { values: Values::Numbers(own.clone()), order: Some(Arc::clone(order)) }, other);
    Ok(own)
}

/// Packs the sources and the targets of synapses ahead of their first run, before their variables take memory.
pub fn pack_ends(sources: &Array, source_count: usize, targets: &Array, effort: &Effort) -> Result<()> {
    sources.expect(Dtype::I32, "sources")?;
    targets.expect(Dtype::I32, "targets")?;
    let pays = |array: &Array| {
        let held = array.hold();
        held.can_be_packed() && !held.is_in_demand()
    };
    if pays(targets) {
        narrowed(targets, true, effort)?;
    }
    if pays(sources) {
        with_rows(sources, source_count, true, effort, |_, _| Ok(()))?;
    }
    Ok(())
}
