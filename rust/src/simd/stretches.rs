//! Copying between a block and an array, where the block's elements come in short stretches that follow each other.

use super::isa::Isa;
#[cfg(target_arch = "x86_64")]
use super::isa::Level;
use crate::storage::{Element, Shared};

const LANES: usize = 8;

/// Up to eight elements that follow each other.
#[derive(Clone, Copy, Default)]
pub struct Stretch {
    element: u32,
    lane: u16,
    len: u16,
}

/// Finds none if they are too short to pay.
pub fn find_stretches(list: &[u32], stretches: &mut Vec<Stretch>) {
    stretches.clear();
    if list.len() > usize::from(u16::MAX) {
        return;
    }
    let mut lane = 0;
    while let Some(&element) = list.get(lane) {
        let follows = |(&other, ahead): (&u32, u32)| other == element.wrapping_add(ahead);
        let len = match list[lane..].first_chunk::<LANES>() {
            Some(eight) => {
                let bits = (0..LANES).fold(0u32, |bits, k| bits | u32::from(follows((&eight[k], k as u32))) << k);
                bits.trailing_ones() as usize
            }
            None => list[lane..].iter().zip(0..).take_while(|&pair| follows(pair)).count(),
        };
        stretches.push(Stretch { element, lane: lane as u16, len: len as u16 });
        if 3 * stretches.len() > list.len() {
            return stretches.clear();
        }
        lane += len;
    }
}

/// Returns false if an element is out of range.
pub fn load_stretches<T: Element>(isa: Isa, out: &mut [T], cells: &[Shared<T>], stretches: &[Stretch]) -> bool {
    let (to, from) = ((out.as_mut_ptr(), out.len()), (cells.as_ptr().cast::<T>(), cells.len()));
    // SAFETY: both are slices with the layout of `T`. They are apart, since `out` is borrowed exclusively.
    unsafe { copy(isa, to, from, stretches.iter().map(|one| [one.lane.into(), one.element as usize, one.len.into()])) }
}

/// Returns false if an element is out of range. Those before it have then been stored.
pub fn store_stretches(isa: Isa, values: &[f64], cells: &[Shared<f64>], stretches: &[Stretch]) -> bool {
    let (to, from) = ((cells.as_ptr().cast::<f64>().cast_mut(), cells.len()), (values.as_ptr(), values.len()));
    // SAFETY: the cells are laid out as `f64` and allow writes through a shared reference. Each thread of a run is
    // given elements of its own, and the values of a list's block lie in scratch memory.
    unsafe { copy(isa, to, from, stretches.iter().map(|one| [one.element as usize, one.lane.into(), one.len.into()])) }
}

/// Copies pieces of up to eight elements, each given as its place in `to`, its place in `from` and its length.
///
/// # Safety
/// Each pointer comes with its length, and the two do not overlap.
#[inline(always)]
unsafe fn copy<T: Copy>(
    isa: Isa,
    to: (*mut T, usize),
    from: (*const T, usize),
    pieces: impl Iterator<Item = [usize; 3]>,
) -> bool {
    let mut fits = true;
    let pieces = pieces.map_while(|[there, here, len]| {
        fits = there + len <= to.1 && here + len <= from.1;
        fits.then(|| (to.0.wrapping_add(there), from.0.wrapping_add(here), len))
    });
    match isa.0 {
        // SAFETY: nothing makes an `Isa` but `available`, which found these features, and each piece was checked.
        #[cfg(target_arch = "x86_64")]
        Level::Avx512 if matches!(size_of::<T>(), 4 | 8) => unsafe { x86::with_masks(pieces) },
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        Level::Avx2 if matches!(size_of::<T>(), 4 | 8) => unsafe { x86::with_vectors_of_signs(pieces) },
        // SAFETY: each piece was checked.
        _ => pieces.for_each(|(to, from, len)| unsafe {
            if len == LANES { to.copy_from_nonoverlapping(from, LANES) } else { to.copy_from_nonoverlapping(from, len) }
        }),
    }
    fits
}

/// Masks spare the branch on each length, which cannot be predicted. `T` has four or eight bytes, and each piece is
/// valid for its length.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    #[target_feature(enable = "avx512f,avx512vl")]
    pub unsafe fn with_masks<T>(pieces: impl Iterator<Item = (*mut T, *const T, usize)>) {
        for (to, from, len) in pieces {
            let mask = ((1u32 << len) - 1) as u8;
            // SAFETY: the mask leaves out all but `len` elements.
            unsafe {
                match size_of::<T>() {
                    8 => _mm512_mask_storeu_epi64(to.cast(), mask, _mm512_maskz_loadu_epi64(mask, from.cast())),
                    _ => _mm256_mask_storeu_epi32(to.cast(), mask, _mm256_maskz_loadu_epi32(mask, from.cast())),
                }
            }
        }
    }

    #[target_feature(enable = "avx2")]
    pub unsafe fn with_vectors_of_signs<T>(pieces: impl Iterator<Item = (*mut T, *const T, usize)>) {
        for (to, from, len) in pieces {
            for half in 0..size_of::<T>() / 4 {
                let words = (len * size_of::<T>() / 4) as i32 - 8 * half as i32;
                let mask = _mm256_cmpgt_epi32(_mm256_set1_epi32(words), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
                let (to, from) = (to.cast::<i32>().wrapping_add(8 * half), from.cast::<i32>().wrapping_add(8 * half));
                // SAFETY: the mask leaves out all but `len` elements.
                unsafe { _mm256_maskstore_epi32(to, mask, _mm256_maskload_epi32(from, mask)) }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::storage::Array;

    #[test]
    fn stretches_copy_the_listed_elements_and_no_other() {
        let list = Vec::from_iter((3..22).chain(40..41).chain(25..33).chain(55..60));
        let mut stretches = Vec::new();
        find_stretches(&list, &mut stretches);
        assert_eq!(stretches.len(), 6);
        for isa in Isa::available() {
            let (indices, mut loaded) = (Array::from_slice(&Vec::from_iter(0..60)).unwrap(), vec![0; list.len()]);
            assert!(load_stretches::<i32>(isa, &mut loaded, indices.slice().cells(), &stretches));
            assert!(loaded.iter().map(|&index| index as u32).eq(list.iter().copied()));
            let (array, values) = (Array::from_slice(&[-1.0; 60]).unwrap(), list.iter().map(|&k| f64::from(k)));
            let (slice, values) = (array.slice(), Vec::from_iter(values));
            assert!(store_stretches(isa, &values, slice.cells(), &stretches));
            let expected = (0..60).map(|k| if list.contains(&k) { f64::from(k) } else { -1.0 });
            assert!(array.to_vec::<f64>().into_iter().eq(expected));
            assert!(!store_stretches(isa, &values, &slice.cells()[..59], &stretches));
        }
    }
}
