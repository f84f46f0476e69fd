//! Firewalls of Linux: nftables, IPVS, what is assumed, dead lines and the lines in a trace.

use serde_json::Value;

use crate::scratch::{Scratch, each};

const ROUTES: &str = "default via 192.0.2.1 dev wan
192.0.2.0/24 dev wan proto kernel scope link src 192.0.2.2
10.1.0.0/24 dev lan proto kernel scope link src 10.1.0.1
local 192.0.2.2 dev wan table local proto kernel scope host src 192.0.2.2
local 10.1.0.1 dev lan table local proto kernel scope host src 10.1.0.1
";

/// Imports the router `h` with these further outputs.
fn router(outputs: &[&str]) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("d/h/routes.txt", ROUTES);
    for (number, output) in outputs.iter().enumerate() {
        scratch.write(&format!("d/h/{number}.txt"), output);
    }
    scratch.import("d");
    scratch
}

fn forward_chain(rules: &str) -> String {
    format!(
        "table inet t {{\n\tchain forward {{\n\t\ttype filter hook forward priority 0;\n{rules}\n\t}}\n}}\n"
    )
}

fn iptables(rules: &str) -> String {
    format!("*filter\n:FORWARD ACCEPT [0:0]\n:mine - [0:0]\n{rules}\nCOMMIT\n")
}

fn trace(scratch: &Scratch, src: &str, dst: &str) -> Value {
    let (dst, port) = dst.split_once(':').unwrap();
    scratch.json(&format!("trace s --from h --in-interface wan --packet src={src},dst={dst},proto=tcp,sport=5000,dport={port}"))
}

/// How a TCP packet from the outside ends, such as `subnet 10.1.0.5:80, denied 10.1.0.6:80`.
fn ends(scratch: &Scratch, dst: &str) -> String {
    let describe = |end: &Value| {
        format!("{} {}:{}", end["disposition"], end["packet"]["dst"], end["packet"]["dport"])
            .replace('"', "")
    };
    let mut ends: Vec<String> = trace(scratch, "198.51.100.7", dst)["ends"]
        .as_array()
        .unwrap()
        .iter()
        .map(describe)
        .collect();
    ends.sort();
    ends.join(", ")
}

#[test]
fn each_kind_of_match_of_nftables_is_followed_or_an_unknown() {
    for (rule, [web, ssh]) in [
        ("tcp dport { 22, 8000-8100 } drop", ["subnet", "denied"]),
        ("ip daddr . tcp dport { 10.1.0.0/28 . 80 } reject", ["denied", "subnet"]),
        ("tcp dport vmap { 22 : accept, * : drop }", ["denied", "subnet"]),
        ("udp dport != 22 drop", ["subnet", "subnet"]),
        ("ip6 saddr != ::1 drop", ["subnet", "subnet"]),
        (
            "ct state established,related accept\nct state new tcp dport 22 drop",
            ["subnet", "denied"],
        ),
        ("fib saddr . iif oif missing drop", ["subnet", "subnet"]),
        ("tcp dport 22 limit rate over 5/minute drop", ["subnet", "subnet"]),
        ("tcp dport 22 limit rate 5/minute accept\ndrop", ["denied", "subnet"]),
        ("meta skuid != 0 drop", ["subnet", "subnet"]),
        ("tcp dport 22 meta length > 100 drop", ["subnet", "unknown"]),
        ("tcp dport 80 queue to 3", ["unknown", "subnet"]),
    ] {
        let scratch = router(&[&forward_chain(rule)]);
        assert_eq!(ends(&scratch, "10.1.0.5:80"), format!("{web} 10.1.0.5:80"), "{rule}");
        assert_eq!(ends(&scratch, "10.1.0.5:22"), format!("{ssh} 10.1.0.5:22"), "{rule}");
    }
}

#[test]
fn numgen_is_multipath_in_text_and_in_json() {
    let text =
        "table ip t {\n\tchain pre {\n\t\ttype nat hook prerouting priority dstnat; policy accept;
\t\tip daddr 192.0.2.2 dnat to numgen random mod 2 map { 0 : 10.1.0.5, 1 : 10.1.0.6 }\n\t}\n}\n";
    let json = r#"{"nftables": [{"table": {"family": "ip", "name": "t", "handle": 1}},
{"chain": {"family": "ip", "table": "t", "name": "pre", "handle": 1, "type": "nat", "hook": "prerouting", "prio": -100, "policy": "accept"}},
{"rule": {"family": "ip", "table": "t", "chain": "pre", "handle": 3, "expr": [
{"match": {"op": "==", "left": {"payload": {"protocol": "ip", "field": "daddr"}}, "right": "192.0.2.2"}},
{"dnat": {"addr": {"map": {"key": {"numgen": {"mode": "random", "mod": 2, "offset": 0}}, "data": {"set": [[0, "10.1.0.5"], [1, "10.1.0.6"]]}}}}}]}}]}"#;
    for rules in [text, json] {
        assert_eq!(
            ends(&router(&[rules]), "192.0.2.2:80"),
            "subnet 10.1.0.5:80, subnet 10.1.0.6:80"
        );
    }
}

#[test]
fn a_chain_of_netdev_touches_only_its_device() {
    for (device, end) in [("wan", "unknown"), ("lan", "subnet")] {
        let rules = format!(
            "table netdev t {{\n\tchain in {{\n\t\ttype filter hook ingress device \"{device}\" priority 0;\n\t\tvlan id 3 drop\n\t}}\n}}\n"
        );
        assert_eq!(ends(&router(&[&rules]), "10.1.0.5:80"), format!("{end} 10.1.0.5:80"));
    }
}

#[test]
fn a_rule_set_that_is_cut_short_is_refused() {
    let scratch = Scratch::new();
    scratch.write("d/h/routes.txt", ROUTES);
    scratch
        .write("d/h/nft.txt", forward_chain("tcp dport 22 accept").trim_end_matches(['}', '\n']));
    scratch.run("import auto d --out s").assert_refused(&["nft.txt"]);
}

#[test]
fn the_report_names_an_assumption_only_where_a_rule_needs_it() {
    let limited = "-A FORWARD -p tcp -m recent --set --name ssh --rsource
-A FORWARD -p tcp -m recent --update --seconds 30 --hitcount 6 --name ssh --rsource -j DROP
-A FORWARD -m limit --limit 3/min -j ACCEPT\n-A FORWARD -j DROP";
    let scratch = router(&[&iptables(limited)]);
    assert_eq!(ends(&scratch, "10.1.0.5:22"), "subnet 10.1.0.5:22");
    let report = scratch.run("audit s").out;
    assert!(
        report.contains("rate limits are not exceeded")
            && report.contains("lists that traffic fills"),
        "{report}"
    );
    let report = router(&[&iptables("-A FORWARD -m owner --uid-owner 0 -j DROP")]).run("audit s");
    assert!(report.status == 0 && !report.out.contains("rate limits"), "{}", report.out);
}

#[test]
fn a_service_of_ipvs_goes_to_its_servers_that_have_a_weight() {
    let services = "-A -t 192.0.2.2:80 -s rr
-a -t 192.0.2.2:80 -r 10.1.0.5:8080 -m -w 1\n-a -t 192.0.2.2:80 -r 10.1.0.6:8080 -m -w 1
-a -t 192.0.2.2:80 -r 10.1.0.7:8080 -m -w 0\n-A -t 192.0.2.2:81 -s rr
-A -t 192.0.2.2:82 -s rr\n-a -t 192.0.2.2:82 -r 10.1.0.5:82 -g -w 1\n";
    let scratch = router(&[services]);
    assert_eq!(ends(&scratch, "192.0.2.2:80"), "subnet 10.1.0.5:8080, subnet 10.1.0.6:8080");
    assert_eq!(ends(&scratch, "192.0.2.2:81"), "denied 192.0.2.2:81");
    assert_eq!(ends(&scratch, "192.0.2.2:82"), "unknown 192.0.2.2:82");
    assert_eq!(ends(&scratch, "192.0.2.2:22"), "accepted 192.0.2.2:22");
}

#[test]
fn rp_filter_has_the_greater_of_its_two_settings() {
    for (all, own, end) in [(0, 0, "subnet"), (1, 0, "denied"), (0, 1, "denied"), (1, 2, "subnet")]
    {
        let settings = format!(
            "net.ipv4.ip_forward = 1\nnet.ipv4.conf.all.rp_filter = {all}\nnet.ipv4.conf.wan.rp_filter = {own}\nnet.ipv4.conf.lan.rp_filter = 0\n"
        );
        let scratch = router(&[&settings]);
        assert_eq!(
            trace(&scratch, "10.1.0.9", "10.1.0.5:80")["ends"][0]["disposition"],
            end,
            "{settings}"
        );
        assert_eq!(ends(&scratch, "10.1.0.5:80"), "subnet 10.1.0.5:80");
    }
}

/// The line of each dead rule, followed by the lines that shadow it.
fn dead_lines(rules: &str) -> Vec<Vec<u64>> {
    let report = router(&[rules]).json("audit s");
    let lines =
        |rules: &Value| each(rules, "line").iter().map(|line| line.as_u64().unwrap()).collect();
    each(&report["findings"], "rules").into_iter().map(lines).collect()
}

#[test]
fn a_line_is_dead_if_no_packet_of_any_state_can_match_it() {
    let halves = "-A FORWARD -d 10.1.0.0/25 -j ACCEPT\n-A FORWARD -d 10.1.0.128/25 -j DROP";
    for (rules, dead) in [
        (format!("{halves}\n-A FORWARD -d 10.1.0.0/24 -j DROP"), vec![vec![6, 4, 5]]),
        (format!("{halves}\n-A FORWARD -d 10.1.0.0/23 -j DROP"), vec![]),
        ("-A FORWARD -p udp -j mine\n-A mine -p tcp -j DROP".into(), vec![vec![5]]),
        (
            "-A FORWARD -p udp -j mine\n-A FORWARD -i lan -j mine\n-A mine -p tcp -j DROP".into(),
            vec![],
        ),
        // The first packet of a flow matches none of these, but others do.
        ("-A FORWARD -m state --state ESTABLISHED -j ACCEPT\n-A FORWARD -f -j DROP".into(), vec![]),
        ("-A FORWARD -m limit --limit 1/sec -j ACCEPT\n-A FORWARD -j DROP".into(), vec![]),
    ] {
        assert_eq!(dead_lines(&iptables(&rules)), dead, "{rules}");
    }
    assert_eq!(
        dead_lines(&forward_chain(
            "tcp dport { 22, 80 } accept\nip saddr 10.0.0.0/8 tcp dport 80 drop"
        )),
        [[5, 4]]
    );
}

#[test]
fn a_trace_shows_the_chains_and_lines_that_a_packet_met() {
    let scratch = router(&[&iptables(
        "-A FORWARD -p tcp -j mine\n-A mine -p udp -j ACCEPT\n-A mine -d 10.1.0.5/32 -j DROP",
    )]);
    let text =
        scratch.run("trace s --from h --in-interface wan --packet dst=10.1.0.5,proto=tcp").out;
    assert!(text.contains("FORWARD:4 > mine:6"), "{text}");
}

#[test]
fn thousands_of_hosts_pinned_by_their_mac_address_are_one_unknown() {
    let pins: String = (0..1900)
        .map(|host| {
            let (high, low) = (host / 250, host % 250 + 1);
            format!("-A mine -s 10.2.{high}.{low}/32 -m mac --mac-source 02:00:00:00:{high:02x}:{low:02x} -j RETURN\n-A mine -s 10.2.{high}.{low}/32 -j DROP\n")
        })
        .collect();
    let rules = format!(
        "-A FORWARD -m recent --update --seconds 60 --name bad -j DROP\n-A FORWARD -i wan -j mine\n{pins}"
    );
    let raw = "*raw\n:PREROUTING ACCEPT [0:0]\n-A PREROUTING -p udp -m udp --dport 53 -j NOTRACK\nCOMMIT\n";
    let scratch = router(&[&(raw.to_owned() + &iptables(rules.trim_end()))]);
    assert_eq!(trace(&scratch, "10.2.7.9", "10.1.0.5:80")["ends"][0]["disposition"], "unknown");
    assert_eq!(ends(&scratch, "10.1.0.5:80"), "subnet 10.1.0.5:80");
    assert_eq!(each(&scratch.json("audit s")["findings"], "kind"), ["unknown"]);
}

#[test]
fn real_rule_sets_need_no_unknown_but_for_a_queue() {
    let Some(scratch) = Scratch::with_shared() else { return };
    let routes = format!(
        "{ROUTES}2001:db8::/64 dev wan proto kernel pref medium\nlocal 2001:db8::2 dev wan table local proto kernel pref medium\n"
    );
    for entry in std::fs::read_dir(scratch.path("shared/data/nftables/real")).unwrap() {
        let path = entry.unwrap().path();
        if path.ends_with("index.csv") {
            continue;
        }
        let rules = std::fs::read_to_string(&path).unwrap();
        scratch.write("d/h/routes.txt", &routes).write("d/h/nft.txt", &rules).import("d");
        let holds = &scratch.json("audit s")["checks"]["no-unknown"]["holds"];
        assert_eq!(*holds, !rules.contains(" queue "), "{}", path.display());
    }
}

#[test]
fn a_redirect_on_an_interface_without_an_address_drops() {
    let rules = "*nat\n:PREROUTING ACCEPT [0:0]\n-A PREROUTING -p tcp -j REDIRECT --to-ports 8080\nCOMMIT\n";
    let bare = "7: bare: <BROADCAST,UP,LOWER_UP> mtu 1500\n    link/ether 02:00:00:00:00:01 brd ff:ff:ff:ff:ff:ff\n";
    let scratch = router(&[rules, bare]);
    assert_eq!(ends(&scratch, "10.1.0.5:80"), "accepted 192.0.2.2:8080");
    assert_eq!(scratch.ends("h --in-interface bare", "dst=10.1.0.5,proto=tcp"), ["denied h"]);
}

#[test]
fn marked_packets_are_masqueraded_without_a_copy_of_the_routes() {
    let rules = "*nat\n:PREROUTING ACCEPT [0:0]\n:POSTROUTING ACCEPT [0:0]
-A PREROUTING -p tcp -j MARK --set-xmark 0x1/0x1\n-A POSTROUTING -m mark --mark 0x1/0x1 -j MASQUERADE\nCOMMIT\n";
    let routes: String =
        (0..100).map(|net| format!("10.2.{net}.0/24 via 192.0.2.{} dev wan\n", net + 3)).collect();
    let scratch = Scratch::new();
    let special = "10.2.7.128/25 via 10.1.0.9 dev lan\nblackhole 10.2.8.0/25\n";
    scratch
        .write("d/h/routes.txt", format!("{ROUTES}{routes}{special}"))
        .write("d/h/iptables.txt", rules)
        .import("d");
    assert!(scratch.read("s/inner-routes.csv").lines().count() < 20);
    for (dst, end) in [
        ("10.2.7.1", "exit 192.0.2.2"),
        ("10.2.7.129", "exit 10.1.0.1"),
        ("10.2.8.1", "null-route 198.51.100.7"),
    ] {
        let found = &trace(&scratch, "198.51.100.7", &format!("{dst}:80"))["ends"][0];
        assert_eq!(
            format!("{} {}", found["disposition"], found["packet"]["src"]).replace('"', ""),
            end
        );
    }
}

#[test]
fn a_masqueraded_packet_that_comes_back_is_a_martian() {
    let masquerade =
        "*nat\n:POSTROUTING ACCEPT [0:0]\n-A POSTROUTING -o wan -j MASQUERADE\nCOMMIT\n";
    let gateway = "192.0.2.0/24 dev down proto kernel scope link src 192.0.2.1
203.0.113.0/24 via 192.0.2.2 dev down
local 192.0.2.1 dev down table local proto kernel scope host src 192.0.2.1
";
    for (accept_local, end, loops) in [(0, "null-route", false), (1, "loop", true)] {
        let scratch = Scratch::new();
        scratch.write("d/h/routes.txt", ROUTES);
        scratch.write("d/h/iptables.txt", masquerade);
        scratch
            .write("d/h/sysctl.txt", format!("net.ipv4.conf.all.accept_local = {accept_local}\n"));
        scratch.write("d/gateway/routes.txt", gateway);
        scratch.import("d");
        let trace = scratch
            .json("trace s --from h --in-interface lan --packet src=10.1.0.5,dst=203.0.113.9");
        assert_eq!(each(&trace["ends"], "disposition"), [end]);
        let checks = &scratch.json("audit s")["checks"];
        assert_eq!(checks["no-loop"]["holds"], !loops);
    }
}
