//! A path as a small SVG: nodes from top to bottom, and at the end its fate or its way back.

use std::fmt::Write;

use super::document::Escaped;
use crate::forwarding::Hop;
use crate::report::page::{ending, path_text};
use crate::util::grouped;

const MOST_NODES: usize = 7;
const LONGEST_NAME: usize = 24;
const STEP: usize = 54;
const HEIGHT: usize = 30;

pub fn drawing(path: &[Hop]) -> String {
    let Some(last) = path.last() else { return String::new() };
    let is_loop = last.outcome == "loop";
    let hops = &path[..path.len() - usize::from(is_loop)];
    let mut back_to = hops.iter().position(|hop| hop.node == last.node).filter(|_| is_loop);
    let mut names: Vec<(String, &str)> =
        hops.iter().map(|hop| (hop.node.clone(), "node")).collect();
    if let Some(extra) = names.len().checked_sub(MOST_NODES + 1).map(|extra| extra + 2) {
        names.splice(3..3 + extra, [(format!("{} more", grouped(extra)), "gap")]);
        back_to =
            back_to.map(|row| if row < 3 { row } else { (row + 1).saturating_sub(extra).max(3) });
    }
    let last_row = names.len() - 1;
    let tone = match last.outcome {
        "deliver" => "good",
        "forward" => "node",
        _ => "bad",
    };
    names[back_to.unwrap_or(last_row)..]
        .iter_mut()
        .filter(|name| name.1 == "node")
        .for_each(|name| name.1 = tone);

    let top = |row: usize| 4 + row * STEP;
    let mut svg = String::new();
    for (row, (name, class)) in names.iter().enumerate() {
        let (y, mut shown) = (top(row), name.chars().take(LONGEST_NAME).collect::<String>());
        shown.extend((shown.len() < name.len()).then_some('…'));
        let _ = write!(
            svg,
            r#"<g class="{class}"><rect x="4" y="{y}" width="196" height="{HEIGHT}" rx="7"/><text x="102" y="{}">{}</text></g>"#,
            y + 20,
            Escaped(shown)
        );
        if row < last_row {
            let class =
                if back_to.is_some_and(|first| row >= first) { "arrow bad" } else { "arrow" };
            let _ =
                write!(svg, r#"<path class="{class}" d="M102 {}v22m-5-6l5 6l5-6"/>"#, y + HEIGHT);
        }
    }
    let bottom = top(last_row) + HEIGHT;
    let _ = match back_to {
        Some(first) => {
            let (from, to) = (bottom - 8, top(first) + 8);
            write!(
                svg,
                r#"<path class="arrow bad" d="M200 {from}h22q6 0 6-6V{}q0-6-6-6h-20m6-5l-6 5l6 5"/>"#,
                to + 6
            )
        }
        None if tone == "bad" => {
            write!(svg, r#"<path class="arrow bad" d="M102 {bottom}v12m-6 4l12 12m0-12l-12 12"/>"#)
        }
        None if tone == "good" => {
            write!(svg, r#"<path class="arrow good" d="M102 {bottom}v12m-7 10l5 6l10-12"/>"#)
        }
        None => write!(svg, r#"<path class="arrow" d="M102 {bottom}v22m-5-6l5 6l5-6"/>"#),
    };
    let height = bottom + if is_loop { 6 } else { 32 };
    let (label, end) = (Escaped(path_text(path, 12)), Escaped(ending(last)));
    format!(
        r#"<figure><svg role="img" aria-label="{label}" viewBox="0 0 236 {height}" width="236" height="{height}">{svg}</svg><figcaption>{end}</figcaption></figure>"#
    )
}
