//! Following one packet along all its branches, and through the underlay of each tunnel.

use std::collections::BTreeSet;

use super::evidence::{Example, Rule};
use super::outcome::{Disposition, Outcome};
use super::outer::{Crossing, crossings};
use super::packet::Lookup;
use super::paths::fate_text;
use super::trace::{Branch, End, Probe, Trace, TraceHop, TunnelTrace};
use super::walker::Walker;
use crate::error::Error;
use crate::header::{Constraint, Field, Match, ParsedMatch};
use crate::network::{
    ActionId, Decided, Decision, Edge, Gap, HeaderId, Network, NodeId, Obstacle, Passage, RuleId,
    Screening, TableId, Tunnel, named_node, receiving_interface,
};
use crate::options::FORMAT;
use crate::sweep::JointSpace;
use crate::util::{Id, Interner, Map, Set};

/// Tunnels inside more tunnels than this are not opened up.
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

/// The same from a table, after some filters.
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
    let lookup = Lookup::new(network, &layout, &header);
    let tracer = Tracer { lookup: &lookup, layers: 0 };
    let mut trace = match Screening::in_turn(in_filters, |filter| lookup.screening_at_start(filter))
    {
        Screening::Permits => tracer.from(source),
        refusal => tracer.refused_at(source, refusal),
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
    lookup: &'a Lookup<'a>,

    /// The tunnels that the packet is the outer one of.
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
            packet: self.example(self.lookup.unfolding().header(nodes[0])),
            disposition,
            label: None,
        }
    }

    fn example(&self, header: HeaderId) -> Example {
        Example::of(&self.lookup.layout, self.lookup.packet(header))
    }

    fn refused_end(&self, screening: Screening, nodes: &[NodeId]) -> End {
        match screening {
            Screening::Unsure(row) => End {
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

    fn refused_at(&self, node: NodeId, screening: Screening) -> Trace {
        let end = self.refused_end(screening, &[node]);
        let verb = if screening == Screening::Denies { "dropped" } else { "lost from sight" };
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
        let (lookup, network) = (self.lookup, self.lookup.network);
        let (graph, mut walker) = (lookup.graph(), Walker::new(network.node_count()));
        walker.sort(&graph, std::iter::once(source));
        let (mut cycle_of, mut ends) = (Map::default(), Vec::new());
        for (number, cycle) in walker.cycles.iter().enumerate() {
            let mut nodes = walker.order[cycle.clone()].to_vec();
            cycle_of.extend(nodes.iter().map(|&node| (node, number)));
            nodes.sort_unstable_by_key(|&vertex| (graph.node(vertex), vertex));
            nodes.dedup_by_key(|vertex| graph.node(*vertex));
            ends.push(self.end(Outcome::Loop, Some(Disposition::Loop), &nodes));
        }
        let (mut nodes, mut hops) = (Interner::<NodeId>::default(), Vec::new());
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
            let cut = graph.cuts.at(node).into_iter().flatten().map(|arc| (arc.to, false));
            let mut arcs: Vec<(NodeId, bool)> =
                graph.next(node).iter().map(|&next| (next, true)).chain(cut).collect();
            arcs.sort_by_key(|arc| graph.node(arc.0));
            let next = arcs.into_iter().map(branch).collect();
            hops.push(self.hop(node, next, &mut ends));
        }
        self.finish(fate_text(lookup, source), hops, ends)
    }

    /// Also appends the ends of the node's branches that get to no next hop.
    fn hop(&self, node: NodeId, next: Vec<Branch>, ends: &mut Vec<End>) -> TraceHop {
        let (lookup, network) = (self.lookup, self.lookup.network);
        let (rows, table, of) =
            (lookup.rows(node), lookup.unfolding().table(node), lookup.screenings(node));
        let refusal = |row: RuleId, to| network.refusal(table, network.own_action(row), to, &of);
        let mut arcs: Vec<(NodeId, RuleId)> = rows
            .iter()
            .flat_map(|&row| {
                network.hops().of(network.own_decision(row)).iter().map(move |&to| (to, row))
            })
            .collect();
        arcs.sort_unstable();
        for (to, row) in arcs {
            ends.extend(refusal(row, Some(to)).map(|it| End {
                at: lookup.name(it.receiver.unwrap_or(node)).to_owned(),
                packet: self.example(lookup.header_after(node, it.action)),
                ..self.refused_end(it.screening, &[node, to])
            }));
        }
        let (mut tunnels, mut filters) = (Vec::new(), Vec::new());
        for &row in &rows {
            let (action, decision) = (network.own_action(row), network.own_decision(row));
            if !decision.forwards() {
                filters.extend(
                    network
                        .passage(action)
                        .into_iter()
                        .flat_map(Passage::filters)
                        .map(|filter| (lookup.unfolding().header(node), filter)),
                );
            }
            match (refusal(row, None), network.tunnel(action)) {
                (Some(it), _) => ends.extend(
                    (!decision.forwards()).then(|| self.refused_end(it.screening, &[node])),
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
                                lookup.packet(lookup.unfolding().header(node)),
                            ),
                        );
                    }
                    ends.push(end);
                }
            }
        }
        ends.extend(
            rows.is_empty().then(|| self.end(Outcome::NoRule, Some(Disposition::NoRoute), &[node])),
        );
        TraceHop {
            node: lookup.name(node).to_owned(),
            table: network.stage(table).map(str::to_owned),
            packet: lookup.changed_packet(node),
            outcome: Outcome::of(lookup.decisions[node]),
            rules: rows.into_iter().map(|row| Rule::of(network, row)).collect(),
            next,
            filters: lookup.verdicts(filters.into_iter()),
            tunnels,
        }
    }

    /// The outer packets of a tunnel row, one for each start and fate. Also appends the ends of those
    /// that do not come out at a next hop.
    fn through(
        &self,
        sender: NodeId,
        action: ActionId,
        tunnel: &Tunnel,
        ends: &mut Vec<End>,
    ) -> Vec<TunnelTrace> {
        let (network, mut traces) = (self.lookup.network, Vec::<TunnelTrace>::new());
        let obstacles = network.obstacles(action);
        if obstacles.contains(&Obstacle::Recursive(self.lookup.node(sender))) {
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
        let has_next_hops = network.written_decision(action).forwards();
        let is_stray = |end: &End| {
            network.node(&end.at).is_some_and(|node| obstacles.contains(&Obstacle::Stray(node)))
        };
        for Crossing { end: start, lookup } in crossings(network, self.lookup.node(sender), action)
        {
            let outer = Tracer { lookup: &lookup, layers: self.layers + 1 };
            let underlay = outer.from(start.underlay);
            if traces.iter().any(|seen| {
                (&seen.underlay.from, &seen.underlay.fate) == (&underlay.from, &underlay.fate)
            }) {
                continue;
            }
            for end in underlay.ends.iter().cloned() {
                let changed = |outcome, disposition, label: String| End {
                    outcome,
                    disposition: Some(disposition),
                    label: Some(label),
                    ..end.clone()
                };
                ends.push(match end.disposition {
                    Some(Disposition::Accepted) | None if is_stray(&end) => changed(
                        Outcome::Drop,
                        Disposition::NoRoute,
                        format!("no tunnel ends here for {tunnel}"),
                    ),
                    Some(Disposition::Accepted) | None => continue,
                    Some(Disposition::Subnet | Disposition::Exit) if has_next_hops => changed(
                        Outcome::Unknown,
                        Disposition::Unknown,
                        Gap::Underlay.label(&tunnel.to_string()),
                    ),
                    Some(Disposition::Subnet) => {
                        End { disposition: Some(Disposition::Exit), ..end }
                    }
                    _ => end,
                });
            }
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
