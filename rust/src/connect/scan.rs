//! The tests of a rule on partners that lie side by side.
//!
//! With the partners as the elements, their variables are read in order and the row's are read once. That is many
//! times cheaper for each pair than a list, but visits also the pairs that the row's probability would not pick.

use std::ops::Range;

use super::formula::Formula;
use super::rows::{Piece, Quota};
use super::rule::{Purpose, Rule};
use crate::events::Events;
use crate::expr::{Elements, Function, Id, Interpreter, Kernel, Node, Program, Use};
use crate::random::{Draw, Stream};
use crate::simd::{Isa, Kind, may_be_below, positions};
use crate::storage::{Array, Dtype, Slice, reserve};
use crate::threads::Pool;
use crate::{Error, Result};

/// A row has a cost of its own, which takes about so many picks to pay for.
const FEWEST_PICKS: f64 = 32.0;
/// Below this, drawing first and testing only the picks is cheaper.
const LEAST_PROBABILITY: f64 = 0.125;
/// The partners of one execution, whose chances stay in L1.
const STRETCH: usize = 2048;

/// The probability with which a scan would pick, if the piece is one to scan.
pub(super) fn suits(rule: &Rule, piece: &Piece) -> Option<f64> {
    let Quota::Probability(probability) = piece.quota else { return None };
    let is_worth_it = probability >= LEAST_PROBABILITY && piece.expected() >= FEWEST_PICKS;
    let is_in_order = rule.partner.is_none() && piece.step == 1 && piece.lies_within(rule.partners);
    (is_worth_it && is_in_order && rule.has_tests()).then_some(probability)
}

/// A rule's condition and chance with the partner as the element. What depends on the partner alone, as `j % side` or
/// `cos(angle_post)`, is computed once for all rows.
pub(super) struct Tests {
    condition: Option<Formula>,
    chance: Option<Formula>,
}

impl Tests {
    /// `None` if they call Python, which must not see pairs that are ruled out, or if they fail for some partner.
    pub fn new(rule: &Rule) -> Result<Option<Self>> {
        if rule.tests().any(Formula::calls_python) {
            return Ok(None);
        }
        let by_partner = |test: &Option<Formula>| test.as_ref().map(|test| by_partner(rule, test)).transpose();
        let tests = || Ok(Self { condition: by_partner(&rule.condition)?, chance: by_partner(&rule.chance)? });
        unless_out_of_domain(tests())
    }
}

/// A scan computes all formulas for all pairs. Where that fails, a list must tell whether the pair mattered.
fn unless_out_of_domain<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(Error::Index(_) | Error::Overflow(_) | Error::Value(_)) => Ok(None),
        outcome => outcome.map(Some),
    }
}

fn by_partner(rule: &Rule, formula: &Formula) -> Result<Formula> {
    let (names, source) = (&rule.names, &formula.program);
    let mut plain = source.blank();
    let value = plain.adopt_all(source, &[formula.value], |plain, id, _| match *source.node(id) {
        Node::Load { array, .. } if source.array(array).is(&names.row) => {
            let first = plain.constant(0.0);
            Some(plain.load(&names.row, first))
        }
        Node::Load { array, .. } if [&names.value, &names.partner].iter().any(|name| source.array(array).is(name)) => {
            Some(plain.element())
        }
        _ => None,
    })[0];

    let (mut of_row, mut is_wanted) = (vec![false; value + 1], vec![false; value + 1]);
    for (id, node) in plain.needed(&[value]) {
        of_row[id] = match *node {
            Node::Load { array, .. } if plain.array(array).is(&names.row) => true,
            Node::Random { .. } => true,
            _ => node.operands().iter().any(|&operand| of_row[operand]),
        };
        node.operands().iter().for_each(|&operand| is_wanted[operand] |= of_row[id]);
    }
    is_wanted[value] = true;
    let (uniform, mut tabulate, mut tables) = (plain.uniform(), plain.clone(), vec![None; value + 1]);
    for id in (0..=value).filter(|&id| is_wanted[id] && !of_row[id] && !uniform[id]) {
        let table = Array::new(if plain.kind(id) == Kind::Flag { Dtype::Bool } else { Dtype::F64 }, rule.partners)?;
        let element = tabulate.element();
        tabulate.store(&table, element, id);
        tables[id] = Some(table);
    }
    Kernel::new(&tabulate, Use::Once { elements: rule.partners })?.run_range(rule.partners, &Pool::single())?;

    let mut program = plain.blank();
    let element = program.element();
    let look_up = |program: &mut Program, id: Id, _: &[Id]| tables[id].as_ref().map(|it| program.load(it, element));
    Ok(Formula { value: program.adopt_all(&plain, &[value], look_up)[0], program })
}

/// One thread's kernel, and what it reads and writes.
pub(super) struct Scanner {
    kernel: Kernel,
    interpreter: Interpreter,
    stream: Stream,
    /// The row and its probability.
    inputs: Slice,
    /// `None` if a condition alone decides, and the kernel emits the partners.
    trials: Option<Trials>,
}

impl Scanner {
    /// One that `thins` picks with the probability of the row. `elements` is about how many pairs it will see.
    pub fn new(rule: &Rule, tests: &Tests, thins: bool, elements: usize) -> Result<Self> {
        let (stream, inputs) = (Stream::new(rule.key_for(Purpose::CallsInScan), 0), Array::new(Dtype::F64, 2)?);
        let mut program = Program::new(Some(stream.clone()), rule.options);
        let [zero, one] = [0.0, 1.0].map(|value| program.constant(value));
        let [row, probability] = [zero, one].map(|place| program.load(&inputs, place));
        let [condition, chance] = [&tests.condition, &tests.chance].map(|test| {
            let Formula { program: source, value } = test.as_ref()?;
            let replace = |program: &mut Program, id, operands: &[Id]| match *source.node(id) {
                Node::Load { array, .. } if source.array(array).is(&rule.names.row) => Some(row),
                // Each formula has numbered its draws from the start.
                Node::Random { distribution, shared, .. } => program.random(distribution, operands, shared).ok(),
                _ => None,
            };
            Some(program.adopt_all(source, &[*value], replace)[0])
        });
        let chance = match chance {
            Some(chance) if thins => {
                let chance = program.apply(Function::Min, &[chance, one]);
                Some(program.apply(Function::Mul, &[chance, probability]))
            }
            _ => chance.or(thins.then_some(probability)),
        };
        let (condition, mut trials) = (condition.unwrap_or(one), None);
        if let Some(chance) = chance {
            let (chances, partner) = (Array::new(Dtype::F64, rule.partners)?, program.element());
            let chance = program.apply(Function::Select, &[condition, chance, zero]);
            program.store(&chances, partner, chance);
            trials = Some(Trials::new(rule, chances.slice()));
        } else {
            program.emit(&Events::new(rule.partners)?, condition)?;
        }
        let kernel = Kernel::new(&program, Use::Once { elements })?;
        Ok(Self { kernel, interpreter: Interpreter::default(), stream, inputs: inputs.slice(), trials })
    }

    /// The partners that pass, and whether a probability was NaN. `None` leaves the piece to a list.
    pub fn scan(&mut self, piece: &Piece, probability: f64) -> Result<Option<(&[u32], bool)>> {
        self.inputs.set(0, piece.row.into())?;
        self.inputs.set(1, probability)?;
        self.stream.set(self.stream.key(), piece.row.into());
        self.interpreter.emitted.clear();
        let (first, mut saw_nan) = (piece.value(piece.start) as usize, false);
        let end = first + piece.count as usize;
        let outcome = self.kernel.begin(1).and_then(|()| {
            for stretch in (first..end).step_by(STRETCH).map(|start| start..end.min(start + STRETCH)) {
                self.kernel.execute(&mut self.interpreter, Elements::range(stretch.clone()))?;
                if let Some(trials) = &mut self.trials {
                    saw_nan |= trials.run(piece.row, stretch, &mut self.interpreter.emitted)?;
                }
            }
            Ok(())
        });
        Ok(unless_out_of_domain(outcome)?.map(|()| (&self.interpreter.emitted[..], saw_nan)))
    }
}

/// Bernoulli trials, with a chance for each partner.
///
/// The first 8 bits of a uniform number tell for 255 pairs in 256 whether it is below the chance, so one Philox block
/// serves 16 pairs. The other bits are drawn only for a tie.
struct Trials {
    isa: Isa,
    key: u64,
    chances: Slice,
    bytes: Vec<u8>,
    flags: Vec<u8>,
}

impl Trials {
    fn new(rule: &Rule, chances: Slice) -> Self {
        let (isa, key) = (rule.options.isa, rule.key_for(Purpose::ChanceInScan));
        Self { isa, key, chances, bytes: vec![0; STRETCH], flags: vec![0; STRETCH] }
    }

    /// Appends the partners that win. Returns whether a chance was NaN.
    fn run(&mut self, row: u32, partners: Range<usize>, winners: &mut Vec<u32>) -> Result<bool> {
        let (first, chances) = (partners.start, &self.chances.cells::<f64>()[partners]);
        let (bytes, flags) = (&mut self.bytes[..chances.len()], &mut self.flags[..chances.len()]);
        let (draw, mut saw_nan) = (Draw { key: self.key, number: row.into(), site: 0 }, false);
        draw.bytes(self.isa, first, bytes);
        may_be_below(self.isa, bytes, chances, flags);
        reserve(winners, chances.len())?;
        positions(flags, |lane| {
            let lead = 256.0 * chances[lane].get() - f64::from(bytes[lane]);
            let rest = || (Draw { site: 1, ..draw }.sequence(first + lane).word() >> 11) as f64 / (1u64 << 53) as f64;
            // The rest is at least 2**-53 unless all its bits are 0, which is not worth a draw.
            if lead >= 1.0 || lead > f64::EPSILON / 2.0 && rest() < lead {
                winners.push((first + lane) as u32);
            }
            saw_nan |= lead.is_nan();
        });
        Ok(saw_nan)
    }
}
