//! The graphs of all streams with the traffic at each vertex, kept for trying failures on them.

use rayon::prelude::*;
use twox_hash::XxHash3_64;
use typed_index_collections::TiVec;

use super::spread::{Loads, Routing};
use super::streams::{Source, Traffic};
use crate::failures::{BranchId, GraphIndex, Model, VertexId};
use crate::util::{Id, IdRange, Map};

/// A graph with its traffic while nothing has failed.
pub struct Loaded {
    pub traffic: Traffic,
    pub index: GraphIndex,
    pub vertices: TiVec<VertexId, Passing>,
}

#[derive(Clone, Copy, Default)]
pub struct Passing {
    pub rate: f64,
    /// What starts at the vertex.
    pub sent: f64,
    /// One over the sum of its weights.
    pub unit: f64,
    in_use: [u32; 2],
    /// The most hops from it to an end.
    pub height: u32,
}

impl Passing {
    /// The branches of its route in use.
    #[inline]
    pub fn branches(&self) -> IdRange<BranchId> {
        IdRange::new(self.in_use[0].index()..self.in_use[1].index())
    }
}

/// Keeps the graphs of all streams, and joins those that are the same. A rack's IPv4 and IPv6
/// subnets usually have the same routes.
#[derive(Default)]
pub struct Graphs {
    all: Vec<Traffic>,
    by_hash: Map<u64, usize>,
}

impl Graphs {
    pub fn add(&mut self, traffic: Traffic) {
        let hash = XxHash3_64::oneshot(bytemuck::cast_slice(&traffic.graph.branches.raw));
        match self
            .by_hash
            .get(&hash)
            .map(|&place| &mut self.all[place])
            .filter(|known| is_same(known, &traffic))
        {
            Some(known) => known
                .sources
                .iter_mut()
                .zip(&traffic.sources)
                .for_each(|(sum, more)| sum.rate += more.rate),
            None => {
                self.by_hash.insert(hash, self.all.len());
                self.all.push(traffic);
            }
        }
    }

    pub fn append(&mut self, later: Graphs) {
        later.all.into_iter().for_each(|traffic| self.add(traffic));
    }

    pub fn into_loaded(self, model: &Model) -> Vec<Loaded> {
        let scratch = || Loads::new(&model.cabling);
        self.all
            .into_par_iter()
            .map_init(scratch, |loads, traffic| Loaded::of(model, traffic, loads))
            .collect()
    }
}

/// With an origin, an aggregate's other parts matter too, which the graph does not show.
fn is_same(a: &Traffic, b: &Traffic) -> bool {
    let source = |it: &Source| (it.node, it.vertex);
    let (ours, theirs) = (&a.graph, &b.graph);
    let discards = ours.branches.iter().any(|it| it.to == VertexId::DISCARDED);
    !discards
        && a.sources.iter().map(source).eq(b.sources.iter().map(source))
        && ours.branches == theirs.branches
        && ours
            .vertices
            .iter()
            .map(|it| (it.table, it.routes.end, it.is_routing))
            .eq(theirs.vertices.iter().map(|it| (it.table, it.routes.end, it.is_routing)))
        && ours
            .routes
            .iter()
            .map(|it| (it.kind, it.prefix))
            .eq(theirs.routes.iter().map(|it| (it.kind, it.prefix)))
        && (&ours.covers, &ours.withdrawals, &ours.origins, &ours.servers)
            == (&theirs.covers, &theirs.withdrawals, &theirs.origins, &theirs.servers)
}

impl Loaded {
    fn of(model: &Model, mut traffic: Traffic, scratch: &mut Loads) -> Loaded {
        let graph = &traffic.graph;
        let rates = Routing::unchanged(&traffic).spread(graph, 0.0, scratch);
        let mut vertices: TiVec<VertexId, Passing> =
            rates.iter().map(|&rate| Passing { rate, ..Passing::default() }).collect();
        for source in &traffic.sources {
            vertices[source.vertex].sent += source.rate;
        }
        for &vertex in &graph.order {
            let places = graph.in_use(vertex).indices();
            let branches = &graph.branches.raw[places.clone()];
            vertices[vertex].height =
                1 + branches.iter().map(|it| vertices[it.to].height).max().unwrap_or(0);
            vertices[vertex].unit =
                1.0 / branches.iter().map(|it| f64::from(it.weight)).sum::<f64>();
            vertices[vertex].in_use = [places.start, places.end].map(u32::at);
        }
        let index = GraphIndex::of(model, graph);
        traffic.graph.withdrawals = Vec::new();
        traffic.graph.branches.shrink_to_fit();
        Loaded { traffic, index, vertices }
    }
}
