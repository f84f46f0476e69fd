//! Each stage of an audit: set operations, loading, completion and checks.

mod common;
#[path = "../tests/properties/literal.rs"]
mod literal;

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use netatoms::internal::{Blueprint, Features};
use netatoms::{
    AuditOptions, Completion, Family, HeaderSet, Layout, LoadOptions, Network, Options,
};

fn five_tuple() -> Layout {
    Layout::new(Family::Ipv4, &["dst", "src", "proto", "sport", "dport"]).unwrap()
}

fn set_operations(criterion: &mut Criterion) {
    let (layout, mut group) = (five_tuple(), criterion.benchmark_group("sets"));
    for (kind, a, b) in [
        ("ranges", "dst=10.0.0.0/8,dport=0-1023", "dst=10.1.0.0/16,proto=tcp,dport=80-8080"),
        ("masks", "dst=10.0.0.1/255.0.0.1,dport=0x10/0xf0", "dst=10.0.0.5-10.9.0.0,dport=80-8080"),
    ] {
        let [a, b] = [a, b].map(|text| layout.parse(text).unwrap());
        let both = a.intersection(&b).unwrap();
        group.bench_function(BenchmarkId::new("intersection", kind), |run| {
            run.iter(|| black_box(&a).intersection(&b))
        });
        group.bench_function(BenchmarkId::new("inclusion", kind), |run| {
            run.iter(|| black_box(&a).contains(&both))
        });
        group.bench_function(BenchmarkId::new("cardinal", kind), |run| {
            run.iter(|| black_box(&both).cardinal())
        });
    }
}

fn load(files: &[(String, Vec<u8>)]) -> Network {
    let files: Vec<(&str, &[u8])> =
        files.iter().map(|(name, bytes)| (name.as_str(), &bytes[..])).collect();
    netatoms::load_text(&files, &LoadOptions::default()).unwrap()
}

/// One access list by the literal Algorithm 1, by the incremental completion, and in bulk.
fn completion(criterion: &mut Criterion) {
    let (layout, mut group) = (five_tuple(), criterion.benchmark_group("completion"));
    group.sample_size(10);
    for count in [20, 40, 80] {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut prefix =
            || if rng.bool() { String::new() } else { format!("10.{}.0.0/16", rng.u8(..16)) };
        let rules: Vec<_> = (0..count).map(|n| (prefix(), prefix(), 20 + n % 12)).collect();
        let set = |(dst, src, port): &(String, String, usize)| {
            layout.parse(&format!("dst={dst},src={src},dport={port}")).unwrap()
        };
        let sets: Vec<HeaderSet> = rules.iter().map(set).collect();
        let rows: String =
            rules.iter().map(|(dst, src, port)| format!("f,{dst},{src},{port},deny\n")).collect();
        let network = load(&[(
            "f.csv".to_owned(),
            format!("filter,dst,src,dport,action\n{rows}").into_bytes(),
        )]);
        let methods: [(&str, &dyn Fn() -> usize); 3] = [
            ("algorithm-1", &|| literal::algorithm_1(layout.whole(), &sets).len()),
            ("incremental", &|| {
                let mut completion = Completion::new(&layout);
                sets.iter().for_each(|set| completion.insert(set));
                completion.atom_count()
            }),
            ("bulk", &|| netatoms::count_atoms(&network, &Options::default()).unwrap() as usize),
        ];
        for (name, atoms) in methods {
            assert_eq!(atoms(), methods[0].1());
            group.bench_function(BenchmarkId::new(name, count), |run| run.iter(atoms));
        }
    }
}

fn loading_and_checks(criterion: &mut Criterion) {
    let plain = Features { faults: 3, ..Features::default() };
    for (name, blueprint) in [
        ("fabric", Blueprint::fabric(16, plain)),
        ("fabric-shuffled", Blueprint::fabric(16, Features { shuffle: true, ..plain })),
        ("fabric-acl", Blueprint::fabric(8, Features { multipath: true, filters: 150, ..plain })),
        ("wan", Blueprint::wan(16, 100_000, plain)),
    ] {
        let files = common::files(&blueprint.unwrap());
        let (network, mut group) = (load(&files), criterion.benchmark_group(name));
        group.sample_size(20).throughput(Throughput::Elements(network.rule_count()));
        group.bench_function("load", |run| run.iter(|| load(&files)));
        group.bench_function("atoms", |run| {
            run.iter(|| netatoms::count_atoms(&network, &Options::default()))
        });
        group.bench_function("audit", |run| {
            run.iter(|| netatoms::audit(&network, &AuditOptions::default()))
        });
    }
}

criterion_group!(benches, set_operations, completion, loading_and_checks);
criterion_main!(benches);
