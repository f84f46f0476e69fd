//! Choosing the packet that stands for some tiles.
//!
//! On a device snapshot it is one that an operator could really send: to a host's address, from
//! one, and with usual ports. Elsewhere it is the first header of the first tile.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use super::plan::{Plan, TileId};
use super::tally::Tally;
use crate::header::{Family, HeaderSet, Packet};
use crate::network::NodeId;

const TRIED_TILES: usize = 32;
const PUBLIC_IPV4: [Ipv4Addr; 3] =
    [Ipv4Addr::new(198, 51, 100, 1), Ipv4Addr::new(203, 0, 113, 1), Ipv4Addr::new(8, 8, 8, 8)];
const PUBLIC_IPV6: [Ipv6Addr; 2] = [
    Ipv6Addr::new(0x2001, 0xdb8, 0xffff, 0, 0, 0, 0, 1),
    Ipv6Addr::new(0x3fff, 0, 0, 0, 0, 0, 0, 1),
];

impl Plan<'_> {
    /// A header of the tally's tiles. `sender` is asked for the node that it would come from.
    pub fn example_in(&self, tally: &Tally, sender: impl Fn(&Packet) -> Option<NodeId>) -> Packet {
        let mut tiles = tally.tiles.iter(self);
        let first = tiles.next().expect("a tally has a tile");
        if !self.joint.sides[0].network.is_of_devices() {
            return self.example(first);
        }
        let mut tried = std::iter::once(first)
            .chain(tiles)
            .take(TRIED_TILES)
            .map(|tile| self.usual_example(tile, &sender));
        let first = tried.next().expect("the first tile is tried");
        let is_sendable = |packet: &Packet| {
            let mut fields = self.layout().fields().iter().zip(packet);
            fields.all(|(field, &value)| {
                !field.is_address() || is_unicast(value, self.joint.family())
            })
        };
        if is_sendable(&first) { first } else { tried.find(is_sendable).unwrap_or(first) }
    }

    /// The tile's example, with each field in turn given a usual value that keeps it in its atom.
    fn usual_example(&self, tile: TileId, sender: impl Fn(&Packet) -> Option<NodeId>) -> Packet {
        let mut packet = self.example(tile);
        let family = self.joint.family();
        let matched = |packet: &Packet| self.joint.sets.meeting(&HeaderSet::of_packet(packet));
        let sets = matched(&packet);
        let region = self.joint.sets.representative(sets.iter().copied());
        for (index, field) in self.layout().fields().iter().enumerate() {
            let value = packet[index];
            let values = region.0[index];
            let mut candidates: Vec<u128> = Vec::new();
            match field.name.as_str() {
                "dst" | "src" => {
                    let node = if field.name == "src" { sender(&packet) } else { None };
                    let facts = node.into_iter().flat_map(|node| {
                        self.joint.sides[0]
                            .network
                            .interfaces_of(self.joint.sides[0].network.owner(node))
                    });
                    candidates
                        .extend(facts.filter_map(|fact| in_family(fact.address?.addr(), family)));
                    // The first address of a subnet is seldom a host's.
                    let near = (0..4).filter_map(|step| value.checked_add(step));
                    candidates.extend(
                        near.filter(|&address| address & 0xff != 0 || values.block_bits() < 2),
                    );
                    let public = PUBLIC_IPV4
                        .map(IpAddr::from)
                        .into_iter()
                        .chain(PUBLIC_IPV6.map(IpAddr::from));
                    candidates.extend(public.filter_map(|address| in_family(address, family)));
                    candidates.retain(|&address| is_unicast(address, family));
                }
                "proto" => candidates.extend([6, 17, 1]),
                "sport" => candidates.extend([49152, 1024, value.max(1)]),
                "dport" => candidates.extend([443, 80, 53, value.max(1)]),
                _ => {}
            }
            let stays = |&candidate: &u128| {
                packet[index] = candidate;
                matched(&packet) == sets
            };
            packet[index] = candidates.into_iter().find(stays).unwrap_or(value);
        }
        packet
    }
}

fn in_family(address: IpAddr, family: Family) -> Option<u128> {
    match (address, family) {
        (IpAddr::V4(address), Family::Ipv4) => Some(address.to_bits().into()),
        (IpAddr::V6(address), Family::Ipv6) => Some(address.to_bits()),
        _ => None,
    }
}

/// Whether a router would forward a packet to or from the address.
fn is_unicast(address: u128, family: Family) -> bool {
    match family {
        Family::Ipv4 => matches!(address >> 24, 1..=126 | 128..=223),
        Family::Ipv6 => matches!(address >> 112, 0x0100..0xfe80),
    }
}
