//! Random packets, and random matches for them. Both come from a few values, so that they often meet.

use std::net::Ipv4Addr;

use fastrand::Rng;
use ipnet::Ipv4Net;

#[derive(Clone, Copy, Debug)]
pub struct Packet {
    pub src: Ipv4Addr,
    pub dst: Ipv4Addr,
    pub protocol: &'static str,
    pub dport: u16,
}

/// A host on one of the subnets of `Devices::one_router`.
pub fn random_host(rng: &mut Rng) -> Ipv4Addr {
    Ipv4Addr::new(10, rng.u8(1..=3), rng.u8(..4), 9)
}

impl Packet {
    pub fn random(rng: &mut Rng) -> Packet {
        Packet {
            src: random_host(rng),
            dst: random_host(rng),
            protocol: ["tcp", "udp"][rng.usize(..2)],
            dport: rng.u16(79..85),
        }
    }

    /// As `Probe` takes it.
    pub fn text(&self) -> String {
        let Packet { src, dst, protocol, dport } = self;
        format!("src={src},dst={dst},proto={protocol},dport={dport}")
    }
}

/// The number of the router's interface whose subnet has the address.
pub fn port_of(address: Ipv4Addr) -> u8 {
    address.octets()[1]
}

#[derive(Clone, Copy)]
pub struct Match {
    pub src: Option<Ipv4Net>,
    pub dst: Option<Ipv4Net>,
    pub protocol: Option<&'static str>,
    /// The first and last destination port. Only a match with a protocol has them.
    pub dports: Option<(u16, u16)>,
}

impl Match {
    pub fn random(rng: &mut Rng) -> Match {
        let mut prefix = || {
            let length = [15, 16, 23, 32][rng.usize(..4)];
            rng.bool().then(|| Ipv4Net::new_assert(random_host(rng), length).trunc())
        };
        let src = prefix();
        let dst = prefix();
        let protocol = [None, Some("tcp"), Some("udp")][rng.usize(..3)];
        let first = rng.u16(80..83);
        let dports = (protocol.is_some() && rng.bool()).then(|| (first, first + rng.u16(..2)));
        Match { src, dst, protocol, dports }
    }

    pub fn holds(&self, packet: &Packet) -> bool {
        self.src.is_none_or(|prefix| prefix.contains(&packet.src))
            && self.dst.is_none_or(|prefix| prefix.contains(&packet.dst))
            && self.protocol.is_none_or(|protocol| protocol == packet.protocol)
            && self.dports.is_none_or(|(first, last)| (first..=last).contains(&packet.dport))
    }
}
