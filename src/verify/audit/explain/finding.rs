//! Turns a cause and its traffic into a finding that an operator can act on.

use std::collections::BTreeSet;

use super::devices::{explain_on_devices, unknown_rows};
use super::locate::site_in;
use super::sentence::explain_on_graph;
use super::tunnels::{TunnelExplanation, cut_tenants, explain_in_tunnel, tenants_of};
use crate::atoms::Limit;
use crate::forwarding::{
    Cause, Check, CheckContext, Checks, Example, Explanation, FaultSite, FindingKind, Hop,
    Occurrences, PacketLookup, Rule, row_sets,
};
use crate::header::{Count, Destinations, Packet};
use crate::network::{
    HeaderDecisions, LabelledCause, Network, NodeId, RowId, Stops, Tie, device_of,
};
use crate::sweep::{Describer, Tally, Traffic};
use crate::util::{Id, Set, counted, static_text};
use crate::verify::audit::dead_rules::shadowing_rows;
use crate::verify::audit::devices::DeviceFault;
use crate::verify::audit::report::{Finding, Status};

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
    /// Compares the two as shares of their header spaces, since the space of a comparison may have
    /// more fields.
    fn is_less_than(self, other: Located) -> bool {
        let size = |located: Located| located.describer.plan.layout().whole().cardinal();
        &self.occurrences.tally.headers * &size(other)
            < &other.occurrences.tally.headers * &size(self)
    }
}

/// `all` is all traffic of the cause. `open` is the part that is neither in the baseline nor
/// waived. If that part is smaller, the example is taken from it.
pub fn explain(
    context: &CheckContext,
    cause: &Cause,
    status: Status,
    all: Located,
    open: Option<Located>,
) -> Finding {
    let network = context.network;
    let tally = &all.occurrences.tally;
    let regression =
        open.map_or(Checks::empty(), |open| open.occurrences.checks & Check::NoRegression);
    let suspects = &open.unwrap_or(all).occurrences.nodes;
    let has_fewer_nodes = suspects.len() < all.occurrences.nodes.len();
    let part = open.filter(|open| open.is_less_than(all));
    let Located { describer, occurrences: shown } =
        open.filter(|_| part.is_some() || has_fewer_nodes).unwrap_or(all);
    let layout = describer.plan.layout();
    let explanation_of = |lookup: &PacketLookup| {
        let site = site_in(lookup, cause);
        let is_of_devices = network.is_of_devices() || matches!(site, FaultSite::Unknown(..));
        let explanation = is_of_devices
            .then(|| explain_on_devices(context, lookup, cause.kind, &site, suspects))
            .flatten()
            .unwrap_or_else(|| explain_on_graph(lookup, cause.kind, &site));
        Explanation { nodes: lookup.with_its_start(explanation.nodes), ..explanation }
    };
    // A sender must be a node of the plan's first network. For a fixed finding, this network is the
    // baseline.
    let is_first_side = std::ptr::eq(describer.plan.joint.sides[0].network, network);
    let senders = &all.occurrences.senders;
    let sender = |packet: &Packet| {
        let lookup = PacketLookup::new(network, layout, packet);
        let of_tunnel =
            explain_in_tunnel(&lookup, cause, senders).map(|explanation| explanation.sender);
        of_tunnel
            .or_else(|| explanation_of(&lookup).nodes.first().copied())
            .filter(|_| is_first_side)
    };
    let packet = describer.plan.example_in(&shown.tally, sender);
    let lookup = PacketLookup::new(network, layout, &packet);
    let (start, sentence, path, rules) = match explain_in_tunnel(&lookup, cause, senders) {
        Some(TunnelExplanation { sender, sentence, path, rules }) => {
            (Some(sender), sentence, path, rules)
        }
        None => {
            let Explanation { sentence, nodes } = explanation_of(&lookup);
            let path = match cause.site {
                FaultSite::Unknown(..) => lookup.hops_into(&nodes, Stops::UNKNOWN),
                FaultSite::Filter(_) => lookup.hops_into(&nodes, Stops::DENIED),
                _ => lookup.hops(&nodes),
            };
            let rules = rules_at_fault(&lookup, cause, &path, suspects);
            (nodes.first().copied(), sentence, path, rules)
        }
    };
    let tenants = tenants_of(network, senders);
    let unknown = match cause.site {
        FaultSite::Unknown(_, unknown) => Some(network.cause(unknown)),
        _ => None,
    };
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
        diagram: None,
        path,
        rules,
        waiver: None,
        cause: unknown.map(LabelledCause::key),
        remedy: unknown.map(|cause| {
            let devices: Vec<&str> =
                suspects.iter().map(|&node| device_of(network.name(node))).collect();
            static_text(network.device_facts().remedy_of_finding(cause, &devices))
        }),
    }
}

fn rules_at_fault(
    lookup: &PacketLookup,
    cause: &Cause,
    path: &[Hop],
    suspects: &BTreeSet<NodeId>,
) -> Vec<Rule> {
    let network = lookup.network;
    match site_in(lookup, cause) {
        FaultSite::Loop(_) | FaultSite::Tunnel(..) => {
            path.iter().flat_map(|hop| hop.steps.iter().chain(&hop.rule)).cloned().collect()
        }
        FaultSite::Node(node) if cause.link_fault.is_some() => {
            let fault = lookup.winner(node).and_then(|rule| network.link_fault(rule));
            fault.iter().map(|&(row, _)| Rule::of(network, row)).collect()
        }
        FaultSite::Node(_) => {
            cause.row.iter().map(|row| Rule::of(network, row.first_rule())).collect()
        }
        FaultSite::Unknown(_, unknown) => {
            let mut seen = Set::default();
            let rows = unknown_rows(lookup, suspects, unknown).filter(|&(_, row)| seen.insert(row));
            rows.take(LISTED_UNKNOWNS).map(|(_, row)| Rule::of(network, row)).collect()
        }
        FaultSite::Filter(edge) => {
            lookup.filters(edge).into_iter().filter(|f| !f.permits).filter_map(|f| f.rule).collect()
        }
        FaultSite::Tie(Tie { winner, rival }) => {
            vec![Rule::of(network, winner), Rule::of(network, rival)]
        }
    }
}

pub fn explain_dead(network: &Network, row: RowId, status: Status, limit: Limit) -> Finding {
    let rule = Rule::of(network, row.first_rule());
    let shadows = shadowing_rows(network, row, limit);
    let by = match shadows.len() {
        1 => "another".to_owned(),
        count => format!("{} together", counted(count, "other")),
    };
    let listed = shadows.iter().take(LISTED_SHADOWS).map(|row| Rule::of(network, row.first_rule()));
    Finding {
        checks: vec![Check::NoDeadRule],
        nodes: vec![rule.table.clone()],
        summary: format!("{}: the rule for {} is shadowed by {by}", rule.table, rule.matches),
        traffic: Traffic { sets: row_sets(network, row.first_rule()), complete: true },
        rules: std::iter::once(rule).chain(listed).collect(),
        ..without_traffic(FindingKind::DeadRule, status)
    }
}

/// `explained` other findings follow from this one and are left out. They violate `checks`.
pub fn explain_device(
    fault: &DeviceFault,
    status: Status,
    explained: usize,
    checks: Checks,
) -> Finding {
    let mut summary = fault.summary.clone();
    if explained > 0 {
        summary +=
            &format!("; this stands for {} about its traffic", counted(explained, "finding"));
    }
    Finding {
        checks: (checks | fault.check).iter().collect(),
        nodes: fault.devices().cloned().collect(),
        summary,
        rules: fault.rules.clone(),
        remedy: Some(fault.remedy),
        ..without_traffic(fault.kind, status)
    }
}

fn without_traffic(kind: FindingKind, status: Status) -> Finding {
    Finding {
        kind,
        status,
        checks: Vec::new(),
        nodes: Vec::new(),
        summary: String::new(),
        traffic: Traffic { sets: Vec::new(), complete: true },
        atoms: 0,
        headers: Count::ZERO,
        destinations: Destinations::default(),
        open_traffic: None,
        open_headers: None,
        example: None,
        start: None,
        diagram: None,
        path: Vec::new(),
        rules: Vec::new(),
        waiver: None,
        cause: None,
        remedy: None,
        tenants: Vec::new(),
    }
}
