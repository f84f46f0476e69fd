//! Binds shared tables to the inner tables that use them.
//!
//! The hosts of a cluster have the same thousands of NAT rules. A snapshot lists those once, as a
//! shared table whose rows end in named *exits*. Each host then says where the exits lead.

use std::collections::BTreeSet;

use typed_index_collections::TiVec;

use crate::error::{Error, Problem, Problems};
use crate::header::CellError;
use crate::network::model::{Decision, HopsId, Location, Network, NodeId, Stops, TableUse, locate};
use crate::util::{Lists, Map};

impl Network {
    /// Call it after multipath rows are joined.
    pub(in crate::network) fn bind_shared_tables(
        &mut self,
        mut uses: Vec<TableUse>,
    ) -> Result<(), Error> {
        if uses.is_empty() {
            return Ok(());
        }
        uses.sort_unstable_by_key(|it| (it.user, it.row));
        let exits_named = self.exits_named_by_shared_tables(&uses);
        let mut problems = Problems::default();
        let mut rule_tables: TiVec<NodeId, NodeId> = self.node_ids().collect();
        let mut bound = Vec::new();
        for of_user in uses.chunk_by(|a, b| a.user == b.user) {
            let TableUse { user, shared, row, .. } = of_user[0];
            rule_tables[user] = shared;
            match self.bind(of_user, &exits_named[&shared]) {
                Ok(exits) => bound.extend(exits.into_iter().map(|exit| (user, exit))),
                Err(error) => {
                    let Location { source, line } = locate(&self.sources, row);
                    problems.push(Problem::of(&source.file, error).at(line));
                }
            }
        }
        self.inner.exits = Lists::grouped(self.node_count, bound.into_iter());
        self.inner.rule_tables = rule_tables;
        problems.into_result()
    }

    /// For each shared table in use, the sets of exits that its rules and their rows have.
    fn exits_named_by_shared_tables(&self, uses: &[TableUse]) -> Map<NodeId, BTreeSet<HopsId>> {
        let mut named: Map<NodeId, BTreeSet<HopsId>> =
            uses.iter().map(|it| (it.shared, BTreeSet::new())).collect();
        for rule in self.rule_ids().filter(|&rule| self.is_shared(self.table_of(rule).node())) {
            if let Some(exits) = named.get_mut(&self.table_of(rule).node()) {
                exits.extend([self.decision(rule).hops(), self.own_decision(rule).hops()]);
            }
        }
        named
    }

    /// Each set of exits, with the set of one user's tables that it stands for.
    fn bind(
        &mut self,
        rows: &[TableUse],
        named: &BTreeSet<HopsId>,
    ) -> Result<Vec<(HopsId, HopsId)>, CellError> {
        let TableUse { user, shared, .. } = rows[0];
        let name = |table| self.inner_table_name(table).unwrap_or_default();
        if self.order(shared).is_none() {
            let cause = format!("no shared table is called `{}`", name(shared));
            return Err(CellError::new(cause, "add its rules, or correct the name"));
        }
        if self.order(user).is_some() || rows.iter().any(|it| it.shared != shared) {
            let cause = format!("the table `{}` has rules from two places", name(user));
            return Err(CellError::new(cause, "give it rows of its own, or one shared table"));
        }
        let target_of = |&exit: &NodeId| {
            let targets = rows.iter().filter_map(|it| it.exit).filter(|it| it.0 == exit);
            match Vec::from_iter(targets.collect::<BTreeSet<_>>())[..] {
                [(_, target)] => Ok(target),
                _ => Err(CellError::new(
                    format!("the exit `{}` does not lead to exactly one table", name(exit)),
                    "give each exit of the shared table one row",
                )),
            }
        };
        let mut targets = Vec::new();
        for &exits in named {
            let tables = self.hops().of(Decision::new(exits, Stops::empty())).iter().map(target_of);
            targets.push((exits, tables.collect::<Result<Vec<_>, _>>()?));
        }
        let hops = &mut self.actions.hops;
        Ok(targets
            .into_iter()
            .map(|(exits, tables)| (exits, hops.decide(tables, Stops::empty()).hops()))
            .collect())
    }
}
