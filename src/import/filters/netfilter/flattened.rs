//! What a stage comes to: some filters, and perhaps a table that marks and rewrites.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::fmt::Write;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use smallvec::SmallVec;
use twox_hash::XxHash3_64;

use super::firewall::{Firewall, HookStep, Stage};
use super::lines::{Branch, Doubt, End, Guard, GuardRow, Line, Lines, prune};
use super::matching::Situation;
use super::packet::{MetLine, Packet, Path};
use super::state::PacketState;
use super::walker::Walker;
use crate::header::{Family, Values};
use crate::import::model::{Criteria, FilterAction, MatchColumn};
use crate::network::UnknownCause;

/// The lines of a dump that a row stands for.
#[derive(Clone, Default, Hash)]
pub struct Provenance {
    /// The last one: the place of its rule set among those of the device, and its number.
    line: Option<(usize, u32)>,
    /// All of them, such as `FORWARD:5 > lan:12`.
    pub chains: String,
}

impl Provenance {
    fn of(path: &Path) -> Provenance {
        let lines: SmallVec<[&MetLine; 8]> = path.backwards().collect();
        let mut chains = String::new();
        for line in lines.iter().rev() {
            let _ = write!(chains, "{}{line}", if chains.is_empty() { "" } else { " > " });
        }
        Provenance { line: lines.first().map(|last| (last.ruleset, last.line())), chains }
    }

    /// `file:line`, given the files of a device's rule sets.
    pub fn origin(&self, files: &[String]) -> String {
        self.line.map_or(String::new(), |(ruleset, line)| format!("{}:{line}", files[ruleset]))
    }
}

pub struct FlatFilter {
    /// It ends in a hash of the rows, so that like filters of different hosts are one.
    pub name: String,
    pub family: Family,
    pub rows: Vec<(Criteria, FilterAction, Provenance)>,
}

pub struct FlatTable {
    /// It ends in a hash of the rows.
    pub name: String,
    pub family: Family,
    /// The first match wins. Each row has its multipath branches.
    pub rows: Vec<(Criteria, Vec<(TableEnd, Provenance)>)>,
    /// The states in which packets pass it.
    pub exits: BTreeSet<PacketState>,
}

/// The name tells the content.
impl PartialEq for FlatTable {
    fn eq(&self, other: &FlatTable) -> bool {
        self.name == other.name
    }
}

impl Eq for FlatTable {}

impl Hash for FlatTable {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

#[derive(Hash)]
pub enum TableEnd {
    /// With the new values of the fields that are rewritten.
    Passes(PacketState, Vec<(MatchColumn, Values)>),
    Denied,
    Unknown(String),
}

#[derive(Clone)]
pub struct Flattened {
    pub filters: Vec<Arc<FlatFilter>>,
    /// What becomes of the packets that pass the filters.
    pub then: Passing,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Passing {
    /// All go on in this state, with their headers as they were.
    Alike(PacketState),
    Table(Arc<FlatTable>),
}

impl Flattened {
    /// `None` if the situation's presorted answers do not suffice.
    pub fn of(firewall: &Firewall, situation: &Situation) -> Option<Flattened> {
        let needs_real_answers = Cell::new(false);
        let all = Criteria::default();
        let mut walked =
            Walker::walk(firewall, situation, &needs_real_answers).unwrap_or_else(|_| {
                let end = End::Unknown("rules with too many ways through them");
                Lines::of(Line::new(all.clone(), end, Packet::default()))
            });
        if needs_real_answers.get() {
            return None;
        }
        walked.lines.retain(|line| !line.is_stopped_already());
        for line in &mut walked.lines {
            for Branch { packet, .. } in &mut line.branches {
                packet.state = state_after(firewall, situation, packet.state);
                packet.is_nat_done = false;
            }
            line.merge_branches();
        }

        /// As much of a packet's state as matters after the stage.
        fn state_after(
            firewall: &Firewall,
            situation: &Situation,
            state: PacketState,
        ) -> PacketState {
            let is_routed_next = match situation.stage {
                Stage::Arrival | Stage::Sending => true,
                Stage::ToItself => state.is_balanced() && !situation.state.is_balanced(),
                Stage::Forwarded | Stage::Sent => false,
            };
            let later = &firewall.stage(situation.stage).later;
            if is_routed_next {
                later.visible(state, situation.routing_bits)
            } else {
                PacketState::default()
            }
        }
        resolve_doubts(&mut walked);
        let chain = last_chain_name(firewall, situation.stage);
        walked.split_off_guards(chain, &all);
        walked.lines.retain(|line| !line.is_stopped_already());
        if let Some(last) = walked.lines.last_mut() {
            last.criteria = all;
        }
        walked.guards.sort_by_key(|guard| guard.is_doubtful);
        let filters =
            walked.guards.into_iter().map(|guard| Arc::new(filter_of(guard, situation.family)));
        Some(Flattened {
            filters: filters.collect(),
            then: passing(walked.lines, chain, situation.family),
        })
    }
}

fn last_chain_name<'a>(firewall: &'a Firewall, stage: Stage) -> &'a str {
    let mut steps = &firewall.stage(stage).steps;
    loop {
        match steps.last() {
            Some(HookStep::Chain(hooked)) => return &hooked.chain.name,
            Some(HookStep::EitherOrder(orders)) => steps = &orders[0],
            None => return "",
        }
    }
}

/// Where a doubt still decides between different ends, the line becomes an unknown.
fn resolve_doubts(walked: &mut Lines) {
    for line in &mut walked.lines {
        if let Some(Doubt { what, path }) = line.doubt.take() {
            line.branches = vec![Branch {
                end: End::Unknown(what),
                packet: Packet { path, ..Packet::default() },
            }];
        }
    }
}

fn filter_of(guard: Guard, family: Family) -> FlatFilter {
    let row = |GuardRow { criteria, end, path }| {
        let action = match end {
            End::Denied => FilterAction::Deny,
            End::Unknown(what) => FilterAction::Unknown(UnknownCause::Firewall, what.to_owned()),
            _ => FilterAction::Permit,
        };
        (criteria, action, Provenance::of(&path))
    };
    let mut rows: Vec<_> = guard.rows.into_iter().map(row).collect();
    if rows.last().is_none_or(|last| !last.0.0.is_empty()) {
        rows.push((Criteria::default(), FilterAction::Permit, Provenance::default()));
    }
    FlatFilter { name: name_by_content(guard.chain, &(family, &rows)), family, rows }
}

fn passing(mut lines: Vec<Line>, chain: &str, family: Family) -> Passing {
    let Some(rest) = lines.pop() else { return Passing::Alike(PacketState::default()) };
    prune(&mut lines, &rest);
    if let Some(Branch { packet, .. }) = rest.only_branch()
        && lines.is_empty()
        && packet.rewrite.is_empty()
    {
        return Passing::Alike(packet.state);
    }
    lines.push(rest);
    let mut exits = BTreeSet::new();
    let mut branch = |Branch { end, packet }: Branch| {
        let provenance = Provenance::of(&packet.path);
        match end {
            End::Denied => (TableEnd::Denied, provenance),
            End::Unknown(what) => (TableEnd::Unknown(what.to_owned()), provenance),
            _ => {
                exits.insert(packet.state);
                (TableEnd::Passes(packet.state, packet.rewrite), provenance)
            }
        }
    };
    let row =
        |line: Line<'_>| (line.criteria, line.branches.into_iter().map(&mut branch).collect());
    let rows: Vec<_> = lines.into_iter().map(row).collect();
    Passing::Table(Arc::new(FlatTable {
        name: name_by_content(chain, &(family, &rows)),
        family,
        rows,
        exits,
    }))
}

/// A name such as `FORWARD-3f2a…`.
fn name_by_content(chain: &str, content: &impl Hash) -> String {
    let mut hasher = XxHash3_64::new();
    content.hash(&mut hasher);
    format!("{}-{:016x}", chain.trim().replace(';', ","), hasher.finish())
}
