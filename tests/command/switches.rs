//! The forms in which switches print their routes, and the outputs that only look like them.

use crate::scratch::Scratch;

/// The rows of the printed routes that some files of one host come to.
#[track_caller]
fn printed_rows(files: &[(&str, &str)]) -> Vec<String> {
    let scratch = Scratch::new();
    for (name, content) in files {
        scratch.write(&format!("d/h/{name}"), content);
    }
    let run = scratch.run("import auto d --out s");
    assert_eq!(run.status, 0, "{}", run.err);
    let text = scratch.read("s/routes.csv");
    // The last three columns are `static`, `implied` and `origin`.
    let printed = |line: &str| {
        let [origin, implied, _, start] = line.rsplitn(4, ',').collect::<Vec<_>>()[..] else {
            return None;
        };
        implied.is_empty().then(|| format!("{start},{origin}"))
    };
    text.lines().skip(1).filter_map(printed).collect()
}

/// Each as `prefix action`.
#[track_caller]
fn routes_of(files: &[(&str, &str)]) -> Vec<String> {
    let cells = |line: &String| line.split(',').skip(1).take(2).collect::<Vec<_>>().join(" ");
    printed_rows(files).iter().map(cells).collect()
}

const IOS: &str = "Gateway of last resort is not set

      10.0.0.0/8 is variably subnetted, 2 subnets, 2 masks
C        10.0.0.0/31 is directly connected, GigabitEthernet1
L        10.0.0.1/32 is directly connected, GigabitEthernet1
      172.16.0.0/24 is subnetted, 1 subnets
D        172.16.5.0 is a summary, 00:00:05, Null0
O IA  192.168.100.0/24
           [110/2] via 10.0.0.0, 00:00:01, GigabitEthernet1
";

const JUNOS_HEAD: &str = "inet.0: 3 destinations, 4 routes (3 active, 0 holddown, 0 hidden)\n";

#[test]
fn a_protocols_own_table_adds_no_route() {
    let alone = routes_of(&[("show_ip_route.txt", IOS)]);
    assert_eq!(
        alone,
        [
            "10.0.0.0/31 subnet",
            "10.0.0.1/32 accepted",
            "172.16.5.0/24 drop",
            "192.168.100.0/24 exit"
        ]
    );
    for other in [
        (
            "show_ip_static_route.txt",
            "Static local RIB for default\nM  1.0.0.0/8 [1/0] via 10.0.0.0 [A]\n",
        ),
        ("show_ip_ospf_rib.txt", "O  1.0.0.0/8 [110/2] via 10.0.0.0, GigabitEthernet1\n"),
        ("show_bgp_all.txt", "   Network   Next Hop\n *>  1.0.0.0/8  10.0.0.0  0 i\n"),
    ] {
        assert_eq!(routes_of(&[("show_ip_route.txt", IOS), other]), alone, "{}", other.0);
    }
}

#[test]
fn junos_has_its_active_routes_whatever_else_was_asked_of_them() {
    let table = format!(
        "{JUNOS_HEAD}
10.7.0.0/24        *[Direct/0] 00:10:00
                    >  via ge-0/0/0.0
30.0.0.0/8         *[Aggregate/130] 00:10:00
                       Discard
31.0.0.0/8         *[BGP/170] 00:01:00, localpref 100
                      AS path: 2 I, validation-state: unverified
                    >  to 10.7.0.2 via ge-0/0/0.0
                    [Static/200] 00:01:00
                       Discard
"
    );
    let summary = format!(
        "Autonomous system number: 1\nRouter ID: 1.1.1.1\n\n{JUNOS_HEAD}  Direct: 1 routes, 1 active\n"
    );
    let offered = format!("{JUNOS_HEAD}  Prefix  Nexthop  AS path\n* 32.0.0.0/8  10.7.0.2  2 I\n");
    let files = [
        ("show_route.txt", &*table),
        ("show_route_summary.txt", &summary),
        ("show_route_receive-protocol_bgp.txt", &offered),
    ];
    assert_eq!(routes_of(&files), ["10.7.0.0/24 subnet", "30.0.0.0/8 drop", "31.0.0.0/8 exit"]);
}

#[test]
fn a_pager_leaves_a_capture_as_it_would_be_without() {
    let (before, after) = IOS.split_at(IOS.find("O IA").unwrap());
    let wipe = "\x08".repeat(9) + "         " + &"\x08".repeat(9);
    let capture = format!(
        "\x1b[1mr1#\x1b[0mshow version\nIOS\nr1#sh ip route\n{before} --More-- {wipe}{after}r1#\n"
    );
    assert_eq!(routes_of(&[("session.log", &capture)]), routes_of(&[("show_ip_route.txt", IOS)]));
}

/// The rows of one file, each as `node prefix action next_hop` and any far end of a tunnel.
#[track_caller]
fn ways_of(name: &str, content: &str) -> Vec<String> {
    let cells = |line: &String| {
        let before_origin = line.rsplit_once(',').unwrap().0;
        before_origin.split(',').filter(|cell| !cell.is_empty()).collect::<Vec<_>>().join(" ")
    };
    printed_rows(&[(name, content)]).iter().map(cells).collect()
}

#[test]
fn eos_says_in_mid_line_where_a_leaked_route_is_from() {
    let table = "VRF: red
Codes: C - connected, B I - iBGP, L - VRF Leaked

 C L      10.1.0.0/24 is directly connected (source VRF blue), Vlan1 (egress VRF blue)
 B L      10.2.0.0/24 [20/0] (source VRF blue) via 10.1.0.6, Vlan1 (egress VRF blue)
 C L      10.3.0.0/24 (source VRF blue)
           directly connected, Vlan3 (egress VRF blue)
";
    assert_eq!(
        ways_of("show_ip_route_vrf_red.txt", table),
        [
            "h@red 10.1.0.0/24 subnet Vlan1",
            "h@red 10.2.0.0/24 exit 10.1.0.6 on Vlan1",
            "h@red 10.3.0.0/24 subnet Vlan3"
        ]
    );
}

#[test]
fn ios_forwards_by_a_route_in_holddown_and_not_by_a_repair_path() {
    let more = "R     10.8.0.0/24 is possibly down,
          routing via 10.0.0.0, GigabitEthernet1
O     10.9.0.0/24 [110/2] via 10.0.0.0, 00:00:01, GigabitEthernet1
                  Repair Path: 10.7.0.7, via GigabitEthernet2
";
    let ways = ways_of("show_ip_route.txt", &format!("{IOS}{more}"));
    assert_eq!(
        ways[2..4],
        [
            "h 10.8.0.0/24 exit 10.0.0.0 on GigabitEthernet1",
            "h 10.9.0.0/24 exit 10.0.0.0 on GigabitEthernet1"
        ]
    );
}

#[test]
fn nxos_may_break_a_line_anywhere() {
    let head = "IP Route Table for VRF \"default\"\n10.0.0.0/24, ubest/mbest: 1/0\n    *via 10.0.0.1, Eth1/1, [0/0], 1w0d, direct\nIP Route Table for VRF \"red\"\n10.1.0.0/24, ubest/mbest: 1/0\n";
    let path = "    *via 192.0.2.7%default, [200/0], 00:13:15, bgp-65501, external, tag 65000 (evpn) segid: 50123 tunnelid: 0xc0000207 encap: VXLAN";
    for width in 80..path.len() {
        let (first, rest) = path.split_at(width);
        let ways = ways_of("show_ip_route_vrf_all.txt", &format!("{head}{first}\n{rest}\n"));
        assert_eq!(ways[1], "h@red 10.1.0.0/24 tunnel vtep 192.0.2.7 vni 50123", "{width}");
    }
}

#[test]
fn junos_multipath_over_evpn_is_no_way_through_the_underlay() {
    let table = "red.inet.0: 3 destinations, 4 routes (3 active, 0 holddown, 0 hidden)
10.1.0.0/24        @[EVPN/170] 01:00:00
                    >  to 10.7.0.2 via xe-0/0/0.0
                   #[Multipath/255] 01:00:00, metric2 0
                    >  to 10.7.0.2 via xe-0/0/0.0
                       to 10.7.1.2 via xe-0/0/1.0
10.2.0.0/24        *[BGP/170] 00:01:00, localpref 100
                      AS path: 65001 65001 65001 65001 65001 65001 65001
                      65001 65001
                      I, validation-state: unverified
                       to Discard
";
    let ways = ways_of("show_route.txt", table);
    assert!(
        ways[0].starts_with("h@red 10.1.0.0/24 unknown") && ways[0].contains("EVPN"),
        "{ways:?}"
    );
    assert_eq!(ways[1], "h@red 10.2.0.0/24 drop");
}

#[test]
fn a_tag_for_the_log_changes_nothing_in_a_list() {
    let scratch = Scratch::new();
    scratch.write("list.txt", "ip access-list extended X\n 10 deny tcp any any eq 22 log intruders\n 20 permit ip any any log routing\n");
    assert_eq!(scratch.run("import auto list.txt --out s").status, 0);
    let filters = scratch.read("s/filters.csv");
    assert!(filters.contains(",22,deny,") && filters.contains(",maybe-permit,"), "{filters}");
}

#[test]
fn a_leaked_subnet_leaves_its_interface_in_its_own_vrf() {
    let text = "VRF: a\nCodes: C - connected, B I - iBGP\n C L  10.1.0.0/24 is directly connected (source VRF z), Vlan1 (egress VRF z)\nVRF: z\n C    10.1.0.0/24 is directly connected, Vlan1\n";
    let route = |is_leaked| {
        format!(
            r#"{{"routes": {{"10.1.0.0/24": {{"routeType": "connected", "routeLeaked": {is_leaked}, "routeAction": "forward", "vias": [{{"interface": "Vlan1"}}]}}}}}}"#
        )
    };
    let json =
        |is_leaked| format!(r#"{{"vrfs": {{"a": {}, "z": {}}}}}"#, route(is_leaked), route(false));
    for (table, is_told) in [(text.to_owned(), true), (json(true), true), (json(false), false)] {
        let scratch = Scratch::new();
        scratch.write("d/h/show_ip_route_vrf_all.txt", &table);
        scratch.write("d/h/show_ip_interface_brief.txt", "Interface  IP Address  Status  Protocol  MTU  Owner\nVlan1  10.1.0.1/24  up  up  1500\n");
        let run = scratch.run("import auto d --out s");
        assert_eq!(run.err.contains("in several VRFs"), !is_told, "{}", run.err);
        assert_eq!(
            scratch.read("s/routes.csv").contains("h@z,10.1.0.1/32,accepted"),
            is_told,
            "{table}"
        );
    }
}

#[test]
fn a_path_of_nxos_without_the_mark_is_not_best_beside_one_with_it() {
    let table = r#"{"TABLE_vrf": {"ROW_vrf": {"vrf-name-out": "default", "TABLE_prefix": {"ROW_prefix": {
    "ipprefix": "10.3.0.0/24", "ucast-nhops": "1", "TABLE_path": {"ROW_path": [
        {"ipnexthop": "10.1.0.2", "ifname": "Eth1/1", "clientname": "static", "ubest": "true"},
        {"ipnexthop": "10.2.0.2", "ifname": "Eth1/2", "clientname": "static", "mbest": "true"}]}}}}}}"#;
    assert_eq!(ways_of("show_ip_route.json", table), ["h 10.3.0.0/24 exit 10.1.0.2 on Eth1/1"]);
}

#[test]
fn damage_inside_the_paths_of_nxos_is_refused_with_its_line() {
    let route = |prefix: &str, path: &str| {
        format!(
            "{{\"ipprefix\": \"{prefix}\", \"ucast-nhops\": 1,\n\"TABLE_path\": {{\"ROW_path\":\n{{{path}}}}}}}"
        )
    };
    let sound = r#""ifname": "Null0", "uptime": "PT1S", "ubest": "true""#;
    for damaged in [r#""ifname": "Null0" "ubest": "true""#, r#""ipnexthop": "10.0.0.256""#] {
        let routes = [route("10.1.0.0/24", sound), route("10.2.0.0/24", damaged)].join(",\n");
        let scratch = Scratch::new();
        scratch
            .write("d/h/routes.json", format!("{{\"ROW_vrf\": {{\"ROW_prefix\": [{routes}]}}}}"));
        scratch.run("import auto d --out s").assert_refused(&["routes.json:6"]);
    }
}

#[test]
fn a_broken_line_of_any_length_is_refused_if_it_is_no_route() {
    let scratch = Scratch::new();
    scratch.write(
        "d/h/routes.txt",
        format!("IP Route Table for VRF \"default\"\n{}\nx\n", "x".repeat(70_000)),
    );
    scratch.run("import auto d --out s").assert_refused(&["routes.txt:2"]);
}
