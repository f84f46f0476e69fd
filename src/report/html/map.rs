//! The map of an audit: a row of boxes for each tier, coloured by their findings.

use super::document::{fitted, shown};
use crate::network::device_of;
use crate::report::verdicts::Mark;
use crate::util::{counted, grouped};
use crate::verify::audit::{DeviceBox, Finding, Overview, Report, Status};
use maud::{Markup, html};
use std::collections::BTreeSet;

const LONGEST_NAME: usize = 28;
/// Beyond these the script has no links to draw.
const MOST_LINKS: usize = 20_000;

/// The places of the boxes that some findings have their causes in.
pub fn boxes_of<'a>(
    overview: &Overview,
    findings: impl IntoIterator<Item = &'a Finding>,
) -> BTreeSet<usize> {
    let present = findings.into_iter().filter(|finding| finding.status != Status::Fixed);
    present
        .flat_map(|finding| &finding.nodes)
        .filter_map(|node| overview.box_of.get(device_of(node)))
        .copied()
        .collect()
}

pub fn network_map(report: &Report, overview: &Overview) -> Markup {
    // For each box, its findings and the worst of their marks.
    let mut states = vec![(0u64, Mark::Ok); overview.boxes.len()];
    for finding in report.findings.iter().chain(&report.further_findings) {
        let mark = match finding.status {
            Status::Persisting | Status::Waived => Mark::Known,
            _ if finding.checks.iter().any(|check| report.checks[check].gates) => Mark::Fail,
            _ => Mark::Warn,
        };

        for place in boxes_of(overview, [finding]) {
            let (count, worst) = states[place];
            states[place] = (count + 1, worst.max(mark));
        }
    }
    let boxes: Vec<(usize, &DeviceBox)> = overview.boxes.iter().enumerate().collect();
    let mut links: Vec<String> = Vec::new();
    if overview.links.len() <= MOST_LINKS {
        links.extend(overview.links.keys().map(|[a, b]| format!("{a}-{b}")));
    }
    let links_below = |tier: usize| -> u64 {
        let is_it = |&[low, high]: &[usize; 2]| {
            overview.boxes[high].tier == tier && overview.boxes[low].tier < tier
        };
        overview.links.iter().filter(|link| is_it(link.0)).map(|link| link.1).sum()
    };
    html! {
        @if !boxes.is_empty() {
            div #tiers data-links=(links.join(" ")) {
                svg #wires aria-hidden="true" {}
                @for tier in boxes.chunk_by(|a, b| a.1.tier == b.1.tier).rev() {
                    div.tier { @for &(place, it) in tier { (device_box(place, it, states[place])) } }
                    @if tier[0].1.tier > 0 { p.between { span { (counted(links_below(tier[0].1.tier), "link")) } } }
                }
            }
            p.legend.quiet {
                span.badge.fail { "gates" } span.badge.warn { "warns" } span.badge.info { "known" }
                span { (counted(overview.box_of.len(), "device")) ". Choose a box to see its findings." }
            }
        }
    }
}

fn device_box(place: usize, it: &DeviceBox, (count, mark): (u64, Mark)) -> Markup {
    html! {
        button.(if mark == Mark::Ok { "clear" } else { mark.tone() }) type="button" data-box=(place) aria-pressed="false" {
            (shown(fitted(&it.name, LONGEST_NAME)))
            @if it.devices > 1 { ", " (grouped(it.devices)) }
            @if count > 0 { b title=(counted(count, "finding")) { (grouped(count)) } }
        }
    }
}
