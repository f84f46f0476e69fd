//! Random networks with tunnels, the filters of interfaces, inner tables and rewrites, and a walk of
//! each pair of a table and a header that shares nothing with the engine.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use fastrand::Rng;
use netatoms::{LoadOptions, Network};

/// Each device has a default VRF, and then come their tenant VRFs.
pub const DEVICES: usize = 4;
pub const NODES: usize = 2 * DEVICES;
/// Each node has one inner table, and those come after all nodes.
const TABLES: usize = 2 * NODES;
const FILTERS: usize = 3;
/// Each with the number of protocols that it stands for.
pub const PROTOCOLS: [(u8, u64); 3] = [(17, 1), (47, 1), (6, 254)];

/// The last byte of an address in 10.0.0.0/29, and a protocol.
pub type Header = (u8, u8);
pub type Ends = BTreeSet<(&'static str, usize)>;

#[derive(Clone)]
enum Does {
    Forward(Vec<usize>),
    Tunnel { remote: u8, hops: Vec<usize>, is_bridge: bool },
    Stop(&'static str),
    Goto,
}

#[derive(Clone)]
pub struct Branch {
    does: Does,
    out_filter: Option<usize>,
    in_filter: Option<usize>,
    /// A new destination, and a new protocol.
    set: (Option<u8>, Option<u8>),
    /// It leads to the inner tables of its next hops.
    is_inward: bool,
}

#[derive(Clone)]
pub struct Line {
    pub dst: Option<u8>,
    pub proto: Option<u8>,
    pub action: &'static str,
}

#[derive(Clone)]
pub struct Overlay {
    /// By node and address.
    pub tables: Vec<[Vec<Branch>; 8]>,
    pub filters: Vec<Vec<Line>>,
    /// By node, the protocol of its tunnels and the filter of its interface `p`.
    protocols: Vec<u8>,
    pub ingress: Vec<Option<usize>>,
    /// By node, whether that interface leads to its inner table.
    has_entry: Vec<bool>,
}

pub fn name(node: usize) -> String {
    format!("d{}{}", node % DEVICES, if node % NODES < DEVICES { "" } else { "@red" })
}

pub fn cell<T: ToString>(value: Option<T>, prefix: &str) -> String {
    value.map_or(String::new(), |value| format!("{prefix}{}", value.to_string()))
}

fn random_branch(node: usize, is_layered: bool, rng: &mut Rng) -> Branch {
    let layer = node % NODES / DEVICES * DEVICES;
    let mut some =
        |least: usize| (0..rng.usize(least..3)).map(|_| layer + rng.usize(..DEVICES)).collect();
    let (hops, far) = (some(1), some(0));
    let does = match rng.usize(..10) {
        0..6 if layer > 0 => Does::Tunnel {
            remote: rng.u8(..DEVICES as u8),
            hops: far,
            is_bridge: rng.usize(..4) == 0,
        },
        0..6 => Does::Forward(hops),
        6 if is_layered => Does::Goto,
        _ => Does::Stop(
            rng.choice(["subnet", "subnet", "accepted", "exit", "null-route", "unknown"]).unwrap(),
        ),
    };
    let (leads_on, is_goto) = (!matches!(does, Does::Stop(_)), matches!(does, Does::Goto));
    let rewrites = is_layered && leads_on && rng.usize(..4) == 0;
    let set = (
        rng.bool().then(|| rng.u8(..8)).filter(|_| rewrites),
        rng.choice([None, Some(17), Some(47)]).unwrap().filter(|_| rewrites),
    );
    let is_inward = is_layered && !is_goto && rng.usize(..4) == 0 && leads_on;
    let mut filter = || (rng.usize(..5) == 0).then(|| rng.usize(..FILTERS));
    Branch {
        out_filter: filter().filter(|_| !rewrites),
        in_filter: filter().filter(|_| leads_on),
        does,
        set,
        is_inward,
    }
}

impl Overlay {
    pub fn random(rng: &mut Rng) -> Overlay {
        let is_layered = rng.bool();
        let mut table = |node: usize| {
            std::array::from_fn(|address| match rng.usize(..8) {
                0 => Vec::new(),
                1..7 if node == address && node < DEVICES => {
                    vec![Branch {
                        does: Does::Stop("accepted"),
                        out_filter: None,
                        in_filter: None,
                        set: (None, None),
                        is_inward: false,
                    }]
                }
                1..5 if node < DEVICES && address < DEVICES => vec![Branch {
                    does: Does::Forward(vec![address]),
                    ..random_branch(DEVICES, false, rng)
                }],
                _ => (0..rng.usize(1..3)).map(|_| random_branch(node, is_layered, rng)).collect(),
            })
        };
        let tables = (0..if is_layered { TABLES } else { NODES }).map(&mut table).collect();
        let actions = ["permit", "permit", "deny", "deny", "maybe-permit", "maybe-deny", "unknown"];
        let mut filter = |_| {
            let mut line = |_| Line {
                dst: rng.bool().then(|| rng.u8(..8)),
                proto: rng.choice([None, Some(17), Some(47)]).unwrap(),
                action: rng.choice(actions).unwrap(),
            };
            (0..3)
                .map(&mut line)
                .chain([Line { dst: None, proto: None, action: "permit" }])
                .collect()
        };
        Overlay {
            tables,
            filters: (0..FILTERS).map(&mut filter).collect(),
            protocols: (0..NODES).map(|_| rng.choice([17, 47]).unwrap()).collect(),
            has_entry: (0..NODES).map(|_| is_layered && rng.bool()).collect(),
            ingress: (0..NODES).map(|_| rng.bool().then(|| rng.usize(..FILTERS))).collect(),
        }
    }

    pub fn load(&self) -> Network {
        let mut routes =
            "node,dst,action,next_hop,out_interface,remote,out_filter,in_filter,table,next_table,set\n".to_owned();
        let mut tunnels = "node,interface,encapsulation,source,underlay\n".to_owned();
        let mut interfaces = "node,interface,address,in_filter,table\n".to_owned();
        let names =
            |hops: &[usize]| hops.iter().map(|&hop| name(hop)).collect::<Vec<_>>().join(";");
        for (node, table) in self.tables.iter().enumerate() {
            for (address, branch) in table
                .iter()
                .enumerate()
                .flat_map(|(at, rows)| rows.iter().map(move |row| (at, row)))
            {
                let does = match &branch.does {
                    Does::Forward(hops) => format!("forward,{},,", names(hops)),
                    Does::Tunnel { remote, hops, is_bridge } => format!(
                        "{},{},t,10.0.0.{remote}",
                        if *is_bridge { "bridge" } else { "tunnel" },
                        names(hops)
                    ),
                    Does::Stop(word) => format!("{word},,,"),
                    Does::Goto => "goto,,,".to_owned(),
                };
                let is_inward = branch.is_inward
                    && !matches!(&branch.does, Does::Tunnel { hops, .. } if hops.is_empty())
                    || matches!(branch.does, Does::Goto) && node < NODES;
                let [own, next] =
                    [node >= NODES, is_inward].map(|is_inner| if is_inner { "inner" } else { "" });
                let (filters, set) = (
                    [branch.out_filter, branch.in_filter].map(|filter| cell(filter, "f")).join(","),
                    [cell(branch.set.0, "dst=10.0.0."), cell(branch.set.1, "proto=")].join(" "),
                );
                let set = if matches!(&branch.does, Does::Tunnel { hops, .. } if hops.is_empty()) {
                    ""
                } else {
                    set.trim()
                };
                writeln!(
                    routes,
                    "{},10.0.0.{address}/32,{does},{filters},{own},{next},{set}",
                    name(node)
                )
                .unwrap();
            }
            if node >= NODES {
                // So that no inner table is empty.
                writeln!(routes, "{},0.0.0.0/0,no-route,,,,,,inner,,", name(node)).unwrap();
                continue;
            }
            let kind = if self.protocols[node] == 17 { "vxlan" } else { "gre" };
            writeln!(tunnels, "{},t,{kind},,{}", name(node), name(node % DEVICES)).unwrap();
            writeln!(
                interfaces,
                "{},p{node},,{},{}",
                name(node),
                cell(self.ingress[node], "f"),
                if self.has_entry[node] { "inner" } else { "" }
            )
            .unwrap();
        }
        let mut filters = "filter,dst,proto,action\n".to_owned();
        for (filter, line) in self
            .filters
            .iter()
            .enumerate()
            .flat_map(|(at, lines)| lines.iter().map(move |line| (at, line)))
        {
            writeln!(
                filters,
                "f{filter},{},{},{}",
                cell(line.dst, "10.0.0."),
                cell(line.proto, ""),
                line.action
            )
            .unwrap();
        }
        let files = [
            ("routes", &routes),
            ("tunnels", &tunnels),
            ("interfaces", &interfaces),
            ("filters", &filters),
        ];
        netatoms::load_text(
            &files.map(|(name, text)| (name, text.as_bytes())),
            &LoadOptions::default(),
        )
        .unwrap()
    }

    /// The end that a filter gives the header, unless it passes for sure.
    pub fn refusal(&self, filter: Option<usize>, (dst, proto): Header) -> Option<&'static str> {
        let mut possible = BTreeSet::new();
        for line in self.filters[filter?].iter().filter(|line| {
            line.dst.is_none_or(|own| own == dst) && line.proto.is_none_or(|own| own == proto)
        }) {
            possible.insert(line.action.trim_start_matches("maybe-"));
            if !line.action.starts_with("maybe-") {
                break;
            }
        }
        match Vec::from_iter(possible)[..] {
            ["permit"] => None,
            ["deny"] => Some("denied"),
            _ => Some("unknown"),
        }
    }

    /// Where one table sends a header, and the ends of its other branches. A loop is at no node.
    pub fn step(&self, table: usize, header: Header) -> (BTreeSet<(usize, Header)>, Ends) {
        let (node, mut next, mut ends) = (table % NODES, BTreeSet::new(), Ends::new());
        let branches = &self.tables[table][usize::from(header.0)];
        ends.extend(branches.is_empty().then_some(("no-route", node)));
        for Branch { does, out_filter, in_filter, set, is_inward } in branches {
            let (mut reached, after) =
                (Vec::new(), (set.0.unwrap_or(header.0), set.1.unwrap_or(header.1)));
            match (self.refusal(*out_filter, header), does) {
                (Some(end), _) => drop(ends.insert((end, node))),
                (_, Does::Stop(end)) => drop(ends.insert((end, node))),
                (_, Does::Goto) => reached.push((table + NODES) % TABLES),
                (_, Does::Forward(hops)) => reached.extend(hops),
                (_, Does::Tunnel { remote, hops, is_bridge }) => {
                    for (end, at) in self.walk(node % DEVICES, (*remote, self.protocols[node])).1 {
                        let there: Vec<usize> = hops
                            .iter()
                            .copied()
                            .filter(|hop| *is_bridge || hop % DEVICES == at)
                            .collect();
                        match end {
                            "accepted" if !there.is_empty() => reached.extend(there),
                            "accepted" => drop(ends.insert(("no-route", at))),
                            "subnet" | "exit" => drop(
                                ends.insert((if hops.is_empty() { "exit" } else { "unknown" }, at)),
                            ),
                            _ => drop(ends.insert((end, at))),
                        }
                    }
                }
            }
            match self.refusal(*in_filter, after) {
                Some(end) => ends.extend(reached.into_iter().map(|hop| (end, hop % NODES))),
                None => next.extend(
                    reached.into_iter().map(|hop| (hop + NODES * usize::from(*is_inward), after)),
                ),
            }
        }
        (next, ends)
    }

    /// The pairs that follow from one, itself included.
    pub fn pairs(&self, start: (usize, Header)) -> BTreeSet<(usize, Header)> {
        let (mut seen, mut pending) = (BTreeSet::new(), vec![start]);
        while let Some(pair) = pending.pop() {
            if seen.insert(pair) {
                pending.extend(self.step(pair.0, pair.1).0);
            }
        }
        seen
    }

    /// The nodes that a header gets to, and its ends.
    pub fn walk(&self, from: usize, header: Header) -> (BTreeSet<usize>, Ends) {
        let mut steps: BTreeMap<_, _> = self
            .pairs((from, header))
            .into_iter()
            .map(|pair| (pair, self.step(pair.0, pair.1)))
            .collect();
        let nodes = steps.keys().map(|pair| pair.0 % NODES).collect();
        let mut ends: Ends = steps.values().flat_map(|step| step.1.clone()).collect();
        // What is left once the pairs without a way on are taken out, again and again, has a cycle.
        while let Some(&last) =
            steps.keys().find(|pair| steps[*pair].0.iter().all(|next| !steps.contains_key(next)))
        {
            steps.remove(&last);
        }
        ends.extend((!steps.is_empty()).then_some(("loop", 0)));
        (nodes, ends)
    }

    /// The tables at which packets start.
    pub fn starts(&self) -> impl Iterator<Item = usize> {
        (0..NODES).chain((0..NODES).filter(|&node| self.has_entry[node]).map(|node| node + NODES))
    }

    pub fn arrive(
        &self,
        node: usize,
        is_on_interface: bool,
        header: Header,
    ) -> (BTreeSet<usize>, Ends) {
        match self.refusal(self.ingress[node].filter(|_| is_on_interface), header) {
            Some(end) => (BTreeSet::new(), [(end, node)].into()),
            None => self
                .walk(node + NODES * usize::from(is_on_interface && self.has_entry[node]), header),
        }
    }
}
