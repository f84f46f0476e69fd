//! The rows that are no rules: links, interfaces, the ends of tunnels, uses of shared tables,
//! ports, backup routes, and facts about devices.

use super::cache::Cache;
use super::columns::Schema;
use super::redundancy::{backup_route, port_row};
use super::rows::Interners;
use super::words::parse_prefix;
use crate::header::CellError;
use crate::input::text::{BadCell, Cells};
use crate::network::{
    BackupRoute, DeviceFact, DraftActionId, DraftInterface, DraftLink, DraftTableId, Encapsulation,
    FactKind, FileKind, Interface, PortRow, RowId, TableUse, TunnelEnd,
};

#[derive(Default)]
pub struct Facts {
    pub links: Vec<DraftLink>,
    pub devices: Vec<DeviceFact>,
    pub ports: Vec<PortRow>,
    pub backups: Vec<BackupRoute<DraftTableId, DraftActionId>>,
    pub interfaces: Vec<(RowId, DraftInterface)>,
    pub tunnel_ends: Vec<TunnelEnd<DraftTableId>>,
    pub table_uses: Vec<TableUse<DraftTableId>>,
}

/// The tables that one thread has met. On a LAN of 2,000 routers, interfaces have 4 million rows.
pub struct NodeCaches {
    own: Cache<DraftTableId>,
    neighbor: Cache<DraftTableId>,
    entry: Cache<Option<DraftTableId>>,
}

impl NodeCaches {
    pub fn new(schema: &Schema) -> NodeCaches {
        NodeCaches {
            own: Cache::new([Some(schema.table), schema.vrf]),
            neighbor: Cache::new([schema.neighbor, schema.vrf]),
            entry: Cache::new([Some(schema.table), schema.vrf, schema.inner_table]),
        }
    }
}

impl Facts {
    pub fn read(
        &mut self,
        schema: &Schema,
        interners: &Interners,
        cells: &Cells,
        row: RowId,
        nodes: &mut NodeCaches,
    ) -> Result<(), BadCell> {
        let filled =
            |column: Option<usize>| column.filter(|&column| !cells.text(column).is_empty());
        if schema.kind == FileKind::Devices {
            let text = |column: Option<usize>| {
                column.map_or(String::new(), |column| cells.text(column).into_owned())
            };
            self.devices.push(DeviceFact {
                kind: FactKind::parse(&cells.text(schema.action))
                    .map_err(|error| error.in_column(schema.action))?,
                device: text(Some(schema.table)),
                subject: text(schema.argument),
                detail: text(schema.detail),
                origin: text(schema.origin),
            });
            return Ok(());
        }
        if schema.kind == FileKind::Ports {
            self.ports.push(port_row(schema, cells, row)?);
            return Ok(());
        }
        if schema.kind == FileKind::Backups {
            self.backups.push(backup_route(schema, interners, cells, row)?);
            return Ok(());
        }
        if schema.kind == FileKind::TableUses {
            self.table_uses.push(interners.table_use(schema, cells, row)?);
            return Ok(());
        }
        let node_in = |column: usize| interners.table(schema, cells, column);
        let node = nodes.own.get_or_read(cells, || node_in(schema.table))?;
        if schema.kind == FileKind::Links {
            let filter =
                filled(schema.argument).map(|column| interners.filter(&cells.text(column)));
            self.links.push(DraftLink { row, node, neighbor: node_in(schema.action)?, filter });
            return Ok(());
        }
        let unnamed = || {
            CellError::new("the name is empty", "give every row its name").in_column(schema.action)
        };
        let name = cells.text(filled(Some(schema.action)).ok_or_else(unnamed)?).into_owned();
        let address =
            |column| parse_prefix(&cells.text(column)).map_err(|error| error.in_column(column));
        let address = filled(schema.argument).map(address).transpose()?;
        match schema.tunnel.zip(schema.neighbor) {
            Some((kind, underlay)) => self.tunnel_ends.push(TunnelEnd {
                node,
                interface: name,
                encapsulation: Encapsulation::parse(&cells.text(kind))
                    .map_err(|error| error.in_column(kind))?,
                source: address.map(|own| own.addr()),
                underlay: interners
                    .inner_table(schema, cells, underlay)
                    .unwrap_or(node_in(underlay)?),
            }),
            None => {
                let neighbor = filled(schema.neighbor)
                    .map(|column| nodes.neighbor.get_or_read(cells, || node_in(column)))
                    .transpose()?;
                let in_filters = interners.filters(cells, schema.in_filter);
                self.interfaces.push((
                    row,
                    Interface {
                        node,
                        name,
                        address,
                        neighbor,
                        in_filters,
                        entry: nodes.entry.get_or_read(cells, || {
                            Ok::<_, BadCell>(interners.inner_table(schema, cells, schema.table))
                        })?,
                        martian_table: interners.table_named_in(
                            schema,
                            cells,
                            schema.table,
                            schema.martian_table,
                        ),
                    },
                ));
            }
        }
        Ok(())
    }
}
