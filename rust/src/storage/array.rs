//! A growable array that Python, operations and views all share.

use std::sync::atomic::{
    AtomicBool, AtomicU64, AtomicUsize,
    Ordering::{Acquire, Relaxed, Release},
};
use std::sync::{Arc, Mutex, MutexGuard};

use super::buffer::Buffer;
use super::buffer::LINE;
use super::{Dtype, Element, Packed, Slice, lock};
use crate::{Error, Result, with_element};

/// From this length on, `fill` is put off until someone needs the elements: one weight for millions
/// of synapses then takes no memory.
const LAZY_FILL: usize = 1 << 16;

/// Counts the changes of buffer or length among all arrays that have been bound.
static RELAID: AtomicU64 = AtomicU64::new(0);

/// A handle: clones are the same array.
#[derive(Clone)]
pub struct Array(Arc<Inner>);

struct Inner {
    dtype: Dtype,
    content: Mutex<Content>,
    /// The true length, which an `Appender` raises without the lock.
    len: AtomicUsize,
    /// Changes whenever the buffer or the length does.
    layout: AtomicU64,
    /// Changes whenever a value may have.
    version: AtomicU64,
    writable_views: AtomicUsize,
    bound: AtomicBool,
}

struct Content {
    /// Past the length the buffer holds zeros, after one cache line that whole vectors may have written to.
    slice: Slice,
    /// The value of every element, where it has not been written out yet.
    lazy_fill: Option<f64>,
    /// The elements, while the buffer is untouched and so takes no memory.
    packed: Option<Packed>,
    unpackings: u8,
}

impl Content {
    #[inline]
    fn write_out(&mut self) {
        if let Some(value) = self.lazy_fill.take() {
            self.slice.fill(value).expect("`fill` checked the value");
        }
        if self.packed.is_some() {
            self.unpack();
        }
    }

    #[cold]
    fn unpack(&mut self) {
        self.packed.take().iter().for_each(|packed| packed.unpack(&self.slice));
        self.unpackings = self.unpackings.saturating_add(1);
    }
}

/// Two equal stamps of one array mean that no value changed between them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp(u64);

impl Stamp {
    /// The stamp after one more `touch`, which one execution of a program gives an array that it stores to once.
    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

impl Array {
    /// `len` zeros.
    pub fn new(dtype: Dtype, len: usize) -> Result<Self> {
        let slice = Slice::new(dtype, len)?;
        let content = Mutex::new(Content { slice, lazy_fill: None, packed: None, unpackings: 0 });
        let (layout, version, writable_views, bound) = Default::default();
        Ok(Self(Arc::new(Inner { dtype, content, len: len.into(), layout, version, writable_views, bound })))
    }

    /// Somebody else's values, which may change at any time, as under a writable view.
    ///
    /// # Safety
    /// `values` must stay allocated while `owner` lives, and the array must only be loaded from.
    pub unsafe fn borrowed(values: &[f64], owner: Box<dyn Send + Sync>) -> Result<Self> {
        let array = Self::new(Dtype::F64, 0)?;
        // SAFETY: the caller promises the same.
        let buffer = unsafe { Buffer::borrowed(values, owner) };
        array.replace(&mut array.content(), Slice::of(buffer, Dtype::F64));
        array.0.writable_views.store(1, Relaxed);
        Ok(array)
    }

    pub fn from_slice<T: Element>(values: &[T]) -> Result<Self> {
        let array = Self::new(T::DTYPE, 0)?;
        array.extend(values)?;
        Ok(array)
    }

    pub fn dtype(&self) -> Dtype {
        self.0.dtype
    }

    /// Refuses an array of another type. `role` names it in the message.
    #[inline]
    pub fn expect(&self, dtype: Dtype, role: &str) -> Result<()> {
        if self.dtype() != dtype {
            return Err(Error::Type(format!("{role} must be {}, not {}", dtype.name(), self.dtype().name())));
        }
        Ok(())
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.0.len.load(Acquire)
    }

    #[inline]
    fn content(&self) -> MutexGuard<'_, Content> {
        let mut content = lock(&self.0.content);
        if content.slice.len != self.len() {
            content.slice.len = self.len().min(content.slice.capacity());
        }
        content
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// `None` while a writable view is alive, since anything may change at any time.
    #[inline]
    pub fn stamp(&self) -> Option<Stamp> {
        (self.0.writable_views.load(Relaxed) == 0).then(|| Stamp(self.0.version.load(Relaxed)))
    }

    /// Says that values have changed. Whoever writes through a `Slice` calls this.
    #[inline]
    pub fn touch(&self) {
        // Not a locked add, which every store of every step would pay: it only has to differ afterwards.
        self.0.version.store(self.0.version.load(Relaxed) + 1, Relaxed);
    }

    #[inline]
    fn written_out(&self) -> MutexGuard<'_, Content> {
        let mut content = self.content();
        content.write_out();
        content
    }

    /// Keeps everyone else from the array.
    pub fn hold(&self) -> Held<'_> {
        Held(self.content())
    }

    fn replace(&self, content: &mut Content, slice: Slice) {
        content.slice = slice;
        self.relaid(content.slice.len);
    }

    #[inline]
    fn relaid(&self, len: usize) {
        self.0.len.store(len, Release);
        self.0.layout.store(self.0.layout.load(Relaxed) + 1, Relaxed);
        if self.0.bound.load(Relaxed) {
            RELAID.fetch_add(1, Release);
        }
        self.touch();
    }

    /// The present elements.
    pub fn slice(&self) -> Slice {
        self.written_out().slice.clone()
    }

    /// The present elements, for someone whose writes the engine cannot see.
    pub fn view(&self, writable: bool) -> View {
        if writable {
            self.0.writable_views.fetch_add(1, Relaxed);
        }
        View { slice: self.slice(), writes: writable.then(|| self.clone()) }
    }

    pub fn to_vec<T: Element>(&self) -> Vec<T> {
        self.slice().cells::<T>().iter().map(|cell| cell.get()).collect()
    }

    pub fn get(&self, index: usize) -> Result<f64> {
        let mut content = self.content();
        if content.packed.is_some() {
            content.unpack();
        }
        match content.lazy_fill {
            Some(value) if index < content.slice.len => Ok(value),
            _ => content.slice.get(index),
        }
    }

    pub fn set(&self, index: usize, value: f64) -> Result<()> {
        self.written_out().slice.set(index, value)?;
        self.touch();
        Ok(())
    }

    pub fn fill(&self, value: f64) -> Result<()> {
        let value = self.dtype().round(value)?;
        let mut content = self.content();
        content.packed = None;
        if content.slice.len >= LAZY_FILL && content.slice.holders() == 1 {
            content.lazy_fill = Some(value);
        } else {
            content.slice.fill(value)?;
        }
        self.touch();
        Ok(())
    }

    /// The value of every element, where that is known without a look at them.
    pub fn known_fill(&self) -> Option<f64> {
        self.content().lazy_fill
    }

    /// The value of every element, if they all have the same bits.
    pub fn single_value(&self) -> Option<f64> {
        self.known_fill().or_else(|| {
            let slice = self.slice();
            let first = slice.get(0).ok()?;
            let same = |value: Result<f64>| value.is_ok_and(|value| value.to_bits() == first.to_bits());
            with_element!(self.dtype(), T => slice.cells::<T>().iter().all(|cell| same(cell.get().to_f64())))
                .then_some(first)
        })
    }

    pub fn all_finite(&self) -> bool {
        match (self.known_fill(), self.dtype()) {
            (Some(value), _) => value.is_finite(),
            (None, Dtype::F64) => self.slice().cells::<f64>().iter().all(|cell| cell.get().is_finite()),
            (None, Dtype::F32) => self.slice().cells::<f32>().iter().all(|cell| cell.get().is_finite()),
            (None, _) => true,
        }
    }

    /// Makes room for `capacity` elements in all.
    pub fn reserve(&self, capacity: usize) -> Result<()> {
        let mut content = self.written_out();
        if capacity > content.slice.capacity() {
            let larger = content.slice.copied(content.slice.len, capacity)?;
            self.replace(&mut content, larger);
        }
        Ok(())
    }

    /// The caller calls `relaid`.
    #[inline]
    fn make_room(content: &mut Content, len: usize) -> Result<()> {
        let slice = &mut content.slice;
        if len <= slice.capacity() {
            return Ok(());
        }
        // Near the end of memory the step is smaller, but never so small that each append copies everything.
        slice.enlarge(len.max(2 * slice.len)).or_else(|_| slice.enlarge(len.max(slice.len + slice.len / 8)))
    }

    /// Cuts the array, or extends it with zeros. A cut takes a new buffer, so older views keep their values.
    pub fn resize(&self, len: usize) -> Result<()> {
        if len == self.len() {
            return Ok(());
        }
        let mut content = self.content();
        if len == 0 {
            let empty = Slice::new(self.dtype(), 0)?;
            (content.lazy_fill, content.packed) = (None, None);
            self.replace(&mut content, empty);
            return Ok(());
        }
        content.write_out();
        if len >= content.slice.len {
            Self::make_room(&mut content, len)?;
            let old_len = std::mem::replace(&mut content.slice.len, len);
            // Only where needed, since a write would give memory to a whole page.
            let is_stale = |&index: &usize| !content.slice.get(index).is_ok_and(|value| value.to_bits() == 0);
            (old_len..len).take(LINE).filter(is_stale).try_for_each(|index| content.slice.set(index, 0.0))?;
            self.relaid(len);
            return Ok(());
        }
        let shorter = content.slice.copied(len, len)?;
        self.replace(&mut content, shorter);
        Ok(())
    }

    pub fn extend<T: Element>(&self, values: &[T]) -> Result<()> {
        self.extend_with(values.len(), |position| Ok(values[position]))
    }

    /// Appends `value(0)`, `value(1)` and so on: all of them, or after an error none.
    #[inline]
    pub fn extend_with<T: Element>(&self, count: usize, value: impl Fn(usize) -> Result<T>) -> Result<()> {
        self.expect(T::DTYPE, "the array")?;
        let mut content = self.written_out();
        let len = content.slice.len + count;
        Self::make_room(&mut content, len)?;
        let outcome = content.slice.append(count, value);
        self.relaid(content.slice.len);
        outcome
    }

    /// Takes the length and the values. Views stay live if the length is the same.
    pub fn assign<T: Element>(&self, values: &[T]) -> Result<()> {
        self.expect(T::DTYPE, "the array")?;
        let mut content = self.content();
        if values.len() != content.slice.len {
            self.replace(&mut content, Slice::new(T::DTYPE, values.len())?);
        }
        (content.lazy_fill, content.packed) = (None, None);
        content.slice.cells().iter().zip(values).for_each(|(cell, &value)| cell.set(value));
        self.touch();
        Ok(())
    }
}

/// An array that nobody else can reach meanwhile. Packing changes no value, and so no stamp.
pub struct Held<'a>(MutexGuard<'a, Content>);

impl Held<'_> {
    /// Whoever changes it must leave the array's values as they are.
    pub fn packed(&mut self) -> Option<&mut Packed> {
        self.0.packed.as_mut()
    }

    /// The present elements, unpacked.
    pub fn slice(&mut self) -> Slice {
        self.0.write_out();
        self.0.slice.clone()
    }

    /// Whether it is not packed, and packing would free its memory.
    pub fn can_be_packed(&self) -> bool {
        self.is_free_among(1)
    }

    /// The same, once the caller has dropped what `slice` gave.
    pub fn can_be_packed_beside(&self, own: &Slice) -> bool {
        own.as_ptr() == self.0.slice.as_ptr() && self.is_free_among(2)
    }

    /// Whether it was unpacked so often that it would soon be again.
    pub fn is_in_demand(&self) -> bool {
        self.0.unpackings >= 2
    }

    fn is_free_among(&self, holders: usize) -> bool {
        let Content { slice, lazy_fill, packed, .. } = &*self.0;
        lazy_fill.is_none() && packed.is_none() && slice.holders() == holders
    }

    /// Lets `packed`, which has the same values, stand in for the elements. Gives it back if that cannot be.
    pub fn pack(&mut self, packed: Packed) -> Result<(), Packed> {
        match self.can_be_packed().then(|| Slice::new(self.0.slice.dtype(), self.0.slice.len)) {
            Some(Ok(room)) => {
                self.pack_into(packed, room);
                Ok(())
            }
            _ => Err(packed),
        }
    }

    /// As `pack`, after a check that it can be. `room` is new, and has the array's type and length.
    pub fn pack_into(&mut self, packed: Packed, room: Slice) {
        assert!(room.len == self.0.slice.len && room.dtype() == self.0.slice.dtype());
        (self.0.slice, self.0.packed) = (room, Some(packed));
    }
}

/// Appends to an array in every step, and takes its lock only when the buffer is full or someone else has resized it.
pub struct Appender {
    array: Array,
    /// The array's layout and its elements, after the last append.
    held: Option<(u64, Slice)>,
}

impl Appender {
    pub fn new(array: Array) -> Self {
        Self { array, held: None }
    }

    pub fn array(&self) -> &Array {
        &self.array
    }

    /// As `Array::extend_with`. `T` must be the array's type.
    #[inline(always)]
    pub fn extend_with<T: Element>(&mut self, count: usize, value: impl Fn(usize) -> Result<T>) -> Result<()> {
        let layout = self.array.0.layout.load(Relaxed);
        match &mut self.held {
            Some((seen, slice)) if *seen == layout && slice.len + count <= slice.capacity() => {
                slice.append(count, value)?;
                self.array.relaid(slice.len);
                *seen = layout + 1;
                Ok(())
            }
            _ => self.extend_with_lock(count, &value),
        }
    }

    #[cold]
    fn extend_with_lock<T: Element>(&mut self, count: usize, value: &dyn Fn(usize) -> Result<T>) -> Result<()> {
        // A buffer that nobody else holds can grow without a copy.
        self.held = None;
        let (mut content, len) = (self.array.written_out(), self.array.len());
        if len + count > content.slice.capacity() {
            Array::make_room(&mut content, len + count)?;
            content.slice.expect_appends();
            self.array.relaid(len);
        }
        drop(content);
        self.array.extend_with(count, value)?;
        self.held = Some((self.array.0.layout.load(Relaxed), self.array.slice()));
        Ok(())
    }
}

/// Keeps a buffer alive for NumPy, and marks the array as unpredictable while it may be written.
pub struct View {
    pub slice: Slice,
    writes: Option<Array>,
}

impl Drop for View {
    fn drop(&mut self) {
        if let Some(array) = &self.writes {
            array.touch();
            array.0.writable_views.fetch_sub(1, Relaxed);
        }
    }
}

/// An array's present elements, fetched again only after it was resized: no lock in an ordinary step.
pub struct Binding {
    array: Array,
    held: Option<(u64, Slice)>,
}

impl Binding {
    pub fn new(array: Array) -> Self {
        Self { array, held: None }
    }

    pub fn array(&self) -> &Array {
        &self.array
    }

    /// While this stays the same, no binding that was refreshed after reading it needs another `refresh`.
    #[inline]
    pub fn epoch() -> u64 {
        RELAID.load(Acquire)
    }

    #[inline]
    pub fn refresh(&mut self) -> &Slice {
        let layout = self.array.0.layout.load(Relaxed);
        self.held.take_if(|(seen, _)| *seen != layout);
        &self
            .held
            .get_or_insert_with(|| {
                self.array.0.bound.store(true, Relaxed);
                (layout, self.array.slice())
            })
            .1
    }

    /// Grows whenever a `refresh` finds other elements.
    #[inline]
    pub fn layout(&self) -> u64 {
        self.held.as_ref().map_or(0, |(layout, _)| *layout)
    }

    /// The elements as of the last `refresh`. Panics if there was none.
    #[inline]
    pub fn slice(&self) -> &Slice {
        &self.held.as_ref().expect("the binding was refreshed").1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_view_keeps_its_values_through_growth_a_cut_and_deletion() {
        let array = Array::from_slice(&[1.0, 2.0, 3.0]).unwrap();
        let view = array.view(false);
        array.resize(1).unwrap();
        array.resize(100_000).unwrap();
        assert_eq!(array.to_vec::<f64>()[..3], [1.0, 0.0, 0.0]);
        drop(array);
        assert_eq!(view.slice.get(2).unwrap(), 3.0);
    }

    #[test]
    fn a_fill_that_was_put_off_covers_only_the_old_length() {
        let array = Array::new(Dtype::F32, LAZY_FILL).unwrap();
        array.fill(0.1).unwrap();
        assert_eq!(array.known_fill(), Some(f64::from(0.1f32)));
        array.resize(LAZY_FILL + 1).unwrap();
        assert_eq!(array.to_vec::<f32>()[LAZY_FILL - 1..], [0.1, 0.0]);
    }

    #[test]
    fn a_writable_view_withholds_the_stamp_and_then_changes_it() {
        let array = Array::new(Dtype::F64, 1).unwrap();
        let before = array.stamp();
        drop(array.view(false));
        assert_eq!(array.stamp(), before);
        let view = array.view(true);
        assert_eq!(array.stamp(), None);
        drop(view);
        assert!(array.stamp().is_some() && array.stamp() != before);
    }

    #[test]
    fn an_appender_follows_growth_a_cut_and_an_error() {
        let array = Array::new(Dtype::F64, 0).unwrap();
        let (mut appender, mut views) = (Appender::new(array.clone()), Vec::new());
        for step in 0..300_000 {
            appender.extend_with(1, |_| Ok(f64::from(step))).unwrap();
            views.extend((step == 70_000).then(|| array.view(false)));
        }
        assert!(array.to_vec::<f64>().into_iter().eq((0..300_000).map(f64::from)));
        array.resize(2).unwrap();
        appender.extend_with(1, |_| Ok(7.0)).unwrap();
        assert!(appender.extend_with(2, |k| if k == 0 { Ok(8.0) } else { Err(Error::out_of_range(k, 1)) }).is_err());
        array.resize(4).unwrap();
        assert_eq!(array.to_vec::<f64>(), [0.0, 1.0, 7.0, 0.0]);
        assert_eq!((views[0].slice.len(), views[0].slice.get(70_000).unwrap()), (70_001, 70_000.0));
    }

    #[test]
    fn impossible_sizes_and_values_are_errors() {
        assert!(matches!(Array::new(Dtype::F64, usize::MAX), Err(Error::Memory { .. })));
        let array = Array::new(Dtype::I32, 1).unwrap();
        assert!(matches!(array.set(0, 3e9), Err(Error::Overflow(_))));
        assert!(matches!(array.fill(f64::NAN), Err(Error::Overflow(_))));
    }
}
