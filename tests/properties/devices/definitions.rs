//! The definitions of `docs/checks.md`, taken literally, for one address at a time.

use std::collections::BTreeSet;

use super::routers::{Address, DEFAULT, Prefix, Routers, Rule};

pub type Nodes = BTreeSet<usize>;

const SERVING: [&str; 2] = ["accepted", "subnet"];
const LOSING: [&str; 2] = ["null-route", "link-down"];

fn closure(start: usize, next: impl Fn(usize) -> Nodes) -> Nodes {
    let (mut seen, mut pending) = (Nodes::new(), vec![start]);
    while let Some(node) = pending.pop() {
        if seen.insert(node) {
            pending.extend(next(node));
        }
    }
    seen
}

/// What holds of a snapshot whatever the address.
impl Routers {
    fn those(&self, test: impl Fn(usize) -> bool) -> Nodes {
        (0..self.names.len()).filter(|&node| test(node)).collect()
    }

    fn is_same_vrf(&self, a: usize, b: usize) -> bool {
        self.names[a].contains('@') == self.names[b].contains('@')
    }

    fn realm(&self, node: usize) -> Nodes {
        let sends = |a: usize, b| self.tables[a].values().any(|rule| rule.next.contains(&b));
        let component = closure(node, |a| self.those(|b| sends(a, b) || sends(b, a)));
        self.those(|other| component.contains(&other) && self.is_same_vrf(node, other))
    }

    fn peers(&self, node: usize) -> Nodes {
        let routes_to = |a: usize, b| {
            a != b && self.tables[a].values().any(|r| !r.is_implied && r.next.contains(&b))
        };
        let neighbours = |of: usize, but: usize| {
            let is_end = self.those(|next| routes_to(of, next)).is_empty();
            self.those(|n| n != but && if is_end { routes_to(n, of) } else { routes_to(of, n) })
        };
        self.those(|other| {
            let (ours, theirs) = (neighbours(node, other), neighbours(other, node));
            let shared = ours.intersection(&theirs).count();
            other != node
                && self.is_same_vrf(node, other)
                && 2 * shared > ours.len().max(theirs.len())
        })
    }

    fn is_transit(&self, node: usize) -> bool {
        self.tables[node].iter().any(|(prefix, rule)| {
            let sends_here = |other: usize| {
                self.tables[other].get(prefix).is_some_and(|rule| rule.next.contains(&node))
            };
            (1..32).contains(&prefix.width)
                && !rule.is_implied
                && !rule.next.is_empty()
                && !self.those(sends_here).is_empty()
        })
    }

    fn printed_inside(&self, node: usize, outer: Prefix) -> impl Iterator<Item = &Rule> {
        let inside =
            self.tables[node].iter().filter(move |(p, _)| **p != outer && outer.covers(**p));
        inside.map(|(_, rule)| rule).filter(|rule| !rule.is_implied)
    }

    fn owned_in(&self, node: usize, outer: Prefix) -> impl Iterator<Item = Prefix> {
        let owned = self.tables[node].iter().filter(|(_, rule)| rule.has(&["accepted"]));
        owned.map(|(prefix, _)| *prefix).filter(move |&own| outer.covers(own))
    }
}

pub struct Way<'a> {
    pub routers: &'a Routers,
    pub address: Address,
}

impl Way<'_> {
    fn rule(&self, node: usize) -> Option<(Prefix, &Rule)> {
        self.routers.rule(node, self.address)
    }

    fn rule_is(&self, node: usize, test: impl Fn(Prefix, &Rule) -> bool) -> bool {
        self.rule(node).is_some_and(|(prefix, rule)| test(prefix, rule))
    }

    fn next(&self, node: usize) -> Nodes {
        self.rule(node).map(|(_, rule)| rule.next.clone()).unwrap_or_default()
    }

    fn reached(&self, from: usize) -> Nodes {
        closure(from, |node| self.next(node))
    }

    fn is_on_cycle(&self, node: usize) -> bool {
        self.next(node).iter().any(|&next| self.reached(next).contains(&node))
    }

    fn loses(&self, node: usize) -> bool {
        self.rule(node).is_none_or(|(_, rule)| rule.has(&LOSING))
    }

    fn only_loses(&self, node: usize) -> bool {
        self.rule(node).is_none_or(|(_, rule)| {
            rule.next.is_empty() && rule.stops.iter().all(|stop| LOSING.contains(stop))
        })
    }

    /// The ends of all branches from a node.
    fn ends(&self, from: usize) -> BTreeSet<&'static str> {
        let at = |node: usize| {
            let has = |actions: &[&str]| self.rule_is(node, |_, rule| rule.has(actions));
            [
                ("lost", self.loses(node)),
                ("loop", self.is_on_cycle(node)),
                ("served", has(&SERVING)),
                ("exit", has(&["exit"])),
                ("unknown", has(&["unknown"])),
            ]
        };
        self.reached(from).into_iter().flat_map(at).filter(|end| end.1).map(|end| end.0).collect()
    }

    fn ends_only_in(&self, from: usize, ends: &[&str]) -> bool {
        self.ends(from).iter().all(|end| ends.contains(end))
    }

    /// The width of the subnet that a node serves the address in.
    fn served_width(&self, node: usize) -> Option<u8> {
        let (prefix, rule) = self.rule(node).filter(|(_, rule)| rule.has(&SERVING))?;
        let mut table = self.routers.tables[node].iter();
        let subnet = table.find(|(outer, other)| other.has(&["subnet"]) && outer.covers(prefix));
        Some(subnet.filter(|_| rule.has(&["accepted"])).map_or(prefix.width, |s| s.0.width))
    }

    fn has_printed_route(&self, node: usize) -> bool {
        self.rule_is(node, |prefix, rule| !rule.is_implied && prefix != DEFAULT)
    }

    fn is_specific_in_realm_of(&self, node: usize, at: usize) -> bool {
        let reached = self.routers.realm(at).into_iter().flat_map(|from| self.reached(from));
        let widest = reached.filter_map(|server| self.served_width(server)).max();
        self.has_printed_route(node) && self.rule_is(node, |prefix, _| Some(prefix.width) <= widest)
    }

    fn forwards_specifically(&self, node: usize) -> bool {
        let next = self.next(node);
        !next.is_empty()
            && next.iter().chain([&node]).any(|&at| self.is_specific_in_realm_of(node, at))
    }

    fn discards_specifically(&self, node: usize) -> bool {
        self.rule_is(node, |_, rule| rule.has(&LOSING)) && self.is_specific_in_realm_of(node, node)
    }

    fn is_sound_fork(&self, node: usize) -> bool {
        let is_sound = |&next: &usize| {
            self.ends_only_in(next, &["served"])
                && !self.next(next).is_empty()
                && self.has_printed_route(next)
        };
        self.ends(node).is_superset(&["served", "lost"].into())
            && (self.forwards_specifically(node) || self.next(node).iter().any(is_sound))
    }

    fn is_aggregate(&self, node: usize) -> bool {
        let is_live = |rule: &Rule| !rule.next.is_empty() || rule.has(&["subnet", "unknown"]);
        self.discards_specifically(node)
            && self.rule_is(node, |prefix, rule| {
                rule.is_only("null-route") && self.routers.printed_inside(node, prefix).any(is_live)
            })
    }

    fn is_private_link(&self, node: usize) -> bool {
        self.rule_is(node, |subnet, rule| {
            let is_shared = |own: Prefix| {
                let last = subnet.first + ((1u64 << subnet.width) - 1) as u8;
                let is_broadcast = subnet.width > 1 && [subnet.first, last].contains(&own.first);
                let owns =
                    |other| other != node && self.routers.owned_in(other, own).any(|p| p == own);
                !is_broadcast && !self.routers.those(owns).is_empty()
            };
            rule.is_only("link-down") && self.routers.owned_in(node, subnet).any(is_shared)
        })
    }

    fn lacks_route(&self, node: usize) -> bool {
        (self.only_loses(node) || self.ends_only_in(node, &["exit"]))
            && !self.is_specific_in_realm_of(node, node)
    }

    /// For each peer that needs a route, whether it has one.
    fn peers_with_route(&self, node: usize) -> Vec<(usize, bool)> {
        let is_attached =
            |_, rule: &Rule| rule.has(&SERVING) || rule.is_implied && !rule.next.is_empty();
        let needing =
            self.routers.peers(node).into_iter().filter(|&p| !self.rule_is(p, is_attached));
        let takes_part = self.routers.tables[node].values().any(|rule| !rule.is_implied);
        needing
            .filter(|_| takes_part)
            .map(|peer| (peer, self.ends_only_in(peer, &["served"])))
            .collect()
    }

    fn is_behind(&self, node: usize, test: impl Fn(usize) -> bool) -> bool {
        !self.routers.those(|from| self.reached(from).contains(&node) && test(from)).is_empty()
    }

    fn is_lost_in_spite_of_a_route(&self, node: usize) -> bool {
        self.loses(node) && self.is_behind(node, |from| self.forwards_specifically(from))
            || self.discards_specifically(node) && !self.is_private_link(node)
    }

    fn is_broken(&self, node: usize) -> bool {
        let is_lone_gap = || {
            let peers = self.peers_with_route(node);
            let carrying = peers.iter().filter(|peer| self.routers.is_transit(peer.0));
            carrying.count() > 1 && peers.iter().all(|peer| peer.1) && self.routers.is_transit(node)
        };
        self.loses(node) && self.is_behind(node, |from| self.is_sound_fork(from))
            || self.is_lost_in_spite_of_a_route(node) && !self.is_aggregate(node)
            || self.only_loses(node) && self.lacks_route(node) && is_lone_gap()
    }

    fn is_missing(&self, node: usize) -> bool {
        let senders = self.routers.those(|from| self.next(from).contains(&node));
        let is_behind_peers = || {
            let peers = self.peers_with_route(node);
            2 * peers.iter().filter(|peer| peer.1).count() > peers.len()
        };
        let counts_on_it = |&from: &usize| self.forwards_specifically(from);
        let routes_its_subnet = |&from: &usize| {
            self.has_printed_route(from)
                && self.rule_is(from, |subnet, _| {
                    self.routers.owned_in(node, subnet).next().is_some()
                        && self.routers.printed_inside(node, subnet).all(|r| r.has(&["accepted"]))
                })
        };
        self.is_aggregate(node)
            || self.lacks_route(node) && (is_behind_peers() || senders.iter().any(counts_on_it))
            || self.rule(node).is_none() && senders.iter().any(routes_its_subnet)
    }

    pub fn violators(&self, check: &str) -> Nodes {
        self.routers.those(|node| match check {
            "no-loop" => self.is_on_cycle(node),
            "no-unknown" => self.rule_is(node, |_, rule| rule.has(&["unknown"])),
            "no-broken-route" => self.is_broken(node),
            "no-missing-route" => !self.is_broken(node) && self.is_missing(node),
            _ => panic!("{check} is not defined here"),
        })
    }

    /// The nodes at which the address now ends badly, coming from one that delivered it before.
    pub fn regressions(&self, before: &Way) -> Nodes {
        let was_delivered = |from| before.ends_only_in(from, &["served", "exit"]);
        let was_served = |from| before.ends_only_in(from, &["served"]);
        self.routers.those(|node| {
            let has = |action| self.rule_is(node, |_, rule| rule.has(&[action]));
            (self.loses(node) || self.is_on_cycle(node) || has("unknown"))
                && self.is_behind(node, was_delivered)
                || has("exit") && self.is_behind(node, was_served)
        })
    }
}
