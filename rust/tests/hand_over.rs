//! The hand-over between the run's thread and a worker, in every interleaving that loom can find.

#[path = "../src/threads/seat.rs"]
mod seat;

mod sync {
    pub use loom::cell::UnsafeCell;
    pub use loom::sync::atomic::{AtomicU8, Ordering};
    pub use loom::thread::{Thread, park};

    /// No spinning, so that every wait goes the way on which a wake-up could be lost.
    pub fn spin_until(ready: impl Fn() -> bool) -> bool {
        ready()
    }
}

use std::sync::Arc;

use loom::thread;
use seat::Seat;
use sync::UnsafeCell;

/// Stands for the spikes: the owner writes them, a job reads and adds to them, and the owner reads them again.
struct Spikes(UnsafeCell<Vec<u32>>);

// SAFETY: the seat orders all accesses, which is what loom checks here.
unsafe impl Sync for Spikes {}

impl Spikes {
    fn push(&self, spike: u32) -> Vec<u32> {
        // SAFETY: loom fails the test if two accesses are not ordered.
        let list = self.0.with_mut(|list| unsafe { &mut *list });
        list.push(spike);
        list.clone()
    }
}

#[test]
fn each_job_runs_once_between_what_comes_before_and_after_it() {
    loom::model(|| {
        let (seat, spikes) = (Arc::new(Seat::new()), Arc::new(Spikes(UnsafeCell::new(Vec::new()))));
        let (their_seat, their_spikes, owner) = (Arc::clone(&seat), Arc::clone(&spikes), thread::current());
        let worker = thread::spawn(move || their_seat.serve(&owner, |job| drop(their_spikes.push(job))));
        for step in [10, 20] {
            spikes.push(step);
            // SAFETY: this thread owns the seat, which is new or finished.
            unsafe { seat.offer(step + 1, worker.thread()) };
            if let Some(job) = seat.finish() {
                spikes.push(job);
            }
        }
        assert_eq!(spikes.push(30), [10, 11, 20, 21, 30]);
        // Loom waits for the worker by itself, and reports one that never ends.
        seat.close(worker.thread());
    });
}
