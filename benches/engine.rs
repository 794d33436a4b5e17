//! What do the engine's inner loops cost, apart from any model? Each group says what it answers.

use brianrs_engine::delay::{SpikeQueue, Wiring};
use brianrs_engine::events::{Events, Source};
use brianrs_engine::expr::{Distribution, Function, Id, Program};
use brianrs_engine::ops::synapse::Projection;
use brianrs_engine::ops::{Compute, Operation, Over};
use brianrs_engine::options::Options;
use brianrs_engine::plan::{Description, Task, arrangement};
use brianrs_engine::random::Stream;
use brianrs_engine::schedule::{Calendar, Ticker};
use brianrs_engine::simd::Isa;
use brianrs_engine::storage::{Array, Dtype};
use brianrs_engine::threads::Pool;
use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};

const NEURONS: usize = 4000;

/// How long does one element take, for each instruction set, compiled and interpreted?
fn tape(criterion: &mut Criterion) {
    type Expression = fn(&mut Program, Id) -> Id;
    let expressions: [(&str, Expression); 4] = [
        ("polynomial", |program, x| (0..8).fold(x, |sum, _| program.apply(Function::MulAdd, &[sum, x, x]))),
        ("exp", |program, x| program.apply(Function::Exp, &[x])),
        ("log", |program, x| program.apply(Function::Log, &[x])),
        ("normal", |program, _| program.random(Distribution::Normal, &[], false).unwrap()),
    ];
    let mut group = criterion.benchmark_group("tape");
    group.throughput(Throughput::Elements(NEURONS as u64));
    for (name, expression) in expressions {
        for (isa, general) in Isa::available().into_iter().flat_map(|isa| [(isa, false), (isa, true)]) {
            let mut program = Program::new(Some(Stream::default()), Options { isa, general, ..Options::default() });
            let element = program.element();
            let x = program.load(&Array::from_slice(&[0.3; NEURONS]).unwrap(), element);
            let value = expression(&mut program, x);
            program.store(&Array::new(Dtype::F64, NEURONS).unwrap(), element, value);
            let (mut compute, pool) = (Compute::new(program, Over::Range(NEURONS)).unwrap(), Pool::single());
            let way = format!("{}{}", isa.name(), if general { " interpreted" } else { "" });
            group.bench_function(BenchmarkId::new(name, way), |bencher| bencher.iter(|| compute.run(&pool).unwrap()));
        }
    }
}

/// How long does one synaptic event take through the queue, with one delay and with twenty?
fn delivery(criterion: &mut Criterion) {
    const ROW: usize = 1000;
    const SPIKES: usize = 40;
    let mut group = criterion.benchmark_group("queue");
    group.throughput(Throughput::Elements((SPIKES * ROW) as u64));
    for delays in [1, 20] {
        let each = |value: &dyn Fn(usize) -> usize| {
            (0..NEURONS * ROW).map(|synapse| value(synapse) as i32).collect::<Vec<_>>()
        };
        let floats =
            |values: Vec<i32>| Array::from_slice(&values.into_iter().map(f64::from).collect::<Vec<_>>()).unwrap();
        let sources = Array::from_slice(&each(&|synapse| synapse / ROW)).unwrap();
        let targets = Array::from_slice(&each(&|synapse| synapse % ROW * 4 + synapse / ROW % 4)).unwrap();
        let (mut program, v) = (Program::new(None, Options::default()), Array::new(Dtype::F64, NEURONS).unwrap());
        let element = program.element();
        let target = program.load(&targets, element);
        let terms = [program.load(&v, target), program.load(&floats(each(&|synapse| synapse % 7)), element)];
        let sum = program.apply(Function::Add, &terms);
        program.store(&v, target, sum);
        let (events, pool) = (Events::new(NEURONS).unwrap(), Pool::single());
        let seconds = floats(each(&|synapse| synapse * 7919 % 104_729 % delays));
        let arrangement = arrangement(&program, &targets);
        let wiring = Wiring {
            source_count: NEURONS,
            sources,
            targets,
            delays: seconds,
            dt: 1.0,
            round_down: false,
            arrangement,
        };
        let source = Source::new(events.clone(), 0..NEURONS).unwrap();
        let projection = Projection::new(source, SpikeQueue::default(), wiring).unwrap();
        let mut deliver =
            Task::described(Description::Pathway { program, projection, at_source: None }).unwrap().lease().unwrap();
        let mut firsts = (0..NEURONS / SPIKES).cycle();
        group.bench_function(BenchmarkId::new("delays", delays), |bencher| {
            bencher.iter(|| {
                let spikes = (firsts.next().unwrap()..NEURONS).step_by(NEURONS / SPIKES).map(|neuron| neuron as u32);
                events.set(&spikes.collect::<Vec<_>>()).unwrap();
                deliver.run(&pool).unwrap()
            });
        });
    }
}

/// What does choosing the next clock add to a step?
fn next_clock(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("next clock");
    for clocks in [1, 2, 8] {
        let tickers: Vec<_> = (1..=clocks).map(|k| Ticker::new(1e-4 * k as f64, None).unwrap()).collect();
        let ends = vec![brianrs_engine::limits::MAX_STEPS; clocks];
        let mut calendar = Calendar::new(&tickers, &ends, false).unwrap();
        group.bench_function(BenchmarkId::from_parameter(clocks), |bencher| {
            bencher.iter(|| calendar.choose().inspect(|_| calendar.advance()));
        });
    }
}

criterion_group!(benches, tape, delivery, next_clock);
criterion_main!(benches);
