//! Following one packet along all its branches, and through the underlay of each tunnel.

use std::collections::BTreeSet;

use super::evidence::{Example, Rule};
use super::lookup::PacketLookup;
use super::outcome::{Disposition, Outcome};
use super::paths::fate_text;
use super::result::{Branch, End, Probe, Trace, TraceHop, TunnelTrace};
use crate::error::Error;
use crate::forwarding::graph::GraphSearch;
use crate::forwarding::tunnels::{
    OuterDelivery, OuterPacket, TunnelOutcome, outer_packets, tunnel_outcome,
};
use crate::header::{Constraint, Field, Match, ParsedMatch};
use crate::network::{
    AclVerdict, ActionId, Decision, Edge, HeaderDecisions, HeaderId, HopActions, Network, NodeId,
    RuleId, TableId, Tunnel, UnderlayFault, UnknownCause, named_node, receiving_interface,
};
use crate::options::FORMAT;
use crate::sweep::JointSpace;
use crate::util::{Id, Interner, Map, Set};

/// The underlay of a tunnel that is nested deeper than this is not shown.
const MOST_LAYERS: usize = 4;

/// Follows one packet along every multipath branch.
pub fn trace(
    network: &Network,
    Probe { from, in_interface, packet }: &Probe,
) -> Result<Trace, Error> {
    let (source, in_filters) = match in_interface {
        Some(name) => receiving_interface(network, from, name)?,
        None => (named_node(network, from)?, Vec::new()),
    };
    trace_from(network, source, &in_filters, packet)
}

/// Like [`trace`], for a packet that passes `in_filters` and then starts at a table.
pub fn trace_from(
    network: &Network,
    source: NodeId,
    in_filters: &[TableId],
    packet: &str,
) -> Result<Trace, Error> {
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
    let rewritten =
        network.rewrites().iter().flat_map(|rewrite| &rewrite.fields).map(|(field, _)| field);
    let all_fields: Vec<Field> =
        fields.iter().chain(rewritten).collect::<BTreeSet<_>>().into_iter().cloned().collect();
    let layout = JointSpace::layout(
        &[network],
        &all_fields,
        written.family.unwrap_or(network.families()[0]),
    )?;
    let header = layout.set_of(&written.constraints, &fields).lowest();
    let lookup = PacketLookup::new(network, &layout, &header);
    let tracer = Tracer { lookup: &lookup, layers: 0 };
    let mut trace =
        match AclVerdict::in_turn(in_filters, |filter| lookup.acl_verdict_at_start(filter)) {
            AclVerdict::Permits => tracer.from(source),
            blocked_branch => tracer.refused_at(source, blocked_branch),
        };
    trace.ingress = lookup.verdicts_at_start(in_filters);
    let is_given =
        |index: usize| written.constraints.iter().any(|given| given.field.index() == index);
    let unset: Vec<&str> = (0..network.fields().len())
        .filter(|&i| !is_given(i))
        .map(|i| fields[i].name.as_str())
        .collect();
    let note = (!unset.is_empty())
        .then(|| format!("the packet has no {}, so 0 is used", unset.join(", ")));
    trace.warnings = network.warnings().iter().cloned().chain(note).collect();
    Ok(trace)
}

struct Tracer<'a> {
    lookup: &'a PacketLookup<'a>,

    /// How many tunnels deep this packet is. It is 0 for the user's own packet.
    layers: usize,
}

impl Tracer<'_> {
    fn end(&self, outcome: Outcome, disposition: Option<Disposition>, nodes: &[NodeId]) -> End {
        let names: Vec<String> =
            nodes.iter().map(|&vertex| self.lookup.name(vertex).to_owned()).collect();
        End {
            outcome,
            at: names[0].clone(),
            nodes: names,
            packet: self.example(self.lookup.state_graph().header(nodes[0])),
            disposition,
            label: None,
        }
    }

    fn example(&self, header: HeaderId) -> Example {
        Example::of(&self.lookup.layout, self.lookup.packet(header))
    }

    fn refused_end(&self, acl_verdict: AclVerdict, nodes: &[NodeId]) -> End {
        match acl_verdict {
            AclVerdict::Unsure(row) => End {
                label: self.lookup.network.label(row).map(str::to_owned),
                ..self.end(Outcome::Unknown, Some(Disposition::Unknown), nodes)
            },
            _ => self.end(Outcome::Filtered, Some(Disposition::Denied), nodes),
        }
    }

    fn finish(&self, fate: String, hops: Vec<TraceHop>, mut ends: Vec<End>) -> Trace {
        let mut seen = Set::default();
        ends.retain(|end| {
            seen.insert((
                end.outcome,
                end.disposition,
                end.nodes.clone(),
                end.at.clone(),
                end.label.clone(),
                end.packet.to_string(),
            ))
        });
        Trace {
            format: FORMAT,
            from: hops[0].node.clone(),
            down: Vec::new(),
            packet: self.example(HeaderId::START),
            family: self.lookup.layout.family(),
            delivered: ends.iter().all(|end| end.outcome == Outcome::Deliver),
            fate,
            ingress: Vec::new(),
            hops,
            ends,
            warnings: Vec::new(),
        }
    }

    fn refused_at(&self, node: NodeId, acl_verdict: AclVerdict) -> Trace {
        let end = self.refused_end(acl_verdict, &[node]);
        let verb = if acl_verdict == AclVerdict::Denies { "dropped" } else { "lost from sight" };
        let hop = TraceHop {
            node: end.at.clone(),
            table: None,
            packet: None,
            outcome: end.outcome,
            rules: Vec::new(),
            next: Vec::new(),
            filters: Vec::new(),
            tunnels: Vec::new(),
        };
        self.finish(format!("{verb} at {}", end.at), vec![hop], vec![end])
    }

    fn from(&self, source: NodeId) -> Trace {
        let lookup = self.lookup;
        let network = self.lookup.network;
        let graph = lookup.graph();
        let mut walker = GraphSearch::new(network.node_count());
        walker.sort(&graph, std::iter::once(source));
        let mut cycle_of = Map::default();
        let mut ends = Vec::new();
        for (number, cycle) in walker.cycles.iter().enumerate() {
            let mut nodes = walker.order[cycle.clone()].to_vec();
            cycle_of.extend(nodes.iter().map(|&node| (node, number)));
            nodes.sort_unstable_by_key(|&vertex| (graph.node(vertex), vertex));
            nodes.dedup_by_key(|vertex| graph.node(*vertex));
            ends.push(self.end(Outcome::Loop, Some(Disposition::Loop), &nodes));
        }
        let mut nodes = Interner::<NodeId>::default();
        let mut hops = Vec::new();
        nodes.id(source);
        while let Some(&node) = nodes.values().get(hops.len()) {
            let branch = |(next, permitted): (NodeId, bool)| Branch {
                node: lookup.name(next).to_owned(),
                permitted,
                loops: permitted
                    && cycle_of.contains_key(&node)
                    && cycle_of.get(&node) == cycle_of.get(&next),
                filters: lookup.filters(Edge { from: node, to: next }),
                interface: lookup.interface_towards(node, next),
                hop: permitted.then(|| nodes.id(next).index()),
            };
            let cut = graph.blocked.at(node).into_iter().flatten().map(|arc| (arc.to, false));
            let mut arcs: Vec<(NodeId, bool)> =
                graph.next(node).iter().map(|&next| (next, true)).chain(cut).collect();
            arcs.sort_by_key(|arc| graph.node(arc.0));
            let next = arcs.into_iter().map(branch).collect();
            hops.push(self.hop(node, next, &mut ends));
        }
        self.finish(fate_text(lookup, source), hops, ends)
    }

    /// The hop at one vertex. It also appends to `ends` the branches that end here.
    fn hop(&self, node: NodeId, next: Vec<Branch>, ends: &mut Vec<End>) -> TraceHop {
        let lookup = self.lookup;
        let network = self.lookup.network;
        let rows = lookup.rows(node);
        let table = lookup.state_graph().table(node);
        let of = lookup.acl_verdicts(node);
        let blocked_branch =
            |row: RuleId, to| network.blocked_branch(table, network.own_action(row), to, &of);
        let mut arcs: Vec<(NodeId, RuleId)> = rows
            .iter()
            .flat_map(|&row| {
                network.next_tables(table, network.own_action(row)).iter().map(move |&to| (to, row))
            })
            .collect();
        arcs.sort_unstable();
        for (to, row) in arcs {
            ends.extend(blocked_branch(row, Some(to)).map(|it| End {
                at: lookup.name(it.receiver.unwrap_or(node)).to_owned(),
                packet: self.example(lookup.header_after(node, it.action)),
                ..self.refused_end(it.acl_verdict, &[node, to])
            }));
        }
        let mut tunnels = Vec::new();
        let mut filters = Vec::new();
        for &row in &rows {
            let action = network.own_action(row);
            let decision = network.own_decision(row);
            if !decision.forwards() {
                filters.extend(
                    network
                        .hop_actions(action)
                        .into_iter()
                        .flat_map(HopActions::filters)
                        .map(|filter| (lookup.state_graph().header(node), filter)),
                );
            }
            match (blocked_branch(row, None), network.tunnel(action)) {
                (Some(it), _) => ends.extend(
                    (!decision.forwards()).then(|| self.refused_end(it.acl_verdict, &[node])),
                ),
                (None, Some(tunnel)) => tunnels.extend(self.through(node, action, tunnel, ends)),
                (None, None) if decision.forwards() => {}
                (None, None) => {
                    let mut end = End {
                        label: network.label(row).map(str::to_owned),
                        ..self.end(
                            Outcome::of(decision),
                            Disposition::of(decision.stops()),
                            &[node],
                        )
                    };
                    if let Some(rewrite) = network.rewrite_of(action) {
                        end.packet = Example::of(
                            &lookup.layout,
                            &network.rewrite(rewrite).apply(
                                &lookup.layout,
                                lookup.packet(lookup.state_graph().header(node)),
                            ),
                        );
                    }
                    ends.push(end);
                }
            }
        }
        if rows.is_empty() {
            ends.push(self.end(Outcome::NoRule, Some(Disposition::NoRoute), &[node]));
        }
        TraceHop {
            node: lookup.name(node).to_owned(),
            table: network.inner_table_name(table).map(str::to_owned),
            packet: lookup.changed_packet(node),
            outcome: Outcome::of(lookup.decisions[node]),
            rules: rows.into_iter().map(|row| Rule::of(network, row)).collect(),
            next,
            filters: lookup.verdicts(filters.into_iter()),
            tunnels,
        }
    }

    /// Traces the outer packets of a tunnel row, one for each start and fate. It also appends to
    /// `ends` the branches that do not come out of the tunnel.
    fn through(
        &self,
        sender: NodeId,
        action: ActionId,
        tunnel: &Tunnel,
        ends: &mut Vec<End>,
    ) -> Vec<TunnelTrace> {
        let network = self.lookup.network;
        let mut traces = Vec::<TunnelTrace>::new();
        let underlay_faults = network.underlay_faults(action);
        if underlay_faults.contains(&UnderlayFault::Recursive(self.lookup.node(sender))) {
            ends.push(End {
                label: Some(format!(
                    "the way to {} leads into a tunnel that needs it",
                    tunnel.remote
                )),
                ..self.end(Outcome::Loop, Some(Disposition::Loop), &[sender])
            });
            return traces;
        } else if self.layers == MOST_LAYERS {
            let stops = network.decision_of(action).stops().iter();
            ends.extend(stops.map(|stop| {
                self.end(Outcome::of(Decision::stopping(stop)), Disposition::of(stop), &[sender])
            }));
            return traces;
        }

        for OuterPacket { end: start, lookup } in
            outer_packets(network, self.lookup.node(sender), action)
        {
            let outer = Tracer { lookup: &lookup, layers: self.layers + 1 };
            let underlay = outer.from(start.underlay);
            if traces.iter().any(|seen| {
                (&seen.underlay.from, &seen.underlay.fate) == (&underlay.from, &underlay.fate)
            }) {
                continue;
            }
            ends.extend(
                underlay.ends.iter().filter_map(|end| inner_end(network, action, tunnel, end)),
            );
            traces.push(TunnelTrace {
                encapsulation: start.encapsulation.to_string(),
                remote: tunnel.remote.to_string(),
                vni: tunnel.vni,
                underlay,
            });
        }
        traces
    }
}

/// The end of an inner packet whose outer packet comes to `outer`. `None` if it comes out of the
/// tunnel and goes on.
fn inner_end(network: &Network, action: ActionId, tunnel: &Tunnel, outer: &End) -> Option<End> {
    let delivery = match outer.disposition {
        Some(Disposition::Accepted) | None => OuterDelivery::AcceptedAt(network.node(&outer.at)?),
        Some(Disposition::Subnet | Disposition::Exit) => OuterDelivery::LeavesSnapshot,
        Some(_) => return Some(outer.clone()),
    };
    let (outcome, disposition, label) = match tunnel_outcome(network, action, delivery) {
        TunnelOutcome::Decapsulated(_) => return None,
        TunnelOutcome::NoEndpoint(_) => {
            (Outcome::Drop, Disposition::NoRoute, Some(format!("no tunnel ends here for {tunnel}")))
        }
        TunnelOutcome::Exits => (outer.outcome, Disposition::Exit, outer.label.clone()),
        TunnelOutcome::UnderlayNotDumped => (
            Outcome::Unknown,
            Disposition::Unknown,
            Some(UnknownCause::Underlay.label(&tunnel.to_string())),
        ),
    };
    Some(End { outcome, disposition: Some(disposition), label, ..outer.clone() })
}
