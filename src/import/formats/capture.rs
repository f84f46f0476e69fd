//! A file as the outputs of commands: one, or several in a capture of a terminal.

use std::borrow::Cow;
use std::path::Path;

use crate::error::Problem;
use crate::header::CellError;
use crate::input::text::line_end;

/// The first words of the commands that may follow a prompt.
const COMMANDS: [&str; 14] = [
    "ip",
    "sudo",
    "vtysh",
    "show",
    "sh",
    "iptables-save",
    "ip6tables-save",
    "nft",
    "bridge",
    "ipset",
    "net",
    "cat",
    "exit",
    "terminal",
];

/// What one command printed.
#[derive(Clone, Copy)]
pub struct Printout<'a> {
    pub file: &'a str,
    /// As typed after the prompt; else the file's name, which often spells it.
    pub command: &'a str,
    pub text: &'a str,
    pub first_line: u64,
    /// It stands before the first prompt.
    pub is_banner: bool,
}

impl<'a> Printout<'a> {
    /// Its lines, trimmed and numbered, but for blank ones and comments.
    pub fn lines(&self) -> impl Iterator<Item = (u64, &'a str)> + use<'a> {
        let lines = (self.first_line..).zip(self.text.lines().map(str::trim));
        lines.filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
    }

    /// The words of the command, in lower case and without dashes.
    pub fn words(&self) -> Vec<String> {
        words_of(self.command)
    }

    pub fn mentions(&self, any_of: &[&str]) -> bool {
        self.words().iter().any(|word| any_of.contains(&word.as_str()))
    }

    /// Whether the command asks for IPv6, if it tells.
    pub fn asks_for_ipv6(&self) -> Option<bool> {
        let is_ipv6 = self.mentions(&["6", "v6", "ip6", "ipv6", "inet6", "ip6tables"]);
        (is_ipv6 || self.mentions(&["4", "v4", "ip4", "ipv4", "iptables"])).then_some(is_ipv6)
    }

    pub fn problem(&self, line: u64, error: CellError) -> Problem {
        Problem::of(self.file, error).at(line)
    }
}

pub fn words_of(command: &str) -> Vec<String> {
    let words = command.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.map(str::to_lowercase).collect()
}

/// The text without the sequences that colour a terminal or move its cursor, and with plain spaces
/// for those that a paste has made unbreakable.
pub fn without_escapes(text: Cow<'_, str>) -> Cow<'_, str> {
    if memchr::memchr2(0x1b, "\u{a0}".as_bytes()[0], text.as_bytes()).is_none() {
        return text;
    }
    let mut pieces = text.split('\x1b');
    let mut plain = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let end = match piece.as_bytes().first() {
            Some(b'[') => piece[1..].find(|c| ('@'..='~').contains(&c)).map(|at| at + 2),
            // A window's title, up to a bell or the next escape.
            Some(b']') => piece
                .find(['\x07', '\n'])
                .map_or(Some(piece.len()), |at| Some(at + usize::from(piece.as_bytes()[at] == 7))),
            Some(b'(' | b')') => Some(2),
            Some(b'\n') | None => Some(0),
            _ => Some(1),
        };
        plain.push_str(end.and_then(|end| piece.get(end..)).unwrap_or(piece));
    }
    Cow::Owned(plain.replace('\u{a0}', " "))
}

/// The command on a line that begins with a prompt, such as `ops@r1:~$ ` or `r1#`.
fn command_after_prompt(line: &str) -> Option<&str> {
    let (prompt, command) = line.trim_start_matches('\r').split_once(['$', '#', '>'])?;
    let (command, bare) = (command.trim(), prompt.trim_start_matches(['[', '(']).trim_end());
    let is_plain = |c: char| c.is_alphanumeric() || "@:~/._-[]() ".contains(c);
    let is_named = !bare.is_empty() && (!bare.contains(' ') || bare.contains('@'));
    let is_known = COMMANDS.contains(&command.split_whitespace().next().unwrap_or_default());
    // A `#` alone begins a comment.
    let fits = prompt.chars().all(is_plain)
        && !prompt.starts_with(' ')
        && if is_named {
            is_known || command.is_empty() || bare.contains('@')
        } else {
            bare.is_empty() && is_known && !line.starts_with('#')
        };
    fits.then_some(command)
}

/// Splits a file at its prompts.
pub fn printouts<'a>(file: &'a str, text: &'a str) -> Vec<Printout<'a>> {
    let (bytes, name) =
        (text.as_bytes(), Path::new(file).file_name().and_then(|name| name.to_str()));
    let mut all = vec![Printout {
        file,
        command: name.unwrap_or(file),
        text,
        first_line: 1,
        is_banner: false,
    }];
    let (mut start, mut searched) = (0, 0);
    while let Some(found) = memchr::memchr3(b'$', b'#', b'>', &bytes[searched..]) {
        let line_start = memchr::memrchr(b'\n', &bytes[..searched + found]).map_or(0, |at| at + 1);
        searched = bytes.len().min(line_end(bytes, searched + found) + 1);
        let Some(command) = command_after_prompt(&text[line_start..searched]) else { continue };
        let last = all.last_mut().expect("there is a first printout");
        (last.text, last.is_banner) = (&text[start..line_start], start == 0);
        let first_line =
            last.first_line + memchr::memchr_iter(b'\n', &bytes[start..searched]).count() as u64;
        all.push(Printout { file, command, text: &text[searched..], first_line, is_banner: false });
        start = searched;
    }
    all
}
