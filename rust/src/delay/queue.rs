//! A ring with one slot for each coming step.

use std::collections::VecDeque;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard};

use super::Routing;
use crate::limits::{MAX_DELAY_STEPS, MAX_ELEMENTS};
use crate::storage::{claim, reserve};
use crate::{Error, Result};

/// What arrives in one step: first the single synapses, which are older, and then the bundles.
#[derive(Default)]
pub struct Due {
    /// Restored from a snapshot, or queued under an earlier routing.
    pub synapses: Vec<u32>,
    pub bundles: Vec<u32>,
}

#[derive(Default)]
pub struct Queue {
    /// What the bundles in `slots` refer to.
    routing: Option<Arc<Routing>>,
    /// The front is the next step.
    slots: VecDeque<Due>,
    /// The slots from here on are empty.
    busy: usize,
}

/// The spikes on their way along one pathway. Clones share them.
#[derive(Clone, Default)]
pub struct SpikeQueue(Arc<(Mutex<Queue>, AtomicBool)>);

/// A queue in use by one thread.
pub struct Claimed<'a>(MutexGuard<'a, Queue>, &'a AtomicBool);

impl SpikeQueue {
    pub fn claim(&self) -> Result<Claimed<'_>> {
        Ok(Claimed(claim(&self.0.0, "a pathway's queue of spikes")?, &self.0.1))
    }

    /// Whether nothing is on its way, so that a step without spikes need not claim it.
    #[inline]
    pub fn is_idle(&self) -> bool {
        !self.0.1.load(Relaxed)
    }
}

impl Deref for Claimed<'_> {
    type Target = Queue;

    fn deref(&self) -> &Queue {
        &self.0
    }
}

impl DerefMut for Claimed<'_> {
    fn deref_mut(&mut self) -> &mut Queue {
        &mut self.0
    }
}

impl Drop for Claimed<'_> {
    fn drop(&mut self) {
        self.1.store(self.0.busy > 0, Relaxed);
    }
}

impl Queue {
    pub fn routing(&self) -> Option<&Arc<Routing>> {
        self.routing.as_ref()
    }

    pub fn has_single_events(&self) -> bool {
        self.slots.iter().take(self.busy).any(|due| !due.synapses.is_empty())
    }

    /// Changes the routing. What is on its way still arrives at the same synapses at the same time.
    #[inline]
    pub fn route_by(&mut self, routing: &Arc<Routing>) -> Result<()> {
        if let Some(old) = &self.routing {
            if Arc::ptr_eq(old, routing) {
                return Ok(());
            }
            for Due { synapses, bundles } in &mut self.slots {
                reserve(synapses, bundles.iter().map(|&bundle| old.positions(bundle).len()).sum())?;
                bundles.drain(..).try_for_each(|bundle| old.list_by_index(bundle, synapses))?;
            }
        }
        self.routing = Some(Arc::clone(routing));
        Ok(())
    }

    fn slot(slots: &mut VecDeque<Due>, wait: usize) -> Result<&mut Due> {
        if wait >= slots.len() {
            let bytes = (wait * size_of::<Due>()) as u128;
            slots.try_reserve(wait + 1 - slots.len()).map_err(|_| Error::Memory { bytes })?;
            slots.resize_with(wait + 1, Due::default);
        }
        Ok(&mut slots[wait])
    }

    /// The bundles that arrive in the next steps.
    pub fn bundles_within(&self, steps: usize) -> usize {
        self.slots.iter().take(steps).map(|due| due.bundles.len()).sum()
    }

    /// Queues spikes that left `late` steps before the next one. No delay may be shorter.
    #[inline(always)]
    pub fn add(&mut self, spikes: &[u32], late: usize) -> Result<()> {
        if let Some(routing) = &self.routing {
            spikes.iter().for_each(|&source| routing.prefetch_bundles_of(source));
            for &source in spikes {
                routing.bundles_of(
                    source,
                    #[inline(always)]
                    |delay, bundle| {
                        let wait = delay - late;
                        let bundles = match self.slots.get_mut(wait) {
                            Some(due) => &mut due.bundles,
                            None => &mut Self::slot(&mut self.slots, wait)?.bundles,
                        };
                        self.busy = self.busy.max(wait + 1);
                        reserve(bundles, 1).map(|()| bundles.push(bundle))
                    },
                )?;
            }
        }
        Ok(())
    }

    /// Queues the spikes of this step, and moves on: `due` becomes what arrives in it.
    #[inline]
    pub fn advance(&mut self, spikes: &[u32], due: &mut Due) -> Result<()> {
        self.add(spikes, 0)?;
        self.busy = self.busy.saturating_sub(1);
        due.synapses.clear();
        due.bundles.clear();
        if let Some(next) = self.slots.pop_front() {
            self.slots.push_back(std::mem::replace(due, next));
        }
        Ok(())
    }

    /// For each event in the order of delivery, the steps left and the synapse.
    pub fn pending(&self) -> Result<(Vec<i64>, Vec<u32>)> {
        let (mut waits, mut synapses) = (Vec::new(), Vec::new());
        for (wait, due) in self.slots.iter().enumerate() {
            reserve(&mut synapses, due.synapses.len())?;
            synapses.extend(&due.synapses);
            if let Some(routing) = &self.routing {
                due.bundles.iter().try_for_each(|&bundle| routing.list_by_index(bundle, &mut synapses))?;
            }
            let added = synapses.len() - waits.len();
            reserve(&mut waits, added)?;
            waits.resize(synapses.len(), wait as i64);
        }
        Ok((waits, synapses))
    }

    pub fn set_pending(&mut self, waits: &[usize], synapses: &[usize]) -> Result<()> {
        if waits.len() != synapses.len() {
            return Err(Error::Value(format!("{} waits do not fit {} synapses", waits.len(), synapses.len())));
        }
        let mut slots = VecDeque::new();
        for (&wait, &synapse) in waits.iter().zip(synapses) {
            if wait > MAX_DELAY_STEPS {
                return Err(Error::Value(format!("a spike can wait {MAX_DELAY_STEPS} steps at most, not {wait}")));
            }
            if synapse >= MAX_ELEMENTS {
                return Err(Error::out_of_range(synapse, MAX_ELEMENTS));
            }
            let list = &mut Self::slot(&mut slots, wait)?.synapses;
            reserve(list, 1)?;
            list.push(synapse as u32);
        }
        (self.busy, self.slots) = (slots.len(), slots);
        Ok(())
    }
}
