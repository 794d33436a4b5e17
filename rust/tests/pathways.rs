//! Delivery and sums against the obvious loops, on every path and number of threads.

use brianrs_engine::delay::{SpikeQueue, Wiring};
use brianrs_engine::events::{Events, Source};
use brianrs_engine::expr::{Function, Program};
use brianrs_engine::ops::summed::Summed;
use brianrs_engine::ops::synapse::Projection;
use brianrs_engine::options::Options;
use brianrs_engine::plan::{Description, Task, arrangement};
use brianrs_engine::storage::{Array, Dtype};
use brianrs_engine::threads::Pool;
use proptest::prelude::*;

const SOURCES: usize = 6;
const TARGETS: usize = 300;
const OFFSET: usize = 5;
const WAYS: [(bool, usize); 4] = [(true, 1), (false, 1), (false, 3), (true, 2)];

fn column<T, U: brianrs_engine::storage::Element>(items: &[T], pick: impl Fn(&T) -> U) -> Array {
    Array::from_slice(&items.iter().map(pick).collect::<Vec<_>>()).unwrap()
}

#[derive(Clone, Copy, Debug)]
enum Effect {
    AddWeight,
    SubtractConstant,
    /// Depends on the order, and changes the weight.
    Plastic,
}

proptest! {
    #![proptest_config(crate::seeded(150))]

    #[test]
    fn spikes_arrive_in_order_whatever_changes_on_their_way(
        mut synapses in prop::collection::vec((0..SOURCES as i32, 0..TARGETS as i32, 0..4usize), 0..900),
        spikes in prop::collection::vec(prop::collection::btree_set(0..SOURCES as u32, 0..=SOURCES), 24),
        effect in prop::sample::select(vec![Effect::AddWeight, Effect::SubtractConstant, Effect::Plastic]),
        [sorted, one_delay, one_weight, guarded]: [bool; 4],
    ) {
        if sorted {
            synapses.sort_by_key(|&(source, target, _)| (source, target));
        }
        let delay = |synapse: usize, step: usize| (if one_delay { 2 } else { synapses[synapse].2 } + step / 16) % 4;
        let weights = |step: usize| (0..synapses.len()).map(move |k| 0.1 * if one_weight { 1 + step } else { k + step } as f64);
        let is_open = |target: usize, step: usize| !guarded || !(target + step).is_multiple_of(4);

        let (mut expected, mut w, mut queue) = (vec![0.0; OFFSET + TARGETS], Vec::new(), vec![Vec::new(); 30]);
        for (step, fired) in spikes.iter().enumerate() {
            if step % 12 == 0 {
                w = weights(step).collect();
            }
            for &source in fired {
                (0..synapses.len()).filter(|&k| synapses[k].0 == source as i32).for_each(|k| queue[step + delay(k, step)].push(k));
            }
            for &k in &queue[step] {
                let target = OFFSET + synapses[k].1 as usize;
                let old = expected[target];
                let new = match effect {
                    Effect::AddWeight => old + w[k],
                    Effect::SubtractConstant => old - 0.7,
                    Effect::Plastic => old * 0.7 + std::mem::replace(&mut w[k], old),
                };
                expected[target] = if is_open(target, step) { new } else { old };
            }
        }

        for (general, threads) in WAYS {
            let mut program = Program::new(None, Options { general, force_sharing: threads > 1, ..Options::default() });
            let (sources, targets) = (column(&synapses, |synapse| synapse.0), column(&synapses, |synapse| synapse.1));
            let [v, open, w, delays] = [Dtype::F64, Dtype::Bool, Dtype::F64, Dtype::F64].map(|dtype| Array::new(dtype, 0).unwrap());
            v.resize(expected.len()).unwrap();
            let (element, offset, constant) = (program.element(), program.constant(OFFSET as f64), program.constant(0.7));
            let terms = [program.load(&targets, element), offset];
            let target = program.apply(Function::Add, &terms);
            let (old, weight, guard) = (program.load(&v, target), program.load(&w, element), program.load(&open, target));
            let new = match effect {
                Effect::AddWeight => program.apply(Function::Add, &[old, weight]),
                Effect::SubtractConstant => program.apply(Function::Sub, &[old, constant]),
                Effect::Plastic => {
                    program.store(&w, element, old);
                    let kept = program.apply(Function::Mul, &[old, constant]);
                    program.apply(Function::Add, &[kept, weight])
                }
            };
            let new = if guarded { program.apply(Function::Select, &[guard, new, old]) } else { new };
            program.store(&v, target, new);
            let (events, queue, pool) = (Events::new(SOURCES).unwrap(), SpikeQueue::default(), Pool::new(threads, true));
            let arrangement = arrangement(&program, &targets);
            let wiring = Wiring { source_count: SOURCES, sources, targets, delays: delays.clone(), dt: 0.1, round_down: false, arrangement };
            let source = Source::new(events.clone(), 0..SOURCES).unwrap();
            let projection = Projection::new(source, queue.clone(), wiring).unwrap();
            let task = Task::described(Description::Pathway { program, projection, at_source: None }).unwrap();
            let mut deliver = task.lease().unwrap();
            for (step, fired) in spikes.iter().enumerate() {
                if step % 12 == 0 {
                    w.assign(&weights(step).collect::<Vec<_>>()).unwrap();
                }
                if step % 16 == 0 {
                    delays.assign(&(0..synapses.len()).map(|k| delay(k, step) as f64 * 0.1).collect::<Vec<_>>()).unwrap();
                    task.begin_run().unwrap();
                    deliver.prepare().unwrap();
                }
                if step == 7 {
                    let (waits, listed) = queue.claim().unwrap().pending().unwrap();
                    let waits: Vec<_> = waits.into_iter().map(|wait| wait as usize).collect();
                    let listed: Vec<_> = listed.into_iter().map(|synapse| synapse as usize).collect();
                    queue.claim().unwrap().set_pending(&waits, &listed).unwrap();
                }
                open.assign(&(0..expected.len()).map(|target| is_open(target, step)).collect::<Vec<_>>()).unwrap();
                events.set(&Vec::from_iter(fired.iter().copied())).unwrap();
                deliver.run(&pool).unwrap();
            }
            prop_assert_eq!(v.to_vec::<f64>(), expected.clone());
        }
    }

    #[test]
    fn a_sum_takes_its_terms_in_the_order_of_the_synapses(
        pairs in prop::collection::vec((0..TARGETS as i32, 0..TARGETS as i32), 0..6000), one_weight: bool, shape in 0..5usize,
    ) {
        let values: Vec<_> = (0..TARGETS).map(|k| (k as f64).sin()).collect();
        for (general, threads) in WAYS {
            let mut program = Program::new(None, Options { general, ..Options::default() });
            let (sources, targets) = (column(&pairs, |pair| pair.0), column(&pairs, |pair| pair.1));
            let (v, total) = (Array::from_slice(&values).unwrap(), Array::from_slice(&[9.0; OFFSET + TARGETS]).unwrap());
            let (w, element) = (Array::new(Dtype::F64, pairs.len()).unwrap(), program.element());
            let ends = [&sources, &targets].map(|table| program.load(table, element)).map(|index| program.load(&v, index));
            let (factor, two) = (program.load(&w, element), program.constant(2.0));
            let factors = match shape {
                0 => [factor, program.apply(Function::Sub, &ends)],
                1 => [factor, program.apply(Function::Sub, &[ends[1], ends[0]])],
                2 => [factor, ends[0]],
                3 => [two, ends[0]],
                _ => [factor, program.apply(Function::Max, &ends)],
            };
            let value = program.apply(Function::Mul, &factors);
            let weight = |k: usize, step: usize| 0.3 + if one_weight { step } else { k + step } as f64;
            let set_weights = |step| w.assign(&(0..pairs.len()).map(|k| weight(k, step)).collect::<Vec<_>>()).unwrap();
            set_weights(0);
            let sum = Summed { program, value, targets, total: total.clone(), range: OFFSET..OFFSET + TARGETS };
            let mut sum = Task::described(Description::Sum(sum)).unwrap().lease().unwrap();
            for step in 0..2 {
                let mut expected = [vec![9.0; OFFSET], vec![0.0; TARGETS]].concat();
                for (k, &(source, target)) in pairs.iter().enumerate() {
                    let (w, a, b) = (weight(k, step), values[source as usize], values[target as usize]);
                    expected[OFFSET + target as usize] += [w * (a - b), w * (b - a), w * a, 2.0 * a, w * a.max(b)][shape];
                }
                sum.run(&Pool::new(threads, true)).unwrap();
                prop_assert_eq!(total.to_vec::<f64>(), expected);
                set_weights(1);
            }
        }
    }
}
