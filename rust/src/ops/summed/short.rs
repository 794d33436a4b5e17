//! A sum over a handful of synapses, term by term. Filling vectors would take longer than the arithmetic.

use super::STEPS_TO_SORT;
use super::summand::{Form, Leaf, Linear, Scale, Summand};
use crate::delay::group_by_index;
use crate::ops::derived::Derived;
use crate::ops::{Effects, Flow, Note, Operation};
use crate::storage::{Binding, Shared};
use crate::threads::Pool;
use crate::{Error, Result};

/// For each target, the source and the weight of each synapse.
type Columns = Vec<Vec<(usize, f64)>>;

pub struct ShortSum {
    summand: Summand,
    linear: Linear,
    source: (Binding, usize),
    target: Option<(Binding, usize)>,
    total: Binding,
    columns: Derived<Option<Columns>>,
    otherwise: Box<dyn Operation>,
}

impl ShortSum {
    pub const MOST_SYNAPSES: usize = 24;

    pub fn new(summand: Summand, linear: Linear, otherwise: Box<dyn Operation>) -> Self {
        Self {
            source: summand.bound(linear.source),
            target: linear.target.map(|leaf| summand.bound(leaf)),
            total: Binding::new(summand.sum.total.clone()),
            columns: Derived::new(summand.fixed_arrays()),
            summand,
            linear,
            otherwise,
        }
    }
}

/// `None` where an index is wrong, which the plain way then reports.
#[cold]
fn columns(summand: &Summand, linear: Linear) -> Result<Option<Columns>> {
    let Leaf::Through { table, .. } = &summand.leaves[linear.source].1 else { return Ok(None) };
    let targets = summand.sum.targets.slice();
    let Ok((starts, order)) = group_by_index(targets.cells(), summand.sum.range.len()) else { return Ok(None) };
    let Ok(weights) = summand.weights(linear) else { return Ok(None) };
    let term = |place: u32| {
        let synapse = order.as_ref().map_or(place, |order| order[place as usize]) as usize;
        Some((table.get(synapse).ok().filter(|&source| source >= 0.0)? as usize, weights.get(synapse).ok()?))
    };
    Ok(starts.windows(2).map(|column| (column[0]..column[1]).map(term).collect()).collect())
}

#[inline(always)]
fn present((binding, offset): &mut (Binding, usize)) -> &[Shared<f64>] {
    binding.refresh().cells().get(*offset..).unwrap_or(&[])
}

#[inline(always)]
fn at(cells: &[Shared<f64>], index: usize) -> Result<&Shared<f64>> {
    cells.get(index).ok_or_else(|| Error::out_of_range(index, cells.len()))
}

impl Operation for ShortSum {
    fn prepare(&mut self) -> Result<()> {
        self.columns.update(0, STEPS_TO_SORT, || columns(&self.summand, self.linear))
    }

    fn run(&mut self, pool: &Pool) -> Result<Flow> {
        self.columns.update(1, STEPS_TO_SORT, || columns(&self.summand, self.linear))?;
        let Some(Some(columns)) = self.columns.get() else { return self.otherwise.run(pool) };
        self.total.array().touch();
        let (sources, targets) = (present(&mut self.source), self.target.as_mut().map(present));
        let (total, Linear { form, scale, .. }) = (self.total.refresh().cells::<f64>(), self.linear);
        for (target, column) in columns.iter().enumerate() {
            let own = match targets.filter(|_| !column.is_empty()) {
                Some(targets) => at(targets, target)?.get(),
                None => 0.0,
            };
            let mut sum = 0.0;
            for &(source, weight) in column {
                let other = at(sources, source)?.get();
                let term = match form {
                    Form::SourceLessTarget => weight * (other - own),
                    Form::TargetLessSource => weight * (own - other),
                    Form::TargetLast => weight * other * own,
                    Form::SourceLast => weight * own * other,
                    Form::WeightLast => other * own * weight,
                };
                sum += match scale {
                    Scale::Times(1.0) => term,
                    Scale::Times(factor) => term * factor,
                    Scale::Over(divisor) => term / divisor,
                };
            }
            at(total, self.summand.sum.range.start + target)?.set(sum);
        }
        Ok(Flow::Continue)
    }

    fn effects(&self) -> Effects {
        self.otherwise.effects()
    }

    fn explain(&self) -> Vec<Note> {
        match self.columns.get() {
            Some(Some(_)) => vec![Note::applies("short sum", "its few terms are added without a tape")],
            _ => self.otherwise.explain(),
        }
    }
}
