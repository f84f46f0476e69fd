//! From a draft to a network: ids in their final order, rules indexed by set, and the checks that
//! need the whole snapshot.

use std::net::IpAddr;
use std::sync::OnceLock;

use unicode_normalization::UnicodeNormalization;

use super::decision::{Decision, Hops};
use super::draft::{Draft, DraftAction, DraftLink, DraftTable};
use super::ids::{RuleId, TableId};
use super::index::{Indexed, Renumbering};
use super::model::{Link, Network};
use super::sets::lay_out;
use super::source::{FileKind, locate};
use crate::error::{Error, Problem, Problems};
use crate::header::Field;
use crate::util::{Lists, Map, NONE, abridged, counted};

/// How the warning about nodes without rules begins.
pub const NO_TABLE_WARNING: &str = "no rules for";

impl Draft {
    pub fn assemble(mut self) -> Result<Network, Error> {
        self.validate()?;
        let fields = Field::union(&self.fields)?;
        let (spaces, set_ids) = lay_out(&self.matches, self.prefixes.take(), &self.fields, &fields);
        let set_count = spaces.iter().map(|space| space.sets.len()).sum();

        let mut tables: Vec<(usize, &DraftTable)> = self.tables.iter().enumerate().collect();
        tables.sort_unstable_by_key(|&(_, table)| (table.is_filter, &table.name));
        let mut table_ids = vec![0; tables.len()];
        tables.iter().zip(0..).for_each(|((draft_id, _), id)| table_ids[*draft_id] = id);
        let node_count = tables.partition_point(|(_, table)| !table.is_filter);
        let actions = Actions::new(std::mem::take(&mut self.actions), &table_ids);

        let renumbering = Renumbering {
            table_ids: &table_ids,
            set_ids,
            actions: actions.with_first_hops(),
            node_count,
        };
        let mut rows = std::mem::take(&mut self.rows);
        let lines = rows.len();
        let Indexed { by_set, copied_from, mut components, mut filter_rules, repeated_sets } =
            renumbering.index(&mut rows, set_count)?;
        filter_rules.sort_by_key(|&rule| rows[rule as usize].table);

        let table = |id: u32| table_ids[id as usize];
        let link = |link: &DraftLink| {
            (
                table(link.node),
                Link { neighbor: table(link.neighbor), filter: link.filter.map(table) },
            )
        };
        let mut links: Vec<_> = self.links.iter().map(link).collect();
        links.sort_unstable();
        links.dedup();
        links.iter().for_each(|(node, link)| components.join(*node, link.neighbor));
        for hops in (0..actions.hops.len() as Decision).map(|decision| actions.hops.of(decision)) {
            hops.iter().for_each(|&hop| components.join(hops[0], hop));
        }

        let mut priorities = vec![0; if self.priorities.is_empty() { 0 } else { lines }];
        for (first, run) in &self.priorities {
            priorities[*first as usize..][..run.len()].copy_from_slice(run);
        }
        let mut network = Network {
            names: tables.iter().map(|(_, table)| table.name.clone()).collect(),
            orders: tables.iter().map(|(_, table)| table.orders.first().copied()).collect(),
            node_count,
            fields,
            spaces,
            rows,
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
        let mut found: Vec<(RuleId, Problem)> = Vec::new();
        let mut note = |line: RuleId, cause: String, remedy: &str| {
            let (source, number) = locate(&self.sources, line);
            found.push((line, Problem::new(&source.file, cause, remedy).at(number)));
        };
        for link in &self.links {
            let filter = link.filter.map(|filter| &self.tables[filter as usize]);
            if let Some(filter) = filter.filter(|filter| filter.orders.is_empty()) {
                let cause = format!("column `filter`: no filter is called `{}`", filter.name);
                note(link.line, cause, "add its rules in a filters file, or correct the name");
            }
        }
        let is_address = |table: &DraftTable| {
            let host = table.name.split(['@', '%', '/']).next().unwrap_or_default();
            !table.is_filter && !table.is_declared && host.parse::<IpAddr>().is_ok()
        };
        if self.tables.iter().any(|table| table.orders.len() > 1 || is_address(table)) {
            let mut first_rows = vec![NONE; self.tables.len()];
            let mut reported = vec![false; self.tables.len()];
            for (line, row) in (0..).zip(&self.rows).filter(|(_, row)| row.is_rule()) {
                let (id, table) = (row.table as usize, &self.tables[row.table as usize]);
                first_rows[id] = first_rows[id].min(line);
                let (first, here) =
                    (locate(&self.sources, first_rows[id]), locate(&self.sources, line));
                if let (Some(there), Some(order)) = (first.0.order, here.0.order)
                    && there != order
                    && table.orders.len() > 1
                    && !std::mem::replace(&mut reported[id], true)
                {
                    let cause = format!(
                        "the table of `{}` is read in two precedence modes: {order} here, and \
                         {there} at {}:{}",
                        table.name, first.0.file, first.1
                    );
                    note(line, cause, "give both files a `priority` column, or use --order");
                }
                let DraftAction::Forward(hops) = &self.actions[row.action as usize] else {
                    continue;
                };
                for (&hop, table) in hops.iter().map(|hop| (hop, &self.tables[*hop as usize])) {
                    if is_address(table) && !std::mem::replace(&mut reported[hop as usize], true) {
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
    ids: Vec<u32>,
    decisions: Vec<Decision>,
    labels: Map<u32, String>,
    hops: Hops,
}

impl Actions {
    fn new(mut drafts: Vec<DraftAction>, table_ids: &[TableId]) -> Actions {
        for draft in &mut drafts {
            if let DraftAction::Forward(hops) = draft {
                hops.iter_mut().for_each(|hop| *hop = table_ids[*hop as usize]);
                hops.sort_unstable();
            }
        }
        let (ids, hops) = (vec![0; drafts.len()], Hops::default());
        let mut actions = Actions { ids, decisions: Vec::new(), labels: Map::default(), hops };
        let mut sorted: Vec<_> = drafts.into_iter().zip(0usize..).collect();
        sorted.sort_unstable();
        for ((draft, draft_id), id) in sorted.into_iter().zip(0..) {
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

    /// By draft id: the final id, and one of its next hops or `NONE`.
    fn with_first_hops(&self) -> Vec<(u32, u32)> {
        let first_hop = |id: u32| self.hops.of(self.decisions[id as usize]).first().copied();
        self.ids.iter().map(|&id| (id, first_hop(id).unwrap_or(NONE))).collect()
    }
}

impl Network {
    fn warn_of_doubtful_names(&mut self) {
        let nodes = (0..self.node_count as TableId).filter(|&node| self.order(node).is_none());
        let empty: Vec<&str> = nodes.map(|node| self.name(node)).collect();
        let mut warnings = Vec::new();
        if !empty.is_empty() {
            warnings.push(format!(
                "{NO_TABLE_WARNING} {}, where every packet is dropped; is a dump missing? {}",
                counted(empty.len(), "node"),
                abridged(&empty, 100)
            ));
        }
        let (nodes, filters) = self.names.split_at(self.node_count);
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
