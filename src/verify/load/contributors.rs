//! Finds the largest demands on some links.
//!
//! One pass against the direction of the traffic gives, for each vertex, the share of its traffic that
//! crosses a link. Several links go through the same pass.

use typed_index_collections::{TiVec, ti_vec};

use super::spread::{Routing, crosses_link, exceeds};
use crate::failures::Graph;
use crate::failures::{Cabling, DirectedLink, Outage, PortId, VertexId};
use crate::network::NodeId;
use crate::util::Id;

pub const LINKS_A_PASS: usize = 8;
const LISTED_DEMANDS: usize = 5;

type Shares = [f64; LINKS_A_PASS];

/// What one node's demand puts on a link.
#[derive(Clone, Copy)]
pub struct Contribution {
    pub load: f64,
    pub stream: usize,
    pub node: NodeId,
}

/// For each link, its largest contributions in order.
#[derive(Clone, Default)]
pub struct Contributors(pub [Vec<Contribution>; LINKS_A_PASS]);

/// For each port, the share of what it sends, and of what it receives, that is on each of some links.
pub struct WatchedLinks {
    shares: Vec<[Shares; 2]>,
    places: TiVec<PortId, u32>,
}

impl WatchedLinks {
    pub fn new(cabling: &Cabling, outage: &Outage, links: &[DirectedLink]) -> WatchedLinks {
        let mut watched =
            WatchedLinks { shares: Vec::new(), places: ti_vec![u32::NONE; cabling.ports.len()] };
        for (lane, &link) in links.iter().enumerate().filter(|it| !outage.has_link(it.1.link)) {
            for &port in &cabling.links[link.link].ports {
                if watched.places[port] == u32::NONE {
                    watched.places[port] = u32::at(watched.shares.len());
                    watched.shares.push(Default::default());
                }
                let members = &cabling.ports[port].members;
                let live = members.iter().filter(|it| !outage.has_link(it.link)).count();
                let side = usize::from(!members.contains(&link));
                watched.shares[watched.places[port].index()][side][lane] = 1.0 / live as f64;
            }
        }
        watched
    }

    #[inline]
    fn of(&self, port: PortId, side: usize) -> Option<&Shares> {
        Some(&self.shares.get(self.places.get(port)?.index())?[side])
    }
}

impl Contributors {
    pub fn add_graph(
        &mut self,
        watched: &WatchedLinks,
        stream: usize,
        graph: &Graph,
        routing: &Routing,
    ) {
        let mut crossing: TiVec<VertexId, Shares> =
            ti_vec![Shares::default(); graph.vertices.len()];
        for &vertex in &routing.order {
            let mut sum = Shares::default();
            routing.each_branch(graph, vertex, |branch, share| {
                let mut add = |more: &Shares| {
                    sum.iter_mut().zip(more).for_each(|(sum, more)| *sum += share * more)
                };
                add(&crossing[branch.to]);
                if crosses_link(branch) {
                    watched
                        .of(branch.out, 0)
                        .into_iter()
                        .chain(watched.of(branch.far, 1))
                        .for_each(add);
                }
            });
            crossing[vertex] = sum;
        }
        for source in &routing.sources {
            for (lane, share) in crossing[source.vertex].into_iter().enumerate() {
                self.add(
                    lane,
                    Contribution { load: source.rate * share, stream, node: source.node },
                );
            }
        }
    }

    /// Of equal contributions the earlier stays, so the result does not depend on the threads.
    #[inline]
    fn add(&mut self, lane: usize, new: Contribution) {
        let list = &mut self.0[lane];
        let least = list.get(LISTED_DEMANDS - 1).map_or(0.0, |last| last.load);
        if exceeds(new.load, least) {
            list.insert(list.partition_point(|known| !exceeds(new.load, known.load)), new);
            list.truncate(LISTED_DEMANDS);
        }
    }

    pub fn append(&mut self, later: Contributors) {
        for (lane, list) in later.0.into_iter().enumerate() {
            list.into_iter().for_each(|it| self.add(lane, it));
        }
    }
}
