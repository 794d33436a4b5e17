//! Epochs: finds the populations that nothing reaches or looks at sooner than their shortest delay.
//!
//! An epoch has three phases. First all operations that the populations cannot reach within it take their steps, and
//! what they send is noted down. Then the populations take theirs, tile by tile. Last come their monitors, and their
//! spikes enter the queues.

mod members;
mod pace;
mod recipe;
mod roles;

use std::ops::Range;

use members::Candidate;
pub(super) use members::Member;
pub use pace::Hindrance;
use pace::Pace;
use roles::{Role, Territory};

use super::{Description, Entry, Plan, Task, Terms};
use crate::Result;
use crate::ops::epoch::{Input, MOST_STEPS, Population};
use crate::ops::synapse::Projection;
use crate::ops::{Note, Over, Trigger};
use crate::schedule::Ticker;

/// Fewer neurons are in the cache anyway.
const LEAST_NEURONS: usize = 1000;
/// Fewer steps do not pay for the copying.
const LEAST_STEPS: usize = 4;
/// The same two where passes are forced.
const FORCED: (usize, usize) = (100, 2);

/// What an entry does before the populations take their steps. Numbers are those of populations.
#[derive(Clone, Copy)]
pub enum Ahead {
    Nothing,
    Run,
    Note(usize, Input),
}

/// What it does after them.
pub enum Behind {
    Run,
    /// Runs on the values that an observer of the population logged.
    Observe(usize, usize),
    /// Gives out one kind of the population's events.
    Publish(usize, usize),
    /// Queues the spikes of a pathway.
    Queue(Projection),
}

pub struct Epochs {
    pub populations: Vec<Population>,
    /// For each entry.
    pub ahead: Vec<Ahead>,
    /// With the positions of their entries, in order.
    pub behind: Vec<(usize, Behind)>,
    /// The origins from the first entry that has to do with a population to the last.
    pub span: Range<usize>,
    /// The positions of the entries that an epoch cannot take.
    pub barriers: Vec<usize>,
    pub pace: Pace,
    /// Within an epoch: each step with the number of something `behind` that it does, and each step's tickers.
    pub agenda: Vec<(usize, usize)>,
    pub ticks: Vec<i64>,
    /// The tickers that are due in every step of an epoch.
    pub tickers: Vec<usize>,
    /// The most steps of one, and the fewest that are worth it.
    pub longest: usize,
    pub shortest: usize,
    /// Whether they are taken even where single steps are quicker.
    pub is_forced: bool,
    /// The origins that `explain` tells of them.
    origins: Vec<usize>,
}

impl Epochs {
    const PATH: &str = "epochs";

    pub fn neurons(&self) -> usize {
        self.populations.iter().map(Population::size).sum()
    }

    /// Whether so many neurons are at rest that single steps need not be tried.
    pub fn is_mostly_at_rest(&self) -> bool {
        let restless = self.neurons() - self.populations.iter().map(Population::resting).sum::<usize>();
        restless * MOST_STEPS <= self.neurons() * self.longest.min(MOST_STEPS / 4)
    }

    pub fn explain(&self, hindrance: Option<Hindrance>) -> Vec<(usize, Note)> {
        let note = |population: &Population| match hindrance {
            Some(hindrance) => Note::declined(Self::PATH, hindrance.reason()),
            None => {
                let mut how = format!("tiles of neurons take up to {} steps at once", self.longest);
                if self.pace.steps > 0 {
                    let (steps, resting) = (self.pace.steps, population.resting());
                    how +=
                        &format!(", as they did for {steps} steps so far; {resting} neurons are at rest and left out");
                }
                Note::applies(Self::PATH, how)
            }
        };
        self.origins.iter().copied().zip(self.populations.iter().map(note)).collect()
    }
}

/// The step of the busiest population, and how the other clocks relate to it.
struct Beat<'a> {
    terms: &'a Terms,
    ticker: usize,
    dt: f64,
}

impl Beat<'_> {
    /// The steps between two ticks of a clock. One that ticks at given times counts as slow.
    fn period(&self, ticker: usize) -> f64 {
        self.terms.tickers[ticker].dt().map_or(f64::INFINITY, |dt| dt / self.dt)
    }

    fn ticks_along(&self, ticker: usize) -> bool {
        let period = self.period(ticker);
        ticker == self.ticker || !self.terms.in_turns && period >= 1.0 && (period - period.round()).abs() < 1e-9
    }

    fn is_kept_by(&self, ticker: usize) -> bool {
        self.ticks_along(ticker) && self.period(ticker) == 1.0
    }
}

fn projection_of(entry: &Entry) -> Option<&Projection> {
    if let Description::Pathway { projection, .. } = entry.task.description()? { Some(projection) } else { None }
}

/// The most steps in which no spike crosses a pathway.
fn reach(projection: &Projection) -> Result<usize> {
    let routing = projection.routing()?;
    Ok(if routing.synapses() == 0 { MOST_STEPS } else { routing.shortest_delay().min(MOST_STEPS) })
}

/// Why a population, or with `None` each, takes single steps, and the position of the entry that is the cause.
type Obstacle = (Option<usize>, &'static str, usize);

fn obstacle(
    entries: &[Entry],
    roles: &[Role],
    all: &[Territory],
    beat: &Beat,
    least: usize,
) -> Result<Option<Obstacle>> {
    for (position, member) in all.iter().flat_map(|territory| &territory.candidate.members) {
        let reads = member.other_reads();
        if let Some(number) = all.iter().position(|territory| reads.iter().any(|array| territory.writes(array))) {
            return Ok(Some((Some(number), "{other} needs its state in every step", *position)));
        }
    }
    for (position, (entry, role)) in entries.iter().zip(roles).enumerate() {
        let is_frequent = beat.period(entry.ticker) < 2.0 * least as f64;
        let is_rare = matches!(entry.task.effects().trigger(), Some(Trigger::Full(..)));
        let source = all.iter().position(|territory| territory.is_heard_by(entry));
        let (number, why) = match (role, projection_of(entry)) {
            _ if is_frequent && !beat.ticks_along(entry.ticker) => (None, "{other} has steps between its own"),
            (Role::Barrier(_), _) if is_rare || !is_frequent => continue,
            (Role::Barrier(None), _) => (None, "{other} calls Python too often"),
            (Role::Barrier(number), _) => {
                (*number, "{other} reads or changes it too often, in a way that needs whole steps")
            }
            (_, Some(_)) if source.is_some() && !beat.is_kept_by(entry.ticker) => (source, "{other} has another clock"),
            (_, Some(projection)) if source.is_some() && reach(projection)? < least => {
                (source, "the shortest delay of {other} is below four steps")
            }
            _ => continue,
        };
        return Ok(Some((number, why, position)));
    }
    Ok(None)
}

/// `scheduled` has the tasks that the plan began with.
pub fn apply(plan: &mut Plan, scheduled: &[Task], terms: &Terms) -> Result<()> {
    let is_forced = terms.options.force_sharing;
    let (least_neurons, least_steps) = if is_forced { FORCED } else { (LEAST_NEURONS, LEAST_STEPS) };
    let entries = &plan.entries;
    let is_plain = |entry: &Entry| {
        entry.task.is(&scheduled[entry.origin])
            && plan.deferrals.iter().all(|deferral| entry.task.effects().commute_with(&deferral.effects))
    };
    let is_plain: Vec<_> = entries.iter().map(is_plain).collect();
    let member = |position: usize| Member::of(&entries[position].task).filter(|_| is_plain[position]);
    let updates = (0..entries.len()).filter_map(|position| match entries[position].task.description()? {
        Description::Compute { over: Over::Range(len), .. } if *len >= least_neurons => {
            let ticker = entries[position].ticker;
            Some((member(position)?.updated(), Beat { terms, ticker, dt: terms.tickers[ticker].dt()? }))
        }
        _ => None,
    });
    let work = |(size, beat): &(usize, Beat)| *size as f64 / beat.dt;
    let busiest = updates.filter(|&(size, _)| size > 0).max_by(|one, other| work(one).total_cmp(&work(other)));
    let Some((_, beat)) = busiest else { return Ok(()) };
    let on_the_beat = (0..entries.len()).filter(|&position| beat.is_kept_by(entries[position].ticker));
    let mut candidates = Candidate::all(on_the_beat.filter_map(|position| Some((position, member(position)?))));
    candidates.retain(|candidate| candidate.update().1 >= least_neurons);

    let origin = |candidate: &Candidate| entries[candidate.update().0].origin;
    let mut decline = |candidate: &Candidate, why: &str, cause: usize| {
        plan.notes.push((origin(candidate), Note::declined(Epochs::PATH, why).with_other(entries[cause].origin)));
    };
    let mut territories = Vec::new();
    for candidate in candidates {
        match candidate.misfit() {
            Some(cause) => decline(&candidate, "{other} does not fit the other work on its neurons", cause),
            None => territories.push(Territory::new(candidate, entries)),
        }
    }
    for entry in entries.iter().filter(|entry| territories.iter().any(|territory| territory.is_heard_by(entry))) {
        if let Some(projection) = projection_of(entry).cloned() {
            let planned = reach(&projection)?;
            plan.reviews.push(Box::new(move || Ok(reach(&projection)? == planned)));
        }
    }
    // A population that drops out takes its steps ahead of the others, if they do not reach it too soon.
    while !territories.is_empty() {
        let roles = roles::all(entries, &is_plain, &territories);
        let Some((number, why, cause)) = obstacle(entries, &roles, &territories, &beat, least_steps)? else {
            plan.epochs = Some(Box::new(assemble(entries, roles, &territories, &beat, least_steps)?));
            break;
        };
        let dropped = number.map_or(0..territories.len(), |number| number..number + 1);
        territories.drain(dropped).for_each(|territory| decline(&territory.candidate, why, cause));
    }
    Ok(())
}

fn assemble(entries: &[Entry], roles: Vec<Role>, all: &[Territory], beat: &Beat, shortest: usize) -> Result<Epochs> {
    let (mut ahead, mut behind, mut barriers, mut longest) = (Vec::new(), Vec::new(), Vec::new(), MOST_STEPS);
    let mut observers: Vec<_> = all.iter().map(|_| Vec::new()).collect();
    for (position, (entry, role)) in entries.iter().zip(roles).enumerate() {
        if let (Role::Member | Role::Ahead, Some(projection)) = (&role, projection_of(entry))
            && all.iter().any(|territory| territory.is_heard_by(entry))
        {
            longest = longest.min(reach(projection)?);
            behind.push((position, Behind::Queue(projection.clone())));
        }
        ahead.push(match role {
            Role::Ahead => Ahead::Run,
            Role::Member | Role::Behind(..) | Role::Barrier(_) => Ahead::Nothing,
        });
        match role {
            Role::Barrier(_) => barriers.push(position),
            Role::Behind(_, None) => behind.push((position, Behind::Run)),
            Role::Behind(number, Some(observer)) => {
                behind.push((position, Behind::Observe(number, observers[number].len())));
                observers[number].push((position, observer));
            }
            _ => {}
        }
    }
    let (ticker, options): (&Ticker, _) = (&beat.terms.tickers[beat.ticker], beat.terms.options);
    let mut populations = Vec::new();
    for (number, (territory, observers)) in all.iter().zip(observers).enumerate() {
        let candidate = &territory.candidate;
        let (recipe, inputs) = recipe::build(candidate, observers, |array| territory.writes(array), ticker, options)?;
        inputs.into_iter().for_each(|(position, input)| ahead[position] = Ahead::Note(number, input));
        let emitters =
            candidate.events.iter().enumerate().filter_map(|(event, events)| Some((candidate.emitter(events)?, event)));
        behind.extend(emitters.map(|(position, event)| (position, Behind::Publish(number, event))));
        populations.push(Population::new(recipe)?);
    }
    behind.sort_by_key(|&(position, _)| position);
    let noted = (0..ahead.len()).filter(|&position| matches!(ahead[position], Ahead::Note(..)));
    let spanned = noted.chain(behind.iter().map(|&(position, _)| position)).map(|position| entries[position].origin);
    Ok(Epochs {
        span: spanned.clone().min().unwrap_or(0)..spanned.max().map_or(0, |last| last + 1),
        populations,
        ahead,
        behind,
        barriers,
        pace: Pace::default(),
        agenda: Vec::new(),
        ticks: Vec::new(),
        tickers: (0..beat.terms.tickers.len()).filter(|&ticker| beat.is_kept_by(ticker)).collect(),
        longest,
        shortest,
        is_forced: options.force_sharing,
        origins: all.iter().map(|territory| entries[territory.candidate.update().0].origin).collect(),
    })
}
