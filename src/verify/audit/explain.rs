//! Turning a cause and its tiles into a finding that an operator can act on.

use super::dead_rules::shadowing_rows;
use super::report::{Finding, Status};
use crate::atoms::Limit;
use crate::forwarding::{
    Cause, Check, Checks, Ends, Example, FindingKind, Lookup, Rule, Site, Story, Walker, row_sets,
    site_text,
};
use crate::header::Count;
use crate::network::{Decision, Edge, Network, RowId, Stops, Tie};
use crate::sweep::{Describer, Tally, Traffic};
use crate::util::{abridged, counted};

/// The most hops shown before the place of a fault.
const LEAD_IN: usize = 4;
const LISTED_SHADOWS: usize = 64;

/// Some tiles of one plan.
#[derive(Clone, Copy)]
pub struct Affected<'a> {
    pub describer: &'a Describer<'a>,
    pub tally: &'a Tally,
}

/// The example is taken from `open`, the part that gates, if that is less than `all`.
pub fn explain(
    network: &Network,
    cause: &Cause,
    status: Status,
    checks: Checks,
    all: Affected,
    open: Option<Affected>,
) -> Finding {
    let shown = open.unwrap_or(all);
    let (layout, packet) =
        (shown.describer.plan.layout(), shown.tally.example(shown.describer.plan));
    let lookup = Lookup::new(network, layout, &packet);
    let Story { sentence: summary, nodes } = tell(&lookup, cause.kind, &cause.site);
    let path = lookup.hops(&nodes);
    let rules = match cause.site {
        Site::Loop(_) => path.iter().filter_map(|hop| hop.rule.clone()).collect(),
        Site::Drop(_) => cause.row.iter().map(|row| Rule::of(network, row.first_rule())).collect(),
        Site::Filter(edge) => {
            lookup.filters(edge).into_iter().filter(|f| !f.permits).filter_map(|f| f.rule).collect()
        }
        Site::Tie(Tie { winner, rival }) => {
            vec![Rule::of(network, winner), Rule::of(network, rival)]
        }
    };
    Finding {
        kind: cause.kind,
        status,
        checks: checks.iter().collect(),
        nodes: network.names_of(&cause.site.tables(network)),
        summary,
        traffic: all.describer.traffic(&all.tally.tiles),
        atoms: all.tally.atoms,
        headers: all.tally.headers.clone(),
        open_traffic: open.map(|open| open.describer.traffic(&open.tally.tiles)),
        open_headers: open.map(|open| open.tally.headers.clone()),
        example: Some(Example::of(layout, &packet)),
        path,
        rules,
        waiver: None,
    }
}

fn tell(lookup: &Lookup, kind: FindingKind, site: &Site) -> Story {
    let (network, graph) = (lookup.network, lookup.graph());
    let (sentence, nodes) = match *site {
        Site::Loop(ref nodes) => {
            let cycle = graph.cycle(nodes[0]).unwrap_or_default();
            (site_text(network, site, None), cycle)
        }
        Site::Drop(node) => {
            let component = network.components()[node];
            let others = |wanted: &dyn Fn(Decision) -> bool| {
                let near = graph.nodes().filter(|&other| network.components()[other] == component);
                let found: Vec<&str> =
                    near.filter(|&o| wanted(graph.decisions[o])).map(|o| network.name(o)).collect();
                (abridged(&found, 2), if found.len() == 1 { "s" } else { "" })
            };
            let path = graph.lead_in(node, LEAD_IN);
            let contrast = match (kind, path.len()) {
                (FindingKind::LostDelivery, _) => {
                    let (names, s) = others(&|decision| decision.has(Stops::DELIVERED));
                    format!("{names} deliver{s}")
                }
                (_, 2..) => format!("{} sends to it", network.name(path[path.len() - 2])),
                _ => {
                    let (names, s) = others(&|decision| decision.forwards());
                    format!("{names} forward{s}")
                }
            };
            let has_rule = graph.decisions[node] != Decision::NO_RULE;
            (format!("{} that {contrast}", site_text(network, site, Some(has_rule))), path)
        }
        Site::Filter(Edge { from: node, to: next }) => {
            let mut walker = Walker::new(graph.decisions.len());
            walker.sort(&graph, graph.nodes());
            let (ends, reaches) =
                (walker.ends(&graph), walker.unions(&graph, false, |at| at == node));
            // The order has successors first, so this is the last node at which the branches part.
            let fork = walker.order.iter().find(|&&at| reaches[at] && ends[at].is_split());
            let fork = fork.copied().unwrap_or(node);
            let mut path = graph.path(fork, |_| true, |at| at == node).unwrap_or_default();
            path.push(next);
            let end = graph
                .path(fork, |_| true, |at| graph.own_ends(at).contains(Ends::DELIVERED))
                .and_then(|mut p| p.pop());
            let (fork, end) = (network.name(fork), network.name(end.unwrap_or(fork)));
            (
                format!(
                    "{} that another branch from {fork} delivers at {end}",
                    site_text(network, site, None)
                ),
                path,
            )
        }
        Site::Tie(..) => (site_text(network, site, None), Vec::new()),
    };
    Story { sentence, nodes }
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
        open_traffic: None,
        open_headers: None,
        example: None,
        path: Vec::new(),
        rules: std::iter::once(rule).chain(listed).collect(),
        waiver: None,
    }
}
