//! Reads a CSV table that has the routes of many devices, in chunks and on all cores.

use std::ops::Range;

use ipnet::IpNet;

use super::known_rows::{KnownRow, KnownRows};
use crate::error::{Error, Problem};
use crate::header::{CellError, parse_plain_prefix};
use crate::import::model::{BatchBuilder, Dump, NoteKind, RouteAttributes, RouteStore};
use crate::input::snapshot::parse_prefix;
use crate::input::text::{StreamedRow, StreamedSheet};
use crate::progress::Progress;
use crate::util::Map;

/// How one tool's table of routes is read.
pub trait RouteColumns: Sync {
    /// The columns that [`Self::device`] reads. Rows that agree in them belong to one device.
    fn of_device(&self) -> &[Option<usize>];

    /// `None` for a row that is to be left out.
    fn device(&self, row: &StreamedRow) -> Result<Option<String>, Problem>;

    /// The columns that [`Self::attributes`] reads. Rows that agree in them are parsed once.
    fn attribute_columns(&self) -> &[Option<usize>];

    fn of_prefix(&self) -> Option<usize>;

    /// `None` for a row that is no IP route.
    fn prefix(&self, row: &StreamedRow) -> Result<Option<IpNet>, Problem>;

    fn attributes(&self, row: &StreamedRow) -> Result<RouteAttributes, Problem>;

    /// When the row was dumped, in seconds since 1970.
    fn dumped_at(&self, _: &StreamedRow) -> Option<i64> {
        None
    }
}

/// What one chunk of the file has yielded so far.
#[derive(Default)]
struct ChunkRoutes {
    dump: Dump,
    batches: Vec<(String, BatchBuilder)>,
    /// Each device's index in `batches`, by the raw cells that name it. `None` for rows that are
    /// left out.
    places: Map<Box<[u8]>, Option<usize>>,
    last: Option<(Box<[u8]>, Option<usize>)>,
    key: Vec<u8>,
    known: KnownRows,
}

/// Groups columns into runs of adjacent ones, so that each run can be copied in one piece.
fn runs_of(columns: &[Option<usize>]) -> Vec<Range<usize>> {
    let mut columns: Vec<usize> = columns.iter().flatten().copied().collect();
    columns.sort_unstable();
    columns.chunk_by(|a, b| a + 1 == *b).map(|run| run[0]..run[0] + run.len()).collect()
}

#[inline]
fn join_cells<'a>(row: &StreamedRow<'a>, runs: &[Range<usize>], key: &'a mut Vec<u8>) -> &'a [u8] {
    if let [only] = runs {
        return row.span(only);
    }
    key.clear();
    for run in runs {
        key.extend_from_slice(row.span(run));
        key.push(0);
    }
    key
}

pub fn read_routes_sheet(
    sheet: &StreamedSheet,
    columns: &impl RouteColumns,
    dump: &mut Dump,
    store: &RouteStore,
    progress: &Progress,
) -> Result<(), Error> {
    let of_device = runs_of(columns.of_device());
    let attribute_columns = runs_of(columns.attribute_columns());
    let is_numbered = sheet.column("") == Some(0);
    let take_known = |chunk: &mut ChunkRoutes, text: &[u8], line: u64| {
        let Some((prefix, row)) = chunk.known.recognise(text, is_numbered) else { return false };
        chunk.batches[row.batch].1.add(prefix, row.attributes, line);
        true
    };
    let take = |chunk: &mut ChunkRoutes, row: &StreamedRow| {
        let ChunkRoutes { dump, batches, places, last, key, known } = chunk;
        let device = join_cells(row, &of_device, key);
        let as_before = last.as_ref().filter(|last| *last.0 == *device).map(|last| last.1);
        let place = match as_before.or_else(|| places.get(device).copied()) {
            Some(place) => place,
            None => {
                let place = columns.device(row)?.map(|name| {
                    dump.device(&name).dumped_at = columns.dumped_at(row);
                    batches.push((name, BatchBuilder::new(&sheet.text.name)));
                    batches.len() - 1
                });
                *places.entry(device.into()).or_insert(place)
            }
        };
        if as_before.is_none() {
            *last = Some((device.into(), place));
        }
        let Some(place) = place else { return Ok(()) };
        let batch = &mut batches[place].1;
        match columns.prefix(row)? {
            Some(prefix) => {
                let attributes = batch
                    .attributes(join_cells(row, &attribute_columns, key), || {
                        columns.attributes(row)
                    })?;
                batch.add(prefix, attributes, row.line);
                if let Some(around) = columns.of_prefix().and_then(|column| row.around(column)) {
                    known.learn(around, is_numbered, KnownRow { batch: place, attributes });
                }
            }
            None => dump.notes.count(NoteKind::NotIp, 1),
        }
        Ok(())
    };
    let finish = |ChunkRoutes { mut dump, batches, .. }: ChunkRoutes| {
        for (name, batch) in batches {
            let mut batch = batch.finish();
            store.take_over(&mut batch.routes)?;
            dump.device(&name).batches.push(batch);
        }
        Ok(dump)
    };
    for piece in sheet.fold(progress, take_known, take, finish)? {
        dump.append(piece);
    }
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

/// Reads a table of something other than routes, such as addresses or ARP entries.
pub fn read_facts(
    sheet: &StreamedSheet,
    dump: &mut Dump,
    progress: &Progress,
    take: impl Fn(&mut Dump, &StreamedRow) -> Result<(), Problem> + Sync,
) -> Result<(), Error> {
    for piece in sheet.fold(progress, |_, _, _| false, take, Ok)? {
        dump.append(piece);
    }
    Ok(())
}
