//! Variables of synapses that are kept once for each neuron at one of their ends.

use std::sync::Arc;

use super::{Arriving, Delivery};
use crate::delay::{Routing, group_by_index};
use crate::expr::{Kernel, Program, Use};
use crate::ops::{Effects, Note};
use crate::storage::{Array, Element, Slice, Stamp, filled};
use crate::threads::Pool;
use crate::{Error, Result, with_element};

/// The values of a synaptic variable by neuron, if all synapses of each have the same bits. `table` holds indices
/// below `neurons`. A neuron without synapses gets the first synapse's value, which is a sensible one.
pub fn once_for_each_neuron(array: &Array, table: &Array, neurons: usize) -> Result<Option<Array>> {
    let Some(first) = array.get(0).ok().filter(|_| array.len() == table.len()) else { return Ok(None) };
    let compact = Array::new(array.dtype(), neurons)?;
    let values = compact.slice();
    values.fill(first)?;
    if array.known_fill().is_some() {
        return Ok(Some(compact));
    }
    let (all, table, mut seen) = (array.slice(), table.slice(), filled(false, neurons)?);
    with_element!(array.dtype(), T => {
        for (value, neuron) in all.cells::<T>().iter().zip(table.cells::<i32>()) {
            let neuron = neuron.get() as usize;
            let kept = values.cells::<T>().get(neuron).ok_or_else(|| Error::out_of_range(neuron, neurons))?;
            if !std::mem::replace(&mut seen[neuron], true) {
                kept.set(value.get());
            }
            if !same_bits(kept.get(), value.get()) {
                return Ok(None);
            }
        }
    });
    Ok(Some(compact))
}

#[inline(always)]
fn same_bits<T: Element>(a: T, b: T) -> bool {
    matches!((a.to_f64(), b.to_f64()), (Ok(a), Ok(b)) if a.to_bits() == b.to_bits())
}

struct Variable {
    full: Array,
    compact: Array,
    /// The two arrays when they last agreed, and what `compact` held then.
    stamps: [Option<Stamp>; 2],
    written: Slice,
}

/// Gives the synapses the values that their neurons hold.
pub struct SharedState {
    variables: Vec<Variable>,
    table: Slice,
    /// Each neuron's synapses, as `group_by_index` gives them. Without them, all synapses are written.
    rows: Option<(Vec<u32>, Option<Vec<u32>>)>,
}

impl SharedState {
    /// For pairs of an array and its `once_for_each_neuron`. `is_dense` says that a step changes most values.
    pub fn new(pairs: &[(Array, Array)], table: &Array, neurons: usize, is_dense: bool) -> Result<Self> {
        let variable = |(full, compact): &(Array, Array)| {
            let (all, stamps) = (Vec::from_iter(0..neurons as u32), [full.stamp(), compact.stamp()]);
            let written = with_element!(compact.dtype(), T => compact.slice().picked::<T>(&all))?;
            Ok(Variable { full: full.clone(), compact: compact.clone(), stamps, written })
        };
        let (variables, table) = (pairs.iter().map(variable).collect::<Result<_>>()?, table.slice());
        let by_rows = !is_dense || table.cells::<i32>().is_sorted_by_key(|neuron| neuron.get());
        let rows = by_rows.then(|| group_by_index(table.cells(), neurons)).transpose()?;
        Ok(Self { variables, table, rows })
    }

    /// Whether nobody else has written to the synapses' array of this pair, or can at any time.
    pub fn is_intact(&self, number: usize) -> bool {
        let Variable { full, stamps, .. } = &self.variables[number];
        stamps[0].is_some() && full.stamp() == stamps[0]
    }

    pub fn write_out(&mut self) -> Result<()> {
        for Variable { full, compact, stamps, written } in &mut self.variables {
            if compact.stamp() == stamps[1] {
                continue;
            }
            let (all, values) = (full.slice(), compact.slice());
            if all.len() != self.table.len() {
                return Err(Error::Value("a variable of synapses changed its length during a run".into()));
            }
            with_element!(all.dtype(), T => {
                let (all, values) = (all.cells::<T>(), values.cells::<T>());
                match &self.rows {
                    None => all.iter().zip(self.table.cells::<i32>()).for_each(|(cell, neuron)| {
                        cell.set(values[neuron.get() as usize].get());
                    }),
                    Some((starts, order)) => {
                        for ((value, written), row) in values.iter().zip(written.cells::<T>()).zip(starts.windows(2)) {
                            let (value, row) = (value.get(), row[0] as usize..row[1] as usize);
                            match order {
                                _ if same_bits(value, written.get()) => continue,
                                Some(order) => order[row].iter().for_each(|&synapse| all[synapse as usize].set(value)),
                                None => all[row].iter().for_each(|cell| cell.set(value)),
                            }
                            written.set(value);
                        }
                    }
                }
            });
            full.touch();
            *stamps = [full.stamp(), compact.stamp()];
        }
        Ok(())
    }
}

/// Runs a program on each neuron whose spike arrives, before the delivery to its synapses, if there is one.
/// The pathway has one delay, so a bundle's number is its neuron's.
pub struct AtSource {
    kernel: Kernel,
    effects: Effects,
    then: Option<Box<dyn Delivery>>,
}

impl AtSource {
    pub fn new(program: &Program, then: Option<Box<dyn Delivery>>) -> Result<Self> {
        Ok(Self { kernel: Kernel::new(program, Use::EachStep { elements: 64 })?, effects: Effects::of(program), then })
    }
}

impl Delivery for AtSource {
    fn reroute(&mut self, routing: &Arc<Routing>) -> Result<()> {
        self.then.as_mut().map_or(Ok(()), |then| then.reroute(routing))
    }

    fn deliver(&mut self, arriving: Arriving, pool: &Pool) -> Result<()> {
        if !(arriving.due.synapses.is_empty() && arriving.routing.has_one_delay()) {
            return Err(Error::Value("the spikes on their way were replaced during a run".into()));
        }
        self.kernel.run_list(&arriving.due.bundles)?;
        self.then.as_mut().map_or(Ok(()), |then| then.deliver(arriving, pool))
    }

    fn effects(&self) -> Effects {
        self.effects.clone().and(self.then.as_ref().map(|then| then.effects()).unwrap_or_default())
    }

    fn explain(&self) -> Vec<Note> {
        self.then.as_ref().map(|then| then.explain()).unwrap_or_default()
    }
}
