//! The rows of routes.csv for one device.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::rc::Rc;

use typed_index_collections::{TiSlice, TiVec};

use super::branches::Resolver;
use super::cells::{RowCells, RowColumns, csv_cells};
use super::contexts::{Contexts, RoutingContext, has_target};
use super::flatten::{FlatRoute, Flattened, flatten};
use super::host::HostId;
use super::nested::Nested;
use super::render::{Renderer, SideRows};
use super::screens::Screens;
use super::stages::{StagePiece, StageSource, Staging};
use super::tables::DeviceTables;
use super::topology::Topology;
use super::vrfs::VrfId;
use super::ways::{Resolved, Way};
use super::wiring::Router;
use crate::error::{Error, Problem};
use crate::import::model::{
    ChainTarget, Cidr, FormId, NextHop, Notes, PortKind, Route, Shelf, TableName, Topic,
};
use crate::input::text::MAX_CELL_BYTES;
use crate::util::{Id, Map};

#[derive(Default)]
pub struct DeviceRows {
    pub text: Vec<u8>,
    /// The routes of inner tables.
    pub inner_text: Vec<u8>,
    pub side: SideRows,
    pub rows: u64,
    pub notes: Notes,
}

/// What a node does for some destinations, ready to be written.
struct Rendered {
    resolved: Resolved,
    /// For each row, the cells from `action` up to `implied`.
    cells: Vec<Vec<u8>>,
    uses: Cell<u64>,
}

/// What is the same for all devices.
pub struct RowLayout<'a> {
    pub topology: &'a Topology<'a>,
    pub screens: &'a Screens,
    pub contexts: &'a TiSlice<HostId, Contexts<'a>>,
    pub shelf: &'a Shelf,
    /// For each family that some device routes, whether it is IPv6.
    pub families: &'a [bool],
    pub columns: RowColumns,
}

impl RowLayout<'_> {
    /// `text` is an empty buffer to write into.
    pub fn rows_of(&self, id: HostId, text: Vec<u8>) -> Result<DeviceRows, Error> {
        let (host, contexts) = (&self.topology.wiring.hosts[id], &self.contexts[id]);
        let mut tables = DeviceTables::new(host.device, self.shelf)?;
        let mut out = DeviceRows { text, ..DeviceRows::default() };
        out.side.stages.clone_from(&contexts.stage_rows);
        for port in host.ports.iter().filter(|port| {
            port.has_rival_vrf && port.kind == PortKind::Plain && !port.name.is_empty()
        }) {
            out.notes.add(Topic::RivalVrfs, format!("{}: {}", host.device.name, port.name));
        }
        let mut tried = BTreeSet::new();
        let mut flattened: Vec<Vec<FlatTable>> = contexts
            .routings
            .iter()
            .map(|context| self.flat_tables(id, context, &mut tables, &mut tried, &mut out))
            .collect();
        out.notes.count(Topic::NotInstalled, tables.beaten + tables.count_outside(&tried));
        let own_routes = |tables: &mut Vec<FlatTable>| std::mem::take(&mut tables[0].routes);
        let flat: TiVec<VrfId, Nested<FlatRoute>> =
            flattened.iter_mut().take(host.vrfs.len()).map(own_routes).collect();
        let masquerades =
            has_target(host.device, |target| matches!(target, ChainTarget::Masquerade));
        for (context, pieces) in contexts.routings.iter().zip(&flattened) {
            let router = Router { host: id, vrf: context.vrf };
            let resolver = Resolver {
                topology: self.topology,
                screens: self.screens,
                contexts: self.contexts,
                router,
                masquerades,
                tables: &tables,
                flat: &flat,
            };
            let mut renderer = Renderer::new(&resolver, context, &mut out.side);
            for FlatTable { name, routes, by_source } in pieces {
                let (node, is_own) = (host.vrfs[context.vrf].node.as_str(), name.is_empty());
                let mut writer = NodeWriter {
                    resolver: &resolver,
                    renderer: &mut renderer,
                    routes: if is_own { &flat[context.vrf] } else { routes },
                    first_cells: csv_cells(
                        [node].into_iter().chain((!is_own).then_some(name.as_str())),
                    ),
                    columns: self.columns,
                    known: Map::default(),
                    rendered: Vec::new(),
                    last_file: "",
                    text: if is_own { &mut out.text } else { &mut out.inner_text },
                    rows: 0,
                };
                writer.write_table(by_source, is_own)?;
                out.rows += writer.rows;
                // The other contexts have copies of the same routes.
                if context.name.is_empty() {
                    writer.take_notes(&mut out.notes);
                }
            }
        }
        Ok(out)
    }

    /// The tables of one context, the first for both families.
    fn flat_tables<'a>(
        &'a self,
        id: HostId,
        context: &RoutingContext,
        tables: &mut DeviceTables<'a>,
        tried: &mut BTreeSet<(TableName, bool)>,
        out: &mut DeviceRows,
    ) -> Vec<FlatTable> {
        let (host, inlet_names) =
            (&self.topology.wiring.hosts[id], self.contexts[id].names(context.vrf, context.inlet));
        let mut all = vec![(context.name.clone(), Flattened::default())];
        for &is_ipv6 in self.families {
            let staging = Staging {
                host,
                context,
                inlet_names,
                is_ipv6,
                choices: &mut out.side.stages,
                tables,
                notes: &mut out.notes,
            };
            for StagePiece { name, stages } in staging.pieces() {
                let place = if name.is_empty() { 0 } else { all.len() };
                all.extend((place > 0).then(|| (name, Flattened::default())));
                flatten(&stages, tables, is_ipv6, &mut all[place].1);
                tried.extend(stages.into_iter().filter_map(|stage| match stage.source {
                    StageSource::Table(table) => Some((table, is_ipv6)),
                    StageSource::Implied(_) => None,
                }));
            }
        }
        out.notes
            .count(Topic::NotInstalled, if context.name.is_empty() { all[0].1.hidden } else { 0 });
        all.into_iter()
            .map(|(name, flat)| FlatTable {
                name,
                routes: Nested::of_sorted(flat.plain),
                by_source: flat.by_source,
            })
            .collect()
    }
}

/// One table, in which the longest prefix wins.
struct FlatTable {
    /// Empty for a node's own.
    name: String,
    routes: Nested<FlatRoute>,
    by_source: Vec<(Cidr, FlatRoute)>,
}

struct NodeWriter<'a, 'b, 'c> {
    resolver: &'b Resolver<'a>,
    renderer: &'c mut Renderer<'a, 'b>,
    routes: &'c Nested<FlatRoute>,
    /// Those before `dst`.
    first_cells: Vec<u8>,
    columns: RowColumns,
    /// By form, doubt and family, what does not depend on the prefix.
    known: Map<(FormId, FormId, bool), Rc<Rendered>>,
    /// All that was written, for the notes.
    rendered: Vec<Rc<Rendered>>,
    /// The file of the last origin, which later ones need not repeat.
    last_file: &'a str,
    text: &'c mut Vec<u8>,
    rows: u64,
}

impl<'a> NodeWriter<'a, '_, '_> {
    fn write_table(&mut self, by_source: &[(Cidr, FlatRoute)], is_own: bool) -> Result<(), Error> {
        for run in self.routes.items().chunk_by(|a, b| key_of(a.0, &a.1) == key_of(b.0, &b.1)) {
            self.write_run(run)?;
        }
        by_source.iter().try_for_each(|(prefix, row)| self.write(*prefix, row))?;
        if self.rows == 0 && !is_own {
            // An inner table needs a row.
            let (prefix, none) = (Cidr::all(false), FormId::NONE);
            self.write(
                prefix,
                &FlatRoute {
                    route: Route { prefix, form: none, line: 0 },
                    form: none,
                    doubt: none,
                    is_implied: true,
                    is_by_source: false,
                },
            )?;
        }
        Ok(())
    }

    fn render(
        &mut self,
        resolved: Resolved,
        prefix: Cidr,
        row: &FlatRoute,
    ) -> Result<Rc<Rendered>, Problem> {
        let rows = self.renderer.rows(&resolved.ways, prefix);
        if rows.iter().flat_map(RowCells::all).any(is_unfit_cell) {
            let file =
                row.route.form.some().map_or("", |form| self.resolver.tables.forms[form].file);
            return Err(damaged_name(file).at(row.route.line.into()));
        }
        let cells = rows.iter().map(|cells| csv_cells(self.columns.chosen(cells.all()))).collect();
        let rendered = Rc::new(Rendered { resolved, cells, uses: Cell::new(0) });
        self.rendered.push(rendered.clone());
        Ok(rendered)
    }

    /// Rows with the same form and doubt.
    fn write_run(&mut self, run: &[(Cidr, FlatRoute)]) -> Result<(), Error> {
        let is_fixed = |known: &&Rc<Rendered>| {
            let Resolved { varies_by_owner, varies_by_server, is_recursive, .. } = known.resolved;
            !(varies_by_owner || varies_by_server || is_recursive)
        };
        for (index, (prefix, row)) in run.iter().enumerate() {
            if let Some(fixed) = self.known.get(&key_of(*prefix, row)).filter(is_fixed).cloned() {
                run[index..].iter().for_each(|(prefix, row)| self.write_rows(*prefix, row, &fixed));
                break;
            }
            self.write(*prefix, row)?;
        }
        Ok(())
    }

    fn write(&mut self, prefix: Cidr, row: &FlatRoute) -> Result<(), Error> {
        let known =
            self.known.get(&key_of(prefix, row)).filter(|known| self.holds_for(known, prefix, row));
        let rendered = match known {
            Some(known) => known.clone(),
            None => {
                let rendered = self.render(self.resolver.resolve(row, prefix), prefix, row)?;
                if self.holds_for(&rendered, prefix, row) {
                    self.known.insert(key_of(prefix, row), rendered.clone());
                }
                rendered
            }
        };
        self.write_rows(prefix, row, &rendered);
        if rendered.resolved.varies_by_owner || rendered.resolved.varies_by_server {
            self.write_exceptions(prefix, row, rendered)?;
        }
        Ok(())
    }

    /// Whether the ways for this prefix are those of any other with the same next hops.
    #[inline]
    fn holds_for(&self, rendered: &Rendered, prefix: Cidr, row: &FlatRoute) -> bool {
        let Resolver { topology, router, tables, .. } = *self.resolver;
        let is_for_own_gateway = |form: FormId| {
            let is_inside = |hop: &NextHop| {
                matches!(hop, NextHop::Recursive { address, .. } if prefix.has(*address))
                    || matches!(hop, NextHop::Gateway { address, .. } if prefix == Cidr::host(*address))
            };
            tables.form(form).hops.iter().any(is_inside)
        };
        !(rendered.resolved.varies_by_prefix
            || rendered.resolved.varies_by_server && topology.is_served_elsewhere(router, prefix)
            || (rendered.resolved.is_recursive || rendered.resolved.varies_by_server)
                && row.form.some().is_some_and(is_for_own_gateway))
    }

    /// Rows for the parts of a prefix that go another way than the rest.
    fn write_exceptions(
        &mut self,
        prefix: Cidr,
        row: &FlatRoute,
        whole: Rc<Rendered>,
    ) -> Result<(), Error> {
        let Resolver { topology, router, .. } = *self.resolver;
        let mut parts: Vec<Cidr> = Vec::new();
        if whole.resolved.varies_by_owner {
            parts.extend(topology.wiring.addresses_in(prefix).iter().map(|own| own.0));
        }
        if whole.resolved.varies_by_server && !row.route.prefix.is_default() {
            parts.extend(topology.served_elsewhere_in(router, prefix));
        }
        parts.sort_unstable();
        parts.dedup();
        // A longer route has its own exceptions.
        parts.retain(|&part| {
            part != prefix && self.routes.around(part).next().is_none_or(|row| row.0.covers(prefix))
        });
        let mut around = vec![(prefix, whole)];
        for part in parts {
            around.retain(|outer| outer.0.covers(part));
            let resolved = self.resolver.resolve(row, part);
            if around.last().is_some_and(|outer| outer.1.resolved.ways != resolved.ways) {
                let rendered = self.render(resolved, part, row)?;
                self.write_rows(part, &FlatRoute { is_implied: true, ..*row }, &rendered);
                around.push((part, rendered));
            }
        }
        Ok(())
    }

    #[inline]
    fn write_rows(&mut self, prefix: Cidr, row: &FlatRoute, rendered: &Rendered) {
        rendered.uses.set(rendered.uses.get() + 1);
        let placed = row.route.form.some().map(|form| &self.resolver.tables.forms[form]);
        for cells in &rendered.cells {
            let text = &mut *self.text;
            text.extend_from_slice(&self.first_cells);
            prefix.write(text);
            text.push(b',');
            if self.columns.has_sources {
                // The longest destination first, and then the longest source.
                let source =
                    placed.filter(|_| row.is_by_source).and_then(|placed| placed.form.source);
                let priority =
                    prefix.length() * 1000 + source.map_or(0, |source| source.length() + 1);
                source.into_iter().for_each(|source| source.write(text));
                text.extend_from_slice(format!(",{priority},").as_bytes());
            }
            text.extend_from_slice(cells);
            text.extend_from_slice(if row.is_implied { b"yes," } else { b"," });
            self.write_origin(placed.map_or("", |placed| placed.file), row.route.line);
            self.text.push(b'\n');
            self.rows += 1;
        }
    }

    #[inline]
    fn write_origin(&mut self, file: &'a str, line: u32) {
        let text = &mut *self.text;
        if line > 0 && (std::ptr::eq(file, self.last_file) || file == self.last_file) {
            text.push(b':');
            text.extend_from_slice(itoa::Buffer::new().format(line).as_bytes());
        } else if !file.is_empty() {
            let origin = if line > 0 { format!("{file}:{line}") } else { file.to_owned() };
            text.extend_from_slice(&csv_cells([origin.as_str()]));
            text.pop();
            self.last_file = if line > 0 { file } else { "" };
        }
    }

    fn take_notes(&self, notes: &mut Notes) {
        let node = &self.resolver.topology.wiring.vrf(self.resolver.router).node;
        for Rendered { resolved, uses, .. } in self.rendered.iter().map(Rc::as_ref) {
            let of_ways = resolved.ways.iter().filter_map(|way| match way {
                Way::Exit(what, _) => Some((Topic::Outside, what)),
                Way::Unknown(gap, what) => Some(((*gap).into(), what)),
                _ => None,
            });
            for (topic, what) in
                of_ways.chain(resolved.doubts.iter().map(|doubt| (doubt.0, &doubt.1)))
            {
                notes.add_times(topic, format!("{node}: {what}"), uses.get());
            }
        }
    }
}

#[inline]
fn key_of(prefix: Cidr, row: &FlatRoute) -> (FormId, FormId, bool) {
    (row.form, row.doubt, prefix.is_ipv6())
}

/// No snapshot can hold it.
pub fn is_unfit_cell(cell: &str) -> bool {
    cell.contains('\0') || cell.len() > MAX_CELL_BYTES / 2
}

pub fn damaged_name(file: &str) -> Problem {
    Problem::new(
        file,
        "a name has a NUL byte or is too long, so the dump is damaged",
        "dump it again",
    )
}
