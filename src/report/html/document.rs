//! The frame of a page, and the parts that all pages have.

use std::fmt::{self, Write};

use crate::util::Plain;

/// Longer text is cut, so that no name can blow a page up.
const LONGEST_TEXT: usize = 1000;

/// Users' text as text, in HTML or XML, in an element or a quoted attribute.
pub struct Escaped<T>(pub T);

impl<T: fmt::Display> fmt::Display for Escaped<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = Plain(&self.0.to_string()).to_string();
        for (index, c) in text.chars().enumerate() {
            match c {
                _ if index == LONGEST_TEXT => return f.write_char('…'),
                '&' => f.write_str("&amp;")?,
                '<' => f.write_str("&lt;")?,
                '>' => f.write_str("&gt;")?,
                '"' => f.write_str("&quot;")?,
                '\'' => f.write_str("&#39;")?,
                _ => f.write_char(c)?,
            }
        }
        Ok(())
    }
}

/// `tone` is the class of the banner: `ok`, `fail` or `info`.
pub fn document(kind: &str, tone: &str, word: &str, headline: &str, body: &str) -> String {
    let (style, script, version) =
        (include_str!("style.css"), include_str!("findings.js"), env!("CARGO_PKG_VERSION"));
    let (word, headline) = (Escaped(word), Escaped(headline));
    format!(
        r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>{word}: netatoms {kind}</title>
<style>{style}</style>
</head>
<body>
<header class="{tone}"><div><p class="kicker">netatoms {kind}</p><h1>{word}</h1><p>{headline}</p></div></header>
<main>
{body}
</main>
<footer>netatoms {version}</footer>
<script>{script}</script>
</body>
</html>
"#
    )
}

pub fn section(title: &str, content: &str) -> String {
    if content.is_empty() {
        String::new()
    } else {
        format!("<section><h2>{}</h2>{content}</section>\n", Escaped(title))
    }
}

/// Large figures, each with its name.
pub fn key_figures(figures: impl IntoIterator<Item = (String, String)>) -> String {
    let figure =
        |(name, value)| format!("<div><dt>{}</dt><dd>{}</dd></div>", Escaped(name), Escaped(value));
    format!("<dl class=\"figures\">{}</dl>\n", figures.into_iter().map(figure).collect::<String>())
}

/// The first `left` columns are text, the others numbers.
pub fn table(titles: &[impl fmt::Display], left: usize, rows: &[Vec<String>]) -> String {
    let class = |column: usize| if column < left { "" } else { " class=\"number\"" };
    let mut html = String::from("<div class=\"scroll\" tabindex=\"0\"><table><thead><tr>");
    html.extend(
        titles
            .iter()
            .enumerate()
            .map(|(at, title)| format!("<th scope=\"col\"{}>{}</th>", class(at), Escaped(title))),
    );
    html += "</tr></thead><tbody>";
    for row in rows {
        let cells: String = row
            .iter()
            .enumerate()
            .map(|(at, cell)| format!("<td{}>{}</td>", class(at), Escaped(cell)))
            .collect();
        let _ = write!(html, "<tr>{cells}</tr>");
    }
    if rows.is_empty() { String::new() } else { html + "</tbody></table></div>" }
}

/// A list of at most fifty lines.
pub fn bullets(class: &str, lines: &[String]) -> String {
    let more = lines.len().checked_sub(51).map(|more| format!("and {} more", more + 1));
    let items: String = lines
        .iter()
        .take(50)
        .chain(&more)
        .map(|line| format!("<li>{}</li>", Escaped(line)))
        .collect();
    if items.is_empty() { items } else { format!("<ul class=\"{class}\">{items}</ul>") }
}
