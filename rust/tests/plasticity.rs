//! A plasticity rule in a whole schedule against the obvious loop, with and without lazy STDP.

use std::sync::{Arc, Mutex};

use brianrs_engine::delay::{SpikeQueue, Wiring};
use brianrs_engine::events::{Events, Source};
use brianrs_engine::expr::{Function, Program};
use brianrs_engine::ops::neuron::SpikeGenerator;
use brianrs_engine::ops::synapse::Projection;
use brianrs_engine::ops::{Callback, Compute, Over};
use brianrs_engine::options::Options;
use brianrs_engine::plan::{Description, arrangement};
use brianrs_engine::run::{Schedule, Scheduled, Settings};
use brianrs_engine::schedule::Ticker;
use brianrs_engine::storage::{Array, Dtype};
use proptest::prelude::*;

const NEURONS: usize = 7;
const STEPS: usize = 40;
/// A callback and a monitor each look at the weights this often.
const LOOKS: [usize; 2] = [13, 17];

/// `w = w/2 + (t + g_post)` on a postsynaptic spike; `g_post += w; w -= 1` on a presynaptic one.
fn pathway(post: bool, ticker: &Ticker, [w, g, targets]: [&Array; 3], options: Options) -> Program {
    let mut program = Program::new(None, options);
    let (element, half, one) = (program.element(), program.constant(0.5), program.constant(1.0));
    let target = program.load(targets, element);
    let (weight, conductance, time) = (program.load(w, element), program.load(g, target), ticker.time_in(&mut program));
    let new = if post {
        let terms = [program.apply(Function::Mul, &[weight, half]), program.apply(Function::Add, &[time, conductance])];
        program.apply(Function::Add, &terms)
    } else {
        let sum = program.apply(Function::Add, &[conductance, weight]);
        program.store(g, target, sum);
        program.apply(Function::Sub, &[weight, one])
    };
    program.store(w, element, new);
    program
}

proptest! {
    #![proptest_config(crate::seeded(100))]

    #[test]
    fn whoever_looks_sees_the_weights_of_the_obvious_loop(
        mut synapses in prop::collection::vec((0..NEURONS as i32, 0..NEURONS as i32, 0..3usize), 1..60),
        spikes in prop::array::uniform2(prop::collection::btree_set((0..STEPS, 0..NEURONS), 0..90)),
        sorted: bool,
    ) {
        if sorted {
            synapses.sort_unstable();
        }
        let (mut w, mut g, mut seen) = (vec![0.0; synapses.len()], [0.0; NEURONS], [Vec::new(), Vec::new()]);
        for step in 0..STEPS {
            for &(sent, neuron) in &spikes[0] {
                for k in (0..w.len()).filter(|&k| synapses[k].0 == neuron as i32 && sent + synapses[k].2 == step) {
                    g[synapses[k].1 as usize] += w[k];
                    w[k] -= 1.0;
                }
            }
            for k in (0..w.len()).filter(|&k| step > 0 && spikes[1].contains(&(step - 1, synapses[k].1 as usize))) {
                w[k] = w[k] * 0.5 + (step as f64 + g[synapses[k].1 as usize]);
            }
            seen.iter_mut().zip(LOOKS).filter(|(_, every)| step % every == 0).for_each(|(seen, _)| seen.extend(w.clone()));
        }

        for (general, threads) in [(true, 1), (false, 1), (false, 3)] {
            let options = Options { general, force_sharing: true, ..Options::default() };
            let tickers = [1, LOOKS[0], LOOKS[1]].map(|dt| Ticker::new(dt as f64, None).unwrap());
            let (ends, delays): (Vec<_>, Vec<_>) = synapses.iter().map(|&(i, j, delay)| ((i, j), delay as f64)).unzip();
            let (sources, targets): (Vec<_>, Vec<_>) = ends.into_iter().unzip();
            let ends = [sources, targets].map(|indices| Array::from_slice(&indices).unwrap());
            let [weights, conductances, recorded] = [w.len(), NEURONS, 0].map(|len| Array::new(Dtype::F64, len).unwrap());
            let mut operations = Vec::new();
            for (side, delays) in [delays, vec![1.0]].into_iter().enumerate() {
                let (events, (steps, indices)): (_, (Vec<_>, Vec<_>)) = (Events::new(NEURONS).unwrap(), spikes[side].iter().copied().unzip());
                operations.push((Scheduled::new(SpikeGenerator::new(events.clone(), tickers[0].clone(), &steps, &indices, 0).unwrap()), 0));
                let (sources, targets, delays) = (ends[side].clone(), ends[1 - side].clone(), Array::from_slice(&delays).unwrap());
                let program = pathway(side == 1, &tickers[0], [&weights, &conductances, &ends[1]], options);
                let arrangement = arrangement(&program, &targets);
                let wiring = Wiring { source_count: NEURONS, sources, targets, delays, dt: 1.0, round_down: false, arrangement };
                let source = Source::new(events, 0..NEURONS).unwrap();
                let projection = Projection::new(source, SpikeQueue::default(), wiring).unwrap();
                operations.push((Scheduled::described(Description::Pathway { program, projection, at_source: None }).unwrap(), 0));
            }
            let called = Arc::new(Mutex::new(Vec::new()));
            let (log, watched) = (Arc::clone(&called), weights.clone());
            let function = move || {
                log.lock().unwrap().extend(watched.to_vec::<f64>());
                Ok(())
            };
            operations.push((Scheduled::new(Callback { function, when_full: None }), 1));
            let mut monitor = Program::new(None, options);
            let element = monitor.element();
            let weight = monitor.load(&weights, element);
            monitor.append(&recorded, weight);
            operations.push((Scheduled::new(Compute::new(monitor, Over::Range(w.len())).unwrap()), 2));

            let schedule = Schedule::new(tickers.to_vec(), operations, false, options).unwrap();
            for stop in [23, STEPS] {
                let ends = [1, LOOKS[0], LOOKS[1]].map(|dt| stop.div_ceil(dt) as i64);
                let settings = Settings { threads, ..Settings::default() };
                prop_assert!(schedule.run(&ends, settings, || Ok(())).unwrap());
            }
            let is_lazy = schedule.explain().unwrap().iter().any(|(_, note)| note.path == "lazy STDP" && note.applies);
            prop_assert_eq!(is_lazy, !general);
            prop_assert_eq!((weights.to_vec::<f64>(), conductances.to_vec::<f64>()), (w.clone(), g.to_vec()));
            prop_assert_eq!([called.lock().unwrap().clone(), recorded.to_vec()], seen.clone());
        }
    }
}
