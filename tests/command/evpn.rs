//! The EVPN fabric of `data/evpn`, whole and with one fault at a time.

use serde_json::{Value, json};

use crate::scratch::{Scratch, each};

/// The audit of the fabric after a command of `sed` on one host's files.
fn audit_after(scratch: &Scratch, host: &str, edit: &str, flags: &str) -> Value {
    scratch.shell(&format!("rm -rf d; cp -r data/evpn d; sed -i '{edit}' d/{host}/*"));
    let run = scratch.run("import auto d --out s --force");
    assert_eq!(run.status, 0, "{}", run.err);
    scratch.json(&format!("audit s {flags}"))
}

#[test]
fn the_healthy_fabric_has_no_finding_and_keeps_its_tenants_apart() {
    let report = audit_after(&Scratch::new(), "leaf1", "", "--policy data/tenants.csv");
    assert_eq!(report["findings"], json!([]));
    assert_eq!(each(&report["policy"], "holds"), [true; 3]);
}

#[test]
fn a_hole_in_the_underlay_is_one_finding_that_names_the_tenants() {
    let report = audit_after(&Scratch::new(), "spine2", r"/10.255.1.3\/32/d", "");
    assert_eq!(each(&report["findings"], "nodes"), [&json!(["spine2"])]);
    assert_eq!(report["findings"][0]["tenants"], json!(["blue", "red"]));
}

#[test]
fn a_list_in_the_underlay_that_denies_vxlan_cuts_the_tunnels() {
    let list = r"s/^end$/ip access-list core\n 10 deny udp any any eq 4789\n 20 permit ip any any\ninterface Ethernet3\n ip access-group core out\nend/";
    let report = audit_after(&Scratch::new(), "spine1", list, "");
    assert_eq!(each(&report["findings"], "kind"), ["broken-route"]);
    assert_eq!(report["findings"][0]["tenants"], json!(["blue", "red"]));
}

#[test]
fn swapped_vnis_leak_one_tenant_into_the_other() {
    let swap = "s/vrf red vni 5010/vrf red vni 5020/; s/vrf blue vni 5020/vrf blue vni 5010/";
    let report = audit_after(&Scratch::new(), "leaf2", swap, "--policy data/tenants.csv");
    assert_eq!(each(&report["policy"], "holds"), [false, true, true]);
}

#[test]
fn a_list_towards_hosts_applies_to_what_starts_on_its_interface() {
    let scratch = Scratch::new();
    let report = audit_after(&scratch, "leaf1", "/20 deny/d", "--policy data/tenants.csv");
    assert_eq!(each(&report["policy"], "holds"), [true, true, false]);
    scratch.run("import auto data/evpn --out before");
    assert_eq!(scratch.run("diff before s").status, 1);
    let packet = "--packet src=10.1.1.5,dst=10.1.3.5,proto=tcp,dport=22";
    let ends = |start: &str| {
        scratch.json(&format!("trace before --from {start} {packet}"))["ends"].clone()
    };
    assert_eq!(each(&ends("leaf1 --in-interface Vlan10"), "disposition"), ["denied"]);
    assert_eq!(each(&ends("leaf1@red"), "at"), ["leaf3@red"]);
}

#[test]
fn a_feature_that_is_not_modelled_is_an_unknown_for_what_it_can_touch() {
    let map = r"s/^end$/ip access-list some\n 10 permit ip any host 10.255.1.2\nroute-map aside permit 10\n match ip address some\n set ip next-hop 192.0.2.9\ninterface Ethernet1\n ip policy route-map aside\nend/";
    let report = audit_after(&Scratch::new(), "spine1", map, "");
    assert_eq!(each(&report["findings"], "kind"), ["unknown"]);
    assert_eq!(report["findings"][0]["traffic"]["sets"], json!(["10.1.2.0/24", "10.255.1.2"]));
}

#[test]
fn a_line_of_a_table_that_is_not_understood_is_an_error_with_its_place() {
    let scratch = Scratch::new();
    scratch.shell(
        "cp -r data/evpn d; sed -i '11s/B E .*/10.255.1.3 is somewhere/' d/spine1/capture.txt",
    );
    scratch.run("import auto d --out s").assert_refused(&["d/spine1/capture.txt:11", "remedy"]);
}

#[test]
fn commands_that_cannot_follow_tunnels_refuse_them() {
    let scratch = Scratch::new();
    scratch.run("import auto data/evpn --out s");
    for command in ["certify s --out c", "local s", "disambiguate s --out t"] {
        scratch.run(command).assert_refused(&["cannot follow tunnels"]);
    }
    assert_eq!(scratch.run("stats s").status, 0);
}

#[test]
fn a_configuration_that_failed_to_print_is_a_warning_of_every_audit() {
    let scratch = Scratch::new();
    scratch.shell("cp -r data/evpn d");
    for text in ["", "% Permission denied for the role\n"] {
        scratch.write("d/leaf3/show_running-config.txt", text);
        scratch.run("import auto d --out s --force");
        assert!(
            scratch.json("audit s")["warnings"]
                .to_string()
                .contains("access lists are not checked")
        );
    }
}
