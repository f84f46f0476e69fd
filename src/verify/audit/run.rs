//! The audit: scan, policy and triage, put together as a report.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rayon::prelude::*;

use super::explain::{Affected, explain, explain_dead};
use super::options::{AuditOptions, named_node};
use super::report::{
    Answer, CheckResult, FORMAT, Finding, FindingKind, NodeCount, RecordedOptions, Report, Status,
};
use super::scan::{Question, Scan};
use super::status::{Triage, status};
use super::waivers::{Waiver, WaiverResult, WaiverState};
use crate::error::Error;
use crate::forwarding::{Cause, Check, Example};
use crate::network::{Network, RuleId};
use crate::sweep::Describer;

const BUSIEST_NODES: usize = 20;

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

    let scan = Scan::of(network, &questions, &options.general)?;
    let policy =
        policy.map(|policy| policy.check(&options.general)).transpose()?.unwrap_or_default();
    let needs_triage = options.baseline.is_some() || options.waivers.is_some();
    let triage = needs_triage.then(|| Triage::of(network, &scan, options)).transpose()?;

    options.general.progress.phase("explain", 0);
    let checks: BTreeMap<_, _> = Check::ALL
        .iter()
        .map(|&check| (check, check_result(check, &scan, triage.as_ref(), options)))
        .collect();
    let mut reach: Vec<Answer> =
        (0..questions.len()).map(|q| answer(network, &scan, &questions, q)).collect();
    let consistent = reach.split_off(options.reach.len());
    let (listing, digest) = rayon::join(
        || list_findings(network, &scan, triage.as_ref(), options),
        || network.digest(),
    );
    let of_baseline =
        options.baseline.iter().flat_map(|b| b.warnings()).map(|w| format!("baseline: {w}"));
    Ok(Report {
        format: FORMAT,
        version: env!("CARGO_PKG_VERSION"),
        passed: !checks.values().any(CheckResult::fails)
            && reach.iter().chain(&consistent).all(|answer| answer.holds)
            && policy.iter().all(|row| row.holds),
        nodes: network.node_count() as u64,
        rules: network.rule_count(),
        atoms: scan.atoms(),
        behaviours: scan.behaviours,
        headers: scan.plans.iter().map(|plan| plan.layout().whole().cardinal()).sum(),
        families: network.families(),
        fields: network.fields().iter().map(|field| field.title()).collect(),
        checks,
        reach,
        consistent,
        policy,
        findings_omitted: listing.counts.values().flat_map(BTreeMap::values).sum::<u64>()
            - listing.listed.len() as u64,
        findings: listing.listed,
        further_findings: listing.further,
        finding_counts: listing.counts,
        busiest_nodes: listing.busiest,
        waivers: waiver_results(triage.as_ref(), options),
        warnings: network.warnings().iter().cloned().chain(of_baseline).collect(),
        files: network.sources().to_vec(),
        digest,
        options: RecordedOptions {
            fail_on: options.fail_on.clone(),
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

fn check_result(
    check: Check,
    scan: &Scan,
    triage: Option<&Triage>,
    options: &AuditOptions,
) -> CheckResult {
    let rules = (check == Check::NoDeadRule).then_some(scan.dead_lines.len() as u64);
    let (atoms, headers) = rules.is_none().then(|| scan.violations(check)).unzip();
    let holds = atoms.or(rules) == Some(0);
    let accepted = !holds && triage.is_some_and(|triage| !triage.open_checks.has(check));
    CheckResult { holds, atoms, headers, rules, gates: options.fail_on.contains(&check), accepted }
}

fn answer(network: &Network, scan: &Scan, questions: &[Question], index: usize) -> Answer {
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
        headers: tallies.map(|(_, tally)| tally.headers.clone()).sum(),
        example: first.map(|(plan, tally)| Example::of(plan.layout(), &tally.example(plan))),
    }
}

fn waiver_results(triage: Option<&Triage>, options: &AuditOptions) -> Vec<WaiverResult> {
    let rows = options.waivers.iter().flat_map(|waivers| &waivers.rows);
    let result = |(waiver, index): (&Waiver, u32)| WaiverResult {
        line: waiver.line,
        reason: waiver.reason.clone(),
        expires: waiver.expires.clone(),
        state: match triage.is_some_and(|triage| triage.used_waivers.contains(&index)) {
            _ if waiver.is_expired => WaiverState::Expired,
            true => WaiverState::Used,
            false => WaiverState::Unused,
        },
    };
    rows.zip(0..).map(result).collect()
}

struct Findings {
    listed: Vec<Finding>,
    further: Vec<Finding>,
    counts: BTreeMap<Status, BTreeMap<FindingKind, u64>>,
    busiest: Vec<NodeCount>,
}

/// A finding before the work of explaining it.
struct Unexplained<'a> {
    status: Status,
    waiver: Option<u32>,
    subject: Subject<'a>,
}

enum Subject<'a> {
    Fault { cause: &'a Cause, all: Affected<'a>, open: Option<Affected<'a>> },
    DeadLine(RuleId),
}

impl Unexplained<'_> {
    fn kind(&self) -> FindingKind {
        match self.subject {
            Subject::Fault { cause, .. } => cause.kind,
            Subject::DeadLine(_) => FindingKind::DeadRule,
        }
    }
}

fn list_findings(
    network: &Network,
    scan: &Scan,
    triage: Option<&Triage>,
    options: &AuditOptions,
) -> Findings {
    let own: Vec<Describer> = scan.plans.iter().map(Describer::new).collect();
    let joint: Vec<Describer> =
        triage.iter().flat_map(|triage| &triage.plans).map(Describer::new).collect();
    let entries = entries(scan, triage, &own, &joint, options);

    let mut counts: BTreeMap<Status, BTreeMap<FindingKind, u64>> = BTreeMap::new();
    let (mut listed, mut further) = (Vec::new(), Vec::new());
    for alike in entries.chunk_by(|a, b| (a.status, a.kind()) == (b.status, b.kind())) {
        counts.entry(alike[0].status).or_default().insert(alike[0].kind(), alike.len() as u64);
        let (first, rest) = alike.split_at(alike.len().min(options.general.max_findings));
        listed.extend(first);
        further.extend(rest.iter().take_while(|_| options.explains_all));
    }
    let explain = |entry: &Unexplained| {
        let network = options.baseline.filter(|_| entry.status == Status::Fixed).unwrap_or(network);
        let finding = match entry.subject {
            Subject::Fault { cause, all, open } => explain(network, cause, entry.status, all, open),
            Subject::DeadLine(line) => {
                explain_dead(network, line, entry.status, options.general.limit())
            }
        };
        let waiver = options
            .waivers
            .zip(entry.waiver)
            .map(|(all, index)| all.rows[index as usize].reason.clone());
        Finding { waiver, ..finding }
    };
    Findings {
        listed: listed.into_par_iter().map(explain).collect(),
        further: further.into_par_iter().map(explain).collect(),
        counts,
        busiest: busiest_nodes(network, &entries),
    }
}

/// All findings, in the order of the report.
fn entries<'a>(
    scan: &'a Scan,
    triage: Option<&'a Triage>,
    own: &'a [Describer<'a>],
    joint: &'a [Describer<'a>],
    options: &AuditOptions,
) -> Vec<Unexplained<'a>> {
    let sorted = || joint.iter().zip(triage.iter().flat_map(|triage| &triage.sorted));
    let mut entries = Vec::new();
    for (describer, totals) in own.iter().zip(&scan.totals) {
        let sorted =
            sorted().find(|(joint, _)| joint.plan.joint.family() == describer.plan.joint.family());
        for (cause, tally) in &totals.causes.0 {
            let open = sorted.and_then(|(describer, sorted)| {
                Some(Affected { describer, tally: sorted.open.0.get(cause)? })
            });
            let waiver = sorted.and_then(|(_, sorted)| sorted.waived.get(cause).copied());
            let status = status(open.is_some() || sorted.is_none(), waiver.is_some(), options);
            // The joint space may have more fields, so the two are compared as shares of their spaces.
            let size = |describer: &Describer| describer.plan.layout().whole().cardinal();
            let open = open.filter(|open| {
                &open.tally.headers * &size(describer) < &tally.headers * &size(open.describer)
            });
            entries.push(Unexplained {
                status,
                waiver,
                subject: Subject::Fault { cause, all: Affected { describer, tally }, open },
            });
        }
    }
    for (describer, sorted) in sorted() {
        entries.extend(sorted.fixed.0.iter().map(|(cause, tally)| Unexplained {
            status: Status::Fixed,
            waiver: None,
            subject: Subject::Fault { cause, all: Affected { describer, tally }, open: None },
        }));
    }
    // Within a kind: what a packet can be sent into comes first, then the most traffic.
    let weight = |entry: &Unexplained<'a>| match entry.subject {
        Subject::Fault { cause, all: Affected { describer, tally }, .. } => Some((
            !tally.checks.has(Check::NoDeadEnd),
            describer.plan.joint.family(),
            Reverse(&tally.headers),
            cause,
        )),
        Subject::DeadLine(_) => None,
    };
    entries.sort_unstable_by_key(weight);
    for (index, &line) in scan.dead_lines.iter().enumerate() {
        let (status, waiver) =
            triage.map_or((Status::Open, None), |triage| triage.dead_lines[index]);
        entries.push(Unexplained { status, waiver, subject: Subject::DeadLine(line) });
    }
    let fixed = triage.iter().flat_map(|triage| &triage.fixed_lines);
    entries.extend(fixed.map(|&line| Unexplained {
        status: Status::Fixed,
        waiver: None,
        subject: Subject::DeadLine(line),
    }));
    entries.sort_by_key(|entry| (entry.status, entry.kind()));
    entries
}

fn busiest_nodes(network: &Network, entries: &[Unexplained]) -> Vec<NodeCount> {
    let mut counts = vec![(0, 0); network.table_count()];
    for entry in entries.iter().filter(|entry| entry.status != Status::Fixed) {
        match entry.subject {
            Subject::Fault { cause, .. } => {
                cause.site.tables(network).iter().for_each(|&t| counts[t as usize].0 += 1)
            }
            Subject::DeadLine(line) => counts[network.row(line).table as usize].1 += 1,
        }
    }
    let mut busy: Vec<(u32, (u64, u64))> =
        (0..).zip(counts).filter(|(_, counts)| *counts != (0, 0)).collect();
    busy.sort_by_key(|&(_, counts)| Reverse(counts));
    let count = |(table, (findings, dead_rules))| NodeCount {
        node: network.name(table).to_owned(),
        findings,
        dead_rules,
    };
    busy.into_iter().take(BUSIEST_NODES).map(count).collect()
}
