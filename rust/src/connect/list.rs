//! Candidates of any rule, gathered from one row or from many, and put through its formulas together.

use super::formula::{Candidates, Evaluator, places_of};
use super::rows::Piece;
use super::rule::{Fault, Purpose, Role, Rule, Stop};
use crate::Result;
use crate::random::{Draw, Elements, uniform};
use crate::storage::reserve;

/// Pairs that have passed, in their order.
#[derive(Default)]
pub(super) struct Pairs {
    pub rows: Vec<u32>,
    pub partners: Vec<u32>,
    /// The synapses for each pair. Empty if the rule has one number for all.
    pub copies: Vec<i64>,
    /// Whether a probability was NaN. It counts as 0.
    pub saw_nan: bool,
}

impl Pairs {
    pub fn clear(&mut self) {
        self.rows.clear();
        self.partners.clear();
        self.copies.clear();
    }

    /// Adds partners that exist, where the rule has one number of synapses for all pairs.
    pub fn extend(&mut self, row: u32, partners: impl ExactSizeIterator<Item = u32>) -> Result<()> {
        reserve(&mut self.rows, partners.len())?;
        reserve(&mut self.partners, partners.len())?;
        self.partners.extend(partners);
        self.rows.resize(self.partners.len(), row);
        Ok(())
    }
}

pub(super) struct List<'a> {
    rule: &'a Rule,
    partner: Option<Evaluator>,
    condition: Option<Evaluator>,
    chance: Option<Evaluator>,
    /// `None` if the rule has one number for all pairs.
    copies: Option<Evaluator>,
    candidates: Candidates,
    places: Vec<u32>,
    draws: Vec<f64>,
    wholes: Vec<i64>,
}

impl<'a> List<'a> {
    /// `elements` is about how many candidates there will be in all.
    pub fn new(rule: &'a Rule, elements: usize) -> Result<Self> {
        let evaluator =
            |formula: Option<_>, role| formula.map(|it| Evaluator::new(rule, it, role, elements)).transpose();
        Ok(Self {
            rule,
            partner: evaluator(rule.partner.as_ref(), Role::Partner)?,
            condition: evaluator(rule.condition.as_ref(), Role::Condition)?,
            chance: evaluator(rule.chance.as_ref(), Role::Chance)?,
            copies: evaluator(rule.fixed_copies().is_none().then_some(&rule.copies), Role::Copies)?,
            candidates: Candidates::default(),
            places: Vec::new(),
            draws: Vec::new(),
            wholes: Vec::new(),
        })
    }

    pub fn len(&self) -> usize {
        self.candidates.len()
    }

    pub fn add(&mut self, piece: &Piece, picks: &[u32]) -> Result<()> {
        let Candidates { rows, positions, values, partners } = &mut self.candidates;
        reserve(rows, picks.len())?;
        reserve(positions, picks.len())?;
        reserve(values, picks.len())?;
        reserve(partners, rows.len() + picks.len())?;
        positions.extend(picks);
        values.extend(picks.iter().map(|&position| piece.value(position)));
        rows.resize(positions.len(), piece.row);
        Ok(())
    }

    /// Empties the list, and adds to `pairs` those that pass. They all do if they `are_tested`.
    pub fn finish(&mut self, are_tested: bool, pairs: &mut Pairs) -> Result<(), Stop> {
        if self.len() == 0 {
            return Ok(());
        }
        if let Some(partner) = &mut self.partner {
            partner.whole_numbers(&self.candidates, &mut self.wholes)?;
            self.candidates.partners.extend(&self.wholes);
        } else {
            self.candidates.partners.extend(&self.candidates.values);
        }
        if !are_tested {
            pairs.saw_nan |= self.test()?;
        }
        if let Some(copies) = &mut self.copies {
            copies.whole_numbers(&self.candidates, &mut self.wholes)?;
            if let Some(&copies) = self.wholes.iter().min().filter(|&&copies| copies < 0) {
                return Err(Fault::NegativeCopies { copies }.into());
            }
            reserve(&mut pairs.copies, self.wholes.len())?;
            pairs.copies.extend(&self.wholes);
        }
        reserve(&mut pairs.rows, self.len())?;
        reserve(&mut pairs.partners, self.len())?;
        pairs.rows.extend(&self.candidates.rows);
        pairs.partners.extend(self.candidates.partners.iter().map(|&partner| partner as u32));
        self.candidates.clear();
        Ok(())
    }

    /// Each formula sees only the candidates that have passed those before it. Returns whether a chance was NaN.
    fn test(&mut self) -> Result<bool, Stop> {
        if self.rule.condition_reads_partner {
            self.keep_valid()?;
        }
        if let Some(condition) = &mut self.condition {
            places_of(condition.numbers(&self.candidates)?.iter().map(|&holds| holds != 0.0), &mut self.places)?;
            self.candidates.keep(&self.places);
        }
        if !self.rule.condition_reads_partner {
            self.keep_valid()?;
        }
        let Some(chance) = &mut self.chance else { return Ok(false) };
        self.draws.clear();
        reserve(&mut self.draws, self.candidates.len())?;
        let key = self.rule.key_for(Purpose::ChanceInList);
        for same_row in self.candidates.rows.chunk_by(|a, b| a == b) {
            let (draw, start) = (Draw { key, number: same_row[0].into(), site: 0 }, self.draws.len());
            let positions = Elements::List(&self.candidates.positions[start..][..same_row.len()]);
            self.draws.resize(start + same_row.len(), 0.0);
            uniform(self.rule.options.isa, draw, positions, &mut self.draws[start..]);
        }
        let chances = chance.numbers(&self.candidates)?;
        places_of(self.draws.iter().zip(chances).map(|(draw, chance)| draw < chance), &mut self.places)?;
        self.candidates.keep(&self.places);
        Ok(chances.iter().fold(false, |any, chance| any | chance.is_nan()))
    }

    fn keep_valid(&mut self) -> Result<(), Stop> {
        let (partners, count) = (&self.candidates.partners, self.rule.partners as u64);
        let Some(first) = partners.iter().position(|&partner| partner as u64 >= count) else { return Ok(()) };
        if !self.rule.skips_invalid {
            return Err(Fault::NoSuchPartner { row: self.candidates.rows[first], partner: partners[first] }.into());
        }
        places_of(partners.iter().map(|&partner| (partner as u64) < count), &mut self.places)?;
        self.candidates.keep(&self.places);
        Ok(())
    }
}
