//! A small chart as SVG.

use maud::{Markup, html};

use super::document::shown;
use crate::util::grouped;

const LEFT: f64 = 84.0;
const RIGHT: f64 = 446.0;
const TOP: f64 = 14.0;
const BOTTOM: f64 = 176.0;

pub struct Dot {
    pub x: f64,
    pub y: u64,
    pub label: String,
    pub is_jump: bool,
}

/// `ends` label the horizontal axis. With `fit`, a slope and an intercept, that line is drawn in
/// place of one from dot to dot.
pub fn chart(title: &str, dots: &[Dot], ends: [&str; 2], fit: Option<(f64, f64)>) -> Markup {
    let (x0, x1) = dots
        .iter()
        .fold((f64::MAX, f64::MIN), |(low, high), dot| (low.min(dot.x), high.max(dot.x)));
    let (y0, y1) =
        dots.iter().fold((u64::MAX, 0), |(low, high), dot| (low.min(dot.y), high.max(dot.y)));
    let share = |value: f64, low: f64, high: f64| {
        if high > low { (value - low) / (high - low) } else { 0.5 }
    };
    let x = |value| LEFT + (RIGHT - LEFT) * share(value, x0, x1);
    let y = |value| BOTTOM - (BOTTOM - TOP) * share(value, y0 as f64, y1 as f64);

    let mut levels = vec![y0, y0.midpoint(y1), y1];
    levels.dedup();
    let corners: Vec<(f64, f64)> = match fit {
        Some((slope, intercept)) => {
            vec![(x0, intercept + slope * x0), (x1, intercept + slope * x1)]
        }
        None => dots.iter().map(|dot| (dot.x, dot.y as f64)).collect(),
    };
    let points: String =
        corners.iter().map(|&(a, b)| format!("{:.1},{:.1} ", x(a), y(b))).collect();
    let rounded = |at: f64| format!("{at:.1}");
    let radius = if dots.len() > 60 { 1.5 } else { 3.0 };
    let label = format!("{title}, from {} to {}", grouped(y0), grouped(y1));
    html! {
        figure.chart {
            h3 { (title) }
            svg role="img" aria-label=(label) viewBox="0 0 460 210" {
                @for level in levels {
                    @let at = y(level as f64);
                    path.grid d=(format!("M{LEFT} {at:.1}H{RIGHT}")) {}
                    text.end x=(LEFT - 8.0) y=(rounded(at + 4.0)) { (grouped(level)) }
                }
                text.start x=(LEFT) y="200" { (shown(ends[0])) }
                text.end x=(RIGHT) y="200" { (shown(ends[1])) }
                polyline class=(if fit.is_some() { "fit" } else { "line" }) points=(points) {}
                @for dot in dots {
                    @let (class, radius) = if dot.is_jump { ("jump", 5.0) } else { ("dot", radius) };
                    circle class=(class) cx=(rounded(x(dot.x))) cy=(rounded(y(dot.y as f64))) r=(radius) {
                        title { (shown(&dot.label)) ": " (grouped(dot.y)) }
                    }
                }
            }
        }
    }
}
