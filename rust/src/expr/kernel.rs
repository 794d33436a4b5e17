//! A compiled program, ready to run over elements on one thread or several.

use std::sync::{Arc, Mutex};

use super::access::to_index;
use super::compile::compile;
use super::tape::{Instruction, Sampler, Scalar, Tape};
use super::{Distribution, Elements, Foreign, Function, Id, Interpreter, Node, Program, Subscript, Use};
use crate::events::Events;
use crate::random::{self, Counts, Draw, Stream};
use crate::simd::{Isa, prefetch};
use crate::storage::{Array, Binding, check_exact, lock};
use crate::threads::Pool;
use crate::{Error, Result, with_element};

/// What the interpreters of one execution share.
pub(super) struct Context {
    pub isa: Isa,
    pub tape: Tape,
    pub uniforms: Vec<f64>,
    pub bindings: Vec<Binding>,
    pub functions: Vec<Arc<dyn Foreign>>,
    /// For each register, whether compiled code stores it by itself whenever it is away from home.
    pub aimed: Vec<bool>,
    /// The arrays that are loaded at the elements' own places.
    own: Vec<usize>,
    /// The first array that it stores to, with its offset.
    first_aim: Option<(usize, i64)>,
    pub known: Option<usize>,
    pub in_one_block: bool,
    pub has_stretches: bool,
    /// Grows whenever an array has moved or changed its length.
    pub layout: u64,
    draws: Vec<Draw>,
}

impl Context {
    /// Whether compiled code can write whole vectors in a block that ends at this element.
    #[inline]
    pub fn is_padded_at(&self, end: usize) -> bool {
        self.first_aim.is_none_or(|(array, offset)| self.bindings[array].slice().len() as i64 == end as i64 + offset)
    }

    /// Asks for what these elements will load. A list is often a column, with a cache miss for each element.
    #[inline]
    pub fn prefetch(&self, elements: &[u32]) {
        for slice in self.own.iter().map(|&array| self.bindings[array].slice()) {
            with_element!(slice.dtype(), T => {
                let cells = slice.cells::<T>();
                elements.iter().for_each(|&element| prefetch(cells, element as usize));
            });
        }
    }

    pub fn sample<'a>(
        &self,
        sampler: &Sampler,
        elements: Elements,
        parameter: impl Fn(usize) -> &'a [f64],
        out: &mut [f64],
    ) -> Result<()> {
        let draw = Draw { site: sampler.site, ..self.draws[sampler.stream] };
        match (sampler.distribution, &sampler.table) {
            (Distribution::Uniform, _) => random::uniform(self.isa, draw, elements, out),
            (Distribution::Normal, _) => random::normal(self.isa, draw, elements, out),
            (_, Some(table)) => table.sample(self.isa, draw, elements, out),
            (distribution, None) => {
                for (lane, value) in out.iter_mut().enumerate() {
                    let counts = match distribution {
                        Distribution::Poisson => Counts::poisson(parameter(0)[lane])?,
                        _ => Counts::binomial(parameter(0)[lane], parameter(1)[lane])?,
                    };
                    *value = counts.sample(draw.sequence(if sampler.shared { 0 } else { elements.at(lane) }));
                }
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn rebind(&mut self, arrays: &[usize]) {
        self.layout = 0;
        for &array in arrays {
            self.bindings[array].refresh();
            self.layout += self.bindings[array].layout();
        }
    }

    /// Most programs only read the time, and should not pay for starting the general loop.
    #[inline(always)]
    fn compute_uniforms(&mut self) -> Result<()> {
        for (done, scalar) in self.tape.scalars.iter().enumerate() {
            if let Scalar::Fixed { out, array, index } = *scalar
                && let Some(cell) = self.bindings[array].slice().cells::<f64>().get(index)
            {
                self.uniforms[out] = cell.get();
            } else {
                return self.compute_uniforms_from(done);
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn compute_uniforms_from(&mut self, first: usize) -> Result<()> {
        let once = Elements::range(0..1);
        for scalar in &self.tape.scalars[first..] {
            match *scalar {
                Scalar::Fixed { out, array, index } => self.uniforms[out] = self.bindings[array].slice().get(index)?,
                Scalar::Load { out, array, index } => {
                    self.uniforms[out] = self.bindings[array].slice().get(to_index(self.uniforms[index])? as usize)?;
                }
                Scalar::Apply { out, function, arguments } => {
                    self.uniforms[out] = function.evaluate(self.isa, arguments.map(|number| self.uniforms[number]));
                    if function == Function::Exact {
                        check_exact(&self.uniforms[out..=out])?;
                    }
                }
                Scalar::Random { out, ref sampler, ref parameters } => {
                    let mut value = [0.0];
                    self.sample(sampler, once, |k| &self.uniforms[parameters[k]..], &mut value)?;
                    self.uniforms[out] = value[0];
                }
                Scalar::Call { out, function, ref arguments } => {
                    let (earlier, results) = self.uniforms.split_at_mut(out);
                    let columns: Vec<_> = arguments.iter().map(|&number| &earlier[number..=number]).collect();
                    let function = &self.functions[function];
                    function.call(once, &columns, &mut results[..function.results()])?;
                }
            }
        }
        Ok(())
    }
}

pub struct Kernel {
    context: Context,
    /// The streams that are drawn from, with their numbers.
    streams: Vec<(usize, Stream)>,
    accessed: Vec<usize>,
    /// When their bindings were last refreshed.
    epoch: Option<u64>,
    stored: Vec<usize>,
    /// The same arrays, one step nearer.
    touched: Vec<Array>,
    events: Option<Events>,
    /// Whether threads can each take a range of elements.
    shareable: bool,
    interpreters: Vec<Mutex<Interpreter>>,
    watched: Vec<usize>,
}

impl Kernel {
    pub fn new(program: &Program, usage: Use) -> Result<Self> {
        Self::watching(program, usage, &[])
    }

    /// A kernel whose `uniform` gives the values of these uniform nodes.
    pub fn watching(program: &Program, usage: Use, values: &[Id]) -> Result<Self> {
        let (tape, watched) = compile(program, usage, values)?;
        let needed = program.needed_by(program.roots().into_iter().chain(values.iter().copied()));
        let live = || program.nodes.iter().zip(&needed).filter_map(|(node, &needed)| needed.then_some(node));
        let draws = |number| live().any(|node| matches!(*node, Node::Random { stream, .. } if stream == number));
        let loads = |number| live().any(|node| matches!(*node, Node::Load { array, .. } if array == number));
        let stored: Vec<_> = program.stores().map(|(array, _)| array).collect();
        let (mut aimed, mut first_aim) = (vec![false; tape.layout.len()], None);
        for instruction in &tape.instructions {
            if let Instruction::Native { aims, .. } = instruction {
                aims.iter().for_each(|&(register, ..)| aimed[register] = true);
                first_aim = first_aim.or(aims.first().map(|&(_, array, offset)| (array, offset)));
            }
        }
        let own = program.loads().filter(|&(_, index)| program.place(index) == Subscript::Own(0));
        let own = own.map(|(array, _)| array).collect();
        let own_stores = program.stores().all(|(_, index)| matches!(program.place(index), Subscript::Own(_)));
        Ok(Self {
            streams: program.streams.iter().cloned().enumerate().filter(|&(number, _)| draws(number)).collect(),
            accessed: (0..program.arrays.len()).filter(|&number| loads(number) || stored.contains(&number)).collect(),
            epoch: None,
            touched: stored.iter().map(|&array| program.arrays[array].clone()).collect(),
            stored,
            events: program.events.clone(),
            shareable: own_stores && !tape.cuts && !program.needs_one_thread(),
            interpreters: vec![Mutex::default()],
            watched,
            context: Context {
                isa: program.options.isa,
                uniforms: tape.uniforms.clone(),
                tape,
                bindings: program.arrays.iter().cloned().map(Binding::new).collect(),
                functions: program.functions.clone(),
                aimed,
                own,
                first_aim,
                known: None,
                in_one_block: program.has_impure_call(),
                has_stretches: false,
                layout: 0,
                draws: vec![Draw::default(); program.streams.len()],
            },
        })
    }

    /// Lets `Interpreter::known` stand in for an array of indices, and returns whether the program reads it.
    pub fn know(&mut self, array: &Array) -> bool {
        let is_it =
            |&&number: &&usize| self.context.bindings[number].array().is(array) && !self.stored.contains(&number);
        self.context.known = self.accessed.iter().find(is_it).copied();
        self.context.own.retain(|&array| Some(array) != self.context.known);
        self.context.known.is_some()
    }

    /// Says whether most elements of a list will follow the one before.
    pub fn expect_stretches(&mut self, expected: bool) {
        self.context.has_stretches = expected;
    }

    /// A rough time for this many elements, to decide on sharing.
    pub fn nanoseconds(&self, elements: usize) -> usize {
        elements.saturating_mul(self.context.tape.picoseconds) / 1000
    }

    /// Whether `execute` must get all elements of an execution at once.
    pub fn wants_one_block(&self) -> bool {
        self.context.in_one_block
    }

    /// Starts an execution in up to `parts` parts: new random numbers, and the present uniforms.
    #[inline(always)]
    pub fn begin(&mut self, parts: usize) -> Result<()> {
        let context = &mut self.context;
        let epoch = Some(Binding::epoch());
        if std::mem::replace(&mut self.epoch, epoch) != epoch {
            context.rebind(&self.accessed);
        }
        self.touched.iter().for_each(Array::touch);
        self.streams.iter().for_each(|(number, stream)| context.draws[*number] = stream.draw());
        if self.interpreters.len() < parts {
            self.interpreters.resize_with(parts, Mutex::default);
        }
        context.compute_uniforms()
    }

    /// After `begin`, the value of the watched node at this position.
    pub fn uniform(&self, position: usize) -> f64 {
        self.context.uniforms[self.watched[position]]
    }

    /// After `begin`, asks for these elements of the arrays that the kernel stores to.
    pub fn prefetch_stored(&self, elements: std::ops::Range<usize>) {
        for slice in self.stored.iter().map(|&array| self.context.bindings[array].slice()) {
            with_element!(slice.dtype(), T => {
                elements.clone().step_by(64 / size_of::<T>()).for_each(|element| prefetch(slice.cells::<T>(), element));
            });
        }
    }

    pub fn interpreter(&self, part: usize) -> std::sync::MutexGuard<'_, Interpreter> {
        lock(&self.interpreters[part])
    }

    /// After `begin`, runs some elements, of which none comes twice.
    pub fn execute(&self, interpreter: &mut Interpreter, elements: Elements) -> Result<()> {
        if elements.is_empty() { Ok(()) } else { interpreter.execute(&self.context, elements) }
    }

    /// After `begin`, runs a list that may repeat elements.
    pub fn execute_any(&self, interpreter: &mut Interpreter, list: &[u32]) -> Result<()> {
        let distinct = || {
            let mut sorted = list.to_vec();
            sorted.sort_unstable();
            sorted.is_sorted_by(|a, b| a < b)
        };
        if self.stored.is_empty() || list.is_sorted_by(|a, b| a < b) || distinct() {
            return self.execute(interpreter, Elements::List(list));
        }
        list.chunk_by(|a, b| a < b).try_for_each(|rising| self.execute(interpreter, Elements::List(rising)))
    }

    /// One whole execution over a list, which may repeat elements.
    pub fn run_list(&mut self, list: &[u32]) -> Result<()> {
        if self.events.is_some() {
            return Err(Error::Value("a program that emits events must run over a range".into()));
        }
        if list.is_empty() {
            return Ok(());
        }
        self.begin(1)?;
        self.execute_any(&mut self.interpreter(0), list)
    }

    /// One whole execution over `0..len`.
    pub fn run_range(&mut self, len: usize, pool: &Pool) -> Result<()> {
        let parts = if self.shareable { pool.parts(self.nanoseconds(len)) } else { 1 };
        if let Err(error) = self.sweep(len, parts, pool) {
            // The events of an earlier step must not act again.
            let _ = self.publish_events(parts);
            return Err(error);
        }
        self.publish_events(parts)
    }

    #[inline(always)]
    fn sweep(&mut self, len: usize, parts: usize, pool: &Pool) -> Result<()> {
        if len == 0 {
            return Ok(());
        }
        self.begin(parts)?;
        match parts {
            1 => unlocked(&mut self.interpreters[0]).sweep(&self.context, 0..len, self.shareable),
            _ => pool.run(parts, |part| self.interpreter(part.index).sweep(&self.context, part.of(len), true)),
        }
    }

    #[inline(always)]
    fn publish_events(&mut self, parts: usize) -> Result<()> {
        let (Some(events), Some((first, rest))) = (&self.events, self.interpreters.split_first_mut()) else {
            return Ok(());
        };
        let emitted = &mut unlocked(first).emitted;
        rest.iter_mut().take(parts - 1).for_each(|interpreter| emitted.append(&mut unlocked(interpreter).emitted));
        if emitted.is_empty() && events.is_empty() {
            return Ok(());
        }
        let outcome = events.set(emitted);
        emitted.clear();
        outcome
    }
}

fn unlocked(interpreter: &mut Mutex<Interpreter>) -> &mut Interpreter {
    interpreter.get_mut().unwrap_or_else(std::sync::PoisonError::into_inner)
}
