//! Writes `backups.csv`: the routes that wait behind those in use.

use std::borrow::Cow;

use super::csv::{csv_cells, rule_action_word};
use super::row_builder::RowBuilder;
use crate::import::fib::{DeviceTables, ResolvedHop, Resolver};
use crate::import::model::{
    Backup, Cidr, ConfiguredBackup, Device, RouteAttributes, RuleAction, RuleRow, TableName,
    attributes_in_use,
};
use crate::network::{RouteKind, UnknownCause};
use crate::util::Set;

pub const BACKUP_TITLES: &str = "node,dst,distance,backup,next_hop,out_interface,out_filter,in_filter,next_table,static,origin\n";

/// A route that is not in use.
struct Waiting<'a> {
    table: &'a TableName,
    prefix: Cidr,
    backup: Cow<'a, Backup>,
    origin: String,
}

fn waiting_routes<'a>(device: &'a Device, tables: &'a DeviceTables) -> Vec<Waiting<'a>> {
    let mut all = Vec::new();
    for batch in &device.batches {
        for route in &batch.with_backups {
            let attributes = &batch.attribute_sets[route.attributes];
            all.extend(attributes.backups().iter().map(|backup| Waiting {
                table: &attributes.table,
                prefix: route.prefix,
                backup: Cow::Borrowed(backup),
                origin: format!("{}:{}", batch.file, route.line),
            }));
        }
    }
    for route in &tables.losers {
        let set = &tables.attribute_sets[route.attributes];
        let RouteAttributes { table, hops, kind, rank, .. } = &*set.attributes;
        if set.attributes.is_ordinary() && !set.attributes.is_local() {
            all.push(Waiting {
                table,
                prefix: route.prefix,
                backup: Cow::Owned(Backup { hops: hops.clone(), kind: *kind, distance: rank[1] }),
                origin: format!("{}:{}", set.file, route.line),
            });
        }
    }
    // Some tables list these themselves.
    let listed: Set<_> = all
        .iter()
        .filter(|it| it.backup.kind == RouteKind::Static)
        .map(|it| (it.table, it.prefix))
        .collect();
    for ConfiguredBackup { table, prefix, backup, origin } in &device.configured_backups {
        if !listed.contains(&(table, *prefix)) {
            all.push(Waiting {
                table,
                prefix: *prefix,
                backup: Cow::Borrowed(backup),
                origin: origin.clone(),
            });
        }
    }
    all
}

/// Appends the rows of one node. Routes to the rest of the Internet are left out: a router may have a
/// million of those, and no flow between the network's own subnets takes them.
pub fn write_backups(builder: &mut RowBuilder, text: &mut Vec<u8>) {
    let resolver = builder.resolver;
    let Resolver { topology, router, tables, .. } = *resolver;
    let host = resolver.host();
    // The tables that come after a rewrite have only the routes in use.
    let rewrites =
        resolver.contexts[router.host].firewall.shared.uses(|usage| usage.changes_header);
    for Waiting { table, prefix, backup, origin } in waiting_routes(host.device, tables) {
        let is_internal = topology.is_served_elsewhere(router, prefix)
            || topology.served_elsewhere_in(router, prefix).next().is_some();
        if *table != host.vrfs[router.vrf].table || !(is_internal || prefix.is_default()) {
            continue;
        }
        let resolved = resolver.resolve_backup(&backup, prefix);
        let mut hops = resolved.next_hops.clone();
        hops.retain(|hop| !matches!(hop, ResolvedHop::LinkDown(_)));
        if hops.is_empty() {
            continue;
        }
        let is_plain = |hop: &ResolvedHop| {
            matches!(hop, ResolvedHop::Forward(..) | ResolvedHop::Exit(..) | ResolvedHop::Discard)
        };
        let mut rows = vec![RuleRow::new(RuleAction::Unknown(UnknownCause::NotModelled))];
        if hops.iter().all(is_plain) && !rewrites {
            rows = builder.rows(&hops, prefix.family(), false).own;
        }
        for row in rows {
            let cells = [
                &host.vrfs[router.vrf].node,
                &prefix.to_string(),
                &backup.distance.to_string(),
                rule_action_word(row.action),
                &row.next_hop,
                &row.interface,
                &row.out_filter,
                &row.in_filter,
                &row.next_table,
                resolved.kind(backup.kind).cell(),
                &origin,
            ];
            text.extend(csv_cells(cells));
            text.pop();
            text.push(b'\n');
        }
    }
}

/// Whether the device may have floating static routes that its dump does not show. A kernel lists
/// all routes that were given to it, but a daemon gives it only the best.
pub fn may_hide_backups(device: &Device) -> bool {
    let is_configured = |route: &RouteAttributes| {
        route.kind == RouteKind::Static
            && !route.is_local()
            && (route.is_static || !device.has_kernel_routes)
    };
    !device.shows_backups && attributes_in_use(device).any(is_configured)
}
