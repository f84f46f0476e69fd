//! Putting the findings in order, and explaining those that are listed.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rayon::prelude::*;
use typed_index_collections::{TiVec, ti_vec};

use super::finding::{Located, explain, explain_dead, explain_device};
use crate::forwarding::{Cause, Check, CheckContext, Checks, FindingKind};
use crate::network::{Network, RowId, TableId};
use crate::sweep::{Describer, ScopeId};
use crate::util::Map;
use crate::verify::audit::baseline::{RowStatus, Triage, status};
use crate::verify::audit::devices::{DeviceFault, DeviceFinding, MissingDevices};
use crate::verify::audit::options::AuditOptions;
use crate::verify::audit::report::{Finding, NodeCount, Status};
use crate::verify::audit::scan::Scan;

const BUSIEST_NODES: usize = 20;

pub struct Findings {
    pub listed: Vec<Finding>,
    pub further: Vec<Finding>,
    pub counts: BTreeMap<Status, BTreeMap<FindingKind, u64>>,
    pub busiest: Vec<NodeCount>,
}

/// A finding before its sentence, example and path are worked out. That work is done only for those
/// that are listed.
struct Unexplained<'a> {
    status: Status,
    waiver: Option<ScopeId>,
    subject: Subject<'a>,
}

enum Subject<'a> {
    Fault {
        cause: &'a Cause,
        all: Located<'a>,
        open: Option<Located<'a>>,
    },
    DeadRow(RowId),
    /// With the number of findings that follow from it and are left out, and their checks.
    Device {
        fault: &'a DeviceFault,
        explained: usize,
        checks: Checks,
    },
}

impl Unexplained<'_> {
    fn kind(&self) -> FindingKind {
        match self.subject {
            Subject::Fault { cause, .. } => cause.kind,
            Subject::DeadRow(_) => FindingKind::DeadRule,
            Subject::Device { fault, .. } => fault.kind,
        }
    }
}

/// `own` has a describer for each plan of `scan`.
pub fn list_findings(
    contexts: &[CheckContext],
    scan: &Scan,
    own: &[Describer],
    triage: Option<&Triage>,
    of_devices: &[DeviceFinding],
    options: &AuditOptions,
) -> Findings {
    let joint: Vec<Describer> =
        triage.iter().flat_map(|triage| &triage.plans).map(Describer::new).collect();
    let mut entries = entries(scan, triage, own, &joint, options);
    add_device_findings(&mut entries, of_devices, &contexts[0], options.baseline);
    entries.sort_by_key(|entry| (entry.status, entry.kind()));

    let mut counts: BTreeMap<Status, BTreeMap<FindingKind, u64>> = BTreeMap::new();
    let mut listed = Vec::new();
    let mut further = Vec::new();
    for alike in entries.chunk_by(|a, b| (a.status, a.kind()) == (b.status, b.kind())) {
        counts.entry(alike[0].status).or_default().insert(alike[0].kind(), alike.len() as u64);
        let (first, rest) = alike.split_at(alike.len().min(options.general.max_findings));
        listed.extend(first);
        if options.explains_all {
            further.extend(rest);
        }
    }
    let explain = |entry: &Unexplained| {
        let context = &contexts[usize::from(entry.status == Status::Fixed)];
        let finding = match entry.subject {
            Subject::Device { fault, explained, checks } => {
                explain_device(fault, entry.status, explained, checks)
            }
            Subject::Fault { cause, all, open } => explain(context, cause, entry.status, all, open),
            Subject::DeadRow(row) => {
                explain_dead(context.network, row, entry.status, options.general.limit())
            }
        };
        let waiver =
            options.waivers.zip(entry.waiver).map(|(all, index)| all.rows[index].reason.clone());
        Finding { waiver, ..finding }
    };
    Findings {
        listed: listed.into_par_iter().map(explain).collect(),
        further: further.into_par_iter().map(explain).collect(),
        counts,
        busiest: busiest_nodes(contexts[0].network, &entries),
    }
}

/// The findings about traffic and rules. Those of one kind and status are in the order of the report.
fn entries<'a>(
    scan: &'a Scan,
    triage: Option<&'a Triage>,
    own: &'a [Describer<'a>],
    joint: &'a [Describer<'a>],
    options: &AuditOptions,
) -> Vec<Unexplained<'a>> {
    let sorted = || joint.iter().zip(triage.iter().flat_map(|triage| &triage.sorted));
    let mut entries = Vec::new();
    let scanned = own.iter().zip(scan.totals.iter().map(|totals| &totals.causes));
    for (describer, causes) in
        scanned.chain(sorted().map(|(describer, sorted)| (describer, &sorted.regressions)))
    {
        let sorted =
            sorted().find(|(joint, _)| joint.plan.joint.family() == describer.plan.joint.family());
        for (cause, occurrences) in &causes.0 {
            let open = sorted.and_then(|(describer, sorted)| {
                Some(Located { describer, occurrences: sorted.open.0.get(cause)? })
            });
            let waiver = sorted.and_then(|(_, sorted)| sorted.waived.get(cause).copied());
            let status = status(open.is_some() || sorted.is_none(), waiver.is_some(), options);
            let subject = Subject::Fault { cause, all: Located { describer, occurrences }, open };
            entries.push(Unexplained { status, waiver, subject });
        }
    }
    for (describer, sorted) in sorted() {
        entries.extend(sorted.fixed.0.iter().map(|(cause, occurrences)| Unexplained {
            status: Status::Fixed,
            waiver: None,
            subject: Subject::Fault { cause, all: Located { describer, occurrences }, open: None },
        }));
    }
    // Within a kind, dead ends come first, since packets are really sent into them. Then comes the
    // most traffic.
    let weight = |entry: &Unexplained<'a>| match entry.subject {
        Subject::Fault { cause, all: Located { describer, occurrences }, .. } => Some((
            !occurrences.checks.contains(Check::NoDeadEnd),
            describer.plan.joint.family(),
            Reverse(&occurrences.tally.headers),
            cause,
        )),
        Subject::DeadRow(_) | Subject::Device { .. } => None,
    };
    entries.sort_unstable_by_key(weight);
    for (index, &row) in scan.dead_rows.iter().enumerate() {
        let RowStatus { status, waiver } = triage
            .map_or(RowStatus { status: Status::Open, waiver: None }, |triage| {
                triage.dead_rows[index]
            });
        entries.push(Unexplained { status, waiver, subject: Subject::DeadRow(row) });
    }
    let fixed = triage.iter().flat_map(|triage| &triage.fixed_rows);
    entries.extend(fixed.map(|&row| Unexplained {
        status: Status::Fixed,
        waiver: None,
        subject: Subject::DeadRow(row),
    }));
    entries
}

fn busiest_nodes(network: &Network, entries: &[Unexplained]) -> Vec<NodeCount> {
    let mut counts: TiVec<TableId, (u64, u64)> = ti_vec![(0, 0); network.table_count()];
    for entry in entries.iter().filter(|entry| entry.status != Status::Fixed) {
        match entry.subject {
            Subject::Fault { cause, all, .. } => {
                all.occurrences.tables(cause, network).iter().for_each(|&t| counts[t].0 += 1)
            }
            Subject::DeadRow(row) => counts[network.table_of(row.first_rule())].1 += 1,
            Subject::Device { fault, .. } => {
                for node in fault.devices().filter_map(|name| network.node(name)) {
                    let (findings, dead_rules) = &mut counts[node.table()];
                    *(if fault.kind == FindingKind::DeadRule { dead_rules } else { findings }) += 1;
                }
            }
        }
    }
    let mut busy: Vec<_> =
        counts.into_iter_enumerated().filter(|(_, counts)| *counts != (0, 0)).collect();
    busy.sort_by_key(|&(_, counts)| Reverse(counts));
    let count = |(table, (findings, dead_rules)): (TableId, _)| NodeCount {
        node: network.name(table).to_owned(),
        findings,
        dead_rules,
    };
    busy.into_iter().take(BUSIEST_NODES).map(count).collect()
}

/// A device that is missing takes the place of the findings that follow from it.
fn add_device_findings<'a>(
    entries: &mut Vec<Unexplained<'a>>,
    of_devices: &'a [DeviceFinding],
    context: &CheckContext,
    baseline: Option<&Network>,
) {
    let listed =
        || of_devices.iter().filter(|finding| context.listed.contains(finding.fault.check));

    let absent =
        listed().filter(|it| it.fault.kind == FindingKind::MissingDevice && it.status.is_open());
    let mut explained: Map<&str, (usize, Checks)> =
        absent.map(|it| (it.fault.name.as_str(), Default::default())).collect();
    if !explained.is_empty() {
        let missing = MissingDevices::of(context.network, baseline);
        let was_at_missing = |tables: &[TableId]| {
            baseline.is_some_and(|old| tables.iter().any(|&table| missing.has(old.name(table))))
        };
        entries.retain(|entry| match (&entry.subject, entry.status) {
            (Subject::Fault { cause, all, .. }, Status::Fixed) => {
                !baseline.is_some_and(|old| was_at_missing(&all.occurrences.tables(cause, old)))
            }
            (Subject::DeadRow(row), Status::Fixed) => {
                !baseline.is_some_and(|old| was_at_missing(&[old.table_of(row.first_rule())]))
            }
            (Subject::Fault { cause, all, open }, status) if status.is_open() => {
                let Some((count, checks)) =
                    missing.explaining(cause).and_then(|name| explained.get_mut(name))
                else {
                    return true;
                };
                *count += 1;
                *checks |= all.occurrences.checks
                    | open.map_or(Checks::empty(), |open| open.occurrences.checks);
                false
            }
            _ => true,
        });
    }
    for DeviceFinding { fault, status, waiver } in listed() {
        let own =
            explained.get(fault.name.as_str()).filter(|_| fault.kind == FindingKind::MissingDevice);
        let (explained, checks) = own.copied().unwrap_or_default();
        entries.push(Unexplained {
            status: *status,
            waiver: *waiver,
            subject: Subject::Device { fault, explained, checks },
        });
    }
}
