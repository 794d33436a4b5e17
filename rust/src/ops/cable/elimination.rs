//! The order in which the nodes of a tree are eliminated. It depends on the shape alone.
//!
//! Hines's order takes one node after another along a branch, so each division waits for the one before. Here nodes
//! that follow each other lie on different branches, and long branches are first shortened by cyclic reduction.

use crate::limits::check_elements;
use crate::storage::{filled, reserve};
use crate::{Error, Result};

const NONE: u32 = u32::MAX;
/// With this many nodes at a depth, on average, the processor has enough to do while it waits for a division.
const WIDTH: usize = 6;

/// Takes out a node that has one child, and joins that child to the node's parent by a new edge.
#[derive(Clone, Copy)]
pub struct Bypass {
    pub node: u32,
    pub parent: u32,
    pub child: u32,
    pub to_parent: u32,
    pub to_child: u32,
}

/// Takes out a node that has no children left.
#[derive(Clone, Copy)]
pub struct Prune {
    pub node: u32,
    pub parent: u32,
    pub to_parent: u32,
}

/// The nodes are the compartments, and then a junction without membrane for each compartment that branches.
/// Edge `k` leads from node `k` to its parent, and the edges that `bypasses` make follow those in order.
pub struct Elimination {
    pub compartments: usize,
    /// Of each node but the root, which is node 0.
    parents: Vec<u32>,
    pub bypasses: Vec<Bypass>,
    pub prunes: Vec<Prune>,
}

impl Elimination {
    /// Compartment `k + 1` continues from the far end of `parents[k]`, which comes before it.
    pub fn new(parents: &[u32]) -> Result<Self> {
        let compartments = parents.len() + 1;
        check_elements(3 * compartments)?;
        if parents.iter().enumerate().any(|(before, &parent)| parent as usize > before) {
            return Err(Error::Value("each compartment must come after its parent".into()));
        }
        let (parents, downwards) = with_junctions(parents)?;
        let mut tree = Remaining { edges: (0..parents.len() as u32).collect(), parents: parents.clone(), downwards };
        let mut bypasses = Vec::new();
        reserve(&mut bypasses, parents.len())?;
        while tree.is_narrow() {
            let before = tree.downwards.len();
            tree.shorten(&mut bypasses);
            // A round that gains little is the last, which keeps the time linear.
            if 8 * (before - tree.downwards.len()) < before {
                break;
            }
        }
        Ok(Self { compartments, parents, bypasses, prunes: tree.prunes() })
    }

    pub fn nodes(&self) -> usize {
        self.parents.len()
    }

    /// The conductance from a node to its parent, given those of each compartment's near and far half.
    pub fn conductance(&self, node: usize, near: impl Fn(usize) -> f64, far: impl Fn(usize) -> f64) -> f64 {
        let parent = self.parents[node] as usize;
        match (node < self.compartments, parent < self.compartments) {
            (true, true) => 1.0 / (1.0 / near(node) + 1.0 / far(parent)),
            (true, false) => near(node),
            (false, _) => far(parent),
        }
    }
}

/// The parent of each node, and all nodes but the root, each after its parent.
fn with_junctions(of_compartments: &[u32]) -> Result<(Vec<u32>, Vec<u32>)> {
    let count = of_compartments.len() + 1;
    let mut children = filled(0u32, count)?;
    of_compartments.iter().for_each(|&parent| children[parent as usize] += 1);
    let (mut parents, mut far_ends, mut downwards) = (filled(NONE, count)?, filled(NONE, count)?, Vec::new());
    for compartment in 0..count {
        if compartment > 0 {
            parents[compartment] = far_ends[of_compartments[compartment - 1] as usize];
            downwards.push(compartment as u32);
        }
        far_ends[compartment] = compartment as u32;
        if children[compartment] > 1 {
            far_ends[compartment] = parents.len() as u32;
            downwards.push(parents.len() as u32);
            parents.push(compartment as u32);
        }
    }
    Ok((parents, downwards))
}

/// The tree that is left after some bypasses.
struct Remaining {
    parents: Vec<u32>,
    edges: Vec<u32>,
    downwards: Vec<u32>,
}

impl Remaining {
    fn depths(&self) -> Vec<u32> {
        let mut depths = vec![0; self.parents.len()];
        for &node in &self.downwards {
            depths[node as usize] = depths[self.parents[node as usize] as usize] + 1;
        }
        depths
    }

    fn is_narrow(&self) -> bool {
        let height = self.depths().into_iter().max().unwrap_or(0) as usize;
        height > 2 && height * WIDTH > self.downwards.len()
    }

    /// Bypasses every other node of each branch.
    fn shorten(&mut self, bypasses: &mut Vec<Bypass>) {
        let nodes = self.parents.len();
        let (mut children, mut last_child) = (vec![0u32; nodes], vec![NONE; nodes]);
        for &node in &self.downwards {
            let parent = self.parents[node as usize] as usize;
            children[parent] += 1;
            last_child[parent] = node;
        }
        let mut stays = vec![false; nodes];
        self.downwards.retain(|&node| {
            let at = node as usize;
            if stays[at] || children[at] != 1 {
                return true;
            }
            let (parent, child) = (self.parents[at], last_child[at]);
            let to_child = std::mem::replace(&mut self.edges[child as usize], (nodes + bypasses.len()) as u32);
            bypasses.push(Bypass { node, parent, child, to_parent: self.edges[at], to_child });
            (self.parents[child as usize], stays[child as usize]) = (parent, true);
            false
        });
    }

    /// All that is left but the root, the deepest first.
    fn prunes(mut self) -> Vec<Prune> {
        let depths = self.depths();
        self.downwards.sort_by_key(|&node| std::cmp::Reverse(depths[node as usize]));
        let prune = |node| Prune { node, parent: self.parents[node as usize], to_parent: self.edges[node as usize] };
        self.downwards.iter().copied().map(prune).collect()
    }
}
