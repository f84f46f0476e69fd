//! One rule of a netfilter chain. The parsers of iptables and of nftables both produce these.

use super::condition::{Assumption, Condition};
use super::criteria::MatchColumn;
use super::marks::MarkValue;
use crate::header::Values;

/// NAT to a range makes one branch for each address and port. More branches are an unknown.
const MOST_NAT_BRANCHES: u128 = 256;

pub struct ChainRule {
    pub statement: Statement,
    pub line: u32,
    /// The number that nftables gives the rule. It names a rule in JSON, which may be a single line.
    pub handle: Option<u32>,
    /// The rule as it was printed, without its counters.
    pub text: String,
}

/// What a rule does with a packet.
#[derive(Clone, Default, PartialEq)]
pub enum Statement {
    /// The packet goes on to the next rule.
    #[default]
    Continue,
    If(Condition, Box<Statement>),
    /// The first entry whose condition holds applies. If none does, the packet goes on.
    Map(Vec<(Condition, Statement)>),
    /// Each flow takes one of these, by chance or by a hash.
    Spread(Vec<Statement>),
    Change(Change, Box<Statement>),
    Accept,
    Drop,
    Return,
    /// With the chain's place in its table.
    Jump(usize),
    Goto(usize),
    /// It also accepts the packet.
    Nat(Nat),
    /// Something that is not modelled, in words for the user.
    Unknown(String),
}

#[derive(Clone, PartialEq)]
pub enum Change {
    Mark(MarkValue),
    ConnectionMark(MarkValue),
    Tracking(Tracking),
    Dscp(u8),
    /// The packet's address is added to a list of `-m recent`.
    Remember(String),
}

/// What a rule before connection tracking has decided for a packet. The first such rule wins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Tracking {
    #[default]
    Undecided,
    /// It is tracked, in a zone or with a helper.
    Tracked,
    Untracked,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Nat {
    pub kind: NatKind,
    pub address: NatAddress,
    pub port: Option<u16>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum NatKind {
    Source,
    Destination,
    /// Of the destination before routing and of the source after it, as NETMAP does.
    ByHook,
    /// IPVS sends the packet to a real server.
    Balancing,
}

#[derive(Clone, Copy, PartialEq)]
pub enum NatAddress {
    Unchanged,
    /// One address, or a prefix that replaces the high bits.
    Fixed(Values),
    /// That of the outgoing interface for a masquerade, and of the incoming one for a redirect.
    OfInterface,
}

impl Statement {
    pub fn when(condition: Condition, then: Statement) -> Statement {
        match then {
            Statement::If(more, then) => Statement::If(Condition::all([condition, more]), then),
            _ => Statement::If(condition, Box::new(then)),
        }
    }

    pub fn change(change: Change) -> Statement {
        Statement::Change(change, Box::default())
    }

    pub fn spread(mut branches: Vec<Statement>) -> Statement {
        branches.dedup();
        if branches.len() == 1 { branches.remove(0) } else { Statement::Spread(branches) }
    }

    /// NAT to any of some addresses and ports. `None` if that makes too many branches.
    pub fn nat(
        kind: NatKind,
        addresses: &[NatAddress],
        ports: Option<Values>,
    ) -> Option<Statement> {
        let to = |ports: &[Option<u16>]| {
            let branches = addresses.iter().flat_map(|&address| {
                ports.iter().map(move |&port| Statement::Nat(Nat { kind, address, port }))
            });
            Statement::spread(branches.collect())
        };
        let Some(ports) = ports else { return Some(to(&[None])) };
        let first = Some(ports.lo() as u16);
        if ports.last_index() == 0 {
            return Some(to(&[first]));
        }
        // The kernel keeps a port that is in the range already.
        let (column, otherwise) = if kind == NatKind::Source {
            let assumed = Condition::Assumed(Assumption::SourcePort, true);
            (MatchColumn::Sport, Statement::when(assumed, to(&[first])))
        } else if (ports.last_index() + 1) * addresses.len() as u128 <= MOST_NAT_BRANCHES {
            let each: Vec<_> = (ports.lo()..=ports.hi()).map(|port| Some(port as u16)).collect();
            (MatchColumn::Dport, to(&each))
        } else {
            return None;
        };
        Some(Statement::Map(vec![
            (Condition::field(column, vec![ports]), to(&[None])),
            (Condition::ALWAYS, otherwise),
        ]))
    }

    /// False for a rule that only counts or logs.
    pub fn has_effect(&self) -> bool {
        match self {
            Statement::Continue => false,
            Statement::If(_, then) => then.has_effect(),
            _ => true,
        }
    }

    /// Calls `visit` on the statement, and on each that it holds.
    pub fn each<'a>(&'a self, visit: &mut impl FnMut(&'a Statement)) {
        visit(self);
        match self {
            Statement::If(_, then) | Statement::Change(_, then) => then.each(visit),
            Statement::Map(entries) => entries.iter().for_each(|entry| entry.1.each(visit)),
            Statement::Spread(branches) => branches.iter().for_each(|branch| branch.each(visit)),
            _ => {}
        }
    }
}

impl NatAddress {
    /// Each address of a range. `None` if they are too many.
    pub fn each_of(range: Values) -> Option<Vec<NatAddress>> {
        let each = (range.lo()..=range.hi()).map(|one| NatAddress::Fixed(Values::one(one)));
        (range.last_index() < MOST_NAT_BRANCHES).then(|| each.collect())
    }
}
