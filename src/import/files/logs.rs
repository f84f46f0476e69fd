//! Removes what a session log has beside the output: a time before each line, and console messages.
//!
//! Every line keeps its number, so errors and origins still point into the file.

use std::borrow::Cow;
use std::sync::LazyLock;

use regex_lite::Regex;

/// The first lines that are looked at to tell whether a file has a time before each line.
const SAMPLED_LINES: usize = 20;
/// No time, and nothing that stands before a console message, is longer.
const LONGEST_PREFIX: usize = 120;

/// Such as `[10:11:12] `, `10:11:12.123: `, `2026-03-01T10:11:12Z ` or `Mar 01 10:11:12 `. Only one
/// space belongs to it, since any further ones are the line's own indentation.
static TIME: LazyLock<Regex> = LazyLock::new(|| {
    let clock = r"\d?\d:\d\d:\d\d(?:[.,]\d+)?";
    let in_brackets = format!(r"\[[\w ./-]*{clock}[\w +:-]*\]:? ?");
    let date = r"(?:\d+[-/.]\d+[-/.]\d+[ T_]|(?:[A-Z][a-z]{2} +){1,2}\d+ )?";
    let bare = format!(r"{date}{clock}(?:Z|[+-]\d\d:?\d\d)?:?(?: |\t|$)");
    Regex::new(&format!("^(?:{in_brackets}|{bare})")).expect("the pattern is valid")
});

/// Such as `*Mar  1 00:10:11.123: %LINK-3-UPDOWN: ...`. Before the `%` stands nothing, a sequence
/// number, an uptime, or a time with the name of the sender.
static CONSOLE_MESSAGE: LazyLock<Regex> = LazyLock::new(|| {
    let with_time = r#"(?:[^\s"{][^"{]*)?\d\d:\d\d:\d\d[^"{]*"#;
    let message = r"%[A-Z0-9_-]+-\d-[A-Z0-9_]+ ?:";
    Regex::new(&format!(r"^(?:(?:[\dwdh]+: )*|{with_time}){message}"))
        .expect("the pattern is valid")
});

fn start_of(line: &str, bytes: usize) -> &str {
    line[..line.floor_char_boundary(bytes)].trim_end_matches(['\r', '\n'])
}

pub fn without_times(text: Cow<'_, str>) -> Cow<'_, str> {
    let time_length = |line: &str| TIME.find(start_of(line, LONGEST_PREFIX)).map(|time| time.end());
    let head = start_of(&text, SAMPLED_LINES * LONGEST_PREFIX);
    let sample: Vec<&str> =
        head.lines().filter(|line| !line.trim().is_empty()).take(SAMPLED_LINES).collect();
    // Looking for a colon first spares most files the slower pattern.
    let has_time = |line: &&&str| line.contains(':') && time_length(line).is_some();
    if 2 * sample.iter().filter(has_time).count() <= sample.len() {
        return text;
    }
    text.split_inclusive('\n').map(|line| &line[time_length(line).unwrap_or(0)..]).collect()
}

/// Blanks the lines that are console messages, and says how many there were.
pub fn without_console_messages(text: Cow<'_, str>) -> (Cow<'_, str>, u64) {
    let bytes = text.as_bytes();
    let mut plain = String::new();
    let mut copied = 0;
    let mut count = 0;
    for at in memchr::memchr_iter(b'%', bytes) {
        // Most `%` belong to an address, as in `10.0.0.1%default`.
        let begins_word = at == 0 || bytes[at - 1].is_ascii_whitespace();
        if at < copied || !begins_word || !bytes.get(at + 1).is_some_and(u8::is_ascii_uppercase) {
            continue;
        }
        let near = at.saturating_sub(LONGEST_PREFIX);
        let start = match memchr::memrchr(b'\n', &bytes[near..at]) {
            Some(line_feed) => near + line_feed + 1,
            None if near == 0 => 0,
            None => continue,
        };
        let end = memchr::memchr(b'\n', &bytes[at..]).map_or(bytes.len(), |length| at + length);
        if CONSOLE_MESSAGE.is_match(start_of(&text[start..end], 2 * LONGEST_PREFIX)) {
            plain.push_str(&text[copied..start]);
            copied = end;
            count += 1;
        }
    }
    if count == 0 {
        return (text, 0);
    }
    plain.push_str(&text[copied..]);
    (Cow::Owned(plain), count)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_goes_and_the_indentation_stays() {
        for time in [
            "[10:11:12] ",
            "[2026-03-01 10:11:12.123] ",
            "[Sun Mar 01 10:11:12.123 2026] ",
            "10:11:12.123: ",
            "2026-03-01T10:11:12+01:00 ",
            "Mar 01 10:11:12 ",
        ] {
            let log = format!("{time}interface e1\r\n{time} shutdown\r\n");
            assert_eq!(without_times(log.into()), "interface e1\r\n shutdown\r\n", "{time}");
        }
        let macs = "01:00:55:00:00:01 dev eth0\n33:33:00:00:00:01 dev eth0\n";
        assert_eq!(without_times(macs.into()), macs);
    }

    #[test]
    fn a_message_goes_unless_a_configuration_quotes_it() {
        for message in [
            "%SYS-5-CONFIG_I: Configured",
            "000123: 1w2d: %LINK-3-UPDOWN: up",
            "*Mar  1 00:10:11.123: %LINK-3-UPDOWN: up",
            "2026 Mar  1 10:11:12 leaf1 %ETHPORT-5-IF_UP: up",
            "RP/0/RP0/CPU0:Mar  1 10:11:12.123 UTC: ifmgr[1]: %PKT_INFRA-LINK-3-UPDOWN : up",
        ] {
            let (text, count) = without_console_messages(format!("a\n{message}\nb\n").into());
            assert_eq!((&*text, count), ("a\n\nb\n", 1), "{message}");
        }
        let quoted = " description since 10:11:12 %LINK-3-UPDOWN: flaps\n";
        assert_eq!(without_console_messages(quoted.into()).0, quoted);
    }
}
