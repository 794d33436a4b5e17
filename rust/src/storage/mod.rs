//! Typed buffers that the engine owns and NumPy can view.

mod array;
mod buffer;
mod copy;
mod dtype;
mod indices;
mod memory;
mod packed;

use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};

pub use array::{Appender, Array, Binding, Held, Stamp, View};
pub use buffer::{Buffer, Slice};
pub use dtype::{Dtype, Element, Shared, check_exact, shared};
pub use indices::{MediumIndices, SmallIndices};
pub use memory::{filled, reserve, zeros};
pub use packed::{Indices, Packed, Values};

use crate::{Error, Result};

/// Locks, and looks past poison: what the engine guards is valid after every single write.
pub fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Locks what a run may hold while it calls back, where waiting could be for ever.
pub fn claim<'a, T: ?Sized>(mutex: &'a Mutex<T>, what: &'static str) -> Result<MutexGuard<'a, T>> {
    match mutex.try_lock() {
        Ok(guard) => Ok(guard),
        Err(TryLockError::Poisoned(poisoned)) => Ok(poisoned.into_inner()),
        Err(TryLockError::WouldBlock) => Err(Error::Busy(what)),
    }
}
