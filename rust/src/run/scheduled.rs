//! What a schedule is made of.

use std::sync::Arc;
use std::sync::atomic::{
    AtomicBool, AtomicU64,
    Ordering::{Acquire, Relaxed, Release},
};

use crate::Result;
use crate::ops::Operation;
use crate::plan::{Description, Task};
use crate::threads::Pool;

static SWITCHES: AtomicU64 = AtomicU64::new(0);

/// A task that can be switched off. Schedules can share it, one run at a time.
#[derive(Clone)]
pub struct Scheduled {
    pub(super) task: Task,
    pub(super) active: Arc<AtomicBool>,
}

impl Scheduled {
    /// An operation that has only one way to run.
    pub fn new(operation: impl Operation + 'static) -> Self {
        Self { task: Task::fixed(operation), active: Arc::new(true.into()) }
    }

    /// Work for which the planner chooses the operations.
    pub fn described(description: Description) -> Result<Self> {
        Ok(Self { task: Task::described(description)?, active: Arc::new(true.into()) })
    }

    pub fn is_active(&self) -> bool {
        self.active.load(Relaxed)
    }

    pub fn set_active(&self, active: bool) {
        if self.active.swap(active, Relaxed) != active {
            SWITCHES.fetch_add(1, Release);
        }
    }

    /// How often any task was switched on or off, which spares a step the look at each.
    #[inline]
    pub(super) fn switches() -> u64 {
        SWITCHES.load(Acquire)
    }

    pub fn run_once(&self) -> Result<()> {
        let mut operation = self.task.lease()?;
        self.task.begin_run()?;
        operation.prepare()?;
        operation.run(&Pool::single()).map(|_| ())
    }
}
