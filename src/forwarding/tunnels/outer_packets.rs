//! The outer packets of tunnels.
//!
//! An outer header is fixed, except for its source port and DSCP, which vary from flow to flow.
//! Rules may treat some of those values differently, so one packet is tried for each class of
//! values.

use std::net::IpAddr;
use std::ops::RangeInclusive;

use crate::atoms::{Partition, SetId, SetTable, Tabulated, witness};
use crate::error::Error;
use crate::forwarding::trace::PacketLookup;
use crate::header::{Family, Field, HeaderSet, Layout, Packet, Values, bits_of, known_field};
use crate::network::{ActionId, Encapsulation, Network, NodeId, TunnelEnd};
use crate::options::Options;

/// The range that RFC 7348 recommends for VXLAN.
const SOURCE_PORTS: RangeInclusive<u128> = 49152..=65535;
const OUTER_FIELDS: [&str; 5] = ["dst", "src", "proto", "sport", "dport"];

/// The outer packets to one address in one encapsulation, from any source.
pub struct OuterPackets<'a> {
    network: &'a Network,
    /// The network's fields, plus any fields of an outer header that the network lacks.
    pub layout: Layout,
    region: HeaderSet,
    /// The sets that hold some of these packets and not others.
    across: Vec<HeaderSet>,
}

impl<'a> OuterPackets<'a> {
    pub fn new(
        network: &'a Network,
        remote: IpAddr,
        encapsulation: Encapsulation,
    ) -> OuterPackets<'a> {
        let mut fields = network.fields().to_vec();
        fields.extend(OUTER_FIELDS.iter().filter_map(|name| known_field(name).ok()));
        fields.sort();
        fields.dedup_by(|a, b| a.name == b.name);
        let layout = Layout::of_fields(Family::of(remote.is_ipv6()), fields);
        let values =
            |(field, all): (&Field, &Values)| match (field.name.as_str(), encapsulation.port()) {
                ("dst", _) => Values::one(bits_of(remote)),
                ("src" | "dscp", _) => *all,
                ("proto", _) => Values::one(encapsulation.protocol().into()),
                ("sport", Some(_)) => Values::range(*SOURCE_PORTS.start(), *SOURCE_PORTS.end()),
                ("dport", Some(port)) => Values::one(port.into()),
                _ => Values::one(0),
            };
        let region: HeaderSet = layout.fields().iter().zip(&layout.whole().0).map(values).collect();
        let space = network.space(layout.family());
        let widened = |id| layout.adopt(&space.sets.get(id), space.layout());
        let mut across: Vec<HeaderSet> = space
            .sets
            .meeting(&space.layout().adopt(&region, &layout))
            .into_iter()
            .map(widened)
            .collect();
        // After a rewrite the packets may be in any set. So each set's values in the varying fields
        // can tell them apart.
        for set in space
            .sets
            .ids()
            .filter(|&id| network.has_rewrites() && !space.sets.is_plain(id))
            .map(widened)
        {
            across.extend((0..set.0.len()).filter_map(|field| {
                region
                    .0
                    .iter()
                    .enumerate()
                    .map(
                        |(place, own)| {
                            if place == field {
                                own.intersection(&set.0[field])
                            } else {
                                Some(*own)
                            }
                        },
                    )
                    .collect()
            }));
        }
        across.retain(|set| !set.contains(&region));
        across.sort_unstable();
        across.dedup();
        OuterPackets { network, layout, region, across }
    }

    fn source_field(&self) -> usize {
        self.layout
            .fields()
            .iter()
            .position(|field| field.name == "src")
            .expect("the layout has a source")
    }

    /// A key that is equal for sources which every rule treats alike.
    pub fn class_of(&self, source: Option<IpAddr>) -> Option<Vec<bool>> {
        let source = bits_of(source?);
        Some(self.across.iter().map(|set| set.0[self.source_field()].has(source)).collect())
    }

    /// One packet for each class. `None` stands for any source.
    pub fn from(&self, source: Option<IpAddr>) -> Result<Vec<Packet>, Error> {
        let mut region = self.region.clone();
        if let Some(source) = source {
            region.0[self.source_field()] = Values::one(bits_of(source));
        }
        let parts: Vec<HeaderSet> =
            self.across.iter().filter_map(|set| set.intersection(&region)).collect();
        if parts.iter().all(|part| *part == region) {
            return Ok(vec![region.lowest()]);
        }
        let Tabulated { table, ids } =
            SetTable::of(&self.layout, std::iter::once(region).chain(parts));
        let mut packets = Vec::new();
        let visit = |sets: &[SetId], _: &dyn Fn() -> _| {
            packets.extend(sets.contains(&ids[0]).then(|| witness(&table, sets)))
        };
        let too_many = |_| {
            Error::Limit(
                "the rules tell too many kinds of a tunnel's outer packets apart".to_owned(),
            )
        };
        Partition::each_atom(&table, Options::default().limit(), visit).map_err(too_many)?;
        Ok(packets)
    }

    pub fn lookup(&self, packet: &[u128]) -> PacketLookup<'a> {
        PacketLookup::new(self.network, &self.layout, packet)
    }
}

/// One outer packet of a tunnel row, and where it starts.
pub struct OuterPacket<'a> {
    pub end: &'a TunnelEnd,

    pub lookup: PacketLookup<'a>,
}

/// The packets that stand for all outer packets of a node's tunnel row.
pub fn outer_packets(network: &Network, sender: NodeId, action: ActionId) -> Vec<OuterPacket<'_>> {
    let Some(tunnel) = network.tunnel(action) else { return Vec::new() };
    let mut all = Vec::new();
    for end in network.tunnel_ends(sender, action) {
        let outer = OuterPackets::new(network, tunnel.remote, end.encapsulation);
        let outer_packet = |packet: Packet| OuterPacket { end, lookup: outer.lookup(&packet) };
        all.extend(
            outer
                .from(end.source)
                .expect("the load found the same classes")
                .into_iter()
                .map(outer_packet),
        );
    }
    all
}
