//! Putting the findings in order, and explaining those that are listed.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rayon::prelude::*;
use typed_index_collections::{TiVec, ti_vec};

use super::explain::{Located, explain, explain_dead};
use super::options::AuditOptions;
use super::report::{Finding, NodeCount, Status};
use super::scan::Scan;
use super::status::{Standing, Triage, status};
use crate::forwarding::{Cause, Check, Court, FindingKind};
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
    Fault { cause: &'a Cause, all: Located<'a>, open: Option<Located<'a>> },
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

/// `own` are the describers of the scan's plans.
pub fn list_findings(
    courts: &[Court],
    scan: &Scan,
    own: &[Describer],
    triage: Option<&Triage>,
    options: &AuditOptions,
) -> Findings {
    let joint: Vec<Describer> =
        triage.iter().flat_map(|triage| &triage.plans).map(Describer::new).collect();
    let entries = entries(scan, triage, own, &joint, options);

    let mut counts: BTreeMap<Status, BTreeMap<FindingKind, u64>> = BTreeMap::new();
    let (mut listed, mut further) = (Vec::new(), Vec::new());
    for alike in entries.chunk_by(|a, b| (a.status, a.kind()) == (b.status, b.kind())) {
        counts.entry(alike[0].status).or_default().insert(alike[0].kind(), alike.len() as u64);
        let (first, rest) = alike.split_at(alike.len().min(options.general.max_findings));
        listed.extend(first);
        further.extend(rest.iter().take_while(|_| options.explains_all));
    }
    let explain = |entry: &Unexplained| {
        let court = &courts[usize::from(entry.status == Status::Fixed)];
        let finding = match entry.subject {
            Subject::Fault { cause, all, open } => explain(court, cause, entry.status, all, open),
            Subject::DeadRow(row) => {
                explain_dead(court.network, row, entry.status, options.general.limit())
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
        busiest: busiest_nodes(courts[0].network, &entries),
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
    // Within a kind: what a packet can be sent into comes first, then the most traffic.
    let weight = |entry: &Unexplained<'a>| match entry.subject {
        Subject::Fault { cause, all: Located { describer, occurrences }, .. } => Some((
            !occurrences.checks.has(Check::NoDeadEnd),
            describer.plan.joint.family(),
            Reverse(&occurrences.tally.headers),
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
            Subject::Fault { cause, all, .. } => {
                all.occurrences.tables(cause, network).iter().for_each(|&t| counts[t].0 += 1)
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
