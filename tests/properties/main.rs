//! Seeded property tests: everything that netatoms computes, against a walk of each single header
//! of a small random network, or against the paper's algorithm taken literally.

mod audit;
mod certificates;
mod completion;
mod devices;
mod diff;
mod failures;
mod imports;
mod large;
mod literal;
mod loading;
mod long_filters;
mod model;
mod overlay;
mod overlay_walk;
mod policy;
mod replay;
mod rewrites;
mod tables;
mod walk;

use std::cell::RefCell;

use fastrand::Rng;
use proptest::prelude::{Strategy, any};
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

/// Runs a test on seeded values of a strategy, each with a generator for whatever else it needs.
/// A value that fails is shrunk. `NETATOMS_ROUNDS` multiplies the cases, for a longer run.
fn for_all<S: Strategy>(cases: u32, values: S, test: impl FnMut(S::Value, Rng)) {
    let factor = std::env::var("NETATOMS_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap());
    let config = Config { cases: cases * factor, failure_persistence: None, ..Config::default() };
    let mut runner =
        TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::XorShift));
    let test = RefCell::new(test);
    let outcome = runner.run(&(values, any::<u64>().no_shrink()), |(value, seed)| {
        test.borrow_mut()(value, Rng::with_seed(seed));
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
}
