//! What Linux prints beside its routes, and how its tables call each other.

use crate::scratch::Scratch;

/// Imports files of the host `h`, and checks how packets end: `FROM DST` gives `DISPOSITION AT ...`.
#[track_caller]
fn assert_ends(files: &[(&str, &str)], expected: &[(&str, &str)]) {
    let scratch = Scratch::new();
    for (name, content) in files {
        scratch.write(&format!("d/{name}"), content);
    }
    let run = scratch.run("import auto d --out s");
    assert_eq!(run.status, 0, "{}", run.err);
    for (probe, ends) in expected {
        let (from, dst) = probe.rsplit_once(' ').unwrap();
        let trace = scratch.json(&format!("trace s --from {from} --packet dst={dst}"));
        let describe = |end: &serde_json::Value| {
            format!("{} {}", end["disposition"], end["at"]).replace('"', "")
        };
        let mut found: Vec<String> =
            trace["ends"].as_array().unwrap().iter().map(describe).collect();
        found.sort();
        assert_eq!(found.join(", "), *ends, "{probe}\n{}", scratch.read("s/routes.csv"));
    }
}

const TABLES: &str = "default via 192.0.2.1 dev e0
192.0.2.0/24 dev e0 proto kernel scope link src 192.0.2.2
blackhole 10.0.0.0/8 table 100
throw 10.1.0.0/16 table 100
blackhole 10.1.1.0/24
";

#[test]
fn a_table_that_rules_may_lead_to_is_an_unknown_until_they_are_dumped() {
    let routes = ("h/routes.txt", TABLES);
    assert_ends(
        &[routes],
        &[("h 10.2.0.1", "exit h, unknown h"), ("h 10.1.0.1", "exit h"), ("h 11.0.0.1", "exit h")],
    );
    let text = "0:\tfrom all lookup local\n5:\tfrom all to 10.0.0.0/9 lookup 100\n6:\tfrom all to 11.0.0.0/8 prohibit
7:\tfrom all to 12.0.0.0/8 fwmark 0x1 unreachable\n32766:\tfrom all lookup main\n";
    let json = r#"[{"priority":0,"src":"all","table":"local"},{"priority":5,"src":"all","dst":"10.0.0.0","dstlen":9,"table":"100"},
{"priority":6,"src":"all","dst":"11.0.0.0","dstlen":8,"action":"prohibit"},
{"priority":7,"src":"all","dst":"12.0.0.0","dstlen":8,"fwmark":"0x1","action":"unreachable"},{"priority":32766,"src":"all","table":"main"}]"#;
    for rules in [text, json] {
        let expected = [
            ("h 10.2.0.1", "null-route h"),
            ("h 10.1.0.1", "exit h"),
            ("h 10.1.1.1", "null-route h"),
            ("h 10.200.0.1", "exit h"),
            ("h 11.0.0.1", "null-route h"),
            ("h 12.0.0.1", "exit h"),
        ];
        assert_ends(&[routes, ("h/rules.txt", rules)], &expected);
    }
}

#[test]
fn numbered_next_hops_are_resolved_by_their_table() {
    let routes = "192.0.2.0/24 dev e0 proto kernel scope link src 192.0.2.2\n10.0.0.0/8 nhid 3\n11.0.0.0/8 nhid 4\n12.0.0.0/8 nhid 9\n";
    let text = "id 1 via 192.0.2.1 dev e0 scope link\nid 2 via 192.0.2.9 dev e1 linkdown\nid 3 group 1,5/2\nid 4 blackhole\n";
    let json = r#"[{"id":1,"gateway":"192.0.2.1","dev":"e0","flags":[]},{"id":2,"gateway":"192.0.2.9","dev":"e1","flags":["linkdown"]},
{"id":3,"group":[{"id":1,"weight":5},{"id":2}],"flags":[]},{"id":4,"blackhole":null,"flags":[]}]"#;
    for hops in [text, json] {
        let expected = [
            ("h 10.0.0.1", "exit h, link-down h"),
            ("h 11.0.0.1", "null-route h"),
            ("h 12.0.0.1", "unknown h"),
        ];
        assert_ends(&[("h/routes.txt", routes), ("h/nexthop.txt", hops)], &expected);
    }
}

#[test]
fn interfaces_have_the_kind_and_the_vrf_that_their_list_gives() {
    let routes =
        "10.0.0.0/8 via 192.0.2.1 dev uplink onlink\n11.0.0.0/8 via 192.0.2.1 dev wg0 onlink
12.0.0.0/8 dev red\nblackhole 12.0.0.0/8 table 10\n";
    let text = "2: uplink@NONE: <NOARP,UP,LOWER_UP> mtu 1476\n    link/gre 0.0.0.0 brd 0.0.0.0 promiscuity 0
3: wg0: <UP,LOWER_UP> mtu 1500\n    link/ether 02:00:00:00:00:01 brd ff:ff:ff:ff:ff:ff promiscuity 0
4: red: <MASTER,UP,LOWER_UP> mtu 65575\n    link/ether 02:00:00:00:00:02 promiscuity 0\n    vrf table 10
5: e5: <UP,LOWER_UP> mtu 1500 master red\n    inet 13.0.0.1/24 scope global e5\n       valid_lft forever\n";
    let json = r#"[{"ifname":"uplink","flags":["UP"],"link_type":"gre","addr_info":[]},
{"ifname":"wg0","flags":["UP"],"link_type":"ether","address":"02:00:00:00:00:01","promiscuity":0},
{"ifname":"red","flags":["UP"],"link_type":"ether","linkinfo":{"info_kind":"vrf","info_data":{"table":10}}},
{"ifname":"e5","flags":["UP"],"master":"red","addr_info":[{"local":"13.0.0.1","prefixlen":24}]}]"#;
    for addresses in [text, json] {
        let expected = [
            ("h 10.0.0.1", "unknown h"),
            ("h 11.0.0.1", "exit h"),
            ("h 12.0.0.1", "null-route h@red"),
            ("h --in-interface e5 13.0.0.1", "accepted h@red"),
        ];
        assert_ends(&[("h/routes.txt", routes), ("h/addr.txt", addresses)], &expected);
    }
}

#[test]
fn a_firewall_is_followed_or_else_an_unknown() {
    let routes = ("h/routes.txt", "default via 192.0.2.1 dev e0\n");
    for (rules, ends) in [
        (
            "*filter\n:FORWARD ACCEPT [0:0]\n:mine - [0:0]\n-A FORWARD -j mine\n-A mine -j LOG\nCOMMIT\n",
            "exit h",
        ),
        ("*filter\n:FORWARD DROP [0:0]\nCOMMIT\n", "denied h"),
        ("*nat\n:PREROUTING ACCEPT [0:0]\n-A PREROUTING -j DNAT --to 10.0.0.1\nCOMMIT\n", "exit h"),
        (
            "*filter\n:FORWARD ACCEPT [0:0]\n-A FORWARD -m recent --rcheck -j DROP\nCOMMIT\n",
            "exit h",
        ),
        (
            "*filter\n:FORWARD ACCEPT [0:0]\n-A FORWARD -m recent --rcheck -j ACCEPT\nCOMMIT\n",
            "exit h",
        ),
        ("*filter\n:FORWARD ACCEPT [0:0]\n-A FORWARD -j NFQUEUE\nCOMMIT\n", "unknown h"),
        ("*filter\n:FORWARD ACCEPT [0:0]\n-A FORWARD -d 11.0.0.0/8 -j NFQUEUE\nCOMMIT\n", "exit h"),
        (
            "table inet filter {\n\tchain forward {\n\t\ttype filter hook forward priority 0; policy drop;\n\t}\n}\n",
            "denied h",
        ),
    ] {
        assert_ends(&[routes, ("h/firewall.txt", rules)], &[("h 10.0.0.1", ends)]);
    }
}

#[test]
fn a_link_local_gateway_needs_one_possible_owner() {
    let owner = |net: &str| {
        format!(
            "2001:db8:{net}::/64 dev lan proto kernel pref medium\nlocal fe80::2 dev e0 table local pref medium\n"
        )
    };
    let (near, a, b) = ("default via fe80::2 dev e0 pref medium\n", owner("a"), owner("b"));
    assert_ends(&[("h.txt", near), ("a.txt", &a)], &[("h 2001:db8:a::9", "subnet a")]);
    assert_ends(
        &[("h.txt", near), ("a.txt", &a), ("b.txt", &b)],
        &[("h 2001:db8:a::9", "unknown h")],
    );
    let by_mac = [
        ("h/routes.txt", "default via 169.254.0.1 dev e0 onlink\n"),
        ("h/neigh.txt", "169.254.0.1 dev e0 lladdr 02:00:00:00:00:07 PERMANENT\n"),
        (
            "a/routes.txt",
            "10.0.0.0/24 dev lan proto kernel\nlocal fe80::ff:fe00:7 dev e0 table local pref medium\n",
        ),
    ];
    assert_ends(&by_mac, &[("h 10.0.0.9", "subnet a")]);
}

#[test]
fn only_the_served_part_of_a_route_to_the_outside_is_unknown() {
    let files = [
        (
            "h.txt",
            "192.0.2.0/24 dev e0 proto kernel src 192.0.2.2\n10.0.0.0/8 via 192.0.2.1 dev e0\n",
        ),
        (
            "g.txt",
            "10.1.0.0/16 dev e0 proto kernel src 10.1.0.1\n10.2.0.0/16 dev e1 table red proto kernel\n",
        ),
    ];
    assert_ends(
        &files,
        &[("h 10.1.0.9", "unknown h"), ("h 10.2.0.9", "exit h"), ("h 10.3.0.9", "exit h")],
    );
}

#[test]
fn rules_that_both_iptables_and_nftables_list_count_once() {
    let routes = ("h/routes.txt", "default via 192.0.2.1 dev e0\n");
    let listed = (
        "h/nft.txt",
        "table ip filter {\n\tchain FORWARD {\n\t\ttype filter hook forward priority filter; policy accept;\n\t\tip daddr 10.0.0.0/8 counter drop\n\t}\n}\n",
    );
    for (backend, rest) in [("nf_tables", "exit h"), ("legacy", "denied h")] {
        let saved = format!(
            "# Generated by iptables-save v1.8.9 ({backend})\n*filter\n:FORWARD ACCEPT [0:0]\n-A FORWARD -d 10.0.0.0/9 -j DROP\nCOMMIT\n"
        );
        assert_ends(
            &[routes, listed, ("h/iptables.txt", &saved)],
            &[("h 10.0.0.1", "denied h"), ("h 10.200.0.1", rest)],
        );
    }
}

#[test]
fn an_ipv6_prefix_as_long_as_a_mac_address_is_a_route() {
    assert_ends(
        &[("h/routes.txt", "2001:db8:1:1::/64 dev vlan10 proto kernel pref medium\n")],
        &[("h 2001:db8:1:1::9", "subnet h")],
    );
}

#[test]
fn a_service_of_kube_proxy_goes_to_each_of_its_pods() {
    let routes = "10.244.1.0/24 dev cni0 proto kernel src 10.244.1.1\n192.0.2.0/24 dev e0 proto kernel src 192.0.2.2\n";
    let rules = r#"*nat
:PREROUTING ACCEPT [0:0]
:POSTROUTING ACCEPT [0:0]
:SERVICES - [0:0]
:SVC-WEB - [0:0]
:SEP-A - [0:0]
:SEP-B - [0:0]
:MARK-MASQ - [0:0]
-A PREROUTING -m comment --comment "service portals" -j SERVICES
-A POSTROUTING -m mark ! --mark 0x4000/0x4000 -j RETURN
-A POSTROUTING -j MASQUERADE --random-fully
-A SERVICES -d 10.96.0.10/32 -p tcp -m tcp --dport 80 -j SVC-WEB
-A SVC-WEB ! -s 10.244.0.0/16 -j MARK-MASQ
-A SVC-WEB -m statistic --mode random --probability 0.50000000000 -j SEP-A
-A SVC-WEB -j SEP-B
-A SEP-A -p tcp -m tcp -j DNAT --to-destination 10.244.1.5:8080
-A SEP-B -p tcp -m tcp -j DNAT --to-destination 10.244.1.6:8080
-A MARK-MASQ -j MARK --set-xmark 0x4000/0x4000
COMMIT
"#;
    let scratch = Scratch::new();
    scratch.write("d/h/routes.txt", routes);
    scratch.write("d/h/iptables.txt", rules);
    scratch.run("import auto d --out s");
    let trace = scratch.json("trace s --from h --in-interface e0 --packet src=192.0.2.9,dst=10.96.0.10,proto=tcp,dport=80");
    let header = |end: &serde_json::Value| {
        ["src", "dst", "dport"]
            .map(|field| end["packet"][field].to_string().replace('"', ""))
            .join(" ")
    };
    let ends: Vec<String> = trace["ends"].as_array().unwrap().iter().map(header).collect();
    assert_eq!(ends, ["10.244.1.1 10.244.1.5 8080", "10.244.1.1 10.244.1.6 8080"]);
}

#[test]
fn an_import_again_leaves_no_file_of_the_one_before() {
    let scratch = Scratch::new();
    scratch.write("d/h/routes.txt", "default via 192.0.2.1 dev e0\n");
    scratch.write("d/h/iptables.txt", "*filter\n:FORWARD DROP [0:0]\nCOMMIT\n");
    scratch.run("import auto d --out s");
    assert!(scratch.read("s/filters.csv").contains("deny"));
    scratch.shell(
        "rm d/h/iptables.txt; netatoms import auto d --out s --force; test ! -e s/filters.csv",
    );
    scratch.write("s/filters.csv", "filter,dst,action\nmine,0.0.0.0/0,permit\n");
    scratch.run("import auto d --out s --force");
    assert!(scratch.read("s/filters.csv").contains("mine"));
}

#[test]
fn legacy_tables_beside_those_of_nf_tables_are_never_left_out() {
    let routes = ("h/routes.txt", "default via 192.0.2.1 dev e0\n");
    let saved = |backend: &str, rules: &str| {
        format!(
            "# Generated by iptables-save v1.8.9{backend} on Mon\n*filter\n:FORWARD ACCEPT [0:0]\n{rules}COMMIT\n"
        )
    };
    let warning =
        "# Warning: iptables-legacy tables present, use iptables-legacy-save to see them\n";
    let (accepts, drops) = ("-A FORWARD -j ACCEPT\n", "-A FORWARD -d 10.0.0.0/8 -j DROP\n");
    let of_nft = |rules| saved(" (nf_tables)", rules) + warning;
    for (first, second, [inside, outside]) in [
        (warning.to_owned(), String::new(), ["unknown h", "unknown h"]),
        (of_nft(accepts), String::new(), ["unknown h", "unknown h"]),
        (of_nft(drops), saved("", ""), ["denied h", "exit h"]),
        (of_nft(""), saved("", drops), ["denied h", "exit h"]),
        (of_nft(accepts), saved("", drops), ["denied h", "exit h"]),
    ] {
        assert_ends(
            &[routes, ("h/iptables-1.txt", &first), ("h/iptables-2.txt", &second)],
            &[("h 10.0.0.1", inside), ("h 11.0.0.1", outside)],
        );
    }
}

#[test]
fn rules_that_lead_to_no_route_at_all_are_refused() {
    let scratch = Scratch::new();
    scratch.write("d/h/routes.txt", "default via 192.0.2.1 dev e0\n");
    scratch.write("d/h/rules.txt", "32767:\tfrom all lookup default\n");
    scratch.run("import auto d --out s").assert_refused(&["no route is in use"]);
}
