//! A path as a small SVG: nodes from top to bottom, and at the end its fate or its way back.

use maud::{Markup, html};

use super::document::{fitted, shown};
use crate::forwarding::Hop;
use crate::report::page::{ending, path_text};
use crate::util::grouped;

const MOST_NODES: usize = 7;
const LONGEST_NAME: usize = 24;
const STEP: usize = 54;
const HEIGHT: usize = 30;

pub fn drawing(path: &[Hop]) -> Markup {
    let Some(last) = path.last() else { return html! {} };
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
    for name in names[back_to.unwrap_or(last_row)..].iter_mut().filter(|name| name.1 == "node") {
        name.1 = tone;
    }

    let top = |row: usize| 4 + row * STEP;
    let bottom = top(last_row) + HEIGHT;
    let arrow = |from: usize| format!("M102 {from}v22m-5-6l5 6l5-6");
    let (end_class, end_shape) = match back_to {
        Some(first) => {
            let from = bottom - 8;
            let to = top(first) + 14;
            ("arrow bad", format!("M200 {from}h22q6 0 6-6V{to}q0-6-6-6h-20m6-5l-6 5l6 5"))
        }
        None if tone == "bad" => ("arrow bad", format!("M102 {bottom}v12m-6 4l12 12m0-12l-12 12")),
        None if tone == "good" => ("arrow good", format!("M102 {bottom}v12m-7 10l5 6l10-12")),
        None => ("arrow", arrow(bottom)),
    };
    let height = bottom + if is_loop { 6 } else { 32 };
    html! {
        figure {
            svg role="img" aria-label=(shown(path_text(path, 12))) viewBox={ "0 0 236 " (height) }
                width="236" height=(height)
            {
                @for (row, (name, class)) in names.iter().enumerate() {
                    g class=(class) {
                        rect x="4" y=(top(row)) width="196" height=(HEIGHT) rx="7" {}
                        text x="102" y=(top(row) + 20) { (shown(fitted(name, LONGEST_NAME))) }
                    }
                    @if row < last_row {
                        path.arrow.bad[back_to.is_some_and(|first| row >= first)] d=(arrow(top(row) + HEIGHT)) {}
                    }
                }
                path class=(end_class) d=(end_shape) {}
            }
            figcaption { (shown(ending(last))) }
        }
    }
}
