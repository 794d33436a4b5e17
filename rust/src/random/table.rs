//! Counts whose parameters never change, as those of a `PoissonInput`: one uniform number gives one count.
//!
//! The first 16 bits of that number nearly always decide the count, and 32 such heads fit a vector.

use super::continuous::one_uniform;
use super::{Counts, Draw, Elements, uniform};
use crate::simd::{Isa, Vectorised, halves};

pub struct Table {
    lowest: f64,
    /// `P(count <= lowest + k)`, ending in 1.
    cumulative: Vec<f64>,
    /// Where to start looking for each of `GUIDES` equal parts of `[0, 1)`.
    guide: Vec<u32>,
    /// The head of each cumulative probability, with 0 and the largest only once. A number whose head is none of
    /// these gives `below_edges`, plus one for each that is less.
    edges: Vec<u16>,
    below_edges: f64,
}

/// Comparing with every edge beats a search up to so many edges, and from so many elements on.
const MOST_EDGES: usize = 80;
const FEWEST: usize = 8;
const IN_DOUBT: u16 = u16::MAX;
const GUIDES: usize = 1024;

impl Table {
    /// `None` if the distribution is too wide.
    pub fn new(counts: Counts) -> Option<Self> {
        /// Relative to the likeliest count; far below what 52 bits can select.
        const NEGLIGIBLE: f64 = 1e-20;
        let (mode, variance) = counts.centre();
        if variance > 1e6 {
            return None;
        }
        let down =
            |&(count, weight): &(f64, f64)| (count > 0.0).then(|| (count - 1.0, weight / counts.ratio(count - 1.0)));
        let up = |&(count, weight): &(f64, f64)| Some((count + 1.0, weight * counts.ratio(count)));
        let matters = |&(_, weight): &(f64, f64)| weight > NEGLIGIBLE;
        let mut weights: Vec<_> = std::iter::successors(Some((mode, 1.0)), down).take_while(matters).collect();
        weights.reverse();
        weights.extend(std::iter::successors(Some((mode, 1.0)), up).skip(1).take_while(matters));
        let total: f64 = weights.iter().map(|(_, weight)| weight).sum();
        let mut sum = 0.0;
        let mut cumulative = Vec::new();
        for (_, weight) in &weights {
            sum += weight;
            cumulative.push(sum / total);
        }
        cumulative.push(1.0);
        let guide = (0..GUIDES).map(|part| cumulative.partition_point(|&p| p <= part as f64 / GUIDES as f64) as u32);
        let heads: Vec<_> = cumulative.iter().map(|p| (p * 65536.0) as u16).collect();
        let first = heads.partition_point(|&head| head == 0).saturating_sub(1);
        let edges = heads[first..=heads.partition_point(|&head| head < u16::MAX)].to_vec();
        let lowest = weights[0].0;
        Some(Self { lowest, guide: guide.collect(), cumulative, edges, below_edges: lowest + first as f64 })
    }

    #[inline(always)]
    fn search(&self, uniform: f64) -> f64 {
        let mut position = self.guide[(uniform * GUIDES as f64) as usize % GUIDES] as usize;
        while uniform >= self.cumulative[position] {
            position += 1;
        }
        self.lowest + position as f64
    }

    /// Fills `out` with a count for each element.
    pub fn sample(&self, isa: Isa, draw: Draw, elements: Elements, out: &mut [f64]) {
        match elements {
            Elements::Range { start, len } if len >= FEWEST && self.edges.len() <= MOST_EDGES => {
                isa.run(ByHeads { table: self, isa, draw, start, out });
            }
            _ => self.sample_by_search(isa, draw, elements, out),
        }
    }

    fn sample_by_search(&self, isa: Isa, draw: Draw, elements: Elements, out: &mut [f64]) {
        uniform(isa, draw, elements, out);
        out.iter_mut().for_each(|value| *value = self.search(*value));
    }
}

struct ByHeads<'a> {
    table: &'a Table,
    isa: Isa,
    draw: Draw,
    start: usize,
    out: &'a mut [f64],
}

impl Vectorised for ByHeads<'_> {
    type Output = ();

    #[inline(always)]
    fn run<const FMA: bool>(self) {
        const BATCH: usize = 256;
        const AT_ONCE: usize = 64;
        let Self { table, isa, draw, start, out } = self;
        let (mut words, mut counts, end) = ([0; BATCH / 2], [0; BATCH], start + out.len());
        for first in (start / 32 * 32..end).step_by(BATCH) {
            let wanted = start.max(first) - first..BATCH.min(end - first);
            draw.fill_high_halves(isa, first / 2, &mut words[..wanted.end.next_multiple_of(32) / 2]);
            let (halves, mut is_in_doubt) = (halves(&words), false);
            let batch = halves.as_chunks::<AT_ONCE>().0.iter().zip(counts.as_chunks_mut::<AT_ONCE>().0);
            for (halves, counts) in batch.take(wanted.end.div_ceil(AT_ONCE)) {
                let (mut heads, mut passed, mut nearest) = ([0; AT_ONCE], [0; AT_ONCE], [u16::MAX; AT_ONCE]);
                (0..AT_ONCE).for_each(|lane| heads[lane] = (halves[lane] >> 16) as u16);
                for &edge in &table.edges {
                    for lane in 0..AT_ONCE {
                        passed[lane] += u16::from(heads[lane] > edge);
                        nearest[lane] = nearest[lane].min(heads[lane] ^ edge);
                    }
                }
                (0..AT_ONCE).for_each(|lane| counts[lane] = if nearest[lane] == 0 { IN_DOUBT } else { passed[lane] });
            }
            let (out, counts) = (&mut out[first + wanted.start - start..][..wanted.len()], &counts[wanted.clone()]);
            for (value, &count) in out.iter_mut().zip(counts) {
                *value = table.below_edges + f64::from(i32::from(count));
                is_in_doubt |= count == IN_DOUBT;
            }
            if is_in_doubt {
                for lane in (0..counts.len()).filter(|&lane| counts[lane] == IN_DOUBT) {
                    out[lane] = table.search(one_uniform(draw, first + wanted.start + lane));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_heads_give_the_counts_of_the_whole_numbers() {
        let binomial = |trials, probability| Counts::Binomial { trials, probability };
        let poisson = [0.0, 1e-7, 1.6, 14.0, 45.0].map(|mean| Counts::Poisson { mean });
        for (counts, site) in poisson.into_iter().chain([binomial(5.0, 1.0), binomial(2.0, 0.5)]).zip(0..) {
            let (table, draw) = (Table::new(counts).unwrap(), Draw { key: 9, number: 1 << 40, site });
            for (start, len) in [(0, 200_000), (31, 17), (255, 258), (1001, 999)] {
                let (elements, mut found) = (Elements::Range { start, len }, vec![0.0; len]);
                let mut expected = found.clone();
                for isa in Isa::available() {
                    table.sample_by_search(isa, draw, elements, &mut expected);
                    table.sample(isa, draw, elements, &mut found);
                    assert!(found == expected && table.edges.len() <= MOST_EDGES);
                }
            }
        }
    }
}
