//! The time of single updates, checks included, as `replay` makes them.
//!
//! Each update is timed by itself, since the figure wanted is a median over different updates.
//! `NETATOMS_SNAPSHOT` names a further snapshot: a folder of `node,dst,action,next_hop` files.

mod common;

use std::fs;
use std::path::Path;
use std::time::{Duration, Instant};

use netatoms::internal::{Blueprint, Features, Replay};
use netatoms::{LoadOptions, Options, UpdateLog};

const ROUNDS: usize = 10_000;

/// Each round takes a random route out and puts it back, and does the reverse with a longer
/// prefix that no table has, which splits an atom and merges it again.
fn log_for(folder: &Path) -> String {
    let tables: Vec<String> = fs::read_dir(folder)
        .unwrap()
        .map(|entry| fs::read_to_string(entry.unwrap().path()).unwrap())
        .collect();
    let rows: Vec<&str> = tables.iter().flat_map(|table| table.lines().skip(1)).collect();
    let (mut rng, mut log) =
        (fastrand::Rng::with_seed(1), String::from("op,node,dst,action,next_hop\n"));
    for _ in 0..ROUNDS {
        let row = rows[rng.usize(..rows.len())];
        let (network, rest) = row.split_once('/').unwrap();
        let action = rest.split_once(',').unwrap().1;
        let longer = format!("{network}/{},{action}", if network.contains(':') { 128 } else { 32 });
        log += &format!("remove,{row}\ninsert,{row}\ninsert,{longer}\nremove,{longer}\n");
    }
    log
}

fn measure(name: &str, folder: &Path) -> Duration {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(file.path(), log_for(folder)).unwrap();
    let log = UpdateLog::load(&[folder], file.path(), &LoadOptions::default()).unwrap();
    let mut replay = Replay::new(&log, &Options::default()).unwrap();
    let time = || {
        let start = Instant::now();
        std::hint::black_box(replay.next()?.unwrap());
        Some(start.elapsed())
    };
    let mut times: Vec<Duration> = std::iter::from_fn(time).collect();
    times.sort();
    let [median, rare] = [50, 99].map(|percent| times[times.len() * percent / 100]);
    println!(
        "{name:16} median {median:>9.2?}   99th percentile {rare:>9.2?}   ({} updates)",
        times.len()
    );
    median
}

fn main() {
    // `cargo test --all-targets` runs this too, without the flag.
    if !std::env::args().any(|argument| argument == "--bench") {
        return;
    }
    if let Some(folder) = std::env::var_os("NETATOMS_SNAPSHOT") {
        measure("given snapshot", Path::new(&folder));
    }
    let [small, large] = [100_000, 1_000_000].map(|prefixes| {
        let folder = tempfile::tempdir().unwrap();
        for (name, content) in
            common::files(&Blueprint::wan(16, prefixes, Features::default()).unwrap())
        {
            fs::write(folder.path().join(name), content).unwrap();
        }
        measure(&format!("wan {prefixes}"), folder.path())
    });
    println!("at ten times the prefixes: {:.2} times the median", large.div_duration_f64(small));
}
