//! Adds the routes that are not in use today, and would take over.

use smallvec::SmallVec;

use crate::failures::graph::{PrefixId, RouteId, RouteOrigin, Vertex, VertexId};
use crate::network::{RuleId, SetRef};
use crate::util::{Id, Map};

use super::{Covered, GraphBuilder};

impl GraphBuilder<'_, '_> {
    /// Adds the backup routes that wait behind a rule.
    pub(super) fn add_backups(
        &mut self,
        vertex: VertexId,
        rule: RuleId,
        prefix: PrefixId,
        covered: &mut Covered,
    ) {
        let network = self.model.network;
        let Vertex { table, header, .. } = self.graph.vertices[vertex];
        let rules = self.headers[header.index()].rules.clone();
        let SetRef { space, id } = network.set_of(rule);
        let backup = |place: &u32| &network.backups()[place.index()];
        let rank = |place: &u32| (backup(place).prefix, backup(place).distance);
        for places in rules.backups_of(table).chunk_by(|a, b| rank(a) == rank(b)) {
            let own = backup(&places[0]).prefix;
            if u32::from(own.max_prefix_len() - own.prefix_len())
                == space.sets.lead(id).block_bits()
            {
                let actions = places.iter().map(|place| backup(place).action);
                self.add_route(vertex, RouteOrigin::Backup(places[0]), prefix, actions, covered);
            }
        }
    }

    /// A cover with no other next hops than the route's own changes nothing, and is not listed.
    pub(super) fn add_covers(&mut self, vertex: VertexId, covered: Covered) {
        let model = self.model;
        let network = model.network;
        let Vertex { table, header, .. } = self.graph.vertices[vertex];
        let family = self.graph.headers[header.index()].layout.family();
        let mut added: Map<RuleId, RouteId> = Map::default();
        for (branch, covers) in covered {
            let own = self.graph.branches[branch].route;
            let rules = model.next_hops[table].covers[covers.index()].iter();
            for &rule in rules.filter(|&&rule| network.set_of(rule).space.family() == family) {
                let cover = *added.entry(rule).or_insert_with(|| {
                    let actions = network.branches(rule).map(|row| Some(network.own_action(row)));
                    let prefix = self.prefix(header, rule, table);
                    self.add_route(
                        vertex,
                        RouteOrigin::Rule(rule),
                        prefix,
                        actions,
                        &mut SmallVec::new(),
                    )
                });
                let graph = &self.graph;
                let ways = |route| {
                    graph
                        .branches_of(route)
                        .map(|it| (graph.branches[it].to, graph.branches[it].out))
                };
                if !ways(cover).all(|way| ways(own).any(|other| other == way)) {
                    self.graph.covers.push((branch, cover));
                }
            }
        }
    }
}
