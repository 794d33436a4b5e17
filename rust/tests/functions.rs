//! The vector functions against correctly rounded ones.

use brianrs_engine::expr::{Function, Program};
use brianrs_engine::ops::{Compute, Operation, Over};
use brianrs_engine::options::Options;
use brianrs_engine::simd::Isa;
use brianrs_engine::storage::Array;
use brianrs_engine::threads::Pool;

fn apply(function: Function, values: &[f64], options: Options) -> Vec<f64> {
    let (mut program, array) = (Program::new(None, options), Array::from_slice(values).unwrap());
    let element = program.element();
    let argument = program.load(&array, element);
    let result = program.apply(function, &[argument]);
    program.store(&array, element, result);
    Compute::new(program, Over::Range(values.len())).unwrap().run(&Pool::single()).unwrap();
    array.to_vec()
}

fn arguments() -> Vec<f64> {
    let spread =
        |width: f64| (0..40_000).map(move |k| width * (2.0 * (f64::from(k) * 0.618_033_988_749_895).fract() - 1.0));
    let magnitudes = spread(744.0).map(f64::exp).flat_map(|x| [x, -x]);
    let special = [0.0, -0.0, 5e-324, -5e-324, 1e-310, f64::MAX, f64::MIN, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
    let edges = [
        1.0,
        std::f64::consts::PI,
        710.4,
        245_850_922.0,
        999_999_999.0,
        709.782_712_893_384,
        709.782_712_893_385,
        716.0,
        717.0,
        -745.1,
        -745.2,
        -708.4,
    ];
    spread(1.1).chain(spread(40.0)).chain(spread(750.0)).chain(magnitudes).chain(special).chain(edges).collect()
}

/// `(exp(x) - 1) / x` and its inverse. The numerator is exact to about 2**-70, so each is rounded only once.
fn exprel_and_inverse(x: f64) -> [f64; 2] {
    type Wide = (f64, f64);
    let join = |high: f64, low: f64| (high + low, low - ((high + low) - high));
    let add = |(high, low): Wide, more: f64| {
        let (sum, part) = (high + more, (high + more) - high);
        join(sum, (high - (sum - part)) + (more - part) + low)
    };
    let times = |a: Wide, b: Wide| join(a.0 * b.0, a.0.mul_add(b.0, -a.0 * b.0) + a.0 * b.1 + a.1 * b.0);
    let over = |a: Wide, b: Wide| join(a.0 / b.0, ((-a.0 / b.0).mul_add(b.0, a.0) + a.1 - a.0 / b.0 * b.1) / b.0);
    match x {
        _ if x.abs() < 1e-20 => return [1.0; 2],
        _ if x < -60.0 => return [-1.0 / x, -x],
        _ if x > 755.0 => return [f64::INFINITY, 0.0],
        _ => {}
    }
    let small = (x / 2048.0, 0.0);
    let series = (2..25).rev().fold((1.0, 0.0), |sum, term| add(over(times(sum, small), (f64::from(term), 0.0)), 1.0));
    let half = (0..10).fold(times(series, small), |growth, _| times(growth, add(growth, 2.0)));
    // Scaled, so that the last doubling cannot overflow.
    let scale = if x > 100.0 { 2f64.powi(-200) } else { 1.0 };
    let whole = times(times(half, (scale, 0.0)), add(half, 2.0));
    [over(whole, (x, 0.0)).0 / scale, over((x, 0.0), whole).0 * scale]
}

fn assert_within(ulp: u64, function: Function, exact: impl Fn(f64) -> f64) {
    let arguments = arguments();
    let expected: Vec<_> = arguments.iter().map(|&x| exact(x)).collect();
    for (isa, general) in Isa::available().into_iter().flat_map(|isa| [(isa, false), (isa, true)]) {
        let results = apply(function, &arguments, Options { isa, general, ..Options::default() });
        for ((x, got), expected) in arguments.iter().zip(results).zip(&expected) {
            let allowed = if expected.is_infinite() || *x == 0.0 { 0 } else { ulp };
            let close = got.to_bits().abs_diff(expected.to_bits()) <= allowed || got.is_nan() && expected.is_nan();
            assert!(close, "{function:?}({x:e}) is {got:e}, not {expected:e}, on {isa:?}");
        }
    }
}

#[test]
fn exp_is_within_two_ulp() {
    assert_within(2, Function::Exp, pxfm::f_exp);
}

#[test]
fn expm1_is_within_two_ulp() {
    assert_within(2, Function::Expm1, pxfm::f_expm1);
}

#[test]
fn log_is_within_two_ulp() {
    assert_within(2, Function::Log, pxfm::f_log);
}

#[test]
fn exprel_and_its_inverse_are_within_two_ulp() {
    assert_within(2, Function::Exprel, |x| exprel_and_inverse(x)[0]);
    assert_within(2, Function::InverseExprel, |x| exprel_and_inverse(x)[1]);
}

#[test]
fn the_circular_and_hyperbolic_functions_are_close() {
    assert_within(2, Function::Sin, pxfm::f_sin);
    assert_within(2, Function::Cos, pxfm::f_cos);
    assert_within(2, Function::Cosh, pxfm::f_cosh);
    assert_within(4, Function::Tanh, pxfm::f_tanh);
}

#[test]
fn a_relaxed_fractional_power_is_close_and_right_at_the_ends() {
    let bases = [0.0, 1e-9, 0.3, 1.0, 250.0, f64::INFINITY, -1.0];
    for exponent in [0.7, -2.5, 0.5] {
        let (mut program, array) = (Program::new(None, Options::default()), Array::from_slice(&bases).unwrap());
        let element = program.element();
        let arguments = [program.load(&array, element), program.constant(exponent)];
        let power = program.apply(Function::Pow, &arguments);
        program.store(&array, element, power);
        Compute::run_once(program.relaxed(&[]).0, Over::Range(bases.len()), &Pool::single()).unwrap();
        for (got, expected) in array.to_vec::<f64>().into_iter().zip(bases.map(|base| base.powf(exponent))) {
            assert!(got == expected || (got / expected - 1.0).abs() < 2e-14 || got.is_nan() && expected.is_nan());
        }
    }
}

#[test]
fn division_with_remainder_is_pythons() {
    let isa = Options::default().isa;
    for (a, b, quotient, remainder) in [
        (7.0, -2.0, -4.0, -1.0),
        (-7.0, 2.0, -4.0, 1.0),
        (-7.5, -2.0, 3.0, -1.5),
        (1.0, 0.1, 9.0, 0.099_999_999_999_999_95),
    ] {
        let both = [Function::FloorDiv, Function::Mod].map(|function| function.evaluate(isa, [a, b, 0.0]));
        assert_eq!(both, [quotient, remainder]);
    }
}
