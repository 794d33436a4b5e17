//! Rounds of work: each thread takes some pieces, and then all append what they found, in order.

use std::ops::Range;
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

use super::list::{List, Pairs};
use super::picks::Picker;
use super::rows::{Piece, Rows};
use super::rule::{Fault, Purpose, Rule, Stop};
use super::scan::{self, Scanner, Tests};
use crate::limits::{MAX_THREADS, check_elements};
use crate::storage::{Array, Dtype, Shared, lock};
use crate::threads::Pool;
use crate::{Error, Result};

/// Ranges are worked out for this many rows at a time.
const ROWS_AT_A_TIME: usize = 1 << 16;
/// The work of one thread in one round, in scanned pairs: about a millisecond.
const SHARE: f64 = (1 << 20) as f64;
const FORCED_SHARE: f64 = 4096.0;
/// What a pick and a piece cost, in scanned pairs.
const COST_OF_A_PICK: f64 = 8.0;
const COST_OF_A_PIECE: f64 = 32.0;
/// A list of this many candidates stays in the cache.
const LIST_LENGTH: usize = 1024;
const REPORT_EVERY: Duration = Duration::from_millis(50);

/// Whoever wants the synapses. Only the calling thread turns to it, and an error of it ends the work.
pub trait Observer {
    /// About this many more synapses will come.
    fn expect(&self, more: f64) -> Result<()>;
    /// The arrays are about to get this length, with a share of the work done. Returns the length up to which they
    /// may then grow unasked. The next call comes within 50 ms all the same, and the last has the share 1.
    fn make_room(&self, length: f64, done: f64) -> Result<f64>;
    /// A probability was NaN, and counts as 0. It is told once.
    fn note_nan(&self) -> Result<()>;
    fn refuse(&self, fault: Fault) -> Error;
}

/// Appends the row and the partner of each synapse of these rows to `ends`. After an error, some may be there.
pub fn connect(
    rule: &Rule,
    rows: Range<usize>,
    ends: [&Array; 2],
    threads: usize,
    observer: &dyn Observer,
) -> Result<()> {
    ends.iter().try_for_each(|end| end.expect(Dtype::I32, "an end of synapses"))?;
    if ends[0].is(ends[1]) || ends[0].len() != ends[1].len() {
        return Err(Error::Value("the ends of synapses must be two arrays of one length".into()));
    }
    check_elements(rows.end.max(rule.partners))?;
    let threads = if rule.pairs_call_python() { 1 } else { threads.clamp(1, MAX_THREADS) };
    let mut rounds = Rounds {
        rule,
        ends,
        observer,
        pool: Pool::new(threads, true),
        makers: (0..threads).map(|_| Mutex::default()).collect(),
        tests: OnceLock::new(),
        room: 0.0,
        reported: Instant::now(),
        saw_nan: false,
    };
    rounds.run(rows).map_err(|stop| match stop {
        Stop::Fault(fault) => observer.refuse(fault),
        Stop::Error(error) => error,
    })
}

struct Rounds<'a> {
    rule: &'a Rule,
    ends: [&'a Array; 2],
    observer: &'a dyn Observer,
    pool: Pool,
    makers: Vec<Mutex<Maker<'a>>>,
    /// Made when the first piece suits a scan.
    tests: OnceLock<Option<Tests>>,
    room: f64,
    reported: Instant,
    saw_nan: bool,
}

impl Rounds<'_> {
    fn run(&mut self, all: Range<usize>) -> Result<(), Stop> {
        let (rule, mut rows) = (self.rule, Rows::new(self.rule, all.len())?);
        for start in all.clone().step_by(ROWS_AT_A_TIME) {
            let block = start..all.end.min(start + ROWS_AT_A_TIME);
            let ranges = rows.ranges(block.clone())?;
            self.note(rows.saw_nan)?;
            let picks: f64 = ranges.iter().map(Piece::expected).sum();
            let exist = || rule.partner.is_none() && ranges.iter().all(|range| range.lies_within(rule.partners));
            if let Some(copies) = rule.fixed_copies().filter(|_| !rule.has_tests() && (!rule.skips_invalid || exist()))
            {
                let blocks = if rows.are_alike() { (all.end - start) as f64 / block.len() as f64 } else { 1.0 };
                self.observer.expect(picks * copies as f64 * blocks)?;
            }
            let done = |share: f64| ((start - all.start) as f64 + share * block.len() as f64) / all.len() as f64;
            let (mut pieces, mut seen) = (ranges.into_iter().flat_map(Piece::cut).peekable(), 0.0);
            let mut shares = vec![Vec::new(); self.makers.len()];
            while pieces.peek().is_some() {
                for share in &mut shares {
                    seen += self.take_share(&mut pieces, share)?;
                }
                let elements = picks / block.len() as f64 * all.len() as f64;
                self.round(&shares, elements as usize, done((seen / picks).min(1.0)))?;
            }
            self.make_room(self.ends[0].len() as f64, done(1.0), block.end == all.end)?;
        }
        Ok(())
    }

    /// Returns the mean number of its picks. Shares do not depend on the threads, so neither does the first fault.
    fn take_share(&self, pieces: &mut impl Iterator<Item = Piece>, share: &mut Vec<Piece>) -> Result<f64> {
        let (mut left, mut picks) = (if self.rule.options.force_sharing { FORCED_SHARE } else { SHARE }, 0.0);
        share.clear();
        while left > 0.0
            && let Some(piece) = pieces.next()
        {
            let suits_a_scan = scan::suits(self.rule, &piece).is_some();
            if suits_a_scan && self.tests.get().is_none() {
                let tests = Tests::new(self.rule)?;
                self.tests.get_or_init(|| tests);
            }
            let is_scanned = suits_a_scan && self.tests.get().is_some_and(Option::is_some);
            left -= COST_OF_A_PIECE + if is_scanned { piece.count.into() } else { COST_OF_A_PICK * piece.expected() };
            picks += piece.expected();
            share.push(piece);
        }
        Ok(picks)
    }

    fn round(&mut self, shares: &[Vec<Piece>], elements: usize, done: f64) -> Result<(), Stop> {
        let (rule, tests) = (self.rule, self.tests.get().and_then(Option::as_ref));
        let parts = shares.iter().take_while(|share| !share.is_empty()).count();
        let (makers, outcomes) = (&self.makers, Vec::from_iter((0..parts).map(|_| Mutex::new(Ok(())))));
        self.pool.run(parts, |part| {
            *lock(&outcomes[part.index]) = lock(&makers[part.index]).make(rule, tests, &shares[part.index], elements);
            Ok(())
        })?;
        let mut starts = vec![self.ends[0].len() as f64];
        for (part, outcome) in outcomes.iter().enumerate() {
            std::mem::replace(&mut *lock(outcome), Ok(()))?;
            let maker = lock(&self.makers[part]);
            let (pairs, saw_nan) = (&maker.pairs, maker.pairs.saw_nan);
            let count = match rule.fixed_copies() {
                Some(copies) => pairs.rows.len() as f64 * copies as f64,
                None => pairs.copies.iter().map(|&copies| copies as f64).sum(),
            };
            starts.push(starts[part] + count);
            drop(maker);
            self.note(saw_nan)?;
        }
        self.make_room(starts[parts], done, false)?;
        let length = check_elements(starts[parts] as usize)?;
        self.ends.iter().try_for_each(|end| end.resize(length))?;
        let (makers, ends) = (&self.makers, self.ends.map(Array::slice));
        self.pool.run(parts, |part| {
            let (pairs, places) =
                (&lock(&makers[part.index]).pairs, starts[part.index] as usize..starts[part.index + 1] as usize);
            for (end, indices) in ends.iter().zip([&pairs.rows, &pairs.partners]) {
                write(&end.cells()[places.clone()], indices, rule.fixed_copies(), &pairs.copies);
            }
            Ok(())
        })?;
        self.ends.iter().for_each(|end| end.touch());
        Ok(())
    }

    fn note(&mut self, saw_nan: bool) -> Result<()> {
        if saw_nan && !std::mem::replace(&mut self.saw_nan, true) { self.observer.note_nan() } else { Ok(()) }
    }

    fn make_room(&mut self, length: f64, done: f64, is_last: bool) -> Result<()> {
        if is_last || length > self.room || self.reported.elapsed() >= REPORT_EVERY {
            self.room = self.observer.make_room(length, done)?;
            self.reported = Instant::now();
        }
        Ok(())
    }
}

/// Writes each index once for each of its synapses.
fn write(cells: &[Shared<i32>], indices: &[u32], for_all: Option<usize>, for_each: &[i64]) {
    if for_all == Some(1) {
        return cells.iter().zip(indices).for_each(|(cell, &index)| cell.set(index as i32));
    }
    let mut cells = cells.iter();
    for (pair, &index) in indices.iter().enumerate() {
        let copies = for_all.unwrap_or_else(|| for_each[pair] as usize);
        cells.by_ref().take(copies).for_each(|cell| cell.set(index as i32));
    }
}

/// What one thread keeps from round to round. Each tool is made when it is first needed.
#[derive(Default)]
#[repr(align(128))]
struct Maker<'a> {
    list: Option<List<'a>>,
    /// Without and with thinning.
    scanners: [Option<Scanner>; 2],
    picks: Vec<u32>,
    pairs: Pairs,
}

impl<'a> Maker<'a> {
    fn make(&mut self, rule: &'a Rule, tests: Option<&Tests>, pieces: &[Piece], elements: usize) -> Result<(), Stop> {
        let Self { list, scanners, picks, pairs } = self;
        pairs.clear();
        let mut picker = Picker::new(rule.options.isa, rule.key_for(Purpose::Picks));
        // A Python function is best called seldom.
        let longest = if rule.pairs_call_python() { usize::MAX } else { LIST_LENGTH };
        let has_fixed_copies = rule.fixed_copies().is_some();
        let has_no_formulas = has_fixed_copies && rule.partner.is_none() && !rule.has_tests();
        for piece in pieces {
            picks.clear();
            let mut scanned = None;
            if let (Some(tests), Some(probability)) = (tests, scan::suits(rule, piece)) {
                let thins = probability < 1.0;
                let scanner = made(&mut scanners[usize::from(thins)], || Scanner::new(rule, tests, thins, elements))?;
                scanned = scanner.scan(piece, probability)?;
            }
            let needs_no_test = scanned.is_some() || has_no_formulas && piece.lies_within(rule.partners);
            if let Some(list) = list.as_mut().filter(|list| needs_no_test || list.len() >= longest) {
                list.finish(false, pairs)?;
            }
            if let Some((partners, saw_nan)) = scanned {
                pairs.saw_nan |= saw_nan;
                if has_fixed_copies {
                    pairs.extend(piece.row, partners.iter().copied())?;
                } else {
                    picks.extend(partners.iter().map(|&partner| (i64::from(partner) - piece.low) as u32));
                    let list = made(list, || List::new(rule, elements))?;
                    list.add(piece, picks)?;
                    list.finish(true, pairs)?;
                }
                continue;
            }
            picker.pick(piece, picks)?;
            if needs_no_test {
                pairs.extend(piece.row, picks.iter().map(|&position| piece.value(position) as u32))?;
            } else {
                made(list, || List::new(rule, elements))?.add(piece, picks)?;
            }
        }
        list.as_mut().map_or(Ok(()), |list| list.finish(false, pairs))
    }
}

fn made<T>(place: &mut Option<T>, make: impl FnOnce() -> Result<T>) -> Result<&mut T> {
    Ok(match place {
        Some(tool) => tool,
        None => place.insert(make()?),
    })
}
