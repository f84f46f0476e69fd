//! The chains of Linux's firewall, for one address family.

use super::criteria::{Criteria, MatchColumn};
use crate::header::Rewrite;
use std::collections::{BTreeMap, BTreeSet};

/// In the order in which a packet passes them at one hook, but that `nat` comes last after routing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum NetfilterTable {
    Raw,
    Mangle,
    Nat,
    Filter,
    Security,
    /// What native nftables rules may do.
    Native,
}

impl NetfilterTable {
    pub fn named(name: &str) -> Option<NetfilterTable> {
        Some(match name {
            "raw" => NetfilterTable::Raw,
            "mangle" => NetfilterTable::Mangle,
            "nat" => NetfilterTable::Nat,
            "filter" => NetfilterTable::Filter,
            "security" => NetfilterTable::Security,
            _ => return None,
        })
    }
}

pub const HOOKS: [&str; 5] = ["PREROUTING", "INPUT", "FORWARD", "OUTPUT", "POSTROUTING"];

/// What a dump shows of the two kinds of iptables, legacy and nf_tables, which can run side by side.
#[derive(Default)]
pub struct Backends {
    /// Where `iptables-save` warned that there are legacy tables too.
    pub legacy_warning: Option<String>,
    pub has_legacy_dump: bool,
    /// The tables that have a rule or drop by policy, each with whether it is a legacy one.
    pub in_use: BTreeSet<(NetfilterTable, bool)>,
}

impl Backends {
    /// Adds an unknown for what is not dumped, and for a table that both kinds have, since their
    /// chains have the same names and the order of the two is not told.
    pub fn add_unknowns(&self, ruleset: &mut Ruleset) {
        let unknown = |what: &str, origin: &str| ChainRule {
            criteria: vec![Criteria::default()],
            target: ChainTarget::Unknown(what.to_owned()),
            origin: origin.to_owned(),
            ..ChainRule::default()
        };
        if let Some(origin) = self.legacy_warning.as_ref().filter(|_| !self.has_legacy_dump) {
            for hook in HOOKS {
                let chain = ruleset.entry((NetfilterTable::Native, hook.to_owned())).or_default();
                chain.rules.push(unknown(
                    "legacy tables, unless `iptables-legacy-save` is dumped too",
                    origin,
                ));
            }
        }
        for ((table, name), chain) in ruleset {
            if HOOKS.contains(&name.as_str())
                && [false, true].iter().all(|&is_legacy| self.in_use.contains(&(*table, is_legacy)))
            {
                chain.rules.insert(
                    0,
                    unknown("a table of both legacy iptables and nf_tables", &chain.origin),
                );
            }
        }
    }
}

/// The built-in chains go by the names of their hooks.
pub type Ruleset = BTreeMap<(NetfilterTable, String), Chain>;

#[derive(Default)]
pub struct Chain {
    pub rules: Vec<ChainRule>,
    /// It is built in, and its policy is to drop.
    pub drops_the_rest: bool,
    pub origin: String,
}

#[derive(Clone, Default)]
pub struct ChainRule {
    /// A packet must meet one of them.
    pub criteria: Vec<Criteria>,
    /// Each with whether it must hold, or must not.
    pub tests: Vec<(ChainTest, bool)>,
    /// A match that is not modelled.
    pub doubt: Option<String>,
    /// It applies to some of the flows that match, by chance.
    pub is_random: bool,
    pub target: ChainTarget,
    /// For a rule of nftables, the table of iptables that its own is named as.
    pub mirrored_table: Option<NetfilterTable>,
    pub origin: String,
}

/// What a rule asks beside the header's own values.
#[derive(Clone)]
pub enum ChainTest {
    /// A name, or the start of names with a `+` after it.
    InInterface(String),
    OutInterface(String),
    Mark(Marking),
    ConnectionMark(Marking),
    /// Any of the states of connection tracking, in capitals.
    State(Vec<String>),
    /// With whether each of the set's dimensions is the source's.
    Set(String, Vec<bool>),
    /// The address is one of the device's own.
    Local(MatchColumn),
    Always,
}

/// A value under a mask.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Marking {
    pub value: u32,
    pub mask: u32,
}

impl Marking {
    pub fn parse(text: &str) -> Option<Marking> {
        let number = |word: &str| {
            word.strip_prefix("0x")
                .map_or_else(|| word.parse(), |digits| u32::from_str_radix(digits, 16))
                .ok()
        };
        let (value, mask) = text.split_once('/').unwrap_or((text, "0xffffffff"));
        Some(Marking { value: number(value)?, mask: number(mask)? })
    }

    pub fn matches(self, mark: u32) -> bool {
        mark & self.mask == self.value
    }

    /// As `--set-xmark` does it.
    pub fn set_in(self, mark: u32) -> u32 {
        mark & !self.mask ^ self.value
    }
}

#[derive(Clone, Default)]
pub enum ChainTarget {
    /// It only counts or logs.
    #[default]
    Idle,
    Accept,
    Drop,
    Return,
    Jump(String),
    Goto(String),
    Mark(Marking),
    ConnectionMark(Marking),
    /// Some bits of the packet's mark become the connection's, or the other way round.
    CopyMark {
        is_saved: bool,
        mask: u32,
    },
    NoTrack,
    /// One of these, by chance.
    Nat(Vec<Rewrite>),
    Masquerade,
    /// To the interface's own address, and perhaps another port.
    Redirect(Option<u16>),
    Unknown(String),
}

/// The entries of an `ipset`.
#[derive(Default)]
pub struct IpSet {
    /// For each entry, a criterion for each dimension, written as if for the destination.
    pub entries: Vec<Vec<Criteria>>,
    /// The sets that are its members.
    pub members: Vec<String>,
    pub is_ipv6: bool,
    /// Its type or one of its entries is not modelled.
    pub is_opaque: bool,
}
