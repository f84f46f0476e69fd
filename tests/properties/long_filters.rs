//! Filters with hundreds of rules that differ only in one host, against a look at every header.
//!
//! The engine keeps one of such hosts and counts it many times. The other models are too small for that.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use fastrand::Rng;
use netatoms::{AuditOptions, FindingKind, LoadOptions, audit, load_text};
use proptest::prelude::Just;

use crate::for_all;

const HOSTS: u32 = 512;
const PORTS: u32 = 8;
/// The first two are on the way from `a` to `c`. The third is in use nowhere.
const FILTERS: [&str; 3] = ["first", "second", "unused"];

struct Match {
    /// Within 0.0.0.0/1 only, or for any destination.
    is_low_half: bool,
    hosts: RangeInclusive<u32>,
    ports: RangeInclusive<u32>,
}

struct Line {
    filter: usize,
    matches: Match,
    permits: bool,
}

/// Runs of lines for single hosts, with a few wider lines between them.
fn random_lines(rng: &mut Rng) -> Vec<Line> {
    let mut lines = Vec::new();
    for filter in 0..FILTERS.len() {
        for _ in 0..4 {
            let ports = [0..=PORTS - 1, 0..=3, 2..=2, 2..=5][rng.usize(..4)].clone();
            let is_low_half = rng.u8(..4) == 0;
            let permits = rng.u8(..3) == 0;
            for _ in 0..rng.usize(15..40) {
                let host = rng.u32(..HOSTS);
                let matches = Match { is_low_half, hosts: host..=host, ports: ports.clone() };
                lines.push(Line { filter, matches, permits });
            }
            let start = rng.u32(..HOSTS - 100);
            let port = rng.u32(..PORTS);
            let matches = Match {
                is_low_half: rng.bool(),
                hosts: start..=start + rng.u32(..100),
                ports: port..=PORTS - 1,
            };
            lines.push(Line { filter, matches, permits: rng.bool() });
        }
        let matches = Match { is_low_half: false, hosts: 0..=HOSTS - 1, ports: 0..=PORTS - 1 };
        lines.push(Line { filter, matches, permits: rng.u8(..5) > 0 });
    }
    lines
}

fn filters_csv(lines: &[Line]) -> String {
    let row = |Line { filter, matches: Match { is_low_half, hosts, ports }, permits }: &Line| {
        let action = if *permits { "permit" } else { "deny" };
        let length = u8::from(*is_low_half);
        let [hosts, ports] =
            [hosts, ports].map(|range| format!("{}-{}", range.start(), range.end()));
        format!("{},0.0.0.0/{length},{hosts},{ports},{action}\n", FILTERS[*filter])
    };
    "filter,dst,host:9,port:3,action\n".to_owned() + &lines.iter().map(row).collect::<String>()
}

/// For each distinct list of matching lines, how many halves, hosts and ports have it.
fn atoms_of(lines: &[Line]) -> BTreeMap<Vec<usize>, u128> {
    let mut atoms = BTreeMap::new();
    for host in 0..HOSTS {
        let of_host: Vec<usize> =
            (0..lines.len()).filter(|&line| lines[line].matches.hosts.contains(&host)).collect();
        for (port, is_low) in (0..PORTS).flat_map(|port| [(port, false), (port, true)]) {
            let has_header = |&line: &usize| {
                let Match { is_low_half, ports, .. } = &lines[line].matches;
                ports.contains(&port) && (is_low || !is_low_half)
            };
            *atoms.entry(of_host.iter().copied().filter(has_header).collect()).or_default() += 1;
        }
    }
    atoms
}

#[test]
fn hosts_that_are_treated_alike_count_as_if_each_were_checked() {
    for_all(25, Just(()), |(), mut rng| {
        let lines = random_lines(&mut rng);
        let filters = filters_csv(&lines);
        let routes = "node,dst,action,next_hop\na,0.0.0.0/0,forward,b\nb,0.0.0.0/0,forward,c\nc,0.0.0.0/0,deliver,\n";
        let links = "node,neighbor,filter\na,b,first\nb,c,second\n";
        let files = [("routes.csv", routes), ("links.csv", links), ("filters.csv", &filters)];
        let network =
            load_text(&files.map(|(name, text)| (name, text.as_bytes())), &LoadOptions::default())
                .unwrap();
        let mut options = AuditOptions::default();
        options.reach = vec![("a".into(), "b".into()), ("a".into(), "c".into())];
        options.general.max_findings = usize::MAX;
        let report = audit(&network, &options).unwrap();

        let atoms = atoms_of(&lines);
        assert_eq!(report.atoms, atoms.len() as u64, "{filters}");
        let winner = |atom: &[usize], filter| {
            *atom.iter().find(|&&line| lines[line].filter == filter).unwrap()
        };
        for (answer, on_the_way) in report.reach.iter().zip([0..1, 0..2]) {
            let passes = |atom: &[usize]| {
                on_the_way.clone().all(|filter| lines[winner(atom, filter)].permits)
            };
            let passing: Vec<u128> =
                atoms.iter().filter(|atom| passes(atom.0)).map(|atom| *atom.1).collect();
            assert_eq!(answer.atoms, passing.len() as u64, "{filters}");
            assert_eq!(
                answer.headers.to_u128(),
                Some(passing.iter().sum::<u128>() << 31),
                "{filters}"
            );
        }
        let mut dead: BTreeSet<usize> = (0..lines.len()).collect();
        for (atom, filter) in
            atoms.keys().flat_map(|atom| (0..FILTERS.len()).map(move |it| (atom, it)))
        {
            dead.remove(&winner(atom, filter));
        }
        let found = report.findings.iter().filter(|finding| finding.kind == FindingKind::DeadRule);
        let found: BTreeSet<usize> =
            found.map(|finding| finding.rules[0].line as usize - 2).collect();
        assert_eq!(found, dead, "{filters}");
    });
}
