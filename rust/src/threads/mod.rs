//! The threads that share the work of a step.

mod balance;
mod effort;
#[allow(unsafe_code)]
mod pool;
#[allow(unsafe_code)]
mod seat;

pub use balance::{Part, edge};
pub use effort::Effort;
pub use pool::Pool;

/// What `seat` is made of. Its model check puts loom's types here.
mod sync {
    pub use std::sync::atomic::{AtomicU8, Ordering};
    pub use std::thread::{Thread, park};
    use std::time::{Duration, Instant};

    /// Longer than the gap between two pieces of shared work, shorter than anyone would notice.
    const SPIN: Duration = Duration::from_micros(100);

    /// Spins briefly. Returns whether `ready` came true.
    pub fn spin_until(ready: impl Fn() -> bool) -> bool {
        let burst = || {
            (0..64).any(|_| {
                ready() || {
                    std::hint::spin_loop();
                    false
                }
            })
        };
        if burst() {
            return true;
        }
        let began = Instant::now();
        while began.elapsed() < SPIN {
            if burst() {
                return true;
            }
        }
        false
    }

    pub struct UnsafeCell<T>(std::cell::UnsafeCell<T>);

    impl<T> UnsafeCell<T> {
        pub fn new(value: T) -> Self {
            Self(value.into())
        }

        pub fn with_mut<R>(&self, access: impl FnOnce(*mut T) -> R) -> R {
            access(self.0.get())
        }
    }
}
