//! Made-up networks of any size, in which every node has a route for every prefix.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::net::Ipv4Addr;

use crate::error::Error;
use crate::util::Map;

const RACKS: usize = 48;
const PLANES: usize = 4;
const SPINES: usize = 48;
const FILTERS: [&str; 3] = ["frontend", "backend", "storage"];

/// What a made-up network has beside its routes.
#[derive(Clone, Copy, Default)]
pub struct Features {
    /// Forward over all shortest paths.
    pub multipath: bool,
    /// Rules in each access list.
    pub filters: u32,
    /// Loops to plant, and as many missing routes.
    pub faults: u32,
    /// A file for each node.
    pub per_node: bool,
    /// Rows in random order.
    pub shuffle: bool,
    /// The seed of every choice.
    pub seed: u64,
}

/// A node's next hops for a prefix, evenly spaced among the nodes.
struct Spread {
    first: usize,
    count: usize,
    step: usize,
}

impl Spread {
    const DELIVER: Spread = Spread { first: 0, count: 0, step: 1 };

    fn one(node: usize) -> Spread {
        Spread { first: node, count: 1, step: 1 }
    }
}

/// Where a prefix is broken.
struct FaultSite {
    node: usize,
    /// The next hop that would close a loop.
    wrong_hop: usize,
}

/// A network that is ready to be written.
pub struct Blueprint {
    features: Features,
    nodes: Vec<String>,
    prefixes: Vec<String>,
    route: Box<dyn Fn(usize, usize) -> Spread>,
    /// By node and prefix: a wrong next hop, or no route at all.
    faults: Map<(usize, usize), Option<usize>>,
    /// Arcs, each with a number that picks its filter.
    guarded: Vec<(usize, usize, usize)>,
}

impl Blueprint {
    /// Racks under one switch of each plane in their pod, which that plane's spines join.
    pub fn fabric(pods: usize, features: Features) -> Result<Blueprint, Error> {
        let racks = pods * RACKS;
        let switches = pods * PLANES;
        let mut nodes: Vec<String> =
            (0..racks).map(|n| format!("rack-{}-{}", n / RACKS, n % RACKS)).collect();
        nodes.extend((0..switches).map(|n| format!("pod-{}-{}", n / PLANES, n % PLANES)));
        nodes.extend((0..PLANES * SPINES).map(|n| format!("core-{}-{}", n / SPINES, n % SPINES)));
        let switch = move |pod: usize, plane: usize| racks + pod * PLANES + plane;
        let spine = move |plane: usize, number: usize| racks + switches + plane * SPINES + number;
        let route = move |node: usize, rack: usize| {
            let spread = |first, count| {
                if features.multipath {
                    Spread { first, count, step: 1 }
                } else {
                    Spread::one(first + rack % count)
                }
            };
            match node.checked_sub(racks) {
                None if node == rack => Spread::DELIVER,
                None => spread(switch(node / RACKS, 0), PLANES),
                Some(n) if n >= switches => {
                    Spread::one(switch(rack / RACKS, (n - switches) / SPINES))
                }
                Some(n) if n / PLANES == rack / RACKS => Spread::one(rack),
                Some(n) => spread(spine(n % PLANES, 0), SPINES),
            }
        };
        // The last switch before the rack either sends the traffic back up or lacks the route.
        let fault = |rack: usize| FaultSite {
            node: switch(rack / RACKS, rack % PLANES),
            wrong_hop: spine(rack % PLANES, rack % SPINES),
        };
        let guarded = (0..racks).flat_map(|rack| {
            (0..PLANES).map(move |plane| (switch(rack / RACKS, plane), rack, rack))
        });
        let prefix =
            |rack: usize| format!("{}/24", Ipv4Addr::from((10 << 24) + (rack << 8) as u32));
        Ok(Blueprint {
            faults: plant(features, (0..racks).collect(), fault)?,
            guarded: guarded.collect(),
            prefixes: (0..racks).map(prefix).collect(),
            route: Box::new(route),
            nodes,
            features,
        })
    }

    /// A ring in which each prefix leaves at one router, and the others take the shorter way.
    pub fn wan(routers: usize, prefixes: usize, features: Features) -> Result<Blueprint, Error> {
        let mut rng = fastrand::Rng::with_seed(features.seed);
        let mut chosen = BTreeSet::new();
        while chosen.len() < prefixes {
            // Much as in the Internet's table: three in five are /24s, and few are short.
            let length = match rng.u8(..20) {
                ..12 => 24,
                19 => rng.u32(12..20),
                _ => rng.u32(20..24).max(rng.u32(20..23)),
            };
            chosen.insert((rng.u32(1 << 24..224 << 24) & u32::MAX << (32 - length), length));
        }
        let exits: Vec<usize> = (0..prefixes).map(|_| rng.usize(..routers)).collect();
        // A /24 that lies under no other prefix shows its fault whole.
        let mut covered_to = 0;
        let is_alone = |&(_, &(address, length)): &(usize, &(u32, u32))| {
            let is_covered = address < covered_to;
            covered_to = covered_to.max(address + (1 << (32 - length)));
            !is_covered && length == 24
        };
        let alone = chosen.iter().enumerate().filter(is_alone).map(|(index, _)| index).collect();
        let faults = plant(features, alone, |prefix| FaultSite {
            node: exits[prefix],
            wrong_hop: (exits[prefix] + 1) % routers,
        })?;
        let route = move |node: usize, prefix: usize| {
            let next = (node + 1) % routers;
            let previous = (node + routers - 1) % routers;
            match 2 * ((exits[prefix] + routers - node) % routers) {
                0 => Spread::DELIVER,
                twice if twice == routers && features.multipath => {
                    Spread { first: next.min(previous), count: 2, step: next.abs_diff(previous) }
                }
                twice => Spread::one(if twice <= routers { next } else { previous }),
            }
        };
        Ok(Blueprint {
            nodes: (0..routers).map(|n| format!("r{n}")).collect(),
            prefixes: chosen
                .iter()
                .map(|&(address, length)| format!("{}/{length}", Ipv4Addr::from(address)))
                .collect(),
            guarded: (0..routers)
                .flat_map(|n| [1, routers - 1].map(|step| ((n + step) % routers, n, n)))
                .collect(),
            route: Box::new(route),
            faults,
            features,
        })
    }

    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// The number of rows of rules and filters.
    pub fn rule_count(&self) -> usize {
        let filters = if self.features.filters > 0 {
            FILTERS.len() * (self.features.filters as usize + 1)
        } else {
            0
        };
        self.nodes.len() * self.prefixes.len() - self.features.faults as usize + filters
    }

    /// The files of the snapshot.
    pub fn file_names(&self) -> Vec<String> {
        let routes =
            if self.features.per_node { self.nodes.clone() } else { vec!["routes".to_owned()] };
        let others = ["filters", "links"]
            .into_iter()
            .filter(|_| self.features.filters > 0)
            .map(str::to_owned);
        routes.into_iter().chain(others).map(|name| name + ".csv").collect()
    }

    /// Writes the file with this place in [`Self::file_names`].
    pub fn write(&self, file: usize, out: &mut dyn Write) -> io::Result<()> {
        let mut rng = fastrand::Rng::with_seed(self.features.seed.wrapping_add(file as u64));
        let nodes = if self.features.per_node { file..file + 1 } else { 0..self.nodes.len() };
        match file.checked_sub(if self.features.per_node { self.nodes.len() } else { 1 }) {
            None => {
                let rows = nodes.start * self.prefixes.len()..nodes.end * self.prefixes.len();
                if !self.features.shuffle {
                    return self.write_routes(rows, out);
                }
                let mut rows: Vec<u32> = rows.map(|row| row as u32).collect();
                rng.shuffle(&mut rows);
                self.write_routes(rows.into_iter().map(|row| row as usize), out)
            }
            Some(0) => self.write_filters(&mut rng, out),
            Some(_) => {
                writeln!(out, "node,neighbor,filter")?;
                let link = |&(from, to, pick): &(usize, usize, usize)| {
                    writeln!(
                        out,
                        "{},{},{}",
                        self.nodes[from],
                        self.nodes[to],
                        FILTERS[pick % FILTERS.len()]
                    )
                };
                self.guarded.iter().try_for_each(link)
            }
        }
    }

    fn write_routes(
        &self,
        rows: impl Iterator<Item = usize>,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        writeln!(out, "node,dst,action,next_hop")?;
        let mut line = String::new();
        for (node, prefix) in rows.map(|row| (row / self.prefixes.len(), row % self.prefixes.len()))
        {
            let Spread { first, count, step } = match self.faults.get(&(node, prefix)) {
                Some(None) => continue,
                Some(&Some(wrong)) => Spread::one(wrong),
                None => (self.route)(node, prefix),
            };
            line.clear();
            line.extend([
                self.nodes[node].as_str(),
                ",",
                &self.prefixes[prefix],
                if count == 0 { ",deliver," } else { ",forward," },
            ]);
            (0..count).for_each(|hop| {
                line.extend([if hop > 0 { ";" } else { "" }, &self.nodes[first + hop * step]])
            });
            line.push('\n');
            out.write_all(line.as_bytes())?;
        }
        Ok(())
    }

    fn write_filters(&self, rng: &mut fastrand::Rng, out: &mut dyn Write) -> io::Result<()> {
        let mut ports: Vec<String> = (0..30).map(|_| rng.u16(20..10_000).to_string()).collect();
        ports.extend(["0-1023", "1024-65535", "8000-8999"].map(str::to_owned));
        writeln!(out, "filter,dst,src,proto,dport,action")?;
        for name in FILTERS {
            for _ in 0..self.features.filters {
                let mut address = |odds_of_any: u8| {
                    if rng.u8(..4) < odds_of_any {
                        ""
                    } else {
                        &self.prefixes[rng.usize(..self.prefixes.len())]
                    }
                };
                let dst = address(2);
                let src = address(1);
                let proto = ["tcp", "tcp", "udp"][rng.usize(..3)];
                let action = ["permit", "deny"][rng.usize(..2)];
                writeln!(
                    out,
                    "{name},{dst},{src},{proto},{},{action}",
                    ports[rng.usize(..ports.len())]
                )?;
            }
            writeln!(out, "{name},,,,,permit")?;
        }
        Ok(())
    }
}

/// `site` gives, for a prefix, where to break it.
fn plant(
    features: Features,
    mut prefixes: Vec<usize>,
    site: impl Fn(usize) -> FaultSite,
) -> Result<Map<(usize, usize), Option<usize>>, Error> {
    if 2 * features.faults as usize > prefixes.len() {
        return Err(Error::Request(format!(
            "--faults: a network of this size has room for {}",
            prefixes.len() / 2
        )));
    }
    fastrand::Rng::with_seed(features.seed).shuffle(&mut prefixes);
    let fault = |(index, &prefix): (usize, &usize)| {
        ((site(prefix).node, prefix), (index % 2 == 0).then_some(site(prefix).wrong_hop))
    };
    Ok(prefixes.iter().take(2 * features.faults as usize).enumerate().map(fault).collect())
}
