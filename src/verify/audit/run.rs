//! Runs an audit: the checks, the policy, and the comparison with a baseline and waivers.

use std::collections::BTreeMap;

use super::coverage::Coverage;
use super::options::AuditOptions;
use super::report::{Answer, CheckResult, RecordedOptions, Report, Status};
use super::scan::{Question, Scan};
use crate::error::Error;
use crate::forwarding::{Check, CheckContext, Checks, DEVICE_CHECKS, Example};
use crate::header::Destinations;
use crate::network::{Network, named_node};
use crate::options::FORMAT;
use crate::sweep::{AddressCounter, Describer, ScopeId, Tally};
use crate::verify::audit::baseline::{Triage, Waiver, WaiverResult};
use crate::verify::audit::devices::{DeviceFinding, device_findings};
use crate::verify::audit::explain::{add_diagrams, list_findings};
use crate::verify::audit::overview::Drawings;

/// Checks every atom of a network, on all threads of the current rayon pool.
///
/// An error means that there is no verdict: a question names an unknown node, or a limit was hit.
pub fn audit(network: &Network, options: &AuditOptions) -> Result<Report, Error> {
    let mut questions = Vec::new();
    for (from, to) in &options.reach {
        questions.push(Question::Reach(named_node(network, from)?, named_node(network, to)?));
    }
    for (a, b) in &options.consistent {
        questions.push(Question::Consistent(named_node(network, a)?, named_node(network, b)?));
    }
    let policy = options.policy.map(|policy| policy.bind(network)).transpose()?;

    let gates = options.gates(network);
    let listed = options.listed(network);
    let contexts: Vec<CheckContext> = std::iter::once(network)
        .chain(options.baseline)
        .map(|side| CheckContext::new(side, listed))
        .collect();
    let scan = Scan::of(&contexts[0], &questions, &options.general)?;
    let policy =
        policy.map(|policy| policy.check(&options.general)).transpose()?.unwrap_or_default();
    let needs_triage = options.baseline.is_some() || options.waivers.is_some();
    let triage = needs_triage.then(|| Triage::of(&contexts, &scan, options)).transpose()?;

    options.general.progress.phase("explain", 0);
    let describers: Vec<Describer> = scan.plans.iter().map(Describer::new).collect();
    let counters: Vec<&AddressCounter> =
        describers.iter().map(|describer| &describer.destinations).collect();
    let of_devices = device_findings(network, options);
    let result_of = |check| {
        let result = if DEVICE_CHECKS.contains(check) {
            device_check_result(check, listed, &of_devices)
        } else if check == Check::NoDeadRule {
            let of_rows = check_result(check, listed, &scan, &counters, triage.as_ref());
            with_dead_lines(of_rows, device_check_result(check, listed, &of_devices))
        } else {
            check_result(check, listed, &scan, &counters, triage.as_ref())
        };
        CheckResult { gates: gates.contains(&check), ..result }
    };
    let checks: BTreeMap<_, _> =
        Check::ALL.iter().map(|&check| (check, result_of(check))).collect();
    let mut reach: Vec<Answer> =
        (0..questions.len()).map(|q| answer(network, &scan, &counters, &questions, q)).collect();
    let consistent = reach.split_off(options.reach.len());
    let (mut listing, digest) = rayon::join(
        || list_findings(&contexts, &scan, &describers, triage.as_ref(), &of_devices, options),
        || network.digest(),
    );
    if options.draws {
        add_diagrams(&mut listing.listed, network, options.baseline);
    }
    let drawings =
        options.draws.then(|| Drawings::of(network, &scan.plans, &options.general)).transpose()?;
    let of_intent = options
        .policy
        .map(|policy| &policy.warnings)
        .into_iter()
        .chain(options.waivers.map(|waivers| &waivers.warnings))
        .flatten();
    let of_baseline =
        options.baseline.iter().flat_map(|b| b.warnings()).map(|w| format!("baseline: {w}"));
    Ok(Report {
        format: FORMAT,
        version: env!("CARGO_PKG_VERSION"),
        passed: !checks.values().any(CheckResult::fails)
            && reach.iter().chain(&consistent).all(|answer| answer.holds)
            && policy.iter().all(|row| row.holds),
        nodes: network.nodes().len() as u64,
        rules: network.rule_count(),
        atoms: scan.atoms(),
        behaviours: scan.behaviours,
        headers: scan.plans.iter().map(|plan| plan.layout().whole().cardinal()).sum(),
        families: network.families(),
        of_devices: network.is_of_devices(),
        coverage: Coverage::of(network),
        fields: network.fields().iter().map(|field| field.title()).collect(),
        checks,
        reach,
        consistent,
        policy,
        findings_omitted: listing.counts.values().flat_map(BTreeMap::values).sum::<u64>()
            - listing.listed.len() as u64,
        findings: listing.listed,
        further_findings: listing.further,
        drawings,
        finding_counts: listing.counts,
        busiest_nodes: listing.busiest,
        waivers: waiver_results(triage.as_ref(), &of_devices, options),
        warnings: network.warnings().iter().chain(of_intent).cloned().chain(of_baseline).collect(),
        files: network.sources().to_vec(),
        digest,
        options: RecordedOptions {
            fail_on: gates,
            max_atoms: options.general.max_atoms,
            max_findings: options.general.max_findings,
            reading: network.settings().to_vec(),
            policy: options.policy.map(|policy| policy.file.clone()),
            waivers: options.waivers.map(|waivers| waivers.file.clone()),
            baseline_digest: options.baseline.map(Network::digest),
        },
        timing: BTreeMap::new(),
    })
}

/// The result of one check. The caller fills in whether it gates.
fn check_result(
    check: Check,
    listed: Checks,
    scan: &Scan,
    counters: &[&AddressCounter],
    triage: Option<&Triage>,
) -> CheckResult {
    let tallies: Vec<&Tally> = match check {
        Check::NoRegression => triage
            .iter()
            .flat_map(|triage| &triage.sorted)
            .map(|sorted| &sorted.regressed)
            .collect(),
        _ => scan.totals.iter().map(|totals| &totals.violations[check]).collect(),
    };
    let rules = (check == Check::NoDeadRule).then_some(scan.dead_rows.len() as u64);
    let atoms = rules.is_none().then(|| tallies.iter().map(|tally| tally.atoms).sum());
    let headers = rules.is_none().then(|| tallies.iter().map(|tally| tally.headers.clone()).sum());
    let destinations = match (check, triage) {
        (Check::NoRegression, Some(triage)) => triage
            .plans
            .iter()
            .zip(&tallies)
            .map(|(plan, tally)| AddressCounter::new(plan).of(tally))
            .sum(),
        _ if !listed.contains(check) => Destinations::default(),
        _ => counters.iter().zip(&tallies).map(|(counter, tally)| counter.of(tally)).sum(),
    };
    let holds = atoms.or(rules) == Some(0);
    let accepted = !holds
        && listed.contains(check)
        && triage.is_some_and(|triage| !triage.open_checks.contains(check));
    CheckResult {
        holds,
        atoms,
        headers,
        destinations,
        rules,
        devices: None,
        gates: false,
        accepted,
        unlisted: !listed.contains(check),
    }
}

fn device_check_result(check: Check, listed: Checks, findings: &[DeviceFinding]) -> CheckResult {
    let mut own =
        findings.iter().filter(|it| it.fault.check == check && it.status != Status::Fixed);
    let count = own.clone().count() as u64;
    CheckResult {
        holds: count == 0,
        atoms: None,
        headers: None,
        destinations: Destinations::default(),
        rules: None,
        devices: Some(count),
        gates: false,
        accepted: count > 0 && listed.contains(check) && own.all(|it| !it.status.is_open()),
        unlisted: !listed.contains(check),
    }
}

/// Adds the dead lines of firewalls to the dead rows of the snapshot.
fn with_dead_lines(rows: CheckResult, lines: CheckResult) -> CheckResult {
    let holds = rows.holds && lines.holds;
    CheckResult {
        holds,
        accepted: !holds && [&rows, &lines].iter().all(|it| it.holds || it.accepted),
        rules: rows.rules.zip(lines.devices).map(|(rows, lines)| rows + lines),
        ..rows
    }
}

fn answer(
    network: &Network,
    scan: &Scan,
    counters: &[&AddressCounter],
    questions: &[Question],
    index: usize,
) -> Answer {
    let tallies = scan.plans.iter().zip(scan.totals.iter().map(|totals| &totals.answers[index]));
    let atoms = tallies.clone().map(|(_, tally)| tally.atoms).sum();
    let (from, to, holds) = match questions[index] {
        Question::Reach(from, to) => (from, to, atoms > 0),
        Question::Consistent(a, b) => (a, b, atoms == 0),
    };
    let first = tallies.clone().find(|(_, tally)| tally.atoms > 0);
    Answer {
        from: network.name(from).to_owned(),
        to: network.name(to).to_owned(),
        holds,
        atoms,
        destinations: counters
            .iter()
            .zip(tallies.clone())
            .map(|(counter, (_, tally))| counter.of(tally))
            .sum(),
        headers: tallies.map(|(_, tally)| tally.headers.clone()).sum(),
        example: first.map(|(plan, tally)| {
            Example::of(plan.layout(), &plan.example_in(tally, |_| Some(from)))
        }),
    }
}

fn waiver_results(
    triage: Option<&Triage>,
    of_devices: &[DeviceFinding],
    options: &AuditOptions,
) -> Vec<WaiverResult> {
    let rows = options.waivers.iter().flat_map(|waivers| waivers.rows.iter_enumerated());
    let result = |(index, waiver): (ScopeId, &Waiver)| {
        let is_used = triage.is_some_and(|triage| triage.used_waivers.contains(&index))
            || of_devices.iter().any(|it| it.waiver == Some(index));
        waiver.result(is_used)
    };
    rows.filter(|(_, waiver)| !waiver.checks.is_empty()).map(result).collect()
}
