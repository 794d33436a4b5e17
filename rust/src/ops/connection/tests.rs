//! Every route against plain loops over a table, bit for bit, on one thread and on several.

use super::*;
use crate::delay::SumRing;
use crate::matrix::{Dense, Dynamic, Matrix, Shape, Sparse};
use crate::random::Stream;

const SOURCES: usize = 12;
const TARGETS: usize = 37;
const SPIKES: [u32; 5] = [3, 0, 11, 3, 7];
const ROUNDING: Rounding = Rounding { dt: 0.1, down: false };

fn weight(i: usize, j: usize) -> f64 {
    1.0 / (1 + 3 * i + j) as f64
}

fn steps(i: usize, j: usize) -> usize {
    (i + j) % 4
}

fn pattern() -> Sparse {
    Sparse::random(&Stream::new(5, 0), Shape::new(SOURCES, TARGETS).unwrap(), 0.5).unwrap()
}

fn structures(value: fn(usize, usize) -> f64) -> [Matrix; 4] {
    let values: Vec<_> = pattern().pairs().map(|(i, j, _)| value(i, j)).collect();
    let sparse = pattern().with_values(Array::from_slice(&values).unwrap()).unwrap();
    let dense = Matrix::Dense(Dense::zeros(sparse.shape()).unwrap());
    dense.write(0, 0, &sparse).unwrap();
    let dynamic = Dynamic::new(&sparse, Array::new(Dtype::F64, 0).unwrap(), 2.0).unwrap();
    let minimal = sparse.indexed(false, true).unwrap().with_values(Array::from_slice(&values).unwrap()).unwrap();
    [dense, dynamic.into(), Matrix::Sparse(minimal), Matrix::Sparse(sparse)]
}

/// The targets are a subgroup that starts at 2, and every third neuron is refractory.
fn receiver() -> (Array, Receiver) {
    let values = Array::new(Dtype::F64, TARGETS + 2).unwrap();
    let open: Vec<_> = (0..TARGETS + 2).map(|neuron| neuron % 3 != 0).collect();
    (values.clone(), Receiver::new(values, Some(Array::from_slice(&open).unwrap()), 2..TARGETS + 2).unwrap())
}

fn modulation() -> Option<(Array, usize)> {
    Some((Array::from_slice(&(0..=SOURCES).map(|place| place as f64 / 7.0).collect::<Vec<_>>()).unwrap(), 1))
}

fn expected(counts: impl Fn(usize, usize) -> bool) -> Vec<f64> {
    let mut totals = vec![0.0; TARGETS + 2];
    for source in SPIKES.map(|source| source as usize) {
        for (i, j, _) in pattern().pairs().filter(|&(i, j, _)| i == source && (j + 2) % 3 != 0 && counts(i, j)) {
            totals[j + 2] += weight(i, j) * ((i + 1) as f64 / 7.0);
        }
    }
    totals
}

#[test]
fn rows_reach_the_open_targets() {
    for (threads, matrix) in [1, 3].into_iter().flat_map(|threads| structures(weight).map(|matrix| (threads, matrix))) {
        let (values, receiver) = receiver();
        let mut sender = Sender::new(Direct::new(matrix, receiver).unwrap(), modulation()).unwrap();
        assert!(sender.send(&[0, SOURCES as u32], &Pool::single()).is_err());
        sender.send(&SPIKES, &Pool::new(threads, true)).unwrap();
        assert_eq!(values.to_vec::<f64>(), expected(|_, _| true));
    }
}

#[test]
fn one_weight_for_all_gives_way_to_a_changed_one() {
    let matrix = Sparse::full(Shape::new(1, 2).unwrap()).unwrap();
    let (weights, values) = (matrix.values().clone(), Array::new(Dtype::F64, 2).unwrap());
    weights.fill(1.0).unwrap();
    let mut route = Direct::new(Matrix::Sparse(matrix), Receiver::new(values.clone(), None, 0..2).unwrap()).unwrap();
    route.prepare().unwrap();
    route.send(&[(0, 1.0)], &Pool::single()).unwrap();
    weights.set(1, 10.0).unwrap();
    route.send(&[(0, 1.0)], &Pool::single()).unwrap();
    assert_eq!(values.to_vec::<f64>(), [2.0, 11.0]);
}

#[test]
fn each_weight_arrives_after_its_delay_and_a_bad_delay_sends_nothing() {
    for threads in [1, 3] {
        for (matrix, delays) in structures(weight).into_iter().zip(structures(|i, j| steps(i, j) as f64 / 10.0)) {
            let (pool, ring) = (Pool::new(threads, true), Arc::new(Mutex::new(SumRing::new(3, TARGETS).unwrap())));
            let ((values, receiver), route) =
                (receiver(), Delayed::new(matrix, delays.clone(), 0.3, ROUNDING, ring.clone()));
            let (mut sender, mut arrive) =
                (Sender::new(route.unwrap(), modulation()).unwrap(), Arrive { ring, receiver });
            sender.route.prepare().unwrap();
            arrive.run(&pool).unwrap();
            sender.send(&SPIKES, &pool).unwrap();
            let (_, column, _) = pattern().pairs().find(|entry| entry.0 == 7).unwrap();
            delays.values().set(delays.place(7, column).unwrap().unwrap(), f64::NAN).unwrap();
            assert!(sender.send(&SPIKES, &pool).is_err());
            for step in 0..6 {
                arrive.run(&pool).unwrap();
                assert_eq!(values.to_vec::<f64>(), expected(|i, j| steps(i, j) == step));
                values.fill(0.0).unwrap();
            }
        }
    }
}
