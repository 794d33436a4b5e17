//! Chooses between epochs and single steps by their times, since both give the same bits.

use std::time::Duration;

use super::governor::Governor;
use super::step::{Planned, Step};
use crate::ops::Note;
use crate::plan::{Epochs, Hindrance};

/// A governor chooses between these as between two numbers of threads.
const SINGLE_STEPS: usize = 1;
pub(super) const EPOCHS: usize = 2;

/// The first epoch shows whether most neurons are at rest.
#[inline]
pub(super) fn is_chosen(epochs: &Epochs, race: &Governor) -> bool {
    race.width() == EPOCHS || epochs.is_forced || !epochs.pace.has_begun()
}

impl Step<'_> {
    /// What keeps the plan's epochs from being taken at present.
    pub(super) fn explain_epochs(&self) -> Vec<(usize, Note)> {
        let Some(epochs) = self.planned.plan.as_ref().and_then(|plan| plan.epochs.as_ref()) else { return Vec::new() };
        let inactive = (!self.has_all_members(epochs)).then_some(Hindrance::Inactive);
        let slower = (!epochs.is_forced && epochs.pace.has_begun() && self.planned.race.best() != EPOCHS)
            .then_some(Hindrance::Slower);
        epochs.explain(inactive.or(epochs.pace.hindrance()).or(slower))
    }

    /// Whether epochs and single steps are being timed in turns.
    pub fn is_racing(&self) -> bool {
        self.planned.race.is_trying()
    }

    /// Takes the time of some steps. Whether tiles gain by themselves depends on the caches and on the threads.
    pub fn race(&mut self, steps: u64, time: Duration, may_try: bool) {
        let Planned { plan, race, .. } = &mut *self.planned;
        match plan.as_ref().and_then(|plan| plan.epochs.as_ref()).filter(|epochs| !epochs.is_forced) {
            Some(epochs) if epochs.is_mostly_at_rest() => race.settle_on(EPOCHS),
            Some(epochs) if may_try || race.is_trying() => race.observe(steps, time, || epochs.pace.has_begun()),
            Some(_) => {}
            None => race.settle_on(SINGLE_STEPS),
        }
    }
}
