//! Each link's highest load over all single failures.
//!
//! A failure changes only the part of a graph behind it. So each failure starts from the load without
//! it, and only the difference is passed on.

use rayon::prelude::*;
use twox_hash::XxHash3_64;
use typed_index_collections::TiVec;

use super::spread::{Loads, Routing, exceeds};
use super::streams::{Source, Traffic};
use crate::failures::Branch;
use crate::failures::{
    BranchId, GraphIndex, Model, Outage, Reconvergence, Repair, Scene, VertexId,
};
use crate::progress::Progress;
use crate::util::{Id, IdRange, Map};

/// Neighbouring failures touch the same part of each graph, which then stays in the cache.
const FAILURES_AT_ONCE: usize = 16;

/// A graph with its traffic while nothing has failed.
pub struct Loaded {
    traffic: Traffic,
    index: GraphIndex,
    vertices: TiVec<VertexId, Passing>,
}

#[derive(Clone, Copy, Default)]
struct Passing {
    rate: f64,
    /// What starts at the vertex.
    sent: f64,
    /// One over the sum of its weights.
    unit: f64,
    branches: [u32; 2],
    /// The most hops from it to an end.
    height: u32,
}

/// The highest value so far, and the place of the first failure that gives it.
#[derive(Clone, Copy)]
pub struct Peak {
    pub rate: f64,
    pub failure: Option<usize>,
}

#[derive(Clone)]
pub struct Peaks {
    /// By [`DirectedLink::index`].
    pub links: Vec<Peak>,
    pub lost: Peak,
    pub depends: Peak,
}

impl Peak {
    /// A difference of sums can leave a little where there is nothing. `noise` is above that.
    #[inline]
    fn raise(&mut self, rate: f64, failure: Option<usize>, noise: f64) {
        if exceeds(rate - noise, self.rate) {
            *self = Peak { rate, failure };
        }
    }
}

impl Peaks {
    pub fn of(loads: &Loads, links: &[f64]) -> Peaks {
        let peak = |rate| Peak { rate, failure: None };
        Peaks {
            links: links.iter().copied().map(peak).collect(),
            lost: peak(loads.lost),
            depends: peak(loads.depends),
        }
    }

    fn raise_by(&mut self, later: &Peaks) {
        let own = self.links.iter_mut().chain([&mut self.lost, &mut self.depends]);
        for (peak, other) in own.zip(later.links.iter().chain([&later.lost, &later.depends])) {
            peak.raise(other.rate, other.failure, 0.0);
        }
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
            vertices[vertex].branches = [places.start, places.end].map(u32::at);
        }
        let index = GraphIndex::of(model, graph);
        traffic.graph.withdrawals = Vec::new();
        traffic.graph.branches.shrink_to_fit();
        Loaded { traffic, index, vertices }
    }
}

#[derive(Default)]
struct Scratch {
    repair: Repair,
    reconvergence: Reconvergence,
    /// How much more gets to each vertex than before, and whether it waits in `by_height`.
    more: TiVec<VertexId, (f64, bool)>,
    by_height: Vec<Vec<VertexId>>,
}

/// `healthy` has the loads while nothing has failed. `peaks` has those to beat.
pub fn raise_peaks(
    model: &Model,
    graphs: &[Loaded],
    outages: &[Outage],
    healthy: &Loads,
    peaks: &mut Peaks,
    progress: &Progress,
) {
    progress.phase("failures", outages.len() as u64);
    let noise = 1e-13 * (healthy.delivered + healthy.lost + healthy.depends);
    let of_part = |(part, outages): (usize, &[Outage]), part_size: usize| {
        let mut own = peaks.clone();
        let mut scratch = Scratch::default();
        let mut links = Vec::new();
        let mut loads = vec![healthy.clone(); FAILURES_AT_ONCE];
        for (chunk, outages) in outages.chunks(FAILURES_AT_ONCE).enumerate() {
            loads.iter_mut().for_each(|it| it.clone_from(healthy));
            for loaded in graphs {
                for (outage, loads) in outages.iter().zip(&mut loads) {
                    scratch.add_change(model, loaded, outage, loads);
                }
            }
            for (place, (outage, loads)) in outages.iter().zip(&loads).enumerate() {
                let failure = Some(part * part_size + chunk * FAILURES_AT_ONCE + place);
                loads.by_link(&model.cabling, outage, &mut links);
                own.links
                    .iter_mut()
                    .zip(&links)
                    .for_each(|(peak, &rate)| peak.raise(rate, failure, noise));
                own.lost.raise(loads.lost, failure, noise);
                own.depends.raise(loads.depends, failure, noise);
            }
            progress.advance(outages.len() as u64);
        }
        own
    };
    let part_size = outages.len().div_ceil(128).next_multiple_of(FAILURES_AT_ONCE).max(1);
    let parts: Vec<Peaks> = outages
        .par_chunks(part_size)
        .enumerate()
        .with_max_len(1)
        .map(|part| of_part(part, part_size))
        .collect();
    parts.iter().for_each(|part| peaks.raise_by(part));
}

impl Scratch {
    /// Adds what an outage changes in one graph.
    fn add_change(&mut self, model: &Model, loaded: &Loaded, outage: &Outage, loads: &mut Loads) {
        let Loaded { traffic, index, vertices } = loaded;
        let graph = &traffic.graph;
        let scene = Scene { model, graph, index, outage };
        self.repair.apply(scene);
        self.reconvergence.check_origins(scene, &mut self.repair);
        let repair = &self.repair;
        let is_rerouted =
            |&vertex: &VertexId| vertices[vertex].sent > 0.0 && !repair.has_failed(vertex);
        let is_bad = |&vertex: &VertexId| !graph.delivers[vertex];
        let has_failed_server = graph.servers.iter().any(|it| outage.has_device(it.device));
        let has_refused =
            traffic.graph.vertices.keys().take(VertexId::ENDS).any(|end| vertices[end].sent > 0.0);
        let needs_all = repair.affected.iter().any(is_rerouted)
            || repair.changed.iter().chain(&repair.affected).any(is_bad)
            || !outage.devices.is_empty() && (has_failed_server || has_refused);
        if needs_all {
            Routing::unchanged(traffic).spread(graph, -1.0, loads);
            Routing::after(scene, &traffic.sources, repair, &mut self.reconvergence)
                .spread(graph, 1.0, loads);
        } else if !repair.changed.is_empty() {
            self.pass_on_differences(loaded, loads);
        }
    }

    /// For a failure after which all senders keep their routes, with fewer branches. All vertices that
    /// it touches deliver, so there is no loop among them.
    fn pass_on_differences(
        &mut self,
        Loaded { traffic, vertices, .. }: &Loaded,
        loads: &mut Loads,
    ) {
        let Scratch { repair, more, by_height, .. } = self;
        let graph = &traffic.graph;
        more.resize(more.len().max(vertices.len()), (0.0, false));
        let mut top = 0;
        for &vertex in &repair.changed {
            let Passing { sent, height, .. } = vertices[vertex];
            let left_out = if repair.has_failed(vertex) { sent } else { 0.0 };
            loads.left_out += left_out;
            more[vertex] = (-left_out, true);
            top = top.max(height.index());
            by_height.resize(by_height.len().max(top + 1), Vec::new());
            by_height[height.index()].push(vertex);
        }
        for height in (1..=top).rev() {
            let (lower, own) = by_height.split_at_mut(height);
            for vertex in own[0].drain(..) {
                let (extra, _) = std::mem::take(&mut more[vertex]);
                let Passing { rate, unit, branches: [first, end], .. } = vertices[vertex];
                let places = IdRange::<BranchId>::new(first.index()..end.index());
                let branches = &graph.branches.raw[places.indices()];
                let mut pass = |branch: &Branch, change: f64| {
                    loads.carry(branch, change);
                    if branch.to.is_end() {
                        return loads.end(branch.to, change);
                    }
                    let (sum, waits) = &mut more[branch.to];
                    *sum += change;
                    if !std::mem::replace(waits, true) {
                        lower[vertices[branch.to].height.index()].push(branch.to);
                    }
                };
                if repair.is_changed(vertex) {
                    let live = places.clone().filter(|&it| repair.is_live(it));
                    let weights: f64 = live.map(|it| f64::from(graph.branches[it].weight)).sum();
                    for (id, branch) in places.zip(branches) {
                        let now = if repair.is_live(id) { (rate + extra) / weights } else { 0.0 };
                        pass(branch, (now - rate * unit) * f64::from(branch.weight));
                    }
                } else if extra != 0.0 {
                    branches
                        .iter()
                        .for_each(|branch| pass(branch, extra * unit * f64::from(branch.weight)));
                }
            }
        }
    }
}
