//! What an import keeps for `whatif` and `load`: links, speeds, weights and backup routes.

use crate::scratch::{Scratch, each};

/// The routers `r2` and `r3` both have 10.9.0.0/24. They are 10.0.2.2 and 10.0.3.3 to `r1`.
fn with_neighbors() -> Scratch {
    let scratch = Scratch::new();
    for it in [2, 3] {
        let routes = format!(
            "10.0.{it}.0/29 dev eth0 proto kernel scope link src 10.0.{it}.{it}
10.9.0.0/24 dev eth1 proto kernel scope link src 10.9.0.{it}\n"
        );
        scratch.write(&format!("d/r{it}/ip_route.txt"), routes);
    }
    scratch.write("demands.csv", "from,dst,rate\nr1,10.9.0.77,3k\n");
    scratch
}

/// What `r1` sends to each neighbour, the most first.
#[track_caller]
fn sent(scratch: &Scratch, arguments: &str) -> Vec<(String, f64)> {
    let report = scratch.json(&format!("load s --demands demands.csv {arguments}"));
    let links = report["links"].as_array().unwrap().iter().filter(|it| it["node"] == "r1");
    links
        .map(|it| (it["interface"].as_str().unwrap().to_owned(), it["load"].as_f64().unwrap()))
        .collect()
}

const LINUX_LINKS: &str = "10.0.2.0/29 dev eth2 proto kernel scope link src 10.0.2.1
10.0.3.0/29 dev eth3 proto kernel scope link src 10.0.3.1
";

#[test]
fn the_kernels_weights_and_speeds_are_kept() {
    let scratch = with_neighbors();
    let route = "10.9.0.0/24 proto bgp metric 20
\tnexthop via 10.0.2.2 dev eth2 weight 2
\tnexthop via 10.0.3.3 dev eth3 weight 1\n";
    scratch.write("d/r1/ip_route.txt", format!("{LINUX_LINKS}{route}"));
    scratch.write(
        "d/r1/ethtool.txt",
        "Settings for eth2:\n\tSpeed: 25000Mb/s\nSettings for eth3:\n\tSpeed: Unknown!\n",
    );
    scratch.import("d");
    assert_eq!(sent(&scratch, ""), [("eth2".into(), 2e3), ("eth3".into(), 1e3)]);
    let report = scratch.json("load s --demands demands.csv");
    assert_eq!(each(&report["links"], "capacity")[0], 25e9);
}

#[test]
fn a_kernel_route_with_a_higher_metric_takes_over() {
    let scratch = with_neighbors();
    let routes = "10.9.0.0/24 via 10.0.2.2 dev eth2 metric 10\n10.9.0.0/24 via 10.0.3.3 dev eth3 metric 20\n";
    scratch.write("d/r1/ip_route.txt", format!("{LINUX_LINKS}{routes}"));
    scratch.import("d");
    assert_eq!(sent(&scratch, ""), [("eth2".into(), 3e3)]);
    assert_eq!(sent(&scratch, "--down r1:eth2"), [("eth3".into(), 3e3)]);
}

#[test]
fn the_weights_of_eos_are_shares() {
    let scratch = with_neighbors();
    scratch.write(
        "d/r1/show_ip_route.txt",
        "VRF: default
Codes: C - connected, S - static, K - kernel,
       B I - iBGP, B E - eBGP

Gateway of last resort is not set

 C      10.0.2.0/29 is directly connected, Ethernet2
 C      10.0.3.0/29 is directly connected, Ethernet3
 B E    10.9.0.0/24 [200/0] via 10.0.2.2, Ethernet2, weight 1/3
                            via 10.0.3.3, Ethernet3, weight 2/3
",
    );
    scratch.import("d");
    assert_eq!(sent(&scratch, ""), [("Ethernet3".into(), 2e3), ("Ethernet2".into(), 1e3)]);
}

#[test]
fn a_floating_static_route_is_known_only_from_the_configuration() {
    let scratch = with_neighbors();
    scratch.write(
        "d/r1/show_ip_route.txt",
        "Codes: L - local, C - connected, S - static, R - RIP, M - mobile, B - BGP

Gateway of last resort is not set

C        10.0.2.0/29 is directly connected, GigabitEthernet2
L        10.0.2.1/32 is directly connected, GigabitEthernet2
C        10.0.3.0/29 is directly connected, GigabitEthernet3
L        10.0.3.1/32 is directly connected, GigabitEthernet3
S        10.9.0.0/24 [1/0] via 10.0.2.2
",
    );
    scratch.import("d");
    let down = "--down r1:GigabitEthernet2";
    assert_eq!(scratch.json(&format!("load s --demands demands.csv {down}"))["depends"], 3e3);
    scratch.write(
        "d/r1/show_running-config.txt",
        "hostname r1
!
interface GigabitEthernet2
 ip address 10.0.2.1 255.255.255.248
!
interface GigabitEthernet3
 ip address 10.0.3.1 255.255.255.248
!
ip route 10.9.0.0 255.255.255.0 10.0.2.2
ip route 10.9.0.0 255.255.255.0 10.0.3.3 200 name standby
!
end
",
    );
    scratch.import("d");
    assert_eq!(sent(&scratch, down), [("GigabitEthernet3".into(), 3e3)]);
}

#[test]
fn the_backup_next_hops_of_frr_take_over() {
    let scratch = with_neighbors();
    let hop = |it: u8| {
        format!(r#"{{"ip":"10.0.{it}.{it}","interfaceName":"eth{it}","active":true,"fib":true}}"#)
    };
    let link = |it: u8| {
        format!(
            r#""10.0.{it}.0/29":[{{"prefix":"10.0.{it}.0/29","protocol":"connected","selected":true,"installed":true,
"nexthops":[{{"directlyConnected":true,"interfaceName":"eth{it}","active":true,"fib":true}}]}}]"#
        )
    };
    let routes = format!(
        r#"{{{},{},"10.9.0.0/24":[{{"prefix":"10.9.0.0/24","protocol":"isis","selected":true,"installed":true,
"distance":115,"nexthops":[{}],"backupNexthops":[{}]}}]}}"#,
        link(2),
        link(3),
        hop(2),
        hop(3)
    );
    scratch.write("d/r1/show_ip_route.json", routes).import("d");
    assert_eq!(sent(&scratch, ""), [("eth2".into(), 3e3)]);
    assert_eq!(sent(&scratch, "--down r1:eth2"), [("eth3".into(), 3e3)]);
}

#[test]
fn bad_ports_and_backups_are_refused_with_their_place() {
    let ports = "node,interface,neighbor,neighbor_interface,speed";
    let backups = "node,dst,distance,backup,next_hop";
    for (text, words) in [
        (format!("{ports}\na,e1,b,e1,fast\n"), ["more.csv:2", "not a speed"]),
        (format!("{ports}\na,e1,b,e1,\na,e1,c,e1,\n"), ["more.csv:3", "e1"]),
        (format!("{backups}\na,10.0.2.0/24,200,deliver,\n"), ["more.csv:2", "not an action"]),
        (format!("{backups}\na,10.0.2.0/33,200,forward,b\n"), ["more.csv:2", "10.0.2.0/33"]),
    ] {
        let scratch = Scratch::new();
        scratch.write(
            "s/routes.csv",
            "node,dst,action,next_hop\na,10.0.2.0/24,forward,b;c\nb,10.0.2.0/24,subnet,\n",
        );
        scratch.write("s/more.csv", text).run("whatif s").assert_refused(&words);
    }
}

#[test]
fn disambiguate_says_that_it_does_not_keep_them() {
    let scratch = Scratch::new();
    scratch.import("data/clos");
    let report = scratch.json("disambiguate s --out settled");
    assert!(report["warnings"][0].as_str().unwrap().contains("no ports"));
}
