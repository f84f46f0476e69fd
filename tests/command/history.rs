//! `diff`, `stats`, `trend`, `replay` and certificates, on cases worked out by hand.

use serde_json::json;

use crate::scratch::{ROUTES, Scratch, each};

#[test]
fn diff_compares_meaning_and_not_lines() {
    let scratch = Scratch::new();
    scratch.write("old.csv", format!("{ROUTES}a,10.0.0.0/23,forward,b\nb,10.0.0.0/8,deliver,\n"));
    scratch.write(
        "new.csv",
        format!(
            "{ROUTES}b,10.0.0.0/8,deliver,x\na,10.0.1.0/24,forward,b\na,10.0.0.0/24,forward,b\n"
        ),
    );
    let run = scratch.run("diff old.csv new.csv --format json");
    assert_eq!(
        (run.status, &run.json()["rules"]),
        (0, &json!([{"table": "a", "added": 2, "removed": 1, "changed": 0}]))
    );
    assert_eq!(
        (&run.json()["atoms"]["split"], each(&run.json()["atoms"]["split_by"], "atoms")),
        (&json!(1), vec![&json!(1); 2])
    );

    scratch.write("new.csv", "node,dst,proto,action,next_hop\na,10.0.0.0/23,tcp,drop,\na,10.0.0.0/23,,forward,b\nb,10.0.0.0/8,,deliver,\n");
    let run = scratch.run("diff old.csv new.csv --format json");
    assert_eq!(
        (run.status, &run.json()["changed"]),
        (1, &json!({"headers": "512", "by_kind": {"newly-dropped": "512"}}))
    );
    assert_eq!(run.json()["introduced"][0]["traffic"]["sets"], json!(["10.0.0.0/23 tcp"]));
    assert_eq!(
        scratch.json("diff new.csv old.csv")["counts"],
        json!({"changes": 1, "introduced": 0, "fixed": 1})
    );
}

#[test]
fn tcam_entries_expand_ranges_and_capacity_gates() {
    let scratch = Scratch::new();
    let rows = "a,1,1024-65535,1-6,forward,b\na,1,1024-65535,1-6,forward,c\na,0,,,drop,\nb,0,,,deliver,\nc,0,,,deliver,\n";
    scratch
        .write("t.csv", format!("node,priority,dport,sport,action,next_hop\n{rows}"))
        .write("c.csv", "node,capacity\na,20\n*,1\n");
    let run = scratch.run("stats t.csv --capacity c.csv --format json");
    let a = json!({"name": "a", "rules": 3, "distinct_matches": 2, "dead_rules": 0, "redundant_rules": 1, "multipath_groups": 1,
        "tcam_entries": 6 * 4 + 1, "capacity": 20, "headroom": -5});
    assert_eq!((run.status, &run.json()["nodes"][0]), (1, &a));
    assert_eq!(scratch.run("stats t.csv --capacity 25").status, 0);
    let without = &scratch.json("stats data/fabric")["without_field"][0];
    assert_eq!(*without, json!({"name": "dst", "atoms": 3}));
}

#[test]
fn trend_reads_reports_as_it_does_snapshots() {
    let scratch = Scratch::new();
    scratch.shell("netatoms audit data/faulty --out r/2026-03-02; netatoms audit data/fabric --out r/2026-03-01");
    let (reports, snapshots) = (
        scratch.json("trend r/2026-03-02 r/2026-03-01/report.json"),
        scratch.json("trend data/fabric data/faulty"),
    );
    assert_eq!(each(&reports["snapshots"], "date"), ["2026-03-01", "2026-03-02"]);
    for key in ["rules", "atoms", "behaviours", "checks", "change", "jumps"] {
        assert_eq!(each(&reports["snapshots"], key), each(&snapshots["snapshots"], key));
    }
    assert_eq!(
        (&reports["fit"]["atoms_per_rule"], &reports["snapshots"][1]["change"]["atoms"]),
        (&json!(6.0), &json!(12))
    );
    scratch
        .write("x.json", "{\"format\": 1}")
        .run("trend x.json")
        .assert_refused(&["x.json", "not an audit's report"]);
}

#[test]
fn replay_finds_transient_loops_and_refuses_a_rule_that_is_not_there() {
    let scratch = Scratch::new();
    let run = scratch.run("replay data/fabric data/updates.csv --format json");
    let loops: Vec<_> = each(&run.json()["steps"], "violations")
        .iter()
        .map(|counts| counts["no-loop"].as_u64().unwrap())
        .collect();
    assert_eq!(
        (run.status, &run.json()["first_failing_step"], loops),
        (1, &json!(2), vec![0, 3, 0, 0, 3, 0])
    );
    for row in [
        "remove,leaf1,10.9.0.0/24,,",
        "remove,leaf1,10.0.1.0/24,drop,",
        "update,leaf1,10.0.2.0/24,drop,",
    ] {
        scratch.write("u.csv", format!("op,{ROUTES}insert,leaf2,10.9.0.0/24,drop,\n{row}\n"));
        scratch.run("replay data/fabric u.csv").assert_refused(&["u.csv:3", "no such rule"]);
    }
    scratch.run("replay data/fabric data/fabric/routes.csv").assert_refused(&["`op` column"]);
}

#[test]
fn a_loop_gets_no_certificate_and_a_damaged_one_no_verdict() {
    let scratch = Scratch::new();
    let run = scratch.run("certify data/faulty --out c");
    assert!(
        run.status == 1
            && run.out.contains("leaf2 -> spine1 -> leaf2")
            && !scratch.path("c").exists()
    );
    scratch.run("certify data/fabric --out c");
    let status = |args| scratch.run(&format!("check-cert {args} --cert c")).status;
    assert_eq!(
        [status("data/fabric"), status("data/faulty"), status("data/faulty --node border")],
        [0, 1, 0]
    );
    let whole = scratch.read("c");
    scratch
        .write("c", &whole[..whole.len() / 2])
        .run("check-cert data/fabric --cert c")
        .assert_refused(&["not a whole certificate"]);
    scratch
        .write("c", whole.replace("\"format\":1", "\"format\":2"))
        .run("check-cert data/fabric --cert c")
        .assert_refused(&["format 2"]);
}

/// Files as format 1 wrote them, which every later release must open.
#[test]
fn stored_files_of_format_1_open() {
    let scratch = Scratch::new();
    scratch.write(
        "t.csv",
        format!("{ROUTES}a,10.0.0.0/8,forward,c\nb,11.0.0.0/8,drop,\nc,10.0.0.0/8,deliver,\n"),
    );
    let certificate = r#"{"kind":"netatoms no-loop certificate","format":1,"scheme":"more-specific","fields":["dst"],"nodes":["a","b","c"],"spaces":[{"family":"ipv4","distances":["1 +1 0","+1 0"],"sets":[["10.0.0.0/8",0],["11.0.0.0/8",1]]}]}"#;
    assert_eq!(scratch.write("c", certificate).run("check-cert t.csv --cert c").status, 0);
    let report = r#"{"format":1,"rules":120,"atoms":40,"behaviours":12,"checks":{"no-loop":{"holds":false,"atoms":1},"no-dead-rule":{"rules":9}}}"#;
    assert_eq!(
        scratch.write("r.json", report).json("trend r.json")["snapshots"][0]["violations"],
        1
    );
}

#[test]
fn local_checks_need_only_a_node_and_its_neighbours() {
    let scratch = Scratch::new();
    scratch.write(
        "t.csv",
        format!(
            "{ROUTES}a,10.0.0.0/8,forward,b\nb,10.0.0.0/7,forward,far\na,11.0.0.0/8,deliver,\n"
        ),
    );
    let run = scratch.run("local t.csv --node a --format json");
    assert_eq!(
        (run.status, run.err.as_str(), &run.json()["findings"][0]["nodes"]),
        (0, "", &json!(["a", "b"]))
    );
    assert_eq!(each(&run.json()["findings"][0]["rules"], "line"), [2, 3]);
    assert_eq!(
        [
            scratch.run("local t.csv --node a --fail-on more-specific").status,
            scratch.run("local t.csv").status
        ],
        [1, 1]
    );
}

#[test]
fn disambiguation_adds_fewer_rules_than_all_intersections() {
    let scratch = Scratch::new();
    let rows: String = (1..=6)
        .map(|n| format!("a,0,{n}-{},{}\n", n + 6, if n == 1 { "drop" } else { "deliver" }))
        .collect();
    let ambiguity = &scratch.audit(format!("node,priority,dport,action\n{rows}"))["findings"][0];
    assert_eq!(
        (each(&ambiguity["rules"], "line"), &ambiguity["example"]["dport"]),
        (vec![&json!(2), &json!(3)], &json!("2"))
    );
    let result = scratch.json("disambiguate t.csv --out settled");
    assert_eq!(
        (each(&result["added"], "match").len(), &result["all_intersections"]),
        (5, &json!(15))
    );
    assert_eq!(
        [
            scratch.run("audit settled --fail-on no-ambiguity").status,
            scratch.run("diff t.csv settled").status
        ],
        [0, 0]
    );
}
