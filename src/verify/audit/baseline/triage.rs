//! Sorts violations into new, persisting, waived and fixed.
//!
//! The comparison is made header by header. It uses atoms that are fine enough for the snapshot,
//! the baseline and the waivers together.

use std::collections::BTreeMap;

use typed_index_collections::{TiSlice, TiVec};

use super::comparison::Comparison;
use super::regression::regressions;
use super::waivers::Waivers;
use crate::error::Error;
use crate::forwarding::{Cause, Causes, Check, CheckContext, Checker, Checks, Fault};
use crate::header::Layout;
use crate::network::{RowId, TableId};
use crate::sweep::{JointSpace, Live, Plan, ScopeId, Tally, Tile, Visitor, scope_sets};
use crate::util::{Map, Set};
use crate::verify::audit::dead_rules::dead_rows;
use crate::verify::audit::options::AuditOptions;
use crate::verify::audit::report::Status;
use crate::verify::audit::scan::Scan;

pub struct Triage<'a> {
    pub plans: Vec<Plan<'a>>,
    /// One for each plan.
    pub sorted: Vec<Classified>,
    /// The status of each dead row of the snapshot.
    pub dead_rows: Vec<RowStatus>,
    /// The dead rows of the baseline that have been removed, or are no longer dead.
    pub fixed_rows: Vec<RowId>,
    /// The checks with a violation that is neither in the baseline nor waived.
    pub open_checks: Checks,
    pub used_waivers: Set<ScopeId>,
}

#[derive(Clone, Copy)]
pub struct RowStatus {
    pub status: Status,
    /// The first waiver that covers it.
    pub waiver: Option<ScopeId>,
}

#[derive(Default)]
pub struct Classified {
    /// The part of each cause that is neither in the baseline nor waived.
    pub open: Causes,
    /// The first waiver that covers some of a cause.
    pub waived: Map<Cause, ScopeId>,
    /// Causes of the baseline, where the snapshot has no such fault.
    pub fixed: Causes,
    /// The regressions at sites that have no other listed fault. The others are part of that
    /// fault's finding.
    pub regressions: Causes,
    /// All that violates `no-regression`.
    pub regressed: Tally,
    open_checks: Checks,
    used_waivers: Set<ScopeId>,
}

impl<'a> Triage<'a> {
    /// `contexts` has the snapshot's, and then the baseline's if there is one.
    pub fn of(
        contexts: &'a [CheckContext<'a>],
        scan: &Scan,
        options: &AuditOptions,
    ) -> Result<Triage<'a>, Error> {
        let network = contexts[0].network;
        let (fields, rows) =
            options.waivers.map_or((&[][..], TiSlice::from_ref(&[])), |w| (&w.fields, &w.rows));
        let classifier = Classifier {
            waivers: rows
                .iter()
                .map(|waiver| BoundWaiver {
                    checks: waiver.checks,
                    tables: waiver.tables(network),
                    is_expired: waiver.is_expired,
                })
                .collect(),
            gating: options.gates(network).into_iter().collect(),
            comparison: Comparison::new(contexts.iter().collect()),
        };
        let mut triage = Triage {
            plans: Vec::new(),
            sorted: Vec::new(),
            dead_rows: Vec::new(),
            fixed_rows: Vec::new(),
            open_checks: Checks::empty(),
            used_waivers: Set::default(),
        };
        let no_rules = Live::default();
        let of_baseline = options.baseline.map(|baseline| Live::new(1, baseline.entries().len()));
        for family in classifier.comparison.any_families() {
            let live = of_baseline
                .as_ref()
                .filter(|_| classifier.comparison.families[1].contains(&family))
                .unwrap_or(&no_rules);
            let layout = JointSpace::layout(&classifier.comparison.networks, fields, family)?;
            let scopes = scope_sets(
                &layout,
                fields,
                rows.iter_enumerated().map(|(index, waiver)| (index, &waiver.scope)),
            );
            let plan = Plan::noting(
                JointSpace::joint(&classifier.comparison.networks, &layout, scopes),
                &options.general,
                live,
            )?;
            let sorted = plan.sweep_noting(&classifier, live);
            triage.open_checks |= sorted.open_checks;
            triage.used_waivers.extend(&sorted.used_waivers);
            triage.plans.push(plan);
            triage.sorted.push(sorted);
        }
        let dead_before =
            options.baseline.zip(of_baseline).map(|(baseline, live)| dead_rows(baseline, &live));
        triage.sort_dead_rows(
            &classifier,
            &scan.dead_rows,
            &dead_before.unwrap_or_default(),
            options,
        );
        Ok(triage)
    }

    fn sort_dead_rows(
        &mut self,
        classifier: &Classifier,
        dead: &[RowId],
        dead_before: &[RowId],
        options: &AuditOptions,
    ) {
        let network = classifier.comparison.networks[0];
        let layouts: Vec<Layout> = self.plans.iter().map(|plan| plan.layout().clone()).collect();
        let mut before: Map<_, Vec<RowId>> = Map::default();
        if let Some(baseline) = options.baseline {
            for &row in dead_before {
                before.entry(baseline.row_content(row, &layouts)).or_default().push(row);
            }
        }
        let present: Vec<Layout> = layouts
            .iter()
            .filter(|l| classifier.comparison.families[0].contains(&l.family()))
            .cloned()
            .collect();
        for &row in dead {
            let is_old = !before.is_empty()
                && before.get_mut(&network.row_content(row, &layouts)).and_then(Vec::pop).is_some();
            let covering = |Waivers { rows, fields, .. }: &Waivers| -> Vec<ScopeId> {
                let covers = |&index: &ScopeId| {
                    let waiver = &rows[index];
                    let BoundWaiver { checks, tables, .. } = &classifier.waivers[index];
                    checks.contains(Check::NoDeadRule)
                        && tables[network.table_of(row.first_rule())]
                        && waiver.covers(network, row, &present, fields)
                };
                rows.keys().filter(covers).collect()
            };
            let (expired, waivers): (Vec<_>, Vec<_>) = options
                .waivers
                .map(covering)
                .unwrap_or_default()
                .into_iter()
                .partition(|&index| classifier.waivers[index].is_expired);
            let is_old = is_old && expired.is_empty();
            self.open_checks |= Check::NoDeadRule.when(!is_old && waivers.is_empty());
            let status = status(!is_old && waivers.is_empty(), !waivers.is_empty(), options);
            self.dead_rows.push(RowStatus { status, waiver: waivers.first().copied() });
            self.used_waivers.extend(waivers);
        }
        self.fixed_rows = before.into_values().flatten().collect();
        self.fixed_rows.sort_unstable();
    }
}

pub fn status(is_open: bool, is_waived: bool, options: &AuditOptions) -> Status {
    match (is_open, is_waived) {
        (true, _) if options.baseline.is_some() => Status::New,
        (true, _) => Status::Open,
        (false, true) => Status::Waived,
        (false, false) => Status::Persisting,
    }
}

struct Classifier<'a> {
    /// The snapshot, and the baseline if there is one.
    comparison: Comparison<'a>,
    waivers: TiVec<ScopeId, BoundWaiver>,
    gating: Checks,
}

struct BoundWaiver {
    checks: Checks,
    tables: TiVec<TableId, bool>,
    is_expired: bool,
}

impl Classifier<'_> {
    /// The checks that decide a fault's status: those that gate, or all if none of them gates.
    fn decisive(&self, checks: Checks) -> Checks {
        Some(checks & self.gating).filter(|gating| !gating.is_empty()).unwrap_or(checks)
    }

    /// Records the part of a fault that is neither old nor waived. The fault violates `checks`, and
    /// the baseline violates `old` at the same site.
    fn sort(
        &self,
        fault: &Fault,
        checks: Checks,
        old: Checks,
        tile: &Tile,
        sorted: &mut Classified,
    ) {
        let tables = fault.site.tables(self.comparison.networks[0]);
        let mut waived = Checks::empty();
        let mut expired = Checks::empty();
        for &index in tile.scopes {
            let waiver = &self.waivers[index];
            if waiver.checks.is_disjoint(checks)
                || !tables.iter().any(|&table| waiver.tables[table])
            {
                continue;
            } else if waiver.is_expired {
                expired |= waiver.checks;
                continue;
            }
            waived |= waiver.checks;
            sorted.used_waivers.insert(index);
            sorted.waived.entry(fault.cause(self.comparison.networks[0])).or_insert(index);
        }
        // A waived finding gets into the baseline. When its waiver expires it must gate again all
        // the same.
        let open = checks - (old - expired) - waived;
        sorted.open_checks |= open;
        if !open.is_disjoint(self.decisive(checks)) {
            sorted.open.add(fault, open, tile, 0, &tile.headers());
        }
    }
}

impl Visitor for Classifier<'_> {
    type Scratch = Vec<Checker>;
    type Output = Classified;

    fn scratch(&self) -> Self::Scratch {
        self.comparison.checkers()
    }

    fn visit(&self, scratch: &mut Self::Scratch, sorted: &mut Classified, tile: &Tile) {
        let faults = self.comparison.faults(scratch, tile, drop);
        let regressed = regressions(&self.comparison, scratch, tile);
        if regressed.is_empty() && faults.iter().all(Vec::is_empty) {
            return;
        }
        let headers = tile.headers();
        let regression = Checks::from(Check::NoRegression);
        let listed_regression = regression & self.comparison.contexts[0].listed;
        let mut unexplained: BTreeMap<_, &Fault> =
            regressed.iter().map(|fault| ((&fault.site, fault.rule), fault)).collect();
        for (fault, old) in faults[0].iter().zip(self.comparison.shared_checks(0, &faults)) {
            // An old fault counts as new for traffic that did not run into it before.
            if unexplained.remove(&(&fault.site, fault.rule)).is_some() {
                self.sort(fault, fault.checks | listed_regression, Checks::empty(), tile, sorted)
            } else {
                self.sort(fault, fault.checks, old, tile, sorted)
            }
        }
        if !regressed.is_empty() {
            sorted.regressed.add(tile, &headers);
            sorted.open_checks |= regression - listed_regression;
        }
        for fault in unexplained.into_values().filter(|_| !listed_regression.is_empty()) {
            sorted.regressions.add(fault, regression, tile, 0, &headers);
            self.sort(fault, regression, Checks::empty(), tile, sorted);
        }
        if let Some(before) = faults.get(1) {
            let gone = before
                .iter()
                .zip(self.comparison.shared_checks(1, &faults))
                .filter(|(_, kept)| kept.is_empty());
            gone.for_each(|(fault, _)| sorted.fixed.add(fault, fault.checks, tile, 1, &headers));
        }
    }

    fn merge(&self, earlier: &mut Classified, later: Classified) {
        earlier.open.append(later.open);
        earlier.fixed.append(later.fixed);
        earlier.regressions.append(later.regressions);
        earlier.regressed.append(later.regressed);
        for (cause, index) in later.waived {
            earlier.waived.entry(cause).or_insert(index);
        }
        earlier.open_checks |= later.open_checks;
        earlier.used_waivers.extend(later.used_waivers);
    }
}
