//! One packet's branching path.

use serde::Serialize;
use typed_index_collections::{TiVec, ti_vec};

use super::evidence::{Example, FilterVerdict, Rule};
use super::packet::{Lookup, fate_text};
use super::walker::Walker;
use crate::error::Error;
use crate::header::{Constraint, Family, Match, ParsedMatch};
use crate::network::{Edge, Network, NodeId, named_node};
use crate::options::FORMAT;
use crate::sweep::JointSpace;
use crate::util::Id;

#[derive(Serialize)]
pub struct Trace {
    pub format: u32,
    pub from: String,
    /// With 0 for each field that was not given.
    pub packet: Example,
    pub family: Family,
    /// Every branch is delivered.
    pub delivered: bool,
    pub fate: String,
    /// Each node that the packet gets to, once, the first being `from`.
    pub hops: Vec<TraceHop>,
    pub ends: Vec<End>,
    pub warnings: Vec<String>,
}

#[derive(Serialize)]
pub struct TraceHop {
    pub node: String,
    /// `forward`, `deliver`, `drop` or `no-rule`.
    pub outcome: &'static str,
    /// The rule that applies: several rows where they are one multipath rule.
    pub rules: Vec<Rule>,
    pub next: Vec<Branch>,
}

#[derive(Serialize)]
pub struct Branch {
    pub node: String,
    pub permitted: bool,
    /// The arc lies on a cycle.
    pub loops: bool,
    pub filters: Vec<FilterVerdict>,
    /// The node's place in [`Trace::hops`], if the arc is permitted.
    #[serde(skip)]
    pub hop: Option<usize>,
}

#[derive(Serialize)]
pub struct End {
    /// `deliver`, `drop`, `no-rule`, `filtered` or `loop`.
    pub outcome: &'static str,
    /// The node; both ends of a filtered link; the nodes of a loop.
    pub nodes: Vec<String>,
}

/// `packet` is like `dst=10.0.1.5,proto=tcp,dport=22`.
pub fn trace(network: &Network, from: &str, packet: &str) -> Result<Trace, Error> {
    let source = named_node(network, from)?;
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

    let mut cycle_of: TiVec<NodeId, Option<usize>> = ti_vec![None; network.node_count()];
    let mut ends = Vec::new();
    for (cycle, number) in walker.cycles.iter().zip(0..) {
        let mut nodes = walker.order[cycle.clone()].to_vec();
        nodes.sort_unstable();
        nodes.iter().for_each(|&node| cycle_of[node] = Some(number));
        ends.push(End { outcome: "loop", nodes: network.names_of(&nodes) });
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
                ends.push(End { outcome: "filtered", nodes: network.names_of(&[node, next]) });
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
                hop: place_of[next].filter(|_| permitted),
            }
        };
        let next: Vec<Branch> = next_hops.iter().map(&mut branch).collect();
        let hop = lookup.hop(node, None);
        let winner = lookup.winner(node);
        let mut rows: Vec<_> = next_hops
            .iter()
            .filter_map(|&hop| Some(network.row_towards(winner?, hop)))
            .chain(winner)
            .collect();
        rows.sort_unstable();
        rows.dedup();
        ends.extend(
            next.is_empty().then(|| End { outcome: hop.outcome, nodes: vec![hop.node.clone()] }),
        );
        let rules = rows.into_iter().map(|row| Rule::of(network, row)).collect();
        hops.push(TraceHop { node: hop.node, outcome: hop.outcome, rules, next });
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
        from: from.to_owned(),
        packet: Example::of(&layout, &header),
        family,
        delivered: ends.iter().all(|end| end.outcome == "deliver"),
        fate: fate_text(&lookup, source),
        hops,
        ends,
        warnings: network.warnings().iter().cloned().chain(note).collect(),
    })
}
