//! Cells with compartments: the implicit step of the cable equation, and the events of a place in many cells.

mod elimination;
mod lanes;
mod relay;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::Mutex;

use elimination::Elimination;
use lanes::{Solve, Workspace};
pub use relay::Relay;

use super::{Effects, Flow, Note, Operation, Via};
use crate::simd::Isa;
use crate::storage::{Array, Binding, Dtype, Stamp, lock};
use crate::threads::Pool;
use crate::{Error, Result};

const LANES: usize = 8;
const IN_LANES: &str = "cells in lanes";
/// For a compartment, roughly.
const NANOSECONDS: usize = 2;

/// All are `f64`. Those of compartments hold one cell after another.
pub struct CableArrays {
    /// The axial conductance of each compartment's near and far half, times the resistivity. The first cell's count.
    pub halves: [Array; 2],
    /// Of each cell.
    pub resistivities: Array,
    /// Each compartment's conductance to ground.
    pub grounds: Array,
    /// The current into each compartment, which the solver replaces with its potential.
    pub currents: Array,
}

/// Solves Kirchhoff's equations on cells of one shape, in time linear in their compartments.
/// A cell gets the same bits alone as in a lane, so any split among threads does.
pub struct Cable {
    order: Elimination,
    isa: Isa,
    lanes: usize,
    halves: [Array; 2],
    conductances: Vec<f64>,
    /// The state of `halves` that `conductances` is of.
    stamps: Option<(Stamp, Stamp)>,
    resistivities: Binding,
    grounds: Binding,
    currents: Binding,
    scratch: Vec<Mutex<Scratch>>,
}

/// On cache lines of its own, since each thread writes to one.
#[derive(Default)]
#[repr(align(128))]
struct Scratch {
    wide: Option<Workspace<LANES>>,
    single: Option<Workspace<1>>,
}

impl Cable {
    /// Compartment `k + 1` continues from the far end of `parents[k]`, which comes before it.
    pub fn new(parents: &[u32], arrays: CableArrays, isa: Isa, in_lanes: bool) -> Result<Self> {
        let CableArrays { halves, resistivities, grounds, currents } = arrays;
        for array in [&halves[0], &halves[1], &resistivities, &grounds, &currents] {
            array.expect(Dtype::F64, "an array of the cable equation")?;
        }
        Ok(Self {
            order: Elimination::new(parents)?,
            isa,
            lanes: if in_lanes { LANES } else { 1 },
            halves,
            conductances: Vec::new(),
            stamps: None,
            resistivities: Binding::new(resistivities),
            grounds: Binding::new(grounds),
            currents: Binding::new(currents),
            scratch: Vec::new(),
        })
    }

    fn follow_geometry(&mut self) -> Result<()> {
        let stamps = self.halves[0].stamp().zip(self.halves[1].stamp());
        if stamps.is_some() && stamps == self.stamps {
            return Ok(());
        }
        let [near, far] = self.halves.each_ref().map(Array::slice);
        let (near, far) = (near.cells::<f64>(), far.cells::<f64>());
        if near.len().min(far.len()) < self.order.compartments {
            return Err(Error::Value("the cable equation needs axial conductances for each compartment".into()));
        }
        let of_node = |node| self.order.conductance(node, |k| near[k].get(), |k| far[k].get());
        self.conductances = std::iter::once(0.0).chain((1..self.order.nodes()).map(of_node)).collect();
        self.stamps = stamps;
        self.scratch.clear();
        Ok(())
    }

    /// Solves `COUNT` cells at a time, as long as there are so many, and returns the first that is left.
    fn solve<const COUNT: usize>(&self, cells: Range<usize>, room: &mut Option<Workspace<COUNT>>) -> Result<usize> {
        let [resistivities, grounds, currents] =
            [&self.resistivities, &self.grounds, &self.currents].map(|binding| binding.slice().cells::<f64>());
        let end = cells.end - cells.len() % COUNT;
        for first in (cells.start..end).step_by(COUNT) {
            let workspace = match room {
                Some(workspace) => workspace,
                None => room.insert(Workspace::new(&self.order, &self.conductances)?),
            };
            let start = first * self.order.compartments;
            self.isa.run(Solve {
                order: &self.order,
                workspace,
                resistivities: std::array::from_fn(|lane| resistivities[first + lane].get()),
                grounds: &grounds[start..],
                currents: &currents[start..],
            });
        }
        Ok(end)
    }
}

impl Operation for Cable {
    fn run(&mut self, pool: &Pool) -> Result<Flow> {
        self.follow_geometry()?;
        let cells = self.resistivities.refresh().len();
        let elements = cells.saturating_mul(self.order.compartments);
        if self.grounds.refresh().len() != elements || self.currents.refresh().len() != elements {
            return Err(Error::Value("the cable equation needs values for each compartment of each cell".into()));
        }
        self.currents.array().touch();
        let parts = if cells > 1 { pool.parts(elements * NANOSECONDS) } else { 1 };
        if self.scratch.len() < parts {
            self.scratch.resize_with(parts, Mutex::default);
        }
        let piece = if cells >= parts * self.lanes { self.lanes } else { 1 };
        pool.run(parts, |part| {
            let (pieces, own) = (part.among(cells.div_ceil(piece)), &mut *lock(&self.scratch[part.index]));
            let [mut first, end] = [pieces.start, pieces.end].map(|edge| cells.min(edge * piece));
            if self.lanes > 1 {
                first = self.solve(first..end, &mut own.wide)?;
            }
            self.solve(first..end, &mut own.single).map(|_| ())
        })?;
        Ok(Flow::Continue)
    }

    fn explain(&self) -> Vec<Note> {
        let (cells, count) = (self.resistivities.array().len(), self.order.compartments);
        let solver = format!("each step solves for the {count} compartments of a cell at once, in linear time");
        let lanes = match (self.lanes, cells < LANES) {
            (1, _) => Note::declined(IN_LANES, "fast paths are switched off"),
            (_, true) => Note::declined(IN_LANES, format!("it needs a SpatialNeuronGroup of at least {LANES} cells")),
            _ => Note::applies(IN_LANES, format!("{LANES} cells are solved at a time, and threads share the cells")),
        };
        vec![Note::applies("implicit cable", solver), lanes]
    }

    fn effects(&self) -> Effects {
        let read = [&self.halves[0], &self.halves[1], self.resistivities.array(), self.grounds.array()];
        let effects = Effects::default().writing(self.currents.array(), Via::Any);
        read.into_iter().fold(effects, |effects, array| effects.reading(array, Via::Any))
    }
}
