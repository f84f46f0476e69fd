//! Collects the filters and tables that flattened chains become, for the snapshot.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::netfilter::{FlatFilter, FlatTable, PacketState};
use crate::import::model::{FilterBody, FilterRow};

/// A row of the file that says which inner tables use a shared table.
#[derive(Clone)]
pub struct TableUseRow {
    pub node: String,
    pub table: String,
    pub shared: String,
    /// The state in which packets take the exit, and the table that it leads to.
    pub exit: Option<(PacketState, String)>,
}

/// Each filter and table has the files of the first host that uses it, for the origins of its rows.
#[derive(Clone, Default)]
pub struct ChainRows {
    pub filters: BTreeMap<String, (Arc<FlatFilter>, Arc<[String]>)>,
    pub tables: BTreeMap<String, (Arc<FlatTable>, Arc<[String]>)>,
    pub uses: Vec<TableUseRow>,
}

impl ChainRows {
    /// Gives their names, joined by `;`.
    pub fn add_filters(&mut self, filters: &[Arc<FlatFilter>], files: &Arc<[String]>) -> String {
        for filter in filters {
            if !self.filters.contains_key(&filter.name) {
                self.filters.insert(filter.name.clone(), (filter.clone(), files.clone()));
            }
        }
        filters.iter().map(|filter| filter.name.as_str()).collect::<Vec<_>>().join(";")
    }

    /// Lets an inner table of a node use a shared one. `onward` gives the table for each exit.
    pub fn add_table(
        &mut self,
        [node, table]: [&str; 2],
        shared: &Arc<FlatTable>,
        files: &Arc<[String]>,
        mut onward: impl FnMut(PacketState) -> String,
    ) {
        self.tables.entry(shared.name.clone()).or_insert((shared.clone(), files.clone()));
        let mut exits: Vec<_> =
            shared.exits.iter().map(|&state| Some((state, onward(state)))).collect();
        if exits.is_empty() {
            exits.push(None);
        }
        self.uses.extend(exits.into_iter().map(|exit| TableUseRow {
            node: node.to_owned(),
            table: table.to_owned(),
            shared: shared.name.clone(),
            exit,
        }));
    }

    pub fn append(&mut self, mut later: ChainRows) {
        for (name, filter) in later.filters {
            self.filters.entry(name).or_insert(filter);
        }
        for (name, table) in later.tables {
            self.tables.entry(name).or_insert(table);
        }
        self.uses.append(&mut later.uses);
    }

    pub fn filter_bodies(&self) -> impl Iterator<Item = (String, FilterBody)> {
        self.filters.iter().map(|(name, (filter, files))| {
            let rows = filter.rows.iter().map(|(criteria, action, provenance)| {
                let row = FilterRow::implied(filter.family, criteria.clone(), action.clone());
                (FilterRow { chains: provenance.chains.clone(), ..row }, provenance.origin(files))
            });
            (name.clone(), rows.collect())
        })
    }
}
