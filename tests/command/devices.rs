//! The checks that look at devices as a whole.

use serde_json::{Value, json};

use crate::scratch::{Scratch, each};

fn without(device: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.run("import auto data/evpn --out before");
    scratch.shell(&format!("cp -r data/evpn d; rm -r d/{device}"));
    // The dump of leaf3 has no LLDP.
    scratch.write(
        "cables.csv",
        "node,interface,neighbor,neighbor_interface\nleaf3,Ethernet1/2,spine2,Ethernet3\n",
    );
    scratch.import("d --cables cables.csv");
    scratch
}

#[test]
fn a_device_that_could_not_be_dumped_is_one_finding_with_its_name() {
    for device in ["spine2", "leaf2"] {
        let scratch = without(device);
        for flags in ["--baseline before", ""] {
            let report = scratch.json(&format!("audit s {flags}"));
            assert_eq!(each(&report["findings"], "kind"), ["missing-device"], "{device} {flags}");
            assert_eq!(report["findings"][0]["nodes"], json!([device]));
        }
        assert_eq!(scratch.run("audit s --baseline before").status, 1);
    }
}

#[test]
fn waiving_a_missing_device_lists_what_it_stood_for_and_its_return_is_a_fix() {
    let scratch = without("spine2");
    scratch.write("w.csv", "check,node,reason\nno-missing-device,spine2,retired\n");
    let report = scratch.json("audit s --waive w.csv");
    assert_eq!(report["passed"], false);
    assert_eq!(report["findings"][0]["kind"], "unknown");
    assert_eq!(report["checks"]["no-missing-device"]["accepted"], true);
    let report = scratch.json("audit before --baseline s");
    assert_eq!(
        [&report["findings"][0]["kind"], &report["findings"][0]["status"]],
        ["missing-device", "fixed"]
    );
}

const CONNECTED: &str =
    "Gateway of last resort is not set\nC  10.0.0.0/24 is directly connected, Ethernet1\n";

fn mismatch(scratch: &Scratch) -> Value {
    scratch.import("d");
    let report = scratch.json("audit s");
    let findings = report["findings"].as_array().unwrap();
    findings
        .iter()
        .find(|it| it["kind"] == "hardware-mismatch")
        .map_or(Value::Null, |it| it["summary"].clone())
}

#[test]
fn the_forwarding_table_is_followed_where_it_differs_from_the_routing_table() {
    let scratch = Scratch::new();
    scratch.write(
        "d/r1/show_ip_route.txt",
        format!("{CONNECTED}S  10.9.0.0/24 [1/0] via 10.0.0.2, Ethernet1\n"),
    );
    let with_entry = |entry: &str| {
        scratch.write(
            "d/r1/show_ip_cef.txt",
            format!("Prefix  Next Hop  Interface\n10.0.0.0/24  attached  Ethernet1\n{entry}\n"),
        );
        (mismatch(&scratch).to_string(), scratch.ends("r1", "dst=10.9.0.9").join(""))
    };
    assert_eq!(
        with_entry("10.9.0.0/24  10.0.0.2  Ethernet1"),
        ("null".to_owned(), "exit r1".to_owned())
    );
    for (entry, words, end) in [
        ("", "10.9.0.0/24 is not in the forwarding table", "no-route r1"),
        (
            "10.9.0.0/24  10.0.0.3  Ethernet1",
            "via 10.0.0.2 in the routing table, but via 10.0.0.3",
            "exit r1",
        ),
        ("10.9.0.0/24  drop", "but a discard in the forwarding table", "null-route r1"),
    ] {
        let (summary, found) = with_entry(entry);
        assert!(summary.contains(words) && found == end, "{summary}: {found}");
    }
}

#[test]
fn a_route_that_is_marked_as_not_installed_does_not_forward() {
    let eos = json!({"vrfs": {"default": {"routes": {
        "10.0.0.0/24": {"routeType": "connected", "routeAction": "forward", "vias": [{"interface": "Ethernet1"}]},
        "10.9.0.0/24": {"routeType": "eBGP", "routeAction": "forward", "hardwareProgrammed": false,
            "vias": [{"interface": "Ethernet1", "nexthopAddr": "10.0.0.2"}]},
    }}}});
    for routes in [
        &eos.to_string(),
        "C>* 10.0.0.0/24 is directly connected, swp1\nB>o 10.9.0.0/24 [20/0] via 10.0.0.2, swp1\n",
        "10.0.0.0/24 dev swp1 proto kernel scope link src 10.0.0.1\n10.9.0.0/24 via 10.0.0.2 dev swp1 rt_offload_failed\n",
    ] {
        let scratch = Scratch::new();
        scratch.write("d/r1/routes.txt", routes);
        assert!(
            mismatch(&scratch).to_string().contains("10.9.0.0/24 could not be installed"),
            "{routes}"
        );
        assert_eq!(scratch.ends("r1", "dst=10.9.0.9"), ["no-route r1"]);
    }
}

#[test]
fn a_lost_uplink_warns_once_for_its_device() {
    let scratch = Scratch::new();
    let link = |own| format!("10.0.0.0/24 dev eth0 proto kernel scope link src 10.0.0.{own}\n");
    for own in [2, 3] {
        scratch.write(&format!("d/leaf{own}.txt"), link(own) + "default via 10.0.0.1 dev eth0\n");
    }
    scratch.write("d/border.txt", link(1)).import("d");
    let report = scratch.json("audit s");
    assert_eq!(
        (each(&report["findings"], "nodes"), &report["passed"]),
        (vec![&json!(["border"])], &json!(true))
    );
    assert_eq!(scratch.run("audit s --fail-on no-lost-uplink").status, 1);
    assert_eq!(scratch.run("audit s --fail-on no-lost-uplink --baseline s").status, 0);
    scratch.write("d/border.txt", link(1) + "default via 10.0.0.254 dev eth0\n").import("d");
    assert_eq!(scratch.json("audit s")["findings"], json!([]));
}
