//! Turning a cause and its tiles into a finding that an operator can act on.

use std::collections::BTreeSet;

use super::dead_rules::shadowing_rows;
use super::device_story::{tell_of_devices, unknown_rows};
use super::locate::site_in;
use super::report::{Finding, Status};
use super::story::tell;
use super::tunnel_story::{TunnelStory, cut_tenants, tell_of_tunnel, tenants_of};
use crate::atoms::Limit;
use crate::forwarding::{
    Cause, Check, Checks, Court, Example, FindingKind, Hop, Lookup, Occurrences, Rule, Site, Story,
    row_sets,
};
use crate::header::{Count, Destinations, Packet};
use crate::network::{Network, NodeId, RowId, Stops, Tie, remedy_for};
use crate::sweep::{Describer, Tally, Traffic};
use crate::util::{Id, Set, counted};

const LISTED_UNKNOWNS: usize = 8;
const LISTED_SHADOWS: usize = 64;

/// Some tiles of one plan.
#[derive(Clone, Copy)]
pub struct Affected<'a> {
    pub describer: &'a Describer<'a>,
    pub tally: &'a Tally,
}

/// A cause's occurrences in one plan.
#[derive(Clone, Copy)]
pub struct Located<'a> {
    pub describer: &'a Describer<'a>,
    pub occurrences: &'a Occurrences,
}

impl Located<'_> {
    /// A joint space may have more fields, so the two are compared as shares of their spaces.
    fn is_less_than(self, other: Located) -> bool {
        let size = |located: Located| located.describer.plan.layout().whole().cardinal();
        &self.occurrences.tally.headers * &size(other)
            < &other.occurrences.tally.headers * &size(self)
    }
}

/// The example is taken from `open`, the part that gates, if that is less than `all`.
pub fn explain(
    court: &Court,
    cause: &Cause,
    status: Status,
    all: Located,
    open: Option<Located>,
) -> Finding {
    let (network, tally) = (court.network, &all.occurrences.tally);
    let regression =
        open.map_or(Checks::NONE, |open| open.occurrences.checks & Check::NoRegression.into());
    let suspects = &open.unwrap_or(all).occurrences.nodes;
    let has_fewer_nodes = suspects.len() < all.occurrences.nodes.len();
    let part = open.filter(|open| open.is_less_than(all));
    let Located { describer, occurrences: shown } =
        open.filter(|_| part.is_some() || has_fewer_nodes).unwrap_or(all);
    let layout = describer.plan.layout();
    let story_of = |lookup: &Lookup| {
        let site = site_in(lookup, cause);
        let is_of_devices = network.is_of_devices() || matches!(site, Site::Unknown(..));
        let story = is_of_devices
            .then(|| tell_of_devices(court, lookup, cause.kind, &site, suspects))
            .flatten()
            .unwrap_or_else(|| tell(lookup, cause.kind, &site));
        Story { nodes: lookup.with_its_start(story.nodes), ..story }
    };
    // The sender is a node of the plan's first side, which need not be this network.
    let is_first_side = std::ptr::eq(describer.plan.joint.sides[0].network, network);
    let senders = &all.occurrences.senders;
    let sender = |packet: &Packet| {
        let lookup = Lookup::new(network, layout, packet);
        let of_tunnel = tell_of_tunnel(&lookup, cause, senders).map(|story| story.sender);
        of_tunnel.or_else(|| story_of(&lookup).nodes.first().copied()).filter(|_| is_first_side)
    };
    let packet = describer.plan.example_in(&shown.tally, sender);
    let lookup = Lookup::new(network, layout, &packet);
    let (start, sentence, path, rules) = match tell_of_tunnel(&lookup, cause, senders) {
        Some(TunnelStory { sender, sentence, path, rules }) => {
            (Some(sender), sentence, path, rules)
        }
        None => {
            let Story { sentence, nodes } = story_of(&lookup);
            let path = match cause.site {
                Site::Unknown(..) => lookup.hops_into(&nodes, Stops::UNKNOWN),
                Site::Filter(_) => lookup.hops_into(&nodes, Stops::DENIED),
                _ => lookup.hops(&nodes),
            };
            let rules = rules_at_fault(&lookup, cause, &path, suspects);
            (nodes.first().copied(), sentence, path, rules)
        }
    };
    let tenants = tenants_of(network, senders);
    Finding {
        kind: cause.kind,
        status,
        checks: (all.occurrences.checks | regression).iter().collect(),
        nodes: network.names_of(&all.occurrences.tables(cause, network)),
        summary: sentence + &cut_tenants(&tenants),
        tenants,
        traffic: all.describer.traffic(&tally.tiles),
        atoms: tally.atoms,
        headers: tally.headers.clone(),
        destinations: all.describer.destinations.of(tally),
        open_traffic: part.map(|part| part.describer.traffic(&part.occurrences.tally.tiles)),
        open_headers: part.map(|part| part.occurrences.tally.headers.clone()),
        example: Some(Example::of(layout, &packet)),
        start: start.filter(|&vertex| vertex.index() < network.node_count()),
        sketch: None,
        path,
        rules,
        waiver: None,
        remedy: if let Site::Unknown(_, unknown) = cause.site {
            Some(remedy_for(network.cause_text(unknown)))
        } else {
            None
        },
    }
}

fn rules_at_fault(
    lookup: &Lookup,
    cause: &Cause,
    path: &[Hop],
    suspects: &BTreeSet<NodeId>,
) -> Vec<Rule> {
    let network = lookup.network;
    match site_in(lookup, cause) {
        Site::Loop(_) | Site::Tunnel(..) => {
            path.iter().flat_map(|hop| hop.steps.iter().chain(&hop.rule)).cloned().collect()
        }
        Site::Node(_) => cause.row.iter().map(|row| Rule::of(network, row.first_rule())).collect(),
        Site::Unknown(_, unknown) => {
            let mut seen = Set::default();
            let rows = unknown_rows(lookup, suspects, unknown).filter(|&(_, row)| seen.insert(row));
            rows.take(LISTED_UNKNOWNS).map(|(_, row)| Rule::of(network, row)).collect()
        }
        Site::Filter(edge) => {
            lookup.filters(edge).into_iter().filter(|f| !f.permits).filter_map(|f| f.rule).collect()
        }
        Site::Tie(Tie { winner, rival }) => {
            vec![Rule::of(network, winner), Rule::of(network, rival)]
        }
    }
}

pub fn explain_dead(network: &Network, row: RowId, status: Status, limit: Limit) -> Finding {
    let (rule, shadows) =
        (Rule::of(network, row.first_rule()), shadowing_rows(network, row, limit));
    let by = match shadows.len() {
        1 => "another".to_owned(),
        count => format!("{} together", counted(count, "other")),
    };
    let listed = shadows.iter().take(LISTED_SHADOWS).map(|row| Rule::of(network, row.first_rule()));
    Finding {
        kind: FindingKind::DeadRule,
        status,
        checks: vec![Check::NoDeadRule],
        nodes: vec![rule.table.clone()],
        summary: format!("{}: the rule for {} is shadowed by {by}", rule.table, rule.matches),
        traffic: Traffic { sets: row_sets(network, row.first_rule()), complete: true },
        atoms: 0,
        headers: Count::ZERO,
        destinations: Destinations::default(),
        open_traffic: None,
        open_headers: None,
        example: None,
        start: None,
        sketch: None,
        path: Vec::new(),
        rules: std::iter::once(rule).chain(listed).collect(),
        waiver: None,
        remedy: None,
        tenants: Vec::new(),
    }
}
