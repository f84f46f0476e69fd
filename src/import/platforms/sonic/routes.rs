//! The routes of APPL_DB.

use crate::error::Error;
use crate::import::files::CommandOutput;
use crate::import::model::{
    BatchBuilder, Device, NextHop, RouteAttributes, TableRank, Vtep, kind_of_protocol,
    usable_address,
};
use crate::import::syntax::{Element, parse_tree};
use crate::input::snapshot::parse_prefix;
use crate::network::UnknownCause;

/// Keys such as `ROUTE_TABLE:Vrf-red:10.0.0.0/8`.
pub fn read_route_db(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    let tree = parse_tree(output, None)?;
    let root = tree.root();
    let mut batch = BatchBuilder::new(output.file);
    for entry in root.children().flat_map(Element::children) {
        let key = entry.name();
        let Some(place) = key.strip_prefix("ROUTE_TABLE:") else { continue };
        let (vrf, prefix) =
            place.split_once(':').filter(|_| parse_prefix(place).is_err()).unwrap_or(("", place));
        let prefix = parse_prefix(prefix).map_err(|error| entry.problem(error, &key))?;
        let fields = entry.each("value").next().unwrap_or(entry);
        let [gateways, interfaces, vnis] =
            ["nexthop", "ifname", "vni_label"].map(|name| fields.get(name));
        let [gateways, interfaces, vnis] =
            [&gateways, &interfaces, &vnis].map(|list| list.split(',').collect::<Vec<_>>());
        let hop = |index: usize| match (
            gateways.get(index).and_then(|text| usable_address(text)),
            vnis.get(index).and_then(|vni| vni.parse().ok()),
        ) {
            _ if fields.get("blackhole") == "true" => NextHop::Discard,
            _ if fields.has("mpls_nh") || fields.has("segment") => {
                NextHop::Unknown(UnknownCause::Mpls, "a route of APPL_DB".to_owned())
            }
            (Some(remote), vni @ Some(1..)) => NextHop::Vxlan(Vtep::new(remote, vni)),
            (address, _) => NextHop::towards(address, interfaces.get(index).copied(), None),
        };
        let hops = (0..gateways.len().max(interfaces.len())).map(hop).collect();
        let attributes = RouteAttributes {
            kind: kind_of_protocol(&fields.get("protocol")),
            ..RouteAttributes::of_entry(vrf, TableRank::Forwarding, hops)
        };
        let weights = fields.get("weight");
        batch.add_route(
            prefix,
            attributes.with_weights(weights.split(',').map(|it| it.parse().ok())),
            entry.line(),
        );
    }
    device.coverage.note(None);
    device.batches.push(batch.finish());
    Ok(())
}
