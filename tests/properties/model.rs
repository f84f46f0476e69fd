//! Small random networks, held as plain data and written as CSV.
//!
//! The header is `dst`, `a:2` and `b:3`. Rules only ever tell apart eight blocks of addresses in
//! each family, so those and one *point* for all other addresses stand for the whole field.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use dashu_int::UBig;
use fastrand::Rng;
use netatoms::{Example, LoadOptions, Network};
use proptest::prelude::*;

pub const ELSEWHERE: usize = 8;
const BITS: [usize; 3] = [3, 2, 3];

/// A family (1 is IPv6), and a point of each field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Header(pub usize, pub [usize; 3]);

impl Header {
    pub fn all(family: usize) -> impl Iterator<Item = Header> {
        (0..9 * 32).map(move |n| Header(family, [n / 32, n / 8 % 4, n % 8]))
    }

    pub fn weight(self) -> UBig {
        let (bits, block) = [(32, 8), (128, 80)][self.0];
        if self.1[0] == ELSEWHERE {
            (UBig::ONE << bits) - (UBig::from(8u8) << block)
        } else {
            UBig::ONE << block
        }
    }

    pub fn of(example: &Example) -> Header {
        let cell = |name| example.fields().find(|field| field.0 == name).unwrap().1;
        Header::parse(cell("dst"), cell("a"), cell("b"))
    }

    pub fn parse(dst: &str, a: &str, b: &str) -> Header {
        let (family, block) = match dst.parse().unwrap() {
            IpAddr::V4(address) => (0, u128::from(address.to_bits() >> 8).wrapping_sub(10 << 16)),
            IpAddr::V6(address) => (1, (address.to_bits() >> 80).wrapping_sub(0x2001_0db8_0000)),
        };
        Header(family, [block.min(8) as usize, a.parse().unwrap(), b.parse().unwrap()])
    }
}

fn address(family: usize, block: usize, is_last: bool) -> String {
    match family {
        0 => Ipv4Addr::new(10, 0, block as u8, if is_last { 255 } else { 0 }).to_string(),
        _ => Ipv6Addr::from(
            (0x2001_0db8_0000 + block as u128) << 80 | if is_last { (1 << 80) - 1 } else { 0 },
        )
        .to_string(),
    }
}

#[derive(Clone, Debug)]
pub struct Set {
    pub family: Option<usize>,
    /// A bit for each point of each field.
    pub points: [u16; 3],
    pub cells: [String; 3],
}

impl Set {
    /// `prefixes` allows nothing but a prefix in `dst`.
    pub fn random(rng: &mut Rng, families: &[usize], is_route: bool, prefixes: bool) -> Set {
        let family = families[rng.usize(..families.len())];
        let mut set = Set { family: None, points: [0x1ff, 0xf, 0xff], cells: Default::default() };
        for (field, bits) in BITS.into_iter().enumerate() {
            if if field == 0 { rng.u8(..5) == 0 } else { is_route || rng.u8(..5) < 3 } {
                continue;
            }
            let (x, y, size) =
                (rng.usize(..1 << bits), rng.usize(..1 << bits), 1 << rng.usize(..=bits));
            let kind = if prefixes && field == 0 { 0 } else { rng.u8(..4) };
            let (lo, hi, mask) = match kind {
                0 | 1 => (x / size * size, x / size * size + size - 1, 0),
                2 => (x.min(y), x.max(y), 0),
                _ => (0, (1 << bits) - 1, y),
            };
            set.points[field] =
                (lo..=hi).filter(|point| (point ^ x) & mask == 0).map(|point| 1 << point).sum();
            let pattern: String = (0..bits)
                .rev()
                .map(|bit| if mask >> bit & 1 == 0 { '*' } else { ['0', '1'][x >> bit & 1] })
                .collect();
            set.cells[field] = match (field, kind) {
                (0, 0 | 1) => {
                    format!("{}/{}", address(family, lo, false), [24, 48][family] - size.ilog2())
                }
                (0, 2) => format!("{}-{}", address(family, lo, false), address(family, hi, true)),
                (0, _) if family == 0 => {
                    format!("{}/255.255.{}.0", address(0, x & mask, false), 248 + mask)
                }
                (0, _) => {
                    format!("{}/ffff:ffff:{:x}::", address(1, x & mask, false), 0xfff8 + mask)
                }
                (_, 3) => format!("0b{pattern}"),
                _ => format!("{lo}-{hi}"),
            };
            set.family = set.family.or((field == 0).then_some(family));
        }
        set
    }

    pub fn has(&self, header: Header) -> bool {
        let ([dst, a, b], Header(family, [x, y, z])) = (self.points, header);
        (dst >> x) & (a >> y) & (b >> z) & 1 != 0 && self.family.unwrap_or(family) == family
    }

    pub fn contains(&self, other: &Set) -> bool {
        (0..3).all(|field| other.points[field] & !self.points[field] == 0)
    }

    /// Sorts as the number of headers does: the other addresses outweigh all blocks.
    pub fn size(&self) -> u32 {
        let [dst, a, b] = self.points.map(u16::count_ones);
        (if dst == 9 { 1000 } else { dst }) * a * b
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Action {
    /// Also `deny`.
    Drop,
    /// Also `permit`.
    Deliver,
    Forward(Vec<String>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Routes,
    First,
    Priority,
    Seq,
}

#[derive(Clone, Debug)]
pub struct Rule {
    /// Nodes are `n0`, `n1`..., and filters `f0`, `f1`.
    pub table: String,
    pub order: Order,
    pub number: i64,
    pub set: Set,
    pub action: Action,
}

impl Rule {
    pub fn is_filter(&self) -> bool {
        self.table.starts_with('f')
    }

    pub fn file(&self) -> String {
        format!("{}-{:?}.csv", &self.table[..1], self.order)
    }

    pub fn titles(&self) -> String {
        let (table, hop) = if self.is_filter() { ("filter", "") } else { ("node", ",next_hop") };
        let columns =
            ["dst", "dst,a:2,b:3", "priority,dst,a:2,b:3", "seq,dst,a:2,b:3"][self.order as usize];
        format!("{table},{columns},action{hop}")
    }

    pub fn row(&self) -> String {
        let cells = match self.order {
            Order::Routes => self.set.cells[0].clone(),
            Order::First => self.set.cells.join(","),
            _ => format!("{},{}", self.number, self.set.cells.join(",")),
        };
        let action = match (&self.action, self.is_filter()) {
            (Action::Forward(hops), _) => format!("forward,{}", hops.join(";")),
            (action, is_filter) => [["drop,", "deliver,"], ["deny", "permit"]]
                [usize::from(is_filter)][usize::from(*action != Action::Drop)]
            .to_owned(),
        };
        format!("{},{cells},{action}", self.table)
    }
}

#[derive(Clone)]
pub struct Model {
    pub rules: Vec<Rule>,
    pub links: Vec<(String, String, String)>,
    node_count: usize,
    families: Vec<usize>,
    prefixes: bool,
    /// Rules forward only to higher nodes, but for a rare exception.
    is_downhill: bool,
}

impl Model {
    /// Shrinks to fewer rules, links and nodes.
    pub fn strategy() -> impl Strategy<Value = Model> {
        let families = prop::sample::select(vec![vec![0], vec![0], vec![1], vec![0, 1]]);
        let shape = (1..7usize, families, any::<bool>(), any::<bool>());
        let orders = prop_oneof![1 => Just([0; 8]), 2 => any::<[usize; 8]>()].no_shrink();
        let seeds = |counts| prop::collection::vec(any::<u64>().no_shrink(), counts);
        (shape, 0..3usize, orders, seeds(1..28), seeds(0..8)).prop_map(
            |((node_count, families, prefixes, is_downhill), filters, orders, rules, links)| {
                let mut model = Model {
                    rules: Vec::new(),
                    links: Vec::new(),
                    node_count,
                    families,
                    prefixes,
                    is_downhill,
                };
                model.add_rules(&rules, filters, orders);
                links.into_iter().for_each(|seed| model.add_link(&mut Rng::with_seed(seed)));
                model
            },
        )
    }

    /// A rule for each seed, the first at `n0`. `orders` picks each table's precedence.
    fn add_rules(&mut self, seeds: &[u64], filters: usize, orders: [usize; 8]) {
        let tables = self.node_count + filters;
        for (index, &seed) in seeds.iter().enumerate().take(4 * tables) {
            let mut rng = Rng::with_seed(seed);
            let table = if index == 0 { 0 } else { rng.usize(..tables) };
            let (name, order) = match table.checked_sub(self.node_count) {
                None => (format!("n{table}"), orders[table] % 4),
                Some(filter) => (format!("f{filter}"), 1 + orders[table] % 3),
            };
            let order = [Order::Routes, Order::First, Order::Priority, Order::Seq][order];
            self.rules.push(self.random_rule(&mut rng, &name, order));
        }
    }

    fn add_link(&mut self, rng: &mut Rng) {
        let filters: Vec<&Rule> = self.rules.iter().filter(|rule| rule.is_filter()).collect();
        let filter = rng.choice(filters).filter(|_| rng.u8(..5) > 0).map(|rule| rule.table.clone());
        // Links without filters would soon make every network one component.
        if filter.is_some() || rng.u8(..4) == 0 {
            let [node, neighbor] = [(); 2].map(|()| format!("n{}", rng.usize(..self.node_count)));
            self.links.push((node, neighbor, filter.unwrap_or_default()));
        }
    }

    pub fn random_rule(&self, rng: &mut Rng, table: &str, order: Order) -> Rule {
        let twins: Vec<&Rule> = self.rules.iter().filter(|rule| rule.table == table).collect();
        let set = match rng.choice(twins).filter(|_| rng.u8(..4) == 0) {
            Some(twin) => twin.set.clone(),
            None => Set::random(rng, &self.families, order == Order::Routes, self.prefixes),
        };
        let lowest = if self.is_downhill && rng.u8(..30) > 0 {
            table[1..].parse::<usize>().unwrap() + 1
        } else {
            0
        };
        let action =
            match rng.u8(..if table.starts_with('f') || lowest >= self.node_count { 3 } else { 9 })
            {
                0 => Action::Drop,
                1 | 2 => Action::Deliver,
                _ => {
                    let mut hops: Vec<String> = (0..rng.usize(1..3))
                        .map(|_| format!("n{}", rng.usize(lowest..self.node_count)))
                        .collect();
                    hops.sort();
                    hops.dedup();
                    Action::Forward(hops)
                }
            };
        Rule { table: table.to_owned(), order, number: rng.i64(-1..2), set, action }
    }

    /// A few rules added, removed, changed or moved.
    pub fn edited(&self, rng: &mut Rng) -> Model {
        let mut model = self.clone();
        if rng.u8(..6) == 0 {
            (model.node_count, model.families) = (model.node_count + 1, vec![rng.usize(..2)]);
        }
        for _ in 0..rng.usize(..4) {
            let at = rng.usize(..model.rules.len());
            let fresh = model.random_rule(rng, &model.rules[at].table, model.rules[at].order);
            match rng.u8(..4) {
                0 => model.rules.insert(at, fresh),
                1 => model.rules[at].action = fresh.action,
                2 => model.rules.swap(0, at),
                _ if model.rules.iter().filter(|rule| rule.table == fresh.table).count() > 1 => {
                    drop(model.rules.remove(at))
                }
                _ => {}
            }
        }
        model
    }

    pub fn files(&self) -> Vec<(String, String)> {
        let links: String =
            self.links.iter().map(|(a, b, filter)| format!("{a},{b},{filter}\n")).collect();
        // A file without rows still gives every snapshot the same fields.
        let mut files = vec![
            ("fields.csv".to_owned(), "node,dst,a:2,b:3,action\n".to_owned()),
            ("links.csv".to_owned(), format!("node,neighbor,filter\n{links}")),
        ];
        for rule in &self.rules {
            if files.iter().all(|file| file.0 != rule.file()) {
                files.push((rule.file(), rule.titles() + "\n"));
            }
            files.iter_mut().find(|file| file.0 == rule.file()).unwrap().1 += &(rule.row() + "\n");
        }
        files
    }

    /// The index of the rule at a file and line.
    pub fn rule_at(&self, file: &str, line: u64) -> usize {
        (0..self.rules.len())
            .filter(|&at| self.rules[at].file() == file)
            .nth(line as usize - 2)
            .unwrap()
    }

    pub fn load_with(&self, options: &LoadOptions) -> Network {
        let files = self.files();
        let files: Vec<(&str, &[u8])> =
            files.iter().map(|(name, text)| (name.as_str(), text.as_bytes())).collect();
        netatoms::load_text(&files, options).unwrap_or_else(|error| panic!("{error}\n{self}"))
    }

    pub fn load(&self) -> Network {
        self.load_with(&LoadOptions::default())
    }
}

impl std::fmt::Display for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.files().iter().try_for_each(|(name, text)| write!(f, "== {name}\n{text}"))
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "\n{self}")
    }
}
