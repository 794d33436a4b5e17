//! The types that an array can hold, and a cell of each that threads can share.

use std::sync::atomic::{AtomicU8, AtomicU16, AtomicU32, AtomicU64, Ordering::Relaxed};

use crate::{Error, Result};

/// The engine computes in `f64`, which holds every integer up to here.
const EXACT_INTEGERS: f64 = (1u64 << 53) as f64;

/// Refuses computed integers that may have been rounded. 2**53 is one of them, as 2**53 + 1 rounds to it.
pub fn check_exact(integers: &[f64]) -> Result<()> {
    let is_doubtful = |value: f64| (value.abs() >= EXACT_INTEGERS) & value.is_finite();
    if !integers.iter().fold(false, |found, &value| found | is_doubtful(value)) {
        return Ok(());
    }
    Err(Error::Overflow(
        "an integer in an expression reached 2**53, from where its last digits would be lost. \
         Take remainders sooner, or multiply by 1.0 first if a rounded result will do"
            .into(),
    ))
}

/// A type of array element.
///
/// # Safety
/// `Atomic` has the size of the type, `DTYPE.size()`, and accepts every bit pattern.
pub unsafe trait Element: Copy + Default + PartialEq + Send + Sync + 'static {
    const DTYPE: Dtype;
    type Atomic: Send + Sync;
    fn load(cell: &Self::Atomic) -> Self;
    fn store(self, cell: &Self::Atomic);
    /// The same number as an `f64`, or an error where there is none.
    fn to_f64(self) -> Result<f64>;
    /// The nearest float, or the integer towards zero; an error where that does not fit.
    fn from_f64(value: f64) -> Result<Self>;
}

/// One element of an array. Relaxed atomics cost the same as plain moves, and stay sound beside other threads.
#[repr(transparent)]
pub struct Shared<T: Element>(T::Atomic);

impl<T: Element> Shared<T> {
    #[inline(always)]
    pub fn get(&self) -> T {
        T::load(&self.0)
    }

    #[inline(always)]
    pub fn set(&self, value: T) {
        value.store(&self.0);
    }
}

/// Lets threads write to the values.
pub fn shared<T: Element>(values: &mut [T]) -> &[Shared<T>] {
    assert!(align_of::<T>() == align_of::<Shared<T>>());
    // SAFETY: the cells have the size and the alignment of the values, take only values of `T`, and borrow them all.
    unsafe { std::slice::from_raw_parts(values.as_mut_ptr().cast(), values.len()) }
}

#[cold]
fn does_not_fit(value: impl std::fmt::Display, dtype: Dtype) -> Error {
    let exact = if dtype.size() == 8 { ", whose arithmetic is exact below 2**53" } else { "" };
    Error::Overflow(format!("{value} does not fit a variable of type {}{exact}", dtype.name()))
}

macro_rules! element {
    ($type:ty, $dtype:ident, $atomic:ty, $from_bits:expr, $to_bits:expr, $to_f64:expr, $from_f64:expr) => {
        // SAFETY: each use below names the unsigned atomic of the type's size.
        unsafe impl Element for $type {
            const DTYPE: Dtype = Dtype::$dtype;
            type Atomic = $atomic;
            #[inline(always)]
            fn load(cell: &$atomic) -> Self {
                $from_bits(cell.load(Relaxed))
            }
            #[inline(always)]
            fn store(self, cell: &$atomic) {
                cell.store($to_bits(self), Relaxed);
            }
            #[inline(always)]
            fn to_f64(self) -> Result<f64> {
                $to_f64(self)
            }
            #[inline(always)]
            fn from_f64(value: f64) -> Result<Self> {
                $from_f64(value)
            }
        }
    };
}

macro_rules! integers {
    ($($type:ty, $dtype:ident, $atomic:ty;)*) => {$(
        element!(
            $type, $dtype, $atomic, |bits| bits as $type, |value| value as _,
            |value: $type| match size_of::<$type>() < 8 || (value as i128).abs() <= EXACT_INTEGERS as i128 {
                true => Ok(value as f64),
                false => Err(does_not_fit(value, Dtype::$dtype)),
            },
            |value: f64| match value > <$type>::MIN as f64 - 1.0
                && value < <$type>::MAX as f64 + 1.0
                && value.abs() < EXACT_INTEGERS
            {
                true => Ok(value as $type),
                false => Err(does_not_fit(value, Dtype::$dtype)),
            }
        );
    )*};
}

element!(f64, F64, AtomicU64, f64::from_bits, f64::to_bits, Ok, Ok);
element!(f32, F32, AtomicU32, f32::from_bits, f32::to_bits, |x| Ok(f64::from(x)), |x| Ok(x as f32));
element!(bool, Bool, AtomicU8, |bits| bits != 0, u8::from, |x| Ok(f64::from(x)), |x| Ok(x != 0.0));
integers! {
    i64, I64, AtomicU64; i32, I32, AtomicU32; i16, I16, AtomicU16; i8, I8, AtomicU8;
    u64, U64, AtomicU64; u32, U32, AtomicU32; u16, U16, AtomicU16; u8, U8, AtomicU8;
}

/// The type of an array's elements, known at run time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Dtype {
    F64,
    F32,
    I64,
    I32,
    I16,
    I8,
    U64,
    U32,
    U16,
    U8,
    Bool,
}

/// Evaluates `$body` with `$T` as the Rust type of `$dtype`.
#[macro_export]
macro_rules! with_element {
    ($dtype:expr, $T:ident => $body:expr) => {
        $crate::with_element!(@ $dtype, $T, $body, F64 f64, F32 f32, I64 i64, I32 i32, I16 i16, I8 i8,
            U64 u64, U32 u32, U16 u16, U8 u8, Bool bool)
    };
    (@ $dtype:expr, $T:ident, $body:expr, $($name:ident $type:ty),*) => {
        match $dtype {
            $($crate::storage::Dtype::$name => {
                type $T = $type;
                $body
            })*
        }
    };
}

impl Dtype {
    pub const ALL: [Self; 11] = {
        use Dtype::*;
        [F64, F32, I64, I32, I16, I8, U64, U32, U16, U8, Bool]
    };

    /// NumPy's name.
    pub fn name(self) -> &'static str {
        ["float64", "float32", "int64", "int32", "int16", "int8", "uint64", "uint32", "uint16", "uint8", "bool"]
            [self as usize]
    }

    pub fn size(self) -> usize {
        with_element!(self, T => size_of::<T>())
    }

    /// What an element holds after `value` was stored in it.
    pub fn round(self, value: f64) -> Result<f64> {
        with_element!(self, T => T::from_f64(value)?.to_f64())
    }
}
