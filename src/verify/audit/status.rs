//! Sorting violations into new, persisting, waived and fixed.
//!
//! The comparison is made header by header, on the joint atoms of the snapshot, the baseline and
//! the waivers' scopes.

use super::contrast::{Contrast, Judge};
use super::options::AuditOptions;
use super::report::Status;
use super::scan::Scan;
use super::waivers::Waivers;
use crate::error::Error;
use crate::forwarding::{Cause, Causes, Check, Checks, Fault};
use crate::header::Layout;
use crate::network::{Network, RuleId};
use crate::sweep::{JointSpace, Plan, Tile, Visitor, scope_sets};
use crate::util::{Map, Set};

pub struct Triage<'a> {
    pub plans: Vec<Plan<'a>>,
    /// Beside each plan.
    pub sorted: Vec<Sorted>,
    /// For each dead line of the snapshot: its status, and the waiver that gives it.
    pub dead_lines: Vec<(Status, Option<u32>)>,
    /// Dead lines of the baseline that are gone or alive.
    pub fixed_lines: Vec<RuleId>,
    /// The checks with a violation that is neither in the baseline nor waived.
    pub open_checks: Checks,
    pub used_waivers: Set<u32>,
}

#[derive(Default)]
pub struct Sorted {
    /// The part of each cause that is neither in the baseline nor waived.
    pub open: Causes,
    /// The first waiver that covers some of a cause.
    pub waived: Map<Cause, u32>,
    /// Causes of the baseline, where the snapshot has no such fault.
    pub fixed: Causes,
    open_checks: Checks,
    used_waivers: Set<u32>,
}

impl<'a> Triage<'a> {
    pub fn of(
        network: &'a Network,
        scan: &Scan,
        options: &AuditOptions<'a>,
    ) -> Result<Triage<'a>, Error> {
        let networks: Vec<&Network> = std::iter::once(network).chain(options.baseline).collect();
        let (fields, rows) = options.waivers.map_or((&[][..], &[][..]), |w| (&w.fields, &w.rows));
        let sorter = Sorter {
            waivers: rows.iter().map(|waiver| (waiver.checks, waiver.tables(network))).collect(),
            gating: options.fail_on.iter().copied().collect(),
            contrast: Contrast::new(networks),
        };
        let mut triage = Triage {
            plans: Vec::new(),
            sorted: Vec::new(),
            dead_lines: Vec::new(),
            fixed_lines: Vec::new(),
            open_checks: Checks::NONE,
            used_waivers: Set::default(),
        };
        for family in sorter.contrast.any_families() {
            let layout = JointSpace::layout(&sorter.contrast.networks, fields, family)?;
            let valid = (0..).zip(rows).filter(|(_, waiver)| !waiver.is_expired);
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
        triage.sort_dead_lines(&sorter, &scan.dead_lines, options)?;
        Ok(triage)
    }

    fn sort_dead_lines(
        &mut self,
        sorter: &Sorter,
        lines: &[RuleId],
        options: &AuditOptions,
    ) -> Result<(), Error> {
        let network = sorter.contrast.networks[0];
        let layouts: Vec<Layout> = self.plans.iter().map(|plan| plan.layout().clone()).collect();
        let mut before: Map<_, Vec<RuleId>> = Map::default();
        if let Some(baseline) = options.baseline {
            for line in Scan::of(baseline, &[], &options.general)?.dead_lines {
                before.entry(baseline.meaning(line, &layouts)).or_default().push(line);
            }
        }
        let present: Vec<Layout> = layouts
            .iter()
            .filter(|l| sorter.contrast.families[0].contains(&l.family()))
            .cloned()
            .collect();
        for &line in lines {
            let is_old = !before.is_empty()
                && before.get_mut(&network.meaning(line, &layouts)).and_then(Vec::pop).is_some();
            let covering = |Waivers { rows, fields, .. }: &Waivers| -> Vec<u32> {
                let covers = |&index: &u32| {
                    let (waiver, (checks, tables)) =
                        (&rows[index as usize], &sorter.waivers[index as usize]);
                    checks.has(Check::NoDeadRule)
                        && tables[network.row(line).table as usize]
                        && !waiver.is_expired
                        && waiver.covers(network, line, &present, fields)
                };
                (0..rows.len() as u32).filter(covers).collect()
            };
            let waivers = options.waivers.map(covering).unwrap_or_default();
            self.open_checks |= Check::NoDeadRule.when(!is_old && waivers.is_empty());
            let status = status(!is_old && waivers.is_empty(), !waivers.is_empty(), options);
            self.dead_lines.push((status, waivers.first().copied()));
            self.used_waivers.extend(waivers);
        }
        self.fixed_lines = before.into_values().flatten().collect();
        self.fixed_lines.sort_unstable();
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
    waivers: Vec<(Checks, Vec<bool>)>,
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
                let (checks, named) = &self.waivers[index as usize];
                if !(*checks & fault.checks).is_empty()
                    && tables.iter().any(|&table| named[table as usize])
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
