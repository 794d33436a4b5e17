//! The operations of cells with compartments.

use brianrs_engine::ops::cable::{CableArrays, Relay};
use brianrs_engine::options::Options;
use brianrs_engine::plan;
use pyo3::prelude::*;

use crate::array::Array;
use crate::convert;
use crate::operation::Operation;
use crate::state::{Events, Spikes, source};

#[pyfunction]
fn solve_cable(
    parents: &Bound<'_, PyAny>,
    near: &Array,
    far: &Array,
    resistivities: &Array,
    grounds: &Array,
    currents: &Array,
) -> PyResult<Operation> {
    let [near, far, resistivities, grounds, currents] =
        [near, far, resistivities, grounds, currents].map(|array| array.0.clone());
    let arrays = CableArrays { halves: [near, far], resistivities, grounds, currents };
    Operation::wrap(plan::cable(&convert::indices(parents)?, arrays, Options::current()), Vec::new())
}

#[pyfunction]
fn relay_events(whole: Spikes<'_>, members: &Bound<'_, PyAny>, part: &Events) -> PyResult<Operation> {
    Operation::wrap(Relay::new(source(&whole)?, convert::indices(members)?, part.0.clone()), Vec::new())
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(solve_cable, module)?)?;
    module.add_function(wrap_pyfunction!(relay_events, module)?)
}
