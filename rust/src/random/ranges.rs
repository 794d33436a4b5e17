//! Random subsets of ranges, in time proportional to what is picked.

use super::{Draw, Elements, Sequence, Stream, exponential};
use crate::limits::check_elements;
use crate::simd::Isa;
use crate::storage::reserve;
use crate::{Error, Result};

/// How much each row picks.
#[derive(Clone, Copy)]
pub enum Quota<'a> {
    Probabilities(&'a [f64]),
    Sizes(&'a [usize]),
}

/// The picks of all rows, one row after another and rising within each.
#[derive(Default)]
pub struct Picks {
    pub per_row: Vec<i64>,
    pub picks: Vec<i32>,
}

/// Picks from `0..counts[row]` in each row.
pub fn sample_ranges(isa: Isa, stream: &Stream, counts: &[usize], quota: Quota) -> Result<Picks> {
    let expected = expected_picks(counts, quota)?;
    let mut result = Picks::default();
    reserve(&mut result.picks, check_elements((expected + 6.0 * expected.sqrt()) as usize)?)?;
    reserve(&mut result.per_row, counts.len())?;
    let draw = stream.draw();
    let mut gaps = Exponentials { isa, draw, made: 0, block: Vec::new(), used: 0 };
    for (row, &count) in counts.iter().enumerate() {
        let before = result.picks.len();
        match quota {
            Quota::Probabilities(all) => pick_each(count, all[row], &mut gaps, &mut result.picks),
            Quota::Sizes(all) => pick_exactly(count, all[row], draw.sequence(row), &mut result.picks),
        }
        result.per_row.push((result.picks.len() - before) as i64);
    }
    Ok(result)
}

fn expected_picks(counts: &[usize], quota: Quota) -> Result<f64> {
    let rows = match quota {
        Quota::Probabilities(all) => all.len(),
        Quota::Sizes(all) => all.len(),
    };
    if rows != counts.len() {
        return Err(Error::Value(format!("{} ranges were given, and {rows} amounts to pick", counts.len())));
    }
    let expected = |(row, &count): (usize, &usize)| match quota {
        Quota::Probabilities(all) if all[row].is_nan() => Err(Error::Value("a probability is NaN".into())),
        Quota::Probabilities(all) => Ok(check_elements(count)? as f64 * all[row].clamp(0.0, 1.0)),
        Quota::Sizes(all) if all[row] > check_elements(count)? => {
            Err(Error::Value(format!("cannot pick {} of {count}", all[row])))
        }
        Quota::Sizes(all) => Ok(all[row] as f64),
    };
    counts.iter().enumerate().map(expected).sum()
}

/// Jumps from one pick to the next: the gaps between them are geometric.
fn pick_each(count: usize, probability: f64, gaps: &mut Exponentials, picks: &mut Vec<i32>) {
    if probability >= 1.0 {
        picks.extend(0..count as i32);
    } else if probability > 0.0 {
        let mean_gap = -1.0 / pxfm::f_log1p(-probability);
        let mut next = 0;
        loop {
            next += (gaps.next() * mean_gap).min(count as f64) as u32 as usize;
            if next >= count {
                return;
            }
            picks.push(next as i32);
            next += 1;
        }
    }
}

fn pick_exactly(count: usize, size: usize, mut sequence: Sequence, picks: &mut Vec<i32>) {
    if size >= count / 4 {
        let mut missing = size;
        for candidate in 0..count {
            if sequence.below(count - candidate) < missing {
                picks.push(candidate as i32);
                missing -= 1;
            }
        }
        return;
    }
    // Drawing again for each repeat treats all values alike, so all subsets are equally likely.
    let mut chosen = Vec::new();
    while chosen.len() < size {
        chosen.resize_with(size, || sequence.below(count) as i32);
        chosen.sort_unstable();
        chosen.dedup();
    }
    picks.extend(chosen);
}

/// Exponential numbers of mean 1, made a block at a time.
struct Exponentials {
    isa: Isa,
    draw: Draw,
    made: usize,
    block: Vec<f64>,
    used: usize,
}

impl Exponentials {
    #[inline]
    fn next(&mut self) -> f64 {
        if self.used == self.block.len() {
            self.block.resize(512, 0.0);
            exponential(self.isa, self.draw, Elements::range(self.made..self.made + 512), &mut self.block);
            (self.made, self.used) = (self.made + 512, 0);
        }
        self.used += 1;
        self.block[self.used - 1]
    }
}
