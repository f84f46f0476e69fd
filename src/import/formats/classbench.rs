//! ClassBench rule sets: `@src dst sport : sport dport : dport proto/mask [flags/mask]`.

use crate::error::{Error, Problem, Problems};
use crate::header::Field;
use crate::import::model::Rows;
use crate::input::snapshot::read_matches;
use crate::input::text::{BadCell, Text, decode};

const TITLES: [&str; 9] =
    ["filter", "src", "dst", "sport", "dport", "proto", "flags:16", "action", "origin"];

/// The format has no actions, so every rule permits.
pub fn read(text: &Text, filter: &str) -> Result<Vec<Vec<String>>, Error> {
    let fields: Vec<Field> =
        TITLES[1..7].iter().filter_map(|title| Field::parse(title).ok()?).collect();
    let (mut rows, mut problems) = (Vec::new(), Problems::default());
    for (number, line) in (1..).zip(decode(text.bytes()).lines().map(str::trim)) {
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        let words: Vec<&str> = line.strip_prefix('@').unwrap_or("").split_whitespace().collect();
        let (&[src, dst, s1, ":", s2, d1, ":", d2, proto], flags @ ([] | [_])) =
            words.split_at(words.len().min(9))
        else {
            let remedy = "it should read like `@10.0.0.0/8 0.0.0.0/0 0 : 65535 80 : 80 0x06/0xFF`";
            problems.push(
                Problem::new(&text.name, "not a ClassBench rule", remedy).at(number).quoting(line),
            );
            continue;
        };
        let cells = [
            src,
            dst,
            &format!("{s1}-{s2}"),
            &format!("{d1}-{d2}"),
            proto,
            flags.first().unwrap_or(&""),
        ]
        .map(str::to_owned);
        match read_matches(
            fields.iter().enumerate().map(|(at, field)| (at, field, at as u32)),
            |at| &cells[at],
        ) {
            Ok(_) => {
                let last = ["permit".to_owned(), format!("{}:{number}", text.name)];
                rows.push([filter.to_owned()].into_iter().chain(cells).chain(last).collect());
            }
            Err(BadCell { column: at, error }) => problems.push(
                Problem::of(&text.name, error)
                    .at(number)
                    .in_column(at, TITLES[at + 1])
                    .quoting(&cells[at]),
            ),
        }
    }
    problems.into_result().map(|()| rows)
}

/// The field of flags is left out if no rule has it.
pub fn rows(mut rows: Vec<Vec<String>>) -> Rows {
    let mut titles = TITLES.to_vec();
    if rows.iter().all(|row| row[6].is_empty()) {
        titles.remove(6);
        rows.iter_mut().for_each(|row| drop(row.remove(6)));
    }
    Rows { file_name: "filters.csv", titles, rows }
}
