use super::*;
use crate::options::Options;

/// A number from 0.5 to 1.5 that looks random.
fn scattered(k: usize) -> f64 {
    0.5 + (k * 2_654_435_761 % 1009) as f64 / 1009.0
}

fn values(count: usize, salt: usize) -> Vec<f64> {
    (0..count).map(|k| scattered(k * 7 + salt)).collect()
}

fn solved(parents: &[u32], cells: usize, in_lanes: bool, pool: &Pool) -> Vec<f64> {
    let count = parents.len() + 1;
    let array = |count, salt| Array::from_slice(&values(count, salt)).unwrap();
    let currents = array(cells * count, 4);
    let arrays = CableArrays {
        halves: [array(count, 0), array(count, 1)],
        resistivities: array(cells, 2),
        grounds: array(cells * count, 3),
        currents: currents.clone(),
    };
    Cable::new(parents, arrays, Options::default().isa, in_lanes).unwrap().run(pool).unwrap();
    currents.to_vec()
}

/// A soma alone, a chain, a star, a binary tree, a comb and a tree of long branches.
fn shapes() -> Vec<Vec<u32>> {
    let rules: [fn(u32) -> u32; 5] = [|k| k, |_| 0, |k| k / 2, |k| k / 2 * 2, |k| if k % 23 == 0 { k / 3 } else { k }];
    rules.iter().map(|&rule| (0..100).map(rule).collect()).chain([Vec::new()]).collect()
}

#[test]
fn the_currents_balance_in_every_compartment() {
    for parents in shapes() {
        let (cells, count) = (11, parents.len() + 1);
        let potentials = solved(&parents, cells, true, &Pool::single());
        let (near, far, resistivities) = (values(count, 0), values(count, 1), values(cells, 2));
        let (grounds, currents) = (values(cells * count, 3), values(cells * count, 4));
        for (cell, v) in potentials.chunks(count).enumerate() {
            let children = |of: usize| (1..count).filter(|&k| parents[k - 1] as usize == of).collect::<Vec<_>>();
            let at_far_end = |of: usize| {
                let (current, conductance) = children(of)
                    .into_iter()
                    .fold((far[of] * v[of], far[of]), |(i, g), k| (i + near[k] * v[k], g + near[k]));
                current / conductance
            };
            for k in 0..count {
                let from_parent = if k > 0 { near[k] * (at_far_end(parents[k - 1] as usize) - v[k]) } else { 0.0 };
                let axial = (from_parent + far[k] * (at_far_end(k) - v[k])) / resistivities[cell];
                let element = cell * count + k;
                assert!((axial + currents[element] - grounds[element] * v[k]).abs() < 1e-13);
            }
        }
    }
}

#[test]
fn lanes_and_threads_change_no_bit() {
    for parents in shapes() {
        let alone = solved(&parents, 29, false, &Pool::single());
        for threads in [1, 3, 5] {
            assert_eq!(solved(&parents, 29, true, &Pool::new(threads, true)), alone);
        }
    }
}

#[test]
fn a_child_before_its_parent_is_refused() {
    assert!(matches!(Elimination::new(&[0, 2]), Err(Error::Value(_))));
}
