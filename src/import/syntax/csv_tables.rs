//! Tells the CSV tables of another tool apart by their columns.

use std::path::Path;

use crate::error::{Error, Problem};
use crate::import::model::{Device, Dump, RouteStore};
use crate::input::text::{Heading, Segmented, StreamedSheet, Text, canonical};
use crate::progress::Progress;
use crate::util::abridged;

/// One of the tables that a tool exports.
#[derive(Clone, Copy)]
pub struct TableKind {
    pub name: &'static str,
    /// A file with all of these columns is this table.
    pub columns: &'static [&'static str],
    /// Without it fewer next hops can be resolved, which is worth a warning.
    pub is_expected: bool,
}

impl TableKind {
    pub const fn expected(name: &'static str, columns: &'static [&'static str]) -> TableKind {
        TableKind { name, columns, is_expected: true }
    }
}

/// The CSV files of one tool, with what is needed to read them.
pub struct CsvFiles<'a> {
    pub texts: Vec<&'a Segmented>,
    /// If the tables hold several networks, the one to take.
    pub namespace: Option<&'a str>,
    pub store: &'a RouteStore,
    pub progress: &'a Progress,
}

fn kind_among(kinds: &[TableKind], titles: &[String]) -> Option<usize> {
    let titles: Vec<String> = titles.iter().map(|title| canonical(title)).collect();
    kinds
        .iter()
        .position(|kind| kind.columns.iter().all(|mark| titles.iter().any(|title| title == mark)))
}

pub fn is_any_of(text: &Text, kinds: &[TableKind]) -> bool {
    Heading::find(text, |titles| kind_among(kinds, titles).is_some(), "").is_ok()
}

/// Sorts the files by the kind of table that they hold. The first kind is the routes, which are
/// required.
pub fn sort_sheets<'a, const N: usize>(
    texts: &[&'a Segmented],
    kinds: [TableKind; N],
    dump: &mut Dump,
) -> Result<[Vec<StreamedSheet<'a>>; N], Error> {
    let kind_of = |titles: &[String]| kind_among(&kinds, titles);
    let mut sheets: [Vec<StreamedSheet>; N] = std::array::from_fn(|_| Vec::new());
    for (segments, text) in texts.iter().map(|&segments| (segments, &segments.first)) {
        let is_named = |name: &str| {
            Path::new(&text.name)
                .file_name()
                .is_some_and(|own| own.to_string_lossy().starts_with(name))
        };
        let named = kinds.iter().position(|kind| is_named(kind.name));
        let expected =
            format!("a header that has {}", kinds[named.unwrap_or(0)].columns.join(", "));
        match Heading::find(text, |titles| kind_of(titles).is_some(), &expected) {
            Ok(heading) => sheets[kind_of(&heading.titles).unwrap_or(0)]
                .push(StreamedSheet::below(segments, heading)?),
            // A table that the tool found nothing for is an empty file, or an empty frame.
            Err(_)
                if named > Some(0)
                    && text.bytes().iter().all(|byte| b"\"\r\n ,".contains(byte)) => {}
            Err(problem) if named.is_some() || texts.len() == 1 => return Err(problem.into()),
            Err(_) => dump
                .warnings
                .push(format!("{}: not read, since it is none of this format's tables", text.name)),
        }
    }
    // If devices printed the routes themselves, the tool's other tables can be used without its
    // routes.
    let has_routes = dump.devices.values().any(Device::has_routes);
    if sheets[0].is_empty() && has_routes {
        return Ok(sheets);
    } else if sheets[0].is_empty() {
        let file = texts.first().map_or("import", |text| &text.first.name);
        let TableKind { name, columns, .. } = kinds[0];
        return Err(Problem::new(
            file,
            format!("no file is the `{name}` table"),
            format!("add it; it has {}", columns.join(", ")),
        )
        .into());
    }
    let missing = abridged(
        kinds
            .iter()
            .zip(&sheets)
            .filter(|(kind, sheets)| sheets.is_empty() && kind.is_expected)
            .map(|(kind, _)| kind.name),
        N,
    );
    if !missing.is_empty() {
        dump.warnings.push(format!("fewer next hops can be resolved without: {missing}"));
    }
    Ok(sheets)
}
