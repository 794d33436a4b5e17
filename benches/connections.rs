//! What do the matrices and the delay rings cost, and does any cost grow with the size of the matrix?

use std::hint::black_box;
use std::sync::{Arc, Mutex};

use brianrs_engine::delay::{SpikeRing, SumRing};
use brianrs_engine::matrix::{Axis, Dense, Dynamic, Matrix, Shape, Sparse};
use brianrs_engine::ops::Operation;
use brianrs_engine::ops::connection::{Arrive, Delayed, Direct, Receiver, Rounding, Route};
use brianrs_engine::random::Stream;
use brianrs_engine::storage::{Array, Dtype};
use brianrs_engine::threads::Pool;
use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};

const NEURONS: usize = 10_000;
const ROW: usize = 500;
const SPIKES: usize = 20;

fn zeros(len: usize) -> Array {
    Array::new(Dtype::F64, len).unwrap()
}

fn pattern(neurons: usize, row: usize) -> Sparse {
    Sparse::random(&Stream::new(1, 0), Shape::new(neurons, neurons).unwrap(), row as f64 / neurons as f64).unwrap()
}

/// Values that differ, and that are delays of up to 2 ms.
fn varied(matrix: &Sparse) -> Sparse {
    let values: Vec<_> = (0..matrix.entries()).map(|place| (place * 7919 % 2000) as f64 * 1e-6).collect();
    matrix.with_values(Array::from_slice(&values).unwrap()).unwrap()
}

fn dynamic(matrix: &Sparse) -> Dynamic {
    Dynamic::new(matrix, zeros(0), 2.0).unwrap()
}

/// Each structure, with the entries that one of its lines has.
fn structures() -> Vec<(&'static str, Matrix, usize)> {
    let sparse = varied(&pattern(NEURONS, ROW));
    let dense = Dense::zeros(Shape::new(2000, 2000).unwrap()).unwrap();
    dense.values().fill(1.0).unwrap();
    vec![
        ("dense", Matrix::Dense(dense), 2000),
        ("sparse", Matrix::Sparse(sparse.indexed(true, false).unwrap()), ROW),
        ("minimal indices", Matrix::Sparse(sparse.indexed(true, true).unwrap()), ROW),
        ("dynamic", dynamic(&sparse).into(), ROW),
    ]
}

/// Neurons in an order that the processor cannot foresee.
fn scattered(neurons: usize) -> impl FnMut() -> usize {
    let mut state = 1u64;
    move || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 33) as usize % neurons
    }
}

fn building(criterion: &mut Criterion) {
    let (mut group, matrix) = (criterion.benchmark_group("building"), pattern(NEURONS, 100));
    group.throughput(Throughput::Elements(matrix.entries() as u64)).sample_size(20);
    group.bench_function("random", |bench| bench.iter(|| pattern(NEURONS, 100)));
    group.bench_function("fixed", |bench| {
        bench.iter(|| Sparse::random_columns(&Stream::default(), matrix.shape(), 100))
    });
    group.bench_function("column index", |bench| bench.iter(|| matrix.indexed(true, false)));
    group.bench_function("dynamic", |bench| bench.iter(|| dynamic(&matrix)));
}

fn row_delivery(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("row delivery");
    for (name, matrix, row) in structures() {
        let size = matrix.shape().rows();
        let mut route = Direct::new(matrix, Receiver::new(zeros(size), None, 0..size).unwrap()).unwrap();
        let (pool, mut next) = (Pool::single(), scattered(size));
        route.prepare().unwrap();
        group.throughput(Throughput::Elements((SPIKES * row) as u64));
        group.bench_function(name, |bench| bench.iter(|| route.send(&[(); SPIKES].map(|_| (next(), 1.0)), &pool)));
    }
}

fn column_access(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("column access");
    for (name, matrix, column) in structures() {
        let (values, mut next) = (matrix.values().slice(), scattered(matrix.shape().columns()));
        let cells = values.cells::<f64>();
        group.throughput(Throughput::Elements(column as u64)).bench_function(name, |bench| {
            bench.iter(|| {
                let mut total = 0.0;
                matrix.each(Axis::Column, next(), |_, place| total += cells[place].get()).unwrap();
                total
            })
        });
    }
}

/// Rows have 100 entries at every size. Edits go all over the matrix, and then stay among a thousand neurons:
/// the second shows the work itself, and the difference is that of the caches.
fn insert_and_remove(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("insert and remove");
    for neurons in [1_000, 10_000, 100_000] {
        let mut matrix = dynamic(&pattern(neurons, 100));
        for (name, among) in [("anywhere", neurons), ("among 1000", 1000)] {
            let mut next = scattered(among);
            group.bench_function(BenchmarkId::new(name, neurons), |bench| {
                bench.iter(|| {
                    let (row, column) = (next(), next());
                    let existed = matrix.place(row, column)?.is_some();
                    if existed {
                        matrix.remove(row, column)?;
                    }
                    matrix.insert(row, column, 1.0)?;
                    if existed { Ok(()) } else { matrix.remove(row, column) }
                })
            });
        }
    }
}

fn delay_rings(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("delay rings");
    let (mut ring, spikes) = (SpikeRing::default(), Vec::from_iter(0..SPIKES as u32));
    ring.set_delay(20).unwrap();
    group.throughput(Throughput::Elements(SPIKES as u64));
    group.bench_function("spike lists", |bench| bench.iter(|| ring.advance(black_box(&spikes)).map(<[u32]>::len)));

    let (matrix, ring) = (pattern(NEURONS, ROW), Arc::new(Mutex::new(SumRing::new(20, NEURONS).unwrap())));
    let [weights, delays] = [(); 2].map(|_| Matrix::Sparse(varied(&matrix)));
    let mut route = Delayed::new(weights, delays, 2e-3, Rounding { dt: 1e-4, down: false }, ring.clone()).unwrap();
    let mut arrive = Arrive { ring, receiver: Receiver::new(zeros(NEURONS), None, 0..NEURONS).unwrap() };
    let (pool, mut next) = (Pool::single(), scattered(NEURONS));
    route.prepare().unwrap();
    group.throughput(Throughput::Elements((SPIKES * ROW) as u64)).bench_function("sums", |bench| {
        bench.iter(|| route.send(&[(); SPIKES].map(|_| (next(), 1.0)), &pool).and_then(|_| arrive.run(&pool)))
    });
}

criterion_group!(benches, building, row_delivery, column_access, insert_and_remove, delay_rings);
criterion_main!(benches);
