//! Applies an outage to a graph. Routers drop the next hops on dead links, and a learned route also
//! drops a next hop that has itself lost the prefix, until nothing changes.
//!
//! The work follows what changes, and not the size of the graph.

use typed_index_collections::TiVec;

use super::graph::{Branch, BranchId, Graph, GraphIndex, RouteId, VertexId, ids};
use super::model::Model;
use super::outage::{Outage, PortState};
use crate::failures::cabling::PortId;
use crate::network::RouteKind;
use crate::util::Id;

/// A graph with an outage.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub model: &'a Model<'a>,
    pub graph: &'a Graph,
    pub index: &'a GraphIndex,
    pub outage: &'a Outage,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum BranchState {
    #[default]
    Live,
    /// Its link is up, but something behind a switch has failed or may have.
    Doubtful,
    /// Its link is down.
    Down,
    Withdrawn,
}

bitflags::bitflags! {
    #[derive(Clone, Copy, Default)]
    struct Marks: u8 {
        /// Its route has lost a branch.
        const CHANGED = 1;
        /// Something worse than that has happened at it, or behind it.
        const AFFECTED = 2;
        const FAILED = 4;
    }
}

/// One thread's working memory. It holds the result of the last [`Repair::apply`].
#[derive(Default)]
pub struct Repair {
    branches: TiVec<BranchId, BranchState>,
    /// How many branches each route has lost.
    lost: TiVec<RouteId, u32>,
    marks: TiVec<VertexId, Marks>,
    touched: Vec<(BranchId, RouteId)>,
    pending: Vec<BranchId>,
    /// The vertices whose route in use has lost a branch.
    pub changed: Vec<VertexId>,
    /// The vertices from which some live branch leads to a router that has lost its route, or whose
    /// next hop is in doubt. All others only have fewer branches than before.
    pub affected: Vec<VertexId>,
    /// The learned routes that live routers have lost.
    pub withdrawn: Vec<RouteId>,
}

impl Repair {
    pub fn apply(&mut self, scene: Scene) {
        let Scene { graph, index, outage, .. } = scene;
        self.reset(graph);
        for &vertex in outage.devices.iter().flat_map(|&device| index.at_device.get(device)) {
            self.marks[vertex] |= Marks::FAILED;
            self.affect(vertex);
            for branch in ids(&graph.vertices[vertex].branches) {
                self.lose(scene, branch, BranchState::Withdrawn);
            }
        }
        for &vertex in outage.senders.iter().flat_map(|&device| index.at_device.get(device)) {
            for branch in ids(&graph.vertices[vertex].branches) {
                self.check_link(scene, branch);
            }
        }
        while let Some(branch) = self.pending.pop() {
            self.lose(scene, branch, BranchState::Withdrawn);
        }
        self.spread(scene, 0);
    }

    fn reset(&mut self, graph: &Graph) {
        for (branch, route) in self.touched.drain(..) {
            self.branches[branch] = BranchState::Live;
            self.lost[route] = 0;
        }
        for vertex in self.changed.drain(..).chain(self.affected.drain(..)) {
            self.marks[vertex] = Marks::empty();
        }
        self.withdrawn.clear();
        let has_room = self.branches.len() >= graph.branches.len()
            && self.lost.len() >= graph.routes.len()
            && self.marks.len() >= graph.vertices.len();
        if !has_room {
            self.branches.resize(self.branches.len().max(graph.branches.len()), BranchState::Live);
            self.lost.resize(self.lost.len().max(graph.routes.len()), 0);
            self.marks.resize(self.marks.len().max(graph.vertices.len()), Marks::empty());
        }
    }

    #[inline]
    fn check_link(&mut self, scene: Scene, id: BranchId) {
        let Scene { graph, outage, .. } = scene;
        let Branch { route, out, far, .. } = graph.branches[id];
        let near_state = outage.state_of(out);
        if near_state == Some(PortState::Down) {
            return self.lose(scene, id, BranchState::Down);
        }
        if far == PortId::NONE || self.branches[id] != BranchState::Live {
            return;
        }
        match [near_state, outage.state_of(far)] {
            // A routing protocol notices that its neighbour is gone. A static route may not.
            [_, Some(PortState::Down)] if graph.routes[route].kind == RouteKind::Learned => {
                self.lose(scene, id, BranchState::Withdrawn)
            }
            [_, Some(PortState::Down | PortState::MayBeCut)] | [Some(PortState::MayBeCut), _] => {
                self.branches[id] = BranchState::Doubtful;
                self.touched.push((id, route));
                if graph.is_in_use(route) {
                    self.affect(graph.routes[route].vertex);
                }
            }
            _ => {}
        }
    }

    fn lose(&mut self, Scene { graph, index, .. }: Scene, branch: BranchId, state: BranchState) {
        if !self.is_live(branch) {
            return;
        }
        let id = graph.branches[branch].route;
        let route = &graph.routes[id];
        self.branches[branch] = state;
        self.touched.push((branch, id));
        self.lost[id] += 1;
        let is_gone = self.lost[id].index() == route.branches.len();
        if is_gone {
            self.pending.extend_from_slice(index.withdrawn_with.get(id));
            if route.kind == RouteKind::Learned && !self.has_failed(route.vertex) {
                self.withdrawn.push(id);
            }
        }
        if !graph.is_in_use(id) {
            return;
        }
        if !self.is_changed(route.vertex) {
            self.marks[route.vertex] |= Marks::CHANGED;
            self.changed.push(route.vertex);
        }
        if is_gone || state == BranchState::Down && graph.covers_of(branch).next().is_some() {
            self.affect(route.vertex);
        }
    }

    /// Call [`Self::spread`] afterwards.
    pub fn affect(&mut self, vertex: VertexId) {
        if !self.is_affected(vertex) {
            self.marks[vertex] |= Marks::AFFECTED;
            self.affected.push(vertex);
        }
    }

    /// Also affects all that lead to the affected vertices from this place on.
    pub fn spread(&mut self, Scene { graph, index, .. }: Scene, mut place: usize) {
        while let Some(&vertex) = self.affected.get(place) {
            for &branch in index.leading_to.get(vertex) {
                if self.is_live(branch) {
                    self.affect(graph.routes[graph.branches[branch].route].vertex);
                }
            }
            place += 1;
        }
    }

    #[inline]
    pub fn state(&self, branch: BranchId) -> BranchState {
        self.branches[branch]
    }

    #[inline]
    pub fn is_live(&self, branch: BranchId) -> bool {
        matches!(self.branches[branch], BranchState::Live | BranchState::Doubtful)
    }

    #[inline]
    pub fn is_changed(&self, vertex: VertexId) -> bool {
        self.marks[vertex].contains(Marks::CHANGED)
    }

    #[inline]
    pub fn is_affected(&self, vertex: VertexId) -> bool {
        self.marks[vertex].contains(Marks::AFFECTED)
    }

    #[inline]
    pub fn has_failed(&self, vertex: VertexId) -> bool {
        self.marks[vertex].contains(Marks::FAILED)
    }
}
