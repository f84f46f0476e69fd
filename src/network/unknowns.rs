//! Why the way of some traffic is unknown.
//!
//! The label of an `unknown` row is `cause: details`. Rows of one cause are one finding.

use crate::util::id_type;

id_type! {
    /// A cause, among those of one network.
    pub struct UnknownId;
}

/// The causes that imports write.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Gap {
    Unnumbered,
    UnknownOwner,
    StrayGateway,
    Unresolvable,
    NextHopId,
    Tunnel,
    NoRoutes,
    PolicyRouting,
    Firewall,
    NoGateway,
    NotModelled,
    Underlay,
    Mpls,
    Nat,
    Condition,
    SeveralLinks,
}

struct GapWords {
    gap: Gap,
    cause: &'static str,
    remedy: &'static str,
}

#[rustfmt::skip]
const GAPS: [GapWords; 16] = [
    GapWords { gap: Gap::Unnumbered, cause: "unknown neighbour",
        remedy: "add `ip addr` and `ip neigh` of both ends, or the LLDP and ARP tables, to the dump, or give --cables" },
    GapWords { gap: Gap::UnknownOwner, cause: "gateway that a dumped device may own",
        remedy: "add the addresses of the devices on that link to the dump: `ip addr`, or the table of addresses" },
    GapWords { gap: Gap::StrayGateway, cause: "served traffic sent to a gateway outside the dump",
        remedy: "correct the route, or add `ip route show table all` of the device that has the gateway's address" },
    GapWords { gap: Gap::Unresolvable, cause: "next hop without a route",
        remedy: "dump the installed routes, which name an interface: `ip route show table all`" },
    GapWords { gap: Gap::NextHopId, cause: "next hop given by number",
        remedy: "add `ip nexthop` to the host's dump" },
    GapWords { gap: Gap::Tunnel, cause: "tunnel",
        remedy: "add the interfaces and VNIs of both ends to the dump; waive a kind of tunnel that is not followed, such as IPsec" },
    GapWords { gap: Gap::NoRoutes, cause: "no routes in the dump",
        remedy: "add the routes of that device or VRF: `ip route show table all`, or `show ip route vrf all json`" },
    GapWords { gap: Gap::PolicyRouting, cause: "policy routing",
        remedy: "add `ip rule` and `ip -6 rule` to the host's dump; waive a route map, or a rule that selects by more than the header and the mark" },
    GapWords { gap: Gap::Firewall, cause: "firewall",
        remedy: "no output would settle it, since this match, target or kind of firewall is not followed; waive it" },
    GapWords { gap: Gap::NoGateway, cause: "route without a gateway",
        remedy: "`ip neigh` on the device shows who answers for these addresses; give the route that gateway, or waive it" },
    GapWords { gap: Gap::NotModelled, cause: "route that is not modelled",
        remedy: "no output would settle it; waive it" },
    GapWords { gap: Gap::Underlay, cause: "underlay outside the dump",
        remedy: "dump the routers between the two ends of the tunnel, or waive it" },
    GapWords { gap: Gap::Mpls, cause: "labels",
        remedy: "no output would settle it, since MPLS and segment routing are not followed; waive it" },
    GapWords { gap: Gap::Nat, cause: "address translation",
        remedy: "no output would settle it, since this device's NAT is not followed; waive it" },
    GapWords { gap: Gap::Condition, cause: "access list",
        remedy: "add what the list refers to, such as its groups, to the dump; waive what depends on more than the header" },
    GapWords { gap: Gap::SeveralLinks, cause: "next hop that is on several links", remedy: "add the LLDP or ARP tables to the dump, or give --cables with the names that the devices have for their interfaces" },
];

impl Gap {
    fn words(self) -> &'static GapWords {
        GAPS.iter().find(|words| words.gap == self).expect("each gap has its words")
    }

    pub fn cause(self) -> &'static str {
        self.words().cause
    }

    pub fn label(self, details: &str) -> String {
        format!("{}: {details}", self.words().cause)
    }

    pub fn remedy(self) -> &'static str {
        self.words().remedy
    }
}

/// The cause that a label gives.
pub fn cause_in(label: &str) -> &str {
    label.split_once(": ").map_or(label, |(cause, _)| cause)
}

/// What would settle a cause.
pub fn remedy_for(cause: &str) -> &'static str {
    let known = GAPS.iter().find(|words| words.cause == cause);
    known.map_or("replace the `unknown` rows by what the devices do, or waive it", |words| {
        words.remedy
    })
}
