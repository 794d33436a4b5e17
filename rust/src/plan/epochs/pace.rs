//! What a run remembers of its epochs: where the last one ended, and what kept the next from starting.

/// While a hindrance lasts, it is looked at ever more seldom, but after so many steps at the latest.
const LONGEST_PAUSE: usize = 512;

#[derive(Clone, Copy, PartialEq)]
pub enum Hindrance {
    Inactive,
    Weights,
    Restored,
    Busy,
    Slower,
}

impl Hindrance {
    pub fn reason(self) -> &'static str {
        match self {
            Self::Inactive => "a part of the group is not active",
            Self::Weights => "weights that reach it have just changed, or a writable view of them is alive",
            Self::Restored => "spikes from before a restore or a change of the synapses are still on their way",
            Self::Busy => "so many spikes arrive that delivering them step by step is quicker",
            Self::Slower => "few neurons are at rest, and tiles have not proved quicker than single steps",
        }
    }
}

#[derive(Default)]
pub struct Pace {
    /// The step after the last epoch.
    next: Option<i64>,
    hindrance: Option<Hindrance>,
    /// The single steps of the last pause, and those that are left of it.
    pause: usize,
    left: usize,
    /// The steps of all epochs.
    pub(super) steps: u64,
}

impl Pace {
    /// Whether this step belongs to a pause.
    #[inline]
    pub fn waits(&mut self) -> bool {
        self.left.checked_sub(1).inspect(|&left| self.left = left).is_some()
    }

    pub fn follows(&self, step: i64) -> bool {
        self.next == Some(step)
    }

    /// Whether there was no epoch within so many steps before this one.
    pub fn resumes(&self, step: i64, steps: usize) -> bool {
        self.next.is_none_or(|next| next.abs_diff(step) >= steps as u64)
    }

    pub fn has_begun(&self) -> bool {
        self.next.is_some()
    }

    pub fn hindrance(&self) -> Option<Hindrance> {
        self.hindrance
    }

    pub fn pause(&mut self, hindrance: Hindrance, steps: usize) {
        let lasts = self.hindrance.replace(hindrance) == Some(Hindrance::Busy) && hindrance == Hindrance::Busy;
        self.pause = if lasts { (self.pause + self.pause / 2).clamp(steps, LONGEST_PAUSE) } else { steps };
        self.left = self.pause;
    }

    /// After an epoch. One that was cut short because it was busy comes with its planned length.
    pub fn went_on(&mut self, first: i64, steps: usize, busy: Option<usize>) {
        (self.next, self.steps) = (Some(first + steps as i64), self.steps + steps as u64);
        match busy {
            Some(planned) => self.pause(Hindrance::Busy, planned),
            None => self.hindrance = None,
        }
    }
}
