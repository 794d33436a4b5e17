//! `connect`.

use brianrs_engine::connect::{self, Amount, Fault, Formula, Names, Observer};
use brianrs_engine::expr::Id;
use brianrs_engine::options::Options;
use brianrs_engine::{Error, Result};
use pyo3::prelude::*;

use crate::array::Array;
use crate::callback::with_python;
use crate::convert::OrRaise;
use crate::program::Program;

#[derive(FromPyObject)]
enum Expression<'py> {
    Number(f64),
    Node(PyRef<'py, Program>, Id),
}

impl Expression<'_> {
    fn formula(&self) -> PyResult<Formula> {
        match self {
            Self::Number(value) => Ok(Formula::number(*value, Options::current())),
            Self::Node(program, value) => {
                program.finished(&[*value]).map(|(program, values)| Formula { program, value: values[0] })
            }
        }
    }
}

/// The attributes that `connect` reads from its rule.
#[derive(FromPyObject)]
pub struct Rule<'py> {
    names: [PyRef<'py, Array>; 3],
    partners: usize,
    row_condition: Expression<'py>,
    bounds: [Expression<'py>; 3],
    amount: Expression<'py>,
    amount_is_size: bool,
    partner: Option<Expression<'py>>,
    condition: Option<Expression<'py>>,
    condition_reads_partner: bool,
    chance: Option<Expression<'py>>,
    copies: Expression<'py>,
    skips_invalid: bool,
    key: u64,
}

impl Rule<'_> {
    fn for_engine(&self) -> PyResult<connect::Rule> {
        let optional = |expression: &Option<Expression>| expression.as_ref().map(Expression::formula).transpose();
        let [row, value, partner] = self.names.each_ref().map(|name| name.0.clone());
        let ([low, high, step], amount) = (&self.bounds, self.amount.formula()?);
        Ok(connect::Rule {
            names: Names { row, value, partner },
            partners: self.partners,
            row_condition: self.row_condition.formula()?,
            bounds: [low.formula()?, high.formula()?, step.formula()?],
            amount: if self.amount_is_size { Amount::Size(amount) } else { Amount::Probability(amount) },
            partner: optional(&self.partner)?,
            condition: optional(&self.condition)?,
            condition_reads_partner: self.condition_reads_partner,
            chance: optional(&self.chance)?,
            copies: self.copies.formula()?,
            skips_invalid: self.skips_invalid,
            key: self.key,
            options: Options::current(),
        })
    }
}

struct InPython(Py<PyAny>);

impl Observer for InPython {
    fn expect(&self, more: f64) -> Result<()> {
        with_python(|py| self.0.call_method1(py, "expect", (more,)).map(drop))
    }

    fn make_room(&self, length: f64, done: f64) -> Result<f64> {
        with_python(|py| {
            py.check_signals()?;
            self.0.call_method1(py, "make_room", (length, done))?.extract(py)
        })
    }

    fn note_nan(&self) -> Result<()> {
        with_python(|py| self.0.call_method0(py, "note_nan").map(drop))
    }

    fn refuse(&self, fault: Fault) -> Error {
        let raise = |py: Python<'_>| {
            let observer = self.0.bind(py);
            let error = match fault {
                Fault::NotWhole(role) => observer.call_method1("not_whole", (format!("{role:?}").to_lowercase(),)),
                Fault::ZeroStep => observer.call_method0("zero_step"),
                Fault::LongRange { count } => observer.call_method1("long_range", (count,)),
                Fault::ImpossibleSize { row, size, count } => {
                    observer.call_method1("impossible_size", (row, size, count))
                }
                Fault::NoSuchPartner { row, partner } => observer.call_method1("no_such_partner", (row, partner)),
                Fault::NegativeCopies { copies } => observer.call_method1("negative_copies", (copies,)),
            };
            Ok(PyErr::from_value(error?))
        };
        with_python(raise).map_or_else(|error| error, crate::convert::carried)
    }
}

#[pyfunction]
#[pyo3(name = "connect")]
pub fn connect_by_rule(
    rule: Rule<'_>,
    rows: (usize, usize),
    ends: [PyRef<'_, Array>; 2],
    threads: usize,
    observer: Bound<'_, PyAny>,
) -> PyResult<()> {
    let (py, observer, ends) = (observer.py(), InPython(observer.unbind()), ends.map(|end| end.0.clone()));
    let for_engine = rule.for_engine()?;
    py.detach(|| connect::connect(&for_engine, rows.0..rows.1, ends.each_ref(), threads, &observer)).or_raise()
}
