//! A route of Linux, as its text and its JSON both give it.

use ipnet::IpNet;

use crate::error::{Error, Problem, Problems};
use crate::header::CellError;
use crate::import::formats::capture::Printout;
use crate::import::model::{
    BatchBuilder, Cidr, Device, FormId, NextHop, Platform, RouteForm, Shelf, TableName,
    parse_address,
};
use crate::input::snapshot::parse_prefix;
use crate::network::Gap;

/// By the number that `ip -N` prints.
#[rustfmt::skip]
const KINDS: [&str; 12] = [
    "none", "unicast", "local", "broadcast", "anycast", "multicast", "blackhole", "unreachable",
    "prohibit", "throw", "nat", "xresolve",
];

pub fn route_kind(word: &str) -> Option<&'static str> {
    let by_number = || KINDS.get(word.parse::<usize>().ok()?);
    KINDS[1..].iter().find(|kind| **kind == word).or_else(by_number).copied()
}

/// All of a route but its destination.
#[derive(Default)]
pub struct LinuxRoute {
    pub kind: String,
    pub from: Option<String>,
    pub table: Option<String>,
    pub tos: Option<String>,
    pub nexthop_id: Option<u64>,
    pub protocol: String,
    pub src: Option<String>,
    pub metric: u64,
    /// Only IPv6 routes have one.
    pub pref: Option<String>,
    /// The route's own, which is empty for multipath, and then each `nexthop`.
    pub hops: Vec<LinuxHop>,
}

#[derive(Default)]
pub struct LinuxHop {
    pub gateway: Option<String>,
    /// `via inet6` on an IPv4 route.
    pub is_of_other_family: bool,
    pub dev: Option<String>,
    pub encap: Option<String>,
    pub is_dead: bool,
    pub is_down: bool,
}

impl LinuxHop {
    /// `None` if it names neither a gateway nor an interface.
    pub fn next_hop(&self) -> Result<Option<NextHop>, CellError> {
        Ok(Some(match (&self.encap, self.gateway.as_deref(), self.dev.clone()) {
            (_, _, Some(dev)) if self.is_down => NextHop::DeadLink(dev),
            (Some(kind), gateway, dev) => {
                let towards = gateway.or(dev.as_deref()).unwrap_or("?");
                NextHop::Unknown(
                    if kind == "mpls" || kind.starts_with("seg6") {
                        Gap::Mpls
                    } else {
                        Gap::Tunnel
                    },
                    format!("{kind} towards {towards}"),
                )
            }
            (None, Some(gateway), Some(interface)) => {
                NextHop::Gateway { address: parse_address(gateway)?, interface }
            }
            (None, Some(gateway), None) => {
                NextHop::Recursive { address: parse_address(gateway)?, vrf: None }
            }
            (None, None, Some(dev)) => NextHop::Interface(dev),
            (None, None, None) => return Ok(None),
        }))
    }
}

impl LinuxRoute {
    pub fn is_ipv6(&self) -> Option<bool> {
        let of_gateway =
            |hop: &LinuxHop| Some(hop.gateway.as_ref()?.contains(':') != hop.is_of_other_family);
        let own = self.from.as_ref().or(self.src.as_ref()).map(|text| text.contains(':'));
        own.or(self.pref.as_ref().map(|_| true)).or(self.hops.iter().find_map(of_gateway))
    }

    /// `table` is that of a route which names none.
    fn form(&self, is_ipv6: bool, table: &TableName) -> Result<RouteForm, CellError> {
        let dev = || self.hops[0].dev.clone().unwrap_or_default();
        let kind = if self.kind.is_empty() {
            "unicast"
        } else {
            route_kind(&self.kind).unwrap_or(&self.kind)
        };
        let hops = match (kind, &self.tos) {
            // Old kernels list the sentinel that stands for "no route".
            _ if matches!(self.table.as_deref(), Some("unspec" | "0")) => Vec::new(),
            (_, Some(tos)) => vec![NextHop::Unknown(Gap::NotModelled, format!("tos {tos}"))],
            ("unicast" | "multicast", _) => self.next_hops()?,
            ("blackhole" | "unreachable" | "prohibit", _) => vec![NextHop::Discard],
            ("broadcast" | "anycast", _) => vec![NextHop::Shared],
            ("local", _) => vec![NextHop::Own(dev())],
            ("throw", _) => vec![NextHop::Throw],
            (other, _) => vec![NextHop::Unknown(Gap::NotModelled, format!("the type {other}"))],
        };
        let source =
            self.from.as_deref().filter(|from| *from != "all").map(parse_prefix).transpose()?;
        if source.is_some_and(|source| source.addr().is_ipv6() != is_ipv6) {
            return Err(CellError::new(
                "its source is of the other family",
                "check that the dump is whole",
            ));
        }
        let preference = ["high", "1", "medium", "0", "low", "3"]
            .iter()
            .position(|&pref| Some(pref) == self.pref.as_deref());
        let has_gateway = self.hops.iter().any(|hop| hop.gateway.is_some());
        let is_own = matches!(hops[..], [NextHop::Own(_)]);
        Ok(RouteForm {
            table: self.table.as_deref().map_or(table.clone(), TableName::of_linux),
            source: source.map(Cidr::from).filter(|source| !source.is_default()),
            rank: [u64::from(!is_own), self.metric, preference.map_or(1, |place| place as u64 / 2)],
            // Old kernels print the branches of an IPv6 multipath route as routes of their own.
            stands_alone: !is_ipv6 || !has_gateway || self.nexthop_id.is_some(),
            is_connected: kind == "unicast"
                && !has_gateway
                && matches!(&*self.protocol, "kernel" | "2" | "ra" | "9"),
            own_address: self.src.as_deref().map(parse_address).transpose()?,
            is_conditional: self.tos.is_some(),
            is_static: false,
            hops,
        })
    }

    fn next_hops(&self) -> Result<Vec<NextHop>, CellError> {
        let listed = self.hops.iter().skip(usize::from(self.hops.len() > 1));
        let of_hop = |hop: &LinuxHop| {
            let missing =
                || CellError::new("the route has no next hop", "check that the dump is whole");
            hop.next_hop()?.or(self.nexthop_id.map(NextHop::Numbered)).ok_or_else(missing)
        };
        listed.filter(|hop| !hop.is_dead).map(of_hop).collect()
    }
}

/// Collects the routes of one printout.
pub struct LinuxRoutes<'a> {
    printout: &'a Printout<'a>,
    pub batch: BatchBuilder,
    /// That of the routes which name none.
    table: TableName,
    /// The routes for `default` that do not tell their family, each with its line.
    undecided: Vec<(LinuxRoute, u64)>,
    last_is_ipv6: Option<bool>,
    key: Vec<u8>,
    pub problems: Problems,
}

impl<'a> LinuxRoutes<'a> {
    pub fn new(printout: &'a Printout<'a>) -> LinuxRoutes<'a> {
        // `ip route show vrf red` does not repeat the table on each line.
        let words: Vec<&str> = printout.command.split([' ', '_']).collect();
        let asked = words
            .windows(2)
            .find(|pair| matches!(pair[0], "vrf" | "table"))
            .map(|pair| pair[1].split('.').next().unwrap_or_default());
        let asked = asked.filter(|name| {
            !matches!(*name, "all" | "0" | "exec") && printout.mentions(&["ip", "ip4", "ip6"])
        });
        LinuxRoutes {
            printout,
            batch: BatchBuilder::new(printout.file),
            table: asked.map(TableName::of_linux).unwrap_or_default(),
            undecided: Vec::new(),
            last_is_ipv6: None,
            key: Vec::new(),
            problems: Problems::default(),
        }
    }

    /// Adds a route, whose text beside its destination is the two pieces of `rest`. Gives its form,
    /// unless it is a default route or is faulty.
    #[inline]
    pub fn add(
        &mut self,
        destination: &str,
        rest: [&str; 2],
        line: u64,
        parse: impl FnOnce() -> Result<LinuxRoute, Problem>,
    ) -> Option<FormId> {
        let outcome = if destination == "default" {
            parse().and_then(|route| self.add_default(route, line)).map(|()| None)
        } else {
            self.prefix(destination, line)
                .and_then(|prefix| self.add_prefix(prefix, rest, line, parse))
                .map(Some)
        };
        outcome.unwrap_or_else(|problem| {
            self.problems.push(problem);
            None
        })
    }

    #[inline]
    fn prefix(&self, destination: &str, line: u64) -> Result<IpNet, Problem> {
        parse_prefix(destination)
            .map_err(|error| self.printout.problem(line, error).quoting(destination))
    }

    #[inline]
    fn add_prefix(
        &mut self,
        prefix: IpNet,
        rest: [&str; 2],
        line: u64,
        parse: impl FnOnce() -> Result<LinuxRoute, Problem>,
    ) -> Result<FormId, Problem> {
        let is_ipv6 = prefix.addr().is_ipv6();
        self.decide_defaults(is_ipv6)?;
        self.set_key(rest, is_ipv6);
        let (printout, table) = (self.printout, &self.table);
        let faulty = |error| printout.problem(line, error).quoting(&prefix.to_string());
        let form = self.batch.form(&self.key, || parse()?.form(is_ipv6, table).map_err(faulty))?;
        self.batch.add(prefix, form, line);
        Ok(form)
    }

    #[inline]
    fn set_key(&mut self, rest: [&str; 2], is_ipv6: bool) {
        self.key.clear();
        for piece in [rest[0].as_bytes(), &[0, is_ipv6.into()], rest[1].as_bytes()] {
            self.key.extend_from_slice(piece);
        }
    }

    /// Adds a route if some earlier one had the same text beside its destination.
    #[inline]
    pub fn add_known(&mut self, destination: &str, rest: [&str; 2], line: u64) -> bool {
        self.set_key(rest, self.last_is_ipv6 == Some(true));
        self.batch
            .form(&self.key, || Err(()))
            .is_ok_and(|form| self.add_alike(destination, form, line))
    }

    /// Adds a route that differs from the one before in its destination alone, if that is a prefix
    /// of the same family.
    #[inline]
    pub fn add_alike(&mut self, destination: &str, form: FormId, line: u64) -> bool {
        let prefix = parse_prefix(destination).ok();
        let prefix = prefix.filter(|prefix| Some(prefix.addr().is_ipv6()) == self.last_is_ipv6);
        prefix.map(|prefix| self.batch.add(prefix, form, line)).is_some()
    }

    fn add_default(&mut self, route: LinuxRoute, line: u64) -> Result<(), Problem> {
        // Where IPv6 routes have a preference, a route without one is of IPv4.
        let by_preference = || self.has_preferences().then_some(false);
        let family = route.is_ipv6().or_else(by_preference).or(self.last_is_ipv6);
        self.undecided.push((route, line));
        family.map_or(Ok(()), |is_ipv6| self.decide_defaults(is_ipv6))
    }

    fn has_preferences(&self) -> bool {
        [" pref ", "\"pref\""].iter().any(|mark| self.printout.text.contains(mark))
    }

    /// A bare `default` has the family of the routes around it.
    #[inline]
    fn decide_defaults(&mut self, is_ipv6: bool) -> Result<(), Problem> {
        self.last_is_ipv6 = Some(is_ipv6);
        for (route, line) in self.undecided.drain(..) {
            let form = route
                .form(is_ipv6, &self.table)
                .map_err(|error| self.printout.problem(line, error).quoting("default"))?;
            self.batch.add_default(is_ipv6, form, line);
        }
        Ok(())
    }

    pub fn finish(mut self, device: &mut Device, shelf: &Shelf) -> Result<(), Error> {
        self.decide_defaults(self.printout.asks_for_ipv6().unwrap_or(false))?;
        self.problems.into_result()?;
        device.is_linux = true;
        device.runs(Platform::Linux);
        device.coverage.note(None);
        device.batches.push(self.batch.finish(shelf)?);
        Ok(())
    }
}
