//! The nodes that deliver a packet, and whether a source can still get to any of them.

use super::graph::{Graph, Server};
use super::model::Model;
use super::outage::{Outage, PortState};
use super::packet_rules::PacketRules;
use crate::failures::cabling::PortId;
use crate::network::{NodeId, Stops};
use crate::util::Id;

pub fn add_servers(model: &Model, rules: &PacketRules, is_original: bool, graph: &mut Graph) {
    let network = model.network;
    for &rule in &rules.delivering {
        let table = network.table_of(rule).node();
        let is_exit = !network.decision(rule).has(Stops::SERVED | Stops::DELIVER);
        let ports = model.next_hops[table].of_action(network.own_action(rule));
        graph.servers.push(Server {
            component: network.components()[table],
            device: model.cabling.device_of[table],
            port: if let [only] = ports
                && only.to == NodeId::NONE
            {
                only.out
            } else {
                PortId::NONE
            },
            is_original,
            is_exit,
        });
    }
}

impl Graph {
    fn servers_for(&self, model: &Model, node: NodeId) -> impl Iterator<Item = &Server> + Clone {
        let component = model.network.components()[node];
        self.servers.iter().filter(move |server| server.component == component)
    }

    /// Whether a node's traffic is left out: the node has failed, or all that serve its destination.
    pub fn is_left_out(&self, model: &Model, outage: &Outage, node: NodeId) -> bool {
        if outage.devices.is_empty() {
            return false;
        }
        let mut servers =
            self.servers_for(model, node).filter(|it| it.is_original && !it.is_exit).peekable();
        outage.has_device(model.cabling.device_of[node])
            || servers.peek().is_some() && servers.all(|server| outage.has_device(server.device))
    }

    /// Whether no path of live links leads from a node to any that delivers the packet.
    pub fn is_cut_off(&self, model: &Model, outage: &Outage, node: NodeId) -> bool {
        let cabling = &model.cabling;
        let is_reached = |server: &Server| {
            outage.state_of(server.port) != Some(PortState::Down)
                && outage.may_connect(cabling, cabling.device_of[node], server.device)
        };
        let mut servers =
            self.servers_for(model, node).filter(|it| self.exits_deliver || !it.is_exit).peekable();
        servers.peek().is_some() && !servers.any(is_reached)
    }
}
