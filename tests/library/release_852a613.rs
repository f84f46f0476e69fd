//! A program written against release 852a613, which names every public item, member and trait
//! implementation of it with its type. It must compile and pass unchanged in every later release.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::hash::Hash;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use netatoms::{
    AddedRule, Answer, AtomChanges, AuditOptions, CellError, Certificate, CertificateCheck,
    Certification, ChangeKind, ChangedTraffic, Check, CheckResult, Completion, Count,
    Counterexample, DEFAULT_MAX_ATOMS, Diff, Disambiguation, Error, Example, Family, Figures,
    FileKind, FilterVerdict, Finding, FindingKind, HeaderSet, Hop, Layout, LoadOptions, LocalCheck,
    LocalFinding, LocalReport, Network, Observer, Options, Order, Policy, PolicyResult, Problem,
    Progress, Rejection, Report, Responsible, Rule, RuleChanges, Scheme, Source, Status, Traffic,
    TrafficChange, WaiverResult, WaiverState, Waivers, audit, certify, check_certificate,
    count_atoms, diff, disambiguate, load, load_text, local,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

members! {
    AddedRule { table: String, matches: String, action: String, rules: Vec<Rule>, example: Example }
    Answer { from: String, to: String, holds: bool, atoms: u64, headers: Count,
        example: Option<Example> }
    AtomChanges { split: u64, merged: u64, kept: u64, split_by: Vec<Responsible>,
        merged_by: Vec<Responsible> }
    AuditOptions<'static> { general: Options, fail_on: Vec<Check>, reach: Vec<(String, String)>,
        consistent: Vec<(String, String)>, policy: Option<&'static Policy>,
        baseline: Option<&'static Network>, waivers: Option<&'static Waivers> }
    CellError { cause: String, remedy: String }
    CertificateCheck { format: u32, accepted: bool, node: Option<String>, rejection_count: u64,
        rejections: Vec<Rejection>, warnings: Vec<String> }
    ChangedTraffic { headers: Count, by_kind: BTreeMap<ChangeKind, Count> }
    CheckResult { holds: bool, atoms: Option<u64>, headers: Option<Count>, rules: Option<u64>,
        gates: bool, accepted: bool }
    Counterexample { reason: String, example: Example, path: Vec<Hop>, traffic: Option<Traffic> }
    Diff { format: u32, old: Figures, new: Figures, changed: ChangedTraffic,
        nodes_added: Vec<String>, nodes_removed: Vec<String>, rules: Vec<RuleChanges>,
        atoms: AtomChanges, changes: Vec<TrafficChange>, introduced: Vec<Finding>,
        fixed: Vec<Finding>, counts: BTreeMap<&'static str, u64>, warnings: Vec<String> }
    Disambiguation { format: u32, added: Vec<AddedRule>, all_intersections: u64,
        all_intersections_exact: bool, warnings: Vec<String> }
    Figures { nodes: u64, rules: u64, atoms: u64, behaviours: u64 }
    FilterVerdict { filter: String, permits: bool, rule: Option<Rule> }
    Finding { kind: FindingKind, status: Status, checks: Vec<Check>, nodes: Vec<String>,
        summary: String, traffic: Traffic, atoms: u64, headers: Count,
        open_traffic: Option<Traffic>, open_headers: Option<Count>, example: Option<Example>,
        path: Vec<Hop>, rules: Vec<Rule>, waiver: Option<String> }
    Hop { node: String, outcome: &'static str, next: Option<String>, rule: Option<Rule>,
        filters: Vec<FilterVerdict> }
    LoadOptions { columns: Vec<(String, String)>, ignored_columns: Vec<String>,
        orders: Vec<(Option<String>, Order)>, map_files: bool, chunk_bytes: usize,
        progress: Progress }
    LocalCheck { holds: bool, findings: u64 }
    LocalFinding { check: &'static str, nodes: Vec<String>, summary: String,
        rules: [Option<Rule>; 2], headers: Count, example: Example }
    LocalReport { format: u32, node: Option<String>, links: u64, completions: u64,
        checks: BTreeMap<&'static str, LocalCheck>, findings: Vec<LocalFinding>,
        warnings: Vec<String> }
    Options { max_atoms: u64, max_findings: usize, progress: Progress }
    PolicyResult { line: u64, name: String, expect: &'static str, from: String, to: String,
        via: String, limit: Option<u64>, scope: String, holds: bool, headers: Count,
        counterexample: Option<Counterexample> }
    Problem { file: Box<str>, line: Option<u64>, column: Option<(usize, String)>,
        cell: Option<String>, cause: Box<str>, remedy: Box<str> }
    Rejection { node: String, next: Option<String>, summary: String, example: Example,
        rule: Option<Rule> }
    Report { format: u32, version: &'static str, passed: bool, nodes: u64, rules: u64, atoms: u64,
        behaviours: u64, headers: Count, families: Vec<Family>, fields: Vec<String>,
        checks: BTreeMap<Check, CheckResult>, reach: Vec<Answer>, consistent: Vec<Answer>,
        policy: Vec<PolicyResult>, findings: Vec<Finding>,
        finding_counts: BTreeMap<Status, BTreeMap<FindingKind, u64>>, findings_omitted: u64,
        waivers: Vec<WaiverResult>, warnings: Vec<String>, files: Vec<Source>, digest: String }
    Responsible { rule: Rule, atoms: u64 }
    Rule { table: String, file: String, line: u64, matches: String, action: String,
        origin: Option<String> }
    RuleChanges { table: String, added: u64, removed: u64, changed: u64 }
    Source { file: String, kind: FileKind, order: Option<Order>, rows: u64 }
    Traffic { sets: Vec<String>, complete: bool }
    TrafficChange { node: String, kind: ChangeKind, traffic: Traffic, headers: Count,
        example: Example, before: Vec<Hop>, after: Vec<Hop> }
    WaiverResult { line: u64, reason: String, expires: Option<String>, state: WaiverState }
}

implement! {
    AddedRule, Answer, CertificateCheck, ChangedTraffic, Counterexample, Diff, Disambiguation,
    Figures, Finding, LocalCheck, LocalFinding, LocalReport, PolicyResult, Rejection, Report,
    Responsible, Source, TrafficChange, WaiverResult => [Clone + Serialize];
    CheckResult, Example, FilterVerdict, Hop, Rule => [Clone + Serialize + Eq];
    RuleChanges, Traffic => [Clone + Serialize + Eq + Default];
    AtomChanges => [Clone + Serialize + Default];
    ChangeKind, Check, Family, FindingKind, Order, Status => [Copy + Ord + Hash + Serialize + Display];
    FileKind => [Copy + Eq + Hash + Serialize];
    WaiverState => [Copy + Eq + Serialize];
    Scheme => [Copy + Eq + Serialize + DeserializeOwned];
    AuditOptions<'static>, LoadOptions, Options, Progress => [Clone + Default];
    Certification, Completion, Policy, Waivers => [Clone];
    Certificate, Layout => [Clone + Eq];
    HeaderSet => [Clone + Ord + Hash];
    Count => [Clone + Default + Ord + Hash + Display + Serialize + From<u128> + std::iter::Sum];
    Example => [Display];
    Problem => [Clone + Eq + Display];
    CellError => [Clone + Eq + std::error::Error];
    Error => [std::error::Error + From<Problem> + From<CellError>];
    Network => [Sized];
}

const ROUTES: &str = "node,dst,action,next_hop
a,10.0.0.0/8,forward,b
b,10.0.0.0/8,deliver,
";

fn network(text: &str) -> Network {
    load_text(&[("routes.csv", text.as_bytes())], &LoadOptions::default()).unwrap()
}

fn looping() -> Network {
    network(&format!("{ROUTES}b,10.1.0.0/16,forward,a\n"))
}

fn names<T: Serialize>(values: &[T]) -> String {
    serde_json::to_string(values).unwrap().replace(['"', '[', ']'], "")
}

#[test]
fn variants_keep_their_names() {
    use {ChangeKind::*, Check::*, FindingKind::*, Order::*, Status::*, WaiverState::*};
    let checks = [
        NoLoop,
        NoBlackhole,
        NoLostDelivery,
        NoDeadEnd,
        MultipathConsistent,
        NoAmbiguity,
        NoDeadRule,
    ];
    assert_eq!(
        names(&checks),
        "no-loop,no-blackhole,no-lost-delivery,no-dead-end,multipath-consistent,no-ambiguity,no-dead-rule"
    );
    for check in checks {
        let (name, all): (&'static str, &'static [Check]) = (check.name(), Check::ALL);
        assert!(name.parse::<Check>() == Ok::<_, String>(check) && all.contains(&check));
    }
    assert_eq!(
        names(&[Loop, LostDelivery, DeadEnd, BlackHole, FilteredBranch, Ambiguity, DeadRule]),
        "loop,lost-delivery,dead-end,black-hole,filtered-branch,ambiguity,dead-rule"
    );
    assert_eq!(
        names(&[NewlyLooping, NewlyDropped, NewlyDelivered, Rerouted]),
        "newly-looping,newly-dropped,newly-delivered,rerouted"
    );
    assert_eq!(names(&[Open, New, Persisting, Waived, Fixed]), "open,new,persisting,waived,fixed");
    assert_eq!(
        names(&[LongestPrefix, FirstMatch, Priority, Seq]),
        "longest-prefix,first-match,priority,seq"
    );
    assert_eq!(names(&[Used, Unused, Expired]), "used,unused,expired");
    assert_eq!(
        names(&[FileKind::Rules, FileKind::Filters, FileKind::Links]),
        "rules,filters,links"
    );
    assert_eq!(names(&[Scheme::Atoms, Scheme::MoreSpecific]), "atoms,more-specific");
    // The one enum that a program may match without a wildcard.
    let bits = |family| match family {
        Family::Ipv4 => 32,
        Family::Ipv6 => 128,
    };
    assert_eq!(bits(Family::Ipv6), 128);
}

#[test]
fn sets_counts_and_the_completion() -> Result<(), CellError> {
    let layout = Layout::new(Family::Ipv4, &["dst", "dport"])?;
    let (ten, web): (HeaderSet, HeaderSet) =
        (layout.parse("dst=10.0.0.0/8")?, layout.parse("dport=80")?);
    let both = ten.intersection(&web).unwrap();
    assert!(layout.whole().contains(&both) && layout.family() == Family::Ipv4);
    assert_eq!(layout.describe(&both), "10.0.0.0/8 dport 80");
    assert_eq!(layout.cells(&both)[1], ("dport".to_owned(), "80".to_owned()));

    let mut count = &both.cardinal() * &Count::from(2);
    count += &Count::from(2);
    count -= &Count::from(1);
    assert_eq!(
        (count.to_u128(), count.to_f64(), count.is_zero()),
        (Some((1 << 25) + 1), 33_554_433.0, false)
    );

    let mut completion = Completion::new(&layout);
    let () = completion.insert(&ten);
    completion.insert(&web);
    assert_eq!(completion.atoms().next(), Some((&both, &both.cardinal())));
    assert_eq!((completion.remove(&web), completion.atom_count()), (true, 2usize));
    Ok(())
}

struct Phases(AtomicU64);

impl Observer for Phases {
    fn phase(&self, _: &'static str, _: u64) {
        self.0.fetch_add(1, Relaxed);
    }

    fn advance(&self, _: u64) {}
}

struct Deaf;

impl Observer for Deaf {}

#[test]
fn an_audit_with_every_option() -> Result<(), Error> {
    let folder = tempfile::tempdir().unwrap();
    let file = |name: &str, text: &str| -> PathBuf {
        std::fs::write(folder.path().join(name), text).unwrap();
        folder.path().join(name)
    };
    let mut reading = LoadOptions::default();
    reading.progress = Progress::new(Arc::new(Deaf));
    let (baseline, network) = (load(&[file("routes.csv", ROUTES)], &reading)?, looping());
    let (nodes, warnings): (&[String], &[String]) = (network.nodes(), network.warnings());
    assert_eq!((nodes.len(), warnings.len(), network.rule_count()), (2, 0, 3u64));
    assert_eq!(network.sources()[0].order, Some(Order::LongestPrefix));

    let policy = Policy::load(file("policy.csv", "expect,from,to\nreachable,a,b\n"))?;
    let waivers = Waivers::load(file("waivers.csv", "check,reason\nno-dead-rule,known\n"))?;
    let (phases, mut options) = (Arc::new(Phases(AtomicU64::new(0))), AuditOptions::default());
    assert_eq!(
        (options.general.max_atoms, &options.fail_on[..2]),
        (DEFAULT_MAX_ATOMS, &[Check::NoLoop, Check::NoBlackhole][..])
    );
    options.general.progress = Progress::new(phases.clone());
    (options.policy, options.waivers, options.baseline) =
        (Some(&policy), Some(&waivers), Some(&baseline));
    let report: Report = audit(&network, &options)?;
    assert!(
        report.checks[&Check::NoLoop].fails()
            && report.policy[0].holds
            && phases.0.load(Relaxed) > 0
    );
    assert_eq!((report.digest, count_atoms(&network, &options.general)?), (network.digest(), 3u64));
    let finding = &report.findings[0];
    assert_eq!(
        (finding.status, finding.rules[0].place()),
        (Status::New, "routes.csv:2".to_owned())
    );
    assert_eq!(finding.example.as_ref().unwrap().fields().next(), Some(("dst", "10.1.0.0")));
    Ok(())
}

#[test]
fn the_other_analyses() -> Result<(), Error> {
    let (sound, looping, options) = (network(ROUTES), looping(), Options::default());
    let changes: Diff = diff(&sound, &looping, &options)?;
    assert_eq!(changes.changed.headers, Count::from(1 << 16));
    let near: LocalReport = local(&sound, Some("a"), &options)?;
    assert!(near.has_no_blackhole() && near.is_more_specific());
    let settled: Disambiguation = disambiguate(&sound, &options)?;
    let files: std::io::Result<Vec<(String, Vec<u8>)>> = settled.snapshot(&sound);
    assert_eq!(files.unwrap()[0].0, "routes.csv");

    assert!(
        matches!(certify(&looping, &options)?, Certification::Loops(loops) if loops.len() == 1)
    );
    let Certification::Certified(certificate) = certify(&sound, &options)? else {
        panic!("a loop")
    };
    assert_eq!((certificate.scheme(), certificate.set_count()), (Scheme::MoreSpecific, 1usize));
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), certificate.to_json()).unwrap();
    assert_eq!(Certificate::load(file.path())?, Certificate::from_json(&certificate.to_json())?);
    let check: CertificateCheck = check_certificate(&looping, &certificate, None, &options)?;
    assert!(!check.accepted);
    Ok(())
}

#[test]
fn each_kind_of_error() {
    let (reading, mut options) = (LoadOptions::default(), Options::default());
    let bad = load_text(&[("bad.csv", b"node,dst,action\na,nowhere,drop\n")], &reading);
    assert!(
        matches!(bad, Err(Error::Input { problems, total: 1u64, .. }) if problems[0].line == Some(2))
    );
    assert!(matches!(
        load(&["no such file"], &reading),
        Err(Error::Io { path, source, .. })
            if path.ends_with("no such file") && source.kind() == std::io::ErrorKind::NotFound
    ));
    assert!(
        matches!(local(&looping(), Some("c"), &options), Err(Error::Request(why)) if why.contains("`c`"))
    );
    options.max_atoms = 1;
    assert!(
        matches!(count_atoms(&looping(), &options), Err(Error::Limit(why)) if why.contains("3 atoms"))
    );
}
