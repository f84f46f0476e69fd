//! Which of a device's tables are VRFs.

use std::collections::BTreeSet;

use typed_index_collections::TiVec;

use crate::import::model::{
    Device, InterfaceFacts, InterfaceKind, NextHop, RouteAttributes, RuleStep, TableName,
    attributes_in_use, local_routes,
};
use crate::network::node_name;
use crate::util::id_type;

/// The metric of the `unreachable default` that ifupdown2 and the kernel's manual give a VRF.
const VRF_UNREACHABLE_METRIC: u64 = 4_278_198_272;

id_type! {
    /// A VRF, among those of one device.
    pub struct VrfId;
}

/// A VRF that has routes, and so is a node.
pub struct Vrf {
    /// Empty for the default one.
    pub name: String,
    pub node: String,
    pub table: TableName,
    /// The dump does not show whether this table is a VRF's or one that `ip rule` leads to.
    pub may_be_policy_table: bool,
    /// Its table has the `unreachable default` that keeps lookups from falling through to the main
    /// table.
    pub has_unreachable_default: bool,
}

/// With `has_placeholder_node`, a device without routes still gets its default VRF.
pub fn find_vrfs(device: &Device, has_placeholder_node: bool) -> TiVec<VrfId, Vrf> {
    let mut of_routes: Vec<&TableName> =
        attributes_in_use(device).map(|attributes| &attributes.table).collect();
    of_routes.dedup();
    let mut tables = BTreeSet::from_iter(of_routes);
    let has_own = |table: &&TableName| matches!(table, TableName::Vrf(_) | TableName::Other(_));
    let is_of_linux = |table: &&TableName| !matches!(table, TableName::Vrf(_));
    let has_default = has_placeholder_node || tables.iter().any(is_of_linux);
    tables.retain(has_own);
    let rules = || device.table_rules.iter().flatten();
    // If the rules and interfaces were dumped and there is no `l3mdev` rule, no table is a VRF's.
    let may_have_vrfs = rules().next().is_none()
        || device.interfaces.is_empty()
        || rules().any(|rule| rule.step == RuleStep::LookupVrf);
    let vrf = |table: &TableName| {
        let is_unreachable_default = |attributes: &RouteAttributes| {
            attributes.rank[1] == VRF_UNREACHABLE_METRIC && attributes.table == *table
        };
        let has_unreachable_default = attributes_in_use(device).any(is_unreachable_default);
        let (name, is_sure) = match table {
            TableName::Vrf(name) => (name.as_str(), true),
            TableName::Other(written) => match vrf_device(device, written) {
                Some(name) => (name, true),
                None => (
                    written.as_str(),
                    has_unreachable_default && may_have_vrfs || has_addresses(device, table),
                ),
            },
            _ => ("", true),
        };
        let has_rules = device.table_rules.iter().any(|rules| !rules.is_empty());
        (is_sure || !has_rules).then(|| Vrf {
            name: name.to_owned(),
            node: node_name(&device.name, name),
            table: table.clone(),
            may_be_policy_table: !is_sure,
            has_unreachable_default,
        })
    };
    has_default.then_some(&TableName::Main).into_iter().chain(tables).filter_map(vrf).collect()
}

/// The name of the VRF interface whose table has this name or number.
fn vrf_device<'a>(device: &'a Device, table: &str) -> Option<&'a str> {
    let is_it = |port: &&InterfaceFacts| match &port.kind {
        Some(InterfaceKind::Vrf(number)) => port.name == table || number.as_deref() == Some(table),
        _ => port.name == table && device.interfaces.iter().any(|slave| slave.master == table),
    };
    device.interfaces.iter().find(is_it).map(|port| port.name.as_str())
}

/// Whether a table has addresses of the device. The kernel puts those only into the table of a VRF.
fn has_addresses(device: &Device, table: &TableName) -> bool {
    let is_elsewhere = |hops: &[NextHop]| {
        attributes_in_use(device)
            .any(|other| other.table != *table && other.is_connected && other.hops == hops)
    };
    local_routes(device).filter(|near| near.attributes.table == *table).any(|near| {
        match near.attributes.hops[..] {
            [NextHop::Own(_) | NextHop::Shared] => near.route.prefix.is_host(),
            _ => near.attributes.is_connected && !is_elsewhere(&near.attributes.hops),
        }
    })
}
