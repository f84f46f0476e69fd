//! The rows that are no rules: links, interfaces and the ends of tunnels.

use super::columns::Schema;
use super::rows::Interners;
use super::words::parse_prefix;
use crate::header::CellError;
use crate::input::text::{BadCell, Cells};
use crate::network::{
    DraftInterface, DraftLink, DraftTableId, Encapsulation, FileKind, Interface, RowId, TunnelEnd,
};

#[derive(Default)]
pub struct Facts {
    pub links: Vec<DraftLink>,
    pub interfaces: Vec<(RowId, DraftInterface)>,
    pub tunnel_ends: Vec<TunnelEnd<DraftTableId>>,
}

impl Facts {
    pub fn read(
        &mut self,
        schema: &Schema,
        interners: &Interners,
        cells: &Cells,
        row: RowId,
    ) -> Result<(), BadCell> {
        let filled =
            |column: Option<usize>| column.filter(|&column| !cells.text(column).is_empty());
        let node_in = |column: usize| interners.table(schema, cells, column);
        let node = node_in(schema.table)?;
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
                underlay: interners.stage(schema, cells, underlay).unwrap_or(node_in(underlay)?),
            }),
            None => {
                let neighbor = filled(schema.neighbor).map(node_in).transpose()?;
                let in_filters = interners.filters(cells, schema.in_filter);
                self.interfaces.push((
                    row,
                    Interface {
                        node,
                        name,
                        address,
                        neighbor,
                        in_filters,
                        entry: interners.stage(schema, cells, schema.table),
                    },
                ));
            }
        }
        Ok(())
    }
}
