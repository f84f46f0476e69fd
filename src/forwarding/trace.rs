//! One packet's branching path.

use serde::Serialize;
use typed_index_collections::{TiVec, ti_vec};

use super::evidence::{Example, FilterVerdict, Rule};
use super::outcome::{Disposition, Outcome};
use super::packet::{Lookup, fate_text};
use super::walker::Walker;
use crate::error::Error;
use crate::header::{Constraint, Family, Match, ParsedMatch};
use crate::network::{Edge, Network, NodeId, RuleId, named_node, receiving_node};
use crate::options::FORMAT;
use crate::sweep::JointSpace;
use crate::util::Id;

/// Every branch of one packet. It serialises to the JSON of `netatoms trace --format json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Trace {
    /// The version of this format.
    pub format: u32,
    /// The node at which it starts.
    pub from: String,
    /// With 0 for each field that was not given.
    pub packet: Example,
    /// Its address family.
    pub family: Family,
    /// Every branch is delivered.
    pub delivered: bool,
    /// Its ends, in words.
    pub fate: String,
    /// Each node that the packet gets to, once, the first being `from`.
    pub hops: Vec<TraceHop>,
    /// Where its branches end.
    pub ends: Vec<End>,
    /// What was doubtful in the input.
    pub warnings: Vec<String>,
}

/// A node that the packet gets to.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TraceHop {
    /// The node.
    pub node: String,
    /// What the node does with it.
    pub outcome: Outcome,
    /// The rule that applies: several rows where they are one multipath rule.
    pub rules: Vec<Rule>,
    /// Its next hops.
    pub next: Vec<Branch>,
}

/// The way to one next hop.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Branch {
    /// The next hop.
    pub node: String,
    /// The filters on the link let the packet pass.
    pub permitted: bool,
    /// The arc lies on a cycle.
    pub loops: bool,
    /// What each of those says.
    pub filters: Vec<FilterVerdict>,
    /// The interface that leads there, if the snapshot tells.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub interface: Option<String>,
    /// The node's place in [`Trace::hops`], if the arc is permitted.
    #[serde(skip)]
    pub hop: Option<usize>,
}

/// Where a branch ends.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct End {
    /// How the branch ends.
    pub outcome: Outcome,
    /// The node; both ends of a filtered link; the nodes of a loop.
    pub nodes: Vec<String>,
    /// The node at which it ends; the first of a loop.
    pub at: String,
    /// The header there.
    pub packet: Example,
    /// The finer kind of end. A plain `deliver` rule has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub disposition: Option<Disposition>,
    /// What the rule says of it, such as the interface or the cause of an unknown.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
}

/// A packet, and where it starts.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Probe {
    /// The node or, with `in_interface`, the device.
    pub from: String,
    /// The interface on which it arrives, which picks the VRF.
    pub in_interface: Option<String>,
    /// The header, like `dst=10.0.1.5,proto=tcp,dport=22`. A field that is left out is 0.
    pub packet: String,
}

impl Probe {
    /// A packet at a node's table.
    pub fn new(from: impl Into<String>, packet: impl Into<String>) -> Probe {
        Probe { from: from.into(), in_interface: None, packet: packet.into() }
    }
}

/// Follows one packet along every multipath branch.
pub fn trace(
    network: &Network,
    Probe { from, in_interface, packet }: &Probe,
) -> Result<Trace, Error> {
    let source = match in_interface {
        Some(name) => receiving_node(network, from, name)?,
        None => named_node(network, from)?,
    };
    let ParsedMatch { written, fields } = Match::parse(packet, network.fields())
        .map_err(|e| Error::Request(format!("--packet: {e}")))?;
    if let Some(Constraint { field, .. }) =
        written.constraints.iter().find(|given| given.values.lo() != given.values.hi())
    {
        let name = &fields[field.index()].name;
        return Err(Error::Request(format!(
            "--packet: `{name}` has many values; a packet has one"
        )));
    }
    let family = written.family.unwrap_or(network.families()[0]);
    let layout = JointSpace::layout(&[network], &fields, family)?;
    let header = layout.set_of(&written.constraints, &fields).lowest();
    let lookup = Lookup::new(network, &layout, &header);
    let (graph, mut walker) = (lookup.graph(), Walker::new(network.node_count()));
    walker.sort(&graph, std::iter::once(source));

    let end = |outcome, disposition, nodes: &[NodeId]| End {
        outcome,
        nodes: network.names_of(nodes),
        at: network.name(nodes[0]).to_owned(),
        packet: Example::of(&layout, &header),
        disposition,
        label: None,
    };
    let mut cycle_of: TiVec<NodeId, Option<usize>> = ti_vec![None; network.node_count()];
    let mut ends = Vec::new();
    for (cycle, number) in walker.cycles.iter().zip(0..) {
        let mut nodes = walker.order[cycle.clone()].to_vec();
        nodes.sort_unstable();
        nodes.iter().for_each(|&node| cycle_of[node] = Some(number));
        ends.push(end(Outcome::Loop, Some(Disposition::Loop), &nodes));
    }
    let mut nodes = vec![source];
    let mut place_of: TiVec<NodeId, Option<usize>> = ti_vec![None; network.node_count()];
    place_of[source] = Some(0);
    let mut hops = Vec::new();
    while let Some(&node) = nodes.get(hops.len()) {
        let next_hops = network.hops().of(lookup.decisions[node]);
        let mut branch = |&next: &NodeId| {
            let permitted = graph.next(node).binary_search(&next).is_ok();
            if !permitted {
                ends.push(end(Outcome::Filtered, Some(Disposition::Denied), &[node, next]));
            } else if place_of[next].is_none() {
                place_of[next] = Some(nodes.len());
                nodes.push(next);
            }
            let cycle = cycle_of[node];
            Branch {
                node: network.name(next).to_owned(),
                permitted,
                loops: permitted && cycle.is_some() && cycle == cycle_of[next],
                filters: lookup.filters(Edge { from: node, to: next }),
                interface: lookup
                    .winner(node)
                    .and_then(|rule| network.interface_towards(rule, next)),
                hop: place_of[next].filter(|_| permitted),
            }
        };
        let next: Vec<Branch> = next_hops.iter().map(&mut branch).collect();
        let (name, outcome) = (network.name(node).to_owned(), Outcome::of(lookup.decisions[node]));
        let mut rows: Vec<RuleId> =
            lookup.winner(node).into_iter().flat_map(|rule| network.branches(rule)).collect();
        rows.sort_unstable();
        for &row in rows.iter().filter(|&&row| !network.own_decision(row).forwards()) {
            let (decision, label) =
                (network.own_decision(row), network.label(row).map(str::to_owned));
            ends.push(End {
                label,
                ..end(Outcome::of(decision), Disposition::of(decision.stops()), &[node])
            });
        }
        ends.extend(
            rows.is_empty().then(|| end(Outcome::NoRule, Some(Disposition::NoRoute), &[node])),
        );
        let rules = rows.into_iter().map(|row| Rule::of(network, row)).collect();
        hops.push(TraceHop { node: name, outcome, rules, next });
    }

    let is_given =
        |index: usize| written.constraints.iter().any(|given| given.field.index() == index);
    let unset: Vec<&str> = (0..network.fields().len())
        .filter(|&i| !is_given(i))
        .map(|i| fields[i].name.as_str())
        .collect();
    let note = (!unset.is_empty())
        .then(|| format!("the packet has no {}, so 0 is used", unset.join(", ")));
    Ok(Trace {
        format: FORMAT,
        from: network.name(source).to_owned(),
        packet: Example::of(&layout, &header),
        family,
        delivered: ends.iter().all(|end| end.outcome == Outcome::Deliver),
        fate: fate_text(&lookup, source),
        hops,
        ends,
        warnings: network.warnings().iter().cloned().chain(note).collect(),
    })
}
