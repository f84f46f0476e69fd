//! Tables that several nodes share, written by hand.

use crate::scratch::Scratch;

const ROUTES: &str = "node,table,dst,action,next_hop,next_table
a,,10.1.0.0/16,subnet,,
a,,10.2.0.0/16,forward,b,in
a,marked,0.0.0.0/0,exit,,
b,,10.2.0.0/16,subnet,,
b,,10.1.0.0/16,forward,a,in
b,,10.96.0.0/12,forward,a,in
";
const INTERFACES: &str = "node,interface,address,table\na,e0,10.1.0.1/16,in\nb,e0,10.2.0.1/16,in\n";
const SHARED: &str = "shared_table,seq,dst,action,next_table,set
services,1,10.96.0.1,goto,plain,dst=10.1.0.5
services,1,10.96.0.1,goto,plain,dst=10.2.0.5
services,2,10.96.0.2,goto,marked,
services,3,10.96.0.3,denied,,
services,4,,goto,plain,
";
const USES: &str = "node,table,shared_table,exit,next_table
a,in,services,plain,
a,in,services,marked,marked
b,in,services,plain,
b,in,services,marked,
";

fn snapshot(shared: &str, uses: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("s/routes.csv", ROUTES).write("s/interfaces.csv", INTERFACES);
    scratch.write("s/shared.csv", shared).write("s/uses.csv", uses);
    scratch
}

#[test]
fn each_user_of_a_shared_table_has_its_own_exits() {
    let scratch = snapshot(SHARED, USES);
    for (from, dst, ends) in [
        ("a", "10.96.0.1", &["subnet a", "subnet b"][..]),
        ("b", "10.96.0.1", &["subnet a", "subnet b"]),
        ("a", "10.96.0.2", &["exit a"]),
        ("b", "10.96.0.2", &["exit a"]),
        ("b", "10.96.0.3", &["denied b"]),
        ("b", "10.96.0.4", &["no-route a"]),
    ] {
        assert_eq!(scratch.ends(&format!("{from} --in-interface e0"), &format!("dst={dst}")), ends);
    }
}

#[test]
fn a_shared_table_behaves_as_a_copy_at_each_node() {
    let scratch = snapshot(SHARED, USES);
    let mut copies = "node,table,seq,dst,action,next_table,set\n".to_owned();
    for (node, marked) in [("a", "marked"), ("b", "")] {
        for row in SHARED.lines().skip(1) {
            let row = row.replace("plain", "").replace("marked", marked);
            copies += &format!("{}\n", row.replace("services", &format!("{node},in")));
        }
    }
    scratch.write("c/routes.csv", ROUTES).write("c/interfaces.csv", INTERFACES);
    scratch.write("c/copies.csv", copies);
    assert_eq!(scratch.json("diff s c")["changed"]["headers"], "0");
    let [shared, copied] = ["s", "c"].map(|name| scratch.json(&format!("audit {name}")));
    for key in ["nodes", "atoms", "behaviours", "checks", "warnings"] {
        assert_eq!(shared[key], copied[key], "{key}");
    }
}

#[test]
fn a_use_that_leaves_a_packet_nowhere_to_go_is_refused() {
    for (shared, uses, words) in [
        (
            SHARED.to_owned(),
            USES.replace("b,in,services,marked,\n", ""),
            ["uses.csv:4", "exit `marked`"],
        ),
        (SHARED.to_owned(), USES.replace("services", "other"), ["uses.csv:2", "no shared table"]),
        (
            SHARED.to_owned(),
            USES.replace(",marked\n", ",gone\n"),
            ["uses.csv:3", "no table `gone`"],
        ),
        (
            SHARED.to_owned(),
            format!("{USES}a,marked,services,plain,\n"),
            ["uses.csv:6", "two places"],
        ),
        (
            SHARED.replace("denied", "subnet"),
            USES.to_owned(),
            ["shared.csv:5", "not an action of a shared"],
        ),
    ] {
        snapshot(&shared, &uses).run("audit s").assert_refused(&words);
    }
}
