//! The threads of one run. They start when work is first shared and end with the run, so a process can fork after it.

use std::cell::{Cell, RefCell};

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use super::balance::{Balance, Part};
use super::seat::Seat;
use crate::Result;
use crate::storage::lock;

type Job = &'static (dyn Fn(usize) + Sync);
type Hired = (Arc<Seat<Job>>, JoinHandle<()>);

/// Less work than this for each thread is slower to hand over than to do.
const LEAST_NANOSECONDS: usize = 400;

/// Runs the parts of an operation at once. Part 0 is the caller's, and each other part has its own worker.
pub struct Pool {
    width: Cell<usize>,
    forced: bool,
    wanted: Cell<bool>,
    workers: RefCell<Vec<Hired>>,
    balance: RefCell<Balance>,
}

impl Pool {
    /// `forced` shares work of any size.
    pub fn new(width: usize, forced: bool) -> Self {
        Self {
            width: Cell::new(width.max(1)),
            forced,
            wanted: Cell::new(false),
            workers: RefCell::default(),
            balance: Balance::even(1).into(),
        }
    }

    pub fn single() -> Self {
        Self::new(1, false)
    }

    pub fn set_width(&self, width: usize) {
        self.width.set(width.max(1));
    }

    /// Whether any work since the last call was large enough to share.
    pub fn take_wanted(&self) -> bool {
        self.wanted.take()
    }

    /// Into how many parts to split work that takes about this long: one, or one for each thread.
    #[inline]
    pub fn parts(&self, nanoseconds: usize) -> usize {
        if nanoseconds >= 2 * LEAST_NANOSECONDS {
            self.wanted.set(true);
        }
        let width = self.width.get();
        if self.forced || nanoseconds >= width * LEAST_NANOSECONDS { width } else { 1 }
    }

    /// Calls `work` for each part, and returns when all are done, with the error of the first that failed.
    #[inline]
    pub fn run(&self, parts: usize, work: impl Fn(Part) -> Result<()> + Sync) -> Result<()> {
        if parts == 1 { work(Part::WHOLE) } else { self.run_shared(parts, &work) }
    }

    fn run_shared(&self, parts: usize, work: &(dyn Fn(Part) -> Result<()> + Sync)) -> Result<()> {
        let balance = &mut *self.balance.borrow_mut();
        if balance.parts() != parts {
            *balance = Balance::even(parts);
        }
        balance.adjust();
        self.hire(parts - 1);
        let (balance, failures, began) = (&*balance, Mutex::new(Vec::new()), Instant::now());
        let job = |part: usize| {
            let outcome = catch_unwind(AssertUnwindSafe(|| work(balance.part(part))));
            balance.note(part, began.elapsed().as_nanos() as u64);
            if !matches!(outcome, Ok(Ok(()))) {
                lock(&failures).push((part, outcome));
            }
        };
        let workers = self.workers.borrow();
        let helping = &workers[..workers.len().min(parts - 1)];
        // SAFETY: `job` cannot unwind, so every seat is finished below, and no worker has the job after that.
        let lasting: Job = unsafe { std::mem::transmute(&job as &(dyn Fn(usize) + Sync)) };
        for (seat, worker) in helping {
            // SAFETY: a pool stays on one thread, and each offer is finished before this function returns.
            unsafe { seat.offer(lasting, worker.thread()) };
        }
        job(0);
        (helping.len() + 1..parts).for_each(job);
        for (index, (seat, _)) in helping.iter().enumerate() {
            if seat.finish().is_some() {
                job(index + 1);
            }
        }
        let first = std::mem::take(&mut *lock(&failures)).into_iter().min_by_key(|(part, _)| *part);
        first.map_or(Ok(()), |(_, outcome)| outcome.unwrap_or_else(|panic| resume_unwind(panic)))
    }

    /// Where the system refuses a thread, the caller does that part too.
    fn hire(&self, count: usize) {
        let mut workers = self.workers.borrow_mut();
        while workers.len() < count {
            let seat = Arc::new(Seat::<Job>::new());
            let (theirs, owner, part) = (Arc::clone(&seat), thread::current(), workers.len() + 1);
            let serve = move || theirs.serve(&owner, |job| job(part));
            let Ok(worker) = thread::Builder::new().name(format!("brianrs-{part}")).spawn(serve) else { return };
            workers.push((seat, worker));
        }
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        let workers = self.workers.take();
        workers.iter().for_each(|(seat, worker)| seat.close(worker.thread()));
        for (_, worker) in workers {
            // A worker catches the panics of its jobs, so there is nothing to pass on.
            let _ = worker.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use super::*;
    use crate::Error;

    #[test]
    fn every_part_runs_once_and_the_first_error_wins() {
        let pool = Pool::new(5, true);
        let calls: [AtomicUsize; 5] = Default::default();
        for _ in 0..50 {
            let outcome = pool.run(5, |Part { index: part, .. }| {
                calls[part].fetch_add(1, Relaxed);
                if part >= 2 { Err(Error::Value(part.to_string())) } else { Ok(()) }
            });
            assert_eq!(outcome.unwrap_err().to_string(), "2");
        }
        assert!(calls.iter().all(|count| count.load(Relaxed) == 50));
    }
}
