//! Applies the postsynaptic spikes that lazy STDP has logged to one row of synapses.
//!
//! The entries that a row has not seen form *layers*: each synapse's newest, then each one's second, and so on. A layer
//! with an entry for most synapses runs over the whole row in place, and keeps the old values of the others. The entries
//! of thinner layers are listed, and their synapses fetched one by one.

use std::ops::Range;

use crate::delay::Routing;
use crate::expr::{Elements, Function, Id, Kernel, Node, Output, Program, Subscript, Use};
use crate::ops::Effects;
use crate::storage::{Array, Dtype, Slice, reserve};
use crate::{Result, with_targets};

const CHUNK: usize = 2048;
/// A layer runs over the whole row if at least one synapse in this many has an entry, and the row has this many.
const WHOLE_ROW_FROM: usize = 4;
const SHORTEST_ROW: usize = 16;

/// The entries after `seen`. They are numbered from 1, and 0 is none.
#[derive(Clone, Copy)]
pub struct Unseen<'a> {
    /// For each neuron its last entry.
    pub latest: &'a [u32],
    /// For each entry the one before it of the same neuron.
    pub previous: &'a [u32],
    pub seen: u32,
}

/// One thread's kernels.
pub struct Applier {
    /// Acts on `synapses[k]` with the values of the log's `entries[k]`.
    listed: Kernel,
    synapses: Slice,
    entries: Slice,
    /// Acts on a range of synapses, whose entries are `Interpreter::known`.
    whole_row: Option<Kernel>,
    effects: Effects,
    /// Positions with their entries.
    pending: Vec<[u32; 2]>,
    layers: Vec<i32>,
}

/// The program with each `logged` load taken from its log at `entry`, and with `synapse` as its element.
fn adopt(new: &mut Program, program: &Program, logged: &[(Id, Array)], synapse: Id, entry: Id) {
    new.adopt_whole(program, |new, id, _| match logged.iter().find(|&&(node, _)| node == id) {
        Some((_, log)) => Some(new.load(log, entry)),
        None => (*program.node(id) == Node::Element).then_some(synapse),
    });
}

/// `None` if the program could fail at a synapse that has no entry.
fn over_a_whole_row(program: &Program, logged: &[(Id, Array)]) -> Result<Option<Kernel>> {
    let can_fail = |(id, node): (Id, &Node)| match *node {
        Node::Apply(function, _) => function == Function::Exact,
        Node::Load { index, .. } if logged.iter().all(|&(node, _)| node != id) => {
            matches!(program.place(index), Subscript::Listed(base, _) if program.own_array(base).is_none())
        }
        _ => false,
    };
    if program.live().any(can_fail) {
        return Ok(None);
    }
    let (mut new, entries) = (program.blank(), Array::new(Dtype::I32, 0)?);
    let (synapse, none) = (new.element(), new.constant(0.0));
    let entry = new.load(&entries, synapse);
    adopt(&mut new, program, logged, synapse, entry);
    let has_entry = new.apply(Function::Ne, &[entry, none]);
    for output in new.outputs().to_vec() {
        let Output::Store { array, index, value } = output else { return Ok(None) };
        let array = new.array(array).clone();
        let old = new.load(&array, index);
        let kept = new.apply(Function::Select, &[has_entry, value, old]);
        new.store(&array, index, kept);
    }
    let mut kernel = Kernel::new(&new, Use::EachStep { elements: CHUNK })?;
    Ok(kernel.know(&entries).then_some(kernel))
}

fn make_room<T: Copy + Default>(list: &mut Vec<T>, len: usize) -> Result<()> {
    reserve(list, len.saturating_sub(list.len())).map(|()| list.resize(len.max(list.len()), T::default()))
}

impl Applier {
    /// For a program that stores only to its own synapse. `logged` has loads of it, each with its log.
    pub fn new(program: &Program, logged: &[(Id, Array)]) -> Result<Self> {
        let tables = [Array::new(Dtype::I32, CHUNK)?, Array::new(Dtype::I32, CHUNK)?];
        let mut listed = program.blank();
        let lane = listed.element();
        let [synapse, entry] = [&tables[0], &tables[1]].map(|table| listed.load(table, lane));
        adopt(&mut listed, program, logged, synapse, entry);
        Ok(Self {
            listed: Kernel::new(&listed, Use::EachStep { elements: CHUNK })?,
            synapses: tables[0].slice(),
            entries: tables[1].slice(),
            whole_row: over_a_whole_row(program, logged)?,
            effects: Effects::of(&listed),
            pending: Vec::new(),
            layers: Vec::new(),
        })
    }

    pub fn effects(&self) -> Effects {
        self.effects.clone()
    }

    /// Comes before the rows of a step.
    pub fn begin(&mut self) -> Result<()> {
        self.whole_row.iter_mut().chain([&mut self.listed]).try_for_each(|kernel| kernel.begin(1))
    }

    /// Asks for a row that this, or else its own pathway, is about to walk.
    pub fn prefetch(&self, rows: &Routing, positions: Range<usize>) {
        rows.prefetch(positions.clone());
        if rows.order().is_none() {
            self.listed.prefetch_stored(positions.start..positions.end.min(positions.start + 512));
        }
    }

    pub fn apply(&mut self, unseen: Unseen, rows: &Routing, positions: Range<usize>) -> Result<()> {
        let len = positions.len();
        make_room(&mut self.layers, len)?;
        let mut count = with_targets!(rows, target => {
            let latest = positions.clone().map(|position| unseen.latest.get(target(position)).copied().unwrap_or(0));
            fill_layer(&mut self.layers[..len], latest, unseen.seen)
        });
        let can_take_all = self.whole_row.is_some() && rows.order().is_none() && len >= SHORTEST_ROW;
        let mut thick = 0;
        while can_take_all && count * WHOLE_ROW_FROM >= len {
            thick += len;
            make_room(&mut self.layers, thick + len)?;
            let (newer, older) = self.layers[thick - len..thick + len].split_at_mut(len);
            count = fill_layer(older, newer.iter().map(|&entry| unseen.previous[entry as usize]), unseen.seen);
        }
        if count > 0 {
            let found = self.list(unseen, thick..thick + len, positions.start)?;
            self.apply_listed(rows, found)?;
        }
        let Some(kernel) = self.whole_row.as_ref().filter(|_| thick > 0) else { return Ok(()) };
        let mut interpreter = kernel.interpreter(0);
        for layer in self.layers[..thick].rchunks(len) {
            layer.clone_into(&mut interpreter.known);
            kernel.execute(&mut interpreter, Elements::range(positions.clone()))?;
        }
        Ok(())
    }

    /// Lists the entries of one layer and of all older ones, and returns their number.
    /// Whether there is another cannot be predicted, so each is written and only the count depends on it.
    fn list(&mut self, unseen: Unseen, layer: Range<usize>, first: usize) -> Result<usize> {
        let list = &mut self.pending;
        make_room(list, layer.len())?;
        let (mut done, mut found) = (0, 0);
        for (&entry, position) in self.layers[layer].iter().zip(first as u32..) {
            list[found] = [position, entry as u32];
            found += usize::from(entry != 0);
        }
        while done < found {
            make_room(list, 2 * found - done)?;
            let (earlier, later) = list.split_at_mut(found);
            let mut more = 0;
            for &[position, entry] in &earlier[done..] {
                later[more] = [position, unseen.previous[entry as usize]];
                more += usize::from(unseen.previous[entry as usize] > unseen.seen);
            }
            (done, found) = (found, found + more);
        }
        Ok(found)
    }

    fn apply_listed(&self, rows: &Routing, found: usize) -> Result<()> {
        let (synapses, entries) = (self.synapses.cells::<i32>(), self.entries.cells::<i32>());
        let mut interpreter = self.listed.interpreter(0);
        // From the end, since each synapse's newest entry was found first.
        for chunk in self.pending[..found].rchunks(CHUNK) {
            for ((&[position, entry], synapse), number) in chunk.iter().rev().zip(synapses).zip(entries) {
                synapse.set(rows.order().map_or(position, |order| order[position as usize]) as i32);
                number.set(entry as i32);
            }
            self.listed.execute(&mut interpreter, Elements::range(0..chunk.len()))?;
        }
        Ok(())
    }
}

/// Keeps the entries after `seen`, and returns their number.
#[inline(always)]
fn fill_layer(layer: &mut [i32], entries: impl Iterator<Item = u32>, seen: u32) -> usize {
    layer.iter_mut().zip(entries).for_each(|(kept, entry)| *kept = entry as i32);
    let mut count = 0u32;
    for kept in layer {
        let is_unseen = *kept > seen as i32;
        (*kept, count) = (if is_unseen { *kept } else { 0 }, count + u32::from(is_unseen));
    }
    count as usize
}
