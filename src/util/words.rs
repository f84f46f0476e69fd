//! Text for people, and for files that are read again.

use std::fmt::{self, Write};

/// A writer of rows that `netatoms` reads back as they are.
pub fn snapshot_writer<W: std::io::Write>(out: W) -> csv::Writer<W> {
    // A name that begins with `#` is quoted, so that its row is no comment.
    csv::WriterBuilder::new().comment(Some(b'#')).from_writer(out)
}

/// Shows users' text with its control characters escaped, so that it cannot steer a terminal.
pub struct Plain<'a>(pub &'a str);

impl fmt::Display for Plain<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| {
            if steers_terminal(c) { write!(f, "{}", c.escape_default()) } else { f.write_char(c) }
        })
    }
}

/// Control characters, those that break lines or turn text around, and the two that XML forbids.
pub fn steers_terminal(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

/// A whole number with its thousands separated.
pub fn grouped(number: impl fmt::Display) -> String {
    let digits = number.to_string();
    let mut text = String::new();
    for (index, digit) in digits.chars().enumerate() {
        let starts_group = index > 0 && (digits.len() - index).is_multiple_of(3);
        if starts_group && !text.ends_with(['-', '+']) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// `1 atom`, `2,048 atoms`.
pub fn counted(number: impl fmt::Display, noun: &str) -> String {
    let number = grouped(number);
    format!("{number} {noun}{}", if number == "1" { "" } else { "s" })
}

/// `a, b, c and 4 more`.
pub fn abridged<S: AsRef<str>>(items: impl IntoIterator<Item = S>, most: usize) -> String {
    let mut items = items.into_iter();
    let shown: Vec<String> = items.by_ref().take(most).map(|s| s.as_ref().to_owned()).collect();
    match items.count() {
        0 => shown.join(", "),
        more => format!("{} and {} more", shown.join(", "), grouped(more)),
    }
}
