//! Random rules on one router, printed as iptables and as nftables do, against an interpreter that
//! takes one packet through them rule by rule.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::net::Ipv4Addr;

use fastrand::Rng;
use netatoms::{AuditOptions, Disposition, FindingKind, Probe, audit, trace};
use proptest::prelude::Just;

use super::devices::Devices;
use super::import;
use super::matches::{Match, Packet, port_of, random_host};
use super::printers::ip_text;
use crate::for_all;

/// The chains of the table `filter`. A chain calls only later ones, so that there is no cycle.
const CHAINS: [&str; 4] = ["FORWARD", "one", "two", "three"];

#[derive(Clone, Copy)]
enum Target {
    Accept,
    Drop,
    Return,
    Log,
    Jump(usize),
    Goto(usize),
    Mark(u32),
    Dnat(Ipv4Addr, u16),
}

struct Rule {
    matches: Match,
    /// `-i` and `-o`, each with whether it is negated.
    interfaces: [Option<(u8, bool)>; 2],
    mark: Option<u32>,
    target: Target,
}

struct Firewall {
    mangle: Vec<Rule>,
    nat: Vec<Rule>,
    filter: [Vec<Rule>; 4],
    drops_by_policy: bool,
}

/// A packet on its way through the router.
struct State<'a> {
    packet: Packet,
    in_port: u8,
    mark: u32,
    /// The rules that have matched it.
    met: Vec<&'a Rule>,
}

impl Rule {
    /// `-o` is allowed only after the routing decision.
    fn random(rng: &mut Rng, target: Target, is_routed: bool) -> Rule {
        let interfaces = [true, is_routed].map(|is_allowed| {
            (is_allowed && rng.u8(..3) == 0).then(|| (rng.u8(1..=3), rng.bool()))
        });
        Rule {
            matches: Match::random(rng),
            interfaces,
            mark: (rng.u8(..4) == 0).then(|| rng.u32(..3)),
            target,
        }
    }

    fn holds(&self, State { packet, in_port, mark, .. }: &State) -> bool {
        let is_on = |test: Option<(u8, bool)>, own: u8| {
            test.is_none_or(|(port, is_negated)| (port == own) != is_negated)
        };
        self.matches.holds(packet)
            && is_on(self.interfaces[0], *in_port)
            && is_on(self.interfaces[1], port_of(packet.dst))
            && self.mark.is_none_or(|wanted| wanted == *mark)
    }

    fn line(&self, chain: &str) -> String {
        let mut line = format!("-A {chain}");
        let Match { src, dst, protocol, dports } = self.matches;
        for (flag, prefix) in [("-s", src), ("-d", dst)] {
            if let Some(prefix) = prefix {
                write!(line, " {flag} {prefix}").unwrap();
            }
        }
        for (flag, test) in ["-i", "-o"].into_iter().zip(self.interfaces) {
            if let Some((port, is_negated)) = test {
                write!(line, "{} {flag} eth{port}", if is_negated { " !" } else { "" }).unwrap();
            }
        }
        if let Some(protocol) = protocol {
            write!(line, " -p {protocol}").unwrap();
            if let Some((first, last)) = dports {
                write!(line, " -m {protocol} --dport {first}:{last}").unwrap();
            }
        }
        if let Some(mark) = self.mark {
            write!(line, " -m mark --mark {mark:#x}").unwrap();
        }
        let target = match self.target {
            Target::Accept => "-j ACCEPT".to_owned(),
            Target::Drop => "-j DROP".to_owned(),
            Target::Return => "-j RETURN".to_owned(),
            Target::Log => "-j LOG".to_owned(),
            Target::Jump(chain) => format!("-j {}", CHAINS[chain]),
            Target::Goto(chain) => format!("-g {}", CHAINS[chain]),
            Target::Mark(mark) => format!("-j MARK --set-xmark {mark:#x}/0xffffffff"),
            Target::Dnat(address, port) => format!("-j DNAT --to-destination {address}:{port}"),
        };
        format!("{line} {target}\n")
    }

    fn is_printed_as(&self, line: &str) -> bool {
        let chain = line.split(' ').nth(1).unwrap_or_default();
        [self.line(chain), self.nft_line()].iter().any(|own| own.trim_end() == line)
    }

    fn nft_line(&self) -> String {
        let Match { src, dst, protocol, dports } = self.matches;
        let mut words = Vec::new();
        words.extend(src.map(|prefix| format!("ip saddr {prefix}")));
        words.extend(dst.map(|prefix| format!("ip daddr {{ {prefix}, 198.51.100.1 }}")));
        for (key, test) in ["iifname", "oifname"].into_iter().zip(self.interfaces) {
            words.extend(test.map(|(port, is_negated)| {
                format!("{key}{} \"eth{port}\"", if is_negated { " !=" } else { "" })
            }));
        }
        words.extend(protocol.map(|protocol| match dports {
            Some((first, last)) => format!("{protocol} dport {first}-{last}"),
            None => format!("meta l4proto {protocol}"),
        }));
        words.extend(self.mark.map(|mark| format!("meta mark {mark:#010x}")));
        words.push(match self.target {
            Target::Accept => "accept".to_owned(),
            Target::Drop => "counter packets 0 bytes 0 drop".to_owned(),
            Target::Return => "return".to_owned(),
            Target::Log => "log prefix \"seen; \"".to_owned(),
            Target::Jump(chain) => format!("jump {}", CHAINS[chain]),
            Target::Goto(chain) => format!("goto {}", CHAINS[chain]),
            Target::Mark(mark) => format!("meta mark set {mark:#010x}"),
            Target::Dnat(address, port) => format!("dnat ip to {address}:{port}"),
        });
        format!("\t\t{}\n", words.join(" "))
    }
}

impl Firewall {
    fn random(rng: &mut Rng) -> Firewall {
        let mut firewall = Firewall {
            mangle: Vec::new(),
            nat: Vec::new(),
            filter: Default::default(),
            drops_by_policy: rng.bool(),
        };
        for _ in 0..rng.usize(..4) {
            let target = Target::Mark(rng.u32(..3));
            firewall.mangle.push(Rule::random(rng, target, false));
        }
        for _ in 0..rng.usize(..3) {
            let target = Target::Dnat(random_host(rng), rng.u16(80..84));
            let mut rule = Rule::random(rng, target, false);
            // iptables rewrites a port only in a rule that has a protocol.
            rule.matches.protocol.get_or_insert("tcp");
            firewall.nat.push(rule);
        }
        for (chain, rules) in firewall.filter.iter_mut().enumerate() {
            for _ in 0..rng.usize(1..6) {
                let mut targets = vec![Target::Accept, Target::Drop, Target::Return, Target::Log];
                for later in chain + 1..CHAINS.len() {
                    targets.extend([Target::Jump(later), Target::Goto(later)]);
                }
                let target = targets[rng.usize(..targets.len())];
                rules.push(Rule::random(rng, target, true));
            }
        }
        firewall
    }

    fn saved(&self) -> String {
        let lines =
            |rules: &[Rule], chain| rules.iter().map(|rule| rule.line(chain)).collect::<String>();
        let mut text = "# Generated by iptables-save v1.8.9 (nf_tables)\n".to_owned();
        for (table, rules) in [("mangle", &self.mangle), ("nat", &self.nat)] {
            writeln!(
                text,
                "*{table}\n:PREROUTING ACCEPT [0:0]\n{}COMMIT",
                lines(rules, "PREROUTING")
            )
            .unwrap();
        }
        writeln!(
            text,
            "*filter\n:FORWARD {} [0:0]",
            if self.drops_by_policy { "DROP" } else { "ACCEPT" }
        )
        .unwrap();
        for chain in &CHAINS[1..] {
            writeln!(text, ":{chain} - [0:0]").unwrap();
        }
        for (chain, rules) in CHAINS.into_iter().zip(&self.filter) {
            text += &lines(rules, chain);
        }
        text + "COMMIT\n"
    }

    /// As `nft list ruleset` prints it. The chains are not in the order of their priorities.
    fn listed(&self) -> String {
        let policy = if self.drops_by_policy { "drop" } else { "accept" };
        let forward = format!("type filter hook forward priority filter; policy {policy};");
        let mut chains = vec![
            ("services", "type nat hook prerouting priority dstnat; policy accept;", &self.nat),
            (
                "marks",
                "type filter hook prerouting priority mangle + 5; policy accept;",
                &self.mangle,
            ),
            (CHAINS[0], &forward, &self.filter[0]),
        ];
        chains.extend((1..CHAINS.len()).map(|chain| (CHAINS[chain], "", &self.filter[chain])));
        let mut text = "table inet firewall {\n".to_owned();
        for (name, base, rules) in chains {
            let lines: String = rules.iter().map(Rule::nft_line).collect();
            writeln!(text, "\tchain {name} {{\n\t\t{base}\n{lines}\t}}").unwrap();
        }
        text + "}\n"
    }

    /// Whether a chain accepts the packet. `None` if it returns.
    fn run<'a>(&'a self, rules: &'a [Rule], state: &mut State<'a>) -> Option<bool> {
        for rule in rules {
            if !rule.holds(state) {
                continue;
            }
            state.met.push(rule);
            match rule.target {
                Target::Accept => return Some(true),
                Target::Drop => return Some(false),
                Target::Return => return None,
                Target::Log => {}
                Target::Goto(chain) => return self.run(&self.filter[chain], state),
                Target::Jump(chain) => {
                    if let Some(verdict) = self.run(&self.filter[chain], state) {
                        return Some(verdict);
                    }
                }
                Target::Mark(mark) => state.mark = mark,
                Target::Dnat(address, port) => {
                    state.packet.dst = address;
                    state.packet.dport = port;
                    return Some(true);
                }
            }
        }
        None
    }

    /// The packet as it leaves the router, or `None` if it is dropped; and the rules that match it.
    fn forward(&self, packet: Packet) -> (Option<Packet>, Vec<&Rule>) {
        let mut state = State { packet, in_port: port_of(packet.src), mark: 0, met: Vec::new() };
        self.run(&self.mangle, &mut state);
        self.run(&self.nat, &mut state);
        let is_accepted = self.run(&self.filter[0], &mut state).unwrap_or(!self.drops_by_policy);
        (is_accepted.then_some(state.packet), state.met)
    }
}

#[test]
fn chains_give_the_verdict_and_the_header_of_an_interpreter() {
    let mut seen = BTreeSet::new();
    for_all(80, Just(()), |(), mut rng| {
        let firewall = Firewall::random(&mut rng);
        let mut files = ip_text(&Devices::one_router());
        let (name, text) = if rng.bool() {
            ("iptables-save", firewall.saved())
        } else {
            ("nft", firewall.listed())
        };
        files.push((format!("r0/{name}.txt"), text.clone()));
        let (imported, shown) = import(&files);
        let network = imported.load().unwrap();
        let findings = audit(&network, &AuditOptions::default()).unwrap().findings;
        let dead = findings.iter().filter(|finding| finding.kind == FindingKind::DeadRule);
        let dead: Vec<usize> = dead.map(|finding| finding.rules[0].line as usize).collect();
        seen.extend((!dead.is_empty()).then_some("dead"));
        let is_dead = |rule: &Rule| {
            let mut lines = (1..).zip(text.lines()).filter(|(_, line)| rule.is_printed_as(line));
            lines.all(|(number, _)| dead.contains(&number))
        };
        for packet in (0..40).map(|_| Packet::random(&mut rng)) {
            let mut probe = Probe::new("r0", packet.text());
            probe.in_interface = Some(format!("eth{}", port_of(packet.src)));
            let ends = trace(&network, &probe).unwrap().ends;
            let [end] = &ends[..] else { panic!("{probe:?} has the ends {ends:?}\n{shown}") };
            let (sent, met) = firewall.forward(packet);
            assert!(
                !met.into_iter().any(is_dead),
                "{probe:?} meets a dead line of {dead:?}\n{shown}"
            );
            let Some(sent) = sent else {
                assert_eq!(end.disposition, Some(Disposition::Denied), "{probe:?}\n{shown}");
                seen.insert("dropped");
                continue;
            };
            assert_eq!(end.disposition, Some(Disposition::Subnet), "{probe:?}\n{shown}");
            let header = serde_json::to_value(&end.packet).unwrap();
            assert_eq!(
                [&header["dst"], &header["dport"]],
                [&sent.dst.to_string(), &sent.dport.to_string()],
                "{probe:?}\n{shown}"
            );
            seen.insert(if sent.dst == packet.dst { "forwarded" } else { "translated" });
        }
    });
    assert_eq!(seen.len(), 4);
}
