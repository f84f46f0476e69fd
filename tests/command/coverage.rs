//! The verdict says what it covers, and remedies fit the device.

use serde_json::json;

use crate::scratch::Scratch;

const JUNOS: &str = "inet.0: 2 destinations, 2 routes (2 active, 0 holddown, 0 hidden)
10.1.0.0/24        *[Direct/0] 00:10:00
                    >  via ge-0/0/0.0
";

#[test]
fn a_pass_names_the_acls_and_firewalls_that_were_not_dumped() {
    let scratch = Scratch::new();
    scratch.write("d/switch/show_route.txt", JUNOS);
    scratch
        .write("d/host/ip_route.txt", "10.2.0.0/24 dev eth0 proto kernel scope link src 10.2.0.1\n")
        .import("d");
    let gaps = "not checked: the ACLs of 1 device, the firewall of 1 device";
    assert!(
        scratch
            .run("audit s --out o")
            .out
            .starts_with(&format!("PASSED: no fault found; {gaps}\n"))
    );
    let page = scratch.read("o/report.html");
    assert!(page.contains(gaps) && page.contains("Checked: 2 devices"));
    let coverage = &scratch.json("audit s")["coverage"];
    assert_eq!(coverage["acls_not_dumped"], json!(["switch"]));
    assert_eq!(coverage["firewalls_not_dumped"], json!(["host"]));

    scratch.write(
        "d/switch/show_configuration.txt",
        "set version 21.4R3\nset system host-name switch\n",
    );
    scratch.write("d/host/iptables-save.txt", "*filter\n:INPUT ACCEPT [0:0]\nCOMMIT\n").import("d");
    assert!(scratch.run("audit s").out.starts_with("PASSED: every check holds\n"));
}

#[test]
fn a_remedy_names_the_platforms_command_and_only_a_finding_offers_a_waiver() {
    let scratch = Scratch::new();
    let labelled = "10.9.0.0/24        *[BGP/170] 00:10:00\n                    >  to 10.1.0.2 via ge-0/0/0.0, Push 16\n";
    let import = scratch
        .write("d/r1.txt", format!("ops@r1> show route protocol bgp\n{JUNOS}{labelled}"))
        .import("d");
    assert!(
        import.err.contains("`show route` (Junos)") && import.err.contains("MPLS"),
        "{}",
        import.err
    );
    assert!(!import.err.contains("waive") && !import.err.contains("ip route"), "{}", import.err);
    let text = scratch.run("audit s").out;
    assert!(
        text.contains("`show route` (Junos)") && text.contains("not followed; waive it"),
        "{text}"
    );
}

#[test]
fn a_fact_of_an_unknown_kind_is_refused() {
    let scratch = Scratch::new();
    scratch.import("data/routers");
    scratch.write("s/devices.csv", "device,fact\nleaf1,colour\n");
    scratch.run("audit s").assert_refused(&[
        "devices.csv:2",
        "not a kind of fact",
        "acls-not-dumped",
    ]);
}
