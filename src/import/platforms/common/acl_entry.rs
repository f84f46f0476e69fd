//! One entry of an ACL in the style of IOS.
//!
//! An address that cannot be read is an error. Any other unknown word can only narrow what the
//! entry matches, so the entry becomes one that may or may not apply.

use std::net::IpAddr;

use ipnet::IpNet;

use super::dialect::ConfigDialect;
use crate::header::{CellError, Family, HasFamily, Values, bits_of};
use crate::import::model::{
    AclAction, AclEntry, GroupUse, MatchColumn, other_values, prefix_values,
};
use crate::import::syntax::{
    dscp_number, established_flags, flag_values, icmp_message, number_below, port_number,
    precedence_values, protocol_number,
};
use crate::network::UnknownCause;

const ADDRESS_GROUPS: [&str; 4] = ["object-group", "addrgroup", "net-group", "field-set"];
const PORT_GROUPS: [&str; 2] = ["portgroup", "port-group"];
/// Options that do not change what an entry matches, each with the number of its arguments.
#[rustfmt::skip]
const IGNORED_OPTIONS: [(&str, usize); 12] = [
    ("log", 0), ("log-input", 0), ("icmp-off", 0), ("icmp-on", 0), ("capture", 0), ("sequence", 1), ("counter", 1),
    ("reflect", 1), ("timeout", 1), ("session", 1), ("mirror", 1), ("count", 0),
];

#[rustfmt::skip]
const OPTIONS: [&str; 19] = [
    "established", "match-all", "match-any", "fragments", "dscp", "precedence", "tos", "ttl", "time-range", "option",
    "tracked", "packet-length", "ecn", "nexthop1", "nexthop-group", "redirect", "flow-label", "hop-limit", "http-method",
];

/// These may follow `log`, and must not be taken for the tag of a log.
const OPTIONS_AFTER_LOG: [&str; 4] = ["routing", "undetermined-transport", "inactive", "copy"];

/// Reads the words of one entry from left to right.
pub struct EntryParser<'a> {
    pub rest: &'a [&'a str],
    pub family: Family,
    pub line: AclEntry,
    pub dialect: &'a ConfigDialect,
}

fn bad_address() -> CellError {
    CellError::new(
        "an address of this line cannot be read",
        "check that the list is whole, and has numeric addresses",
    )
}

impl<'a> EntryParser<'a> {
    fn next(&mut self) -> Option<&'a str> {
        self.rest.split_off_first().copied()
    }

    /// Takes the next word if `read` makes something of it.
    fn take<T>(&mut self, read: impl FnOnce(&str) -> Option<T>) -> Option<T> {
        read(self.rest.first()?).inspect(|_| self.rest = &self.rest[1..])
    }

    fn takes(&mut self, any_of: &[&str]) -> bool {
        self.take(|word| any_of.contains(&word).then_some(())).is_some()
    }

    /// Reads what follows `permit` or `deny`. `None` for an entry that matches only non-initial
    /// fragments.
    pub fn entry(mut self, is_standard: bool) -> Result<Option<AclEntry>, CellError> {
        if is_standard {
            self.address(MatchColumn::Src)?;
            return Ok(self.options(None));
        } else if self.rest.first() == Some(&"vlan") {
            self.line.depend_on("a VLAN");
            self.rest = &self.rest[self
                .rest
                .iter()
                .position(|word| {
                    protocol_number(word).is_some() && word.starts_with(char::is_alphabetic)
                        || word.starts_with("ip")
                })
                .unwrap_or(0)..];
        }
        let protocol = self.protocol();
        for (address, port) in
            [(MatchColumn::Src, MatchColumn::Sport), (MatchColumn::Dst, MatchColumn::Dport)]
        {
            self.address(address)?;
            self.ports(port);
        }
        Ok(self.options(protocol))
    }

    /// Reads the protocol, and gives its number if the entry names exactly one.
    pub fn protocol(&mut self) -> Option<u128> {
        let word = self.next()?;
        let column = MatchColumn::Proto;
        let number = match word {
            "ip" | "ipv4" | "ipv6" => return None,
            "icmp" if self.family == Family::Ipv6 => Some(58),
            "tcp-udp" => {
                self.line.require(column, vec![Values::one(6), Values::one(17)]);
                return None;
            }
            "object-group" => {
                let name = self.next()?.to_owned();
                self.line.groups.push(GroupUse { name, column });
                return None;
            }
            _ => protocol_number(word),
        };
        match number {
            Some(number) => self.line.require(column, vec![Values::one(number)]),
            None => self.line.depend_on(format!("the protocol `{word}`")),
        }
        number
    }

    pub fn address(&mut self, column: MatchColumn) -> Result<(), CellError> {
        let family = self.family;
        let bits = column.bits(self.family);
        let own = |word: &str| {
            word.parse::<IpAddr>().ok().filter(|address| address.family() == family).map(bits_of)
        };
        let values = if self.takes(&["any", "any4", "any6"]) {
            return Ok(());
        } else if self.takes(&ADDRESS_GROUPS) {
            let name = self.next().ok_or_else(bad_address)?.to_owned();
            self.line.groups.push(GroupUse { name, column });
            return Ok(());
        } else if let ["host", "dynamic", name, rest @ ..] | ["fqdn-group", name, rest @ ..] =
            self.rest
        {
            self.line.depend_on(format!("the name {name}"));
            self.rest = rest;
            return Ok(());
        } else if self.takes(&["host", "host-info"]) {
            Values::one(self.take(own).ok_or_else(bad_address)?)
        } else if let Some(address) = self.take(own) {
            self.rest = self.rest.strip_prefix(&["wildcard", "bits"]).unwrap_or(self.rest);
            Values::masked(address, !self.take(own).unwrap_or(0), bits)
        } else {
            let prefix = self
                .take(|word| word.parse::<IpNet>().ok().filter(|prefix| prefix.family() == family));
            prefix_values(prefix.ok_or_else(bad_address)?)
        };
        self.line.require(column, vec![values]);
        Ok(())
    }

    pub fn ports(&mut self, column: MatchColumn) {
        if self.takes(&PORT_GROUPS) {
            let name = self.next().unwrap_or_default().to_owned();
            return self.line.groups.push(GroupUse { name, column });
        }
        let Some(operator) = self.take(|word| {
            ["eq", "neq", "lt", "gt", "range"].into_iter().find(|known| *known == word)
        }) else {
            return;
        };
        let most = match operator {
            "eq" | "neq" => usize::MAX,
            "range" => 2,
            _ => 1,
        };
        let mut ports: Vec<Option<u128>> = Vec::new();
        while let Some(port) = self
            .rest
            .first()
            .filter(|word| ports.len() < most && (ports.is_empty() || is_port(word, column)))
        {
            ports.push(port_number(port));
            self.line.unmodelled = self
                .line
                .unmodelled
                .take()
                .or(port_number(port).is_none().then(|| format!("the port `{port}`")));
            self.next();
        }
        let Some(ports) = ports.into_iter().collect::<Option<Vec<u128>>>() else { return };
        let each: Vec<Values> = ports.iter().map(|&port| Values::one(port)).collect();
        let values = match (operator, &ports[..]) {
            ("eq", [_, ..]) => each,
            ("neq", [_, ..]) => other_values(&each, 16),
            ("lt", &[port]) => other_values(&[Values::range(port, 65535)], 16),
            ("gt", &[port]) => other_values(&[Values::range(0, port)], 16),
            ("range", &[a, b]) => vec![Values::range(a.min(b), a.max(b))],
            _ => return self.line.depend_on(format!("`{operator}` without its ports")),
        };
        self.line.require(column, values);
    }

    fn icmp_message(&self, word: &str) -> Option<(u128, Option<u128>)> {
        let own = self
            .dialect
            .icmpv6_names
            .iter()
            .find(|own| self.family == Family::Ipv6 && own.0 == word);
        own.map(|&(_, kind, code)| (kind.into(), Some(code.into())))
            .or_else(|| icmp_message(word, self.family))
    }

    pub fn options(mut self, protocol: Option<u128>) -> Option<AclEntry> {
        if let Some((kind, code)) = self
            .rest
            .first()
            .and_then(|word| self.icmp_message(word))
            .filter(|_| matches!(protocol, Some(1 | 58)))
        {
            self.next();
            self.line.require(MatchColumn::IcmpType, vec![Values::one(kind)]);
            let code = code.or_else(|| self.take(|word| number_below(word, 8)));
            if let Some(code) = code {
                self.line.require(MatchColumn::IcmpCode, vec![Values::one(code)]);
            }
        }
        let mut flags: Vec<Vec<Values>> = Vec::new();
        let mut wants_all = self.dialect.wants_all_tcp_flags;
        while let Some(word) = self.next() {
            let flag = flag_values(word.trim_start_matches(['+', '-']), !word.starts_with('-'))
                .filter(|_| protocol == Some(6));
            match word {
                _ if flag.is_some() => flags.push(flag.into_iter().collect()),
                "established" => flags.push(established_flags()),
                "match-all" | "match-any" => wants_all = word == "match-all",
                "fragments" => return None,
                // IOS may end the line with a tag for its log.
                "log" | "log-input" if matches!(self.rest, [tag] if is_port(tag, MatchColumn::Dport) && !OPTIONS_AFTER_LOG.contains(tag)) =>
                {
                    break;
                }
                "dscp" | "precedence" => match self.take(|value| {
                    if word == "dscp" {
                        dscp_number(value).map(Values::one)
                    } else {
                        precedence_values(value)
                    }
                }) {
                    Some(values) => self.line.require(MatchColumn::Dscp, vec![values]),
                    None => self.line.depend_on(format!("`{word}`")),
                },
                // The rest of the line describes the new next hop, and matches nothing.
                "nexthop1" | "nexthop" | "redirect" | "copy" => {
                    self.line.action = AclAction::Unknown(UnknownCause::PolicyRouting);
                    self.line.unmodelled = Some(format!("`{word}` in a list"));
                    break;
                }
                _ => match IGNORED_OPTIONS.iter().find(|idle| idle.0 == word) {
                    Some(&(_, more)) => self.rest = self.rest.get(more..).unwrap_or_default(),
                    None => {
                        self.line.depend_on(format!("`{word}`"));
                        // Skip the option's value, which could be mistaken for another option.
                        self.rest = self
                            .rest
                            .get(
                                usize::from(
                                    ["time-range", "tos", "option", "ttl"].contains(&word),
                                )..,
                            )
                            .unwrap_or_default();
                    }
                },
            }
        }
        if !wants_all && !flags.is_empty() {
            flags = vec![flags.concat()];
        }
        for values in flags {
            self.line.require(MatchColumn::TcpFlags, values);
        }
        Some(self.line)
    }
}

/// Whether the word continues a list of ports. An address ends the source ports, and an option ends
/// the destination ports.
fn is_port(word: &str, column: MatchColumn) -> bool {
    let is_address = word.contains(['.', ':'])
        || word.starts_with("any")
        || word == "host"
        || ADDRESS_GROUPS.contains(&word);
    let is_option = flag_values(word, true).is_some()
        || IGNORED_OPTIONS.iter().any(|idle| idle.0 == word)
        || word.starts_with(['+', '-'])
        || OPTIONS.contains(&word);
    if column == MatchColumn::Sport { !is_address } else { !is_option }
}
