//! What the text forms of routing tables have in common.

use super::capture::{Printout, words_of};
use crate::error::{Error, Problems};
use crate::header::CellError;
use crate::import::model::{BatchBuilder, Device, RouteForm, Shelf};
use crate::input::snapshot::parse_prefix;
use crate::input::text::uncompressed;
use ipnet::IpNet;

/// The words that limit a table to the routes of one protocol.
#[rustfmt::skip]
const PROTOCOLS: [&str; 16] = [
    "bgp", "ospf", "ospf3", "ospfv3", "isis", "eigrp", "rip", "static", "connected", "direct", "local",
    "kernel", "evpn", "aggregate", "hmm", "lisp",
];

/// The VRF that a command names, for the tables that do not repeat it.
pub fn asked_vrf<'a>(printout: &Printout<'a>) -> &'a str {
    let Some((_, after)) =
        ["vrf ", "vrf_"].iter().find_map(|mark| printout.command.split_once(mark))
    else {
        return "";
    };
    let mut name = after.split_whitespace().next().unwrap_or_default();
    if !printout.command.contains(' ') {
        name = uncompressed(name).rsplit_once('.').map_or(name, |(stem, _)| stem);
        for ending in ["_detail", "_unicast", "_ipv4", "_ipv6"] {
            name = name.strip_suffix(ending).unwrap_or(name);
        }
    }
    if matches!(name, "all" | "*") { "" } else { name }
}

/// What a command limits the table to, if it does.
pub fn asked_part(printout: &Printout) -> Option<String> {
    let vrf = words_of(asked_vrf(printout));
    let after = printout
        .words()
        .into_iter()
        .skip_while(|word| !["route", "ro", "cef", "fib"].contains(&word.as_str()));
    let protocol =
        after.filter(|word| !vrf.contains(word)).find(|word| PROTOCOLS.contains(&word.as_str()));
    let is_limit = |word: &&str| {
        parse_prefix(word).is_ok()
            || ["next-hop", "interface", "include", "match", "grep"].contains(word)
    };
    protocol.or_else(|| printout.command.split_whitespace().find(is_limit).map(str::to_owned))
}

/// Such as `1d02h`, `00:04:15` or `0.000000`.
pub fn is_age(word: &str) -> bool {
    let is_clock = || {
        word.len() <= 8
            && word.bytes().all(|byte| byte.is_ascii_digit() || byte == b':')
            && !word.contains("::")
    };
    let is_span = || word.bytes().all(|byte| byte.is_ascii_digit() || b"ywdhms".contains(&byte));
    word.starts_with(|c: char| c.is_ascii_digit()) && (is_clock() || is_span())
        || word == "0.000000"
}

pub fn has_address(line: &str) -> bool {
    line.split([' ', ',', '\t'])
        .any(|word| parse_prefix(word.trim_start_matches(['*', '>'])).is_ok())
}

/// Whether a line is one of those that devices print around any table.
pub fn is_chatter(line: &str) -> bool {
    const DAYS: [&str; 7] = ["Mon ", "Tue ", "Wed ", "Thu ", "Fri ", "Sat ", "Sun "];
    const STARTS: [&str; 9] = [
        "Load for ",
        "Time source ",
        "No time source",
        "show ",
        "{master",
        "{primary",
        "{backup",
        "{secondary",
        "!",
    ];
    DAYS.iter().chain(&STARTS).any(|start| line.starts_with(start))
        || line.bytes().all(|byte| b"-=+| ".contains(&byte))
}

/// Whether a line says that a table is empty or switched off.
pub fn tells_of_no_routes(line: &str) -> bool {
    const PHRASES: [&str; 7] = [
        "no matching routes",
        "not running",
        "not enabled",
        "table does not exist",
        "route not found",
        "no routes",
        "no vrf",
    ];
    let line = line.to_lowercase();
    PHRASES.iter().any(|phrase| line.contains(phrase))
}

pub fn not_a_route() -> CellError {
    CellError::new(
        "not a line of this table of routes",
        "check that the dump is whole, and has nothing else in it",
    )
}

/// The route that is being read.
struct OpenRoute {
    prefix: IpNet,
    line: u64,
}

/// Collects routes that may go on over several lines. Each distinct text is parsed once.
pub struct TextRoutes<'a> {
    printout: &'a Printout<'a>,
    batch: BatchBuilder,
    problems: Problems,
    pub vrf: String,
    open: Option<OpenRoute>,
    /// The VRF, and then the open route's lines without its prefix and ages.
    text: String,
    /// Makes a form of the VRF and those lines.
    parse: fn(&str, &[&str]) -> Result<RouteForm, CellError>,
}

impl<'a> TextRoutes<'a> {
    pub fn new(
        printout: &'a Printout<'a>,
        parse: fn(&str, &[&str]) -> Result<RouteForm, CellError>,
    ) -> TextRoutes<'a> {
        let (batch, vrf) = (BatchBuilder::new(printout.file), asked_vrf(printout).to_owned());
        TextRoutes {
            printout,
            batch,
            problems: Problems::default(),
            vrf,
            open: None,
            text: String::new(),
            parse,
        }
    }

    pub fn begin(&mut self, prefix: IpNet, line: u64) {
        self.end();
        self.open = Some(OpenRoute { prefix, line });
        self.text.clone_from(&self.vrf);
    }

    pub fn prefix(&self) -> Option<IpNet> {
        self.open.as_ref().map(|open| open.prefix)
    }

    /// Adds a line to the open route.
    pub fn push(&mut self, line: &str) {
        self.text.push('\n');
        push_without_ages(line, &mut self.text);
    }

    pub fn end(&mut self) {
        let Some(OpenRoute { prefix, line }) = self.open.take() else { return };
        let parse = || {
            let lines: Vec<&str> = self.text.split('\n').map(str::trim).collect();
            (self.parse)(lines[0], &lines[1..])
        };
        match self.batch.form(self.text.as_bytes(), parse) {
            Ok(form) => self.batch.add(prefix, form, line),
            Err(error) => {
                self.problems.push(self.printout.problem(line, error).quoting(&prefix.to_string()))
            }
        }
    }

    pub fn enter_vrf(&mut self, name: &str) {
        self.end();
        name.trim().trim_matches(['"', ':']).clone_into(&mut self.vrf);
    }

    pub fn refuse(&mut self, number: u64, line: &str) {
        self.end();
        self.problems.push(self.printout.problem(number, not_a_route()).quoting(line));
    }

    pub fn finish(mut self, device: &mut Device, shelf: &Shelf) -> Result<(), Error> {
        self.end();
        self.problems.into_result()?;
        device.coverage.note(asked_part(self.printout));
        device.batches.push(self.batch.finish(shelf)?);
        Ok(())
    }
}

pub fn no_next_hop() -> CellError {
    CellError::new("the route has no next hop", "check that the dump is whole")
}

fn push_without_ages(line: &str, text: &mut String) {
    let (mut kept, mut start) = (0, 0);
    for end in memchr::memchr_iter(b',', line.as_bytes()).chain([line.len()]) {
        if is_age(line[start..end].trim_ascii()) {
            // An age goes with the comma before it, or else with the one after it.
            text.push_str(&line[kept..kept.max(start.saturating_sub(1))]);
            kept = if kept < start { end } else { line.len().min(end + 1) };
        }
        start = end + 1;
    }
    text.push_str(&line[kept..]);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_age_goes_with_one_comma_wherever_it_stands() {
        let pieces = ["via a", " 1d02h", ""];
        for choice in 0..81 {
            let chosen = [1, 3, 9, 27].map(|place| pieces[choice / place % 3]);
            let mut text = String::new();
            push_without_ages(&chosen.join(","), &mut text);
            let others: Vec<&str> =
                chosen.into_iter().filter(|&piece| piece != pieces[1]).collect();
            assert_eq!(text, others.join(","), "{chosen:?}");
        }
    }
}
