//! The frame of a page, and the parts that all pages have.

use std::fmt::Display;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::util::{Plain, grouped};

/// Longer text is cut, so that no name can blow a page up.
const LONGEST_TEXT: usize = 1000;
const MOST_BULLETS: usize = 50;

/// Users' text, with its control characters made visible and its length bounded. The templates
/// escape it, as they do all text.
pub fn shown(text: impl Display) -> String {
    let mut text = Plain(&text.to_string()).to_string();
    if let Some((end, _)) = text.char_indices().nth(LONGEST_TEXT) {
        text.replace_range(end.., "…");
    }
    text
}

/// What a page says first.
pub struct Banner<'a> {
    /// The command.
    pub kind: &'a str,
    /// `ok`, `fail` or `info`.
    pub tone: &'a str,
    pub word: &'a str,
    pub headline: &'a str,
}

pub fn document(Banner { kind, tone, word, headline }: Banner, body: Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy"
                    content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'";
                title { (word) ": netatoms " (kind) }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                header class=(tone) {
                    div { p.kicker { "netatoms " (kind) } h1 { (word) } p { (shown(headline)) } }
                }
                main { (body) }
                footer { "netatoms " (env!("CARGO_PKG_VERSION")) }
                script { (PreEscaped(include_str!("findings.js"))) (PreEscaped(include_str!("map.js"))) }
            }
        }
    };
    page.into_string() + "\n"
}

/// Nothing, if there is no content.
pub fn section(title: &str, content: Markup) -> Markup {
    html! { @if !content.0.is_empty() { section id=(title.to_lowercase().replace(' ', "-")) { h2 { (title) } (content) } "\n" } }
}

/// Large figures, each with its name.
pub fn key_figures(figures: impl IntoIterator<Item = (String, u64)>) -> Markup {
    html! {
        dl.figures { @for (name, value) in figures { div { dt { (name) } dd { (grouped(value)) } } } }
    }
}

/// The first `left` columns are text, the others numbers. Nothing, if there is no row.
pub fn table(titles: &[impl Display], left: usize, rows: &[Vec<String>]) -> Markup {
    let class = |column: usize| (column >= left).then_some("number");
    html! {
        @if !rows.is_empty() {
            div.scroll tabindex="0" { table {
                thead { tr {
                    @for (at, title) in titles.iter().enumerate() {
                        th scope="col" class=[class(at)] { (shown(title)) }
                    }
                } }
                tbody {
                    @for row in rows {
                        tr { @for (at, cell) in row.iter().enumerate() { td class=[class(at)] { (shown(cell)) } } }
                    }
                }
            } }
        }
    }
}

pub fn bullets(class: &str, lines: &[String]) -> Markup {
    html! {
        @if !lines.is_empty() {
            ul class=(class) {
                @for line in lines.iter().take(MOST_BULLETS) { li { (shown(line)) } }
                @if lines.len() > MOST_BULLETS { li { "and " (lines.len() - MOST_BULLETS) " more" } }
            }
        }
    }
}

/// A name, cut to so many characters.
pub fn fitted(name: &str, longest: usize) -> String {
    let cut = name.char_indices().nth(longest);
    cut.map_or_else(|| name.to_owned(), |(end, _)| format!("{}…", &name[..end]))
}
