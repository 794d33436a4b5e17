//! The tape against a plain evaluator, on random expressions, for every way to run it.

use brianrs_engine::events::Events;
use brianrs_engine::expr::{Id, Program};
use brianrs_engine::ops::{Compute, Operation, Over};
use brianrs_engine::options::Options;
use brianrs_engine::simd::{Function, Isa};
use brianrs_engine::storage::{Array, Dtype};
use brianrs_engine::threads::Pool;
use proptest::prelude::*;

const FUNCTIONS: [(&str, usize); 34] = [
    ("neg", 1),
    ("abs", 1),
    ("floor", 1),
    ("ceil", 1),
    ("trunc", 1),
    ("sqrt", 1),
    ("sign", 1),
    ("not", 1),
    ("flush", 1),
    ("exp", 1),
    ("expm1", 1),
    ("exprel", 1),
    ("log", 1),
    ("sin", 1),
    ("add", 2),
    ("add", 2),
    ("sub", 2),
    ("mul", 2),
    ("mul", 2),
    ("div", 2),
    ("mod", 2),
    ("floordiv", 2),
    ("min", 2),
    ("max", 2),
    ("lt", 2),
    ("le", 2),
    ("gt", 2),
    ("ge", 2),
    ("eq", 2),
    ("ne", 2),
    ("and", 2),
    ("or", 2),
    ("select", 3),
    ("select", 3),
];

/// The vector functions have tests of their own; here they only have to be the same everywhere.
fn plain(isa: Isa, name: &str, [a, b, c]: [f64; 3]) -> f64 {
    let vector = |function: Function| function.evaluate(isa, [a; 3]);
    match name {
        "neg" => -a,
        "abs" => a.abs(),
        "floor" => a.floor(),
        "ceil" => a.ceil(),
        "trunc" => a.trunc(),
        "sqrt" => a.sqrt(),
        "sign" if a == 0.0 => a,
        "sign" => a.signum(),
        "not" => f64::from(a == 0.0),
        "flush" if a.is_subnormal() || a == 0.0 => 0.0,
        "flush" => a,
        "exp" => vector(Function::Exp),
        "expm1" => vector(Function::Expm1),
        "exprel" => vector(Function::Exprel),
        "log" => vector(Function::Log),
        "sin" => vector(Function::Sin),
        "add" => a + b,
        "sub" => a - b,
        "mul" => a * b,
        "div" => a / b,
        "mod" => Function::Mod.evaluate(isa, [a, b, c]),
        "floordiv" => Function::FloorDiv.evaluate(isa, [a, b, c]),
        "min" if b < a => b,
        "max" if b > a => b,
        "min" | "max" => a,
        "lt" => f64::from(a < b),
        "le" => f64::from(a <= b),
        "gt" => f64::from(a > b),
        "ge" => f64::from(a >= b),
        "eq" => f64::from(a == b),
        "ne" => f64::from(a != b),
        "and" => f64::from(a != 0.0 && b != 0.0),
        "or" => f64::from(a != 0.0 || b != 0.0),
        "select" if a != 0.0 => b,
        _ => c,
    }
}

fn all_options() -> impl Iterator<Item = Options> {
    Isa::available().into_iter().flat_map(|isa| {
        [(false, false), (false, true), (true, false)].map(|(general, interpret)| Options {
            isa,
            general,
            interpret,
            force_sharing: true,
        })
    })
}

fn same(a: f64, b: f64) -> bool {
    a == b || a.is_nan() && b.is_nan()
}

type Recipe = Vec<(usize, [usize; 3])>;

fn recipe(most: usize) -> impl Strategy<Value = Recipe> {
    prop::collection::vec((0..FUNCTIONS.len(), [0..10_000usize, 0..10_000, 0..10_000]), 1..most)
}

fn unfold<T: Copy>(recipe: &Recipe, mut values: Vec<T>, mut apply: impl FnMut(&str, &[T]) -> T) -> Vec<T> {
    for &(function, picks) in recipe {
        let (name, arity) = FUNCTIONS[function];
        let value = apply(name, &picks.map(|pick| values[pick % values.len()])[..arity]);
        values.push(value);
    }
    values
}

fn wave(len: usize, phase: f64) -> Vec<f64> {
    (0..len).map(|k| ((k as f64 * 0.7 + phase).sin() * 12.0).round() / 4.0).collect()
}

proptest! {
    #![proptest_config(crate::seeded(300))]

    #[test]
    fn random_expressions_agree_with_a_plain_evaluator(
        recipe in recipe(120),
        len in prop::sample::select(vec![1, 2, 3, 8, 9, 63, 257, 1100]),
        listed: bool,
        stored in 1..50usize,
    ) {
        let (x, y) = (wave(len, 0.0), wave(len, 2.0));
        let flags: Vec<_> = (0..len).map(|k| k % 3 == 0).collect();
        let table: Vec<_> = (0..len as i32).rev().collect();
        for options in all_options() {
            let mut program = Program::new(None, options);
            let [element, zero, constant] = [program.element(), program.constant(0.0), program.constant(1.5)];
            let (xs, ys) = (Array::from_slice(&x).unwrap(), Array::from_slice(&y).unwrap());
            let other = program.load(&Array::from_slice(&table).unwrap(), element);
            let leaves = vec![
                element, constant, other, program.load(&xs, element), program.load(&ys, other), program.load(&ys, zero),
                program.load(&Array::from_slice(&flags).unwrap(), element),
            ];
            let nodes = unfold(&recipe, leaves, |name, arguments: &[Id]| program.apply_named(name, arguments).unwrap());
            let dtype = |number| if number % 4 == 3 { Dtype::Bool } else { Dtype::F64 };
            let mut results = vec![xs.clone()];
            results.extend((1..stored).map(|number| Array::new(dtype(number), len).unwrap()));
            results.iter().zip(nodes.iter().rev()).for_each(|(array, &node)| program.store(array, element, node));
            let over = if listed { Over::List((0..len as u32).collect()) } else { Over::Range(len) };
            Compute::new(program, over).unwrap().run(&Pool::new(1 + len % 2 * 2, true)).unwrap();

            for k in 0..len {
                let other = table[k] as usize;
                let leaves = vec![k as f64, 1.5, other as f64, x[k], y[other], y[0], f64::from(flags[k])];
                let values = unfold(&recipe, leaves, |name, all: &[f64]| plain(options.isa, name, [0, 1, 2].map(|n| all[n % all.len()])));
                for (array, &value) in results.iter().zip(values.iter().rev()) {
                    let (got, expected) = (array.get(k).unwrap(), array.dtype().round(value).unwrap());
                    prop_assert!(same(got, expected), "{got} is not {expected} at {k} with {options:?}");
                }
            }
        }
    }

    #[test]
    fn states_that_are_updated_in_place_get_the_bits_of_the_general_path(
        steps in prop::collection::vec((0..6usize, [0..10_000usize, 0..10_000, 0..10_000]), 3..30),
        len in prop::sample::select(vec![96, 143, 500]),
    ) {
        use Function::*;
        for options in all_options() {
            let [general, other] = [Options { general: true, ..options }, options].map(|options| {
                let mut program = Program::new(None, options);
                let states = [0.0, 1.0, 2.0].map(|phase| Array::from_slice(&wave(len, phase)).unwrap());
                let element = program.element();
                let mut nodes = vec![program.constant(1.3), program.constant(-0.7)];
                nodes.extend(states.iter().map(|state| program.load(state, element)));
                for &(choice, picks) in &steps {
                    let function = [MulAdd, MulSub, NegMulAdd, Sub, Div, Max][choice];
                    let arguments = picks.map(|pick| nodes[pick % nodes.len()]);
                    nodes.push(program.apply(function, &arguments[..function.parameters().len()]));
                }
                states.iter().zip(nodes.iter().rev()).for_each(|(state, &node)| program.store(state, element, node));
                let mut update = Compute::new(program, Over::Range(len)).unwrap();
                for _ in 0..2 {
                    update.run(&Pool::single()).unwrap();
                }
                states.map(|state| state.to_vec::<f64>()).concat()
            });
            prop_assert!(general.into_iter().zip(other).all(|(a, b)| same(a, b)), "{options:?}");
        }
    }

    #[test]
    fn random_conditions_emit_the_elements_that_meet_them(
        recipe in recipe(40),
        len in prop::sample::select(vec![1, 2, 3, 8, 9, 63, 257, 5000]),
        also_stored: bool,
    ) {
        let (x, flags): (_, Vec<_>) = (wave(len, 0.0), (0..len).map(|k| k % 3 == 0).collect());
        for options in all_options() {
            let (mut program, events) = (Program::new(None, options), Events::new(len).unwrap());
            let (element, copy) = (program.element(), Array::new(Dtype::Bool, len).unwrap());
            let leaves = vec![
                program.constant(1.5),
                program.load(&Array::from_slice(&x).unwrap(), element),
                program.load(&Array::from_slice(&flags).unwrap(), element),
            ];
            let nodes = unfold(&recipe, leaves, |name, arguments: &[Id]| program.apply_named(name, arguments).unwrap());
            program.emit(&events, nodes[nodes.len() - 1]).unwrap();
            if also_stored {
                program.store(&copy, element, nodes[nodes.len() - 1]);
            }
            Compute::new(program, Over::Range(len)).unwrap().run(&Pool::new(1 + len % 2 * 2, true)).unwrap();

            let meets = |&k: &usize| {
                let apply = |name: &str, all: &[f64]| plain(options.isa, name, [0, 1, 2].map(|n| all[n % all.len()]));
                unfold(&recipe, vec![1.5, x[k], f64::from(flags[k])], apply).pop() != Some(0.0)
            };
            prop_assert_eq!(events.to_vec(), (0..len).filter(meets).map(|k| k as u32).collect::<Vec<_>>());
        }
    }

    #[test]
    fn relaxing_changes_only_the_last_bits_and_the_same_way_on_every_path(
        steps in prop::collection::vec((0..5usize, 0..1000usize, 0..1000usize), 1..25),
    ) {
        let x: Vec<_> = (0..19).map(|k| 0.5 + f64::from(k) / 7.0).collect();
        let mut results = Vec::new();
        for options in all_options() {
            let mut program = Program::new(None, options);
            let (element, zero, xs) = (program.element(), program.constant(0.0), Array::from_slice(&x).unwrap());
            let leaves = [program.load(&xs, element), program.load(&xs, zero), program.constant(0.3), program.constant(7.0)];
            // Each node's sign is known, so that no sum cancels.
            let mut nodes = leaves.map(|node| (node, true)).to_vec();
            for &(function, a, b) in &steps {
                let ((a, positive), (b, other)) = (nodes[a % nodes.len()], nodes[b % nodes.len()]);
                nodes.push(match function {
                    0 => (program.apply(Function::Neg, &[a]), !positive),
                    1 => (program.apply(Function::Mul, &[a, b]), positive == other),
                    2 => (program.apply(Function::Div, &[a, b]), positive == other),
                    _ => (program.apply(if positive == other { Function::Add } else { Function::Sub }, &[a, b]), positive),
                });
            }
            let out = Array::new(Dtype::F64, x.len()).unwrap();
            program.store(&out, element, nodes[nodes.len() - 1].0);
            let [strict, relaxed] = [program.clone(), program.relaxed(&[]).0].map(|program| {
                Compute::new(program, Over::Range(x.len())).unwrap().run(&Pool::single()).unwrap();
                out.to_vec::<f64>()
            });
            prop_assert!(strict.iter().zip(&relaxed).all(|(a, b)| (a / b - 1.0).abs() < 1e-12), "{strict:?} {relaxed:?}");
            results.extend(options.isa.has_fma().then_some(relaxed));
        }
        prop_assert!(results.windows(2).all(|pair| pair[0] == pair[1]));
    }

    #[test]
    fn elements_that_share_a_place_act_one_after_another(
        pairs in prop::collection::vec((0..40i32, 0..40i32), 1..700),
        both_ways: bool,
    ) {
        let (from, to): (Vec<_>, Vec<_>) = pairs.iter().copied().unzip();
        let mut expected = wave(40, 1.0);
        for &(from, to) in &pairs {
            let (a, b) = (expected[if both_ways { from } else { to } as usize], expected[to as usize]);
            expected[to as usize] = a * 0.5 + (b + f64::from(from));
        }
        for options in all_options() {
            let (mut program, values) = (Program::new(None, options), Array::from_slice(&wave(40, 1.0)).unwrap());
            let (element, half) = (program.element(), program.constant(0.5));
            let [from, to] = [&from, &to].map(|table| program.load(&Array::from_slice(table).unwrap(), element));
            let (a, b) = (program.load(&values, if both_ways { from } else { to }), program.load(&values, to));
            let terms = [program.apply(Function::Mul, &[a, half]), program.apply(Function::Add, &[b, from])];
            let new = program.apply(Function::Add, &terms);
            program.store(&values, to, new);
            Compute::new(program, Over::Range(pairs.len())).unwrap().run(&Pool::single()).unwrap();
            prop_assert_eq!(values.to_vec::<f64>(), expected.clone());
        }
    }
}

#[test]
fn relaxing_leaves_alone_what_is_rounded() {
    let mut program = Program::new(None, Options::default());
    let (element, divisor, out) = (program.element(), program.constant(49.0), Array::new(Dtype::F64, 50).unwrap());
    let quotient = program.apply(Function::Div, &[element, divisor]);
    let whole = program.apply(Function::Floor, &[quotient]);
    program.store(&out, element, whole);
    Compute::run_once(program.relaxed(&[]).0, Over::Range(50), &Pool::single()).unwrap();
    assert_eq!(out.get(49).unwrap(), 1.0);
}

#[test]
fn a_long_group_emits_rising_events_in_every_step() {
    const LEN: usize = 50_001;
    for threads in [1, 2] {
        let (mut program, events) = (Program::new(None, Options::default()), Events::new(LEN).unwrap());
        let values = wave(LEN, 0.0);
        let (element, array) = (program.element(), Array::from_slice(&values).unwrap());
        let terms = [program.constant(2.9), program.load(&array, element)];
        let above = program.apply(Function::Lt, &terms);
        program.emit(&events, above).unwrap();
        let mut threshold = Compute::new(program, Over::Range(LEN)).unwrap();
        for _ in 0..3 {
            threshold.run(&Pool::new(threads, true)).unwrap();
            assert!(events.to_vec().into_iter().eq((0..LEN as u32).filter(|&k| values[k as usize] > 2.9)));
        }
    }
}

#[test]
fn an_index_outside_the_array_is_an_error() {
    for (options, offset) in all_options().flat_map(|options| [(options, 1.0), (options, -1.0), (options, f64::NAN)]) {
        let (mut program, array) = (Program::new(None, options), Array::new(Dtype::F64, 64).unwrap());
        let terms = [program.element(), program.constant(offset)];
        let index = program.apply(Function::Add, &terms);
        program.store(&array, index, index);
        let outcome = Compute::new(program, Over::Range(64)).unwrap().run(&Pool::single());
        assert!(matches!(outcome, Err(brianrs_engine::Error::Index(_))));
    }
}

#[test]
fn the_last_vector_of_a_group_leaves_zeros_for_the_array_to_grow_into() {
    for (options, len) in all_options().flat_map(|options| [3, 13, 50].map(|len| (options, len))) {
        let (mut program, array) = (Program::new(None, options), Array::new(Dtype::F64, len).unwrap());
        array.reserve(100).unwrap();
        let (element, one) = (program.element(), program.constant(1.0));
        let terms = [program.load(&array, element), one];
        let sum = program.apply(Function::Add, &terms);
        program.store(&array, element, sum);
        let mut count = Compute::new(program, Over::Range(len)).unwrap();
        for step in 0..6 {
            count.run(&Pool::single()).unwrap();
            if step == 2 {
                array.resize(100).unwrap();
            }
        }
        assert_eq!(array.to_vec::<f64>(), [vec![6.0; len], vec![0.0; 100 - len]].concat());
    }
}
