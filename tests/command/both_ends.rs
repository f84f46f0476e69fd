//! The two ends of a link or tunnel are compared, and a finding names both settings.

use crate::scratch::{Scratch, each};

const CABLE: &str = "node,interface,neighbor,neighbor_interface\nr1,Ethernet1,r2,Ethernet1\n";

/// The summaries of the audit's broken routes and unknowns.
#[track_caller]
fn faults(scratch: &Scratch, flags: &str) -> String {
    scratch.import(&format!("d {flags}"));
    let report = scratch.json("audit s");
    let summaries = each(&report["findings"], "summary");
    summaries.iter().map(|summary| summary.as_str().unwrap()).collect::<Vec<_>>().join("\n")
}

#[track_caller]
fn assert_names(faults: &str, sentence: &str) {
    assert!(faults.contains(sentence), "`{sentence}` in: {faults}");
}

/// r1 routes to r2's hosts over `link`. Each switch also has its own `statements`.
fn switches(link: &str, statements: [&str; 2]) -> Scratch {
    let scratch = Scratch::new();
    let further = [
        "S        10.2.0.0/24 [1/0] via 10.0.0.2, LINK",
        "C        10.2.0.0/24 is directly connected, Ethernet9",
    ];
    for (index, number) in [1, 2].into_iter().enumerate() {
        let routes = format!(
            "Gateway of last resort is not set\nC        10.0.0.0/24 is directly connected, LINK\n{}\n",
            further[index]
        );
        let configuration = format!(
            "! device: r{number} (vEOS)\nhostname r{number}\nip routing\n{}\ninterface {link}\n ip address 10.0.0.{number}/24\n\
             interface Ethernet9\n no switchport\n ip address 10.{number}.0.1/24\nend\n",
            statements[index]
        );
        scratch.write(&format!("d/r{number}/show_ip_route.txt"), routes.replace("LINK", link));
        scratch.write(&format!("d/r{number}/show_running-config.txt"), configuration);
    }
    scratch.write("cables.csv", CABLE);
    scratch
}

#[test]
fn subinterfaces_need_the_same_tag() {
    let tagged = |vlan| {
        format!(
            "interface Ethernet1\n no switchport\ninterface Ethernet1.5\n encapsulation dot1q vlan {vlan}"
        )
    };
    let with_tag = |vlan| {
        faults(&switches("Ethernet1.5", [&tagged(30), &tagged(vlan)]), "--cables cables.csv")
    };
    assert_eq!(with_tag(30), "");
    assert_names(
        &with_tag(31),
        "r1 Ethernet1.5 has the VLAN tag 30, but r2 Ethernet1.5 has the VLAN tag 31",
    );
}

#[test]
fn a_trunk_must_allow_the_vlan_and_a_bundles_members_count_as_the_bundle() {
    for start in [
        "interface Ethernet1",
        "interface Ethernet1\n channel-group 7 mode active\ninterface Port-Channel7",
    ] {
        let trunk = |vlans| {
            format!("{start}\n switchport mode trunk\n switchport trunk allowed vlan {vlans}")
        };
        let allowing = |vlans| {
            faults(&switches("Vlan30", [&trunk("30"), &trunk(vlans)]), "--cables cables.csv")
        };
        assert_eq!(allowing("20-40"), "");
        let lacking = allowing("10,20");
        assert_names(&lacking, "is a trunk for VLANs 30, but r2 ");
        assert_names(&lacking, "is a trunk for VLANs 10,20");
    }
}

#[test]
fn without_cables_the_ends_are_assumed_to_agree_and_the_report_says_so() {
    let trunk = |vlans| {
        format!(
            "interface Ethernet1\n switchport mode trunk\n switchport trunk allowed vlan {vlans}"
        )
    };
    let scratch = switches("Vlan30", [&trunk("30"), &trunk("10")]);
    assert_eq!(faults(&scratch, ""), "");
    assert_names(&scratch.run("audit s").out, "the two ends of a link agree");
}

/// Two Linux routers with a tunnel `t0` over eth0. `settings` are the tunnel's line of `ip -d addr`.
fn tunnel(settings: [&str; 2]) -> Scratch {
    let scratch = Scratch::new();
    for (own, far) in [(1, 2), (2, 1)] {
        let routes = format!(
            "10.0.0.0/24 dev eth0 proto kernel scope link src 10.0.0.{own}
10.9.0.0/30 dev t0 proto kernel scope link src 10.9.0.{own}
10.{own}.0.0/24 dev eth1 proto kernel scope link src 10.{own}.0.1
10.{far}.0.0/24 via 10.9.0.{far} dev t0\n"
        );
        let addresses = format!(
            "2: eth0: <BROADCAST,UP,LOWER_UP> mtu 1500\n    link/ether 02:00:00:00:00:0{own}\n    inet 10.0.0.{own}/24
3: t0: <UP,LOWER_UP> mtu 1450\n    link/ether 02:00:00:00:09:0{own}\n    {} remote 10.0.0.{far} local 10.0.0.{own}\n    inet 10.9.0.{own}/30\n",
            settings[own - 1]
        );
        scratch
            .write(&format!("d/r{own}/ip_route.txt"), routes)
            .write(&format!("d/r{own}/ip_addr.txt"), addresses);
    }
    scratch
}

#[test]
fn the_ends_of_a_tunnel_need_the_same_vni_port_key_and_kind() {
    let vxlan = "vxlan id 7 dstport 4789";
    let gre = "gretap ikey 0.0.0.5 okey 0.0.0.5";
    for same in [vxlan, gre] {
        assert_eq!(faults(&tunnel([same, same]), ""), "");
    }
    for (settings, sentence) in [
        ([vxlan, "vxlan id 8 dstport 4789"], "r1 sends VNI 7, but r2 has only 8"),
        (
            [vxlan, "vxlan id 7 dstport 8472"],
            "r1 t0 sends to UDP port 4789, but r2 t0 listens on 8472",
        ),
        ([gre, "gretap"], "r1 t0 sends the key 5, but r2 t0 expects no key"),
        ([gre, "ipip"], "r1 t0 sends gre, but r2 t0 expects ipip"),
    ] {
        assert_names(&faults(&tunnel(settings), ""), sentence);
    }
}

#[test]
fn a_static_arp_entry_must_have_the_neighbours_mac_address() {
    let with_entry = |entry: &str| {
        let scratch = tunnel(["gretap", "gretap"]);
        scratch.write("d/r1/ip_neigh.txt", format!("10.0.0.2 dev eth0 lladdr {entry}\n"));
        faults(&scratch, "")
    };
    assert_eq!(with_entry("02:00:00:00:00:02 PERMANENT"), "");
    assert_eq!(with_entry("02:00:00:00:00:77 STALE"), "");
    assert_names(
        &with_entry("02:00:00:00:00:77 PERMANENT"),
        "static MAC address 02:00:00:00:00:77 for 10.0.0.2, but r2 eth0 has 02:00:00:00:00:02",
    );
}

#[test]
fn a_route_through_a_neighbour_that_does_not_forward_is_broken() {
    let scratch = tunnel(["gretap", "gretap"]);
    scratch.write("d/r2/sysctl.txt", "net.ipv4.ip_forward = 0\n");
    assert_names(&faults(&scratch, ""), "r2 does not forward");
    assert_eq!(scratch.ends("r1", "dst=10.9.0.2"), ["accepted r2"]);
}

#[test]
fn a_next_hop_with_several_owners_is_not_guessed() {
    let scratch = Scratch::new();
    let link = |own| format!("10.0.0.0/31 dev eth0 proto kernel scope link src 10.0.0.{own}\n");
    scratch.write("d/r1/ip_route.txt", link(0) + "10.2.0.0/24 via 10.0.0.1 dev eth0\n");
    scratch.write(
        "d/r2/ip_route.txt",
        link(1) + "10.2.0.0/24 dev eth1 proto kernel scope link src 10.2.0.1\n",
    );
    scratch.write("d/r3/ip_route.txt", link(1)).import("d");
    assert_eq!(scratch.ends("r1", "dst=10.2.0.9"), ["unknown r1"]);
    scratch.write("cables.csv", CABLE.replace("Ethernet1", "eth0")).import("d --cables cables.csv");
    assert_eq!(scratch.ends("r1", "dst=10.2.0.9"), ["subnet r2"]);
}

#[test]
fn an_mlag_peer_bridges_to_the_peer_whose_router_mac_a_route_has() {
    let Some(scratch) = Scratch::with_shared() else { return };
    scratch.import("shared/data/sound/eos-mlag-peering-in-vrf/dump");
    assert_eq!(scratch.ends("leaf1@red", "dst=10.2.0.9"), ["subnet leaf2@red"]);
}
