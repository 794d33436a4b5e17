//! The solution for several cells of one shape at once, a cell in each vector lane.
//!
//! A node holds its conductance to ground, not the diagonal of the matrix. Eliminating it then only adds positive
//! numbers (a star-mesh transform), so a tiny leak is not lost beside the huge conductance of a very short compartment.

use std::array::from_fn;

use super::elimination::{Bypass, Elimination, Prune};
use crate::Result;
use crate::simd::Vectorised;
use crate::simd::math::mul_add;
use crate::storage::{Shared, filled};

/// Values go into and out of the lanes one lane at a time, for so many nodes as stay in L1 meanwhile.
const TILE: usize = 128;

/// Once the node is eliminated, `ground` is the weight of its parent's potential in its own, and `current` the part
/// that depends on no other. In the end `current` is the potential.
#[derive(Clone, Copy)]
#[repr(C, align(16))]
struct Node<const LANES: usize> {
    ground: [f64; LANES],
    current: [f64; LANES],
}

impl<const LANES: usize> Node<LANES> {
    const EMPTY: Self = Self { ground: [0.0; LANES], current: [0.0; LANES] };

    #[inline(always)]
    fn take<const FMA: bool>(&mut self, share: [f64; LANES], other: Self) {
        *self = Self {
            ground: plus_product::<FMA, LANES>(self.ground, share, other.ground),
            current: plus_product::<FMA, LANES>(self.current, share, other.current),
        };
    }
}

#[inline(always)]
fn product<const LANES: usize>(mut a: [f64; LANES], b: [f64; LANES]) -> [f64; LANES] {
    (0..LANES).for_each(|lane| a[lane] *= b[lane]);
    a
}

#[inline(always)]
fn plus_product<const FMA: bool, const LANES: usize>(
    mut sum: [f64; LANES],
    a: [f64; LANES],
    b: [f64; LANES],
) -> [f64; LANES] {
    for lane in 0..LANES {
        sum[lane] = mul_add::<FMA>(a[lane], b[lane], sum[lane]);
    }
    sum
}

/// One thread's room to work in.
pub struct Workspace<const LANES: usize> {
    nodes: Vec<Node<LANES>>,
    edges: Vec<[f64; LANES]>,
    /// For each bypass, the weight of the child's potential.
    child_weights: Vec<[f64; LANES]>,
}

impl<const LANES: usize> Workspace<LANES> {
    /// `conductances` are those of the tree's own edges.
    pub fn new(order: &Elimination, conductances: &[f64]) -> Result<Self> {
        let mut edges = filled([0.0; LANES], order.nodes() + order.bypasses.len())?;
        edges.iter_mut().zip(conductances).for_each(|(edge, &conductance)| *edge = [conductance; LANES]);
        let child_weights = filled([0.0; LANES], order.bypasses.len())?;
        Ok(Self { nodes: filled(Node::EMPTY, order.nodes())?, edges, child_weights })
    }
}

/// Replaces the currents of `LANES` cells, which lie one after another, with their potentials.
pub struct Solve<'a, const LANES: usize> {
    pub order: &'a Elimination,
    pub workspace: &'a mut Workspace<LANES>,
    pub resistivities: [f64; LANES],
    pub grounds: &'a [Shared<f64>],
    pub currents: &'a [Shared<f64>],
}

impl<const LANES: usize> Vectorised for Solve<'_, LANES> {
    type Output = ();

    #[inline(always)]
    fn run<const FMA: bool>(self) {
        let Self { order, workspace, resistivities, grounds, currents } = self;
        let (nodes, count) = (&mut workspace.nodes[..], order.compartments);
        // Each equation is multiplied by the resistivity, which leaves the edges the same for all cells.
        let (compartments, junctions) = nodes.split_at_mut(count);
        for (tile, first) in compartments.chunks_mut(TILE).zip((0..).step_by(TILE)) {
            for (lane, resistivity) in resistivities.into_iter().enumerate() {
                let start = lane * count + first;
                for ((node, ground), current) in tile.iter_mut().zip(&grounds[start..]).zip(&currents[start..]) {
                    node.ground[lane] = ground.get() * resistivity;
                    node.current[lane] = current.get() * resistivity;
                }
            }
        }
        junctions.fill(Node::EMPTY);
        eliminate::<FMA, LANES>(order, nodes, &mut workspace.edges, &mut workspace.child_weights);
        substitute::<FMA, LANES>(order, nodes, &workspace.child_weights);
        for (tile, first) in nodes[..count].chunks(TILE).zip((0..).step_by(TILE)) {
            for lane in 0..LANES {
                let potentials = &currents[lane * count + first..];
                tile.iter().zip(potentials).for_each(|(node, potential)| potential.set(node.current[lane]));
            }
        }
    }
}

#[inline(always)]
fn eliminate<const FMA: bool, const LANES: usize>(
    order: &Elimination,
    nodes: &mut [Node<LANES>],
    edges: &mut [[f64; LANES]],
    child_weights: &mut [[f64; LANES]],
) {
    for ((step, child_weight), new_edge) in order.bypasses.iter().zip(child_weights).zip(nodes.len()..) {
        let Bypass { node, parent, child, to_parent, to_child } = *step;
        let (own, up, down) = (nodes[node as usize], edges[to_parent as usize], edges[to_child as usize]);
        let inverse = from_fn(|lane| 1.0 / (own.ground[lane] + (up[lane] + down[lane])));
        let weights = (product(up, inverse), product(down, inverse));
        nodes[parent as usize].take::<FMA>(weights.0, own);
        nodes[child as usize].take::<FMA>(weights.1, own);
        nodes[node as usize] = Node { ground: weights.0, current: product(own.current, inverse) };
        (edges[new_edge], *child_weight) = (product(weights.0, down), weights.1);
    }
    for &Prune { node, parent, to_parent } in &order.prunes {
        let (own, up) = (nodes[node as usize], edges[to_parent as usize]);
        let inverse = from_fn(|lane| 1.0 / (own.ground[lane] + up[lane]));
        let weight = product(up, inverse);
        nodes[parent as usize].take::<FMA>(weight, own);
        nodes[node as usize] = Node { ground: weight, current: product(own.current, inverse) };
    }
}

#[inline(always)]
fn substitute<const FMA: bool, const LANES: usize>(
    order: &Elimination,
    nodes: &mut [Node<LANES>],
    child_weights: &[[f64; LANES]],
) {
    let root = nodes[0];
    nodes[0].current = from_fn(|lane| root.current[lane] / root.ground[lane]);
    for step in order.prunes.iter().rev() {
        let (own, above) = (nodes[step.node as usize], nodes[step.parent as usize].current);
        nodes[step.node as usize].current = plus_product::<FMA, LANES>(own.current, own.ground, above);
    }
    for (step, &child_weight) in order.bypasses.iter().zip(child_weights).rev() {
        let (above, below) = (nodes[step.parent as usize].current, nodes[step.child as usize].current);
        let own = &mut nodes[step.node as usize];
        let partial = plus_product::<FMA, LANES>(own.current, own.ground, above);
        own.current = plus_product::<FMA, LANES>(partial, child_weight, below);
    }
}
