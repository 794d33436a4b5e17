//! `scan_pairs`.

use brianrs_engine::connect::{Scan, Test};
use brianrs_engine::expr::Id;
use numpy::PyArray1;
use pyo3::prelude::*;

use crate::array::Array;
use crate::convert::{OrRaise, floats, indices};
use crate::program::Program;
use crate::state::Stream;

type Picks<'py> = (Bound<'py, PyArray1<i64>>, Bound<'py, PyArray1<i32>>);

#[pyfunction]
pub fn scan_pairs<'py>(
    tests: Vec<(PyRef<'py, Program>, Id)>,
    row: &Array,
    rows: &Bound<'py, PyAny>,
    probabilities: Option<&Bound<'py, PyAny>>,
    partners: usize,
    stream: &Stream,
    threads: usize,
) -> PyResult<Option<Picks<'py>>> {
    let test = |(program, value): &(PyRef<'py, Program>, Id)| {
        program.finished(&[*value]).map(|(program, values)| Test { program, value: values[0] })
    };
    let (py, tests) = (rows.py(), tests.iter().map(test).collect::<PyResult<Vec<_>>>()?);
    let (rows, probabilities) = (indices(rows)?, probabilities.map(floats).transpose()?);
    let (probabilities, key) = (probabilities.as_deref(), stream.0.key());
    let scan = Scan { tests: &tests, row: &row.0, rows: &rows, probabilities, partners, key };
    let found = py.detach(|| scan.run(threads)).or_raise()?;
    Ok(found.map(|found| (PyArray1::from_vec(py, found.per_row), PyArray1::from_vec(py, found.picks))))
}
