//! A packet's branches as SVG, from top to bottom.

use super::document::{fitted, shown};
use crate::forwarding::{ArcKind, Diagram, DiagramBox, Fates};
use crate::util::{abridged, common_name, grouped};
use maud::{Markup, html};

const WIDTH: f64 = 138.0;
const HEIGHT: f64 = 40.0;
const COLUMN: f64 = WIDTH + 10.0;
const ROW: f64 = HEIGHT + 28.0;
/// Room at either side for the arcs that go round.
const MARGIN: f64 = 44.0;
const LONGEST_NAME: usize = 19;
const LONGEST_NOTE: usize = 23;

/// `label` says the same for those who cannot see it.
pub fn graph(diagram: &Diagram, label: &str) -> Markup {
    let layers: Vec<&[DiagramBox]> = diagram.boxes.chunk_by(|a, b| a.layer == b.layer).collect();
    let widest = layers.iter().map(|layer| layer.len()).max().unwrap_or(1);
    let corner = |(row, layer): (usize, &&[DiagramBox])| {
        let left = MARGIN + (widest - layer.len()) as f64 * COLUMN / 2.0;
        (0..layer.len()).map(move |column| (left + column as f64 * COLUMN, 4.0 + row as f64 * ROW))
    };
    let corners: Vec<(f64, f64)> = layers.iter().enumerate().flat_map(corner).collect();
    let width = 2.0 * MARGIN + widest as f64 * COLUMN - 10.0;
    let height = layers.len() as f64 * ROW - 8.0;
    let has_underlay = diagram.boxes.iter().any(|it| it.look.is_underlay);
    html! {
        figure.graph {
            svg role="img" aria-label=(shown(label)) viewBox={ "0 0 " (width) " " (height) } width=(width) height=(height) style={ "min-width:" (width.min(0.7 * width + 60.0).round()) "px" } {
                @for (&[from, to], kind) in &diagram.arcs { (arc(corners[from], corners[to], kind, diagram.boxes[to].look.onward, width)) }
                @for (it, &(x, y)) in diagram.boxes.iter().zip(&corners) { (node_box(it, x, y)) }
            }
            @if has_underlay { figcaption { "Dashed boxes carry the tunnel's outer packet." } }
        }
    }
}

fn tone(fates: Fates) -> &'static str {
    match fates {
        _ if fates.contains(Fates::BAD) => "bad",
        _ if fates.contains(Fates::UNKNOWN) => "unsure",
        Fates::GOOD => "good",
        _ => "",
    }
}

fn node_box(DiagramBox { names, look, .. }: &DiagramBox, x: f64, y: f64) -> Markup {
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    let count = if names.len() > 1 { format!(", {}", grouped(names.len())) } else { String::new() };
    let name = fitted(&common_name(&names), LONGEST_NAME.saturating_sub(count.len())) + &count;
    let middle = x + WIDTH / 2.0;
    html! {
        g.(tone(look.own)).under[look.is_underlay] {
            title { (shown(abridged(&names, 8))) @if !look.note.is_empty() { ": " (shown(&look.note)) } }
            rect x=(x) y=(y) width=(WIDTH) height=(HEIGHT) rx="7" {}
            text x=(middle) y=(y + if look.note.is_empty() { 25.0 } else { 17.0 }) { (shown(name)) }
            @if !look.note.is_empty() { text.note x=(middle) y=(y + 32.0) { (shown(fitted(&look.note, LONGEST_NOTE))) } }
        }
    }
}

/// Between the corners of two boxes. `fates` are those beyond it.
fn arc(
    (x0, y0): (f64, f64),
    (x1, y1): (f64, f64),
    kind: &ArcKind,
    fates: Fates,
    width: f64,
) -> Markup {
    let mid0 = y0 + HEIGHT / 2.0;
    let mid1 = y1 + HEIGHT / 2.0;
    let from = x0 + WIDTH / 2.0;
    let to = x1 + WIDTH / 2.0;
    let bottom = y0 + HEIGHT;
    let shape = match kind {
        // Between the rows and down the margin, so that it passes behind no box.
        ArcKind::Tunnel(_) => {
            let start = x0 + 14.0;
            let end = x1 + 14.0;
            let above = y1 - 13.0;
            format!("M{start} {bottom}v9H12V{above}H{end}v12m-4-6l4 6l4-6")
        }
        _ if y1 > y0 => {
            // The arrows into one box land apart.
            let to = to + ((from - to) / 8.0).clamp(-50.0, 50.0).round();
            format!(
                "M{from} {bottom}C{from} {} {to} {} {to} {}v6m-4-6l4 6l4-6",
                bottom + 16.0,
                y1 - 22.0,
                y1 - 7.0
            )
        }
        _ if y1 == y0 && x1 != x0 => format!(
            "M{from} {bottom}C{from} {low} {to} {low} {to} {bottom}m-4 7l4-7l4 7",
            low = bottom + 24.0
        ),
        _ => {
            let start = x0 + WIDTH;
            let end = x1 + WIDTH;
            let side = (start.max(end) + 40.0).min(width - 2.0);
            format!(
                "M{start} {}C{side} {mid0} {side} {mid1} {end} {}m7-5l-7 5l7 5",
                mid0 + 8.0,
                mid1 - 8.0
            )
        }
    };
    // A branch is coloured only where all its ends are alike.
    let class = if *kind == ArcKind::Loop {
        "bad"
    } else if fates.bits().count_ones() == 1 {
        tone(fates)
    } else {
        ""
    };
    html! {
        @if let ArcKind::Tunnel(name) = kind {
            path.arrow.tunnel d=(shape) {}
            text.note.along transform={ "translate(27 " ((mid0 + mid1) / 2.0) ") rotate(-90)" } { (shown(name)) }
        } @else {
            path.arrow.(class) d=(shape) {}
        }
    }
}
