//! The fast path of a sum. Layer `d` of a tile of targets holds the `d`-th synapse of each that has one.
//!
//! With the targets sorted by their number of synapses, a layer is a plain vector operation on the
//! tile's first sums: nothing is scattered, the target's own variables are read once, and each sum
//! still takes its terms in the order of the synapses.

use std::ops::Range;
use std::sync::Mutex;

use super::coupling::{Coupling, LANES, Tile, Weights};
use super::leaves::{Coupled, Leaf, Leaves};
use crate::delay::group_by_index;
use crate::expr::{Elements, Function, Id, Kernel, Use};
use crate::limits::MAX_THREADS;
use crate::simd::try_pairs;
use crate::storage::{Array, Dtype, Shared, Slice, SmallIndices, lock, reserve};
use crate::threads::{Part, Pool};
use crate::{Error, Result};

/// The most targets in a tile: its few vectors stay in L1.
const TILE: usize = 512;
/// This many targets are sorted together, so that most layers of a tile have its full width.
const SORTED_TOGETHER: usize = 2 * TILE;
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

pub struct Layers {
    tiles: Vec<Tile>,
    columns: Vec<Column>,
    coupled: Option<Coupled>,
    synapses: usize,
    adders: Vec<Mutex<Option<Adder>>>,
}

impl Layers {
    /// `None` where layers would not pay, or where an index is wrong, which the plain way then reports.
    pub fn new(leaves: &Leaves) -> Result<Option<Self>> {
        let (targets, len) = (leaves.targets.slice(), leaves.range.len());
        let Ok((starts, order)) = group_by_index(targets.cells(), len) else { return Ok(None) };
        let degree = |target: u32| (starts[target as usize + 1] - starts[target as usize]) as usize;
        let (mut tiles, mut synapses) = (Vec::new(), Vec::new());
        reserve(&mut synapses, targets.len())?;
        let mut sorted = Vec::new();
        reserve(&mut sorted, len)?;
        sorted.extend(0..len as u32);
        for together in sorted.chunks_mut(SORTED_TOGETHER) {
            together.sort_by_key(|&target| std::cmp::Reverse(degree(target)));
        }
        let coupled = leaves.coupled();
        for targets in sorted.chunks(if coupled.is_some() { LANES } else { TILE }).map(<[u32]>::to_vec) {
            let width = |depth| targets.partition_point(|&target| degree(target) > depth);
            let (widths, first_position): (Vec<_>, _) = ((0..degree(targets[0])).map(width).collect(), synapses.len());
            for (depth, &width) in widths.iter().enumerate() {
                let places = targets[..width].iter().map(|&target| starts[target as usize] + depth as u32);
                synapses.extend(places.map(|place| order.as_ref().map_or(place, |order| order[place as usize])));
            }
            tiles.push(Tile { full_layers: degree(targets[targets.len() - 1]), targets, first_position, widths });
        }
        let layers: usize = tiles.iter().map(|tile| tile.widths.len()).sum();
        if synapses.len() <= if coupled.is_some() { 0 } else { LEAST_WIDTH * layers }
            || leaves.fixed_arrays().iter().any(|array| array.len() < synapses.len())
        {
            return Ok(None);
        }
        let column = |(_, leaf): &(Id, Leaf)| {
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
        let columns = leaves.leaves.iter().map(column).collect::<Result<_>>()?;
        let adders = (0..MAX_THREADS).map(|_| Mutex::default()).collect();
        Ok(Some(Self { tiles, columns, coupled, synapses: synapses.len(), adders }))
    }

    fn adder(&self, leaves: &Leaves) -> Result<Adder> {
        let vector = || Array::new(Dtype::F64, TILE);
        let (vectors, sums) = (self.columns.iter().map(|_| vector()).collect::<Result<Vec<_>>>()?, vector()?);
        let mut program = leaves.program.blank();
        let (element, zero) = (program.element(), program.constant(0.0));
        let value = program.adopt_all(&leaves.program, &[leaves.value], |program, id, _| {
            let leaf = leaves.leaves.iter().position(|&(leaf, _)| leaf == id)?;
            Some(match &self.columns[leaf] {
                Column::Same(value) => program.load(value, zero),
                _ => program.load(&vectors[leaf], element),
            })
        })[0];
        let old = program.load(&sums, element);
        let new = program.apply(Function::Add, &[old, value]);
        program.store(&sums, element, new);
        let kernel = Kernel::new(&program, Use::EachStep { elements: TILE })?;
        Ok(Adder { kernel, vectors: vectors.iter().map(Array::slice).collect(), sums: sums.slice() })
    }

    pub fn sum(&self, leaves: &Leaves, pool: &Pool) -> Result<()> {
        let parts = pool.parts(self.synapses);
        let read = |(_, leaf): &(Id, Leaf)| match leaf {
            Leaf::AtTarget { array, offset } | Leaf::Through { array, offset, .. } => Some((array.slice(), *offset)),
            Leaf::Own(_) => None,
        };
        let (arrays, total): (Vec<_>, _) = (leaves.leaves.iter().map(read).collect(), leaves.total.slice());
        let total = total.cells::<f64>();
        let total =
            total.get(leaves.range.clone()).ok_or_else(|| Error::out_of_range(leaves.range.end, total.len()))?;
        leaves.total.touch();
        let own_tiles = |part: Part| &self.tiles[part.among(self.tiles.len())];
        if let Some(Coupled { factor, weight, source, target, negated }) = self.coupled
            && let Column::Small(indices) = &self.columns[source]
        {
            let weights = match weight.map(|leaf| &self.columns[leaf]) {
                Some(Column::Same(value)) => Weights::Same(value.get(0)?),
                Some(Column::Values(all)) => Weights::ByPosition(all.cells()),
                _ => Weights::Same(factor),
            };
            let (sources, targets) = (values(&arrays[source]), target.map(|leaf| values(&arrays[leaf])));
            let coupling = Coupling { weights, indices, sources, targets, negated };
            return pool.run(parts, |part| coupling.sum(own_tiles(part), total));
        }
        pool.run(parts, |part| {
            let mut adder = lock(&self.adders[part.index]);
            let adder = match &mut *adder {
                Some(adder) => adder,
                none => none.insert(self.adder(leaves)?),
            };
            adder.kernel.begin(1)?;
            own_tiles(part).iter().try_for_each(|tile| self.sum_tile(tile, adder, &arrays, total))
        })
    }

    fn sum_tile(
        &self,
        tile: &Tile,
        adder: &Adder,
        arrays: &[Option<(Slice, usize)>],
        total: &[Shared<f64>],
    ) -> Result<()> {
        let (sums, mut worker) = (adder.sums.cells::<f64>(), adder.kernel.worker(0));
        sums[..tile.targets.len()].iter().for_each(|sum| sum.set(0.0));
        let mut position = tile.first_position;
        for (depth, &width) in tile.widths.iter().enumerate() {
            let layer = position..position + width;
            for ((column, array), vector) in self.columns.iter().zip(arrays).zip(&adder.vectors) {
                let out = &vector.cells::<f64>()[..width];
                let values = values(array);
                match column {
                    Column::None if depth == 0 => gather(out, values, &tile.targets, |&target| target as usize)?,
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
            adder.kernel.execute(&mut worker, Elements::range(0..whole))?;
            (width..whole).for_each(|lane| sums[lane].set(kept[lane % 8]));
            position += width;
        }
        tile.targets.iter().zip(sums).for_each(|(&target, sum)| total[target as usize].set(sum.get()));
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
