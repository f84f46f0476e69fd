//! `whatif` and `load` on random networks. The passes over all failures are compared with one failure
//! at a time, and networks of static routes with a walk of each path.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use fastrand::Rng;
use netatoms::{
    After, Demands, LinkLoadOptions, LoadOptions, LoadReport, Network, WhatIfOptions, link_load,
    load_text, whatif,
};

use crate::for_all;

/// Next hops with their weights. Empty for a route that discards.
type NextHops = Vec<(usize, u32)>;

/// The routers are `n0`, `n1` and so on. The first few are racks, and rack 2 has 10.0.2.0/24.
#[derive(Debug)]
struct Routers {
    count: usize,
    racks: usize,
    /// The lower router comes first.
    links: BTreeSet<(usize, usize)>,
    /// By router and rack: the route in use, and perhaps a floating one.
    routes: BTreeMap<(usize, usize), Vec<NextHops>>,
    /// By router: its route for 10.0.0.0/16.
    summaries: BTreeMap<usize, NextHops>,
    is_static: Vec<bool>,
}

#[derive(Clone, Copy, PartialEq)]
enum Failure {
    Nothing,
    Router(usize),
    Link(usize, usize),
}

impl Failure {
    fn names(self) -> Vec<String> {
        match self {
            Failure::Nothing => Vec::new(),
            Failure::Router(router) => vec![format!("n{router}")],
            Failure::Link(a, b) => vec![format!("n{a}:to{b}")],
        }
    }

    fn cuts(self, a: usize, b: usize) -> bool {
        [Failure::Router(a), Failure::Router(b), Failure::Link(a.min(b), a.max(b))].contains(&self)
    }
}

impl Routers {
    fn random(count: usize, static_share: f64, rng: &mut Rng) -> Routers {
        let mut links: BTreeSet<_> = (1..count).map(|it| (rng.usize(..it), it)).collect();
        for _ in 0..rng.usize(..2 * count) {
            let higher = rng.usize(1..count);
            links.insert((rng.usize(..higher), higher));
        }
        let mut routers = Routers {
            count,
            racks: rng.usize(2..count),
            links,
            routes: BTreeMap::new(),
            summaries: BTreeMap::new(),
            is_static: (0..count).map(|_| rng.f64() < static_share).collect(),
        };
        for rack in 0..routers.racks {
            routers.add_routes_to(rack, rng);
        }
        for router in 0..count {
            let neighbor = rng.choice(routers.neighbors(router)).unwrap();
            match rng.u8(..6) {
                0 => routers.summaries.insert(router, Vec::new()),
                1 | 2 => routers.summaries.insert(router, vec![(neighbor, 1)]),
                _ => None,
            };
        }
        routers
    }

    /// Most routers get a route over some of their shortest paths.
    fn add_routes_to(&mut self, rack: usize, rng: &mut Rng) {
        let mut order = vec![rack];
        let mut distances = BTreeMap::from([(rack, 0)]);
        for place in 0..self.count {
            let router = order[place];
            let distance = distances[&router];
            let neighbors = self.neighbors(router);
            for &neighbor in &neighbors {
                distances.entry(neighbor).or_insert_with(|| {
                    order.push(neighbor);
                    distance + 1
                });
            }
            let closer = neighbors.iter().filter(|it| distances[it] < distance);
            let mut hops: NextHops = closer.map(|&it| (it, rng.u32(1..4))).collect();
            if hops.is_empty() || rng.u8(..10) == 0 {
                continue;
            }
            rng.shuffle(&mut hops);
            hops.truncate(rng.usize(1..4));
            let mut routes = vec![hops];
            if rng.u8(..4) == 0 {
                routes.push(vec![(rng.choice(neighbors).unwrap(), 1)]);
            }
            self.routes.insert((router, rack), routes);
        }
    }

    fn neighbors(&self, router: usize) -> Vec<usize> {
        let is_linked = |&it: &usize| self.links.contains(&(it.min(router), it.max(router)));
        (0..self.count).filter(is_linked).collect()
    }

    fn failures(&self) -> Vec<Failure> {
        let links = self.links.iter().map(|&(a, b)| Failure::Link(a, b));
        (0..self.count).map(Failure::Router).chain(links).collect()
    }

    fn network(&self) -> Network {
        let mut rules = "node,dst,action,next_hop,weight,static\n".to_owned();
        let mut backups = "node,dst,distance,backup,next_hop,static\n".to_owned();
        let mut ports = "node,interface,neighbor,neighbor_interface,speed\n".to_owned();
        let kind = |router: usize| if self.is_static[router] { "yes" } else { "no" };
        let mut add_route = |router: usize, dst: &str, hops: &NextHops| {
            if hops.is_empty() {
                writeln!(rules, "n{router},{dst},null-route,,,{}", kind(router)).unwrap();
            }
            for (to, weight) in hops {
                writeln!(rules, "n{router},{dst},forward,n{to},{weight},{}", kind(router)).unwrap();
            }
        };
        for (&(router, rack), routes) in &self.routes {
            let dst = format!("10.0.{rack}.0/24");
            add_route(router, &dst, &routes[0]);
            for (to, _) in routes[1..].iter().flatten() {
                writeln!(backups, "n{router},{dst},200,forward,n{to},{}", kind(router)).unwrap();
            }
        }
        for (&router, hops) in &self.summaries {
            add_route(router, "10.0.0.0/16", hops);
        }
        for router in 0..self.count {
            writeln!(rules, "n{router},192.0.2.{router},accepted,lo,,").unwrap();
        }
        for rack in 0..self.racks {
            writeln!(rules, "n{rack},10.0.{rack}.0/24,subnet,hosts,,").unwrap();
        }
        for (a, b) in &self.links {
            writeln!(ports, "n{a},to{b},n{b},to{a},10G").unwrap();
        }
        let files = [("rules", &rules), ("backups", &backups), ("ports", &ports)];
        load_text(&files.map(|(name, text)| (name, text.as_bytes())), &LoadOptions::default())
            .unwrap()
    }

    /// The next hops of the best route that has a live one, as a router with static routes has them.
    fn next_hops(&self, router: usize, rack: usize, failure: Failure) -> NextHops {
        let routes = self.routes.get(&(router, rack)).into_iter().flatten();
        let live = |hops: &NextHops| -> NextHops {
            hops.iter().copied().filter(|hop| !failure.cuts(router, hop.0)).collect()
        };
        let mut routes = routes.chain(self.summaries.get(&router)).map(live);
        routes.find(|hops| !hops.is_empty()).unwrap_or_default()
    }

    /// Follows each path from the last router of `path`, and adds up what it does with `rate`.
    fn walk(&self, path: &[usize], rack: usize, failure: Failure, rate: f64, walk: &mut Walk) {
        let (&router, earlier) = path.split_last().unwrap();
        if router == rack {
            return;
        }
        let hops = self.next_hops(router, rack, failure);
        walk.has_loop |= earlier.contains(&router);
        if hops.is_empty() || earlier.contains(&router) {
            walk.lost += rate;
            return;
        }
        let weights: u32 = hops.iter().map(|hop| hop.1).sum();
        for (next, weight) in hops {
            let share = rate * f64::from(weight) / f64::from(weights);
            *walk.loads.entry((format!("n{router}"), format!("n{next}"))).or_default() += share;
            self.walk(&[path, &[next]].concat(), rack, failure, share, walk);
        }
    }

    fn delivers(&self, from: usize, rack: usize, failure: Failure) -> bool {
        let mut walk = Walk::default();
        self.walk(&[from], rack, failure, 1.0, &mut walk);
        walk.lost == 0.0
    }

    /// The pairs of two racks that have not failed.
    fn pairs(&self, failure: Failure) -> Vec<(usize, usize)> {
        let racks = (0..self.racks).filter(|&it| failure != Failure::Router(it));
        let pairs = racks.clone().flat_map(|from| racks.clone().map(move |to| (from, to)));
        pairs.filter(|(from, to)| from != to).collect()
    }
}

#[derive(Default)]
struct Walk {
    loads: BTreeMap<(String, String), f64>,
    lost: f64,
    has_loop: bool,
}

/// The failure, source, destination and outcome of each flow that does not survive.
fn cut_flows(network: &Network, failure: Failure) -> BTreeSet<(String, String, String, After)> {
    let mut options = WhatIfOptions::default();
    options.down = failure.names();
    let report = whatif(network, &options).unwrap();
    report.cut_flows().map(|it| (it.down.into(), it.from.into(), it.dst.into(), it.after)).collect()
}

fn place(network: &Network, failure: Failure, worst: bool) -> LoadReport {
    let mut options = LinkLoadOptions::default();
    options.down = failure.names();
    options.worst = worst;
    link_load(network, &Demands::uniform(1000.0), &options).unwrap()
}

fn loads(report: &LoadReport) -> BTreeMap<(String, String), f64> {
    report.links.iter().map(|it| ((it.node.clone(), it.neighbor.clone()), it.load)).collect()
}

#[track_caller]
fn assert_close<K: Ord + std::fmt::Debug>(
    ours: &BTreeMap<K, f64>,
    expected: &BTreeMap<K, f64>,
    routers: &Routers,
) {
    let is_close =
        |key| (ours.get(key).unwrap_or(&0.0) - expected.get(key).unwrap_or(&0.0)).abs() < 1e-4;
    assert!(
        ours.keys().chain(expected.keys()).all(is_close),
        "{ours:?}\n{expected:?}\n{routers:?}"
    );
}

#[test]
fn all_single_failures_at_once_cut_what_each_cuts_alone() {
    let mut outcomes = BTreeSet::new();
    for_all(60, 3..9_usize, |count, mut rng| {
        let routers = Routers::random(count, rng.choice([0.0, 0.5, 1.0]).unwrap(), &mut rng);
        let network = routers.network();
        let one_by_one: BTreeSet<_> =
            routers.failures().into_iter().flat_map(|it| cut_flows(&network, it)).collect();
        assert_eq!(cut_flows(&network, Failure::Nothing), one_by_one, "{routers:?}");
        outcomes.extend(one_by_one.iter().map(|flow| flow.3));
    });
    assert_eq!(outcomes, BTreeSet::from([After::Lost, After::Depends]));
}

#[test]
fn static_routes_lose_the_flows_that_a_walk_loses() {
    for_all(100, 3..9_usize, |count, mut rng| {
        let routers = Routers::random(count, 1.0, &mut rng);
        let mut expected = BTreeSet::new();
        for failure in routers.failures() {
            for (from, to) in routers.pairs(failure) {
                if routers.delivers(from, to, Failure::Nothing)
                    && !routers.delivers(from, to, failure)
                {
                    expected.insert((
                        failure.names().remove(0),
                        format!("n{from}"),
                        format!("10.0.{to}.0/24"),
                        After::Lost,
                    ));
                }
            }
        }
        assert_eq!(cut_flows(&routers.network(), Failure::Nothing), expected, "{routers:?}");
    });
}

#[test]
fn static_routes_carry_the_load_that_a_walk_gives() {
    let mut compared = 0;
    for_all(40, 3..9_usize, |count, mut rng| {
        let routers = Routers::random(count, 1.0, &mut rng);
        let network = routers.network();
        for failure in routers.failures().into_iter().chain([Failure::Nothing]) {
            let mut walk = Walk::default();
            for (from, to) in routers.pairs(failure) {
                routers.walk(&[from], to, failure, 1000.0, &mut walk);
            }
            let report = place(&network, failure, false);
            assert_eq!(report.lost > 0.0, walk.lost > 0.0, "{routers:?}");
            if !walk.has_loop {
                assert!((report.lost - walk.lost).abs() < 1e-4, "{routers:?}");
            }
            // Traffic that has no path left is put on no link, though the walk takes it part of the way.
            if walk.lost == 0.0 || failure == Failure::Nothing && !walk.has_loop {
                assert_close(&loads(&report), &walk.loads, &routers);
                compared += 1;
            }
        }
    });
    assert!(compared > 50);
}

#[test]
fn the_worst_load_is_the_highest_of_the_single_failures() {
    for_all(60, 3..9_usize, |count, mut rng| {
        let routers = Routers::random(count, rng.choice([0.0, 0.5, 1.0]).unwrap(), &mut rng);
        let network = routers.network();
        let totals = [("lost".to_owned(), String::new()), ("depends".to_owned(), String::new())];
        let mut highest = BTreeMap::new();
        for failure in routers.failures().into_iter().chain([Failure::Nothing]) {
            let report = place(&network, failure, false);
            for (key, rate) in loads(&report)
                .into_iter()
                .chain(totals.clone().into_iter().zip([report.lost, report.depends]))
            {
                let known: &mut f64 = highest.entry(key).or_default();
                *known = known.max(rate);
            }
        }
        let report = place(&network, Failure::Nothing, true);
        let worst = report.worst.unwrap();
        let links = report
            .links
            .into_iter()
            .map(|it| ((it.node, it.neighbor), it.worst.unwrap().worst_load));
        let ours =
            links.chain(totals.into_iter().zip([worst.worst_lost, worst.worst_depends])).collect();
        assert_close(&ours, &highest, &routers);
    });
}
