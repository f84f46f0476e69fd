//! What `ip route` prints on each switch of a made-up datacenter, with what real ones have: numbered
//! links that nobody announces, loopbacks, multipath everywhere, and both address families.

use std::io::{self, Write};
use std::net::Ipv4Addr;

use crate::error::Error;
use crate::util::Map;

const RACKS: usize = 48;
const PLANES: usize = 4;
const SPINES: usize = 8;

/// As many as 10.0.0.0/8 has /16s for.
pub const MOST_PODS: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Switch {
    Rack { pod: usize, rack: usize },
    Pod { pod: usize, plane: usize },
    Core { plane: usize, spine: usize },
}

/// The ports from one up to another, by which a switch has equally short ways.
type Ports = std::ops::Range<usize>;

pub struct Datacenter {
    pods: usize,
    switches: Vec<Switch>,
    /// By switch and rack, a wrong port or no route at all.
    faults: Map<(Switch, Switch), Option<usize>>,
}

impl Datacenter {
    /// Plants `faults` loops and as many missing routes, each for another rack.
    pub fn new(pods: usize, faults: usize, seed: u64) -> Result<Datacenter, Error> {
        if pods > MOST_PODS || 2 * faults > pods * RACKS {
            let limits = format!(
                "a datacenter has at most {MOST_PODS} pods, and {} faults for each",
                RACKS / 2
            );
            return Err(Error::Request(limits));
        }
        let grid = |rows: usize, columns: usize| {
            (0..rows * columns).map(move |n| (n / columns, n % columns))
        };
        let mut switches: Vec<Switch> =
            grid(pods, RACKS).map(|(pod, rack)| Switch::Rack { pod, rack }).collect();
        switches.extend(grid(pods, PLANES).map(|(pod, plane)| Switch::Pod { pod, plane }));
        switches.extend(grid(PLANES, SPINES).map(|(plane, spine)| Switch::Core { plane, spine }));
        let mut racks: Vec<_> = grid(pods, RACKS).collect();
        fastrand::Rng::with_seed(seed).shuffle(&mut racks);
        let fault = |(index, (pod, rack)): (usize, (usize, usize))| {
            let place = (Switch::Pod { pod, plane: rack % PLANES }, Switch::Rack { pod, rack });
            (place, index.is_multiple_of(2).then_some(RACKS))
        };
        Ok(Datacenter {
            pods,
            switches,
            faults: racks.into_iter().take(2 * faults).enumerate().map(fault).collect(),
        })
    }

    /// Two for each switch: its IPv4 routes, and its IPv6 routes.
    pub fn file_names(&self) -> Vec<String> {
        let name = |switch: &Switch| match *switch {
            Switch::Rack { pod, rack } => format!("rack-{pod}-{rack}"),
            Switch::Pod { pod, plane } => format!("pod-{pod}-{plane}"),
            Switch::Core { plane, spine } => format!("core-{plane}-{spine}"),
        };
        self.switches
            .iter()
            .map(name)
            .flat_map(|name| [4, 6].map(|family| format!("{name}/ip_-{family}_route.txt")))
            .collect()
    }

    fn port_count(&self, switch: Switch) -> usize {
        match switch {
            Switch::Rack { .. } => PLANES,
            Switch::Pod { .. } => RACKS + SPINES,
            Switch::Core { .. } => self.pods,
        }
    }

    /// The switch's own address on a port. The neighbour has the other of that /31.
    fn link_address(&self, switch: Switch, port: usize) -> u32 {
        let (pod, plane, pod_port, is_far_end) = match switch {
            Switch::Pod { pod, plane } => (pod, plane, port, false),
            Switch::Rack { pod, rack } => (pod, port, rack, true),
            Switch::Core { plane, spine } => (port, plane, RACKS + spine, true),
        };
        let link = (pod * PLANES + plane) * (RACKS + SPINES) + pod_port;
        Ipv4Addr::new(100, 64, 0, 0).to_bits() + 2 * link as u32 + u32::from(is_far_end)
    }

    /// Planes meet only at the racks.
    fn ports_towards(&self, from: Switch, to: Switch) -> Ports {
        let one = |port: usize| port..port + 1;
        match (from, to) {
            (Switch::Rack { .. }, Switch::Rack { .. }) => 0..PLANES,
            (Switch::Rack { .. }, Switch::Pod { plane, .. } | Switch::Core { plane, .. }) => {
                one(plane)
            }
            (Switch::Pod { pod: own, .. }, Switch::Rack { pod, rack }) if pod == own => one(rack),
            (
                Switch::Pod { plane: own, .. },
                Switch::Pod { plane, .. } | Switch::Core { plane, .. },
            ) if plane != own => 0..RACKS,
            (Switch::Pod { .. }, Switch::Core { spine, .. }) => one(RACKS + spine),
            (Switch::Pod { .. }, _) => RACKS..RACKS + SPINES,
            (Switch::Core { .. }, Switch::Rack { pod, .. } | Switch::Pod { pod, .. }) => one(pod),
            (Switch::Core { .. }, Switch::Core { .. }) => 0..self.pods,
        }
    }

    /// Writes the file with this place in [`Self::file_names`].
    pub fn write(&self, file: usize, out: &mut dyn Write) -> io::Result<()> {
        let number = file / 2;
        let is_ipv6 = file % 2 == 1;
        let own = self.switches[number];
        let ending = if is_ipv6 { " pref medium\n" } else { "\n" };
        let on_link = |address: u32| {
            if is_ipv6 {
                format!("fe80::1:{:x}:{:x}", address >> 16, address & 0xffff)
            } else {
                Ipv4Addr::from_bits(address).to_string()
            }
        };
        let via = |port: usize| {
            format!("via {} dev swp{}", on_link(self.link_address(own, port) ^ 1), port + 1)
        };
        let mut texts: Map<Ports, String> = Map::default();
        let mut learnt = |out: &mut dyn Write, prefix: &str, ports: Ports| {
            let text = texts.entry(ports.clone()).or_insert_with(|| match ports.len() {
                1 => format!(" {} proto bgp metric 20{ending}", via(ports.start)),
                _ => ports.fold(format!(" proto bgp metric 20{ending}"), |text, port| {
                    text + &format!("\tnexthop {} weight 1\n", via(port))
                }),
            });
            out.write_all(prefix.as_bytes()).and_then(|()| out.write_all(text.as_bytes()))
        };
        let local = |out: &mut dyn Write, address: &str, interface: &str| {
            write!(out, "local {address} dev {interface} table local proto kernel{ending}")
        };
        for &other in &self.switches {
            let Switch::Rack { pod, rack } = other else { break };
            let (start, [zero, length]) = if is_ipv6 {
                (format!("2001:db8:{:x}:{:x}::", pod + 1, rack + 1), ["", "/64"])
            } else {
                (format!("10.{pod}.{rack}."), ["0", "/24"])
            };
            let subnet = [&start, zero, length].concat();
            match self.faults.get(&(own, other)).filter(|_| !is_ipv6) {
                _ if other == own => {
                    write!(out, "{subnet} dev vlan10 proto kernel{ending}")?;
                    local(out, &format!("{start}1"), "vlan10")?;
                }
                Some(wrong) => {
                    wrong.iter().try_for_each(|&port| learnt(out, &subnet, port..port + 1))?
                }
                None => learnt(out, &subnet, self.ports_towards(own, other))?,
            }
        }
        for (index, &other) in self.switches.iter().enumerate().filter(|_| !is_ipv6) {
            let loopback =
                Ipv4Addr::from_bits(Ipv4Addr::new(172, 16, 0, 1).to_bits() + index as u32)
                    .to_string();
            if other == own {
                local(out, &loopback, "lo")?
            } else {
                learnt(out, &loopback, self.ports_towards(own, other))?
            }
        }
        for port in 0..self.port_count(own) {
            let address = self.link_address(own, port);
            let interface = format!("swp{}", port + 1);
            let subnet = if is_ipv6 {
                "fe80::/64".to_owned()
            } else {
                format!("{}/31", on_link(address & !1))
            };
            write!(out, "{subnet} dev {interface} proto kernel{ending}")?;
            local(out, &on_link(address), &interface)?;
        }
        Ok(())
    }
}
