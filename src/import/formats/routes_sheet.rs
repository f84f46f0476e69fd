//! A table with the routes of many devices, read in pieces on all cores.

use ipnet::IpNet;

use crate::error::{Error, Problem};
use crate::header::CellError;
use crate::import::model::{BatchBuilder, Dump, RouteForm, Shelf};
use crate::input::text::{StreamedRow, StreamedSheet};
use crate::progress::Progress;
use crate::util::Map;

/// What a format makes of the rows of its table of routes.
pub trait RouteColumns: Sync {
    /// The column of the device's name.
    fn device(&self) -> Option<usize>;

    /// The columns that [`Self::form`] reads.
    fn of_form(&self) -> &[Option<usize>];

    /// `None` for a row that is no route. Called on each row before it is taken.
    fn prefix(&self, row: &StreamedRow, dump: &mut Dump) -> Result<Option<IpNet>, Problem>;

    fn form(&self, row: &StreamedRow) -> Result<RouteForm, Problem>;

    /// When the row was dumped, in seconds since 1970.
    fn dumped_at(&self, _: &StreamedRow) -> Option<i64> {
        None
    }
}

#[derive(Default)]
struct Harvest {
    dump: Dump,
    /// By the raw bytes of the device's name.
    batches: Map<Box<[u8]>, (String, BatchBuilder)>,
    key: Vec<u8>,
}

pub fn read_routes_sheet(
    sheet: &StreamedSheet,
    columns: &impl RouteColumns,
    dump: &mut Dump,
    shelf: &Shelf,
    progress: &Progress,
) -> Result<(), Error> {
    let take = |Harvest { dump, batches, key }: &mut Harvest, row: &StreamedRow| {
        let Some(prefix) = columns.prefix(row, dump)? else { return Ok(()) };
        let raw_name = row.raw(columns.device());
        if !batches.contains_key(raw_name) {
            let name = device_name(row, columns.device())?;
            dump.device(&name).dumped_at = columns.dumped_at(row);
            batches.insert(raw_name.into(), (name, BatchBuilder::new(&sheet.text.name)));
        }
        let (_, batch) = batches.get_mut(raw_name).expect("it was just added");
        key.clear();
        for &column in columns.of_form() {
            key.extend_from_slice(row.raw(column));
            key.push(0);
        }
        let form = batch.form(key, || columns.form(row))?;
        batch.add(prefix, form, row.line);
        Ok(())
    };
    let finish = |Harvest { mut dump, batches, .. }: Harvest| {
        let mut batches: Vec<_> = batches.into_iter().collect();
        batches.sort_by(|a, b| a.0.cmp(&b.0));
        for (_, (name, batch)) in batches {
            dump.device(&name).batches.push(batch.finish(shelf)?);
        }
        Ok(dump)
    };
    sheet.fold(progress, take, finish)?.into_iter().for_each(|piece| dump.append(piece));
    Ok(())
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
