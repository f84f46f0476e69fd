//! The list of findings: a card for each, with controls to search, filter and sort them.

use std::collections::BTreeSet;
use std::fmt::Write;

use super::document::Escaped;
use super::drawing::drawing;
use crate::forwarding::{FindingKind, Rule};
use crate::header::Count;
use crate::report::page::{involved, size_text};
use crate::sweep::Traffic;
use crate::util::{counted, grouped};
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
    pub drawings: String,
    pub facts: String,
}

impl<'a> Card<'a> {
    pub fn of(finding: &'a Finding) -> Card<'a> {
        let mut facts = String::new();
        if finding.kind == FindingKind::DeadRule {
            facts += &fact("Dead rule", &rules(finding.rules.iter().take(1).collect()));
            facts += &fact("Shadowed by", &rules(finding.rules.iter().skip(1).collect()));
        } else {
            facts += &fact("Traffic", &traffic(&finding.traffic));
            facts += &fact("Size", &size_text(finding.atoms, &finding.headers));
            facts.extend(
                finding
                    .open_traffic
                    .iter()
                    .map(|open| fact(&format!("Of it, {}", finding.status), &traffic(open))),
            );
            facts.extend(finding.example.iter().map(|example| fact("Example", &code(example))));
            facts += &fact("Rules", &rules(involved(&finding.path, &finding.rules)));
            facts += &fact(
                "Violates",
                &finding.checks.iter().map(|check| check.name()).collect::<Vec<_>>().join(", "),
            );
        }
        facts.extend(
            finding.waiver.iter().map(|reason| fact("Waiver", &Escaped(reason).to_string())),
        );
        Card {
            kind: finding.kind.to_string(),
            tone: match finding.kind {
                FindingKind::Loop | FindingKind::LostDelivery | FindingKind::DeadEnd => "fail",
                FindingKind::DeadRule => "info",
                _ => "warn",
            },
            status: finding.status.to_string(),
            title: finding.summary.clone(),
            node: finding.nodes.first().map_or("", |node| node),
            traffic: Some(&finding.traffic).filter(|_| finding.kind != FindingKind::DeadRule),
            headers: &finding.headers,
            drawings: drawing(&finding.path),
            facts,
        }
    }

    fn html(&self, is_open: bool) -> String {
        let Card { kind, tone, status, drawings, facts, .. } = self;
        let (title, node, size) =
            (Escaped(&self.title), Escaped(self.node), self.headers.to_f64().min(f64::MAX));
        let hint = self.traffic.and_then(|traffic| {
            let more = if traffic.sets.len() > 1 { " …" } else { "" };
            Some(format!("<code class=\"hint\">{}{more}</code>", Escaped(traffic.sets.first()?)))
        });
        let badge = if status == "open" {
            String::new()
        } else {
            format!("<span class=\"badge {status}\">{status}</span>")
        };
        let (open, hint) = (if is_open { " open" } else { "" }, hint.unwrap_or_default());
        format!(
            r#"<details class="card"{open} data-kind="{kind}" data-status="{status}" data-node="{node}" data-size="{size:e}"><summary><span class="badge {tone}">{kind}</span>{badge}<span class="title">{title}</span>{hint}</summary><div class="body">{drawings}<dl>{facts}</dl></div></details>"#
        )
    }
}

/// `html` must be escaped already.
pub fn fact(name: &str, html: &str) -> String {
    if html.is_empty() { String::new() } else { format!("<dt>{name}</dt><dd>{html}</dd>") }
}

pub fn code(text: impl std::fmt::Display) -> String {
    format!("<code>{}</code>", Escaped(text))
}

pub fn traffic(traffic: &Traffic) -> String {
    let sets: String =
        traffic.sets.iter().map(|set| format!("<div class=\"set\">{}</div>", code(set))).collect();
    if traffic.complete {
        sets
    } else {
        sets + "<div class=\"quiet\">and more; the counts are exact</div>"
    }
}

pub fn rules(rules: Vec<&Rule>) -> String {
    let rule = |rule: &&Rule| {
        let (table, action, place) =
            (Escaped(&rule.table), Escaped(&rule.action), Escaped(rule.place()));
        format!(
            "<div class=\"rule\"><b>{table}</b> {} {action}<span class=\"quiet\">{place}</span></div>",
            code(&rule.matches)
        )
    };
    let more = rules
        .len()
        .checked_sub(MOST_RULES + 1)
        .map(|more| format!("<div class=\"quiet\">and {} more</div>", grouped(more + 1)));
    rules.iter().take(MOST_RULES).map(rule).chain(more).collect()
}

pub type Deck<'a> = Box<dyn Iterator<Item = Card<'a>> + 'a>;

/// Takes cards from each group in turn until the page is full, so that no kind crowds another
/// out. `total` counts all that there are, and `elsewhere` says where to find the rest.
pub fn list(mut groups: Vec<Deck>, total: u64, elsewhere: &str) -> String {
    let mut taken: Vec<Vec<Card>> = groups.iter().map(|_| Vec::new()).collect();
    let (mut count, mut bytes, mut goes_on) = (0, 0, true);
    while std::mem::take(&mut goes_on) {
        for (group, cards) in groups.iter_mut().zip(&mut taken) {
            if let Some(card) = group.next().filter(|_| count < MOST_CARDS && bytes < MOST_BYTES) {
                (count, bytes, goes_on) = (count + 1, bytes + card.html(false).len(), true);
                cards.push(card);
            }
        }
    }
    if total == 0 {
        return "<p class=\"empty\">None.</p>".to_owned();
    }
    let cards = || taken.iter().flatten();
    let options = |name: &str, of: fn(&Card) -> String| {
        let mut seen = BTreeSet::new();
        let options: String = cards()
            .map(of)
            .filter(|v| seen.insert(v.clone()))
            .map(|v| format!("<option>{v}</option>"))
            .collect();
        let hidden = if seen.len() < 2 { " hidden" } else { "" };
        format!(
            r#"<label{hidden}>{name}<select id="{}"><option value="">all</option>{options}</select></label>"#,
            name.to_lowercase()
        )
    };
    let mut html = format!(
        r#"<div id="controls" role="search" hidden><label class="wide">Search<input id="search" type="search" placeholder="node, prefix or file"></label>{}{}<label>Sort<select id="sort"><option value="worst">worst first</option><option value="size">most traffic</option><option value="node">by node</option></select></label></div>"#,
        options("Kind", |card| card.kind.clone()),
        options("Status", |card| card.status.clone()),
    );
    let _ = write!(
        html,
        r#"<p class="quiet"><span id="count" role="status">{} shown.</span>"#,
        grouped(count)
    );
    if total > count as u64 {
        let _ = write!(
            html,
            " This page leaves out {} of {}; see {elsewhere}.",
            grouped(total - count as u64),
            counted(total, "item")
        );
    }
    html += "</p><div id=\"cards\">\n";
    html.extend(cards().enumerate().map(|(index, card)| card.html(index < OPENED_CARDS) + "\n"));
    html + "</div>"
}
