//! The tables and chains of Linux's firewall, as nftables has them. The tables of iptables are a
//! special case: their base chains have fixed names and priorities.

use std::collections::BTreeMap;

use super::chain_rule::{ChainRule, Statement};
use super::condition::Condition;
use super::criteria::Criteria;
use crate::header::{ByFamily, Family};

/// All that one output lists, such as that of `iptables-save`.
#[derive(Default)]
pub struct Ruleset {
    pub tables: Vec<Table>,
    pub ip_sets: BTreeMap<String, IpSet>,
}

pub struct Table {
    pub name: String,
    pub families: ByFamily<bool>,
    pub backend: Backend,
    pub chains: Vec<Chain>,
}

/// Where a table lives. Legacy iptables, iptables on nf_tables and native nftables can all run at once.
#[derive(Clone, Copy, PartialEq)]
pub enum Backend {
    LegacyIptables,
    /// `nft list ruleset` shows such a table too.
    IptablesOnNftables,
    /// The output does not say which kind of iptables it is.
    Iptables,
    Nftables,
    Ipvs,
    /// It stands for legacy tables that an output only warns of, unless another output lists those.
    UnlistedLegacy,
    /// The same for native chains in a table of iptables.
    UnlistedNative,
}

pub struct Chain {
    pub name: String,
    pub line: u32,
    pub base: Option<BaseChain>,
    pub rules: Vec<ChainRule>,
}

/// How a chain is attached to a hook.
pub struct BaseChain {
    pub hook: Hook,
    pub priority: i32,
    pub is_nat: bool,
    /// Its policy is to drop.
    pub drops_the_rest: bool,
    /// Which packets it sees. That is all, unless it is attached to a device or to bridges.
    pub sees: Condition,
}

/// In the order in which a packet passes them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Hook {
    Ingress,
    Prerouting,
    Input,
    Forward,
    Output,
    Postrouting,
    Egress,
}

pub const CONNTRACK_PRIORITY: i32 = -200;
pub const DNAT_PRIORITY: i32 = -100;
pub const SNAT_PRIORITY: i32 = 100;

impl Hook {
    /// The hooks that iptables has.
    pub const OF_IP: [Hook; 5] =
        [Hook::Prerouting, Hook::Input, Hook::Forward, Hook::Output, Hook::Postrouting];

    pub fn named(name: &str) -> Option<Hook> {
        Some(match name.to_ascii_lowercase().as_str() {
            "ingress" => Hook::Ingress,
            "prerouting" => Hook::Prerouting,
            "input" => Hook::Input,
            "forward" => Hook::Forward,
            "output" => Hook::Output,
            "postrouting" => Hook::Postrouting,
            "egress" => Hook::Egress,
            _ => return None,
        })
    }

    pub fn nat_priority(self) -> i32 {
        if matches!(self, Hook::Prerouting | Hook::Output) { DNAT_PRIORITY } else { SNAT_PRIORITY }
    }
}

impl BaseChain {
    pub fn new(hook: Hook, priority: i32) -> BaseChain {
        BaseChain { hook, priority, is_nat: false, drops_the_rest: false, sees: Condition::ALWAYS }
    }

    /// When it runs among the chains of its hook. The kernel runs all NAT chains together, at the usual
    /// priority of NAT. Their own priorities only order them among each other.
    pub fn effective_priority(&self) -> i32 {
        if self.is_nat { self.hook.nat_priority() } else { self.priority }
    }
}

impl Chain {
    pub fn named(name: &str, line: u32) -> Chain {
        Chain { name: name.to_owned(), line, base: None, rules: Vec::new() }
    }
}

impl Table {
    /// A table that makes all traffic an unknown, since its real rules are not in this output.
    pub fn unlisted(backend: Backend, name: &str, family: Family, line: u32, what: &str) -> Table {
        let chain = |hook| {
            let statement = Statement::Unknown(what.to_owned());
            Chain {
                base: Some(BaseChain::new(hook, i32::MAX)),
                rules: vec![ChainRule { statement, line, handle: None, text: String::new() }],
                ..Chain::named(name, line)
            }
        };
        Table {
            name: name.to_owned(),
            families: ByFamily::from_fn(|own| own == family),
            backend,
            chains: Hook::OF_IP.map(chain).into(),
        }
    }
}

/// The entries of an `ipset`.
#[derive(Default)]
pub struct IpSet {
    /// Each entry has one criterion for each dimension. They use the destination's columns, and are
    /// mirrored where a rule says `src`.
    pub entries: Vec<Vec<Criteria>>,
    /// The sets that are its members.
    pub members: Vec<String>,
    pub is_ipv6: bool,
    /// Its entries time out.
    pub changes: bool,
    /// Its type or one of its entries is not modelled.
    pub is_unmodelled: bool,
}
