//! Spreads the traffic of one graph over its links. At each hop it splits by the weights of the
//! branches that are live.

use typed_index_collections::{TiVec, ti_vec};

use super::streams::{Source, Traffic};
use crate::failures::{
    After, BranchId, Cabling, Outage, PortId, Reconvergence, Repair, Scene, VertexId,
};
use crate::failures::{Branch, Graph};
use crate::util::{Id, Lists};

/// The traffic on each port, and where it all ends.
#[derive(Clone)]
pub struct Loads {
    /// By [`Loads::sent`] and [`Loads::received`].
    pub ports: Vec<f64>,
    pub delivered: f64,
    pub lost: f64,
    pub depends: f64,
    pub left_out: f64,
}

impl Loads {
    pub fn new(cabling: &Cabling) -> Loads {
        Loads {
            ports: vec![0.0; 2 * cabling.ports.len()],
            delivered: 0.0,
            lost: 0.0,
            depends: 0.0,
            left_out: 0.0,
        }
    }

    #[inline]
    pub fn sent(port: PortId) -> usize {
        port.index()
    }

    /// What a port receives across a switch. That which comes straight from a neighbour counts as
    /// sent by the neighbour.
    #[inline]
    pub fn received(&self, port: PortId) -> usize {
        self.ports.len() / 2 + port.index()
    }

    pub fn add(&mut self, other: &Loads) {
        self.ports.iter_mut().zip(&other.ports).for_each(|(sum, more)| *sum += more);
        self.delivered += other.delivered;
        self.lost += other.lost;
        self.depends += other.depends;
        self.left_out += other.left_out;
    }

    /// Puts traffic on a branch's links.
    #[inline]
    pub fn carry(&mut self, branch: &Branch, rate: f64) {
        if crosses_link(branch) {
            self.ports[Loads::sent(branch.out)] += rate;
            if branch.far != PortId::NONE {
                let place = self.received(branch.far);
                self.ports[place] += rate;
            }
        }
    }

    /// Counts traffic that comes to an end. What comes back to a vertex that it has passed is lost.
    #[inline]
    pub fn end(&mut self, at: VertexId, rate: f64) {
        match at {
            VertexId::DELIVERED | VertexId::EXIT => self.delivered += rate,
            VertexId::UNKNOWN => self.depends += rate,
            _ => self.lost += rate,
        }
    }

    /// By [`DirectedLink::index`]. The live members of a bundle share its traffic equally.
    pub fn by_link(&self, cabling: &Cabling, outage: &Outage, links: &mut Vec<f64>) {
        links.clear();
        links.resize(2 * cabling.links.len(), 0.0);
        let (sent, received) = self.ports.split_at(cabling.ports.len());
        for ((port, &sent), &received) in cabling.ports.iter().zip(sent).zip(received) {
            if sent == 0.0 && received == 0.0 {
                continue;
            } else if let [only] = port.members[..] {
                links[only.index()] += sent;
                links[only.reversed().index()] += received;
                continue;
            }
            let live = port.members.iter().filter(|member| !outage.has_link(member.link));
            let count = live.clone().count() as f64;
            for member in live {
                links[member.index()] += sent / count;
                links[member.reversed().index()] += received / count;
            }
        }
    }
}

/// The way into a subnet for hosts is no link.
#[inline]
pub fn crosses_link(branch: &Branch) -> bool {
    branch.out != PortId::NONE && (!branch.to.is_end() || branch.to == VertexId::EXIT)
}

/// The branches that each vertex uses, and what is sent at each.
pub struct Routing {
    /// Each vertex comes after its next hops, except in a loop.
    pub order: Vec<VertexId>,
    /// Empty if all vertices use the routes that they use while nothing has failed.
    branches: Lists<BranchId, VertexId>,
    /// Those that are put on links.
    pub sources: Vec<Source>,
    /// The others, with what becomes of them. `None` for one that is left out.
    pub unplaced: Vec<(Source, Option<After>)>,
}

impl Routing {
    pub fn unchanged(traffic: &Traffic) -> Routing {
        let order = traffic.graph.order.clone();
        Routing {
            order,
            branches: Lists::default(),
            sources: traffic.sources.clone(),
            unplaced: Vec::new(),
        }
    }

    /// The repair must have been applied, and the origins checked.
    pub fn after(
        scene: Scene,
        sources: &[Source],
        repair: &Repair,
        reconvergence: &mut Reconvergence,
    ) -> Routing {
        let Scene { model, graph, outage, .. } = scene;
        let mut routing = Routing {
            order: Vec::new(),
            branches: Lists::default(),
            sources: Vec::new(),
            unplaced: Vec::new(),
        };
        let mut kept = Vec::new();
        for &source in sources {
            if graph.is_left_out(model, outage, source.node) {
                routing.unplaced.push((source, None));
            } else if repair.is_affected(source.vertex)
                && graph.is_cut_off(model, outage, source.node)
            {
                routing.unplaced.push((source, Some(After::Lost)));
            } else {
                kept.push(source);
            }
        }
        reconvergence.decide(scene, repair, kept.iter().map(|source| source.vertex));
        for source in kept {
            if reconvergence.is_ambiguous(source.vertex) {
                routing.unplaced.push((source, Some(After::Depends)));
            } else {
                routing.sources.push(source);
            }
        }
        for vertex in graph.vertices.keys() {
            match reconvergence.choice(vertex) {
                Some(choice) => {
                    routing.branches.push(choice.ways.last().into_iter().flatten().copied())
                }
                None => {
                    routing.branches.push(graph.in_use(vertex).filter(|&it| repair.is_live(it)))
                }
            }
        }
        routing.order = routing.sorted(graph);
        routing
    }

    fn sorted(&self, graph: &Graph) -> Vec<VertexId> {
        let mut is_seen: TiVec<VertexId, bool> =
            graph.vertices.keys().map(VertexId::is_end).collect();
        let mut order = Vec::new();
        let mut stack = Vec::new();
        for root in self.sources.iter().map(|source| source.vertex) {
            if !std::mem::replace(&mut is_seen[root], true) {
                stack.push((root, self.branches.get(root).iter()));
            }
            while let Some((vertex, rest)) = stack.last_mut() {
                match rest.map(|&it| graph.branches[it].to).find(|&to| !is_seen[to]) {
                    Some(next) => {
                        is_seen[next] = true;
                        stack.push((next, self.branches.get(next).iter()));
                    }
                    None => {
                        order.push(*vertex);
                        stack.pop();
                    }
                }
            }
        }
        order
    }

    /// Calls `visit` with each branch of a vertex, and the share of its traffic that takes it.
    #[inline]
    pub fn each_branch(
        &self,
        graph: &Graph,
        vertex: VertexId,
        mut visit: impl FnMut(&Branch, f64),
    ) {
        if self.branches.len() == 0 {
            let branches = &graph.branches.raw[graph.in_use(vertex).indices()];
            let unit = 1.0 / branches.iter().map(|it| f64::from(it.weight)).sum::<f64>();
            branches.iter().for_each(|branch| visit(branch, f64::from(branch.weight) * unit));
        } else {
            let branches = self.branches.get(vertex).iter().map(|&it| &graph.branches[it]);
            let unit = 1.0 / branches.clone().map(|it| f64::from(it.weight)).sum::<f64>();
            branches.for_each(|branch| visit(branch, f64::from(branch.weight) * unit));
        }
    }

    /// Adds the traffic to `loads`, times `sign`. Returns what passes each vertex.
    pub fn spread(&self, graph: &Graph, sign: f64, loads: &mut Loads) -> TiVec<VertexId, f64> {
        for &(Source { rate, .. }, after) in &self.unplaced {
            match after {
                None => loads.left_out += sign * rate,
                Some(After::Lost) => loads.lost += sign * rate,
                Some(_) => loads.depends += sign * rate,
            }
        }
        let mut passing: TiVec<VertexId, f64> = ti_vec![0.0; graph.vertices.len()];
        let mut is_done: TiVec<VertexId, bool> =
            graph.vertices.keys().map(VertexId::is_end).collect();
        for source in &self.sources {
            passing[source.vertex] += source.rate;
            if source.vertex.is_end() {
                loads.end(source.vertex, sign * source.rate);
            }
        }
        for &vertex in self.order.iter().rev() {
            is_done[vertex] = true;
            let rate = passing[vertex];
            if rate == 0.0 {
                continue;
            }
            let mut has_route = false;
            self.each_branch(graph, vertex, |branch, share| {
                has_route = true;
                loads.carry(branch, sign * rate * share);
                if is_done[branch.to] {
                    loads.end(branch.to, sign * rate * share);
                } else {
                    passing[branch.to] += rate * share;
                }
            });
            if !has_route {
                loads.end(VertexId::NO_ROUTE, sign * rate);
            }
        }
        passing
    }
}

/// Whether one rate is greater than another by more than the rounding of a sum.
#[inline]
pub fn exceeds(rate: f64, other: f64) -> bool {
    rate > other * (1.0 + 1e-9)
}
