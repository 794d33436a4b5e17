//! Raw memory, and a typed piece of it.

use std::alloc::{Layout, alloc_zeroed, dealloc};
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use memmap2::MmapMut;

use super::memory::{Promise, ask_for_huge_pages, do_without_huge_pages};
use super::{Dtype, Element, Shared};
use crate::{Error, Result, with_element};

/// A cache line, and the widest vector.
pub(super) const LINE: usize = 64;
const PAGE: usize = 4096;
/// From here on a buffer has pages of its own, which cost nothing until touched and go back when freed.
const MAPPED: usize = 256 << 10;

/// Zeroed bytes that start on a cache line and never move while they are shared. A line of padding follows them, for whole vectors.
/// Borrowed bytes have neither the alignment nor the padding.
pub struct Buffer {
    start: NonNull<u8>,
    bytes: usize,
    backing: Backing,
}

enum Backing {
    Heap(NonNull<u8>, Layout),
    Mapped {
        pages: MmapMut,
        #[cfg_attr(not(target_os = "linux"), expect(dead_code, reason = "only Linux can grow a mapping"))]
        promise: Promise,
    },
    Borrowed {
        _owner: Box<dyn Send + Sync>,
    },
}

// SAFETY: a buffer owns its memory or the memory's owner, and gives access only through atomics or a raw pointer.
unsafe impl Send for Buffer {}
// SAFETY: as for `Send`.
unsafe impl Sync for Buffer {}

impl Buffer {
    pub fn new(count: usize, size: usize) -> Result<Self> {
        let wanted = count as u128 * size as u128;
        let refused = || Error::Memory { bytes: wanted };
        if wanted > isize::MAX as u128 / 2 {
            return Err(refused());
        }
        let bytes = wanted as usize;
        // Arrays that all start on a page would compete for the same cache sets.
        static MADE: AtomicUsize = AtomicUsize::new(0);
        let shift = if bytes < PAGE / 2 { 0 } else { MADE.fetch_add(1, Relaxed).wrapping_mul(11) % 64 * LINE };
        if bytes < MAPPED {
            // A processor prefetches within a page, and would keep taking a neighbour's lines from another core.
            let unit = if bytes < PAGE / 2 { LINE } else { PAGE };
            let layout = Layout::from_size_align(shift + bytes + LINE, unit).map_err(|_| refused())?.pad_to_align();
            // SAFETY: the layout is at least one line long.
            let whole = NonNull::new(unsafe { alloc_zeroed(layout) }).ok_or_else(refused)?;
            let start = NonNull::new(whole.as_ptr().wrapping_add(shift)).ok_or_else(refused)?;
            return Ok(Self { start, bytes, backing: Backing::Heap(whole, layout) });
        }
        let promise = Promise::new(bytes)?;
        let mut pages = MmapMut::map_anon(shift + bytes + LINE).map_err(|_| refused())?;
        ask_for_huge_pages(pages.as_mut_ptr(), pages.len());
        let start = NonNull::new(pages.as_mut_ptr().wrapping_add(shift)).ok_or_else(refused)?;
        Ok(Self { start, bytes, backing: Backing::Mapped { pages, promise } })
    }

    /// # Safety
    /// `values` must stay allocated while `owner` lives, and nobody may store to them through this buffer.
    pub(super) unsafe fn borrowed(values: &[f64], owner: Box<dyn Send + Sync>) -> Self {
        Self {
            start: NonNull::from(values).cast(),
            bytes: size_of_val(values),
            backing: Backing::Borrowed { _owner: owner },
        }
    }

    /// Adds zeros by moving pages, not bytes. Returns false where that cannot be done.
    fn remap(&mut self, bytes: usize) -> bool {
        #[cfg(target_os = "linux")]
        if let Backing::Mapped { pages, promise } = &mut self.backing
            && let Ok(larger) = Promise::new(bytes)
        {
            let shift = self.start.addr().get() - pages.as_ptr().addr();
            // SAFETY: the mapping is anonymous, so all of it has memory, and `&mut self` rules out references to it.
            if unsafe { pages.remap(shift + bytes + LINE, memmap2::RemapOptions::new().may_move(true)) }.is_ok() {
                ask_for_huge_pages(pages.as_mut_ptr(), pages.len());
                self.start = NonNull::new(pages.as_mut_ptr().wrapping_add(shift)).expect("no mapping is at zero");
                (self.bytes, *promise) = (bytes, larger);
                return true;
            }
        }
        let _ = bytes;
        false
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    #[inline]
    pub fn as_ptr(&self) -> *mut u8 {
        self.start.as_ptr()
    }

    /// The whole buffer as elements of one type.
    #[inline]
    pub fn cells<T: Element>(&self) -> &[Shared<T>] {
        // SAFETY: the bytes are allocated, aligned and initialised for as long as `self` lives, and
        // `Element` promises that `Shared<T>` has the size of `T` and accepts any of them.
        unsafe { std::slice::from_raw_parts(self.as_ptr().cast(), self.bytes / size_of::<T>()) }
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        if let Backing::Heap(whole, layout) = self.backing {
            // SAFETY: `whole` came from `alloc_zeroed` with this layout.
            unsafe { dealloc(whole.as_ptr(), layout) }
        }
    }
}

/// The elements that an array had at one moment. They stay valid whatever happens to the array.
#[derive(Clone)]
pub struct Slice {
    /// Holds at least `len` elements.
    buffer: Arc<Buffer>,
    /// The buffer's, which would otherwise cost each access a further load.
    start: NonNull<u8>,
    capacity: usize,
    pub(super) len: usize,
    dtype: Dtype,
}

// SAFETY: `start` belongs to `buffer`, which is both.
unsafe impl Send for Slice {}
// SAFETY: as for `Send`.
unsafe impl Sync for Slice {}

impl Slice {
    /// All elements of a buffer.
    pub(super) fn of(buffer: Buffer, dtype: Dtype) -> Self {
        let len = buffer.bytes() / dtype.size();
        Self { start: buffer.start, buffer: Arc::new(buffer), capacity: len, len, dtype }
    }

    /// How many slices have these elements.
    pub(super) fn holders(&self) -> usize {
        Arc::strong_count(&self.buffer)
    }

    /// Zeros that belong to no array.
    pub fn new(dtype: Dtype, len: usize) -> Result<Self> {
        Ok(Self::of(Buffer::new(len, dtype.size())?, dtype))
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Whether a whole vector can be read at the last element.
    #[inline]
    pub fn is_padded(&self) -> bool {
        !matches!(self.buffer.backing, Backing::Borrowed { .. })
    }

    pub fn dtype(&self) -> Dtype {
        self.dtype
    }

    #[inline]
    pub fn as_ptr(&self) -> *mut u8 {
        self.start.as_ptr()
    }

    /// The elements. Panics unless they are of type `T`: check with `Array::expect` where the array comes in.
    #[inline]
    pub fn cells<T: Element>(&self) -> &[Shared<T>] {
        &self.room()[..self.len]
    }

    /// The elements, and the places for more.
    #[inline]
    fn room<T: Element>(&self) -> &[Shared<T>] {
        assert!(T::DTYPE == self.dtype, "an array was used as another type");
        // SAFETY: these are `Buffer::cells` of a buffer that `self` keeps alive, and that moves only in `enlarge`.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr().cast(), self.capacity) }
    }

    #[inline]
    pub fn get(&self, index: usize) -> Result<f64> {
        let missing = || Error::out_of_range(index, self.len);
        with_element!(self.dtype, T => self.cells::<T>().get(index).ok_or_else(missing)?.get().to_f64())
    }

    pub fn set(&self, index: usize, value: f64) -> Result<()> {
        let missing = || Error::out_of_range(index, self.len);
        with_element!(self.dtype, T => self.cells::<T>().get(index).ok_or_else(missing)?.set(T::from_f64(value)?));
        Ok(())
    }

    pub fn fill(&self, value: f64) -> Result<()> {
        with_element!(self.dtype, T => {
            let value = T::from_f64(value)?;
            self.cells::<T>().iter().for_each(|cell| cell.set(value));
        });
        Ok(())
    }

    /// A copy of the elements at these indices.
    pub fn picked<T: Element>(&self, indices: &[u32]) -> Result<Self> {
        let (copy, all) = (Self::new(self.dtype, indices.len())?, self.cells::<T>());
        for (cell, &index) in copy.cells().iter().zip(indices) {
            cell.set(all.get(index as usize).ok_or_else(|| Error::out_of_range(index, all.len()))?.get());
        }
        Ok(copy)
    }

    /// The first `kept` elements, in a new buffer with room for `capacity`.
    pub(super) fn copied(&self, kept: usize, capacity: usize) -> Result<Self> {
        assert!(kept <= self.len && kept <= capacity);
        let copy = Self { len: kept, ..Self::new(self.dtype, capacity)? };
        // SAFETY: both buffers hold `kept` elements, and the new one overlaps nothing.
        unsafe { std::ptr::copy_nonoverlapping(self.as_ptr(), copy.as_ptr(), kept * self.dtype.size()) };
        Ok(copy)
    }

    /// Raises the capacity. Other holders of the buffer keep it as it is.
    pub(super) fn enlarge(&mut self, capacity: usize) -> Result<()> {
        let bytes = capacity.checked_mul(self.dtype.size()).filter(|&bytes| bytes < isize::MAX as usize / 2);
        if !bytes.zip(Arc::get_mut(&mut self.buffer)).is_some_and(|(bytes, buffer)| buffer.remap(bytes)) {
            *self = self.copied(self.len, capacity)?;
        }
        (self.start, self.capacity) = (self.buffer.start, self.buffer.bytes() / self.dtype.size());
        Ok(())
    }

    /// Says that the rest of the capacity will be filled by appending.
    pub(super) fn expect_appends(&self) {
        if let Backing::Mapped { pages, .. } = &self.buffer.backing {
            do_without_huge_pages(pages);
        }
    }

    /// Appends within the capacity: all the values, or after an error none.
    #[inline(always)]
    pub(super) fn append<T: Element>(&mut self, count: usize, value: impl Fn(usize) -> Result<T>) -> Result<()> {
        let added = &self.room::<T>()[self.len..][..count];
        for (position, cell) in added.iter().enumerate() {
            cell.set(value(position).inspect_err(|_| added.iter().for_each(|cell| cell.set(T::default())))?);
        }
        self.len += count;
        Ok(())
    }

    #[inline]
    pub(super) fn capacity(&self) -> usize {
        self.capacity
    }
}
