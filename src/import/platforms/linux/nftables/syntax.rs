//! A rule set of nftables as it is written, whether as text or as JSON.

use crate::header::Family;
use crate::import::model::{BitOperator, Hook};
use crate::import::platforms::linux::iptables_targets::IGNORED_TARGETS;
use crate::util::Map;

/// Expressions and inline chains nest no deeper than this.
pub const MOST_NESTING: usize = 32;

#[derive(Default)]
pub struct NftTable {
    pub family: String,
    pub name: String,
    pub is_dormant: bool,
    pub chains: Vec<NftChain>,
    /// Its sets and maps.
    pub sets: Map<String, NftSet>,
    /// Its named limits and quotas. The flag says that one matches only once it is exceeded.
    pub limits: Map<String, bool>,
}

#[derive(Clone, Default)]
pub struct NftChain {
    pub name: String,
    pub line: u32,
    pub hook: Option<NftHook>,
    pub drops_the_rest: bool,
    pub rules: Vec<NftRule>,
}

#[derive(Clone)]
pub struct NftHook {
    pub hook: Hook,
    pub priority: i32,
    pub is_nat: bool,
    pub devices: Vec<String>,
}

#[derive(Clone)]
pub struct NftRule {
    pub statements: Vec<NftStatement>,
    pub line: u32,
    pub handle: Option<u32>,
    pub text: String,
}

#[derive(Default)]
pub struct NftSet {
    pub elements: Vec<Element>,
    /// Traffic adds to it, or its elements time out.
    pub changes: bool,
}

/// A member of a set, or an entry of a map.
#[derive(Clone)]
pub struct Element {
    pub key: Expression,
    pub data: Option<Expression>,
}

#[derive(Clone)]
pub enum Expression {
    /// A number, a name, an address, a prefix or a range, as it is written.
    Value(String),
    /// What it reads from the packet, in the words of the text: `ip saddr`, `meta mark`, `fib daddr type`.
    Key(String),
    /// `numgen` or a hash: a number from `offset` up to below `offset + modulus`.
    Random {
        modulus: u128,
        offset: u128,
    },
    Concatenation(Vec<Expression>),
    Binary(BitOperator, Box<[Expression; 2]>),
    Set(Vec<Element>),
    SetName(String),
    /// A key, and the map that it is looked up in.
    Lookup(Box<[Expression; 2]>),
    Verdict(Verdict),
    /// With words for the user.
    Unknown(String),
}

impl Expression {
    pub fn with(self, operator: BitOperator, other: Expression) -> Expression {
        Expression::Binary(operator, Box::new([self, other]))
    }
}

#[derive(Clone)]
pub enum Verdict {
    Accept,
    Drop,
    Continue,
    Return,
    Jump(Callee),
    Goto(Callee),
}

#[derive(Clone)]
pub enum Callee {
    Named(String),
    /// `jump { ... }`
    Inline(Vec<NftRule>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Comparison {
    /// No operator is written. For flags that means "has any of", and otherwise "is".
    Implied,
    Equal,
    Unequal,
    /// `!`: has none of these flags.
    HasNone,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Comparison {
    pub fn named(word: &str) -> Option<Comparison> {
        Some(match word {
            "==" | "eq" => Comparison::Equal,
            "!=" | "ne" => Comparison::Unequal,
            "!" => Comparison::HasNone,
            "<" | "lt" => Comparison::Less,
            "<=" | "le" => Comparison::AtMost,
            ">" | "gt" => Comparison::Greater,
            ">=" | "ge" => Comparison::AtLeast,
            _ => return None,
        })
    }
}

pub fn bit_operator(word: &str) -> Option<BitOperator> {
    Some(match word {
        "&" | "and" => BitOperator::And,
        "|" | "or" => BitOperator::Or,
        "^" | "xor" => BitOperator::Xor,
        "<<" | "lshift" => BitOperator::ShiftLeft,
        ">>" | "rshift" => BitOperator::ShiftRight,
        _ => return None,
    })
}

/// Statements that only count or log are left out.
#[derive(Clone)]
pub enum NftStatement {
    Match(Expression, Comparison, Expression),
    /// A verdict, or a lookup that gives one.
    Verdict(Expression),
    /// `KEY set VALUE`
    Assign(String, Expression),
    Nat(NftNat),
    /// A rate, a quota or a count of connections. The flag says that it matches only once it is exceeded.
    Limit(bool),
    NamedLimit(String),
    NoTrack,
    /// A match of iptables, which nftables shows only by its name.
    ForeignMatch(String),
    /// With words for the user. It stands for the rest of its rule too.
    Unknown(String),
}

impl NftStatement {
    /// For `xt match NAME` and `xt target NAME`. `None` if it changes nothing.
    pub fn of_iptables(kind: &str, name: &str) -> Option<NftStatement> {
        match (kind, name) {
            ("match", "comment") => None,
            ("match", _) => Some(NftStatement::ForeignMatch(name.to_owned())),
            (_, "REJECT") => Some(NftStatement::Verdict(Expression::Verdict(Verdict::Drop))),
            _ if IGNORED_TARGETS.contains(&name) => None,
            _ => Some(NftStatement::Unknown(format!(
                "`-j {name}`, unless `iptables-save` is dumped too"
            ))),
        }
    }
}

#[derive(Clone)]
pub struct NftNat {
    /// `dnat`, `snat`, `masquerade` or `redirect`.
    pub verb: String,
    pub family: Option<Family>,
    pub address: Option<Expression>,
    pub port: Option<Expression>,
    /// A prefix replaces just the high bits of the address.
    pub maps_prefix: bool,
}
