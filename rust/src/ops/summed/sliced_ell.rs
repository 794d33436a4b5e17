//! Sums in the sliced ELL format (SELL-C-σ) of sparse matrices. Layer `d` of a slice of targets holds the `d`-th
//! synapse of each that has one.
//!
//! With the targets sorted by their number of synapses, a layer is a plain vector operation on the
//! slice's first sums: nothing is scattered, the target's own variables are read once, and each sum
//! still takes its terms in the order of the synapses.

use std::ops::Range;
use std::sync::Mutex;

use super::STEPS_TO_SORT;
use super::gap_junction::{Conductances, EllSlice, GapJunctions, LANES};
use super::summand::{Form, Leaf, Linear, Scale, Summand};
use crate::delay::group_by_index;
use crate::expr::{Elements, Function, Id, Kernel, Use};
use crate::limits::MAX_THREADS;
use crate::ops::derived::Derived;
use crate::ops::{Effects, Flow, Note, Operation};
use crate::simd::try_pairs;
use crate::storage::{Array, Dtype, Shared, Slice, SmallIndices, lock, reserve};
use crate::threads::{Part, Pool};
use crate::{Error, Result};

/// The most targets in a slice: its few vectors stay in L1.
const SLICE: usize = 512;
/// This many targets are sorted together, so that most layers of a slice have its full width.
const SORTED_TOGETHER: usize = 2 * SLICE;
/// With narrower layers on average, starting one costs more than it saves.
const LEAST_WIDTH: usize = 48;

/// What a leaf reads, by position in the layers.
enum Column {
    None,
    /// An array of the one value that all synapses have.
    Same(Array),
    Values(Slice),
    Small(SmallIndices),
    Large(Slice),
}

/// One thread's kernel, which adds a layer from `vectors`, one for each leaf, to `sums`.
struct Adder {
    kernel: Kernel,
    vectors: Vec<Slice>,
    sums: Slice,
}

struct SlicedEll {
    slices: Vec<EllSlice>,
    /// One for each leaf; or for a `linear` term, of its source and of its weight.
    columns: Vec<Column>,
    linear: Option<Linear>,
    synapses: usize,
    adders: Vec<Mutex<Option<Adder>>>,
}

/// A sum in sliced ELL form, for as long as the synapses' own variables stay as they are.
pub struct SlicedSum {
    summand: Summand,
    table: Derived<Option<SlicedEll>>,
    otherwise: Box<dyn Operation>,
}

impl SlicedSum {
    pub const PATH: &str = "sliced ELL";

    pub fn new(summand: Summand, otherwise: Box<dyn Operation>) -> Self {
        Self { table: Derived::new(summand.fixed_arrays()), summand, otherwise }
    }
}

impl Operation for SlicedSum {
    fn prepare(&mut self) -> Result<()> {
        self.table.update(0, STEPS_TO_SORT, || SlicedEll::new(&self.summand))
    }

    fn run(&mut self, pool: &Pool) -> Result<Flow> {
        self.table.update(1, STEPS_TO_SORT, || SlicedEll::new(&self.summand))?;
        match self.table.get() {
            Some(Some(table)) => table.sum(&self.summand, pool).map(|()| Flow::Continue),
            _ => self.otherwise.run(pool),
        }
    }

    fn effects(&self) -> Effects {
        self.otherwise.effects()
    }

    fn explain(&self) -> Vec<Note> {
        let why = match self.table.get() {
            Some(Some(table)) => {
                let mut notes = vec![Note::applies(Self::PATH, "the sums of many neurons grow side by side")];
                let how = "w*x_pre and w*(x_pre - x_post) keep their sums in the processor's registers";
                notes.extend(table.linear.map(|_| Note::applies("gap junction loop", how)));
                return notes;
            }
            Some(None) => "too few neurons have about the same number of synapses",
            None => "a variable of the synapses that it reads keeps changing, or a writable view of it is alive",
        };
        [vec![Note::declined(Self::PATH, why)], self.otherwise.explain()].concat()
    }
}

impl SlicedEll {
    /// `None` where layers would not pay, or where an index is wrong, which the plain way then reports.
    fn new(summand: &Summand) -> Result<Option<Self>> {
        let (targets, len) = (summand.sum.targets.slice(), summand.sum.range.len());
        let Ok((starts, order)) = group_by_index(targets.cells(), len) else { return Ok(None) };
        let degree = |target: u32| (starts[target as usize + 1] - starts[target as usize]) as usize;
        let (mut slices, mut synapses) = (Vec::new(), Vec::new());
        reserve(&mut synapses, targets.len())?;
        let mut sorted = Vec::new();
        reserve(&mut sorted, len)?;
        sorted.extend(0..len as u32);
        for together in sorted.chunks_mut(SORTED_TOGETHER) {
            together.sort_by_key(|&target| std::cmp::Reverse(degree(target)));
        }
        let is_difference = |linear: &Linear| {
            matches!(linear.form, Form::SourceLessTarget | Form::TargetLessSource) && linear.scale == Scale::Times(1.0)
        };
        let linear = summand.linear.filter(is_difference).filter(|linear| match &summand.leaves[linear.source].1 {
            Leaf::Through { table, .. } => {
                table.slice().cells::<i32>().iter().all(|index| u16::try_from(index.get()).is_ok())
            }
            _ => false,
        });
        for targets in sorted.chunks(if linear.is_some() { LANES } else { SLICE }).map(<[u32]>::to_vec) {
            let width = |depth| targets.partition_point(|&target| degree(target) > depth);
            let (widths, first_position): (Vec<_>, _) = ((0..degree(targets[0])).map(width).collect(), synapses.len());
            for (depth, &width) in widths.iter().enumerate() {
                let places = targets[..width].iter().map(|&target| starts[target as usize] + depth as u32);
                synapses.extend(places.map(|place| order.as_ref().map_or(place, |order| order[place as usize])));
            }
            slices.push(EllSlice { full_layers: degree(targets[targets.len() - 1]), targets, first_position, widths });
        }
        let layers: usize = slices.iter().map(|slice| slice.widths.len()).sum();
        if synapses.len() <= if linear.is_some() { 0 } else { LEAST_WIDTH * layers }
            || summand.fixed_arrays().iter().any(|array| array.len() < synapses.len())
        {
            return Ok(None);
        }
        let column = |leaf: &Leaf| {
            Ok(match leaf {
                Leaf::AtTarget { .. } => Column::None,
                Leaf::Own(array) => match array.single_value() {
                    Some(value) => Column::Same(Array::from_slice(&[value])?),
                    None => Column::Values(array.slice().picked::<f64>(&synapses)?),
                },
                Leaf::Through { table, .. } => {
                    let large = table.slice().picked::<i32>(&synapses)?;
                    let indices = || large.cells::<i32>().iter().map(Shared::get);
                    match indices().all(|index| u16::try_from(index).is_ok()) {
                        true => Column::Small(SmallIndices::new(indices().map(|index| index as u16))?),
                        false => Column::Large(large),
                    }
                }
            })
        };
        let columns = match linear {
            Some(linear) => {
                vec![column(&summand.leaves[linear.source].1)?, column(&Leaf::Own(summand.weights(linear)?))?]
            }
            None => summand.leaves.iter().map(|(_, leaf)| column(leaf)).collect::<Result<_>>()?,
        };
        let adders = (0..MAX_THREADS).map(|_| Mutex::default()).collect();
        Ok(Some(Self { slices, columns, linear, synapses: synapses.len(), adders }))
    }

    fn adder(&self, summand: &Summand) -> Result<Adder> {
        let vector = || Array::new(Dtype::F64, SLICE);
        let (vectors, sums) = (self.columns.iter().map(|_| vector()).collect::<Result<Vec<_>>>()?, vector()?);
        let mut program = summand.sum.program.blank();
        let (element, zero) = (program.element(), program.constant(0.0));
        let value = program.adopt_all(&summand.sum.program, &[summand.sum.value], |program, id, _| {
            let leaf = summand.leaves.iter().position(|&(leaf, _)| leaf == id)?;
            Some(match &self.columns[leaf] {
                Column::Same(value) => program.load(value, zero),
                _ => program.load(&vectors[leaf], element),
            })
        })[0];
        let old = program.load(&sums, element);
        let new = program.apply(Function::Add, &[old, value]);
        program.store(&sums, element, new);
        let kernel = Kernel::new(&program, Use::EachStep { elements: SLICE })?;
        Ok(Adder { kernel, vectors: vectors.iter().map(Array::slice).collect(), sums: sums.slice() })
    }

    fn sum(&self, summand: &Summand, pool: &Pool) -> Result<()> {
        let parts = pool.parts(self.synapses);
        let read = |(_, leaf): &(Id, Leaf)| match leaf {
            Leaf::AtTarget { array, offset } | Leaf::Through { array, offset, .. } => Some((array.slice(), *offset)),
            Leaf::Own(_) => None,
        };
        let (arrays, total): (Vec<_>, _) = (summand.leaves.iter().map(read).collect(), summand.sum.total.slice());
        let total = total.cells::<f64>();
        let total = total
            .get(summand.sum.range.clone())
            .ok_or_else(|| Error::out_of_range(summand.sum.range.end, total.len()))?;
        summand.sum.total.touch();
        let own_slices = |part: Part| &self.slices[part.among(self.slices.len())];
        if let Some(Linear { source, target, form, .. }) = self.linear
            && let [Column::Small(indices), weights] = &self.columns[..]
        {
            let weights = match weights {
                Column::Same(value) => Conductances::Same(value.get(0)?),
                Column::Values(all) => Conductances::ByPosition(all.cells()),
                _ => unreachable!("a weight is a variable of the synapse"),
            };
            let negated = form == Form::TargetLessSource;
            let (sources, targets) = (values(&arrays[source]), target.map(|leaf| values(&arrays[leaf])));
            let junctions = GapJunctions { weights, indices, sources, targets, negated };
            return pool.run(parts, |part| junctions.sum(own_slices(part), total));
        }
        pool.run(parts, |part| {
            let mut adder = lock(&self.adders[part.index]);
            let adder = match &mut *adder {
                Some(adder) => adder,
                none => none.insert(self.adder(summand)?),
            };
            adder.kernel.begin(1)?;
            own_slices(part).iter().try_for_each(|slice| self.sum_slice(slice, adder, &arrays, total))
        })
    }

    fn sum_slice(
        &self,
        slice: &EllSlice,
        adder: &Adder,
        arrays: &[Option<(Slice, usize)>],
        total: &[Shared<f64>],
    ) -> Result<()> {
        let (sums, mut interpreter) = (adder.sums.cells::<f64>(), adder.kernel.interpreter(0));
        sums[..slice.targets.len()].iter().for_each(|sum| sum.set(0.0));
        let mut position = slice.first_position;
        for (depth, &width) in slice.widths.iter().enumerate() {
            let layer = position..position + width;
            for ((column, array), vector) in self.columns.iter().zip(arrays).zip(&adder.vectors) {
                let out = &vector.cells::<f64>()[..width];
                let values = values(array);
                match column {
                    Column::None if depth == 0 => gather(out, values, &slice.targets, |&target| target as usize)?,
                    Column::None | Column::Same(_) => {}
                    Column::Values(all) => {
                        out.iter().zip(&all.cells()[layer.clone()]).for_each(|(x, y)| x.set(y.get()))
                    }
                    Column::Small(all) => gather_small(out, values, all, layer.clone())?,
                    Column::Large(all) => {
                        gather(out, values, &all.cells::<i32>()[layer.clone()], |index| index.get() as usize)?
                    }
                }
            }
            // Whole vectors are quicker. The sums past the layer are final, so they are put back.
            let whole = width.next_multiple_of(8);
            let kept: [f64; 8] = std::array::from_fn(|lane| sums[whole - 8 + lane].get());
            adder.kernel.execute(&mut interpreter, Elements::range(0..whole))?;
            (width..whole).for_each(|lane| sums[lane].set(kept[lane % 8]));
            position += width;
        }
        slice.targets.iter().zip(sums).for_each(|(&target, sum)| total[target as usize].set(sum.get()));
        Ok(())
    }
}

/// The elements of a leaf's array from its offset on.
fn values(array: &Option<(Slice, usize)>) -> &[Shared<f64>] {
    array.as_ref().and_then(|(slice, offset)| slice.cells().get(*offset..)).unwrap_or(&[])
}

#[inline(never)]
fn gather<T>(out: &[Shared<f64>], values: &[Shared<f64>], indices: &[T], index: impl Fn(&T) -> usize) -> Result<()> {
    try_pairs(out, indices, |cell, entry| {
        let index = index(entry);
        values.get(index).map(|value| cell.set(value.get())).ok_or_else(|| Error::out_of_range(index, values.len()))
    })
}

#[inline(never)]
fn gather_small(
    out: &[Shared<f64>],
    values: &[Shared<f64>],
    indices: &SmallIndices,
    layer: Range<usize>,
) -> Result<()> {
    indices.visit(layer, values, out, |value, cell| cell.set(value.get()))
}
