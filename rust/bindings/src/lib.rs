//! `brianrs._core`: converts values between Python and the engine, and decides nothing.
//! `python/brianrs/_core.pyi` documents it.

mod adaptive;
mod array;
mod cable;
mod callback;
mod connect;
mod connection;
mod convert;
mod operation;
mod program;
mod schedule;
mod state;

use brianrs_engine::limits;
use brianrs_engine::options::Options;
use brianrs_engine::simd::Isa;
use pyo3::prelude::*;

use convert::OrRaise;

#[pyfunction]
#[pyo3(signature = (simd=None, general=None, force_sharing=None, interpret=None))]
fn configure(
    simd: Option<String>,
    general: Option<bool>,
    force_sharing: Option<bool>,
    interpret: Option<bool>,
) -> PyResult<()> {
    let old = Options::current();
    let isa = simd.map(|name| Isa::named(&name)).transpose().or_raise()?.unwrap_or(old.isa);
    Options {
        isa,
        general: general.unwrap_or(old.general),
        interpret: interpret.unwrap_or(old.interpret),
        force_sharing: force_sharing.unwrap_or(old.force_sharing),
    }
    .make_current();
    Ok(())
}

#[pyfunction]
fn instruction_sets() -> Vec<&'static str> {
    Isa::available().into_iter().map(Isa::name).collect()
}

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    Options::from_environment().or_raise()?.make_current();
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("MAX_ELEMENTS", limits::MAX_ELEMENTS)?;
    module.add("MAX_DELAY_STEPS", limits::MAX_DELAY_STEPS)?;
    module.add("MAX_STEPS", limits::MAX_STEPS)?;
    module.add_class::<array::Array>()?;
    module.add_class::<state::Events>()?;
    module.add_class::<state::Stream>()?;
    module.add_class::<state::SpikeQueue>()?;
    module.add_class::<schedule::Ticker>()?;
    module.add_class::<program::Program>()?;
    module.add_class::<operation::Operation>()?;
    module.add_class::<schedule::Schedule>()?;
    module.add_function(wrap_pyfunction!(adaptive::adaptive_steps, module)?)?;
    module.add_function(wrap_pyfunction!(array::pack_ends, module)?)?;
    cable::register(module)?;
    connection::register(module)?;
    module.add_function(wrap_pyfunction!(connect::connect_by_rule, module)?)?;
    module.add_function(wrap_pyfunction!(state::sample_ranges, module)?)?;
    module.add_function(wrap_pyfunction!(configure, module)?)?;
    module.add_function(wrap_pyfunction!(instruction_sets, module)?)
}
