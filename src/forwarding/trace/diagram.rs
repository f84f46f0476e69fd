//! Reduces a trace to a small layered graph for drawing. Nodes that look alike share a box, and a
//! tunnel's underlay is drawn between its two ends.

use std::collections::{BTreeMap, VecDeque};

use super::outcome::{Disposition, Outcome};
use super::result::{Branch, End, Trace, TraceHop, TunnelTrace};
use crate::network::device_of;
use crate::util::{Id, Interner, MOST_FOLDS, Map, in_groups, natural_key, stem};

/// A layer with more boxes than this is folded.
const MOST_IN_LAYER: usize = 4;
/// The middle of a path with more layers than this is drawn as one layer.
const MOST_LAYERS: usize = 14;

#[derive(Clone, Debug)]
pub struct Diagram {
    /// Sorted by layer.
    pub boxes: Vec<DiagramBox>,
    /// The edges, by the indexes of their two boxes.
    pub arcs: BTreeMap<[usize; 2], ArcKind>,
}

#[derive(Clone, Debug)]
pub struct DiagramBox {
    pub layer: usize,
    pub names: Vec<String>,
    pub look: Look,
}

/// How a node is drawn. Only nodes with the same look share a box.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Look {
    /// The fates of the branches that end at the node.
    pub own: Fates,
    /// The fates of all branches that pass the node.
    pub onward: Fates,
    /// How the branches end there, or what the packet has been rewritten to.
    pub note: String,
    pub is_underlay: bool,
}

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct Fates: u8 {
        const GOOD = 1;
        const BAD = 2;
        const UNKNOWN = 4;
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ArcKind {
    Plain,
    Loop,
    /// With its encapsulation.
    Tunnel(String),
}

/// The graph before it is folded.
#[derive(Default)]
struct FullGraph {
    /// A node with a header, and whether that is an outer one.
    keys: Interner<(String, String, bool), u32>,
    looks: Vec<Look>,
    arcs: BTreeMap<[usize; 2], ArcKind>,
}

impl Diagram {
    pub fn of(trace: &Trace) -> Diagram {
        let mut graph = FullGraph::default();
        graph.add_trace(trace, false);
        graph.spread_fates();
        let layers = graph.layers();
        let mut diagram = Diagram { boxes: Vec::new(), arcs: BTreeMap::new() };
        let mut vertices: Vec<usize> = (0..layers.len()).collect();
        vertices.sort_by_cached_key(|&vertex| (layers[vertex], natural_key(graph.name(vertex))));
        let mut places = vec![0; layers.len()];
        for layer in vertices.chunk_by(|&a, &b| layers[a] == layers[b]) {
            for members in graph.folded(layer) {
                members.iter().for_each(|&vertex| places[vertex] = diagram.boxes.len());
                let mut look = graph.looks[members[0]].clone();
                for other in members.iter().map(|&vertex| &graph.looks[vertex]) {
                    look.own |= other.own;
                    look.onward |= other.onward;
                    if other.note != look.note {
                        look.note.clear();
                    }
                }
                let names = members.iter().map(|&vertex| graph.name(vertex).to_owned()).collect();
                diagram.boxes.push(DiagramBox { layer: layers[layer[0]], names, look });
            }
        }
        for (ends, kind) in graph.arcs {
            let [from, to] = ends.map(|vertex| places[vertex]);
            if from != to || kind == ArcKind::Loop {
                let known = diagram.arcs.entry([from, to]).or_insert(ArcKind::Plain);
                *known = kind.max(known.clone());
            }
        }
        diagram
    }
}

impl FullGraph {
    fn name(&self, vertex: usize) -> &str {
        &self.keys.values()[vertex].0
    }

    fn vertex(&mut self, node: &str, header: String, is_underlay: bool) -> usize {
        let vertex = self.keys.id((node.to_owned(), header, is_underlay)).index();
        self.looks
            .resize(self.looks.len().max(vertex + 1), Look { is_underlay, ..Look::default() });
        vertex
    }

    fn end_at(&mut self, vertex: usize, fate: Fates, note: &str) {
        let look = &mut self.looks[vertex];
        // The worst end gives the note.
        if look.own.is_empty() || fate != Fates::GOOD {
            note.clone_into(&mut look.note);
        }
        look.own |= fate;
    }

    /// Adds a trace, and returns the vertex of each of its hops. A node and its inner tables share
    /// one vertex.
    fn add_trace(&mut self, trace: &Trace, is_underlay: bool) -> Vec<usize> {
        let header = |hop: &TraceHop| hop.packet.as_ref().unwrap_or(&trace.packet).to_string();
        let vertices: Vec<usize> =
            trace.hops.iter().map(|hop| self.vertex(&hop.node, header(hop), is_underlay)).collect();
        let mut ends_at: Map<&str, Vec<&End>> = Map::default();
        trace.ends.iter().for_each(|end| ends_at.entry(&end.nodes[0]).or_default().push(end));
        for (hop, &from) in trace.hops.iter().zip(&vertices) {
            if let Some(packet) = hop.packet.as_ref().filter(|_| self.looks[from].note.is_empty()) {
                let changed =
                    packet.fields().zip(trace.packet.fields()).filter(|(new, old)| new != old);
                self.looks[from].note = changed
                    .map(|((name, value), _)| format!("{name}={value}"))
                    .collect::<Vec<_>>()
                    .join(" ");
            }
            let is_here = |end: &&&End| {
                end.nodes.len() == 1
                    && (end.packet.to_string() == header(hop) || hop.outcome == Outcome::Deliver)
            };
            for end in ends_at.get(hop.node.as_str()).into_iter().flatten().filter(is_here) {
                match end.outcome {
                    Outcome::Deliver if is_underlay => self.end_at(from, Fates::GOOD, "unwraps"),
                    Outcome::Deliver => self.end_at(from, Fates::GOOD, end_note(end)),
                    Outcome::Unknown => self.end_at(from, Fates::UNKNOWN, end_note(end)),
                    _ => self.end_at(from, Fates::BAD, end_note(end)),
                }
            }
            for branch in &hop.next {
                match branch.hop {
                    Some(next)
                        if vertices[next] == from
                            && (hop.table.is_some() || trace.hops[next].table.is_some())
                            && !branch.loops => {}
                    Some(next) if branch.loops => {
                        self.looks[from].own |= Fates::BAD;
                        self.arcs.insert([from, vertices[next]], ArcKind::Loop);
                    }
                    Some(next) => {
                        self.arcs.entry([from, vertices[next]]).or_insert(ArcKind::Plain);
                    }
                    None => self.add_blocked_branch(from, branch),
                }
            }
            let onward: Vec<usize> =
                hop.next.iter().filter_map(|branch| Some(vertices[branch.hop?])).collect();
            hop.tunnels.iter().for_each(|tunnel| self.add_tunnel(from, tunnel, &onward));
        }
        vertices
    }

    fn add_blocked_branch(&mut self, from: usize, branch: &Branch) {
        let Some(verdict) = branch.filters.iter().find(|verdict| !verdict.permits) else { return };
        let (fate, verb) =
            if verdict.unknown { (Fates::UNKNOWN, "unsure:") } else { (Fates::BAD, "denied by") };
        let note = format!("{verb} {}", verdict.filter);
        let to = self.vertex(&branch.node, note.clone(), self.looks[from].is_underlay);
        self.end_at(to, fate, &note);
        self.arcs.insert([from, to], ArcKind::Plain);
    }

    /// `onward` are the sender's next hops.
    fn add_tunnel(&mut self, sender: usize, tunnel: &TunnelTrace, onward: &[usize]) {
        let under = self.add_trace(&tunnel.underlay, true);
        self.arcs.insert([sender, under[0]], ArcKind::Plain);
        for (hop, &end) in tunnel
            .underlay
            .hops
            .iter()
            .zip(&under)
            .filter(|(hop, _)| hop.outcome == Outcome::Deliver)
        {
            let own: Vec<usize> = onward
                .iter()
                .copied()
                .filter(|&to| device_of(self.name(to)) == device_of(&hop.node))
                .collect();
            for &to in if own.is_empty() { onward } else { &own } {
                self.looks[end].own -= Fates::GOOD;
                self.arcs.insert([end, to], ArcKind::Plain);
                self.arcs.insert([sender, to], ArcKind::Tunnel(tunnel.encapsulation.clone()));
            }
        }
    }

    fn spread_fates(&mut self) {
        let mut before = vec![Vec::new(); self.looks.len()];
        self.arcs.keys().for_each(|&[from, to]| before[to].push(from));
        self.looks.iter_mut().for_each(|look| look.onward = look.own);
        let mut pending: Vec<usize> = (0..self.looks.len()).collect();
        while let Some(vertex) = pending.pop() {
            let fates = self.looks[vertex].onward;
            for &from in &before[vertex] {
                if !self.looks[from].onward.contains(fates) {
                    self.looks[from].onward |= fates;
                    pending.push(from);
                }
            }
        }
    }

    /// The layer of each vertex: the fewest hops from the start, where a tunnel counts the hops of
    /// its underlay.
    fn layers(&self) -> Vec<usize> {
        let mut depths = vec![None; self.looks.len()];
        let mut pending = VecDeque::from([(0, 0)]);
        while let Some((vertex, depth)) = pending.pop_front() {
            if depths[vertex].is_none() {
                depths[vertex] = Some(depth);
                let arcs = self
                    .arcs
                    .range([vertex, 0]..[vertex + 1, 0])
                    .filter(|(_, kind)| !matches!(kind, ArcKind::Tunnel(_)));
                pending.extend(arcs.map(|(&[_, to], _)| (to, depth + 1)));
            }
        }
        let deepest: usize = depths.iter().flatten().copied().max().unwrap_or(0);
        let middle = MOST_LAYERS / 2;
        let extra = (deepest + 1).saturating_sub(MOST_LAYERS);
        let layer = |depth: usize| depth.min(middle).max(depth.saturating_sub(extra));
        depths.into_iter().map(|depth| layer(depth.unwrap_or(deepest))).collect()
    }

    fn folded(&self, layer: &[usize]) -> Vec<Vec<usize>> {
        let vertices = || layer.iter().copied();
        let by_name = |folds| {
            in_groups(vertices(), |&vertex| (stem(self.name(vertex), folds), &self.looks[vertex]))
        };
        let by_look = || in_groups(vertices(), |&vertex| &self.looks[vertex]);
        let mut tries = (0..=MOST_FOLDS).map(by_name).chain(std::iter::once_with(by_look));
        tries
            .find(|boxes| boxes.len() <= MOST_IN_LAYER)
            .unwrap_or_else(|| in_groups(vertices(), |&vertex| self.looks[vertex].onward))
    }
}

fn end_note(end: &End) -> &'static str {
    match end.disposition {
        Some(Disposition::Exit) => "leaves the network",
        Some(Disposition::NoRoute) => "no route",
        Some(Disposition::NullRoute) => "dropped",
        Some(Disposition::Denied) => "denied",
        Some(Disposition::LinkDown) => "link down",
        Some(Disposition::Loop) => "loop",
        Some(Disposition::Unknown) => "unknown",
        Some(Disposition::Accepted | Disposition::Subnet) | None => "delivered",
    }
}
