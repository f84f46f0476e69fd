//! Sorting violations into new, persisting, waived and fixed.
//!
//! The comparison is made header by header, on the joint atoms of the snapshot, the baseline and
//! the waivers' scopes.

use typed_index_collections::{TiSlice, TiVec};

use super::contrast::{Contrast, Judge};
use super::options::AuditOptions;
use super::report::Status;
use super::scan::Scan;
use super::waivers::Waivers;
use crate::error::Error;
use crate::forwarding::{Cause, Causes, Check, Checks, Fault};
use crate::header::Layout;
use crate::network::{Network, RowId, TableId};
use crate::sweep::{JointSpace, Plan, ScopeId, Tile, Visitor, scope_sets};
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
    open_checks: Checks,
    used_waivers: Set<ScopeId>,
}

impl<'a> Triage<'a> {
    pub fn of(
        network: &'a Network,
        scan: &Scan,
        options: &AuditOptions<'a>,
    ) -> Result<Triage<'a>, Error> {
        let networks: Vec<&Network> = std::iter::once(network).chain(options.baseline).collect();
        let (fields, rows) =
            options.waivers.map_or((&[][..], TiSlice::from_ref(&[])), |w| (&w.fields, &w.rows));
        let sorter = Sorter {
            waivers: rows.iter().map(|waiver| (waiver.checks, waiver.tables(network))).collect(),
            gating: options.fail_on.iter().copied().collect(),
            contrast: Contrast::new(networks),
        };
        let mut triage = Triage {
            plans: Vec::new(),
            sorted: Vec::new(),
            dead_rows: Vec::new(),
            fixed_rows: Vec::new(),
            open_checks: Checks::NONE,
            used_waivers: Set::default(),
        };
        for family in sorter.contrast.any_families() {
            let layout = JointSpace::layout(&sorter.contrast.networks, fields, family)?;
            let valid = rows.iter_enumerated().filter(|(_, waiver)| !waiver.is_expired);
            let scopes =
                scope_sets(&layout, fields, valid.map(|(index, waiver)| (index, &waiver.scope)));
            let plan = Plan::new(
                JointSpace::joint(&sorter.contrast.networks, &layout, scopes),
                &options.general,
            )?;
            let sorted = plan.sweep(&sorter);
            triage.open_checks |= sorted.open_checks;
            triage.used_waivers.extend(&sorted.used_waivers);
            triage.plans.push(plan);
            triage.sorted.push(sorted);
        }
        triage.sort_dead_rows(&sorter, &scan.dead_rows, options)?;
        Ok(triage)
    }

    fn sort_dead_rows(
        &mut self,
        sorter: &Sorter,
        dead: &[RowId],
        options: &AuditOptions,
    ) -> Result<(), Error> {
        let network = sorter.contrast.networks[0];
        let layouts: Vec<Layout> = self.plans.iter().map(|plan| plan.layout().clone()).collect();
        let mut before: Map<_, Vec<RowId>> = Map::default();
        if let Some(baseline) = options.baseline {
            for row in Scan::of(baseline, &[], &options.general)?.dead_rows {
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
                    let (waiver, (checks, tables)) = (&rows[index], &sorter.waivers[index]);
                    checks.has(Check::NoDeadRule)
                        && tables[network.table_of(row.first_rule())]
                        && !waiver.is_expired
                        && waiver.covers(network, row, &present, fields)
                };
                rows.keys().filter(covers).collect()
            };
            let waivers = options.waivers.map(covering).unwrap_or_default();
            self.open_checks |= Check::NoDeadRule.when(!is_old && waivers.is_empty());
            let status = status(!is_old && waivers.is_empty(), !waivers.is_empty(), options);
            self.dead_rows.push(Standing { status, waiver: waivers.first().copied() });
            self.used_waivers.extend(waivers);
        }
        self.fixed_rows = before.into_values().flatten().collect();
        self.fixed_rows.sort_unstable();
        Ok(())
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
    /// Each waiver's checks and tables.
    waivers: TiVec<ScopeId, (Checks, TiVec<TableId, bool>)>,
    gating: Checks,
}

impl Sorter<'_> {
    /// The checks that settle a fault's status: its gating ones if it has any.
    fn decisive(&self, fault: &Fault) -> Checks {
        Some(fault.checks & self.gating).filter(|gating| !gating.is_empty()).unwrap_or(fault.checks)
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
        if faults.iter().all(Vec::is_empty) {
            return;
        }
        let headers = tile.headers();
        for (fault, old) in faults[0].iter().zip(self.contrast.shared_checks(0, &faults)) {
            let (cause, tables) =
                (fault.cause(&tile.sides[0]), fault.site.tables(self.contrast.networks[0]));
            let mut open = fault.checks - old;
            for &index in tile.scopes {
                let (checks, named) = &self.waivers[index];
                if !(*checks & fault.checks).is_empty() && tables.iter().any(|&table| named[table])
                {
                    open = open - *checks;
                    sorted.used_waivers.insert(index);
                    sorted.waived.entry(cause.clone()).or_insert(index);
                }
            }
            sorted.open_checks |= open;
            if !(open & self.decisive(fault)).is_empty() {
                sorted.open.add(cause, tile, &headers, open);
            }
        }
        if let Some(before) = faults.get(1) {
            let gone = before
                .iter()
                .zip(self.contrast.shared_checks(1, &faults))
                .filter(|(_, kept)| kept.is_empty());
            gone.for_each(|(fault, _)| {
                sorted.fixed.add(fault.cause(&tile.sides[1]), tile, &headers, fault.checks)
            });
        }
    }

    fn merge(&self, earlier: &mut Sorted, later: Sorted) {
        earlier.open.append(later.open);
        earlier.fixed.append(later.fixed);
        for (cause, index) in later.waived {
            earlier.waived.entry(cause).or_insert(index);
        }
        earlier.open_checks |= later.open_checks;
        earlier.used_waivers.extend(later.used_waivers);
    }
}
