//! A small chart as SVG.

use std::fmt::Write;

use super::document::Escaped;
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
pub fn chart(title: &str, dots: &[Dot], ends: [&str; 2], fit: Option<(f64, f64)>) -> String {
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

    let mut svg = String::new();
    let mut levels = vec![y0, y0.midpoint(y1), y1];
    levels.dedup();
    for level in levels {
        let at = y(level as f64);
        let _ = write!(
            svg,
            r#"<path class="grid" d="M{LEFT} {at:.1}H{RIGHT}"/><text class="end" x="{}" y="{:.1}">{}</text>"#,
            LEFT - 8.0,
            at + 4.0,
            grouped(level)
        );
    }
    let _ = write!(
        svg,
        r#"<text class="start" x="{LEFT}" y="200">{}</text><text class="end" x="{RIGHT}" y="200">{}</text>"#,
        Escaped(ends[0]),
        Escaped(ends[1])
    );
    let corners: Vec<(f64, f64)> = match fit {
        Some((slope, intercept)) => {
            vec![(x0, intercept + slope * x0), (x1, intercept + slope * x1)]
        }
        None => dots.iter().map(|dot| (dot.x, dot.y as f64)).collect(),
    };
    let points: String =
        corners.iter().map(|&(a, b)| format!("{:.1},{:.1} ", x(a), y(b))).collect();
    let _ = write!(
        svg,
        r#"<polyline class="{}" points="{points}"/>"#,
        if fit.is_some() { "fit" } else { "line" }
    );
    for dot in dots {
        let (class, radius) = if dot.is_jump {
            ("jump", 5.0)
        } else {
            ("dot", if dots.len() > 60 { 1.5 } else { 3.0 })
        };
        let (at_x, at_y, label) = (x(dot.x), y(dot.y as f64), Escaped(&dot.label));
        let _ = write!(
            svg,
            r#"<circle class="{class}" cx="{at_x:.1}" cy="{at_y:.1}" r="{radius}"><title>{label}: {}</title></circle>"#,
            grouped(dot.y)
        );
    }
    let label = format!("{title}, from {} to {}", grouped(y0), grouped(y1));
    format!(
        r#"<figure class="chart"><h3>{title}</h3><svg role="img" aria-label="{label}" viewBox="0 0 460 210">{svg}</svg></figure>"#
    )
}
