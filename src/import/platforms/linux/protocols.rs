//! The names that iptables, nftables and `ip` take from `/etc/protocols`.

use crate::import::syntax::protocol_number;

/// Those that switches spell otherwise, or do not have. Here `ipip` is 94, and IP-in-IP is `ipencap`.
#[rustfmt::skip]
const PROTOCOLS: [(&str, u8); 41] = [
    ("ip", 0), ("hopopt", 0), ("ggp", 3), ("ipencap", 4), ("ipv4", 4), ("st", 5), ("igp", 9),
    ("pup", 12), ("hmp", 20), ("xns-idp", 22), ("rdp", 27), ("iso-tp4", 29), ("xtp", 36),
    ("ddp", 37), ("idpr-cmtp", 38), ("ipv6", 41), ("ipv6-route", 43), ("ipv6-frag", 44),
    ("idrp", 45), ("skip", 57), ("ipv6-nonxt", 59), ("ipv6-opts", 60), ("rspf", 73), ("vmtp", 81),
    ("ospfigp", 89), ("ax.25", 93), ("ipip", 94), ("etherip", 97), ("encap", 98), ("ipcomp", 108),
    ("comp", 108), ("isis", 124), ("fc", 133), ("mobility-header", 135), ("mh", 135),
    ("mpls-in-ip", 137), ("manet", 138), ("hip", 139), ("shim6", 140), ("wesp", 141), ("rohc", 142),
];

pub fn linux_protocol(word: &str) -> Option<u128> {
    let own = PROTOCOLS.iter().find(|known| known.0 == word).map(|known| known.1.into());
    own.or_else(|| protocol_number(word))
}
