//! `ipvsadm -S -n`: the virtual services of IPVS, and their real servers.
//!
//! They become a base chain at INPUT, with one rule for each service.

use std::net::IpAddr;

use super::iptables_targets::split_address_and_port;
use super::ruleset_hash::hash_without;
use crate::error::{Error, Problems};
use crate::header::{ByFamily, CellError, Family, HasFamily, Values, bits_of};
use crate::import::files::CommandOutput;
use crate::import::model::{
    Assumption, Backend, BaseChain, Chain, ChainRule, Condition, Criteria, Device, Hook, MarkValue,
    MatchColumn, Nat, NatAddress, NatKind, Ruleset, SNAT_PRIORITY, Statement, Table,
};
use crate::import::platforms::driver::Line;
use crate::import::syntax::{number_below, port_number, word_after};
use crate::util::Map;

/// IPVS runs after the filters of INPUT, and before its NAT.
const PRIORITY: i32 = SNAT_PRIORITY - 2;

struct Service<'a> {
    line: u32,
    text: &'a str,
    family: Family,
    condition: Condition,
    /// The kernel tries a mark first, then address and port, and then an address with any port.
    rank: u8,
    servers: Vec<Statement>,
}

pub fn is_ipvs_text(line: &Line) -> bool {
    matches!(line.words[..], ["-A", "-t" | "-u" | "-f" | "--sctp-service", _, ..])
        && line.words.contains(&"-s")
}

pub fn read_ipvs(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    device.firewall.add(output.file, hash_without(output, std::iter::empty()), || parse(output))
}

fn parse(output: &CommandOutput) -> Result<Ruleset, Error> {
    let mut services: Vec<Service> = Vec::new();
    let mut places: Map<(&str, &str, bool), usize> = Map::default();
    let mut problems = Problems::default();
    for (number, text) in output.lines() {
        let words: Vec<&str> = text.split_whitespace().collect();
        let is_of_ipv6 = words.contains(&"-6");
        let read = match words[..] {
            ["-A", kind, name, ..] => service(kind, name, is_of_ipv6).map(|new| {
                places.insert((kind, name, is_of_ipv6), services.len());
                services.push(Service { line: number as u32, text, ..new });
            }),
            ["-a", kind, name, ref options @ ..] => places
                .get(&(kind, name, is_of_ipv6))
                .and_then(|&place| add_server(&mut services[place], options)),
            _ => None,
        };
        if read.is_none() {
            let error = CellError::new(
                "not a line of `ipvsadm -S -n`",
                "dump it whole, and with -n for numeric addresses",
            );
            problems.push(output.problem(number, error).quoting(text));
        }
    }
    problems.into_result()?;
    services.sort_by_key(|service| service.rank);
    let chain = Chain {
        base: Some(BaseChain::new(Hook::Input, PRIORITY)),
        rules: services.into_iter().map(rule_of).collect(),
        ..Chain::named("IPVS", output.first_line as u32)
    };
    let table = Table {
        name: "ipvs".to_owned(),
        families: ByFamily::from_fn(|_| true),
        backend: Backend::Ipvs,
        chains: vec![chain],
    };
    Ok(Ruleset { tables: vec![table], ..Ruleset::default() })
}

fn address_and_port(text: &str) -> Option<(IpAddr, u16)> {
    let (address, port) = split_address_and_port(text);
    Some((address.parse().ok()?, if port.is_empty() { 0 } else { port_number(port)? as u16 }))
}

fn service(kind: &str, name: &str, is_of_ipv6: bool) -> Option<Service<'static>> {
    let new = |family, condition, rank| Service {
        line: 0,
        text: "",
        family,
        condition,
        rank,
        servers: Vec::new(),
    };
    let protocol = match kind {
        "-f" => {
            let mark = Condition::Mark(MarkValue::OfPacket, Values::one(number_below(name, 32)?));
            return Some(new(Family::of(is_of_ipv6), mark, 0));
        }
        "-t" => 6,
        "-u" => 17,
        "--sctp-service" => 132,
        _ => return None,
    };
    let (address, port) = address_and_port(name)?;
    let mut criteria = Criteria::of(MatchColumn::Dst, vec![Values::one(bits_of(address))]);
    criteria.require(MatchColumn::Proto, vec![Values::one(protocol)]);
    if port != 0 {
        criteria.require(MatchColumn::Dport, vec![Values::one(port.into())]);
    }
    Some(new(address.family(), Condition::Header(vec![criteria]), if port == 0 { 2 } else { 1 }))
}

fn add_server(service: &mut Service, options: &[&str]) -> Option<()> {
    let (address, port) = address_and_port(word_after(options, "-r")?)?;
    // A server with the weight 0 gets no new connections.
    if word_after(options, "-w") == Some("0") {
        return Some(());
    }
    service.servers.push(if options.contains(&"-m") && address.family() == service.family {
        let address = NatAddress::Fixed(Values::one(bits_of(address)));
        Statement::Nat(Nat { kind: NatKind::Balancing, address, port: (port != 0).then_some(port) })
    } else {
        Statement::Unknown("IPVS by direct routing or by a tunnel".to_owned())
    });
    Some(())
}

fn rule_of(Service { line, text, family, condition, servers, .. }: Service) -> ChainRule {
    let then = if servers.is_empty() { Statement::Drop } else { Statement::spread(servers) };
    let condition = Condition::all([
        Condition::Family(family),
        condition,
        Condition::Assumed(Assumption::IpvsTracking, true),
    ]);
    ChainRule {
        statement: Statement::when(condition, then),
        line,
        handle: None,
        text: text.to_owned(),
    }
}
