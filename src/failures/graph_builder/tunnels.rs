//! Leads a packet into the underlay of a tunnel, and out of it again.

use std::net::IpAddr;
use std::sync::Arc;

use crate::failures::graph::{Vertex, VertexId};
use crate::failures::next_hops::{NextHop, between};
use crate::forwarding::OuterPackets;
use crate::header::{Layout, Packet};
use crate::network::{ActionId, NodeId, Tunnel, TunnelEnd};
use crate::util::Id;

use super::{FarEnd, Follows, GraphBuilder, Wrapping};

/// A tunnel that is nested deeper than this is an unknown.
const MOST_LAYERS: u8 = 4;

impl GraphBuilder<'_, '_> {
    pub(super) fn add_unwrapped(&mut self, node: NodeId, next: &[NodeId], inner: u32, weight: f32) {
        let cabling = &self.model.cabling;
        for &table in next {
            let to = self.vertex(inner, table);
            for hop in between(cabling, cabling.device_of[node], table) {
                self.add_branch(to, hop, weight);
            }
        }
    }

    pub(super) fn add_tunnel(
        &mut self,
        vertex: VertexId,
        action: ActionId,
        tunnel: &Tunnel,
        inner: u32,
        is_learned: bool,
        weight: f32,
    ) {
        let model = self.model;
        let network = model.network;
        let Vertex { table, header, .. } = self.graph.vertices[vertex];
        let next = network.hops().of(network.written_decision(action));
        let layers = self.headers[header.index()].wrapping.map_or(0, |it| it.layers) + 1;
        let targets = next.iter().copied().map(Some).chain([None]);
        let refusal = targets.filter_map(|to| self.refusal(table, action, to, inner)).next();
        if let Some(end) = refusal.or((layers > MOST_LAYERS).then_some(VertexId::UNKNOWN)) {
            self.add_branch(end, NextHop::inside(NodeId::NONE), weight);
            return;
        }
        let starts = network.tunnel_ends(table, action);
        for start in starts {
            let (layout, packets) = self.outer_packets(tunnel.remote, start);
            let share = weight / (starts.len() * packets.len()) as f32;
            for packet in packets {
                let outer =
                    self.header(&layout, packet, Some(Wrapping { action, inner, layers }), None);
                let to = self.vertex(outer, start.underlay);
                for hop in between(&model.cabling, model.cabling.device_of[table], start.underlay) {
                    let branch = self.add_branch(to, hop, share);
                    if !is_learned || !self.goal.has_fallbacks {
                        continue;
                    }
                    let underlay = self.vertex(outer, network.owner(start.underlay));
                    self.following.push((branch, underlay, Follows::Underlay));
                    if let [only] = *next
                        && !tunnel.is_bridge
                    {
                        let announcer = self.vertex(header, network.owner(only));
                        self.following.push((branch, announcer, Follows::SamePrefix));
                    }
                }
            }
        }
    }

    /// One packet for each class of outer packets. Senders that no rule tells apart share them.
    fn outer_packets(&mut self, remote: IpAddr, start: &TunnelEnd) -> (Arc<Layout>, Vec<Packet>) {
        let is_it = |far: &FarEnd| (far.remote, far.encapsulation) == (remote, start.encapsulation);
        let place = self.far_ends.iter().position(is_it).unwrap_or_else(|| {
            let outer = OuterPackets::new(self.model.network, remote, start.encapsulation);
            let layout = Arc::new(outer.layout.clone());
            self.far_ends.push(FarEnd {
                remote,
                encapsulation: start.encapsulation,
                outer,
                layout,
                classes: Vec::new(),
            });
            self.far_ends.len() - 1
        });
        let FarEnd { outer, layout, classes, .. } = &mut self.far_ends[place];
        let class = outer.class_of(start.source);
        let place = classes.iter().position(|known| known.0 == class).unwrap_or_else(|| {
            let packets = outer.from(start.source).unwrap_or_else(|error| {
                self.error = Some(error);
                vec![layout.whole().lowest()]
            });
            classes.push((class, packets));
            classes.len() - 1
        });
        (layout.clone(), classes[place].1.clone())
    }
}
