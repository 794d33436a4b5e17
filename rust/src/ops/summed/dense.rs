//! Sums over synapses that connect all to all, or a good share of all: a matrix times a vector, without indices.
//!
//! The sums of neighbouring targets grow side by side, source after source, so each takes its terms in the order of
//! its synapses. A missing synapse has the weight zero, which changes no sum while the neurons' values are moderate.

use std::collections::HashMap;
use std::ops::Range;

use super::STEPS_TO_SORT;
use super::summand::{Form, Leaf, Linear, Scale, Summand};
use crate::delay::group_by_index;
use crate::ops::derived::Derived;
use crate::ops::{Effects, Flow, Note, Operation};
use crate::simd::{Isa, Vectorised};
use crate::storage::{Binding, Dtype, Shared, Slice, filled};
use crate::threads::Pool;
use crate::{Error, Result};

const LANES: usize = 8;
/// No product or difference of two values below this overflows.
const MODERATE: f64 = 1e150;
/// A matrix of up to this many entries stays in the cache, and may be emptier than a larger one.
const CACHED: usize = 1 << 16;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Line([f64; LANES]);

/// The columns of some lines, stored source by source.
struct Panel {
    lines: Range<usize>,
}

struct Matrix {
    sources: Range<usize>,
    panels: Vec<Panel>,
    weights: Vec<Line>,
    /// Each target's column. Targets with the same synapses share one, unless a term reads the target.
    columns: Vec<u32>,
    distinct: usize,
    has_gaps: bool,
}

/// The present values of the sources and of the columns' targets, and the columns' sums.
struct Vectors {
    sources: Vec<f64>,
    targets: Vec<f64>,
    sums: Slice,
}

pub struct DenseSum {
    summand: Summand,
    linear: Linear,
    source: (Binding, usize),
    target: Option<(Binding, usize)>,
    total: Binding,
    matrix: Derived<Option<Matrix>>,
    vectors: Vectors,
    /// Every other step starts with the panels that the last one left in the cache.
    backwards: bool,
    otherwise: Box<dyn Operation>,
}

impl DenseSum {
    pub const PATH: &str = "dense block";

    pub fn new(summand: Summand, linear: Linear, otherwise: Box<dyn Operation>) -> Result<Self> {
        Ok(Self {
            source: summand.bound(linear.source),
            target: linear.target.map(|leaf| summand.bound(leaf)),
            total: Binding::new(summand.sum.total.clone()),
            matrix: Derived::new(summand.fixed_arrays()),
            vectors: Vectors { sources: Vec::new(), targets: Vec::new(), sums: Slice::new(Dtype::F64, 0)? },
            backwards: false,
            summand,
            linear,
            otherwise,
        })
    }

    #[inline]
    fn update(&mut self, steps: usize) -> Result<()> {
        self.matrix.update(steps, STEPS_TO_SORT, || {
            let matrix = Matrix::new(&self.summand, self.linear)?;
            if let Some(matrix) = &matrix {
                let width = matrix.distinct.next_multiple_of(LANES);
                let (sources, targets) = (filled(0.0, matrix.sources.len())?, filled(0.0, width)?);
                self.vectors = Vectors { sources, targets, sums: Slice::new(Dtype::F64, width)? };
            }
            Ok(matrix)
        })
    }

    /// Returns false if it must leave this step to `otherwise`.
    #[inline]
    fn sum(&mut self, pool: &Pool) -> Result<bool> {
        let Self { matrix, vectors, source, target, total, linear, backwards, summand, .. } = self;
        let Some(Some(matrix)) = matrix.get() else { return Ok(false) };
        let read = |(binding, offset): &mut (Binding, usize), range: Range<usize>, out: &mut [f64]| {
            let cells = binding.refresh().cells::<f64>().get(range.start + *offset..range.end + *offset);
            cells.is_some_and(|cells| {
                let mut all_moderate = true;
                for (out, cell) in out.iter_mut().zip(cells) {
                    *out = cell.get();
                    all_moderate &= out.abs() < MODERATE;
                }
                all_moderate || !matrix.has_gaps
            })
        };
        if !(read(source, matrix.sources.clone(), &mut vectors.sources)
            && target.as_mut().is_none_or(|target| read(target, 0..matrix.columns.len(), &mut vectors.targets)))
        {
            return Ok(false);
        }
        *backwards = !*backwards;
        let (isa, vectors, linear, backwards) = (summand.sum.program.options().isa, &*vectors, &*linear, *backwards);
        let parts = if matrix.panels.len() > 1 { pool.parts(matrix.weights.len() / 3) } else { 1 };
        pool.run(parts, |part| {
            let panels = &matrix.panels[part.among(matrix.panels.len())];
            Product { matrix, panels, vectors, linear, backwards }.on(isa);
            Ok(())
        })?;
        total.array().touch();
        let (total, range) = (total.refresh().cells::<f64>(), summand.sum.range.clone());
        let total = total.get(range.clone()).ok_or_else(|| Error::out_of_range(range.end, total.len()))?;
        let sums = vectors.sums.cells::<f64>();
        total.iter().zip(&matrix.columns).for_each(|(cell, &column)| cell.set(sums[column as usize].get()));
        Ok(true)
    }
}

impl Operation for DenseSum {
    fn prepare(&mut self) -> Result<()> {
        self.update(0)?;
        if let Some(Some(_)) = self.matrix.get() { Ok(()) } else { self.otherwise.prepare() }
    }

    fn run(&mut self, pool: &Pool) -> Result<Flow> {
        self.update(1)?;
        if self.sum(pool)? { Ok(Flow::Continue) } else { self.otherwise.run(pool) }
    }

    fn effects(&self) -> Effects {
        self.otherwise.effects()
    }

    fn explain(&self) -> Vec<Note> {
        let why = match self.matrix.get() {
            Some(Some(matrix)) => {
                let mut notes = vec![Note::applies(Self::PATH, "the sums are a matrix times a vector")];
                if matrix.distinct < matrix.columns.len() {
                    let how = format!("neurons with the same synapses share a sum, which leaves {}", matrix.distinct);
                    notes.push(Note::applies("shared sums", how));
                }
                return notes;
            }
            Some(None) => {
                "too few pairs are connected, or a neuron's synapses do not come one from each source in turn"
            }
            None => return self.otherwise.explain(),
        };
        [self.otherwise.explain(), vec![Note::declined(Self::PATH, why)]].concat()
    }
}

impl Matrix {
    /// `None` where it would not pay or keep the order, or where an index is wrong, which the plain way reports.
    fn new(summand: &Summand, linear: Linear) -> Result<Option<Self>> {
        let Leaf::Through { table, .. } = &summand.leaves[linear.source].1 else { return Ok(None) };
        let (targets, table, count) = (summand.sum.targets.slice(), table.slice(), summand.sum.range.len());
        let (targets, table) = (targets.cells::<i32>(), table.cells::<i32>());
        let indices = || table.iter().map(Shared::get);
        let Some((first, last)) = indices().min().zip(indices().max()).filter(|&(first, _)| first >= 0) else {
            return Ok(None);
        };
        let sources = first as usize..last as usize + 1;
        let entries = sources.len() * count;
        let most = targets.len() * if entries <= CACHED { 6 } else { 2 } + 8 * LANES;
        if entries > most || summand.fixed_arrays().iter().any(|array| array.len() != targets.len()) {
            return Ok(None);
        }
        let Ok((starts, order)) = group_by_index(targets, count) else { return Ok(None) };
        let weights = summand.weights(linear)?;
        let (same, weights) = match weights.single_value() {
            Some(same) => (same, Slice::new(Dtype::F64, 0)?),
            None => (0.0, weights.slice()),
        };
        let weights = weights.cells::<f64>();
        let column = |target: usize| {
            (starts[target]..starts[target + 1]).map(|place| {
                let synapse = order.as_ref().map_or(place, |order| order[place as usize]) as usize;
                ((table[synapse].get() - first) as usize, weights.get(synapse).map_or(same, Shared::get).to_bits())
            })
        };
        let (mut columns, mut owners, mut known) = (filled(0, count)?, Vec::new(), HashMap::new());
        for (target, number) in columns.iter_mut().enumerate() {
            if !column(target).is_sorted_by(|a, b| a.0 < b.0) {
                return Ok(None);
            }
            let twin = linear.target.is_none().then(|| {
                let hash = column(target).fold(0, |mix: u64, (row, bits)| {
                    (mix.rotate_left(23) ^ bits).wrapping_add(row as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)
                });
                *known.entry(hash).or_insert(owners.len())
            });
            *number = match twin.filter(|&twin| twin < owners.len() && column(owners[twin]).eq(column(target))) {
                Some(twin) => twin,
                None => {
                    owners.push(target);
                    owners.len() - 1
                }
            } as u32;
        }
        let lines = owners.len().div_ceil(LANES);
        let (mut panels, mut matrix) = (Vec::new(), filled(Line([0.0; LANES]), lines * sources.len())?);
        let mut start = 0;
        while start < lines {
            let width = [4, 2, 1].into_iter().find(|&width| start + width <= lines).unwrap_or(1);
            let own = &mut matrix[start * sources.len()..];
            for (lane, &target) in owners[start * LANES..].iter().take(width * LANES).enumerate() {
                for (row, bits) in column(target) {
                    own[row * width + lane / LANES].0[lane % LANES] = f64::from_bits(bits);
                }
            }
            panels.push(Panel { lines: start..start + width });
            start += width;
        }
        let (distinct, has_gaps) = (owners.len(), targets.len() < entries);
        Ok(Some(Self { sources, panels, weights: matrix, columns, distinct, has_gaps }))
    }
}

/// The sums of some panels.
struct Product<'a> {
    matrix: &'a Matrix,
    panels: &'a [Panel],
    vectors: &'a Vectors,
    linear: &'a Linear,
    backwards: bool,
}

/// The same, for a term of a weight, a source and a target.
struct ProductOf<'a, F>(Product<'a>, F);

impl Product<'_> {
    #[inline]
    fn on(self, isa: Isa) {
        match (self.linear.scale, self.linear.target) {
            (Scale::Times(1.0), None) => isa.run(ProductOf(self, |weight, source, _| weight * source)),
            (Scale::Times(factor), _) => self.scaled(isa, move |term| term * factor),
            (Scale::Over(divisor), _) => self.scaled(isa, move |term| term / divisor),
        }
    }

    /// Without a target its value is zero, and taking that away changes no bit.
    #[inline]
    fn scaled(self, isa: Isa, scale: impl Fn(f64) -> f64) {
        match self.linear.form {
            Form::SourceLessTarget => isa.run(ProductOf(self, |w: f64, s: f64, t: f64| scale(w * (s - t)))),
            Form::TargetLessSource => isa.run(ProductOf(self, |w: f64, s: f64, t: f64| scale(w * (t - s)))),
            Form::TargetLast => isa.run(ProductOf(self, |w: f64, s: f64, t: f64| scale(w * s * t))),
            Form::SourceLast => isa.run(ProductOf(self, |w: f64, s: f64, t: f64| scale(w * t * s))),
            Form::WeightLast => isa.run(ProductOf(self, |w: f64, s: f64, t: f64| scale(s * t * w))),
        }
    }
}

impl<F: Fn(f64, f64, f64) -> f64> ProductOf<'_, F> {
    #[inline(always)]
    fn panel<const WIDTH: usize>(&self, first: usize) {
        let Self(Product { matrix, vectors, .. }, term) = self;
        let rows = &matrix.weights[first * vectors.sources.len()..][..WIDTH * vectors.sources.len()];
        let (mut sums, mut targets) = ([[0.0; LANES]; WIDTH], [[0.0; LANES]; WIDTH]);
        targets.as_flattened_mut().copy_from_slice(&vectors.targets[first * LANES..][..WIDTH * LANES]);
        for (row, &source) in rows.as_chunks::<WIDTH>().0.iter().zip(&vectors.sources) {
            for line in 0..WIDTH {
                for lane in 0..LANES {
                    sums[line][lane] += term(row[line].0[lane], source, targets[line][lane]);
                }
            }
        }
        // Through memory, since the compiler does not vectorise what ends in atomic stores.
        let sums = std::hint::black_box(sums);
        let cells = &vectors.sums.cells::<f64>()[first * LANES..][..WIDTH * LANES];
        cells.iter().zip(sums.as_flattened()).for_each(|(cell, &sum)| cell.set(sum));
    }
}

impl<F: Fn(f64, f64, f64) -> f64> Vectorised for ProductOf<'_, F> {
    type Output = ();

    #[inline(always)]
    fn run<const FMA: bool>(self) {
        let Product { panels, backwards, .. } = self.0;
        for turn in 0..panels.len() {
            let lines = &panels[if backwards { panels.len() - 1 - turn } else { turn }].lines;
            match lines.len() {
                4 => self.panel::<4>(lines.start),
                2 => self.panel::<2>(lines.start),
                _ => self.panel::<1>(lines.start),
            }
        }
    }
}
