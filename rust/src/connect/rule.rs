//! What a rule consists of, and what can be wrong with it.

use super::{Formula, Names};
use crate::Error;
use crate::limits::MAX_ELEMENTS;
use crate::options::Options;

/// `partner for value in range(low, high, step) if condition`, for each row.
pub struct Rule {
    pub names: Names,
    /// The size of the other group.
    pub partners: usize,
    pub row_condition: Formula,
    /// `low`, `high` and `step`, each of the row alone.
    pub bounds: [Formula; 3],
    pub amount: Amount,
    /// `None` if the value is the partner.
    pub partner: Option<Formula>,
    pub condition: Option<Formula>,
    /// Whether the condition needs a partner that exists. One on indices alone may be there to rule out the others.
    pub condition_reads_partner: bool,
    /// The probability of a pair that meets the condition.
    pub chance: Option<Formula>,
    /// The synapses for each pair.
    pub copies: Formula,
    /// Whether to leave out partners that do not exist, and to cut samples that are too large.
    pub skips_invalid: bool,
    pub key: u64,
    pub options: Options,
}

/// How much of its range a row picks.
pub enum Amount {
    Probability(Formula),
    Size(Formula),
}

/// The job of a formula in a rule.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    RowCondition,
    Low,
    High,
    Step,
    Amount,
    Partner,
    Condition,
    Chance,
    Copies,
}

/// What a rule draws random numbers for.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    Picks,
    ChanceInList,
    ChanceInScan,
    CallsInScan,
    Calls(Role),
}

impl Rule {
    /// Each purpose has a key of its own, and so numbers that owe nothing to the others'.
    pub(super) fn key_for(&self, purpose: Purpose) -> u64 {
        let number = match purpose {
            Purpose::Picks => 1,
            Purpose::ChanceInList => 2,
            Purpose::ChanceInScan => 3,
            Purpose::CallsInScan => 4,
            Purpose::Calls(role) => 5 + role as u64,
        };
        self.key ^ number.wrapping_mul(0x9e37_79b9_7f4a_7c15)
    }

    pub(super) fn tests(&self) -> impl Iterator<Item = &Formula> {
        self.condition.iter().chain(&self.chance)
    }

    /// The synapses for each pair, if that is one valid number for all.
    pub(super) fn fixed_copies(&self) -> Option<usize> {
        self.copies.constant().filter(|copies| (0.0..=MAX_ELEMENTS as f64).contains(copies)).map(|it| it as usize)
    }

    pub(super) fn has_tests(&self) -> bool {
        self.tests().next().is_some()
    }

    pub(super) fn pairs_call_python(&self) -> bool {
        self.tests().chain(&self.partner).chain([&self.copies]).any(Formula::calls_python)
    }
}

/// A value that a rule cannot use. The caller has the words for it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// NaN, infinity, or too large to count with.
    NotWhole(Role),
    ZeroStep,
    LongRange {
        count: i64,
    },
    ImpossibleSize {
        row: u32,
        size: i64,
        count: i64,
    },
    NoSuchPartner {
        row: u32,
        partner: i64,
    },
    NegativeCopies {
        copies: i64,
    },
}

/// Why work on a rule ends early.
pub(super) enum Stop {
    Fault(Fault),
    Error(Error),
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}
