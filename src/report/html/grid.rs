//! The matrix of which zones reach which, as a table.

use super::document::{fitted, shown};
use crate::util::counted;
use crate::verify::audit::{Matrix, MatrixCell, Reach};
use maud::{Markup, html};

const LONGEST_NAME: usize = 30;
const LONGEST_EXAMPLE: usize = 300;

pub fn reach_grid(matrix: &Matrix) -> Markup {
    let rows = matrix.zones.iter().zip(matrix.cells.chunks(matrix.zones.len()));
    let name = |zone: &String| shown(fitted(zone, LONGEST_NAME));
    html! {
        div.scroll tabindex="0" {
            table #matrix {
                thead { tr { td.quiet { "from ↓ to →" } @for zone in &matrix.zones { th scope="col" { span { (name(zone)) } } } } }
                tbody { @for (zone, cells) in rows { tr { th scope="row" { (name(zone)) } @for cell in cells { (grid_cell(cell)) } } } }
            }
        }
        p.legend.quiet {
            @for reach in [Reach::All, Reach::Part, Reach::None, Reach::Unknown] {
                @let (class, sign, words) = reach_look(reach);
                span.badge.(class) { (sign) " " (words) }
            }
            span {
                @if matrix.is_by_subnet { "From each subnet's own addresses." } @else { "Between the subnets of these nodes, from any address." }
                @if matrix.left_out > 0 { " This leaves out " (counted(matrix.left_out, "more VRF")) "." }
            }
        }
        p #example role="status" hidden { "Choose a cell to see an example." }
    }
}

fn reach_look(reach: Reach) -> (&'static str, &'static str, &'static str) {
    match reach {
        Reach::All => ("ok", "●", "all arrives"),
        Reach::Part => ("info", "◐", "a part arrives"),
        Reach::None => ("waived", "○", "nothing arrives"),
        Reach::Unknown => ("warn", "?", "unknown"),
        Reach::NotApplicable => ("waived", "", "no address in common"),
    }
}

fn grid_cell(cell: &MatrixCell) -> Markup {
    let (class, sign, words) = reach_look(cell.reach);
    let examples: Vec<String> =
        cell.examples.iter().map(|text| shown(fitted(text, LONGEST_EXAMPLE))).collect();
    html! { td { @if cell.reach != Reach::NotApplicable { button.(class) type="button" aria-label=(words) title=(examples.join("\n")) { (sign) } } } }
}
