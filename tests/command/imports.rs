//! The resolver, on small dumps that each hold one case.

use crate::scratch::Scratch;

/// Imports the folder `d`, and returns the rules without the columns `static` and `origin`, and the warnings.
fn import(scratch: &Scratch, format: &str) -> (String, String) {
    let run = scratch.run(&format!("import {format} d --out s --force"));
    assert_eq!(run.status, 0, "{}", run.err);
    let text = scratch.read("s/routes.csv");
    let mut reader = csv::ReaderBuilder::new().comment(Some(b'#')).from_reader(text.as_bytes());
    let columns = reader.headers().unwrap().clone();
    let row = |row: csv::StringRecord| {
        let shown = columns.iter().zip(&row).filter(|it| !["static", "origin"].contains(&it.0));
        shown.map(|it| it.1).collect::<Vec<_>>().join(" ").trim().to_owned() + "\n"
    };
    (reader.records().map(Result::unwrap).map(row).collect(), run.err)
}

#[track_caller]
fn assert_has(rules: &str, expected: &[&str]) {
    expected
        .iter()
        .for_each(|rule| assert!(rules.lines().any(|line| line == *rule), "{rule} in:\n{rules}"));
}

#[test]
fn batfish_recursion_leaks_anycast_and_tunnels() {
    let scratch = Scratch::new();
    let routes = "Node,VRF,Network,Next_Hop,Protocol,Metric,Admin_Distance
a,default,10.0.0.0/24,interface e0,connected,0,0
a,default,0.0.0.0/0,ip 10.0.0.2,static,0,1
a,default,9.9.9.9/32,interface e0 ip 10.0.0.3,ospf,1,110
a,default,1.0.0.0/8,ip 9.9.9.9,ibgp,0,200
a,default,2.0.0.0/8,ip 8.8.8.8,ibgp,0,200
a,default,3.0.0.0/8,ip 3.3.3.3,static,0,1
a,default,4.0.0.0/8,ip 10.0.0.254,static,0,1
a,default,5.0.0.0/8,ip 10.0.0.2,static,0,1
a,default,5.0.0.0/8,ip 10.0.0.3,static,0,1
a,default,5.0.0.0/8,discard,static,0,250
a,default,6.0.0.0/8,ip 10.0.0.99,static,0,1
a,default,7.0.0.0/8,vni 5 vtep 9.9.9.9,bgp,0,20
a,red,1.0.0.0/8,vrf default,static,0,1
a,red,10.0.0.0/24,interface e1,connected,0,0
a,red,2.0.0.0/8,ip 10.0.0.2,static,0,1
a,red,3.0.0.0/8,ip 10.0.0.3,static,0,1
b,default,10.0.0.0/24,interface e0,connected,0,0
b,red,10.0.0.0/24,interface e1,connected,0,0
c,default,10.0.0.0/24,interface e0,connected,0,0
";
    let owners = [
        "a,default,e0,10.0.0.1",
        "a,red,e1,10.0.0.1",
        "b,default,e0,10.0.0.2",
        "b,red,e1,10.0.0.2",
        "c,default,e0,10.0.0.3",
        "b,default,e0,10.0.0.254",
        "c,default,e0,10.0.0.254",
    ];
    scratch.write("d/routes.csv", routes).write(
        "d/ipOwners.csv",
        format!("Node,VRF,Interface,IP,Mask\n{},24\n", owners.join(",24\n")),
    );
    let (rules, warnings) = import(&scratch, "batfish");
    assert_has(
        &rules,
        &[
            "a 1.0.0.0/8 forward c",
            "a 2.0.0.0/8 unknown next hop without a route: 8.8.8.8",
            "a 3.0.0.0/8 unknown next hop without a route: 3.3.3.3",
            "a 4.0.0.0/8 forward b;c",
            "a 5.0.0.0/8 forward b;c",
            "a 6.0.0.0/8 exit 10.0.0.99 on e0",
            "a 7.0.0.0/8 unknown tunnel: vni 5 vtep 9.9.9.9",
            "a 10.0.0.1/32 accepted e0  yes",
            "a 10.0.0.3/32 forward c  yes",
            "a@red 1.0.0.0/8 forward a",
            "a@red 2.0.0.0/8 forward b@red",
            "a@red 3.0.0.0/8 exit 10.0.0.3 on e1",
        ],
    );
    let audit = scratch.run("audit s");
    for words in ["2 unresolved next hops", "1 next hop in tunnels", "several devices share"] {
        assert!(warnings.contains(words) && audit.err.contains(words), "{words} in {warnings}");
    }
    assert!(
        scratch.run("trace s --from a --packet dst=1.1.1.1").out.contains("(from d/routes.csv:5)")
    );
}

#[test]
fn linux_text_and_json_agree() {
    let text = "default via 192.0.2.1 dev e0 metric 10
default via 192.0.2.9 dev e0 metric 20
192.0.2.0/24 dev e0 proto kernel scope link src 192.0.2.2
10.1.0.0/16 proto bgp
\tnexthop via 192.0.2.1 dev e0 weight 1
\tnexthop via 192.0.2.7 dev e1 weight 1 dead
10.2.0.0/16 encap ip id 7 src 0.0.0.0 dst 192.0.2.8 ttl 0 tos 0 dev vx0
10.3.0.0/16 tos 0x10 via 192.0.2.1 dev e0
prohibit 10.4.0.0/16
192.0.2.64/26 dev e2 table blue proto kernel
unreachable default table blue metric 4278198272
blackhole default dev lo metric 1024 pref medium
2001:db8::/32 from 2001:db8:5::/48 dev e9 metric 1024 pref medium
";
    let json = r#"[{"dst":"default","gateway":"192.0.2.1","dev":"e0","metric":10},{"dst":"default","gateway":"192.0.2.9","dev":"e0","metric":20},
{"dst":"192.0.2.0/24","dev":"e0","prefsrc":"192.0.2.2"},
{"dst":"10.1.0.0/16","nexthops":[{"gateway":"192.0.2.1","dev":"e0"},{"gateway":"192.0.2.7","dev":"e1","flags":["dead"]}]},
{"dst":"10.2.0.0/16","encap":"ip","dst":"192.0.2.8","tos":0,"dev":"vx0"},{"dst":"10.3.0.0/16","tos":"0x10","gateway":"192.0.2.1","dev":"e0"},
{"type":"prohibit","dst":"10.4.0.0/16"},{"dst":"192.0.2.64/26","dev":"e2","table":"blue","protocol":"kernel"},{"type":"unreachable","dst":"default","table":"blue","metric":4278198272}]
[{"type":"blackhole","dst":"default","dev":"lo","metric":1024,"pref":"medium"},
{"dst":"2001:db8::/32","from":"2001:db8:5::/48","dev":"e9","metric":1024,"pref":"medium"}]"#;
    let [(rules, warnings), from_json] = [text, json].map(|dump| {
        import(
            Scratch::new()
                .write("d/h.txt", dump)
                .write("d/gw.txt", "192.0.2.0/24 dev e5 src 192.0.2.1\n"),
            "ip-route",
        )
    });
    assert_has(
        &rules,
        &[
            "h 0.0.0.0/0  0 forward gw",
            "h 10.1.0.0/16  16000 forward gw",
            "h 10.2.0.0/16  16000 unknown tunnel: ip towards vx0",
            "h 10.3.0.0/16  16000 forward gw  yes",
            "h 10.3.0.0/16  16000 unknown route that is not modelled: tos 0x10  yes",
            "h 10.4.0.0/16  16000 drop",
            "h ::/0  0 drop",
            "h 2001:db8::/32 2001:db8:5::/48 32049 subnet e9",
            "h@blue 0.0.0.0/0  0 drop",
        ],
    );
    assert!(warnings.contains("h: tos 0x10"), "{warnings}");
    assert_eq!(from_json.0, rules);
}

#[test]
fn unnumbered_links_need_cables() {
    let scratch = Scratch::new();
    assert!(
        scratch
            .run("import ip-route data/linux --out s")
            .err
            .contains("2 unresolved next hops on unnumbered links")
    );
    assert!(scratch.json("audit s")["warnings"][0].as_str().unwrap().contains("--cables"));
    assert_eq!(
        scratch.run("import ip-route data/linux --cables data/cables.csv --out s --force").err,
        ""
    );
    assert_eq!(scratch.json("trace s --from r1 --packet dst=10.9.2.1")["fate"], "delivered at r2");
}

#[test]
fn frr_takes_installed_routes_and_their_resolved_next_hops() {
    let link = r#""10.0.0.0/31": [{"protocol":"connected","installed":true,"selected":true,"nexthops":[{"fib":true,"interfaceName":"e0"}]}]"#;
    let a = format!(
        r#"{{"default": {{{link},
"1.0.0.0/8": [{{"protocol":"static","distance":1,"nexthops":[{{"blackhole":true}}]}},
  {{"protocol":"bgp","distance":20,"installed":true,"selected":true,"nexthops":[{{"ip":"9.9.9.9","recursive":true,"active":true}},{{"ip":"10.0.0.1","interfaceName":"e0","fib":true}}]}}]}}}}
{{"::/0": [{{"protocol":"static","vrfName":"red","installed":true,"nexthops":[{{"fib":true,"unreachable":true,"blackhole":true}}]}}]}}"#
    );
    let scratch = Scratch::new();
    let (rules, _) =
        import(scratch.write("d/a.json", &a).write("d/b.json", format!("{{{link}}}")), "frr");
    assert_eq!(
        rules,
        "a 1.0.0.0/8 forward b\na 10.0.0.0/31 subnet e0\na@red ::/0 drop\nb 10.0.0.0/31 subnet e0\n"
    );
    assert!(scratch.read("s/routes.csv").contains("forward,b,,,,d/a.json:3"));
}

#[test]
fn suzieq_lists_wrap_and_arp_resolves_an_unnumbered_link() {
    let scratch = Scratch::new();
    scratch.write(
        "d/routes.csv",
        ",hostname,vrf,prefix,nexthopIps,oifs,protocol,action
0,a,default,1.0.0.0/8,\"['169.254.0.1'\n '169.254.0.1']\",['swp1' 'swp2'],bgp,forward
1,b,default,1.0.0.0/8,[''],['eth0'],kernel,forward
2,c,default,1.0.0.0/8,[],[],static,drop\n",
    );
    scratch.write(
        "d/address.csv",
        "hostname,ifname,ipAddressList,macaddr\nc,swp9,[],00:00:5e:00:53:01\n",
    );
    scratch.write(
        "d/arpnd.csv",
        "hostname,ipAddress,oif,macaddr\na,169.254.0.1,swp2,00:00:5E:00:53:01\n",
    );
    scratch.write("d/lldp.csv", "hostname,ifname,peerHostname\na,swp1,B.example.net\n");
    assert_eq!(
        import(&scratch, "suzieq"),
        (
            "a 1.0.0.0/8 forward b;c\nb 1.0.0.0/8 subnet eth0\nc 1.0.0.0/8 drop\n".to_owned(),
            String::new()
        )
    );
}

#[test]
fn damaged_dumps_are_refused_with_their_line() {
    for (format, content, words) in [
        ("ip-route", "10.0.0.0/8 dev e0\n10.1.0.0/16 via\n", "x.csv:2"),
        ("ip-route", "10.0.0.0/8 dev e0\nError: no such table\n", "x.csv:2"),
        ("ip-route", "default proto bgp\n", "no next hop"),
        ("ip-route", "", "no route"),
        ("ip-route", "10.0.0.0/8 dev e\0\n", "x.csv:1: a name has a NUL"),
        ("frr", "{\n\"10.0.0.0/8\": [", "cut short"),
        ("frr", "[{}]", "not FRR's"),
        ("classbench", "@10.0.0.0/8 10.0.0.0/8 0 : 1 0 : 70000 0x06/0xFF\n", "x.csv:1: column 4"),
        (
            "suzieq",
            "hostname,vrf,prefix,nexthopIps,oifs\na,,::/0,['::1' ... '::2'],[]\n",
            "abridged",
        ),
        (
            "suzieq",
            "namespace,hostname,vrf,prefix,nexthopIps,oifs\nx,a,,::/0,[],['e']\ny,a,,::/0,[],['e']\n",
            "--namespace",
        ),
        ("batfish", "Node,VRF,Network,Next_Hop\na,,::/0,somewhere\n", "x.csv:2: column 4"),
    ] {
        let scratch = Scratch::new();
        scratch
            .write("x.csv", content)
            .run(&format!("import {format} x.csv --out s"))
            .assert_refused(&[words]);
        assert!(!scratch.path("s").exists());
    }
}

#[test]
fn routes_by_an_interface_that_is_listed_as_down_lose_their_traffic() {
    let scratch = Scratch::new();
    let routes = "hostname,vrf,prefix,nexthopIps,oifs,protocol
a,default,10.0.0.0/24,[],['e0'],connected
a,default,11.0.0.0/8,['10.0.0.2'],['e0'],static\n";
    scratch
        .write("d/routes.csv", routes)
        .write("d/address.csv", "hostname,ifname,ipAddressList,state\na,e0,['10.0.0.1/24'],down\n");
    assert_eq!(
        import(&scratch, "suzieq").0,
        "a 10.0.0.0/24 link-down e0\na 11.0.0.0/8 link-down e0\n"
    );
}

#[test]
fn rows_that_differ_in_their_prefix_alone_keep_their_own_lines_and_faults() {
    let row = |index: u32, prefix: &str| format!("{index},r1,default,{prefix},discard,static\r\n");
    let header = ",Node,VRF,Network,Next_Hop,Protocol\r\n";
    let import = |rows: &[String]| {
        let text = header.to_owned() + &rows.concat();
        let files = [("routes.csv", text.as_bytes())];
        netatoms::import_text(netatoms::DumpFormat::Batfish, &files, &Default::default())
    };
    let mut rows = vec![row(9, "10.0.0.0/8"), row(10, "2001:db8::/32"), row(11, "10.1.0.0/16")];
    let imported = import(&rows).unwrap();
    let routes = String::from_utf8_lossy(imported.files().next().unwrap().1).into_owned();
    assert!(
        routes.ends_with("r1,10.1.0.0/16,drop,,,yes,,:4\nr1,2001:db8::/32,drop,,,yes,,:3\n"),
        "{routes}"
    );
    for faulty in ["10.2.0.0/160", "10.2.0.0/16x", "10.2.0"] {
        rows.push(row(12, faulty));
        assert!(import(&rows).unwrap_err().to_string().contains("routes.csv:5"), "{faulty}");
        rows.pop();
    }
}
