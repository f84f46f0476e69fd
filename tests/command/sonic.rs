//! The ACLs of SONiC, as its own daemons install them.

use serde_json::{Value, json};

use crate::scratch::Scratch;

const ROUTES: &str = "Codes: K - kernel route, C - connected, > - selected route, * - FIB route
C>* 10.1.0.0/24 is directly connected, Ethernet0, 01:00:00
C>* 10.2.0.0/24 is directly connected, Ethernet4, 01:00:00
";

fn fates(table: Value, rules: Value, packets: [&str; 3]) -> String {
    let scratch = Scratch::new();
    let configuration = json!({"INTERFACE": {"Ethernet0|10.1.0.1/24": {}}, "ACL_TABLE": {"T": table}, "ACL_RULE": rules});
    scratch
        .write("d/r1/show_ip_route.txt", ROUTES)
        .write("d/r1/config_db.json", configuration.to_string())
        .import("d");
    packets
        .map(|packet| scratch.ends("r1 --in-interface Ethernet0", packet).join(","))
        .join(" ")
        .replace(" r1", "")
}

#[test]
fn the_data_plane_ignores_accept_and_takes_tcp_flags_to_mean_tcp() {
    let rules = json!({
        "T|a": {"PRIORITY": "9", "PACKET_ACTION": "ACCEPT", "L4_DST_PORT": "22"},
        "T|b": {"PRIORITY": "8", "PACKET_ACTION": "FORWARD", "L4_DST_PORT": "80"},
        "T|c": {"PRIORITY": "1", "PACKET_ACTION": "DROP", "TCP_FLAGS": "0x00/0x3f"},
    });
    let packets = [
        "dst=10.2.0.9,proto=tcp,dport=22",
        "dst=10.2.0.9,proto=tcp,dport=80",
        "dst=10.2.0.9,proto=udp",
    ];
    assert_eq!(
        fates(json!({"type": "L3", "ports": ["Ethernet0"]}), rules, packets),
        "denied subnet subnet"
    );
}

#[test]
fn a_control_plane_table_guards_its_services_and_leaves_bgp_alone() {
    let rules =
        json!({"T|a": {"PRIORITY": "9", "PACKET_ACTION": "ACCEPT", "SRC_IP": "10.1.0.9/32"}});
    let packets = [
        "src=10.1.0.9,dst=10.1.0.1,proto=tcp,dport=22",
        "src=10.1.0.8,dst=10.1.0.1,proto=tcp,dport=22",
        "src=10.1.0.8,dst=10.1.0.1,proto=tcp,dport=179",
    ];
    assert_eq!(
        fates(json!({"type": "CTRLPLANE", "services": ["SSH"]}), rules, packets),
        "accepted denied accepted"
    );
}
