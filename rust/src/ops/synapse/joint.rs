//! Joint delivery: pathways that only add leave their arrivals here, and all are added in one go.
//!
//! One pathway often reaches only a part of a group, and would keep only some threads busy. Here each thread takes
//! its own neurons through all pathways, in their order, and the threads meet once.
//! Whoever else could notice must `settle` first; the planner sees to that.

use std::sync::{Arc, Mutex};

use super::arrivals::{Arrivals, Grid, Splits, pieces_for};
use super::increments::{Adder, Load};
use super::{Arriving, Delivery, Statements};
use crate::Result;
use crate::delay::Routing;
use crate::ops::{Effects, Note};
use crate::storage::lock;
use crate::threads::{Effort, Pool};

struct Member {
    adder: Adder,
    splits: Splits,
    routing: Arc<Routing>,
    /// What it has left here.
    bundles: Vec<u32>,
    load: Load,
}

#[derive(Default)]
pub struct JointAdditions {
    members: Vec<Member>,
    /// The members that have left something, which rise.
    waiting: Vec<usize>,
    /// The most threads so far, and into how many pieces all bundles are cut for them.
    cut: (usize, usize),
}

impl JointAdditions {
    pub const PATH: &str = "joint delivery";

    /// Takes another pathway, and returns its number. Those with one destination need the same `Grid::len`.
    pub fn join(&mut self, adder: Adder, grid: Grid, routing: Arc<Routing>) -> usize {
        self.members.push(Member {
            adder,
            splits: Splits::on(grid),
            routing,
            bundles: Vec::new(),
            load: Load::default(),
        });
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
        outcome
    }

    fn add_all(&mut self, pool: &Pool) -> Result<()> {
        let parts = pool.parts(self.waiting.iter().map(|&number| self.members[number].load.nanoseconds).sum());
        let pieces = (parts > 1).then(|| self.pieces(parts));
        for &number in &self.waiting {
            let Member { splits, routing, load, .. } = &mut self.members[number];
            splits.choose(routing, pieces.unwrap_or(load.tiles))?;
        }
        let waiting = || self.waiting.iter().map(|&number| &self.members[number]);
        pool.run(parts, |part| {
            for member in waiting() {
                let arrivals = member.arrivals(parts);
                let own = part.among(arrivals.pieces);
                arrivals.bundles.iter().take(16).for_each(|&bundle| arrivals.prefetch(bundle, &own));
            }
            let mut next = waiting().skip(1);
            waiting().try_for_each(|member| {
                next.next().iter().for_each(|next| next.adder.prefetch_first(next.arrivals(parts), part));
                member.adder.add(member.arrivals(parts), member.load, part)
            })
        })
    }
}

impl Member {
    #[inline]
    fn arrivals(&self, parts: usize) -> Arrivals<'_> {
        self.splits.chosen(&self.routing, &self.bundles, parts)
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
        if is_listed || all.waiting.last().is_some_and(|&last| last >= self.number) {
            all.settle(pool)?;
        }
        let member = &mut all.members[self.number];
        if !is_listed && let Some(load) = member.adder.begin(&arriving)? {
            member.load = load;
            std::mem::swap(&mut member.bundles, &mut arriving.due.bundles);
            all.waiting.push(self.number);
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
