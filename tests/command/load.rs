//! `netatoms load`.

use serde_json::{Value, json};

use crate::scratch::{Scratch, each};

/// `a` sends a quarter of its traffic for `b` over `m`, and the rest over a bundle of two links.
fn triangle() -> Scratch {
    let scratch = Scratch::new();
    scratch.write(
        "s/routes.csv",
        "node,dst,action,next_hop,weight,static
a,10.0.1.0/24,subnet,hosts,,
b,10.0.2.0/24,subnet,hosts,,
a,10.0.2.0/24,forward,m,1,yes
a,10.0.2.0/24,forward,b,3,yes
m,10.0.2.0/24,forward,b,,yes
",
    );
    scratch.write(
        "s/ports.csv",
        "node,interface,neighbor,neighbor_interface,speed,bundle
a,e1,m,e1,10G,
m,e2,b,e1,,
a,e2,b,e2,5G,bond0
a,e3,b,e3,5G,bond0
",
    );
    scratch.write("d.csv", "from,to,rate\na,b,8G\n");
    scratch
}

#[track_caller]
fn link<'a>(report: &'a Value, name: &str) -> &'a Value {
    let (node, interface) = name.split_once(':').unwrap();
    let mut links = report["links"].as_array().unwrap().iter();
    links.find(|it| it["node"] == node && it["interface"] == interface).unwrap()
}

#[test]
fn traffic_splits_by_weights_and_over_a_bundles_members() {
    let scratch = triangle();
    let report = scratch.json("load s --demands d.csv");
    assert_eq!(each(&report["links"], "load"), [3e9, 3e9, 2e9, 2e9]);
    assert_eq!([&report["delivered"], &report["lost"]], [8e9, 0.0]);
    assert_eq!(link(&report, "m:e2")["capacity"], Value::Null);
    assert!(report["warnings"][0].as_str().unwrap().contains("--capacity"));
    assert!((report["growth"].as_f64().unwrap() - 5.0 / 3.0).abs() < 1e-6);
    assert_eq!(
        link(&report, "a:e2")["demands"],
        json!([{"from": "a", "dst": "10.0.2.0/24", "load": 3e9}])
    );
    assert_eq!(scratch.run("load s --demands d.csv").status, 0);
    assert_eq!(scratch.run("load s --demands d.csv --capacity 1G").status, 1);
}

#[test]
fn the_worst_failure_of_each_link_is_named() {
    let scratch = triangle();
    let report = scratch.json("load s --demands d.csv --worst");
    let member = link(&report, "a:e2");
    assert_eq!([&member["worst_load"], &member["worst_down"]], [&json!(6e9), &json!("a:e3")]);
    assert_eq!([&report["passed"], &report["worst_lost"]], [&json!(false), &json!(2e9)]);
    assert!((report["worst_growth"].as_f64().unwrap() - 5.0 / 6.0).abs() < 1e-6);
    let report = scratch.json("load s --demands d.csv --down a:bond0");
    assert_eq!(each(&report["links"], "load"), [8e9, 8e9]);
}

#[test]
fn traffic_that_depends_on_reconvergence_is_on_no_link() {
    let scratch = Scratch::new();
    scratch.import("data/clos");
    scratch.write("d.csv", "from,dst,rate\nleaf1,10.0.4.9,1G\n");
    let report = scratch.json("load s --demands d.csv --down leaf1:swp1");
    assert_eq!(
        [&report["depends"], &report["links"], &report["passed"]],
        [&json!(1e9), &json!([]), &json!(false)]
    );
}

#[test]
fn a_uniform_rate_is_a_demand_between_each_two_racks() {
    let scratch = Scratch::new();
    scratch.import("data/clos");
    scratch.write("d.csv", "from,to,rate\nleaf*,leaf*,1G\n");
    let uniform = scratch.json("load s --uniform 1G");
    assert_eq!(uniform["links"], scratch.json("load s --demands d.csv")["links"]);
    assert_eq!(
        [&link(&uniform, "leaf4:swp1")["load"], &link(&uniform, "leaf1:swp2")["load"]],
        [3e9, 1e9]
    );
}

#[test]
fn a_tenants_traffic_is_on_the_links_of_the_underlay() {
    let scratch = Scratch::new();
    scratch.import("data/evpn");
    scratch.write("d.csv", "from,dst,dport,rate\nleaf1@red,10.1.3.5,5432,2G\n");
    let report = scratch.json("load s --demands d.csv");
    assert_eq!(each(&report["links"], "node"), ["leaf1", "leaf1", "spine1", "spine2"]);
    assert_eq!(each(&report["links"], "load"), [1e9; 4]);
}

#[test]
fn a_demand_has_the_fields_that_filters_look_at() {
    let scratch = triangle();
    scratch.write("s/filters.csv", "filter,dport,action\nno-ssh,22,deny\nno-ssh,,permit\n");
    scratch.write("s/links.csv", "node,neighbor,filter\nm,b,no-ssh\n");
    scratch.write("d.csv", "from,dst,dport,rate\na,10.0.2.5,22,4k\na,10.0.2.5,80,1k\n");
    let report = scratch.json("load s --demands d.csv");
    assert_eq!([&report["delivered"], &report["lost"]], [4e3, 1e3]);
}

#[test]
fn a_bad_demand_is_refused_with_its_place() {
    let scratch = triangle();
    for (row, words) in [
        ("x,b,,1G", ["d.csv:2", "matches no node"]),
        ("a,b,,fast", ["d.csv:2", "not a rate"]),
        ("a,b,,-1", ["d.csv:2", "not a rate"]),
        ("a,m,,1G", ["d.csv:2", "no subnet for hosts"]),
        ("a,,10.0.2.0/24,1G", ["d.csv:2", "one value"]),
        ("a,b,10.0.2.5,1G", ["d.csv:2", "either `dst` or `to`"]),
        ("", ["d.csv", "no demand"]),
    ] {
        scratch.write("d.csv", format!("from,to,dst,rate\n{row}\n"));
        scratch.run("load s --demands d.csv").assert_refused(&words);
    }
}

#[test]
fn a_report_has_gauges_and_a_row_for_each_link() {
    let scratch = triangle();
    scratch.run("load s --demands d.csv --worst --out r");
    let gauge = "netatoms_link_utilisation_ratio{node=\"a\",interface=\"e2\",neighbor=\"b\"} 0.6\n";
    assert!(scratch.read("r/load.prom").contains(gauge));
    assert_eq!(scratch.read("r/load.csv").lines().count(), 5);
    assert!(scratch.read("r/load.html").contains("<svg"));
}
