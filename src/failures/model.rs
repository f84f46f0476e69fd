//! All that the analysis of failures needs to know of a network, whatever the packet.

use std::collections::BTreeSet;
use std::net::IpAddr;

use ipnet::IpNet;
use rayon::prelude::*;
use typed_index_collections::{TiVec, ti_vec};

use super::host_subnets::{HostSubnet, host_subnets};
use super::next_hops::NextHops;
use crate::error::Error;
use crate::failures::cabling::{Cabling, PortId, StationId};
use crate::header::{Family, Field, Layout};
use crate::network::{ActionId, FactKind, Network, NodeId, RouteKind, Stops, device_of};
use crate::sweep::JointSpace;
use crate::util::{Id, Map, Set};

/// What is known of the routes that would take over at a node.
#[derive(Clone, Copy, Default)]
pub struct Fallbacks {
    /// Some of its routes are not static, so it may learn others.
    pub may_learn: bool,
    /// It may have floating routes that the snapshot lacks.
    pub are_hidden: bool,
}

pub struct Model<'a> {
    pub network: &'a Network,
    pub cabling: Cabling,
    /// By table.
    pub next_hops: TiVec<NodeId, NextHops>,
    /// By table.
    pub fallbacks: TiVec<NodeId, Fallbacks>,
    /// Sorted by node.
    pub subnets: Vec<HostSubnet>,
    /// For each device, those that may send to it across a switch. Sorted.
    pub remote_senders: TiVec<StationId, Vec<StationId>>,
    /// The places in [`Network::backups`] by prefix, and the lengths that those prefixes have.
    backups: Map<IpNet, Vec<u32>>,
    backup_lengths: BTreeSet<u8>,
}

impl<'a> Model<'a> {
    pub fn of(network: &'a Network) -> Result<Model<'a>, Error> {
        let mut uses = network.actions_in_use();
        if !network.backups().is_empty() {
            uses.extend(network.backups().iter().filter_map(|it| Some((it.node, it.action?))));
            uses.sort_unstable();
            uses.dedup();
        }
        let cabling = Cabling::of(network, &uses)?;
        let of_table = |table: NodeId| {
            let own = &uses[uses.partition_point(|used| used.0 < table)..];
            let actions = own.iter().take_while(|used| used.0 == table).map(|used| used.1);
            let actions =
                actions.filter(|&it| !network.is_shared(table) && network.tunnel(it).is_none());
            NextHops::of(network, &cabling, table, actions.collect())
        };
        let (next_hops, subnets) = rayon::join(
            || network.node_ids().in_parallel().map(of_table).collect::<Vec<_>>(),
            || host_subnets(network, &cabling),
        );

        let mut backups: Map<IpNet, Vec<u32>> = Map::default();
        for (place, backup) in (0..).zip(network.backups()) {
            backups.entry(backup.prefix).or_default().push(place);
        }
        let mut model = Model {
            network,
            next_hops: next_hops.into(),
            fallbacks: fallbacks(network, &uses),
            subnets,
            remote_senders: TiVec::new(),
            backup_lengths: backups.keys().map(IpNet::prefix_len).collect(),
            backups,
            cabling,
        };
        model.remote_senders = model.find_remote_senders(&uses);
        Ok(model)
    }

    fn find_remote_senders(&self, uses: &[(NodeId, ActionId)]) -> TiVec<StationId, Vec<StationId>> {
        let network = self.network;
        let device = |table: NodeId| self.cabling.device_of[table];
        let mut senders: TiVec<StationId, Vec<StationId>> =
            ti_vec![Vec::new(); self.cabling.device_count];
        for (table, next_hops) in self.next_hops.iter_enumerated() {
            for hop in next_hops.all().flat_map(|it| it.1).filter(|hop| hop.far != PortId::NONE) {
                senders[device(hop.to)].push(device(table));
            }
        }
        // A stretched VLAN has a switch between a host and the end of the tunnel.
        let is_bridge =
            |used: &&(NodeId, ActionId)| network.tunnel(used.1).is_some_and(|it| it.is_bridge);
        let mut bridged = BTreeSet::new();
        for &(table, action) in uses.iter().filter(is_bridge) {
            bridged.insert(device(table));
            bridged.extend(
                network.hops().of(network.written_decision(action)).iter().map(|&to| device(to)),
            );
            bridged
                .extend(network.tunnel_ends(table, action).iter().map(|end| device(end.underlay)));
        }
        for &receiver in &bridged {
            senders[receiver].extend(&bridged);
        }
        for list in &mut senders {
            list.sort_unstable();
            list.dedup();
        }
        senders
    }

    pub fn subnets_of(&self, node: NodeId) -> &[HostSubnet] {
        let from = &self.subnets[self.subnets.partition_point(|it| it.start.node < node)..];
        &from[..from.partition_point(|it| it.start.node == node)]
    }

    /// The places in [`Network::backups`] of those for an address, sorted.
    pub fn backups_for(&self, address: IpAddr) -> Vec<u32> {
        let prefixes =
            self.backup_lengths.iter().filter_map(|&length| IpNet::new(address, length).ok());
        let mut places: Vec<u32> = prefixes
            .filter_map(|prefix| self.backups.get(&prefix.trunc()))
            .flatten()
            .copied()
            .collect();
        places.sort_unstable();
        places
    }

    /// The space with all of the network's fields, a destination, and `more`.
    pub fn layout(&self, more: &[Field], family: Family) -> Result<Layout, Error> {
        JointSpace::layout(&[self.network], &[more, &[Field::dst()]].concat(), family)
    }
}

fn fallbacks(network: &Network, uses: &[(NodeId, ActionId)]) -> TiVec<NodeId, Fallbacks> {
    let mut may_learn: TiVec<NodeId, bool> = ti_vec![false; network.node_count()];
    for &(table, action) in uses.iter().filter(|used| !network.is_shared(used.0)) {
        let annotation = network.annotation(action);
        let is_attached = network.written_decision(action).has(Stops::SERVED | Stops::DELIVER);
        may_learn[network.owner(table)] |=
            annotation.kind != RouteKind::Static && !annotation.is_implied && !is_attached;
    }
    let with_backups: Set<NodeId> = network.backups().iter().map(|it| it.node).collect();
    let of_table = |table: NodeId| {
        let node = network.owner(table);
        let facts = network
            .device_facts()
            .of_device(FactKind::BackupsNotDumped, device_of(network.name(node)));
        // Backup routes are listed only for a node's own table, and not for its copies.
        let are_hidden = !facts.is_empty() || table != node && with_backups.contains(&node);
        Fallbacks { may_learn: may_learn[node], are_hidden }
    };
    network.node_ids().map(of_table).collect()
}
