//! Indices that were checked once, so that the loops over them check nothing.

use std::ops::Range;

use super::{Shared, reserve, zeros};
use crate::{Error, Result};

/// Short rows are copied in strides of this many indices. Only a row that is shorter still is read past its end.
const STRIDE: usize = 16;
const SHORT_ROW: usize = 6 * STRIDE;

/// Indices of 16 bits. Invariant: each is below `span`.
pub struct SmallIndices {
    /// With one stride of padding.
    all: Vec<u16>,
    span: usize,
}

impl SmallIndices {
    pub fn new(indices: impl ExactSizeIterator<Item = u16>) -> Result<Self> {
        let mut all = Vec::new();
        reserve(&mut all, indices.len() + STRIDE)?;
        all.extend(indices);
        let span = all.iter().copied().max().map_or(0, |highest| usize::from(highest) + 1);
        all.extend([0; STRIDE]);
        Ok(Self { all, span })
    }

    pub fn filled_by(len: usize, fill: impl FnOnce(&mut [u16]) -> Result<()>) -> Result<Self> {
        let mut indices = Self { all: zeros(len + STRIDE)?, span: 0 };
        indices.rewrite(fill).map(|()| indices)
    }

    pub fn rewrite<R>(&mut self, change: impl FnOnce(&mut [u16]) -> R) -> R {
        let len = self.all.len() - STRIDE;
        self.span = 1 << 16;
        let outcome = change(&mut self.all[..len]);
        self.span = if len == 0 { 0 } else { usize::from(self.all.iter().fold(0, |most, &one| one.max(most))) + 1 };
        outcome
    }

    pub fn span(&self) -> usize {
        self.span
    }

    #[inline]
    pub fn as_slice(&self) -> &[u16] {
        &self.all[..self.all.len() - STRIDE]
    }

    /// For the index at each position in turn, calls `each` with that item and with the next of `lanes`.
    #[inline(always)]
    pub fn visit<T, L>(
        &self,
        positions: Range<usize>,
        items: &[T],
        lanes: &[L],
        mut each: impl FnMut(&T, &L),
    ) -> Result<()> {
        if items.len() < self.span {
            return Err(Error::out_of_range(self.span - 1, items.len()));
        }
        for (&index, lane) in self.as_slice()[positions].iter().zip(lanes) {
            // SAFETY: the index is below `span`, and there are that many items.
            each(unsafe { items.get_unchecked(usize::from(index)) }, lane);
        }
        Ok(())
    }

    /// Folds the values at the indices of some positions, `N` at a time, each time with the first one's position.
    #[inline(always)]
    pub fn fold_layers<const N: usize, A>(
        &self,
        positions: Range<usize>,
        values: &[Shared<f64>],
        mut state: A,
        fold: impl Fn(A, usize, [f64; N]) -> A,
    ) -> Result<A> {
        if values.len() < self.span {
            return Err(Error::out_of_range(self.span - 1, values.len()));
        }
        for (number, layer) in self.as_slice()[positions.clone()].as_chunks::<N>().0.iter().enumerate() {
            // SAFETY: each index is below `span`, and there are that many cells, laid out as `f64`. No thread
            // of a run writes them meanwhile. Unlike atomic loads, plain ones go straight into vectors.
            let loaded = std::array::from_fn(|lane| unsafe {
                values.as_ptr().cast::<f64>().add(usize::from(layer[lane])).read()
            });
            state = fold(state, positions.start + number * N, loaded);
        }
        Ok(state)
    }

    /// Calls `each` with the item of every index of some rows, in order. The rows are first joined
    /// into one, because the end of each would be a mispredicted branch.
    #[inline(always)]
    pub fn visit_rows<T>(
        &self,
        rows: impl Iterator<Item = Range<usize>>,
        items: &[T],
        each: impl Fn(&T),
    ) -> Result<()> {
        const JOINED: usize = 512;
        if items.len() < self.span {
            return Err(Error::out_of_range(self.span - 1, items.len()));
        }
        let visit = |indices: &[u16]| {
            // SAFETY: only indices of rows come here, never padding. They are below `span`, the least length.
            let one = |index: usize| each(unsafe { items.get_unchecked(index) });
            // Eight indices are loaded before any store, which a load might otherwise wait for.
            let (eights, rest) = indices.as_chunks::<8>();
            eights.iter().for_each(|eight| eight.map(usize::from).into_iter().for_each(one));
            rest.iter().for_each(|&index| one(index.into()));
        };
        let (mut joined, mut len) = ([0; JOINED + SHORT_ROW], 0);
        for row in rows {
            let indices = &self.as_slice()[row.clone()];
            if len >= JOINED || indices.len() > SHORT_ROW {
                visit(&joined[..std::mem::take(&mut len)]);
            }
            if indices.len() > SHORT_ROW {
                visit(indices);
                continue;
            }
            let last = indices.len().saturating_sub(STRIDE);
            let (from, to) = (&self.all[row.start..][..last + STRIDE], &mut joined[len..][..last + STRIDE]);
            let mut copy = |strides: Range<usize>| {
                for offset in strides.map(|stride| last.min(stride * STRIDE)) {
                    to[offset..offset + STRIDE].copy_from_slice(&from[offset..offset + STRIDE]);
                }
            };
            copy(0..3);
            if indices.len() > 3 * STRIDE {
                copy(3..6);
            }
            len += indices.len();
        }
        visit(&joined[..len]);
        Ok(())
    }
}

/// Indices of 24 bits. Invariant: each is below `span`.
pub struct MediumIndices {
    /// With a byte of padding, so that each is read by one load of four.
    bytes: Vec<u8>,
    span: usize,
}

impl MediumIndices {
    pub fn filled_by(len: usize, fill: impl FnOnce(&mut [[u8; 3]]) -> Result<()>) -> Result<Self> {
        let mut indices = Self { bytes: zeros(3 * len + 1)?, span: 0 };
        indices.rewrite(fill).map(|()| indices)
    }

    pub fn rewrite<R>(&mut self, change: impl FnOnce(&mut [[u8; 3]]) -> R) -> R {
        self.span = 1 << 24;
        let outcome = change(self.bytes.as_chunks_mut().0);
        let (len, bytes) = (self.as_slice().len(), self.as_bytes());
        let eights = (0..len / 8).map(|eight| Self::read::<8>(bytes, 8 * eight).into_iter().fold(0, usize::max));
        let rest = (len / 8 * 8..len).map(|position| Self::read::<1>(bytes, position)[0]);
        self.span = eights.chain(rest).max().map_or(0, |highest| highest + 1);
        outcome
    }

    pub fn span(&self) -> usize {
        self.span
    }

    #[inline]
    pub fn bytes(index: i32) -> [u8; 3] {
        let [low, middle, high, _] = index.to_le_bytes();
        [low, middle, high]
    }

    #[inline]
    pub fn as_slice(&self) -> &[[u8; 3]] {
        self.bytes.as_chunks().0
    }

    /// What `read` takes.
    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The indices from a position on.
    #[inline(always)]
    pub fn read<const N: usize>(bytes: &[u8], position: usize) -> [usize; N] {
        let bytes = &bytes[3 * position..][..3 * N + 1];
        std::array::from_fn(|k| {
            let four = bytes[3 * k..3 * k + 4].try_into().expect("these are four");
            (u32::from_le_bytes(four) & 0xFF_FFFF) as usize
        })
    }
}
