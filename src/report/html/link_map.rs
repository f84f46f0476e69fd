//! A map whose links are coloured: a row of boxes for each tier, and a line for the links between two
//! boxes. It is one SVG, and needs no script.

use maud::{Markup, html};

use super::document::{fitted, shown};
use crate::util::counted;
use crate::verify::audit::DeviceBox;
use crate::verify::whatif::{LinkMap, MapLine};

const WIDTH: usize = 1060;
const BOX_HEIGHT: usize = 28;
const GAP: usize = 110;
const LONGEST_NAME: usize = 22;
/// About the width of a letter.
const LETTER: usize = 8;
/// The lines beyond these are the least interesting, and are left out.
const MOST_LINES: usize = 5000;

/// The classes of the style sheet for a value and above, each with its words. The lowest comes first.
pub type Scale<'a> = [(f64, &'a str, &'a str)];

/// Where a box is.
#[derive(Clone, Copy, Default)]
struct Place {
    middle: usize,
    top: usize,
    width: usize,
    height: usize,
}

pub fn link_map(map: &LinkMap, scale: &Scale) -> Markup {
    let boxes = &map.overview.boxes;
    let label = |it: &DeviceBox| fitted(&it.name, LONGEST_NAME);
    let most_in_tier = boxes.chunk_by(|a, b| a.tier == b.tier).map(<[_]>::len).max().unwrap_or(0);
    let width = WIDTH.max(most_in_tier * 22);
    let mut places = vec![Place::default(); boxes.len()];
    let mut end = boxes.len();
    let mut top = 24;
    for tier in boxes.chunk_by(|a, b| a.tier == b.tier).rev() {
        let step = width / tier.len();
        let text = tier.iter().map(|it| label(it).chars().count()).max().unwrap_or(0) * LETTER + 16;
        // Names that do not fit side by side are set upright.
        let (box_width, height) =
            if text + 6 <= step { (text, BOX_HEIGHT) } else { (BOX_HEIGHT.min(step - 3), text) };
        end -= tier.len();
        for (column, place) in places[end..][..tier.len()].iter_mut().enumerate() {
            *place = Place {
                middle: (2 * column + 1) * width / (2 * tier.len()),
                top,
                width: box_width,
                height,
            };
        }
        top += height + GAP;
    }
    let height = top + 12 - GAP.min(top);

    let class = |value: f64| scale.iter().rfind(|step| value >= step.0).map_or("", |step| step.1);
    let mut lines: Vec<(&[usize; 2], &MapLine)> = map.lines.iter().collect();
    lines.sort_by(|a, b| a.1.value.total_cmp(&b.1.value));
    let lines = &lines[lines.len().saturating_sub(MOST_LINES)..];
    html! {
        @if !boxes.is_empty() {
            div.scroll tabindex="0" {
                svg.links.dense[lines.len() > 200] role="img" aria-label="The network's links" viewBox={ "0 0 " (width) " " (height) } width=(width) height=(height) {
                    @for &(&[low, high], line) in lines {
                        path class=(class(line.value)) d=(shape(places[low], places[high])) {
                            title { (shown(&line.title)) @if line.count > 1 { " (the worst of " (counted(line.count, "link")) ")" } }
                        }
                    }
                    @for ((it, place), state) in boxes.iter().zip(&places).zip(&map.boxes) {
                        @let (x, y) = (place.middle, place.top + place.height / 2);
                        g class=(if state.value > 0.0 { class(state.value) } else { "" }) {
                            title { (shown(&it.name)) ", " (counted(it.devices, "device")) @if state.value > 0.0 { ": " (shown(&state.title)) } }
                            rect x=(x - place.width / 2) y=(place.top) width=(place.width) height=(place.height) rx="6" {}
                            text x=(x) y=(y + 4) transform=[(place.height > BOX_HEIGHT).then(|| format!("rotate(-90 {x} {y})"))] { (shown(label(it))) }
                        }
                    }
                }
            }
            p.legend.quiet {
                @for (_, class, words) in scale { span.badge.(class) { (words) } }
                span { "A line stands for the worst link between two boxes. Point at it for its name." }
            }
        }
    }
}

fn shape(low: Place, high: Place) -> String {
    let (x0, x1) = (low.middle, high.middle);
    if low.top == high.top {
        let y = low.top;
        return format!("M{x0} {y}C{x0} {0} {x1} {0} {x1} {y}", y - 22);
    }
    format!("M{x0} {}L{x1} {}", low.top, high.top + high.height)
}
