//! The operation of methods that choose their own steps.

use brianrs_engine::expr::Id;
use brianrs_engine::ops::adaptive::{AdaptiveSteps, Control, Progress, Trial};
use pyo3::prelude::*;

use crate::array::Array;
use crate::callback::{Keeper, with_python};
use crate::operation::Operation;
use crate::program::Program;

#[pyfunction]
#[pyo3(signature = (program, length, states, progress, *, duration, order, max_steps, least_step, on_failure))]
#[expect(clippy::too_many_arguments, reason = "Python passes them by name")]
pub fn adaptive_steps(
    program: &Program,
    length: Id,
    states: Vec<(Bound<'_, Array>, Id, Id, Id)>,
    progress: [Bound<'_, Array>; 4],
    duration: f64,
    order: f64,
    max_steps: f64,
    least_step: f64,
    on_failure: &Bound<'_, PyAny>,
) -> PyResult<Operation> {
    let nodes = states.iter().flat_map(|&(_, state, error, slope)| [state, error, slope]);
    let (graph, nodes) = program.finished(&[length].into_iter().chain(nodes).collect::<Vec<_>>())?;
    let column = |first: usize| nodes.iter().copied().skip(first).step_by(3).collect();
    let trial = Trial { program: graph, length: nodes[0], states: column(1), errors: column(2), slopes: column(3) };
    let [step_size, elapsed, accepted, rejected] = progress.map(|array| array.get().0.clone());
    let states = states.iter().map(|(array, ..)| array.get().0.clone()).collect();
    let progress = Progress { states, step_size, elapsed, accepted, rejected };

    let (keeper, mut keepers) = (Keeper::new(on_failure)?, program.keepers(on_failure.py()));
    let on_failure = keeper.get().0.clone();
    keepers.push(keeper);
    let check = move |failed| if failed { on_failure.call_plain() } else { with_python(|py| py.check_signals()) };
    let control = Control { duration, order, max_steps, least_step };
    Operation::wrap(AdaptiveSteps::new(trial, progress, control, check), keepers)
}
