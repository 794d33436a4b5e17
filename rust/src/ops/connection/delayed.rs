//! The route through a ring of sums, for a delay at each entry, and the arrival of those sums.

use std::sync::{Arc, Mutex};

use super::direct::{MatrixValues, at_least, look_ahead, nanoseconds, span_within};
use super::{Receiver, Route, Spike};
use crate::delay::SumRing;
use crate::matrix::{Axis, Dynamic, Matrix};
use crate::ops::{Effects, Flow, Operation, Via};
use crate::storage::{Binding, Dtype, Shared, Stamp, lock};
use crate::threads::{Part, Pool};
use crate::{Error, Result, with_indices};

/// How a delay in seconds becomes steps.
#[derive(Clone, Copy, Debug)]
pub struct Rounding {
    pub dt: f64,
    /// Else to the nearest step.
    pub down: bool,
}

impl Rounding {
    /// The conversion, as a function for a loop. No delay gives more steps than a longer one.
    #[inline(always)]
    pub fn steps(self) -> impl Fn(f64) -> usize + Copy {
        // The product decides as Brian 1 does about a delay that is a whole step apart from rounding,
        // and the quotient as `Synapses` do about one that is half a step.
        let rate = 1.0 / self.dt;
        move |delay| (if self.down { delay * rate } else { delay / self.dt + 0.5 }) as u32 as usize
    }
}

/// Adds the row of each source that fired to the ring, each weight at its own delay.
pub struct Delayed {
    matrix: Matrix,
    weights: MatrixValues,
    delay_matrix: Matrix,
    delays: Binding,
    /// The longest delay that is allowed, in seconds.
    limit: f64,
    rounding: Rounding,
    ring: Arc<Mutex<SumRing>>,
    /// What `state` was when all rows were last found sound.
    checked: Option<(Stamp, u64)>,
}

impl Delayed {
    /// The matrices have one structure and the same entries. Views and insertions can break that at any time,
    /// or put a delay out of range, so rows are checked before they are used.
    pub fn new(
        matrix: Matrix,
        delay_matrix: Matrix,
        limit: f64,
        rounding: Rounding,
        ring: Arc<Mutex<SumRing>>,
    ) -> Result<Self> {
        delay_matrix.values().expect(Dtype::F64, "the delays")?;
        let alike = match (&matrix, &delay_matrix) {
            (Matrix::Dense(_), Matrix::Dense(_)) => true,
            (Matrix::Sparse(one), Matrix::Sparse(other)) => one.rows().same_as(other.rows()),
            (Matrix::Dynamic(one), Matrix::Dynamic(other)) => !Arc::ptr_eq(one, other),
            _ => false,
        };
        if !alike || matrix.shape() != delay_matrix.shape() {
            return Err(Error::Value("weights and delays must be two matrices with the same entries".into()));
        }
        let (weights, delays) = (MatrixValues::of(&matrix), Binding::new(delay_matrix.values()));
        Ok(Self { matrix, weights, delay_matrix, delays, limit, rounding, ring, checked: None })
    }

    /// Equal for two moments only if neither a delay nor an entry changed between them.
    fn state(&self) -> Option<(Stamp, u64)> {
        let edits = |matrix: &Matrix| if let Matrix::Dynamic(matrix) = matrix { lock(matrix).edits() } else { 0 };
        Some((self.delays.array().stamp()?, edits(&self.matrix) + edits(&self.delay_matrix)))
    }

    fn check(&mut self, mut rows: impl Iterator<Item = usize>) -> Result<()> {
        if self.checked.is_some() && self.checked == self.state() {
            return Ok(());
        }
        let limit = self.limit;
        let delays: &[Shared<f64>] = self.delays.refresh().cells();
        rows.try_for_each(|row| {
            if let (Matrix::Dynamic(weights), Matrix::Dynamic(delays)) = (&self.matrix, &self.delay_matrix) {
                same_entries(&lock(weights), &lock(delays), row)?;
            }
            let mut fault = None;
            self.delay_matrix.each(Axis::Row, row, |column, place| {
                let delay = delays.get(place).map_or(f64::NAN, Shared::get);
                if !(0.0..=limit).contains(&delay) {
                    fault.get_or_insert((column, delay));
                }
            })?;
            fault.map_or(Ok(()), |(column, delay)| {
                let message = format!("the delay at ({row}, {column}) is {delay} s, but must be from 0 to max_delay");
                Err(Error::Value(message))
            })
        })
    }
}

fn same_entries(weights: &Dynamic, delays: &Dynamic, row: usize) -> Result<()> {
    let [one, other] = [weights, delays].map(|matrix| matrix.line(Axis::Row, row).iter().map(|link| link.index));
    if one.eq(other) {
        return Ok(());
    }
    Err(Error::Value(format!(
        "the weights and the delays have different entries in row {row}: insert and remove each entry in both"
    )))
}

impl Route for Delayed {
    fn sources(&self) -> usize {
        self.matrix.shape().rows()
    }

    fn skip_equal_weights(&mut self) {
        self.weights.skip_if_equal();
    }

    fn effects(&self) -> Effects {
        self.weights.effects().reading(self.delays.array(), Via::Any)
    }

    fn prepare(&mut self) -> Result<()> {
        self.weights.prepare();
        let state = self.state();
        self.check(0..self.sources())?;
        self.checked = state;
        Ok(())
    }

    fn send(&mut self, spikes: &[Spike], pool: &Pool) -> Result<()> {
        self.check(spikes.iter().map(|spike| spike.0))?;
        let (shape, steps, ring) = (self.matrix.shape(), self.rounding.steps(), &*lock(&self.ring));
        if ring.targets() != shape.columns() || ring.longest() < steps(self.limit) {
            return Err(Error::Value("the ring of sums is too small for this connection".into()));
        }
        let parts = pool.parts(2 * nanoseconds(spikes, self.matrix.entries(), shape.rows()));
        let own = |part: Part| part.of(shape.columns());
        match (&self.matrix, &self.delay_matrix) {
            (Matrix::Sparse(matrix), _) => {
                let (rows, (same, weights)) = (matrix.rows(), self.weights.read(matrix.entries())?);
                let delays = at_least(&mut self.delays, matrix.entries())?;
                pool.run(parts, |part| {
                    let (add, own) = (ring.adder(), own(part));
                    for (current, &(source, factor)) in spikes.iter().enumerate() {
                        look_ahead(rows, &[weights, delays], spikes, current);
                        let span = rows.span_within(source, &own);
                        with_indices!(rows.indices(), targets => {
                            for (place, target) in span.clone().zip(&targets[span]) {
                                let weight = same.unwrap_or_else(|| weights[place].get());
                                add(steps(delays[place].get()), target.get() as usize, weight * factor);
                            }
                        });
                    }
                    Ok(())
                })
            }
            (Matrix::Dynamic(matrix), Matrix::Dynamic(delay_matrix)) => {
                let (matrix, delay_matrix) = (&*lock(matrix), &*lock(delay_matrix));
                let (_, weights) = self.weights.read(matrix.places())?;
                let delays = at_least(&mut self.delays, delay_matrix.places())?;
                pool.run(parts, |part| {
                    let (add, own) = (ring.adder(), own(part));
                    for &(source, factor) in spikes {
                        let [links, timed] = [matrix, delay_matrix].map(|matrix| {
                            let links = matrix.line(Axis::Row, source);
                            &links[span_within(links, &own)]
                        });
                        for (link, timed) in links.iter().zip(timed) {
                            let wait = steps(delays[timed.place as usize].get());
                            add(wait, link.index as usize, weights[link.place as usize].get() * factor);
                        }
                    }
                    Ok(())
                })
            }
            _ => {
                let (_, weights) = self.weights.read(shape.rows() * shape.columns())?;
                let delays = at_least(&mut self.delays, shape.rows() * shape.columns())?;
                pool.run(parts, |part| {
                    let add = ring.adder();
                    for &(source, factor) in spikes {
                        for target in own(part) {
                            let place = source * shape.columns() + target;
                            add(steps(delays[place].get()), target, weights[place].get() * factor);
                        }
                    }
                    Ok(())
                })
            }
        }
    }
}

/// Adds the sums that are due to the targets, and turns the ring by one step.
pub struct Arrive {
    pub ring: Arc<Mutex<SumRing>>,
    pub receiver: Receiver,
}

impl Operation for Arrive {
    fn run(&mut self, pool: &Pool) -> Result<Flow> {
        let ring = &mut *lock(&self.ring);
        self.receiver.expect_targets(ring.targets())?;
        self.receiver.receive(pool, ring.targets() / 4, |part| {
            part.add_row(ring.due(part.own.clone()), 1.0, true);
            Ok(())
        })?;
        ring.advance();
        Ok(Flow::Continue)
    }

    fn effects(&self) -> Effects {
        self.receiver.effects()
    }
}
