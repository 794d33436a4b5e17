//! Adaptive steps: each element crosses a step of the clock in smaller steps of its own.
//!
//! One program tries a step, judges its error, and lists the elements that have further to go. It runs over all
//! elements, then over that list, and so on. An element reads only its own progress, so its result depends neither on
//! its neighbours in a vector nor on the threads.

use super::{Effects, Flow, Operation};
use crate::events::Events;
use crate::expr::{Elements, Function, Id, Kernel, Program, Subscript, Use};
use crate::limits::check_elements;
use crate::storage::{Array, Dtype};
use crate::threads::Pool;
use crate::{Error, Result};

/// A step is tried again if its error exceeds this many tolerances, and the next one is longer below `COMFORTABLE`.
/// These five numbers are those that the manual of the GNU Scientific Library gives, so the steps are the same.
const TOLERABLE: f64 = 1.1;
const COMFORTABLE: f64 = 0.5;
const SAFETY: f64 = 0.9;
const LEAST_FACTOR: f64 = 0.2;
const GREATEST_FACTOR: f64 = 5.0;
/// After this many rounds within one step of the clock, the caller gets a chance to interrupt.
const ROUNDS_BETWEEN_CHECKS: usize = 10_000;

/// How far each element has come. The caller sets these before each step of the clock.
pub struct Progress {
    /// The integrated variables.
    pub states: Vec<Array>,
    /// The length of the next step, unless the end is nearer.
    pub step_size: Array,
    /// An element that ends below `Control::duration` has given up.
    pub elapsed: Array,
    pub accepted: Array,
    pub rejected: Array,
}

/// One step of a method, as nodes of a program that has no outputs.
pub struct Trial {
    pub program: Program,
    /// The step's length: `step_size`, or what is left of the duration if that is less.
    pub length: Id,
    /// The states after the step.
    pub states: Vec<Id>,
    /// The estimated error of each, in units of its tolerance.
    pub errors: Vec<Id>,
    /// The derivatives before the step.
    pub slopes: Vec<Id>,
}

#[derive(Clone, Copy)]
pub struct Control {
    pub duration: f64,
    pub order: f64,
    /// An element gives up after this many accepted steps, or if it needs a step below `least_step`.
    pub max_steps: f64,
    pub least_step: f64,
}

/// Shorthand for the controller's formulas.
struct Formulas(Program);

impl Formulas {
    fn of<const N: usize>(&mut self, function: Function, arguments: [Id; N]) -> Id {
        self.0.apply(function, &arguments)
    }

    fn with(&mut self, function: Function, first: Id, second: f64) -> Id {
        let second = self.0.constant(second);
        self.of(function, [first, second])
    }

    fn load(&mut self, array: &Array) -> Id {
        let element = self.0.element();
        self.0.load(array, element)
    }

    fn store(&mut self, array: &Array, value: Id) {
        let element = self.0.element();
        self.0.store(array, element, value);
    }

    /// The largest magnitude, where NaN counts as infinite.
    fn largest(&mut self, values: &[Id]) -> Id {
        let (infinity, zero) = (self.0.constant(f64::INFINITY), self.0.constant(0.0));
        values.iter().fold(zero, |largest, &value| {
            let magnitude = self.of(Function::Abs, [value]);
            let magnitude = self.of(Function::Min, [infinity, magnitude]);
            self.of(Function::Max, [largest, magnitude])
        })
    }

    /// By how much a step with this error, in tolerances, should change.
    fn step_factor(&mut self, error: Id, is_tolerable: Id, order: f64) -> Id {
        use Function::*;
        let [to_shrink, to_grow, one] = [-1.0 / order, -1.0 / (order + 1.0), 1.0].map(|x| self.0.constant(x));
        let exponent = self.of(Select, [is_tolerable, to_grow, to_shrink]);
        // Beyond these bounds the factor is at its limit anyway.
        let bounded = self.with(Max, error, 1e-30);
        let bounded = self.with(Min, bounded, 1e30);
        let logarithm = self.of(Log, [bounded]);
        let power = self.of(Mul, [logarithm, exponent]);
        let power = self.of(Exp, [power]);
        let factor = self.with(Mul, power, SAFETY);
        let shrunk = self.with(Max, factor, LEAST_FACTOR);
        let grown = self.with(Min, factor, GREATEST_FACTOR);
        let grown = self.with(Max, grown, 1.0);
        let is_comfortable = self.with(Lt, error, COMFORTABLE);
        let kept_or_grown = self.of(Select, [is_comfortable, grown, one]);
        self.of(Select, [is_tolerable, kept_or_grown, shrunk])
    }
}

/// The trial with its judgement, which emits the elements that must go on.
fn judged(trial: Trial, progress: &Progress, control: Control, going_on: &Events) -> Result<Program> {
    use Function::*;
    let mut f = Formulas(trial.program);
    let [duration, least_step, zero] = [control.duration, control.least_step, 0.0].map(|x| f.0.constant(x));
    let (error, slope) = (f.largest(&trial.errors), f.largest(&trial.slopes));
    // No step is short enough for a derivative that is not finite. The result shows it, as with any other method.
    let is_hopeless = f.with(Eq, slope, f64::INFINITY);
    let error = f.of(Select, [is_hopeless, zero, error]);
    let accepts = f.with(Le, error, TOLERABLE);
    for (array, &new) in progress.states.iter().zip(&trial.states) {
        let old = f.load(array);
        let state = f.of(Select, [accepts, new, old]);
        f.store(array, state);
    }

    // A last step that was cut short says little about the next one.
    let (planned, before) = (f.load(&progress.step_size), f.load(&progress.elapsed));
    let is_cut = f.of(Lt, [trial.length, planned]);
    let is_last = f.of(And, [accepts, is_cut]);
    let factor = f.step_factor(error, accepts, control.order);
    let next = f.of(Mul, [trial.length, factor]);
    let next = f.of(Min, [next, duration]);
    let next = f.of(Select, [is_last, planned, next]);
    f.store(&progress.step_size, next);

    let after = f.of(Add, [before, trial.length]);
    let elapsed = f.of(Select, [accepts, after, before]);
    let elapsed = f.of(Select, [is_last, duration, elapsed]);
    f.store(&progress.elapsed, elapsed);

    let rejects = f.of(Not, [accepts]);
    let [accepted, _] = [(&progress.accepted, accepts), (&progress.rejected, rejects)].map(|(array, counts)| {
        let old = f.load(array);
        let new = f.of(Add, [old, counts]);
        f.store(array, new);
        new
    });

    let (is_short, has_steps) = (f.of(Lt, [elapsed, duration]), f.with(Lt, accepted, control.max_steps));
    let is_possible = f.of(Le, [least_step, next]);
    let may_go_on = f.of(And, [has_steps, is_possible]);
    let goes_on = f.of(And, [is_short, may_go_on]);
    f.0.emit(going_on, goes_on)?;
    Ok(f.0)
}

/// `check` is called with true when an element has given up, and with false now and then in a step that takes long.
pub struct AdaptiveSteps<F> {
    kernel: Kernel,
    len: usize,
    is_shareable: bool,
    elapsed: Array,
    duration: f64,
    effects: Effects,
    check: F,
}

impl<F> AdaptiveSteps<F> {
    pub fn new(trial: Trial, progress: Progress, control: Control, check: F) -> Result<Self> {
        let Progress { states, step_size, elapsed, accepted, rejected } = &progress;
        let len = check_elements(elapsed.len())?;
        for array in states.iter().chain([step_size, elapsed, accepted, rejected]) {
            array.expect(Dtype::F64, "the progress of adaptive steps")?;
        }
        if trial.states.len() != states.len() || !trial.program.outputs().is_empty() {
            return Err(Error::Value("a trial step needs one value for each state, and no outputs".into()));
        }
        let program = judged(trial, &progress, control, &Events::new(len)?)?;
        let is_foreign =
            |(array, index)| program.writes(program.array(array)) && program.place(index) != Subscript::Own(0);
        if program.loads().any(is_foreign) {
            return Err(Error::Value("a trial step may not read the progress of other elements".into()));
        }
        Ok(Self {
            kernel: Kernel::new(&program, Use::EachStep { elements: len })?,
            len,
            is_shareable: !program.needs_one_thread(),
            elapsed: progress.elapsed,
            duration: control.duration,
            effects: Effects::of(&program),
            check,
        })
    }
}

impl<F: FnMut(bool) -> Result<()> + Send> Operation for AdaptiveSteps<F> {
    fn run(&mut self, pool: &Pool) -> Result<Flow> {
        let parts = if self.is_shareable { pool.parts(self.kernel.nanoseconds(self.len)) } else { 1 };
        self.kernel.begin(parts)?;
        let (kernel, len) = (&self.kernel, self.len);
        for is_first in std::iter::once(true).chain(std::iter::repeat(false)) {
            pool.run(parts, |part| {
                let interpreter = &mut *kernel.interpreter(part.index);
                if is_first {
                    interpreter.emitted.clear();
                    kernel.execute(interpreter, Elements::range(part.of(len)))?;
                }
                let mut going_on = std::mem::take(&mut interpreter.list);
                for _ in 0..ROUNDS_BETWEEN_CHECKS {
                    if interpreter.emitted.is_empty() {
                        break;
                    }
                    going_on.clear();
                    std::mem::swap(&mut interpreter.emitted, &mut going_on);
                    kernel.execute(interpreter, Elements::List(&going_on))?;
                }
                interpreter.list = going_on;
                Ok(())
            })?;
            if (0..parts).all(|part| kernel.interpreter(part).emitted.is_empty()) {
                break;
            }
            (self.check)(false)?;
        }
        let elapsed = self.elapsed.slice();
        if elapsed.cells::<f64>().iter().fold(false, |any, time| any | (time.get() < self.duration)) {
            (self.check)(true)?;
        }
        Ok(Flow::Continue)
    }

    fn effects(&self) -> Effects {
        self.effects.clone()
    }
}
