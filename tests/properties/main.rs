//! Seeded property tests: everything that netatoms computes, against a walk of each single header
//! of a small random network, or against the paper's algorithm taken literally.

mod audit;
mod certificates;
mod completion;
mod diff;
mod literal;
mod model;
mod policy;
mod replay;
mod tables;
mod walk;

use std::path::Path;
use std::process::Command;

use serde_json::Value;

/// Runs the binary in a folder and reads its JSON.
fn json_of(folder: &Path, args: &[&str]) -> Value {
    let mut command = Command::new(env!("CARGO_BIN_EXE_netatoms"));
    let output =
        command.current_dir(folder).args(args).args(["--format", "json"]).output().unwrap();
    serde_json::from_slice(&output.stdout)
        .unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&output.stderr)))
}

/// Each seed's generator. `NETATOMS_ROUNDS` multiplies their number, for a longer run.
fn seeds(count: u64) -> impl Iterator<Item = fastrand::Rng> {
    let factor = std::env::var("NETATOMS_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap());
    (0..count * factor).map(fastrand::Rng::with_seed)
}
