//! Which of a device's tables are VRFs.

use std::collections::BTreeSet;

use typed_index_collections::TiVec;

use crate::import::model::{
    Device, NextHop, Port, PortKind, RouteForm, RuleStep, TableName, forms_of, near_routes,
};
use crate::network::node_name;
use crate::util::id_type;

/// The metric of the `unreachable default` that ifupdown2 and the kernel's manual give a VRF.
const VRF_GUARD_METRIC: u64 = 4_278_198_272;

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
    /// It is a table that may as well be one that `ip rule` leads to.
    pub is_doubtful: bool,
    /// Its table ends in a route that keeps every lookup in it.
    pub is_guarded: bool,
}

/// `stands_in` gives a device without routes its default one.
pub fn find_vrfs(device: &Device, stands_in: bool) -> TiVec<VrfId, Vrf> {
    let mut of_forms: Vec<&TableName> = forms_of(device).map(|form| &form.table).collect();
    of_forms.dedup();
    let mut tables = BTreeSet::from_iter(of_forms);
    let has_own = |table: &&TableName| matches!(table, TableName::Vrf(_) | TableName::Other(_));
    let is_of_linux = |table: &&TableName| !matches!(table, TableName::Vrf(_));
    let has_default = stands_in || tables.iter().any(is_of_linux);
    tables.retain(has_own);
    let rules = || device.table_rules.iter().flatten();
    // Without the rule for VRFs, and with all interfaces listed, a table is just a table.
    let may_have_vrfs = rules().next().is_none()
        || device.ports.is_empty()
        || rules().any(|rule| rule.step == RuleStep::LookupVrf);
    let vrf = |table: &TableName| {
        let is_guard = |form: &RouteForm| form.rank[1] == VRF_GUARD_METRIC && form.table == *table;
        let is_guarded = forms_of(device).any(is_guard);
        let (name, is_sure) = match table {
            TableName::Vrf(name) => (name.as_str(), true),
            TableName::Other(written) => match vrf_device(device, written) {
                Some(name) => (name, true),
                None => {
                    (written.as_str(), is_guarded && may_have_vrfs || has_addresses(device, table))
                }
            },
            _ => ("", true),
        };
        let has_rules = device.table_rules.iter().any(|rules| !rules.is_empty());
        (is_sure || !has_rules).then(|| Vrf {
            name: name.to_owned(),
            node: node_name(&device.name, name),
            table: table.clone(),
            is_doubtful: !is_sure,
            is_guarded,
        })
    };
    has_default.then_some(&TableName::Main).into_iter().chain(tables).filter_map(vrf).collect()
}

/// The name of the listed VRF whose table prints so.
fn vrf_device<'a>(device: &'a Device, table: &str) -> Option<&'a str> {
    let is_it = |port: &&Port| match &port.kind {
        Some(PortKind::Vrf(number)) => port.name == table || number.as_deref() == Some(table),
        _ => port.name == table && device.ports.iter().any(|slave| slave.master == table),
    };
    device.ports.iter().find(is_it).map(|port| port.name.as_str())
}

/// The kernel puts an interface's addresses in its VRF's table, and never in another.
fn has_addresses(device: &Device, table: &TableName) -> bool {
    let is_elsewhere = |hops: &[NextHop]| {
        forms_of(device)
            .any(|other| other.table != *table && other.is_connected && other.hops == hops)
    };
    near_routes(device).filter(|near| near.form.table == *table).any(|near| {
        match near.form.hops[..] {
            [NextHop::Own(_) | NextHop::Shared] => near.route.prefix.is_host(),
            _ => near.form.is_connected && !is_elsewhere(&near.form.hops),
        }
    })
}
