//! The matrices, delay rings and operations of a `Connection`.

mod draft;
mod matrix;
mod rings;
mod sender;

use numpy::PyArray1;
use pyo3::prelude::*;

type Vector<'py, T> = Bound<'py, PyArray1<T>>;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<matrix::Matrix>()?;
    module.add_class::<draft::Draft>()?;
    module.add_class::<rings::SpikeRing>()?;
    module.add_class::<rings::SumRing>()?;
    module.add_class::<sender::Sender>()
}
