//! A table with the routes of many devices, read in pieces on all cores.

use ipnet::IpNet;

use crate::error::{Error, Problem};
use crate::header::{CellError, parse_plain_prefix};
use crate::import::model::{BatchBuilder, Dump, RouteForm, Shelf, Topic};
use crate::input::snapshot::parse_prefix;
use crate::input::text::{StreamedRow, StreamedSheet};
use crate::progress::Progress;
use crate::util::Map;

/// What a format makes of the rows of its table of routes.
pub trait RouteColumns: Sync {
    /// The columns that [`Self::device`] reads.
    fn of_device(&self) -> &[Option<usize>];

    /// `None` for a row that is to be left out.
    fn device(&self, row: &StreamedRow) -> Result<Option<String>, Problem>;

    /// The columns that [`Self::form`] reads.
    fn of_form(&self) -> &[Option<usize>];

    /// `None` for a row that is no IP route.
    fn prefix(&self, row: &StreamedRow) -> Result<Option<IpNet>, Problem>;

    fn form(&self, row: &StreamedRow) -> Result<RouteForm, Problem>;

    /// When the row was dumped, in seconds since 1970.
    fn dumped_at(&self, _: &StreamedRow) -> Option<i64> {
        None
    }
}

#[derive(Default)]
struct Harvest {
    dump: Dump,
    batches: Vec<(String, BatchBuilder)>,
    /// Places in those, by the raw cells that tell the device.
    places: Map<Box<[u8]>, Option<usize>>,
    key: Vec<u8>,
}

#[inline]
fn join_cells<'a>(row: &StreamedRow, columns: &[Option<usize>], key: &'a mut Vec<u8>) -> &'a [u8] {
    key.clear();
    for &column in columns.iter().filter(|column| column.is_some()) {
        key.extend_from_slice(row.raw(column));
        key.push(0);
    }
    key
}

pub fn read_routes_sheet(
    sheet: &StreamedSheet,
    columns: &impl RouteColumns,
    dump: &mut Dump,
    shelf: &Shelf,
    progress: &Progress,
) -> Result<(), Error> {
    let take = |Harvest { dump, batches, places, key }: &mut Harvest, row: &StreamedRow| {
        let place = match places.get(join_cells(row, columns.of_device(), key)) {
            Some(&place) => place,
            None => {
                let place = columns.device(row)?.map(|name| {
                    dump.device(&name).dumped_at = columns.dumped_at(row);
                    batches.push((name, BatchBuilder::new(&sheet.text.name)));
                    batches.len() - 1
                });
                *places.entry(key[..].into()).or_insert(place)
            }
        };
        let Some((_, batch)) = place.map(|place| &mut batches[place]) else { return Ok(()) };
        match columns.prefix(row)? {
            Some(prefix) => {
                let form =
                    batch.form(join_cells(row, columns.of_form(), key), || columns.form(row))?;
                batch.add(prefix, form, row.line);
            }
            None => dump.notes.count(Topic::NotIp, 1),
        }
        Ok(())
    };
    let finish = |Harvest { mut dump, batches, .. }: Harvest| {
        for (name, batch) in batches {
            dump.device(&name).batches.push(batch.finish(shelf)?);
        }
        Ok(dump)
    };
    sheet.fold(progress, take, finish)?.into_iter().for_each(|piece| dump.append(piece));
    Ok(())
}

#[inline]
pub fn prefix_in(row: &StreamedRow, column: Option<usize>) -> Result<IpNet, Problem> {
    parse_plain_prefix(row.raw(column)).map_or_else(|| row.parse(column, parse_prefix), Ok)
}

pub fn device_name(row: &StreamedRow, column: Option<usize>) -> Result<String, Problem> {
    row.parse(column, |name| match name {
        "" => Err(CellError::new("the name is empty", "dump the table again")),
        name => Ok(name.to_owned()),
    })
}

/// Reads a table of other facts than routes.
pub fn read_facts(
    sheet: &StreamedSheet,
    dump: &mut Dump,
    progress: &Progress,
    take: impl Fn(&mut Dump, &StreamedRow) -> Result<(), Problem> + Sync,
) -> Result<(), Error> {
    sheet.fold(progress, take, Ok)?.into_iter().for_each(|piece| dump.append(piece));
    Ok(())
}
