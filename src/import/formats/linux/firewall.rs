//! `iptables-save` and `nft list ruleset`, as far as to tell whether they can change a packet's fate.

use super::entries::word_after;
use crate::import::formats::capture::{Printout, words_of};
use crate::import::model::Device;
use crate::util::Set;

/// The targets of iptables that leave a packet and its way as they are.
const HARMLESS: [&str; 7] = ["ACCEPT", "RETURN", "LOG", "NFLOG", "TRACE", "TCPMSS", "CHECKSUM"];

/// The words of nftables that do not.
const DECISIVE: [&str; 12] = [
    "drop",
    "reject",
    "dnat",
    "snat",
    "masquerade",
    "redirect",
    "tproxy",
    "fwd",
    "queue",
    "set",
    "mangle",
    "xt",
];

pub fn read_firewall(printout: &Printout, device: &mut Device) {
    let is_iptables = printout.lines().any(|(_, line)| line.starts_with('*'));
    let chains: Set<&str> = printout
        .lines()
        .filter_map(|(_, line)| line.strip_prefix(':')?.split(' ').next())
        .collect();
    let decides = |line: &str| {
        let words: Vec<&str> = line.split_whitespace().collect();
        let target = word_after(&words, "-j").or(word_after(&words, "-g"));
        match words[..] {
            _ if !is_iptables => {
                words_of(line).iter().any(|word| DECISIVE.contains(&word.as_str()))
            }
            [chain, policy, ..] if chain.starts_with(':') => !matches!(policy, "ACCEPT" | "-"),
            _ => {
                target.is_some_and(|target| !HARMLESS.contains(&target) && !chains.contains(target))
            }
        }
    };
    let Some((line, _)) = printout.lines().find(|(_, line)| decides(line)) else { return };
    let by_header =
        ["by iptables", "by ip6tables"].iter().position(|mark| printout.text.contains(mark));
    let family = by_header.or(printout.asks_for_ipv6().map(usize::from)).filter(|_| is_iptables);
    for (index, firewall) in device.firewalls.iter_mut().enumerate() {
        if family.is_none_or(|family| family == index) {
            firewall.get_or_insert_with(|| format!("{}:{line}", printout.file));
        }
    }
}
