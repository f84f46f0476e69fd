//! From a draft to a network: ids in their final order, rules indexed by set, and the checks that
//! need the whole snapshot.

use std::net::IpAddr;
use std::sync::OnceLock;

use typed_index_collections::{TiSlice, TiVec, ti_vec};
use unicode_normalization::UnicodeNormalization;

use super::decision::{Decision, Hops};
use super::draft::{Draft, DraftAction, DraftActionId, DraftLink, DraftTable, DraftTableId};
use super::ids::{ActionId, NodeId, RowId, TableId};
use super::index::{FinalAction, Indexed, Renumbering};
use super::model::{Link, Network};
use super::sets::{LaidOut, lay_out};
use super::source::{FileKind, Location, locate};
use crate::error::{Error, Problem, Problems};
use crate::header::Field;
use crate::util::{Id, Lists, Map, abridged, counted};

/// How the warning about nodes without rules begins.
pub const NO_TABLE_WARNING: &str = "no rules for";

impl Draft {
    pub fn assemble(mut self) -> Result<Network, Error> {
        self.validate()?;
        let fields = Field::union(&self.fields)?;
        let LaidOut { spaces, set_ids } =
            lay_out(&self.matches, self.prefixes.take(), &self.fields, &fields);
        let set_count = spaces.iter().map(|space| space.sets.len()).sum();

        let mut tables: Vec<(DraftTableId, &DraftTable)> = self.tables.iter_enumerated().collect();
        tables.sort_unstable_by_key(|&(_, table)| (table.is_filter, &table.name));
        let mut table_ids: TiVec<DraftTableId, TableId> = ti_vec![TableId::NONE; tables.len()];
        for (&(draft_id, _), id) in tables.iter().zip(TableId::below(tables.len())) {
            table_ids[draft_id] = id;
        }
        let node_count = tables.partition_point(|(_, table)| !table.is_filter);
        let actions = Actions::new(std::mem::take(&mut self.actions), &table_ids);

        let renumbering = Renumbering {
            table_ids: &table_ids,
            set_ids,
            actions: actions.with_first_hops(),
            node_count,
        };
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
        for hops in actions.hops.decisions().map(|decision| actions.hops.of(decision)) {
            hops.iter().for_each(|&hop| components.join(hops[0], hop));
        }

        let mut priorities: TiVec<RowId, i64> =
            ti_vec![0; if self.priorities.is_empty() { 0 } else { lines }];
        for (first, run) in &self.priorities {
            priorities[*first..].raw[..run.len()].copy_from_slice(run);
        }
        let mut network = Network {
            names: tables.iter().map(|(_, table)| table.name.clone()).collect(),
            orders: tables.iter().map(|(_, table)| table.orders.first().copied()).collect(),
            node_count,
            fields,
            spaces,
            rules,
            copied_from,
            priorities,
            by_set,
            by_table: OnceLock::new(),
            filter_rules,
            decisions: actions.decisions,
            labels: actions.labels,
            hops: actions.hops,
            multipath: Default::default(),
            links: Lists::grouped(node_count, links.iter().copied()),
            components: components.labels(),
            sources: self.sources,
            origins: self.origins,
            warnings: self.warnings,
            settings: self.settings,
            remarks: self.remarks,
        };
        // A replay joins rows itself, as they come and go.
        if self.ops.is_empty() {
            network.join_multipath_rows(&repeated_sets);
        }
        network.warn_of_doubtful_names();
        Ok(network)
    }

    fn validate(&self) -> Result<(), Error> {
        let mut found: Vec<(RowId, Problem)> = Vec::new();
        let mut note = |row: RowId, cause: String, remedy: &str| {
            let Location { source, line } = locate(&self.sources, row);
            found.push((row, Problem::new(&source.file, cause, remedy).at(line)));
        };
        for link in &self.links {
            let filter = link.filter.map(|filter| &self.tables[filter]);
            if let Some(filter) = filter.filter(|filter| filter.orders.is_empty()) {
                let cause = format!("column `filter`: no filter is called `{}`", filter.name);
                note(link.row, cause, "add its rules in a filters file, or correct the name");
            }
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
                        table.name, first.source.file, first.line
                    );
                    note(line, cause, "give both files a `priority` column, or use --order");
                }
                let DraftAction::Forward(hops) = &self.actions[row.action] else {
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
        let rules = self.sources.iter().filter(|source| source.kind != FileKind::Links);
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

struct Actions {
    ids: TiVec<DraftActionId, ActionId>,
    decisions: TiVec<ActionId, Decision>,
    labels: Map<ActionId, String>,
    hops: Hops,
}

impl Actions {
    fn new(
        drafts: TiVec<DraftActionId, DraftAction>,
        table_ids: &TiSlice<DraftTableId, TableId>,
    ) -> Actions {
        let ids = ti_vec![ActionId::NONE; drafts.len()];
        let mut actions =
            Actions { ids, decisions: TiVec::new(), labels: Map::default(), hops: Hops::default() };
        let renumbered = |(draft_id, draft): (_, DraftAction)| match draft {
            DraftAction::Forward(hops) => {
                let mut hops: Vec<NodeId> = hops.iter().map(|&hop| table_ids[hop].node()).collect();
                hops.sort_unstable();
                (DraftAction::Forward(hops), draft_id)
            }
            DraftAction::End(decision, label) => (DraftAction::End(decision, label), draft_id),
        };
        let mut sorted: Vec<(_, DraftActionId)> =
            drafts.into_iter_enumerated().map(renumbered).collect();
        sorted.sort_unstable();
        for (draft, draft_id) in sorted {
            let id = actions.decisions.next_key();
            actions.ids[draft_id] = id;
            actions.decisions.push(match draft {
                DraftAction::Forward(hops) => actions.hops.forward(hops),
                DraftAction::End(decision, label) => {
                    actions.labels.extend((!label.is_empty()).then_some((id, label)));
                    decision
                }
            });
        }
        actions
    }

    fn with_first_hops(&self) -> TiVec<DraftActionId, FinalAction> {
        let first_hop = |id: ActionId| self.hops.of(self.decisions[id]).first().copied();
        self.ids
            .iter()
            .map(|&id| FinalAction { id, first_hop: first_hop(id).unwrap_or(NodeId::NONE) })
            .collect()
    }
}

impl Network {
    fn warn_of_doubtful_names(&mut self) {
        let nodes = self.node_ids().filter(|&node| self.order(node).is_none());
        let empty: Vec<&str> = nodes.map(|node| self.name(node)).collect();
        let mut warnings = Vec::new();
        if !empty.is_empty() {
            warnings.push(format!(
                "{NO_TABLE_WARNING} {}, where every packet is dropped; is a dump missing? {}",
                counted(empty.len(), "node"),
                abridged(&empty, 100)
            ));
        }
        let (nodes, filters) = self.names.raw.split_at(self.node_count);
        for names in [nodes, filters] {
            let mut folded: Vec<_> = names
                .iter()
                .map(|name| (name.nfkc().collect::<String>().to_lowercase(), name))
                .collect();
            folded.sort_unstable();
            let alike = folded.chunk_by(|a, b| a.0 == b.0).filter(|group| group.len() > 1);
            let groups: Vec<String> = alike
                .map(|group| {
                    group.iter().map(|name| name.1.as_str()).collect::<Vec<_>>().join(" / ")
                })
                .collect();
            if !groups.is_empty() {
                let groups = abridged(groups, 20);
                warnings.push(format!(
                    "names that differ only in case or Unicode form are kept apart: {groups}"
                ));
            }
        }
        self.warnings.extend(warnings);
    }
}
