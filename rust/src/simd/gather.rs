//! Loading a block from listed places: a variable of the source or of the target, for each synapse.

use super::isa::{Isa, Level};
use super::try_pairs;
use crate::storage::Shared;
use crate::{Error, Result};

/// `out[k] = cells[indices[k]]`.
pub fn gather(isa: Isa, out: &mut [f64], cells: &[Shared<f64>], indices: &[Shared<i32>]) -> Result<()> {
    match isa.0 {
        // SAFETY: nothing makes an `Isa` but `available`, which found these features.
        #[cfg(target_arch = "x86_64")]
        Level::Avx512 => unsafe { x86::by_windows_of_sixteen(out, cells, indices) },
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        Level::Avx2 => unsafe { x86::by_windows_of_four(out, cells, indices) },
        Level::Baseline => one_by_one(out, cells, indices),
    }
}

#[inline(always)]
fn one_by_one(out: &mut [f64], cells: &[Shared<f64>], indices: &[Shared<i32>]) -> Result<()> {
    try_pairs(std::cell::Cell::from_mut(out).as_slice_of_cells(), indices, |value, index| {
        let index = index.get();
        let cell = cells.get(index as u32 as usize).ok_or_else(|| Error::out_of_range(index, cells.len()))?;
        value.set(cell.get());
        Ok(())
    })
}

/// Synapses next to each other mostly have one source, and in a dense network targets that are close. A vector of
/// them is then a shuffle of the window that starts at its first index.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Result, Shared, one_by_one};

    /// After this many vectors in a row that fit no window, the rest of the block is not tried.
    const PATIENCE: usize = 3;

    #[target_feature(enable = "avx512f,avx512dq,avx512vl,avx512bw,avx2")]
    pub fn by_windows_of_sixteen(out: &mut [f64], cells: &[Shared<f64>], indices: &[Shared<i32>]) -> Result<()> {
        let Some(last_window) = cells.len().checked_sub(16) else { return by_windows_of_four(out, cells, indices) };
        let (mut done, mut misses) = (0, 0);
        for (out, eight) in out.as_chunks_mut::<8>().0.iter_mut().zip(indices.as_chunks::<8>().0) {
            let first = (eight[0].get() as u32 as usize).min(last_window).min(i32::MAX as usize - 16);
            // SAFETY: `Shared<i32>` is laid out as `i32`, and these values choose only among lanes that were checked.
            let all = unsafe { _mm256_loadu_si256(eight.as_ptr().cast()) };
            let places = _mm512_sub_epi64(_mm512_cvtepi32_epi64(all), _mm512_set1_epi64(first as i64));
            if _mm512_test_epi64_mask(places, _mm512_set1_epi64(!15)) == 0 {
                // SAFETY: sixteen cells follow `first`, and are laid out as `f64`. `out` holds eight numbers.
                unsafe {
                    let window = cells.as_ptr().cast::<f64>().add(first);
                    let (low, high) = (_mm512_loadu_pd(window), _mm512_loadu_pd(window.add(8)));
                    _mm512_storeu_pd(out.as_mut_ptr(), _mm512_permutex2var_pd(low, places, high));
                }
                misses = 0;
            } else if misses < PATIENCE {
                one_by_one(out, cells, eight)?;
                misses += 1;
            } else {
                break;
            }
            done += 8;
        }
        one_by_one(&mut out[done..], cells, &indices[done..])
    }

    #[target_feature(enable = "avx2")]
    pub fn by_windows_of_four(out: &mut [f64], cells: &[Shared<f64>], indices: &[Shared<i32>]) -> Result<()> {
        let (mut done, mut misses) = (0, 0);
        for (out, four) in out.as_chunks_mut::<4>().0.iter_mut().zip(indices.as_chunks::<4>().0) {
            // SAFETY: `Shared<i32>` is laid out as `i32`, and these values choose only among lanes that were checked.
            let all = unsafe { _mm_loadu_si128(four.as_ptr().cast()) };
            let first = _mm_cvtsi128_si32(all);
            let places = _mm_sub_epi32(all, _mm_set1_epi32(first));
            let window = cells.get(first as u32 as usize..).and_then(<[_]>::first_chunk::<4>);
            if let Some(window) = window.filter(|_| _mm_testz_si128(places, _mm_set1_epi32(!3)) == 1) {
                // The shuffle moves halves of numbers: those at 2k and 2k + 1 for the place k.
                let lower = _mm256_slli_epi64::<1>(_mm256_cvtepi32_epi64(places));
                let halves = _mm256_add_epi64(
                    _mm256_or_si256(lower, _mm256_slli_epi64::<32>(lower)),
                    _mm256_set1_epi64x(1 << 32),
                );
                // SAFETY: both hold four numbers, and the cells are laid out as `f64`.
                unsafe {
                    let values = _mm256_permutevar8x32_epi32(_mm256_loadu_si256(window.as_ptr().cast()), halves);
                    _mm256_storeu_si256(out.as_mut_ptr().cast(), values);
                }
                misses = 0;
            } else if misses < PATIENCE {
                one_by_one(out, cells, four)?;
                misses += 1;
            } else {
                break;
            }
            done += 4;
        }
        one_by_one(&mut out[done..], cells, &indices[done..])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::storage::Array;

    #[test]
    fn windows_give_what_single_loads_give_and_refuse_the_same_indices() {
        let values = Array::from_slice(&Vec::from_iter((0..37).map(|k| f64::from(k) + 0.5))).unwrap().slice();
        let patterns: [fn(i32) -> i32; 5] = [|k| k / 11, |k| k % 37, |k| 2 * k % 37, |k| k * k % 37, |k| 36 - k / 50];
        for isa in Isa::available() {
            for pattern in patterns {
                let (indices, mut out) = (Array::from_slice(&Vec::from_iter((0..99).map(pattern))).unwrap(), [0.0; 99]);
                gather(isa, &mut out, values.cells(), indices.slice().cells()).unwrap();
                assert!(out.iter().zip(0..).all(|(&value, k)| value == f64::from(pattern(k)) + 0.5));
                for wrong in [37.0, -1.0] {
                    indices.set(36, wrong).unwrap();
                    assert!(gather(isa, &mut out, values.cells(), indices.slice().cells()).is_err());
                }
            }
        }
    }
}
