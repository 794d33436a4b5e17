//! `Program`.

use brianrs_engine::expr::{self, Distribution, Id};
use brianrs_engine::ops::{Compute, Over};
use brianrs_engine::options::Options;
use brianrs_engine::storage::{self, Dtype};
use brianrs_engine::threads::{Effort, Pool};
use numpy::{PyArray1, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};
use pyo3::{PyTraverseError, PyVisit};

use crate::array::{Array, view};
use crate::callback::Keeper;
use crate::convert::{self, OrRaise};
use crate::schedule::Ticker;
use crate::state::{Events, Stream, source};

#[pyclass(module = "brianrs._core")]
pub struct Program {
    graph: expr::Program,
    relaxed: bool,
    keepers: Vec<Py<Keeper>>,
}

pub fn elements(over: &Bound<'_, PyAny>) -> PyResult<Over> {
    if over.is_instance_of::<PyTuple>() {
        Ok(Over::Events(source(&over.extract()?)?))
    } else if let Ok(array) = over.cast::<Array>() {
        Ok(Over::Length(array.get().0.clone()))
    } else if over.is_instance_of::<numpy::PyUntypedArray>() || over.is_instance_of::<PyList>() {
        Ok(Over::List(convert::indices(over)?))
    } else {
        Ok(Over::Range(over.extract()?))
    }
}

impl Program {
    /// The graph as it runs, with the counterparts of `values`.
    pub fn finished(&self, values: &[Id]) -> PyResult<(expr::Program, Vec<Id>)> {
        self.graph.check(values).or_raise()?;
        Ok(if self.relaxed { self.graph.relaxed(values) } else { (self.graph.clone(), values.to_vec()) })
    }

    pub fn keepers(&self, py: Python<'_>) -> Vec<Py<Keeper>> {
        self.keepers.iter().map(|keeper| keeper.clone_ref(py)).collect()
    }

    /// The graph, to extend with these nodes.
    fn using(&mut self, nodes: &[Id]) -> PyResult<&mut expr::Program> {
        self.graph.check(nodes).or_raise()?;
        Ok(&mut self.graph)
    }
}

#[pymethods]
impl Program {
    #[new]
    #[pyo3(signature = (stream=None, relaxed=false))]
    fn new(stream: Option<&Stream>, relaxed: bool) -> Self {
        let graph = expr::Program::new(stream.map(|stream| stream.0.clone()), Options::current());
        Self { graph, relaxed, keepers: Vec::new() }
    }

    fn constant(&mut self, value: f64) -> PyResult<Id> {
        Ok(self.using(&[])?.constant(value))
    }

    fn element(&mut self) -> Id {
        self.graph.element()
    }

    fn time(&mut self, ticker: &Ticker) -> Id {
        ticker.0.time_in(&mut self.graph)
    }

    fn step(&mut self, ticker: &Ticker) -> Id {
        ticker.0.step_in(&mut self.graph)
    }

    fn load(&mut self, array: &Array, index: Id) -> PyResult<Id> {
        Ok(self.using(&[index])?.load(&array.0, index))
    }

    fn look_up(&mut self, table: &Bound<'_, PyArray1<f64>>, index: Id) -> PyResult<Id> {
        if !table.is_aligned() {
            return Err(PyValueError::new_err("a table must be aligned"));
        }
        let (values, owner) = (table.try_readonly()?, Box::new(table.clone().unbind()));
        // SAFETY: NumPy keeps an array's memory in place while there is a reference to the array. No handle
        // leaves this program, which only loads from it.
        let array = unsafe { storage::Array::borrowed(values.as_slice()?, owner) }.or_raise()?;
        Ok(self.using(&[index])?.load(&array, index))
    }

    #[pyo3(signature = (function, *arguments))]
    fn apply(&mut self, function: &str, arguments: &Bound<'_, PyTuple>) -> PyResult<Id> {
        let arguments: Vec<Id> = arguments.extract()?;
        self.using(&arguments)?.apply_named(function, &arguments).or_raise()
    }

    #[pyo3(signature = (distribution, *parameters, shared=false))]
    fn random(&mut self, distribution: &str, parameters: &Bound<'_, PyTuple>, shared: bool) -> PyResult<Id> {
        let distribution = match distribution {
            "uniform" => Distribution::Uniform,
            "normal" => Distribution::Normal,
            "poisson" => Distribution::Poisson,
            "binomial" => Distribution::Binomial,
            other => return Err(PyValueError::new_err(format!("there is no distribution '{other}'"))),
        };
        let parameters: Vec<Id> = parameters.extract()?;
        self.using(&parameters)?.random(distribution, &parameters, shared).or_raise()
    }

    #[pyo3(signature = (function, *arguments))]
    fn call(&mut self, function: &Bound<'_, PyAny>, arguments: &Bound<'_, PyTuple>) -> PyResult<Id> {
        let (arguments, keeper): (Vec<Id>, _) = (arguments.extract()?, Keeper::new(function)?);
        let result = self.using(&arguments)?.call(keeper.get().0.clone(), &arguments)[0];
        self.keepers.push(keeper);
        Ok(result)
    }

    fn propagators(&mut self, matrix: Vec<Id>) -> PyResult<(Vec<Id>, Vec<Id>)> {
        self.using(&matrix)?.propagators(&matrix).or_raise()
    }

    fn store(&mut self, array: &Array, index: Id, value: Id) -> PyResult<()> {
        self.using(&[index, value])?.store(&array.0, index, value);
        Ok(())
    }

    fn append(&mut self, array: &Array, value: Id) -> PyResult<()> {
        self.using(&[value])?.append(&array.0, value);
        Ok(())
    }

    fn emit(&mut self, events: &Events, condition: Id) -> PyResult<()> {
        self.using(&[condition])?.emit(&events.0, condition).or_raise()
    }

    #[pyo3(signature = (over, threads=1))]
    fn run(&self, over: &Bound<'_, PyAny>, threads: usize) -> PyResult<()> {
        let (py, over, (graph, _)) = (over.py(), elements(over)?, self.finished(&[])?);
        py.detach(|| Compute::run_once(graph, over, &Pool::new(Effort::new(threads).threads(), false))).or_raise()
    }

    #[pyo3(signature = (over, value, dtype=None))]
    fn evaluate<'py>(
        &self,
        over: &Bound<'py, PyAny>,
        value: Id,
        dtype: Option<&Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (py, over, (mut graph, values)) = (over.py(), elements(over)?, self.finished(&[value])?);
        let dtype = dtype.map(convert::dtype).transpose()?.unwrap_or(Dtype::F64);
        let result = storage::Array::new(dtype, 0).or_raise()?;
        if let Over::Range(len) = over {
            brianrs_engine::limits::check_elements(len).and_then(|len| result.resize(len)).or_raise()?;
            let element = graph.element();
            graph.store(&result, element, values[0]);
        } else {
            graph.append(&result, values[0]);
        }
        py.detach(|| Compute::run_once(graph, over, &Pool::single())).or_raise()?;
        view(py, &result, true)
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        self.keepers.iter().try_for_each(|keeper| visit.call(keeper))
    }
}
