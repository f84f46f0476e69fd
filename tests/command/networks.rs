//! Small networks that each hold one trap.

use serde_json::json;

use crate::scratch::{ROUTES, Scratch, each};

#[test]
fn a_loop_on_the_second_multipath_branch_only() {
    let report = Scratch::new().audit(format!(
        "{ROUTES}a,10.0.0.0/8,forward,b;c\nb,10.0.0.0/8,deliver,\nc,10.0.0.0/8,forward,a\n"
    ));
    assert_eq!(report["checks"]["no-loop"]["headers"], "16777216");
    assert_eq!(each(&report["findings"][0]["path"], "node"), ["a", "c", "a"]);
    assert_eq!(report["findings"][0]["checks"], json!(["no-loop", "multipath-consistent"]));
}

#[test]
fn a_node_that_forwards_to_itself() {
    let scratch = Scratch::new();
    let report =
        scratch.audit(format!("{ROUTES}a,10.3.0.0/16,forward,a\na,10.3.7.0/24,deliver,\n"));
    assert_eq!(report["findings"][0]["summary"], "a forwards to itself");
    assert_eq!(
        report["findings"][0]["traffic"],
        json!({"sets": ["10.3.0.0/16 except 10.3.7.0/24"], "complete": true})
    );
    assert_eq!(scratch.run("audit t.csv").status, 1);
    assert_eq!(scratch.run("audit t.csv --fail-on no-dead-end,no-blackhole").status, 0);
}

#[test]
fn a_link_filter_cuts_a_cycle_and_is_no_black_hole() {
    let scratch = Scratch::new();
    scratch.write("n/routes.csv", format!("{ROUTES}a,,forward,b\nb,,forward,a\n"));
    scratch
        .write("n/links.csv", "node,neighbor,filter\na,b,f\n")
        .write("n/f.csv", "filter,proto,dport,action\nf,tcp,22,permit\n");
    let report = scratch.json("audit n");
    assert_eq!(report["findings"][0]["traffic"]["sets"], json!(["tcp dport 22"]));
    assert_eq!(
        (&report["checks"]["no-loop"]["headers"], &report["checks"]["no-blackhole"]["holds"]),
        (&json!("4294967296"), &json!(true))
    );
    assert_eq!(scratch.write("n/f.csv", "filter,action\nf,deny\n").run("audit n").status, 0);
}

#[test]
fn two_slash_8s_shadow_their_slash_7_which_has_no_atom() {
    let scratch = Scratch::new();
    let report = scratch.audit(
        "node,dst,proto,action\na,10.0.0.0/8,,drop\na,11.0.0.0/8,,drop\na,10.0.0.0/7,,deliver\n",
    );
    assert_eq!(report["files"][0]["order"], "first-match");
    assert_eq!(each(&report["findings"][0]["rules"], "line"), [4, 2, 3]);
    let atoms = "dst,proto,headers\n10.0.0.0/8,*,4294967296\n11.0.0.0/8,*,4294967296\n0.0.0.0/0,*,1090921693184\n";
    assert_eq!(scratch.run("atoms t.csv").out, atoms);
}

#[test]
fn sixteen_way_multipath_over_six_stages() {
    let stage = |stage| (0..16).map(|n| format!("s{stage}n{n}")).collect::<Vec<_>>();
    let rows = (0..6).flat_map(|at| {
        stage(at)
            .into_iter()
            .map(move |node| format!("{node},,forward,{}\n", stage(at + 1).join(";")))
    });
    let ends = stage(6)
        .into_iter()
        .map(|node| format!("{node},,{},\n", if node == "s6n15" { "drop" } else { "deliver" }));
    let scratch = Scratch::new();
    let report = scratch.audit(ROUTES.to_owned() + &rows.chain(ends).collect::<String>());
    assert_eq!(
        (each(&report["findings"], "nodes"), &report["checks"]["multipath-consistent"]["atoms"]),
        (vec![&json!(["s6n15"])], &json!(1))
    );
    assert_eq!(
        scratch.json("trace t.csv --from s0n0 --packet dst=1.2.3.4")["hops"]
            .as_array()
            .unwrap()
            .len(),
        97
    );
    assert!(scratch.run("trace t.csv --from s0n0 --packet dst=1.2.3.4").out.lines().count() < 1400);
}

#[test]
fn a_chain_of_100_000_nodes() {
    let rows: String =
        (0..100_000).map(|n| format!("n{n},10.0.0.0/8,forward,n{}\n", n + 1)).collect();
    let scratch = Scratch::new();
    scratch.write(
        "t.csv",
        format!("{ROUTES}{rows}n100000,10.0.0.0/8,deliver,\nn100000,10.0.0.1,forward,n0\n"),
    );
    let report = scratch.json("audit t.csv --reach n0 n100000 --consistent n0 n99999");
    assert_eq!(
        (&report["checks"]["no-loop"]["headers"], &report["reach"][0]["headers"]),
        (&json!("1"), &json!("16777216"))
    );
    assert_eq!(
        (
            &report["consistent"][0]["holds"],
            report["findings"][0]["path"].as_array().unwrap().len()
        ),
        (&json!(true), 100_002)
    );
    assert!(scratch.run("audit t.csv").out.lines().count() < 40);
}

#[test]
fn a_snapshot_of_filters_alone() {
    let report = Scratch::new().audit("filter,dport,action\nf,0-1023,deny\nf,22,permit\n");
    assert_eq!(
        [
            &report["nodes"],
            &report["atoms"],
            &report["behaviours"],
            &report["checks"]["no-dead-rule"]["rules"]
        ],
        [0, 3, 1, 1]
    );
}

#[test]
fn a_next_hop_without_a_table() {
    let run = Scratch::new()
        .write("t.csv", format!("{ROUTES}a,10.0.0.0/8,forward,ghost\n"))
        .run("audit t.csv --format json");
    assert!(run.status == 1 && run.err.contains("warning") && run.err.contains("ghost"));
    assert_eq!(run.json()["findings"][0]["kind"], "dead-end");
}

#[test]
fn a_rule_without_an_address_is_in_both_spaces_and_totals_add_up() {
    let report = Scratch::new()
        .audit(format!("{ROUTES}a,10.0.0.0/8,deliver,\na,2001:db8::/32,deliver,\na,*,drop,\n"));
    assert_eq!([&report["rules"], &report["atoms"], &report["behaviours"]], [3, 4, 4]);
    assert_eq!(report["headers"], "340282366920938463463374607436063178752");
}

#[test]
fn the_example_of_an_atom_is_found_when_masks_hide_it() {
    let covers: String = (0..64)
        .map(|bit| format!("a,{:#x}/{:#x},drop,\n", (1u128 << bit) - 1, (2u128 << bit) - 1))
        .collect();
    let report =
        Scratch::new().audit(format!("node,h:64,action,next_hop\n{covers}a,*,forward,a\n"));
    assert_eq!(
        (&report["findings"][0]["headers"], &report["findings"][0]["example"]["h"]),
        (&json!("1"), &json!(u64::MAX.to_string()))
    );
}

#[test]
fn generated_networks_have_just_their_planted_faults() {
    let scratch = Scratch::new();
    for (shape, out) in [
        ("fabric --pods 2 --multipath --per-node", "f"),
        ("wan --prefixes 3000 --shuffle --multipath", "w"),
    ] {
        assert_eq!(scratch.run(&format!("generate {shape} --filters 20 --out {out}")).status, 0);
        assert_eq!(scratch.run(&format!("audit {out}")).status, 0);
        scratch.run(&format!("generate {shape} --faults 3 --out {out}-faulty"));
        let checks = &scratch.json(&format!("audit {out}-faulty"))["checks"];
        assert_eq!([&checks["no-loop"]["atoms"], &checks["no-dead-end"]["atoms"]], [3, 3]);
    }
    scratch.run("generate fabric --pods 2 --out f").assert_refused(&["already has", "--force"]);
}
