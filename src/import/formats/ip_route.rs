//! Linux's `ip route show table all`.

use ipnet::IpNet;

use super::ip_route_json;
use super::linux_route::{LinuxHop, LinuxRoute};
use crate::error::{Error, Problem, Problems};
use crate::header::CellError;
use crate::import::model::{
    DEFAULT_VRF, Dump, NextHop, Node, Port, Route, Topic, parse_address, parse_number,
};
use crate::input::snapshot::parse_prefix;
use crate::input::text::{Text, decode};

#[rustfmt::skip]
const KINDS: [&str; 11] = [
    "unicast", "local", "broadcast", "anycast", "multicast", "blackhole", "unreachable",
    "prohibit", "throw", "nat", "xresolve",
];

pub fn read(text: &Text, host: &str, dump: &mut Dump) -> Result<(), Error> {
    let content = decode(text.bytes());
    let is_json = content.trim_start().starts_with(['[', '{']);
    let entries = if is_json {
        ip_route_json::entries(&text.name, &content)?
    } else {
        entries(&text.name, &content)?
    };
    let has_prefs = entries.iter().any(|entry| entry.pref.is_some());
    let (mut problems, first_route) = (Problems::default(), dump.routes.len());
    // A bare `default` has the family of the routes around it.
    let mut is_ipv6 = entries.iter().find_map(LinuxRoute::is_ipv6).unwrap_or(false);
    for entry in &entries {
        is_ipv6 = entry.is_ipv6().unwrap_or(is_ipv6 && !has_prefs);
        let origin = format!("{}:{}", text.name, entry.line);
        if let Err((cell, error)) = entry.add(host, is_ipv6, origin, dump) {
            problems.push(Problem::of(&text.name, error).at(entry.line).quoting(cell));
        }
    }
    // A VRF's table has its addresses; one that only `ip rule` leads to has none.
    let own = dump.routes[first_route..]
        .iter()
        .map(|route| &route.node)
        .filter(|node| node.vrf != DEFAULT_VRF);
    let mut tables: Vec<&Node> = own.collect();
    tables.dedup();
    for node in
        tables.into_iter().filter(|&node| dump.ports.iter().rev().all(|port| port.node != *node))
    {
        dump.notes.add(Topic::PolicyTable, node.name());
    }
    problems.into_result()
}

fn entries(file: &str, content: &str) -> Result<Vec<LinuxRoute>, Error> {
    let (mut entries, mut problems) = (Vec::<LinuxRoute>::new(), Problems::default());
    for (line, text) in (1..).zip(content.lines()) {
        // `ip -o` puts a backslash where a line would end.
        let words: Vec<&str> = text
            .split(|c: char| c.is_whitespace() || c == '\\')
            .filter(|word| !word.is_empty())
            .collect();
        let attributes = match words[..] {
            [] | ["cache", ..] => continue,
            [first, ..] if first.starts_with('#') => continue,
            ["nexthop", ..] => &words[..],
            [kind, dst, ref rest @ ..] if KINDS.contains(&kind) => {
                entries.push(LinuxRoute {
                    line,
                    kind: kind.to_owned(),
                    dst: dst.to_owned(),
                    hops: vec![LinuxHop::default()],
                    ..LinuxRoute::default()
                });
                rest
            }
            [dst, ref rest @ ..] => {
                entries.push(LinuxRoute {
                    line,
                    dst: dst.to_owned(),
                    hops: vec![LinuxHop::default()],
                    ..LinuxRoute::default()
                });
                rest
            }
        };
        let orphan = || {
            CellError::new("a next hop without a route before it", "check that the dump is whole")
        };
        if let Err(error) =
            entries.last_mut().ok_or_else(orphan).and_then(|entry| entry.take(attributes))
        {
            problems.push(Problem::of(file, error).at(line).quoting(text.trim()));
        }
    }
    problems.into_result().map(|()| entries)
}

impl LinuxRoute {
    /// Words that bear on no decision, such as `mtu 1400` or `onlink`, are passed over.
    fn take(&mut self, words: &[&str]) -> Result<(), CellError> {
        let mut words = words.iter().copied();
        while let Some(word) = words.next() {
            let cut_short = || {
                CellError::new(format!("nothing follows `{word}`"), "check that the dump is whole")
            };
            let mut value = || words.next().map(str::to_owned).ok_or_else(cut_short);
            let last = self.hops.len() - 1;
            let hop = &mut self.hops[last];
            let is_in_encap = hop.encap.is_some() && hop.dev.is_none();
            match word {
                "nexthop" => self.hops.push(LinuxHop::default()),
                "via" => {
                    let next = value()?;
                    hop.is_of_other_family = matches!(next.as_str(), "inet" | "inet6");
                    hop.gateway = Some(if hop.is_of_other_family { value()? } else { next });
                }
                "dev" => hop.dev = Some(value()?),
                "encap" => hop.encap = Some(value()?),
                "dead" => hop.is_dead = true,
                _ if is_in_encap => {}
                "from" => self.from = Some(value()?),
                "table" => self.table = value()?,
                "tos" | "dsfield" => self.has_tos = true,
                "nhid" => self.has_nexthop_id = true,
                "src" => self.src = Some(value()?),
                "metric" => self.metric = parse_number(&value()?)?,
                "pref" => self.pref = Some(value()?),
                "proto" | "scope" | "realm" | "realms" | "congctl" => drop(value()?),
                _ => {}
            }
        }
        Ok(())
    }

    fn is_ipv6(&self) -> Option<bool> {
        let own = Some(&self.dst)
            .filter(|dst| *dst != "default")
            .or(self.from.as_ref())
            .or(self.src.as_ref());
        let of_gateway =
            |hop: &LinuxHop| Some(hop.gateway.as_ref()?.contains(':') != hop.is_of_other_family);
        own.map(|text| text.contains(':'))
            .or(self.pref.as_ref().map(|_| true))
            .or(self.hops.iter().find_map(of_gateway))
    }

    fn add(
        &self,
        host: &str,
        is_ipv6: bool,
        origin: String,
        dump: &mut Dump,
    ) -> Result<(), (&str, CellError)> {
        let default = if is_ipv6 { "::/0" } else { "0.0.0.0/0" };
        let prefix = parse_prefix(if self.dst == "default" { default } else { &self.dst })
            .map_err(|error| (&*self.dst, error))?;
        let source = self
            .from
            .as_deref()
            .map(|from| parse_prefix(from).map_err(|error| (from, error)))
            .transpose()?;
        let node = match self.table.as_str() {
            "" | "main" | "254" | "local" | "255" => Node::new(host, ""),
            "default" => Node::new(host, "253"),
            table => Node::new(host, table),
        };
        let port = |address: IpNet| {
            let interface = self.hops[0].dev.clone().unwrap_or_default();
            Port {
                node: node.clone(),
                interface,
                address: Some(address),
                mac: None,
                origin: origin.clone(),
            }
        };
        let hops = match self.kind.as_str() {
            // Old kernels list the sentinel that stands for "no route".
            _ if self.table == "unspec" => Vec::new(),
            "broadcast" | "multicast" => {
                dump.leave_out(Topic::Local);
                return Ok(());
            }
            "blackhole" | "unreachable" | "prohibit" => vec![NextHop::Drop],
            "anycast" => vec![NextHop::Local],
            "local" => {
                dump.ports
                    .extend((prefix.prefix_len() == prefix.max_prefix_len()).then(|| port(prefix)));
                vec![NextHop::Local]
            }
            "" | "unicast" if !self.has_tos => {
                let own = self
                    .src
                    .as_deref()
                    .map(|src| parse_address(src).map_err(|error| (src, error)))
                    .transpose()?;
                let own = own.filter(|own| {
                    self.hops.len() == 1 && self.hops[0].gateway.is_none() && prefix.contains(own)
                });
                dump.ports.extend(
                    own.and_then(|own| IpNet::new(own, prefix.prefix_len()).ok()).map(port),
                );
                self.next_hops()?
            }
            kind => {
                dump.cannot_model(if self.has_tos { "tos" } else { kind }, &origin);
                return Ok(());
            }
        };
        let preference = ["high", "medium", "low"]
            .iter()
            .position(|&pref| Some(pref) == self.pref.as_deref())
            .unwrap_or(1);
        let is_local = hops.first() == Some(&NextHop::Local);
        dump.add(Route {
            node,
            prefix,
            source,
            rank: [u64::from(!is_local), self.metric, preference as u64],
            hops,
            origin,
        });
        Ok(())
    }

    fn next_hops(&self) -> Result<Vec<NextHop>, (&str, CellError)> {
        let mut hops = Vec::new();
        for hop in
            self.hops.iter().skip(usize::from(self.hops.len() > 1)).filter(|hop| !hop.is_dead)
        {
            hops.push(match (&hop.encap, hop.gateway.as_deref(), &hop.dev) {
                (Some(kind), gateway, dev) => NextHop::Tunnel(format!(
                    "{kind} towards {}",
                    gateway.or(dev.as_deref()).unwrap_or("?")
                )),
                (None, Some(gateway), dev) => {
                    let address = parse_address(gateway).map_err(|error| (gateway, error))?;
                    NextHop::Gateway { address, interface: dev.clone(), vrf: None }
                }
                (None, None, Some(dev)) => NextHop::Interface(dev.clone()),
                (None, None, None) if self.has_nexthop_id => {
                    let remedy = "set the sysctl net.ipv4.nexthop_compat_mode to 1, and dump again";
                    return Err((
                        &self.dst,
                        CellError::new("the route names its next hops only by `nhid`", remedy),
                    ));
                }
                (None, None, None) => {
                    return Err((
                        &self.dst,
                        CellError::new("the route has no next hop", "check that the dump is whole"),
                    ));
                }
            });
        }
        Ok(hops)
    }
}
