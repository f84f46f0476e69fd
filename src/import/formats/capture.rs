//! A file as the outputs of commands: one, or several in a capture of a terminal.

use std::borrow::Cow;
use std::path::Path;

use crate::error::Problem;
use crate::header::CellError;
use crate::input::text::line_end;

/// The first words of the commands that may follow a prompt.
const COMMANDS: [&str; 24] = [
    "sho",
    "term",
    "enable",
    "quit",
    "ping",
    "dir",
    "lldpctl",
    "lldpcli",
    "more",
    "set",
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

/// Enough of a text to tell its kind.
const HEAD_BYTES: usize = 1 << 14;
/// What pagers print while they wait.
const PAGER_MARKS: [&str; 4] = ["--More--", "---(more", "<--- More --->", "-- More --"];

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
        let lines = (self.first_line..).zip(lines_of(self.text).map(str::trim));
        lines.filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
    }

    /// The same with the lines that begin with `#`, which some tables use as a mark.
    pub fn lines_with_hashes(&self) -> impl Iterator<Item = (u64, &'a str)> + use<'a> {
        self.whole_lines().map(|(number, line)| (number, line.trim_ascii_start()))
    }

    /// Its lines with their indentation, numbered, but for blank ones.
    pub fn whole_lines(&self) -> impl Iterator<Item = (u64, &'a str)> + use<'a> {
        (self.first_line..)
            .zip(lines_of(self.text).map(str::trim_ascii_end))
            .filter(|(_, line)| !line.is_empty())
    }

    /// Its beginning.
    pub fn head(&self) -> Printout<'a> {
        Printout { text: &self.text[..self.text.floor_char_boundary(HEAD_BYTES)], ..*self }
    }

    /// Its two parts before and from an offset.
    pub fn split_at(&self, at: usize) -> [Printout<'a>; 2] {
        let (before, text) = self.text.split_at(at);
        [
            Printout { text: before, ..*self },
            Printout {
                text,
                first_line: self.first_line + before.matches('\n').count() as u64,
                ..*self
            },
        ]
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

/// With any carriage return. `str::lines` starts a new search for each line.
fn lines_of(text: &str) -> impl Iterator<Item = &str> {
    let mut start = 0;
    let ends = memchr::memchr_iter(b'\n', text.as_bytes()).chain([text.len()]);
    ends.map(move |end| &text[std::mem::replace(&mut start, end + 1)..end])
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

/// The text without a pager's prompts, and what the pager printed to wipe them.
pub fn without_pagers(text: Cow<'_, str>) -> Cow<'_, str> {
    // One search for what all marks have, since most dumps have none.
    if memchr::memmem::find_iter(text.as_bytes(), "ore")
        .all(|at| !matches!(text.as_bytes()[..at], [.., b'M'] | [.., b'(', b'm']))
    {
        return text;
    }
    let mut plain = String::with_capacity(text.len());
    for line in text.split_inclusive('\n') {
        let Some((before, after)) = PAGER_MARKS.iter().find_map(|mark| line.split_once(mark))
        else {
            plain.push_str(line);
            continue;
        };
        let after = after
            .split_once(")---")
            .filter(|_| line.contains("---(more"))
            .map_or(after, |(_, rest)| rest);
        let content = after.trim_end_matches(['\r', '\n']);
        // The next line begins after the last backspace or carriage return.
        let start = content
            .rfind(['\x08', '\r'])
            .map_or(usize::from(content.starts_with(' ')), |at| at + 1);
        plain.extend([before.trim_matches([' ', '\r']), &after[start..]]);
    }
    Cow::Owned(plain)
}

/// The command on a line that begins with a prompt, such as `ops@r1:~$ ` or `r1#`.
fn command_after_prompt(line: &str) -> Option<&str> {
    let (prompt, command) = line.trim_start_matches('\r').split_once(['$', '#', '>'])?;
    let (command, bare) = (command.trim(), prompt.trim_start_matches(['[', '(']).trim_end());
    let is_plain = |c: char| c.is_alphanumeric() || "@:~/._-[]() ".contains(c);
    let bare = if command.starts_with("sh") { bare.trim_start() } else { bare };
    let is_named = !bare.is_empty() && (!bare.contains(' ') || bare.contains('@'));
    let is_known = COMMANDS.contains(&command.split_whitespace().next().unwrap_or_default());
    // A `#` alone begins a comment.
    let fits = prompt.chars().all(is_plain)
        && (!prompt.starts_with(' ') || is_named && command.starts_with("sh"))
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
    // A capture may have the command without its prompt.
    let blank = text.len() - text.trim_ascii_start().len();
    if text[blank..].starts_with("show ")
        && let Some((command, _)) = text[blank..].split_once('\n')
    {
        searched = blank + command.len() + 1;
        start = searched;
        all[0] = Printout { command: command.trim(), ..all[0].split_at(start)[1] };
    }
    // Once a prompt is known, whatever follows it is a command.
    let mut prompt: Option<&str> = None;
    while let Some(found) = memchr::memchr3(b'$', b'#', b'>', &bytes[searched..]) {
        let line_start = memchr::memrchr(b'\n', &bytes[..searched + found]).map_or(0, |at| at + 1);
        searched = bytes.len().min(line_end(bytes, searched + found) + 1);
        let line = &text[line_start..searched];
        let repeated = || line.strip_prefix(prompt?).map(str::trim);
        let Some(command) = command_after_prompt(line).or_else(repeated) else { continue };
        prompt = line
            .split_inclusive(['$', '#', '>'])
            .next()
            .filter(|own| own.len() > 2 && !command.is_empty())
            .or(prompt);
        let last = all.last_mut().expect("there is a first printout");
        (last.text, last.is_banner) = (&text[start..line_start], start == 0);
        let first_line =
            last.first_line + memchr::memchr_iter(b'\n', &bytes[start..searched]).count() as u64;
        all.push(Printout { file, command, text: &text[searched..], first_line, is_banner: false });
        start = searched;
    }
    all
}
