//! Small random device snapshots: two tiers of routers, with routes inside 10.0.0.0/28.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use fastrand::Rng;
use netatoms::{LoadOptions, Network, load_text};

/// The last byte of an address. `ELSEWHERE` stands for all those that only a default route has.
pub type Address = u8;
pub const ELSEWHERE: Address = 16;

pub fn weight(address: Address) -> u64 {
    if address == ELSEWHERE { (1 << 32) - 16 } else { 1 }
}

/// A prefix, by its free bits and its first address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Prefix {
    pub width: u8,
    pub first: Address,
}

pub const DEFAULT: Prefix = Prefix { width: 32, first: 0 };

impl Prefix {
    fn around(address: Address, width: u8) -> Prefix {
        Prefix { width, first: address >> width << width }
    }

    pub fn has(self, address: Address) -> bool {
        self == DEFAULT || Prefix::around(address, self.width) == self
    }

    pub fn covers(self, inner: Prefix) -> bool {
        self.width >= inner.width && self.has(inner.first)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Rule {
    pub next: BTreeSet<usize>,
    /// The actions of its other branches.
    pub stops: BTreeSet<&'static str>,
    pub is_implied: bool,
}

impl Rule {
    fn to(next: impl IntoIterator<Item = usize>) -> Rule {
        Rule { next: next.into_iter().collect(), ..Rule::default() }
    }

    fn stop(action: &'static str) -> Rule {
        Rule { stops: [action].into(), ..Rule::default() }
    }

    pub fn has(&self, actions: &[&str]) -> bool {
        actions.iter().any(|action| self.stops.contains(action))
    }

    pub fn is_only(&self, action: &str) -> bool {
        self.next.is_empty() && self.stops.iter().eq([&action])
    }
}

#[derive(Clone, Debug)]
pub struct Routers {
    pub names: Vec<String>,
    pub tables: Vec<BTreeMap<Prefix, Rule>>,
}

impl Routers {
    /// A healthy fabric with a few random edits.
    pub fn random(rng: &mut Rng) -> Routers {
        let (leaves, count) = (0..rng.usize(2..5), rng.usize(5..8));
        let spines = leaves.end..count;
        let vrf = |rng: &mut Rng| if rng.u8(..8) == 0 { "@red" } else { "" };
        let names = (0..count).map(|node| format!("n{node}{}", vrf(rng))).collect();
        let mut tables = vec![BTreeMap::new(); count];
        for leaf in leaves.clone() {
            let subnet = Prefix::around(4 * leaf as u8, rng.u8(1..3));
            let own = Prefix::around(subnet.first + 1, 0);
            tables[leaf].insert(subnet, Rule::stop("subnet"));
            tables[leaf].insert(own, Rule { is_implied: rng.bool(), ..Rule::stop("accepted") });
            for spine in spines.clone() {
                tables[spine].insert(subnet, Rule::to([leaf]));
            }
            for other in leaves.clone().filter(|&other| other != leaf) {
                let prefix = if rng.u8(..5) == 0 { DEFAULT } else { subnet };
                tables[other].insert(prefix, Rule::to(spines.clone()));
            }
        }
        let mut routers = Routers { names, tables };
        (0..rng.u8(..9)).for_each(|_| routers.edit(rng));
        routers
    }

    /// Removes, replaces or adds one rule.
    pub fn edit(&mut self, rng: &mut Rng) {
        let count = self.tables.len();
        let table = &mut self.tables[rng.usize(..count)];
        let prefix = match rng.u8(..6) {
            0 => DEFAULT,
            1 | 2 => Prefix::around(rng.u8(..16), rng.u8(..5)),
            _ => *table.keys().nth(rng.usize(..table.len())).unwrap(),
        };
        if rng.u8(..3) == 0 && table.len() > 1 {
            table.remove(&prefix);
            return;
        }
        let actions = ["accepted", "subnet", "exit", "exit", "unknown", "link-down", "null-route"];
        let mut rule = Rule { is_implied: rng.u8(..8) == 0, ..Rule::default() };
        for _ in 0..rng.u8(2..5) / 2 {
            match actions.get(rng.usize(..10)) {
                Some(action) => rule.stops.insert(*action),
                None => rule.next.insert(rng.usize(..count)),
            };
        }
        table.insert(prefix, rule);
    }

    /// The longest match.
    pub fn rule(&self, node: usize, address: Address) -> Option<(Prefix, &Rule)> {
        let found = self.tables[node].iter().find(|(prefix, _)| prefix.has(address));
        found.map(|(prefix, rule)| (*prefix, rule))
    }

    pub fn load(&self) -> Network {
        let routes = self.to_string();
        let files = [("routes.csv", routes.as_bytes()), ("ports.csv", b"node,interface,address\n")];
        load_text(&files, &LoadOptions::default()).unwrap()
    }
}

impl fmt::Display for Routers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "node,dst,action,next_hop,implied")?;
        for (name, table) in self.names.iter().zip(&self.tables) {
            for (&prefix, rule) in table {
                let dst = match prefix {
                    DEFAULT => "0.0.0.0/0".to_owned(),
                    Prefix { width, first } => format!("10.0.0.{first}/{}", 32 - width),
                };
                let onward = rule.next.iter().map(|&next| ("forward", self.names[next].as_str()));
                for (action, next) in onward.chain(rule.stops.iter().map(|&stop| (stop, ""))) {
                    let implied = if rule.is_implied { "yes" } else { "" };
                    writeln!(f, "{name},{dst},{action},{next},{implied}")?;
                }
            }
        }
        Ok(())
    }
}
