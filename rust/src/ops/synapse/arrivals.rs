//! The bundles that arrive in one step, cut by target into pieces, from which threads and tiles take theirs.

use std::ops::Range;

use crate::Result;
use crate::delay::Routing;
use crate::simd::prefetch;
use crate::threads::edge;

/// How many bundles ahead to ask for memory.
const AHEAD: usize = 8;
/// With this many pieces for each thread, their shares can follow their speeds.
const PIECES_PER_PART: usize = 6;
/// The table of pieces takes at most a byte for each synapse, beyond one entry for each bundle and thread.
const LEAST_PER_PIECE: usize = 4;

#[derive(Clone, Copy)]
pub struct Arrivals<'a> {
    pub routing: &'a Routing,
    pub bundles: &'a [u32],
    /// The threads that share them.
    pub parts: usize,
    pub pieces: usize,
    starts: &'a [u32],
}

impl Arrivals<'_> {
    #[inline(always)]
    pub fn positions(self, bundle: u32, pieces: &Range<usize>) -> Range<usize> {
        let first = bundle as usize * self.pieces;
        self.starts[first + pieces.start] as usize..self.starts[first + pieces.end] as usize
    }

    /// Asks for what `positions` will read.
    #[inline(always)]
    fn prefetch(self, bundle: u32, pieces: &Range<usize>) {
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
        let [start, end] = [pieces.start, pieces.end].map(|piece| edge(self.routing.span(), piece, self.pieces));
        start..end
    }
}

/// `Routing::split` for the numbers of pieces that were used.
#[derive(Default)]
pub struct Splits(Vec<(usize, Vec<u32>)>);

impl Splits {
    /// In at least as many pieces as `parts` and as `tiles`, if the routing can be split at all.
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
                let affordable = routing.synapses() / (routing.bundles() * parts * LEAST_PER_PIECE);
                (parts, parts * affordable.clamp(1, PIECES_PER_PART).max(tiles.div_ceil(parts)))
            }
        };
        if pieces > 1 && self.0.iter().all(|(known, _)| *known != pieces) {
            self.0.push((pieces, routing.split(pieces)?));
        }
        let starts = self.0.iter().find(|(known, _)| *known == pieces).map_or(routing.starts(), |(_, starts)| starts);
        Ok(Arrivals { routing, bundles, parts, pieces, starts })
    }
}
