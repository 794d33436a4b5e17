//! Long work outside the steps, such as sorting synapses: shared among threads, watched, and perhaps stopped.

use std::cell::RefCell;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use crate::limits::MAX_THREADS;
use crate::storage::{Array, Element, lock};
use crate::{Error, Result};

const LOOK_EVERY: Duration = Duration::from_millis(50);

thread_local! {
    static CURRENT: RefCell<Option<Effort>> = const { RefCell::new(None) };
}

/// The terms of the long work that a thread does. Clones share its progress.
#[derive(Clone)]
pub struct Effort {
    threads: usize,
    done: Arc<AtomicUsize>,
    stopped: Arc<AtomicBool>,
}

impl Effort {
    /// On at most this many threads, and no more than there are cores.
    pub fn new(threads: usize) -> Self {
        let cores = || thread::available_parallelism().map_or(1, usize::from);
        let threads = if threads > 1 { threads.min(cores()).min(MAX_THREADS) } else { 1 };
        Self { threads, done: Arc::default(), stopped: Arc::default() }
    }

    /// That of the `watch` which this thread works for, or else one thread that nobody watches.
    pub fn current() -> Self {
        CURRENT.with_borrow(Clone::clone).unwrap_or_else(|| Self::new(1))
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    pub fn note_done(&self, amount: usize) {
        self.done.fetch_add(amount, Relaxed);
    }

    /// To be called where the work can end without a loss.
    pub fn go_on(&self) -> Result<()> {
        if self.stopped.load(Relaxed) { Err(Error::Stopped) } else { Ok(()) }
    }

    /// Does each job on the next free thread. The results are in the order of the jobs, and the first error wins.
    pub fn share<J: Send, R: Send>(
        &self,
        jobs: impl ExactSizeIterator<Item = J> + Send,
        work: impl Fn(J) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let threads = self.threads.min(jobs.len());
        if threads <= 1 {
            return jobs.map(work).collect();
        }
        let (jobs, results, failed) = (Mutex::new(jobs.enumerate()), Mutex::new(Vec::new()), AtomicBool::new(false));
        let next = || lock(&jobs).next();
        let serve = || {
            while !failed.load(Relaxed)
                && let Some((number, job)) = next()
            {
                let result = work(job);
                failed.fetch_or(result.is_err(), Relaxed);
                lock(&results).push((number, result));
            }
        };
        thread::scope(|scope| {
            // Where the system refuses a thread, the others do its jobs.
            (1..threads).for_each(|_| _ = thread::Builder::new().spawn_scoped(scope, serve));
            serve();
        });
        let mut results = std::mem::take(&mut *lock(&results));
        results.sort_unstable_by_key(|(number, _)| *number);
        results.into_iter().map(|(_, result)| result).collect()
    }

    /// `Array::extend`, whose time goes to the first touch of each page.
    pub fn extend<T: Element>(&self, array: &Array, values: &[T]) -> Result<()> {
        const JOB: usize = 1 << 19;
        if self.threads == 1 {
            return array.extend(values);
        }
        array.expect(T::DTYPE, "the array")?;
        let before = array.len();
        array.resize(before + values.len())?;
        let slice = array.slice();
        self.share(
            slice.cells::<T>().get(before..).unwrap_or(&[]).chunks(JOB).zip(values.chunks(JOB)),
            |(cells, values)| {
                cells.iter().zip(values).for_each(|(cell, &value)| cell.set(value));
                Ok(())
            },
        )?;
        array.touch();
        Ok(())
    }

    /// Does `work` on another thread, so that `look` may wait for a lock which the work holds. `look` is told how much
    /// is done, and returns whether to go on. The work is stopped if it says no or fails.
    pub fn watch<R: Send>(
        &self,
        work: impl Fn() -> Result<R> + Sync,
        mut look: impl FnMut(usize) -> Result<bool>,
    ) -> Result<R> {
        if !look(0)? {
            return Err(Error::Stopped);
        }
        thread::scope(|scope| {
            let ((alive, ended), work) = (channel::<()>(), &work);
            let watched = move || {
                let _alive = alive;
                CURRENT.set(Some(self.clone()));
                work()
            };
            let Ok(worker) = thread::Builder::new().stack_size(8 << 20).spawn_scoped(scope, watched) else {
                return work();
            };
            let mut answer = Ok(true);
            while matches!(answer, Ok(true)) && ended.recv_timeout(LOOK_EVERY) == Err(RecvTimeoutError::Timeout) {
                answer = look(self.done.load(Relaxed));
            }
            self.stopped.store(!matches!(answer, Ok(true)), Relaxed);
            let outcome = worker.join().unwrap_or_else(|panic| resume_unwind(panic));
            answer.and(outcome)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_the_order_of_their_jobs_and_the_first_error_wins() {
        let effort = Effort { threads: 4, ..Effort::new(1) };
        assert!(effort.share(0..100, |job| Ok(2 * job)).unwrap().into_iter().eq((0..200).step_by(2)));
        let failed = effort.share(0..100, |job| if job < 40 { Ok(()) } else { Err(Error::Value(job.to_string())) });
        assert_eq!(failed.unwrap_err().to_string(), "40");
    }

    #[test]
    fn endless_work_ends_when_its_watcher_has_seen_enough() {
        let endless = || -> Result<()> {
            loop {
                Effort::current().note_done(1);
                Effort::current().go_on()?;
            }
        };
        assert!(matches!(Effort::new(1).watch(endless, |done| Ok(done == 0)), Err(Error::Stopped)));
    }
}
