//! `trace.html`.

use super::document::{Banner, bullets, document, section, shown};
use super::graph::graph;
use crate::forwarding::{Diagram, Trace};
use crate::util::counted;
use maud::html;

/// More would make a page of megabytes.
const MOST_LINES: usize = 2000;

impl Trace {
    /// `trace.html`, which needs no other file: the drawing of a finding, and the text.
    pub fn to_html(&self) -> String {
        let headline = format!("{} from {} is {}", self.packet, self.from, self.fate);
        let text = self.to_text();
        let lines: Vec<&str> = text.lines().skip(2).collect();
        let body = html! {
            (section("Warnings", bullets("warnings", &self.warnings)))
            (section("Branches", html! { div.scroll { (graph(&Diagram::of(self), &headline)) } }))
            (section("Rules", html! {
                pre.scroll tabindex="0" {
                    @for line in lines.iter().take(MOST_LINES) { (shown(line)) "\n" }
                    @if lines.len() > MOST_LINES { "and " (counted(lines.len() - MOST_LINES, "more line")) }
                }
            }))
        };
        let (tone, word) =
            if self.delivered { ("ok", "Delivered") } else { ("fail", "Not always delivered") };
        document(Banner { kind: "trace", tone, word, headline: &headline }, body)
    }
}
