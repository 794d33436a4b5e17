//! Routes that add a spike's weights to the targets at once.

use std::ops::Range;

use super::{Receiver, Route, Spike};
use crate::matrix::{Axis, Lines, Link, Matrix};
use crate::ops::add::{Amounts, prefetch_row};
use crate::ops::{Effects, Via};
use crate::storage::{Array, Binding, Dtype, Shared, Stamp, lock};
use crate::threads::Pool;
use crate::{Error, Result, with_indices};

/// How many spikes ahead a row is asked for: enough to cover the wait for memory.
const AHEAD: usize = 2;

/// The values of a matrix. While they are all the same, they need not be read, nor even be written out.
pub(super) struct MatrixValues {
    binding: Binding,
    is_sparse: bool,
    looks_for_one: bool,
    /// The one value, if there is one, as of a stamp.
    seen: Option<(Stamp, Option<f64>)>,
}

impl MatrixValues {
    pub fn of(matrix: &Matrix) -> Self {
        let is_sparse = matches!(matrix, Matrix::Sparse(_));
        Self { binding: Binding::new(matrix.values()), is_sparse, looks_for_one: false, seen: None }
    }

    pub fn skip_if_equal(&mut self) {
        self.looks_for_one = self.is_sparse;
    }

    pub fn effects(&self) -> Effects {
        Effects::default().reading(self.binding.array(), Via::Any)
    }

    pub fn prepare(&mut self) {
        let array = self.binding.array();
        if self.looks_for_one && array.stamp() != self.seen.map(|seen| seen.0) {
            self.seen = array.stamp().map(|stamp| (stamp, array.single_value()));
        }
    }

    /// The one value of all entries, or else the values, of which there are at least `len`.
    pub fn read(&mut self, len: usize) -> Result<(Option<f64>, &[Shared<f64>])> {
        match self.seen {
            Some((stamp, Some(value))) if self.binding.array().stamp() == Some(stamp) => Ok((Some(value), &[])),
            _ => Ok((None, at_least(&mut self.binding, len)?)),
        }
    }
}

pub(super) fn at_least(values: &mut Binding, len: usize) -> Result<&[Shared<f64>]> {
    let cells = values.refresh().cells();
    if cells.len() < len { Err(Error::Value("the values of a matrix were cut short".into())) } else { Ok(cells) }
}

/// About how long the rows of some spikes take, if each has the mean length.
pub(super) fn nanoseconds(spikes: &[Spike], entries: usize, rows: usize) -> usize {
    spikes.len() * (entries / rows.max(1) + 1)
}

/// The links of a row that lead into a range of targets.
pub(super) fn span_within(links: &[Link], targets: &Range<usize>) -> Range<usize> {
    let first_from = |limit| links.partition_point(|link| (link.index as usize) < limit);
    first_from(targets.start)..first_from(targets.end)
}

/// Asks for the row of a spike that comes a little after number `current`.
#[inline(always)]
pub(super) fn look_ahead(rows: &Lines, values: &[&[Shared<f64>]], spikes: &[Spike], current: usize) {
    let next = if current == 0 { 0 } else { current + AHEAD };
    for &(source, _) in spikes.iter().take(current + AHEAD + 1).skip(next) {
        let span = rows.span(source);
        with_indices!(rows.indices(), cells => prefetch_row(cells, span.clone()));
        values.iter().filter(|cells| !cells.is_empty()).for_each(|cells| prefetch_row(cells, span.clone()));
    }
}

/// Adds the row of each source that fired.
pub struct Direct {
    matrix: Matrix,
    weights: MatrixValues,
    receiver: Receiver,
}

impl Direct {
    pub fn new(matrix: Matrix, receiver: Receiver) -> Result<Self> {
        receiver.expect_targets(matrix.shape().columns())?;
        Ok(Self { weights: MatrixValues::of(&matrix), matrix, receiver })
    }
}

impl Route for Direct {
    fn sources(&self) -> usize {
        self.matrix.shape().rows()
    }

    fn skip_equal_weights(&mut self) {
        self.weights.skip_if_equal();
    }

    fn effects(&self) -> Effects {
        self.receiver.effects().and(self.weights.effects())
    }

    fn prepare(&mut self) -> Result<()> {
        self.weights.prepare();
        Ok(())
    }

    fn send(&mut self, spikes: &[Spike], pool: &Pool) -> Result<()> {
        let shape = self.matrix.shape();
        match &self.matrix {
            Matrix::Dense(_) => {
                let (_, weights) = self.weights.read(shape.rows() * shape.columns())?;
                self.receiver.receive(pool, spikes.len() * shape.columns() / 4, |part| {
                    for &(source, factor) in spikes {
                        part.add_row(&weights[source * shape.columns()..][part.own.clone()], factor, false);
                    }
                    Ok(())
                })
            }
            Matrix::Sparse(matrix) => {
                let (rows, (same, weights)) = (matrix.rows(), self.weights.read(matrix.entries())?);
                self.receiver.receive(pool, nanoseconds(spikes, matrix.entries(), shape.rows()), |part| {
                    for (current, &(source, factor)) in spikes.iter().enumerate() {
                        look_ahead(rows, &[weights], spikes, current);
                        let span = rows.span_within(source, &part.own);
                        let amounts = match same {
                            Some(weight) => Amounts::Same(weight * factor),
                            None => Amounts::Each(&weights[span.clone()], factor),
                        };
                        with_indices!(rows.indices(), targets => part.destination.add(&targets[span], amounts))?;
                    }
                    Ok(())
                })
            }
            Matrix::Dynamic(matrix) => {
                let matrix = &*lock(matrix);
                let (_, weights) = self.weights.read(matrix.places())?;
                self.receiver.receive(pool, nanoseconds(spikes, matrix.entries(), shape.rows()), |part| {
                    spikes.iter().try_for_each(|&(source, factor)| {
                        let links = matrix.line(Axis::Row, source);
                        let amount = |link: &Link| (link.index as usize, weights[link.place as usize].get() * factor);
                        part.destination.add_pairs(links[span_within(links, &part.own)].iter().map(amount))
                    })
                })
            }
        }
    }
}

/// Adds one weight to the target that has the source's index.
pub struct Identity {
    weight: Binding,
    receiver: Receiver,
}

impl Identity {
    /// The weight is the first element of its array, and can change at any time.
    pub fn new(weight: Array, receiver: Receiver) -> Result<Self> {
        weight.expect(Dtype::F64, "the weight")?;
        Ok(Self { weight: Binding::new(weight), receiver })
    }
}

impl Route for Identity {
    fn sources(&self) -> usize {
        self.receiver.targets()
    }

    fn effects(&self) -> Effects {
        self.receiver.effects().reading(self.weight.array(), Via::Uniform)
    }

    fn send(&mut self, spikes: &[Spike], pool: &Pool) -> Result<()> {
        let weight = self.weight.refresh().get(0)?;
        // Every thread would walk all spikes, so sharing gains nothing.
        self.receiver.receive(pool, 0, |part| {
            let own = spikes.iter().filter(|(neuron, _)| part.own.contains(neuron));
            part.destination.add_pairs(own.map(|&(neuron, factor)| (neuron, weight * factor)))
        })
    }
}
