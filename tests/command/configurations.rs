//! Every statement of an indented configuration has a fate, and none vanishes.

use crate::scratch::{Scratch, each};

const ROUTES: &str = "Gateway of last resort is not set
C        10.1.0.0/24 is directly connected, Ethernet1
C        10.2.0.0/24 is directly connected, Ethernet2
S        10.7.0.0/16 [1/0] via 10.1.0.7
S        10.7.9.0/24 is directly connected, Null0
";
const IOS: &str = "Building configuration...\nCurrent configuration : 900 bytes";
const EOS: &str = "! device: r1 (vEOS)\nip routing";
const NXOS: &str = "!Command: show running-config";
const XR: &str = "!! IOS XR Configuration 7.5.2";
const NO_SSH: &str = "ip access-list no-ssh\n 10 deny tcp any any eq 22\n 20 permit ip any any";
const SSH: &str = "src=10.1.0.9,dst=10.2.0.9,proto=tcp,dport=22";

/// A router with some statements on Ethernet1, and some at the top level after it.
fn router(header: &str, on_interface: &str, global: &str) -> Scratch {
    let scratch = Scratch::new();
    let configuration = format!(
        "{header}\nhostname r1\ninterface Ethernet1\n ip address 10.1.0.1/24\n{on_interface}\ninterface Ethernet2\n ip address 10.2.0.1/24\n{global}\nend\n"
    );
    scratch
        .write("d/r1/show_ip_route.txt", ROUTES)
        .write("d/r1/show_running-config.txt", configuration);
    scratch
}

/// The disposition of a packet that arrives on Ethernet1.
#[track_caller]
fn fate(scratch: &Scratch, packet: &str) -> String {
    scratch.import("d");
    scratch.ends("r1 --in-interface Ethernet1", packet).join(",").replace(" r1", "")
}

#[test]
fn a_line_inside_an_acl_is_a_setting_an_entry_or_an_error() {
    let with_line = |line: &str| {
        router(EOS, " ip access-group no-ssh in", &NO_SSH.replace(" 10 ", &format!("{line}\n 10 ")))
    };
    for setting in [" no counters per-entry", " statistics per-entry", " default fragment-rules"] {
        assert_eq!(fate(&with_line(setting), SSH), "denied", "{setting}");
    }
    with_line("Press RETURN")
        .run("import auto d --out s")
        .assert_refused(&["not a line of an access list"]);
    with_line(" no frobnicate per-entry")
        .run("import auto d --out s")
        .assert_refused(&["show_running-config.txt:10", "not a line of an access list"]);
}

#[test]
fn a_stray_line_does_not_end_an_interface() {
    assert_eq!(
        fate(&router(IOS, "Press RETURN\n ip access-group no-ssh in", NO_SSH), SSH),
        "denied"
    );
}

#[test]
fn an_interface_has_what_it_inherits_unless_it_overrides_it() {
    let binding = "ip access-group no-ssh in";
    let cases = [
        (
            NXOS,
            " inherit port-profile outer",
            format!(
                "port-profile type ethernet inner\n {binding}\n state enabled\nport-profile type ethernet outer\n inherit port-profile inner\n state enabled"
            ),
        ),
        (IOS, " source template outer", format!("template outer\n {binding}")),
        (EOS, " profile outer", format!("interface profile outer\n command {binding}")),
        (
            XR,
            " apply-group outer",
            format!("group outer\n interface 'Ether.*1'\n  {binding}\nend-group"),
        ),
        (
            XR,
            "",
            format!(
                "group outer\n interface 'Ether.*1'\n  {binding}\nend-group\napply-group outer"
            ),
        ),
    ];
    for (header, usage, definition) in cases {
        let global = format!("{NO_SSH}\nip access-list open\n 10 permit ip any any\n{definition}");
        assert_eq!(fate(&router(header, usage, &global), SSH), "denied", "{definition}");
        let overridden = router(header, &format!("{usage}\n ip access-group open in"), &global);
        assert_eq!(fate(&overridden, SSH), "subnet", "{definition}");
    }
    assert_eq!(
        fate(&router(EOS, "", &format!("{NO_SSH}\ninterface Ethernet1-2\n {binding}")), SSH),
        "denied"
    );
    let disabled = format!("{NO_SSH}\nport-profile outer\n {binding}");
    assert_eq!(fate(&router(NXOS, " inherit port-profile outer", &disabled), SSH), "subnet");
    assert_eq!(fate(&router(NXOS, " inherit port-profile absent", ""), SSH), "unknown");
}

#[test]
fn a_configuration_that_is_cut_short_is_refused() {
    for header in [IOS, EOS, XR, NXOS] {
        let scratch = router(header, "", "");
        let whole = scratch.read("d/r1/show_running-config.txt");
        scratch.write(
            "d/r1/show_running-config.txt",
            whole.split("interface Ethernet2").next().unwrap(),
        );
        scratch
            .run("import auto d --out s")
            .assert_refused(&["show_running-config.txt", "cut short"]);
    }
}

#[test]
fn unrecognised_statements_are_listed_once_without_their_values_and_strict_distrusts_them() {
    let scratch = router(IOS, " frobnicate in 7\n frobnicate in 8", "widget secret hunter");
    let imported = scratch.json("import auto d --out s");
    assert_eq!(
        each(&imported["unrecognised"], "statement"),
        ["interface / frobnicate in", "widget secret"]
    );
    assert_eq!(imported["unrecognised"][0]["origin"], "d/r1/show_running-config.txt:6");
    let audit = scratch.run("audit s");
    assert!(
        audit.out.starts_with("PASSED: no fault found; not checked: 2 unrecognised statements"),
        "{}",
        audit.out
    );
    scratch.import("d --strict");
    assert_eq!(each(&scratch.json("audit s")["findings"], "cause"), ["unrecognised"]);
}

#[test]
fn a_device_with_routing_off_takes_only_its_own_packets() {
    for (header, global) in [
        (IOS, "no ip routing"),
        ("! device: r1 (vEOS)", ""),
        ("! Command: show running-config", "no ip routing"),
    ] {
        let scratch = router(header, "", global);
        assert_eq!(
            [fate(&scratch, SSH), fate(&scratch, "dst=10.2.0.1")],
            ["denied", "accepted"],
            "{header}"
        );
    }
    assert_eq!(fate(&router(EOS, "", "no ip routing vrf other"), SSH), "subnet");
}

#[test]
fn a_reverse_path_check_follows_the_routing_table() {
    let sources = ["10.1.0.9", "10.7.1.1", "10.2.0.9", "10.7.9.1", "203.0.113.1"];
    let fates = |statement: &str| {
        let scratch = router(
            IOS,
            &format!(" ip verify unicast source reachable-via {statement}"),
            "access-list 10 permit 203.0.113.0 0.0.0.255",
        );
        sources.map(|source| fate(&scratch, &format!("src={source},dst=10.2.0.9")) == "subnet")
    };
    assert_eq!(fates("rx"), [true, true, false, false, false]);
    assert_eq!(fates("any"), [true, true, true, false, false]);
    assert_eq!(fates("rx 10"), [true, true, false, false, true]);
}

#[test]
fn the_first_class_of_a_service_policy_that_matches_decides() {
    let policy = "access-list 101 permit tcp any any eq 22
class-map match-all ssh
 match access-group 101
class-map match-any voice
 match dscp ef
policy-map guard
 class voice
  priority
 class ssh
  police 8000 conform-action drop";
    let scratch = router(IOS, " service-policy input guard", policy);
    assert_eq!(fate(&scratch, &format!("{SSH},dscp=0")), "denied");
    assert_eq!(fate(&scratch, &format!("{SSH},dscp=46")), "subnet");
    assert_eq!(fate(&scratch, "dst=10.2.0.9,proto=udp"), "subnet");
}

#[test]
fn a_common_acl_has_no_implicit_deny_and_one_of_fragments_has() {
    let lists = "ipv4 access-list shared\n 10 deny tcp any any eq 22\nipv4 access-list own\n 10 permit tcp any any";
    let scratch = router(XR, " ipv4 access-group common shared own ingress", lists);
    let fates = ["tcp,dport=22", "tcp,dport=80", "udp"]
        .map(|rest| fate(&scratch, &format!("dst=10.2.0.9,proto={rest}")));
    assert_eq!(fates, ["denied", "subnet", "denied"]);
    assert_eq!(
        fate(
            &router(IOS, " ip access-group 101 in", "access-list 101 deny ip any any fragments"),
            SSH
        ),
        "denied"
    );
}

#[test]
fn eos_prints_the_same_configuration_as_json() {
    let scratch = router(EOS, "", "");
    std::fs::remove_file(scratch.path("d/r1/show_running-config.txt")).unwrap();
    let json = r#"{"header": ["! device: r1 (vEOS)"], "comments": [], "cmds": {"hostname r1": null, "ip routing": null,
        "interface Ethernet1": {"comments": [], "cmds": {"no switchport": null, "ip access-group no-ssh in": null}},
        "ip access-list no-ssh": {"cmds": {"10 deny tcp any any eq ssh": null, "20 permit ip any any": null}}}}"#;
    scratch.write("d/r1/show_running-config.json", json);
    assert_eq!(
        [fate(&scratch, SSH), fate(&scratch, "dst=10.2.0.9,proto=udp")],
        ["denied", "subnet"]
    );
}
