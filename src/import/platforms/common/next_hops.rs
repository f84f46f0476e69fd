//! The next hops of a route with codes, such as `[110/20] via 192.0.2.1, 1d18h, Gi0/1`.

use std::net::IpAddr;

use crate::header::CellError;
use crate::import::model::{
    NextHop, RouteAttributes, TableRank, Vtep, kind_of_code, parse_address, parse_mac,
};
use crate::import::syntax::{is_age, no_next_hop, word_after};
use crate::input::snapshot::parse_prefix;
use crate::network::UnknownCause;

/// Words beside a next hop that do not affect forwarding.
#[rustfmt::skip]
const IGNORED_WORDS: [&str; 12] = [
    "tag", "weight", "indirectly", "directly", "src", "rmapsrc", "dst", "Static", "onlink", "nhid", "metric", "from",
];

/// One next hop, as it is written.
#[derive(Default)]
pub struct WrittenHop<'a> {
    /// What stands before it on its line, such as `[110/20]` or `*`.
    pub marks: &'a str,
    address: Option<IpAddr>,
    interface: Option<&'a str>,
    vrf: Option<&'a str>,
    /// Set if a keyword such as `blackhole` decides what it is, whatever else it says.
    whole: Option<NextHop>,
    is_received: bool,
    pub is_unused: bool,
    pub is_recursive: bool,
    /// It takes over when the others fail.
    is_backup: bool,
    pub weight: Option<u32>,
    is_link_down: bool,
}

/// One text for each next hop. A next hop that goes on in the following line is joined again.
pub fn hop_texts(lines: &[&str]) -> Vec<String> {
    let mut texts: Vec<String> = Vec::new();
    for line in lines {
        // The VRF that a leaked route came from does not affect where it leads.
        let around = line
            .split_once("(source VRF")
            .and_then(|(before, rest)| Some([before, rest.split_once(')')?.1]));
        let line = around.map_or(line.to_string(), |parts| parts.concat());
        let is_hop =
            ["via ", "directly connected", "summary", "unreachable", "Nexthop Group", "Null0"]
                .iter()
                .any(|mark| line.contains(mark));
        match texts.last_mut() {
            _ if is_hop => texts.push(line),
            Some(last) => *last = format!("{last}, {line}"),
            None => {}
        }
    }
    texts
}

impl<'a> WrittenHop<'a> {
    pub fn parse(text: &'a str) -> Result<WrittenHop<'a>, CellError> {
        let start = [
            "via ",
            "is directly",
            "directly connected",
            "is a summary",
            "unreachable",
            "Nexthop Group",
            ",",
        ]
        .iter()
        .filter_map(|mark| text.find(mark))
        .min();
        let (marks, text) = text.split_at(start.unwrap_or(0));
        let mut hop = WrittenHop { marks, ..WrittenHop::default() };
        for piece in text.split(',').map(str::trim).filter(|piece| !piece.is_empty()) {
            let (plain, note) = piece.split_once('(').unwrap_or((piece, ""));
            hop.take_words(
                &plain
                    .split_whitespace()
                    .filter(|word| !is_age(word) || plain.starts_with("via VTEP"))
                    .collect::<Vec<_>>(),
                piece,
            )?;
            hop.take_notes(note);
        }
        Ok(hop)
    }

    fn take_words(&mut self, words: &[&'a str], piece: &str) -> Result<(), CellError> {
        let is_unlabelled = |label: &str| {
            label.split('/').all(|label| matches!(label, "implicit-null" | "imp-null" | "3"))
        };
        let mut whole = |hop: NextHop| {
            self.whole.get_or_insert(hop);
        };
        match *words {
            ["via", "VTEP", remote, "VNI", vni, ref more @ ..] => whole(NextHop::Vxlan(Vtep {
                remote: parse_address(remote)?,
                vni: vni.parse().ok(),
                router_mac: word_after(more, "router-mac").and_then(parse_mac),
            })),
            ["via", target, ref flags @ ..] => {
                let (target, vrf) = target
                    .split_once('%')
                    .map_or((target, None), |(target, vrf)| (target, Some(vrf)));
                self.vrf = vrf;
                match parse_prefix(target) {
                    Ok(prefix) => {
                        self.address = Some(prefix.addr().to_canonical())
                            .filter(|address| !address.is_unspecified())
                    }
                    Err(_) if target.starts_with(char::is_alphabetic) && !target.contains("::") => {
                        self.interface = Some(target)
                    }
                    Err(_) => return parse_address(target).map(drop),
                }
                self.take_words(flags, piece)?;
            }
            ["unreachable" | "blackhole", ..] => whole(NextHop::Discard),
            ["receive"] => self.is_received = true,
            ["inactive", ..] => self.is_unused = true,
            ["backup", ..] => (self.is_unused, self.is_backup) = (true, true),
            // Either a number, or a share such as `2/5`.
            ["weight", weight, ..] => {
                self.weight = weight.split('/').next().and_then(|it| it.parse().ok())
            }
            ["linkdown", ..] => self.is_link_down = true,
            ["label", ..] if piece.split([' ', '(']).nth(1).is_some_and(is_unlabelled) => {}
            ["label" | "seg6" | "seg6local", ..] => {
                whole(NextHop::Unknown(UnknownCause::Mpls, piece.to_owned()))
            }
            ["onlink", ref more @ ..] => self.take_words(more, piece)?,
            [] | ["is", "directly", "connected"] | ["is", "a", "summary"] => {}
            [first, ..] if IGNORED_WORDS.contains(&first) || first.starts_with('[') => {}
            [_, "tunnel", ..] | [_, _, "tunnel", ..] => {
                whole(NextHop::Unknown(UnknownCause::Mpls, piece.to_owned()))
            }
            [name, ref flags @ ..] if self.interface.is_none() && name != "Nexthop" => {
                self.interface = name.split('%').next();
                self.take_words(flags, piece)?;
            }
            _ => whole(NextHop::Unknown(UnknownCause::NotModelled, piece.to_owned())),
        }
        Ok(())
    }

    /// Reads the remarks in parentheses, such as `(recursive)` or `(nexthop in vrf red)`.
    fn take_notes(&mut self, notes: &'a str) {
        for note in notes.split(['(', ')']).map(str::trim) {
            match note.split_whitespace().collect::<Vec<_>>()[..] {
                ["!"] => (self.is_unused, self.is_backup) = (true, true),
                ["recursive"] => self.is_recursive = true,
                ["inactive", ..] => self.is_unused = true,
                ["linkdown", ..] | ["onlink", "linkdown", ..] => self.is_link_down = true,
                [] | ["onlink", ..] | [">"] => {}
                [.., "vrf" | "VRF", name] | [name] => {
                    self.vrf = self.vrf.or(name.split(":ipv").next())
                }
                _ => {}
            }
        }
    }

    pub fn next_hop(&self, is_local: bool) -> NextHop {
        let hop = NextHop::towards(self.address, self.interface, self.vrf);
        match (&self.whole, self.interface) {
            (Some(whole), _) => whole.clone(),
            _ if hop == NextHop::Discard => hop,
            _ if is_local && let Some(vrf) = self.vrf => NextHop::Vrf(vrf.to_owned()),
            (_, interface) if is_local || self.is_received => {
                NextHop::Own(interface.unwrap_or_default().to_owned())
            }
            (_, Some(interface)) if self.is_link_down => NextHop::DeadLink(interface.to_owned()),
            _ => hop,
        }
    }
}

/// The first of `lines` is the route's codes. The others are its lines without the codes and the
/// prefix.
pub fn route_attributes(vrf: &str, lines: &[&str]) -> Result<RouteAttributes, CellError> {
    let (codes, lines) = lines.split_first().ok_or_else(no_next_hop)?;
    let code = codes.split([' ', '*']).next().unwrap_or_default();
    let texts = hop_texts(lines);
    let written: Vec<WrittenHop> =
        texts.iter().map(|text| WrittenHop::parse(text)).collect::<Result<_, _>>()?;
    let mut hops: Vec<NextHop> =
        written.iter().filter(|hop| !hop.is_unused).map(|hop| hop.next_hop(code == "L")).collect();
    if written.is_empty() {
        return Err(no_next_hop());
    }
    // EOS lists a tunnel's own next hops below it.
    if let Some(place) =
        hops.iter().position(|hop| matches!(hop, NextHop::Unknown(UnknownCause::Mpls, _)))
    {
        hops.truncate(place + 1);
    }
    // A leaked connected route does not show an interface of this VRF.
    let is_leaked = written.iter().any(|hop| hop.vrf.is_some());
    let kind = kind_of_code(codes);
    let attributes = RouteAttributes {
        is_connected: matches!(code, "C" | "NDp") && !is_leaked,
        is_static: code == "S",
        kind,
        ..RouteAttributes::of_entry(vrf, TableRank::Detailed, hops)
    };
    let weights = written.iter().filter(|hop| !hop.is_unused).map(|hop| hop.weight);
    let backups = written.iter().filter(|hop| hop.is_backup).map(|hop| hop.next_hop(false));
    Ok(attributes.with_weights(weights).with_backup(backups.collect(), kind, 0))
}
