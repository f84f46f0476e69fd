//! What the cells of a row mean, and the interners that all threads share.

use std::sync::Mutex;

use smallvec::smallvec;
use typed_index_collections::TiVec;

use super::columns::Schema;
use super::words::{Verb, action_of, is_yes, op_of, route_kind_of, weight_of};
use crate::header::{CellError, Field, Match, Term, parse_cell};
use crate::input::text::{BadCell, Cells};
use crate::network::{
    Annotation, Draft, DraftAction, DraftActionId, DraftTable, DraftTableId, FileKind, HopActions,
    LONG_TAG, Matches, Op, Order, RouteKind, RowId, Stops, TableUse, Target, Tunnel, WrittenAction,
    inner_name, node_name,
};
use crate::util::{Id, Interner, lock};

/// The most sets that the lists of one row may multiply to.
pub const MAX_SETS_A_ROW: usize = 1 << 16;
const MATCH_SHARDS: usize = 32;

/// Flags on a match id, for what the user is warned of.
pub const HAD_HOST_BITS: u32 = 1 << 30;
pub const SAID_DEFAULT: u32 = 1 << 29;

#[derive(Default)]
pub struct Interners {
    tables: Mutex<Tables>,
    matches: [Mutex<Interner<Matches>>; MATCH_SHARDS],
    shard_hasher: ahash::RandomState,
    actions: Mutex<Interner<DraftAction, DraftActionId>>,
}

#[derive(Default)]
struct Tables {
    ids: Interner<(bool, String), DraftTableId>,
    tables: TiVec<DraftTableId, DraftTable>,
}

impl Tables {
    /// A node's table, or its inner table with the name in a column.
    fn inner_table(&mut self, node: String, cells: &Cells, column: Option<usize>) -> DraftTableId {
        let inner_table =
            column.map(|column| cells.text(column)).filter(|inner_table| !inner_table.is_empty());
        let inner = inner_table.map(|inner_table| self.get(inner_name(&node, &inner_table), false));
        let outer = self.get(node, false);
        self.tables[outer].is_declared |= inner.is_some();
        inner.unwrap_or(outer)
    }

    /// A shared table, or an exit of one.
    fn shared(&mut self, name: &str) -> DraftTableId {
        self.get(inner_name("", name), false)
    }

    fn get(&mut self, name: String, is_filter: bool) -> DraftTableId {
        let id = self.ids.id((is_filter, name));
        if id.index() == self.tables.len() {
            let name = self.ids[id].1.clone();
            self.tables.push(DraftTable {
                name,
                is_filter,
                orders: Vec::new(),
                is_declared: false,
            });
        }
        id
    }
}

impl Interners {
    pub fn move_into(self, draft: &mut Draft) {
        draft.tables = std::mem::take(&mut lock(&self.tables).tables);
        draft.actions = std::mem::take(&mut *lock(&self.actions)).into_values().into();
        for (shard, matches) in self.matches.iter().enumerate() {
            let ids = (shard as u32..).step_by(MATCH_SHARDS);
            draft.matches.extend(ids.zip(std::mem::take(&mut *lock(matches)).into_values()));
        }
    }

    /// The node or filter that a column names.
    pub fn table(
        &self,
        schema: &Schema,
        cells: &Cells,
        column: usize,
    ) -> Result<DraftTableId, BadCell> {
        let name = cells.text(column);
        if name.is_empty() {
            return Err(
                CellError::new("the name is empty", "give every row its name").in_column(column)
            );
        }
        let name = in_vrf(&name, &vrf(schema, cells), schema);
        let mut tables = lock(&self.tables);
        let id = match schema.kind {
            FileKind::Filters => tables.get(name, true),
            FileKind::Rules if schema.is_shared => tables.shared(&name),
            FileKind::Rules => tables.inner_table(name, cells, schema.inner_table),
            _ => tables.get(name, false),
        };
        let table = &mut tables.tables[id];
        table.is_declared = true;
        if let Some(order) = schema.order {
            // A log without numbers is read as the table that it changes is.
            let unnumbered = [Order::LongestPrefix, Order::FirstMatch];
            let follows = schema.op.is_some()
                && unnumbered.contains(&order)
                && table.orders.iter().any(|order| unnumbered.contains(order));
            if !follows && !table.orders.contains(&order) {
                table.orders.push(order);
            }
        }
        Ok(id)
    }

    /// The inner table under `table` of the node in a column, if the row names one.
    pub fn inner_table(
        &self,
        schema: &Schema,
        cells: &Cells,
        column: usize,
    ) -> Option<DraftTableId> {
        self.table_named_in(schema, cells, column, schema.inner_table)
    }

    /// The same for an inner table whose name is in the column `name`.
    pub fn table_named_in(
        &self,
        schema: &Schema,
        cells: &Cells,
        column: usize,
        name: Option<usize>,
    ) -> Option<DraftTableId> {
        let inner_table = name.filter(|&name| !cells.text(name).is_empty())?;
        Some(lock(&self.tables).inner_table(
            in_vrf(&cells.text(column), &vrf(schema, cells), schema),
            cells,
            Some(inner_table),
        ))
    }

    pub fn filter(&self, name: &str) -> DraftTableId {
        lock(&self.tables).get(name.to_owned(), true)
    }

    /// A row that says which shared table an inner table uses.
    pub fn table_use(
        &self,
        schema: &Schema,
        cells: &Cells,
        row: RowId,
    ) -> Result<TableUse<DraftTableId>, BadCell> {
        let node = self.table(schema, cells, schema.table)?;
        let user = self.inner_table(schema, cells, schema.table).ok_or_else(|| {
            CellError::new("the name is empty", "only an inner table can use a shared one")
                .in_column(schema.inner_table.unwrap_or(schema.table))
        })?;
        let mut tables = lock(&self.tables);
        let node = tables.tables[node].name.clone();
        let exit = schema.argument.map(|column| cells.text(column)).filter(|exit| !exit.is_empty());
        Ok(TableUse {
            row,
            user,
            shared: tables.shared(&cells.text(schema.action)),
            exit: exit.map(|exit| {
                (tables.shared(&exit), tables.inner_table(node, cells, schema.next_table))
            }),
        })
    }

    /// The filters that a cell names, joined by `;`.
    pub fn filters(&self, cells: &Cells, column: Option<usize>) -> Vec<DraftTableId> {
        let names = column.map(|column| cells.text(column)).unwrap_or_default();
        names
            .split(';')
            .map(str::trim)
            .filter(|name| !name.is_empty())
            .map(|name| self.filter(name))
            .collect()
    }

    fn hop_actions(
        &self,
        schema: &Schema,
        cells: &Cells,
        verb: Option<&Verb>,
    ) -> Result<HopActions<DraftTableId>, BadCell> {
        let remote = schema.tunnel.map(|column| cells.text(column)).unwrap_or_default();
        let out_filters = self.filters(cells, schema.out_filter);
        let in_filters = self.filters(cells, schema.in_filter);
        let unused = |column: Option<usize>| {
            Err(CellError::new("the row's action does not use this cell", "leave it empty")
                .in_column(column.unwrap_or(0)))
        };
        let set = schema.set.map(|column| cells.text(column).into_owned()).unwrap_or_default();
        let has_next_stage = schema.next_table.is_some_and(|column| !cells.text(column).is_empty());
        if !set.is_empty() && !out_filters.is_empty() {
            return Err(CellError::new(
                "a row that rewrites has no `out_filter`",
                "filter in a table before it",
            )
            .in_column(schema.out_filter.unwrap_or(0)));
        }
        let tunnel = match verb {
            Some(Verb::Stop { .. }) if has_next_stage => return unused(schema.next_table),
            Some(Verb::Stop { stop, .. })
                if !set.is_empty() && !stop.intersects(Stops::DELIVERED) =>
            {
                return unused(schema.set);
            }
            Some(&Verb::Tunnel { is_bridge }) => Some(
                Tunnel::parse(&remote, is_bridge)
                    .map_err(|error| error.in_column(schema.tunnel.unwrap_or(schema.action)))?,
            ),
            Some(_) if !remote.is_empty() => return unused(schema.tunnel),
            Some(Verb::Stop { .. }) if !in_filters.is_empty() => return unused(schema.in_filter),
            Some(Verb::Stop { is_branch: false, .. }) if !out_filters.is_empty() => {
                return unused(schema.out_filter);
            }
            _ => None,
        };
        Ok(HopActions { out_filters, in_filters, tunnel, set })
    }

    /// The id of the row's matches, with its flags.
    pub fn matches(&self, schema: &Schema, cells: &Cells) -> Result<u32, BadCell> {
        let columns = schema.matches.iter().map(|(column, field, id)| (*column, field, *id));
        let RowMatches { matches, flags } = read_matches(columns, |column| cells.text(column))?;
        let shard = self.shard_hasher.hash_one(&matches) as usize % MATCH_SHARDS;
        let id = lock(&self.matches[shard]).id(matches).index() * MATCH_SHARDS + shard;
        if id >= LONG_TAG.index() {
            let cause = "the snapshot has over 268 million distinct matches";
            return Err(CellError::new(cause, "audit it in parts").in_column(0));
        }
        Ok(id as u32 | flags)
    }

    pub fn action(&self, schema: &Schema, cells: &Cells) -> Result<DraftActionId, BadCell> {
        let word = cells.text(schema.action);
        let argument = schema.argument.map(|column| cells.text(column)).unwrap_or_default();
        let is_removal =
            schema.op.is_some_and(|column| op_of(&cells.text(column)) == Ok(Op::Remove));
        let optional =
            |column: Option<usize>| column.map(|column| cells.text(column)).unwrap_or_default();
        let is_implied = is_yes(&optional(schema.implied))
            .map_err(|error| error.in_column(schema.implied.unwrap_or(0)))?;
        let kind = match schema.route_kind {
            Some(column) => {
                route_kind_of(&cells.text(column)).map_err(|error| error.in_column(column))?
            }
            None => RouteKind::Unknown,
        };
        let weight = weight_of(&optional(schema.weight))
            .map_err(|error| error.in_column(schema.weight.unwrap_or(0)))?;
        let verb = action_of(&word, schema.kind);
        let hop_actions = self.hop_actions(schema, cells, verb.as_ref())?.boxed();
        let action = |target, label: &str, is_branch| WrittenAction {
            hop_actions,
            target,
            annotation: Annotation { label: label.to_owned(), is_branch, is_implied, kind, weight },
        };
        let action = match verb {
            Some(Verb::Goto) if schema.is_shared && !optional(schema.next_table).is_empty() => {
                let exit = lock(&self.tables).shared(&optional(schema.next_table));
                action(Target::Forward(vec![exit]), "", true)
            }
            _ if schema.is_shared
                && !matches!(
                    verb,
                    Some(Verb::Stop { stop: Stops::DENIED | Stops::UNKNOWN, .. })
                ) =>
            {
                let remedy = "write `denied`, `unknown`, or `goto` with an exit under `next_table`";
                return Err(CellError::new("not an action of a shared table", remedy)
                    .in_column(schema.action));
            }
            None if word.is_empty() && argument.is_empty() && is_removal => {
                action(Target::Stop(Stops::empty()), "", false)
            }
            None if schema.kind == FileKind::Filters => {
                return Err(CellError::new(
                    "not an action of a filter",
                    "write `permit` or `deny`",
                )
                .in_column(schema.action));
            }
            None => {
                let remedy = "write `forward`, `drop` or `deliver`, or an end such as `subnet`, `exit` or `unknown`";
                return Err(
                    CellError::new("not an action of a rule", remedy).in_column(schema.action)
                );
            }
            Some(Verb::Forward) if argument.eq_ignore_ascii_case("null0") => {
                action(Target::Stop(Stops::DROP), "", false)
            }
            Some(Verb::Goto) if !argument.is_empty() || schema.next_table.is_none() => {
                return Err(CellError::new(
                    "`goto` stays in its node",
                    "name the table under `next_table`, and leave `next_hop` empty",
                )
                .in_column(schema.action));
            }
            Some(Verb::Goto) => {
                let node = in_vrf(&cells.text(schema.table), &vrf(schema, cells), schema);
                action(
                    Target::Forward(vec![lock(&self.tables).inner_table(
                        node,
                        cells,
                        schema.next_table,
                    )]),
                    "",
                    true,
                )
            }
            // Nobody in the snapshot is at the far end.
            Some(Verb::Tunnel { .. }) if argument.is_empty() => {
                action(Target::Stop(Stops::EXIT), &optional(schema.out_interface), true)
            }
            Some(Verb::Forward | Verb::Tunnel { .. }) => {
                let hops: Vec<&str> = argument.split(';').map(str::trim).collect();
                if hops.contains(&"") {
                    let remedy =
                        "name its nodes under `next_hop`, joined by `;`, or write `deliver`";
                    let error = CellError::new("`forward` lacks a next hop", remedy);
                    return Err(error.in_column(schema.argument.unwrap_or(schema.action)));
                }
                let vrf = vrf(schema, cells);
                let mut tables = lock(&self.tables);
                let mut ids: Vec<DraftTableId> = hops
                    .iter()
                    .map(|hop| {
                        tables.inner_table(in_vrf(hop, &vrf, schema), cells, schema.next_table)
                    })
                    .collect();
                ids.sort_unstable();
                ids.dedup();
                action(Target::Forward(ids), &optional(schema.out_interface), true)
            }
            // A plain drop has no label, so that what stands beside it changes no digest.
            Some(Verb::Stop { stop: Stops::DROP, is_branch: false }) => {
                action(Target::Stop(Stops::DROP), "", false)
            }
            Some(Verb::Stop { stop, is_branch }) => {
                action(Target::Stop(stop), &argument, is_branch)
            }
        };
        Ok(lock(&self.actions).id(action))
    }
}

pub struct RowMatches {
    pub matches: Matches,
    /// For warnings.
    pub flags: u32,
}

/// Every combination of the items in the match cells.
pub fn read_matches<'a, S: AsRef<str>>(
    columns: impl Iterator<Item = (usize, &'a Field, u32)>,
    cell: impl Fn(usize) -> S,
) -> Result<RowMatches, BadCell> {
    let mut matches: Matches = smallvec![Match::default()];
    let mut flags: u32 = 0;
    for (column, field, id) in columns {
        let text = cell(column);
        let terms = parse_cell(text.as_ref(), field).map_err(|error| error.in_column(column))?;
        if terms.iter().any(|term| term.had_host_bits) {
            flags |= HAD_HOST_BITS;
        }
        match &terms[..] {
            [] if text.as_ref().eq_ignore_ascii_case("default") => flags |= SAID_DEFAULT,
            [] => {}
            [term] if matches.len() == 1 => {
                matches[0].constrain(id, term).map_err(|error| error.in_column(column))?
            }
            _ if matches.len() * terms.len() > MAX_SETS_A_ROW => {
                let cause = format!("the row's lists multiply to more than {MAX_SETS_A_ROW} rules");
                return Err(CellError::new(cause, "use ranges, or split the row").in_column(column));
            }
            _ => {
                // Dual-stack lists pair up by family; an item that is left alone is a mistake.
                let pairs = |written: &Match, term: &Term| {
                    let mut both = written.clone();
                    both.constrain(id, term).map(|()| both)
                };
                let first_of =
                    |written: &Match| terms.iter().map(|t| pairs(written, t)).reduce(Result::or);
                let last_of = |term| matches.iter().map(|m| pairs(m, term)).reduce(Result::or);
                let mut each =
                    matches.iter().map(first_of).chain(terms.iter().map(last_of)).flatten();
                each.try_for_each(|paired| paired.map(drop))
                    .map_err(|error| error.in_column(column))?;
                matches = matches
                    .iter()
                    .flat_map(|m| terms.iter().filter_map(|t| pairs(m, t).ok()))
                    .collect();
            }
        }
    }
    Ok(RowMatches { matches, flags })
}

fn vrf(schema: &Schema, cells: &Cells) -> String {
    schema.vrf.map(|column| cells.text(column).into_owned()).unwrap_or_default()
}

/// The node for a device in a VRF, unless the name has a VRF of its own.
fn in_vrf(name: &str, vrf: &str, schema: &Schema) -> String {
    let (device, vrf) = name.rsplit_once('@').unwrap_or((name, vrf));
    if schema.vrf.is_none() { name.to_owned() } else { node_name(device, vrf) }
}
