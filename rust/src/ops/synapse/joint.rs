//! Joint delivery: pathways that only add leave their arrivals here, and all are added in one go.
//!
//! One pathway often reaches only a part of a group, and would keep only some threads busy. Here each thread takes
//! its own neurons through all pathways, in their order, and the threads meet once.
//! Whoever else could notice must `settle` first; the planner sees to that.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::adding::Load;
use super::arrivals::{Grid, Splits, pieces_for};
use super::increments::Adder;
use super::{Arriving, Delivery, Statements};
use crate::Result;
use crate::delay::Routing;
use crate::ops::{Effects, Note};
use crate::simd::prefetch;
use crate::storage::{lock, reserve};
use crate::threads::{Effort, Pool};

struct Member {
    adder: Adder,
    splits: Splits,
    routing: Arc<Routing>,
}

/// What a member has left.
struct Waiting {
    member: usize,
    bundles: Range<usize>,
    load: Load,
}

#[derive(Default)]
pub struct JointAdditions {
    members: Vec<Member>,
    /// Their members rise.
    waiting: Vec<Waiting>,
    bundles: Vec<u32>,
    /// The most threads so far, and into how many pieces all bundles are cut for them.
    cut: (usize, usize),
}

impl JointAdditions {
    pub const PATH: &str = "joint delivery";

    /// Takes another pathway, and returns its number. Those with one destination need the same `Grid::len`.
    pub fn join(&mut self, adder: Adder, grid: Grid, routing: Arc<Routing>) -> usize {
        self.members.push(Member { adder, splits: Splits::on(grid), routing });
        self.members.len() - 1
    }

    fn pieces(&mut self, parts: usize) -> usize {
        if parts > self.cut.0 {
            let total = |count: fn(&Routing) -> usize| self.members.iter().map(|member| count(&member.routing)).sum();
            self.cut = (parts, pieces_for(total(Routing::synapses), total(Routing::bundles), parts));
        }
        self.cut.1
    }

    #[inline]
    pub fn settle(&mut self, pool: &Pool) -> Result<()> {
        if self.waiting.is_empty() {
            return Ok(());
        }
        let outcome = self.add_all(pool);
        self.waiting.clear();
        self.bundles.clear();
        outcome
    }

    fn add_all(&mut self, pool: &Pool) -> Result<()> {
        let parts = pool.parts(self.waiting.iter().map(|one| one.load.nanoseconds).sum());
        let pieces = (parts > 1).then(|| self.pieces(parts));
        for one in &self.waiting {
            let Member { splits, routing, .. } = &mut self.members[one.member];
            splits.choose(routing, pieces.unwrap_or(one.load.tiles))?;
        }
        // Each line that this thread has written is a cache miss for the others. In two lists, the misses overlap.
        let mut additions = Vec::with_capacity(self.waiting.len());
        for Waiting { member, bundles, load } in &self.waiting {
            let Member { adder, splits, routing } = &self.members[*member];
            additions.extend(adder.additions(splits.chosen(routing, &self.bundles[bundles.clone()], parts), *load));
        }
        let (additions, bundles) = (&additions[..], &self.bundles[..]);
        pool.run(parts, move |part| {
            (0..bundles.len().min(512)).step_by(16).for_each(|first| prefetch(bundles, first));
            additions.iter().for_each(|one| one.prefetch_positions(part));
            additions.iter().enumerate().try_for_each(|(number, one)| {
                additions.get(number + 1).iter().for_each(|next| next.prefetch_rows(part));
                one.add(part)
            })
        })
    }
}

pub struct Joint {
    pub all: Arc<Mutex<JointAdditions>>,
    pub number: usize,
    pub otherwise: Statements,
}

impl Delivery for Joint {
    fn reroute(&mut self, routing: &Arc<Routing>) -> Result<()> {
        let (all, threads) = (&mut *lock(&self.all), Effort::current().threads());
        let member = &mut all.members[self.number];
        member.routing = Arc::clone(routing);
        member.splits.forget();
        member.adder.reroute(routing)?;
        if threads > 1 {
            let pieces = all.pieces(threads);
            all.members[self.number].splits.choose(routing, pieces)?;
        }
        self.otherwise.reroute(routing)
    }

    fn deliver(&mut self, arriving: Arriving, pool: &Pool) -> Result<()> {
        let mut all = lock(&self.all);
        let is_listed = !arriving.due.synapses.is_empty();
        if is_listed || all.waiting.last().is_some_and(|last| last.member >= self.number) {
            all.settle(pool)?;
        }
        if !is_listed && let Some(load) = all.members[self.number].adder.begin(&arriving)? {
            let (before, new) = (all.bundles.len(), &arriving.due.bundles);
            reserve(&mut all.bundles, new.len())?;
            all.bundles.extend(new);
            all.waiting.push(Waiting { member: self.number, bundles: before..before + new.len(), load });
            return Ok(());
        }
        all.settle(pool)?;
        self.otherwise.deliver(arriving, pool)
    }

    fn effects(&self) -> Effects {
        self.otherwise.effects()
    }

    fn explain(&self) -> Vec<Note> {
        let how = "its additions are done in one go with those of other pathways, each thread for its own neurons";
        vec![lock(&self.all).members[self.number].adder.explain(), Note::applies(JointAdditions::PATH, how)]
    }
}
