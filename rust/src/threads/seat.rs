//! The hand-over of a job between the thread that runs the schedule and one worker.
//!
//! ```text
//! IDLE -offer-> OFFERED -serve-> TAKEN -done-> IDLE
//!                  '-finish takes it back-> IDLE
//! ```
//! A job that the worker has not started is taken back, so a worker without a core delays nobody.

use super::sync::{AtomicU8, Ordering, Thread, UnsafeCell, park, spin_until};

const IDLE: u8 = 0;
const OFFERED: u8 = 1;
const TAKEN: u8 = 2;
const CLOSED: u8 = 3;

/// On cache lines of its own, so that one worker's waiting does not disturb another's.
#[repr(align(128))]
pub struct Seat<Job> {
    state: AtomicU8,
    /// The owner's while the seat is idle, and the worker's while it is taken.
    job: UnsafeCell<Option<Job>>,
}

// SAFETY: `state` gives `job` to one thread at a time.
unsafe impl<Job: Send> Sync for Seat<Job> {}

impl<Job> Seat<Job> {
    pub fn new() -> Self {
        Self { state: AtomicU8::new(IDLE), job: UnsafeCell::new(None) }
    }

    /// # Safety
    /// Only the owner calls this, and only on a new seat or after `finish`.
    pub unsafe fn offer(&self, job: Job, worker: &Thread) {
        // SAFETY: the seat is idle, so the worker does not look at the job.
        self.job.with_mut(|place| unsafe { *place = Some(job) });
        self.state.store(OFFERED, Ordering::Release);
        worker.unpark();
    }

    fn take(&self, next: u8) -> Option<Job> {
        self.state.compare_exchange(OFFERED, next, Ordering::Acquire, Ordering::Relaxed).ok()?;
        // SAFETY: only one thread wins the exchange, and no offer follows before it is done with the job.
        self.job.with_mut(|place| unsafe { (*place).take() })
    }

    fn wait(&self, wanted: impl Fn(u8) -> bool) {
        let ready = || wanted(self.state.load(Ordering::Acquire));
        while !spin_until(ready) {
            park();
        }
    }

    /// For the owner: waits until the job is done, or returns it if the worker has not started it.
    pub fn finish(&self) -> Option<Job> {
        let unstarted = (self.state.load(Ordering::Relaxed) == OFFERED).then(|| self.take(IDLE)).flatten();
        self.wait(|state| state == IDLE);
        unstarted
    }

    /// For the owner, after `finish`: makes `serve` return.
    pub fn close(&self, worker: &Thread) {
        self.state.store(CLOSED, Ordering::Release);
        worker.unpark();
    }

    /// For the worker: does the jobs that come, until the seat is closed.
    pub fn serve(&self, owner: &Thread, mut work: impl FnMut(Job)) {
        loop {
            self.wait(|state| state != IDLE);
            if let Some(job) = self.take(TAKEN) {
                work(job);
                self.state.store(IDLE, Ordering::Release);
                owner.unpark();
            } else if self.state.load(Ordering::Acquire) == CLOSED {
                return;
            }
        }
    }
}
