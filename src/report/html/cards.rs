//! The list of findings: a card for each, with controls to search, filter and sort them.

use std::collections::BTreeSet;

use maud::{Markup, Render, html};

use super::document::shown;
use super::drawing::drawing;
use super::graph::graph;
use crate::forwarding::{FindingKind, Rule};
use crate::header::Count;
use crate::report::page::{involved, path_text, rewritten};
use crate::sweep::Traffic;
use crate::util::{abridged, counted, grouped};
use crate::verify::audit::Finding;

/// Bounds on the list, which keep a page quick and under 5 MB.
const MOST_CARDS: usize = 1000;
const MOST_BYTES: usize = 3 << 20;
const MOST_RULES: usize = 12;
const OPENED_CARDS: usize = 2;

pub struct Card<'a> {
    pub kind: String,
    /// `fail`, `warn`, `info` or `ok`.
    pub tone: &'static str,
    pub status: String,
    pub title: String,
    pub node: &'a str,
    pub traffic: Option<&'a Traffic>,
    pub headers: &'a Count,
    pub drawings: Markup,
    pub facts: Markup,
    /// The places of its boxes on the map.
    pub boxes: BTreeSet<usize>,
}

impl<'a> Card<'a> {
    pub fn of(finding: &'a Finding) -> Card<'a> {
        let facts = html! {
            @if finding.kind == FindingKind::DeadRule {
                (fact("Dead rule", rules(finding.rules.iter().take(1).collect())))
                (fact("Shadowed by", rules(finding.rules.iter().skip(1).collect())))
            } @else if finding.kind.is_of_a_device() {
                (fact("Rules", rules(finding.rules.iter().collect())))
            } @else {
                (fact("Traffic", traffic(&finding.traffic)))
                (fact("Size", finding.destinations.to_string()))
                @if let Some(open) = &finding.open_traffic {
                    (fact(&format!("Of it, {}", finding.status), traffic(open)))
                }
                @if let Some(example) = &finding.example { (fact("Example", code(example))) }
                @if let Some(packet) = rewritten(&finding.path) { (fact("Becomes", code(packet))) }
                @if let Some(outer) = finding.path.iter().find_map(|hop| hop.outer.as_ref()) { (fact("Outer header", code(outer))) }
                (fact("Path", shown(path_text(&finding.path, 12))))
                (fact("Rules", rules(involved(&finding.path, &finding.rules))))
                (fact("Violates", abridged(finding.checks.iter().map(|check| check.name()), usize::MAX)))
            }
            @if let Some(remedy) = finding.remedy { (fact("Remedy", remedy)) }
            @if let Some(reason) = &finding.waiver { (fact("Waiver", shown(reason))) }
        };
        Card {
            kind: finding.kind.to_string(),
            tone: match finding.kind {
                FindingKind::MissingDevice
                | FindingKind::Loop
                | FindingKind::BrokenRoute
                | FindingKind::Regression
                | FindingKind::LostDelivery
                | FindingKind::DeadEnd => "fail",
                FindingKind::DeadRule => "info",
                _ => "warn",
            },
            status: finding.status.to_string(),
            title: finding.summary.clone(),
            node: finding.nodes.first().map_or("", |node| node),
            traffic: Some(&finding.traffic).filter(|_| finding.kind != FindingKind::DeadRule),
            headers: &finding.headers,
            drawings: finding.diagram.as_ref().map_or_else(
                || drawing(&finding.path),
                |diagram| graph(diagram, &path_text(&finding.path, 12)),
            ),
            facts,
            boxes: BTreeSet::new(),
        }
    }

    fn html(&self, is_open: bool) -> Markup {
        let boxes: Vec<String> = self.boxes.iter().map(ToString::to_string).collect();
        let size = format!("{:e}", self.headers.to_f64().min(f64::MAX));
        let sets = self.traffic.map_or(&[][..], |traffic| &traffic.sets);
        html! {
            details.card open[is_open] data-kind=(self.kind) data-status=(self.status)
                data-node=(shown(self.node)) data-size=(size) data-boxes=(boxes.join(" "))
            {
                summary {
                    span.badge.(self.tone) { (self.kind) }
                    @if self.status != "open" { span.badge.(self.status) { (self.status) } }
                    span.title { (shown(&self.title)) }
                    @if let [first, others @ ..] = sets {
                        code.hint { (shown(first)) @if !others.is_empty() { " …" } }
                    }
                }
                div.body { (self.drawings) dl { (self.facts) } }
            }
        }
    }
}

/// Nothing, if there is no content.
pub fn fact(name: &str, content: impl Render) -> Markup {
    let content = content.render();
    html! { @if !content.0.is_empty() { dt { (name) } dd { (content) } } }
}

pub fn code(text: impl std::fmt::Display) -> Markup {
    html! { code { (shown(text)) } }
}

pub fn traffic(traffic: &Traffic) -> Markup {
    html! {
        @for set in &traffic.sets { div.set { (code(set)) } }
        @if !traffic.complete { div.quiet { "and more; the counts are exact" } }
    }
}

pub fn rules(rules: Vec<&Rule>) -> Markup {
    html! {
        @for rule in rules.iter().take(MOST_RULES) {
            div.rule {
                b { (shown(&rule.table)) } " " (code(&rule.matches)) " " (shown(&rule.action))
                span.quiet { (shown(rule.place())) }
            }
        }
        @if rules.len() > MOST_RULES { div.quiet { "and " (grouped(rules.len() - MOST_RULES)) " more" } }
    }
}

pub type Cards<'a> = Box<dyn Iterator<Item = Card<'a>> + 'a>;

/// Takes cards from each group in turn until the page is full, so that no kind crowds another
/// out. `total` counts all that there are, and `elsewhere` says where to find the rest.
pub fn list(mut groups: Vec<Cards>, total: u64, elsewhere: &str) -> Markup {
    let mut taken: Vec<Vec<Card>> = groups.iter().map(|_| Vec::new()).collect();
    let mut count = 0;
    let mut bytes = 0;
    let mut goes_on = true;
    while std::mem::take(&mut goes_on) {
        for (group, cards) in groups.iter_mut().zip(&mut taken) {
            if let Some(card) = group.next().filter(|_| count < MOST_CARDS && bytes < MOST_BYTES) {
                count += 1;
                bytes += card.html(false).0.len();
                goes_on = true;
                cards.push(card);
            }
        }
    }
    let cards: Vec<&Card> = taken.iter().flatten().collect();
    html! {
        @if total == 0 {
            p.empty { "None." }
        } @else {
            div #controls role="search" hidden {
                label.wide { "Search" input #search type="search" placeholder="node, prefix or file"; }
                (choice("Kind", cards.iter().map(|card| card.kind.as_str())))
                (choice("Status", cards.iter().map(|card| card.status.as_str())))
                label { "Sort" select #sort {
                    option value="worst" { "worst first" }
                    option value="size" { "most traffic" }
                    option value="node" { "by node" }
                } }
            }
            p.quiet {
                span #count role="status" { (grouped(count)) " shown." }
                button #everywhere type="button" hidden {}
                @if total > count as u64 {
                    " This page leaves out " (grouped(total - count as u64))
                    " of " (counted(total, "item")) "; see " (elsewhere) "."
                }
            }
            div #cards {
                @for (index, card) in cards.iter().enumerate() { "\n" (card.html(index < OPENED_CARDS)) }
            }
        }
    }
}

/// A menu of the distinct values, hidden if there is nothing to choose.
fn choice<'a>(name: &str, values: impl Iterator<Item = &'a str>) -> Markup {
    let mut seen = BTreeSet::new();
    let values: Vec<&str> = values.filter(|&value| seen.insert(value)).collect();
    html! {
        label hidden[values.len() < 2] {
            (name)
            select id=(name.to_lowercase()) {
                option value="" { "all" }
                @for value in &values { option { (value) } }
            }
        }
    }
}
