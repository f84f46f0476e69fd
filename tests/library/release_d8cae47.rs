//! A program written against release d8cae47. It names every public item, member and trait
//! implementation that the release added. It must compile and pass unchanged in every later release.

#![expect(clippy::type_complexity, reason = "signatures are written out as they were released")]

use std::collections::BTreeMap;
use std::fmt::Display;
use std::hash::Hash;
use std::io::{self, Write};
use std::path::PathBuf;

use netatoms::*;
use schemars::JsonSchema;
use serde::Serialize;

members! {
    Fit { atoms_per_rule: f64, intercept: f64, r_squared: f64, exponent: f64 }
    Point { name: String, rules: u64, atoms: u64, behaviours: u64, checks: BTreeMap<String, u64> }
    Stats { format: u32, fits: bool, atoms: u64, behaviours: u64, headers: Count, depth:
        Option<usize>, mean_sets_matched: f64, most_sets_matched: usize, total: TableStats, nodes:
        Vec<TableStats>, filters: Vec<TableStats>, without_field: Vec<Without>, without_table:
        Vec<Without>, warnings: Vec<String> }
    TableStats { name: String, rules: u64, distinct_matches: u64, dead_rules: u64, redundant_rules:
        u64, multipath_groups: u64, tcam_entries: u64, capacity: Option<u64>, headroom: Option<i128>
        }
    Trend { format: u32, jump_percent: f64, snapshots: Vec<TrendRow>, fit: Option<Fit>, per_day:
        Option<BTreeMap<&'static str, f64>> }
    TrendRow { point: Point, date: Option<String>, violations: u64, change: BTreeMap<&'static str,
        i128>, jumps: Vec<&'static str> }
    Without { name: String, atoms: u64 }
    Branch { node: String, permitted: bool, loops: bool, filters: Vec<FilterVerdict>, interface:
        Option<String>, hop: Option<usize> }
    End { outcome: Outcome, nodes: Vec<String>, at: String, packet: Example, disposition:
        Option<Disposition>, label: Option<String> }
    FilterVerdict { unknown: bool }
    Hop { interface: Option<String>, disposition: Option<Disposition>, outer: Option<Example>,
        packet: Option<Example>, steps: Vec<Rule> }
    Probe { from: String, in_interface: Option<String>, packet: String }
    Trace { format: u32, from: String, packet: Example, family: Family, delivered: bool, fate:
        String, ingress: Vec<FilterVerdict>, hops: Vec<TraceHop>, ends: Vec<End>, warnings:
        Vec<String> }
    TraceHop { node: String, table: Option<String>, packet: Option<Example>, outcome: Outcome,
        rules: Vec<Rule>, next: Vec<Branch>, filters: Vec<FilterVerdict>, tunnels: Vec<TunnelTrace>
        }
    TunnelTrace { encapsulation: String, remote: String, vni: Option<u32>, underlay: Trace }
    Note { count: u64, message: String, remedy: &'static str, cases: Vec<String> }
    ImportOptions { cables: Option<PathBuf>, host: Option<String>, namespace: Option<String>,
        allow_empty: bool, progress: Progress }
    Imported { format: u32, tables: u64, rules: u64, devices: Vec<ImportedDevice>, doubts:
        Vec<Note>, notes: Vec<Note>, warnings: Vec<String> }
    ImportedDevice { name: String, platform: Option<&'static str>, missing: Vec<String> }
    Atom<'static> { layout: &'static Layout, representative: HeaderSet, headers: Count }
    AuditOptions<'static> { fail_on_is_exact: bool, list: Vec<Check>, explains_all: bool, draws:
        bool }
    CheckResult { unlisted: bool }
    Finding { tenants: Vec<String>, remedy: Option<&'static str> }
    Report { of_devices: bool }
    PolicyResult { in_interface: String }
    ReplayOptions { general: Options, fail_on: Vec<Check> }
    ReplayReport { format: u32, passed: bool, first_failing_step: Option<u64>, fail_on: Vec<Check>,
        before: ReplayState, after: ReplayState, steps: Vec<ReplayStep>, warnings: Vec<String> }
    ReplayState { atoms: u64, violations: BTreeMap<Check, u64> }
    ReplayStep { step: u64, op: Op, rule: Rule, state: ReplayState, appeared: Vec<ViolationChange>,
        cleared: Vec<ViolationChange> }
    ViolationChange { kind: FindingKind, checks: Vec<Check>, nodes: Vec<String>, summary: String,
        headers: Count, example: Example }
}

implement! {
    Capacity, Probe, Atom<'static> => [Clone];
    Fit, Point, Stats, Trend, TrendRow, Without, Branch, End, Trace, TraceHop, TunnelTrace,
        Imported, ImportedDevice, ReplayReport, ReplayState, ReplayStep, ViolationChange => [Clone +
        Serialize];
    TableStats => [Clone + Default + Serialize];
    Disposition => [Clone + Copy + PartialEq + Eq + Hash + Serialize + JsonSchema];
    Outcome => [Clone + Copy + PartialEq + Eq + Hash + Serialize];
    Note => [Clone + Serialize + Display];
    DumpFormat => [Clone + Copy + PartialEq + Eq];
    ImportOptions, NetworkBuilder, ReplayOptions => [Clone + Default];
    Action => [Clone + PartialEq + Eq];
    Op => [Clone + Copy + PartialEq + Eq + Serialize + Display];
    Atoms, UpdateLog => [Sized];
    Check, Example, FilterVerdict, FindingKind, Hop, Rule, Count, Family, FileKind, Order, Source,
        Traffic, Answer, CheckResult, Finding, Report, Status, WaiverResult, WaiverState,
        Counterexample, PolicyResult => [JsonSchema];
}

#[cfg(feature = "cli")]
implement! { DumpFormat => [clap::ValueEnum]; }

signatures! {
    Capacity::uniform => fn(u64) -> Capacity;
    |a| Capacity::load(a) => fn(PathBuf) -> Result<Capacity, Error>;
    |a, b| Capacity::from_csv(a, b) => fn(&str, Vec<u8>) -> Result<Capacity, Error>;
    Diff::to_text => fn(&Diff, usize) -> String;
    Diff::to_html => fn(&Diff) -> String;
    Point::of => fn(&str, &Report) -> Point;
    |a| Point::load(a) => fn(PathBuf) -> Result<Option<Point>, Error>;
    Point::from_json => fn(&str, &str) -> Result<Point, Error>;
    Stats::to_text => fn(&Stats, usize) -> String;
    Stats::write_csv => fn(&Stats, &mut dyn Write) -> io::Result<()>;
    Trend::to_html => fn(&Trend) -> String;
    Trend::to_text => fn(&Trend) -> String;
    Trend::write_csv => fn(&Trend, &mut dyn Write) -> io::Result<()>;
    stats => fn(&Network, Option<&Capacity>, &Options) -> Result<Stats, Error>;
    trend => fn(Vec<Point>, f64) -> Trend;
    Outcome::name => fn(Outcome) -> &'static str;
    |a, b| Probe::new(a, b) => fn(String, String) -> Probe;
    Trace::to_html => fn(&Trace) -> String;
    Trace::to_text => fn(&Trace) -> String;
    Trace::to_graphviz => fn(&Trace) -> String;
    trace => fn(&Network, &Probe) -> Result<Trace, Error>;
    Imported::load => fn(&Imported) -> Result<Network, Error>;
    |a, b, c| import(a, b, c) => fn(DumpFormat, &[PathBuf], &ImportOptions) -> Result<Imported,
        Error>;
    import_text => fn(DumpFormat, &[(&str, &[u8])], &ImportOptions) -> Result<Imported, Error>;
    NetworkBuilder::route => for<'a> fn(&'a mut NetworkBuilder, &str, &str, Action) -> &'a mut
        NetworkBuilder;
    NetworkBuilder::rule => for<'a> fn(&'a mut NetworkBuilder, &str, i64, &str, Action) -> &'a mut
        NetworkBuilder;
    NetworkBuilder::permit => for<'a> fn(&'a mut NetworkBuilder, &str, &str) -> &'a mut
        NetworkBuilder;
    NetworkBuilder::deny => for<'a> fn(&'a mut NetworkBuilder, &str, &str) -> &'a mut
        NetworkBuilder;
    NetworkBuilder::link => for<'a> fn(&'a mut NetworkBuilder, &str, &str, Option<&str>) -> &'a mut
        NetworkBuilder;
    NetworkBuilder::build => fn(&NetworkBuilder) -> Result<Network, Error>;
    Network::remarks => fn(&Network) -> &[String];
    Network::is_of_devices => fn(&Network) -> bool;
    |a, b| write_json(a, b) => fn(&mut dyn Write, &Report) -> io::Result<()>;
    Atoms::write_csv => fn(&Atoms, &mut dyn Write, &Progress) -> io::Result<()>;
    Atoms::count => fn(&Atoms) -> u64;
    atoms => fn(&Network, &Options) -> Result<Atoms, Error>;
    Report::to_text => fn(&Report, usize) -> String;
    Report::to_html => fn(&Report) -> String;
    Report::to_junit => fn(&Report) -> String;
    Report::to_prometheus => fn(&Report, u64) -> String;
    Report::schema => fn() -> String;
    Report::write_csv => fn(&Report, &mut dyn Write) -> io::Result<()>;
    |a, b| Waivers::from_csv(a, b) => fn(&str, Vec<u8>) -> Result<Waivers, Error>;
    CertificateCheck::to_text => fn(&CertificateCheck, usize) -> String;
    Disambiguation::to_text => fn(&Disambiguation, usize) -> String;
    LocalReport::to_text => fn(&LocalReport, bool, usize) -> String;
    |a, b| Policy::from_csv(a, b) => fn(&str, Vec<u8>) -> Result<Policy, Error>;
    ReplayReport::to_text => fn(&ReplayReport, usize) -> String;
    |a, b, c| UpdateLog::load(a, b, c) => fn(&[PathBuf], PathBuf, &LoadOptions) -> Result<UpdateLog,
        Error>;
    UpdateLog::from_text => fn(&[(&str, &[u8])], (&str, &[u8]), &LoadOptions) -> Result<UpdateLog,
        Error>;
    replay => fn(&UpdateLog, &ReplayOptions) -> Result<ReplayReport, Error>;
}

#[test]
fn variants_keep_their_names_in_json() {
    assert_eq!(names(&[ChangeKind::NewlyUnknown]), "newly-unknown");
    assert_eq!(
        names(&[
            Check::NoBrokenRoute,
            Check::NoUnknown,
            Check::NoMissingRoute,
            Check::NoRegression
        ]),
        "no-broken-route no-unknown no-missing-route no-regression"
    );
    assert_eq!(
        names(&[
            Disposition::Accepted,
            Disposition::Subnet,
            Disposition::Exit,
            Disposition::NoRoute,
            Disposition::NullRoute,
            Disposition::Denied,
            Disposition::LinkDown,
            Disposition::Loop,
            Disposition::Unknown
        ]),
        "accepted subnet exit no-route null-route denied link-down loop unknown"
    );
    assert_eq!(
        names(&[
            FindingKind::BrokenRoute,
            FindingKind::Regression,
            FindingKind::Unknown,
            FindingKind::MissingRoute
        ]),
        "broken-route regression unknown missing-route"
    );
    assert_eq!(
        names(&[
            Outcome::Forward,
            Outcome::Deliver,
            Outcome::Drop,
            Outcome::NoRule,
            Outcome::Filtered,
            Outcome::Loop,
            Outcome::Unknown
        ]),
        "forward deliver drop no-rule filtered loop unknown"
    );
    assert_eq!(names(&[FileKind::Interfaces, FileKind::Tunnels]), "interfaces tunnels");
    assert_eq!(names(&[Op::Insert, Op::Remove, Op::Update]), "insert remove update");
}

fn names<T: Serialize>(values: &[T]) -> String {
    let name = |value| serde_json::to_string(value).unwrap().replace('"', "");
    values.iter().map(name).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_dump_is_imported_and_traced() -> Result<(), Error> {
    let routes: &[u8] = b"10.0.0.0/24 dev eth0 proto kernel scope link src 10.0.0.1\n";
    let import_as = |format| import_text(format, &[("r1.txt", routes)], &ImportOptions::default());
    for format in [DumpFormat::Suzieq, DumpFormat::Batfish, DumpFormat::Classbench] {
        assert!(import_as(format).is_err(), "{format:?}");
    }
    assert!(import_as(DumpFormat::Frr).is_err());
    for format in [DumpFormat::IpRoute, DumpFormat::Auto] {
        let imported = import_as(format)?;
        let files: Vec<(&str, &[u8])> = imported.files().collect();
        assert_eq!([files[0].0, files[1].0], ["routes.csv", "interfaces.csv"]);
        let trace = trace(&imported.load()?, &Probe::new("r1", "dst=10.0.0.9"))?;
        assert_eq!(trace.ends[0].disposition, Some(Disposition::Subnet));
    }
    Ok(())
}

#[test]
fn a_network_is_built_and_its_atoms_are_listed() -> Result<(), Error> {
    assert_eq!(Action::forward(["b"]), Action::Forward(vec!["b".to_owned()]));
    let network = NetworkBuilder::default()
        .route("a", "10.0.0.0/8", Action::Drop)
        .route("a", "10.0.0.0/24", Action::Deliver)
        .build()?;
    let atoms = atoms(&network, &Options::default())?;
    let sizes: Vec<String> = atoms.iter().map(|atom: Atom| atom.headers.to_string()).collect();
    assert_eq!(sizes, ["256", "16776960", "4278190080"]);
    Ok(())
}
