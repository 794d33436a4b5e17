//! The engine's tests through its public interface, as one program, which links sooner than several.

mod functions;
mod hand_over;
mod pathways;
mod plasticity;
mod random;
mod tape;

fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
