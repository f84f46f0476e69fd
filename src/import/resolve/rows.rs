//! The rows of routes.csv for one device.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use typed_index_collections::TiVec;

use super::attachment::PortId;
use super::branches::{Resolved, Resolver, Way};
use super::flatten::{FlatRoute, Flattened, flatten};
use super::host::HostId;
use super::neighbours::Found;
use super::nested::Nested;
use super::stages::{StageSource, Staging};
use super::tables::DeviceTables;
use super::topology::Topology;
use super::wiring::{Router, Socket};
use crate::error::{Error, Problem};
use crate::import::model::{Cidr, FormId, NextHop, Notes, Shelf, Topic};
use crate::input::text::MAX_CELL_BYTES;
use crate::network::Gap;
use crate::util::{Id, Map, abridged};

/// The columns of routes.csv. With source-specific routes it has two more.
pub fn route_titles(has_sources: bool) -> String {
    let middle = if has_sources { "src,priority," } else { "" };
    format!("node,dst,{middle}action,next_hop,out_interface,implied,origin\n")
}

#[derive(Default)]
pub struct DeviceRows {
    pub text: Vec<u8>,
    pub rows: u64,
    pub notes: Notes,
}

/// What a node does for some destinations, ready to be written.
struct Rendered {
    resolved: Resolved,
    /// For each row, the cells from `action` to `out_interface`.
    cells: Vec<Vec<u8>>,
    uses: Cell<u64>,
}

/// What is the same for all devices.
pub struct RowLayout<'a> {
    pub topology: &'a Topology<'a>,
    pub shelf: &'a Shelf,
    /// Whether some device has IPv4 routes, and IPv6 routes.
    pub families: [bool; 2],
    pub has_sources: bool,
}

impl RowLayout<'_> {
    /// `text` is an empty buffer to write into.
    pub fn rows_of(&self, id: HostId, text: Vec<u8>) -> Result<DeviceRows, Error> {
        let host = &self.topology.wiring.hosts[id];
        let mut tables = DeviceTables::new(host.device, self.shelf)?;
        let mut out = DeviceRows { text, ..DeviceRows::default() };
        let (mut flat, mut by_source, mut tried) = (TiVec::new(), Vec::new(), BTreeSet::new());
        for vrf in host.vrfs.keys() {
            let mut all = Flattened::default();
            for is_ipv6 in
                [false, true].into_iter().filter(|&is_ipv6| self.families[usize::from(is_ipv6)])
            {
                let stages =
                    Staging { host, vrf, is_ipv6, tables: &mut tables, notes: &mut out.notes }
                        .stages();
                flatten(&stages, &tables, is_ipv6, &mut all);
                tried.extend(stages.into_iter().filter_map(|stage| match stage.source {
                    StageSource::Table(table) => Some((table, is_ipv6)),
                    StageSource::Implied(_) => None,
                }));
            }
            out.notes.count(Topic::NotInstalled, all.hidden);
            flat.push(Nested::of_sorted(all.plain));
            by_source.push(all.by_source);
        }
        out.notes.count(Topic::NotInstalled, tables.beaten + tables.count_outside(&tried));
        for (vrf, by_source) in host.vrfs.keys().zip(&by_source) {
            let router = Router { host: id, vrf };
            let mut writer = NodeWriter {
                resolver: Resolver {
                    topology: self.topology,
                    router,
                    tables: &tables,
                    flat: &flat,
                },
                node: csv_cells(&[&host.vrfs[vrf].node]),
                interfaces_to: interfaces_to(self.topology, router),
                has_sources: self.has_sources,
                known: Map::default(),
                rendered: Vec::new(),
                last_file: "",
                out: &mut out,
            };
            for run in
                flat[vrf].items().chunk_by(|(_, a), (_, b)| (a.form, a.doubt) == (b.form, b.doubt))
            {
                writer.write_run(run)?;
            }
            by_source.iter().try_for_each(|(prefix, row)| writer.write(*prefix, row))?;
            writer.take_notes();
        }
        Ok(out)
    }
}

/// For each neighbour of a node, the interfaces that interfaces.csv names it on.
pub fn interfaces_to(topology: &Topology, router: Router) -> BTreeMap<Router, BTreeSet<PortId>> {
    let mut interfaces: BTreeMap<Router, BTreeSet<PortId>> = BTreeMap::new();
    for (&(port, _), found) in &topology.gateways[router.host] {
        let is_own = topology.wiring.router(Socket { host: router.host, port }) == Some(router);
        if let (true, Found::At { routers, .. }) = (is_own, found) {
            for &neighbour in routers {
                interfaces.entry(neighbour).or_default().insert(port);
            }
        }
    }
    interfaces
}

/// Cells with a comma after each.
fn csv_cells(cells: &[&str]) -> Vec<u8> {
    let mut text = Vec::new();
    for cell in cells {
        if cell.contains([',', '"', '\r', '\n']) || cell.starts_with('#') {
            text.extend_from_slice(format!("\"{}\"", cell.replace('"', "\"\"")).as_bytes());
        } else {
            text.extend_from_slice(cell.as_bytes());
        }
        text.push(b',');
    }
    text
}

struct NodeWriter<'a> {
    resolver: Resolver<'a>,
    node: Vec<u8>,
    interfaces_to: BTreeMap<Router, BTreeSet<PortId>>,
    has_sources: bool,
    /// By form and doubt, what does not depend on the prefix.
    known: Map<(FormId, FormId), Rc<Rendered>>,
    /// All that was written, for the notes.
    rendered: Vec<Rc<Rendered>>,
    /// The file of the last origin, which later ones need not repeat.
    last_file: &'a str,
    out: &'a mut DeviceRows,
}

impl<'a> NodeWriter<'a> {
    /// Rows with the same form and doubt.
    fn write_run(&mut self, run: &[(Cidr, FlatRoute)]) -> Result<(), Error> {
        let is_fixed = |known: &&Rc<Rendered>| {
            let Resolved { varies_by_owner, varies_by_server, is_recursive, .. } = known.resolved;
            !(varies_by_owner || varies_by_server || is_recursive)
        };
        for (index, (prefix, row)) in run.iter().enumerate() {
            if let Some(fixed) = self.known.get(&(row.form, row.doubt)).filter(is_fixed).cloned() {
                run[index..].iter().for_each(|(prefix, row)| self.write_rows(*prefix, row, &fixed));
                break;
            }
            self.write(*prefix, row)?;
        }
        Ok(())
    }

    fn write(&mut self, prefix: Cidr, row: &FlatRoute) -> Result<(), Error> {
        let known = self
            .known
            .get(&(row.form, row.doubt))
            .filter(|known| self.holds_for(known, prefix, row));
        let rendered = match known {
            Some(known) => known.clone(),
            None => {
                let rendered = self.render(self.resolver.resolve(row, prefix), row)?;
                if self.holds_for(&rendered, prefix, row) {
                    self.known.insert((row.form, row.doubt), rendered.clone());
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
        let Resolver { topology, router, tables, .. } = self.resolver;
        let is_for_own_gateway = |form: FormId| {
            let is_inside = |hop: &NextHop| matches!(hop, NextHop::Recursive { address, .. } if prefix.has(*address));
            tables.form(form).hops.iter().any(is_inside)
        };
        !(rendered.resolved.varies_by_prefix
            || rendered.resolved.varies_by_server && topology.is_served_elsewhere(router, prefix)
            || rendered.resolved.is_recursive && row.form.some().is_some_and(is_for_own_gateway))
    }

    /// Rows for the parts of a prefix that go another way than the rest.
    fn write_exceptions(
        &mut self,
        prefix: Cidr,
        row: &FlatRoute,
        whole: Rc<Rendered>,
    ) -> Result<(), Error> {
        let Resolver { topology, router, flat, .. } = self.resolver;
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
            part != prefix
                && flat[router.vrf].around(part).next().is_none_or(|row| row.0.covers(prefix))
        });
        let mut around = vec![(prefix, whole)];
        for part in parts {
            around.retain(|outer| outer.0.covers(part));
            let resolved = self.resolver.resolve(row, part);
            if around.last().is_some_and(|outer| outer.1.resolved.ways != resolved.ways) {
                let rendered = self.render(resolved, row)?;
                self.write_rows(part, &FlatRoute { is_implied: true, ..*row }, &rendered);
                around.push((part, rendered));
            }
        }
        Ok(())
    }

    fn render(&mut self, resolved: Resolved, row: &FlatRoute) -> Result<Rc<Rendered>, Problem> {
        let wiring = self.resolver.topology.wiring;
        let mut onward: BTreeMap<Router, BTreeSet<PortId>> = BTreeMap::new();
        let mut stops: BTreeMap<(&str, Option<Gap>), Vec<&str>> = BTreeMap::new();
        for way in &resolved.ways {
            let (action, gap, label) = match way {
                Way::To(router, port) => {
                    onward.entry(*router).or_default().extend(*port);
                    continue;
                }
                Way::Accepted(label) => ("accepted", None, label.as_str()),
                Way::Subnet(label) => ("subnet", None, label.as_str()),
                Way::Exit(label) => ("exit", None, label.as_str()),
                Way::Unknown(gap, details) => ("unknown", Some(*gap), details.as_str()),
                Way::LinkDown(label) => ("link-down", None, label.as_str()),
                Way::Discard if resolved.ways.len() == 1 => ("drop", None, ""),
                Way::Discard => ("null-route", None, ""),
            };
            stops.entry((action, gap)).or_default().push(label);
        }
        // The next hops whose interfaces go without saying share a row, and the others have their own.
        let (plain, named): (Vec<_>, Vec<_>) = onward
            .iter()
            .partition(|(to, ports)| ports.is_empty() || self.interfaces_to.get(to) == Some(ports));
        let node = |to: &Router| wiring.vrf(*to).node.as_str();
        let mut rows: Vec<(&str, String, String)> = Vec::new();
        if !plain.is_empty() {
            rows.push((
                "forward",
                plain.iter().map(|hop| node(hop.0)).collect::<Vec<_>>().join(";"),
                String::new(),
            ));
        }
        for (to, ports) in named {
            let names =
                ports.iter().map(|&port| &wiring.hosts[self.resolver.router.host].ports[port].name);
            rows.push(("forward", node(to).to_owned(), abridged(names, 4)));
        }
        for ((action, gap), labels) in stops {
            let label = abridged(labels, 4);
            rows.push((action, gap.map_or(label.clone(), |gap| gap.label(&label)), String::new()));
        }
        rows.extend(rows.is_empty().then(|| ("no-route", String::new(), String::new())));
        if rows.iter().any(|row| is_unfit_cell(&row.1) || is_unfit_cell(&row.2)) {
            let file =
                row.route.form.some().map_or("", |form| self.resolver.tables.forms[form].file);
            return Err(damaged_name(file).at(row.route.line.into()));
        }
        let cells = rows
            .iter()
            .map(|(action, next_hop, interface)| csv_cells(&[action, next_hop, interface]))
            .collect();
        let rendered = Rc::new(Rendered { resolved, cells, uses: Cell::new(0) });
        self.rendered.push(rendered.clone());
        Ok(rendered)
    }

    #[inline]
    fn write_rows(&mut self, prefix: Cidr, row: &FlatRoute, rendered: &Rendered) {
        rendered.uses.set(rendered.uses.get() + 1);
        let placed = row.route.form.some().map(|form| &self.resolver.tables.forms[form]);
        for cells in &rendered.cells {
            let text = &mut self.out.text;
            text.extend_from_slice(&self.node);
            prefix.write(text);
            text.push(b',');
            if self.has_sources {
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
            self.out.text.push(b'\n');
            self.out.rows += 1;
        }
    }

    #[inline]
    fn write_origin(&mut self, file: &'a str, line: u32) {
        let text = &mut self.out.text;
        if line > 0 && (std::ptr::eq(file, self.last_file) || file == self.last_file) {
            text.push(b':');
            text.extend_from_slice(itoa::Buffer::new().format(line).as_bytes());
        } else if !file.is_empty() {
            let origin = if line > 0 { format!("{file}:{line}") } else { file.to_owned() };
            text.extend_from_slice(&csv_cells(&[&origin]));
            text.pop();
            self.last_file = if line > 0 { file } else { "" };
        }
    }

    fn take_notes(self) {
        let node = &self.resolver.topology.wiring.vrf(self.resolver.router).node;
        for Rendered { resolved, uses, .. } in self.rendered.iter().map(Rc::as_ref) {
            let of_ways = resolved.ways.iter().filter_map(|way| match way {
                Way::Exit(what) => Some((Topic::Outside, what)),
                Way::Unknown(gap, what) => Some(((*gap).into(), what)),
                _ => None,
            });
            for (topic, what) in
                of_ways.chain(resolved.doubts.iter().map(|doubt| (doubt.0, &doubt.1)))
            {
                self.out.notes.add_times(topic, format!("{node}: {what}"), uses.get());
            }
        }
    }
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
