//! The bundles that arrive in one step, cut by target into pieces, from which threads and tiles take theirs.

use std::ops::Range;
use std::sync::Arc;

use crate::Result;
use crate::delay::{Routing, Split};
use crate::simd::prefetch;
use crate::threads::edge;

/// How many bundles ahead to ask for memory.
const AHEAD: usize = 8;
/// With this many pieces for each thread, their shares can follow their speeds.
const PIECES_PER_PART: usize = 6;
/// The table of pieces takes at most half a byte for each synapse, beyond one entry for each bundle and thread.
const LEAST_PER_PIECE: usize = 8;

#[derive(Clone, Copy)]
pub struct Arrivals<'a> {
    pub routing: &'a Routing,
    pub bundles: &'a [u32],
    /// The threads that share them.
    pub parts: usize,
    pub pieces: usize,
    starts: &'a [u32],
    edges: &'a [usize],
}

impl Arrivals<'_> {
    #[inline(always)]
    pub fn positions(self, bundle: u32, pieces: &Range<usize>) -> Range<usize> {
        let first = bundle as usize * self.pieces;
        self.starts[first + pieces.start] as usize..self.starts[first + pieces.end] as usize
    }

    /// Asks for what `positions` will read.
    #[inline(always)]
    pub fn prefetch(self, bundle: u32, pieces: &Range<usize>) {
        prefetch(self.starts, bundle as usize * self.pieces + pieces.start);
        prefetch(self.starts, bundle as usize * self.pieces + pieces.end);
    }

    /// The positions of each bundle. `fetch` is given them some bundles earlier, to ask for their memory.
    #[inline(always)]
    pub fn rows(self, pieces: &Range<usize>, fetch: impl Fn(Range<usize>)) -> impl Iterator<Item = Range<usize>> {
        for &bundle in self.bundles.iter().take(2 * AHEAD) {
            self.prefetch(bundle, pieces);
        }
        for &bundle in self.bundles.iter().take(AHEAD) {
            fetch(self.positions(bundle, pieces));
        }
        self.bundles.iter().enumerate().map(
            #[inline(always)]
            move |(number, &bundle)| {
                if let Some(&later) = self.bundles.get(number + 2 * AHEAD) {
                    self.prefetch(later, pieces);
                }
                if let Some(&later) = self.bundles.get(number + AHEAD) {
                    fetch(self.positions(later, pieces));
                }
                self.positions(bundle, pieces)
            },
        )
    }

    pub fn targets(self, pieces: &Range<usize>) -> Range<usize> {
        let span = self.routing.span();
        let [start, end] =
            [pieces.start, pieces.end].map(|piece| self.edges.get(piece).map_or(span, |&edge| edge.min(span)));
        start..end
    }
}

/// Into how many pieces to cut bundles for so many threads.
pub fn pieces_for(synapses: usize, bundles: usize, parts: usize) -> usize {
    parts * (synapses / (bundles.max(1) * parts * LEAST_PER_PIECE)).clamp(1, PIECES_PER_PART)
}

/// The neurons that are divided into equal pieces. Target 0 is neuron `offset` of them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Grid {
    pub len: usize,
    pub offset: usize,
}

/// The splits of one routing that were used.
#[derive(Default)]
pub struct Splits {
    /// By default the routing's own targets.
    grid: Option<Grid>,
    known: Vec<Arc<Split>>,
    chosen: Option<usize>,
}

impl Splits {
    pub fn on(grid: Grid) -> Self {
        Self { grid: Some(grid), ..Self::default() }
    }

    pub fn forget(&mut self) {
        (self.known, self.chosen) = Default::default();
    }

    /// More than one piece needs rising targets.
    #[inline]
    pub fn choose(&mut self, routing: &Routing, pieces: usize) -> Result<()> {
        let chosen = self.known.iter().position(|known| known.edges.len() == pieces);
        if chosen != self.chosen {
            self.chosen = chosen;
        }
        if pieces > 1 && chosen.is_none() {
            let Grid { len, offset } = self.grid.unwrap_or(Grid { len: routing.span(), offset: 0 });
            self.known.push(
                routing.split((0..pieces).map(|piece| edge(len, piece, pieces).saturating_sub(offset)).collect())?,
            );
            self.chosen = Some(self.known.len() - 1);
        }
        Ok(())
    }

    #[inline]
    pub fn chosen<'a>(&'a self, routing: &'a Routing, bundles: &'a [u32], parts: usize) -> Arrivals<'a> {
        let split = self.chosen.map(|number| &self.known[number]);
        let (starts, edges) = split.map_or((routing.starts(), &[0][..]), |split| (&split.starts, &split.edges));
        Arrivals { routing, bundles, parts, pieces: edges.len(), starts, edges }
    }

    /// In at least as many pieces as `parts` and as `tiles`, if the routing can be split at all.
    #[inline]
    pub fn arrivals<'a>(
        &'a mut self,
        routing: &'a Routing,
        bundles: &'a [u32],
        parts: usize,
        tiles: usize,
    ) -> Result<Arrivals<'a>> {
        let (parts, pieces) = match parts {
            _ if !routing.has_rising_targets() => (1, 1),
            1 => (1, tiles),
            _ => {
                let wanted =
                    pieces_for(routing.synapses(), routing.bundles(), parts).max(tiles.next_multiple_of(parts));
                // A table for more threads serves fewer too.
                let mut known = self.known.iter().map(|known| known.edges.len());
                (parts, known.find(|&known| known >= wanted && known % parts == 0).unwrap_or(wanted))
            }
        };
        self.choose(routing, pieces)?;
        Ok(self.chosen(routing, bundles, parts))
    }
}
