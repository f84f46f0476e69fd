//! Sorting violations into new, persisting, waived and fixed.
//!
//! The comparison is made header by header, on the joint atoms of the snapshot, the baseline and
//! the waivers' scopes.

use std::collections::BTreeMap;

use typed_index_collections::{TiSlice, TiVec};

use super::contrast::Contrast;
use super::dead_rules::dead_rows;
use super::options::AuditOptions;
use super::regression::regressions;
use super::report::Status;
use super::scan::Scan;
use super::waivers::Waivers;
use crate::error::Error;
use crate::forwarding::{Cause, Causes, Check, Checks, Court, Fault, Judge};
use crate::header::Layout;
use crate::network::{RowId, TableId};
use crate::sweep::{JointSpace, Live, Plan, ScopeId, Tally, Tile, Visitor, scope_sets};
use crate::util::{Map, Set};

pub struct Triage<'a> {
    pub plans: Vec<Plan<'a>>,
    /// Beside each plan.
    pub sorted: Vec<Sorted>,
    /// For each dead row of the snapshot.
    pub dead_rows: Vec<Standing>,
    /// Dead rows of the baseline that are gone or alive.
    pub fixed_rows: Vec<RowId>,
    /// The checks with a violation that is neither in the baseline nor waived.
    pub open_checks: Checks,
    pub used_waivers: Set<ScopeId>,
}

#[derive(Clone, Copy)]
pub struct Standing {
    pub status: Status,
    /// The first waiver that covers it.
    pub waiver: Option<ScopeId>,
}

#[derive(Default)]
pub struct Sorted {
    /// The part of each cause that is neither in the baseline nor waived.
    pub open: Causes,
    /// The first waiver that covers some of a cause.
    pub waived: Map<Cause, ScopeId>,
    /// Causes of the baseline, where the snapshot has no such fault.
    pub fixed: Causes,
    /// The regressions at sites that have no other listed fault.
    pub regressions: Causes,
    /// All that violates `no-regression`.
    pub regressed: Tally,
    open_checks: Checks,
    used_waivers: Set<ScopeId>,
}

impl<'a> Triage<'a> {
    /// `courts` are the snapshot's, and the baseline's if there is one.
    pub fn of(
        courts: &'a [Court<'a>],
        scan: &Scan,
        options: &AuditOptions,
    ) -> Result<Triage<'a>, Error> {
        let network = courts[0].network;
        let (fields, rows) =
            options.waivers.map_or((&[][..], TiSlice::from_ref(&[])), |w| (&w.fields, &w.rows));
        let sorter = Sorter {
            waivers: rows
                .iter()
                .map(|waiver| BoundWaiver {
                    checks: waiver.checks,
                    tables: waiver.tables(network),
                    is_expired: waiver.is_expired,
                })
                .collect(),
            gating: options.gates(network).into_iter().collect(),
            contrast: Contrast::new(courts.iter().collect()),
        };
        let mut triage = Triage {
            plans: Vec::new(),
            sorted: Vec::new(),
            dead_rows: Vec::new(),
            fixed_rows: Vec::new(),
            open_checks: Checks::NONE,
            used_waivers: Set::default(),
        };
        let no_rules = Live::default();
        let of_baseline = options.baseline.map(|baseline| Live::new(1, baseline.entries().len()));
        for family in sorter.contrast.any_families() {
            let live = of_baseline
                .as_ref()
                .filter(|_| sorter.contrast.families[1].contains(&family))
                .unwrap_or(&no_rules);
            let layout = JointSpace::layout(&sorter.contrast.networks, fields, family)?;
            let scopes = scope_sets(
                &layout,
                fields,
                rows.iter_enumerated().map(|(index, waiver)| (index, &waiver.scope)),
            );
            let plan = Plan::noting(
                JointSpace::joint(&sorter.contrast.networks, &layout, scopes),
                &options.general,
                live,
            )?;
            let sorted = plan.sweep_noting(&sorter, live);
            triage.open_checks |= sorted.open_checks;
            triage.used_waivers.extend(&sorted.used_waivers);
            triage.plans.push(plan);
            triage.sorted.push(sorted);
        }
        let dead_before =
            options.baseline.zip(of_baseline).map(|(baseline, live)| dead_rows(baseline, &live));
        triage.sort_dead_rows(&sorter, &scan.dead_rows, &dead_before.unwrap_or_default(), options);
        Ok(triage)
    }

    fn sort_dead_rows(
        &mut self,
        sorter: &Sorter,
        dead: &[RowId],
        dead_before: &[RowId],
        options: &AuditOptions,
    ) {
        let network = sorter.contrast.networks[0];
        let layouts: Vec<Layout> = self.plans.iter().map(|plan| plan.layout().clone()).collect();
        let mut before: Map<_, Vec<RowId>> = Map::default();
        if let Some(baseline) = options.baseline {
            for &row in dead_before {
                before.entry(baseline.meaning(row, &layouts)).or_default().push(row);
            }
        }
        let present: Vec<Layout> = layouts
            .iter()
            .filter(|l| sorter.contrast.families[0].contains(&l.family()))
            .cloned()
            .collect();
        for &row in dead {
            let is_old = !before.is_empty()
                && before.get_mut(&network.meaning(row, &layouts)).and_then(Vec::pop).is_some();
            let covering = |Waivers { rows, fields, .. }: &Waivers| -> Vec<ScopeId> {
                let covers = |&index: &ScopeId| {
                    let (waiver, BoundWaiver { checks, tables, .. }) =
                        (&rows[index], &sorter.waivers[index]);
                    checks.has(Check::NoDeadRule)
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
                .partition(|&index| sorter.waivers[index].is_expired);
            let is_old = is_old && expired.is_empty();
            self.open_checks |= Check::NoDeadRule.when(!is_old && waivers.is_empty());
            let status = status(!is_old && waivers.is_empty(), !waivers.is_empty(), options);
            self.dead_rows.push(Standing { status, waiver: waivers.first().copied() });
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

struct Sorter<'a> {
    /// The snapshot, and the baseline if there is one.
    contrast: Contrast<'a>,
    waivers: TiVec<ScopeId, BoundWaiver>,
    gating: Checks,
}

struct BoundWaiver {
    checks: Checks,
    tables: TiVec<TableId, bool>,
    is_expired: bool,
}

impl Sorter<'_> {
    /// The checks that settle a fault's status: its gating ones if it has any.
    fn decisive(&self, checks: Checks) -> Checks {
        Some(checks & self.gating).filter(|gating| !gating.is_empty()).unwrap_or(checks)
    }

    /// Notes what is open of a fault. It violates `checks`, of which the baseline has `old`.
    fn sort(&self, fault: &Fault, checks: Checks, old: Checks, tile: &Tile, sorted: &mut Sorted) {
        let (tables, mut waived, mut expired) =
            (fault.site.tables(self.contrast.networks[0]), Checks::NONE, Checks::NONE);
        for &index in tile.scopes {
            let waiver = &self.waivers[index];
            if !waiver.checks.meets(checks) || !tables.iter().any(|&table| waiver.tables[table]) {
                continue;
            } else if waiver.is_expired {
                expired |= waiver.checks;
                continue;
            }
            waived |= waiver.checks;
            sorted.used_waivers.insert(index);
            sorted.waived.entry(fault.cause(self.contrast.networks[0])).or_insert(index);
        }
        // What a waiver let into the baseline gates again when that waiver expires.
        let open = checks - (old - expired) - waived;
        sorted.open_checks |= open;
        if open.meets(self.decisive(checks)) {
            sorted.open.add(fault, open, tile, 0, &tile.headers());
        }
    }
}

impl Visitor for Sorter<'_> {
    type Scratch = Vec<Judge>;
    type Output = Sorted;

    fn scratch(&self) -> Self::Scratch {
        self.contrast.judges()
    }

    fn visit(&self, scratch: &mut Self::Scratch, sorted: &mut Sorted, tile: &Tile) {
        let faults = self.contrast.faults(scratch, tile, drop);
        let regressed = regressions(&self.contrast, scratch, tile);
        if regressed.is_empty() && faults.iter().all(Vec::is_empty) {
            return;
        }
        let (headers, regression) = (tile.headers(), Checks::from(Check::NoRegression));
        let listed_regression = regression & self.contrast.courts[0].listed;
        let mut unexplained: BTreeMap<_, &Fault> =
            regressed.iter().map(|fault| ((&fault.site, fault.rule), fault)).collect();
        for (fault, old) in faults[0].iter().zip(self.contrast.shared_checks(0, &faults)) {
            // An old fault is new for the traffic that has begun to run into it.
            match unexplained.remove(&(&fault.site, fault.rule)).is_some() {
                true => {
                    self.sort(fault, fault.checks | listed_regression, Checks::NONE, tile, sorted)
                }
                false => self.sort(fault, fault.checks, old, tile, sorted),
            }
        }
        if !regressed.is_empty() {
            sorted.regressed.add(tile, &headers);
            sorted.open_checks |= regression - listed_regression;
        }
        for fault in unexplained.into_values().filter(|_| !listed_regression.is_empty()) {
            sorted.regressions.add(fault, regression, tile, 0, &headers);
            self.sort(fault, regression, Checks::NONE, tile, sorted);
        }
        if let Some(before) = faults.get(1) {
            let gone = before
                .iter()
                .zip(self.contrast.shared_checks(1, &faults))
                .filter(|(_, kept)| kept.is_empty());
            gone.for_each(|(fault, _)| sorted.fixed.add(fault, fault.checks, tile, 1, &headers));
        }
    }

    fn merge(&self, earlier: &mut Sorted, later: Sorted) {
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
