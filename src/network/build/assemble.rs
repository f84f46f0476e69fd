//! Turns a draft into a network. It sorts the ids into their final order, and indexes the rules by
//! header set.

use std::sync::OnceLock;

use rayon::prelude::*;
use typed_index_collections::{TiSlice, TiVec, ti_vec};

use super::draft::{
    Draft, DraftAction, DraftActionId, DraftInterface, DraftLink, DraftTable, DraftTableId,
};
use super::index::{FinalAction, Indexed, Renumbering};
use super::sets::{LaidOut, lay_out};
use crate::error::Error;
use crate::header::Field;
use crate::network::model::{
    ActionId, Actions, BackupRoute, Decision, DeviceFacts, FileKind, InnerTables, Interface, Link,
    Network, NodeId, Order, RowId, RuleId, Stops, TableId, TableUse, Target, TunnelEnd,
    WrittenAction,
};
use crate::util::{Id, Lists};

impl Draft {
    pub fn assemble(mut self) -> Result<Network, Error> {
        self.validate()?;
        let fields = Field::union(&self.fields)?;
        let LaidOut { spaces, set_ids } = lay_out(
            &self.matches,
            self.prefixes.take(),
            std::mem::take(&mut self.long_prefixes),
            &self.fields,
            &fields,
        );
        let set_count = spaces.iter().map(|space| space.sets.len()).sum();

        let SortedTables { table_ids, names, orders, node_count, inner } =
            SortedTables::of(&self.tables);
        let mut actions = Actions::default();
        let finals = sort_actions(std::mem::take(&mut self.actions), &table_ids, &mut actions);
        actions.hops.check_limit()?;
        let backups = sorted_without_repeats(self.backups.iter().map(|draft| BackupRoute {
            node: table_ids[draft.node].node(),
            prefix: draft.prefix,
            distance: draft.distance,
            row: draft.row,
            action: draft.action.map(|action| finals[action].id),
        }));
        let renumbering =
            Renumbering { table_ids: &table_ids, set_ids, actions: finals, node_count };
        let lines = self.rows.len();
        let Indexed { rules, by_set, copied_from, mut components, mut filter_rules, repeated_sets } =
            renumbering.index(std::mem::take(&mut self.rows), set_count)?;
        filter_rules.sort_by_key(|&rule| rules[rule].table);

        let links = final_links(&self.links, &table_ids);
        for (node, link) in &links {
            components.join(*node, link.neighbor);
        }
        for (table, &owner) in inner.owners.iter_enumerated() {
            components.join(table, owner);
        }
        for hops in actions.hops.sets() {
            for &hop in hops {
                components.join(hops[0], hop);
            }
        }

        let mut priorities: TiVec<RowId, i64> =
            ti_vec![0; if self.priorities.is_empty() { 0 } else { lines }];
        for (first, run) in &self.priorities {
            priorities[*first..].raw[..run.len()].copy_from_slice(run);
        }

        let is_unsure = |&rule: &RuleId| actions.decisions[rules[rule].action].has(Stops::UNKNOWN);
        let filters_branches = filter_rules.iter().any(is_unsure)
            || actions
                .hop_actions
                .iter()
                .flatten()
                .any(|hop_actions| hop_actions.filters().next().is_some());
        let mut network = Network {
            tunnel_ends: final_tunnel_ends(self.tunnel_ends, &table_ids),
            ports: self.ports,
            backups,
            filters_branches,
            filter_users: OnceLock::new(),
            names,
            inner,
            rewriting_rules: Vec::new(),
            orders,
            node_count,
            fields,
            spaces,
            rules,
            copied_from,
            priorities,
            by_set,
            by_table: OnceLock::new(),
            sets_by_table: OnceLock::new(),
            filter_rules,
            is_of_devices: actions.any_has(Stops::SERVED)
                || self
                    .sources
                    .iter()
                    .any(|source| matches!(source.kind, FileKind::Interfaces | FileKind::Tunnels)),
            actions,
            interfaces: final_interfaces(self.interfaces, &table_ids),
            multipath: Default::default(),
            links: Lists::grouped(node_count, links.iter().copied()),
            components: components.labels(),
            sources: self.sources,
            device_facts: DeviceFacts::new(self.device_facts),
            origins: self.origins,
            warnings: self.warnings,
            settings: self.settings,
            remarks: self.remarks,
        };
        network.index_inner_tables()?;
        // A replay joins multipath rows itself, as its updates add and remove them.
        if self.ops.is_empty() {
            network.join_multipath_rows(&repeated_sets);
        }
        network.bind_shared_tables(final_table_uses(&self.table_uses, &table_ids))?;
        network.actions.hops.check_limit()?;
        network.warn_of_doubtful_names();
        network.warn_of_unused_filters();
        Ok(network)
    }
}

type TableIds = TiSlice<DraftTableId, TableId>;

/// The tables in their final order: nodes, inner tables and filters, each sorted by name.
struct SortedTables {
    table_ids: TiVec<DraftTableId, TableId>,
    names: TiVec<TableId, String>,
    orders: TiVec<TableId, Option<Order>>,
    /// The nodes and their inner tables.
    node_count: usize,
    inner: InnerTables,
}

impl SortedTables {
    fn of(drafts: &TiSlice<DraftTableId, DraftTable>) -> SortedTables {
        let is_inner = |table: &DraftTable| table.name.contains('\0');
        let mut tables: Vec<(DraftTableId, &DraftTable)> = drafts.iter_enumerated().collect();
        tables.sort_unstable_by_key(|&(_, table)| (table.is_filter, is_inner(table), &table.name));
        let mut table_ids: TiVec<DraftTableId, TableId> = ti_vec![TableId::NONE; tables.len()];
        for (&(draft_id, _), id) in tables.iter().zip(TableId::below(tables.len())) {
            table_ids[draft_id] = id;
        }
        let node_count = tables.partition_point(|(_, table)| !table.is_filter);
        let outer_count = tables.partition_point(|(_, table)| !table.is_filter && !is_inner(table));
        let (mut names, inner_names): (TiVec<TableId, String>, Vec<String>) = tables
            .iter()
            .map(|(_, table)| table.name.split_once('\0').unwrap_or((&table.name, "")))
            .map(|(node, inner)| (node.to_owned(), inner.to_owned()))
            .unzip();
        let node_named = |name: &String| {
            NodeId::at(names.raw[..outer_count].partition_point(|other| other < name))
        };
        let inner_owners = names.raw[outer_count..node_count].iter().map(node_named);
        let inner = InnerTables {
            owners: NodeId::below(outer_count).chain(inner_owners).collect(),
            names: inner_names[outer_count..node_count].to_vec(),
            shared_count: names.raw[outer_count..node_count].partition_point(String::is_empty),
            ..InnerTables::default()
        };
        // A shared table belongs to no node, so results show it by its own name.
        names.raw[outer_count..][..inner.shared_count]
            .clone_from_slice(&inner.names[..inner.shared_count]);
        let orders = tables.iter().map(|(_, table)| table.orders.first().copied()).collect();
        SortedTables { table_ids, names, orders, node_count, inner }
    }
}

fn sorted_without_repeats<T: Ord + Send>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.collect();
    items.par_sort_unstable();
    items.dedup();
    items
}

fn final_links(links: &[DraftLink], ids: &TableIds) -> Vec<(NodeId, Link)> {
    sorted_without_repeats(links.iter().map(|link| {
        let filter = link.filter.map(|filter| ids[filter]);
        (ids[link.node].node(), Link { neighbor: ids[link.neighbor].node(), filter })
    }))
}

fn final_interfaces(interfaces: Vec<(RowId, DraftInterface)>, ids: &TableIds) -> Vec<Interface> {
    sorted_without_repeats(interfaces.into_iter().map(|(_, draft)| Interface {
        node: ids[draft.node].node(),
        name: draft.name,
        address: draft.address,
        neighbor: draft.neighbor.map(|far| ids[far].node()),
        in_filters: draft.in_filters.iter().map(|&filter| ids[filter]).collect(),
        entry: draft.entry.map(|entry| ids[entry].node()),
        martian_table: draft.martian_table.map(|table| ids[table].node()),
    }))
}

fn final_tunnel_ends(ends: Vec<TunnelEnd<DraftTableId>>, ids: &TableIds) -> Vec<TunnelEnd> {
    sorted_without_repeats(ends.into_iter().map(|draft| TunnelEnd {
        node: ids[draft.node].node(),
        interface: draft.interface,
        encapsulation: draft.encapsulation,
        source: draft.source,
        underlay: ids[draft.underlay].node(),
    }))
}

fn final_table_uses(uses: &[TableUse<DraftTableId>], ids: &TableIds) -> Vec<TableUse> {
    let renumbered = |draft: &TableUse<DraftTableId>| TableUse {
        row: draft.row,
        user: ids[draft.user].node(),
        shared: ids[draft.shared].node(),
        exit: draft.exit.map(|(exit, target)| (ids[exit].node(), ids[target].node())),
    };
    uses.iter().map(renumbered).collect()
}

/// Numbers the actions in sorted order, so that their ids do not depend on the threads.
fn sort_actions(
    drafts: TiVec<DraftActionId, DraftAction>,
    table_ids: &TiSlice<DraftTableId, TableId>,
    actions: &mut Actions,
) -> TiVec<DraftActionId, FinalAction> {
    let mut finals: TiVec<DraftActionId, _> =
        ti_vec![FinalAction { id: ActionId::NONE, first_hop: NodeId::NONE }; drafts.len()];
    let renumbered =
        |(draft_id, WrittenAction { target, annotation, hop_actions }): (_, DraftAction)| {
            let hop_actions =
                hop_actions.map(|hop_actions| hop_actions.renumbered(|filter| table_ids[filter]));
            let target = match target {
                Target::Forward(hops) => {
                    let mut hops: Vec<NodeId> =
                        hops.iter().map(|&hop| table_ids[hop].node()).collect();
                    hops.sort_unstable();
                    Target::Forward(hops)
                }
                Target::Stop(stops) => Target::Stop(stops),
            };
            ((target, annotation, hop_actions), draft_id)
        };
    let mut sorted: Vec<(_, DraftActionId)> =
        drafts.into_iter_enumerated().map(renumbered).collect();
    sorted.par_sort_unstable();
    for ((target, annotation, hop_actions), draft_id) in sorted {
        let (first_hop, decision) = match target {
            Target::Forward(hops) => (hops[0], actions.hops.decide(hops, Stops::empty())),
            Target::Stop(stops) => (NodeId::NONE, Decision::stopping(stops)),
        };
        finals[draft_id] = FinalAction {
            id: actions.add(decision, annotation, hop_actions.map(Box::new)),
            first_hop,
        };
    }
    finals
}
