//! Putting the findings in order, and explaining those that are listed.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rayon::prelude::*;
use typed_index_collections::{TiVec, ti_vec};

use super::explain::{Affected, explain, explain_dead};
use super::options::AuditOptions;
use super::report::{Finding, NodeCount, Status};
use super::scan::Scan;
use super::status::{Standing, Triage, status};
use crate::forwarding::{Cause, Check, Checks, FindingKind, Occurrences};
use crate::network::{Network, RowId, TableId};
use crate::sweep::{Describer, ScopeId};

const BUSIEST_NODES: usize = 20;

pub struct Findings {
    pub listed: Vec<Finding>,
    pub further: Vec<Finding>,
    pub counts: BTreeMap<Status, BTreeMap<FindingKind, u64>>,
    pub busiest: Vec<NodeCount>,
}

/// A finding before the work of explaining it.
struct Unexplained<'a> {
    status: Status,
    waiver: Option<ScopeId>,
    subject: Subject<'a>,
}

enum Subject<'a> {
    Fault { cause: &'a Cause, checks: Checks, all: Affected<'a>, open: Option<Affected<'a>> },
    DeadRow(RowId),
}

impl Unexplained<'_> {
    fn kind(&self) -> FindingKind {
        match self.subject {
            Subject::Fault { cause, .. } => cause.kind,
            Subject::DeadRow(_) => FindingKind::DeadRule,
        }
    }
}

pub fn list_findings(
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
            Subject::Fault { cause, checks, all, open } => {
                explain(network, cause, entry.status, checks, all, open)
            }
            Subject::DeadRow(row) => {
                explain_dead(network, row, entry.status, options.general.limit())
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
        for (cause, &Occurrences { ref tally, checks }) in &totals.causes.0 {
            let open = sorted.and_then(|(describer, sorted)| {
                Some(Affected { describer, tally: &sorted.open.0.get(cause)?.tally })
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
                subject: Subject::Fault { cause, checks, all: Affected { describer, tally }, open },
            });
        }
    }
    for (describer, sorted) in sorted() {
        entries.extend(sorted.fixed.0.iter().map(|(cause, &Occurrences { ref tally, checks })| {
            Unexplained {
                status: Status::Fixed,
                waiver: None,
                subject: Subject::Fault {
                    cause,
                    checks,
                    all: Affected { describer, tally },
                    open: None,
                },
            }
        }));
    }
    // Within a kind: what a packet can be sent into comes first, then the most traffic.
    let weight = |entry: &Unexplained<'a>| match entry.subject {
        Subject::Fault { cause, checks, all: Affected { describer, tally }, .. } => Some((
            !checks.has(Check::NoDeadEnd),
            describer.plan.joint.family(),
            Reverse(&tally.headers),
            cause,
        )),
        Subject::DeadRow(_) => None,
    };
    entries.sort_unstable_by_key(weight);
    for (index, &row) in scan.dead_rows.iter().enumerate() {
        let Standing { status, waiver } = triage
            .map_or(Standing { status: Status::Open, waiver: None }, |triage| {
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
    entries.sort_by_key(|entry| (entry.status, entry.kind()));
    entries
}

fn busiest_nodes(network: &Network, entries: &[Unexplained]) -> Vec<NodeCount> {
    let mut counts: TiVec<TableId, (u64, u64)> = ti_vec![(0, 0); network.table_count()];
    for entry in entries.iter().filter(|entry| entry.status != Status::Fixed) {
        match entry.subject {
            Subject::Fault { cause, .. } => {
                cause.site.tables(network).iter().for_each(|&t| counts[t].0 += 1)
            }
            Subject::DeadRow(row) => counts[network.table_of(row.first_rule())].1 += 1,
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
