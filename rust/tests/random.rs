//! Random numbers have their distributions, and depend on nothing but stream, draw and element.

use brianrs_engine::expr::{Distribution, Program};
use brianrs_engine::ops::{Compute, Over};
use brianrs_engine::options::Options;
use brianrs_engine::random::{Quota, Stream, sample_ranges};
use brianrs_engine::simd::Isa;
use brianrs_engine::storage::{Array, Dtype};
use brianrs_engine::threads::Pool;

const COUNT: usize = 200_001;

struct Sampling<'a> {
    distribution: Distribution,
    parameters: &'a [f64],
    /// Parameters come from arrays, which rules out a table.
    loaded: bool,
}

impl Sampling<'_> {
    fn draw(&self, isa: Isa, over: Over, threads: usize) -> Vec<f64> {
        let mut program = Program::new(Some(Stream::new(7, 3)), Options { isa, ..Options::default() });
        let (element, zero, out) = (program.element(), program.constant(0.0), Array::new(Dtype::F64, COUNT).unwrap());
        let parameter = |&value: &f64| match self.loaded {
            true => program.load(&Array::from_slice(&[value]).unwrap(), zero),
            false => program.constant(value),
        };
        let parameters: Vec<_> = self.parameters.iter().map(parameter).collect();
        let value = program.random(self.distribution, &parameters, false).unwrap();
        program.store(&out, element, value);
        Compute::run_once(program, over, &Pool::new(threads, true)).unwrap();
        out.to_vec()
    }

    /// Holds the share of values up to each point against `cumulative`, to five standard errors.
    fn check(&self, points: &[f64], cumulative: impl Fn(f64) -> f64) -> Vec<f64> {
        let values = self.draw(Options::default().isa, Over::Range(COUNT), 1);
        for &point in points {
            let (share, p) = (values.iter().filter(|&&x| x <= point).count() as f64 / COUNT as f64, cumulative(point));
            assert!(
                (share - p).abs() <= 5.0 * (p * (1.0 - p).abs() / COUNT as f64).sqrt() + 1e-9,
                "{share} {p} at {point}"
            );
        }
        for isa in Isa::available().into_iter().filter(|isa| isa.has_fma()) {
            assert!(values == self.draw(isa, Over::Range(COUNT), 3));
            assert!(values[..999] == self.draw(isa, Over::List((0..999).rev().collect()), 1)[..999]);
        }
        values
    }
}

#[test]
fn uniform_numbers() {
    let sampling = Sampling { distribution: Distribution::Uniform, parameters: &[], loaded: false };
    sampling.check(&[0.0, 0.001, 0.3, 0.5, 0.99, 1.0], |x| x);
}

#[test]
fn normal_numbers_with_independent_neighbours() {
    let density = |x: f64| (-x * x / 2.0).exp() / std::f64::consts::TAU.sqrt();
    let cumulative =
        |x: f64| 0.5 + (0..1000).map(|k| density((f64::from(k) + 0.5) * x / 1000.0) * x / 1000.0).sum::<f64>();
    let sampling = Sampling { distribution: Distribution::Normal, parameters: &[], loaded: false };
    let values = sampling.check(&[-3.5, -2.0, -1.0, -0.3, 0.0, 0.7, 1.5, 3.0], cumulative);
    let mean =
        |term: fn(f64, f64) -> f64| values.windows(2).map(|pair| term(pair[0], pair[1])).sum::<f64>() / COUNT as f64;
    assert!(mean(|a, b| a * b).abs() < 0.012 && (mean(|a, b| a * a * b * b) - 1.0).abs() < 0.04);
}

#[test]
fn counts_by_table_and_by_rejection() {
    for (mean, loaded) in [0.0, 0.2, 2.4, 60.0f64].into_iter().flat_map(|mean| [(mean, false), (mean, true)]) {
        let points = [-2.0, -1.0, 0.0, 1.0, 3.0, 5.0].map(|sigmas| (mean + sigmas * mean.sqrt()).floor().max(0.0));
        let total = |first: f64, ratio: &dyn Fn(f64) -> f64, last: f64| {
            (0..last as u32)
                .fold((first, first), |(sum, term), k| (sum + term * ratio(k.into()), term * ratio(k.into())))
                .0
        };
        Sampling { distribution: Distribution::Poisson, parameters: &[mean], loaded }
            .check(&points, |x| total((-mean).exp(), &|k| mean / (k + 1.0), x));
        let p = mean / 100.0;
        Sampling { distribution: Distribution::Binomial, parameters: &[100.0, p], loaded }
            .check(&points, |x| total((1.0 - p).powi(100), &|k| (100.0 - k) * p / ((k + 1.0) * (1.0 - p)), x));
    }
    let certain = Sampling { distribution: Distribution::Binomial, parameters: &[5.0, 1.0], loaded: false };
    certain.check(&[4.0, 5.0], |x| x - 4.0);
}

#[test]
fn every_value_of_a_range_is_picked_equally_often() {
    let (rows, counts) = (20_000.0f64, [40; 20_000]);
    let quotas = [
        (Quota::Probabilities(&[0.1; 20_000]), 0.1),
        (Quota::Sizes(&[4; 20_000]), 0.1),
        (Quota::Sizes(&[30; 20_000]), 0.75),
    ];
    for (quota, p) in quotas {
        let picked = sample_ranges(Options::default().isa, &Stream::new(1, 0), &counts, quota).unwrap();
        let mut rest = &picked.picks[..];
        assert!(picked.per_row.iter().all(|&len| rest.split_off(..len as usize).unwrap().is_sorted_by(|a, b| a < b)));
        for value in 0..40 {
            let times = picked.picks.iter().filter(|&&pick| pick == value).count() as f64;
            assert!((times - rows * p).abs() < 5.0 * (rows * p * (1.0 - p)).sqrt());
        }
    }
}
