//! From a draft to a network: ids in their final order, rules indexed by set, and the checks that
//! need the whole snapshot.

use std::net::IpAddr;
use std::sync::OnceLock;

use rayon::prelude::*;
use typed_index_collections::{TiSlice, TiVec, ti_vec};

use super::actions::{Actions, Target, WrittenAction};
use super::decision::{Decision, Stops};
use super::draft::{
    Draft, DraftAction, DraftActionId, DraftInterface, DraftLink, DraftRow, DraftTable,
    DraftTableId,
};
use super::ids::{ActionId, NodeId, RowId, RuleId, TableId};
use super::index::{FinalAction, Indexed, Renumbering};
use super::inner_tables::InnerTables;
use super::interfaces::Interface;
use super::model::{Link, Network};
use super::sets::{LaidOut, lay_out};
use super::source::{FileKind, Location, locate};
use super::tunnel::TunnelEnd;
use crate::error::{Error, Problem, Problems};
use crate::header::Field;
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

        let mut tables: Vec<(DraftTableId, &DraftTable)> = self.tables.iter_enumerated().collect();
        tables.sort_unstable_by_key(|&(_, table)| {
            (table.is_filter, table.name.contains('\0'), &table.name)
        });
        let mut table_ids: TiVec<DraftTableId, TableId> = ti_vec![TableId::NONE; tables.len()];
        for (&(draft_id, _), id) in tables.iter().zip(TableId::below(tables.len())) {
            table_ids[draft_id] = id;
        }
        let node_count = tables.partition_point(|(_, table)| !table.is_filter);
        let outer_count =
            tables.partition_point(|(_, table)| !table.is_filter && !table.name.contains('\0'));
        let (names, stages): (TiVec<TableId, String>, Vec<String>) = tables
            .iter()
            .map(|(_, table)| table.name.split_once('\0').unwrap_or((&table.name, "")))
            .map(|(node, stage)| (node.to_owned(), stage.to_owned()))
            .unzip();
        let owner = |name: &String| {
            NodeId::at(names.raw[..outer_count].partition_point(|other| other < name))
        };
        let owners = NodeId::below(outer_count)
            .chain(names.raw[outer_count..node_count].iter().map(owner))
            .collect();
        let inner = InnerTables {
            owners,
            names: stages[outer_count..node_count].to_vec(),
            ..InnerTables::default()
        };
        let mut actions = Actions::default();
        let finals = sort_actions(std::mem::take(&mut self.actions), &table_ids, &mut actions);
        actions.hops.check_limit()?;

        let renumbering =
            Renumbering { table_ids: &table_ids, set_ids, actions: finals, node_count };
        let lines = self.rows.len();
        let Indexed { rules, by_set, copied_from, mut components, mut filter_rules, repeated_sets } =
            renumbering.index(std::mem::take(&mut self.rows), set_count)?;
        filter_rules.sort_by_key(|&rule| rules[rule].table);

        let link = |link: &DraftLink| {
            let (neighbor, filter) =
                (table_ids[link.neighbor].node(), link.filter.map(|filter| table_ids[filter]));
            (table_ids[link.node].node(), Link { neighbor, filter })
        };
        let mut links: Vec<_> = self.links.iter().map(link).collect();
        links.sort_unstable();
        links.dedup();
        links.iter().for_each(|(node, link)| components.join(*node, link.neighbor));
        inner
            .owners
            .iter_enumerated()
            .skip(outer_count)
            .for_each(|(table, &owner)| components.join(table, owner));
        for hops in actions.hops.sets() {
            hops.iter().for_each(|&hop| components.join(hops[0], hop));
        }

        let mut priorities: TiVec<RowId, i64> =
            ti_vec![0; if self.priorities.is_empty() { 0 } else { lines }];
        for (first, run) in &self.priorities {
            priorities[*first..].raw[..run.len()].copy_from_slice(run);
        }
        let final_interface =
            |Interface { node, name, address, neighbor, in_filters, entry }: DraftInterface| {
                Interface {
                    entry: entry.map(|entry| table_ids[entry].node()),
                    in_filters: in_filters.iter().map(|&filter| table_ids[filter]).collect(),
                    node: table_ids[node].node(),
                    name,
                    address,
                    neighbor: neighbor.map(|far| table_ids[far].node()),
                }
            };
        let mut interfaces: Vec<Interface> =
            self.interfaces.into_iter().map(|(_, interface)| final_interface(interface)).collect();
        interfaces.sort_unstable();
        interfaces.dedup();

        let final_end =
            |TunnelEnd { node, interface, encapsulation, source, underlay }: TunnelEnd<
                DraftTableId,
            >| {
                TunnelEnd {
                    node: table_ids[node].node(),
                    interface,
                    encapsulation,
                    source,
                    underlay: table_ids[underlay].node(),
                }
            };
        let mut tunnel_ends: Vec<TunnelEnd> = self.tunnel_ends.into_iter().map(final_end).collect();
        tunnel_ends.sort_unstable();
        tunnel_ends.dedup();
        let is_unsure = |&rule: &RuleId| actions.decisions[rules[rule].action].has(Stops::UNKNOWN);
        let screens_branches = filter_rules.iter().any(is_unsure)
            || actions.passages.iter().flatten().any(|passage| passage.filters().next().is_some());
        let mut network = Network {
            tunnel_ends,
            screens_branches,
            filter_users: OnceLock::new(),
            names,
            inner,
            rewriting_rules: Vec::new(),
            orders: tables.iter().map(|(_, table)| table.orders.first().copied()).collect(),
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
            interfaces,
            multipath: Default::default(),
            links: Lists::grouped(node_count, links.iter().copied()),
            components: components.labels(),
            sources: self.sources,
            origins: self.origins,
            warnings: self.warnings,
            settings: self.settings,
            remarks: self.remarks,
        };
        network.index_stages()?;
        // A replay joins rows itself, as they come and go.
        if self.ops.is_empty() {
            network.join_multipath_rows(&repeated_sets);
            network.actions.hops.check_limit()?;
        }
        network.warn_of_doubtful_names();
        network.warn_of_unused_filters();
        Ok(network)
    }

    fn validate(&self) -> Result<(), Error> {
        let mut found: Vec<(RowId, Problem)> = Vec::new();
        let mut note = |row: RowId, cause: String, remedy: &str| {
            let Location { source, line } = locate(&self.sources, row);
            found.push((row, Problem::new(&source.file, cause, remedy).at(line)));
        };
        let is_missing = |&filter: &DraftTableId| self.tables[filter].orders.is_empty();
        let mut named: Vec<(RowId, &str, DraftTableId)> = Vec::new();
        named.extend(self.links.iter().filter_map(|link| Some((link.row, "filter", link.filter?))));
        for (row, interface) in &self.interfaces {
            named.extend(interface.in_filters.iter().map(|&filter| (*row, "in_filter", filter)));
        }
        for (id, action) in self.actions.iter_enumerated() {
            let Some(passage) = &action.passage else { continue };
            for (column, filters) in
                [("out_filter", &passage.out_filters), ("in_filter", &passage.in_filters)]
            {
                let first_row = || {
                    self.rows
                        .iter()
                        .position(|row| row.is_rule() && row.action == id)
                        .map(RowId::at)
                };
                named.extend(
                    filters
                        .iter()
                        .copied()
                        .filter(is_missing)
                        .filter_map(|filter| Some((first_row()?, column, filter))),
                );
            }
        }
        for (row, column, filter) in named.into_iter().filter(|named| is_missing(&named.2)) {
            let cause =
                format!("column `{column}`: no filter is called `{}`", self.tables[filter].name);
            note(row, cause, "add its rules in a filters file, or correct the name");
        }
        for (id, table) in
            self.tables.iter_enumerated().filter(|(_, table)| table.orders.is_empty())
        {
            let Some((node, stage)) = table.name.split_once('\0') else { continue };
            let leads_there = |row: &DraftRow| {
                row.is_rule()
                    && matches!(&self.actions[row.action].target, Target::Forward(hops) if hops.contains(&id))
            };
            let of_interface = self
                .interfaces
                .iter()
                .find(|(_, interface)| interface.entry == Some(id))
                .map(|(row, _)| *row);
            let row = self
                .rows
                .iter()
                .position(leads_there)
                .map(RowId::at)
                .or(of_interface)
                .unwrap_or_default();
            note(
                row,
                format!("`{node}` has no table `{stage}`"),
                "add its rules, or correct the name",
            );
        }
        let is_address = |table: &DraftTable| {
            let host = table.name.split(['@', '%', '/']).next().unwrap_or_default();
            !table.is_filter && !table.is_declared && host.parse::<IpAddr>().is_ok()
        };
        if self.tables.iter().any(|table| table.orders.len() > 1 || is_address(table)) {
            let mut first_rows: TiVec<DraftTableId, RowId> =
                ti_vec![RowId::NONE; self.tables.len()];
            let mut reported: TiVec<DraftTableId, bool> = ti_vec![false; self.tables.len()];
            for (line, row) in
                RowId::below(self.rows.len()).zip(&self.rows).filter(|(_, row)| row.is_rule())
            {
                let (id, table) = (row.table, &self.tables[row.table]);
                first_rows[id] = first_rows[id].min(line);
                let (first, here) =
                    (locate(&self.sources, first_rows[id]), locate(&self.sources, line));
                if let (Some(there), Some(order)) = (first.source.order, here.source.order)
                    && there != order
                    && table.orders.len() > 1
                    && !std::mem::replace(&mut reported[id], true)
                {
                    let cause = format!(
                        "the table of `{}` is read in two precedence modes: {order} here, and \
{there} at {}:{}",
                        table.name.replace('\0', " "),
                        first.source.file,
                        first.line
                    );
                    note(line, cause, "give both files a `priority` column, or use --order");
                }
                let Target::Forward(hops) = &self.actions[row.action].target else {
                    continue;
                };
                for (&hop, table) in hops.iter().map(|hop| (hop, &self.tables[*hop])) {
                    if is_address(table) && !std::mem::replace(&mut reported[hop], true) {
                        let cause = format!(
                            "column `next_hop`: `{}` is an address, not a node",
                            table.name
                        );
                        note(
                            line,
                            cause,
                            "name the node that owns it, or let `netatoms import` do so",
                        );
                    }
                }
            }
        }
        found.sort_by(|a, b| (a.0, &a.1.cause).cmp(&(b.0, &b.1.cause)));
        let mut problems = Problems::default();
        found.into_iter().for_each(|(_, problem)| problems.push(problem));
        let rules = self.sources.iter().filter(|source| source.kind.has_rules());
        if problems.is_empty()
            && rules.map(|source| source.rows).sum::<u64>() == self.ops.len() as u64
        {
            let file = self.sources.first().map_or("snapshot", |source| &source.file);
            problems.push(Problem::new(
                file,
                "the snapshot has no rule",
                "check that the dump is whole",
            ));
        }
        problems.into_result()
    }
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
        |(draft_id, WrittenAction { target, annotation, passage }): (_, DraftAction)| {
            let passage = passage.map(|passage| passage.renumbered(|filter| table_ids[filter]));
            let target = match target {
                Target::Forward(hops) => {
                    let mut hops: Vec<NodeId> =
                        hops.iter().map(|&hop| table_ids[hop].node()).collect();
                    hops.sort_unstable();
                    Target::Forward(hops)
                }
                Target::Stop(stops) => Target::Stop(stops),
            };
            ((target, annotation, passage), draft_id)
        };
    let mut sorted: Vec<(_, DraftActionId)> =
        drafts.into_iter_enumerated().map(renumbered).collect();
    sorted.par_sort_unstable();
    for ((target, annotation, passage), draft_id) in sorted {
        let (first_hop, decision) = match target {
            Target::Forward(hops) => (hops[0], actions.hops.decide(hops, Stops::empty())),
            Target::Stop(stops) => (NodeId::NONE, Decision::stopping(stops)),
        };
        finals[draft_id] =
            FinalAction { id: actions.add(decision, annotation, passage.map(Box::new)), first_hop };
    }
    finals
}
