//! The registers of a tape: one block of elements each, in scratch memory or in an array itself.

use super::Kind;
use crate::Result;
use crate::storage::{Buffer, Dtype, Shared, Slice};

/// The number of a register. Each is written once a block, and several may take turns in one home.
pub type Register = usize;

/// A type that registers hold. Every bit pattern is one.
pub trait Content: Copy {
    const KIND: Kind;
}
impl Content for f64 {
    const KIND: Kind = Kind::Number;
}
impl Content for u8 {
    const KIND: Kind = Kind::Flag;
}
impl Content for i32 {
    const KIND: Kind = Kind::Index;
}

/// Invariant: each place has room for `len` elements of its register's kind, and one vector more can be read.
pub struct Registers {
    pub(crate) kinds: Vec<Kind>,
    pub(crate) places: Vec<*mut u8>,
    homes: Vec<*mut u8>,
    /// The registers that point at an array in this block.
    away: Vec<Register>,
    /// Those of them that are written past the end of their array, into its padding.
    pub(crate) overhangs: Vec<Register>,
    /// Keeps alive the array that a register last pointed at.
    borrowed: Vec<Option<Slice>>,
    _scratch: Buffer,
    pub(crate) spills: Buffer,
    /// Room for a `u32` for each lane, of which compiled code has written the first `listed`.
    pub(crate) list: Buffer,
    pub(crate) listed: usize,
    /// The serial numbers of the compiled loops whose registers were found to have the right kinds.
    pub(crate) fitted: Vec<u64>,
    /// The one that was found to have room, if no length and no place in an array has changed since.
    pub(crate) approved: Option<u64>,
    capacity: usize,
    len: usize,
    /// The number of elements that all places have room for.
    pointed: usize,
}

// SAFETY: the pointers lead into `_scratch` and `borrowed`, which move with the struct.
unsafe impl Send for Registers {}

impl Registers {
    /// `layout` gives each register's kind and the number of its home; `spills` is in vectors.
    pub fn new(layout: &[(Kind, usize)], capacity: usize, spills: usize) -> Result<Self> {
        // A spare line keeps homes from falling on the same cache sets.
        let stride = capacity.next_multiple_of(8) * 8 + 64;
        let count = layout.iter().map(|&(_, home)| home + 1).max().unwrap_or(0);
        let scratch = Buffer::new(count, stride)?;
        let homes: Vec<_> = layout.iter().map(|&(_, home)| scratch.as_ptr().wrapping_add(home * stride)).collect();
        Ok(Self {
            kinds: layout.iter().map(|&(kind, _)| kind).collect(),
            places: homes.clone(),
            homes,
            away: Vec::new(),
            overhangs: Vec::new(),
            fitted: Vec::new(),
            approved: None,
            borrowed: vec![None; layout.len()],
            _scratch: scratch,
            spills: Buffer::new(spills, 64)?,
            list: Buffer::new(capacity.next_multiple_of(8), 4)?,
            listed: 0,
            capacity,
            len: 0,
            pointed: 0,
        })
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// The number of elements in the block.
    #[inline]
    pub fn block(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn kind(&self, register: Register) -> Kind {
        self.kinds[register]
    }

    /// Starts a block, with every register at home.
    #[inline]
    pub fn begin(&mut self, len: usize) {
        assert!(len <= self.capacity);
        self.away.drain(..).for_each(|register| self.places[register] = self.homes[register]);
        self.overhangs.clear();
        (self.len, self.pointed, self.approved) = (len, len, None);
    }

    /// Whether a block of this length can keep the places of the last.
    #[inline]
    pub fn can_repeat(&self, len: usize) -> bool {
        len == self.len && len == self.pointed
    }

    #[inline]
    pub fn shorten(&mut self, len: usize) {
        (self.len, self.approved) = (self.len.min(len), None);
    }

    /// Makes the register be `slice[start..]` itself. Returns false if that is too short or of another type.
    #[inline(always)]
    pub fn point_at(&mut self, register: Register, slice: &Slice, start: usize) -> bool {
        let size = match (self.kinds[register], slice.dtype()) {
            (Kind::Number, Dtype::F64) => 8,
            (Kind::Flag, Dtype::Bool) => 1,
            (Kind::Index, Dtype::I32) => 4,
            _ => return false,
        };
        if start > slice.len() || slice.len() - start < self.len || !slice.is_padded() {
            return false;
        }
        if self.borrowed[register].as_ref().is_none_or(|held| held.as_ptr() != slice.as_ptr()) {
            self.borrowed[register] = Some(slice.clone());
        }
        self.places[register] = slice.as_ptr().wrapping_add(start * size);
        self.away.push(register);
        (self.pointed, self.approved) = (self.pointed.min(self.len), None);
        true
    }

    /// The lanes that compiled code has listed, in rising order.
    #[inline]
    pub fn listed(&self) -> impl Iterator<Item = usize> {
        let lanes = self.list.cells::<u32>()[..self.listed].iter().map(|lane| lane.get() as usize);
        lanes.take_while(|&lane| lane < self.len)
    }

    /// As `point_at`, if whole vectors of `lanes` elements can be written there: the block is made of them,
    /// or it ends with the array, whose padding then takes the rest.
    #[inline(always)]
    pub fn aim_at(&mut self, register: Register, slice: &Slice, start: usize, lanes: usize) -> bool {
        let is_whole = self.len & (lanes - 1) == 0;
        let aimed =
            (is_whole || start.checked_add(self.len) == Some(slice.len())) && self.point_at(register, slice, start);
        if aimed && !is_whole {
            self.overhangs.push(register);
        }
        aimed
    }

    #[inline]
    pub fn is_home(&self, register: Register) -> bool {
        self.places[register] == self.homes[register]
    }

    #[inline]
    pub fn inputs(&self) -> Inputs<'_> {
        Inputs { registers: self, written: std::ptr::null_mut() }
    }

    /// A register's home to write to, beside all others to read.
    #[inline]
    pub fn write<T: Content>(&mut self, register: Register) -> (&mut [T], Inputs<'_>) {
        assert!(self.kinds[register] == T::KIND);
        let home = self.homes[register];
        self.places[register] = home;
        // SAFETY: a home holds `capacity` elements of any kind. `self` is borrowed for as long as the
        // slice lives, and `Inputs` refuses to read this home.
        let out = unsafe { std::slice::from_raw_parts_mut(home.cast(), self.len) };
        (out, Inputs { registers: self, written: home })
    }
}

/// The registers, to read.
#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    registers: &'a Registers,
    written: *mut u8,
}

impl<'a> Inputs<'a> {
    #[inline(always)]
    fn place(self, register: Register, kind: Kind) -> *mut u8 {
        let place = self.registers.places[register];
        assert!(self.registers.kinds[register] == kind && place != self.written);
        place
    }

    /// Numbers or flags. The slice must be let go before the array behind the register is stored to.
    #[inline(always)]
    pub fn get<T: Content>(self, register: Register) -> &'a [T] {
        // SAFETY: the place has `len` elements by the invariant. The compiler of tapes never reads
        // in place what it stores meanwhile, and threads own separate ranges. A write through a NumPy
        // view in another thread can change a value, as within NumPy, but no value is used as an address.
        unsafe { std::slice::from_raw_parts(self.place(register, T::KIND).cast(), self.registers.len) }
    }

    /// Indices, as cells, so that the one that was checked is the one that is used.
    #[inline(always)]
    pub fn indices(self, register: Register) -> &'a [Shared<i32>] {
        // SAFETY: the place has `len` elements by the invariant, and `Shared<i32>` is laid out as `i32`.
        unsafe { std::slice::from_raw_parts(self.place(register, Kind::Index).cast(), self.registers.len) }
    }
}
