//! What Junos inherits, and where its filters apply.

use crate::scratch::{Scratch, each};

const ROUTES: &str = "inet.0: 4 destinations, 4 routes (4 active, 0 holddown, 0 hidden)
10.1.0.0/24        *[Direct/0] 00:10:00
                    >  via ge-0/0/1.0
10.1.0.1/32        *[Local/0] 00:10:00
                       Local via ge-0/0/1.0
10.2.0.0/24        *[Direct/0] 00:10:00
                    >  via ge-0/0/2.0
10.3.0.0/24        *[Direct/0] 00:10:00
                    >  via irb.30
";
const BASE: &str = "version 21.4R3
interfaces ge-0/0/1 unit 0 family inet address 10.1.0.1/24
interfaces ge-0/0/2 unit 0 family inet address 10.2.0.1/24
interfaces ge-0/0/3 unit 0 family ethernet-switching vlan members red
vlans red vlan-id 30
vlans red l3-interface irb.30
firewall filter open term all then accept
firewall filter shut term all then discard
firewall family ethernet-switching filter shut term all then discard";

fn router(statements: &str) -> Scratch {
    let scratch = Scratch::new();
    let set = |line: &str| format!("set {}\n", line.trim());
    let configuration: String = BASE.lines().chain(statements.split(';')).map(set).collect();
    scratch
        .write("d/r1/show_route.txt", ROUTES)
        .write("d/r1/show_configuration.txt", configuration);
    scratch
}

/// The dispositions of one packet that arrives on each of the three ports.
#[track_caller]
fn fates(statements: &str, packet: &str) -> String {
    let scratch = router(statements);
    scratch.import("d");
    let fate = |port| scratch.ends(&format!("r1 --in-interface ge-0/0/{port}.0"), packet).join(",");
    [1, 2, 3].map(fate).join(" ").replace(" r1", "")
}

const ONWARD: &str = "src=10.1.0.9,dst=10.2.0.9";

#[test]
fn an_own_statement_wins_over_a_range_and_that_over_the_first_group() {
    let input = "family inet filter input";
    let groups = format!(
        "groups a interfaces <ge-0/0/[12]> unit <*> {input} shut; groups b interfaces <ge-*> unit <*> {input} open"
    );
    let range = format!(
        "interfaces interface-range r member ge-0/0/[0-1]; interfaces interface-range r unit 0 {input}"
    );
    for (statements, expected) in [
        ("apply-groups [ a b ]".to_owned(), "denied denied subnet"),
        ("apply-groups [ b a ]".to_owned(), "subnet subnet subnet"),
        ("apply-groups b; interfaces ge-0/0/2 apply-groups a".to_owned(), "subnet denied subnet"),
        (
            "apply-groups a; interfaces ge-0/0/2 apply-groups-except a".to_owned(),
            "denied subnet subnet",
        ),
        (
            format!("apply-groups a; interfaces ge-0/0/1 unit 0 {input}-list open"),
            "subnet denied subnet",
        ),
        (format!("apply-groups a; {range} open"), "subnet denied subnet"),
        (format!("{range} shut"), "denied subnet subnet"),
        ("interfaces ge-0/0/1 apply-groups absent".to_owned(), "unknown subnet subnet"),
    ] {
        assert_eq!(fates(&format!("{groups}; {statements}"), ONWARD), expected, "{statements}");
    }
}

#[test]
fn a_term_can_ask_for_the_incoming_interface_wherever_its_filter_is() {
    let conditions = [
        "from interface ge-0/0/1",
        "from interface-group 7; interfaces ge-0/0/1 unit 0 family inet filter group 7",
        "from interface-set s; firewall interface-set s ge-0/0/1.*",
    ];
    for condition in conditions {
        let filter = format!(
            "firewall filter f term a {condition}; firewall filter f term a then discard; firewall filter f term z then accept"
        );
        let at = |place: &str, packet| fates(&format!("{filter}; {place} f"), packet);
        assert_eq!(
            at("interfaces ge-0/0/2 unit 0 family inet filter output", ONWARD),
            "denied subnet subnet"
        );
        assert_eq!(
            at("forwarding-options family inet filter input", ONWARD),
            "denied subnet subnet"
        );
        assert_eq!(
            at("interfaces lo0 unit 0 family inet filter input", "dst=10.1.0.1"),
            "denied accepted accepted"
        );
    }
}

#[test]
fn the_filter_of_a_switch_port_or_vlan_comes_before_the_irb() {
    for place in
        ["interfaces ge-0/0/3 unit 0 family ethernet-switching", "vlans red forwarding-options"]
    {
        assert_eq!(fates(&format!("{place} filter input shut"), ONWARD), "subnet subnet denied");
    }
}

#[test]
fn a_filter_that_accepts_nothing_discards_everything() {
    let statements = "firewall filter f term a then next term; interfaces ge-0/0/1 unit 0 family inet filter input f";
    assert_eq!(fates(statements, ONWARD), "denied subnet subnet");
}

#[test]
fn apply_path_takes_addresses_from_the_configuration() {
    let statements = r#"protocols bgp group up neighbor 10.1.0.9 peer-as 1; policy-options prefix-list p apply-path "protocols bgp group <*> neighbor <*>";
        firewall filter f term a from source-prefix-list p; interfaces lo0 unit 0 family inet filter input f"#;
    assert!(fates(statements, "src=10.1.0.9,dst=10.1.0.1").starts_with("accepted"));
    assert!(fates(statements, "src=10.1.0.8,dst=10.1.0.1").starts_with("denied"));
}

#[test]
fn a_reverse_path_check_asks_its_fail_filter() {
    let with = |option: &str| {
        fates(&format!("interfaces ge-0/0/2 unit 0 family inet rpf-check {option}"), ONWARD)
    };
    assert_eq!([with(""), with("fail-filter shut")], ["subnet denied subnet"; 2]);
    assert_eq!([with("mode loose"), with("fail-filter open")], ["subnet subnet subnet"; 2]);
}

#[test]
fn no_line_vanishes() {
    let scratch = router("widgets big; interfaces ge-0/0/1 unit 0 family inet frobnicate");
    let text = scratch.read("d/r1/show_configuration.txt");
    scratch.write(
        "d/r1/show_configuration.txt",
        text + "xet firewall filter open term all then discard\n",
    );
    let imported = scratch.json("import auto d --out s");
    assert_eq!(
        each(&imported["unrecognised"], "statement"),
        ["(a line that is no statement)", "interface / frobnicate", "widgets big"]
    );
    scratch.write(
        "d/r1/show_configuration.txt",
        "firewall {\n  filter f {\n    Press RETURN\n    term a { then discard; }\n  }\n}\n",
    );
    scratch.run("import auto d --out t").assert_refused(&["show_configuration.txt:3"]);
}
